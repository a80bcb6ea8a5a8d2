package ue_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

func TestAttachAsATShowsIt(t *testing.T) {
	r := attached(t, nil)
	r.expectAT("AT+CFUN?;+CPIN?;+CIMI;+CGATT?", "+CFUN: 1|+CPIN: READY|001010000000001|+CGATT: 1|OK")
	r.expectAT("AT+COPS?", `+COPS: 0,0,"ueemu",11|OK`)
	r.expectAT("AT+C5GREG?", "+C5GREG: 0,1|OK")
	r.expectAT("AT+CGACT?;+CGPADDR=1", `+CGACT: 1,1|+CGPADDR: 1,"10.45.0.2"|OK`)
	r.expectAT("AT+CRSM=176,28423,0,0,9", `+CRSM: 144,0,"080910100000000010"|OK`)
	r.expectPing()
}

func TestTheSameSeedGivesTheSamePcap(t *testing.T) {
	run := func(seed uint64) []byte {
		r := newSeededRig(t, seed, nil)
		r.ue.SwitchOn()
		r.run(12 * time.Hour)
		r.expectPing()
		return r.pcap.Bytes()
	}
	if first := run(5); !bytes.Equal(first, run(5)) || bytes.Equal(first, run(6)) {
		t.Error("the pcap does not follow from the seed")
	}
}

func TestAPowerCycleSaysGoodbyeAndComesBack(t *testing.T) {
	for name, prepare := range map[string]func(*rig){"connected": func(*rig) {}, "idle": (*rig).idle} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, nil)
			prepare(r)
			r.expectAT("AT+CFUN=0;+CGATT?;+CGACT?", "+CGATT: 0|+CGACT: 1,0|OK")
			expect(t, "switch off", awaitMessage[*nas.DeregistrationRequestUEOriginating](r, 0).DeregistrationType.SwitchOff, true)
			expect(t, "registered in the core", r.context().Registered(), false)
			r.expectRefusal("AT+CGACT=1,1", "AT+CFUN=1")
			r.expectAT("AT+CFUN=1", "OK")
			r.awaitService(time.Second)
			r.expectPing()
		})
	}
}

func TestDetachAndAttach(t *testing.T) {
	r := attached(t, nil)
	r.expectAT("AT+CGATT=0;+C5GREG?", "+C5GREG: 0,0|OK")
	awaitMessage[*nas.DeregistrationAcceptUEOriginating](r, 0)
	r.run(time.Hour)
	expect(t, "attached an hour later", r.ue.Status().Attached, false)
	r.expectAT("AT+CGATT=1;+C5GREG?", "+C5GREG: 0,1|OK")
	r.awaitService(time.Second)
}

func TestAnUnansweredDetachIsSentFiveTimes(t *testing.T) {
	r := attached(t, func(c *config.Config) { c.Network.Inactivity = config.Never })
	intercept(r, func(*core.UE, *nas.DeregistrationRequestUEOriginating) bool { return true })
	r.expectAT("AT+CGATT=0;+CGATT?", "+CGATT: 0|OK")
	r.expectTimes(nas.TypeDeregistrationRequestUEOriginating.String(), 0, 15, 30, 45, 60)
}

func TestThePINKeepsTheRadioOff(t *testing.T) {
	r := newRig(t, func(c *config.Config) { c.UE.USIM.PIN = usim.PIN{Code: "1234"} })
	r.ue.SwitchOn()
	r.run(time.Minute)
	r.expectTimes("rrcSetupRequest")
	r.expectAT(`AT+CPIN="1234"`, "OK")
	r.awaitService(time.Second)
	r.expectAT("AT+CFUN=4;+CFUN=1;+CPIN?", "+CPIN: READY|OK")
	r.expectAT("AT+CFUN=0;+CFUN=1;+CPIN?", "+CPIN: SIM PIN|OK")
}

func TestTheNetworkDeregisters(t *testing.T) {
	r := attached(t, nil)
	r.idle()
	r.context().Deregister(&nas.DeregistrationRequestUETerminated{DeregistrationType: nas.DeregistrationType{ReregistrationRequired: true}})
	awaitMessage[*nas.DeregistrationAcceptUETerminated](r, 3*time.Second)
	awaitEvent[trace.SessionDown](r, time.Second)
	r.awaitService(time.Second)

	r.context().Deregister(&nas.DeregistrationRequestUETerminated{Cause: new(nas.MMIllegalUE)})
	r.run(time.Second)
	r.clear()
	r.run(48 * time.Hour)
	r.expectTimes("rrcSetupRequest")
	r.expectRefusal("AT+CGATT=1", "refused the USIM")
	r.expectAT("AT+CFUN=1,1", "OK")
	r.awaitService(time.Second)
	expect(t, "the identity", awaitMessage[*nas.RegistrationRequest](r, 0).MobileIdentity.Type, nas.IdentitySUCI)
}

