// Package snow3g is the SNOW 3G stream cipher (TS 35.216) and the functions f8 and f9
// that are built on it (TS 35.215).
package snow3g

import (
	"crypto/subtle"
	"encoding/binary"
)

type generator struct {
	// The LFSR is a window that slides along s, so that a clock moves no word.
	s          [32]uint32
	r1, r2, r3 uint32
}

// init is TS 35.216 4.1, and the discarded first clock of 4.2.
func (g *generator) init(key [16]byte, iv3, iv2, iv1, iv0 uint32) {
	for i := range 4 {
		k := binary.BigEndian.Uint32(key[12-4*i:])
		g.s[i], g.s[4+i], g.s[8+i], g.s[12+i] = ^k, k, ^k, k
	}
	g.s[15] ^= iv0
	g.s[12] ^= iv1
	g.s[10] ^= iv2
	g.s[9] ^= iv3
	var discard [64]byte
	g.clock(&discard, 16, ^uint32(0))
	g.clock(&discard, 16, ^uint32(0))
	g.clock(&discard, 1, 0)
}

// clock xors n words of key stream, 16 at most, into data. feedback is all ones in
// initialisation mode and zero after it.
func (g *generator) clock(data *[64]byte, n int, feedback uint32) {
	if fast && n == 16 {
		clock16(g, data, feedback)
		return
	}
	s, r1, r2, r3 := &g.s, g.r1, g.r2, g.r3
	for i := 0; i < 16 && i < n; i++ {
		s0, s11 := s[i], s[i+11]
		f := (s[i+15] + r1) ^ r2
		r1, r2, r3 = r2+(r3^s[i+5]), s1.of(r1), s2.of(r2)
		s[i+16] = s0<<8 ^ mulAlpha[s0>>24] ^ s[i+2] ^ s11>>8 ^ divAlpha[byte(s11)] ^ f&feedback
		word := data[4*i : 4*i+4]
		binary.BigEndian.PutUint32(word, binary.BigEndian.Uint32(word)^f^s0)
	}
	copy(s[:16], s[n:])
	g.r1, g.r2, g.r3 = r1, r2, r3
}

// F8 ciphers data in place. iv is COUNT || BEARER || DIRECTION || 26 zeros.
func F8(key [16]byte, iv uint64, data []byte) {
	var g generator
	g.init(key, uint32(iv>>32), uint32(iv), uint32(iv>>32), uint32(iv))
	for ; len(data) >= 64; data = data[64:] {
		g.clock((*[64]byte)(data), 16, 0)
	}
	var z [64]byte
	g.clock(&z, (len(data)+3)/4, 0)
	subtle.XORBytes(data, data, z[:])
}

// F9 returns the MAC of the first length bits of msg, whose other bits are zero.
func F9(key [16]byte, count, fresh, direction uint32, msg []byte, length int) uint32 {
	var g generator
	g.init(key, count, fresh, count^direction<<31, fresh^direction<<15)
	var z [64]byte
	g.clock(&z, 5, 0)

	p, q := binary.BigEndian.Uint64(z[:]), binary.BigEndian.Uint64(z[8:])
	var eval uint64
	if fast {
		eval = product(evaluateFast(p, msg)^uint64(length), q)
	} else {
		eval = mul64(evaluate(p, msg)^uint64(length), q)
	}
	return uint32(eval>>32) ^ binary.BigEndian.Uint32(z[16:])
}

// evaluate takes the words of msg for the coefficients of a polynomial, and returns its value at p.
func evaluate(p uint64, msg []byte) (eval uint64) {
	var m multiplier
	m.init(p)
	for ; len(msg) > 0; msg = msg[min(8, len(msg)):] {
		eval = m.times(eval ^ firstWord(msg))
	}
	return eval
}

// evaluateFast is evaluate by carry-less multiplication, with one reduction for four words.
func evaluateFast(p uint64, msg []byte) uint64 {
	square := product(p, p)
	eval := fold(0, &[4]uint64{product(square, square), product(square, p), square, p}, msg)
	for msg = msg[len(msg)&^31:]; len(msg) > 0; msg = msg[min(8, len(msg)):] {
		eval = product(eval^firstWord(msg), p)
	}
	return eval
}

func firstWord(msg []byte) uint64 {
	if len(msg) >= 8 {
		return binary.BigEndian.Uint64(msg)
	}
	var padded [8]byte
	copy(padded[:], msg)
	return binary.BigEndian.Uint64(padded[:])
}

// mul64x multiplies by x in the GF(2^64) of TS 35.215 4.3.
func mul64x(v uint64) uint64 { return v<<1 ^ -(v>>63)&0x1b }

func mul64(a, b uint64) (product uint64) {
	for range 64 {
		product ^= -(b & 1) & a
		a, b = mul64x(a), b>>1
	}
	return product
}

// multiplier holds a constant's product with each value of each nibble of a word.
type multiplier [16][16]uint64

func (m *multiplier) init(p uint64) {
	for i := range m {
		row := &m[i]
		for bit := 1; bit < 16; bit <<= 1 {
			for low := range bit {
				row[(bit|low)&15] = row[low&15] ^ p
			}
			p = mul64x(p)
		}
	}
}

func (m *multiplier) times(v uint64) (product uint64) {
	for i := 0; i <= 12; i += 4 {
		product ^= m[i][v&15] ^ m[i+1][v>>4&15] ^ m[i+2][v>>8&15] ^ m[i+3][v>>12&15]
		v >>= 16
	}
	return product
}
