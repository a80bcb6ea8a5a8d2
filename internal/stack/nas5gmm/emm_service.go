package nas5gmm

// The service request, the common procedures, and the transport of ESM. Clause numbers here are
// those of TS 24.301.

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/nas5gsm"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// t3417 is the one guard timer of EMM whose value is not that of its 5GMM twin (table 10.2.1).
const t3417 = 5 * time.Second

// dispatchEPS hands a message to its procedure, and answers one that has none (7.4).
func (m *Entity) dispatchEPS(msg nas.EPSMessage, protected bool) {
	if m.switchingOff {
		return
	}
	if cause := m.handleEPS(msg, protected); cause != 0 {
		m.config.Trace.Drop(trace.EMM, fmt.Sprintf("%v in %s: %v", msg.EPSType(), m.named(m.state.String()), cause))
		m.sendEPS(&nas.EMMStatus{Cause: cause})
	}
}

func (m *Entity) handleEPS(msg nas.EPSMessage, protected bool) nas.EMMCause {
	when := func(expected bool, handle func()) nas.EMMCause {
		if !expected {
			return nas.EMMMessageTypeNotCompatible
		}
		handle()
		return 0
	}
	attaching, updating := m.state == registeredInitiated && !m.attached, m.state == registeredInitiated && m.attached
	switch msg := msg.(type) {
	case *nas.AttachAccept:
		return when(attaching, func() { m.onAttachAccept(msg) })
	case *nas.AttachReject:
		return when(attaching, func() { m.onAttachReject(msg, protected) })
	case *nas.TAUAccept:
		return when(updating, func() { m.onTAUAccept(msg) })
	case *nas.TAUReject:
		return when(updating, func() {
			m.onAttachReject(&nas.AttachReject{
				Cause: msg.Cause, T3346: msg.T3346, ForbiddenTAIsForRoaming: msg.ForbiddenTAIsForRoaming, ForbiddenTAIsForRegionalService: msg.ForbiddenTAIsForRegionalService,
			}, protected)
		})
	case *nas.EPSServiceReject:
		return when(m.state == serviceRequestInitiated, func() {
			m.onServiceReject(&nas.ServiceReject{
				Cause: nas.MMCause(msg.Cause), T3346: msg.T3346, ForbiddenTAIsForRoaming: msg.ForbiddenTAIsForRoaming, ForbiddenTAIsForRegionalService: msg.ForbiddenTAIsForRegionalService,
			}, protected)
		})
	case *nas.DetachAccept:
		return when(m.state == deregisteredInitiated || !m.attached, func() {
			if m.state == deregisteredInitiated {
				m.onDeregistrationAccept()
			}
		})
	case *nas.EMMStatus:
		m.notice("the network reports " + m.causeText(nas.MMCause(msg.Cause)))
		return 0
	}
	if m.state == registered {
		m.t3540.Stop() // T3440: the network has more to say (5.3.1.2.1)
	}
	switch msg := msg.(type) {
	case *nas.EPSAuthenticationRequest: // 5.4.2.3
		return nas.EMMCause(m.onAuthenticationRequest(&nas.AuthenticationRequest{NgKSI: msg.KSI, RAND: msg.RAND, AUTN: msg.AUTN}))
	case *nas.EPSAuthenticationReject:
		m.onAuthenticationReject(protected)
	case *nas.EPSIdentityRequest:
		m.onEPSIdentityRequest(msg.IdentityType)
	case *nas.DetachRequestUETerminated:
		m.onDetachRequest(msg)
	case *nas.GUTIReallocationCommand:
		return when(m.attached && m.eps.last && !msg.GUTI.GUTI.IsZero(), func() { // 5.4.1.3
			m.eps.guti = msg.GUTI.GUTI
			m.takeArea(msg.TAIList)
			m.sendEPS(&nas.GUTIReallocationComplete{})
		})
	case *nas.EMMInformation:
		m.takeNames(msg.FullName, msg.ShortName)
	default:
		return nas.EMMMessageTypeNonExistent
	}
	return 0
}

// onEPSIdentityRequest is 5.4.4.3, and 5.4.4.5 a for an identity that the UE does not have.
func (m *Entity) onEPSIdentityRequest(kind nas.EPSIdentityType) {
	var id nas.EPSIdentity
	switch {
	case kind == nas.EPSIdentityIMSI && m.card != m.noCard:
		id.IMSI = m.card.IMSI()
	case kind == nas.EPSIdentityIMEI:
		id.IMEI = m.config.IMEI
	case kind == nas.EPSIdentityIMEISV:
		id.IMEISV = m.config.IMEISV
	}
	m.sendEPS(&nas.EPSIdentityResponse{Identity: id})
}

// onPagingByIMSI is 5.6.2.2.2: the UE detaches locally, and so attaches anew.
func (m *Entity) onPagingByIMSI() {
	if m.attached && m.mode == idleMode && !m.asking {
		m.t3346.Stop()
		m.forgetIdentity(usim.NotUpdated)
		m.becomeDeregistered("the network paged it by its IMSI, and so has lost its context")
	}
}

// requestEPSService is 5.6.1.2.1. It can only start a connection, and asks for every bearer.
func (m *Entity) requestEPSService(cause *nas5gsm.Uplink) {
	switch c := m.eps.context; {
	case m.mode == connectedMode:
		m.releaseLocally(false)
	case c == nil:
		m.becomeDeregistered("it has no security context to ask for service with")
	default:
		m.paged, m.admitted, m.fromIdle, m.askedUserPlane = false, cause, true, m.sm.Established()
		m.first, m.mode = true, connectedMode
		m.enter(serviceRequestInitiated)
		m.offerEPSKey(c.UL)
		pdu, err := c.ServiceRequest(m.eps.ksi.Value)
		m.transmitEPS(nil, pdu, pdu, err)
	}
}

// onEPSBearers takes the DRBs for the answer to a service request (5.6.1.4.1). A bearer that gets
// none then, or loses its own later, is deactivated (6.4.4.6).
func (m *Entity) onEPSBearers(drbs nas.EBISet) {
	keep := ^m.eps.drbs | drbs
	if m.eps.drbs = drbs; m.state == serviceRequestInitiated {
		keep, m.secure = drbs, true // AS security has proved the network's key (4.4.2.3)
		m.onServiceAccept(&nas.ServiceAccept{})
	}
	if m.state == registered && drbs != 0 {
		m.t3540.Stop()
	}
	m.sm.RetainBearers(keep)
	m.onBearers(m.sm.CarriedBy(drbs))
}

func (m *Entity) sendESM(u *nas5gsm.Uplink) {
	if u == m.admitted {
		m.admitted = nil
	}
	m.sendEPS(m.sm.TakeESM(u))
}

// onESM takes an ESM message that came by itself.
func (m *Entity) onESM(pdu []byte) {
	if m.switchingOff || !m.attached && m.state != registeredInitiated {
		m.config.Trace.Drop(trace.ESM, "the UE is not attached")
		return
	}
	before := m.sm.Established()
	answer := m.sm.ReceiveESM(pdu)
	m.tellBearers()
	m.drbs = m.sm.CarriedBy(m.eps.drbs)
	m.changeUserPlane(m.sm.Established()&^before, 0)
	m.sendEPS(answer)
}
