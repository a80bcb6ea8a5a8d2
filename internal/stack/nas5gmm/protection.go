package nas5gmm

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// protection is the state of NAS security (4.4).
type protection struct {
	context *security.NASContext // the current one, or nil
	ksi     uint8
	// mappedKSI marks a context that is derived from that of EPS. The native one, if any, waits on the card.
	mappedKSI bool
	// secure is true once the secure exchange of messages is established on this connection.
	secure bool
	// initial is the whole of the connection's initial message, and initialCount its COUNT.
	initial      []byte
	initialCount security.NASCount
	// first is true while the next message is the one that the connection was opened for.
	first bool
	// unsaved is true while the last attempt to store the state has failed.
	unsaved bool
}

func (m *Entity) ngKSI() nas.NgKSI {
	if m.context == nil {
		return nas.NgKSI{Value: nas.NoKey}
	}
	return nas.NgKSI{Value: m.ksi, Mapped: m.mappedKSI}
}

func (m *Entity) loadContext() {
	m.context, m.partial, m.mappedKSI, m.eps.algorithms = nil, nil, false, nil
	if stored, ok := m.card.SecurityContext(); ok {
		if c, err := security.NewNASContext(security.UE, stored.KAMF, stored.Ciphering, stored.Integrity); err == nil {
			c.UL, c.DL = stored.UL, stored.DL
			m.context, m.ksi = c, stored.NgKSI
		}
		if a := stored.EPSAlgorithms; a != 0 {
			m.eps.algorithms = &nas.SecurityAlgorithms{Ciphering: nas.Algorithm(a >> 4), Integrity: nas.Algorithm(a & 0xf)}
		}
	}
}

// storeContext writes the context after every message, where 4.4.2.1.3 would wait for
// de-registration. A killed process can then resume without reusing a COUNT.
func (m *Entity) storeContext() {
	if nea, nia := m.context.Algorithms(); nia != security.NIA0 && !m.mappedKSI {
		eps := cmp.Or(m.eps.algorithms, &nas.SecurityAlgorithms{})
		m.card.SetSecurityContext(usim.SecurityContext{
			NgKSI: m.ksi, KAMF: m.context.KAMF(), UL: m.context.UL, DL: m.context.DL, Ciphering: nea, Integrity: nia,
			EPSAlgorithms: uint8(eps.Ciphering<<4 | eps.Integrity),
		})
	}
}

func (m *Entity) deleteContext() {
	m.context, m.partial, m.mappedKSI = nil, nil, false
	m.card.DeleteSecurityContext()
}

// send sends a message on an established connection.
func (m *Entity) send(msg nas.Message) {
	if m.s1 {
		m.sendEPS(counterpart(msg))
		return
	}
	header := security.IntegrityProtected
	if m.secure {
		header = security.IntegrityProtectedCiphered
	}
	m.sendAs(header, msg)
}

// sendInitial sends a message that may be the first of its connection, when only its
// cleartext IEs may be seen (4.4.6). cleartext builds those around a container, which may be nil.
func (m *Entity) sendInitial(whole nas.Message, cleartext func(container []byte) nas.Message) {
	m.initial = m.encode(whole)
	if m.context != nil {
		m.initialCount = m.context.UL
	}
	if m.first = m.mode == opened; m.first {
		m.offerKey()
	}
	m.mode = connectedMode
	switch bare := cleartext(nil); {
	case m.secure:
		m.send(whole)
	case m.context == nil || len(m.encode(bare)) == len(m.initial):
		m.send(bare)
	default:
		m.transmit(security.IntegrityProtected, whole, m.initial, m.encode(cleartext(m.context.CipherContainer(m.initial))))
	}
}

// offerKey lets RRC derive KgNB from the COUNT of the next message, which is the connection's
// first or a SECURITY MODE COMPLETE (TS 33.501 6.8.1.2).
func (m *Entity) offerKey() {
	if m.context != nil {
		_, nia := m.context.Algorithms()
		m.config.RRC(rrc.KeyReq{KAMF: m.context.KAMF(), Count: m.context.UL, Capability: m.config.Capability, Unauthenticated: nia == security.NIA0})
	}
}

func (m *Entity) sendAs(header security.HeaderType, msg nas.Message) {
	plain := m.encode(msg)
	m.transmit(header, msg, plain, plain)
}

