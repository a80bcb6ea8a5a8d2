package rrcmsg

import (
	"reflect"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/stack/uac"
)

func TestBarringComesBackAsItWent(t *testing.T) {
	sets := []uac.BarringSet{{Factor: 25, Time: 8 * time.Second}, {Time: 4 * time.Second, DisasterFactor: 70, BarsDisaster: true}}
	for _, want := range []uac.Barring{
		{Common: uac.List{{Category: 1, Set: 2}}, Sets: sets, Audience: uac.AudienceC},
		{Sets: sets[:1], Audiences: []uac.Audience{uac.AudienceB, uac.NoAudience, uac.AudienceA}},
	} {
		var sib1 nrrrc.SIB1
		if err := SetBarring(&sib1, want); err != nil {
			t.Fatal(err)
		}
		if got := Barring(&sib1); !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestTheRel16AudiencesOverrideTheRel15Ones(t *testing.T) {
	sib1 := &nrrrc.SIB1{UACBarringInfo: &nrrrc.SIB1UACBarringInfo{
		UACAccessCategory1SelectionAssistanceInfo: &nrrrc.SIB1UACBarringInfoUACAccessCategory1SelectionAssistanceInfo{
			IndividualPLMNList: []nrrrc.UACAccessCategory1SelectionAssistanceInfo{nrrrc.UACAccessCategory1SelectionAssistanceInfoC, nrrrc.UACAccessCategory1SelectionAssistanceInfoA},
		},
	}}
	audiences := func() [3]uac.Audience {
		b := Barring(sib1)
		return [3]uac.Audience{b.AudienceFor(1), b.AudienceFor(2), b.AudienceFor(3)}
	}
	if got := audiences(); got != [3]uac.Audience{uac.AudienceC, uac.AudienceA} {
		t.Errorf("Rel-15: got %v", got)
	}
	sib1V1630(sib1).UACBarringInfoV1630 = &nrrrc.SIB1V1630IEsUACBarringInfoV1630{
		UACAC1SelectAssistInfoR16: []nrrrc.UACAC1SelectAssistInfoR16{nrrrc.UACAC1SelectAssistInfoR16NotConfigured, nrrrc.UACAC1SelectAssistInfoR16B},
	}
	if got := audiences(); got != [3]uac.Audience{uac.NoAudience, uac.AudienceB} {
		t.Errorf("Rel-16: got %v", got)
	}
}

func TestEachNetworkHasItsOwnDisasterOffer(t *testing.T) {
	host, a, b, abroad := ident.MustPLMN("001-09"), ident.MustPLMN("001-01"), ident.MustPLMN("001-02"), ident.MustPLMN("208-01")
	sib := &nrrrc.SIB15R17{
		CommonPLMNsWithDisasterConditionR17: []nrrrc.PLMNIdentity{PLMNIdentity(a)},
		ApplicableDisasterInfoListR17: []nrrrc.ApplicableDisasterInfoR17{
			{NoDisasterRoamingR17: &uper.Null{}}, {DisasterRelatedIndicationR17: &uper.Null{}},
			{CommonPLMNsR17: &uper.Null{}}, {DedicatedPLMNsR17: []nrrrc.PLMNIdentity{PLMNIdentity(b), PLMNIdentity(abroad)}},
		},
	}
	for i, want := range [][3]bool{{}, {true, true, false}, {true, false, false}, {false, true, true}, {}} {
		d := DisasterOf(sib, i+1)
		if got := [3]bool{d.Covers(a, host), d.Covers(b, host), d.Covers(abroad, host)}; got != want {
			t.Errorf("network %d covers %v, want %v", i+1, got, want)
		}
	}
}
