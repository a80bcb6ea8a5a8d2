package cases

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
)

// Derived from TS 24.501 4.5.2 and 4.5.6, and TS 38.331 5.3.14.5.
var case11_3_7 = Case{
	ID: "11.3.7", Spec: nrCases, Derived: true, Title: "UAC, identities 11 to 15: emergency calls, at home and in another PLMN of the home country",
	Purposes: []string{
		"At home, with category 2 barred and none of them exempt, the UE starts no emergency call",
		"With any one of them exempt, it calls with the cause highPriorityAccess",
		"In the other PLMN, identities 11 and 15 are not valid",
		"There, identities 12, 13 and 14 are",
	},
	Cells: []Cell{cell1, cell13},
	Setup: func(c *config.Config) { c.UE.USIM.AccessClasses = []int{11, 12, 13, 14, 15} },
	Script: func(t *T) {
		// call has the cell exempt one identity, and checks that an emergency call goes through.
		call := func(c Cell, purpose, identity int) {
			label := fmt.Sprintf("%d.%d", 2*purpose, identity)
			t.Step(label+"a").Broadcast(c, Bar(4*time.Second, exemptNone&^(1<<(15-identity)), 2)).Wait(SIChange).AT("ATD112;")
			t.Step(label+"b").TP(purpose).Expect(c, SetupRequest(HighPriority))
			t.Step(label+"c").SetUp(c).AcceptService(c, nas.ServiceHighPriority).Expect(c, EmergencySessionRequest()).EmergencyCall(c, "urn:service:sos")
			t.Step(label+"d").HangUp(c).AcceptRelease(c, 10*time.Second)
			t.Step(label + "e").Release(c)
		}

		t.Step("preamble").Broadcast(cell1, Bar(4*time.Second, 0b0011111, 2)).Power(cell1, Serving).Attach(cell1, HighPriority).Release(cell1)

		t.Step("1").AT("ATD112;")
		t.Step("2").TP(1).Never(cell1, SetupRequest(AnyCause), 30*time.Second)
		for identity := 11; identity <= 15; identity++ {
			call(cell1, 2, identity)
		}
		t.Step("5").Broadcast(cell13, Bar(4*time.Second, 0b1101110, 2)).Power(cell1, Off).Power(cell13, Serving).Update(cell13, AnyCause).Release(cell13)
		t.Step("6").AT("ATD112;")
		t.Step("7").TP(3).Never(cell13, SetupRequest(AnyCause), 30*time.Second)
		for identity := 12; identity <= 14; identity++ {
			call(cell13, 4, identity)
		}
	},
}
