package nas5gmm

// Clause numbers here are those of TS 24.301.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

func (m *Entity) encodeEPS(msg nas.EPSMessage) []byte {
	plain, err := nas.EncodeEPS(msg)
	if err != nil {
		m.notice(fmt.Sprintf("cannot encode %v: %v", msg.EPSType(), err))
	}
	return plain
}

// counterpart is the EMM message in the place of a 5GMM one, for the procedures that are the same in both.
func counterpart(msg nas.Message) nas.EPSMessage {
	switch msg := msg.(type) {
	case *nas.AuthenticationResponse:
		return &nas.EPSAuthenticationResponse{RES: msg.RES}
	case *nas.AuthenticationFailure:
		return &nas.EPSAuthenticationFailure{Cause: nas.EMMCause(msg.Cause), AUTS: msg.AUTS}
	case *nas.DeregistrationAcceptUETerminated:
		return &nas.DetachAccept{}
	}
	return nil
}

// sendEPS sends a message on an established connection. It sends nothing for nil.
func (m *Entity) sendEPS(msg nas.EPSMessage) {
	header := security.IntegrityProtected
	if m.secure {
		header = security.IntegrityProtectedCiphered
	}
	if msg != nil {
		m.sendEPSAs(header, msg, m.encodeEPS(msg))
	}
}

func (m *Entity) sendEPSAs(header security.HeaderType, msg nas.EPSMessage, plain []byte) {
	pdu, err := plain, error(nil)
	if m.eps.context != nil && plain != nil {
		pdu, err = m.eps.context.Protect(header, plain)
	}
	m.transmitEPS(msg, plain, pdu, err)
}

// transmitEPS takes a nil msg for the SERVICE REQUEST.
func (m *Entity) transmitEPS(msg nas.EPSMessage, plain, pdu []byte, err error) {
	if err != nil { // 4.4.3.5
		m.forgetIdentity(usim.NotUpdated)
		m.becomeDeregistered(err.Error())
		m.releaseLocally(false)
		return
	}
	if pdu == nil || !m.save() {
		return
	}
	protocol, event := trace.EPSProtected, trace.Message{Layer: trace.EMM, Uplink: true, Message: "Service request"}
	if msg != nil {
		protocol, event.Message = trace.EPSNAS, msg.EPSType().String()
	}
	if _, ok := msg.(nas.ESMMessage); ok {
		event.Layer = trace.ESM
	}
	m.config.Trace.Capture(protocol, true, plain)
	m.config.Trace.Emit(event)
	m.config.RRC(rrc.DataReq{PDU: pdu, Initial: m.first})
	m.first = false
}

// from5GS reports whether the next initial message is to be protected with the 5G context (5.5.1.2.2, 5.5.3.2.2).
func (m *Entity) from5GS() bool {
	return !m.fromEPS() && !m.location.GUTI.IsZero() && m.context != nil && !m.secure
}

// eKSI names the context that protects the next initial message.
func (m *Entity) eKSI() nas.NgKSI {
	switch {
	case m.from5GS():
		return nas.NgKSI{Value: m.ksi, Mapped: true}
	case m.eps.context == nil:
		return nas.NgKSI{Value: nas.NoKey}
	}
	return m.eps.ksi
}

// sendInitialEPS sends a message that may be the first of its connection. After a move from 5GS,
// the context that protects it is mapped to EPS at once (TS 33.501 8.5.2).
func (m *Entity) sendInitialEPS(msg nas.EPSMessage) {
	m.initial, m.first, m.mode = m.encodeEPS(msg), m.mode == opened, connectedMode
	if !m.from5GS() || m.initial == nil {
		if m.first && m.eps.context != nil {
			m.offerEPSKey(m.eps.context.UL)
		}
		m.sendEPS(msg)
		return
	}
	ksi, chosen := m.eKSI(), *cmp.Or(m.eps.algorithms, new(algorithmsOf(m.context)))
	pdu, err := m.context.ProtectForEPS(m.initial)
	m.storeContext()
	if err == nil {
		m.eps.ksi = ksi
		m.eps.context, err = m.context.MapToEPS(security.NEA(chosen.Ciphering), security.NIA(chosen.Integrity))
	}
	if err == nil {
		m.offerEPSKey(m.eps.context.LastUL())
	}
	m.transmitEPS(msg, m.initial, pdu, err)
}

// offerEPSKey lets RRC derive KeNB from a COUNT (TS 33.401 7.2.5.2, 7.2.6.2).
func (m *Entity) offerEPSKey(count security.NASCount) {
	c := m.eps.context
	m.config.RRC(rrc.KeyReq{KAMF: c.KAMF(), Count: count, Capability: m.config.Capability, Unauthenticated: isNull(c)})
}

// receiveEPS checks a message's protection (4.4.4.2, 4.4.5), and then its syntax (clause 7).
func (m *Entity) receiveEPS(pdu []byte) {
	header, plain, err := security.PeekEPS(pdu)
	switch c := m.eps.context; {
	case err != nil:
	case header == security.IntegrityProtectedNewContext:
		m.onEPSSecurityMode(pdu, plain)
		return
	case header == security.Plain:
		if msg, _ := m.decodeEPS(plain); msg != nil && !m.secure && allowedUnprotectedInEPS(msg) {
			m.dispatchEPS(msg, false)
		} else if msg != nil {
			m.config.Trace.Drop(trace.EMM, msg.EPSType().String()+" is not integrity protected")
		}
		return
	case c == nil:
		err = errors.New("a protected message came, and there is no security context")
	case !header.Ciphered() && algorithmsOf(c).Ciphering != 0:
		err = errors.New("a message that should be ciphered is not")
	default:
		_, plain, err = c.Unprotect(pdu)
	}
	if err != nil {
		m.config.Trace.Drop(trace.EMM, err.Error())
		return
	}
	if m.secure = true; nas.Protocol(plain[0]&0xf) == nas.ProtocolESM {
		m.config.Trace.Capture(trace.EPSNAS, false, plain)
		m.onESM(plain)
		return
	}
	msg, err := m.decodeEPS(plain)
	if bad, ok := errors.AsType[*nas.DecodeError](err); ok && bad.MMCause() != 0 && bad.EPSType != nas.TypeEMMStatus {
		m.sendEPS(&nas.EMMStatus{Cause: nas.EMMCause(bad.MMCause())})
	} else if err == nil {
		m.dispatchEPS(msg, true)
	}
}

