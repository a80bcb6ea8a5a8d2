package media

// bitWriter appends bits, the most significant first.
type bitWriter struct {
	buf  []byte
	free int // unused bits in the last octet
}

// put writes v, which has n bits: eight at most.
func (w *bitWriter) put(v byte, n int) {
	if n > w.free {
		if w.free > 0 {
			w.buf[len(w.buf)-1] |= v >> (n - w.free)
		}
		w.buf = append(w.buf, 0)
		w.free += 8
	}
	w.free -= n
	w.buf[len(w.buf)-1] |= v << w.free
}

// bitReader reads bits, the most significant first, and zeros past the end.
type bitReader struct {
	buf []byte
	pos int
}

func (r *bitReader) get(n int) (v uint32) {
	for n > 0 {
		var b byte
		if r.pos/8 < len(r.buf) {
			b = r.buf[r.pos/8] << (r.pos % 8)
		}
		take := min(n, 8-r.pos%8)
		v = v<<take | uint32(b>>(8-take))
		r.pos, n = r.pos+take, n-take
	}
	return v
}

func (r *bitReader) flag() bool { return r.get(1) == 1 }

// golomb reads an Exp-Golomb code (H.264 9.1).
func (r *bitReader) golomb() uint32 {
	zeros := 0
	for zeros < 31 && !r.flag() {
		zeros++
	}
	return 1<<zeros - 1 + r.get(zeros)
}

func (r *bitReader) skipGolombs(n uint32) {
	for range n {
		r.golomb()
	}
}

func (r *bitReader) overrun() bool { return r.pos > 8*len(r.buf) }
