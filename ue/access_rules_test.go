package ue_test

import (
	"slices"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

var meter = ident.App{OS: ident.OSID{0x97, 0xa4}, ID: "meter\xff"}

// withMeter adds context 2, which the network puts in category 40 by its application.
func withMeter(edit func(*config.Config)) func(*config.Config) {
	return func(c *config.Config) {
		c.UE.Sessions = append(c.UE.Sessions, config.Session{Context: modem.Context{CID: 2, DNN: "iot", App: meter}})
		c.Network.AccessCategories = []uac.Definition{{Category: 40, Apps: []ident.App{meter}, Standardized: new(uac.MOSMS)}}
		if edit != nil {
			edit(c)
		}
	}
}

func (r *rig) expectCauses(causes *[]string, want ...string) {
	r.t.Helper()
	if !slices.Equal(*causes, want) {
		r.t.Errorf("the gNB saw the causes %v, want %v", *causes, want)
	}
}

func TestAnOperatorDefinedCategoryHoldsBackOnlyItsOwnSession(t *testing.T) {
	r := attached(t, withMeter(nil))
	r.expectAT("AT+CGACT=1,2", "OK")
	r.expectCategories(40)
	r.idle()
	causes := r.causes()
	expect(t, "a ping", r.pings(2, gateway, time.Second), true)
	r.idle()
	r.setBarring(bar(512*time.Second, 40))
	expect(t, "a barred ping", r.pings(2, gateway, time.Second), false)
	r.expectPing()
	r.expectCategories(-40, 7)
	r.expectCauses(causes, "mo-SMS", "mo-Data")
	// TS 24.501 4.5.4.1, note 3
	expect(t, "the sessions with data", len(awaitMessage[*nas.ServiceRequest](r, 0).UplinkDataStatus.List()), 2)
}

func TestOperatorDefinedCategoriesOutliveTheProcessUntilTheNetworkDeletesThem(t *testing.T) {
	r := attached(t, withMeter(func(c *config.Config) { c.UE.State = t.TempDir() }))
	alter(r, func(m *nas.RegistrationAccept) { m.AccessCategoryDefinitions = nil })
	r.setBarring(bar(4*time.Second, 40))
	r.restart()
	r.awaitService(time.Second)
	r.expectRefusal("AT+CGACT=1,2", "category 40")
	r.context().UpdateConfiguration(&nas.ConfigurationUpdateCommand{AccessCategoryDefinitions: nas.AccessCategoryDefinitions{}}, false)
	r.run(time.Second)
	r.expectAT("AT+CGACT=1,2", "OK")
}

func TestOperatorDefinedCategoriesHoldInEquivalentNetworksOnly(t *testing.T) {
	for _, equivalent := range []bool{true, false} {
		r := attached(t, withMeter(func(c *config.Config) {
			barred := []config.Barring{bar(4*time.Second, 40)}
			c.Network.Cells = []config.Cell{{Barring: barred}, {Networks: plmns("001-02"), RSRP: -100, Barring: barred}}
		}))
		alter(r, func(m *nas.RegistrationAccept) {
			if m.AccessCategoryDefinitions = nil; equivalent {
				m.EquivalentPLMNs = nas.PLMNList{ident.MustPLMN("001-01")}
			}
		})
		r.idle()
		r.gnb.Switch(1, false)
		awaitEvent[trace.Registered](r, 5*time.Second)
		expect(t, "a session abroad", r.at("AT+CGACT=1,2") == "OK", !equivalent)
		r.idle()
		r.gnb.Switch(1, true)
		r.gnb.Switch(2, false)
		awaitEvent[trace.Registered](r, 5*time.Second)
		r.at("AT+CGACT=0,2")
		r.expectRefusal("AT+CGACT=1,2", "category 40")
	}
}

func TestADelayTolerantUEIsInCategoryOne(t *testing.T) {
	r := attached(t, func(c *config.Config) {
		c.UE.USIM.NASConfig.ExtendedAccessBarring, c.UE.USIM.NASConfig.OverrideExtendedAccessBarring = true, true
		c.Network.Cells = []config.Cell{{DelayTolerant: uac.AudienceB, Barring: []config.Barring{bar(512*time.Second, uac.DelayTolerant)}}}
	})
	r.idle()
	r.changeCell(1, func(c *config.Cell) { c.DelayTolerant = uac.AudienceA })
	causes := r.causes()
	expect(t, "a ping", r.pings(1, gateway, time.Second), false)
	r.expectAT(`AT+CGDCONT=2,"IP","internet",,,,,,,,1`, "OK")
	r.expectAT("AT+CGACT=1,2", "OK")
	r.expectCategories(-1, 7)
	r.expectCauses(causes, "mo-Data")
	expectWords(t, r.at("AT+CGDCONT?"), `2,"IP","internet","",0,0,,,,,1`)
}

func TestDisasterRoamingHasItsOwnFactor(t *testing.T) {
	host := ident.MustPLMN("001-02")
	rule := bar(4*time.Second, uac.MOSignalling)
	rule.Factor, rule.BarsDisaster = 95, true
	edit := func(c *config.Config) {
		c.UE.USIM.ForbiddenPLMNs = []ident.PLMN{host}
		c.Network.Cells = []config.Cell{{Networks: plmns("001-02"), DisasterPLMNs: []ident.PLMN{ident.MustPLMN("001-01")}}, {RSRP: -100}}
	}
	r := newRig(t, edit)
	r.gnb.Switch(2, false)
	r.ue.SwitchOn()
	r.run(time.Minute)
	r.expectCount("rrcSetupRequest", 0) // it is off by default

	r = newRig(t, func(c *config.Config) { edit(c); c.UE.DisasterRoaming = true })
	r.gnb.Switch(2, false)
	r.setBarring(rule)
	r.ue.SwitchOn()
	check := awaitEvent[trace.AccessCheck](r, time.Second)
	if !check.Barred || !slices.Equal(check.Identities, []int{3}) || check.Set.Factor != 0 {
		t.Errorf("got %+v with %+v", check, check.Set)
	}
	r.setBarring(bar(4*time.Second, uac.MOSignalling, uac.MOData)) // at 0 %, but with no factor for identity 3
	r.awaitService(6 * time.Second)
	request := awaitMessage[*nas.RegistrationRequest](r, 0)
	expect(t, "the registration", request.RegistrationType.Kind, nas.DisasterRoamingInitialRegistration)
	expect(t, "the stricken PLMN, which the SUCI names", request.DisasterPLMN, nil)
	expectWords(t, r.at("AT+CRSM=176,28539,0,0,3"), "00F120") // still in EF_FPLMN

	r.idle()
	r.changeCell(1, func(c *config.Cell) { c.DisasterPLMNs = nil })
	expect(t, "service after the disaster", r.ue.Status().Registration.Registered(), false)
	r.gnb.Switch(2, true)
	expect(t, "roaming", awaitEvent[trace.Registered](r, 5*time.Second).Roaming, false)
}

func TestARefusedDisasterRoamerDoesNotKeepTrying(t *testing.T) {
	for _, cause := range []nas.MMCause{nas.MMDisasterRoamingNotAllowed, nas.MMPLMNNotAllowed} {
		r := newRig(t, func(c *config.Config) {
			c.UE.DisasterRoaming, c.UE.USIM.ForbiddenPLMNs = true, []ident.PLMN{ident.MustPLMN("001-02")}
			c.Network.Cells = []config.Cell{{Networks: plmns("001-02"), DisasterPLMNs: []ident.PLMN{ident.MustPLMN("001-01")}}}
		})
		intercept(r, func(u *core.UE, _ *nas.RegistrationRequest) bool {
			u.Reject(&nas.RegistrationReject{Cause: cause})
			return true
		})
		r.ue.SwitchOn()
		r.run(20 * time.Minute)
		r.expectCount("rrcSetupRequest", 1)
	}
}

func TestARedirectWithMPSPriorityHoldsForOneConnection(t *testing.T) {
	rule := bar(4*time.Second, uac.MOData)
	rule.Exempt = uac.SetOf(uac.MPS)
	r := attached(t, func(c *config.Config) {
		c.Network.Cells = []config.Cell{{}, {ARFCN: 640000, RSRP: -90, Barring: []config.Barring{rule}}}
	})
	r.gnb.Script.Downlink = func(m *nrrrc.DLDCCHMessageTypeC1) {
		if m.RRCRelease != nil && m.RRCRelease.CriticalExtensions.RRCRelease.RedirectedCarrierInfo != nil {
			m.RRCRelease.CriticalExtensions.RRCRelease.NonCriticalExtension = &nrrrc.RRCReleaseV1540IEs{NonCriticalExtension: &nrrrc.RRCReleaseV1610IEs{
				NonCriticalExtension: &nrrrc.RRCReleaseV1650IEs{MpsPriorityIndicationR16: new(nrrrc.True)},
			}}
		}
	}
	r.setBarring(rule)
	causes := r.causes()
	r.must(r.gnb.Redirect(r.context(), 640000))
	r.run(time.Second)
	r.expectPing()
	expect(t, "the reason", awaitEvent[trace.AccessCheck](r, 0).Reason, uac.MPSRedirect)
	r.idle()
	expect(t, "a second connection", r.pings(1, gateway, time.Second), false)
	r.expectCauses(causes, "mps-PriorityAccess")
}

func TestRecoveringAConnectionIsNotBarredAndKeepsTheCallsCause(t *testing.T) {
	for line, cause := range map[string]string{"": "mo-Signalling", "ATD600;": "mo-VoiceCall"} {
		r := phone(t, nil)
		if line != "" {
			r.call(line)
		}
		r.setBarring(bar(512*time.Second, uac.MOSignalling, uac.MOVoice, uac.MOData))
		causes := r.causes()
		r.gnb.Switch(1, false)
		r.run(6 * time.Second)
		r.gnb.Switch(1, true)
		awaitEvent[trace.Registered](r, 2*time.Second)
		r.expectCauses(causes, cause)
		r.at("AT+CHUP")
		r.run(time.Second)
		r.idle()
		expect(t, "a new attempt", r.pings(1, gateway, time.Second), false)
	}
}

func TestDuringAnEmergencyEveryRequestIsInCategoryTwo(t *testing.T) {
	r := attached(t, nil)
	r.expectAT(`AT+CGDCONT=2,"IP",,,,,,1;+CGACT=1,2`, "OK")
	r.idle()
	r.expectPing()
	r.expectCategories(2)
	r.idle()
	r.expectAT("AT+CGATT=0", "OK")
	r.expectCategories(2)
}

func TestTheMPSIndicatorOutlastsADeregistrationButNotASwitchOff(t *testing.T) {
	r := attached(t, func(c *config.Config) { c.Network.Subscribers = []config.Subscriber{{MPS: true}} })
	causes := r.causes()
	r.expectAT("AT+CGATT=0", "OK")
	r.run(time.Second)
	r.expectAT("AT+CGATT=1", "OK")
	r.expectAT("AT+CFUN=1,1", "OK")
	r.awaitService(time.Second)
	r.expectCauses(causes, "mps-PriorityAccess", "mo-Signalling")
}

func TestTheIMSSessionsCheckCoversTheRegistrationThatFollows(t *testing.T) {
	r := newRig(t, withIMS(nil))
	r.ue.SwitchOn()
	r.awaitIMS(time.Second)
	var reasons []uac.Reason
	for _, e := range events[trace.AccessCheck](r) {
		if e.Category == uac.IMSRegistration {
			reasons = append(reasons, e.Reason)
		}
	}
	if len(reasons) < 2 || reasons[0] != uac.NoBarring || reasons[1] != uac.OngoingService {
		t.Errorf("the checks of category 9 gave %v", reasons)
	}
}

func TestANewCellsSIB1IsReadBeforeItIsAsked(t *testing.T) {
	r := attached(t, func(c *config.Config) { c.Network.Cells = []config.Cell{{RSRP: -70}, {ARFCN: 640000}} })
	// The cells start to bar while the UE is leaving the first, so it misses the change there.
	r.must(r.gnb.Redirect(r.context(), 640000))
	r.run(0)
	for pci := range uint16(2) {
		r.must(r.gnb.Change(pci+1, func(c *config.Cell) { c.Barring = []config.Barring{bar(512*time.Second, uac.MOData)} }))
	}
	r.run(time.Second)
	causes := r.causes()
	expect(t, "a ping", r.pings(1, gateway, time.Second), false)
	r.gnb.Switch(2, false)
	r.run(time.Second)
	r.expectCell(1)
	r.expectCauses(causes)
}
