package ldpc

import (
	"crypto/subtle"
	"encoding/binary"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/crc"
)

// Encoder is the working memory for coding transport blocks.
type Encoder struct {
	whole []byte // the transport block and its CRC
	block []byte
	flat  [22 * maxLifting]byte
	// columns holds a bit in each octet, and each column twice, so that a rotation is a slice.
	columns [maxColumns][2 * maxLifting]byte
	ready   int // columns that have been worked out
}

// Encode fills symbols with one redundancy version. Each gets width bits, the first one lowest.
// data may be shorter than the format, and the rest is then zeros.
func (e *Encoder) Encode(symbols []byte, f *Format, data []byte, rv, width int) {
	e.whole = append(append(e.whole[:0], data...), make([]byte, f.Octets-len(data))...)
	e.whole = appendParity(e.whole, f.crc)
	clear(symbols)
	for r, total := 0, len(symbols); r < f.blocks; r++ {
		e.block = append(e.block[:0], e.whole[r*f.payload():][:f.payload()]...)
		if f.blocks > 1 {
			e.block = appendParity(e.block, crc.CRC24B)
		}
		e.load(f)
		out := symbols[:f.share(r, total)]
		f.selection(rv, width, len(out), func(bit, symbol, place, n int) {
			merge(out[symbol:][:n], e.column(f, 2+place/f.z)[place%f.z:], bit)
		})
		symbols = symbols[len(out):]
	}
}

func appendParity(data []byte, p *crc.Poly) []byte {
	parity := p.Octets(data)
	for shift := p.Len - 8; shift >= 0; shift -= 8 {
		data = append(data, byte(parity>>shift))
	}
	return data
}

func merge(dst, src []byte, shift int) {
	le := binary.LittleEndian
	for ; len(dst) >= 8; dst, src = dst[8:], src[8:] {
		le.PutUint64(dst, le.Uint64(dst)|le.Uint64(src)<<(shift&7))
	}
	for i := range dst {
		dst[i] |= src[i] << shift
	}
}

// load spreads a code block over the systematic columns, and solves for the first parity column.
func (e *Encoder) load(f *Format) {
	k, z := f.graph.information, f.z
	for i, octet := range e.block {
		// The product puts each bit at the top of an octet of its own.
		binary.LittleEndian.PutUint64(e.flat[8*i:], uint64(octet)*0x8040201008040201>>7&0x0101010101010101)
	}
	clear(e.flat[f.filled : k*z])
	for c := range k {
		copy(e.columns[c][:z], e.flat[c*z:])
		copy(e.columns[c][z:2*z], e.flat[c*z:])
	}
	// In the sum of the core rows all parity cancels, but for one rotation of that column.
	sum, rotation := e.columns[k+1][:2*z], 0
	clear(sum)
	for _, row := range f.graph.rows[:coreRows] {
		for i := range row {
			if c := int(row[i].column); c < k {
				subtle.XORBytes(sum[:z], sum[:z], e.columns[c][f.shift(&row[i]):])
			} else if c == k {
				rotation ^= f.shift(&row[i])
			}
		}
	}
	copy(sum[z:], sum[:z])
	copy(e.columns[k][:z], sum[z-rotation:])
	copy(e.columns[k][z:], e.columns[k][:z])
	e.ready = k + 1
}

// column works out parity as far as it is asked for. Each column ends a row, without rotation.
func (e *Encoder) column(f *Format, c int) []byte {
	for ; e.ready <= c; e.ready++ {
		r := e.ready - f.graph.information
		if r < coreRows {
			r--
		}
		row, sum := f.graph.rows[r], e.columns[e.ready][:f.z]
		clear(sum)
		for i := range row[:len(row)-1] {
			subtle.XORBytes(sum, sum, e.columns[row[i].column][f.shift(&row[i]):])
		}
		copy(e.columns[e.ready][f.z:], sum)
	}
	return e.columns[c][:f.z]
}