func (m *Entity) encode(msg nas.Message) []byte {
	plain, err := nas.Encode(msg)
	if err != nil {
		m.notice(fmt.Sprintf("cannot encode %v: %v", msg.Type(), err))
	}
	return plain
}

// transmit protects pdu if there is a context. readable is what the pcap shows.
func (m *Entity) transmit(header security.HeaderType, msg nas.Message, readable, pdu []byte) {
	if pdu == nil {
		return
	}
	if m.context != nil {
		var err error
		if pdu, err = m.context.Protect(header, pdu); err != nil { // 4.4.3.5
			m.forgetIdentity(usim.NotUpdated)
			m.becomeDeregistered(err.Error())
			m.releaseLocally(false)
			return
		}
		m.storeContext()
	}
	if m.save() {
		m.config.Trace.Capture(trace.NAS, true, readable)
		m.config.Trace.Emit(trace.Message{Layer: trace.MM, Uplink: true, Message: msg.Type().String()})
		m.config.RRC(rrc.DataReq{PDU: pdu, Initial: m.first})
		m.first = false
	}
}

// receive checks a message's protection (4.4.4.2, 4.4.5), and then its syntax (clause 7).
func (m *Entity) receive(pdu []byte) {
	header, plain, err := security.PeekNAS(pdu)
	switch {
	case err != nil:
	case header == security.IntegrityProtectedNewContext:
		m.onSecurityModeCommand(pdu, plain)
		return
	case header == security.Plain:
		m.receiveUnprotected(plain)
		return
	case m.context == nil:
		err = errors.New("a protected message came, and there is no security context")
	case !header.Ciphered() && m.ciphering():
		err = errors.New("a message that should be ciphered is not")
	default:
		_, plain, err = m.context.Unprotect(pdu)
	}
	if err != nil {
		m.config.Trace.Drop(trace.MM, err.Error())
		return
	}
	m.secure = true
	m.storeContext()
	msg, err := m.decode(plain)
	if bad, ok := errors.AsType[*nas.DecodeError](err); ok && bad.Protocol == nas.ProtocolMM && bad.MMCause() != 0 && bad.Type != nas.TypeMMStatus {
		m.send(&nas.MMStatus{Cause: bad.MMCause()})
	}
	if err == nil {
		m.dispatch(msg, true)
	}
}

func (m *Entity) ciphering() bool {
	nea, _ := m.context.Algorithms()
	return nea != security.NEA0
}

func (m *Entity) decode(plain []byte) (nas.Message, error) {
	m.config.Trace.Capture(trace.NAS, false, plain)
	msg, err := nas.Decode(plain)
	if err != nil {
		m.config.Trace.Drop(trace.MM, err.Error())
		return nil, err
	}
	m.config.Trace.Emit(trace.Message{Layer: trace.MM, Message: msg.Type().String()})
	return msg, nil
}

func (m *Entity) receiveUnprotected(plain []byte) {
	msg, err := m.decode(plain)
	if err != nil {
		return
	}
	if !m.secure && allowedUnprotected(msg) {
		m.dispatch(msg, false)
		return
	}
	m.config.Trace.Drop(trace.MM, msg.Type().String()+" is not integrity protected")
	// The UE may not act on it, but a core that sends it so is still naming the fault.
	if reject, ok := msg.(*nas.RegistrationReject); ok && m.state == registeredInitiated {
		m.ignoredReject = &modem.Failure{Kind: modem.MMReject, Cause: uint8(reject.Cause),
			Text: m.rejectText(reject.Cause) + ". The reject came unprotected after security had started, so the UE may not act on it"}
	}
}

// allowedUnprotected is the list of 4.4.4.2.
func allowedUnprotected(msg nas.Message) bool {
	needsProtection := func(c nas.MMCause) bool {
		return c == nas.MMNotAuthorizedForCAG || c == nas.MMPLMNNotAllowedAtUELocation
	}
	switch msg := msg.(type) {
	case *nas.IdentityRequest:
		return msg.IdentityType == nas.IdentitySUCI
	case *nas.AuthenticationRequest, *nas.AuthenticationResult, *nas.AuthenticationReject, *nas.DeregistrationAcceptUEOriginating:
		return true
	case *nas.RegistrationReject:
		return !needsProtection(msg.Cause)
	case *nas.ServiceReject:
		return !needsProtection(msg.Cause)
	}
	return false
}
