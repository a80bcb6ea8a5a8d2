package datapath

import (
	"bytes"
	"encoding/binary"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/internal/checksum"
	"github.com/ueemu/ueemu/internal/packet"
)

// A frame is what a TUN device reads or writes: a virtio_net_hdr, then one packet, or the headers
// of one and the payloads of many. split does for the host what a network card's segmentation
// offload does, and joiner what its receive offload does.

const (
	vnetHeaderLen = 10
	maxJoined     = 65535
	maxFrame      = vnetHeaderLen + ipv6HeaderLen + maxJoined
	// maxSegments is the kernel's UDP_MAX_SEGMENTS at its lowest.
	maxSegments = 64

	udpHeaderLen, tcpHeaderLen   = 8, 20
	udpChecksumAt, tcpChecksumAt = 6, 16
	tcpFIN, tcpPSH, tcpACK       = 0x01, 0x08, 0x10
	tcpCWR                       = 0x80
)

var be, native = binary.BigEndian, binary.NativeEndian

// vnetHeader is struct virtio_net_hdr.
type vnetHeader struct {
	flags, kind         uint8
	headers, segment    int
	sumStart, sumOffset int
}

func readVnetHeader(f []byte) vnetHeader {
	return vnetHeader{f[0], f[1], int(native.Uint16(f[2:])), int(native.Uint16(f[4:])), int(native.Uint16(f[6:])), int(native.Uint16(f[8:]))}
}

func (h vnetHeader) put(f []byte) {
	f[0], f[1] = h.flags, h.kind
	for i, v := range [...]int{h.headers, h.segment, h.sumStart, h.sumOffset} {
		native.PutUint16(f[2+2*i:], uint16(v))
	}
}

// split appends a frame's packets to batch, complete with their checksums. It passes over a frame that makes no sense.
func split(batch []*packet.Buffer, frame []byte) []*packet.Buffer {
	if len(frame) < vnetHeaderLen+ipv4HeaderLen {
		return batch
	}
	h, p := readVnetHeader(frame), frame[vnetHeaderLen:]
	at, partial := h.sumStart+h.sumOffset, h.flags&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0
	if partial && at+2 > len(p) {
		return batch
	}
	if h.kind == unix.VIRTIO_NET_HDR_GSO_NONE {
		if len(p) > packet.MaxSize {
			return batch
		}
		if partial {
			finishSum(p, h)
		}
		return append(batch, packet.From(p))
	}
	tcp, headers := h.kind != unix.VIRTIO_NET_HDR_GSO_UDP_L4, h.sumStart+udpHeaderLen
	if tcp && h.sumStart+tcpHeaderLen <= len(p) {
		headers = h.sumStart + int(p[h.sumStart+12]>>4)*4
	}
	if !partial || h.sumStart < ipv4HeaderLen || at+2 > headers || headers > len(p) || tcp && headers < h.sumStart+tcpHeaderLen ||
		h.segment == 0 || headers+h.segment > packet.MaxSize {
		return batch
	}
	// The field has the sum of a pseudo-header with the length of the whole, which each segment swaps for its own.
	pseudo := uint64(be.Uint16(p[at:])) + uint64(^uint16(len(p)-h.sumStart))
	for i, from := 0, headers; from < len(p); i, from = i+1, from+h.segment {
		payload := p[from:min(from+h.segment, len(p))]
		b := packet.New(headers + len(payload))
		s := b.Bytes()
		copy(s[copy(s, p[:headers]):], payload)
		if s[0]>>4 == 4 {
			be.PutUint16(s[4:], be.Uint16(s[4:])+uint16(i))
		}
		setIPLength(s, h.sumStart)
		transport := s[h.sumStart:]
		if !tcp {
			be.PutUint16(transport[4:], uint16(len(transport)))
		} else {
			be.PutUint32(transport[4:], be.Uint32(transport[4:])+uint32(from-headers))
			if from+h.segment < len(p) {
				transport[13] &^= tcpFIN | tcpPSH
			}
			if i > 0 {
				transport[13] &^= tcpCWR
			}
		}
		be.PutUint16(s[at:], checksum.Of(nil, pseudo+uint64(len(transport))))
		finishSum(s, h)
		batch = append(batch, b)
	}
	return batch
}

// finishSum completes a checksum whose field has the sum of the pseudo-header.
func finishSum(p []byte, h vnetHeader) {
	sum := ^checksum.Of(p[h.sumStart:], 0)
	if sum == 0 && h.sumOffset == udpChecksumAt { // to UDP that would mean none
		sum = 0xffff
	}
	be.PutUint16(p[h.sumStart+h.sumOffset:], sum)
}

// setIPLength makes the IP header agree with the packet's length.
func setIPLength(p []byte, ipLen int) {
	if p[0]>>4 == 6 {
		be.PutUint16(p[4:], uint16(len(p)-ipv6HeaderLen))
		return
	}
	be.PutUint16(p[2:], uint16(len(p)))
	be.PutUint16(p[10:], 0)
	be.PutUint16(p[10:], ^checksum.Of(p[:ipLen], 0))
}

// layout is where the headers of a packet end. It is zero for one that cannot be joined with others.
type layout struct {
	ip, headers int
	protocol    uint8
}

