package ue_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/geran"
	"github.com/ueemu/ueemu/trace"
)

// gsmRig is a rig whose network has GSM cells.
type gsmRig struct {
	*rig
	msc  *geran.Network
	cell *geran.Cell
	// connection is the one on which the UE last sent, and uplink what it has sent since the last clear.
	connection *geran.Connection
	uplink     []gsml3.Message
	// intercept, if set, is Script.Uplink.
	intercept func(gsml3.Message) bool
}

// newGSMRig leaves the UE switched off, and allowed only GSM. edit may be nil.
func newGSMRig(t testing.TB, edit func(*config.Config)) *gsmRig {
	t.Helper()
	r := &gsmRig{rig: newRig(t, func(c *config.Config) {
		c.UE.RATs, c.Network.GSM.Cells = modem.RATsOf(modem.GSM), []config.GSMCell{{}}
		if edit != nil {
			edit(c)
		}
	})}
	r.net.DoGSM(func(n *geran.Network) { r.msc, r.cell = n, n.Cells()[0] })
	r.msc.Script.Uplink = func(c *geran.Connection, m gsml3.Message) bool {
		r.connection, r.uplink = c, append(r.uplink, m)
		return r.intercept != nil && r.intercept(m)
	}
	return r
}

// onGSM is a rig whose UE is registered and idle, with its record clear.
func onGSM(t testing.TB, edit func(*config.Config)) *gsmRig {
	t.Helper()
	r := newGSMRig(t, edit)
	r.ue.SwitchOn()
	r.awaitUpdate(20 * time.Second)
	r.clear()
	return r
}

func (r *gsmRig) clear() {
	r.rig.clear()
	r.uplink = nil
}

func (r *gsmRig) awaitIdle() {
	r.t.Helper()
	r.await("the release", 40*time.Second, func() bool { return !r.ue.Status().Connected })
	r.run(time.Second)
}

func (r *gsmRig) awaitUpdate(limit time.Duration) trace.LocationUpdated {
	r.t.Helper()
	e := awaitEvent[trace.LocationUpdated](r.rig, limit)
	r.awaitIdle()
	return e
}

func (r *gsmRig) awaitCall(state modem.CallState) {
	r.t.Helper()
	r.await("the call's state", 20*time.Second, func() bool {
		calls := r.ue.IMS().Calls
		return len(calls) == 1 && calls[0].State == state
	})
}

// call makes a call, and leaves it active with the record clear.
func (r *gsmRig) call(number string) {
	r.t.Helper()
	r.expectAT("ATD"+number+";", "OK")
	r.awaitCall(modem.Active)
	r.run(time.Second)
}

func (r *gsmRig) change(edit func(*config.GSMCell)) {
	r.cell.Change(edit)
	r.run(3 * time.Second)
}

// unsolicited lets time pass, and returns what the terminal has been told meanwhile.
func (r *gsmRig) unsolicited(d time.Duration) string {
	r.answer.Reset()
	r.run(d)
	return strings.Join(strings.Fields(r.answer.String()), " ")
}

// sent names the messages that the UE has sent since the last clear.
func (r *gsmRig) sent() string {
	var names []string
	for _, m := range r.uplink {
		names = append(names, gsml3.Name(m))
	}
	return strings.Join(names, ", ")
}

// sentOf returns the last message of a type that the UE has sent.
func sentOf[M gsml3.Message](r *gsmRig) (last M) {
	r.t.Helper()
	found := false
	for _, m := range r.uplink {
		if m, ok := m.(M); ok {
			last, found = m, true
		}
	}
	if !found {
		r.t.Fatalf("the UE sent no %T, but: %s", last, r.sent())
	}
	return last
}

// answerWith has the network answer each message of a type with one of the test's, and then release the channel.
func answerWith[M gsml3.Message](r *gsmRig, answer gsml3.Message) {
	r.intercept = func(m gsml3.Message) bool {
		_, ok := m.(M)
		if ok {
			r.connection.Send(answer)
			r.connection.Release()
		}
		return ok
	}
}
