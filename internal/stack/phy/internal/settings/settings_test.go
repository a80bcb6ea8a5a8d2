package settings

import (
	"slices"
	"testing"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

// The cases are worked out from TS 38.213 8.1. Index 16 has subframe 1 of each frame, and index 22 subframes 1, 4 and 7.
func TestSSBsShareOutThePRACHOccasions(t *testing.T) {
	type choice = nrrrc.RACHConfigCommonSSBPerRACHOccasionAndCBPreamblesPerSSB
	one := choice{One: new(nrrrc.RACHConfigCommonSSBPerRACHOccasionAndCBPreamblesPerSSBOne)}
	for _, c := range []struct {
		name          string
		index, across int
		ssbs          uint64
		ssb           int
		per           choice
		want          [][4]int // frame, slot, place in frequency, first preamble
	}{
		{"three SSBs leave every fourth frame unused", 16, 0, 0b1101, 3, one, [][4]int{{2, 1, 0, 0}, {6, 1, 0, 0}, {10, 1, 0, 0}}},
		{"frequency comes before time", 16, 1, 0b1111, 3, one, [][4]int{{1, 1, 1, 0}, {3, 1, 1, 0}, {5, 1, 1, 0}}},
		{"two occasions each", 22, 0, 0b11, 1, choice{OneHalf: new(nrrrc.RACHConfigCommonSSBPerRACHOccasionAndCBPreamblesPerSSBOneHalf)},
			[][4]int{{0, 7, 0, 0}, {1, 1, 0, 0}, {2, 7, 0, 0}}},
		{"four to an occasion", 16, 0, 0b1111, 2, choice{Four: new(4)}, [][4]int{{0, 1, 0, 32}, {1, 1, 0, 32}, {2, 1, 0, 32}}},
	} {
		cell := &Cell{ssbs: c.ssbs, ssbIndex: c.ssb, Uplink: &Uplink{Paired: true, Part: nr.Span{Count: 52}}}
		err := cell.takeRACH(&nrrrc.RACHConfigCommon{
			RACHConfigGeneric:                      nrrrc.RACHConfigGeneric{PRACHConfigurationIndex: c.index, Msg1FDM: nrrrc.RACHConfigGenericMsg1FDM(c.across)},
			SSBPerRACHOccasionAndCBPreamblesPerSSB: &c.per,
		})
		if err != nil {
			t.Fatal(err)
		}
		var got [][4]int
		for _, o := range cell.Uplink.Occasions[:3] {
			got = append(got, [4]int{o.Frame, o.Slot, o.Place, o.FirstPreamble})
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

// TS 38.213 table 9.2.1-1, for 52 blocks.
func TestCommonResourcesFollowTheTable(t *testing.T) {
	two, three, four := []int{0, 6}, []int{0, 4, 8}, []int{0, 3, 6, 9}
	for index, row := range []struct {
		format, start, offset int
		shifts                []int
	}{
		{0, 12, 0, []int{0, 3}}, {0, 12, 0, three}, {0, 12, 3, three}, {1, 10, 0, two}, {1, 10, 0, four}, {1, 10, 2, four}, {1, 10, 4, four},
		{1, 4, 0, two}, {1, 4, 0, four}, {1, 4, 2, four}, {1, 4, 4, four}, {1, 0, 0, two}, {1, 0, 0, four}, {1, 0, 2, four}, {1, 0, 4, four}, {1, 0, 13, four},
	} {
		for r := range 16 {
			edge := row.offset + r%8/len(row.shifts)
			want := uplink.Resource{
				Format: row.format, Start: row.start, Symbols: 14 - row.start, Hops: [2]int{edge, 51 - edge}, Hopping: true, Blocks: 1,
				Shift: row.shifts[r%8%len(row.shifts)],
			}
			if r >= 8 {
				slices.Reverse(want.Hops[:])
			}
			if got := (&Uplink{CommonPUCCH: index, Part: nr.Span{Count: 52}}).CommonResource(r%2*4, 8, r/2); got != want {
				t.Errorf("index %d, resource %d: got %+v, want %+v", index, r, got, want)
			}
		}
	}
}

// Rows 1, 2, 4 and 5 of TS 38.211 table 7.4.1.5.3-1.
func TestCSIRSHoles(t *testing.T) {
	type allocation = nrrrc.CSIRSResourceMappingFrequencyDomainAllocation
	for _, c := range []struct {
		allocation
		ports   nrrrc.CSIRSResourceMappingNrofPorts
		symbols nr.SymbolSet
		mask    uint16
	}{
		{allocation{Row1: new(uper.Bits(0b0010, 4))}, nrrrc.CSIRSResourceMappingNrofPortsP1, 1 << 4, 1<<1 | 1<<5 | 1<<9},
		{allocation{Row2: new(uper.Bits(1<<11, 12))}, nrrrc.CSIRSResourceMappingNrofPortsP1, 1 << 4, 1 << 11},
		{allocation{Row4: new(uper.Bits(0b100, 3))}, nrrrc.CSIRSResourceMappingNrofPortsP4, 1 << 4, 0xf00},
		{allocation{Other: new(uper.Bits(0b000100, 6))}, nrrrc.CSIRSResourceMappingNrofPortsP4, 3 << 4, 0x030},
	} {
		got := hole(&nrrrc.CSIRSResourceMapping{
			FrequencyDomainAllocation: c.allocation, NrofPorts: c.ports, FirstOFDMSymbolInTimeDomain: 4,
			Density: nrrrc.CSIRSResourceMappingDensity{Dot5: new(nrrrc.CSIRSResourceMappingDensityDot5OddPRBs)},
		})
		if want := (downlink.Hole{Symbols: c.symbols, Masks: [2]uint16{0, c.mask}}); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestADeltaKeepsWhatItLeavesOutAndChangesNoCopy(t *testing.T) {
	group := func(c nrrrc.PUCCHConfig) *nrrrc.CellGroupConfig {
		return &nrrrc.CellGroupConfig{SpCellConfig: &nrrrc.SpCellConfig{SpCellConfigDedicated: &nrrrc.ServingCellConfig{
			UplinkConfig: &nrrrc.UplinkConfig{InitialUplinkBWP: &nrrrc.BWPUplinkDedicated{PUCCHConfig: &nrrrc.SetupReleasePUCCHConfig{Setup: &c}}},
		}}}
	}
	blocks := func(d Dedicated) (all []nrrrc.PRBId) {
		for _, r := range d.pucch.ResourceToAddModList {
			all = append(all, r.StartingPRB)
		}
		return all
	}
	var d Dedicated
	d.Apply(group(nrrrc.PUCCHConfig{DLDataToULACK: []int{4}, ResourceToAddModList: []nrrrc.PUCCHResource{
		{PUCCHResourceId: 0, StartingPRB: 10}, {PUCCHResourceId: 1, StartingPRB: 11}, {PUCCHResourceId: 2, StartingPRB: 12},
	}}))
	stored := d
	d.Apply(group(nrrrc.PUCCHConfig{ResourceToReleaseList: []nrrrc.PUCCHResourceId{1}, ResourceToAddModList: []nrrrc.PUCCHResource{{StartingPRB: 20}}}))
	if !slices.Equal(blocks(d), []nrrrc.PRBId{20, 12}) || !slices.Equal(blocks(stored), []nrrrc.PRBId{10, 11, 12}) || len(d.pucch.DLDataToULACK) != 1 {
		t.Errorf("now %v with delays %v, and stored %v", blocks(d), d.pucch.DLDataToULACK, blocks(stored))
	}
}
