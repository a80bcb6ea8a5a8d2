package radio

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/radio/internal/fir"
)

// tdlA is the simplified TDL-A of TS 38.101-4 table B.2.1.1-2: each path's delay in nanoseconds,
// at a spread of 30, and its power in dB.
var tdlA = [...]struct{ delay, power float64 }{
	{0, -15.5}, {10, 0}, {15, -5.1}, {20, -5.1}, {25, -9.6}, {50, -8.2},
	{65, -13.1}, {75, -11.5}, {105, -11}, {135, -16.2}, {150, -16.6}, {290, -26.2},
}

const (
	// rays is how many waves from random directions make one path's Rayleigh fading.
	rays = 16
	// steadyFor is how many samples go by before the paths are worked out again.
	steadyFor = 2048
)

// multipath is one direction's paths. It delays the first by fir.Reach samples, so that it can
// place them all between samples.
type multipath struct {
	paths [len(tdlA)]path
	// re and im are the parts of the filter, newest sample last. It holds for the stretch of that number.
	re, im  *fir.Bank
	stretch int64
	fades   bool
	// held is the input that the filter still reaches, which ends at the time end.
	held          []complex64
	end           int64
	width         int
	echoes, other []complex64
}

type path struct {
	// shape is its share of each tap.
	shape []float64
	rays  [rays]struct{ phase, turn float64 } // in radians, and radians a sample
}

func newMultipath(c Channel, rate float64, random *entropy.Source) *multipath {
	perNanosecond := c.Spread.Seconds() * rate / 30
	width := (int(tdlA[len(tdlA)-1].delay*perNanosecond) + 2*fir.Reach + fir.Step) / fir.Step * fir.Step
	m := &multipath{re: fir.Fixed(width), im: fir.Fixed(width), stretch: -1, fades: c.Doppler != 0, width: width, held: make([]complex64, width-1)}
	var total float64
	for _, p := range tdlA {
		total += math.Pow(10, p.power/10)
	}
	for i, p := range tdlA {
		for tap := range width {
			m.paths[i].shape = append(m.paths[i].shape, math.Sqrt(math.Pow(10, p.power/10)/total/rays)*fir.Sinc(float64(width-1-tap-fir.Reach)-p.delay*perNanosecond))
		}
		for r := range m.paths[i].rays {
			ray := &m.paths[i].rays[r]
			ray.phase, ray.turn = 2*math.Pi*random.Float64(), 2*math.Pi*c.Doppler/rate*math.Cos(2*math.Pi*random.Float64())
		}
	}
	return m
}

func (m *multipath) fade(stretch int64) {
	if m.stretch == stretch || m.stretch >= 0 && !m.fades {
		return
	}
	m.stretch = stretch
	var gains [len(tdlA)]complex128
	for i := range m.paths {
		for _, ray := range &m.paths[i].rays {
			gains[i] += cmplx.Rect(1, ray.phase+ray.turn*float64(stretch*steadyFor))
		}
	}
	for tap := range m.width {
		var re, im float64
		for i, g := range gains {
			re, im = re+real(g)*m.paths[i].shape[tap], im+imag(g)*m.paths[i].shape[tap]
		}
		m.re.Set(tap, float32(re))
		m.im.Set(tap, float32(im))
	}
}

// filter passes samples that start at a time through the paths, in place.
func (m *multipath) filter(samples []complex64, at int64) {
	for m.end = at + int64(len(samples)); len(samples) > 0; {
		n := min(len(samples), int(steadyFor-at%steadyFor))
		m.fade(at / steadyFor)
		m.held, m.other = append(m.held, samples[:n]...), slices.Grow(m.other[:0], n)[:n]
		m.re.Apply(samples[:n], m.held)
		m.im.Apply(m.other, m.held)
		for i, x := range m.other {
			samples[i] += complex(-imag(x), real(x))
		}
		m.held = m.held[:copy(m.held, m.held[n:])]
		samples, at = samples[n:], at+int64(n)
	}
}

// ringOut returns what the last samples still give before a time, and from when.
func (m *multipath) ringOut(until int64) (from int64, echoes []complex64) {
	from = m.end
	if n := int(min(until-from, int64(m.width))); n > 0 && slices.ContainsFunc(m.held, func(x complex64) bool { return x != 0 }) {
		m.echoes = slices.Grow(m.echoes[:0], n)[:n]
		clear(m.echoes)
		m.filter(m.echoes, from)
		return from, m.echoes
	}
	return from, nil
}
