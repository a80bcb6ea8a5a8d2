// Package eapaka is the UE's side of EAP-AKA' (RFC 4187, RFC 5448) as 5G uses it
// (TS 33.501 6.1.3.1 and Annex F, TS 24.501 5.4.1.2.2).
package eapaka

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/eap"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

// Outcome is what a packet meant to the peer.
type Outcome uint8

// The outcomes.
const (
	Discarded     Outcome = iota // malformed or out of turn; there is no response
	Continue                     // an identity, notification, Nak or KDF negotiation round
	Authenticated                // the challenge is genuine; KAUSF holds until EAP-Success confirms it
	Succeeded                    // EAP-Success after a genuine challenge; there is no response
	Failed                       // EAP-Failure; there is no response
	MACFailure                   // Authentication-Reject: the USIM refused AUTN
	Non5G                        // Authentication-Reject: the AMF's separation bit is clear
	WrongNetwork                 // Authentication-Reject: AT_KDF_INPUT is not the serving network's name
	BadKDF                       // Authentication-Reject: AT_KDF offers nothing usable
	SynchFailure                 // Synchronization-Failure
	ClientError                  // Client-Error, for any other fault, a wrong AT_MAC among them
)

var outcomeNames = [...]string{
	"discarded", "continue", "authenticated", "succeeded", "failed", "MAC failure",
	"non-5G authentication", "wrong network name", "unusable KDF", "synch failure", "client error",
}

func (o Outcome) String() string {
	if int(o) < len(outcomeNames) {
		return outcomeNames[o]
	}
	return fmt.Sprintf("outcome %d", uint8(o))
}

// Refused reports whether the response refuses the request, which starts T3520
// (TS 24.501 5.4.1.2.2.4).
func (o Outcome) Refused() bool { return o >= MACFailure }

// Result is the peer's answer to one packet.
type Result struct {
	Outcome  Outcome
	Response []byte       // the EAP packet to send, if any
	KAUSF    security.Key // with Authenticated and Succeeded
	Repeat   bool         // the request was a retransmission, and this is the earlier answer
	Err      error        // why the packet was discarded or refused; the USIM's errors pass through
}

// Peer answers a server's packets. Fill in the exported fields, and keep it across
// conversations. It belongs to one goroutine.
type Peer struct {
	// IMSI is the identity for key derivation. It is never sent.
	IMSI ident.IMSI
	// SUCI returns the identity to send when asked, in NAI form (TS 33.501 F.2).
	SUCI func() (string, error)
	// Authenticate runs the USIM's AUTHENTICATE. It refuses with an error that is
	// security.ErrMACFailure or a *security.SynchFailureError.
	Authenticate func(security.RAND, security.AUTN) (security.AKAResult, error)

	conversation
}

type conversation struct {
	opening
	keys *keys // from a genuine challenge

	lastRequest []byte
	lastNetwork string
	lastResult  Result
}

// opening is what the rounds before a genuine challenge leave for it to check.
type opening struct {
	identityPackets []byte // for AT_CHECKCODE
	identityRounds  int
	kdfs            []eap.KDF // the list that the next challenge must carry
}

type keys struct{ kAut, kausf security.Key }

// Reset forgets the conversation. Call it when the procedure is aborted.
func (p *Peer) Reset() { p.conversation = conversation{} }

// Handle takes one EAP packet from the network whose serving network name is snn.
func (p *Peer) Handle(packet []byte, snn string) Result {
	in, err := eap.Parse(packet)
	switch {
	case err != nil:
		return Result{Err: err}
	case in.Code == eap.Response:
		return Result{Err: errors.New("the network sent an EAP response")}
	case in.Code == eap.Failure:
		p.Reset()
		return Result{Outcome: Failed}
	case in.Code == eap.Success && p.keys == nil: // RFC 4187 6.3.4
		return Result{Err: errors.New("EAP-Success came before the network had proved itself")}
	case in.Code == eap.Success:
		defer p.Reset()
		return Result{Outcome: Succeeded, KAUSF: p.keys.kausf}
	}

	const typedHeaderLen = 5
	packet = packet[:typedHeaderLen+len(in.Data)]
	// A retransmission must not reach the USIM, which would find its SQN stale (RFC 3748 4.1).
	repeat := snn == p.lastNetwork && bytes.Equal(packet, p.lastRequest)
	if !repeat {
		result := p.request(in, packet, snn)
		p.lastRequest, p.lastNetwork, p.lastResult = slices.Clone(packet), snn, result
	}
	result := p.lastResult
	result.Response, result.Repeat = slices.Clone(result.Response), repeat
	return result
}

func (p *Peer) request(in eap.Packet, packet []byte, snn string) Result {
	out := eap.Packet{Code: eap.Response, ID: in.ID, Type: in.Type}
	switch in.Type {
	case eap.TypeAKAPrime:
		return p.method(in, packet, snn)
	case eap.TypeIdentity:
		suci, err := p.suci()
		if err != nil {
			return Result{Err: err}
		}
		p.Reset()
		out.Data = []byte(suci)
	case eap.TypeNotification:
	case eap.TypeNak:
		return Result{Err: errors.New("the network sent a Nak as a request")}
	case eap.TypeExpanded: // the expanded Nak of RFC 3748 5.3.2
		out.Data = []byte{0, 0, 0, 0, 0, 0, byte(eap.TypeNak), byte(eap.TypeExpanded), 0, 0, 0, 0, 0, 0, byte(eap.TypeAKAPrime)}
	default:
		out.Type, out.Data = eap.TypeNak, []byte{byte(eap.TypeAKAPrime)}
	}
	response, err := out.Marshal()
	if err != nil {
		return Result{Err: err}
	}
	return Result{Outcome: Continue, Response: response}
}

func (p *Peer) suci() (string, error) {
	if p.SUCI == nil {
		return "", errors.New("the network asked for an identity, and the peer has no SUCI")
	}
	return p.SUCI()
}
