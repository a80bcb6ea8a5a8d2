// Package checksum is the Internet checksum of RFC 1071.
package checksum

import (
	"encoding/binary"
	"math/bits"
)

// Of is the ones' complement sum of p's 16-bit words and of initial. A header carries its complement.
func Of(p []byte, initial uint64) uint16 {
	// The sum is the same in either byte order but for a swap at the end (RFC 1071 2).
	le := binary.LittleEndian
	sum := bits.ReverseBytes64(initial)
	var carry uint64
	for ; len(p) >= 64; p = p[64:] {
		sum, carry = bits.Add64(sum, le.Uint64(p), 0)
		sum, carry = bits.Add64(sum, le.Uint64(p[8:]), carry)
		sum, carry = bits.Add64(sum, le.Uint64(p[16:]), carry)
		sum, carry = bits.Add64(sum, le.Uint64(p[24:]), carry)
		sum, carry = bits.Add64(sum, le.Uint64(p[32:]), carry)
		sum, carry = bits.Add64(sum, le.Uint64(p[40:]), carry)
		sum, carry = bits.Add64(sum, le.Uint64(p[48:]), carry)
		sum, carry = bits.Add64(sum, le.Uint64(p[56:]), carry)
		sum, carry = bits.Add64(sum, 0, carry)
		sum += carry
	}
	sum = sum>>32 + sum&0xffffffff
	for ; len(p) >= 4; p = p[4:] {
		sum += uint64(le.Uint32(p))
	}
	for i, b := range p {
		sum += uint64(b) << (8 * i)
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return bits.ReverseBytes16(uint16(sum))
}
