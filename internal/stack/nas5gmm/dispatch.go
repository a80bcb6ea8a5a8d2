package nas5gmm

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/trace"
)

// dispatch hands a message to its procedure, and answers one that has none (7.4).
func (m *Entity) dispatch(msg nas.Message, protected bool) {
	if m.switchingOff || msg.Type().Protocol() != nas.ProtocolMM {
		return
	}
	cause := m.handle(msg, protected)
	if cause != 0 {
		m.config.Trace.Drop(trace.MM, fmt.Sprintf("%v in %v: %v", msg.Type(), m.state, cause))
		m.send(&nas.MMStatus{Cause: cause})
	}
}

func (m *Entity) handle(msg nas.Message, protected bool) nas.MMCause {
	in := func(s state, handle func()) nas.MMCause {
		if m.state != s {
			return nas.MMMessageTypeNotCompatible
		}
		handle()
		return 0
	}
	switch msg := msg.(type) {
	case *nas.RegistrationAccept:
		return in(registeredInitiated, func() { m.onRegistrationAccept(msg) })
	case *nas.RegistrationReject:
		return in(registeredInitiated, func() { m.onRegistrationReject(msg, protected) })
	case *nas.ServiceAccept:
		return in(serviceRequestInitiated, func() { m.onServiceAccept(msg) })
	case *nas.ServiceReject:
		return in(serviceRequestInitiated, func() { m.onServiceReject(msg, protected) })
	case *nas.DeregistrationAcceptUEOriginating:
		return in(deregisteredInitiated, m.onDeregistrationAccept)
	case *nas.MMStatus:
		if !m.sm.RefusedByStatus(msg.Cause) {
			m.notice("the network reports " + m.causeText(msg.Cause))
		}
		return 0
	}
	if m.state == registered {
		m.t3540.Stop() // 5.3.1.3 b: the network has more to say
	}
	switch msg := msg.(type) {
	case *nas.AuthenticationRequest:
		return m.onAuthenticationRequest(msg)
	case *nas.AuthenticationResult:
		m.onEAPResult(msg.EAPMessage, msg.ABBA)
	case *nas.AuthenticationReject:
		m.onAuthenticationReject(protected)
	case *nas.IdentityRequest:
		m.onIdentityRequest(msg)
	case *nas.ConfigurationUpdateCommand:
		return m.onConfigurationUpdate(msg)
	case *nas.DeregistrationRequestUETerminated:
		m.onDeregistrationRequest(msg)
	case *nas.DLNASTransport:
		return m.onTransport(msg)
	default:
		return nas.MMMessageTypeNonExistent
	}
	return 0
}
