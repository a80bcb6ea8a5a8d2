package uac

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/entropy"
)

func network(plmn string) ident.NetworkID { return ident.NetworkID{PLMN: ident.MustPLMN(plmn)} }

func TestOperatorDefinedCategories(t *testing.T) {
	slice, other := ident.NewSNSSAI(1, 7), ident.SNSSAI{SST: 1}
	app := ident.App{OS: ident.OSID{1}, ID: "meter"}
	caller := Caller{Identities: SetOf(0), DelayTolerant: true, Definitions: []Definition{
		{Precedence: 9, Category: 32, DNNs: []ident.DNN{"iot", "fleet"}},
		{Precedence: 2, Category: 33, DNNs: []ident.DNN{"iot"}, Slices: []ident.SNSSAI{slice}, Standardized: new(MOSMS)},
		{Precedence: 1, Category: 63, Apps: []ident.App{app}, Standardized: new(Category(20))},
	}}
	for _, c := range []struct {
		name     string
		purposes Purposes
		session  *Session
		category Category
		rule     Rule
		cause    Cause
	}{
		{"any of the values, in either case", ForData, &Session{DNN: "FLEET"}, 32, "3", CauseMOData},
		{"all of the criteria", ForData, &Session{DNN: "iot", Slice: &other}, 32, "3", CauseMOData},
		{"the lowest precedence value", ForPacket, &Session{DNN: "iot", Slice: &slice}, 33, "3", CauseMOSMS},
		{"an unknown standardized category", ForData, &Session{DNN: "iot", Slice: &slice, App: app}, 63, "3", CauseMOData},
		{"the same name in another system", ForData, &Session{App: ident.App{ID: app.ID}}, 1, "4", CauseMOData},
		{"rule 3 precedes rule 7.1", ForIMSRegistration, &Session{DNN: "iot"}, 32, "3", CauseMOData},
		{"rule 2 precedes rule 3", ForEmergency, &Session{DNN: "iot"}, 2, "2", CauseEmergency},
		{"rule 1 precedes rule 4", ForPaging, nil, 0, "1", CauseMTAccess},
		{"a registration skips the definitions", ForSignalling, &Session{DNN: "iot"}, 1, "4", CauseMOSignalling},
		{"category 1 takes the cause of its second category", ForVideo, nil, 1, "4", CauseMOVideoCall},
	} {
		if a := caller.Classify(c.purposes, c.session); a.Category != c.category || a.Rule != c.rule || a.Cause != c.cause {
			t.Errorf("%s: got %+v", c.name, a)
		}
	}
	caller.Identities = SetOf(MCS)
	if a := caller.Classify(ForData, &Session{DNN: "iot", Slice: &slice}); a.Cause != CauseMCS {
		t.Errorf("an identity must outrank the standardized category: got %+v", a)
	}
	if a := Classify(SetOf(Disaster), ForPacket); a.Rule != "10" || a.Cause != CauseMOData {
		t.Errorf("identity 3 has no cause of its own: got %+v", a)
	}
	if back := DefinitionsOf(DefinitionsIE(caller.Definitions)); !reflect.DeepEqual(back, caller.Definitions) {
		t.Errorf("the IE gave back %+v", back)
	}
	if kept := DefinitionsOf(nas.AccessCategoryDefinitions{{Category: 40}, {Category: 41, DNNs: []ident.DNN{"iot"}, UnknownCriteria: []byte{9}}}); kept != nil {
		t.Errorf("definitions that cannot be met were kept: %+v", kept)
	}
}

