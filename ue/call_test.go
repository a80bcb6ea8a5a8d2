package ue_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	simims "github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
	"github.com/ueemu/ueemu/usim"
)

// withIMS turns on the IMS registration, which a rig otherwise goes without.
func withIMS(edit func(*config.Config)) func(*config.Config) {
	return func(c *config.Config) {
		if c.UE.IMS.Disabled = false; edit != nil {
			edit(c)
		}
	}
}

// phone is a rig whose UE is registered with the IMS.
func phone(t testing.TB, edit func(*config.Config)) *rig {
	t.Helper()
	r := attached(t, withIMS(edit))
	r.awaitIMS(time.Second)
	return r
}

func (r *rig) awaitIMS(limit time.Duration) {
	r.t.Helper()
	r.await("the IMS registration", limit, func() bool { return r.ue.IMS().Registered })
}

func inState(u *ue.UE, state modem.CallState) func() bool {
	return func() bool {
		return slices.ContainsFunc(u.IMS().Calls, func(c modem.Call) bool { return c.State == state })
	}
}

// call dials, and waits for the answer.
func (r *rig) call(line string) {
	r.t.Helper()
	if got := r.at(line); !strings.Contains(got, "OK") {
		r.t.Fatalf("%s gave %s: %s", line, got, r.at("AT+CEER"))
	}
	r.await("an active call", 10*time.Second, inState(r.ue, modem.Active))
}

// talk lets the call run for two seconds, hangs up, and checks that speech went both ways.
func (r *rig) talk() {
	r.t.Helper()
	r.run(2 * time.Second)
	r.expectAT("AT+CHUP", "OK")
	if m := awaitEvent[trace.CallMedia](r, time.Second); m.Sent < 95 || m.Received < 95 || m.Lost > 0 {
		r.t.Errorf("two seconds of speech: %+v", m)
	}
	r.run(time.Second)
}

func TestACallFromIdleGetsItsOwnCauseAndQoSFlows(t *testing.T) {
	for line, want := range map[string]struct {
		cause string
		flows int
	}{
		"ATD600;": {"mo-VoiceCall", 2},
		`AT+CDEFMP=1,"m=audio\0D\0Am=video";+CDU=1,"tel:600",,1`: {"mo-VideoCall", 3},
	} {
		r := phone(t, nil)
		r.idle()
		seen := r.causes()
		r.call(line)
		flows := map[uint8]bool{}
		r.core.Script.Packet = func(_ *core.UE, b *packet.Buffer) { flows[b.QFI] = true }
		r.talk()
		expect(t, "the causes", strings.Join(*seen, " "), want.cause)
		expect(t, "the number of uplink QoS flows in use", len(flows), want.flows)
		commands := messages[*nas.PDUSessionModificationCommand](r)
		expect(t, "the voice flow's 5QI", *commands[0].QoSFlowDescriptions[0].FiveQI, 1)
		expect(t, "the last change", commands[len(commands)-1].QoSFlowDescriptions[0].Operation, nas.FlowDelete)
		expect(t, "the number of modifications completed", len(messages[*nas.PDUSessionModificationComplete](r)), len(commands))
	}
}

func TestCallsWorkOverIPv6(t *testing.T) {
	r := phone(t, func(c *config.Config) { c.UE.IMSType = modem.IPv6 })
	r.call("ATD600;")
	r.talk()
	r.clear()
	r.call("ATD112;")
	r.talk()
}

func TestABarredCallSendsNothingAndSaysWhy(t *testing.T) {
	for _, mode := range []string{"idle", "connected"} {
		t.Run(mode, func(t *testing.T) {
			r := phone(t, nil)
			r.setBarring(bar(64*time.Second, uac.MOVoice))
			r.run(5 * time.Second)
			if r.clear(); mode == "idle" {
				r.idle()
			}
			before := r.clock.Now()
			r.expectAT("ATD600;", "NO CARRIER")
			expect(t, "the time to the answer", r.clock.Now().Sub(before), 0)
			expectWords(t, r.at("AT+CEER"), "category 4", "barred for")
			r.run(5 * time.Second)
			if i := slices.IndexFunc(r.pdus, func(p trace.PDU) bool { return p.Uplink }); i >= 0 {
				t.Errorf("the UE sent %s", r.pdus[i].Protocol)
			}
			r.expectPing()

			r.setBarring()
			r.run(90 * time.Second)
			expect(t, "the number of calls made unasked", len(r.ue.IMS().Calls), 0)
			r.call("ATD600;")
		})
	}
}

