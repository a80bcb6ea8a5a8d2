package ue_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/sim/geran"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

func TestGSMLocationUpdatingWithEachChallengeAndCipher(t *testing.T) {
	for _, triplets := range []bool{false, true} {
		for _, cipher := range []a5.Algorithm{a5.None, a5.A51, a5.A53} {
			r := newGSMRig(t, func(c *config.Config) {
				c.Network.GSM.Triplets, c.Network.GSM.Ciphering = triplets, []a5.Algorithm{cipher}
			})
			r.intercept = func(m gsml3.Message) bool {
				if _, last := m.(*gsml3.TMSIReallocationComplete); last {
					expect(t, "ciphering", r.connection.Ciphered(), cipher != a5.None)
				}
				return false
			}
			r.ue.SwitchOn()
			r.awaitUpdate(10 * time.Second)
			expect(t, "the uplink", r.sent(),
				"LOCATION UPDATING REQUEST, CLASSMARK CHANGE, AUTHENTICATION RESPONSE, CIPHERING MODE COMPLETE, TMSI REALLOCATION COMPLETE")
			expect(t, "a long RES", sentOf[*gsml3.AuthenticationResponse](r).Extension != nil, !triplets)
			expect(t, "the cipher", events[trace.SecurityMode](r.rig)[0].Ciphering, cipher.String())
		}
	}
}

func TestGSMOverAT(t *testing.T) {
	r := onGSM(t, func(c *config.Config) {
		c.Network.GSM.Cells = []config.GSMCell{{LAC: 0x1234, CI: 0x56}, {PLMN: ident.MustPLMN("001-02"), Level: -60}}
	})
	r.expectAT("AT+CREG=2;+CREG?;+CGREG?;+C5GREG?;+COPS?;+CSQ;+CESQ",
		`+CREG: 2,1,"1234","00000056",0|+CGREG: 0,0|+C5GREG: 0,0|+COPS: 0,0,"ueemu",0|+CSQ: 21,99|+CESQ: 41,99,255,255,255,255,255,255,255|OK`)
	r.expectAT("AT+CREG=0;+COPS=?", `+COPS: (2,"ueemu","","00101",0),(1,"","","00102",0),,(0-4),(0-2)|OK`)
	r.expectRefusal("AT+CGACT=1,1", "on GSM, where it has no packet data")
	r.expectAT(`AT+COPS=1,2,"00102";+CREG?`, "+CREG: 0,5|OK")
	r.expectAT(`AT+COPS=0;+CREG?`, "+CREG: 0,1|OK")
	r.expectRefusal(`AT+COPS=1,2,"00103"`, "no GSM cell is of a network")
	r.expectAT(`AT+COPS=0;+CREG?`, "+CREG: 0,1|OK")
	r.awaitIdle()
	r.clear()
	r.expectAT("AT+COPS=2;+CREG?", "+CREG: 0,0|OK")
	r.run(2 * time.Hour)
	expect(t, "the uplink", r.sent(), "IMSI DETACH INDICATION, CLASSMARK CHANGE")
	expect(t, "the complaints", len(events[trace.NoCell](r.rig)), 0)
}

func TestGSMIsSilentWhileIdleAndUpdatesPeriodically(t *testing.T) {
	r := onGSM(t, nil)
	frames := 0
	r.msc.Script.Lose = func(um.Frame) bool { frames++; return false }
	r.run(59 * time.Minute)
	expect(t, "the frames in an idle hour", frames, 0)
	expect(t, "the type", r.awaitUpdate(2*time.Minute).Type, "periodic")
}

func TestGSMDetachesAndAttachesWithStoredState(t *testing.T) {
	r := newGSMRig(t, func(c *config.Config) { c.UE.State = t.TempDir() })
	r.ue.SwitchOn()
	tmsi := r.awaitUpdate(10 * time.Second).TMSI
	r.expectAT("AT+CRSM=176,28542,0,0,11", fmt.Sprintf(`+CRSM: 144,0,"%s00F1100001FF00"|OK`, strings.ToUpper(tmsi)))
	r.expectAT("AT+CFUN=0", "OK")
	expect(t, "the detach", sentOf[*gsml3.IMSIDetachIndication](r).Identity.TMSI.String(), tmsi)
	r.restart()
	expect(t, "the type", r.awaitUpdate(10*time.Second).Type, "attach")
	request := sentOf[*gsml3.LocationUpdatingRequest](r)
	expect(t, "the identity", request.Identity.TMSI.String(), tmsi)
	expect(t, "the key", request.CKSN, 0)
	r.clear()
	r.expectAT("AT+CFUN=1,1", "OK")
	expect(t, "the type after a reset", r.awaitUpdate(10*time.Second).Type, "attach")
}

