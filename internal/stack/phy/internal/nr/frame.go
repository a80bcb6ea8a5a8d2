// Package nr is what all of NR's physical channels share: frames, frequencies, pseudo-random
// sequences, modulation, and the layout and size of a shared channel's allocation.
package nr

import (
	"math/bits"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
)

// The sizes of the resource grid.
const (
	Symbols     = 14 // in a slot
	Subcarriers = 12 // in a resource block
	MaxBlocks   = 275
	Frames      = 1024
)

// Numerology is µ: 0 for 15 kHz, 1 for 30 kHz.
type Numerology int

// Spacing is the subcarrier spacing in Hz.
func (mu Numerology) Spacing() int { return 15000 << mu }

// SlotsPerFrame is the slots in 10 ms.
func (mu Numerology) SlotsPerFrame() int { return 10 << mu }

// Timing is a numerology at a sample rate (TS 38.211 5.3.1).
type Timing struct {
	Mu   Numerology
	Rate int
}

// Valid reports whether symbols and cyclic prefixes are whole numbers of samples, and hold an SSB.
func (t Timing) Valid() bool {
	return t.Rate%(128*t.Mu.Spacing()) == 0 && t.Size() >= 256 && dsp.CanFFT(t.Size())
}

// Size is the samples in a symbol, without its prefix.
func (t Timing) Size() int { return t.Rate / t.Mu.Spacing() }

// Slot is the samples in a slot.
func (t Timing) Slot() int { return t.Rate / 1000 >> t.Mu }

// ShortPrefix is the samples in all cyclic prefixes but the first of each half millisecond.
func (t Timing) ShortPrefix() int { return t.Size() * 9 / 128 }

// Start is where symbol l's cyclic prefix starts, counted from the start of the slot.
func (t Timing) Start(l int) int {
	period := 7 << t.Mu
	return l*(t.Size()+t.ShortPrefix()) + (l+period-1)/period*t.Kappas(16)
}

// Body is where symbol l's cyclic prefix ends.
func (t Timing) Body(l int) int { return t.Start(l+1) - t.Size() }

// Kappas is the samples in n periods of 30.72 MHz, the unit that the specification calls κ·Tc.
func (t Timing) Kappas(n int) int { return int((int64(n)*int64(t.Rate) + 15_360_000) / 30_720_000) }

// SymbolSet has bit l set for symbol l of a slot.
type SymbolSet uint16

// SymbolRange is count symbols in a row.
func SymbolRange(first, count int) SymbolSet { return (1<<count - 1) << first }

// Has reports whether symbol l is in the set.
func (s SymbolSet) Has(l int) bool { return s>>l&1 != 0 }

// Count is the number of symbols.
func (s SymbolSet) Count() int { return bits.OnesCount16(uint16(s)) }

// First is the earliest symbol.
func (s SymbolSet) First() int { return bits.TrailingZeros16(uint16(s)) }

// Span is resource blocks in a row.
type Span struct{ Start, Count int }

// End is the block after the last.
func (s Span) End() int { return s.Start + s.Count }

// Contains reports whether all of t is in s.
func (s Span) Contains(t Span) bool { return t.Start >= s.Start && t.End() <= s.End() }

// SplitIndicator undoes the resource indication value of TS 38.214 5.1.2.2.2, over size blocks.
// With a size of 14 it undoes a SLIV.
func SplitIndicator(value, size int) (s Span, valid bool) {
	s = Span{value % size, value/size + 1}
	if s.End() > size {
		s = Span{size - 1 - s.Start, size - s.Count + 2}
	}
	return s, value < size*(size+1)/2
}

// Period is something that comes back every so many slots. The zero value never comes.
type Period struct{ Slots, Offset int }

// Due reports whether it falls in a slot.
func (p Period) Due(slot int) bool { return p.Slots > 0 && slot%p.Slots == p.Offset }

// CeilLog2 is the bits that it takes to tell n things apart.
func CeilLog2(n int) int { return bits.Len(uint(max(n, 1) - 1)) }

// CeilDiv is a/b, rounded up.
func CeilDiv(a, b int) int { return (a + b - 1) / b }
