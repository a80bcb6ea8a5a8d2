package rrc

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/internal/vectors"
)

func TestRealSIB1sGiveTheirNetworksAndBarring(t *testing.T) {
	seen := 0
	for _, c := range vectors.Load[struct {
		Source  string
		Hex     vectors.Hex
		Channel string
		PLMNs   []string
		Barring bool `json:"uac_barring"`
	}](t, "nr-rrc.jsonl") {
		var msg nrrrc.BCCHDLSCHMessage
		if c.PLMNs == nil || !strings.EqualFold(c.Channel, "bcch-dl-sch") {
			continue
		} else if err := uper.Unmarshal(c.Hex, &msg); err != nil {
			t.Fatal(err)
		}
		seen++
		sib1 := msg.Message.C1.SystemInformationBlockType1
		for _, o := range offersOf(link.CellID{}, sib1) {
			digits := func(s string) string { return strings.ReplaceAll(s, "-", "") }
			if o.index > len(c.PLMNs) || digits(c.PLMNs[o.index-1]) != digits(o.Network.String()) {
				t.Errorf("%s: network %d is %v, want one of %v", c.Source, o.index, o.Network, c.PLMNs)
			}
		}
		standalone := slices.ContainsFunc(sib1.CellAccessRelatedInfo.PLMNIdentityInfoList, func(i nrrrc.PLMNIdentityInfo) bool { return i.TrackingAreaCode != nil })
		if standalone && len(offersOf(link.CellID{}, sib1)) == 0 {
			t.Errorf("%s offers no network", c.Source)
		}
		barring, again := rrcmsg.Barring(sib1), &nrrrc.SIB1{}
		err := rrcmsg.SetBarring(again, barring)
		if err != nil || c.Barring != (len(barring.Sets) > 0) || !reflect.DeepEqual(rrcmsg.Barring(again), barring) {
			t.Errorf("%s: barring %+v, %v", c.Source, barring, err)
		}
	}
	if seen == 0 {
		t.Error("the test set has no SIB1")
	}
}
