package nas5gmm

import (
	"bytes"
	"errors"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/security/eapaka"
	"github.com/ueemu/ueemu/trace"
)

// maxAuthenticationFailures in a row show that the network is not genuine (5.4.1.3.7).
const maxAuthenticationFailures = 3

// partialContext is a key that authentication has made, and that no command has yet taken into use.
type partialContext struct {
	ksi  uint8
	kamf security.Key
}

type authentication struct {
	partial *partialContext
	// lastRAND and lastRES answer a repeated challenge, which the USIM would take for a replay.
	lastRAND, lastRES []byte
	eap               eapaka.Peer
	eapABBA           []byte
	failures          int
	// refusal is why the UE last refused a challenge on this connection.
	refusal      error
	t3516, t3520 *loop.Timer
}

func (m *Entity) useCardForEAP() {
	m.eap = eapaka.Peer{IMSI: m.card.IMSI(), Authenticate: m.card.Authenticate, SUCI: func() (string, error) {
		suci, err := m.concealed()
		return suci.NAI(), err
	}}
}

func (m *Entity) onAuthenticationRequest(req *nas.AuthenticationRequest) nas.MMCause {
	if req.EAPMessage == nil && (req.RAND == nil || req.AUTN == nil) {
		return nas.MMConditionalIEError
	}
	if m.card == m.noCard {
		return nas.MMMessageTypeNotCompatible
	}
	if !m.t3520.Stop() {
		m.failures = 0
	}
	switch {
	case !m.s1 && m.context != nil && req.NgKSI.Value == m.ksi:
		m.refuseChallenge(&nas.AuthenticationFailure{Cause: nas.MMNgKSIAlreadyInUse}, errors.New("the network chose an ngKSI that is in use"))
	case req.EAPMessage != nil:
		m.onEAPRequest(req)
	default:
		m.on5GAKA(req)
	}
	return 0
}

// on5GAKA is 5.4.1.3.3 and 5.4.1.3.6, and in S1 mode EPS AKA, which differs in its answer and its key.
func (m *Entity) on5GAKA(req *nas.AuthenticationRequest) {
	rand, autn := security.RAND(req.RAND), security.AUTN(req.AUTN)
	if bytes.Equal(m.lastRAND, req.RAND) {
		m.acceptChallenge(&nas.AuthenticationResponse{RES: m.lastRES})
		return
	}
	if !autn.For5G() {
		m.refuseChallenge(&nas.AuthenticationFailure{Cause: nas.MMNon5GAuthenticationUnacceptable},
			errors.New("the challenge is not for 5G or EPS; set the subscriber's AMF field in the core to 8000"))
		return
	}
	result, err := m.card.Authenticate(rand, autn)
	if resync, ok := errors.AsType[*security.SynchFailureError](err); ok {
		m.refuseChallenge(&nas.AuthenticationFailure{Cause: nas.MMSynchFailure, AUTS: resync.AUTS[:]}, err)
		return
	} else if err != nil {
		m.refuseChallenge(&nas.AuthenticationFailure{Cause: nas.MMMACFailure}, err)
		return
	}
	if m.lastRAND = req.RAND; m.s1 {
		m.lastRES, m.partial = result.RES, &partialContext{req.NgKSI.Value, security.KASME(result, m.serving().PLMN, autn)}
	} else {
		snn := m.serving().ServingNetworkName()
		res := security.RESStar(result, snn, rand)
		m.lastRES = res[:]
		m.makePartial(req.NgKSI.Value, security.KAUSF(result, snn, autn), req.ABBA)
	}
	m.t3516.Start(t3516)
	m.acceptChallenge(&nas.AuthenticationResponse{RES: m.lastRES})
}

func (m *Entity) makePartial(ksi uint8, kausf security.Key, abba []byte) {
	kseaf := security.KSEAF(kausf, m.serving().ServingNetworkName())
	m.partial = &partialContext{ksi, security.KAMF(kseaf, m.card.IMSI(), abba)}
}

