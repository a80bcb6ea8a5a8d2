package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	. "github.com/ueemu/ueemu/conformance"
)

// Derived from TS 24.501 4.5.3, after the pattern of 11.3.9a.
var case11_3_9 = Case{
	ID: "11.3.9", Spec: nrCases, Derived: true, Title: "UAC, identity 0: an operator-defined category in its PLMN, an equivalent one and another",
	Purposes: []string{
		"With the operator's category for a DNN barred, the UE asks for no session to it",
		"The definition outlasts a switch-off",
		"It holds in an equivalent PLMN",
		"In a PLMN that is not equivalent it does not, and the UE gets the session",
	},
	Cells: []Cell{cell1, cell12, cell13},
	Setup: withABCD,
	Script: func(t *T) {
		barred := Bar(16*time.Second, exemptNone, 33)
		equivalent := func(n ident.NetworkID) func(*nas.RegistrationAccept) {
			return func(m *nas.RegistrationAccept) { m.EquivalentPLMNs = nas.PLMNList{n.PLMN} }
		}

		t.Step("preamble").Broadcast(cell1, barred).Broadcast(cell12, barred).Broadcast(cell13, barred).
			Power(cell1, Serving).Attach(cell1, MOSignalling, defineABCD)

		t.Step("1").AT(activate)
		t.Step("2").TP(1).Never(cell1, SessionRequest(abcd), 30*time.Second)
		t.Step("3").SwitchOff(cell1).Attach(cell1, MOSignalling, equivalent(plmn3)).Release(cell1)
		t.Step("4").AT(activate)
		t.Step("5").TP(2).Never(cell1, SetupRequest(AnyCause), 30*time.Second)
		t.Step("6").Power(cell1, Off).Power(cell13, Serving).Update(cell13, MOSignalling, equivalent(plmn1)).Release(cell13)
		t.Step("7").AT(activate)
		t.Step("8").TP(3).Never(cell13, SetupRequest(AnyCause), 30*time.Second)
		t.Step("9").Power(cell13, Off).Power(cell12, Serving).Update(cell12, MOSignalling).Release(cell12)
		t.Step("10").AT(activate)
		t.Step("11").TP(4).Connect(cell12, MOData).AcceptService(cell12, nas.ServiceSignalling).Expect(cell12, SessionRequest(abcd))
		t.Step("12").AcceptSession(cell12)
	},
}