func TestDelayTolerant(t *testing.T) {
	plmn := ident.MustPLMN
	s := Subscription{
		EAB: true, HPLMN: plmn("001-01"), EHPLMNs: []ident.PLMN{plmn("001-05")},
		OperatorPLMNs: []ident.PLMN{plmn("262-01"), plmn("208-10"), plmn("208-01")},
	}
	for in, want := range map[string][4]bool{
		"001-01": {AudienceA: true},
		"001-05": {AudienceA: true},
		"208-10": {AudienceA: true, AudienceB: true},
		"208-01": {AudienceA: true, AudienceB: true, AudienceC: true},
		"234-15": {AudienceA: true, AudienceB: true, AudienceC: true},
	} {
		for a, member := range want {
			if s.DelayTolerant(network(in), Audience(a), false) != member {
				t.Errorf("in %s with %v: want %v", in, Audience(a), member)
			}
		}
	}
	home, snpn := network("001-01"), ident.NetworkID{PLMN: plmn("999-99"), SNPN: true}
	for name, c := range map[string]struct{ got, want bool }{
		"an override that the USIM does not allow": {s.DelayTolerant(home, AudienceA, true), true},
		"an override":                       {Subscription{EAB: true, MayOverrideEAB: true}.DelayTolerant(home, AudienceA, true), false},
		"an override that is not asked for": {Subscription{EAB: true, MayOverrideEAB: true}.DelayTolerant(home, AudienceA, false), true},
		"low priority in a PLMN":            {Subscription{LowPriority: true}.DelayTolerant(home, AudienceA, false), false},
		"low priority in an SNPN":           {Subscription{LowPriority: true}.DelayTolerant(snpn, AudienceA, false), true},
		"an SNPN's own subscriber and b":    {Subscription{LowPriority: true}.DelayTolerant(snpn, AudienceB, false), false},
		"EAB in an SNPN":                    {s.DelayTolerant(snpn, AudienceA, false), false},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %v", name, c.got)
		}
	}
}

func TestIdentityThreeAndTheMPSRedirect(t *testing.T) {
	never, always := BarringSet{Time: time.Second}, BarringSet{Factor: 95, Time: time.Second, BarsDisaster: true}
	exempt := BarringSet{Time: time.Second, Exempt: SetOf(MPS, 12), BarsDisaster: true}
	for _, c := range []struct {
		set     BarringSet
		attempt Attempt
		want    Reason
	}{
		{never, Attempt{Identities: SetOf(Disaster)}, NoDisasterFactor},
		{always, Attempt{Identities: SetOf(Disaster)}, FailedDraw},
		{always, Attempt{Identities: SetOf(0)}, PassedDraw},
		{exempt, Attempt{Identities: SetOf(Disaster, 12)}, ExemptIdentity},
		{exempt, Attempt{Identities: SetOf(Disaster), MPSRedirect: true}, MPSRedirect},
		{never, Attempt{Identities: SetOf(0), MPSRedirect: true}, FailedDraw},
	} {
		if v := c.set.check(c.attempt, func() float64 { return 0.5 }); v.Reason != c.want {
			t.Errorf("%+v against %+v: got %+v", c.attempt, c.set, v)
		}
	}
}

// TestDrawsFollowTheSpec holds the UE's own random source to TS 38.331 5.3.14.5. Each bound is
// four and a half standard deviations.
func TestDrawsFollowTheSpec(t *testing.T) {
	const draws, bins, deviations = 100_000, 12, 4.5
	within := func(what string, got, n int, p float64) {
		if limit := deviations * math.Sqrt(float64(n)*p*(1-p)); math.Abs(float64(got)-float64(n)*p) > limit {
			t.Errorf("%s: %d of %d, want %.0f ± %.0f", what, got, n, float64(n)*p, limit)
		}
	}
	random := entropy.Seeded(1)
	for i, factor := range []int{0, 5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95} {
		for _, id := range []Identity{Ordinary, Disaster} {
			set := BarringSet{Factor: factor, Time: 4 * time.Second << (i % 8)}
			if id == Disaster {
				set.Factor, set.DisasterFactor, set.BarsDisaster = 50, factor, true
			}
			b, passed := Barring{Common: List{{MOData, 1}}, Sets: []BarringSet{set}}, 0
			var spread [bins]int
			for range draws {
				v := b.Check(1, Attempt{Identities: SetOf(id), Category: MOData}, Timers{}, random.Float64)
				if v.Allowed {
					passed++
				} else if share := (v.T390.Seconds()/set.Time.Seconds() - 0.7) / 0.6; share < 0 || share >= 1 {
					t.Fatalf("T390 is %v for a barring time of %v", v.T390, set.Time)
				} else {
					spread[int(share*bins)]++
				}
			}
			within("passes", passed, draws, float64(factor)/100)
			for _, n := range spread {
				within("a twelfth of T390's range", n, draws-passed, 1.0/bins)
			}
		}
	}
}
