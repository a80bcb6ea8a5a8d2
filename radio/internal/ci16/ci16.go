// Package ci16 converts between complex samples and pairs of little-endian 16-bit integers.
package ci16

import (
	"encoding/binary"
	"math"
)

// Size is the octets of one sample.
const Size = 4

// Decode fills dst from src, and multiplies by scale.
func Decode(dst []complex64, src []byte, scale float32) {
	src = src[:Size*len(dst)]
	n := decodeFast(dst, src, scale)
	decodeGo(dst[n:], src[Size*n:], scale)
}

// Encode fills dst from src times scale. It clips at limit either way, and a NaN gives -limit.
func Encode(dst []byte, src []complex64, scale, limit float32) {
	dst = dst[:Size*len(src)]
	n := encodeFast(dst, src, scale, limit)
	encodeGo(dst[Size*n:], src[n:], scale, limit)
}

func decodeGo(dst []complex64, src []byte, scale float32) {
	for i := range dst {
		pair := binary.LittleEndian.Uint32(src[Size*i:])
		dst[i] = complex(float32(int16(pair))*scale, float32(int16(pair>>16))*scale)
	}
}

func encodeGo(dst []byte, src []complex64, scale, limit float32) {
	round := func(x float32) uint32 {
		if x *= scale; !(x > -limit) {
			x = -limit
		}
		return uint32(uint16(int16(math.RoundToEven(float64(min(x, limit))))))
	}
	for i, x := range src {
		binary.LittleEndian.PutUint32(dst[Size*i:], round(real(x))|round(imag(x))<<16)
	}
}
