package rlc

import (
	"slices"

	"github.com/ueemu/ueemu/internal/packet"
)

// The PDUs of E-UTRA (TS 36.322 6.2.1), with 11-bit length indicators and 15-bit offsets.
const (
	resegmentationBit = 0x40 // RF
	eutraPollBit      = 0x20
	lastSegmentBit    = 0x80 // LSF

	amSNBits, liBits, soBits = 10, 11, 15
	amdHeaderSize            = 2
	maxLI                    = 1<<liBits - 1
	maxSO                    = 1<<soBits - 1
)

// framing says where the SDUs lie in a data field, which in E-UTRA may hold several.
type framing struct {
	// continues is true if the field starts within an SDU.
	continues bool
	// ends is the offsets at which an SDU ends, rising.
	ends []int
}

// within is the ends that need a length indicator in a PDU that holds part.
func (f framing) within(part span) []int {
	from, _ := slices.BinarySearch(f.ends, part.start+1)
	to, _ := slices.BinarySearch(f.ends, part.end)
	return f.ends[from:max(from, to)]
}

// bits is the fields FI and E for part.
func (f framing) bits(part span) (fiE byte) {
	if part.start == 0 && f.continues || part.start > 0 && !slices.Contains(f.ends, part.start) {
		fiE |= 4
	}
	if !slices.Contains(f.ends, part.end) {
		fiE |= 2
	}
	if len(f.within(part)) > 0 {
		fiE |= 1
	}
	return fiE
}

func indicatorsSize(count int) int { return (3*count + 1) / 2 }

// fit cuts part to what room octets hold together with its length indicators.
func (f framing) fit(part span, room int) span {
	end := min(part.end, part.start+room)
	for i, at := range f.within(span{part.start, end}) {
		most := part.start + room - indicatorsSize(i+1)
		if most <= at {
			return span{part.start, min(end, at)}
		}
		end = min(end, most)
	}
	return span{part.start, end}
}

// put writes the length indicators and the data of part, and returns their length.
func (f framing) put(dst, data []byte, part span) int {
	w, ends, last := bitWriter{dst: dst}, f.within(part), part.start
	for i, end := range ends {
		w.flag(i < len(ends)-1)
		w.put(end-last, liBits)
		last = end
	}
	return w.size() + copy(dst[w.size():], data[part.start:part.end])
}

// parseFraming reads what put wrote, for a part that starts at so.
func parseFraming(fiE byte, rest []byte, so int) (f framing, data []byte, ok bool) {
	f.continues = fiE&4 != 0
	r, end := bitReader{src: rest}, so
	for more := fiE&1 != 0; more; {
		more = r.get(1) != 0
		li := r.get(liBits)
		if li == 0 {
			return f, nil, false
		}
		end += li
		f.ends = append(f.ends, end)
	}
	if r.overrun() || end >= so+len(rest)-r.size() {
		return f, nil, false
	}
	if data = rest[r.size():]; fiE&2 == 0 {
		f.ends = append(f.ends, so+len(data))
	}
	return f, data, so+len(data) <= maxSO
}

// merge adds what a segment at so says to what the others of its PDU have said.
func (f *framing) merge(segment framing, so int) {
	if so == 0 {
		f.continues = segment.continues
	}
	f.ends = append(f.ends, segment.ends...)
	slices.Sort(f.ends)
	f.ends = slices.Compact(f.ends)
}

// packer concatenates and segments SDUs into data fields.
type packer struct {
	sdu *packet.Buffer // the one of which some has gone
	so  int
}

// pack makes a field that fills at most room octets with its length indicators, or returns nil.
func (p *packer) pack(from Upper, room int) (field *packet.Buffer, f framing) {
	room, f.continues = min(room, maxSDU), p.so > 0
	field = packet.New(0)
	for piece := 0; piece <= maxLI && field.Len()+indicatorsSize(len(f.ends)) < room; {
		if p.sdu == nil {
			if p.sdu, _ = from.Next(); p.sdu == nil {
				break
			}
		}
		at := field.Len()
		piece = min(p.sdu.Len()-p.so, room-at-indicatorsSize(len(f.ends)))
		field = field.Extend(at + piece)
		if p.so += copy(field.Bytes()[at:], p.sdu.Bytes()[p.so:]); p.so < p.sdu.Len() {
			break
		}
		p.reset()
		f.ends = append(f.ends, field.Len())
	}
	if field.Len() == 0 {
		field.Release()
		return nil, f
	}
	return field, f
}

func (p *packer) queued(from Upper) (sdus, octets int) {
	if sdus, octets = from.Queued(); p.sdu != nil {
		sdus, octets = sdus+1, octets+p.sdu.Len()-p.so
	}
	return sdus, octets
}

func (p *packer) reset() {
	if p.sdu != nil {
		p.sdu.Release()
	}
	*p = packer{}
}

// field is a data field that waits for those before it. A nil data is one that has not come whole.
type field struct {
	data *packet.Buffer
	framing
}

// joiner puts SDUs back together from data fields that come in order.
type joiner struct{ head *packet.Buffer }

// take consumes a field. One without data stands for a gap.
func (j *joiner) take(f field, o *Owner) {
	if f.data == nil || !f.continues {
		j.discard(o)
	}
	if f.data == nil {
		return
	}
	data, start := f.data.Bytes(), 0
	for i := 0; start < len(data); i++ {
		end, complete := len(data), i < len(f.ends) && f.ends[i] <= len(data)
		if complete {
			end = f.ends[i]
		}
		switch piece := data[start:end]; {
		case start > 0 || !f.continues:
			j.head = packet.From(piece)
		case j.head != nil:
			at := j.head.Len()
			j.head = j.head.Extend(at + len(piece))
			copy(j.head.Bytes()[at:], piece)
		}
		if start = end; j.head != nil && j.head.Len() > maxSDU {
			j.discard(o)
		}
		if sdu := j.head; complete && sdu != nil {
			j.head = nil
			o.Upper.Receive(sdu)
		}
	}
	f.data.Release()
}

func (j *joiner) discard(o *Owner) {
	if j.head != nil {
		j.head.Release()
		j.head = nil
		o.drop()
	}
}

func releaseFields(fields *packet.Ring[field]) {
	for fields.Len() > 0 {
		if f := fields.Pop(); f.data != nil {
			f.data.Release()
		}
	}
}

// bitWriter writes fields that do not keep to octets, and pads the last with zeros.
type bitWriter struct {
	dst []byte
	at  int
}

func (w *bitWriter) put(v, bits int) {
	for bits--; bits >= 0; bits, w.at = bits-1, w.at+1 {
		if w.at%8 == 0 {
			w.dst[w.at/8] = 0
		}
		w.dst[w.at/8] |= byte(v>>bits&1) << (7 - w.at%8)
	}
}

func (w *bitWriter) flag(set bool) {
	if set {
		w.put(1, 1)
	} else {
		w.put(0, 1)
	}
}

func (w *bitWriter) size() int { return (w.at + 7) / 8 }

// bitReader reads zeros past the end.
type bitReader struct {
	src []byte
	at  int
}

func (r *bitReader) get(bits int) (v int) {
	for ; bits > 0; bits, r.at = bits-1, r.at+1 {
		if v <<= 1; r.at/8 < len(r.src) {
			v |= int(r.src[r.at/8] >> (7 - r.at%8) & 1)
		}
	}
	return v
}

func (r *bitReader) size() int     { return (r.at + 7) / 8 }
func (r *bitReader) overrun() bool { return r.size() > len(r.src) }
