package settings

import (
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ssb"
)

type coresetZero struct{ blocks, symbols, offset int }

// coresetsZero is TS 38.213 tables 13-1 to 13-6: by the numerology of the SSB, with a third for
// the bands of 40 MHz and more, and then by that of PDCCH.
var coresetsZero = [3][2][]coresetZero{
	{
		{{24, 2, 0}, {24, 2, 2}, {24, 2, 4}, {24, 3, 0}, {24, 3, 2}, {24, 3, 4}, {48, 1, 12}, {48, 1, 16},
			{48, 2, 12}, {48, 2, 16}, {48, 3, 12}, {48, 3, 16}, {96, 1, 38}, {96, 2, 38}, {96, 3, 38}},
		{{24, 2, 5}, {24, 2, 6}, {24, 2, 7}, {24, 2, 8}, {24, 3, 5}, {24, 3, 6}, {24, 3, 7}, {24, 3, 8},
			{48, 1, 18}, {48, 1, 20}, {48, 2, 18}, {48, 2, 20}, {48, 3, 18}, {48, 3, 20}},
	},
	{
		{{48, 1, 2}, {48, 1, 6}, {48, 2, 2}, {48, 2, 6}, {48, 3, 2}, {48, 3, 6}, {96, 1, 28}, {96, 2, 28}, {96, 3, 28}},
		{{24, 2, 0}, {24, 2, 1}, {24, 2, 2}, {24, 2, 3}, {24, 2, 4}, {24, 3, 0}, {24, 3, 1}, {24, 3, 2},
			{24, 3, 3}, {24, 3, 4}, {48, 1, 12}, {48, 1, 14}, {48, 1, 16}, {48, 2, 12}, {48, 2, 14}, {48, 2, 16}},
	},
	{
		{{48, 1, 4}, {48, 2, 4}, {48, 3, 4}, {96, 1, 0}, {96, 1, 56}, {96, 2, 0}, {96, 2, 56}, {96, 3, 0}, {96, 3, 56}},
		{{24, 2, 0}, {24, 2, 4}, {24, 3, 0}, {24, 3, 4}, {48, 1, 0}, {48, 1, 28}, {48, 2, 0}, {48, 2, 28}, {48, 3, 0}, {48, 3, 28}},
	},
}

// spacesZero is TS 38.213 table 13-11: O, twice M, and the first symbol.
var spacesZero = [16]struct{ offset, halves, symbol int }{
	{0, 2, 0}, {0, 1, 0}, {2, 2, 0}, {2, 1, 0}, {5, 2, 0}, {5, 1, 0}, {7, 2, 0}, {7, 1, 0},
	{0, 4, 0}, {5, 4, 0}, {0, 2, 1}, {0, 2, 2}, {2, 2, 1}, {2, 2, 2}, {5, 2, 1}, {5, 2, 2},
}

// FromMIB is enough of a cell to read its SIB1. Its blocks count from the first of CORESET 0.
func FromMIB(found *ssb.Cell) (*Cell, error) {
	var m nrrrc.BCCHBCHMessage
	if err := uper.Unmarshal(found.PDU[:], &m); err != nil || m.Message.MIB == nil {
		return nil, errors.New("its PBCH holds no MIB")
	}
	mib := m.Message.MIB
	c := &Cell{
		PCI: found.PCI, Mu: nr.Numerology(mib.SubCarrierSpacingCommon), TypeA: 2 + int(mib.DMRSTypeAPosition),
		channel: found.Channel, ssbIndex: found.Index,
	}
	offset := found.OffsetMSB<<4 | mib.SSBSubcarrierOffset
	if offset > 23 {
		return nil, errors.New("its MIB says that it has no SIB1")
	}
	kind := int(found.Pattern.Numerology())
	if found.Wide() && kind == 1 {
		kind++
	}
	table, index := coresetsZero[kind][c.Mu], int(mib.PDCCHConfigSIB1.ControlResourceSetZero)
	if index >= len(table) {
		return nil, fmt.Errorf("its controlResourceSetZero of %d is reserved", index)
	}
	row, when := table[index], spacesZero[mib.PDCCHConfigSIB1.SearchSpaceZero]
	c.ssbBlockHz = c.ssbEdge(-1) - 15e3*float64(offset)
	c.PointA = c.ssbBlockHz - float64(row.offset)*c.blockHz()
	c.Carrier = nr.Span{Count: row.blocks}
	c.Downlink, c.ZeroBlocks = c.Carrier, row.blocks

	if when.halves == 1 && found.Index%2 == 1 {
		when.symbol = row.symbols
	}
	frames := 2 * c.Mu.SlotsPerFrame()
	c.zero = downlink.SearchSpace{
		Coreset:  downlink.Coreset{Groups: 1<<(row.blocks/6) - 1, Symbols: row.symbols, Bundle: 6, Rows: 2, Shift: c.PCI, ScramblingID: c.PCI},
		Period:   nr.Period{Slots: frames, Offset: (when.offset<<c.Mu + found.Index*when.halves/2) % frames},
		Duration: 2, Starts: 1 << when.symbol, Counts: [...]int{0, 0, 4, 2, 1}, Common: true, Fallback: true,
	}
	c.SIB1 = &c.zero
	c.DefaultTimes = defaultDownlinkTimes(c.TypeA)
	c.DownlinkTimes = c.DefaultTimes
	return c, nil
}

// ssbEdge is the frequency of an SSB's first subcarrier, or with a side of 1 of the one after its last.
func (c *Cell) ssbEdge(side int) float64 {
	return c.channel.Hz + float64(side*ssb.Subcarriers/2*c.channel.Pattern.Numerology().Spacing())
}

func (c *Cell) blockHz() float64 { return float64(nr.Subcarriers * c.Mu.Spacing()) }

func allocation(delay int, typeB bool, start, count int) nr.TimeAllocation {
	return nr.TimeAllocation{Delay: delay, TypeB: typeB, Start: start, Count: count}
}

// defaultDownlinkTimes is TS 38.214 table 5.1.2.1.1-2.
func defaultDownlinkTimes(typeA int) []nr.TimeAllocation {
	a := func(start, count int) nr.TimeAllocation { return allocation(0, false, start, count) }
	b := func(start, count int) nr.TimeAllocation { return allocation(0, true, start, count) }
	return []nr.TimeAllocation{
		a(typeA, 14-typeA), a(typeA, 12-typeA), a(typeA, 11-typeA), a(typeA, 9-typeA), a(typeA, 7-typeA),
		b(7+typeA, 4), b(2*typeA, 4), b(5, 7), b(5, 2), b(9, 2), b(12, 2), a(1, 13), a(1, 6), a(2, 4), b(4, 7), b(8, 4),
	}
}

// defaultUplinkTimes is TS 38.214 table 6.1.2.1.1-2, where j is 1 at 15 and 30 kHz.
var defaultUplinkTimes = []nr.TimeAllocation{
	allocation(1, false, 0, 14), allocation(1, false, 0, 12), allocation(1, false, 0, 10), allocation(1, true, 2, 10),
	allocation(1, true, 4, 10), allocation(1, true, 4, 8), allocation(1, true, 4, 6), allocation(2, false, 0, 14),
	allocation(2, false, 0, 12), allocation(2, false, 0, 10), allocation(3, false, 0, 14), allocation(3, false, 0, 12),
	allocation(3, false, 0, 10), allocation(1, true, 8, 6), allocation(4, false, 0, 14), allocation(4, false, 0, 10),
}