func (l layout) pseudoSum(p []byte) uint16 {
	addresses := p[12:20]
	if l.ip == ipv6HeaderLen {
		addresses = p[8:40]
	}
	return checksum.Of(addresses, uint64(l.protocol)+uint64(len(p)-l.ip))
}

// layoutOf verifies the checksums, as the kernel will take a joined packet on trust.
func layoutOf(p []byte) (l layout) {
	switch {
	case len(p) > ipv4HeaderLen+udpHeaderLen && p[0] == 0x45 && int(be.Uint16(p[2:])) == len(p) && be.Uint16(p[6:])&0x3fff == 0 &&
		checksum.Of(p[:ipv4HeaderLen], 0) == 0xffff:
		l.ip, l.protocol = ipv4HeaderLen, p[9]
	case len(p) > ipv6HeaderLen+udpHeaderLen && p[0]>>4 == 6 && int(be.Uint16(p[4:])) == len(p)-ipv6HeaderLen:
		l.ip, l.protocol = ipv6HeaderLen, p[6]
	}
	switch t := p[l.ip:]; {
	case l.protocol == protoTCP && len(t) > tcpHeaderLen && t[12]>>4 >= 5 && t[13]&^tcpPSH == tcpACK:
		l.headers = l.ip + int(t[12]>>4)*4
	case l.protocol == protoUDP && int(be.Uint16(t[4:])) == len(t) && be.Uint16(t[udpChecksumAt:]) != 0:
		l.headers = l.ip + udpHeaderLen
	}
	if l.headers == 0 || l.headers >= len(p) || checksum.Of(p[l.ip:], uint64(l.pseudoSum(p))) != 0xffff {
		return layout{}
	}
	return l
}

var frames = sync.Pool{New: func() any { return new([maxFrame]byte) }}

// joiner makes one frame of packets that follow each other in a flow. It holds a buffer only until flush.
type joiner struct {
	write func(frame []byte, packets int)
	udp   bool // the kernel takes joined UDP

	frame *[maxFrame]byte
	layout
	size, segment, count int
	sealed               bool // the last packet was short, or asked to be pushed
}

func (j *joiner) add(p []byte) {
	l := layoutOf(p)
	if j.count > 0 && l == j.layout && j.continues(p) {
		j.size += copy(j.frame[vnetHeaderLen+j.size:], p[l.headers:])
		j.count++
	} else {
		if j.emit(); j.frame == nil {
			j.frame, _ = frames.Get().(*[maxFrame]byte)
		}
		j.layout, j.size, j.segment, j.count = l, copy(j.frame[vnetHeaderLen:], p), len(p)-l.headers, 1
	}
	j.sealed = l.headers == 0 || l.protocol == protoUDP && !j.udp || len(p)-l.headers < j.segment
	if l.protocol == protoTCP && p[l.ip+13]&tcpPSH != 0 {
		j.frame[vnetHeaderLen+l.ip+13] |= tcpPSH
		j.sealed = true
	}
}

// continues reports whether p differs from the first packet only as the next segment would.
func (j *joiner) continues(p []byte) bool {
	first, payload := j.frame[vnetHeaderLen:], len(p)-j.headers
	if j.sealed || payload > j.segment || j.size+payload > maxJoined || j.count == maxSegments {
		return false
	}
	same := func(from, to int) bool { return bytes.Equal(first[from:to], p[from:to]) }
	if j.ip == ipv4HeaderLen {
		// An identification means nothing where the packet may not be fragmented (RFC 6864).
		numbered := p[6]&0x40 != 0 || be.Uint16(p[4:]) == be.Uint16(first[4:])+uint16(j.count)
		if !numbered || !same(1, 2) || !same(6, 10) || !same(12, j.ip+4) {
			return false
		}
	} else if !same(0, 4) || !same(6, j.ip+4) {
		return false
	}
	t := j.ip
	return j.protocol == protoUDP ||
		be.Uint32(p[t+4:]) == be.Uint32(first[t+4:])+uint32(j.size-j.headers) && same(t+8, t+13) && same(t+14, t+16) && same(t+18, j.headers)
}

func (j *joiner) emit() {
	if j.count == 0 {
		return
	}
	var h vnetHeader
	if p := j.frame[vnetHeaderLen:][:j.size]; j.count > 1 {
		h = vnetHeader{unix.VIRTIO_NET_HDR_F_NEEDS_CSUM, unix.VIRTIO_NET_HDR_GSO_TCPV4, j.headers, j.segment, j.ip, tcpChecksumAt}
		if j.protocol == protoUDP {
			h.kind, h.sumOffset = unix.VIRTIO_NET_HDR_GSO_UDP_L4, udpChecksumAt
			be.PutUint16(p[j.ip+4:], uint16(len(p)-j.ip))
		} else if j.ip == ipv6HeaderLen {
			h.kind = unix.VIRTIO_NET_HDR_GSO_TCPV6
		}
		setIPLength(p, j.ip)
		be.PutUint16(p[j.ip+h.sumOffset:], j.pseudoSum(p))
	}
	h.put(j.frame[:])
	j.write(j.frame[:vnetHeaderLen+j.size], j.count)
	j.count = 0
}

func (j *joiner) flush() {
	if j.emit(); j.frame != nil {
		frames.Put(j.frame)
		j.frame = nil
	}
}
