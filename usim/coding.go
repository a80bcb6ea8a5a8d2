package usim

import (
	"bytes"
	"iter"
	"strings"
)

// unused returns n octets of the filler FF.
func unused(n int) []byte { return bytes.Repeat([]byte{0xff}, n) }

// padded fills b to at least n octets.
func padded(b []byte, n int) []byte { return append(b, unused(max(0, n-len(b)))...) }

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}

// bcdDigits is the extended BCD of TS 31.102 4.4.2.3: after the digits, star, hash,
// the DTMF separator and the wild digit.
const bcdDigits = "0123456789*#,?"

// encodeBCD packs digits, which are from bcdDigits and fit, into n octets, low nibble first.
func encodeBCD(digits string, n int) []byte {
	b := unused(n)
	for i := range len(digits) {
		b[i/2] ^= (0xf ^ byte(strings.IndexByte(bcdDigits, digits[i]))) << (i % 2 * 4)
	}
	return b
}

// decodeBCD reads up to the first filler. It returns "" if a nibble is reserved.
func decodeBCD(b []byte) string {
	var digits []byte
	for i := range 2 * len(b) {
		nibble := int(b[i/2] >> (i % 2 * 4) & 0xf)
		if nibble == 0xf {
			break
		}
		if nibble >= len(bcdDigits) {
			return ""
		}
		digits = append(digits, bcdDigits[nibble])
	}
	return string(digits)
}

// tlv encodes a BER-TLV object (ISO/IEC 8825-1) of under 64 KiB.
func tlv(tag byte, value ...byte) []byte {
	n := len(value)
	switch {
	case n < 0x80:
		return append([]byte{tag, byte(n)}, value...)
	case n < 0x100:
		return append([]byte{tag, 0x81, byte(n)}, value...)
	}
	return append([]byte{tag, 0x82, byte(n >> 8), byte(n)}, value...)
}

// cutTLV splits off b's first object. It fails on filler and on an object that is cut short.
func cutTLV(b []byte) (tag byte, value, rest []byte, ok bool) {
	if len(b) < 2 || b[0] == 0xff {
		return 0, nil, nil, false
	}
	n, start := int(b[1]), 2
	switch {
	case n == 0x81 && len(b) > 2:
		n, start = int(b[2]), 3
	case n == 0x82 && len(b) > 3:
		n, start = int(b[2])<<8|int(b[3]), 4
	case n >= 0x80:
		return 0, nil, nil, false
	}
	if start+n > len(b) {
		return 0, nil, nil, false
	}
	return b[0], b[start : start+n], b[start+n:], true
}

// tlvs yields b's objects up to the first that cutTLV refuses. The values share b's memory.
func tlvs(b []byte) iter.Seq2[byte, []byte] {
	return func(yield func(byte, []byte) bool) {
		for tag, value, rest, ok := cutTLV(b); ok && yield(tag, value); {
			tag, value, rest, ok = cutTLV(rest)
		}
	}
}

// findTLV returns the value of b's first object with a tag, or nil.
func findTLV(b []byte, tag byte) []byte {
	for t, value := range tlvs(b) {
		if t == tag {
			return value
		}
	}
	return nil
}
