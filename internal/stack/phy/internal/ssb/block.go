// Package ssb finds and measures SS/PBCH blocks, and reads their MIB (TS 38.211 7.4.2, 7.4.3).
package ssb

import (
	"math"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/polar"
)

// The size of a block.
const (
	Symbols     = 4
	Subcarriers = 240
)

const (
	sequenceLength = 127
	sequenceStart  = 56 // the first subcarrier of PSS and SSS
	cellGroups     = 336
)

// mSequence is 1-2x(n), twice over, where x(i+7) = x(i+tap) + x(i).
func mSequence(start [7]byte, tap int) (d [2 * sequenceLength]float32) {
	x := start[:]
	for i := range d {
		x, d[i] = append(x, x[i+tap]^x[i]), 1-2*float32(x[i])
	}
	return d
}

var (
	primary    = mSequence([7]byte{0, 1, 1, 0, 1, 1, 1}, 4)
	secondary0 = mSequence([7]byte{1}, 4)
	secondary1 = mSequence([7]byte{1}, 1)
)

func pss(sector int) []float32 { return primary[43*sector:][:sequenceLength] }

// sss is the two sequences whose product is a cell's SSS.
func sss(pci int) (a, b []float32) {
	group := pci / 3
	return secondary0[15*(group/112)+5*(pci%3):][:sequenceLength], secondary1[group%112:][:sequenceLength]
}

// Receiver demodulates the blocks of one numerology. Positions are those of the PSS symbol's body.
type Receiver struct {
	*ofdm.Demodulator
	centre float64
	rows   [Symbols][]complex64

	estimator ofdm.Estimator
	code      *polar.Code
	decoder   polar.Decoder
}

// NewReceiver makes one for a radio that is tuned to centre.
func NewReceiver(t nr.Timing, centre float64) *Receiver {
	r := &Receiver{Demodulator: ofdm.NewDemodulator(t), centre: centre, code: polar.Downlink(payloadBits+24, codedBits)}
	for l := range r.rows {
		r.rows[l] = make([]complex64, t.Size())
	}
	return r
}

// Listen tunes to a block's frequency, at which the signal is too high by offset.
func (r *Receiver) Listen(hz, offset float64) {
	r.Tune(ofdm.Tuning{First: hz - float64(Subcarriers/2*r.Mu.Spacing()), Centre: r.centre, Error: offset})
}

func (r *Receiver) pitch() int { return r.Size() + r.ShortPrefix() }

func (r *Receiver) row(samples []complex64, at, l int) []complex64 {
	r.Symbol(r.rows[l], samples, at+l*r.pitch())
	return r.rows[l][:Subcarriers]
}

type estimates [sequenceLength]complex64

func (r *Receiver) throughPSS(samples []complex64, at, sector int) (h estimates) {
	y := r.row(samples, at, 0)[sequenceStart:]
	for i, d := range pss(sector) {
		h[i] = dsp.Scale(y[i], d)
	}
	return h
}

// delay is how many samples late the symbol is, up to a sixteenth of it either way.
func (r *Receiver) delay(all ...*estimates) float64 {
	const lag = 8
	var sum complex64
	for _, h := range all {
		for i, v := range h[lag:] {
			sum += dsp.MulConj(h[i], v)
		}
	}
	return dsp.Turns(sum) * float64(r.Size()) / lag
}

// coherent is the mean power of the averages of n neighbours.
func coherent(h []complex64, n int) (power float32) {
	groups := len(h) / n
	for ; len(h) >= n; h = h[n:] {
		var sum complex64
		for _, v := range h[:n] {
			sum += v
		}
		power += dsp.Norm(sum)
	}
	return power / float32(n*n*groups)
}

// Measurement is what one block says of the channel.
type Measurement struct {
	// Power and Noise are those of one resource element of SSS, against the radio's full scale.
	Power, Noise float64
	// Delay is in samples, and Offset in Hz. Both are what is left after the receiver's corrections.
	Delay, Offset float64
}

// Heard reports whether the block stands out from the noise. It is false if anything is NaN.
func (m Measurement) Heard() bool {
	return m.Power > m.Noise/8 && !math.IsInf(m.Power, 0) && !math.IsNaN(m.Delay+m.Offset)
}

// Measure measures a cell's block.
func (r *Receiver) Measure(samples []complex64, at, pci int) Measurement {
	first := r.throughPSS(samples, at, pci%3)
	var second estimates
	a, b := sss(pci)
	for i, y := range r.row(samples, at, 2)[sequenceStart:][:sequenceLength] {
		second[i] = dsp.Scale(y, a[i]*b[i])
	}
	const group = 7
	var turn complex64
	for i := 0; i+group <= sequenceLength; i += group {
		var p, s complex64
		for j := i; j < i+group; j++ {
			p, s = p+first[j], s+second[j]
		}
		turn += dsp.MulConj(s, p)
	}
	noise := ofdm.Noise(second[:])
	return Measurement{
		Power: float64(coherent(second[:], group) - noise/group), Noise: float64(noise),
		Delay: r.delay(&first, &second), Offset: dsp.Turns(turn) * float64(r.Rate) / float64(2*r.pitch()),
	}
}

// identify is the cell of a sector whose SSS fits best, if any fits.
func (r *Receiver) identify(samples []complex64, at, sector int) (pci int, found bool) {
	raw := r.throughPSS(samples, at, sector)
	var z estimates
	r.estimator.Estimate(z[:], raw[:], 0, 1, ofdm.Noise(raw[:]))
	for i, y := range r.row(samples, at, 2)[sequenceStart:][:sequenceLength] {
		z[i] = dsp.MulConj(y, z[i])
	}
	var best float32
	for group := range cellGroups {
		a, b := sss(3*group + sector)
		var sum complex64
		for i, v := range z {
			sum += dsp.Scale(v, a[i]*b[i])
		}
		if fit := dsp.Norm(sum); fit > best {
			best, pci = fit, 3*group+sector
		}
	}
	// Noise alone gives the energy on average, and ten times that once in 70 tries.
	return pci, best > 10*dsp.Energy(z[:])
}
