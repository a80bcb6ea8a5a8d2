package ue_test

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

func (r *rig) expectOn(plmn string, want modem.Registration) {
	r.t.Helper()
	s := r.ue.Status()
	if s.Cell == nil || s.Cell.TAI.PLMN.String() != plmn || s.Registration != want {
		r.t.Errorf("the UE is on %+v with status %d, want %s with %d", s.Cell, s.Registration, plmn, want)
	}
}

// cellsOf gives each network a cell, the first the strongest.
func cellsOf(names ...string) (cells []config.Cell) {
	for i, n := range names {
		cells = append(cells, config.Cell{Networks: plmns(n), RSRP: -60 - 10*i})
	}
	return cells
}

func TestAutomaticSelectionFollowsTheUSIM(t *testing.T) {
	p := ident.MustPLMN
	lists := usim.Profile{
		UserPLMNs:      []usim.Selector{{PLMN: p("001-09"), Tech: usim.EUTRAN}, {PLMN: p("001-03")}},
		OperatorPLMNs:  []usim.Selector{{PLMN: p("001-04")}},
		ForbiddenPLMNs: []ident.PLMN{p("001-05")},
	}
	ehplmns, last := lists, lists
	ehplmns.EHPLMNs = []ident.PLMN{p("001-07"), p("001-06")}
	last.Location = usim.Location{GUTI: ident.GUTI{PLMN: p("001-04"), TMSI: 1}, TAI: ident.TAI{PLMN: p("001-04"), TAC: 1}, Status: usim.Updated}
	for name, c := range map[string]struct {
		profile usim.Profile
		heard   []string
		want    string
		status  modem.Registration
	}{
		"home first":                  {lists, []string{"001-04", "001-03", "001-01"}, "001-01", modem.Home},
		"then the user's list":        {lists, []string{"001-02", "001-04", "001-03"}, "001-03", modem.Roaming},
		"then the operator's":         {lists, []string{"001-09", "001-02", "001-04"}, "001-04", modem.Roaming},
		"never a forbidden one":       {lists, []string{"001-05", "001-02"}, "001-02", modem.Roaming},
		"the best EHPLMN":             {ehplmns, []string{"001-01", "001-06", "001-07"}, "001-07", modem.Home},
		"the last registered network": {last, []string{"001-01", "001-04"}, "001-04", modem.Roaming},
	} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, func(all *config.Config) { all.UE.USIM, all.Network.Cells = c.profile, cellsOf(c.heard...) })
			r.expectOn(c.want, c.status)
			r.expectPing()
		})
	}
}

func TestField4TwoAndThreeDigitMNCsAreDifferentNetworks(t *testing.T) {
	for mnc, want := range map[string]string{"01": "001-01", "010": "001-010"} {
		r := attached(t, func(c *config.Config) {
			var err error
			if *c, err = config.Parse("ue.yaml", []byte("tun: off\nusim: {imsi: 001010000000001, mnc: "+mnc+"}\n")); err != nil {
				t.Fatal(err)
			}
			c.Network.Cells = cellsOf("001-001", "001-01", "001-010")
		})
		r.expectOn(want, modem.Home)
	}
}

func TestARoamingUEGoesHomeWhenItCan(t *testing.T) {
	r := newRig(t, func(c *config.Config) {
		c.UE.USIM.SearchPeriod, c.Network.Cells = 6*time.Minute, cellsOf("001-02", "001-01")
	})
	r.gnb.Switch(2, false)
	r.ue.SwitchOn()
	r.awaitService(time.Second)
	r.gnb.Switch(2, true)
	r.run(110 * time.Second)
	r.expectOn("001-02", modem.Roaming)
	r.run(5 * time.Minute)
	r.expectOn("001-01", modem.Home)
	r.expectPing()
}

func TestAnEquivalentNetworkIsAsGoodAsTheRegisteredOne(t *testing.T) {
	r := attached(t, func(c *config.Config) {
		c.UE.USIM.UserPLMNs = []usim.Selector{{PLMN: ident.MustPLMN("001-02")}}
		c.Network.Cells, c.Network.EquivalentPLMNs = cellsOf("001-01", "001-02", "001-03"), []ident.PLMN{ident.MustPLMN("001-03")}
	})
	r.idle()
	r.gnb.Switch(1, false)
	r.run(5 * time.Second)
	r.expectOn("001-03", modem.Roaming)
	expect(t, "the type", awaitEvent[trace.Registered](r, 0).Type, "mobility")
}

func TestManualSelection(t *testing.T) {
	r := attached(t, func(c *config.Config) {
		c.UE.USIM.ForbiddenPLMNs, c.Network.Cells = []ident.PLMN{ident.MustPLMN("001-02")}, cellsOf("001-02", "001-01")
	})
	expectWords(t, r.at("AT+COPS=?"), `(2,"ueemu","ueemu","00101",11),(3,"","","00102",11)`)
	r.expectAT(`AT+COPS=1,2,"00102"`, "OK")
	r.expectOn("001-02", modem.Roaming)
	r.expectPing()
	r.expectAT(`AT+COPS=1,2,"00101"`, "OK")
	expectWords(t, r.at("AT+COPS=?"), `(1,"","","00102",11)`)

	r.expectRefusal(`AT+COPS=1,2,"99999"`, "999-99 was chosen")
	r.run(time.Hour)
	expect(t, "registered while the chosen network is absent", r.ue.Status().Registration.Registered(), false)
	r.expectAT(`AT+COPS=4,2,"99999"`, "OK")
	r.expectOn("001-01", modem.Home)
	r.expectAT("AT+COPS=2;+CGATT?", "+CGATT: 0|OK")
	r.expectAT("AT+COPS=0;+CGATT?", "+CGATT: 1|OK")
}

