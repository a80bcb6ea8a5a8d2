//go:build !amd64 || purego

package dsp

// HasAVX2 reports whether the assembly kernels are in use. Here there are none, so that nothing
// calls the functions below.
const HasAVX2, HasAVX512 = false, false

func mulScaleAVX2(dst, a, b *complex64, n int, c *complex64)                                       {}
func addAVX2(dst, src *complex64, n int)                                                           {}
func demapAVX2(planes *int8, stride, levels int, z *complex64, unit *float32, n int, edge float32) {}
func flipAVX2(soft, signs *int8, n int)                                                            {}
func combineAVX2(dst, src *int8, n int)                                                            {}
func decideAVX2(dst *byte, soft *int8, n int) (zeros uint32)                                       { return 0 }
func firstRadix4AVX2(dst, src, twiddles *complex64, count int)                                     {}
func radix4AVX2(dst, src, twiddles *complex64, count, stride int)                                  {}
func radix3AVX2(dst, src, twiddles *complex64, count, stride int)                                  {}
func radix2AVX2(dst, src, twiddles *complex64, count, stride int)                                  {}
