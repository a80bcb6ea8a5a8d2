package settings

import (
	"errors"
	"fmt"
	"math"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ssb"
)

// Cell is a cell's common configuration. It is not changed once it is made.
type Cell struct {
	PCI int
	Mu  nr.Numerology
	// TypeA is dmrs-TypeA-Position.
	TypeA int
	// PointA is the frequency of the first subcarrier of block 0.
	PointA float64
	// Downlink is the initial bandwidth part, and ZeroBlocks the size of CORESET 0.
	Carrier, Downlink nr.Span
	ZeroBlocks        int

	// Spaces is the common search spaces. Those for each purpose may be nil.
	Spaces                        []downlink.SearchSpace
	SIB1, OtherSI, Paging, Access *downlink.SearchSpace
	DefaultTimes, DownlinkTimes   []nr.TimeAllocation

	// SSBPeriod is in half frames, and SSBPower in dBm for each resource element.
	SSBPeriod, SSBPower int
	// Modification is the BCCH modification period, and LongestSI that of any SI message, in frames.
	Modification, LongestSI int

	// Uplink is nil until SIB1 has been read.
	Uplink *Uplink
	Unsupported

	channel    nr.Channel
	ssbIndex   int
	ssbBlockHz float64 // of the block that k_SSB counts from
	ssbs       uint64  // a bit for each that is sent
	ssbSlots   []nr.SymbolSet
	ssbBlocks  nr.Span
	zero       downlink.SearchSpace
	coresets   []downlink.Coreset
	pattern    []slotFormat
	paging     pagingChannel
}

// slotFormat is the symbols of a slot that TDD gives to one direction alone.
type slotFormat struct{ down, up nr.SymbolSet }

// Directions is the symbols of a slot that are for the downlink alone, and for the uplink alone.
func (c *Cell) Directions(slot int) (down, up nr.SymbolSet) {
	if c.pattern == nil {
		return 0, 0
	}
	f := c.pattern[slot%len(c.pattern)]
	return f.down, f.up
}

// SSBs is what the SS/PBCH blocks take of a slot.
func (c *Cell) SSBs(slot int) downlink.Hole {
	return downlink.Hole{Symbols: c.ssbSlots[slot%len(c.ssbSlots)], Blocks: c.ssbBlocks, Masks: [2]uint16{downlink.WholeBlock, downlink.WholeBlock}}
}

// Barred is the symbols of a slot in which nothing periodic is to be sent (TS 38.213 11.1).
func (c *Cell) Barred(slot int) nr.SymbolSet {
	if c.Uplink.Paired {
		return 0
	}
	down, _ := c.Directions(slot)
	return down | c.SSBs(slot).Symbols
}

// WithSIB1 completes what FromMIB made. halfFrame is one in which an SSB was heard, counted from frame 0.
func (c Cell) WithSIB1(sib1 *nrrrc.SIB1, halfFrame int) (*Cell, error) {
	s := sib1.ServingCellConfigCommon
	if s == nil || s.UplinkConfigCommon == nil {
		return nil, errors.New("its SIB1 has no servingCellConfigCommon with an uplink")
	}
	frequency, bwp := &s.DownlinkConfigCommon.FrequencyInfoDL, &s.DownlinkConfigCommon.InitialDownlinkBWP
	pointA := c.ssbBlockHz - 180e3*float64(frequency.OffsetToPointA)
	c.zero.Coreset.First = int(math.Round((c.PointA - pointA) / c.blockHz()))
	c.zero.Coreset.Origin, c.PointA = c.zero.Coreset.First, pointA
	var err error
	if c.Carrier, c.Downlink, err = c.part(frequency.SCSSpecificCarrierList, &bwp.GenericParameters); err != nil {
		return nil, err
	}
	if !c.Downlink.Contains(c.zero.Coreset.Extent()) {
		return nil, errors.New("its CORESET 0 is outside its initial bandwidth part")
	}
	if bwp.PDCCHConfigCommon == nil || bwp.PDCCHConfigCommon.Setup == nil {
		return nil, errors.New("its SIB1 has no pdcch-ConfigCommon")
	}
	c.takeSpaces(bwp.PDCCHConfigCommon.Setup)
	if p := bwp.PDSCHConfigCommon; p != nil && p.Setup != nil && p.Setup.PDSCHTimeDomainAllocationList != nil {
		c.DownlinkTimes = downlinkTimes(p.Setup.PDSCHTimeDomainAllocationList)
	}
	c.takeSSBs(s, halfFrame)
	if err := c.takePattern(s.TDDULDLConfigurationCommon); err != nil {
		return nil, err
	}
	c.takePaging(&s.DownlinkConfigCommon.PCCHConfig)
	c.Modification = number(s.DownlinkConfigCommon.BCCHConfig.ModificationPeriodCoeff) * c.paging.cycle
	for _, si := range or(sib1.SISchedulingInfo, nrrrc.SISchedulingInfo{}).SchedulingInfoList {
		c.when(si.SIBroadcastStatus != nrrrc.SchedulingInfoSIBroadcastStatusBroadcasting, "system information on demand")
		c.LongestSI = max(c.LongestSI, number(si.SIPeriodicity))
	}
	c.when(s.SupplementaryUplink != nil, "a supplementary uplink")
	return &c, c.takeUplink(s)
}

