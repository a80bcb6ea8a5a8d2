package ue_test

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

func TestReselection(t *testing.T) {
	type sibs = nrrrc.SystemInformationIEs
	otherCarrier := func(priority nrrrc.CellReselectionPriority, offset nrrrc.QOffsetRange) func(*sibs) {
		return func(s *sibs) {
			s.SIBTypeAndInfo[0].SIB2.CellReselectionServingFreqInfo.ThreshServingLowP = 5 // below -100 dBm
			f := &s.SIBTypeAndInfo[1].SIB4.InterFreqCarrierFreqList[0]
			f.CellReselectionPriority, f.QOffsetFreq, f.ThreshXHighP, f.ThreshXLowP = &priority, &offset, 5, 10
		}
	}
	sib3 := func(sib nrrrc.SIB3) func(*sibs) {
		return func(s *sibs) {
			s.SIBTypeAndInfo = append(s.SIBTypeAndInfo, nrrrc.SystemInformationIEsSIBTypeAndInfo{SIB3: &sib})
		}
	}
	// The levels of the two cells at which the UE just stays, and at which it just moves.
	for name, c := range map[string]struct {
		arfcn       uint32
		edit        func(*sibs)
		stay, moves [2]int
	}{
		"hysteresis":        {carrierA, func(*sibs) {}, [2]int{-80, -77}, [2]int{-80, -76}},
		"cell offset":       {carrierA, sib3(nrrrc.SIB3{IntraFreqNeighCellList: nrrrc.IntraFreqNeighCellList{{PhysCellId: 2, QOffsetCell: nrrrc.QOffsetRangeDB10}}}), [2]int{-80, -67}, [2]int{-80, -66}},
		"excluded cell":     {carrierA, sib3(nrrrc.SIB3{IntraFreqExcludedCellList: nrrrc.IntraFreqExcludedCellList{{Start: 0, Range: new(nrrrc.PCIRangeRangeN4)}}}), [2]int{-109, -50}, [2]int{-110, -50}},
		"equal priority":    {carrierB, otherCarrier(4, nrrrc.QOffsetRangeDB0-6), [2]int{-80, -83}, [2]int{-80, -82}},
		"higher priority":   {carrierB, otherCarrier(5, nrrrc.QOffsetRangeDB0), [2]int{-60, -100}, [2]int{-60, -99}},
		"lower, serving":    {carrierB, otherCarrier(3, nrrrc.QOffsetRangeDB0), [2]int{-100, -60}, [2]int{-101, -60}},
		"lower, neighbour ": {carrierB, otherCarrier(3, nrrrc.QOffsetRangeDB0), [2]int{-101, -90}, [2]int{-101, -89}},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, twoCellsAnd(func(n *config.Network) { n.Cells[1].ARFCN, n.Cells[1].RSRP = c.arfcn, -105 }))
			r.idle()
			r.gnb.Script.SystemInformation = func(pci uint16, _ *nrrrc.SIB1, s *sibs) {
				if pci == 1 {
					c.edit(s)
				}
			}
			r.level(1, c.stay[0])
			r.level(2, c.stay[1])
			r.run(time.Minute)
			r.expectCell(1)
			r.level(1, c.moves[0])
			r.level(2, c.moves[1])
			if r.run(990 * time.Millisecond); name != "excluded cell" {
				r.expectCell(1) // Treselection
			}
			r.run(20 * time.Millisecond)
			r.expectCell(2)
		})
	}
}

func TestRedirectionLastsForT320(t *testing.T) {
	r := attached(t, twoCellsAnd(func(n *config.Network) { n.Cells[1].ARFCN, n.Cells[1].RSRP = carrierB, -100 }))
	r.must(r.gnb.Redirect(r.context(), carrierB))
	r.run(0)
	r.expectCell(2)
	r.run(299 * time.Second)
	r.expectCell(2)
	r.run(3 * time.Second)
	r.expectCell(1)

	r.expectPing()
	r.must(r.gnb.Redirect(r.context(), 1)) // where there is no cell
	r.run(time.Minute)
	r.expectCell(1)
	r.expectPing()
}

func TestReselectionEndsBarringAndAttempts(t *testing.T) {
	for name, block := range map[string]func(*rig){
		"T390": func(r *rig) { r.bar(uac.MOData) },
		"T302": func(r *rig) {
			r.gnb.Script.SetupRequest = func(pci uint16, _ *nrrrc.RRCSetupRequestIEs) gnb.Admission {
				return gnb.Admission{Reject: pci == 1, Wait: 16 * time.Second}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, twoCells)
			r.idle()
			block(r)
			expect(t, "the ping's answer", r.pings(1, gateway, time.Second), false)
			r.level(2, -60)
			r.await("the answer", 1100*time.Millisecond, func() bool { return len(r.received) == 1 })
		})
	}
	r := attached(t, twoCells)
	r.idle()
	r.gnb.Script.SetupRequest = func(pci uint16, _ *nrrrc.RRCSetupRequestIEs) gnb.Admission { return gnb.Admission{Ignore: pci == 1} }
	r.level(2, -60)
	r.run(500 * time.Millisecond)
	expect(t, "the ping's answer", r.pings(1, gateway, 3*time.Second), true)
	expectWords(t, events[trace.RRCReleased](r)[0].Reason, "changed cell")
}

func TestACellThatLiftsItsBarIsFoundAgain(t *testing.T) {
	r := attached(t, nil)
	r.idle()
	r.changeCell(1, func(c *config.Cell) { c.Barred = true })
	r.await("the loss of service", time.Minute, func() bool { return !r.inService() })
	r.run(12 * time.Minute)
	r.changeCell(1, func(c *config.Cell) { c.Barred = false })
	r.awaitService(5 * time.Minute)
}
