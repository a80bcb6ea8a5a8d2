package nas5gsm

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// Uplink is a 5GSM message that waits for 5GMM to carry it (5.4.5.2.2).
type Uplink struct {
	Message        nas.SMMessage
	Emergency, IMS bool
	// Establishment marks a request for a new session, which is an access attempt even in
	// connected mode (4.5.1). It alone has a DNN and a slice.
	Establishment bool
	DNN           *ident.DNN
	Slice         *ident.SNSSAI

	session *session // nil for an answer to the network
}

// Awaited reports whether a user waits for the outcome of u.
func (u *Uplink) Awaited() bool {
	return u.session != nil && len(u.session.context.activating)+len(u.session.context.deactivating) > 0
}

// maxOutbox bounds the answers that a network can make the UE hold.
const maxOutbox = 64

// Outbox is what waits to be sent, oldest first.
func (e *Entity) Outbox() []*Uplink { return slices.Clone(e.outbox) }

func (e *Entity) dequeue(u *Uplink) {
	e.outbox = slices.DeleteFunc(e.outbox, func(other *Uplink) bool { return other == u })
}

func (e *Entity) reply(to nas.SMHeader, m nas.SMMessage) {
	if len(e.outbox) >= maxOutbox {
		e.config.Trace.Drop(trace.SM, "too many answers are waiting")
		return
	}
	*m.Header() = to
	e.outbox = append(e.outbox, &Uplink{Message: m, Emergency: e.Emergency().Has(to.PSI)})
}

// Take removes u from the outbox as sent, and returns its octets.
func (e *Entity) Take(u *Uplink) ([]byte, error) {
	e.dequeue(u)
	if s := u.session; s != nil {
		s.transmissions++
		s.guard.Start(guardTime)
		if s.state == unsent {
			s.state = activePending
		}
	}
	e.config.Trace.Emit(trace.Message{Layer: trace.SM, Uplink: true, Message: u.Message.Type().String()})
	return nas.Encode(u.Message)
}

// Defer says that u cannot be sent for now. Whoever waits for it is answered: an activation
// fails, and a release is done locally. It stays in the outbox only if its session is kept.
func (e *Entity) Defer(u *Uplink, why *modem.Failure) {
	switch s := u.session; {
	case !u.Awaited():
	case s.accepted():
		e.remove(s, "released locally: "+why.Text)
	case s.context.keep:
		e.LastFailure = why
		e.answer(&s.context.activating, why)
	default:
		e.failed(s, why)
	}
}

// Refuse says that the establishment u would be in vain.
func (e *Entity) Refuse(u *Uplink, why *modem.Failure) { e.failed(u.session, why) }

// NotForwarded handles a message that the AMF has sent back with a cause (5.4.5.3.3 g).
func (e *Entity) NotForwarded(psi ident.PSI, cause nas.MMCause, backOff *nas.GPRSTimer3) {
	if psi > ident.MaxPSI || e.sessions[psi] == nil || e.sessions[psi].transmissions == 0 {
		e.config.Trace.Drop(trace.SM, "a returned message belongs to no procedure")
		return
	}
	s := e.sessions[psi]
	text := fmt.Sprintf("5GMM cause #%d (%v)", cause, cause)
	if s.accepted() {
		e.remove(s, "released locally after "+text)
		return
	}
	switch cause {
	case nas.MMCongestion:
		e.backOff(t3396, s.context, backOff)
	case nas.MMInsufficientResourcesForSliceAndDNN:
		e.backOff(t3584, s.context, backOff)
	case nas.MMInsufficientResourcesForSlice:
		e.backOff(t3585, s.context, backOff)
	case nas.MMMaxPDUSessionsReached:
		e.maxSessions = len(e.Established().List()) // 6.4.1.5
	case nas.MMDNNNotSupportedInSlice:
		e.backOff(sliceAndDNNBackOff, s.context, backOff)
		text += checkSubscription(s.context)
	case nas.MMPayloadNotForwarded:
		text += ", so the AMF found no SMF for it" + checkSubscription(s.context)
	}
	e.failed(s, &modem.Failure{Kind: modem.MMReject, Cause: uint8(cause), Text: text})
}

// RefusedByStatus takes a 5GMM STATUS for the answer that NotForwarded handles, as Open5GS
// means it. A status names no session, so it counts only while a single establishment waits.
func (e *Entity) RefusedByStatus(cause nas.MMCause) bool {
	waiting := e.psis(func(s *session) bool { return s.state == activePending }).List()
	refused := len(waiting) == 1 && (cause == nas.MMDNNNotSupportedInSlice || cause == nas.MMPayloadNotForwarded)
	if refused {
		e.NotForwarded(waiting[0], cause, nil)
	}
	return refused
}

