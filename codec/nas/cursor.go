package nas

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
)

// place is what the coding of a value may depend on besides the value.
type place struct {
	maxSize  int // of the value part, in this message
	downlink bool
	eps      bool
}

var errCutShort = errors.New("cut short")

// reader takes fields off a value part. After its first error it yields zeros,
// so a decoder reads on and its caller checks err once.
type reader struct {
	rest    []byte
	err     error
	clipped bool // the value part went on past maxSize
	place
}

func (r *reader) more() bool { return len(r.rest) > 0 }

func (r *reader) stop(err error) {
	if r.err == nil {
		r.err = err
	}
	r.rest = nil
}

func (r *reader) fail(format string, args ...any) { r.stop(fmt.Errorf(format, args...)) }

// octets returns the next n octets, or nil if there are fewer.
func (r *reader) octets(n int) []byte {
	if n > len(r.rest) {
		r.stop(errCutShort)
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) all() []byte { return r.octets(len(r.rest)) }

func (r *reader) fill(b []byte) { copy(b, r.octets(len(b))) }

// number reads a big-endian number of n octets.
func (r *reader) number(n int) (v uint64) {
	for _, b := range r.octets(n) {
		v = v<<8 | uint64(b)
	}
	return v
}

func (r *reader) uint8() uint8   { return uint8(r.number(1)) }
func (r *reader) uint16() uint16 { return uint16(r.number(2)) }

// lv returns the octets behind a one-octet length.
func (r *reader) lv() []byte { return r.octets(int(r.uint8())) }

func (r *reader) plmn() (p ident.PLMN) {
	r.fill(p[:])
	return p
}

// within calls read with r narrowed to the next n octets, and skips those that it leaves.
func (r *reader) within(n int, read func()) {
	inner := r.octets(n)
	if r.err != nil {
		return
	}
	outer := r.rest
	r.rest = inner
	if read(); r.err == nil {
		r.rest = outer
	}
}

// unlimited is the limit of a list that only the length of its IE bounds.
const unlimited = math.MaxInt

// readList reads up to limit elements and ignores what follows them. The list is never nil.
func readList[T any](r *reader, limit int, read func() T) []T {
	list := []T{}
	for r.more() && len(list) < limit {
		element := read()
		if r.clipped && len(list) > 0 && errors.Is(r.err, errCutShort) {
			r.err = nil // the cut is ours, not the sender's
			break
		}
		list = append(list, element)
	}
	return list
}

// writer appends fields to a message and keeps its first error.
type writer struct {
	out []byte
	err error
	place
}

func (w *writer) fail(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf(format, args...)
	}
}

func (w *writer) put(b ...byte) { w.out = append(w.out, b...) }

// fit returns v, and fails unless the field called name can hold it in so many bits.
func (w *writer) fit(name string, v uint64, bits int) uint64 {
	if v>>bits != 0 {
		w.fail("%s %d does not fit in %d bits", name, v, bits)
	}
	return v
}

// bits is fit for a field within an octet.
func (w *writer) bits(name string, v uint8, bits int) uint8 {
	return uint8(w.fit(name, uint64(v), bits))
}

// number writes v big-endian in n octets.
func (w *writer) number(v uint64, n int) {
	for n--; n >= 0; n-- {
		w.put(byte(v >> (8 * n)))
	}
}

func (w *writer) atMost(count, limit int, what string) {
	if count > limit {
		w.fail("%d %s, at most %d", count, what, limit)
	}
}

// reserve leaves room for a length field of n octets and returns where its contents start.
func (w *writer) reserve(n int) int {
	w.number(0, n)
	return len(w.out)
}

func (w *writer) fillLength(at, n int) {
	size := w.fit("length", uint64(len(w.out)-at), 8*n)
	for i := range n {
		w.out[at-1-i] = byte(size >> (8 * i))
	}
}

// withLength puts a length field of n octets before what write writes.
func (w *writer) withLength(n int, write func()) {
	at := w.reserve(n)
	write()
	w.fillLength(at, n)
}

func (w *writer) lv(b []byte) { w.withLength(1, func() { w.put(b...) }) }

// flag returns mask if set, else 0.
func flag(set bool, mask uint8) uint8 {
	if set {
		return mask
	}
	return 0
}

// The alphabets of BCD strings: identities, and dialled numbers (TS 24.008 table 10.5.118).
const (
	decimalDigits = "0123456789"
	dialledDigits = "0123456789*#abc"
	bcdFiller     = 0xf
)

// digits reads b as BCD, low half first, up to the first filler.
func (r *reader) digits(b []byte, alphabet string) string {
	text := make([]byte, 0, 2*len(b))
	for i := range 2 * len(b) {
		d := b[i/2] >> (i % 2 * 4) & 0xf
		if d == bcdFiller {
			break
		}
		if int(d) >= len(alphabet) {
			r.fail("%x is not a digit", d)
			break
		}
		text = append(text, alphabet[d])
	}
	return string(text)
}

// digits writes text as BCD in n octets, filled up behind it.
func (w *writer) digits(text, alphabet string, n int) {
	if len(text) > 2*n || strings.Trim(text, alphabet) != "" {
		w.fail("%q is not up to %d of the digits %s", text, 2*n, alphabet)
		return
	}
	b := slices.Repeat([]byte{bcdFiller<<4 | bcdFiller}, n)
	for i := range len(text) {
		b[i/2] ^= (byte(strings.IndexByte(alphabet, text[i])) ^ bcdFiller) << (i % 2 * 4)
	}
	w.put(b...)
}
