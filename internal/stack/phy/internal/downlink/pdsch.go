package downlink

import (
	"math"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ldpc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
)

const (
	maxSubcarriers = nr.MaxBlocks * nr.Subcarriers
	// WholeBlock is a mask of all twelve subcarriers.
	WholeBlock = 1<<nr.Subcarriers - 1
	// A soft bit counts in quarters of a natural log, until the weakest bit of a clean symbol reaches strongest.
	softPerNat, strongest = 4, 20
)

// Hole is resource elements that PDSCH is matched around (TS 38.214 5.1.4).
type Hole struct {
	Symbols nr.SymbolSet
	Blocks  nr.Span
	// Masks is the subcarriers that it takes of even blocks, and of odd ones.
	Masks [2]uint16
}

// Data receives PDSCH.
type Data struct {
	// Tap, if set, is shown the symbols.
	Tap *Tap

	estimator ofdm.Estimator
	decoder   ldpc.Decoder
	runs      []nr.Span
	raw       [4][maxSubcarriers / 2]complex64 // for each DM-RS symbol
	// weights and units are by the place in the allocation. A weight equalises, and scales to soft bits.
	weights, equalised [maxSubcarriers]complex64
	units, kept        [maxSubcarriers]float32
	planes             []int8
}

// Scrambling keeps a scrambling sequence as planes of signs. PDSCH's is the same in each slot.
type Scrambling struct {
	init   uint32
	planes [4][]int8 // for each modulation
}

func (s *Scrambling) signs(init uint32, width, symbols int) (planes []int8, stride int) {
	if init != s.init {
		s.init = init
		for i := range s.planes {
			s.planes[i] = s.planes[i][:0]
		}
	}
	kept := &s.planes[width/2-1]
	if len(*kept) < width*symbols {
		stride = 1 << nr.CeilLog2(symbols)
		planes = slices.Grow((*kept)[:0], width*stride)[:width*stride]
		sequence := nr.NewGold(init)
		for i := range stride {
			word := sequence.Next(width)
			for b := range width {
				planes[b*stride+i] = 1 - 2*int8(word>>b&1)
			}
		}
		*kept = planes
	}
	return *kept, len(*kept) / width
}

// Decode adds a transmission to a soft buffer, and returns the transport block if it is now whole.
// The allocation must lie within the grid, and have its pilots within it.
func (d *Data) Decode(g *ofdm.Grid, s *nr.Shared, holes []Hole, scrambling *Scrambling, soft *ldpc.Soft) []byte {
	d.runs = d.runs[:0]
	for _, b := range s.Blocks {
		if last := len(d.runs) - 1; last >= 0 && d.runs[last].End() == b {
			d.runs[last].Count++
		} else {
			d.runs = append(d.runs, nr.Span{Start: b, Count: 1})
		}
	}
	drift, usable := d.estimate(g, s)
	if !usable {
		return nil
	}

	width, n := s.MCS.Bits, len(s.Blocks)*nr.Subcarriers
	stride, symbols := n*s.Time.Count, 0
	d.planes = slices.Grow(d.planes[:0], width*stride)[:width*stride]
	for l := s.Time.Start; l < s.Time.Start+s.Time.Count; l++ {
		var taken uint16
		if s.Pilots.Symbols.Has(l) {
			if taken = 0x555; s.Pilots.Groups == 2 {
				continue
			}
		}
		row, turn, at := g.Row(l), dsp.Phasor(-drift*float64(l-s.Pilots.Symbols.First())), 0
		for _, r := range d.runs {
			dsp.MulScale(d.equalised[at:][:r.Count*nr.Subcarriers], row[r.Start*nr.Subcarriers:], d.weights[at:], turn)
			at += r.Count * nr.Subcarriers
		}
		z, units := d.equalised[:n], d.units[:n]
		if taken != 0 || slices.ContainsFunc(holes, func(h Hole) bool { return h.Symbols.Has(l) }) {
			kept := d.squeeze(s.Blocks, l, taken, holes)
			z, units = z[:kept], d.kept[:kept]
		}
		if d.Tap != nil {
			d.Tap.take(width, z, units)
		}
		dsp.Demap(d.planes[symbols:], stride, width, z, units)
		symbols += len(z)
	}
	signs, pitch := scrambling.signs(s.Scrambling, width, symbols)
	for b := range width {
		dsp.Flip(d.planes[b*stride:][:symbols], signs[b*pitch:])
	}
	return d.decoder.Decode(soft, d.planes, stride, symbols, width, s.RV)
}

