package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/ims/sip"
)

// How the published text is read:
//   - PLMN2 has a foreign MCC, and USIM configuration 18 has MPS set in EF_UAC_AIC.
//   - Only the accept after step 11F carries the MPS indicator.
//   - By note 4, new system information does not stop T390.
//   - The UE is of Rel-17, so by note 2 each change of PLMN brings a mobility registration.
var case11_3_5 = Case{
	ID: "11.3.5", Spec: nrCases, Title: "UAC, identity 1: abroad, the MPS indicator, and video calls at home",
	Purposes: []string{
		"Abroad, identity 1 is not valid, so barred data waits until the barring is lifted",
		"Abroad, the MPS indicator makes identity 1 valid",
		"At home, with category 5 barred and no identity exempt, the UE starts no video call",
		"Once that is alleviated, it calls with the cause mps-PriorityAccess",
	},
	Cells: []Cell{cell1, cell12},
	Setup: func(c *config.Config) { withABCD(c); c.UE.USIM.MPS = true },
	Script: func(t *T) {
		const videoCall = `AT+CDEFMP=1,"m=audio\0D\0Am=video";+CDU=1,"tel:600",,1`
		videoBarred := Bar(16*time.Second, exemptNone, 5) // table 11.3.5.3.3-1
		dataBarred := Bar(16*time.Second, 0b0111111, 7)   // table 11.3.5.3.3-2
		grantMPS := func(m *nas.RegistrationAccept) {     // table 11.3.5.3.3-3
			m.NetworkFeatureSupport = &nas.NetworkFeatureSupport{IMSVoPS: true, MPSI: true, Length: 3}
		}
		notMPS := Uplink(Holds("any establishmentCause but mps-PriorityAccess", func(m *nrrrc.RRCSetupRequestIEs) bool {
			return m.EstablishmentCause != nrrrc.EstablishmentCauseMpsPriorityAccess
		}))
		rowT1 := func(s *Step) { s.Power(cell1, Off).Power(cell12, -80) } // table 11.3.5.3.2-1
		rowT2 := func(s *Step) { s.Power(cell12, Off).Power(cell1, -80) }

		t.Step("preamble").Power(cell1, -88).Attach(cell1, MPSPriority).Release(cell1)

		rowT1(t.Step("1").Broadcast(cell12, dataBarred))
		t.Step("2").TP(1).Expect(cell12, notMPS)
		t.Step("2A-2B").SetUp(cell12).Expect(cell12, RegistrationRequest(nas.MobilityRegistration))
		t.Step("2Cb1-2Cb2").AcceptRegistration(cell12)
		t.Step("10A").Release(cell12)
		t.Step("10B").AT(activate)
		t.Step("10C").TP(1).Never(cell12, SetupRequest(AnyCause), 21*time.Second)
		t.Step("10D").Broadcast(cell12)
		if !t.Step("10E-10Eb1").TP(1).Maybe(cell12, SetupRequest(MOData), 28*time.Second) {
			t.Step("10Eb2").AT(activate)
			t.Step("10Eb3").TP(1).Expect(cell12, SetupRequest(MOData))
		}
		t.Step("10Fa1-10Fa8").SetUp(cell12).AcceptService(cell12, nas.ServiceSignalling).Expect(cell12, SessionRequest(abcd)).AcceptSession(cell12)
		t.Step("10H").SwitchOff(cell12)
		rowT2(t.Step("11A"))
		t.Step("11B").Attach(cell1, MPSPriority).Release(cell1)
		rowT1(t.Step("11C"))
		t.Step("11D-11F").Connect(cell12, MOSignalling).Expect(cell12, RegistrationRequest(nas.MobilityRegistration))
		t.Step("11Fb1-11Fb3a1").AcceptRegistration(cell12, grantMPS).Release(cell12)
		t.Step("12").Page()
		t.Step("14").TP(2).ExpectWithin(cell12, SetupRequest(MPSPriority), 10*time.Second)
		t.Step("15-20").SetUp(cell12).AcceptService(cell12, nas.ServiceMobileTerminated)
		t.Step("24").Release(cell12)
		t.Step("25").Broadcast(cell1, videoBarred)
		rowT2(t.Step("26"))
		t.Step("26A-26C").Connect(cell1, MPSPriority).Expect(cell1, RegistrationRequest(nas.MobilityRegistration))
		t.Step("26Db1-26Db3a1").AcceptRegistration(cell1).Release(cell1)
		t.Step("33").AT(videoCall)
		t.Step("34").TP(3).Never(cell1, SetupRequest(MPSPriority), 6*time.Second)
		t.Step("35").Broadcast(cell1)
		if !t.Step("35A-35Ab1").TP(4).Maybe(cell1, SetupRequest(MPSPriority), 26*time.Second) {
			t.Step("35Ab2").AT(videoCall)
			t.Step("35Ab3").TP(4).ExpectWithin(cell1, SetupRequest(MPSPriority), 10*time.Second)
		}
		t.Step("39-49b3").SetUp(cell1).AcceptService(cell1, nas.ServiceHighPriority).
			Expect(cell1, SIPRequest(sip.Invite, OffersMedia("audio"), OffersMedia("video"))).AcceptCall(cell1)
		t.Step("50").EndCall(cell1)
	},
}
