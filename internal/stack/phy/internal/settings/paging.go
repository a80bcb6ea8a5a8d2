package settings

import (
	"math/bits"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// pagingChannel is PCCH-Config.
type pagingChannel struct {
	cycle int
	// spacing is T/N, and occasions Ns.
	spacing, offset, occasions int
	firsts                     []int
}

func (c *Cell) takePaging(p *nrrrc.PCCHConfig) {
	place, _, offset := chosen(p.NAndPagingFrameOffset)
	c.paging = pagingChannel{cycle: number(p.DefaultPagingCycle), spacing: 1 << max(place, 0), occasions: 4 >> p.NS}
	if place > 0 {
		c.paging.offset = int(offset.Int())
	}
	if place, _, list := chosen(p.FirstPDCCHMonitoringOccasionOfPO); place >= 0 {
		c.paging.firsts, _ = list.Interface().([]int)
	}
}

// PagingSlots is the slots in which a UE listens for paging in each cycle (TS 38.304 7.1). own is
// its cycle in frames, or zero.
func (c *Cell) PagingSlots(id, own int) (first nr.Period, count int) {
	p, s, perFrame := &c.paging, c.Paging, c.Mu.SlotsPerFrame()
	if s == nil {
		return first, 0
	}
	cycle := p.cycle
	if own >= p.spacing {
		cycle = min(cycle, own)
	}
	n := cycle / p.spacing
	frame, occasion := (p.spacing*(id%n)-p.offset+cycle)%cycle, id/n%p.occasions
	first = nr.Period{Slots: cycle * perFrame, Offset: frame * perFrame}
	if s.ID == 0 {
		return first, 2 * perFrame // wherever SIB1's occasions fall
	}

	// A paging occasion has a monitoring occasion for each SSB that is sent.
	skip := occasion * bits.OnesCount64(c.ssbs)
	if occasion < len(p.firsts) {
		skip = p.firsts[occasion]
	}
	skip += bits.OnesCount64(c.ssbs & (1<<c.ssbIndex - 1))
	for slot := first.Offset; slot < first.Offset+first.Slots; slot++ {
		if _, up := c.Directions(slot); s.Due(slot) {
			for l := range nr.Symbols {
				if s.Starts.Has(l) && nr.SymbolRange(l, s.Coreset.Symbols)&up == 0 {
					skip--
				}
			}
		}
		if skip < 0 {
			first.Offset = slot % first.Slots
			return first, 1
		}
	}
	return first, 0
}
