package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/usim"
)

const gsmCases = "TS 51.010-1"

var cellA = GSMCell(20, 1)

// configuredForEAB is a mobile of access class 0, and an SS that sends GSM challenges.
func configuredForEAB(c *config.Config) {
	c.UE.USIM.AccessClasses, c.UE.USIM.NASConfig = []int{0}, usim.NASConfig{ExtendedAccessBarring: true, LowPriority: true}
	c.Network.GSM.Triplets = true
}

// broadcastEAB sets the authorization mask, with subcategory '00', and waits until all system information has been sent.
func broadcastEAB(s *Step, mask gsml3.Classes) {
	s.ChangeGSM(cellA, "system information 3 announces type 21, which has an EAB authorization mask", func(c *config.GSMCell) { c.EABClasses = mask })
	s.InParallel(
		func() { s.Expect(cellA, Downlink[*gsml3.SystemInformation3]()) },
		func() { s.Expect(cellA, Downlink[*gsml3.SystemInformation21]()) },
	).Wait(2 * time.Second)
}

func cmServiceRequest(service gsml3.ServiceType, tmsi ident.TMSI) Pattern {
	return Uplink(
		Field("CM service type", service, func(m *gsml3.CMServiceRequest) gsml3.ServiceType { return m.Service }),
		Field("identity", gsml3.ByTMSI(tmsi), func(m *gsml3.CMServiceRequest) gsml3.Identity { return m.Identity }),
		Holds("a valid CKSN", func(m *gsml3.CMServiceRequest) bool { return m.CKSN != gsml3.NoKey }),
		Holds("Device properties that say low priority", func(m *gsml3.CMServiceRequest) bool { return m.Properties != nil && m.Properties.LowPriority }),
	).InSABM()
}

// How the published text is read:
//   - The USIM is configured for low priority as well as for EAB, and the emergency request does carry the
//     indicator, though TS 24.008 1.8 has since exempted emergency calls.
//   - The mask's rightmost bit is class 0. It would bar the location updating too, so it is broadcast only after that.
//   - The second step 1 is step 2.
//   - Of step 18, the SS sees the uplink. Nothing that it receives tells whether the downlink is heard.
var case26_9_6_1_3 = Case{
	ID: "26.9.6.1.3", Spec: gsmCases, Title: "GSM: an emergency call while Extended Access Barring is active",
	Purposes: []string{
		"A mobile that is configured for EAB makes an emergency call while EAB bars its class",
		"Its CM SERVICE REQUEST has the low priority indicator",
	},
	Cells: []Cell{cellA},
	Setup: configuredForEAB,
	Script: func(t *T) {
		tmsi := t.Step("preamble").Power(cellA, Serving).SwitchOn().UpdateLocation(cellA)

		broadcastEAB(t.Step("1"), 0b0000000001)
		t.Step("2").AT("ATD112;")
		t.Step("3").TP(1).Expect(cellA, ChannelRequest("101"))
		t.Step("4").Expect(cellA, Downlink[*gsml3.ImmediateAssignment]())
		t.Step("5").TP(2).Expect(cellA, cmServiceRequest(gsml3.EmergencyCall, tmsi))
		t.Step("6").Expect(cellA, Downlink[*gsml3.AuthenticationRequest]())
		sres := defaultSRES(Last[*gsml3.AuthenticationRequest](t).RAND)
		t.Step("7").Expect(cellA, Uplink(Field("SRES", sres, func(m *gsml3.AuthenticationResponse) [4]byte { return m.SRES })))
		t.Step("8").Expect(cellA, Downlink[*gsml3.CipheringModeCommand]())
		t.Step("9-10").Expect(cellA, Uplink[*gsml3.CipheringModeComplete]().Enciphered())
		t.Step("11").TP(1).Expect(cellA, Uplink[*gsml3.EmergencySetup]().Enciphered())
		t.Step("12").Expect(cellA, Downlink[*gsml3.CallProceeding]())
		t.Step("13").Expect(cellA, Downlink[*gsml3.Alerting]())
		t.Step("14").Expect(cellA, Downlink[*gsml3.AssignmentCommand]())
		t.Step("15").Expect(cellA, Uplink[*gsml3.AssignmentComplete]().Enciphered())
		t.Step("16").Expect(cellA, Downlink[*gsml3.Connect]())
		t.Step("17").Expect(cellA, Uplink[*gsml3.ConnectAcknowledge]().Enciphered())
		t.Step("18").TP(1).Expect(cellA, Speech().Enciphered()).Wait(200 * time.Millisecond).AT("AT+CLCC").Answers(`+CLCC: 1,0,0,0,0,"112"`)
		t.Step("19").ClearCall(cellA)
		t.Step("20").Expect(cellA, Uplink[*gsml3.Release]().Enciphered())
		t.Step("21").Expect(cellA, Downlink[*gsml3.ReleaseComplete]())
		t.Step("23").ChannelReleased(cellA).AT("AT+CREG?").Answers("+CREG: 0,1")
	},
}

// defaultSRES is the default subscriber's answer to a GSM challenge.
func defaultSRES(rand [16]byte) [4]byte {
	functions, _ := new(usim.Profile).Functions() // the default profile is valid
	result, _ := functions.F2345(rand)
	sres, _ := a5.Convert(result)
	return sres
}

// The companion shows that the broadcast of 26.9.6.1.3 does bar, so that its emergency call proves something.
var case26_9_6_1_3Barred = Case{
	ID: "26.9.6.1.3-barred", Spec: gsmCases, Derived: true, Title: "GSM: the same broadcast bars an ordinary call",
	Purposes: []string{
		"A mobile that is configured for EAB makes no ordinary call while EAB bars its class",
		"It makes one, with the low priority indicator, while EAB bars only the other classes",
	},
	Cells: []Cell{cellA},
	Setup: configuredForEAB,
	Script: func(t *T) {
		tmsi := t.Step("preamble").Power(cellA, Serving).SwitchOn().UpdateLocation(cellA)

		broadcastEAB(t.Step("1"), 0b0000000001)
		t.Step("2").AT("ATD600;")
		t.Step("3").TP(1).Never(cellA, ChannelRequest(""), time.Minute).Answers("NO CARRIER")
		broadcastEAB(t.Step("4"), 0b1111111110)
		t.Step("5").AT("ATD600;")
		t.Step("6").TP(2).Expect(cellA, ChannelRequest("111")).Expect(cellA, cmServiceRequest(gsml3.OriginatingCall, tmsi))
		t.Step("7").Expect(cellA, Uplink[*gsml3.Setup]().Enciphered()).Expect(cellA, Uplink[*gsml3.ConnectAcknowledge]())
		t.Step("8").ClearCall(cellA).Expect(cellA, Uplink[*gsml3.Release]()).ChannelReleased(cellA)
	},
}
