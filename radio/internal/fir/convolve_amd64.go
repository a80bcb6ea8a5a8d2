//go:build !purego

package fir

import "golang.org/x/sys/cpu"

//go:noescape
func convolveAVX2(dst *complex64, n int, src *complex64, taps *float32, width int, shift, position, step uint64)

func convolve(dst, src []complex64, b *Bank, position, step uint64) {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		convolveAVX2(&dst[0], len(dst), &src[0], &b.taps[0], b.width, uint64(32-b.bits), position, step)
	} else {
		convolveGo(dst, src, b, position, step)
	}
}
