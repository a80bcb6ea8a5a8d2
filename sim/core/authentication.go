package core

import (
	"bytes"
	"slices"

	"github.com/ueemu/ueemu/codec/eap"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/security"
)

const (
	// sqnStep moves SEQ on by one, and leaves the five bits of IND alone (TS 33.102 C.3.2).
	sqnStep       = 32
	maxChallenges = 3
)

var abba = []byte{0, 0}

// challenge is an authentication under way.
type challenge struct {
	vector security.Vector
	ksi    uint8
	count  int
	eap    security.EAPKeys
}

func (u *UE) servingNetworkName() string {
	network, _ := u.conn.Location()
	return network.ServingNetworkName()
}

// identify finds the subscriber behind an identity, or asks for the SUCI (5.4.3).
func (u *UE) identify(id nas.MobileIdentity) {
	if u.request == nil {
		return
	}
	emergency := u.request.RegistrationType.Kind == nas.EmergencyRegistration
	if id.Type == nas.IdentityGUTI {
		u.Send(&nas.IdentityRequest{IdentityType: nas.IdentitySUCI})
		return
	}
	imsi, readable := u.core.deconceal(id)
	if u.subscription = u.core.subscription(imsi); readable {
		u.imsi = imsi
	}
	switch {
	case u.subscription != nil:
		u.authenticate(0, u.request.NgKSI.Value)
	case emergency: // TS 33.501 10.2.2
		var kamf security.Key
		u.core.random.Fill(kamf[:])
		u.imsi = ""
		u.commandSecurity(kamf, nas.NgKSI{}, security.NEA0, security.NIA0, nil)
	case readable:
		u.rejectRegistration(nas.MMServicesNotAllowed)
	default:
		u.rejectRegistration(nas.MMUEIdentityCannotBeDerived)
	}
}

func (c *Core) deconceal(id nas.MobileIdentity) (ident.IMSI, bool) {
	suci := id.SUCI
	if id.Type != nas.IdentitySUCI || suci.Scheme == nas.SchemeNull {
		imsi, ok := suci.IMSI()
		return imsi, ok && id.Type == nas.IdentitySUCI
	}
	i := slices.IndexFunc(c.config.SUCIKeys, func(k config.SUCIKey) bool {
		return k.ID == suci.KeyID && k.Scheme == security.Scheme(suci.Scheme)
	})
	if i < 0 {
		return "", false
	}
	msin, err := security.Deconceal(c.config.SUCIKeys[i].Scheme, c.config.SUCIKeys[i].Private, suci.Output)
	return ident.IMSI(suci.PLMN.MCC() + suci.PLMN.MNC() + msin), err == nil
}

func (c *Core) nextVector(imsi ident.IMSI, s *subscription, amf security.AMF) security.Vector {
	sqn, known := c.sqns[imsi]
	if !known {
		sqn = s.Profile.SQN
	}
	sqn = (sqn + sqnStep) & security.MaxSQN
	c.sqns[imsi] = sqn
	var rand security.RAND
	c.random.Fill(rand[:])
	return security.NewVector(s.algorithm, rand, sqn, amf)
}

// authenticate sends a challenge (TS 33.501 6.1.3), under the ngKSI after taken.
func (u *UE) authenticate(earlier int, taken uint8) {
	if earlier >= maxChallenges {
		u.rejectAuthentication()
		return
	}
	c := &challenge{vector: u.core.nextVector(u.imsi, u.subscription, security.SeparationBit), count: earlier + 1}
	rand := c.vector.RAND
	if taken != nas.NoKey {
		c.ksi = (taken + 1) % nas.NoKey
	}
	u.challenge = c

	if u.s1 {
		u.SendEPS(&nas.EPSAuthenticationRequest{KSI: nas.NgKSI{Value: c.ksi}, RAND: rand[:], AUTN: c.vector.AUTN[:]})
		return
	}
	req := &nas.AuthenticationRequest{NgKSI: nas.NgKSI{Value: c.ksi}, ABBA: abba}
	if !u.subscription.EAP {
		req.RAND, req.AUTN = rand[:], c.vector.AUTN[:]
	} else {
		ck, ik := security.CKIKPrime(c.vector.AKAResult, u.servingNetworkName(), c.vector.AUTN)
		c.eap = security.NewEAPKeys(ck, ik, string(u.imsi))
		req.EAPMessage, _ = eap.AKA{
			Subtype: eap.AKAChallenge, RAND: (*[16]byte)(&rand), AUTN: (*[16]byte)(&c.vector.AUTN),
			KDFs: []eap.KDF{eap.KDFPrime}, KDFInput: u.servingNetworkName(),
		}.Marshal(eap.Request, uint8(c.count), c.eap.KAut[:])
	}
	u.Send(req)
}

func (u *UE) onAuthenticationResponse(msg *nas.AuthenticationResponse) {
	c := u.challenge
	if c == nil {
		return
	}
	if u.subscription.EAP {
		u.onEAPResponse(c, msg.EAPMessage)
		return
	}
	if want := security.RESStar(c.vector.AKAResult, u.servingNetworkName(), c.vector.RAND); !bytes.Equal(msg.RES, want[:]) {
		u.rejectAuthentication()
		return
	}
	u.authenticated(security.KAUSF(c.vector.AKAResult, u.servingNetworkName(), c.vector.AUTN), nil)
}

