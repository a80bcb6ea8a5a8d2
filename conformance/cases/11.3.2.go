package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	. "github.com/ueemu/ueemu/conformance"
)

// How the published text is read:
//   - The first entry of table 11.3.2.3.3-2 is empty. It would be category 0, which cannot be encoded, so the others are sent.
//   - The bitmap '0000000'B exempts the special identities, and never identity 0.
//   - T_Delay is "515 sec", which looks like 5 edited to 15. It is 15 s here.
//   - Step 2A3a1 starts from idle mode, so its message may come in RRCSetupComplete. A UE that first
//     ends its IMS registration is connected by then, and that is accepted too.
var case11_3_2 = Case{
	ID: "11.3.2", Spec: nrCases, Title: "UAC, identity 0 at 0 %: paging and emergency calls",
	Purposes: []string{
		"With every category barred, the UE answers paging",
		"With category 2 barred, the UE starts no emergency call",
		"While T302 runs and category 2 is open, the UE makes an emergency call",
	},
	Cells: []Cell{cell1},
	Script: func(t *T) {
		emergencyBarred := Bar(4*time.Second, exemptAll, 2)             // table 11.3.2.3.3-1
		allBarred := Bar(4*time.Second, exemptAll, 1, 2, 3, 4, 5, 6, 7) // table 11.3.2.3.3-2

		t.Step("preamble").Broadcast(cell1, emergencyBarred).Power(cell1, Serving).Attach(cell1, MOSignalling).Release(cell1)

		t.Step("1").AT("ATD112;")
		t.Step("2").TP(2).Never(cell1, SetupRequest(Emergency), 30*time.Second)
		t.Step("2A1").AT("AT+CFUN=0")
		if step := t.Step("2A2-2A3a2"); step.Maybe(cell1, SetupRequest(AnyCause), 15*time.Second) {
			step.SetUp(cell1).Leaves(cell1, true)
			t.Step("2A3a3").Release(cell1)
		}
		t.Step("2A5-2A6").Attach(cell1, MOSignalling).Release(cell1)
		t.Step("3").Broadcast(cell1, allBarred).Wait(SIChange)
		t.Step("4").Page()
		t.Step("5").TP(1).Expect(cell1, SetupRequest(MTAccess))
		t.Step("6-12").SetUp(cell1).AcceptService(cell1, nas.ServiceMobileTerminated).Release(cell1)
		t.Step("13").Broadcast(cell1).Wait(SIChange)
		t.Step("14-15").Page().Expect(cell1, SetupRequest(MTAccess))
		t.Step("16").Reject(16 * time.Second) // table 11.3.2.3.3-3
		t.Step("16A").Note("the SS keeps no random access state to re-initialize").Wait(time.Second)
		t.Step("17").AT("ATD112;")
		t.Step("18").TP(3).Expect(cell1, SetupRequest(Emergency)) // within 10 s, so T302 still runs
		t.Step("21-32").SetUp(cell1).AcceptService(cell1, nas.ServiceEmergency).
			Expect(cell1, EmergencySessionRequest()).EmergencyCall(cell1, "urn:service:sos")
		t.Step("32A").HangUp(cell1)
		t.Step("33").Release(cell1)
	},
}
