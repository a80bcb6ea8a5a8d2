package dsp

import "math"

// MaxSoft is the magnitude at which Demap clips. A positive soft bit stands for 0.
const MaxSoft = 63

// Demap turns QAM symbols of so many bits (TS 38.211 5.1) into soft bits. Bit b of symbol i goes
// to planes[b*stride+i], which is the order from before the interleaver of TS 38.212 5.4.2.2.
// unit[i] is the real part that the innermost point of the constellation would have in z[i].
func Demap(planes []int8, stride, bits int, z []complex64, unit []float32) {
	if len(z) == 0 {
		return
	}
	_, unit = planes[(bits-1)*stride+len(z)-1], unit[:len(z)]
	n := vectors(len(z), 8)
	if n > 0 {
		demapAVX2(&planes[0], stride, bits/2, &z[0], &unit[0], n, float32(int(1)<<(bits/2-1)))
	}
	demapGo(planes[n:], stride, bits, z[n:], unit[n:])
}

func demapGo(planes []int8, stride, bits int, z []complex64, unit []float32) {
	for i, v := range z {
		re, im, edge := real(v), imag(v), float32(unit[i]*float32(int(1)<<(bits/2-1)))
		for b := 0; b < bits; b += 2 {
			planes[b*stride+i], planes[(b+1)*stride+i] = quantise(re), quantise(im)
			re, im, edge = edge-abs(re), edge-abs(im), float32(edge/2)
		}
	}
}

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

func quantise(x float32) int8 {
	if x < MaxSoft {
		return int8(math.RoundToEven(float64(max(x, -MaxSoft))))
	}
	return MaxSoft // NaN too
}

// Flip multiplies soft bits by signs, which are 1 or -1.
func Flip(soft, signs []int8) {
	signs = signs[:len(soft)]
	n := vectors(len(soft), 32)
	if n > 0 {
		flipAVX2(&soft[0], &signs[0], n)
	}
	flipGo(soft[n:], signs[n:])
}

func flipGo(soft, signs []int8) {
	for i, s := range signs {
		soft[i] *= s
	}
}

// Combine adds soft bits to dst, and saturates.
func Combine(dst, src []int8) {
	dst = dst[:len(src)]
	n := vectors(len(src), 32)
	if n > 0 {
		combineAVX2(&dst[0], &src[0], n)
	}
	combineGo(dst[n:], src[n:])
}

func combineGo(dst, src []int8) {
	for i, s := range src {
		dst[i] = Saturate(int(dst[i]) + int(s))
	}
}

// Saturate is the nearest int8.
func Saturate(x int) int8 { return int8(min(max(x, math.MinInt8), math.MaxInt8)) }

// Decide packs the signs of soft bits into octets, first bit highest. It reports false if any is
// zero, and so decides nothing.
func Decide(dst []byte, soft []int8) bool {
	soft = soft[:8*len(dst)]
	n, sure := vectors(len(soft), 32), true
	if n > 0 {
		sure = decideAVX2(&dst[0], &soft[0], n) == 0
	}
	return decideGo(dst[n/8:], soft[n:]) && sure
}

func decideGo(dst []byte, soft []int8) bool {
	sure := true
	for i := range dst {
		var octet byte
		for _, s := range soft[8*i : 8*i+8] {
			octet, sure = octet<<1|byte(s)>>7, sure && s != 0
		}
		dst[i] = octet
	}
	return sure
}
