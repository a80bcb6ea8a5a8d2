package ssb

import (
	"cmp"
	"math"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// The search correlates by overlap and save. It transforms span symbols' worth of samples once,
// and then needs only a small transform for each frequency and each PSS.
const (
	span       = 8
	bandBins   = 128 * span
	resolution = 256 // samples in a symbol, as the correlator sees it
	// threshold is the share of a symbol's energy that must fit PSS. Noise passes once in 10^7 places.
	threshold = 0.12
	maxPeaks  = 32
)

// Cell is a block that has been found.
type Cell struct {
	nr.Channel
	PCI int
	// At is the block's position among the samples, and Offset its frequency error in Hz.
	At           int
	Offset       float64
	Power, Noise float64
	// Broadcast is valid if Decoded is true.
	Broadcast
	Decoded bool
	// Skewed says that the phase from one symbol to the next is not that of the frequency at which
	// the radio is taken to be. So Offset is wrong.
	Skewed bool
}

// Searcher looks for the blocks of one numerology.
type Searcher struct {
	*Receiver
	whole, small *dsp.FFT
	templates    [3][]complex64
	// spectrum holds two periods, so that any band is a run.
	spectrum, padded, band, correlation []complex64
	peaks                               []peak
}

type peak struct {
	nr.Channel
	sector, at int
	offset     float64
	fit        float32
}

// NewSearcher makes one for a radio that is tuned to centre.
func NewSearcher(t nr.Timing, centre float64) *Searcher {
	const n = span * resolution
	s := &Searcher{
		Receiver: NewReceiver(t, centre), whole: dsp.NewFFT(span * t.Size()), small: dsp.NewFFT(n),
		spectrum: make([]complex64, 2*span*t.Size()), padded: make([]complex64, span*t.Size()),
		band: make([]complex64, n), correlation: make([]complex64, n),
	}
	// The conjugate of a spectrum, at -f, is the spectrum of the conjugate.
	symbol, spectrum := make([]complex64, n), make([]complex64, n)
	for sector := range s.templates {
		clear(symbol)
		for i, d := range pss(sector) {
			dsp.Tone(spectrum[:resolution], 0, -float64(i+sequenceStart-Subcarriers/2)/resolution)
			for j, v := range spectrum[:resolution] {
				symbol[j] += dsp.Scale(v, d/float32(math.Sqrt(resolution*sequenceLength)))
			}
		}
		s.small.Forward(spectrum, symbol)
		for f := -bandBins / 2; f < bandBins/2; f++ {
			s.templates[sector] = append(s.templates[sector], spectrum[(n-f)%n])
		}
	}
	return s
}

// Search finds the cells on those of the channels that have its numerology, each by its strongest
// block. They are from low to high Hz above their channel. It does not report those that skip names.
func (s *Searcher) Search(samples []complex64, channels []nr.Channel, low, high float64, skip func(nr.Channel, int) bool) (cells []Cell) {
	s.peaks = s.peaks[:0]
	size := s.Size()
	for start := 0; start+Symbols*size < len(samples); start += (span - 1) * size {
		clear(s.padded[copy(s.padded, samples[start:]):])
		if energy := float64(dsp.Energy(s.padded)); !(energy > 0) || math.IsInf(energy, 0) {
			continue
		}
		s.whole.Forward(s.spectrum, s.padded)
		copy(s.spectrum[span*size:], s.spectrum)
		for _, c := range channels {
			if c.Pattern.Numerology() == s.Mu {
				s.correlate(c, start, low, high)
			}
		}
	}
	slices.SortFunc(s.peaks, func(a, b peak) int { return cmp.Compare(b.fit, a.fit) })
	for _, p := range s.peaks[:min(len(s.peaks), maxPeaks)] {
		c, found := s.examine(samples, p, skip)
		switch i := slices.IndexFunc(cells, func(old Cell) bool { return old.PCI == c.PCI && old.Channel == c.Channel }); {
		case !found:
		case i < 0:
			cells = append(cells, c)
		case c.Decoded && (!cells[i].Decoded || c.Power > 1.1*cells[i].Power):
			cells[i] = c
		}
	}
	return cells
}

// correlate notes the best place for each PSS in one stretch. It tries offsets half a subcarrier apart.
func (s *Searcher) correlate(c nr.Channel, start int, low, high float64) {
	const n = span * resolution
	bin, bins := float64(s.Mu.Spacing())/span, len(s.padded)
	var best [3]peak
	var bands [3][]complex64
	for f := math.Round((c.Hz - s.centre + low) / bin); f <= math.Round((c.Hz-s.centre+high)/bin); f += span / 2 {
		band := s.spectrum[((int(f)-bandBins/2)%bins+bins)%bins:][:bandBins]
		for sector, template := range s.templates {
			dsp.MulScale(s.band[:bandBins], band, template, 1)
			s.small.Forward(s.correlation, s.band) // so time runs backwards
			for i, v := range s.correlation[resolution:] {
				if fit := dsp.Norm(v); fit > best[sector].fit {
					best[sector], bands[sector] = peak{c, sector, n - resolution - i, f*bin + s.centre - c.Hz, fit}, band
				}
			}
		}
	}
	for sector, p := range best {
		if p.fit == 0 {
			continue
		}
		copy(s.band, bands[sector])
		s.small.Forward(s.correlation, s.band)
		energy := dsp.Energy(s.correlation[n-p.at-resolution+1:][:resolution-1])
		if p.fit /= energy; p.fit > threshold && energy > 0 {
			p.at = start + p.at*s.Size()/resolution
			s.peaks = append(s.peaks, p)
		}
	}
}

// examine goes on from a peak to the cell's identity, its exact time and frequency, and its MIB.
func (s *Searcher) examine(samples []complex64, p peak, skip func(nr.Channel, int) bool) (c Cell, found bool) {
	c = Cell{Channel: p.Channel, At: p.at}
	inside := func() bool { return c.At >= s.ShortPrefix() && c.At+(Symbols-1)*s.pitch()+s.Size() <= len(samples) }
	if !inside() {
		return c, false
	}
	// PSS against SSS tells the frequency only to within a quarter of a subcarrier, so get nearer first.
	var most float32
	for eighths := -3.0; eighths <= 3; eighths++ {
		offset := p.offset + eighths*float64(s.Mu.Spacing())/8
		s.Listen(c.Hz, offset)
		h := s.throughPSS(samples, c.At, p.sector)
		if fit := coherent(h[:], 18); fit > most {
			most, c.Offset = fit, offset
		}
	}
	s.Listen(c.Hz, c.Offset)
	if c.PCI, found = s.identify(samples, c.At, p.sector); !found || skip(c.Channel, c.PCI) {
		return c, false
	}
	for range 2 {
		m := s.Measure(samples, c.At, c.PCI)
		if !m.Heard() {
			return c, false
		}
		c.At, c.Offset, c.Power, c.Noise = c.At+int(math.Round(m.Delay)), c.Offset+m.Offset, m.Power, m.Noise
		if s.Listen(c.Hz, c.Offset); !inside() {
			return c, false
		}
	}
	c.Skewed = s.skewed(samples, c.At, c.Offset)
	c.Broadcast, c.Decoded = s.Decode(samples, c.At, c.PCI, c.MaxBlocks())
	return c, c.Decoded || c.Power > c.Noise
}

// skewed reports whether the cyclic prefixes are clean, and tell of another frequency error.
func (s *Searcher) skewed(samples []complex64, at int, offset float64) bool {
	var turn complex64
	var energy float32
	for l := range Symbols {
		from := at + l*s.pitch() - s.ShortPrefix()/2
		for i, v := range samples[from:][:s.ShortPrefix()/3] {
			again := samples[from+i+s.Size()]
			turn, energy = turn+dsp.MulConj(again, v), energy+(dsp.Norm(again)+dsp.Norm(v))/2
		}
	}
	turn = dsp.Scale(dsp.MulConj(turn, dsp.Phasor(offset/float64(s.Mu.Spacing()))), 1/energy)
	return dsp.Norm(turn) > 0.98 && math.Abs(dsp.Turns(turn)) > 0.02
}