func TestAReservedCellIsForClasses11And15(t *testing.T) {
	for class, want := range map[int]bool{1: false, 11: true, 12: false, 15: true} {
		r := newRig(t, func(c *config.Config) {
			c.UE.USIM.AccessClasses, c.Network.Cells = []int{class}, []config.Cell{{Reserved: true}}
		})
		r.ue.SwitchOn()
		r.run(5 * time.Second)
		if r.ue.Status().Attached != want {
			t.Errorf("class %d: attached is %v", class, !want)
		}
	}
}

func TestSNPNAccessMode(t *testing.T) {
	first := ident.NetworkID{PLMN: ident.MustPLMN("999-01"), SNPN: true, NID: 0x0000a}
	second, stranger := first, first
	second.NID, stranger.NID = 0x0000b, 0x0000c
	r := attached(t, func(c *config.Config) {
		c.UE.State = t.TempDir()
		c.UE.SNPNs = []config.SNPN{
			{ID: first, Credentials: usim.Profile{IMSI: "999010000000001"}},
			{ID: second, Credentials: usim.Profile{IMSI: "999010000000002", K: otherKey}},
		}
		c.Network.Cells = []config.Cell{
			{Networks: []ident.NetworkID{stranger, first}, RSRP: -90},
			{Networks: append(plmns("001-01"), second), RSRP: -70},
		}
	})
	registered := func(imsi ident.IMSI) bool { return r.core.UE(imsi) != nil && r.core.UE(imsi).Registered() }
	if !registered("999010000000001") || registered(usim.DefaultIMSI) {
		t.Fatal("the UE is not on its first SNPN")
	}
	guti := r.ue.Status().GUTI

	r.gnb.Switch(1, false)
	r.run(15 * time.Second)
	expect(t, "the identity given to the second", awaitMessage[*nas.RegistrationRequest](r, 0).MobileIdentity.Type, nas.IdentitySUCI)
	expect(t, "registered on the second", registered("999010000000002"), true)
	r.expectPing()

	// Each network's GUTI and context are its own, and outlive the process.
	r.gnb.Switch(2, false)
	r.gnb.Switch(1, true)
	r.restart()
	r.awaitService(time.Second)
	expectProtectedRequest(r, nas.InitialRegistration, guti)

	r.gnb.Switch(2, true)
	r.core.UE("999010000000001").Deregister(&nas.DeregistrationRequestUETerminated{Cause: new(nas.MMPermanentlyNotAuthorizedForSNPN)})
	r.run(5 * time.Second)
	r.gnb.Switch(2, false)
	r.restart()
	r.run(time.Hour)
	r.expectTimes("rrcSetupRequest")
}

func TestSlices(t *testing.T) {
	one, two, three := ident.SNSSAI{SST: 1}, ident.NewSNSSAI(2, 0x010203), ident.SNSSAI{SST: 3}
	r := attached(t, func(c *config.Config) { c.Network.Slices = []ident.SNSSAI{one, two} })
	r.expectAT(`AT+CGDCONT=2,"IP","internet",,,,,,,,,,,,,,,"02.010203";+CGACT=1,2`, "OK")
	expect(t, "the update that asked for the slice", awaitEvent[trace.Registered](r, 0).Type, "mobility")
	expect(t, "the session's slice", *r.session(2).Slice, two)

	r.expectRefusal(`AT+CGDCONT=3,"IP","internet",,,,,,,,,,,,,,,"03";+CGACT=1,3`, "does not allow the slice "+three.String(), "sessions[].slice")
	r.clear()
	r.expectRefusal("AT+CGACT=1,3", "does not allow the slice")
	r.expectTimes("Registration request")

	r.context().UpdateConfiguration(&nas.ConfigurationUpdateCommand{AllowedNSSAI: nas.NewNSSAI(one)}, false)
	expect(t, "the session that lost its slice", awaitEvent[trace.SessionDown](r, time.Second).CID, 2)
	r.expectPing()
}

func TestField22ARejectForWantOfASliceNamesTheSetting(t *testing.T) {
	for _, protected := range []bool{true, false} {
		r := newRig(t, func(c *config.Config) { c.UE.Slices = []ident.SNSSAI{{SST: 9}} })
		intercept(r, func(u *core.UE, _ *nas.RegistrationRequest) bool {
			reject := &nas.RegistrationReject{Cause: nas.MMNoNetworkSlicesAvailable}
			if plain, _ := nas.Encode(reject); u.Secure() && !protected {
				u.SendPDU(plain)
				u.Release()
			} else if u.Secure() {
				u.Reject(reject)
			}
			return !u.Connected()
		})
		r.ue.SwitchOn()
		expectWords(t, awaitEvent[trace.RegistrationFailed](r, time.Second).Reason, "#62", "SST 9", "check slices")
	}
}
