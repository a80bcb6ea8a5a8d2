package gsml3

import (
	"fmt"
	"slices"
)

// coder reads or writes bits, most significant first. Each message and element describes its
// layout once, in a method that serves both directions. After the first fault it reads zeros.
type coder struct {
	reading  bool
	buf      []byte
	pos, end int // in bits; end bounds a reader
	// body is where the rest octets of a block begin, in bits.
	body int
	// padded has a reader take what lies past the end as padding, as in truncated rest octets.
	padded bool
	err    error
}

type element interface{ code(*coder) }

type unsigned interface{ ~uint8 | ~uint16 | ~uint32 }

func (c *coder) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

// more reports whether a reader has anything left.
func (c *coder) more() bool { return c.err == nil && c.pos < c.end }

func (c *coder) flag(b *bool) {
	mask := byte(0x80) >> (c.pos % 8)
	switch {
	case !c.reading:
		if c.pos%8 == 0 {
			c.buf = append(c.buf, 0)
		}
		if *b {
			c.buf[c.pos/8] |= mask
		}
	case c.more():
		*b = c.buf[c.pos/8]&mask != 0
	case c.padded:
		*b = Padding&mask != 0
	default:
		*b = false
		c.fail("it ends too soon")
	}
	c.pos++
}

// not is a flag whose zero means yes.
func (c *coder) not(b *bool) {
	inverse := !*b
	if c.flag(&inverse); c.reading {
		*b = !inverse
	}
}

// high is CSN.1's L or H: whether the bit differs from the padding there (TS 24.007 B.1.2.1).
func (c *coder) high(h *bool) {
	if Padding&(0x80>>(c.pos%8)) != 0 {
		c.not(h)
	} else {
		c.flag(h)
	}
}

func bits[T unsigned](c *coder, v *T, n int) {
	if !c.reading && uint64(*v)>>n != 0 {
		c.fail("%d does not fit in %d bits", uint64(*v), n)
	}
	var read T
	for i := n - 1; i >= 0; i-- {
		b := *v>>i&1 != 0
		if c.flag(&b); b {
			read |= 1 << i
		}
	}
	if c.reading {
		*v = read
	}
}

// fixed writes a constant, which a reader passes over.
func (c *coder) fixed(v uint32, n int) { bits(c, &v, n) }

func (c *coder) octets(b []byte) {
	for i := range b {
		bits(c, &b[i], 8)
	}
}

// rest is all the octets that are left.
func (c *coder) rest(b *[]byte) {
	if c.reading {
		*b = nil
		if c.more() {
			*b = make([]byte, (c.end-c.pos)/8)
		}
	}
	c.octets(*b)
}

// lv puts a length before f's octets. A reader skips those that f leaves (TS 24.008 8.1).
func (c *coder) lv(f func(*coder)) {
	var length uint8
	bits(c, &length, 8)
	start := c.pos
	if !c.reading {
		if f(c); c.pos-start > 8*255 {
			c.fail("an element is longer than 255 octets")
		}
		c.buf[start/8-1] = byte((c.pos - start) / 8)
		return
	}
	end := c.end
	if c.end = start + 8*int(length); c.end > end {
		c.fail("an element runs past the end of the message")
		c.end = end
	}
	f(c)
	c.pos, c.end = c.end, end
}

// pointer is a pointer to an element.
type pointer[T any] interface {
	*T
	element
}

// when codes *p if the bit that presence codes says that it is there.
func when[T any, P pointer[T]](c *coder, presence func(*bool), p **T) {
	there := *p != nil
	if presence(&there); there {
		if c.reading {
			*p = new(T)
		}
		P(*p).code(c)
	}
}

// skip passes over n bits, if the bit that presence codes says that they are there.
func (c *coder) skip(presence func(*bool), n int) {
	var there bool
	if presence(&there); there {
		c.pos += n
	}
}

// restOctets begins the part of a block that its pseudo length leaves out.
func (c *coder) restOctets() {
	if c.reading {
		c.pos, c.end, c.padded = max(c.pos, c.body), 8*len(c.buf), true
	} else {
		c.body = c.pos
	}
}

// The formats of optional elements (TS 24.007 11.2.1.1). A positive one is TV, with that many octets of value.
const (
	formatT    = 0
	formatTLV  = -1
	formatHalf = -2
)

// option is an optional element of a message.
type option struct {
	iei     byte
	format  int
	present bool
	code    func(*coder)
}

// optional binds an element to a field that is nil when it is absent.
func optional[T any, P pointer[T]](iei byte, format int, p **T) option {
	return option{iei, format, *p != nil, func(c *coder) {
		if !c.reading {
			P(*p).code(c)
			return
		}
		v := new(T)
		if P(v).code(c); c.err == nil {
			*p = v
		}
	}}
}

// marker is an element with no value.
func marker(iei byte, set *bool) option {
	return option{iei, formatT, *set, func(c *coder) {
		if c.reading {
			*set = true
		}
	}}
}

// unused is an element that is of no use here, but whose IEI does not tell how to pass over it.
func unused(iei byte, format int) option { return option{iei, format, false, func(*coder) {}} }

func (o option) matches(octet byte) bool {
	return octet == o.iei || o.format == formatHalf && octet&0xf0 == o.iei
}

// options codes the non-imperative part of a message.
func (c *coder) options(list ...option) {
	if c.reading {
		c.readOptions(list)
		return
	}
	for _, o := range list {
		switch {
		case !o.present:
		case o.format == formatHalf:
			c.fixed(uint32(o.iei>>4), 4)
			o.code(c)
		case o.format == formatTLV:
			c.fixed(uint32(o.iei), 8)
			c.lv(o.code)
		default:
			c.fixed(uint32(o.iei), 8)
			o.code(c)
		}
	}
}

// readOptions is TS 24.008 8.6 and 8.7.1. An element that is unknown, out of sequence, repeated or
// malformed counts as absent, unless it is one of the first two and demands comprehension.
func (c *coder) readOptions(list []option) {
	end := c.end
	if c.body > 0 {
		end = min(end, c.body)
	}
	var seen [256]bool
	for next := 0; c.err == nil && c.pos < end; {
		rest := c.buf[c.pos/8 : end/8]
		iei := rest[0]
		matches := func(o option) bool { return o.matches(iei) }
		o := option{format: formatTLV}
		if i := slices.IndexFunc(list[next:], matches); i >= 0 {
			o, next = list[next+i], next+i+1
		} else if iei < 0x10 && !seen[iei] {
			c.fail("element %#02x demands comprehension, and is unknown or out of sequence", iei)
		} else if i := slices.IndexFunc(list, matches); i >= 0 {
			o.format = list[i].format
		} else if iei >= 0x80 {
			o.format = formatT
		}
		seen[iei] = true
		start, size := 8, 1+max(o.format, 0)
		switch o.format {
		case formatHalf:
			start = 4
		case formatTLV:
			if start, size = 16, 2; len(rest) > 1 {
				size += int(rest[1])
			}
		}
		if size <= len(rest) && o.code != nil {
			o.code(&coder{reading: true, buf: rest, pos: start, end: 8 * size})
		}
		c.pos += 8 * min(size, len(rest))
	}
}
