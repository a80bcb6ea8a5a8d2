package core

import (
	"cmp"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/security"
)

// The UE is paged every t3513, maxPages times.
const (
	t3513    = 2 * time.Second
	maxPages = 4
)

// UE is the core's context for one UE.
type UE struct {
	// RadioCapability is kept for the gNB, so that it need ask the UE only once.
	RadioCapability []byte
	// EUTRACapability is the same for the eNB.
	EUTRACapability []byte

	core *Core
	conn Connection // nil in idle mode

	imsi         ident.IMSI
	subscription *subscription
	// oldGUTI stays valid until the UE has confirmed its successor.
	guti, oldGUTI ident.GUTI
	registered    bool
	emergency     bool
	area          []ident.TAI
	allowed       []ident.SNSSAI
	capability    nas.UESecurityCapability

	context *security.NASContext
	ksi     uint8
	// secure is true once the UE has proved itself on this connection, and asSecure once the gNB has its key.
	secure, asSecure bool
	keyCount         security.NASCount // the uplink COUNT that KgNB is derived from

	request   *nas.RegistrationRequest // the one under way
	challenge *challenge

	s1  bool
	eps inEPS

	sessions [ident.MaxPSI + 1]*session
	sms      smsState
	paging   *loop.Timer
	pages    int
	// whenReachable is what waits for an answer to paging.
	whenReachable []func()
}

func (c *Core) newUE() *UE {
	u := &UE{core: c, ksi: nas.NoKey}
	u.paging = c.loop.NewTimer(u.page)
	return u
}

func (u *UE) name() string { return cmp.Or(string(u.imsi), "an unknown UE") }

// Registered reports whether the UE is in 5GMM-REGISTERED.
func (u *UE) Registered() bool { return u.registered }

// Connected reports whether the UE has a signalling connection.
func (u *UE) Connected() bool { return u.conn != nil }

// Connection is the UE's signalling connection, or nil.
func (u *UE) Connection() Connection { return u.conn }

// STMSI is the identity that sets the UE's paging occasions.
func (u *UE) STMSI() ident.STMSI { return u.guti.STMSI() }

// Secure reports whether the UE has proved its security context on this connection.
func (u *UE) Secure() bool { return u.secure }

// Connect takes the initial NAS message of a new connection. It returns nil, having released
// the connection, for one that it cannot use.
func (c *Core) Connect(conn Connection, pdu []byte) *UE {
	c.Script.see(pdu)
	_, plain, err := security.PeekNAS(pdu)
	var msg nas.Message
	if err == nil {
		msg, err = nas.Decode(plain)
	}
	if err != nil {
		conn.Release()
		return nil
	}
	// A stranger gets a context of its own, so that it cannot disturb the UE whose identity it claims.
	u := c.byTMSI[tmsiOf(msg)]
	if verified := u != nil && u.verify(pdu); !verified && u.fromEPS(conn, msg) {
		return u
	} else if !verified {
		u = c.newUE()
	} else {
		u.Release()
		u.secure, u.keyCount = true, u.context.LastUL()
		if tmsiOf(msg) == u.oldGUTI.TMSI { // the new one never arrived, and paging occasions follow the old (5.4.4.6)
			u.guti, u.oldGUTI = u.oldGUTI, u.guti
		}
		msg = u.openContainer(msg)
	}
	u.conn, u.s1 = conn, false
	u.paging.Stop()
	u.handle(msg)
	return u
}

func tmsiOf(msg nas.Message) uint32 {
	switch msg := msg.(type) {
	case *nas.RegistrationRequest:
		return msg.MobileIdentity.GUTI.TMSI
	case *nas.DeregistrationRequestUEOriginating:
		return msg.MobileIdentity.GUTI.TMSI
	case *nas.ServiceRequest:
		return uint32(msg.STMSI)
	}
	return 0
}

func (u *UE) verify(pdu []byte) bool {
	if u.context == nil {
		return false
	}
	_, _, err := u.context.Unprotect(pdu)
	return err == nil
}

// openContainer returns the whole message, if an initial message carries one (4.4.6).
func (u *UE) openContainer(msg nas.Message) nas.Message {
	var container []byte
	switch msg := msg.(type) {
	case *nas.RegistrationRequest:
		container = msg.NASMessageContainer
	case *nas.ServiceRequest:
		container = msg.NASMessageContainer
	}
	if whole, err := nas.Decode(u.context.DecipherContainer(container)); err == nil && whole.Type() == msg.Type() {
		return whole
	}
	return msg
}

