package ue_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

func TestField19DataContinuesOverAHandover(t *testing.T) {
	r := attached(t, twoCellsAnd(func(n *config.Network) { n.Cells[1].ARFCN = carrierB }))
	s := newStream(t, r)
	s.flow(100)
	r.level(2, -70)
	s.flow(10000)
	s.catchUp(0)
	expect(t, "the handover", awaitEvent[trace.Handover](r, 0), trace.Handover{From: 1, To: 2})
	r.expectCell(2)
	r.expectCount("measurementReport", 1)
	r.expectCount("rrcSetupRequest", 0)
	r.expectCount("rrcReestablishmentRequest", 0)
}

func TestHandoversDeriveKeysBothWays(t *testing.T) {
	r := attached(t, twoCells)
	for i := range 20 { // past the wrap of the count
		expect(t, "the next hop chaining count", r.handOver(uint16(2-i%2)).NCC, (i+1)/2%8)
		r.expectPing()
	}
}

func TestHandoverIntoANewTrackingArea(t *testing.T) {
	barred := []config.Barring{{Categories: []uac.Category{uac.IMSRegistration}, BarringSet: uac.BarringSet{Time: 4 * time.Second}}}
	r := newRig(t, twoCellsAnd(func(n *config.Network) { n.Cells[1].TAC, n.Cells[1].Barring = 2, barred }))
	radio, hidden := r.tapped(nil), []link.Indication(nil)
	radio.change = func(ind link.Indication) link.Indication {
		if data, ok := ind.(link.DataInd); ok && data.Cell.PCI == 2 && data.Channel == link.BCCHDLSCH {
			hidden = append(hidden, ind)
			return link.ShortMessageInd{}
		}
		return ind
	}
	r.attach()
	r.handOver(2)
	r.expectPing()
	r.terminal.Input([]byte(`AT+CGDCONT=2,"IP","ims";+CGACT=1,2` + "\r"))
	r.run(time.Second)
	r.expectCategories() // until the target's SIB1 has been read

	radio.up.Indicate(hidden[0])
	expect(t, "the update", awaitEvent[trace.Registered](r, time.Second).Type, "mobility")
	expect(t, "the area", r.ue.Status().Cell.TAI.TAC, 2)
	expect(t, "the first check's verdict", events[trace.AccessCheck](r)[0].Barred, true)
	r.expectCount("rrcSetupRequest", 0)
	r.expectPing()
}

func TestFailedHandoverGoesBackToTheSourcesKeys(t *testing.T) {
	r := attached(t, twoCells)
	for range 2 { // one of each derivation
		r.clear()
		r.gnb.DU().Cell(link.CellID{ARFCN: carrierA, PCI: 2}).SetUELevel("001010000000001", -150)
		var cause nrrrc.ReestablishmentCause
		r.gnb.Script.ReestablishmentRequest = func(_ uint16, req *nrrrc.RRCReestablishmentRequestIEs) gnb.Admission {
			cause = req.ReestablishmentCause
			return gnb.Admission{}
		}
		r.must(r.gnb.Handover(r.context(), 2))
		expectWords(t, awaitEvent[trace.RadioLinkFailure](r, time.Second).Reason, "T304")
		expect(t, "the cell", awaitEvent[trace.RRCReestablished](r, time.Second).PCI, 1)
		expect(t, "the cause", cause, nrrrc.ReestablishmentCauseHandoverFailure)
		r.expectPing()
		r.handOver(1)
		r.run(time.Second)
	}
}

func TestRadioLinkFailure(t *testing.T) {
	for name, ind := range map[string]link.Indication{
		"T310":           link.SyncInd{},
		"random access":  link.FailureInd{Cause: link.RandomAccessProblem},
		"retransmission": link.FailureInd{Cause: link.MaxRetransmissions},
		"integrity":      link.FailureInd{Cause: link.IntegrityFailure},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, twoCells)
			radio := r.tapped(nil)
			r.attach()
			radio.up.Indicate(ind)
			expectWords(t, awaitEvent[trace.RadioLinkFailure](r, time.Second).Reason, name)
			awaitEvent[trace.RRCReestablished](r, time.Second)
			r.expectPing()
			r.expectCategories()
			r.expectCount("Registration request", 0)
		})
	}
}

func TestN310AndN311CountConsecutiveIndications(t *testing.T) {
	r := newRig(t, twoCells)
	r.gnb.Script.SystemInformation = func(_ uint16, sib1 *nrrrc.SIB1, _ *nrrrc.SystemInformationIEs) {
		sib1.UETimersAndConstants.N310, sib1.UETimersAndConstants.N311 = nrrrc.UETimersAndConstantsN310N3, nrrrc.UETimersAndConstantsN311N2
	}
	r.level(1, -80)
	radio := r.tapped(nil)
	r.attach()
	for _, c := range []struct {
		pattern  string
		failures int
	}{{"--+--+", 0}, {"---++", 0}, {"---+-+", 1}} {
		for _, mark := range c.pattern {
			radio.up.Indicate(link.SyncInd{InSync: mark == '+'})
		}
		r.run(2 * time.Second)
		expect(t, "the failures after "+c.pattern, len(events[trace.RadioLinkFailure](r)), c.failures)
	}
}

