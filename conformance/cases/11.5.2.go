package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/ims/sip"
)

// How the published text is read:
//   - Its purposes are missing, and are taken from the steps that check them. The USIM is eCall-only.
//   - The control block goes as printed. The UE takes RFC 8147's spelling too, which 11.5.1 sends.
//   - Steps 32 to 34 are the call's QoS flow, and run beside the 200 and its ACK.
//   - The accept of step 62 gives 7 hours again, or a periodic update would come before step 63.
var case11_5_2 = Case{
	ID: "11.5.2", Spec: nrCases, Title: "eCall-only mode: a test eCall, T3445, and a change to S1 mode and back",
	Purposes: []string{
		"A test eCall makes the UE register, with the cause mo-Signalling",
		"It then asks for an ordinary PDU session",
		"While T3445 runs, it takes a call",
		"While T3445 runs, it makes its periodic update",
		"While T3445 runs, it updates its tracking area on a change to S1 mode",
		"While T3445 runs, it updates its registration on a change to N1 mode",
		"When T3445 expires, it de-registers",
	},
	Cells: []Cell{cell1, eutraCell1},
	Setup: eCallOnly,
	Script: func(t *T) {
		t.Step("1").Power(cell1, Serving).Power(eutraCell1, Off)
		t.Step("2").SwitchOn()
		t.Step("3").Wait(time.Minute)
		t.Step("4").AT("AT+CECALL=0")
		t.Step("4A").TP(1).Expect(cell1, SetupRequest(MOSignalling))
		t.Step("4B-5").TP(1).SetUp(cell1).Expect(cell1, RegistrationRequest(nas.InitialRegistration))
		t.Step("6-14").Authenticate(cell1)
		t.Step("15-16").AcceptRegistration(cell1, sevenHours)
		t.Step("17").TP(2).Expect(cell1, SessionRequest("ims", NoSNSSAI())) // table 11.5.2.3.3-3
		t.Step("17A-17B").AcceptSession(cell1).InParallel(                  // tables 11.5.2.3.2-2 and -3
			func() {
				t.Step("parallel 1").Expect(cell1, SIPRequest(sip.Invite, append(withMSD(true), RequestURI("tel:123456"))...))
				t.Step("32-34").AcceptCall(cell1, acknowledge(Last[*sip.Message](t)))
			},
			func() { t.Step("parallel 2-10").RegisterIMS(cell1) },
		)
		t.Step("35").EndCall(cell1)
		t3445 := t.Now() + callback
		t.Step("37").Release(cell1)
		t.Step("38").Wait(time.Minute)
		t.Step("39-51").TP(3).CallUE(cell1)
		t.Step("52").EndCall(cell1)
		t3512 := t.Now() + periodic
		t.Step("54").Release(cell1)
		t.Step("55").TP(4).ExpectAt(cell1, SetupRequest(MOSignalling), t3512).SetUp(cell1).Expect(cell1, RegistrationRequest(nas.PeriodicRegistration))
		t.Step("56-57").AcceptRegistration(cell1, sevenHours)
		t.Step("58").Release(cell1)
		t.Step("59").Power(cell1, Off).Power(eutraCell1, Serving)
		t.Step("60").TP(5).Connect(eutraCell1, MOSignalling).ChangeToS1(eutraCell1).Release(eutraCell1) // table 11.5.2.3.3-5
		t.Step("61").Power(cell1, Serving).Power(eutraCell1, Off)
		t.Step("62").TP(6).Connect(cell1, MOSignalling).ChangeToN1(cell1, sevenHours).Release(cell1)
		t.Step("63").TP(7).ExpectAt(cell1, SetupRequest(AnyCause), t3445).SetUp(cell1).Expect(cell1, DeregistrationRequest(false))
	},
}
