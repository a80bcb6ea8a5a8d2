// Package packet holds user packets on their way between the host and the radio, in pooled
// buffers with room for headers, so that the path allocates nothing.
//
// A buffer has one owner. Passing it on passes the duty to Release it. The slice that carries
// a batch stays the caller's, and is not kept past the call.
package packet

import (
	"sync"

	"github.com/ueemu/ueemu/codec/ident"
)

const (
	// MaxSize is the largest packet: the largest PDCP SDU (TS 38.323 4.3.1).
	MaxSize = 9000
	// Headroom is what each buffer leaves free before its packet.
	Headroom = 64
	// Tailroom is what each buffer leaves free after its packet.
	Tailroom = 16

	smallSize = 2048 - Headroom - Tailroom
)

// Buffer is one packet, and the PDU session and QoS flow that it belongs to.
type Buffer struct {
	PSI ident.PSI
	QFI uint8
	// RQI marks a downlink packet for reflective QoS (TS 37.324 5.4).
	RQI bool

	store      []byte
	start, end int
}

var small, large sync.Pool

// New returns a buffer of size octets, whose contents are undefined.
func New(size int) *Buffer {
	pool, room := &small, smallSize
	if size > smallSize {
		pool, room = &large, max(size, MaxSize+Headroom)
	}
	b, _ := pool.Get().(*Buffer)
	if b == nil || len(b.store) < Headroom+room+Tailroom {
		b = &Buffer{store: make([]byte, Headroom+room+Tailroom)}
	}
	b.PSI, b.QFI, b.RQI, b.start, b.end = 0, 0, false, Headroom, Headroom+size
	return b
}

// From returns a buffer that holds a copy of data.
func From(data []byte) *Buffer {
	b := New(len(data))
	copy(b.Bytes(), data)
	return b
}

// Release gives the buffer back to its pool.
func (b *Buffer) Release() {
	if len(b.store) > Headroom+smallSize+Tailroom {
		large.Put(b)
	} else {
		small.Put(b)
	}
}

// ReleaseAll releases each buffer of a batch.
func ReleaseAll(batch []*Buffer) {
	for _, b := range batch {
		b.Release()
	}
}

// Bytes is the packet. It is valid until the buffer is changed, passed on or released.
func (b *Buffer) Bytes() []byte { return b.store[b.start:b.end] }

// Len is the packet's length.
func (b *Buffer) Len() int { return b.end - b.start }

// Prepend grows the packet into its headroom, and returns the n new octets.
func (b *Buffer) Prepend(n int) []byte {
	b.start -= n
	return b.store[b.start : b.start+n]
}

// Append grows the packet into its tailroom, and returns the n new octets.
func (b *Buffer) Append(n int) []byte {
	b.end += n
	return b.store[b.end-n : b.end]
}

// TrimFront drops the first n octets.
func (b *Buffer) TrimFront(n int) { b.start += n }

// Truncate keeps the first n octets.
func (b *Buffer) Truncate(n int) { b.end = b.start + n }

// Extend makes the packet at least n octets long, with the new ones undefined. If they do not
// fit, it moves the octets to another buffer and releases b.
func (b *Buffer) Extend(n int) *Buffer {
	if b.start+n+Tailroom <= len(b.store) {
		b.end = max(b.end, b.start+n)
		return b
	}
	larger := New(max(n, b.Len()))
	copy(larger.Bytes(), b.Bytes())
	b.Release()
	return larger
}