// part is a carrier, and a bandwidth part on it.
func (c *Cell) part(carriers []nrrrc.SCSSpecificCarrier, bwp *nrrrc.BWP) (carrier, part nr.Span, err error) {
	spacing := nrrrc.SubcarrierSpacing(c.Mu)
	found := find(carriers, spacing, func(s nrrrc.SCSSpecificCarrier) nrrrc.SubcarrierSpacing { return s.SubcarrierSpacing })
	if found == nil || bwp.SubcarrierSpacing != spacing || bwp.CyclicPrefix != nil {
		return carrier, part, errors.New("a bandwidth part with another numerology than the MIB's is not supported")
	}
	carrier = nr.Span{Start: found.OffsetToCarrier, Count: found.CarrierBandwidth}
	part, _ = nr.SplitIndicator(bwp.LocationAndBandwidth, nr.MaxBlocks)
	if part.Start += carrier.Start; !carrier.Contains(part) {
		return carrier, part, errors.New("its initial bandwidth part is outside its carrier")
	}
	return carrier, part, nil
}

func downlinkTimes(list nrrrc.PDSCHTimeDomainResourceAllocationList) (times []nr.TimeAllocation) {
	for _, t := range list {
		times = append(times, timeAllocation(or(t.K0, 0), t.MappingType == nrrrc.PDSCHTimeDomainResourceAllocationMappingTypeTypeB, t.StartSymbolAndLength))
	}
	return times
}

// timeAllocation has no symbols if the SLIV is not valid.
func timeAllocation(delay int, typeB bool, sliv int) nr.TimeAllocation {
	if s, valid := nr.SplitIndicator(sliv, nr.Symbols); valid {
		return allocation(delay, typeB, s.Start, s.Count)
	}
	return nr.TimeAllocation{}
}

func (c *Cell) takeSpaces(p *nrrrc.PDCCHConfigCommon) {
	c.coresets = []downlink.Coreset{c.zero.Coreset}
	if set := p.CommonControlResourceSet; set != nil {
		c.coresets = append(c.coresets, c.coreset(*set))
	}
	c.Spaces = append([]downlink.SearchSpace{c.zero}, c.spaces(p.CommonSearchSpaceList, c.coresets, &c.Unsupported)...)
	named := func(id *nrrrc.SearchSpaceId) *downlink.SearchSpace {
		return find(c.Spaces, int(or(id, -1)), func(s downlink.SearchSpace) int { return s.ID })
	}
	c.SIB1, c.OtherSI, c.Paging, c.Access = &c.Spaces[0], named(p.SearchSpaceOtherSystemInformation), named(p.PagingSearchSpace), named(p.RASearchSpace)
}

func (c *Cell) coreset(s nrrrc.ControlResourceSet) downlink.Coreset {
	set := downlink.Coreset{
		ID: int(s.ControlResourceSetId), Groups: leftFirst(s.FrequencyDomainResources), First: 6 * nr.CeilDiv(c.Downlink.Start, 6),
		Symbols: s.Duration, Bundle: 6, Rows: 1, ScramblingID: or(s.PDCCHDMRSScramblingID, c.PCI), Scrambled: s.PDCCHDMRSScramblingID != nil,
	}
	if i := s.CceREGMappingType.Interleaved; i != nil {
		set.Bundle, set.Rows, set.Shift = number(i.RegBundleSize), number(i.InterleaverSize), or(i.ShiftIndex, c.PCI)
	}
	return set
}