func TestGSMReselectsWithHysteresis(t *testing.T) {
	r := onGSM(t, func(c *config.Config) { c.Network.GSM.Cells = []config.GSMCell{{Level: -70}, {Level: -80, LAC: 2}} })
	r.change(func(c *config.GSMCell) { c.Level = -83 })
	expect(t, "the uplink within the hysteresis", r.sent(), "")
	r.msc.Restart()
	r.change(func(c *config.GSMCell) { c.Level = -86 })
	expect(t, "the area", r.awaitUpdate(10*time.Second).LAC, 2)
	expect(t, "the identity", sentOf[*gsml3.IdentityResponse](r).Identity, gsml3.ByIMSI(usim.DefaultIMSI))
	r.clear()
	r.msc.Cells()[1].Switch(false)
	expect(t, "the area after the loss", r.awaitUpdate(10*time.Second).LAC, 1)
	r.cell.Switch(false)
	expectWords(t, awaitEvent[trace.NoCell](r.rig, 6*time.Second).Reason, "no GSM cell")
	r.expectAT("AT+CREG?;D112;", "+CREG: 0,4|NO CARRIER")
}

func TestGSMServesOnlyWhileNRCannot(t *testing.T) {
	r := newGSMRig(t, func(c *config.Config) { c.UE.RATs, c.UE.IMS.Disabled = modem.AllRATs, false })
	r.ue.SwitchOn()
	r.run(time.Minute)
	expect(t, "the uplink on GSM", r.sent(), "")
	r.context().Release()
	r.run(time.Second)
	r.gnb.Switch(1, false)
	r.awaitUpdate(20 * time.Second)
	r.expectAT("AT+COPS?", `+COPS: 0,0,"ueemu",0|OK`)
	r.call("600")
	r.gnb.Switch(1, true)
	r.run(20 * time.Second)
	expect(t, "the RAT during the call", r.ue.Status().RAT, modem.GSM)
	r.expectAT("ATH", "OK")
	r.await("the return to NR", time.Minute, func() bool { return r.ue.Status().RAT == modem.NR && r.inService() })
	r.run(5 * time.Second)
	r.clear()
	r.call("600")
	expect(t, "the uplink on GSM after the return", r.sent(), "")
	r.expectAT("ATH;+WS46=12", "OK")
	expect(t, "the type", r.awaitUpdate(10*time.Second).Type, "attach")
}

func TestGSMAuthenticationFailures(t *testing.T) {
	t.Run("the SQN is behind", func(t *testing.T) {
		r := newGSMRig(t, func(c *config.Config) { c.UE.USIM.SQN = 1 << 20 })
		r.core.SetSQN(usim.DefaultIMSI, 0)
		r.ue.SwitchOn()
		r.awaitUpdate(10 * time.Second)
		expect(t, "the cause", sentOf[*gsml3.AuthenticationFailure](r).Cause, gsml3.SynchFailure)
	})
	for name, c := range map[string]struct {
		edit  func(*config.Config)
		words string
	}{
		"K differs": {func(c *config.Config) {
			c.Network.Subscribers = []config.Subscriber{{Profile: usim.Profile{K: security.MustSecret(strings.Repeat("11", 16))}}}
		}, "K or OPc differs"},
		"no GSM context": {func(c *config.Config) {
			c.Network.GSM.Triplets, c.UE.USIM.WithoutServices = true, []usim.Service{usim.ServiceGSMContext}
		}, "service 38"},
		"unknown IMSI": {func(c *config.Config) {
			c.Network.Subscribers = []config.Subscriber{{Profile: usim.Profile{IMSI: "001010000000009"}}}
		}, "add the IMSI to the HLR"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newGSMRig(t, c.edit)
			r.ue.SwitchOn()
			r.run(time.Minute)
			r.expectAT("AT+CREG?;D600;", "+CREG: 0,3|NO CARRIER")
			expectWords(t, r.at("AT+CEER"), c.words)
			r.call("112")
			expect(t, "the identity", sentOf[*gsml3.CMServiceRequest](r).Identity, gsml3.Identity{Type: gsml3.IMEI, Digits: "001001000000010"})
		})
	}
	t.Run("a false cell is barred", func(t *testing.T) {
		r := newGSMRig(t, func(c *config.Config) { c.Network.GSM.Cells = []config.GSMCell{{}, {Level: -90, LAC: 2}} })
		r.intercept = func(gsml3.Message) bool {
			first := r.connection.Channel().ARFCN == 20
			if first {
				r.connection.Send(&gsml3.AuthenticationRequest{AUTN: new(gsml3.AUTN)})
			}
			return first
		}
		r.ue.SwitchOn()
		expect(t, "the area", r.awaitUpdate(30*time.Second).LAC, 2)
		expect(t, "the failures", len(events[trace.AuthenticationFailed](r.rig)), 3)
	})
}

