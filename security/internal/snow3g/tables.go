package snow3g

import "math/bits"

// The tables are built from their definitions in TS 35.216 3.3 and 3.4.
var (
	s1 = mixTables(rijndael, 0x1b)
	s2 = mixTables(dickson, 0x69)

	mulAlpha = alphaTable(23, 245, 48, 239)
	divAlpha = alphaTable(16, 39, 6, 64)
)

// mulx multiplies by x in the GF(2^8) whose polynomial is x^8 + c.
func mulx(v, c byte) byte { return v<<1 ^ v>>7*c }

func mul(a, b, c byte) (product byte) {
	for ; b != 0; a, b = mulx(a, c), b>>1 {
		product ^= b & 1 * a
	}
	return product
}

func pow(v byte, n int, c byte) byte {
	power := byte(1)
	for ; n != 0; v, n = mul(v, v, c), n>>1 {
		if n&1 != 0 {
			power = mul(power, v, c)
		}
	}
	return power
}

// rijndael is the S-box SR.
func rijndael(v byte) byte {
	inverse, s := pow(v, 254, 0x1b), byte(0x63)
	for i := range 5 {
		s ^= bits.RotateLeft8(inverse, i)
	}
	return s
}

// dickson is the S-box SQ, made from the Dickson polynomial g49.
func dickson(v byte) byte {
	s := byte(0x25)
	for _, n := range []int{1, 9, 13, 15, 33, 41, 45, 47, 49} {
		s ^= pow(v, n, 0x69)
	}
	return s
}

// wordBox is a 32-bit S-box as the contribution of each input octet.
type wordBox [4][256]uint32

func (t *wordBox) of(w uint32) uint32 {
	return t[0][w>>24] ^ t[1][byte(w>>16)] ^ t[2][byte(w>>8)] ^ t[3][byte(w)]
}

func mixTables(box func(byte) byte, c byte) (t wordBox) {
	for v := range 256 {
		s := box(byte(v))
		once, twice := uint32(s), uint32(mulx(s, c))
		for i := range t {
			t[i][v] = bits.RotateLeft32(twice<<24|(twice^once)<<16|once<<8|once, -8*i)
		}
	}
	return t
}

func alphaTable(powers ...int) (t [256]uint32) {
	for _, n := range powers {
		factor := pow(2, n, 0xa9)
		for v := range t {
			t[v] = t[v]<<8 | uint32(mul(byte(v), factor, 0xa9))
		}
	}
	return t
}
