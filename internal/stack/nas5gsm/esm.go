package nas5gsm

// In S1 mode a session is a PDN connection, and its procedures are ESM's. A context, its retries
// and its back-off timers are the same in both modes. Clause numbers here are those of TS 24.301.

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/eps"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// The timers of table 10.3.1.
const t3482, t3492 = 8 * time.Second, 6 * time.Second

// InitialPDN returns the PDN CONNECTIVITY REQUEST that goes with an attach, which needs one
// (5.5.1.2.2). The request stays in the outbox, and EMM's timer guards it.
func (e *Entity) InitialPDN(emergency bool) nas.ESMMessage {
	find := func() int {
		return slices.IndexFunc(e.outbox, func(u *Uplink) bool { return u.Establishment && u.Emergency == emergency })
	}
	if find() < 0 && !emergency {
		if e.context(modem.AttachContext) == nil {
			e.add(modem.Context{CID: modem.AttachContext}, false)
		}
		e.establish(e.context(modem.AttachContext))
	}
	i := find()
	if i < 0 {
		return nil
	}
	u := e.outbox[i]
	u.session.transmissions = 1
	req := e.connectivityRequest(u)
	if req.APN != nil { // which may be sent only once it can be ciphered (6.5.1.2)
		req.APN, req.ESMInformationTransfer = nil, new(true)
	}
	return req
}

// TakeESM is Take in S1 mode.
func (e *Entity) TakeESM(u *Uplink) nas.ESMMessage {
	e.dequeue(u)
	s := u.session
	if s.transmissions++; !u.Establishment {
		s.guard.Start(t3492)
		return &nas.PDNDisconnectRequest{ESMHeader: nas.ESMHeader{PTI: u.Message.Header().PTI}, LinkedEBI: s.bearers.Default}
	}
	s.guard.Start(t3482)
	s.state = activePending
	return e.connectivityRequest(u)
}

// connectivityRequest is 6.5.1.2.
func (e *Entity) connectivityRequest(u *Uplink) *nas.PDNConnectivityRequest {
	asked := u.Message.(*nas.PDUSessionEstablishmentRequest)
	req := &nas.PDNConnectivityRequest{
		ESMHeader: nas.ESMHeader{PTI: asked.PTI}, RequestType: nas.PDNInitialRequest, PDNType: *asked.PDUSessionType, APN: u.DNN, PCO: asked.ExtendedPCO,
	}
	if u.Emergency {
		req.RequestType = nas.PDNEmergency
	}
	identity, _ := nas.Interworking{PSI: asked.PSI}.Containers() // one octet always encodes
	req.PCO = slices.Concat(req.PCO, identity)
	return req
}

// ReceiveESM handles a message from the network with the checks of clause 7, and returns the answer, if any.
func (e *Entity) ReceiveESM(pdu []byte) nas.ESMMessage {
	decoded, err := nas.DecodeEPS(pdu, false)
	if bad, ok := errors.AsType[*nas.DecodeError](err); ok {
		e.config.Trace.Drop(trace.ESM, bad.Error())
		return e.onUndecodableESM(bad)
	}
	m, ok := decoded.(nas.ESMMessage)
	if !ok {
		e.config.Trace.Drop(trace.ESM, "not an ESM message")
		return nil
	}
	e.config.Trace.Emit(trace.Message{Layer: trace.ESM, Message: m.EPSType().String()})
	h := *m.Header()
	pending, answer := e.procedure(h.PTI), nas.ESMHeader{EBI: h.EBI}
	switch m := m.(type) {
	case *nas.ActivateDefaultBearerRequest:
		return e.onDefaultBearer(pending, m)
	case *nas.ActivateDedicatedBearerRequest:
		if cause := e.onDedicatedBearer(m); cause != 0 {
			return &nas.ActivateDedicatedBearerReject{ESMHeader: h, Cause: cause}
		}
		return &nas.ActivateDedicatedBearerAccept{ESMHeader: answer}
	case *nas.ModifyBearerRequest:
		if cause := e.onModifyBearer(m); cause != 0 {
			return &nas.ModifyBearerReject{ESMHeader: h, Cause: cause}
		}
		return &nas.ModifyBearerAccept{ESMHeader: answer}
	case *nas.DeactivateBearerRequest:
		if h.PTI == nas.NoPTI || pending != nil {
			e.onDeactivateBearer(h.EBI, m.Cause, m.T3396)
			return &nas.DeactivateBearerAccept{ESMHeader: answer}
		}
	case *nas.PDNConnectivityReject:
		if pending != nil && !pending.accepted() && h.EBI == 0 {
			e.onEstablishmentReject(pending, &nas.PDUSessionEstablishmentReject{Cause: nas.SMCause(m.Cause), BackoffTimer: m.BackOffTimer})
			return nil
		}
	case *nas.PDNDisconnectReject:
		if pending != nil && pending.accepted() && h.EBI == 0 {
			e.onDisconnectReject(pending, m.Cause)
			return nil
		}
	case *nas.ESMInformationRequest:
		return onInformationRequest(pending, h)
	case *nas.ESMStatus:
		e.onESMStatus(pending, m)
		return nil
	}
	e.config.Trace.Drop(trace.ESM, fmt.Sprintf("%v has a PTI or an EBI that fits no procedure", m.EPSType()))
	return nil
}

