package cases

import (
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/ims/sip"
)

// Derived from TS 24.501 4.5.4 and TS 38.331 5.3.14.
var case11_3_1 = Case{
	ID: "11.3.1", Spec: nrCases, Derived: true, Title: "UAC, identity 0 at 0 %: a voice call from idle mode, and SMS over IP when connected",
	Purposes: []string{
		"In idle mode, with category 4 barred, the UE starts no voice call",
		"Once that is alleviated, it calls with the cause mo-VoiceCall",
		"In connected mode, with category 6 barred, it sends no short message",
		"Once that is alleviated, it sends the message over IP",
	},
	Cells: []Cell{cell1},
	Script: func(t *T) {
		const call, message = "ATD600;", "AT+CMGF=1;+CMGS=\"+15550009999\"\rHello\x1a"

		t.Step("preamble").Broadcast(cell1, Bar(4*time.Second, exemptNone, 4)).Power(cell1, Serving).Attach(cell1, MOSignalling).Release(cell1)

		t.Step("1").AT(call)
		t.Step("2").TP(1).Never(cell1, SetupRequest(AnyCause), 30*time.Second)
		t.Step("3").Broadcast(cell1, Bar(4*time.Second, exemptNone, 6)).Wait(SIChange)
		t.Step("4").AT(call)
		t.Step("5").TP(2).Expect(cell1, SetupRequest(MOVoiceCall))
		t.Step("6").SetUp(cell1).AcceptService(cell1, nas.ServiceData).Expect(cell1, SIPRequest(sip.Invite, OffersMedia("audio"))).AcceptCall(cell1)
		t.Step("7").EndCall(cell1)
		t.Step("8").AT(message)
		t.Step("9").TP(3).Never(cell1, SIPRequest(sip.Instant), 30*time.Second) // nor over NAS, which would be a new start
		t.Step("10").Broadcast(cell1).Wait(SIChange)
		t.Step("11").AT(message)
		t.Step("12").TP(4).Expect(cell1, SIPRequest(sip.Instant)).Answers("+CMGS:", "OK")
	},
}
