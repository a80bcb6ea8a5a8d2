package eapaka

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/eap"
	"github.com/ueemu/ueemu/security"
)

// maxIdentityRounds is the limit of RFC 4187 4.1.5.
const maxIdentityRounds = 3

// reply is an EAP-AKA' response before it is encoded.
type reply struct {
	outcome Outcome
	message eap.AKA
	kAut    []byte // set if the response carries AT_MAC
	err     error
}

func clientError(err error) reply {
	return reply{ClientError, eap.AKA{Subtype: eap.AKAClientError, ClientError: new(eap.UnableToProcess)}, nil, err}
}

func reject(outcome Outcome, err error) reply {
	return reply{outcome, eap.AKA{Subtype: eap.AKAAuthenticationReject}, nil, err}
}

func (p *Peer) method(in eap.Packet, packet []byte, snn string) Result {
	r := p.answer(in.Data, packet, snn)
	response, err := r.message.Marshal(eap.Response, in.ID, r.kAut)
	if err != nil {
		r = clientError(err)
		response, _ = r.message.Marshal(eap.Response, in.ID, nil) // a constant message
	}
	result := Result{Outcome: r.outcome, Response: response, Err: r.err}
	switch {
	case r.outcome == Authenticated:
		result.KAUSF = p.keys.kausf
	case r.outcome.Refused() && r.outcome != SynchFailure:
		p.Reset()
	case r.message.Subtype == eap.AKAIdentity:
		p.identityPackets = slices.Concat(p.identityPackets, packet, response)
	}
	return result
}

func (p *Peer) answer(data, packet []byte, snn string) reply {
	m, err := eap.ParseAKA(data)
	if err != nil {
		return clientError(err)
	}
	switch m.Subtype {
	case eap.AKAChallenge:
		return p.challenge(m, packet, snn)
	case eap.AKAIdentity:
		return p.identity(m)
	case eap.AKANotification:
		return p.notification(m, packet)
	default:
		return clientError(fmt.Errorf("EAP-AKA' subtype %d is not a request that 5G uses", m.Subtype))
	}
}

// identity is TS 33.501 Table F.2-1.
func (p *Peer) identity(m eap.AKA) reply {
	p.keys = nil
	p.identityRounds++
	switch {
	case m.IDRequest == 0:
		return clientError(errors.New("AKA'-Identity asks for no identity"))
	case m.IDRequest == eap.PermanentID:
		return clientError(errors.New("the network asked for the permanent identity, which a 5G UE never sends"))
	case p.identityRounds > maxIdentityRounds:
		return clientError(fmt.Errorf("the network asked for an identity more than %d times", maxIdentityRounds))
	}
	suci, err := p.suci()
	if err != nil {
		return clientError(err)
	}
	return reply{outcome: Continue, message: eap.AKA{Subtype: eap.AKAIdentity, Identity: suci}}
}

// notification is RFC 4187 6.1.
func (p *Peer) notification(m eap.AKA, packet []byte) reply {
	r := reply{outcome: Continue, message: eap.AKA{Subtype: eap.AKANotification}}
	switch n := m.Notification; {
	case n == nil:
		return clientError(errors.New("AKA'-Notification lacks AT_NOTIFICATION"))
	case !n.AfterChallenge() && !n.Failed():
		return clientError(errors.New("AKA'-Notification claims success without protection"))
	case n.AfterChallenge():
		if p.keys == nil || !eap.VerifyMAC(packet, p.keys.kAut[:]) {
			return clientError(errors.New("the AT_MAC of AKA'-Notification does not verify"))
		}
		r.kAut = p.keys.kAut[:]
	}
	if m.Notification.Failed() {
		p.Reset()
		r.err = fmt.Errorf("the network gave notice of failure, code %d", *m.Notification)
	}
	return r
}

