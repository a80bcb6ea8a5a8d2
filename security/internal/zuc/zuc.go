// Package zuc is the ZUC stream cipher (TS 35.222) and the algorithms 128-EEA3 and
// 128-EIA3 that are built on it (TS 35.221).
package zuc

import (
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
)

const modulus = 1<<31 - 1

type generator struct {
	// The LFSR is a window that slides along s, so that a clock moves no cell.
	s      [32]uint32
	r1, r2 uint32
}

// init is TS 35.222 3.6.1, and the discarded first clock of 3.6.2.
func (g *generator) init(key [16]byte, ivHigh, ivLow uint64) {
	var iv [16]byte
	binary.BigEndian.PutUint64(iv[:], ivHigh)
	binary.BigEndian.PutUint64(iv[8:], ivLow)
	for i := range 16 {
		g.s[i] = uint32(key[i])<<23 | loading[i]<<8 | uint32(iv[i])
	}
	var discard [64]byte
	g.clock(&discard, 16, modulus)
	g.clock(&discard, 16, modulus)
	g.clock(&discard, 1, 0)
}

func substitute(w uint32) uint32 {
	return wordBox[0][w>>24] | wordBox[1][byte(w>>16)] | wordBox[2][byte(w>>8)] | wordBox[3][byte(w)]
}

// clock xors n words of key stream, 16 at most, into data. feedback is all ones in
// initialisation mode and zero after it.
func (g *generator) clock(data *[64]byte, n int, feedback uint32) {
	if fast && n == 16 {
		clock16(g, data, feedback)
		return
	}
	s, r1, r2 := &g.s, g.r1, g.r2
	for i := 0; i < 16 && i < n; i++ {
		w := ((s[i+15]>>15<<16 | s[i+14]&0xffff) ^ r1) + r2
		w1 := r1 + (s[i+11]<<16 | s[i+9]>>15)
		w2 := r2 ^ (s[i+7]<<16 | s[i+5]>>15)
		u, v := w1<<16|w2>>16, w2<<16|w1>>16
		r1 = substitute(u ^ bits.RotateLeft32(u, 2) ^ bits.RotateLeft32(u, 10) ^ bits.RotateLeft32(u, 18) ^ bits.RotateLeft32(u, 24))
		r2 = substitute(v ^ bits.RotateLeft32(v, 8) ^ bits.RotateLeft32(v, 14) ^ bits.RotateLeft32(v, 22) ^ bits.RotateLeft32(v, 30))

		// Folding a positive sum twice leaves it in 1 to 2^31-1, as a cell must be.
		sum := uint64(s[i+15])<<15 + uint64(s[i+13])<<17 + uint64(s[i+10])<<21 + uint64(s[i+4])<<20 +
			uint64(s[i])*257 + uint64(w>>1&feedback)
		sum = sum&modulus + sum>>31
		s[i+16] = uint32(sum&modulus + sum>>31)

		word := data[4*i : 4*i+4]
		binary.BigEndian.PutUint32(word, binary.BigEndian.Uint32(word)^w^(s[i+2]<<16|s[i]>>15))
	}
	copy(s[:16], s[n:])
	g.r1, g.r2 = r1, r2
}

// EEA3 ciphers data in place. iv is COUNT || BEARER || DIRECTION || 26 zeros.
func EEA3(key [16]byte, iv uint64, data []byte) {
	var g generator
	g.init(key, iv, iv)
	for ; len(data) >= 64; data = data[64:] {
		g.clock((*[64]byte)(data), 16, 0)
	}
	var z [64]byte
	g.clock(&z, (len(data)+3)/4, 0)
	subtle.XORBytes(data, data, z[:])
}

// EIA3 returns the MAC of the first length bits of msg, whose other bits are zero.
// iv is COUNT || BEARER || 27 zeros.
func EIA3(key [16]byte, iv, direction uint64, msg []byte, length int) uint32 {
	var g generator
	g.init(key, iv, iv^direction<<63^direction<<15)
	var z [4 + 64]byte // the last word of the previous block, then this block
	block := (*[64]byte)(z[4:])
	g.clock((*[64]byte)(z[:]), 1, 0)

	var t uint32
	for ; length >= 512; length, msg = length-512, msg[64:] {
		g.clock(block, 16, 0)
		t ^= accumulate(&z, (*[64]byte)(msg), 16)
		copy(z[:4], z[64:])
		clear(block[:])
	}
	// The term z_LENGTH is what a one bit after the message contributes.
	var last [64]byte
	copy(last[:], msg)
	last[length/8] |= 0x80 >> (length % 8)
	words := length/32 + 1
	g.clock(block, words, 0)
	t ^= accumulate(&z, &last, words)
	if length%32 == 0 {
		return t ^ binary.BigEndian.Uint32(z[4*words:])
	}
	clear(block[:4])
	g.clock(block, 1, 0)
	return t ^ binary.BigEndian.Uint32(block[:])
}

// accumulate xors together the 32 bits of z that start at each one bit in n words of msg.
// That is a carry-less product, done with integer multiplications on every fourth bit,
// where the carries fall in the gaps.
func accumulate(z *[68]byte, msg *[64]byte, n int) uint32 {
	if fast { // the words past n are zero
		return accumulate16(z, msg)
	}
	const m0, m1, m2, m3 = 0x1111111111111111, 0x2222222222222222, 0x4444444444444444, 0x8888888888888888
	var t0, t1, t2, t3 uint64
	for i := 0; i < 16 && i < n; i++ {
		x := binary.BigEndian.Uint64(z[4*i : 4*i+8])
		y := uint64(bits.Reverse32(binary.BigEndian.Uint32(msg[4*i : 4*i+4])))
		x0, x1, x2, x3 := x&m0, x&m1, x&m2, x&m3
		y0, y1, y2, y3 := y&m0, y&m1, y&m2, y&m3
		t0 ^= x0*y0 ^ x1*y3 ^ x2*y2 ^ x3*y1
		t1 ^= x0*y1 ^ x1*y0 ^ x2*y3 ^ x3*y2
		t2 ^= x0*y2 ^ x1*y1 ^ x2*y0 ^ x3*y3
		t3 ^= x0*y3 ^ x1*y2 ^ x2*y1 ^ x3*y0
	}
	return uint32((t0&m0 | t1&m1 | t2&m2 | t3&m3) >> 32)
}
