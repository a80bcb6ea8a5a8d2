// Package ofdm goes between samples and resource elements (TS 38.211 5.3 and 5.4), and estimates
// the channel. A resource element has the power that it adds to the samples.
package ofdm

import (
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// Tuning is where a grid is, in Hz.
type Tuning struct {
	// First is the frequency of its first subcarrier, and Centre that of the radio.
	First, Centre float64
	// Error is how much higher than that the signal is.
	Error float64
}

// mixer is what both directions share.
type mixer struct {
	nr.Timing
	tuning Tuning
	fft    *dsp.FFT
	// tone moves the first subcarrier to or from bin 0. It starts a whole symbol before the body.
	tone []complex64
}

func newMixer(t nr.Timing) mixer {
	return mixer{Timing: t, fft: dsp.NewFFT(t.Size()), tone: make([]complex64, 2*t.Size())}
}

func (m *mixer) tune(t Tuning, sign float64) {
	if t != m.tuning {
		m.tuning = t
		step := sign * (t.First - t.Centre + t.Error) / float64(m.Rate)
		dsp.Tone(m.tone, -step*float64(m.Size()), step)
	}
}

// carrierPhase is how far the radio's oscillator has turned by a sample. Each symbol starts its
// body at phase zero on the air, so this is all that differs from one to the next.
func (m *mixer) carrierPhase(sample int) float64 {
	return (m.tuning.Centre - m.tuning.Error) * float64(sample) / float64(m.Rate)
}

// Demodulator turns symbols into subcarriers.
type Demodulator struct {
	mixer
	mixed []complex64
}

// NewDemodulator makes one that is yet to be tuned.
func NewDemodulator(t nr.Timing) *Demodulator {
	return &Demodulator{newMixer(t), make([]complex64, t.Size())}
}

// Tune sets where the subcarriers are.
func (d *Demodulator) Tune(t Tuning) { d.tune(t, -1) }

// Symbol demodulates the symbol whose body starts at samples[body]. dst gets Size subcarriers.
// The window starts inside the cyclic prefix, to allow for early paths.
func (d *Demodulator) Symbol(dst, samples []complex64, body int) {
	n, early := d.Size(), d.ShortPrefix()/3
	c := dsp.Scale(dsp.Phasor(d.carrierPhase(body)), 1/float32(n))
	dsp.MulScale(d.mixed[:n-early], samples[body:], d.tone[n:], c)
	dsp.MulScale(d.mixed[n-early:], samples[body-early:], d.tone[n-early:], c)
	d.fft.Forward(dst, d.mixed)
}

// Grid is one slot's resource elements. A symbol is demodulated when it is first asked for.
type Grid struct {
	*Demodulator
	// Blocks is the common resource blocks that it holds.
	Blocks nr.Span
	// Slot is the slot's number in its frame.
	Slot int

	samples []complex64
	rows    [nr.Symbols][]complex64
	ready   nr.SymbolSet
}

// NewGrid makes a grid for blocks that fit in the sampled band.
func NewGrid(t nr.Timing, blocks nr.Span) *Grid {
	g := &Grid{Demodulator: NewDemodulator(t), Blocks: blocks}
	for l := range g.rows {
		g.rows[l] = make([]complex64, blocks.Start*nr.Subcarriers+t.Size())
	}
	return g
}

// Load moves on to another slot.
func (g *Grid) Load(slot int, samples []complex64) { g.Slot, g.samples, g.ready = slot, samples, 0 }

// Row is symbol l, from the first subcarrier of common resource block 0.
func (g *Grid) Row(l int) []complex64 {
	if !g.ready.Has(l) {
		g.ready |= 1 << l
		g.Symbol(g.rows[l][g.Blocks.Start*nr.Subcarriers:], g.samples, g.Body(l))
	}
	return g.rows[l]
}

// Modulator adds symbols to a slot's samples.
type Modulator struct {
	mixer
	// Slot is the slot's number in its frame.
	Slot int

	first             int // the subcarrier at Tuning.First, counted from point A
	samples           []complex64
	bins, body, mixed []complex64
}

// NewModulator makes one whose tuning is that of a common resource block.
func NewModulator(t nr.Timing, firstBlock int) *Modulator {
	n := t.Size()
	return &Modulator{
		mixer: newMixer(t), first: firstBlock * nr.Subcarriers,
		bins: make([]complex64, n), body: make([]complex64, n), mixed: make([]complex64, n),
	}
}

// Tune sets where the subcarriers are.
func (m *Modulator) Tune(t Tuning) { m.tune(t, 1) }

// Load moves on to another slot.
func (m *Modulator) Load(slot int, samples []complex64) { m.Slot, m.samples = slot, samples }

// Emit adds symbol l, with elements from subcarrier k on, which is counted from point A.
func (m *Modulator) Emit(l, k int, elements []complex64, amplitude float32) {
	n := m.Size()
	place := (n - (k - m.first)) % n
	for _, e := range elements {
		if m.bins[place] = e; place == 0 {
			place = n
		}
		place--
	}
	m.fft.Forward(m.body, m.bins)
	clear(m.bins)

	start, body := m.Start(l), m.Body(l)
	prefix, c := body-start, dsp.Scale(dsp.Phasor(-m.carrierPhase(body)), amplitude)
	dsp.MulScale(m.mixed[:prefix], m.body[n-prefix:], m.tone[n-prefix:], c)
	dsp.Add(m.samples[start:], m.mixed[:prefix])
	dsp.MulScale(m.mixed, m.body, m.tone[n:], c)
	dsp.Add(m.samples[body:], m.mixed)
}
