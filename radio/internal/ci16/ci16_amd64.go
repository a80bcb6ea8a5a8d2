//go:build !purego

package ci16

import "golang.org/x/sys/cpu"

//go:noescape
func decodeAVX2(dst *complex64, src *byte, n int, scale float32)

//go:noescape
func encodeAVX2(dst *byte, src *complex64, n int, scale, limit float32)

// The fast functions do four samples at a time, and return how many they have done.

func decodeFast(dst []complex64, src []byte, scale float32) int {
	n := len(dst) &^ 3
	if n == 0 || !cpu.X86.HasAVX2 {
		return 0
	}
	decodeAVX2(&dst[0], &src[0], n, scale)
	return n
}

func encodeFast(dst []byte, src []complex64, scale, limit float32) int {
	n := len(src) &^ 3
	if n == 0 || !cpu.X86.HasAVX2 {
		return 0
	}
	encodeAVX2(&dst[0], &src[0], n, scale, limit)
	return n
}
