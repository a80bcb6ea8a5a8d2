// Package aesni is AES-128 in the two modes of NEA2 and NIA2, with the processor's instructions.
// The standard library has no CMAC, and its counter mode allocates for each packet.
package aesni

import "crypto/subtle"

// Schedule is the round keys.
type Schedule [11][16]byte

// New expands a key. It returns nil on a processor without the instructions.
func New(key [16]byte) *Schedule {
	if !available {
		return nil
	}
	s := new(Schedule)
	expand(s, &key)
	return s
}

// Chain takes each whole block into x as CBC does: it is xored in, and x encrypted.
func (s *Schedule) Chain(x *[16]byte, blocks []byte) { chain(s, x, blocks) }

// XOR applies the key stream whose counter blocks are prefix and then 64 bits that count from zero.
func (s *Schedule) XOR(prefix uint64, data []byte) {
	const stride = 8 * 16
	count(s, prefix, 0, data)
	if whole := len(data) &^ (stride - 1); whole < len(data) {
		var stream [stride]byte
		count(s, prefix, uint64(whole/16), stream[:])
		subtle.XORBytes(data[whole:], data[whole:], stream[:])
	}
}