func TestABarredIMSRegistrationFollowsTheAlleviation(t *testing.T) {
	r := attached(t, withIMS(func(c *config.Config) {
		rule := bar(16*time.Second, uac.IMSRegistration)
		rule.Until = time.Minute
		c.Network.Cells = []config.Cell{{Barring: []config.Barring{rule}}}
	}))
	r.run(55 * time.Second)
	expect(t, "the number of SIP messages", len(events[trace.SIPMessage](r)), 0)
	r.awaitIMS(30 * time.Second)
}

func TestAnIdleUEIsPagedForACallWhateverIsBarred(t *testing.T) {
	r := phone(t, nil)
	r.setBarring(bar(64*time.Second, uac.MOSignalling, uac.MOVoice, uac.MOData))
	r.idle()
	seen := r.causes()
	r.answer.Reset()
	_, err := r.ims.Dial(usim.DefaultIMSI, "+15551234", false)
	r.must(err)
	r.await("RING", 5*time.Second, func() bool { return strings.Contains(r.answer.String(), "RING") })
	r.call("ATA")
	r.talk()
	expect(t, "the causes", strings.Join(*seen, " "), "mt-Access")
}

func TestACallOutlastsAHandover(t *testing.T) {
	r := phone(t, func(c *config.Config) { c.Network.Cells = []config.Cell{{RSRP: -79}, {TAC: 2}} })
	r.call("ATD600;")
	r.run(time.Second)
	r.must(r.gnb.Handover(r.context(), 2))
	r.talk()
	expect(t, "the tracking area", r.ue.Status().Cell.TAI.TAC, 2)
}

func TestIMSDeregistersBeforeTheUELeavesAndComesBackWithIt(t *testing.T) {
	for off, on := range map[string]string{"AT+CFUN=0": "AT+CFUN=1", "AT+CGATT=0": "AT+CGATT=1", "AT+COPS=2": "AT+COPS=0", "AT+CFUN=1,1": "AT"} {
		r := phone(t, nil)
		r.call("ATD600;")
		r.at(off)
		expect(t, "the reason", awaitEvent[trace.IMSDeregistered](r, 0).Reason, "deregistered")
		expect(t, "the calls left at the network", len(r.ims.Calls()), 0)
		r.at(on)
		r.awaitIMS(5 * time.Second)
	}
}

func TestSwitchingOffAndOnAtOnceLeavesTheUEOn(t *testing.T) {
	r := phone(t, nil)
	r.ue.AT().Open(func([]byte) {}).Input([]byte("AT+CFUN=0\r"))
	r.expectAT("AT+CFUN=1", "OK")
	r.run(10 * time.Second)
	r.awaitIMS(0)
	r.expectPing()
}

func TestIMSRecoversFromARestartOfTheCore(t *testing.T) {
	r := phone(t, nil)
	r.core.Restart()
	r.run(time.Second)
	r.pings(1, gateway, time.Minute)
	r.awaitIMS(time.Minute)
	r.call("ATD600;")
}

func TestIMSSessionsAreNotTheUsers(t *testing.T) {
	r := phone(t, nil)
	r.expectAT("AT+CGACT?", "+CGACT: 1,1|OK")
	r.expectAT("AT+CGACT=0", "OK")
	r.call("ATD600;")
}

