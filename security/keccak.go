package security

import "math/bits"

// keccakF1600 is the permutation of FIPS 202 3.3, with lane (x, y) at a[x+5y].
// TUAK iterates it bare, which crypto/sha3 does not offer.
func keccakF1600(a *[25]uint64) {
	rc := byte(1) // the LFSR of the round constants
	for range 24 {
		// Theta.
		var c [5]uint64
		for i, lane := range a {
			c[i%5] ^= lane
		}
		for i := range a {
			a[i] ^= c[(i+4)%5] ^ bits.RotateLeft64(c[(i+1)%5], 1)
		}
		// Rho and pi.
		x, y, lane := 1, 0, a[1]
		for t := range 24 {
			x, y = y, (2*x+3*y)%5
			a[x+5*y], lane = bits.RotateLeft64(lane, (t+1)*(t+2)/2), a[x+5*y]
		}
		// Chi.
		for row := 0; row < 25; row += 5 {
			c = [5]uint64(a[row:])
			for i := range 5 {
				a[row+i] ^= ^c[(i+1)%5] & c[(i+2)%5]
			}
		}
		// Iota.
		for j := range 7 {
			a[0] ^= uint64(rc&1) << (1<<j - 1)
			rc = rc<<1 ^ rc>>7*0x71
		}
	}
}
