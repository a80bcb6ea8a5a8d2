//go:build !amd64 || purego

package fir

func convolve(dst, src []complex64, b *Bank, position, step uint64) {
	convolveGo(dst, src, b, position, step)
}
