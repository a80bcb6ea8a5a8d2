package downlink

import (
	"math"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/crc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/polar"
)

const (
	// MaxDCI is the most bits that a DCI may have here.
	MaxDCI     = 64
	crcBits    = 24
	bitsPerREG = 18
	// cleanEnough is the coherence of the pilots, that of some 13 dB, from which a list gains nothing.
	cleanEnough = 0.95
)

// Control receives PDCCH. It keeps what it has worked out in a slot, so that UEs share the work.
type Control struct {
	grid *ofdm.Grid
	// floor is the power of a resource element below which it is taken to be empty.
	floor     float32
	occasions []occasion
	attempts  []attempt
	codes     map[[2]int]*polar.Code
	decoder   polar.Decoder
	sequence  [3 * nr.MaxBlocks]complex64
	soft      [maxREGs * bitsPerREG]float32
}

// occasion is a CORESET at one symbol, with what its pilots say of each block.
type occasion struct {
	coreset Coreset
	symbol  int
	sums    [nr.MaxBlocks]complex64
	energy  [nr.MaxBlocks]float32
}

type attemptKey struct {
	occasion, size int
	Candidate
	scrambling uint32
}

// attempt is the payloads that a candidate may hold, each with the RNTI for which its CRC holds.
type attempt struct {
	attemptKey
	count    int
	payloads [2]uint64
	rntis    [2]uint16
}

// Load moves on to the grid's slot. power is what a resource element of the cell's SSS has.
func (c *Control) Load(g *ofdm.Grid, power float64) {
	c.grid, c.floor, c.occasions, c.attempts = g, float32(power/32), c.occasions[:0], c.attempts[:0]
}

// Decode returns the DCI of size bits that a candidate has for an RNTI. Its last bit is the lowest.
func (c *Control) Decode(s *SearchSpace, k Candidate, size int, rnti uint16) (payload uint64, found bool) {
	key := attemptKey{c.occasion(&s.Coreset, k.Symbol), size, k, uint32(s.Coreset.ScramblingID)}
	if !s.Common && s.Coreset.Scrambled {
		key.scrambling += uint32(rnti) << 16
	}
	i := 0
	for i < len(c.attempts) && c.attempts[i].attemptKey != key {
		i++
	}
	if i == len(c.attempts) {
		c.attempts = append(c.attempts, attempt{attemptKey: key})
		c.try(&c.attempts[i])
	}
	a := &c.attempts[i]
	for j := range a.count {
		if a.rntis[j] == rnti {
			return a.payloads[j], true
		}
	}
	return 0, false
}

func (c *Control) occasion(set *Coreset, symbol int) int {
	for i := range c.occasions {
		if o := &c.occasions[i]; o.symbol == symbol && o.coreset == *set {
			return i
		}
	}
	c.occasions = append(c.occasions, occasion{coreset: *set, symbol: symbol})
	o, extent := &c.occasions[len(c.occasions)-1], set.Extent()
	for l := symbol; l < symbol+set.Symbols; l++ {
		row := c.grid.Row(l)[extent.Start*nr.Subcarriers:]
		var total float32
		for i := range extent.Count {
			y := row[i*nr.Subcarriers:][:nr.Subcarriers]
			energy := dsp.Norm(y[1]) + dsp.Norm(y[5]) + dsp.Norm(y[9])
			o.energy[i], total = o.energy[i]+energy, total+energy
		}
		if total < c.floor {
			continue
		}
		sequence := nr.PilotSequence(c.grid.Slot, l, set.ScramblingID, 0)
		sequence.Skip(6 * (extent.Start - set.Origin))
		sequence.QPSK(c.sequence[:3*extent.Count])
		for i := range extent.Count {
			y, r := row[i*nr.Subcarriers:][:nr.Subcarriers], c.sequence[3*i:][:3]
			o.sums[i] += dsp.MulConj(y[1], r[0]) + dsp.MulConj(y[5], r[1]) + dsp.MulConj(y[9], r[2])
		}
	}
	return len(c.occasions) - 1
}

// coherence is the share of the pilots' energy that fits one channel value for each bundle, or
// zero if that is no more than noise would give.
func (o *occasion) coherence(blocks []int, floor float32) float32 {
	set := &o.coreset
	first, width, pilots := set.Extent().Start, set.Bundle/set.Symbols, float32(3*set.Bundle)
	var fit, energy float32
	for i := 0; i < len(blocks); i += width {
		var sum complex64
		for _, b := range blocks[i : i+width] {
			sum, energy = sum+o.sums[b-first], energy+o.energy[b-first]
		}
		fit += dsp.Norm(sum)
	}
	bundles := float32(len(blocks) / width)
	if energy > floor*pilots*bundles && fit > energy*(1+2.5/float32(math.Sqrt(float64(bundles)))) {
		return fit / (pilots * energy)
	}
	return 0
}

func (c *Control) try(a *attempt) {
	o, k, e := &c.occasions[a.occasion], a.size+crcBits, a.Size*regsPerCCE*bitsPerREG
	var room [maxREGs]int
	blocks := o.coreset.blocks(room[:0], a.Candidate)
	coherence := o.coherence(blocks, c.floor)
	if coherence == 0 || k > e {
		return
	}
	c.demodulate(o, blocks, a.scrambling)

	code := c.codes[[2]int{k, e}]
	if code == nil {
		if code = polar.Downlink(k, e); c.codes == nil {
			c.codes = map[[2]int]*polar.Code{}
		}
		c.codes[[2]int{k, e}] = code
	}
	list := polar.MaxList
	if coherence > cleanEnough {
		list = 1
	}
	var bits [MaxDCI + crcBits]byte
	for path := range c.decoder.Decode(code, c.soft[:e], list) {
		c.decoder.Payload(bits[:k], path)
		mask := crc.CRC24C.Bits(crcBits, bits[:a.size]) ^ uint32(pack(bits[a.size:k]))
		if mask <= math.MaxUint16 && a.count < len(a.rntis) {
			a.payloads[a.count], a.rntis[a.count] = pack(bits[:a.size]), uint16(mask)
			a.count++
		}
	}
}

func pack(bits []byte) (v uint64) {
	for _, b := range bits {
		v = v<<1 | uint64(b)
	}
	return v
}

// demodulate takes each block's channel from its own pilots and its neighbours' in the bundle.
func (c *Control) demodulate(o *occasion, blocks []int, init uint32) {
	set := &o.coreset
	first, width := set.Extent().Start, set.Bundle/set.Symbols
	var h [maxREGs]complex64
	for i, b := range blocks {
		low, high := min(i%width, 2), min(width-1-i%width, 2)
		for _, sum := range o.sums[b-first-low : b-first+high+1] {
			h[i] += dsp.Scale(sum, 1/float32(low+high+1))
		}
	}
	scrambling, soft := nr.NewGold(init), c.soft[:0]
	for l := o.symbol; l < o.symbol+set.Symbols; l++ {
		row := c.grid.Row(l)
		for i, b := range blocks {
			word := scrambling.Next(bitsPerREG)
			for k, y := range row[b*nr.Subcarriers:][:nr.Subcarriers] {
				if k%4 != 1 {
					z := dsp.MulConj(y, h[i])
					soft, word = append(soft, real(z)*(1-2*float32(word&1)), imag(z)*(1-float32(word&2))), word>>2
				}
			}
		}
	}
}
