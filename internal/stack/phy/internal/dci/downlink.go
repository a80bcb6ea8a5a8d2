package dci

import (
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/settings"
)

// Assignment is a PDSCH to receive. Its blocks are valid until it is filled again.
type Assignment struct {
	nr.Shared
	Transport
	// Counter is the DAI, from 0 to 3. Indicator names a PUCCH resource, Delay slots on.
	Counter, Indicator, Delay int
	TPC, Sounding             int
	// Holes is the CSI-RS that the DCI triggers.
	Holes []downlink.Hole

	room [nr.MaxBlocks]int
}

// Purpose is which of the RNTIs that all UEs share a DCI is for.
type Purpose uint8

// The purposes.
const (
	SystemInformation Purpose = iota
	Paging
	Response
)

// ShortMessage reads a DCI for the P-RNTI: its short message, or zero, and whether it schedules a PDSCH.
func (m Message) ShortMessage() (message uint8, paging bool) {
	indicator, message := m.take(2), uint8(m.take(8))
	return message * uint8(indicator>>1), indicator&1 == 1
}

// Order reports whether a DCI for the C-RNTI is a PDCCH order, and its preamble.
func (m Message) Order(u *settings.UE) (preamble int, is bool) {
	n := runBits(fallbackRegion(u.Cell, m.Space).Count)
	is = m.Space.Fallback && m.take(1) == 1 && m.take(n) == 1<<n-1
	return m.take(6), is
}

// fallbackRegion is the blocks that format 1_0 counts in (TS 38.214 5.1.2.2).
func fallbackRegion(c *settings.Cell, s *downlink.SearchSpace) nr.Span {
	if s.Common {
		return nr.Span{Start: s.Coreset.Extent().Start, Count: c.ZeroBlocks}
	}
	return c.Downlink
}

// ReadBroadcast fills a from format 1_0 for one of the shared RNTIs.
func (a *Assignment) ReadBroadcast(c *settings.Cell, m Message, purpose Purpose) error {
	times, sib1 := c.DownlinkTimes, purpose == SystemInformation && m.Space.ID == 0
	if sib1 {
		times = c.DefaultTimes
	}
	m.take(count(purpose == Paging, 10))
	if err := a.readFallback(c, &m, times, nr.QAM64, 2, sib1); err != nil {
		return err
	}
	halvings := m.take(2)
	if purpose == SystemInformation {
		a.RV, halvings = halvings, 0
	}
	if halvings == 3 || a.MCS.Bits != 2 || a.MCS.Rate == 0 {
		return ErrInvalid
	}
	a.size(&a.Shared, 0, halvings)
	return nil
}

// readFallback reads format 1_0 from its frequency domain resource assignment to its MCS.
func (a *Assignment) readFallback(c *settings.Cell, m *Message, times []nr.TimeAllocation, table nr.MCSTable, bundle int, sib1 bool) (err error) {
	region := fallbackRegion(c, m.Space)
	a.Shared, a.Transport, a.Holes, a.Sounding = nr.Shared{Scrambling: uint32(m.RNTI)<<15 + uint32(c.PCI)}, Transport{}, nil, 0
	a.Pilots = nr.Pilots{Groups: 2, ID: c.PCI}
	if sib1 {
		a.Pilots.Origin = region.Start
	}
	frequency := m.take(runBits(region.Count))
	if a.Time, err = pickTime(times, m.take(4)); err != nil {
		return err
	}
	a.setRun(frequency, region, bundle*m.take(1))
	a.MCS, a.Pilots.Symbols = table.Lookup(m.take(5)), a.Time.PilotSymbols(c.TypeA, 2, false)
	if a.Time.Count == 2 {
		a.Pilots.Groups = 1
	}
	return a.check(c)
}

func (a *Assignment) check(c *settings.Cell) error {
	for _, b := range a.Blocks {
		if b >= c.Downlink.End() {
			return ErrInvalid
		}
	}
	if a.Time.Delay > 0 {
		return ErrLater
	}
	return checked(&a.Shared)
}

// setRun takes resource allocation type 1, interleaved if there is a bundle size (TS 38.211 7.3.1.6).
func (a *Assignment) setRun(indicator int, region nr.Span, bundle int) {
	run, valid := nr.SplitIndicator(indicator, region.Count)
	if a.Blocks = a.room[:0]; !valid {
		return
	}
	if bundle == 0 {
		a.Blocks = nr.Span{Start: region.Start + run.Start, Count: run.Count}.List()
		return
	}
	skew := (region.Start - a.Pilots.Origin) % bundle
	bundles := nr.CeilDiv(region.Count+skew, bundle)
	for v := run.Start + skew; v < run.End()+skew; v++ {
		j := v / bundle
		if j < bundles-1 {
			j = j%2*(bundles/2) + j/2
		}
		a.Blocks = append(a.Blocks, region.Start+j*bundle+v%bundle-skew)
	}
}

