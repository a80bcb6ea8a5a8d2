package rlc

import (
	"slices"
	"sync"

	"github.com/ueemu/ueemu/internal/packet"
)

// maxPartials bounds the memory that a peer can tie up in SDUs that it never completes.
const maxPartials = 1024

// span is the octets from start up to end.
type span struct{ start, end int }

// partial is an SDU of which some segments have come.
type partial struct {
	sdu   *packet.Buffer
	spans []span // in order, and none touches the next
	size  int    // known once the last segment has come
}

var partials = sync.Pool{New: func() any { return new(partial) }}

// add reports whether the segment brought new octets, and agrees with those before it.
func (p *partial) add(h header, data []byte) bool {
	s := span{h.so, h.so + len(data)}
	if p.size != 0 && s.end > p.size || !h.more && s.end < p.sdu.Len() {
		return false
	}
	i := 0
	for i < len(p.spans) && p.spans[i].end < s.start {
		i++
	}
	if i < len(p.spans) && p.spans[i].start <= s.start && s.end <= p.spans[i].end && (h.more || p.size != 0) {
		return false
	}
	p.sdu = p.sdu.Extend(s.end)
	copy(p.sdu.Bytes()[s.start:], data)
	if !h.more {
		p.size = s.end
	}
	j := i
	for ; j < len(p.spans) && p.spans[j].start <= s.end; j++ {
		s = span{min(s.start, p.spans[j].start), max(s.end, p.spans[j].end)}
	}
	p.spans = slices.Replace(p.spans, i, j, s)
	return true
}

// rxSDU is a place in a receiving window.
type rxSDU struct {
	partial *partial
	done    bool
}

// rxWindow is the reception buffer of UM and AM.
type rxWindow struct {
	// base is RX_Next in AM and RX_Next_Reassembly in UM.
	base     int
	sdus     packet.Ring[rxSDU]
	partials int
}

func (w *rxWindow) at(sn int) rxSDU {
	if i := sn - w.base; i < w.sdus.Len() {
		return *w.sdus.At(i)
	}
	return rxSDU{}
}

// place stores a PDU's data unless it is of no use, and returns the SDU that it completes.
func (w *rxWindow) place(sn int, h header, data []byte) (sdu *packet.Buffer, placed bool) {
	old, whole := w.at(sn), h.si() == 0
	if old.done || old.partial == nil && !whole && w.partials >= maxPartials && sn != w.base {
		return nil, false
	}
	s := w.sdus.Reach(sn - w.base)
	if whole {
		w.forget(s.partial)
		*s = rxSDU{done: true}
		return packet.From(data), true
	}
	if s.partial == nil {
		s.partial, _ = partials.Get().(*partial)
		s.partial.sdu = packet.New(0)
		w.partials++
	}
	p := s.partial
	if !p.add(h, data) {
		return nil, false
	}
	if p.spans[0] == (span{0, p.size}) {
		sdu, p.sdu = p.sdu, nil
		w.forget(p)
		*s = rxSDU{done: true}
	}
	return sdu, true
}

func (w *rxWindow) forget(p *partial) {
	if p == nil {
		return
	}
	if p.sdu != nil {
		p.sdu.Release()
	}
	*p = partial{spans: p.spans[:0]}
	partials.Put(p)
	w.partials--
}

// firstMissing is the first SN from sn on whose SDU is not complete.
func (w *rxWindow) firstMissing(sn int) int {
	for sn = max(sn, w.base); w.at(sn).done; {
		sn++
	}
	return sn
}

// advance moves the base to the first incomplete SDU from sn on, and returns how many partial
// SDUs that discarded.
func (w *rxWindow) advance(sn int) (discarded int) {
	before := w.partials
	for sn = w.firstMissing(sn); w.base < sn; w.base++ {
		w.forget(w.sdus.Pop().partial)
	}
	return before - w.partials
}

// gapBefore is the condition for t-Reassembly: highest is more than one past sn, or it is one
// past and sn's SDU lacks an octet before the last that has come.
func (w *rxWindow) gapBefore(highest, sn int) bool {
	if highest != sn+1 {
		return highest > sn
	}
	p := w.at(sn).partial
	return p != nil && (len(p.spans) > 1 || p.spans[0].start > 0)
}

func (w *rxWindow) reset() {
	w.advance(w.base + w.sdus.Len())
	*w = rxWindow{}
}
