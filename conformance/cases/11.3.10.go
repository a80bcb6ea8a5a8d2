package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/sim/ims"
)

// Derived from TS 24.501 4.5.2 and TS 24.229 5.1.1.4.1, by which a registration for 30 minutes
// is refreshed 10 minutes before its end.
var case11_3_10 = Case{
	ID: "11.3.10", Spec: nrCases, Derived: true, Title: "UAC, identity 0 at 0 %: SIP re-registration",
	Purposes: []string{
		"With category 9 barred, the UE does not refresh its IMS registration",
		"Once that is alleviated it does so unasked, with the cause mo-Data, though category 7 is barred",
	},
	Cells: []Cell{cell1},
	Script: func(t *T) {
		t.Step("preamble").Network("the registrar grants 30 minutes", func(_ *gnb.GNB, _ *core.UE, n *ims.Network) { n.Script.MaxExpires = 30 * time.Minute }).
			Power(cell1, Serving).Attach(cell1, MOSignalling).Release(cell1)

		t.Step("1").Broadcast(cell1, Bar(16*time.Second, exemptNone, 9)).Wait(SIChange)
		t.Step("2").TP(1).Never(cell1, SetupRequest(AnyCause), 22*time.Minute)
		t.Step("3").Broadcast(cell1, Bar(16*time.Second, exemptNone, 7))
		t.Step("4").TP(2).ExpectWithin(cell1, SetupRequest(MOData), 28*time.Second)
		t.Step("5").TP(2).SetUp(cell1).AcceptService(cell1, nas.ServiceData).Expect(cell1, SIPRequest(sip.Register)).Expect(cell1, SIPAnswer(sip.OK, sip.Register))
	},
}