func (m *Entity) decodeEPS(plain []byte) (nas.EPSMessage, error) {
	m.config.Trace.Capture(trace.EPSNAS, false, plain)
	msg, err := nas.DecodeEPS(plain, false)
	if err != nil {
		m.config.Trace.Drop(trace.EMM, err.Error())
		return nil, err
	}
	m.config.Trace.Emit(trace.Message{Layer: trace.EMM, Message: msg.EPSType().String()})
	return msg, nil
}

// allowedUnprotectedInEPS is the list of 4.4.4.2.
func allowedUnprotectedInEPS(msg nas.EPSMessage) bool {
	allowed := func(c nas.EMMCause) bool {
		return c != nas.EMMNotAuthorizedForCSG && c != nas.EMMPLMNNotAllowedAtUELocation
	}
	switch msg := msg.(type) {
	case *nas.EPSIdentityRequest:
		return msg.IdentityType == nas.EPSIdentityIMSI
	case *nas.EPSAuthenticationRequest, *nas.EPSAuthenticationReject, *nas.DetachAccept:
		return true
	case *nas.AttachReject:
		return allowed(msg.Cause)
	case *nas.TAUReject:
		return allowed(msg.Cause)
	case *nas.EPSServiceReject:
		return allowed(msg.Cause)
	}
	return false
}

// onEPSSecurityMode is 5.4.3.3. plain is the message inside pdu, not yet verified.
func (m *Entity) onEPSSecurityMode(pdu, plain []byte) {
	msg, _ := m.decodeEPS(plain)
	cmd, ok := msg.(*nas.EPSSecurityModeCommand)
	if !ok || m.switchingOff {
		m.config.Trace.Drop(trace.EMM, "only a security mode command may name a new context")
		return
	}
	next, err := m.epsContextFor(cmd)
	if err == nil {
		_, _, err = next.Unprotect(pdu)
	}
	cause := nas.EMMSecurityModeRejected
	if err == nil && !m.replaysCapability(cmd) {
		cause, err = nas.EMMUESecurityCapabilitiesMismatch, errors.New("it does not replay the UE's security capability")
	}
	if err != nil { // 5.4.3.5
		m.notice("rejected the security mode command: " + err.Error())
		m.sendEPS(&nas.EPSSecurityModeReject{Cause: cause})
		return
	}
	m.eps.context, m.eps.ksi, m.partial, m.secure = next, cmd.KSI, nil, true
	m.forgetChallenge()
	if m.state == registered {
		m.t3540.Stop()
	}
	eea, eia := next.Algorithms()
	m.config.Trace.Emit(trace.InEPS(trace.EMM, eea, eia))

	complete := &nas.EPSSecurityModeComplete{}
	if cmd.IMEISVRequest != nil && *cmd.IMEISVRequest {
		complete.IMEISV = &nas.EPSIdentity{IMEISV: m.config.IMEISV}
	}
	if m.state == registeredInitiated && cmd.HashMME != nil && !bytes.Equal(cmd.HashMME, security.HashMME(m.initial)) {
		complete.ReplayedNASMessageContainer = m.initial
	}
	m.offerEPSKey(next.UL)
	m.sendEPSAs(security.IntegrityProtectedCipheredNewContext, complete, m.encodeEPS(complete))
}

// replaysCapability leaves the network free to leave out the octets for UTRAN and GERAN, which are zero.
func (m *Entity) replaysCapability(cmd *nas.EPSSecurityModeCommand) bool {
	return bytes.Equal(bytes.TrimRight(cmd.ReplayedCapability, "\x00"), bytes.TrimRight(m.networkCapability(), "\x00")[:2]) &&
		(cmd.ReplayedAdditionalCapability == nil || bytes.Equal(cmd.ReplayedAdditionalCapability, m.additionalCapability()))
}

// additionalCapability is the algorithms of 5GS, for a UE that has N1 mode (9.9.3.53).
func (m *Entity) additionalCapability() nas.Octets {
	if !m.eps.n1Capable {
		return nil
	}
	return nas.Octets{byte(m.config.Capability.EA()), 0, byte(m.config.Capability.IA()), 0}
}

func (m *Entity) epsContextFor(cmd *nas.EPSSecurityModeCommand) (*security.NASContext, error) {
	eea, eia, err := m.checkAlgorithms(cmd.Algorithms)
	switch {
	case err != nil:
		return nil, err
	case cmd.Algorithms == (nas.SecurityAlgorithms{}) && cmd.KSI.Value == 0:
		var kasme security.Key // an unauthenticated emergency: any key serves
		m.config.Random.Fill(kasme[:])
		return security.NewEPSContext(security.UE, kasme, eea, eia)
	case m.partial != nil && cmd.KSI == nas.NgKSI{Value: m.partial.ksi}:
		return security.NewEPSContext(security.UE, m.partial.kamf, eea, eia)
	case m.eps.context != nil && cmd.KSI == m.eps.ksi:
		return m.eps.context.WithAlgorithms(eea, eia)
	}
	return nil, fmt.Errorf("the UE has no key with eKSI %d", cmd.KSI.Value)
}
