package ue_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// sayHello sends the echo service a message, and returns the result.
func (r *rig) sayHello() string {
	r.t.Helper()
	r.expectAT("AT+CMGF=1", "OK")
	r.terminal.Input([]byte("AT+CMGS=\"600\"\r"))
	r.run(0)
	return r.at("Hello\x1a")
}

func overBothWays(t *testing.T, test func(t *testing.T, r *rig)) {
	for way, edit := range map[string]func(*config.Config){"IMS": withIMS(nil), "NAS": nil} {
		t.Run(way, func(t *testing.T) {
			r := attached(t, edit)
			r.idle()
			test(t, r)
			expect(t, "the use of SIP", len(events[trace.SIPMessage](r)) > 0, way == "IMS")
		})
	}
}

func TestAMessageFromIdleComesBackFromTheEchoService(t *testing.T) {
	overBothWays(t, func(t *testing.T, r *rig) {
		seen := r.causes()
		expectWords(t, r.sayHello(), "+CMGS: ", "OK")
		awaitEvent[trace.SMSReceived](r, 5*time.Second)
		r.run(time.Second)
		expectWords(t, r.at(`AT+CMGL="ALL"`), `"REC UNREAD","600"`, "|Hello|OK")
		expect(t, "the causes", strings.Join(*seen, " "), "mo-SMS")
	})
}

func TestALongMessageReachesAnIdleUE(t *testing.T) {
	overBothWays(t, func(t *testing.T, r *rig) {
		r.setBarring(bar(64*time.Second, uac.MOSMS))
		r.must(r.ims.SendSMS(usim.DefaultIMSI, "+15551234", strings.Repeat("Grüße ", 60)))
		r.run(10 * time.Second)
		expect(t, "the number of parts", len(events[trace.SMSReceived](r)), 3)
	})
}

func TestABarredMessageSendsNothing(t *testing.T) {
	overBothWays(t, func(t *testing.T, r *rig) {
		r.setBarring(bar(16*time.Second, uac.MOSMS))
		r.run(5 * time.Second)
		expectWords(t, r.sayHello(), "ERROR")
		expectWords(t, r.at("AT+CEER"), "category 6")
		expect(t, "something being sent", slices.ContainsFunc(r.pdus, func(p trace.PDU) bool { return p.Uplink }), false)
		r.setBarring()
		r.run(30 * time.Second)
		expectWords(t, r.sayHello(), "+CMGS: ")
	})
}

func TestAMessageWaitsForAUEThatIsOff(t *testing.T) {
	overBothWays(t, func(t *testing.T, r *rig) {
		r.expectAT("AT+CFUN=0", "OK")
		r.must(r.ims.SendSMS(usim.DefaultIMSI, "+15551234", "Later"))
		r.run(time.Hour)
		r.at("AT+CFUN=1")
		r.run(5 * time.Second)
		expect(t, "the number of messages", len(events[trace.SMSReceived](r)), 1)
	})
}

func TestAMessageThatFailedIsNotSentLater(t *testing.T) {
	r := attached(t, nil)
	r.idle()
	intercept(r, func(u *core.UE, _ *nas.ServiceRequest) bool {
		u.Reject(&nas.ServiceReject{Cause: nas.MMCongestion, T3346: new(nas.NewGPRSTimer(10 * time.Minute))})
		return true
	})
	expectWords(t, r.sayHello(), "ERROR")
	r.core.Script.Uplink = nil
	r.run(time.Hour)
	expect(t, "the number of echoes", len(events[trace.SMSReceived](r)), 0)
}
