package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/stack/uac"
)

// sharedCell has the home PLMN second, so that its plmn-IdentityIndex is 2.
var sharedCell = NRCell(11, 2, plmn3, plmn1)

// Derived from TS 38.331 5.3.14.2 and TS 24.501 5.5.1.3.7.
var case11_3_4 = Case{
	ID: "11.3.4", Spec: nrCases, Derived: true, Title: "UAC, identity 0 at 0 %: a PLMN's implicit list, and mobility registration",
	Purposes: []string{
		"With category 3 barred in its PLMN's implicit list, the UE does not update its registration",
		"Once that list leaves category 3 open it does, whatever the common list and another PLMN's say",
	},
	Cells: []Cell{cell1, sharedCell},
	Script: func(t *T) {
		implicit := func(n ident.NetworkID, c uac.Category) config.Barring {
			rule := Bar(16*time.Second, exemptNone, c)
			rule.PLMN, rule.Implicit = n.PLMN, true
			return rule
		}

		t.Step("preamble").Power(cell1, Serving).Attach(cell1, MOSignalling).Release(cell1)

		t.Step("1").Broadcast(sharedCell, implicit(plmn3, 7), implicit(plmn1, 3)).Power(sharedCell, Serving).Power(cell1, Off)
		t.Step("2").TP(1).Never(sharedCell, SetupRequest(AnyCause), time.Minute)
		t.Step("3").Broadcast(sharedCell, Bar(16*time.Second, exemptNone, 3), implicit(plmn3, 3), implicit(plmn1, 4))
		t.Step("4").TP(2).ExpectWithin(sharedCell, SetupRequest(MOSignalling), 28*time.Second)
		t.Step("5").TP(2).SetUp(sharedCell).Expect(sharedCell, RegistrationRequest(nas.MobilityRegistration))
		t.Step("6").AcceptRegistration(sharedCell).Release(sharedCell)
	},
}