// setBitmap takes resource allocation type 0.
func (a *Assignment) setBitmap(bitmap int, s *settings.Shared, part nr.Span) {
	a.Blocks = a.room[:0]
	last := part.Start/s.Group + groups(s, part) - 1
	for b := part.Start; b < part.End(); b++ {
		if bitmap>>(last-b/s.Group)&1 != 0 {
			a.Blocks = append(a.Blocks, b)
		}
	}
}

// Read fills a from format 1_0 or 1_1, for a C-RNTI or a temporary one.
func (a *Assignment) Read(u *settings.UE, m Message, temporary bool) error {
	if m.take(1); !m.Space.Fallback {
		return a.read11(u, &m)
	}
	p := &u.PDSCH
	times, table, bundle := p.Times, nr.QAM64, 2
	if temporary || m.Space.Common && m.Space.Coreset.ID == 0 {
		times = u.DownlinkTimes
	}
	if !m.Space.Common {
		if bundle = max(2, p.Interleaver); p.Table == nr.QAM64LowSE {
			table = p.Table
		}
	}
	if err := a.readFallback(u.Cell, &m, times, table, bundle, false); err != nil {
		return err
	}
	a.NDI, a.RV, a.Process, a.Counter, a.TPC, a.Indicator, a.Delay = m.flag(true), m.take(2), m.take(4), m.take(2), m.take(2), m.take(3), 1+m.take(3)
	if a.Limit = p.Limit; temporary {
		a.Counter = 0
		a.size(&a.Shared, 0, 0)
		return nil
	}
	if a.Pilots.ID = p.Pilots[mapping(a.Time)].IDs[0]; !m.Space.Common {
		a.Scrambling = uint32(m.RNTI)<<15 + uint32(p.DataID)
	}
	a.size(&a.Shared, p.Overhead, 0)
	return nil
}

func tciBits(u *settings.UE, s *downlink.SearchSpace) int { return 3 * int(u.WithTCI>>s.Coreset.ID&1) }

func size11(u *settings.UE, s *downlink.SearchSpace) int {
	p := &u.PDSCH
	const fixed = 1 + 8 + 4 + 2 + 2 + 3 + 4 + 2 + 1
	return fixed + frequencyBits(&p.Shared, u.Downlink) + nr.CeilLog2(len(p.Times)) + count(p.Run && p.Interleaver > 0, 1) +
		count(p.DynamicBundling, 1) + nr.CeilLog2(len(p.Triggered)+1) + count(p.TwoCodewords, 8) + nr.CeilLog2(len(u.PUCCH.Delays)) + tciBits(u, s)
}

// ports11 is the entries of one port in TS 38.212 table 7.3.1.2.2-1.
var ports11 = [...]nr.Pilots{0: {Groups: 1}, 1: {Groups: 1, Port: 1}, 3: {Groups: 2}, 4: {Groups: 2, Port: 1}, 5: {Groups: 2, Port: 2}, 6: {Groups: 2, Port: 3}, 15: {}}

func (a *Assignment) read11(u *settings.UE, m *Message) (err error) {
	p, part := &u.PDSCH, u.Downlink
	a.Shared, a.Transport, a.Holes = nr.Shared{Scrambling: uint32(m.RNTI)<<15 + uint32(p.DataID)}, Transport{Limit: p.Limit}, nil
	both := p.Bitmap && p.Run
	run := m.flag(both) || !p.Bitmap
	frequency := m.take(frequencyBits(&p.Shared, part) - count(both, 1))
	if a.Time, err = pickTime(p.Times, m.take(nr.CeilLog2(len(p.Times)))); err != nil {
		return err
	}
	if bundle := count(m.flag(p.Run && p.Interleaver > 0), p.Interleaver); run {
		a.setRun(frequency&(1<<runBits(part.Count)-1), part, bundle)
	} else {
		a.setBitmap(frequency, &p.Shared, part)
	}
	m.flag(p.DynamicBundling)
	if set := m.take(nr.CeilLog2(len(p.Triggered) + 1)); set > 0 && set <= len(p.Triggered) {
		a.Holes = p.Triggered[set-1]
	}
	a.MCS, a.NDI, a.RV = p.Table.Lookup(m.take(5)), m.flag(true), m.take(2)
	m.take(count(p.TwoCodewords, 8))
	a.Process, a.Counter, a.TPC, a.Indicator = m.take(4), m.take(2), m.take(2), m.take(3)
	delay := m.take(nr.CeilLog2(len(u.PUCCH.Delays)))
	if delay >= len(u.PUCCH.Delays) {
		return ErrInvalid
	}
	if a.Delay, a.Pilots = u.PUCCH.Delays[delay], ports11[m.take(4)]; a.Pilots.Groups == 0 {
		return ErrLayers
	}
	m.take(tciBits(u, m.Space))
	pilots := &p.Pilots[mapping(a.Time)]
	a.Sounding, a.Pilots.SCID = m.take(2), m.take(1)
	a.Pilots.ID, a.Pilots.Symbols = pilots.IDs[a.Pilots.SCID], a.Time.PilotSymbols(u.TypeA, pilots.Additional, false)
	a.size(&a.Shared, p.Overhead, 0)
	return a.check(u.Cell)
}
