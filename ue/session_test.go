package ue_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/trace"
)

const establishmentRequest = "PDU session establishment request"

func TestReleaseOnRequest(t *testing.T) {
	for name, prepare := range map[string]func(*rig){"connected": func(*rig) {}, "idle": (*rig).idle} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, nil)
			prepare(r)
			r.expectAT("AT+CGACT=0,1;+CGACT?", "+CGACT: 1,0|OK")
			awaitMessage[*nas.PDUSessionReleaseComplete](r, time.Second)
			r.run(time.Hour)
			r.expectTimes(establishmentRequest)
			r.expectAT("AT+CGACT=1,1", "OK")
			r.expectPing()
		})
	}
}

func TestReleaseByTheNetwork(t *testing.T) {
	for name, c := range map[string]struct {
		cause   nas.SMCause
		backOff time.Duration
		auto    time.Duration // when the config's session is back
		manual  bool          // whether the one activated by hand is
	}{
		"regular":                {nas.SMRegularDeactivation, 0, 10 * time.Second, false},
		"reactivation requested": {nas.SMReactivationRequested, 0, 0, true},
		"T3396":                  {nas.SMInsufficientResources, 2 * time.Minute, 2 * time.Minute, false},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, nil)
			r.expectAT(`AT+CGDCONT=2,"IP","ims";+CGACT=1,2`, "OK")
			r.clear()
			start := r.clock.Now()
			for psi := ident.PSI(1); psi <= 2; psi++ {
				cmd := &nas.PDUSessionReleaseCommand{SMHeader: nas.SMHeader{PSI: psi}, Cause: c.cause}
				if c.backOff > 0 {
					cmd.BackoffTimer = new(nas.NewGPRSTimer3(c.backOff))
				}
				r.context().ReleaseSession(cmd)
			}
			awaitEvent[trace.SessionUp](r, time.Hour)
			expect(t, "the time until it is back", r.clock.Now().Sub(start).Round(time.Second), c.auto)
			r.run(time.Hour)
			expect(t, "the other is back", len(r.ue.Status().Sessions) == 2, c.manual)
		})
	}
}

func TestUnansweredRequestsAreSentFiveTimes(t *testing.T) {
	r := attached(t, nil)
	intercept(r, func(*core.UE, nas.SMMessage) bool { return true })
	r.expectRefusal(`AT+CGDCONT=2,"IP","ims";+CGACT=1,2`, "T3580")
	r.expectTimes(establishmentRequest, 0, 16, 32, 48, 64)
	r.expectAT("AT+CGACT=0,1;+CGACT?", "+CGACT: 1,0|+CGACT: 2,0|OK")
	r.expectTimes("PDU session release request", 0, 16, 32, 48, 64)
}

func TestField11IPv6(t *testing.T) {
	for name, c := range map[string]struct {
		asked   modem.IPType
		offered []modem.IPType
		v4, v6  bool
		next    nas.PDUSessionType // what the UE asks for the next time
	}{
		"IPv6":                    {modem.IPv6, nil, false, true, nas.SessionIPv6},
		"IPv4v6":                  {modem.IPv4v6, nil, true, true, nas.SessionIPv4v6},
		"cut down by #50":         {modem.IPv4v6, []modem.IPType{modem.IPv4}, true, false, nas.SessionIPv4},
		"cut down by #51":         {modem.IPv4v6, []modem.IPType{modem.IPv6}, false, true, nas.SessionIPv6},
		"rejected with #50 first": {modem.IPv6, []modem.IPType{modem.IPv4}, true, false, nas.SessionIPv4},
		"rejected with #51 first": {modem.IPv4, []modem.IPType{modem.IPv6}, false, true, nas.SessionIPv6},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, func(all *config.Config) {
				all.UE.Sessions[0].Type, all.Network.DataNetworks = c.asked, []config.DataNetwork{{DNN: "internet", Types: c.offered}}
			})
			s := r.session(1)
			expect(t, "IPv4 works", s.IPv4.IsValid() && r.pings(1, gateway, time.Second), c.v4)
			expect(t, "IPv6 works", s.IPv6.IsValid() && r.pings(1, gateway6, time.Second), c.v6)
			if c.v6 {
				expect(t, "the address", s.IPv6, netip.MustParseAddr("2001:db8:cafe:2::2"))
			}
			r.expectAT("AT+CGACT=0,1;+CGACT=1,1", "OK")
			expect(t, "the next type", *awaitMessage[*nas.PDUSessionEstablishmentRequest](r, 0).PDUSessionType, c.next)
		})
	}
}

