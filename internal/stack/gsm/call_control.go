package gsm

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// callTime is T303, T305, T308, T310 and T313 (table 11.3).
const callTime = 30 * time.Second

// speech offers AMR, which the clip is in, and the full-rate codec, which every mobile must take.
var speech = &gsml3.Bearer{Versions: []gsml3.SpeechVersion{gsml3.FullRateV3, gsml3.FullRateV1}}

func (m *Mobile) enterCC(s gsml3.CallState) {
	c := m.call
	if s != c.state {
		m.config.Trace.Emit(trace.StateChanged{Layer: trace.CC, From: fmt.Sprint("U", c.state), To: fmt.Sprint("U", s)})
	}
	switch c.state = s; s {
	case gsml3.Null, gsml3.CallDelivered, gsml3.CallReceived, gsml3.Active:
		c.timer.Stop()
	default:
		c.timer.Start(callTime)
	}
	m.connectSpeech()
}

func (m *Mobile) sendCC(msg gsml3.CallMessage) {
	*msg.Header() = m.call.transaction
	m.send(msg)
}

func (m *Mobile) sendStatus(cause gsml3.CCCause) {
	m.sendCC(&gsml3.Status{Cause: gsml3.Cause{Value: cause}, State: m.call.state})
}

// sendSetup is 5.2.1.
func (m *Mobile) sendSetup() {
	switch c := m.call; {
	case !c.Emergency:
		m.sendCC(&gsml3.Setup{Bearer: speech, Called: new(gsml3.Number(c.Number)), HideCaller: c.HideCaller})
	case c.Category == 0:
		m.sendCC(&gsml3.EmergencySetup{Bearer: speech})
	default:
		m.sendCC(&gsml3.EmergencySetup{Bearer: speech, Category: &c.Category})
	}
	m.enterCC(gsml3.CallInitiated)
}

// disconnect is 5.4.3.1.
func (m *Mobile) disconnect(cause gsml3.CCCause) {
	m.call.cause = &gsml3.Cause{Value: cause}
	m.sendCC(&gsml3.Disconnect{Cause: *m.call.cause})
	m.enterCC(gsml3.DisconnectRequest)
}

func (m *Mobile) sendRelease() {
	m.sendCC(&gsml3.Release{Cause: m.call.cause})
	m.enterCC(gsml3.ReleaseRequest)
}

// callTimerExpired is 5.2.1.1, 5.2.1.3, 5.2.2.6, 5.4.3.5 and 5.4.4.1.3.
func (m *Mobile) callTimerExpired() {
	switch c := m.call; {
	case c.state == gsml3.DisconnectRequest:
		m.sendRelease()
	case c.state == gsml3.ReleaseRequest && !c.releaseRepeated:
		c.releaseRepeated = true
		m.sendRelease()
	case c.state == gsml3.ReleaseRequest:
		m.dropCall(nil)
	default:
		f := failure(modem.Timeout, "the network did not go on with the call")
		m.endCall(modem.NoCarrier, f.Text, f)
		m.disconnect(gsml3.TimerExpiry)
	}
}

// clearedByNetwork tells the user how the call ended.
func (m *Mobile) clearedByNetwork(given *gsml3.Cause) {
	cause := cmp.Or(given, &gsml3.Cause{Value: gsml3.NormalUnspecified}).Value
	f := &modem.Failure{Kind: modem.CallReject, Cause: uint8(cause), Text: "the network cleared the call with cause " + cause.String()}
	switch cause {
	case gsml3.NormalClearing, gsml3.NormalUnspecified:
		m.endCall(modem.NoCarrier, f.Text, nil)
	case gsml3.UserBusy:
		m.endCall(modem.Busy, f.Text, f)
	case gsml3.NoUserResponding, gsml3.NoAnswer:
		m.endCall(modem.NoAnswer, f.Text, f)
	default:
		m.endCall(modem.NoCarrier, f.Text, f)
	}
}

// onCC is 8.3.1, which finds the call of a message.
func (m *Mobile) onCC(msg gsml3.CallMessage, valid bool) {
	reply := *msg.Header()
	reply.ToOriginator = !reply.ToOriginator
	refuse := func(cause gsml3.CCCause) {
		m.send(&gsml3.ReleaseComplete{Transaction: reply, Cause: &gsml3.Cause{Value: cause}})
	}
	c := m.call
	known := c != nil && c.state != gsml3.ConnectionPending && c.transaction == reply
	setup, isSetup := msg.(*gsml3.Setup)
	_, isEmergency := msg.(*gsml3.EmergencySetup)
	_, isComplete := msg.(*gsml3.ReleaseComplete)
	switch {
	case reply.TI == gsml3.ExtendedTI:
		if reply.Extension&0x80 != 0 && (isSetup || isEmergency) {
			refuse(gsml3.InvalidTransaction)
		}
	case known && !isSetup:
		m.onCallMessage(msg, valid)
	case isSetup && (known || !reply.ToOriginator), isEmergency, isComplete:
	case !isSetup:
		refuse(gsml3.InvalidTransaction)
	case !valid:
		refuse(gsml3.CCInvalidMandatory)
	case setup.Bearer != nil && setup.Bearer.Transfer != 0:
		refuse(gsml3.Incompatible)
	case c != nil || m.next != nil || m.mm != awaitingCommand || len(m.detaching) > 0:
		refuse(gsml3.UserBusy)
	default:
		m.ring(setup, reply)
	}
}