func (u *UE) onEAPResponse(c *challenge, octets []byte) {
	packet, _ := eap.Parse(octets)
	switch answer, err := eap.ParseAKA(packet.Data); {
	case err == nil && answer.AUTS != nil:
		u.resynchronise(*answer.AUTS)
	case err == nil && bytes.Equal(answer.RES, c.vector.RES) && eap.VerifyMAC(octets, c.eap.KAut[:]):
		success, _ := eap.Packet{Code: eap.Success, ID: packet.ID}.Marshal()
		u.authenticated(c.eap.KAUSF(), success)
	default:
		u.rejectAuthentication()
	}
}

func (u *UE) onAuthenticationFailure(msg *nas.AuthenticationFailure) {
	switch c := u.challenge; {
	case c == nil:
	case msg.Cause == nas.MMSynchFailure && len(msg.AUTS) == len(security.AUTS{}):
		u.resynchronise(security.AUTS(msg.AUTS))
	case msg.Cause == nas.MMNgKSIAlreadyInUse:
		u.authenticate(c.count, c.ksi)
	default:
		u.rejectAuthentication()
	}
}

// resynchronise is TS 33.102 6.3.5.
func (u *UE) resynchronise(auts security.AUTS) {
	if u.core.Resynchronise(u.imsi, u.challenge.vector.RAND, auts) != nil {
		u.rejectAuthentication()
		return
	}
	u.authenticate(u.challenge.count, u.request.NgKSI.Value)
}

func (u *UE) rejectAuthentication() {
	u.logf("authentication failed")
	if u.s1 {
		u.RejectEPS(&nas.EPSAuthenticationReject{})
	} else {
		u.Reject(&nas.AuthenticationReject{})
	}
}

// takeOver takes the place of any older context of the subscriber.
func (u *UE) takeOver() {
	if old := u.core.byIMSI[u.imsi]; old != nil {
		old.Release()
		old.deregister()
		old.dropOldGUTI()
		delete(u.core.byTMSI, old.guti.TMSI)
	}
	u.core.byIMSI[u.imsi] = u
}

func (u *UE) chooseAlgorithms(ea, ia nas.AlgorithmSet) (_ security.NEA, _ security.NIA, ok bool) {
	c := u.core.config
	nea := slices.IndexFunc(c.Ciphering, func(a security.NEA) bool { return ea.Has(nas.Algorithm(a)) })
	nia := slices.IndexFunc(c.Integrity, func(a security.NIA) bool { return a == security.NIA0 || ia.Has(nas.Algorithm(a)) })
	if nea < 0 || nia < 0 {
		return 0, 0, false
	}
	return c.Ciphering[nea], c.Integrity[nia], true
}

func (u *UE) authenticated(kausf security.Key, eapSuccess []byte) {
	u.takeOver()
	nea, nia, ok := u.chooseAlgorithms(u.capability.EA(), u.capability.IA())
	if !ok {
		u.rejectRegistration(nas.MMUESecurityCapabilitiesMismatch)
		return
	}
	kamf := security.KAMF(security.KSEAF(kausf, u.servingNetworkName()), u.imsi, abba)
	u.commandSecurity(kamf, nas.NgKSI{Value: u.challenge.ksi}, nea, nia, eapSuccess)
}

// commandSecurity is 5.4.2.2. It always asks for the whole initial message again.
func (u *UE) commandSecurity(kamf security.Key, ksi nas.NgKSI, nea security.NEA, nia security.NIA, eapSuccess []byte) {
	u.context, _ = security.NewNASContext(security.Network, kamf, nea, nia) // the config admits known algorithms only
	u.ksi, u.challenge = ksi.Value, nil
	cmd := &nas.SecurityModeCommand{
		Algorithms:                    nas.SecurityAlgorithms{Ciphering: nas.Algorithm(nea), Integrity: nas.Algorithm(nia)},
		NgKSI:                         ksi,
		ReplayedUESecurityCapability:  u.capability,
		IMEISVRequest:                 new(nas.IMEISVRequest(true)),
		AdditionalSecurityInformation: &nas.AdditionalSecurityInformation{RINMR: true},
	}
	if u.interworks() {
		cmd.EPSAlgorithms = new(cmd.Algorithms)
	}
	if eapSuccess != nil {
		cmd.EAPMessage, cmd.ABBA = eapSuccess, abba
	}
	pdu, _ := u.context.Protect(security.IntegrityProtectedNewContext, u.encode(cmd))
	u.SendPDU(pdu)
}

func (u *UE) onSecurityModeComplete(msg *nas.SecurityModeComplete) {
	if u.request == nil || u.secure {
		return
	}
	u.secure, u.keyCount = true, u.context.LastUL()
	if inner, _ := nas.Decode(msg.NASMessageContainer); inner != nil {
		if whole, ok := inner.(*nas.RegistrationRequest); ok {
			u.request = whole
		}
	}
	if !u.scripted(u.request) {
		u.acceptRegistration()
	}
}

// secureAS gives the gNB its key, once for each connection (TS 33.501 6.8.1.2.2).
func (u *UE) secureAS() {
	if u.asSecure {
		return
	}
	if u.asSecure = true; u.s1 {
		u.secureENB()
		return
	}
	kamf := u.context.KAMF()
	chain := security.KgNB(kamf, u.keyCount)
	capability := u.capability
	if _, nia := u.context.Algorithms(); nia == security.NIA0 {
		capability = nas.NewUESecurityCapability(nas.Algorithms(0), nas.Algorithms(0)) // the two ends share no key
	}
	u.conn.Secure(chain, func() security.Key {
		chain = security.NH(kamf, chain)
		return chain
	}, capability)
}