func TestField12TheSessionTakesTheNetworksMTU(t *testing.T) {
	r := attached(t, func(c *config.Config) { c.Network.DataNetworks = []config.DataNetwork{{DNN: "internet", MTU: 9000}} })
	s := r.session(1)
	expect(t, "the MTU", s.MTU, 9000)
	expect(t, "the DNS and P-CSCF", fmt.Sprint(s.DNS, s.PCSCF), "[10.45.0.1] [10.45.0.1]")
	payload := make([]byte, 9000-28)
	r.ue.Send(1, echo(s.IPv4, gateway, false, payload))
	expect(t, "a full-size ping", r.awaitPacket(echo(gateway, s.IPv4, true, payload), time.Second), true)
}

func TestField13ModifiedRulesAreAppliedAndAcknowledged(t *testing.T) {
	r := attached(t, nil)
	var flow uint8
	r.core.Script.Packet = func(_ *core.UE, b *packet.Buffer) { flow = b.QFI }
	flowOf := func(port uint16) uint8 {
		flow = 0
		r.ue.Send(1, udp(r.session(1).IPv4, gateway, port, "x"))
		r.run(time.Second)
		return flow
	}
	modify := func(rule nas.QoSRule, flows ...nas.QoSFlowDescription) {
		r.clear()
		r.context().ModifySession(&nas.PDUSessionModificationCommand{SMHeader: nas.SMHeader{PSI: 1}, QoSRules: nas.QoSRules{rule}, QoSFlowDescriptions: flows})
		r.run(time.Second)
	}
	toPort := func(id uint8, port uint16) []nas.PacketFilter {
		return []nas.PacketFilter{{ID: id, Direction: nas.FilterUplink, Protocol: new(uint8(17)), RemotePorts: &nas.PortRange{Low: port, High: port}}}
	}
	rule := nas.QoSRule{ID: 2, Operation: nas.RuleCreate, Precedence: new(uint8(10)), QFI: new(nas.QFI(5)), Filters: toPort(1, 5060)}
	modify(rule, nas.QoSFlowDescription{QFI: 5, Operation: nas.FlowCreate, FiveQI: new(uint8(5))})
	awaitMessage[*nas.PDUSessionModificationComplete](r, 0)
	expect(t, "the flows", [2]uint8{flowOf(5060), flowOf(53)}, [2]uint8{5, 1})

	rule.Operation, rule.Filters = nas.RuleAddFilters, toPort(2, 53)
	modify(rule)
	expect(t, "the flows after adding a filter", [2]uint8{flowOf(5060), flowOf(53)}, [2]uint8{5, 5})

	rule.ID = 9
	modify(rule)
	expect(t, "the cause for an unknown rule", awaitMessage[*nas.PDUSessionModificationCommandReject](r, 0).Cause, nas.SMSemanticErrorInQoSOperation)

	modify(nas.QoSRule{ID: 2, Operation: nas.RuleDelete}, nas.QoSFlowDescription{QFI: 5, Operation: nas.FlowDelete})
	expect(t, "the flow after deleting the rule", flowOf(5060), 1)

	modify(nas.QoSRule{ID: 1, Operation: nas.RuleDelete, Default: true})
	expect(t, "the cause for deleting the default rule", *awaitMessage[*nas.PDUSessionReleaseRequest](r, 0).Cause, nas.SMSemanticErrorInQoSOperation)
}

func TestField14TheSixteenthSessionIsRefused(t *testing.T) {
	r := attached(t, nil)
	for cid := 2; cid <= 15; cid++ {
		r.expectAT(fmt.Sprintf(`AT+CGDCONT=%d,"IP","internet";+CGACT=1,%[1]d`, cid), "OK")
	}
	r.expectRefusal(`AT+CGDCONT=16,"IP","internet";+CGACT=1,16`, "all 15 PDU sessions")
	for cid := modem.CID(1); cid <= 15; cid++ {
		expect(t, fmt.Sprint("a ping on session ", cid), r.pings(cid, gateway, time.Second), true)
	}
	r.expectAT("AT+CGACT=0,7;+CGACT=1,16", "OK")
	expect(t, "a ping on the latest", r.pings(16, gateway, time.Second), true)
}

func TestField22AnUnsubscribedDNNNamesTheSetting(t *testing.T) {
	r := newRig(t, func(c *config.Config) {
		c.UE.Sessions[0].DNN, c.Network.DataNetworks = "interwebs", []config.DataNetwork{{DNN: "internet"}}
	})
	r.ue.SwitchOn()
	failure := awaitEvent[trace.SessionFailed](r, time.Second)
	expectWords(t, failure.Reason, "#27", "unknown DNN", "interwebs", "--dnn", "sessions[].dnn")
	r.run(13 * time.Minute)
	r.expectTimes(establishmentRequest, 0, 720)
	r.expectAT(`AT+CGDCONT=1,"IP","internet"`, "OK")
	r.awaitService(time.Second)
}

