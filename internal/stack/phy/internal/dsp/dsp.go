// Package dsp holds the vector kernels of the physical layer.
//
// Each has a pure-Go twin, which takes over what is left after the last whole vector, does all
// the work where there is no AVX2, and is what the tests compare the assembly with.
package dsp

import "math"

// Mul is a times b. The built-in operator goes by way of float64, and is slower.
func Mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

// MulConj is a times the conjugate of b.
func MulConj(a, b complex64) complex64 {
	return complex(real(a)*real(b)+imag(a)*imag(b), imag(a)*real(b)-real(a)*imag(b))
}

// Scale is a times a real number.
func Scale(a complex64, s float32) complex64 { return complex(real(a)*s, imag(a)*s) }

// Norm is the square of a's magnitude.
func Norm(a complex64) float32 { return real(a)*real(a) + imag(a)*imag(a) }

// Phasor is the unit number at an angle given in turns.
func Phasor(turns float64) complex64 {
	sin, cos := math.Sincos(2 * math.Pi * (turns - math.Floor(turns)))
	return complex(float32(cos), float32(sin))
}

// Turns is a's angle, from -1/2 to 1/2.
func Turns(a complex64) float64 {
	return math.Atan2(float64(imag(a)), float64(real(a))) / (2 * math.Pi)
}

// Tone fills dst with a phasor that starts at one angle and moves on by another, both in turns.
func Tone(dst []complex64, start, step float64) {
	sin, cos := math.Sincos(2 * math.Pi * start)
	z := complex(cos, sin)
	sin, cos = math.Sincos(2 * math.Pi * step)
	for i := range dst {
		dst[i] = complex64(z)
		z *= complex(cos, sin)
	}
}

// Energy is the sum of the squared magnitudes.
func Energy(x []complex64) (sum float32) {
	for _, v := range x {
		sum += Norm(v)
	}
	return sum
}

// Decibels is a ratio of powers in dB.
func Decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

// FromDecibels is the ratio of powers that so many dB stand for.
func FromDecibels(dB float64) float64 { return math.Pow(10, dB/10) }

// vectors is how many of n elements the assembly takes, if it works on width at a time.
func vectors(n, width int) int {
	if !HasAVX2 {
		return 0
	}
	return n &^ (width - 1)
}

// MulScale sets dst[i] to a[i]·b[i]·c. It mixes, and it equalises.
func MulScale(dst, a, b []complex64, c complex64) {
	a, b = a[:len(dst)], b[:len(dst)]
	n := vectors(len(dst), 4)
	if n > 0 {
		mulScaleAVX2(&dst[0], &a[0], &b[0], n, &c)
	}
	mulScaleGo(dst[n:], a[n:], b[n:], c)
}

func mulScaleGo(dst, a, b []complex64, c complex64) {
	for i := range dst {
		dst[i] = Mul(Mul(a[i], b[i]), c)
	}
}

// Add adds src to dst.
func Add(dst, src []complex64) {
	dst = dst[:len(src)]
	n := vectors(len(src), 4)
	if n > 0 {
		addAVX2(&dst[0], &src[0], n)
	}
	addGo(dst[n:], src[n:])
}

func addGo(dst, src []complex64) {
	for i, v := range src {
		dst[i] += v
	}
}