func (e *Entity) find(match func(*session) bool) *session {
	if list := e.psis(match).List(); len(list) > 0 {
		return e.sessions[list[0]]
	}
	return nil
}

func (e *Entity) procedure(pti nas.PTI) *session {
	return e.find(func(s *session) bool { return s.awaits(pti) })
}

func (e *Entity) owner(ebi ident.EBI) *session {
	return e.find(func(s *session) bool { return s.bearers.Active.Has(ebi) })
}

// unsolicited checks the PTI of a request that this UE never causes (7.3.1).
func unsolicited(pti nas.PTI) nas.ESMCause {
	switch pti {
	case nas.NoPTI:
		return 0
	case nas.ReservedPTI:
		return nas.ESMInvalidPTIValue
	}
	return nas.ESMPTIMismatch
}

// onUndecodableESM is 7.4 and 7.5.3.
func (e *Entity) onUndecodableESM(bad *nas.DecodeError) nas.ESMMessage {
	h, cause := nas.ESMHeader{EBI: bad.EBI, PTI: bad.PTI}, nas.ESMCause(bad.MMCause())
	switch {
	case cause == 0 || bad.Protocol != nas.ProtocolESM || bad.EPSType == nas.TypeESMStatus:
		return nil
	case bad.EPSType == nas.TypeEPSActivateDefaultBearerRequest:
		return e.refuseDefaultBearer(e.procedure(bad.PTI), h, cause, bad.Error())
	case bad.EPSType == nas.TypeEPSActivateDedicatedBearerRequest:
		return &nas.ActivateDedicatedBearerReject{ESMHeader: h, Cause: cause}
	case bad.EPSType == nas.TypeEPSModifyBearerRequest:
		return &nas.ModifyBearerReject{ESMHeader: h, Cause: cause}
	case bad.EPSType == nas.TypeEPSDeactivateBearerRequest:
		e.onDeactivateBearer(bad.EBI, cause, nil)
		return &nas.DeactivateBearerAccept{ESMHeader: nas.ESMHeader{EBI: bad.EBI}}
	}
	return &nas.ESMStatus{ESMHeader: h, Cause: cause}
}

// onInformationRequest is 6.6.1.2.3, with 7.3.1 e and 7.3.2 e.
func onInformationRequest(s *session, h nas.ESMHeader) nas.ESMMessage {
	switch {
	case h.PTI == nas.NoPTI || h.PTI == nas.ReservedPTI:
		return nil
	case s == nil || s.accepted():
		return &nas.ESMStatus{ESMHeader: h, Cause: nas.ESMInvalidPTIValue}
	case h.EBI != 0:
		return &nas.ESMStatus{ESMHeader: h, Cause: nas.ESMInvalidEBI}
	}
	return &nas.ESMInformationResponse{ESMHeader: h, APN: s.request.DNN}
}

func (e *Entity) refuseDefaultBearer(s *session, h nas.ESMHeader, cause nas.ESMCause, why string) nas.ESMMessage {
	if s != nil && !s.accepted() {
		e.failed(s, &modem.Failure{Kind: modem.SMReject, Cause: uint8(cause), Text: "the network's default bearer is unusable: " + why})
	}
	return &nas.ActivateDefaultBearerReject{ESMHeader: h, Cause: cause}
}