// onEAPRequest is 5.4.1.2.2.3 and 5.4.1.2.2.4.
func (m *Entity) onEAPRequest(req *nas.AuthenticationRequest) {
	r := m.eap.Handle(req.EAPMessage, m.serving().ServingNetworkName())
	response := &nas.AuthenticationResponse{EAPMessage: r.Response}
	switch {
	case r.Response == nil:
		m.config.Trace.Drop(trace.MM, "an EAP packet that calls for no answer: "+r.Outcome.String())
	case r.Outcome.Refused():
		m.refuseChallenge(response, r.Err)
	default:
		if r.Outcome == eapaka.Authenticated && !r.Repeat {
			m.eapABBA = req.ABBA
			m.makePartial(req.NgKSI.Value, r.KAUSF, req.ABBA)
		}
		m.acceptChallenge(response)
	}
}

// onEAPResult is 5.4.1.2.2.8 and 5.4.1.2.2.11.
func (m *Entity) onEAPResult(packet, abba []byte) {
	switch r := m.eap.Handle(packet, m.serving().ServingNetworkName()); {
	case r.Outcome == eapaka.Failed:
		m.partial = nil
	case r.Outcome == eapaka.Succeeded && m.partial != nil && abba != nil && !bytes.Equal(abba, m.eapABBA):
		m.makePartial(m.partial.ksi, r.KAUSF, abba)
	}
}

func (m *Entity) acceptChallenge(response *nas.AuthenticationResponse) {
	m.refusal = nil
	m.resumeGuard()
	m.send(response)
}

func (m *Entity) resumeGuard() {
	if d := m.guardTime(); d > 0 && !m.guard.Running() {
		m.guard.Start(d)
	}
}

// refuseChallenge is 5.4.1.3.7 c to f.
func (m *Entity) refuseChallenge(answer nas.Message, why error) {
	event := trace.AuthenticationFailed{Reason: why.Error()}
	if failure, ok := answer.(*nas.AuthenticationFailure); ok {
		event.Cause = uint8(failure.Cause)
	}
	m.config.Trace.Emit(event)
	m.refusal = why
	m.forgetChallenge()
	m.send(answer)
	m.guard.Stop()
	m.t3520.Start(t3520)
	if m.failures++; m.failures >= maxAuthenticationFailures {
		m.networkFailedAuthentication()
	}
}

// networkFailedAuthentication is 5.4.1.3.7 g. An emergency goes on under the present keys, and nothing else does.
func (m *Entity) networkFailedAuthentication() {
	m.t3520.Stop()
	if m.sm.Emergency() != 0 {
		m.forEmergency = m.attached
		m.sm.ReleaseAllButEmergency()
		m.resumeGuard()
		return
	}
	f := &modem.Failure{Kind: modem.Authentication, Text: "the network failed authentication: " + m.refusal.Error()}
	m.abortProcedure(f)
	m.releaseLocally(true)
}

// onAuthenticationReject is 5.4.1.3.5.
func (m *Entity) onAuthenticationReject(protected bool) {
	why := "the network rejected the UE's answer. K or OPc differs from the core's, or the core names another network than " + m.serving().String()
	if m.refusal != nil {
		why = "the network rejected the UE, after the UE had refused its challenge: " + m.refusal.Error()
	} else {
		m.config.Trace.Emit(trace.AuthenticationFailed{Reason: why})
	}
	f := &modem.Failure{Kind: modem.Authentication, Text: why}
	if m.state == registeredInitiated {
		m.config.Trace.Emit(trace.RegistrationFailed{Reason: "authentication was rejected"})
	}
	m.invalidate(m.lastTAI, protected)
	m.becomeDeregistered("authentication was rejected")
	m.rejectCause, m.sm.LastFailure = nas.MMIllegalUE, f
	m.refuseWaiting(f)
	m.awaitRelease()
}

func (m *Entity) forgetChallenge() {
	m.lastRAND, m.lastRES = nil, nil
	m.t3516.Stop()
}

func (m *Entity) endAuthentication() {
	m.forgetChallenge()
	m.t3520.Stop()
	m.eap.Reset()
	m.refusal = nil
}
