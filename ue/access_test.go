package ue_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// bar shuts categories to all but the exempt identities.
func bar(d time.Duration, categories ...uac.Category) config.Barring {
	return config.Barring{Categories: categories, BarringSet: uac.BarringSet{Time: d}}
}

func (r *rig) setBarring(rules ...config.Barring) {
	r.t.Helper()
	r.changeCell(1, func(c *config.Cell) { c.Barring = rules })
}

// causes records, at the gNB, the establishment cause of each RRCSetupRequest.
func (r *rig) causes() *[]string {
	var seen []string
	r.gnb.Script.SetupRequest = func(_ uint16, req *nrrrc.RRCSetupRequestIEs) gnb.Admission {
		seen = append(seen, req.EstablishmentCause.String())
		return gnb.Admission{}
	}
	return &seen
}

func TestBarredSignallingSendsNothingUntilTheBarringIsLifted(t *testing.T) {
	r := newRig(t, func(c *config.Config) {
		c.Network.Cells = []config.Cell{{Barring: []config.Barring{bar(16*time.Second, uac.MOSignalling)}}}
	})
	seen := r.causes()
	r.ue.SwitchOn()
	check := awaitEvent[trace.AccessCheck](r, time.Second)
	if level, line := check.Line(); level != trace.Warning || strings.Contains(line, "\n") {
		t.Errorf("the log has %q at level %d", line, level)
	} else {
		expectWords(t, line, "access barred", "category 3 (MO signalling)", "0 %", "T390")
	}
	r.run(10 * time.Minute)
	expect(t, "the number of requests at the gNB", len(*seen), 0)
	checks := events[trace.AccessCheck](r)
	for _, c := range checks {
		if !c.Barred || c.Reason != uac.FailedDraw || c.Timer < 11.2 || c.Timer > 20.8 {
			t.Errorf("a check while barred: %+v", c)
		}
	}
	if len(checks) < 600*10/208 {
		t.Errorf("only %d tries in ten minutes", len(checks))
	}

	// New system information does not stop T390: the UE waits it out.
	r.clear()
	left := time.Duration(float64(awaitEvent[trace.AccessCheck](r, 21*time.Second).Timer) * float64(time.Second))
	r.must(r.gnb.Change(1, func(c *config.Cell) { c.Barring = nil }))
	r.run(left - 10*time.Millisecond)
	expect(t, "the number of requests before T390 expires", len(*seen), 0)
	r.awaitService(time.Second)
	expect(t, "the cause", strings.Join(*seen, " "), "mo-Signalling")
}

func TestIdentitiesAndLists(t *testing.T) {
	exempting := func(id uac.Identity) config.Barring {
		rule := bar(512*time.Second, uac.MOSignalling)
		rule.Exempt = uac.SetOf(id)
		return rule
	}
	own := func(plmn string, implicit bool, category uac.Category) config.Barring {
		rule := bar(512*time.Second, category)
		rule.PLMN, rule.Implicit = ident.MustPLMN(plmn), implicit
		return rule
	}
	common := bar(512*time.Second, uac.MOSignalling)
	for name, c := range map[string]struct {
		edit     func(*config.UE)
		networks []ident.NetworkID
		rules    []config.Barring
		want     string // the establishment cause, or nothing if barred
	}{
		"MPS exempt":                   {func(u *config.UE) { u.USIM.MPS = true }, nil, []config.Barring{exempting(uac.MPS)}, "mps-PriorityAccess"},
		"MPS not exempt":               {func(u *config.UE) { u.USIM.MPS = true }, nil, []config.Barring{exempting(uac.MCS)}, ""},
		"MPS abroad":                   {func(u *config.UE) { u.USIM.MPS = true }, plmns("999-70"), []config.Barring{exempting(uac.MPS)}, ""},
		"MCS in the home country":      {func(u *config.UE) { u.USIM.MCS = true }, plmns("001-02"), []config.Barring{exempting(uac.MCS)}, "mcs-PriorityAccess"},
		"class 11 at home":             {func(u *config.UE) { u.USIM.AccessClasses = []int{11} }, nil, []config.Barring{exempting(11)}, "highPriorityAccess"},
		"class 11 in the home country": {func(u *config.UE) { u.USIM.AccessClasses = []int{11} }, plmns("001-02"), []config.Barring{exempting(11)}, ""},
		"class 15 in an EHPLMN": {func(u *config.UE) {
			u.USIM.AccessClasses, u.USIM.EHPLMNs = []int{15}, []ident.PLMN{ident.MustPLMN("001-02")}
		}, plmns("001-02"), []config.Barring{exempting(15)}, "highPriorityAccess"},
		"own explicit list":           {nil, plmns("001-02", "001-01"), []config.Barring{own("001-01", false, 3)}, ""},
		"own implicit list":           {nil, plmns("001-02", "001-01"), []config.Barring{own("001-01", true, 3)}, ""},
		"another network's list":      {nil, plmns("001-02", "001-01"), []config.Barring{own("001-02", false, 3)}, "mo-Signalling"},
		"own list hides the common":   {nil, plmns("001-02", "001-01"), []config.Barring{common, own("001-01", true, 4)}, "mo-Signalling"},
		"common beside another's own": {nil, plmns("001-02", "001-01"), []config.Barring{common, own("001-02", true, 4)}, ""},
		"uac off":                     {func(u *config.UE) { u.SkipBarring = true }, nil, []config.Barring{common}, "mo-Signalling"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, func(all *config.Config) {
				all.Network.Cells = []config.Cell{{Networks: c.networks, Barring: c.rules}}
				if c.edit != nil {
					c.edit(&all.UE)
				}
			})
			seen := r.causes()
			r.ue.SwitchOn()
			r.run(10 * time.Second)
			expect(t, "the cause", strings.Join(*seen, " "), c.want)
			expect(t, "barred", awaitEvent[trace.AccessCheck](r, 0).Barred, c.want == "")
		})
	}
}

