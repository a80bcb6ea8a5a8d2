package settings

import (
	"slices"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

// PUCCH is PUCCH-Config. A resource that cannot be used is nil.
type PUCCH struct {
	uplink.Sequences
	sets []resourceSet
	// Delays is dl-DataToUL-ACK.
	Delays   []int
	Requests []Request
	Reports  []Report
	// MaxRate, in hundredths, and Simultaneous are for format 2.
	MaxRate      int
	Simultaneous bool
	// Power is P_O_PUCCH plus Δ_F_PUCCH for each format, in dBm.
	Power [3]int
}

type resourceSet struct {
	maxBits   int
	resources []*uplink.Resource
}

// Request is a scheduling request's occasions.
type Request struct {
	nr.Period
	ID       int
	Resource *uplink.Resource
}

// ForHARQ is the resource for so many bits that answer a DCI (TS 38.213 9.2.1, 9.2.3). cce is
// where that started, among cces.
func (u *UE) ForHARQ(bits, cce, cces, indicator int) (r uplink.Resource, found bool) {
	if u.PUCCH.sets == nil {
		return u.Uplink.CommonResource(cce, cces, indicator), bits <= 2
	}
	i := slices.IndexFunc(u.PUCCH.sets, func(s resourceSet) bool { return bits <= s.maxBits })
	if i < 0 {
		return r, false
	}
	list := u.PUCCH.sets[i].resources
	if each, more := len(list)/8, len(list)%8; len(list) > 8 && indicator < more {
		indicator = cce*(each+1)/cces + indicator*(each+1)
	} else if len(list) > 8 {
		indicator = cce*each/cces + indicator*each + more
	}
	if indicator >= len(list) || list[indicator] == nil || (list[indicator].Format == 2) != (bits > 2) {
		return r, false
	}
	return *list[indicator], true
}

func (u *UE) takePUCCH(d *Dedicated) {
	c, p := &d.pucch, &u.PUCCH
	p.Sequences, p.Delays = u.Uplink.Sequences, c.DLDataToULACK
	if p.DataID, p.PilotID = u.PUSCH.DataID, u.PUSCH.Pilots[1].IDs[0]; d.pusch.DMRSUplinkForPUSCHMappingTypeB == nil {
		p.PilotID = u.PUSCH.Pilots[0].IDs[0]
	}
	resource := func(id nrrrc.PUCCHResourceId) *uplink.Resource {
		return u.resource(find(c.ResourceToAddModList, id, pucchID))
	}
	for _, s := range c.ResourceSetToAddModList {
		set := resourceSet{maxBits: or(s.MaxPayloadSize, 1706)}
		if s.PUCCHResourceSetId == 0 {
			set.maxBits = 2
		}
		for _, id := range s.ResourceList {
			set.resources = append(set.resources, resource(id))
		}
		p.sets = append(p.sets, set)
	}
	for _, s := range c.SchedulingRequestResourceToAddModList {
		if r := resource(or(s.Resource, -1)); r != nil && r.Format < 2 {
			p.Requests = append(p.Requests, Request{period(s.PeriodicityAndOffset), int(s.SchedulingRequestID), r})
		}
	}
	u.takeReports(&d.csi, resource)

	format := func(f *nrrrc.SetupReleasePUCCHFormatConfig) nrrrc.PUCCHFormatConfig {
		return or(or(f, nrrrc.SetupReleasePUCCHFormatConfig{}).Setup, nrrrc.PUCCHFormatConfig{})
	}
	u.Lacking.when(format(c.Format1).NrofSlots != nil, "PUCCH repetition")
	p.MaxRate, p.Simultaneous = number(or(format(c.Format2).MaxCodeRate, 0)), format(c.Format2).SimultaneousHARQACKCSI != nil
	power := or(c.PUCCHPowerControl, nrrrc.PUCCHPowerControl{})
	for i, delta := range []*int{power.DeltaFPUCCHF0, power.DeltaFPUCCHF1, power.DeltaFPUCCHF2} {
		if p.Power[i] = u.Uplink.PUCCHPower + or(delta, 0); power.P0Set != nil {
			p.Power[i] += power.P0Set[0].P0PUCCHValue
		}
	}
}

func (u *UE) resource(c *nrrrc.PUCCHResource) *uplink.Resource {
	if c == nil {
		return nil
	}
	part := u.Uplink.Part
	r := &uplink.Resource{Hops: [2]int{part.Start + int(c.StartingPRB), part.Start + int(or(c.SecondHopPRB, c.StartingPRB))}, Blocks: 1}
	switch f := c.Format; {
	case f.Format0 != nil:
		r.Start, r.Symbols, r.Shift = f.Format0.StartingSymbolIndex, f.Format0.NrofSymbols, f.Format0.InitialCyclicShift
	case f.Format1 != nil:
		r.Format, r.Start, r.Symbols = 1, f.Format1.StartingSymbolIndex, f.Format1.NrofSymbols
		r.Shift, r.Cover = f.Format1.InitialCyclicShift, f.Format1.TimeDomainOCC
	case f.Format2 != nil:
		r.Format, r.Start, r.Symbols, r.Blocks = 2, f.Format2.StartingSymbolIndex, f.Format2.NrofSymbols, f.Format2.NrofPRBs
	}
	r.Hopping = c.IntraSlotFrequencyHopping != nil && r.Symbols > 1
	if u.Lacking.when(r.Symbols == 0, "PUCCH formats 3 and 4") ||
		u.Lacking.when(r.Start+r.Symbols > nr.Symbols || max(r.Hops[0], r.Hops[1])+r.Blocks > part.End(), "a PUCCH resource outside the slot or the bandwidth part") {
		return nil
	}
	return r
}
