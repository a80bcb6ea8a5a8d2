// Package a5 is GSM's ciphers A5/1 and A5/3, and the functions that make GSM's key and response from those of UMTS.
package a5

import (
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"io"
	"log/slog"
	"math/bits"
	"slices"

	"github.com/ueemu/ueemu/security"
)

// Algorithm is n for A5/n.
type Algorithm uint8

// The algorithms.
const (
	None Algorithm = 0
	A51  Algorithm = 1
	A53  Algorithm = 3
)

func (a Algorithm) String() string { return fmt.Sprintf("A5/%d", uint8(a)) }

// Supported reports whether this package has the algorithm.
func (a Algorithm) Supported() bool { return a == None || a == A51 || a == A53 }

// Kc is a ciphering key. It does not print.
type Kc [8]byte

// Format hides the key.
func (Kc) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[Kc]") }

// LogValue hides the key.
func (k Kc) LogValue() slog.Value { return slog.StringValue(fmt.Sprint(k)) }

// Convert makes SRES and Kc with the functions c2 and c3 of TS 33.102 6.8.1.2.
func Convert(r security.AKAResult) (sres [4]byte, kc Kc) {
	fold(sres[:], r.RES)
	fold(kc[:], slices.Concat(r.CK.Reveal(), r.IK.Reveal()))
	return sres, kc
}

func fold(sum, data []byte) {
	for part := range slices.Chunk(data, len(sum)) {
		subtle.XORBytes(sum, sum, part)
	}
}

// BurstBits is how much of a burst is ciphered.
const BurstBits = 114

// Keystream is the bits for one frame, one in each byte: the downlink's burst, then the uplink's.
type Keystream [2 * BurstBits]byte

// Keystream is all zeros for an algorithm that is None or not supported.
func (a Algorithm) Keystream(key Kc, frame uint32) Keystream {
	count := frame/(26*51)<<11 | frame%51<<5 | frame%26
	switch a {
	case A51:
		return a51(key, count)
	case A53:
		return a53(key, count)
	}
	return Keystream{}
}

// registers is the shape of A5/1's three shift registers.
var registers = [3]struct {
	size, clockBit int
	taps           uint32
}{
	{19, 8, 1<<18 | 1<<17 | 1<<16 | 1<<13},
	{22, 10, 1<<21 | 1<<20},
	{23, 10, 1<<22 | 1<<21 | 1<<20 | 1<<7},
}

func a51(key Kc, count uint32) (out Keystream) {
	var state [3]uint32
	shift := func(i int, in uint32) {
		state[i] = state[i]<<1 | uint32(bits.OnesCount32(state[i]&registers[i].taps))&1 ^ in
	}
	load := func(value uint64, size int) {
		for n := range size {
			for i := range state {
				shift(i, uint32(value>>n&1))
			}
		}
	}
	load(binary.BigEndian.Uint64(key[:]), 64)
	load(uint64(count), 22)
	const discarded = 100
	for n := -discarded; n < len(out); n++ {
		var votes [3]uint32
		for i, r := range registers {
			votes[i] = state[i] >> r.clockBit & 1
		}
		majority := (votes[0] + votes[1] + votes[2]) / 2
		for i, r := range registers {
			if votes[i] == majority {
				shift(i, 0)
			}
			if n >= 0 {
				out[n] ^= byte(state[i] >> (r.size - 1) & 1)
			}
		}
	}
	return out
}

// a53 is KGCORE with the inputs of GSM (TS 55.216).
func a53(key Kc, count uint32) (out Keystream) {
	const forGSM, modifier = 0x0f, 0x5555
	var k, modified kasumi
	for i := range k {
		k[i] = binary.BigEndian.Uint16(key[2*i%len(key):])
		modified[i] = k[i] ^ modifier
	}
	a := modified.encrypt(uint64(count)<<32 | forGSM<<16)
	var block uint64
	for n := range out {
		if n%64 == 0 {
			block = k.encrypt(a ^ uint64(n/64) ^ block)
		}
		out[n] = byte(block >> (63 - n%64) & 1)
	}
	return out
}