func TestASilentNetworkMeetsT3510T3511AndT3502(t *testing.T) {
	r := newRig(t, nil)
	intercept(r, func(*core.UE, *nas.RegistrationRequest) bool { return true })
	r.ue.SwitchOn()
	r.run(865 * time.Second)
	r.expectTimes("Registration request", 0, 25, 50, 75, 100, 835, 860)
}

func TestASilentCellMeetsT300(t *testing.T) {
	r := newRig(t, nil)
	r.gnb.Script.SetupRequest = func(uint16, *nrrrc.RRCSetupRequestIEs) gnb.Admission { return gnb.Admission{Ignore: true} }
	r.ue.SwitchOn()
	r.run(time.Minute)
	r.expectTimes("rrcSetupRequest", 0, 11, 22, 33, 44)
	expectWords(t, awaitEvent[trace.RegistrationFailed](r, 0).Reason, "T300")
}

func TestNoCellIsSaidAloud(t *testing.T) {
	for want, cell := range map[string]config.Cell{"MIB bars it": {Barred: true}, "q-RxLevMin": {RSRP: -120}} {
		r := newRig(t, func(c *config.Config) { c.Network.Cells = []config.Cell{cell} })
		r.ue.SwitchOn()
		expectWords(t, awaitEvent[trace.NoCell](r, 4*time.Second).Reason, want)
		r.expectRefusal("AT+CGATT=1", "no cell")
		r.changeCell(1, func(c *config.Cell) { c.Barred, c.RSRP = false, -70 })
		r.awaitService(time.Second)
	}
}

// Cell 1 refuses. Cell 2 is another area of the same visited network, and cell 3 a network less preferred.
func TestWhereEachRejectLeavesTheUE(t *testing.T) {
	const nowhere = 0
	for _, c := range []struct {
		cause     nas.MMCause
		protected bool
		wantTAC   ident.TAC
		forbids   bool // the network goes into EF_FPLMN
	}{
		{nas.MMIllegalUE, true, nowhere, false},
		{nas.MMIllegalME, true, nowhere, false},
		{nas.MMServicesNotAllowed, true, nowhere, false},
		{nas.MMIllegalUE, false, 2, false},
		{nas.MMPLMNNotAllowed, true, 3, true},
		{nas.MMPLMNNotAllowed, false, 3, false},
		{nas.MMServingNetworkNotAuthorized, true, 3, true},
		{nas.MMTrackingAreaNotAllowed, true, 2, false},
		{nas.MMRoamingNotAllowedInTrackingArea, true, 2, false},
		{nas.MMNoSuitableCellsInTrackingArea, true, 2, false},
		{nas.MMN1ModeNotAllowed, true, 3, false},
		{nas.MMNoNetworkSlicesAvailable, true, 3, false},
		{nas.MMProtocolError, true, 3, false},
		{200, true, 3, false},
	} {
		t.Run(fmt.Sprint(uint8(c.cause), " protected ", c.protected), func(t *testing.T) {
			r := newRig(t, func(all *config.Config) {
				all.UE.USIM.OperatorPLMNs = []usim.Selector{{PLMN: ident.MustPLMN("001-02")}}
				all.Network.Cells = []config.Cell{
					{Networks: plmns("001-02"), TAC: 1, RSRP: -70}, {Networks: plmns("001-02"), TAC: 2, RSRP: -90}, {Networks: plmns("001-03"), TAC: 3},
				}
			})
			rejects := 0
			intercept(r, func(u *core.UE, _ *nas.RegistrationRequest) bool {
				if r.ue.Status().Cell.TAI.TAC != 1 || u.Secure() != c.protected {
					return false
				}
				rejects++
				u.Reject(&nas.RegistrationReject{Cause: c.cause})
				return true
			})
			r.ue.SwitchOn()
			r.run(5 * time.Second)
			status := r.ue.Status()
			expect(t, "the number of rejects", rejects, 1)
			expect(t, "the cause reported", awaitEvent[trace.RegistrationFailed](r, 0).Cause, uint8(c.cause))
			if c.wantTAC == nowhere {
				expect(t, "the registration", status.Registration, modem.Denied)
			} else {
				expect(t, "the registration", status.Registration, modem.Roaming)
				expect(t, "the area", status.Cell.TAI.TAC, c.wantTAC)
			}
			expect(t, "001-02 in EF_FPLMN", bytes.Contains([]byte(r.at("AT+CRSM=176,28539,0,0,12")), []byte("00F120")), c.forbids)
		})
	}
}

