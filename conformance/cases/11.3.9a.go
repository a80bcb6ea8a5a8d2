package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/usim"
)

var (
	snpn1      = ident.NetworkID{PLMN: plmn1.PLMN, SNPN: true, NID: 0x10000000001}
	snpn2      = ident.NetworkID{PLMN: plmn1.PLMN, SNPN: true, NID: 0x10000000002}
	snpnCell1  = NRCell(1, 1, snpn1)
	snpnCell12 = NRCell(12, 3, snpn2)
)

// defineABCD is table 11.3.9a.3.3-1.
func defineABCD(m *nas.RegistrationAccept) {
	m.AccessCategoryDefinitions = nas.AccessCategoryDefinitions{{Precedence: 0, Category: 33, DNNs: []ident.DNN{abcd}, Standardized: new(uint8(7))}}
}

// How the published text is read:
//   - Step 2 is about the DNN "ABCD", and the category number '00001'B means 33.
//   - Step 3 switches the cell off under a connected UE, so a radio link failure comes first.
//   - "Step 15" in table 11.3.9a.3.3-3 means step 31.
//   - We do not hold the default SNPN IDs of TS 38.508-1, so these two are ours.
var case11_3_9a = Case{
	ID: "11.3.9a", Spec: nrCases, Title: "UAC, identity 0: an operator-defined category in one SNPN and not in the next",
	Purposes: []string{
		"With the operator's category for a DNN barred, the UE asks for no session to it",
		"In a new SNPN the definition does not hold, and the UE gets the session",
	},
	Cells: []Cell{snpnCell1, snpnCell12},
	Setup: func(c *config.Config) {
		withABCD(c)
		c.UE.SNPNs = []config.SNPN{{ID: snpn1, Credentials: usim.Profile{IMSI: "001010000000011"}}, {ID: snpn2, Credentials: usim.Profile{IMSI: "001010000000012"}}}
	},
	Script: func(t *T) {
		cell1, cell12 := snpnCell1, snpnCell12
		barred := Bar(16*time.Second, exemptNone, 33)            // table 11.3.9a.3.3-2
		stranger := RegistrationRequest(nas.InitialRegistration, // table 11.3.9a.3.3-2A
			Field("ngKSI", uint8(0b111), func(m *nas.RegistrationRequest) uint8 { return m.NgKSI.Value }),
			Field("identity", nas.IdentitySUCI, func(m *nas.RegistrationRequest) nas.IdentityType { return m.MobileIdentity.Type }),
			Holds("no last visited registered TAI", func(m *nas.RegistrationRequest) bool { return m.LastVisitedRegisteredTAI == nil }))
		withBearer := func(m *nas.PDUSessionEstablishmentAccept) { // table 11.3.9a.3.3-3
			m.MappedEPSBearerContexts = nas.MappedEPSBearers{{EBI: 7, Operation: nas.MappedBearerCreate, QoS: &nas.EPSQoS{QCI: 9}}}
		}

		t.Step("preamble").Broadcast(cell1, barred).Broadcast(cell12, barred).Power(cell1, -88).Attach(cell1, MOSignalling, defineABCD)

		t.Step("1").AT(activate)
		t.Step("2").TP(1).Never(cell1, SessionRequest(abcd), 11200*time.Millisecond)
		t.Step("3").Power(cell1, Off).Power(cell12, -88)
		t.Step("4-22a1").Connect(cell12, MOSignalling).Expect(cell12, stranger).Register(cell12).Release(cell12)
		if !t.Step("23-24b1").TP(2).Maybe(cell12, SetupRequest(MOData), 5*time.Second) {
			t.Step("24b2").AT(activate)
			t.Step("24b3").TP(2).Expect(cell12, SetupRequest(MOData))
		}
		t.Step("25-30").SetUp(cell12).AcceptService(cell12, nas.ServiceSignalling)
		t.Step("31").TP(2).Expect(cell12, SessionRequest(abcd))
		t.Step("32-33").AcceptSession(cell12, withBearer)
	},
}
