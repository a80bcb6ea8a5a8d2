package fleet

import (
	"strings"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
)

// answerTime is how long the other party may take to answer a call.
const answerTime = time.Minute

// activities is what a UE does once it is up. Each waits for a time of exponential distribution,
// runs, and waits again, so that a large group makes a Poisson stream.
type activities struct {
	cycle, data, call, sms activity
	// cycleDue has the cycle wait for the activities under way, which it would cut short.
	cycleDue bool

	hangUp  *loop.Timer
	dialled time.Time
	callAs  Procedure
	// ringing is true until the call has been counted, and callID nonzero while it exists.
	ringing bool
	callID  modem.CallID

	echoes
}

type activity struct {
	every time.Duration
	timer *loop.Timer
	busy  bool
	done  bool // at least once
}

func newActivities(m *member) *activities {
	g, l := m.group, m.fleet.loop
	if g.Cycle.Every+g.Data.Every+g.Call.Every+g.SMS.Every == 0 {
		return nil
	}
	a := new(activities)
	define := func(act *activity, every time.Duration, run func()) {
		if act.every, act.done = every, every == 0; every > 0 {
			act.timer = l.NewTimer(func() {
				if !m.fleet.stopping && (m.state == up || m.state == down) && !a.cycleDue {
					act.busy = true
					run()
				}
			})
		}
	}
	define(&a.cycle, g.Cycle.Every, func() { a.cycleDue = true; m.resume() })
	define(&a.data, g.Data.Every, m.sendEchoes)
	define(&a.call, g.Call.Every, m.dial)
	define(&a.sms, g.SMS.Every, m.sendSMS)
	a.hangUp, a.expiry = l.NewTimer(m.onHangUp), l.NewTimer(m.expireEchoes)
	return a
}

// resume starts the waits of the activities that are neither waiting nor under way.
func (m *member) resume() {
	a, once := m.activities, m.fleet.roster.Once
	switch {
	case a == nil:
		m.finish()
		return
	case a.cycleDue:
		if !a.call.busy && !a.sms.busy && a.pending.Len() == 0 {
			a.cycleDue = false
			m.powerCycle()
		}
		return
	case m.state != up && m.state != down:
		return
	}
	if a.cycle.done && a.data.done && a.call.done && a.sms.done && a.pending.Len() == 0 {
		m.finish()
	}
	for _, act := range [...]*activity{&a.cycle, &a.data, &a.call, &a.sms} {
		if act.every > 0 && !act.busy && !act.timer.Running() && (!once || !act.done) {
			wait := m.fleet.random.ExpFloat64()
			if once { // which the long tail would keep from ending
				wait = m.fleet.random.Float64()
			}
			act.timer.Start(time.Duration(wait * float64(act.every)))
		}
	}
}

func (m *member) completed(act *activity) {
	act.busy, act.done = false, true
	m.resume()
}

// onLoop makes a callback of the UE's run on the fleet's loop, with the time at which it came.
func (m *member) onLoop(f func(time.Time, error)) func(error) {
	l := m.fleet.loop
	return func(err error) {
		now := l.Now()
		l.Post(func() {
			if !m.fleet.stopping {
				f(now, err)
			}
		})
	}
}

func (m *member) powerCycle() {
	m.enter(off)
	began := m.fleet.loop.Now()
	m.ue.PowerDown(m.onLoop(func(now time.Time, err error) {
		m.outcome(Detach, now.Sub(began), err)
		m.fleet.loop.After(m.group.Cycle.Off, func() {
			if m.cycle.busy, m.cycle.done = false, true; !m.fleet.stopping {
				m.switchOn()
			}
		})
	}))
}

func (m *member) outcome(p Procedure, took time.Duration, err error) {
	if err != nil {
		m.fleet.failed(m, p, describe(err))
	} else {
		m.group.succeeded(p, took)
	}
}

func (m *member) sendSMS() {
	began := m.fleet.loop.Now()
	m.ue.SMS().SendText(m.group.SMS.To, m.group.SMS.Text, m.onLoop(func(now time.Time, err error) {
		m.outcome(SMS, now.Sub(began), err)
		m.completed(&m.sms)
	}))
}

func (m *member) dial() {
	began := m.fleet.loop.Now()
	m.dialled, m.ringing, m.callID, m.callAs = began, true, 0, Call
	if to := m.group.Call.To; to == "112" || to == "911" || strings.HasPrefix(to, "urn:service:sos") {
		m.callAs = EmergencyCall // others show what they are only once they have got some way
	}
	m.hangUp.Start(answerTime)
	m.ue.Calls().Dial(modem.Dial{To: m.group.Call.To, Video: m.group.Call.Video}, m.onLoop(func(_ time.Time, err error) {
		if err != nil && m.call.busy && m.dialled.Equal(began) {
			m.endCall(describe(err))
		}
	}))
}

// onCallState follows the call that the fleet has dialled.
func (m *member) onCallState(now time.Time, id modem.CallID, state string, emergency bool) {
	if m.activities == nil || !m.ringing || m.callID != 0 && m.callID != id || state == "incoming" || state == "waiting" {
		return
	}
	if m.callID = id; emergency {
		m.callAs = EmergencyCall
	}
	if state == "active" {
		m.ringing = false
		m.group.succeeded(m.callAs, now.Sub(m.dialled))
		m.fleet.noteCall(m.callAs, true)
		m.group.calls++
		m.group.mostCalls = max(m.group.mostCalls, m.group.calls)
		m.hangUp.Start(m.group.Call.Hold)
	}
}

func (m *member) onHangUp() {
	if m.fleet.stopping {
		return
	}
	if m.ringing {
		m.endCall("no answer within a minute")
	}
	m.ue.Calls().HangUpAll(func(error) {})
}

// endCall takes the reason for which the call ended before this end hung up, if it did.
func (m *member) endCall(reason string) {
	if m.ringing {
		m.fleet.failed(m, m.callAs, reason)
		m.fleet.noteCall(m.callAs, false)
	} else if m.group.calls--; m.hangUp.Running() {
		m.fleet.failed(m, CallHold, reason)
	} else {
		m.group.succeeded(CallHold, m.group.Call.Hold)
	}
	m.hangUp.Stop()
	m.ringing, m.callID = false, 0
	m.completed(&m.call)
}