// Receive takes a later NAS message of conn.
func (u *UE) Receive(conn Connection, pdu []byte) {
	if conn != u.conn {
		return
	}
	if u.s1 {
		u.receiveEPS(pdu)
		return
	}
	u.core.Script.see(pdu)
	header, plain, err := security.PeekNAS(pdu)
	verified := false
	if err == nil && header != security.Plain && u.context != nil {
		if _, deciphered, err := u.context.Unprotect(pdu); err == nil {
			plain, verified = deciphered, true
		}
	}
	if msg, err := nas.Decode(plain); err == nil && (verified || !u.secure && allowedUnverified(msg)) {
		u.handle(msg)
	}
}

// allowedUnverified is the list of 4.4.4.3.
func allowedUnverified(msg nas.Message) bool {
	switch msg.(type) {
	case *nas.IdentityResponse, *nas.AuthenticationResponse, *nas.AuthenticationFailure, *nas.SecurityModeReject,
		*nas.DeregistrationRequestUEOriginating:
		return true
	}
	return false
}

func (s Script) see(pdu []byte) {
	if s.PDU != nil {
		s.PDU(pdu)
	}
}

func (u *UE) scripted(msg nas.Message) bool {
	return u.core.Script.Uplink != nil && u.core.Script.Uplink(u, msg)
}

func (u *UE) handle(msg nas.Message) {
	if u.scripted(msg) {
		return
	}
	switch msg := msg.(type) {
	case *nas.RegistrationRequest:
		u.onRegistrationRequest(msg)
	case *nas.IdentityResponse:
		u.identify(msg.MobileIdentity)
	case *nas.AuthenticationResponse:
		u.onAuthenticationResponse(msg)
	case *nas.AuthenticationFailure:
		u.onAuthenticationFailure(msg)
	case *nas.SecurityModeComplete:
		u.onSecurityModeComplete(msg)
	case *nas.SecurityModeReject:
		u.Release()
	case *nas.RegistrationComplete:
		u.onRegistrationComplete()
	case *nas.ConfigurationUpdateComplete:
		u.dropOldGUTI()
	case *nas.ServiceRequest:
		u.onServiceRequest(msg)
	case *nas.DeregistrationRequestUEOriginating:
		u.onDeregistrationRequest(msg)
	case *nas.DeregistrationAcceptUETerminated:
		u.Release()
	case *nas.ULNASTransport:
		u.onTransport(msg)
	}
}

// encode lets the script have its say. A message of the core's own making always encodes.
func (u *UE) encode(msg nas.Message) []byte {
	if u.core.Script.Downlink != nil {
		u.core.Script.Downlink(u, msg)
	}
	plain, err := nas.Encode(msg)
	if err != nil {
		u.logf("cannot encode %v: %v", msg.Type(), err)
	}
	return plain
}

// Protect protects a plain message as the state of the connection calls for.
func (u *UE) Protect(plain []byte) []byte {
	if !u.secure {
		return plain
	}
	context := u.context
	if u.s1 {
		context = u.eps.context
	}
	pdu, _ := context.Protect(security.IntegrityProtectedCiphered, plain)
	return pdu
}

// Send sends a 5GMM message, protected if the connection is secure.
func (u *UE) Send(msg nas.Message) { u.SendPDU(u.Protect(u.encode(msg))) }

// SendPDU sends octets as they are.
func (u *UE) SendPDU(pdu []byte) {
	if u.conn != nil && pdu != nil {
		u.conn.SendNAS(pdu)
	}
}

// Release ends the UE's connection, if it has one.
func (u *UE) Release() {
	if conn := u.conn; conn != nil {
		u.Released(conn)
		conn.Release()
	}
}

// Released reports that the gNB has ended conn.
func (u *UE) Released(conn Connection) {
	if conn != u.conn {
		return
	}
	u.conn, u.secure, u.asSecure, u.request, u.challenge = nil, false, false, nil, nil
	for _, s := range u.sessions {
		if s != nil {
			s.active = false
		}
	}
}

// Reach runs f once the UE is connected, paging it if need be.
func (u *UE) Reach(f func()) {
	if u.conn != nil && u.request == nil {
		f()
		return
	}
	u.whenReachable = append(u.whenReachable, f)
	u.startPaging()
}

func (u *UE) startPaging() {
	if u.conn == nil && u.registered && !u.paging.Running() {
		u.pages = 0
		u.page()
	}
}

func (u *UE) page() {
	if u.pages++; u.pages > maxPages {
		u.whenReachable = nil
		u.dropBuffered()
		return
	}
	for _, guti := range []ident.GUTI{u.guti, u.oldGUTI} {
		if guti.AMFRegion == mmeRegion {
			u.core.PageEPS(guti.InEPS(), u.area)
		} else if !guti.IsZero() {
			u.core.Page(guti.STMSI(), u.area)
		}
	}
	u.paging.Start(t3513)
}

// reached reports whether anything was waiting.
func (u *UE) reached() bool {
	waiting := u.whenReachable
	u.whenReachable = nil
	for _, f := range waiting {
		f()
	}
	return len(waiting) > 0
}
