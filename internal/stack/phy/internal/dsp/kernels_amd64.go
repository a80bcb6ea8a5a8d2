//go:build !purego

package dsp

import "golang.org/x/sys/cpu"

// HasAVX2 reports whether the assembly kernels are in use.
var HasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA && cpu.X86.HasPCLMULQDQ

// HasAVX512 reports whether the LDPC decoder's wider kernel is.
var HasAVX512 = HasAVX2 && cpu.X86.HasAVX512BW

//go:noescape
func mulScaleAVX2(dst, a, b *complex64, n int, c *complex64)

//go:noescape
func addAVX2(dst, src *complex64, n int)

//go:noescape
func demapAVX2(planes *int8, stride, levels int, z *complex64, unit *float32, n int, edge float32)

//go:noescape
func flipAVX2(soft, signs *int8, n int)

//go:noescape
func combineAVX2(dst, src *int8, n int)

//go:noescape
func decideAVX2(dst *byte, soft *int8, n int) (zeros uint32)

//go:noescape
func firstRadix4AVX2(dst, src, twiddles *complex64, count int)

//go:noescape
func radix4AVX2(dst, src, twiddles *complex64, count, stride int)

//go:noescape
func radix3AVX2(dst, src, twiddles *complex64, count, stride int)

//go:noescape
func radix2AVX2(dst, src, twiddles *complex64, count, stride int)
