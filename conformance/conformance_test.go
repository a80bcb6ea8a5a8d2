package conformance

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var near, far = NRCell(1, 1), NRCell(2, 2)

func twoPurposes(script func(*T)) Case {
	return Case{ID: "test", Purposes: []string{"first", "second"}, Cells: []Cell{near, far}, Script: script}
}

// TestEveryCheckCanFail has a right UE meet wrong scripts.
func TestEveryCheckCanFail(t *testing.T) {
	on := func(t *T) *Step { return t.Step("1").TP(1).Power(near, Serving).SwitchOn() }
	for want, script := range map[string]func(*T){
		"got RRCSetupRequest with establishmentCause mo-Signalling": func(t *T) { on(t).Expect(near, SetupRequest(MOData)) },
		"on NR Cell 2; got it on NR Cell 1":                         func(t *T) { on(t).Expect(far, SetupRequest(AnyCause)) },
		"for 1s; got RRCSetupRequest (mo-Signalling) after 2":       func(t *T) { on(t).Never(near, SetupRequest(AnyCause), time.Second) },
		"emergency on NR Cell 1 for 1s; got RRCSetupRequest (mo":    func(t *T) { on(t).Never(near, SetupRequest(Emergency), time.Second) },
		"starts nothing for 1s; got RRCSetupRequest":                func(t *T) { on(t).Wait(time.Second) },
		"starts nothing for 59s; got RRCSetupRequest":               func(t *T) { on(t).ExpectAt(near, SetupRequest(AnyCause), time.Minute) },
		"expected SERVICE REQUEST; got RRCSetupRequest":             func(t *T) { on(t).Expect(near, Uplink[*nas.ServiceRequest]()) },
		"only the parallel procedures; got RRCSetupRequest": func(t *T) {
			s := on(t)
			s.InParallel(func() { s.Expect(near, Uplink[*nas.RegistrationRequest]()) })
		},
		"within 10s; got nothing; ATD600; had given": func(t *T) { t.Step("1").TP(1).AT("ATD600;").Expect(near, SetupRequest(AnyCause)) },
		"to give 001; got +CFUN: 0 | OK":             func(t *T) { t.Step("1").TP(1).AT("AT+CFUN?").Answers("001") },
		"got UL NAS TRANSPORT with no PDU SESSION RELEASE REQUEST": func(t *T) {
			wrong := Carrying(SessionRequest("internet"), Holds("anything", func(*nas.PDUSessionReleaseRequest) bool { return true }))
			on(t).Allow(SetupRequest(AnyCause), Uplink[*nas.RegistrationRequest]()).Expect(near, wrong)
		},

		// Mistakes in a script are failures too, and no panic.
		"answers without having just expected": func(t *T) { on(t).Reject(time.Second) },
		"a UE that the core knows":             func(t *T) { on(t).Page() },
		"NR Cell 9, which is not in its Cells": func(t *T) { on(t).Power(NRCell(9, 1), Off) },
		"SIB1 cannot bar at 0 % for 5s":        func(t *T) { on(t).Broadcast(near, Bar(5*time.Second, 0, 3)) },
		"a command to wait for":                func(t *T) { t.Step("1").TP(1).Answers("OK") },
		"got a script that expected another":   func(t *T) { on(t).Expect(near, SetupRequest(AnyCause)).AcceptSession(near) },
		"a script that came too late": func(t *T) {
			s := on(t)
			s.InParallel(func() { s.Expect(near, Uplink[*nas.RegistrationComplete]()) }, func() { s.Expect(near, Downlink(func(*nas.RegistrationAccept) {})) })
		},
	} {
		r := twoPurposes(script).Run(Options{})
		if r.Verdict != Fail || !strings.Contains(r.Failure.Error(), want) || fmt.Sprint(r.Purposes) != "[FAIL INCOMPLETE]" {
			t.Errorf("got %s %v: %v\nwant a failure with %q", r.Verdict, r.Purposes, r.Failure, want)
		}
	}
}

func TestAPurposePassesOnlyIfItIsChecked(t *testing.T) {
	first := func(t *T) { t.Step("1").TP(1).Never(near, SetupRequest(AnyCause), time.Second) }
	for want, script := range map[string]func(*T){
		"PASS [PASS PASS]":             func(t *T) { first(t); t.Step("2").TP(2).AT("AT").Answers("OK") },
		"FAIL [INCOMPLETE FAIL]":       func(t *T) { first(t); t.Step("2").TP(2).AT("AT").Wait(time.Second) },
		"INCOMPLETE [PASS INCOMPLETE]": func(t *T) { first(t); t.Step("2").TP(2).Skip("no such radio") },
		"FAIL [INCOMPLETE INCOMPLETE]": func(t *T) { t.Step("1").TP(1, 2).AT("AT").Answers("OK").Power(near, Serving).SwitchOn() }, // it registers unasked
	} {
		if r := twoPurposes(script).Run(Options{}); fmt.Sprint(r.Verdict, " ", r.Purposes) != want {
			t.Errorf("got %s %v (%v), want %s", r.Verdict, r.Purposes, r.Failure, want)
		}
	}
}

func TestACaseThatCannotRunSaysWhy(t *testing.T) {
	badUSIM := twoPurposes(func(*T) {})
	badUSIM.Setup = func(c *config.Config) { c.UE.IMEI = "12" }
	noPCI := twoPurposes(func(*T) {})
	noPCI.Cells = []Cell{{Name: "roof"}}
	for want, c := range map[string]Case{
		"needs Purposes, Cells and a Script": {}, "imei": badUSIM, `"roof" has no PCI`: noPCI,
		"TP 3 in the script": twoPurposes(func(t *T) { t.Step("1").TP(3) }),
	} {
		if r := c.Run(Options{}); r.Verdict != Fail || !strings.Contains(r.Failure.Error(), want) {
			t.Errorf("got %s: %v, want %q", r.Verdict, r.Failure, want)
		}
	}
}
