package core

// The core is the MME and the gateways of EPS too. It keeps one context for a UE in both systems,
// which is what N26 achieves. Clause numbers in the files mme*.go are those of TS 24.301.

import (
	"bytes"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/security"
)

// mmeRegion is the high octet of the MME's group, which tells its GUTIs from those mapped from the AMF's.
const mmeRegion = 0x80

// EPSServiceRequest stands for the SERVICE REQUEST before a script, as it is no message of package nas.
type EPSServiceRequest struct{ nas.Extras }

// EPSType returns zero, as it has none.
func (*EPSServiceRequest) EPSType() nas.EPSMessageType { return 0 }

// inEPS is the part of a UE's context that only EPS has.
type inEPS struct {
	context    *security.NASContext
	ksi        nas.NgKSI
	capability nas.UENetworkCapability
	// attach is the request under way, with its octets and the connection that it asks for.
	attach  *nas.AttachRequest
	initial []byte
	pdn     *nas.PDNConnectivityRequest
}

// ConnectEPS is Connect for an eNB. tmsi is the M-TMSI by which the UE asked for the connection, or zero.
func (c *Core) ConnectEPS(conn Connection, tmsi uint32, pdu []byte) *UE {
	var msg nas.EPSMessage = &EPSServiceRequest{}
	var plain []byte
	var guti ident.EPSGUTI
	if !nas.IsEPSServiceRequest(pdu) {
		var err error
		if _, plain, err = security.PeekEPS(pdu); err == nil {
			msg, err = nas.DecodeEPS(plain, true)
		}
		if err != nil {
			conn.Release()
			return nil
		}
		guti = gutiOf(msg)
		tmsi = guti.TMSI
	}
	u := c.byTMSI[tmsi]
	if u == nil || !u.verifyEPS(pdu, guti.In5GS().AMFRegion == amfRegion) {
		u = c.newUE()
	} else {
		u.Release()
		u.secure, u.keyCount = true, u.eps.context.LastUL()
		if tmsi == u.oldGUTI.TMSI { // the new one never arrived
			u.guti, u.oldGUTI = u.oldGUTI, u.guti
		}
	}
	u.conn, u.s1, u.eps.initial = conn, true, plain
	u.paging.Stop()
	u.handleEPS(msg)
	return u
}

func gutiOf(msg nas.EPSMessage) ident.EPSGUTI {
	switch msg := msg.(type) {
	case *nas.AttachRequest:
		return msg.Identity.GUTI
	case *nas.TAURequest:
		return msg.OldGUTI.GUTI
	case *nas.DetachRequestUEOriginating:
		return msg.Identity.GUTI
	}
	return ident.EPSGUTI{}
}

// verifyEPS checks an initial message. One from 5GS is checked with that context, which is then
// mapped, with the algorithms that it has itself (TS 33.501 8.5.2).
func (u *UE) verifyEPS(pdu []byte, from5GS bool) bool {
	switch {
	case from5GS:
		if u.context == nil || u.context.VerifyFromEPS(pdu) != nil {
			return false
		}
		u.eps.context, _ = u.context.MapToEPS(u.context.Algorithms()) // they are known
		u.eps.ksi = nas.NgKSI{Value: u.ksi, Mapped: true}
		return true
	case u.eps.context == nil:
		return false
	case nas.IsEPSServiceRequest(pdu):
		return u.eps.context.VerifyServiceRequest(pdu) == nil
	}
	_, _, err := u.eps.context.Unprotect(pdu)
	return err == nil
}

// fromEPS takes a REGISTRATION REQUEST that no 5G context proves, if the EPS message in it holds.
// It gives the UE a mapped context (TS 24.501 4.4.2.5, TS 33.501 8.6.2).
func (u *UE) fromEPS(conn Connection, msg nas.Message) bool {
	req, ok := msg.(*nas.RegistrationRequest)
	if !ok || u == nil || u.imsi == "" || !u.verifyEPS(req.EPSNASMessageContainer, false) {
		return false
	}
	u.Release()
	u.conn, u.s1, u.request, u.capability = conn, false, req, req.UESecurityCapability
	u.paging.Stop()
	if u.scripted(req) {
		return true
	}
	if nea, nia, ok := u.chooseAlgorithms(u.capability.EA(), u.capability.IA()); ok {
		kamf := security.MappedKAMF(u.eps.context.KAMF(), u.eps.context.LastUL())
		u.commandSecurity(kamf, nas.NgKSI{Value: u.eps.ksi.Value, Mapped: true}, nea, nia, nil)
	} else {
		u.rejectRegistration(nas.MMUESecurityCapabilitiesMismatch)
	}
	return true
}

// receiveEPS is Receive in S1 mode, with the list of 4.4.4.3.
func (u *UE) receiveEPS(pdu []byte) {
	header, plain, err := security.PeekEPS(pdu)
	verified := false
	if err == nil && header != security.Plain && u.eps.context != nil {
		if _, deciphered, err := u.eps.context.Unprotect(pdu); err == nil {
			plain, verified = deciphered, true
		}
	}
	msg, err := nas.DecodeEPS(plain, true)
	switch msg.(type) {
	case *nas.EPSIdentityResponse, *nas.EPSAuthenticationResponse, *nas.EPSAuthenticationFailure, *nas.EPSSecurityModeReject, *nas.DetachRequestUEOriginating:
		verified = verified || !u.secure
	}
	if err == nil && verified {
		u.handleEPS(msg)
	}
}

func (u *UE) scriptedEPS(msg nas.EPSMessage) bool {
	return u.core.Script.UplinkEPS != nil && u.core.Script.UplinkEPS(u, msg)
}