func TestReestablishmentThatFails(t *testing.T) {
	for name, c := range map[string]struct {
		admission gnb.Admission
		downlink  func(*nrrrc.DLDCCHMessageTypeC1)
		words     string
	}{
		"fallback": {admission: gnb.Admission{Fallback: true}},
		"T301":     {admission: gnb.Admission{Ignore: true}, words: "T301"},
		"wrong key": {words: "MAC-I", downlink: func(m *nrrrc.DLDCCHMessageTypeC1) {
			if m.RRCReestablishment != nil {
				m.RRCReestablishment.CriticalExtensions.RRCReestablishment.NextHopChainingCount = 5
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, twoCells)
			r.gnb.Script.Downlink = c.downlink
			r.gnb.Script.ReestablishmentRequest = func(uint16, *nrrrc.RRCReestablishmentRequestIEs) gnb.Admission { return c.admission }
			r.gnb.Switch(1, false)
			expect(t, "the update", awaitEvent[trace.Registered](r, 3*time.Second).Type, "mobility")
			if c.words != "" {
				expectWords(t, events[trace.RRCReleased](r)[0].Reason, c.words)
			} else {
				r.expectCount("rrcSetupRequest", 0)
			}
			r.expectPing()
			r.expectCount("Service request", 0) // the update has brought the user plane back
		})
	}
	t.Run("T311", func(t *testing.T) {
		r := attached(t, nil)
		r.gnb.Switch(1, false)
		expectWords(t, awaitEvent[trace.RRCReleased](r, 4*time.Second).Reason, "T311")
		r.run(3 * time.Second)
		expect(t, "the core's connection", r.context().Connected(), false)
		r.gnb.Switch(1, true)
		awaitEvent[trace.Registered](r, time.Second)
		r.expectPing()
	})
}

func TestSignallingSurvivesAReestablishment(t *testing.T) {
	r := attached(t, twoCells)
	r.gnb.Switch(1, false)
	r.context().Send(&nas.IdentityRequest{IdentityType: nas.IdentityIMEI})
	awaitMessage[*nas.IdentityResponse](r, 2*time.Second)
	r.expectCell(2)
	r.expectCount("rrcSetupRequest", 0)
}

var packetsPerLeg = flag.Int("packets", 5000, "how many packets the lossy link carries each way, in each of its three legs")

func TestLossyLinkCarriesEveryPacketOnceAndInOrder(t *testing.T) {
	for _, short := range []bool{true, false} {
		for seed := range uint64(3) {
			t.Run(fmt.Sprint("12-bit SNs ", short, " seed ", seed), func(t *testing.T) {
				r := newSeededRig(t, seed, twoCellsAnd(func(n *config.Network) { n.Bearer.ShortSN = short }))
				r.tapped(func(o *ue.Options) { o.Sinks.PDUs = nil })
				r.net.Impair(air.Impairment{Loss: 0.1, Reorder: 0.1, Duplicate: 0.1, Delay: time.Millisecond})
				r.ue.SwitchOn()
				r.awaitService(20 * time.Second)
				r.run(time.Second)
				r.clear()
				s := newStream(t, r)
				s.flow(*packetsPerLeg)
				r.must(r.gnb.Handover(r.context(), 2))
				s.flow(*packetsPerLeg)
				awaitEvent[trace.Handover](r, 0)
				r.gnb.Switch(2, false)
				s.flow(*packetsPerLeg)
				s.catchUp(0)
				awaitEvent[trace.RRCReestablished](r, 0)
				r.expectCount("rrcSetup", 0)
			})
		}
	}
}

// With no new NAS security context, a change of key set starts the chain again from the first KgNB.
// The gNB's first handover is horizontal from that key too, so the two ends agree.
func TestKeySetChange(t *testing.T) {
	r := attached(t, twoCells)
	changeKeySet := func(m *nrrrc.DLDCCHMessageTypeC1) {
		if m.RRCReconfiguration != nil {
			if update := m.RRCReconfiguration.CriticalExtensions.RRCReconfiguration.NonCriticalExtension.MasterKeyUpdate; update != nil {
				update.KeySetChangeIndicator = true
			}
		}
	}
	r.gnb.Script.Downlink = changeKeySet
	r.handOver(2)
	r.expectPing()
	r.handOver(1) // this time the gNB has moved on to a next hop
	expect(t, "the answer to a ping under other keys", r.pings(1, gateway, 100*time.Millisecond), false)
	r.gnb.Script.Downlink = nil
	awaitEvent[trace.Registered](r, 10*time.Second)
	r.expectPing()
}
