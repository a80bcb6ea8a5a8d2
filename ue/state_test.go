package ue_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/ue"
	"github.com/ueemu/ueemu/usim"
)

func statePath(r *rig) string {
	return filepath.Join(r.config.UE.State, string(usim.DefaultIMSI)+".json")
}

func stateFile(r *rig) []byte {
	data, err := os.ReadFile(statePath(r))
	r.must(err)
	return data
}

func withState(t testing.TB) func(*config.Config) {
	return func(c *config.Config) { c.UE.State = t.TempDir() }
}

// initialMessages lists the NAS messages in each RRCSetupComplete, as they went on the air.
func initialMessages(r *rig) (list [][]byte) {
	for _, p := range r.pdus {
		var m nrrrc.ULDCCHMessage
		if p.Protocol == "nr-rrc.ul.dcch" && uper.Unmarshal(p.Data, &m) == nil && m.Message.C1.RRCSetupComplete != nil {
			list = append(list, m.Message.C1.RRCSetupComplete.CriticalExtensions.RRCSetupComplete.DedicatedNASMessage)
		}
	}
	return list
}

// expectProtectedRequest checks the first request on the air, and that the core took it without a challenge.
func expectProtectedRequest(r *rig, kind nas.RegistrationKind, guti ident.GUTI) {
	r.t.Helper()
	outer, err := nas.DecodeProtected(initialMessages(r)[0])
	r.must(err)
	inner, err := nas.Decode(outer.Payload)
	r.must(err)
	request := inner.(*nas.RegistrationRequest)
	expect(r.t, "the header type", outer.HeaderType, nas.IntegrityProtected)
	expect(r.t, "the type", request.RegistrationType.Kind, kind)
	expect(r.t, "the GUTI", request.MobileIdentity.GUTI, guti)
	expect(r.t, "the ngKSI", request.NgKSI, nas.NgKSI{Value: 0})
	expect(r.t, "the number of challenges", len(messages[*nas.AuthenticationRequest](r)), 0)
}

func TestField7ARestartUsesTheStoredGUTIAndContext(t *testing.T) {
	for name, end := range map[string]func(*rig){"killed": func(*rig) {}, "switched off": func(r *rig) { r.at("AT+CFUN=0") }} {
		t.Run(name, func(t *testing.T) {
			r := attached(t, withState(t))
			guti := r.ue.Status().GUTI
			end(r)
			r.restart()
			r.awaitService(time.Second)
			expectProtectedRequest(r, nas.InitialRegistration, guti)

			guti = r.ue.Status().GUTI
			r.idle()
			r.run(time.Hour)
			expectProtectedRequest(r, nas.PeriodicRegistration, guti)

			guti = r.ue.Status().GUTI
			r.clear()
			r.changeCell(1, func(c *config.Cell) { c.TAC = 2 })
			expectProtectedRequest(r, nas.MobilityRegistration, guti)
		})
	}
}

func TestTheStoredSQNRefusesAReplayedChallenge(t *testing.T) {
	r := attached(t, withState(t))
	r.core.Restart()
	r.core.SetSQN(usim.DefaultIMSI, 0)
	r.restart()
	r.awaitService(time.Second)
	expect(t, "the cause", awaitMessage[*nas.AuthenticationFailure](r, 0).Cause, nas.MMSynchFailure)
}

func TestT3346OutlivesARestart(t *testing.T) {
	r := attached(t, withState(t))
	r.context().Deregister(&nas.DeregistrationRequestUETerminated{Cause: new(nas.MMCongestion), T3346: new(nas.NewGPRSTimer(10 * time.Minute))})
	r.run(4 * time.Minute)
	r.restart()
	r.run(5*time.Minute + 55*time.Second)
	r.expectTimes("rrcSetupRequest")
	r.awaitService(10 * time.Second)
}