func TestGSMUpdatingRejects(t *testing.T) {
	for _, c := range []struct {
		cause gsml3.MMCause
		timer *gsml3.Timer
		// requests is how many there are in the first ten minutes, and again says whether any follow in two hours.
		requests int
		again    bool
	}{
		{gsml3.IllegalMS, nil, 1, true}, {gsml3.PLMNNotAllowed, nil, 1, false}, {gsml3.AreaNotAllowed, nil, 1, true},
		{gsml3.RoamingNotAllowed, nil, 1, true}, {gsml3.Congestion, new(gsml3.Timer(1)), 1, true}, {17, nil, 4, true}, {111, nil, 1, true},
	} {
		t.Run(c.cause.String(), func(t *testing.T) {
			r := newGSMRig(t, func(c *config.Config) { c.Network.GSM.Cells[0].PLMN = ident.MustPLMN("001-02") })
			answerWith[*gsml3.LocationUpdatingRequest](r, &gsml3.LocationUpdatingReject{Cause: c.cause, T3246: c.timer})
			r.ue.SwitchOn()
			r.run(10 * time.Minute)
			expect(t, "the requests", strings.Count(r.sent(), "LOCATION"), c.requests)
			expect(t, "the cause", r.ue.Status().RejectCause, uint8(c.cause))
			r.intercept = nil
			r.run(2 * time.Hour)
			expect(t, "being registered later", r.ue.Status().Registration.Registered(), c.again)
		})
	}
}

func TestGSMRandomAccess(t *testing.T) {
	r := onGSM(t, nil)
	var bursts []gsml3.RequestReference
	r.msc.Script.Access = func(_ *geran.Cell, ref gsml3.RequestReference) bool { bursts = append(bursts, ref); return true }
	r.expectAT("ATD600;", "OK")
	expect(t, "the result", r.unsolicited(10*time.Second), "NO CARRIER")
	expect(t, "the requests", len(bursts), 5)
	expect(t, "their cause", bursts[0].Request>>5, 0b111)

	r.msc.Script.Access = func(c *geran.Cell, ref gsml3.RequestReference) bool {
		if !ref.Request.IsEmergency() {
			c.Reject(ref, time.Minute)
		}
		return !ref.Request.IsEmergency()
	}
	r.expectAT("ATD600;", "OK")
	expect(t, "the result", r.unsolicited(2*time.Second), "NO CARRIER")
	r.clear()
	r.expectAT("ATD600;", "NO CARRIER")
	expect(t, "the reason", events[trace.AccessCheck](r.rig)[0].Reason, uac.T3122Running)
	r.call("112")
}

