package cases

import (
	"time"

	. "github.com/ueemu/ueemu/conformance"
)

// Derived from TS 24.501 4.5.4.2 and TS 38.331 5.3.13.2. The data is a request for a session,
// which an AT command can make.
var case11_3_1a = Case{
	ID: "11.3.1a", Spec: nrCases, Derived: true, Title: "UAC, identity 0 at 0 %: data in RRC_INACTIVE",
	Purposes: []string{
		"With category 7 barred, the UE does not ask to resume",
		"While T390 runs it does not, even after the barring has left SIB1",
		"Once T390 has expired, it resumes with the cause mo-Data",
	},
	Cells: []Cell{cell1},
	Setup: withABCD,
	Script: func(t *T) {
		t.Step("preamble").Power(cell1, Serving).Attach(cell1, MOSignalling).Suspend(cell1)

		t.Step("1").Broadcast(cell1, Bar(64*time.Second, exemptNone, 7)).Wait(SIChange)
		t.Step("2").AT(activate)
		t.Step("3").TP(1).Never(cell1, ResumeRequest(AnyCause), 10*time.Second)
		t.Step("4").Broadcast(cell1).Wait(SIChange)
		t.Step("5").AT(activate)
		t.Step("6").TP(2).Never(cell1, ResumeRequest(AnyCause), 20*time.Second) // T390 is 44.8 s at least
		t.Step("7").Wait(45 * time.Second)                                      // and 83.2 s at most
		t.Step("8").AT(activate)
		t.Step("9").TP(3).Expect(cell1, ResumeRequest(MOData))
		t.Step("10").Resume(cell1).Expect(cell1, SessionRequest(abcd)).AcceptSession(cell1)
	},
}
