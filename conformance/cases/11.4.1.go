package cases

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/usim"
)

// Derived from TS 24.501 5.4.1.3.7 and 5.6.1.2, and TS 24.229 5.1.6.8.1.
var case11_4_1 = Case{
	ID: "11.4.1", Spec: nrCases, Derived: true, Title: "An emergency number on the USIM, and a network that fails authentication",
	Purposes: []string{
		"A number in EF_ECC makes the UE ask for emergency services, with the cause emergency",
		"It asks for an emergency session, and calls the URN of the number's category",
		"It answers a challenge with a wrong MAC with a MAC failure",
		"When T3520 expires it releases its other sessions, and keeps the call",
	},
	Cells: []Cell{cell1},
	Setup: func(c *config.Config) { c.UE.USIM.EmergencyCodes = []usim.EmergencyCode{{Number: "117", Category: 1}} },
	Script: func(t *T) {
		const t3520 = 15 * time.Second
		// The AUTN has the separation bit of a 5G challenge, and nothing else that is right.
		forged := &nas.AuthenticationRequest{NgKSI: nas.NgKSI{Value: 5}, ABBA: []byte{0, 0}, RAND: make([]byte, 16), AUTN: slices.Repeat([]byte{0x80}, 16)}
		macFailure := Uplink(Field("5GMM cause", nas.MMMACFailure, func(m *nas.AuthenticationFailure) nas.MMCause { return m.Cause }))

		t.Step("preamble").Power(cell1, Serving).Attach(cell1, MOSignalling).Release(cell1)
		ordinary := t.Sessions()

		t.Step("1").AT("ATD117;")
		t.Step("2").TP(1).Connect(cell1, Emergency).AcceptService(cell1, nas.ServiceEmergency)
		t.Step("3").TP(2).Expect(cell1, EmergencySessionRequest()).EmergencyCall(cell1, "urn:service:sos.police")
		t.Step("4").Send(forged)
		t.Step("5").TP(3).Expect(cell1, macFailure)
		t.Step("6").Ignore()
		step := t.Step("7").TP(4).Wait(t3520 - time.Second)
		release := func() {
			if psi := step.AcceptRelease(cell1, 2*time.Second); !ordinary.Has(psi) {
				step.Fail("the release of an ordinary session", "that of the emergency session")
			}
		}
		step.InParallel(release, release)
		t.Step("8").TP(4).AT("AT+CLCC").Answers(`+CLCC: 1,0,0,0,0,"117"`).HangUp(cell1)
	},
}
