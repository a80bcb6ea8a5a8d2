package uper

import (
	"fmt"
	"math"
	"slices"
)

// A reader takes the bit-fields of X.691 clause 11 from bits pos to end of buf.
type reader struct {
	buf      []byte
	pos, end int
}

// take splits off the next n bits.
func (r *reader) take(n int) (reader, error) {
	if n > r.end-r.pos {
		return reader{}, ErrTruncated
	}
	r.pos += n
	return reader{buf: r.buf, pos: r.pos - n, end: r.pos}, nil
}

// next reads a bit that is known to be there.
func (r *reader) next() bool {
	r.pos++
	return r.buf[(r.pos-1)>>3]&(0x80>>((r.pos-1)&7)) != 0
}

func (r *reader) bit() (bool, error) {
	if r.pos == r.end {
		return false, ErrTruncated
	}
	return r.next(), nil
}

func (r *reader) uint(n int) (uint64, error) {
	if n > r.end-r.pos {
		return 0, ErrTruncated
	}
	var v uint64
	for n > 0 {
		left := 8 - r.pos&7
		take := min(n, left)
		v = v<<take | uint64(r.buf[r.pos>>3]>>(left-take))&(1<<take-1)
		r.pos += take
		n -= take
	}
	return v, nil
}

// appendTo appends all the remaining bits to dst, padded with zeros to whole octets.
func (r *reader) appendTo(dst []byte) []byte {
	n, shift := r.end-r.pos, r.pos&7
	src := r.buf[r.pos>>3:]
	dst = slices.Grow(dst, (n+7)/8)
	for i := range (n + 7) / 8 {
		b := src[i] << shift
		if i+1 < len(src) {
			b |= src[i+1] >> (8 - shift)
		}
		dst = append(dst, b)
	}
	if n%8 != 0 {
		dst[len(dst)-1] &= 0xff << (8 - n%8)
	}
	return dst
}

// length reads a determinant (X.691 11.9). If more is set, another follows the count items.
func (r *reader) length(size bounds) (count int, more bool, err error) {
	if size.small() {
		n, err := r.uint(size.width())
		count = int(n) + int(size.lower)
		if err == nil {
			err = size.checkSize(count)
		}
		return count, false, err
	}
	first, err := r.uint(8)
	switch {
	case first < 0x80:
		return int(first), false, err
	case first < 0xc0:
		second, err := r.uint(8)
		return int(first&0x3f<<8 | second), false, err
	case first == 0xc0 || first > 0xc4:
		return 0, false, invalid("length determinant %#x is reserved", first)
	}
	return int(first&7) * fragment, true, nil
}

func (b bounds) checkSize(n int) error {
	if !b.allow(int64(n)) {
		return invalid("size is %d, want %v", n, b)
	}
	return nil
}

// string reads a length and that many items of unit bits each. It copies only to join fragments.
func (r *reader) string(unit int, size bounds) (reader, error) {
	var joined []byte
	for total := 0; ; {
		count, more, err := r.length(size)
		if err != nil {
			return reader{}, err
		}
		part, err := r.take(count * unit)
		if err != nil {
			return reader{}, err
		}
		if total += count; more || joined != nil {
			joined = part.appendTo(joined)
			part = reader{buf: joined, end: total * unit}
		}
		if !more {
			return part, size.checkSize(total)
		}
	}
}

// number reads a length and a whole number of that many octets, and gives its width in bits.
func (r *reader) number() (v uint64, width int, err error) {
	octets, _, err := r.length(bounds{})
	switch {
	case err != nil:
		return 0, 0, err
	case octets == 0:
		return 0, 0, invalid("an integer has no octets")
	case octets > 8:
		return 0, 0, fmt.Errorf("%w: an integer has %d octets, at most 8 fit", ErrLimit, octets)
	}
	v, err = r.uint(8 * octets)
	return v, 8 * octets, err
}

// index reads which ENUMERATED value or CHOICE alternative follows (X.691 14 and 23).
// Those after the extension marker count on from root.
func (r *reader) index(root int, extensible bool) (int, error) {
	if extensible {
		if extended, err := r.bit(); err != nil {
			return 0, err
		} else if extended {
			return r.extensionIndex(root)
		}
	}
	n, err := r.uint(upTo(root - 1).width())
	if n >= uint64(root) {
		return 0, invalid("index is %d, want %v", n, upTo(root-1))
	}
	return int(n), err
}

func (r *reader) extensionIndex(root int) (int, error) {
	large, err := r.bit()
	if err != nil {
		return 0, err
	}
	var n uint64
	if large {
		n, _, err = r.number()
	} else {
		n, err = r.uint(6)
	}
	if n > uint64(math.MaxUint16-root) {
		return 0, fmt.Errorf("%w: extension index %d is too large", ErrLimit, n)
	}
	return root + int(n), err
}

// additionBitmap reads the bits that say which extension additions follow (X.691 19.8, 11.9.3.4).
func (r *reader) additionBitmap() (reader, error) {
	large, err := r.bit()
	if err != nil {
		return reader{}, err
	}
	if large {
		return r.string(1, bounds{})
	}
	return r.string(1, smallBitmap)
}

var smallBitmap = bounds{set: true, lower: 1, upper: 64}
