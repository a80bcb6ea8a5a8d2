package at_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/internal/at/internal/fake"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

const (
	ok     = "\r\nOK\r\n"
	failed = "\r\nERROR\r\n"
)

// framed is a response or result code in the verbose format.
func framed(lines ...string) string { return "\r\n" + strings.Join(lines, "\r\n") + "\r\n" }

// rig is a layer and a fake modem in virtual time.
type rig struct {
	*fake.Modem
	t     *testing.T
	clock *loop.Virtual
}

func newRig(t *testing.T) *rig { return newRigWith(t, usim.Profile{}, fake.Identity) }

func newRigWith(t *testing.T, profile usim.Profile, identity at.Identity) *rig {
	card, err := usim.New(profile)
	if err != nil {
		t.Fatal(err)
	}
	clock := loop.NewVirtual()
	r := &rig{fake.New(clock, card, identity), t, clock}
	r.Delay = time.Second
	return r
}

func (r *rig) wantCalls(want ...string) {
	r.t.Helper()
	if !slices.Equal(r.Calls, want) {
		r.t.Errorf("the modem was asked %q, want %q", r.Calls, want)
	}
	r.Calls = nil
}

// user is a client and what it has been sent.
type user struct {
	*at.Client
	rig *rig
	got []byte
}

func (r *rig) open() *user {
	u := &user{rig: r}
	u.Client = r.Layer.Open(func(p []byte) { u.got = append(u.got, p...) })
	return u
}

// silent is a client with echo off and numeric errors.
func (r *rig) silent() *user {
	u := r.open()
	u.exchange("ATE0+CMEE=1\r", "ATE0+CMEE=1\r"+ok)
	return u
}

// want checks what has come since the last check. No time passes.
func (u *user) want(want string) {
	u.rig.t.Helper()
	u.rig.clock.Settle()
	if string(u.got) != want {
		u.rig.t.Errorf("\n got %q\nwant %q", u.got, want)
	}
	u.got = nil
}

func (u *user) exchange(in, want string) {
	u.rig.t.Helper()
	u.Input([]byte(in))
	u.rig.clock.Run(time.Hour)
	u.want(want)
}

// succeeds sends a command line, and wants these lines and OK.
func (u *user) succeeds(command string, lines ...string) {
	u.rig.t.Helper()
	if len(lines) == 0 {
		u.exchange(command+"\r", ok)
	} else {
		u.exchange(command+"\r", framed(lines...)+ok)
	}
}

func (u *user) fails(command, code string) {
	u.rig.t.Helper()
	u.exchange(command+"\r", framed("+CME ERROR: "+code))
}

func TestClientsAreIndependent(t *testing.T) {
	r := newRig(t)
	slow, quick := r.silent(), r.open()
	slow.succeeds("AT+CSCON=1")
	slow.Input([]byte("AT+CGACT=1,1;+CGACT?\rAT+CGMI\r"))
	slow.want("")

	quick.Input([]byte("AT+CMEE?;+CGACT?\r"))
	quick.want("AT+CMEE?;+CGACT?\r" + framed("+CMEE: 0") + framed("+CGACT: 1,0") + ok)
	r.Change(func(s *modem.Status) { s.Connected = true })
	slow.want("")

	r.clock.Run(time.Second)
	slow.want(framed("+CGACT: 1,1") + ok + framed("+CSCON: 1") + framed("Maker") + ok)
	quick.want("")
}

func TestUnsolicitedResultsWaitForALineBeingTyped(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds("AT+CSCON=1")
	u.exchange("AT+CS", "")
	for range 1000 {
		r.Change(func(s *modem.Status) { s.Connected = !s.Connected })
	}
	u.want("")
	u.exchange("CON?\r", framed("+CSCON: 1,0")+ok+strings.Repeat(framed("+CSCON: 1")+framed("+CSCON: 0"), 64))
}

func TestCloseStopsTheLineAndTheQueue(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.Input([]byte("AT+CGEREP=1;+CGATT=0;+CFUN=0\rAT+CFUN=4\r"))
	u.Close()
	u.exchange("AT\r", "")
	r.wantCalls("attach false")
}

func TestWhenIdleWaitsForTheModem(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	start, seen, waited := r.clock.Now(), "", time.Duration(0)
	u.Input([]byte("AT+CGATT=0\rAT+CGATT=1\r"))
	u.WhenIdle(func() { seen, waited = string(u.got), r.clock.Now().Sub(start) })
	r.clock.Run(time.Minute)
	if seen != ok+ok || waited != 2*time.Second {
		t.Errorf("idle after %v and %q", waited, seen)
	}
}
