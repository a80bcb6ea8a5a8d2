package settings

import (
	"math/bits"
	"slices"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

// UE is one UE's configuration in a cell.
type UE struct {
	*Cell
	// Monitored is the search spaces for the C-RNTI.
	Monitored []downlink.SearchSpace
	// WithTCI has a bit for each CORESET whose DCI has that field.
	WithTCI uint64
	PDSCH   PDSCH
	PUSCH   PUSCH
	PUCCH   PUCCH
	// Soundings is the SRS resources.
	Soundings []Sounding
	// Lacking is what the dedicated configuration has that is not supported.
	Lacking Unsupported
}

// Shared is what PDSCH and PUSCH have in common.
type Shared struct {
	Times []nr.TimeAllocation
	// Bitmap and Run say which of resource allocation types 0 and 1 may be used, and Group is the RBG size.
	Bitmap, Run bool
	Group       int
	Table       nr.MCSTable
	DataID      int
	Overhead    int
	// Pilots is for mapping types A and B.
	Pilots [2]Pilots
	// Limit is TBS_LBRM, or zero.
	Limit int
}

// Pilots is a DM-RS configuration.
type Pilots struct {
	Additional int
	IDs        [2]int
	// PrecodedID is for transform precoding.
	PrecodedID int
}

// PDSCH is PDSCH-Config.
type PDSCH struct {
	Shared
	// Interleaver is the bundle size of the VRB-to-PRB mapping, or zero.
	Interleaver int
	// These add fields to DCI format 1_1.
	DynamicBundling, TwoCodewords bool
	// Periodic is the CSI-RS to match around, and Triggered the sets that a DCI may add to them.
	Periodic  []PeriodicHole
	Triggered [][]downlink.Hole
}

// PeriodicHole is a CSI-RS resource.
type PeriodicHole struct {
	downlink.Hole
	nr.Period
}

// PUSCH is PUSCH-Config.
type PUSCH struct {
	Shared
	Precoded bool
	// Offsets has four entries if the DCI chooses among them.
	Offsets []uplink.Offsets
	// These are the sizes of fields of DCI format 0_1.
	HoppingBits, ResourceBits, RequestBits int

	// Power is P_O_PUSCH in dBm. Absolute is true if TPC commands do not add up.
	Power    int
	Alpha    float64
	Absolute bool
}

// Sounding is an SRS resource, which is periodic or answers one value of the SRS request field.
type Sounding struct {
	uplink.SRS
	nr.Period
	Trigger, Delay int
	Power          int
	Alpha          float64
}

// In is the configuration in a cell whose SIB1 has been read.
func (d *Dedicated) In(c *Cell) *UE {
	u := &UE{Cell: c, Lacking: slices.Clone(d.unsupported)}
	coresets := slices.Clone(c.coresets)
	for _, set := range d.pdcch.ControlResourceSetToAddModList {
		if coresets = slices.Insert(coresets, 0, c.coreset(set)); set.TCIPresentInDCI != nil {
			u.WithTCI |= 1 << set.ControlResourceSetId
		}
	}
	u.Monitored = append(c.spaces(d.pdcch.SearchSpacesToAddModList, coresets, &u.Lacking), c.Spaces...)
	u.takePDSCH(d)
	u.takeCSIRS(d)
	u.takePUSCH(d)
	u.takePUCCH(d)
	u.takeSRS(&d.srs)
	return u
}

// groupSize is the RBG size of TS 38.214 table 5.1.2.2.1-1.
func groupSize(blocks int, second bool) int {
	step, _ := slices.BinarySearch([]int{36, 72, 144}, blocks)
	if second {
		step++
	}
	return min(2<<step, 16)
}

// table reads an mcs-Table, which has qam256 and then qam64LowSE.
func table[E ~uint16](e *E) nr.MCSTable {
	if e == nil {
		return nr.QAM64
	}
	return nr.QAM256 + nr.MCSTable(*e)
}

func (s *Shared) setLimit(blocks, layers int) {
	width := 6
	if s.Table == nr.QAM256 {
		width = 8
	}
	s.Limit = nr.BufferLimit(blocks, width, min(layers, 4))
}

func (u *UE) takePDSCH(d *Dedicated) {
	c, p := &d.pdsch, &u.PDSCH
	p.Shared = Shared{
		Times: u.DownlinkTimes, Table: table(c.McsTable), DataID: or(c.DataScramblingIdentityPDSCH, u.PCI),
		Bitmap: c.ResourceAllocation != nrrrc.PDSCHConfigResourceAllocationResourceAllocationType1,
		Run:    c.ResourceAllocation != nrrrc.PDSCHConfigResourceAllocationResourceAllocationType0,
		Group:  groupSize(u.Downlink.Count, c.RbgSize == nrrrc.PDSCHConfigRbgSizeConfig2),
	}
	p.setLimit(u.Downlink.Count, or(d.pdschCell.MaxMIMOLayers, 1))
	if list := c.PDSCHTimeDomainAllocationList; list != nil && list.Setup != nil {
		p.Times = downlinkTimes(list.Setup)
	}
	if x := d.pdschCell.XOverhead; x != nil {
		p.Overhead = number(*x)
	}
	if c.VrbToPRBInterleaver != nil {
		p.Interleaver = number(*c.VrbToPRBInterleaver)
	}
	for i, choice := range []*nrrrc.SetupReleaseDMRSDownlinkConfig{c.DMRSDownlinkForPDSCHMappingTypeA, c.DMRSDownlinkForPDSCHMappingTypeB} {
		r := or(or(choice, nrrrc.SetupReleaseDMRSDownlinkConfig{}).Setup, nrrrc.DMRSDownlinkConfig{})
		p.Pilots[i] = Pilots{Additional: 2, IDs: [2]int{or(r.ScramblingID0, u.PCI), or(r.ScramblingID1, u.PCI)}}
		if r.DMRSAdditionalPosition != nil {
			p.Pilots[i].Additional = number(*r.DMRSAdditionalPosition)
		}
		u.Lacking.when(r.DMRSType != nil || r.MaxLength != nil, "DM-RS of type 2 or of two symbols")
		u.Lacking.when(r.PhaseTrackingRS != nil && r.PhaseTrackingRS.Setup != nil, "PT-RS")
	}
	p.DynamicBundling, p.TwoCodewords = c.PRBBundlingType.DynamicBundling != nil, or(c.MaxNrofCodeWordsScheduledByDCI, 0) != 0
	u.Lacking.when(c.PDSCHAggregationFactor != nil || d.pusch.PUSCHAggregationFactor != nil, "slot aggregation")
	u.Lacking.when(c.RateMatchPatternToAddModList != nil, "rate matching patterns")
	u.Lacking.when(d.pdschCell.CodeBlockGroupTransmission != nil || d.puschCell.CodeBlockGroupTransmission != nil, "code block groups")
	u.Lacking.when(d.physical != nil && d.physical.PDSCHHARQACKCodebook != nrrrc.PhysicalCellGroupConfigPDSCHHARQACKCodebookDynamic,
		"the semi-static HARQ-ACK codebook")
}

// takeCSIRS is TS 38.214 5.1.4.2, and TS 38.211 7.3.1.5 for CSI-RS with power.
func (u *UE) takeCSIRS(d *Dedicated) {
	p := &u.PDSCH
	for _, r := range d.csi.NZPCSIRSResourceToAddModList {
		p.Periodic = append(p.Periodic, PeriodicHole{hole(&r.ResourceMapping), period(r.PeriodicityAndOffset)})
	}
	members := func(set nrrrc.ZPCSIRSResourceSet) (holes []PeriodicHole) {
		for _, id := range set.ZPCSIRSResourceIdList {
			if r := find(d.pdsch.ZPCSIRSResourceToAddModList, id, zeroPowerID); r != nil {
				holes = append(holes, PeriodicHole{hole(&r.ResourceMapping), period(r.PeriodicityAndOffset)})
			}
		}
		return holes
	}
	if set := d.pdsch.PZPCSIRSResourceSet; set != nil && set.Setup != nil {
		p.Periodic = append(p.Periodic, members(*set.Setup)...)
	}
	for _, set := range d.pdsch.AperiodicZPCSIRSResourceSetsToAddModList {
		var holes []downlink.Hole
		for _, h := range members(set) {
			holes = append(holes, h.Hole)
		}
		p.Triggered = append(p.Triggered, holes)
	}
	u.Lacking.when(d.pdsch.SpZPCSIRSResourceSetsToAddModList != nil || slices.ContainsFunc(d.csi.CSIResourceConfigToAddModList,
		func(c nrrrc.CSIResourceConfig) bool {
			return c.ResourceType == nrrrc.CSIResourceConfigResourceTypeSemiPersistent
		}), "semi-persistent CSI-RS")
}

// hole is the resource elements of TS 38.211 table 7.4.1.5.3-1.
func hole(m *nrrrc.CSIRSResourceMapping) downlink.Hole {
	var mask uint16
	symbols := nr.SymbolSet(1) << m.FirstOFDMSymbolInTimeDomain
	switch a := m.FrequencyDomainAllocation; {
	case a.Row1 != nil:
		mask = uint16(a.Row1.Uint64()) * 0x111
	case a.Row2 != nil:
		mask = uint16(a.Row2.Uint64())
	case a.Row4 != nil:
		mask = 0xf << (4 * bits.TrailingZeros64(a.Row4.Uint64()))
	case a.Other != nil:
		for i := range 6 {
			mask |= uint16(a.Other.Uint64()) >> i & 1 * 3 << (2 * i)
		}
		count := number(m.NrofPorts) / max(1, bits.OnesCount16(mask))
		if symbols = nr.SymbolRange(m.FirstOFDMSymbolInTimeDomain, count); count == 4 && m.FirstOFDMSymbolInTimeDomain2 != nil {
			symbols = nr.SymbolRange(m.FirstOFDMSymbolInTimeDomain, 2) | nr.SymbolRange(*m.FirstOFDMSymbolInTimeDomain2, 2)
		}
	}
	h := downlink.Hole{Symbols: symbols, Blocks: nr.Span{Start: m.FreqBand.StartingRB, Count: m.FreqBand.NrofRBs}, Masks: [2]uint16{mask, mask}}
	if half := m.Density.Dot5; half != nil {
		h.Masks[1-*half] = 0
	}
	return h
}

func alpha(a *nrrrc.Alpha) float64 {
	return [...]float64{0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1}[or(a, nrrrc.AlphaAlpha1)]
}

func (u *UE) takePUSCH(d *Dedicated) {
	c, p, part := &d.pusch, &u.PUSCH, u.Uplink.Part
	p.Shared = Shared{
		Times: u.Uplink.Times, Table: table(c.McsTable), DataID: or(c.DataScramblingIdentityPUSCH, u.PCI),
		Bitmap: c.ResourceAllocation != nrrrc.PUSCHConfigResourceAllocationResourceAllocationType1,
		Run:    c.ResourceAllocation != nrrrc.PUSCHConfigResourceAllocationResourceAllocationType0,
		Group:  groupSize(part.Count, c.RbgSize != nil),
	}
	if p.Precoded = u.Uplink.Precoded; c.TransformPrecoder != nil {
		p.Precoded = *c.TransformPrecoder == nrrrc.PUSCHConfigTransformPrecoderEnabled
	}
	if p.Precoded {
		p.Table = table(c.McsTableTransformPrecoder)
		u.Lacking.when(p.Table == nr.QAM64LowSE || c.TpPi2BPSK != nil, "π/2-BPSK, or qam64LowSE with transform precoding")
	}
	if d.puschCell.RateMatching != nil {
		p.setLimit(part.Count, or(d.puschCell.MaxMIMOLayers, or(c.MaxRank, 1)))
	}
	if list := c.PUSCHTimeDomainAllocationList; list != nil && list.Setup != nil {
		p.Times = uplinkTimes(list.Setup)
	}
	if x := d.puschCell.XOverhead; x != nil {
		p.Overhead = number(*x)
	}
	for i, choice := range []*nrrrc.SetupReleaseDMRSUplinkConfig{c.DMRSUplinkForPUSCHMappingTypeA, c.DMRSUplinkForPUSCHMappingTypeB} {
		p.Pilots[i] = u.uplinkPilots(or(or(choice, nrrrc.SetupReleaseDMRSUplinkConfig{}).Setup, nrrrc.DMRSUplinkConfig{}))
	}
	if u.Lacking.when(c.FrequencyHopping != nil, "PUSCH frequency hopping") && p.Run {
		p.HoppingBits = 1
	}
	u.Lacking.when(or(c.MaxRank, 1) > 1, "PUSCH of several layers")
	p.RequestBits = or(d.csi.ReportTriggerSize, 0)
	p.takeOffsets(or(or(c.UCIOnPUSCH, nrrrc.SetupReleaseUCIOnPUSCH{}).Setup, nrrrc.UCIOnPUSCH{Scaling: nrrrc.UCIOnPUSCHScalingF1}))

	power := or(c.PUSCHPowerControl, nrrrc.PUSCHPowerControl{})
	if p.Power, p.Alpha, p.Absolute = u.Uplink.Msg3Power, alpha(power.Msg3Alpha), power.TPCAccumulation != nil; power.P0AlphaSets != nil {
		p.Power, p.Alpha = u.Uplink.PUSCHPower+or(power.P0AlphaSets[0].P0, 0), alpha(power.P0AlphaSets[0].Alpha)
	}
	u.Lacking.when(power.DeltaMCS != nil, "deltaMCS")
}

func (u *UE) uplinkPilots(r nrrrc.DMRSUplinkConfig) Pilots {
	p := Pilots{Additional: 2, IDs: [2]int{u.PCI, u.PCI}, PrecodedID: u.PCI}
	if r.DMRSAdditionalPosition != nil {
		p.Additional = number(*r.DMRSAdditionalPosition)
	}
	if plain := r.TransformPrecodingDisabled; plain != nil {
		p.IDs = [2]int{or(plain.ScramblingID0, u.PCI), or(plain.ScramblingID1, u.PCI)}
	}
	if precoded := r.TransformPrecodingEnabled; precoded != nil {
		p.PrecodedID = or(precoded.NPUSCHIdentity, u.PCI)
		u.Lacking.when(precoded.SequenceHopping != nil, "sequence hopping of PUSCH's DM-RS")
	}
	u.Lacking.when(r.DMRSType != nil || r.MaxLength != nil, "DM-RS of type 2 or of two symbols")
	u.Lacking.when(r.PhaseTrackingRS != nil && r.PhaseTrackingRS.Setup != nil, "PT-RS")
	return p
}

// ackOffsets and csiOffsets are TS 38.213 tables 9.3-1 and 9.3-2.
var (
	ackOffsets = []float64{1, 2, 2.5, 3.125, 4, 5, 6.25, 8, 10, 12.625, 15.875, 20, 31, 50, 80, 126, 0.6, 0.4, 0.2, 0.1, 0.05}
	csiOffsets = []float64{1.125, 1.25, 1.375, 1.625, 1.75, 2, 2.25, 2.5, 2.875, 3.125, 3.5, 4, 5, 6.25, 8, 10, 12.625, 15.875, 20}
)

func (p *PUSCH) takeOffsets(c nrrrc.UCIOnPUSCH) {
	choice := or(c.BetaOffsets, nrrrc.UCIOnPUSCHBetaOffsets{})
	all := choice.Dynamic
	if all == nil {
		all = []nrrrc.BetaOffsets{or(choice.SemiStatic, nrrrc.BetaOffsets{})}
	}
	ack := func(i *int) float64 { return ackOffsets[min(or(i, 11), len(ackOffsets)-1)] }
	csi := func(i *int) float64 { return csiOffsets[min(or(i, 13), len(csiOffsets)-1)] }
	for _, b := range all {
		p.Offsets = append(p.Offsets, uplink.Offsets{
			ACK:     [...]float64{ack(b.BetaOffsetACKIndex1), ack(b.BetaOffsetACKIndex2), ack(b.BetaOffsetACKIndex3)},
			CSI:     [...]float64{csi(b.BetaOffsetCSIPart1Index1), csi(b.BetaOffsetCSIPart1Index2)},
			Scaling: [...]float64{0.5, 0.65, 0.8, 1}[c.Scaling],
		})
	}
}

func (u *UE) takeSRS(c *nrrrc.SRSConfig) {
	for _, set := range c.SRSResourceSetToAddModList {
		if set.Usage == nrrrc.SRSResourceSetUsageCodebook || set.Usage == nrrrc.SRSResourceSetUsageNonCodebook {
			u.PUSCH.ResourceBits = nr.CeilLog2(len(set.SRSResourceIdList))
		}
		for _, id := range set.SRSResourceIdList {
			r := find(c.SRSResourceToAddModList, id, srsID)
			if r == nil {
				continue
			}
			s := Sounding{SRS: u.sounding(r), Power: or(set.P0, u.PUSCH.Power), Alpha: alpha(set.Alpha)}
			if once := set.ResourceType.Aperiodic; once != nil {
				s.Trigger, s.Delay = once.AperiodicSRSResourceTrigger, or(once.SlotOffset, 0)
			} else if again := r.ResourceType.Periodic; again != nil {
				s.Period = period(again.PeriodicityAndOffsetP)
			}
			if !u.Lacking.when(r.NrofSRSPorts != nrrrc.SRSResourceNrofSRSPortsPort1 || r.FreqHopping.BHop < r.FreqHopping.BSRS ||
				r.GroupOrSequenceHopping != nrrrc.SRSResourceGroupOrSequenceHoppingNeither || r.ResourceType.SemiPersistent != nil ||
				!u.Uplink.Part.Contains(s.Blocks), "SRS that hops, has several ports, is semi-persistent or leaves the bandwidth part") {
				u.Soundings = append(u.Soundings, s)
			}
		}
	}
}

func (u *UE) sounding(r *nrrrc.SRSResource) uplink.SRS {
	s := uplink.SRS{
		Symbols: nr.SymbolRange(nr.Symbols-1-r.ResourceMapping.StartPosition, number(r.ResourceMapping.NrofSymbols)),
		Blocks:  uplink.SoundedBlocks(r.FreqHopping.CSRS, r.FreqHopping.BSRS, r.FreqDomainPosition), Comb: 2, ID: r.SequenceId,
	}
	if s.Blocks.Start += r.FreqDomainShift; r.FreqDomainShift < u.Uplink.Part.Start {
		s.Blocks.Start += u.Uplink.Part.Start
	}
	if comb := r.TransmissionComb.N4; comb != nil {
		s.Comb, s.CombOffset, s.Shift = 4, comb.CombOffsetN4, comb.CyclicShiftN4
	} else if comb := r.TransmissionComb.N2; comb != nil {
		s.CombOffset, s.Shift = comb.CombOffsetN2, comb.CyclicShiftN2
	}
	return s
}
