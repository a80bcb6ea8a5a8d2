// Package downlink receives PDCCH and PDSCH (TS 38.211 7.3) from a slot's grid.
package downlink

import (
	"math/bits"
	"slices"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

const (
	regsPerCCE = 6
	// Levels is the number of aggregation levels: 1, 2, 4, 8 and 16.
	Levels  = 5
	maxREGs = regsPerCCE << (Levels - 1)
)

// Coreset is a control resource set (TS 38.211 7.3.2.2).
type Coreset struct {
	ID int
	// Groups has bit i set for the six blocks from First+6i.
	Groups  uint64
	First   int
	Symbols int
	// Bundle is L. Rows is R, which is 1 without interleaving, and Shift is then 0.
	Bundle, Rows, Shift int
	// ScramblingID is pdcch-DMRS-ScramblingID if Scrambled is true, and otherwise the PCI.
	ScramblingID int
	Scrambled    bool
	// Origin is the block where the DM-RS sequence starts.
	Origin int
}

// CCEs is the number of control channel elements.
func (c *Coreset) CCEs() int { return bits.OnesCount64(c.Groups) * c.Symbols }

// Extent is from its lowest block to its highest.
func (c *Coreset) Extent() nr.Span {
	low := bits.TrailingZeros64(c.Groups)
	return nr.Span{Start: c.First + 6*low, Count: 6 * (bits.Len64(c.Groups) - low)}
}

// Valid reports whether the REGs divide into bundles and rows.
func (c *Coreset) Valid() bool {
	return c.Groups != 0 && c.Bundle%c.Symbols == 0 && c.CCEs()*regsPerCCE%(c.Bundle*c.Rows) == 0
}

// blocks appends the common resource blocks of a candidate in rising order, and so bundle by bundle.
func (c *Coreset) blocks(dst []int, k Candidate) []int {
	bundles, width := c.CCEs()*regsPerCCE/c.Bundle, c.Bundle/c.Symbols
	for x := k.CCE * regsPerCCE / c.Bundle; x < (k.CCE+k.Size)*regsPerCCE/c.Bundle; x++ {
		first := (x%c.Rows*(bundles/c.Rows) + x/c.Rows + c.Shift) % bundles * width
		groups := c.Groups
		for range first / 6 {
			groups &= groups - 1
		}
		for i := range width {
			dst = append(dst, c.First+6*bits.TrailingZeros64(groups)+first%6+i)
		}
	}
	slices.Sort(dst)
	return dst
}

// Candidate is a place where a PDCCH may be.
type Candidate struct{ Symbol, CCE, Size int }

// SearchSpace is a search space set (TS 38.213 10.1).
type SearchSpace struct {
	ID       int
	Coreset  Coreset
	Period   nr.Period
	Duration int
	// Starts is the first symbols of its occasions.
	Starts nr.SymbolSet
	// Counts is the number of candidates at each aggregation level.
	Counts [Levels]int
	Common bool
	// Fallback is true for DCI formats 0_0 and 1_0, and false for 0_1 and 1_1.
	Fallback bool
}

// Due reports whether a slot has its occasions.
func (s *SearchSpace) Due(slot int) bool {
	return (slot+s.Period.Slots-s.Period.Offset)%s.Period.Slots < s.Duration
}

// Candidates appends those of a slot of the frame that avoid the uplink's symbols, smallest first.
func (s *SearchSpace) Candidates(dst []Candidate, slot int, rnti uint16, uplink nr.SymbolSet) []Candidate {
	y, cces := 0, s.Coreset.CCEs()
	if !s.Common {
		y = int(rnti)
		for range slot + 1 {
			y = int(uint32(y) * [...]uint32{39827, 39829, 39839}[s.Coreset.ID%3] % 65537)
		}
	}
	for symbol := 0; s.Starts>>symbol != 0 && symbol+s.Coreset.Symbols <= nr.Symbols; symbol++ {
		if !s.Starts.Has(symbol) || nr.SymbolRange(symbol, s.Coreset.Symbols)&uplink != 0 {
			continue
		}
		for level, count := range s.Counts {
			size := 1 << level
			for m := 0; m < count && size <= cces; m++ {
				if k := (Candidate{symbol, size * ((y + m*cces/(size*count)) % (cces / size)), size}); !slices.Contains(dst, k) {
					dst = append(dst, k)
				}
			}
		}
	}
	return dst
}