func TestAnUnprotectedRejectIsForgottenAfterT3247(t *testing.T) {
	r := newRig(t, func(c *config.Config) {
		c.Network.Subscribers = []config.Subscriber{{Profile: usim.Profile{IMSI: "001019999999999"}}}
	})
	r.ue.SwitchOn()
	expectWords(t, awaitEvent[trace.RegistrationFailed](r, time.Second).Reason, "#7", "001010000000001", "--imsi")
	r.run(time.Hour + time.Second)
	if tries := r.times("Registration request"); len(tries) < 2 || tries[1] < 30*time.Minute {
		t.Errorf("tried at %v, want again after 30 to 60 minutes", tries)
	}
	r.run(48 * time.Hour)
	expect(t, "the tries before the USIM counts as invalid", len(r.times("Registration request")), 6)
}

func TestCongestionStartsT3346(t *testing.T) {
	r := attached(t, nil)
	r.idle()
	intercept(r, func(u *core.UE, _ *nas.ServiceRequest) bool {
		r.core.Script.Uplink = nil
		u.Reject(&nas.ServiceReject{Cause: nas.MMCongestion, T3346: new(nas.NewGPRSTimer(2 * time.Minute))})
		return true
	})
	expect(t, "a ping's success", r.pings(1, gateway, time.Second), false)
	r.expectRefusal(`AT+CGDCONT=2,"IP","ims";+CGACT=1,2`, "T3346")
	expect(t, "the next ping's success", r.pings(1, gateway, 2*time.Minute), true)
	r.expectTimes("Service request", 0, 120)
}

func TestField8T3512RunsInIdleOnly(t *testing.T) {
	r := attached(t, func(c *config.Config) { c.Network.T3512, c.Network.Inactivity = time.Minute, config.Never })
	r.run(time.Hour)
	r.expectTimes("Registration request")
	r.idle()
	r.run(58 * time.Second)
	r.expectTimes("Registration request")
	r.run(125 * time.Second)
	r.expectTimes("Registration request", 0, 60, 120)
	expect(t, "the type", awaitEvent[trace.Registered](r, 0).Type, "periodic")
}

func TestField9TheNetworkRestarts(t *testing.T) {
	for name, restart := range map[string]func(*rig){
		"the gNB": func(r *rig) { r.gnb.Switch(1, false); r.run(20 * time.Second); r.gnb.Switch(1, true) },
		"both": func(r *rig) {
			r.gnb.Switch(1, false)
			r.core.Restart()
			r.run(20 * time.Second)
			r.gnb.Switch(1, true)
		},
		"the AMF, noticed at the next packet": func(r *rig) { r.idle(); r.core.Restart(); r.pings(1, gateway, 0) },
		"the AMF, noticed at the next update": func(r *rig) { r.idle(); r.core.Restart(); r.run(time.Hour) },
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, nil)
			r.expectAT(`AT+CGDCONT=2,"IP","ims";+CGACT=1,2`, "OK")
			r.clear()
			restart(r)
			awaitEvent[trace.Registered](r, 2*time.Second)
			r.run(time.Second)
			r.expectPing()
			expect(t, "a ping on the second session", r.pings(2, gateway, time.Second), true)
		})
	}
}

func TestField10DataWakesAnIdleUE(t *testing.T) {
	r := attached(t, nil)
	address := r.session(1).IPv4
	r.run(31 * time.Second)
	expect(t, "connected after the inactivity time", r.ue.Status().Connected, false)
	r.expectPing()
	expect(t, "the service type", awaitMessage[*nas.ServiceRequest](r, 0).ServiceType, nas.ServiceData)

	r.idle()
	first := udp(gateway, address, 9, "first")
	r.core.FromHost([]*packet.Buffer{packet.From(first)})
	if !r.awaitPacket(first, 3*time.Second) {
		t.Error("the packet that caused the paging was lost")
	}
	expect(t, "the service type", awaitMessage[*nas.ServiceRequest](r, 0).ServiceType, nas.ServiceMobileTerminated)
	r.expectPing()
	expect(t, "the number of service requests", len(messages[*nas.ServiceRequest](r)), 1)
	expect(t, "the number of sessions lost", len(events[trace.SessionDown](r)), 0)
}

