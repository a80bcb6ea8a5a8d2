package sms

import (
	"bytes"
	"fmt"
)

// reader keeps its first error, and reads zeros from then on.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) failf(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
	r.rest = nil
}

func (r *reader) octets(n int, field string) []byte {
	if n > len(r.rest) {
		r.failf("%s needs %d octets, and %d are left", field, n, len(r.rest))
		return make([]byte, n)
	}
	if n == 0 {
		return nil
	}
	p := bytes.Clone(r.rest[:n])
	r.rest = r.rest[n:]
	return p
}

func (r *reader) octet(field string) byte { return r.octets(1, field)[0] }

// lv reads a value after its length.
func (r *reader) lv(field string) []byte { return r.octets(int(r.octet(field)), field) }

// writer keeps its first error.
type writer struct {
	buf []byte
	err error
}

func (w *writer) failf(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf(format, args...)
	}
}

func (w *writer) put(octets ...byte) { w.buf = append(w.buf, octets...) }

func (w *writer) lv(value []byte, limit int, field string) {
	if len(value) > limit {
		w.failf("%s has %d octets, and the limit is %d", field, len(value), limit)
	}
	w.put(byte(len(value)))
	w.put(value...)
}

func (w *writer) result() ([]byte, error) {
	if w.err != nil {
		return nil, w.err
	}
	return w.buf, nil
}

// bitIf is mask if set, and else zero.
func bitIf(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}