func TestTwoUEsCallEachOtherAndHearWhatWasPlayed(t *testing.T) {
	dir := t.TempDir()
	clip, heard := filepath.Join(dir, "clip.amr"), filepath.Join(dir, "heard.amr")
	speech := []byte("#!AMR\n")
	for i := range 50 {
		speech = append(append(speech, 0x3c), bytes.Repeat([]byte{byte(i), 0x10}, 16)[1:]...)
	}
	r := phone(t, func(c *config.Config) {
		c.Network.Subscribers = []config.Subscriber{{Count: 2}}
		c.UE.Media.PlayAudio = clip
		if err := os.WriteFile(clip, speech, 0o600); err != nil {
			t.Fatal(err)
		}
	})
	other := r.config.UE
	other.USIM.IMSI, other.Media = "001010000000002", config.Media{RecordAudio: heard}
	callee, err := ue.New(other, ue.Options{Dial: r.net.Dial, Clock: r.clock, Seed: new(uint64(7))})
	r.must(err)
	callee.SwitchOn()
	r.await("the second registration", time.Second, func() bool { return callee.IMS().Registered })
	r.run(time.Minute) // both go idle

	r.expectAT("ATD+"+simims.MSISDN(other.USIM.IMSI)+";", "OK")
	r.await("the ringing", 5*time.Second, inState(callee, modem.Incoming))
	callee.AT().Open(func([]byte) {}).Input([]byte("ATA\r"))
	r.await("the answer", time.Second, inState(r.ue, modem.Active))
	r.talk()
	expect(t, "the callee's calls", len(callee.IMS().Calls), 0)
	r.must(callee.Close())
	got, err := os.ReadFile(heard)
	r.must(err)
	if !bytes.Contains(got, speech[len("#!AMR\n"):]) {
		t.Errorf("the recording of %d octets does not hold the clip", len(got))
	}
}

func TestMediaFilesAreCheckedBeforeAnyIsOverwritten(t *testing.T) {
	dir := t.TempDir()
	clip, content := filepath.Join(dir, "clip.amr"), "#!AMR\n\x3c"+strings.Repeat("\x10", 31)
	if err := os.WriteFile(clip, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	for files, words := range map[config.Media]string{
		{PlayAudio: clip, RecordAudio: dir + "/./clip.amr"}: "overwrite",
		{RecordAudio: clip, PlayVideo: dir + "/none.h264"}:  "none.h264",
		{PlayAudio: clip, RecordAudio: dir + "/out.wav"}:    "out.wav",
	} {
		r := newRig(t, nil)
		r.config.UE.Media = files
		if _, err := ue.New(r.config.UE, r.options()); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%+v gave %v", files, err)
		}
		if got, _ := os.ReadFile(clip); string(got) != content {
			t.Errorf("%+v changed the clip", files)
		}
	}
}

func TestIMSRegistersAsSoonAsItsBackOffTimerExpires(t *testing.T) {
	r := newRig(t, withIMS(func(c *config.Config) { c.UE.Sessions = nil }))
	intercept(r, func(u *core.UE, req *nas.PDUSessionEstablishmentRequest) bool {
		u.SendSM(&nas.PDUSessionEstablishmentReject{
			SMHeader: req.SMHeader, Cause: nas.SMInsufficientResources, BackoffTimer: new(nas.NewGPRSTimer3(5 * time.Minute)),
		})
		r.core.Script.Uplink = nil
		return true
	})
	r.ue.SwitchOn()
	r.run(5*time.Minute - time.Second)
	r.expectTimes("PDU session establishment request", 0)
	r.awaitIMS(5 * time.Second)
}

func TestHoldAndCallWaiting(t *testing.T) {
	r := phone(t, nil)
	r.call("ATD600;")
	_, err := r.ims.Dial(usim.DefaultIMSI, "+15551234", false)
	r.must(err)
	r.await("the waiting call", time.Second, inState(r.ue, modem.Waiting))
	r.expectAT("AT+CHLD=2", "OK")
	r.run(time.Second)
	r.expectAT("AT+CLCC", `+CLCC: 1,0,1,0,0,"600",129|+CLCC: 2,1,0,0,0,"+15551234",145|OK`)
	r.expectAT(`AT+VTS="12#"`, "OK")
	r.run(2 * time.Second)
	expect(t, "the keys heard", r.ims.Calls()[1].Keys, "12#")
	r.expectAT("AT+CHLD=1", "OK")
	r.run(time.Second)
	r.expectAT("AT+CLCC", `+CLCC: 1,0,0,0,0,"600",129|OK`)
}
