package gsm

import (
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// callID is the number of the one call that there may be.
const callID modem.CallID = 1

var errNoCall = failure(modem.NotAllowed, "there is no such call")

// Dial is a call to be made.
type Dial struct {
	Number     string
	HideCaller bool
	Emergency  bool
	Category   gsml3.ServiceCategory
	ECall      *modem.ECallType
}

type call struct {
	Dial
	outgoing    bool
	transaction gsml3.Transaction // as the mobile sends it
	state       gsml3.CallState
	timer       *loop.Timer
	// requested is true once the call has a connection, or has asked for one.
	requested bool
	// ended is true once the user no longer sees the call, though its clearing may go on.
	ended bool
	// done is the Dial or the Answer that is under way.
	done func(error)

	cause           *gsml3.Cause // that of the mobile's DISCONNECT or RELEASE
	releaseRepeated bool
	sent, received  uint64
	codec           string
	tones
}

type calls struct {
	// next waits for the clearing of call.
	call, next *call
}

func (c *call) view() *modem.Call {
	if c == nil || !c.requested || c.ended {
		return nil
	}
	v := &modem.Call{ID: callID, State: modem.Dialling, Outgoing: c.outgoing, Number: c.Number, Emergency: c.Emergency, ECall: c.ECall}
	switch c.state {
	case gsml3.CallDelivered:
		v.State = modem.Alerting
	case gsml3.CallReceived, gsml3.ConnectRequest:
		v.State = modem.Incoming
	case gsml3.Active:
		v.State = modem.Active
	}
	return v
}

func (m *Mobile) newCall() *call {
	c := new(call)
	c.timer, c.toneTimer = m.timer(m.callTimerExpired), m.timer(m.toneExpired)
	return c
}

// Dial makes a call. It is done once the call has passed access control, or has failed.
func (m *Mobile) Dial(d Dial, done func(error)) {
	m.post(func() {
		if m.cell != nil && m.lai.PLMN.SameCountry(m.numbersFrom) {
			if i := slices.IndexFunc(m.numbers, func(n gsml3.EmergencyNumber) bool { return n.Digits == d.Number }); i >= 0 && d.Category == 0 {
				d.Emergency, d.Category = true, m.numbers[i].Category
			}
		}
		other := m.next
		if other == nil && m.call != nil && !m.call.ended {
			other = m.call
		}
		switch digits := strings.TrimPrefix(d.Number, "+"); {
		case !m.orders.Listen || len(m.detaching) > 0:
			m.answer(done, failure(modem.NotAllowed, "the radio is off; switch it on with AT+CFUN=1"))
		case !d.Emergency && (digits == "" || len(digits) > gsml3.MaxNumber || strings.Trim(digits, "0123456789*#ABC") != ""):
			m.answer(done, failure(modem.NotAllowed, "a call on GSM needs a number of at most %d digits", gsml3.MaxNumber))
		case other != nil && (other.Emergency || !d.Emergency):
			m.answer(done, failure(modem.NotAllowed, "GSM takes one call at a time; hang up first"))
		default:
			m.hangUp()
			m.next = m.newCall()
			m.next.Dial, m.next.outgoing, m.next.done = d, true, done
			m.patience.Start(serviceTime)
			if !m.inService() { // a call is a reason to try the location updating again (4.2.2.2)
				m.attempts = 0
				m.t3211.Stop()
				m.barringChanged()
				m.selectCell()
				if !d.Emergency {
					m.stepUpdate()
				}
			}
		}
	})
}

// stepCall starts the call that waits, in idle mode.
func (m *Mobile) stepCall() {
	c := m.next
	if c == nil || m.rr != idle || m.searching() {
		return
	}
	var f *modem.Failure
	switch {
	case m.cell == nil:
		f = failure(modem.NoService, "%s", m.noCell())
	case c.Emergency:
		f = m.requestService(true)
	case m.backedOff():
		f = &modem.Failure{Kind: modem.Barred, Text: "the network is congested, and T3246 still runs", Wait: m.t3246.Remaining()}
	case m.inService():
		f = m.requestService(false)
	default:
		if m.stepUpdate(); m.next == nil {
			return
		}
		if f = m.hopeless(); f == nil {
			return
		}
	}
	if m.call, m.next = c, nil; f != nil {
		m.dropCall(f)
		return
	}
	c.requested, c.state = true, gsml3.ConnectionPending
	m.finishRequest(nil)
}

func (m *Mobile) finishRequest(f *modem.Failure) {
	if c := m.call; c.done != nil {
		m.answer(c.done, f)
		c.done = nil
	}
}

// Answer accepts the incoming call.
func (m *Mobile) Answer(done func(error)) {
	m.post(func() {
		c := m.call
		if c == nil || c.state != gsml3.CallReceived {
			m.answer(done, failure(modem.NotAllowed, "there is no incoming call"))
			return
		}
		c.done = done
		m.sendCC(&gsml3.Connect{})
		m.enterCC(gsml3.ConnectRequest)
	})
}

// HangUp ends or refuses the call, and any Dial that is not yet done. With none, it succeeds.
func (m *Mobile) HangUp(done func(error)) {
	m.post(func() {
		m.hangUp()
		m.answer(done, nil)
	})
}

func (m *Mobile) hangUp() {
	if m.next != nil {
		m.answer(m.next.done, failure(modem.NotAllowed, "the call was given up"))
		m.next = nil
	}
	switch c := m.call; {
	case c == nil || c.ended:
	case c.state == gsml3.ConnectionPending:
		m.endCall(modem.HungUp, "hung up", nil)
		m.dropCall(nil)
		m.abortService()
	case c.state == gsml3.CallReceived:
		m.endCall(modem.HungUp, "refused", nil)
		m.disconnect(gsml3.UserBusy)
	default:
		m.endCall(modem.HungUp, "hung up", nil)
		m.disconnect(gsml3.NormalClearing)
	}
}

// endCall tells the user that the call is over.
func (m *Mobile) endCall(how modem.CallEnding, reason string, f *modem.Failure) {
	c := m.call
	if c.ended {
		return
	}
	if view := c.view(); view != nil {
		m.answers = append(m.answers, func() { m.config.CallEnded(modem.CallEnd{Call: *view, Ending: how, Failure: f}) })
	}
	c.ended = true
	m.connectSpeech()
	m.finishRequest(failureOr(f, reason))
	m.finishTones(failureOr(f, reason))
	if c.codec != "" {
		m.config.Trace.Emit(trace.CallMedia{Call: uint8(callID), Kind: "audio", Codec: c.codec, Sent: c.sent, Received: c.received})
	}
	m.config.Trace.Emit(trace.CallEnded{Call: uint8(callID), Reason: reason, Failure: f != nil})
}

func failureOr(f *modem.Failure, reason string) *modem.Failure {
	if f == nil {
		return failure(modem.NotAllowed, "the call has ended: %s", reason)
	}
	return f
}

// dropCall returns call control to its null state, and releases the MM connection (4.5.3.1).
// f may be nil if the user has been told of the end.
func (m *Mobile) dropCall(f *modem.Failure) {
	if m.call == nil {
		return
	}
	if f != nil {
		m.endCall(modem.NoCarrier, f.Text, f)
	}
	m.enterCC(gsml3.Null)
	if m.call = nil; m.mm == connectionActive {
		m.enterMM(awaitingCommand)
	}
}

func (m *Mobile) dropCalls(f *modem.Failure) {
	m.dropCall(f)
	m.call, m.next = m.next, nil
	m.dropCall(f)
}

// connectSpeech attaches the user to the traffic channel while the call is active (5.2.1.9).
func (m *Mobile) connectSpeech() {
	c := m.call
	if m.rr != dedicated {
		return
	}
	if c == nil || c.ended || c.state != gsml3.Active || m.setting.mode == gsml3.Signalling {
		m.channel.Speak(nil)
		return
	}
	amr := m.setting.mode == gsml3.AMR
	if c.codec = "GSM"; amr {
		c.codec = "AMR"
	}
	m.channel.Speak(func() []byte {
		if c.sent++; amr {
			return um.PackAMR(m.config.Clip[(c.sent-1)%uint64(len(m.config.Clip))])
		}
		return um.Silence()
	})
}

func (m *Mobile) hear(speech []byte) {
	if c := m.call; c != nil && !c.ended && m.setting.mode != gsml3.Signalling {
		c.received++
		if frame := um.UnpackAMR(speech); frame != nil {
			m.config.Record(frame)
		}
	}
}
