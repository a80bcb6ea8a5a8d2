package radio

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/ueemu/ueemu/internal/entropy"
)

const (
	// The signal's level is taken from the strongest stretch of its first listenTime seconds, which hold an SSB.
	stretchLength, listenTime = 1024, 0.025
	bins                      = 128
	// noiseLength is how many normal values are drawn. They are used over again, from random places.
	noiseLength = 1 << 18
)

// noise is the receiver's noise and DC offset. It adds neither until it has learned the signal's level.
type noise struct {
	snr, dc *float64
	random  *entropy.Source
	// toListen counts the samples that are left to be looked at.
	toListen           int
	stretch, strongest []complex64
	power              float64

	values []complex64
	offset complex64
}

func newNoise(c Channel, rate float64, random *entropy.Source) *noise {
	return &noise{snr: c.SNR, dc: c.DC, random: random, toListen: int(listenTime * rate)}
}

func (n *noise) add(samples []complex64) {
	switch {
	case n.snr == nil && n.dc == nil:
	case n.toListen > 0:
		n.listen(samples)
	default:
		for chunk := range slices.Chunk(samples, stretchLength) {
			values := n.values[n.random.Int64N(noiseLength-stretchLength):][:len(chunk)]
			for i := range chunk {
				chunk[i] += values[i] + n.offset
			}
		}
	}
}

func (n *noise) listen(samples []complex64) {
	for _, x := range samples {
		if n.stretch = append(n.stretch, x); len(n.stretch) < stretchLength {
			continue
		}
		var power float64
		for _, x := range n.stretch {
			power += float64(real(x)*real(x)+imag(x)*imag(x)) / stretchLength
		}
		if power > n.power && !math.IsInf(power, 0) {
			n.power, n.strongest = power, append(n.strongest[:0], n.stretch...)
		}
		n.stretch = n.stretch[:0]
	}
	if n.power == 0 {
		return
	}
	if n.toListen -= len(samples); n.toListen > 0 {
		return
	}
	n.values = make([]complex64, noiseLength)
	if n.snr != nil {
		deviation := math.Sqrt(density(n.strongest) / math.Pow(10, *n.snr/10) / 2)
		for i := range n.values {
			n.values[i] = complex64(cmplx.Rect(deviation*math.Sqrt(-2*math.Log(1-n.random.Float64())), 2*math.Pi*n.random.Float64()))
		}
	}
	if n.dc != nil {
		n.offset = complex64(cmplx.Rect(math.Sqrt(n.power*math.Pow(10, *n.dc/10)), math.Pi/4))
	}
}

// density is the power that samples would have if their occupied part filled the band.
func density(samples []complex64) float64 {
	var spectrum [bins]float64
	for k := range spectrum {
		for segment := range slices.Chunk(samples, bins) {
			var sum complex128
			for i, x := range segment {
				sum += complex128(x) * cmplx.Rect(1, -2*math.Pi*float64(i*k)/bins)
			}
			spectrum[k] += (real(sum)*real(sum) + imag(sum)*imag(sum)) / float64(len(samples))
		}
	}
	// Occupied is what lies within 10 dB of the highest.
	var total, count float64
	for _, p := range spectrum {
		if p > slices.Max(spectrum[:])/10 {
			total, count = total+p, count+1
		}
	}
	return total / count
}