func TestGSMBarring(t *testing.T) {
	const all, class0, class11 gsml3.Classes = 0x3ff, 1, 1 << 11
	abroad, preferred := ident.MustPLMN("002-01"), ident.MustPLMN("002-02")
	for _, c := range []struct {
		name    string
		classes []int
		eab     bool
		cell    config.GSMCell
		number  string
		want    uac.Reason
	}{
		{"own class", []int{0}, false, config.GSMCell{BarredClasses: class0}, "600", uac.ClassBarred},
		{"another class", []int{1}, false, config.GSMCell{BarredClasses: class0}, "600", uac.NoBarring},
		{"special class", []int{0, 11}, false, config.GSMCell{BarredClasses: all}, "600", uac.ExemptIdentity},
		{"special class, barred", []int{0, 11}, false, config.GSMCell{BarredClasses: all | class11}, "600", uac.ClassBarred},
		{"special class abroad", []int{0, 11}, false, config.GSMCell{PLMN: abroad, BarredClasses: all}, "600", uac.ClassBarred},
		{"emergency", []int{0}, false, config.GSMCell{BarredClasses: all}, "112", uac.NoBarring},
		{"emergency, class 10", []int{0}, false, config.GSMCell{BarredClasses: gsml3.EmergencyClass}, "112", uac.ClassBarred},
		{"emergency, special class", []int{0, 14}, false, config.GSMCell{BarredClasses: gsml3.EmergencyClass}, "112", uac.ExemptIdentity},
		{"EAB", []int{0}, true, config.GSMCell{EABClasses: class0}, "600", uac.EABBarred},
		{"EAB, not configured", []int{0}, false, config.GSMCell{EABClasses: all}, "600", uac.NoBarring},
		{"EAB, another class", []int{9}, true, config.GSMCell{EABClasses: class0}, "600", uac.NoBarring},
		{"EAB, emergency", []int{0}, true, config.GSMCell{EABClasses: all}, "112", uac.NoBarring},
		{"EAB, special class", []int{0, 15}, true, config.GSMCell{EABClasses: all}, "600", uac.ExemptIdentity},
		{"EAB b at home", []int{0}, true, config.GSMCell{EABClasses: all, EABAudience: uac.AudienceB}, "600", uac.NoBarring},
		{"EAB b, preferred", []int{0}, true, config.GSMCell{PLMN: preferred, EABClasses: all, EABAudience: uac.AudienceB}, "600", uac.EABBarred},
		{"EAB c, preferred", []int{0}, true, config.GSMCell{PLMN: preferred, EABClasses: all, EABAudience: uac.AudienceC}, "600", uac.NoBarring},
		{"EAB c abroad", []int{0}, true, config.GSMCell{PLMN: abroad, EABClasses: all, EABAudience: uac.AudienceC}, "600", uac.EABBarred},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := onGSM(t, func(all *config.Config) {
				p := &all.UE.USIM
				p.AccessClasses, p.OperatorPLMNs = c.classes, []usim.Selector{{PLMN: preferred}}
				p.NASConfig = usim.NASConfig{ExtendedAccessBarring: c.eab, LowPriority: c.eab}
				all.Network.GSM.Cells[0] = config.GSMCell{PLMN: c.cell.PLMN, EABAudience: c.cell.EABAudience}
			})
			r.change(func(cell *config.GSMCell) {
				cell.BarredClasses, cell.EABClasses = c.cell.BarredClasses, c.cell.EABClasses
			})
			barred := c.want == uac.ClassBarred || c.want == uac.EABBarred
			expect(t, "a refusal", r.at("ATD"+c.number+";") == "NO CARRIER", barred)
			r.run(2 * time.Second)
			expect(t, "the reason", events[trace.AccessCheck](r.rig)[0].Reason, c.want)
			if expect(t, "silence", r.sent() == "", barred); barred {
				return
			}
			p := sentOf[*gsml3.CMServiceRequest](r).Properties
			expect(t, "Device properties", p != nil, c.eab)
			expect(t, "low priority", p != nil && p.LowPriority, c.eab && len(c.classes) == 1)
		})
	}
}

func TestGSMUpdatingWaitsForTheEndOfEAB(t *testing.T) {
	r := newGSMRig(t, func(c *config.Config) {
		c.UE.USIM.NASConfig.ExtendedAccessBarring, c.Network.GSM.Cells[0].EABClasses = true, 0x3ff
	})
	r.ue.SwitchOn()
	r.run(time.Hour)
	expect(t, "the checks", len(events[trace.AccessCheck](r.rig)), 1)
	r.expectAT("ATD600;", "NO CARRIER")
	expectWords(t, r.at("AT+CEER"), "extended access barring")
	expect(t, "the uplink", r.sent(), "")
	r.change(func(c *config.GSMCell) { c.EABClasses = 0 })
	r.awaitUpdate(5 * time.Second)
}

func TestGSMWaitsForThePIN(t *testing.T) {
	r := newGSMRig(t, func(c *config.Config) { c.UE.USIM.PIN = usim.PIN{Code: "1234"} })
	r.ue.SwitchOn()
	r.run(time.Minute)
	expect(t, "the uplink", r.sent(), "")
	r.expectAT(`AT+CPIN="1234"`, "OK")
	r.awaitUpdate(5 * time.Second)
}

func TestGSMTakesOverFromNRThatHasGone(t *testing.T) {
	both := func(c *config.Config) { c.UE.RATs, c.UE.IMS.Disabled = modem.AllRATs, false }
	t.Run("an emergency call that waits for a cell", func(t *testing.T) {
		r := newGSMRig(t, both)
		r.gnb.Switch(1, false)
		r.expectAT("AT+CFUN=1", "OK")
		r.call("112")
		sentOf[*gsml3.EmergencySetup](r)
	})
	t.Run("a call through the IMS", func(t *testing.T) {
		r := newGSMRig(t, both)
		r.ue.SwitchOn()
		r.run(5 * time.Second)
		r.call("600")
		r.gnb.Switch(1, false)
		expect(t, "the result", r.unsolicited(time.Minute), "NO CARRIER")
		r.call("600")
		sentOf[*gsml3.Setup](r)
	})
}
