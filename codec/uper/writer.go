package uper

import "math/bits"

// fragment is the unit in which long values are cut up (X.691 11.9.3.8).
const fragment = 16 << 10

// A writer appends the bit-fields of X.691 clause 11.
type writer struct {
	buf  []byte
	free int // unused bits in the last octet
}

// uint writes the low n bits of v.
func (w *writer) uint(v uint64, n int) {
	for n > 0 {
		if w.free == 0 {
			w.buf, w.free = append(w.buf, 0), 8
		}
		take := min(n, w.free)
		n -= take
		w.free -= take
		w.buf[len(w.buf)-1] |= byte((v>>n)&(1<<take-1)) << w.free
	}
}

func (w *writer) bit(one bool) {
	if one {
		w.uint(1, 1)
	} else {
		w.uint(0, 1)
	}
}

// bits writes the first n bits of src.
func (w *writer) bits(src []byte, n int) {
	if w.free == 0 {
		w.buf = append(w.buf, src[:n/8]...)
	} else {
		for _, b := range src[:n/8] {
			w.buf[len(w.buf)-1] |= b >> (8 - w.free)
			w.buf = append(w.buf, b<<w.free)
		}
	}
	if rest := n % 8; rest > 0 {
		w.uint(uint64(src[n/8]>>(8-rest)), rest)
	}
}

// complete gives the octets; an empty encoding becomes one zero octet (X.691 11.1.3).
func (w *writer) complete() []byte {
	if len(w.buf) == 0 {
		return append(w.buf, 0)
	}
	return w.buf
}

// length writes the determinant for the next part of n remaining items (X.691 11.9). It gives
// the number of items that it announced, and whether another determinant must follow them.
func (w *writer) length(n int, size bounds) (count int, more bool) {
	switch {
	case size.small():
		w.uint(uint64(int64(n)-size.lower), size.width())
	case n < 128:
		w.uint(uint64(n), 8)
	case n < fragment:
		w.uint(0x8000|uint64(n), 16)
	default:
		m := min(n/fragment, 4)
		w.uint(0xc0|uint64(m), 8)
		return m * fragment, true
	}
	return n, false
}

// string writes n items of unit bits each, with their length.
func (w *writer) string(src []byte, n, unit int, size bounds) {
	for more := true; more; {
		var count int
		count, more = w.length(n, size)
		w.bits(src, count*unit)
		src, n = src[count*unit/8:], n-count
	}
}

// normallySmall writes a normally small non-negative whole number (X.691 11.6).
func (w *writer) normallySmall(n uint64) {
	if n < 64 {
		w.uint(n, 7)
		return
	}
	octets := (bits.Len64(n) + 7) / 8
	w.bit(true)
	w.uint(uint64(octets), 8)
	w.uint(n, 8*octets)
}

// unconstrained writes an integer as the fewest octets of two's complement (X.691 11.8).
func (w *writer) unconstrained(n int64) {
	octets := bits.Len64(uint64(n^(n>>63)))/8 + 1
	w.uint(uint64(octets), 8)
	w.uint(uint64(n), 8*octets)
}
