package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	. "github.com/ueemu/ueemu/conformance"
)

// How the published text is read:
//   - Its purposes are missing, and are taken from the steps that check them.
//   - Step 8 asks for a mobility update, while its table names the condition EMERGENCY. The UE is to
//     send a mobility update with a follow-on request pending, and the cause emergency.
var case11_4_4 = Case{
	ID: "11.4.4", Spec: nrCases, Title: "Emergency calls while T3346 or T3396 runs",
	Purposes: []string{
		"An emergency call goes ahead while T3346 runs",
		"An emergency call goes ahead while T3396 runs",
	},
	Cells: []Cell{cell1, cell11},
	Script: func(t *T) {
		congestion := &nas.RegistrationReject{Cause: 22, T3346: new(nas.GPRSTimer2(0b00100011))} // table 11.4.4.3.3-1
		followOn := Field("follow-on request", true, func(m *nas.RegistrationRequest) bool { return m.RegistrationType.FollowOn })

		t.Step("preamble").Power(cell1, Serving).Attach(cell1, MOSignalling).Release(cell1)
		inUse := t.Sessions()
		sessionRequest := Carrying(EmergencySessionRequest(), // tables 11.4.4.3.3-3 and -4
			Holds("a PDU session ID that is not in use", func(m *nas.PDUSessionEstablishmentRequest) bool { return m.PSI != 0 && !inUse.Has(m.PSI) }),
			Holds("a PTI of its own", func(m *nas.PDUSessionEstablishmentRequest) bool {
				return m.PTI != nas.NoPTI && m.PTI != nas.ReservedPTI
			}),
			Holds("SSC mode 1", func(m *nas.PDUSessionEstablishmentRequest) bool { return m.SSCMode != nil && *m.SSCMode == 1 }))

		t.Step("1").Power(cell11, Serving).Power(cell1, Off)
		t.Step("2").Expect(cell11, SetupRequest(MOSignalling))
		t.Step("3-4").SetUp(cell11).Expect(cell11, RegistrationRequest(nas.MobilityRegistration))
		t.Step("5").Reply(congestion)
		t.Step("6").Release(cell11)
		t.Step("7").AT("ATD112;")
		t.Step("8").TP(1).Connect(cell11, Emergency).Expect(cell11, RegistrationRequest(nas.MobilityRegistration, followOn)).AcceptRegistration(cell11)
		t.Step("8A").TP(1).Expect(cell11, sessionRequest)
		t.Step("9-9D").EmergencyCall(cell11, "urn:service:sos")
		t.Step("10-11").HangUp(cell11).AcceptRelease(cell11, 10*time.Second)
		for _, psi := range t.Sessions().List() { // table 11.4.4.3.3-5
			t.Step("12").ReleaseSession(cell11, &nas.PDUSessionReleaseCommand{
				SMHeader: nas.SMHeader{PSI: psi}, Cause: 26, BackoffTimer: new(nas.GPRSTimer3(0b10100101)),
			})
		}
		t.Step("14").Release(cell11)
		t.Step("15").AT("ATD112;")
		t.Step("16").TP(2).Connect(cell11, Emergency).AcceptService(cell11, nas.ServiceEmergency).
			Expect(cell11, EmergencySessionRequest()).EmergencyCall(cell11, "urn:service:sos")
		t.Step("17-18").HangUp(cell11).AcceptRelease(cell11, 10*time.Second)
	},
}