// onDefaultBearer is 6.4.1.3 and 6.5.1.3.
func (e *Entity) onDefaultBearer(s *session, m *nas.ActivateDefaultBearerRequest) nas.ESMMessage {
	accept := &nas.ActivateDefaultBearerAccept{ESMHeader: nas.ESMHeader{EBI: m.EBI}}
	switch old := e.owner(m.EBI); {
	case m.PTI == nas.NoPTI || m.PTI == nas.ReservedPTI:
		return e.refuseDefaultBearer(nil, m.ESMHeader, nas.ESMInvalidPTIValue, "")
	case old != nil && old.grantedPTI == m.PTI && s == nil: // a retransmission
		return accept
	case s == nil || s.accepted():
		return e.refuseDefaultBearer(nil, m.ESMHeader, nas.ESMPTIMismatch, "")
	case !m.EBI.Assigned():
		return e.refuseDefaultBearer(s, m.ESMHeader, nas.ESMInvalidEBI, "its identity is reserved")
	}
	e.dropBearers(nas.EBISet(0).With(m.EBI), "the network gave its bearer's identity to another") // 6.4.1.5
	options := slices.Concat(m.PCO, m.ExtendedPCO)
	s.bearers, s.grantedPTI = eps.WithDefault(m.EBI), m.PTI
	s.takeInterworking(options)
	e.grant(s, &nas.PDUSessionEstablishmentAccept{
		PDUSessionType: m.PDNAddress.Type, PDUAddress: &m.PDNAddress, DNN: &m.APN, SNSSAI: options.Interworking().Slice,
		ExtendedPCO: options, Cause: (*nas.SMCause)(m.Cause),
	})
	return accept
}

// onDedicatedBearer is 6.4.2.3 to 6.4.2.5.
func (e *Entity) onDedicatedBearer(m *nas.ActivateDedicatedBearerRequest) nas.ESMCause {
	s := e.owner(m.LinkedEBI)
	if cause := unsolicited(m.PTI); cause != 0 {
		return cause
	}
	if !m.EBI.Assigned() || s == nil || s.bearers.Default != m.LinkedEBI || m.EBI == m.LinkedEBI {
		return nas.ESMInvalidEBI
	}
	next, cause := s.bearers.Activate(m.EBI, m.TFT)
	if cause == 0 {
		if e.owner(m.EBI) != s {
			e.dropBearers(nas.EBISet(0).With(m.EBI), "the network gave its bearer's identity to another")
		}
		e.changeBearers(s, next, slices.Concat(m.PCO, m.ExtendedPCO))
	}
	return cause
}

// onModifyBearer is 6.4.3.3 and 6.4.3.4.
func (e *Entity) onModifyBearer(m *nas.ModifyBearerRequest) (cause nas.ESMCause) {
	s := e.owner(m.EBI)
	if cause = unsolicited(m.PTI); cause != 0 {
		return cause
	} else if s == nil {
		return nas.ESMInvalidEBI
	}
	next := s.bearers
	if m.TFT != nil {
		next, cause = next.Modify(m.EBI, *m.TFT)
	}
	if cause == 0 {
		e.changeBearers(s, next, slices.Concat(m.PCO, m.ExtendedPCO))
	}
	return cause
}

func (e *Entity) changeBearers(s *session, next eps.Bearers, options nas.ExtendedPCO) {
	s.bearers = next
	s.takeOptions(options)
	s.takeInterworking(options)
	e.announce(s)
	e.liftCongestion(s.context)
}

// onDeactivateBearer is 6.4.4.3.
func (e *Entity) onDeactivateBearer(ebi ident.EBI, cause nas.ESMCause, backOff *nas.GPRSTimer3) {
	if s := e.owner(ebi); s != nil && s.bearers.Default == ebi {
		e.onReleased(s, nas.SMCause(cause), backOff)
	} else {
		e.dropBearers(nas.EBISet(0).With(ebi), "")
	}
}

// onDisconnectReject is 6.5.2.4. An attached UE has to keep one connection.
func (e *Entity) onDisconnectReject(s *session, cause nas.ESMCause) {
	if cause != nas.ESMLastPDNDisconnectionNotAllowed || s.context.Emergency {
		e.remove(s, "released locally after "+e.causeText(nas.SMCause(cause)))
		return
	}
	e.finish(s)
	s.state, e.LastFailure = active, e.rejection(nas.SMCause(cause), "; AT+CGATT=0 ends it")
	e.answer(&s.context.deactivating, e.LastFailure)
}

// onESMStatus is 6.7.
func (e *Entity) onESMStatus(s *session, m *nas.ESMStatus) {
	aborts := m.Cause == nas.ESMInvalidPTIValue || m.Cause == nas.ESMMessageTypeNonExistent || m.Cause == nas.ESMInvalidEBI
	switch {
	case s == nil || !aborts:
	case s.accepted():
		e.remove(s, "released locally after "+e.causeText(nas.SMCause(m.Cause)))
	default:
		e.failed(s, e.rejection(nas.SMCause(m.Cause), ""))
	}
	if m.Cause == nas.ESMInvalidEBI {
		e.dropBearers(nas.EBISet(0).With(m.EBI), "the network no longer has it")
	}
}