func (c *Cell) spaces(list []nrrrc.SearchSpace, coresets []downlink.Coreset, unsupported *Unsupported) (spaces []downlink.SearchSpace) {
	for _, s := range list {
		set := find(coresets, int(or(s.ControlResourceSetId, -1)), func(c downlink.Coreset) int { return c.ID })
		kind, n, when := s.SearchSpaceType, s.NrofCandidates, period(s.MonitoringSlotPeriodicityAndOffset)
		if unsupported.when(set == nil || !set.Valid() || !c.Downlink.Contains(set.Extent()) || kind == nil || n == nil || when.Slots == 0 ||
			s.MonitoringSymbolsWithinSlot == nil, fmt.Sprintf("search space %d, which is incomplete or has no valid CORESET", s.SearchSpaceId)) ||
			unsupported.when(kind.Common != nil && kind.Common.DCIFormat0_0AndFormat1_0 == nil, "DCI formats 2_0 to 2_3") {
			continue
		}
		spaces = append(spaces, downlink.SearchSpace{
			ID: int(s.SearchSpaceId), Coreset: *set, Period: when, Duration: or(s.Duration, 1),
			Starts: nr.SymbolSet(leftFirst(*s.MonitoringSymbolsWithinSlot)),
			Counts: [...]int{number(n.AggregationLevel1), number(n.AggregationLevel2), number(n.AggregationLevel4), number(n.AggregationLevel8), number(n.AggregationLevel16)},
			Common: kind.Common != nil, Fallback: kind.UESpecific == nil || kind.UESpecific.DCIFormats == 0,
		})
	}
	return spaces
}

func (c *Cell) takeSSBs(s *nrrrc.ServingCellConfigCommonSIB, halfFrame int) {
	c.SSBPeriod, c.SSBPower = number(s.SSBPeriodicityServingCell)/5, s.SSPBCHBlockPower
	c.ssbs = leftFirst(s.SSBPositionsInBurst.InOneGroup)&(1<<c.channel.MaxBlocks()-1) | 1<<c.ssbIndex
	own, perHalf := c.channel.Pattern.Numerology(), c.Mu.SlotsPerFrame()/2
	c.ssbSlots = make([]nr.SymbolSet, c.SSBPeriod*perHalf)
	for i := range c.channel.MaxBlocks() {
		first := c.channel.Pattern.Symbol(i)
		for l := first << c.Mu >> own; c.ssbs>>i&1 != 0 && l < (first+ssb.Symbols)<<c.Mu>>own; l++ {
			c.ssbSlots[halfFrame%c.SSBPeriod*perHalf+l/nr.Symbols] |= 1 << (l % nr.Symbols)
		}
	}
	c.ssbBlocks.Start = int((c.ssbEdge(-1) - c.PointA) / c.blockHz())
	c.ssbBlocks.Count = int(math.Ceil((c.ssbEdge(1)-c.PointA)/c.blockHz())) - c.ssbBlocks.Start
}

// takePattern is TS 38.213 11.1.
func (c *Cell) takePattern(t *nrrrc.TDDULDLConfigCommon) error {
	if t == nil {
		return nil
	}
	reference := nr.Numerology(t.ReferenceSubcarrierSpacing)
	for _, p := range []*nrrrc.TDDULDLPattern{&t.Pattern1, t.Pattern2} {
		if p == nil {
			continue
		}
		eighths := [...]int{4, 5, 8, 10, 16, 20, 40, 80}[p.DLULTransmissionPeriodicity] // of a millisecond
		if longer := p.DLULTransmissionPeriodicityV1530; longer != nil {
			eighths = 8 * number(*longer)
		}
		if reference > c.Mu || eighths<<reference%8 != 0 {
			return errors.New("its TDD pattern is not a whole number of slots")
		}
		slots, finer := make([]slotFormat, eighths<<c.Mu/8), c.Mu-reference
		down, up := (p.NrofDownlinkSlots*nr.Symbols+p.NrofDownlinkSymbols)<<finer, (p.NrofUplinkSlots*nr.Symbols+p.NrofUplinkSymbols)<<finer
		for l, all := 0, len(slots)*nr.Symbols; l < all; l++ {
			if l < down {
				slots[l/nr.Symbols].down |= 1 << (l % nr.Symbols)
			} else if l >= all-up {
				slots[l/nr.Symbols].up |= 1 << (l % nr.Symbols)
			}
		}
		c.pattern = append(c.pattern, slots...)
	}
	return nil
}