// squeeze closes up the elements of a symbol that carry no data, and returns how many are left.
func (d *Data) squeeze(blocks []int, l int, taken uint16, holes []Hole) (n int) {
	for i, b := range blocks {
		mask := taken
		for _, h := range holes {
			if h.Symbols.Has(l) && b >= h.Blocks.Start && b < h.Blocks.End() {
				mask |= h.Masks[b&1]
			}
		}
		for k := i * nr.Subcarriers; k < (i+1)*nr.Subcarriers; k, mask = k+1, mask>>1 {
			d.equalised[n], d.kept[n] = d.equalised[k], d.units[k]
			n += int(^mask & 1)
		}
	}
	return n
}

// estimate sets the weights and units. It takes the channel to be the same throughout the slot,
// but for a common phase that drifts by so many turns a symbol.
func (d *Data) estimate(g *ofdm.Grid, s *nr.Shared) (drift float64, usable bool) {
	p, n := &s.Pilots, len(s.Blocks)*nr.Subcarriers/2
	var places [len(d.raw)]int
	count := 0
	for l := range nr.Symbols {
		if p.Symbols.Has(l) {
			d.readPilots(d.raw[count][:n], g, p, l)
			places[count] = l
			count++
		}
	}
	for i := 1; i < count; i++ {
		var turn complex64
		for k, v := range d.raw[i][:n] {
			turn += dsp.MulConj(v, d.raw[i-1][k])
		}
		drift += dsp.Turns(turn) / float64(places[count-1]-places[0])
	}
	raw := d.raw[0][:n]
	for i := 1; i < count; i++ {
		back := dsp.Phasor(-drift * float64(places[i]-places[0]))
		for k, v := range d.raw[i][:n] {
			raw[k] += dsp.Mul(v, back)
		}
	}

	var noise float32
	for at, i := 0, 0; i < len(d.runs); at, i = at+6*d.runs[i].Count, i+1 {
		noise += ofdm.Noise(raw[at:][:6*d.runs[i].Count]) * float32(6*d.runs[i].Count) / float32(n)
	}
	for at, i := 0, 0; i < len(d.runs); at, i = at+6*d.runs[i].Count, i+1 {
		d.estimator.Estimate(d.weights[2*at:][:12*d.runs[i].Count], raw[at:][:6*d.runs[i].Count], p.Comb(), 2, noise)
	}

	// The estimates are gain times the channel that data sees: they are a sum, and pilots that
	// share their symbol with no data have twice the power.
	h := d.weights[:2*n]
	gain, unit := float32(count)*float32(math.Sqrt(float64(p.Groups))), nr.Unit(s.MCS.Bits)
	power := dsp.Energy(h) / float32(len(h))
	if !(power > 0) || math.IsInf(float64(power), 0) {
		return 0, false
	}
	snr := power / (gain * gain) / (noise / float32(count))
	scale := min(softPerNat*4*unit*unit*snr, strongest) / power
	toWeight := scale * gain / unit
	for k, v := range h {
		d.units[k], h[k] = scale*dsp.Norm(v), complex(real(v)*toWeight, -imag(v)*toWeight)
	}
	return drift, true
}

// readPilots divides a symbol's pilots by what was sent (TS 38.211 7.4.1.1).
func (d *Data) readPilots(raw []complex64, g *ofdm.Grid, p *nr.Pilots, l int) {
	start := nr.PilotSequence(g.Slot, l, p.ID, p.SCID)
	sequence, next, row := start, p.Origin, g.Row(l)
	for _, r := range d.runs {
		if r.Start < next {
			sequence, next = start, p.Origin
		}
		sequence.Skip(12 * (r.Start - next))
		out, y := raw[:6*r.Count], row[r.Start*nr.Subcarriers+p.Comb():]
		sequence.QPSK(out)
		for i, sent := range out {
			out[i] = dsp.MulConj(y[2*i], sent)
		}
		for i := 1; p.Port%2 == 1 && i < len(out); i += 2 {
			out[i] = -out[i]
		}
		raw, next = raw[len(out):], r.End()
	}
}