func TestField22TheAMFRefusesTheDNN(t *testing.T) {
	cause := nas.MMDNNNotSupportedInSlice
	for _, answer := range []func(*nas.ULNASTransport) nas.Message{
		func(m *nas.ULNASTransport) nas.Message {
			return &nas.DLNASTransport{PayloadContainerType: nas.PayloadN1SM, PayloadContainer: m.PayloadContainer, PSI: m.PSI, Cause: &cause}
		},
		func(*nas.ULNASTransport) nas.Message { return &nas.MMStatus{Cause: cause} }, // as Open5GS does
	} {
		r := newRig(t, nil)
		intercept(r, func(u *core.UE, m *nas.ULNASTransport) bool { u.Send(answer(m)); return true })
		r.ue.SwitchOn()
		expectWords(t, awaitEvent[trace.SessionFailed](r, time.Second).Reason, "#91", "internet", "sessions[].dnn")
		r.run(100 * time.Second)
		r.expectTimes(establishmentRequest, 0, 10, 30, 70)
	}
}

func TestEachBackOffTimerHoldsWhatItIsFor(t *testing.T) {
	const sliceTwo = `,,,,,,,,,,,,,,,"02"`
	contexts := []string{`"internet"` + sliceTwo, `"ims"` + sliceTwo, `"internet"`}
	for cause, c := range map[nas.SMCause]struct {
		timer string
		held  [3]bool
	}{
		nas.SMInsufficientResources:               {"T3396", [3]bool{true, false, true}},
		nas.SMInsufficientResourcesForSliceAndDNN: {"T3584", [3]bool{true, false, false}},
		nas.SMInsufficientResourcesForSlice:       {"T3585", [3]bool{true, true, false}},
	} {
		t.Run(c.timer, func(t *testing.T) {
			r := attached(t, func(all *config.Config) { all.UE.Slices = []ident.SNSSAI{{SST: 1}, {SST: 2}} })
			intercept(r, func(u *core.UE, req *nas.PDUSessionEstablishmentRequest) bool {
				r.core.Script.Uplink = nil
				u.SendSM(&nas.PDUSessionEstablishmentReject{SMHeader: req.SMHeader, Cause: cause, BackoffTimer: new(nas.NewGPRSTimer3(time.Minute))})
				return true
			})
			r.expectRefusal(`AT+CGDCONT=2,"IP",`+contexts[0]+";+CGACT=1,2", fmt.Sprintf("#%d", cause))
			for i, context := range contexts {
				line := fmt.Sprintf(`AT+CGDCONT=%d,"IP",%s;+CGACT=1,%[1]d`, 3+i, context)
				if c.held[i] {
					r.expectRefusal(line, c.timer)
				} else {
					r.expectAT(line, "OK")
				}
			}
			r.expectAT(`AT+CGDCONT=9,"IP",,,,,,1;+CGACT=1,9`, "OK")
			r.run(time.Minute)
			r.expectAT("AT+CGACT=1,2", "OK")
		})
	}
}

func TestStray5GSMMessagesGetAStatus(t *testing.T) {
	for want, msg := range map[nas.SMCause]nas.SMMessage{
		nas.SMInvalidPDUSessionIdentity: &nas.PDUSessionReleaseCommand{SMHeader: nas.SMHeader{PSI: 9}},
		nas.SMPTIMismatch:               &nas.PDUSessionReleaseCommand{SMHeader: nas.SMHeader{PSI: 1, PTI: 77}},
		nas.SMMessageTypeNonExistent:    &nas.PDUSessionReleaseRequest{SMHeader: nas.SMHeader{PSI: 1}},
	} {
		r := attached(t, nil)
		r.context().SendSM(msg)
		expect(t, "the cause", awaitMessage[*nas.SMStatus](r, time.Second).Cause, want)
		r.expectPing()
	}
}

func TestAnAcceptWithoutADefaultRuleIsGivenBack(t *testing.T) {
	r := newRig(t, nil)
	alter(r, func(m *nas.PDUSessionEstablishmentAccept) { m.QoSRules[0].Default = false })
	r.ue.SwitchOn()
	expect(t, "the cause", *awaitMessage[*nas.PDUSessionReleaseRequest](r, time.Second).Cause, nas.SMSemanticErrorInQoSOperation)
	r.run(time.Second)
	expect(t, "the number of sessions", len(events[trace.SessionUp](r)), 0)
	expect(t, "the number of release completes", len(messages[*nas.PDUSessionReleaseComplete](r)), 1)
}

func TestATKnowsWhatAnEventHasTold(t *testing.T) {
	r := newRig(t, nil)
	r.must(r.ue.Close())
	options := r.options()
	options.Sinks.Events = append(options.Sinks.Events, func(e trace.Record) {
		switch e.Event.(type) {
		case trace.Registered:
			r.terminal.Input([]byte("AT+CGATT?\r"))
		case trace.SessionUp:
			r.terminal.Input([]byte("AT+CGPADDR\r"))
		}
	})
	r.startUE(options)
	r.ue.SwitchOn()
	r.run(time.Second)
	expectWords(t, r.answer.String(), "+CGATT: 1", `+CGPADDR: 1,"10.45.0.2"`)
}