func TestTheNetworkGrantsMPSAbroad(t *testing.T) {
	r := attached(t, func(c *config.Config) {
		c.Network.Cells, c.Network.Subscribers = []config.Cell{{Networks: plmns("999-70")}}, []config.Subscriber{{MPS: true}}
	})
	r.idle()
	seen := r.causes()
	r.expectPing()
	expect(t, "the cause", strings.Join(*seen, " "), "mps-PriorityAccess")
	expect(t, "the service type", awaitMessage[*nas.ServiceRequest](r, 0).ServiceType, nas.ServiceHighPriority)
}

func TestABarredRequestFailsAtOnceAndIsNotRepeated(t *testing.T) {
	for name, prepare := range map[string]func(*rig){"connected": func(*rig) {}, "idle": (*rig).idle} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, nil)
			prepare(r)
			r.setBarring(bar(4*time.Second, uac.MOData))
			r.expectAT(`AT+CGDCONT=2,"IP","internet"`, "OK")
			start := r.clock.Now()
			r.expectRefusal("AT+CGACT=1,2", "category 7 (MO data) is barred for")
			r.expectRefusal("AT+CGACT=1,2", "category 7 (MO data) is barred for")
			expect(t, "the time taken", r.clock.Now().Sub(start), 0)
			expect(t, "the second check's reason", events[trace.AccessCheck](r)[1].Reason, uac.T390Running)
			r.setBarring()
			r.run(time.Minute)
			r.expectTimes("PDU session establishment request")

			r.expectAT("AT+CGACT=1,2", "OK")
			expect(t, "the number of checks", len(events[trace.AccessCheck](r)), 3)
		})
	}
}

func TestTheIMSSessionIsNotOrdinaryData(t *testing.T) {
	r := attached(t, nil)
	r.setBarring(bar(4*time.Second, uac.MOData))
	r.expectAT(`AT+CGDCONT=2,"IP","ims";+CGACT=1,2`, "OK")
	expect(t, "the category", awaitEvent[trace.AccessCheck](r, 0).Category, uac.IMSRegistration)
}

func TestBarredDataWaitsAndPagingDoesNot(t *testing.T) {
	r := attached(t, nil)
	r.idle()
	r.setBarring(bar(64*time.Second, uac.MOData, uac.MOSignalling))
	seen := r.causes()
	address := r.session(1).IPv4
	r.ue.Send(1, echo(address, gateway, false, []byte("held")))
	r.run(10 * time.Second)
	expect(t, "the number of requests at the gNB", len(*seen), 0)

	r.context().Reach(func() {})
	if !r.awaitPacket(echo(gateway, address, true, []byte("held")), 3*time.Second) {
		t.Error("the packet that waited was not sent on the connection that paging opened")
	}
	expect(t, "the cause", strings.Join(*seen, " "), "mt-Access")
}

func TestARejectWithAWaitTimeStartsT302(t *testing.T) {
	r := newRig(t, nil)
	rejects := 0
	r.gnb.Script.SetupRequest = func(uint16, *nrrrc.RRCSetupRequestIEs) gnb.Admission {
		rejects++
		return gnb.Admission{Reject: rejects <= 7, Wait: 3 * time.Second}
	}
	r.ue.SwitchOn()
	r.awaitService(time.Minute)
	// More than five, as a barred attempt does not count against the registration.
	r.expectTimes("rrcSetupRequest", 0, 3, 6, 9, 12, 15, 18, 21)
}

func TestAReleaseWithAWaitTimeStartsT302(t *testing.T) {
	r := attached(t, nil)
	r.gnb.Script.ReleaseWait = 8 * time.Second
	r.idle()
	if r.pings(1, gateway, 6*time.Second) {
		t.Error("data went while T302 ran")
	}
	expect(t, "the reason", awaitEvent[trace.AccessCheck](r, 0).Reason, uac.T302Running)
	r.run(2 * time.Second)
	expect(t, "the replies after T302", len(r.received), 1)
}

func TestANewCellEndsTheBarring(t *testing.T) {
	r := newRig(t, func(c *config.Config) {
		c.Network.Cells = []config.Cell{{Barring: []config.Barring{bar(512*time.Second, uac.MOSignalling)}}, {RSRP: -100}}
	})
	r.ue.SwitchOn()
	r.run(10 * time.Second)
	expect(t, "attached", r.ue.Status().Attached, false)
	r.gnb.Switch(1, false)
	r.awaitService(5 * time.Second)
}

func TestASwitchOffThatIsBarredIsSilent(t *testing.T) {
	r := attached(t, nil)
	r.idle()
	r.setBarring(bar(4*time.Second, uac.MOSignalling))
	r.expectAT("AT+CFUN=0", "OK")
	r.run(time.Minute)
	r.expectTimes("rrcSetupRequest")
}
