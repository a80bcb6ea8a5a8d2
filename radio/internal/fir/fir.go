// Package fir filters complex samples with real taps, at any ratio of rates.
package fir

import "math"

const (
	// Step is how many taps the assembly takes at once. They come in multiples of it.
	Step = 8
	// phaseBits gives 1,024 fractional delays, whose rounding is 60 dB down.
	phaseBits = 10
	// halfWidth is how many samples of the lower rate a Resampler looks each way. With beta it
	// passes 80 % of the band, and keeps 60 dB off what would alias into that.
	halfWidth, beta = 12, 6.0
)

// Bank is a filter for each of 1<<bits fractional delays.
type Bank struct {
	// taps has each one twice, for the real and the imaginary part.
	taps  []float32
	width int
	bits  uint
}

// Fixed is a bank of one filter, which Set fills in. width is a multiple of Step.
func Fixed(width int) *Bank { return &Bank{taps: make([]float32, 2*width), width: width} }

// Set sets tap i of a Fixed bank.
func (b *Bank) Set(i int, tap float32) { b.taps[2*i], b.taps[2*i+1] = tap, tap }

// Apply sets dst[k] to the sum of tap i times src[k+i].
func (b *Bank) Apply(dst, src []complex64) { b.run(dst, src, 0, 1<<32) }

// run is Apply from position on, in steps. Both have 32 bits of fraction, which choose the filter.
func (b *Bank) run(dst, src []complex64, position, step uint64) {
	if len(dst) > 0 {
		_ = src[(position+uint64(len(dst)-1)*step)>>32+uint64(b.width)-1] // the assembly checks nothing
		convolve(dst, src, b, position, step)
	}
}

func convolveGo(dst, src []complex64, b *Bank, position, step uint64) {
	for k := range dst {
		taps := b.taps[int(position&math.MaxUint32>>(32-b.bits))*2*b.width:]
		var re, im float32
		for i, x := range src[position>>32:][:b.width] {
			re, im = re+real(x)*taps[2*i], im+imag(x)*taps[2*i]
		}
		dst[k] = complex(re, im)
		position += step
	}
}

// Sinc is a Kaiser-windowed sinc, x samples from its peak. It is zero from Reach on.
func Sinc(x float64) float64 {
	if math.Abs(x) >= Reach {
		return 0
	} else if x == 0 {
		return 1
	}
	return math.Sin(math.Pi*x) / (math.Pi * x) * bessel(beta*math.Sqrt(1-x*x/(Reach*Reach))) / bessel(beta)
}

// Reach is how far Sinc spreads a sample each way.
const Reach = halfWidth

// bessel is the modified Bessel function of order zero.
func bessel(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-10; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
