package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	. "github.com/ueemu/ueemu/conformance"
)

// Derived from TS 24.501 5.3.1.3 and 5.5.3, and TS 24.229 5.1.6.11.
var case11_5_1 = Case{
	ID: "11.5.1", Spec: nrCases, Derived: true, Title: "eCall-only mode: a manual eCall, and T3444",
	Purposes: []string{
		"After switch-on the UE does not register",
		"A manual eCall makes it register, and ask for an emergency session",
		"It calls the manual eCall URN, with an MSD",
		"While T3444 runs, it answers paging",
		"While T3444 runs, it makes its periodic update",
		"When T3444 expires, it de-registers and stays silent",
	},
	Cells: []Cell{cell1},
	Setup: eCallOnly,
	Script: func(t *T) {
		t.Step("1").Power(cell1, Serving).SwitchOn()
		t.Step("2").TP(1).Never(cell1, SetupRequest(AnyCause), 2*time.Minute)
		t.Step("3").AT("AT+CECALL=2")
		t.Step("4").TP(2).Connect(cell1, Emergency).Expect(cell1, RegistrationRequest(nas.InitialRegistration))
		t.Step("5").Authenticate(cell1).AcceptRegistration(cell1, sevenHours).InParallel(
			func() {
				t.Step("6").TP(2).Expect(cell1, EmergencySessionRequest())
				t.Step("7").TP(3).EmergencyCall(cell1, "urn:service:sos.ecall.manual", withMSD(false)...)
			},
			func() { t.Step("8").Expect(cell1, SessionRequest("ims")).AcceptSession(cell1).RegisterIMS(cell1) },
		)
		t.Step("9").EndCall(cell1).AcceptRelease(cell1, 10*time.Second)
		t3444 := t.Now() + callback
		t.Step("10").Release(cell1).Wait(time.Minute)
		t.Step("11").TP(4).CallUE(cell1)
		t.Step("12").EndCall(cell1)
		t3512 := t.Now() + periodic
		t.Step("13").Release(cell1)
		t.Step("14").TP(5).ExpectAt(cell1, SetupRequest(MOSignalling), t3512).SetUp(cell1).Expect(cell1, RegistrationRequest(nas.PeriodicRegistration))
		t.Step("15").AcceptRegistration(cell1, sevenHours).Release(cell1)
		t.Step("16").TP(6).ExpectAt(cell1, SetupRequest(AnyCause), t3444).SetUp(cell1).Expect(cell1, DeregistrationRequest(false))
		t.Step("17").Release(cell1)
		t.Step("18").TP(6).Never(cell1, SetupRequest(AnyCause), 8*time.Hour)
	},
}
