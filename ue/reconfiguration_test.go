package ue_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/vectors"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

func contain[T any](r *rig, v *T) uper.Containing[T] {
	c, err := uper.Contain(v)
	r.must(err)
	return c
}

func TestASSecurityFollowsTheNetworksOrder(t *testing.T) {
	for a := range uint8(3) {
		r := newRig(t, func(c *config.Config) {
			c.Network.Ciphering, c.Network.Integrity = []security.NEA{security.NEA(a + 1)}, []security.NIA{security.NIA(3 - a)}
		})
		r.ue.SwitchOn()
		r.awaitService(time.Second)
		want := trace.SecurityMode{Layer: trace.RRC, Ciphering: fmt.Sprint("NEA", a+1), Integrity: fmt.Sprint("NIA", 3-a)}
		expect(t, "the algorithms", events[trace.SecurityMode](r)[1], want)
		r.expectPing()
	}
}

func TestASSecurityModeFailure(t *testing.T) {
	for words, nia := range map[string]nrrrc.IntegrityProtAlgorithm{"MAC-I": 1, "NIA0": 0, "later release": 5} {
		r := newRig(t, nil)
		r.gnb.Script.Downlink = func(m *nrrrc.DLDCCHMessageTypeC1) {
			if c := m.SecurityModeCommand; c != nil {
				c.CriticalExtensions.SecurityModeCommand.SecurityConfigSMC.SecurityAlgorithmConfig.IntegrityProtAlgorithm = &nia
				r.gnb.Script.Downlink = nil
			}
		}
		r.ue.SwitchOn()
		r.awaitService(11 * time.Second)
		expectWords(t, events[trace.Notice](r)[0].Text, words)
		r.expectCount("securityModeFailure", 1)
	}
}

func TestMessagesThatNeedSecurityAreIgnoredWithoutIt(t *testing.T) {
	r := newRig(t, twoCellsAnd(func(n *config.Network) { n.Cells[1].ARFCN = carrierB }))
	var early *core.UE
	intercept(r, func(u *core.UE, _ *nas.RegistrationRequest) bool { early = u; return true })
	r.ue.SwitchOn()
	r.run(time.Second)
	d := new(du.Delta).AddSRB(2).AddDRB(du.DRB{ID: 1, PSI: 1})
	r.must(r.gnb.Send(early, nrrrc.DLDCCHMessageTypeC1{RRCReconfiguration: &nrrrc.RRCReconfiguration{
		CriticalExtensions: nrrrc.RRCReconfigurationCriticalExtensions{RRCReconfiguration: &nrrrc.RRCReconfigurationIEs{
			RadioBearerConfig: &d.Bearers, NonCriticalExtension: &nrrrc.RRCReconfigurationV1530IEs{MasterCellGroup: contain(r, &d.CellGroup)},
		}},
	}}))
	r.must(r.gnb.Send(early, nrrrc.DLDCCHMessageTypeC1{RRCResume: &nrrrc.RRCResume{
		CriticalExtensions: nrrrc.RRCResumeCriticalExtensions{RRCResume: &nrrrc.RRCResumeIEs{}},
	}}))
	r.must(r.gnb.Redirect(early, carrierB))
	r.run(5 * time.Second)
	expect(t, "the messages dropped", r.ue.Drops(trace.RRC), 2)
	expect(t, "the messages sent", len(r.uplink()), 1)
	r.expectCount("rrcRelease", 1)
	r.expectCell(1)
}

func TestReconfigurationThatTheUECannotComplyWith(t *testing.T) {
	type later = nrrrc.RRCReconfigurationV1530IEs
	for words, ies := range map[string]nrrrc.RRCReconfigurationIEs{
		"dual connectivity": {SecondaryCellGroup: []byte{0}},
		"masterCellGroup":   {NonCriticalExtension: &later{MasterCellGroup: []byte{0xff}}},
		"measId 3":          {MeasConfig: &nrrrc.MeasConfig{MeasIdToAddModList: nrrrc.MeasIdToAddModList{{MeasId: 3, MeasObjectId: 9, ReportConfigId: 9}}}},
		"masterKeyUpdate":   {NonCriticalExtension: &later{MasterKeyUpdate: &nrrrc.MasterKeyUpdate{}}},
		"DRB9":              {RadioBearerConfig: &nrrrc.RadioBearerConfig{DRBToAddModList: nrrrc.DRBToAddModList{{DRBIdentity: 9}}}},
	} {
		t.Run(words, func(t *testing.T) {
			r := attached(t, nil)
			r.reconfigure(ies)
			expectWords(t, awaitEvent[trace.RadioLinkFailure](r, 0).Reason, "cannot comply", words)
			expect(t, "the first answer is a new connection's", r.uplink()[0].RRCSetupComplete != nil, true)
			r.expectPing()
		})
	}
}

