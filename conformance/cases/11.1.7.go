package cases

import (
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
)

// Derived from TS 23.502 4.13.4.2, TS 24.501 5.6.1.2, TS 38.331 5.3.8.3 and TS 24.301 5.5.3.2.2.
// REGISTRATION ACCEPT offers emergency services by fallback only.
var case11_1_7 = Case{
	ID: "11.1.7", Spec: nrCases, Derived: true, Title: "An emergency call from RRC_IDLE falls back to EPS by redirection, with N26",
	Purposes: []string{
		"An emergency call makes the UE ask for emergency services fallback, with the cause emergency",
		"When redirected, it connects in E-UTRA with the cause emergency",
		"It updates its tracking area with its mapped identity and context, and the active flag",
		"It asks for an emergency PDN connection, and makes the call in EPS",
	},
	Cells: []Cell{cell1, eutraCell1},
	Setup: func(c *config.Config) { c.Network.Fallback.Emergency = true },
	Script: func(t *T) {
		active := Holds("the active flag", func(m *nas.TAURequest) bool { return m.EPSUpdateType.Active })

		t.Step("preamble").Power(cell1, Serving).Attach(cell1, MOSignalling).Release(cell1).Power(eutraCell1, Serving)
		t.Step("1").AT("ATD112;")
		t.Step("2").TP(1).Connect(cell1, Emergency).Expect(cell1, ServiceRequest(nas.ServiceEmergencyFallback))
		t.Step("3").RedirectToEPS(cell1)
		t.Step("4").TP(2).Connect(eutraCell1, Emergency)
		t.Step("5").TP(3).ChangeToS1(eutraCell1, active)
		t.Step("6").TP(4).Expect(eutraCell1, EmergencyPDNRequest()).EmergencyCall(eutraCell1, "urn:service:sos")
		t.Step("7").HangUp(eutraCell1)
	},
}
