package cases

import (
	"time"

	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
)

// Derived from TS 38.331 5.3.13.8 and 5.3.14.4.
var case11_3_3 = Case{
	ID: "11.3.3", Spec: nrCases, Derived: true, Title: "UAC, identity 0 at 0 %: the RNA update",
	Purposes: []string{
		"With category 8 barred, the UE makes no RNA update when T380 expires",
		"Once that is alleviated, it makes the pending update unasked",
	},
	Cells: []Cell{cell1},
	Setup: func(c *config.Config) { c.Network.RNATimer = 5 * time.Minute },
	Script: func(t *T) {
		t.Step("preamble").Power(cell1, Serving).Attach(cell1, MOSignalling).Suspend(cell1)

		t.Step("1").Broadcast(cell1, Bar(16*time.Second, exemptNone, 8)).Wait(SIChange)
		t.Step("2").TP(1).Never(cell1, ResumeRequest(AnyCause), 6*time.Minute)
		t.Step("3").Broadcast(cell1)
		t.Step("4").TP(2).ExpectWithin(cell1, ResumeRequest(RNAUpdate), 28*time.Second) // the longest T390, and a modification period
		t.Step("5").Suspended(cell1)
	},
}
