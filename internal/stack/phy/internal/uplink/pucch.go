package uplink

import (
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
)

// Resource is a PUCCH resource of format 0, 1 or 2 (TS 38.213 9.2.1).
type Resource struct {
	Format         int
	Start, Symbols int
	// Hops is the first common resource block of each hop. Without Hopping only the first counts.
	Hops    [2]int
	Hopping bool
	Blocks  int
	// Shift is the initial cyclic shift, and Cover the orthogonal cover code.
	Shift, Cover int
}

// SymbolSet is the symbols that it takes.
func (r *Resource) SymbolSet() nr.SymbolSet { return nr.SymbolRange(r.Start, r.Symbols) }

// hop is which hop the resource's symbol i is in, and that hop's symbols.
func (r *Resource) hop(i int) (hop, first, end int) {
	switch {
	case !r.Hopping:
		return 0, 0, r.Symbols
	case i < r.Symbols/2:
		return 0, 0, r.Symbols / 2
	}
	return 1, r.Symbols / 2, r.Symbols
}

// Sequences is what PUCCH's sequences start from.
type Sequences struct {
	HoppingID    int
	GroupHopping bool
	// DataID and PilotID are for format 2.
	DataID, PilotID int
}

// PUCCH is one transmission.
type PUCCH struct {
	Resource
	Sequences
	RNTI uint16
	// Bits is at most two in formats 0 and 1, where none stands for a scheduling request alone.
	Bits Bits
	// Request adds a scheduling request to format 0's bits.
	Request bool
}

// PUCCH adds a transmission to the modulator's slot.
func (t *Transmitter) PUCCH(m *ofdm.Modulator, p *PUCCH, power float64) {
	a := amplitude(power, p.Blocks*nr.Subcarriers)
	if p.Format == 2 {
		t.format2(m, p, a)
		return
	}
	shifts := nr.NewGold(uint32(p.HoppingID))
	shifts.Skip(8 * (nr.Symbols*m.Slot + p.Start))
	for i := range p.Symbols {
		hop, first, end := p.hop(i)
		shift, factor := p.Shift+int(shifts.Next(8)), complex64(1)
		if p.Format == 0 {
			shift += p.format0Shift()
		} else {
			factor = p.format1Factor(i, first, end)
		}
		row := t.row[:nr.Subcarriers]
		lowPAPR(row, p.group(m.Slot, hop))
		dsp.Tone(t.spare[:len(row)], 0, float64(shift%12)/12)
		dsp.MulScale(row, row, t.spare[:], factor)
		m.Emit(p.Start+i, p.Hops[hop]*nr.Subcarriers, row, a)
	}
}

// group is u of TS 38.211 6.3.2.2.1.
func (s *Sequences) group(slot, hop int) int {
	if !s.GroupHopping {
		return s.HoppingID % 30
	}
	c := nr.NewGold(uint32(s.HoppingID / 30))
	c.Skip(8 * (2*slot + hop))
	return (int(c.Next(8)) + s.HoppingID) % 30
}

// format0Shift is m_cs of TS 38.213 9.2.3 to 9.2.5.
func (p *PUCCH) format0Shift() int {
	shift := [...]int{0, 6}[p.Bits.Word&1]
	if p.Bits.Len == 2 {
		shift = [...]int{0, 9, 3, 6}[p.Bits.Word]
	}
	if p.Request {
		shift += [...]int{0, 3, 1}[p.Bits.Len]
	}
	return shift
}

// format1Factor is what symbol i's sequence is multiplied by. The even symbols are DM-RS, and
// each kind has its own cover over each hop (TS 38.211 6.3.2.4.1, 6.4.1.3.1).
func (p *PUCCH) format1Factor(i, first, end int) complex64 {
	first += (first ^ i) & 1
	m, length := (i-first)/2, (end-first+1)/2
	phase := p.Cover * m
	if length == 4 {
		phase = [4][4]int{{0, 0, 0, 0}, {0, 2, 0, 2}, {0, 0, 2, 2}, {0, 2, 2, 0}}[p.Cover%4][m]
	}
	cover, word := dsp.Phasor(float64(phase)/float64(length)), p.Bits.Word
	if i%2 == 0 {
		return cover
	}
	if p.Bits.Len < 2 {
		word *= 3 // BPSK is two of QPSK's points
	}
	return dsp.Mul(cover, nr.Constellation(2)[word])
}

// format2 is TS 38.211 6.3.2.5 and 6.4.1.3.2.
func (t *Transmitter) format2(m *ofdm.Modulator, p *PUCCH, a float32) {
	coded := t.code(p.Bits, 16*p.Blocks*p.Symbols)
	scrambling := nr.NewGold(uint32(p.RNTI)<<15 + uint32(p.DataID))
	row := t.row[:p.Blocks*nr.Subcarriers]
	for i := range p.Symbols {
		hop, _, _ := p.hop(i)
		pilots := nr.PilotSequence(m.Slot, p.Start+i, p.PilotID, 0)
		pilots.Skip(8 * p.Hops[hop])
		for k := range row {
			if k%3 == 1 {
				row[k] = nr.Constellation(2)[pilots.Next(2)]
			} else {
				row[k], coded = nr.Constellation(2)[uint32(coded[0]|coded[1]<<1)^scrambling.Next(2)], coded[2:]
			}
		}
		m.Emit(p.Start+i, p.Hops[hop]*nr.Subcarriers, row, a)
	}
}
