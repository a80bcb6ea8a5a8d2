package media

import (
	"bytes"
	"errors"
	"fmt"
)

// An AMR frame is kept as in a file (RFC 4867 5.3): an octet with the frame type and the quality
// bit, then the speech bits, padded to octets.

const (
	amrNoData = 15 // frame type
	noCMR     = 15
	// maxAMRFrames is a second of speech, well past the maxptime that we declare.
	maxAMRFrames = 50
)

// The bits in each frame type, or -1 where RFC 4867 4.3.2 has the packet discarded
// (TS 26.101 table 1a, TS 26.201 table 1a).
var (
	amrBits   = [16]int{95, 103, 118, 134, 148, 159, 204, 244, 39, -1, -1, -1, -1, -1, -1, 0}
	amrWBBits = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, 40, -1, -1, -1, -1, 0, 0}

	noDataFrame = []byte{amrNoData<<3 | 4}
)

func frameType(header byte) byte { return header >> 3 & 0xf }

func (c Codec) frameBits(header byte) int {
	if c == AMRWB {
		return amrWBBits[frameType(header)]
	}
	return amrBits[frameType(header)]
}

// modes is the number of speech modes. The frame type after them is SID.
func (c Codec) modes() byte {
	if c == AMRWB {
		return 9
	}
	return 8
}

func (c Codec) magic() string { return "#!" + c.String() + "\n" }

func parseAMRFile(c Codec, data []byte) (*track, error) {
	rest, ok := bytes.CutPrefix(data, []byte(c.magic()))
	if !ok {
		return nil, fmt.Errorf("it does not begin with %q: .amr is for mono AMR and .awb for mono AMR-WB", c.magic())
	}
	t := &track{codec: c}
	for len(rest) > 0 {
		n := c.frameBits(rest[0])
		if n < 0 || rest[0]&0x80 != 0 {
			return nil, fmt.Errorf("no %v frame begins at octet %d: the file is damaged", c, len(data)-len(rest))
		}
		size := 1 + (n+7)/8
		if size > len(rest) {
			break // a recording that was cut short
		}
		if len(t.frames) == maxClipFrames {
			return nil, errClipTooLong
		}
		if mode := frameType(rest[0]); mode < c.modes() {
			t.modes |= 1 << mode
		}
		t.frames, rest = append(t.frames, rest[:size]), rest[size:]
	}
	if len(t.frames) == 0 {
		return nil, errors.New("it holds no frames")
	}
	return t, nil
}

// appendAMR appends a payload in the format of RFC 4867 4.3 or, if aligned, 4.4.
func appendAMR(dst []byte, c Codec, aligned bool, frames [][]byte) []byte {
	w := bitWriter{buf: dst}
	endField := func() {
		if aligned {
			w.free = 0
		}
	}
	w.put(noCMR, 4)
	endField()
	for i, f := range frames {
		entry := f[0] >> 2 & 0x1f
		if i < len(frames)-1 {
			entry |= 0x20
		}
		w.put(entry, 6)
		endField()
	}
	for _, f := range frames {
		left := c.frameBits(f[0])
		for _, b := range f[1:] {
			n := min(left, 8)
			w.put(b>>(8-n), n)
			left -= n
		}
		endField()
	}
	return w.buf
}

// unpackAMR appends a payload's frames to dst, back to back. It reports false for a payload whose
// length is not what its table of contents says (RFC 4867 4.5.1).
func unpackAMR(dst []byte, c Codec, aligned bool, payload []byte) ([]byte, bool) {
	r := bitReader{buf: payload}
	endField := func() {
		if aligned {
			r.pos = (r.pos + 7) &^ 7
		}
	}
	r.get(4)
	endField()
	headers := make([]byte, 0, maxAMRFrames)
	for more := true; more; {
		entry := byte(r.get(6))
		endField()
		if len(headers) == maxAMRFrames || c.frameBits(entry<<2) < 0 {
			return dst, false
		}
		headers, more = append(headers, entry&0x1f<<2), entry&0x20 != 0
	}
	for _, h := range headers {
		dst = append(dst, h)
		for left := c.frameBits(h); left > 0; left -= 8 {
			n := min(left, 8)
			dst = append(dst, byte(r.get(n)<<(8-n)))
		}
		endField()
	}
	return dst, (r.pos+7)/8 == len(payload)
}