func TestUserPlaneFollowsTheDRBs(t *testing.T) {
	r := attached(t, nil)
	d := new(du.Delta).ReleaseDRB(1)
	r.reconfigure(nrrrc.RRCReconfigurationIEs{RadioBearerConfig: &d.Bearers, NonCriticalExtension: &nrrrc.RRCReconfigurationV1530IEs{MasterCellGroup: contain(r, &d.CellGroup)}})
	// The gNB believes that the DRB is there, so it accepts each request and sets none up.
	expect(t, "the ping's answer", r.pings(1, gateway, 12*time.Second), false)
	r.expectTimes("Service request", 0, 5, 10)
	r.context().Release()
	r.await("the answer", time.Second, func() bool { return len(r.received) == 1 })
}

func TestFullConfigurationAndDedicatedSIB1(t *testing.T) {
	r := attached(t, twoCells)
	var sib1 *nrrrc.SIB1
	r.gnb.Script.SystemInformation = func(pci uint16, s *nrrrc.SIB1, _ *nrrrc.SystemInformationIEs) {
		if pci == 1 && s.UACBarringInfo != nil {
			sib1 = s
		}
	}
	r.bar(uac.MOData)
	r.bar()
	d := du.Setup().AddSRB(2).AddDRB(du.DRB{ID: 2, PSI: r.session(1).PSI, Default: true})
	r.reconfigure(nrrrc.RRCReconfigurationIEs{RadioBearerConfig: &d.Bearers, NonCriticalExtension: &nrrrc.RRCReconfigurationV1530IEs{
		MasterCellGroup: contain(r, &d.CellGroup), FullConfig: new(nrrrc.True), DedicatedSIB1Delivery: contain(r, sib1),
	}})
	r.expectCount("rrcReconfigurationComplete", 1)
	r.expectRefusal(`AT+CGDCONT=2,"IP","internet";+CGACT=1,2`, "barred")
	r.level(2, -50)
	r.run(time.Second)
	r.expectCount("measurementReport", 0)
}

func TestDRBIdentitiesAreNotReusedUnderOneKey(t *testing.T) {
	r := attached(t, nil)
	r.expectAT(`AT+CGDCONT=2,"IP","internet"`, "OK")
	for range 30 {
		r.expectAT("AT+CGACT=1,2", "OK")
		expect(t, "the ping's answer", r.pings(2, gateway, time.Second), true)
		r.expectAT("AT+CGACT=0,2", "OK")
	}
	expect(t, "the number of changes of key", len(events[trace.Handover](r)), 1)
}

func TestGNBGivesUpOnAnyAnswer(t *testing.T) {
	for _, name := range []string{"rrcSetupComplete", "securityModeComplete", "ueCapabilityInformation", "rrcReconfigurationComplete"} {
		r := newRig(t, twoCells)
		r.gnb.Script.Uplink = func(m *nrrrc.ULDCCHMessageTypeC1) bool {
			return uper.MessageName(&nrrrc.ULDCCHMessage{Message: nrrrc.ULDCCHMessageType{C1: m}}) == name
		}
		r.ue.SwitchOn()
		// Without SecurityModeComplete too, as the gNB has not begun to cipher.
		awaitEvent[trace.RRCReleased](r, 7*time.Second)
		r.gnb.Script.Uplink = nil
		r.awaitService(time.Minute)
		r.expectPing()
	}
}