func (u *UE) handleEPS(msg nas.EPSMessage) {
	if u.scriptedEPS(msg) {
		return
	}
	switch msg := msg.(type) {
	case *nas.AttachRequest:
		u.onAttachRequest(msg)
	case *nas.TAURequest:
		u.onTAURequest(msg)
	case *EPSServiceRequest:
		u.onEPSServiceRequest()
	case *nas.EPSIdentityResponse:
		u.identifyEPS(msg.Identity)
	case *nas.EPSAuthenticationResponse:
		u.onEPSAuthenticationResponse(msg)
	case *nas.EPSAuthenticationFailure:
		u.onAuthenticationFailure(&nas.AuthenticationFailure{Cause: nas.MMCause(msg.Cause), AUTS: msg.AUTS})
	case *nas.EPSSecurityModeComplete:
		if u.request != nil && !u.secure {
			u.secure, u.keyCount = true, u.eps.context.LastUL()
			u.continueAttach()
		}
	case *nas.AttachComplete, *nas.TAUComplete:
		u.onEPSRegistrationComplete()
	case *nas.DetachRequestUEOriginating: // 5.5.2.2.2
		if u.deregister(); !msg.DetachType.SwitchOff {
			u.SendEPS(&nas.DetachAccept{})
		}
		u.Release()
	case *nas.EPSSecurityModeReject, *nas.DetachAccept:
		u.Release()
	case nas.ESMMessage:
		u.onESM(msg)
	}
}

// encodeEPS lets the script have its say.
func (u *UE) encodeEPS(msg nas.EPSMessage) []byte {
	if u.core.Script.DownlinkEPS != nil {
		u.core.Script.DownlinkEPS(u, msg)
	}
	plain, err := nas.EncodeEPS(msg)
	if err != nil {
		u.logf("cannot encode %v: %v", msg.EPSType(), err)
	}
	return plain
}

// SendEPS sends an EMM or ESM message, protected if the connection is secure.
func (u *UE) SendEPS(msg nas.EPSMessage) { u.SendPDU(u.Protect(u.encodeEPS(msg))) }

// RejectEPS sends a message and releases the connection.
func (u *UE) RejectEPS(msg nas.EPSMessage) {
	u.SendEPS(msg)
	u.Release()
}

// identifyEPS finds the subscriber behind an identity, or asks for the IMSI (5.4.4).
func (u *UE) identifyEPS(id nas.EPSIdentity) {
	if u.request == nil || u.eps.attach == nil {
		return
	}
	switch u.subscription = u.core.subscription(id.IMSI); {
	case !id.GUTI.IsZero():
		u.SendEPS(&nas.EPSIdentityRequest{IdentityType: nas.EPSIdentityIMSI})
	case u.subscription != nil:
		u.imsi = id.IMSI
		u.authenticate(0, u.request.NgKSI.Value)
	case u.request.RegistrationType.Kind == nas.EmergencyRegistration: // TS 33.401 15.2.2
		var kasme security.Key
		u.core.random.Fill(kasme[:])
		u.commandEPSSecurity(kasme, 0, security.NEA0, security.NIA0)
	default:
		u.imsi = id.IMSI
		u.rejectAttach(&nas.AttachReject{Cause: nas.EMMAllServicesNotAllowed})
	}
}

// onEPSAuthenticationResponse is 5.4.2.4.
func (u *UE) onEPSAuthenticationResponse(msg *nas.EPSAuthenticationResponse) {
	c := u.challenge
	if c == nil {
		return
	}
	if !bytes.Equal(msg.RES, c.vector.RES) {
		u.rejectAuthentication()
		return
	}
	u.takeOver()
	network, _ := u.conn.Location()
	if eea, eia, ok := u.chooseAlgorithms(u.eps.capability.EEA(), u.eps.capability.EIA()); ok {
		u.commandEPSSecurity(security.KASME(c.vector.AKAResult, network.PLMN, c.vector.AUTN), c.ksi, eea, eia)
	} else {
		u.rejectAttach(&nas.AttachReject{Cause: nas.EMMUESecurityCapabilitiesMismatch})
	}
}

// commandEPSSecurity is 5.4.3.2.
func (u *UE) commandEPSSecurity(kasme security.Key, ksi uint8, eea security.NEA, eia security.NIA) {
	u.eps.context, _ = security.NewEPSContext(security.Network, kasme, eea, eia) // the config admits known algorithms only
	u.eps.ksi, u.challenge = nas.NgKSI{Value: ksi}, nil
	pdu, _ := u.eps.context.Protect(security.IntegrityProtectedNewContext, u.encodeEPS(&nas.EPSSecurityModeCommand{
		Algorithms: nas.SecurityAlgorithms{Ciphering: nas.Algorithm(eea), Integrity: nas.Algorithm(eia)}, KSI: u.eps.ksi,
		ReplayedCapability:           nas.Octets{byte(u.eps.capability.EEA()), byte(u.eps.capability.EIA())},
		ReplayedAdditionalCapability: u.eps.attach.UEAdditionalSecurityCapability,
		IMEISVRequest:                new(nas.IMEISVRequest(true)), HashMME: security.HashMME(u.eps.initial),
	}))
	u.SendPDU(pdu)
}

// secureENB gives the eNB its key (TS 33.401 7.2.6.2).
func (u *UE) secureENB() {
	capability := nas.NewUESecurityCapability(u.eps.capability.EEA(), u.eps.capability.EIA())
	if _, eia := u.eps.context.Algorithms(); eia == security.NIA0 {
		capability = nas.NewUESecurityCapability(nas.Algorithms(0), nas.Algorithms(0)) // the two ends share no key
	}
	u.conn.Secure(security.KeNB(u.eps.context.KAMF(), u.keyCount), nil, capability)
}
