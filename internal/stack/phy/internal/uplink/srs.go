package uplink

import (
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
)

// SRS is a sounding resource of one port that does not hop (TS 38.211 6.4.1.4).
type SRS struct {
	Symbols nr.SymbolSet
	Blocks  nr.Span
	// Comb is K_TC, 2 or 4.
	Comb, CombOffset int
	Shift, ID        int
}

// SoundedBlocks is the blocks that C_SRS, B_SRS and n_RRC name, counted from the frequency domain shift.
func SoundedBlocks(c, b, position int) nr.Span {
	widths := srsBandwidths[c]
	s := nr.Span{Count: widths[b]}
	for level := 1; level <= b; level++ {
		s.Start += 4 * position / widths[level] % (widths[level-1] / widths[level]) * widths[level]
	}
	return s
}

// SRS adds a transmission to the modulator's slot.
func (t *Transmitter) SRS(m *ofdm.Modulator, s *SRS, power float64) {
	row := t.row[:s.Blocks.Count*nr.Subcarriers]
	r := t.spare[:len(row)/s.Comb]
	lowPAPR(r, s.ID%30)
	dsp.Tone(row[:len(r)], 0, float64(s.Shift)/float64(4+2*s.Comb))
	dsp.MulScale(r, r, row, 1)
	clear(row)
	for i, v := range r {
		row[s.Comb*i+s.CombOffset] = v
	}
	for l := range nr.Symbols {
		if s.Symbols.Has(l) {
			m.Emit(l, s.Blocks.Start*nr.Subcarriers, row, amplitude(power, len(r)))
		}
	}
}