func TestUnansweredServiceRequestsMeetT3517AndT3525(t *testing.T) {
	r := attached(t, nil)
	r.idle()
	intercept(r, func(*core.UE, *nas.ServiceRequest) bool { return true })
	for range 1500 {
		r.pings(1, gateway, 100*time.Millisecond)
	}
	r.expectTimes("Service request", 0, 17, 34, 51, 68, 143)
}

func TestConfigurationUpdate(t *testing.T) {
	r := attached(t, nil)
	old := r.ue.Status().GUTI
	r.context().UpdateConfiguration(&nas.ConfigurationUpdateCommand{
		ConfigurationUpdateIndication: &nas.ConfigurationUpdateIndication{AcknowledgementRequested: true},
		FullName:                      &nas.NetworkName{Text: "a\"\r\nOK"},
	}, true)
	awaitMessage[*nas.ConfigurationUpdateComplete](r, time.Second)
	r.expectAT("AT+COPS?", `+COPS: 0,0,"a\22\0D\0AOK",11|OK`)
	r.idle()
	r.expectPing()
	if used := awaitMessage[*nas.ServiceRequest](r, 0).STMSI; used == old.STMSI() || used != r.ue.Status().GUTI.STMSI() {
		t.Errorf("the service request names %x", used)
	}

	r.context().UpdateConfiguration(&nas.ConfigurationUpdateCommand{
		ConfigurationUpdateIndication: &nas.ConfigurationUpdateIndication{RegistrationRequested: true},
	}, false)
	r.run(5 * time.Second)
	r.expectTimes("Registration request")
	r.context().Release()
	expect(t, "the type", awaitEvent[trace.Registered](r, time.Second).Type, "mobility")
}

func TestANonAllowedAreaStopsDataButNotPaging(t *testing.T) {
	r := attached(t, nil)
	here := r.ue.Status().Cell.TAI
	r.context().UpdateConfiguration(&nas.ConfigurationUpdateCommand{ServiceAreaList: nas.ServiceAreaList{{NotAllowed: true, TAIs: []ident.TAI{here}}}}, false)
	r.run(time.Second)
	r.idle()
	expect(t, "a ping's success", r.pings(1, gateway, time.Minute), false)
	r.expectTimes("rrcSetupRequest")
	r.expectRefusal(`AT+CGDCONT=2,"IP","ims";+CGACT=1,2`, "no service in this tracking area")
	r.context().Reach(func() {})
	awaitMessage[*nas.ServiceAccept](r, 3*time.Second)
}

func TestEmergencyRegistrationInLimitedService(t *testing.T) {
	for name, c := range map[string]struct {
		subscriber ident.IMSI
		integrity  string
	}{"authenticated": {usim.DefaultIMSI, "NIA2"}, "unknown to the network": {"001019999999999", "NIA0"}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, func(all *config.Config) {
				all.UE.USIM.ForbiddenPLMNs = []ident.PLMN{ident.MustPLMN("001-02")}
				all.Network.Cells = []config.Cell{{Networks: plmns("001-02")}}
				all.Network.Subscribers = []config.Subscriber{{Profile: usim.Profile{IMSI: c.subscriber}}}
			})
			seen := r.causes()
			r.ue.SwitchOn()
			r.run(time.Minute)
			expect(t, "the cell is suitable", awaitEvent[trace.CellSelected](r, 0).Suitable, false)
			r.expectAT(`AT+CGDCONT=2,"IP",,,,,,1;+CGACT=1,2;+C5GREG?`, "+C5GREG: 0,8|OK")
			expect(t, "the causes", fmt.Sprint(*seen), "[emergency]")
			expect(t, "the type", awaitMessage[*nas.RegistrationRequest](r, 0).RegistrationType.Kind, nas.EmergencyRegistration)
			expect(t, "the request type", *awaitMessage[*nas.ULNASTransport](r, 0).RequestType, nas.RequestInitialEmergency)
			expect(t, "the integrity algorithm", awaitEvent[trace.SecurityMode](r, 0).Integrity, c.integrity)
			expect(t, "a ping", r.pings(2, gateway, time.Second), true)
			r.expectRefusal("AT+CGACT=1,1", "no suitable cell")
			r.expectAT("AT+CGACT=0,2", "OK")
			r.run(time.Minute)
			expect(t, "attached afterwards", r.ue.Status().Attached, false)
			expectWords(t, r.at("AT+COPS=?"), `+COPS: (3,`)
		})
	}
}