// Receive handles a 5GSM message from the network, with the checks of clause 7.
func (e *Entity) Receive(pdu []byte) {
	decoded, err := nas.Decode(pdu)
	if bad, ok := errors.AsType[*nas.DecodeError](err); ok {
		e.onUndecodable(bad)
		return
	}
	m, ok := decoded.(nas.SMMessage)
	if !ok || !usable(*m.Header()) {
		e.config.Trace.Drop(trace.SM, "not a 5GSM message with a usable PSI and PTI")
		return
	}
	e.config.Trace.Emit(trace.Message{Layer: trace.SM, Message: m.Type().String()})
	if cause := e.dispatch(e.sessions[m.Header().PSI], m); cause != 0 {
		e.config.Trace.Drop(trace.SM, fmt.Sprintf("%v: %v", m.Type(), cause))
		e.reply(*m.Header(), &nas.SMStatus{Cause: cause})
	}
}

func usable(h nas.SMHeader) bool {
	return h.PSI >= 1 && h.PSI <= ident.MaxPSI && h.PTI != nas.ReservedPTI
}

// dispatch returns the cause of the 5GSM STATUS that answers m, if one must.
func (e *Entity) dispatch(s *session, m nas.SMMessage) nas.SMCause {
	if status, ok := m.(*nas.SMStatus); ok {
		e.onStatus(s, status)
		return 0
	}
	if s == nil || s.state == unsent {
		return nas.SMInvalidPDUSessionIdentity
	}
	pti := m.Header().PTI
	switch m := m.(type) {
	case *nas.PDUSessionEstablishmentAccept:
		return answerTo(s, activePending, pti, func() { e.onEstablishmentAccept(s, m) })
	case *nas.PDUSessionEstablishmentReject:
		return answerTo(s, activePending, pti, func() { e.onEstablishmentReject(s, m) })
	case *nas.PDUSessionReleaseReject:
		return answerTo(s, inactivePending, pti, func() { e.remove(s, "released locally after "+e.causeText(m.Cause)) })
	case *nas.PDUSessionReleaseCommand:
		return e.onReleaseCommand(s, m)
	case *nas.PDUSessionModificationCommand:
		return e.onModificationCommand(s, m)
	case *nas.PDUSessionModificationReject:
		return answerTo(s, unsent, pti, nil) // this UE never asks for a modification
	}
	return nas.SMMessageTypeNonExistent
}

// answerTo runs handle if a message answers the procedure under way (7.3.1).
func answerTo(s *session, in state, pti nas.PTI, handle func()) nas.SMCause {
	switch {
	case pti == nas.NoPTI:
	case !s.awaits(pti):
		return nas.SMPTIMismatch
	case s.state != in:
		return nas.SMMessageTypeNotCompatible
	default:
		handle()
	}
	return 0
}

// onUndecodable is 7.4 and 7.5.3.
func (e *Entity) onUndecodable(bad *nas.DecodeError) {
	e.config.Trace.Drop(trace.SM, bad.Error())
	header, cause := nas.SMHeader{PSI: bad.PSI, PTI: bad.PTI}, bad.SMCause()
	if cause == 0 || bad.Protocol != nas.ProtocolSM || !usable(header) || bad.Type == nas.TypeSMStatus {
		return
	}
	switch s := e.sessions[bad.PSI]; {
	case s != nil && s.state == activePending && s.awaits(bad.PTI) && bad.Type == nas.TypePDUSessionEstablishmentAccept:
		e.refuseAccept(s, cause, bad.Error())
	case s != nil && s.accepted() && bad.Type == nas.TypePDUSessionReleaseCommand:
		e.reply(header, &nas.PDUSessionReleaseComplete{Cause: &cause})
		e.remove(s, "released by the network")
	default:
		e.reply(header, &nas.SMStatus{Cause: cause})
	}
}

// onStatus is 6.5.2.
func (e *Entity) onStatus(s *session, m *nas.SMStatus) {
	if s == nil || s.state == unsent {
		return
	}
	aborts := s.awaits(m.PTI) && slices.Contains([]nas.SMCause{
		nas.SMPTIMismatch, nas.SMInvalidPTIValue, nas.SMInvalidMandatoryInformation, nas.SMMessageTypeNonExistent,
	}, m.Cause)
	switch {
	case !aborts && m.Cause != nas.SMInvalidPDUSessionIdentity:
	case s.accepted():
		e.remove(s, "released locally after "+e.causeText(m.Cause))
	default:
		e.failed(s, e.rejection(m.Cause, ""))
	}
}

// causeText reads c as an ESM cause in S1 mode. Those that the UE acts on have the same numbers in both.
func (e *Entity) causeText(c nas.SMCause) string {
	if e.s1 {
		return fmt.Sprintf("ESM cause #%d (%v)", c, nas.ESMCause(c))
	}
	return fmt.Sprintf("5GSM cause #%d (%v)", c, c)
}

func (e *Entity) rejection(c nas.SMCause, advice string) *modem.Failure {
	return &modem.Failure{Kind: modem.SMReject, Cause: uint8(c), Text: e.causeText(c) + advice}
}

// A session that is kept is tried again after firstRetry, and then ever more slowly.
const (
	firstRetry = 10 * time.Second
	lastRetry  = 12 * time.Minute
)

func (c *pdpContext) startRetry() time.Duration {
	wait := min(firstRetry<<min(c.failures, 8), lastRetry)
	c.failures++
	c.retry.Start(wait)
	return wait
}
