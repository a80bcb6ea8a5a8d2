package nas5gmm

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/nas5gsm"
	"github.com/ueemu/ueemu/trace"
)

// emergencyUplink is the request for an emergency session that a user waits on, if any.
func (m *Entity) emergencyUplink() *nas5gsm.Uplink {
	for _, u := range m.sm.Outbox() {
		if u.Emergency && u.Establishment && u.Awaited() {
			return u
		}
	}
	return nil
}

// sendSM is 5.4.5.2.2.
func (m *Entity) sendSM(u *nas5gsm.Uplink) {
	if m.s1 {
		m.sendESM(u)
		return
	}
	msg := &nas.ULNASTransport{PayloadContainerType: nas.PayloadN1SM, PSI: &u.Message.Header().PSI, DNN: u.DNN}
	if u.Slice != nil {
		slice, f := m.sliceForSession(*u.Slice)
		if f != nil {
			m.sm.Refuse(u, f)
		}
		if msg.SNSSAI = slice; slice == nil {
			return
		}
	}
	if u.Establishment {
		msg.RequestType = new(nas.RequestInitial)
		if u.Emergency {
			msg.RequestType = new(nas.RequestInitialEmergency)
		}
	}
	if u == m.admitted {
		m.admitted = nil
	}
	var err error
	if msg.PayloadContainer, err = m.sm.Take(u); err != nil {
		m.notice(fmt.Sprintf("cannot encode %v: %v", u.Message.Type(), err))
		return
	}
	m.send(msg)
}

// onTransport is 5.4.5.3.3.
func (m *Entity) onTransport(msg *nas.DLNASTransport) nas.MMCause {
	m.t3346.Stop()
	switch {
	case !m.attached:
		return nas.MMMessageTypeNotCompatible
	case msg.PayloadContainerType == nas.PayloadSMS && m.config.SMS:
		m.config.Up(SMSInd{msg.PayloadContainer})
	case msg.PayloadContainerType != nas.PayloadN1SM:
		m.config.Trace.Drop(trace.MM, fmt.Sprintf("a payload of type %v is not supported", msg.PayloadContainerType))
	case msg.PSI == nil:
		return nas.MMConditionalIEError
	case msg.Cause != nil:
		m.sm.NotForwarded(*msg.PSI, *msg.Cause, msg.BackoffTimer)
		m.updateNeeded = m.updateNeeded || *msg.Cause == nas.MMRestrictedServiceArea
	default:
		before := m.sm.Established()
		m.sm.Receive(msg.PayloadContainer)
		// The network sets a new session's user plane up along with it.
		m.changeUserPlane(m.sm.Established()&^before, 0)
	}
	return 0
}