// testdata/state-format-1.json was written by a run that roamed manually on 001-02, with 001-03
// forbidden. It must never be changed: it stands for the files on users' disks.
func TestFormat1OpensWhole(t *testing.T) {
	stored, err := os.ReadFile("testdata/state-format-1.json")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, string(usim.DefaultIMSI)+".json"), stored, 0o600); err != nil {
		t.Fatal(err)
	}
	r := newRig(t, func(c *config.Config) {
		c.UE.State, c.Network.Cells = dir, []config.Cell{{Networks: plmns("001-01", "001-02", "001-03")}}
	})
	r.core.SetSQN(usim.DefaultIMSI, 0)
	r.ue.SwitchOn()
	r.awaitService(time.Second)

	request := awaitMessage[*nas.RegistrationRequest](r, 0)
	expect(t, "the GUTI", request.MobileIdentity.GUTI.String(), "001-02-02-001-00-bc0a66e8")
	expect(t, "the ngKSI", request.NgKSI.Value, 0)
	expect(t, "the last TAI", request.LastVisitedRegisteredTAI.String(), "001-02/1")
	expect(t, "the slice asked for", request.RequestedNSSAI[0].SNSSAI, ident.NewSNSSAI(1, 0x010203))
	expect(t, "the NAS COUNT", initialMessages(r)[0][6], 3)
	expect(t, "the answer to an old SQN", awaitMessage[*nas.AuthenticationFailure](r, 0).Cause, nas.MMSynchFailure)
	expect(t, "the selection", r.ue.Status().Selection, modem.Selection{Mode: modem.Manual, PLMN: ident.MustPLMN("001-02")})
	expectWords(t, r.at("AT+COPS=?"), `(3,"","","00103",11)`)
}

func TestABadStateFileIsRefusedAndLeftAlone(t *testing.T) {
	r := attached(t, withState(t))
	good := stateFile(r)
	_, err := ue.New(r.config.UE, r.options())
	if err == nil {
		t.Fatal("two UEs share one state file")
	}
	expectWords(t, err.Error(), "in use by another process")
	r.must(r.ue.Close())

	for want, data := range map[string][]byte{
		"damaged":              good[:len(good)/2],
		"from a newer ueemu":   bytes.Replace(good, []byte(`"format": 1`), []byte(`"format": 2`), 1),
		"no format version":    []byte("{}"),
		"for another IMSI":     bytes.Replace(good, []byte(usim.DefaultIMSI), []byte("001010000000002"), 1),
		"the state is damaged": {},
	} {
		r.must(os.WriteFile(statePath(r), data, 0o600))
		if _, err = ue.New(r.config.UE, r.options()); err == nil {
			t.Fatalf("opened a file that is %s", want)
		}
		expectWords(t, err.Error(), want, statePath(r), "move it away")
		if !bytes.Equal(stateFile(r), data) {
			t.Errorf("the file that is %s was changed", want)
		}
	}
}

func TestNothingIsSentThatCannotBeStored(t *testing.T) {
	r := attached(t, withState(t))
	before := stateFile(r)
	// A folder where the new file should go fails the write, even for root.
	r.must(os.MkdirAll(filepath.Join(statePath(r)+".new", "in the way"), 0o700))
	var heard []nas.Message
	r.core.Script.Uplink = func(_ *core.UE, m nas.Message) bool { heard = append(heard, m); return false }
	r.context().Send(&nas.IdentityRequest{IdentityType: nas.IdentityIMEI})
	r.run(time.Second)
	select {
	case err := <-r.ue.Failed():
		expectWords(t, err.Error(), "cannot store the state")
	default:
		t.Error("the failure was not reported")
	}
	if len(heard) > 0 || !slices.Equal(stateFile(r), before) {
		t.Errorf("sent %v with a COUNT that is not on disk", heard)
	}
}

func TestTheStateIsPrivate(t *testing.T) {
	r := attached(t, withState(t))
	info, err := os.Stat(statePath(r))
	r.must(err)
	expect(t, "the file's mode", info.Mode().Perm(), 0o600)
}

func FuzzState(f *testing.F) {
	stored, err := os.ReadFile("testdata/state-format-1.json")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(stored)
	f.Fuzz(func(t *testing.T, data []byte) {
		r := newRig(t, nil)
		r.config.UE.State = t.TempDir()
		r.must(os.WriteFile(statePath(r), data, 0o600))
		u, err := ue.New(r.config.UE, r.options())
		if err != nil {
			if !bytes.Equal(stateFile(r), data) {
				t.Error("a refused file was changed")
			}
			return
		}
		u.SwitchOn()
		r.run(time.Minute)
		r.must(u.Close())
	})
}
