package uper

// BitString is an ASN.1 BIT STRING. Bit 0, the leftmost, is the top bit of Bytes[0].
type BitString struct {
	Bytes []byte // (Len+7)/8 octets
	Len   int    // in bits
}

// Bits gives the low n bits of v, most significant first. Past 64 bits it adds zeros on the left.
func Bits(v uint64, n int) BitString {
	b := BitString{Bytes: make([]byte, (n+7)/8), Len: n}
	for i := n - 1; i >= 0 && v != 0; i, v = i-1, v>>1 {
		b.Set(i, v&1 == 1)
	}
	return b
}

// Uint64 gives the bits as a number, the leftmost most significant. Of a longer string it gives
// the last 64.
func (b BitString) Uint64() uint64 {
	var v uint64
	for i := max(0, b.Len-64); i < b.Len; i++ {
		v <<= 1
		if b.Bit(i) {
			v |= 1
		}
	}
	return v
}

// Bit reports whether bit i, counted from the left, is 1. Bits past the end are 0.
func (b BitString) Bit(i int) bool {
	return i >= 0 && i < b.Len && i/8 < len(b.Bytes) && b.Bytes[i/8]&(0x80>>(i%8)) != 0
}

// Set sets bit i, counted from the left, which must be within the string.
func (b BitString) Set(i int, one bool) {
	if one {
		b.Bytes[i/8] |= 0x80 >> (i % 8)
	} else {
		b.Bytes[i/8] &^= 0x80 >> (i % 8)
	}
}

// String gives the binary digits, such as "0110".
func (b BitString) String() string { return string(b.appendDigits(nil)) }

func (b BitString) appendDigits(dst []byte) []byte {
	for i := range b.Len {
		digit := byte('0')
		if b.Bit(i) {
			digit = '1'
		}
		dst = append(dst, digit)
	}
	return dst
}
