package uplink

import (
	"errors"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// format is a preamble format, or a pair of which the second is for a slot's last occasion.
type format uint8

const (
	format0 format = iota
	format1
	format2
	format3
	formatA1
	formatA2
	formatA3
	formatB1
	formatB2
	formatB3
	formatB4
	formatC0
	formatC2
	formatA1B1
	formatA2B2
	formatA3B3
)

// formats is TS 38.211 tables 6.3.3.1-1 and 6.3.3.1-2, with DELTA_PREAMBLE of TS 38.321 7.3.
// The prefix is in κ, and for short formats it and the delta are those at 15 kHz.
var formats = [...]struct{ repeats, prefix, delta int }{
	format0: {1, 3168, 0}, format1: {2, 21024, -3}, format2: {4, 4688, -6}, format3: {4, 3168, 0},
	formatA1: {2, 288, 8}, formatA2: {4, 576, 5}, formatA3: {6, 864, 3},
	formatB1: {2, 216, 8}, formatB2: {4, 360, 5}, formatB3: {6, 504, 3}, formatB4: {12, 936, 0},
	formatC0: {1, 1240, 11}, formatC2: {4, 2048, 5},
}

// prachRow is a random access configuration: frames whose number is y modulo x have occasions in
// those subframes, from that symbol on, in so many slots with so many in each.
type prachRow struct {
	format           format
	x, y             int
	subframes        uint16
	symbol           int
	slots, occasions int
}

// cyclicShifts is N_CS for unrestricted sets (TS 38.211 tables 6.3.3.1-5 to 6.3.3.1-7).
var cyclicShifts = [3][16]int{
	{0, 13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419},
	{0, 13, 26, 33, 38, 41, 49, 55, 64, 76, 93, 119, 139, 209, 279, 419},
	{0, 2, 4, 6, 8, 10, 12, 13, 15, 17, 19, 23, 27, 34, 46, 69},
}

// KappaRate is the rate of which κ is the period.
const KappaRate = 30_720_000

// PRACH is a cell's preambles, and when they may be sent.
type PRACH struct {
	row prachRow
	// Mu numbers the occasions' slots and symbols. It is 0 for long preambles.
	Mu nr.Numerology
	// Blocks is the width of an occasion, in the blocks of PUSCH.
	Blocks                 int
	length, spacing, guard int // L_RA, Δf_RA and k-bar
	root, shift            int
}

// NewPRACH takes the values of RACH-ConfigCommon. own is msg1-SubcarrierSpacing, and data PUSCH's.
func NewPRACH(index int, paired bool, own, data nr.Numerology, root, zone int) (*PRACH, error) {
	rows := unpairedPRACH
	if paired {
		rows = pairedPRACH
	}
	if index >= len(rows) {
		return nil, errors.New("its prach-ConfigurationIndex is not in TS 38.211")
	}
	p := &PRACH{row: rows[index], root: root}
	switch { // table 6.3.3.2-1
	case p.row.format < format3:
		p.length, p.spacing, p.Blocks, p.guard, p.shift = 839, 1250, 6>>data, [...]int{7, 1}[data], cyclicShifts[0][zone]
	case p.row.format == format3:
		p.length, p.spacing, p.Blocks, p.guard, p.shift = 839, 5000, 24>>data, [...]int{12, 10}[data], cyclicShifts[1][zone]
	default:
		p.Mu = own
		p.length, p.spacing, p.Blocks, p.guard, p.shift = 139, own.Spacing(), 12<<own>>data, 2, cyclicShifts[2][zone]
	}
	return p, nil
}

func (p *PRACH) long() bool { return p.row.format <= format3 }

// Frames is the configuration period.
func (p *PRACH) Frames() int { return p.row.x }

// Gap is N_gap of TS 38.213 8.1, the symbols that must lie between the downlink and an occasion.
func (p *PRACH) Gap() int {
	if p.long() || p.row.format == formatB4 {
		return 0
	}
	return 2
}

// Occasion is a time for a preamble.
type Occasion struct {
	// Slot and Symbol are where it starts, in PRACH's numerology.
	Slot, Symbol int
	// Start and End are in κ from the start of the frame.
	Start, End int
	// Delta is DELTA_PREAMBLE in dB.
	Delta  int
	prefix int
}

// Occasions is those of a frame, in order (TS 38.211 5.3.2).
func (p *PRACH) Occasions(frame int) (all []Occasion) {
	const half = KappaRate / 2000
	r, timing := p.row, nr.Timing{Mu: p.Mu, Rate: KappaRate}
	for slot := 0; frame%r.x == r.y && slot < p.Mu.SlotsPerFrame(); slot++ {
		if r.subframes>>(slot>>p.Mu)&1 == 0 || p.Mu == 1 && r.slots == 1 && slot%2 == 0 {
			continue
		}
		for i := range max(1, r.occasions) {
			f := r.format
			if f >= formatA1B1 {
				if f -= formatA1B1 - formatA1; i == r.occasions-1 {
					f += formatB1 - formatA1
				}
			}
			duration := formats[f].repeats
			if f == formatC0 || f == formatC2 {
				duration += duration/4 + 1
			}
			o := Occasion{Slot: slot, Symbol: r.symbol + i*duration, Delta: formats[f].delta + 3*int(p.Mu), prefix: formats[f].prefix >> p.Mu}
			o.Start = slot*timing.Slot() + timing.Start(o.Symbol)
			o.End = o.Start + o.prefix + formats[f].repeats*(KappaRate/p.spacing)
			if !p.long() {
				longer := 16 * (nr.CeilDiv(o.End, half) - nr.CeilDiv(o.Start, half))
				o.prefix, o.End = o.prefix+longer, o.End+longer
			}
			all = append(all, o)
		}
	}
	return all
}

// sequence is the root and the cyclic shift of a preamble (TS 38.211 6.3.3.1).
func (p *PRACH) sequence(preamble int) (u, shift int) {
	perRoot := 1
	if p.shift > 0 {
		perRoot = p.length / p.shift
	}
	logical := (p.root + preamble/perRoot) % (p.length - 1)
	if u = logical/2 + 1; p.long() {
		u = int(longRoots[logical/2])
	}
	if logical%2 == 1 {
		u = p.length - u
	}
	return u, preamble % perRoot * p.shift
}

// Preamble is the samples of a preamble, valid until the next call. offset is how far the
// occasion's first PUSCH subcarrier is above the radio's centre, in Hz.
func (t *Transmitter) Preamble(p *PRACH, o Occasion, preamble, rate int, offset, power float64) []complex64 {
	timing, n := nr.Timing{Rate: rate}, rate/p.spacing
	u, shift := p.sequence(preamble)
	t.period = append(t.period[:0], make([]complex64, 2*n)...)
	bins, period, a := t.period[:n], t.period[n:], amplitude(power, p.length)
	// The DFT of a Zadoff-Chu sequence is its conjugate in another order: bin u·m holds term m.
	for m := range p.length {
		k := u * m % p.length
		bins[(n-k)%n] = dsp.Scale(dsp.MulConj(dsp.Phasor(float64(k*shift)/float64(p.length)), zadoffChu(u, m, p.length)), a)
	}
	t.transform(n).Forward(period, bins)

	t.preamble = append(t.preamble[:0], make([]complex64, timing.Kappas(o.End-o.Start))...)
	dsp.Tone(t.preamble, 0, (offset+float64(p.guard*p.spacing))/float64(rate))
	prefix := timing.Kappas(o.prefix)
	for i, v := range t.preamble {
		t.preamble[i] = dsp.Mul(v, period[(i+2*n-prefix)%n])
	}
	return t.preamble
}