// TestRealMessages gives the UE what real gNBs have sent. The reconfigurations that come without a
// channel all configure a secondary cell group.
func TestRealMessages(t *testing.T) {
	outcomes := map[string]int{}
	for _, v := range vectors.Load[struct {
		Channel, Message, Origin, Source string
		Hex                              vectors.Hex
	}](t, "nr-rrc.jsonl") {
		if !slices.Contains([]string{"rrcSetup", "rrcReconfiguration", "RRCReconfiguration", "ueCapabilityEnquiry", "systemInformationBlockType1"}, v.Message) {
			continue
		}
		r := newRig(t, nil)
		radio := r.tapped(nil)
		var answer string
		switch v.Message {
		case "rrcSetup":
			radio.change = func(ind link.Indication) link.Indication {
				if data, ok := ind.(link.DataInd); ok && data.Channel == link.DLCCCH {
					data.PDU = v.Hex
					return data
				}
				return ind
			}
			r.ue.SwitchOn()
			answer = "securityModeComplete"
		case "systemInformationBlockType1":
			r.attach()
			radio.up.Indicate(link.DataInd{Cell: link.CellID{ARFCN: carrierA, PCI: 1}, Channel: link.BCCHDLSCH, PDU: v.Hex})
			answer = v.Message
		default:
			r.attach()
			// The lab's messages set up the first DRB of a connection.
			d := new(du.Delta).ReleaseDRB(1)
			r.reconfigure(nrrrc.RRCReconfigurationIEs{RadioBearerConfig: &d.Bearers, NonCriticalExtension: &nrrrc.RRCReconfigurationV1530IEs{MasterCellGroup: contain(r, &d.CellGroup)}})
			r.clear()
			msg := nrrrc.DLDCCHMessage{Message: nrrrc.DLDCCHMessageType{C1: &nrrrc.DLDCCHMessageTypeC1{RRCReconfiguration: &nrrrc.RRCReconfiguration{}}}}
			if v.Channel == "DL-DCCH" {
				msg = nrrrc.DLDCCHMessage{}
				r.must(uper.Unmarshal(v.Hex, &msg))
			} else {
				r.must(uper.Unmarshal(v.Hex, msg.Message.C1.RRCReconfiguration))
			}
			r.must(r.gnb.Send(r.context(), *msg.Message.C1))
			if answer = "rrcReconfigurationComplete"; v.Message == "ueCapabilityEnquiry" {
				answer = "ueCapabilityInformation"
			}
		}
		r.run(100 * time.Millisecond)
		outcome := "no answer"
		if refusals := events[trace.RRCReleased](r); refusals != nil {
			outcome = strings.TrimPrefix(refusals[0].Reason, "the UE cannot comply with RRCReconfiguration: ")
		} else if r.times(answer) != nil && r.ue.Drops(trace.RRC) == 0 {
			outcome = "accepted"
		}
		outcomes[v.Message+": "+outcome]++
	}
	want := map[string]int{
		"rrcSetup: accepted": 3, "rrcReconfiguration: accepted": 2, "ueCapabilityEnquiry: accepted": 5, "systemInformationBlockType1: accepted": 9,
		"RRCReconfiguration: dual connectivity is not supported": 12,
	}
	if !maps.Equal(outcomes, want) {
		t.Errorf("the outcomes are %v, want %v", outcomes, want)
	}
}

func TestADedicatedQoSFlowGetsItsOwnDRB(t *testing.T) {
	r := attached(t, nil)
	var added []nrrrc.DRBToAddMod
	r.gnb.Script.Downlink = func(m *nrrrc.DLDCCHMessageTypeC1) {
		if m.RRCReconfiguration != nil {
			added = append(added, m.RRCReconfiguration.CriticalExtensions.RRCReconfiguration.RadioBearerConfig.DRBToAddModList...)
		}
	}
	r.context().ModifySession(&nas.PDUSessionModificationCommand{
		SMHeader:            nas.SMHeader{PSI: r.session(1).PSI},
		QoSFlowDescriptions: nas.QoSFlowDescriptions{{QFI: 5, Operation: nas.FlowCreate, FiveQI: new(uint8(1))}},
		QoSRules: nas.QoSRules{{
			ID: 2, Operation: nas.RuleCreate, Precedence: new(uint8(1)), QFI: new(nas.QFI(5)),
			Filters: []nas.PacketFilter{{Direction: nas.FilterUplink, Protocol: new(uint8(1))}},
		}},
	})
	awaitEvent[trace.SessionModified](r, time.Second)
	if len(added) != 1 || !slices.Equal(added[0].CnAssociation.SDAPConfig.MappedQoSFlowsToAdd, []nrrrc.QFI{5}) || added[0].PDCPConfig.DRB.IntegrityProtection == nil {
		t.Errorf("the DRBs added are %+v", added)
	}
	r.expectPing()
}
