package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
)

// Derived from TS 24.501 4.5.2 and 4.5.6, and TS 38.331 5.3.14.5.
var case11_3_6 = Case{
	ID: "11.3.6", Spec: nrCases, Derived: true, Title: "UAC, identity 2: data in RRC_INACTIVE, at home and abroad",
	Purposes: []string{
		"At home, with category 7 barred and every identity but 2 exempt, the UE does not ask to resume",
		"With identity 2 exempt, it resumes with the cause mcs-PriorityAccess",
		"Abroad, identity 2 is not valid, so that exemption does not help",
		"Abroad, the MCS indicator makes identity 2 valid",
	},
	Cells: []Cell{cell1, cell12},
	Setup: func(c *config.Config) { withABCD(c); c.UE.USIM.MCS = true },
	Script: func(t *T) {
		allButMCS, onlyMCS := Bar(4*time.Second, 0b0100000, 7), Bar(4*time.Second, 0b1011111, 7)
		grantMCS := func(m *nas.RegistrationAccept) { m.NetworkFeatureSupport.MCSI = true }
		updateAgain := &nas.ConfigurationUpdateCommand{ConfigurationUpdateIndication: &nas.ConfigurationUpdateIndication{RegistrationRequested: true}}

		t.Step("preamble").Power(cell1, Serving).Attach(cell1, MCSPriority).Suspend(cell1)

		t.Step("1").Broadcast(cell1, allButMCS).Wait(SIChange).AT(activate)
		t.Step("2").TP(1).Never(cell1, ResumeRequest(AnyCause), 10*time.Second)
		t.Step("3").Broadcast(cell1, onlyMCS).Wait(SIChange).AT(activate)
		t.Step("4").TP(2).Expect(cell1, ResumeRequest(MCSPriority))
		t.Step("5").Resume(cell1).Expect(cell1, SessionRequest(abcd)).AcceptSession(cell1)
		t.Step("6").AT("AT+CGACT=0,2").AcceptRelease(cell1, time.Second)
		t.Step("7").Release(cell1).Broadcast(cell12, onlyMCS).Power(cell1, Off).Power(cell12, Serving)
		t.Step("8").TP(3).Update(cell12, MOSignalling)
		t.Step("9").Release(cell12).AT(activate)
		t.Step("10").TP(3).Never(cell12, SetupRequest(AnyCause), 10*time.Second)
		t.Step("11").Page().Connect(cell12, MTAccess).AcceptService(cell12, nas.ServiceMobileTerminated).Send(updateAgain).Release(cell12)
		t.Step("12").Update(cell12, MOSignalling, grantMCS).Release(cell12)
		t.Step("13").AT(activate)
		t.Step("14").TP(4).Expect(cell12, SetupRequest(MCSPriority))
		t.Step("15").SetUp(cell12).AcceptService(cell12, nas.ServiceHighPriority).Expect(cell12, SessionRequest(abcd)).AcceptSession(cell12)
	},
}
