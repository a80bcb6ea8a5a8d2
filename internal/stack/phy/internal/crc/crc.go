// Package crc is the cyclic redundancy checks of TS 38.212 5.1.
package crc

import "github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"

// Poly is one generator polynomial.
type Poly struct {
	// Len is the number of parity bits.
	Len int
	// top is the polynomial without its highest term, and moved up to the top of the word.
	top   uint32
	table [256]uint32
	// fold is x^128 and x^192 modulo the polynomial.
	fold [2]uint64
}

// The polynomials.
var (
	CRC24A = newPoly(24, 0x864cfb)
	CRC24B = newPoly(24, 0x800063)
	CRC24C = newPoly(24, 0xb2b117)
	CRC16  = newPoly(16, 0x1021)
	CRC11  = newPoly(11, 0x621)
	CRC6   = newPoly(6, 0x21)
)

func newPoly(n int, terms uint32) *Poly {
	p := &Poly{Len: n, top: terms << (32 - n)}
	for i := range p.table {
		p.table[i] = p.shift(uint32(i)<<24, 8)
	}
	for i, power := range []int{128, 192} {
		p.fold[i] = uint64(p.shift(1<<(32-n), power) >> (32 - n))
	}
	return p
}

// shift multiplies a remainder by x^n.
func (p *Poly) shift(r uint32, n int) uint32 {
	for range n {
		r = r<<1 ^ p.top&-(r>>31)
	}
	return r
}

// Octets is the parity of data. That of data followed by its parity is zero.
func (p *Poly) Octets(data []byte) uint32 {
	var r uint32
	if n := len(data) &^ 15; dsp.HasAVX2 && n > 16 {
		var folded [16]byte
		foldCLMUL(&folded, &data[0], n, &p.fold)
		r, data = p.update(0, folded[:]), data[n:]
	}
	return p.update(r, data) >> (32 - p.Len)
}

func (p *Poly) update(r uint32, data []byte) uint32 {
	for _, b := range data {
		r = r<<8 ^ p.table[byte(r>>24)^b]
	}
	return r
}

// Bits is the parity of so many ones followed by bits, which holds one in each octet.
func (p *Poly) Bits(ones int, bits []byte) uint32 {
	var r uint32
	for range ones {
		r = p.shift(r^1<<31, 1)
	}
	for _, b := range bits {
		r = p.shift(r^uint32(b)<<31, 1)
	}
	return r >> (32 - p.Len)
}
