package settings

import (
	"errors"
	"math/bits"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

// PatternFrames is the longest that PRACH occasions and their SSBs take to repeat.
const PatternFrames = 16

// maxPower is what a UE of power class 3 can send, in dBm.
const maxPower = 23

// Uplink is a cell's common uplink configuration. Powers are in dBm.
type Uplink struct {
	Paired        bool
	PointA        float64
	Carrier, Part nr.Span
	// Advance is N_TA,offset in κ.
	Advance int
	Times   []nr.TimeAllocation

	PRACH *uplink.PRACH
	// Occasions is those of the SSB in use, in order.
	Occasions []Occasion
	// Window is ra-ResponseWindow in slots.
	Window int
	// Precoded is msg3-transformPrecoder.
	Precoded bool

	// CommonPUCCH is pucch-ResourceCommon.
	CommonPUCCH int
	Sequences   uplink.Sequences

	MaxPower, PreamblePower, Msg3Power, PUSCHPower, PUCCHPower int
}

// Occasion is a PRACH occasion.
type Occasion struct {
	uplink.Occasion
	// Frame is within PatternFrames.
	Frame int
	// Block is its first, and Place its number in frequency.
	Block, Place int
	// FirstPreamble is where the SSB's preambles start.
	FirstPreamble int
}

func (c *Cell) takeUplink(s *nrrrc.ServingCellConfigCommonSIB) (err error) {
	frequency, bwp := &s.UplinkConfigCommon.FrequencyInfoUL, &s.UplinkConfigCommon.InitialUplinkBWP
	if bwp.RACHConfigCommon == nil || bwp.RACHConfigCommon.Setup == nil || c.Access == nil ||
		bwp.PUCCHConfigCommon == nil || bwp.PUCCHConfigCommon.Setup == nil {
		return errors.New("its SIB1 lacks rach-ConfigCommon, ra-SearchSpace or pucch-ConfigCommon")
	}
	rach, pucch := bwp.RACHConfigCommon.Setup, bwp.PUCCHConfigCommon.Setup
	pusch := or(or(bwp.PUSCHConfigCommon, nrrrc.SetupReleasePUSCHConfigCommon{}).Setup, nrrrc.PUSCHConfigCommon{})
	u := &Uplink{
		PointA: c.PointA, Advance: 25600 / 64, Times: defaultUplinkTimes, Precoded: rach.Msg3TransformPrecoder != nil,
		Window: number(rach.RACHConfigGeneric.RAResponseWindow), CommonPUCCH: or(pucch.PUCCHResourceCommon, 0),
		Sequences: uplink.Sequences{
			HoppingID: or(pucch.HoppingId, c.PCI), DataID: c.PCI, PilotID: c.PCI,
			GroupHopping: pucch.PUCCHGroupHopping == nrrrc.PUCCHConfigCommonPUCCHGroupHoppingEnable,
		},
		MaxPower: min(maxPower, int(or(frequency.PMax, maxPower))), PreamblePower: rach.RACHConfigGeneric.PreambleReceivedTargetPower,
		PUCCHPower: or(pucch.P0Nominal, 0),
	}
	u.Msg3Power = u.PreamblePower + 2*or(pusch.Msg3DeltaPreamble, 0)
	u.PUSCHPower = or(pusch.P0NominalWithGrant, u.Msg3Power)
	if c.Uplink = u; frequency.AbsoluteFrequencyPointA != nil && c.pattern == nil {
		u.Paired, u.PointA = true, nr.Frequency(int(*frequency.AbsoluteFrequencyPointA))
	}
	if s.NTimingAdvanceOffset != nil {
		u.Advance = number(*s.NTimingAdvanceOffset) / 64
	}
	if pusch.PUSCHTimeDomainAllocationList != nil {
		u.Times = uplinkTimes(pusch.PUSCHTimeDomainAllocationList)
	}
	c.when(frequency.FrequencyShift7p5khz != nil, "frequencyShift7p5khz")
	c.when(pusch.GroupHoppingEnabledTransformPrecoding != nil, "groupHoppingEnabledTransformPrecoding")
	if u.Carrier, u.Part, err = c.part(frequency.SCSSpecificCarrierList, &bwp.GenericParameters); err != nil {
		return err
	}
	return c.takeRACH(rach)
}

func uplinkTimes(list nrrrc.PUSCHTimeDomainResourceAllocationList) (times []nr.TimeAllocation) {
	for _, t := range list {
		times = append(times, timeAllocation(or(t.K2, 1), t.MappingType == nrrrc.PUSCHTimeDomainResourceAllocationMappingTypeTypeB, t.StartSymbolAndLength))
	}
	return times
}

// takeRACH maps SSBs to PRACH occasions (TS 38.213 8.1), and keeps those of the one in use.
func (c *Cell) takeRACH(r *nrrrc.RACHConfigCommon) (err error) {
	u, generic := c.Uplink, &r.RACHConfigGeneric
	own, root := or(r.Msg1SubcarrierSpacing, nrrrc.SubcarrierSpacing(c.Mu)), r.PRACHRootSequenceIndex
	if r.RestrictedSetConfig != nrrrc.RACHConfigCommonRestrictedSetConfigUnrestrictedSet || own > nrrrc.SubcarrierSpacingKHz30 {
		return errors.New("PRACH with a restricted set, or at over 30 kHz, is not supported")
	}
	u.PRACH, err = uplink.NewPRACH(generic.PRACHConfigurationIndex, u.Paired, nr.Numerology(own), c.Mu, or(root.L839, or(root.L139, 0)), generic.ZeroCorrelationZoneConfig)
	if err != nil {
		return err
	}
	first, across := u.Part.Start+generic.Msg1FrequencyStart, 1<<generic.Msg1FDM
	if !u.Part.Contains(nr.Span{Start: first, Count: across * u.PRACH.Blocks}) {
		return errors.New("its PRACH is outside its initial bandwidth part")
	}
	var valid [PatternFrames][]Occasion
	for frame := range valid {
		for _, o := range u.PRACH.Occasions(frame) {
			for place := 0; place < across && c.allows(frame, o); place++ {
				valid[frame] = append(valid[frame], Occasion{Occasion: o, Frame: frame, Block: first + place*u.PRACH.Blocks, Place: place})
			}
		}
	}

	// An SSB has each occasions in a row, or shares one with others.
	each, sharing := 1, 1
	if place, _, _ := chosen(r.SSBPerRACHOccasionAndCBPreamblesPerSSB); place >= 0 {
		each, sharing = max(1, 8>>place), max(1, 1<<place/8)
	}
	rank, cycle := bits.OnesCount64(c.ssbs&(1<<c.ssbIndex-1)), each*nr.CeilDiv(bits.OnesCount64(c.ssbs), sharing)
	var association []Occasion
	for start, frame := 0, 0; frame < PatternFrames; frame++ {
		association = append(association, valid[frame]...)
		if frames := frame + 1 - start; frames < u.PRACH.Frames() || frames&(frames-1) != 0 || len(association) < cycle {
			continue
		}
		for i, o := range association[:len(association)/cycle*cycle] {
			if i%cycle/each == rank/sharing {
				o.FirstPreamble = rank % sharing * or(r.TotalNumberOfRAPreambles, 64) / sharing
				u.Occasions = append(u.Occasions, o)
			}
		}
		start, association = frame+1, nil
	}
	if u.Occasions == nil {
		return errors.New("its TDD pattern leaves no PRACH occasion")
	}
	return nil
}

// allows reports whether an occasion is clear of the downlink.
func (c *Cell) allows(frame int, o uplink.Occasion) bool {
	const perFrame = uplink.KappaRate / 100
	t := nr.Timing{Mu: c.Mu, Rate: uplink.KappaRate}
	gap := c.Uplink.PRACH.Gap() * (2192 >> c.Uplink.PRACH.Mu)
	start, end := (PatternFrames+frame)*perFrame+o.Start, (PatternFrames+frame)*perFrame+o.End
	inside, free := true, true
	for slot := (start - gap) / t.Slot(); slot*t.Slot() < end; slot++ {
		_, up := c.Directions(slot)
		for l := range nr.Symbols {
			from, to := slot*t.Slot()+t.Start(l), slot*t.Slot()+t.Start(l+1)
			inside = inside && (to <= start || from >= end || up.Has(l))
			free = free && (to <= start-gap || from >= end || !c.Barred(slot).Has(l))
		}
	}
	return inside || free
}

// CommonResource is the PUCCH resource for a UE that has none of its own (TS 38.213 9.2.1).
func (u *Uplink) CommonResource(cce, cces, indicator int) uplink.Resource {
	i, r := u.CommonPUCCH, uplink.Resource{Format: 1, Hopping: true, Blocks: 1}
	shifts := 4
	var offset int
	switch {
	case i < 3:
		r.Format, r.Symbols, shifts, offset = 0, 2, min(2+i, 3), i/2*3
	case i == 15:
		r.Symbols, offset = 14, u.Part.Count/4
	default:
		r.Symbols, offset = [...]int{4, 10, 14}[(i-3)/4], [...]int{0, 0, 2, 4}[(i-3)%4]
		if (i-3)%4 == 0 {
			shifts = 2
		}
	}
	n := 2*cce/cces + 2*indicator
	if r.Start, r.Shift = nr.Symbols-r.Symbols, n%8%shifts*(12/shifts); i == 0 {
		r.Shift /= 2
	}
	offset = min(offset+n%8/shifts, u.Part.Count-1)
	r.Hops[n/8], r.Hops[1-n/8] = u.Part.Start+offset, u.Part.End()-1-offset
	return r
}
