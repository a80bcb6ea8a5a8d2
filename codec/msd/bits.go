package msd

import "errors"

var errTruncated = errors.New("the MSD ends too early")

type writer struct {
	buf  []byte
	bits int
}

func (w *writer) flags(flags ...bool) {
	for _, one := range flags {
		if w.bits%8 == 0 {
			w.buf = append(w.buf, 0)
		}
		if one {
			w.buf[w.bits/8] |= 0x80 >> (w.bits % 8)
		}
		w.bits++
	}
}

func (w *writer) put(v int64, n int) {
	for n--; n >= 0; n-- {
		w.flags(v>>n&1 != 0)
	}
}

// octets writes p after its length (X.691 11.9.3.6, 11.9.3.7).
func (w *writer) octets(p []byte) {
	if len(p) < 0x80 {
		w.put(int64(len(p)), 8)
	} else {
		w.put(0x8000|int64(len(p)), 16)
	}
	for _, b := range p {
		w.put(int64(b), 8)
	}
}

// reader keeps its first error, and reads zeros from then on.
type reader struct {
	buf []byte
	pos int
	err error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}

func (r *reader) get(n int) (v int64) {
	if r.pos+n > 8*len(r.buf) {
		r.fail(errTruncated)
	}
	for ; n > 0 && r.err == nil; n-- {
		v = v<<1 | int64(r.buf[r.pos/8]>>(7-r.pos%8)&1)
		r.pos++
	}
	return v
}

func (r *reader) flag() bool { return r.get(1) == 1 }

func (r *reader) octets() (p []byte) {
	n := r.get(8)
	if n >= 0x80 {
		n = n&0x7f<<8 | r.get(8)
	}
	for ; n > 0 && r.err == nil; n-- {
		p = append(p, byte(r.get(8)))
	}
	return p
}

// small reads a normally small number (X.691 11.6).
func (r *reader) small() int64 {
	if r.flag() {
		r.fail(errors.New("the MSD has more than 64 extensions of one type"))
	}
	return r.get(6)
}

// skipAdditions passes over the extension additions of a SEQUENCE (X.691 19.7 to 19.9).
func (r *reader) skipAdditions() {
	present := 0
	for range r.small() + 1 {
		present += int(r.get(1))
	}
	for range present {
		r.octets()
	}
}