// ring is 5.2.2.
func (m *Mobile) ring(setup *gsml3.Setup, transaction gsml3.Transaction) {
	c := m.newCall()
	c.transaction, c.requested, m.call = transaction, true, c
	if setup.Calling != nil {
		c.Number = string(*setup.Calling)
	}
	m.enterMM(connectionActive)
	m.sendCC(&gsml3.CallConfirmed{Bearer: speech})
	m.sendCC(&gsml3.Alerting{})
	m.enterCC(gsml3.CallReceived)
}

func (m *Mobile) onCallMessage(msg gsml3.CallMessage, valid bool) {
	c := m.call
	invalid := &gsml3.Cause{Value: gsml3.CCInvalidMandatory}
	// Clearing goes ahead even if its message is malformed (8.5.3).
	switch msg := msg.(type) {
	case *gsml3.Disconnect:
		if c.state == gsml3.ReleaseRequest {
			return
		}
		if !valid {
			c.cause, msg.Cause = invalid, *invalid
		}
		m.clearedByNetwork(&msg.Cause)
		m.sendRelease()
		return
	case *gsml3.Release:
		m.clearedByNetwork(msg.Cause)
		if !valid {
			m.sendCC(&gsml3.ReleaseComplete{Cause: invalid})
		} else if c.state != gsml3.ReleaseRequest { // 5.4.5
			m.sendCC(&gsml3.ReleaseComplete{})
		}
		m.dropCall(nil)
		return
	case *gsml3.ReleaseComplete:
		m.clearedByNetwork(msg.Cause)
		m.dropCall(nil)
		return
	}
	if !valid {
		m.sendStatus(gsml3.CCInvalidMandatory)
	} else if cause := m.advance(msg); cause != 0 {
		m.sendStatus(cause)
	}
}

// advance takes a valid message that does not clear, and returns the cause of any STATUS that it calls for.
func (m *Mobile) advance(msg gsml3.CallMessage) gsml3.CCCause {
	c := m.call
	// The states of an outgoing call, in their order.
	stage := slices.Index([]gsml3.CallState{gsml3.CallInitiated, gsml3.OriginatingProceeding, gsml3.CallDelivered}, c.state)
	switch msg := msg.(type) {
	case *gsml3.CallProceeding:
		if stage != 0 {
			return gsml3.CCWrongState
		}
		m.enterCC(gsml3.OriginatingProceeding)
		// A call that has left the ISDN, or is queued, has no T310 (5.2.1.3).
		if p := msg.Progress; p != nil && (*p == 1 || *p == 2 || *p == 64) {
			c.timer.Stop()
		}
	case *gsml3.Alerting:
		if stage != 0 && stage != 1 {
			return gsml3.CCWrongState
		}
		m.enterCC(gsml3.CallDelivered)
	case *gsml3.Connect:
		if stage < 0 {
			return gsml3.CCWrongState
		}
		m.sendCC(&gsml3.ConnectAcknowledge{})
		m.enterCC(gsml3.Active)
	case *gsml3.ConnectAcknowledge:
		if c.state != gsml3.ConnectRequest {
			return gsml3.CCWrongState
		}
		m.enterCC(gsml3.Active)
		m.finishRequest(nil)
	case *gsml3.Progress: // 5.5.6
		if !c.ended {
			c.timer.Stop()
		}
	case *gsml3.StartDTMFAcknowledge, *gsml3.StartDTMFReject, *gsml3.StopDTMFAcknowledge:
		if !m.onToneAnswer(msg) {
			return gsml3.CCWrongState
		}
	case *gsml3.StatusEnquiry:
		return gsml3.StatusResponse
	case *gsml3.Status: // 5.5.3.2.1
		if msg.State == gsml3.Null {
			m.sendCC(&gsml3.ReleaseComplete{Cause: &gsml3.Cause{Value: gsml3.StateMismatch}})
			m.dropCall(failure(modem.CallReject, "the network knows nothing of the call"))
		}
	case *gsml3.Notify:
	default:
		return gsml3.CCUnknownType
	}
	return 0
}
