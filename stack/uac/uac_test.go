package uac

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
)

func TestIdentities(t *testing.T) {
	plmn := ident.MustPLMN
	all := Subscription{MPS: true, MCS: true, Classes: SetOf(3, 11, 12, 15), HPLMN: plmn("310-010")}
	listed := all
	listed.EHPLMNs = []ident.PLMN{plmn("262-01")}
	for _, c := range []struct {
		name    string
		sub     Subscription
		in      string
		network Indicators
		want    Identities
	}{
		{"ordinary class", Subscription{Classes: SetOf(1, 2), HPLMN: all.HPLMN}, "310-010", Indicators{}, SetOf(0)},
		{"home", all, "310-010", Indicators{}, SetOf(1, 2, 11, 12, 15)},
		{"home country", all, "310-10", Indicators{}, SetOf(1, 2, 12)},
		{"home country under another MCC", all, "311-480", Indicators{}, SetOf(1, 2, 12)},
		{"abroad", all, "208-01", Indicators{}, SetOf(0)},
		{"abroad, MPS granted", all, "208-01", Indicators{MPS: true}, SetOf(1)},
		{"MCS granted without the USIM", Subscription{HPLMN: all.HPLMN}, "310-010", Indicators{MCS: true}, SetOf(2)},
		{"EHPLMN abroad", listed, "262-01", Indicators{}, SetOf(1, 2, 11, 15)},
		{"HPLMN left out of the EHPLMN list", listed, "310-010", Indicators{}, SetOf(1, 2, 12)},
	} {
		if got := c.sub.Identities(ident.NetworkID{PLMN: plmn(c.in)}, c.network); got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got.List(), c.want.List())
		}
	}
}

func TestClassify(t *testing.T) {
	for _, want := range []struct {
		purposes Purposes
		Attempt
	}{
		{ForPaging | ForEmergency, Attempt{SetOf(0), 0, "1", "mt-Access", false, false}},
		{ForEmergency | ForSignalling, Attempt{SetOf(0), 2, "2", "emergency", false, false}},
		{ForVoice | ForVideo, Attempt{SetOf(0), 4, "5", "mo-VoiceCall", false, false}},
		{ForVideo | ForSMS, Attempt{SetOf(0), 5, "6", "mo-VideoCall", false, false}},
		{ForSMS | ForIMSRegistration, Attempt{SetOf(0), 6, "7", "mo-SMS", false, false}},
		{ForIMSRegistration | ForSignalling, Attempt{SetOf(0), 9, "7.1", "mo-Data", false, false}},
		{ForSignalling | ForData, Attempt{SetOf(0), 3, "8", "mo-Signalling", false, false}},
		{ForData, Attempt{SetOf(0), 7, "9", "mo-Data", false, false}},
		{ForEmergency, Attempt{SetOf(1, 2, 11), 2, "2", "mps-PriorityAccess", false, false}},
		{ForPaging, Attempt{SetOf(2, 11), 0, "1", "mcs-PriorityAccess", false, false}},
		{ForData, Attempt{SetOf(13), 7, "9", "highPriorityAccess", false, false}},
	} {
		if got := Classify(want.Identities, want.purposes); got != want.Attempt {
			t.Errorf("purposes %08b: got %+v, want %+v", want.purposes, got, want.Attempt)
		}
	}
}

func TestCheck(t *testing.T) {
	b := Barring{
		Common: List{{2, 1}, {3, 1}, {4, 2}, {5, 8}},
		PerPLMN: []PerPLMN{
			{Index: 2},
			{Index: 3, List: List{{7, 1}}},
			{Index: 4, Implicit: true, List: List{{3, 2}}},
		},
		Sets: []BarringSet{
			{Factor: 0, Time: 16 * time.Second, Exempt: ExemptFromBits(0b0111110)},
			{Factor: 50, Time: 4 * time.Second},
		},
	}
	for _, c := range []struct {
		name     string
		index    int
		id       Identity
		category Category
		running  Timers
		draws    []float64
		allowed  bool
		reason   Reason
		source   Source
		t390     time.Duration
	}{
		{"0 % bars the lowest draw", 1, 0, 3, Timers{}, []float64{0, 0}, false, FailedDraw, FromCommon, 11200 * time.Millisecond},
		{"below the factor", 1, 0, 4, Timers{}, []float64{0.499}, true, PassedDraw, FromCommon, 0},
		{"at the factor", 1, 0, 4, Timers{}, []float64{0.5, 0.5}, false, FailedDraw, FromCommon, 4 * time.Second},
		{"first bit is MPS", 1, 1, 3, Timers{}, nil, true, ExemptIdentity, FromCommon, 0},
		{"last bit is class 15", 1, 15, 3, Timers{}, nil, true, ExemptIdentity, FromCommon, 0},
		{"a set bit does not exempt", 1, 2, 3, Timers{}, []float64{0.9, 1}, false, FailedDraw, FromCommon, 20800 * time.Millisecond},
		{"category not listed", 1, 0, 7, Timers{}, nil, true, NoBarring, "", 0},
		{"index past the sets", 1, 0, 5, Timers{}, nil, true, NoBarring, "", 0},
		{"an empty entry hides the common list", 2, 0, 3, Timers{}, nil, true, NoBarring, "", 0},
		{"an explicit list hides the common list", 3, 0, 3, Timers{}, nil, true, NoBarring, "", 0},
		{"explicit", 3, 0, 7, Timers{}, []float64{0, 0.5}, false, FailedDraw, FromExplicit, 16 * time.Second},
		{"implicit", 4, 0, 3, Timers{}, []float64{0.1}, true, PassedDraw, FromImplicit, 0},
		{"T390 holds even the exempt", 1, 1, 3, Timers{T390: true}, nil, false, T390Running, "", 0},
		{"T302", 1, 1, 7, Timers{T302: true}, nil, false, T302Running, "", 0},
		{"T302 spares emergency", 2, 0, 2, Timers{T302: true}, nil, true, NoBarring, "", 0},
		{"T302 spares paging", 1, 0, 0, Timers{T302: true}, nil, true, NeverBarred, "", 0},
	} {
		draws := c.draws
		draw := func() (d float64) { d, draws = draws[0], draws[1:]; return d }
		v := b.Check(c.index, Attempt{Identities: SetOf(c.id), Category: c.category}, c.running, draw)
		if v.Allowed != c.allowed || v.Reason != c.reason || v.Source != c.source ||
			v.T390.Round(time.Millisecond) != c.t390 || len(draws) != 0 {
			t.Errorf("%s: got %+v", c.name, v)
		}
	}
}

func TestAllZeroBitsNeverExemptIdentityZero(t *testing.T) {
	for bits := range uint8(128) {
		set := BarringSet{Exempt: ExemptFromBits(bits)}
		if set.Exempt.Has(Ordinary) || set.Bits() != bits {
			t.Errorf("%07b gives %v", bits, set.Exempt.List())
		}
	}
}