// challenge is RFC 5448 3 and RFC 4187 9.3.
func (p *Peer) challenge(m eap.AKA, packet []byte, snn string) reply {
	p.keys = nil
	if m.RAND == nil || m.AUTN == nil {
		return clientError(errors.New("AKA'-Challenge lacks AT_RAND or AT_AUTN"))
	}
	if r, agreed := p.negotiate(m.KDFs); !agreed {
		return r
	}
	autn := security.AUTN(*m.AUTN)
	switch {
	case m.KDFInput == "" || m.KDFInput != snn:
		return reject(WrongNetwork, fmt.Errorf("the challenge is for the network %.80q, and the UE is on %q", m.KDFInput, snn))
	case !autn.For5G():
		return reject(Non5G, errors.New("the AMF field's separation bit is clear: set the subscriber's AMF to 8000 in the core"))
	}

	result, err := p.Authenticate(*m.RAND, autn)
	if synch, ok := errors.AsType[*security.SynchFailureError](err); ok {
		return reply{SynchFailure, eap.AKA{Subtype: eap.AKASynchronizationFailure, AUTS: (*[14]byte)(&synch.AUTS), KDFs: m.KDFs}, nil, err}
	} else if errors.Is(err, security.ErrMACFailure) {
		return reject(MACFailure, err)
	} else if err != nil {
		return clientError(err)
	}

	ck, ik := security.CKIKPrime(result, snn, autn)
	k := security.NewEAPKeys(ck, ik, string(p.IMSI))
	if !eap.VerifyMAC(packet, k.KAut[:]) {
		return clientError(p.explainMAC(packet, ck, ik))
	}
	// AT_RESULT_IND is not echoed: NAS security protects what follows.
	response := eap.AKA{Subtype: eap.AKAChallenge, RES: result.RES}
	if m.Checkcode != nil {
		if response.Checkcode = p.checkcode(); !bytes.Equal(m.Checkcode, response.Checkcode) {
			return clientError(errors.New("AT_CHECKCODE shows that the identity exchange was altered"))
		}
	}
	p.opening, p.keys = opening{}, &keys{k.KAut, k.KAUSF()}
	return reply{Authenticated, response, k.KAut[:], nil}
}

// negotiate is RFC 5448 3.2. Unless the KDF is agreed, it returns what to send.
func (p *Peer) negotiate(offered []eap.KDF) (r reply, agreed bool) {
	switch {
	case p.kdfs != nil && !slices.Equal(offered, p.kdfs):
		return clientError(errors.New("the AT_KDF list changed in a way that the UE did not ask for")), false
	case p.kdfs != nil:
		return reply{}, true
	case !slices.Contains(offered, eap.KDFPrime):
		return reject(BadKDF, errors.New("AT_KDF does not offer key derivation function 1")), false
	case len(slices.Compact(slices.Sorted(slices.Values(offered)))) != len(offered):
		return reject(BadKDF, errors.New("AT_KDF offers a function twice")), false
	case offered[0] == eap.KDFPrime:
		p.kdfs = offered
		return reply{}, true
	}
	choice := []eap.KDF{eap.KDFPrime}
	p.kdfs = slices.Concat(choice, offered)
	return reply{outcome: Continue, message: eap.AKA{Subtype: eap.AKAChallenge, KDFs: choice}}, false
}

// checkcode is RFC 5448 3.4.3.
func (p *Peer) checkcode() []byte {
	if p.identityPackets == nil {
		return []byte{}
	}
	sum := sha256.Sum256(p.identityPackets)
	return sum[:]
}

// explainMAC tries the identity that some cores use in place of the one in TS 33.501 F.3.
func (p *Peer) explainMAC(packet []byte, ck, ik security.Key128) error {
	if k := security.NewEAPKeys(ck, ik, "imsi-"+string(p.IMSI)); eap.VerifyMAC(packet, k.KAut[:]) {
		return errors.New(`AT_MAC does not verify: the core derives its keys from the SUPI with an "imsi-" prefix; set it to use the bare IMSI`)
	}
	return errors.New("AT_MAC does not verify, though AUTN does: the core derives its keys from another identity, or the packet was altered")
}
