package conformance

// This file has what the cases call from TS 38.508-1. We do not hold that text, so each
// procedure is derived from TS 38.331 and TS 24.501.

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/stack/uac"
)

// releaseTime lets the UE leave a connection, which takes it 60 ms (TS 38.331 5.3.8.3).
const releaseTime = 100 * time.Millisecond

// context is the core's context for the UE.
func (s *Step) context() *core.UE {
	if s.t.ss.ue == nil {
		s.Fail("a UE that the core knows", "one that has sent no NAS message")
	}
	return s.t.ss.ue
}

// SwitchOn switches the UE on.
func (s *Step) SwitchOn() *Step { return s.AT("AT+CFUN=1") }

// Page pages the UE once, by its 5G-S-TMSI.
func (s *Step) Page() *Step {
	s.act("the SS sends Paging")
	s.t.ss.core.Page(s.context().STMSI(), s.t.ss.area)
	return s
}

// Reject answers the request for a connection that has just been expected with RRCReject.
func (s *Step) Reject(waitTime time.Duration) *Step {
	s.holding()
	s.t.ss.admission = gnb.Admission{Reject: true, Wait: waitTime}
	return s.say("the SS sends RRCReject with waitTime %v", waitTime)
}

// Ignore has the SS leave the RRC or NAS message that has just been expected unanswered.
func (s *Step) Ignore() *Step {
	s.t.ss.admission = gnb.Admission{Ignore: true}
	return s.say("the SS does not answer %s", s.holding().name)
}

// Reply answers the NAS message that has just been expected, in the SS's place.
func (s *Step) Reply(m nas.Message) *Step {
	s.holding()
	s.context().Send(m)
	return s.say("the SS sends %s", nameOf(m))
}

// Send sends the connected UE a 5GMM message.
func (s *Step) Send(m nas.Message) *Step {
	s.act("the SS sends %s", nameOf(m))
	s.context().Send(m)
	return s
}

// Release releases the connection, unless the procedure before has just done so.
func (s *Step) Release(c Cell) *Step {
	s.t.settle()
	s.context().Release()
	if c.RAT == modem.EUTRA {
		return s.Expect(c, Downlink[*lterrc.RRCConnectionRelease]()).released()
	}
	return s.Expect(c, Downlink[*nrrrc.RRCRelease]()).released()
}

// Suspend sends RRCRelease with suspendConfig, which takes the UE to RRC_INACTIVE.
func (s *Step) Suspend(c Cell) *Step {
	s.t.settle()
	s.must(s.t.ss.gnb.Suspend(s.context()))
	return s.Suspended(c)
}

// Suspended checks that the SS sends the UE to RRC_INACTIVE, as it does after an RNA update.
func (s *Step) Suspended(c Cell) *Step {
	suspends := Holds("suspendConfig", func(m *nrrrc.RRCRelease) bool { return m.CriticalExtensions.RRCRelease.SuspendConfig != nil })
	return s.Expect(c, pattern("RRCRelease", false, nil, []Check[*nrrrc.RRCRelease]{suspends})).released()
}

func (s *Step) released() *Step {
	s.t.busyUntil = s.t.clock.Now().Add(releaseTime)
	return s
}

// SetUp follows RRCSetupRequest: the SS sends RRCSetup, and the UE completes it.
func (s *Step) SetUp(c Cell) *Step {
	return s.say("the SS sends RRCSetup").Expect(c, Uplink[*nrrrc.RRCSetupComplete]())
}

// Connect is the whole of connection establishment in NR or E-UTRA, for a cause.
func (s *Step) Connect(c Cell, cause uac.Cause) *Step {
	if c.RAT == modem.EUTRA {
		return s.Expect(c, ConnectionRequest(cause)).say("the SS sends RRCConnectionSetup").Expect(c, Uplink[*lterrc.RRCConnectionSetupComplete]())
	}
	return s.Expect(c, SetupRequest(cause)).SetUp(c)
}

// Resume follows RRCResumeRequest: the SS sends RRCResume, and the UE completes it.
func (s *Step) Resume(c Cell) *Step {
	return s.Expect(c, Downlink[*nrrrc.RRCResume]()).Expect(c, Uplink[*nrrrc.RRCResumeComplete]())
}

// Authenticate follows a REGISTRATION REQUEST with 5G AKA and NAS security, unless the request
// has proved a security context.
func (s *Step) Authenticate(c Cell) *Step {
	if s.context().Secure() {
		return s.say("the request's security context holds, so the SS does not authenticate")
	}
	return s.Expect(c, Downlink[*nas.AuthenticationRequest]()).Expect(c, Uplink[*nas.AuthenticationResponse]()).
		Expect(c, Downlink[*nas.SecurityModeCommand]()).Expect(c, Uplink[*nas.SecurityModeComplete]())
}

// AcceptRegistration sends REGISTRATION ACCEPT as amended, starts AS security, and checks that the UE completes both.
func (s *Step) AcceptRegistration(c Cell, amend ...func(*nas.RegistrationAccept)) *Step {
	return s.Expect(c, Downlink(amend...)).Expect(c, Uplink[*nrrrc.SecurityModeComplete]()).Expect(c, Uplink[*nas.RegistrationComplete]())
}

// AcceptService follows RRCSetupComplete with a service request of a type, up to AS security.
func (s *Step) AcceptService(c Cell, kind nas.ServiceType) *Step {
	return s.Expect(c, ServiceRequest(kind)).Expect(c, Downlink[*nas.ServiceAccept]()).Expect(c, Uplink[*nrrrc.SecurityModeComplete]())
}

// AcceptSession follows the UL NAS TRANSPORT that asks for a session: the SS accepts it as
// amended, in an RRCReconfiguration that the UE completes.
func (s *Step) AcceptSession(c Cell, amend ...func(*nas.PDUSessionEstablishmentAccept)) *Step {
	psi := Last[*nas.ULNASTransport](s.t).PSI
	if psi == nil {
		s.Fail("UL NAS TRANSPORT with a PDU session ID", "one without")
	}
	request := Uplink(Field("PDU session ID", *psi, func(m *nas.PDUSessionEstablishmentRequest) ident.PSI { return m.PSI }))
	return s.Expect(c, request).Expect(c, Downlink(amend...)).aside(func() { s.Expect(c, Uplink[*nrrrc.RRCReconfigurationComplete]()) })
}

// Register follows an initial REGISTRATION REQUEST until the default UE has its data session,
// its IMS session and its IMS registration. The connection stays.
func (s *Step) Register(c Cell, amend ...func(*nas.RegistrationAccept)) *Step {
	return s.Authenticate(c).AcceptRegistration(c, amend...).InParallel(
		func() { s.Expect(c, SessionRequest("internet")).AcceptSession(c) },
		func() { s.Expect(c, SessionRequest("ims")).AcceptSession(c).RegisterIMS(c) },
	)
}

// Attach switches the default UE on, and brings it to RRC_CONNECTED on a cell that is on. That is
// state 3N-A, and Release leads on to 1N-A.
func (s *Step) Attach(c Cell, cause uac.Cause, amend ...func(*nas.RegistrationAccept)) *Step {
	return s.SwitchOn().Connect(c, cause).Expect(c, RegistrationRequest(nas.InitialRegistration)).Register(c, amend...)
}

// Update is a mobility registration from idle mode, without the release.
func (s *Step) Update(c Cell, cause uac.Cause, amend ...func(*nas.RegistrationAccept)) *Step {
	return s.Connect(c, cause).Expect(c, RegistrationRequest(nas.MobilityRegistration)).AcceptRegistration(c, amend...)
}

// ReleaseSession has the network release a session with cmd.
func (s *Step) ReleaseSession(c Cell, cmd *nas.PDUSessionReleaseCommand) *Step {
	s.act("the SS releases PDU session %d with 5GSM cause #%d", cmd.PSI, cmd.Cause)
	s.context().ReleaseSession(cmd)
	return s.Expect(c, releaseComplete(cmd.PSI))
}

// AcceptRelease checks that the UE asks to release a session, and has the SS do so. It returns the session.
func (s *Step) AcceptRelease(c Cell, limit time.Duration) ident.PSI {
	psi := Last[*nas.PDUSessionReleaseRequest](s.ExpectWithin(c, Uplink[*nas.PDUSessionReleaseRequest](), limit).t).PSI
	s.Expect(c, releaseComplete(psi))
	return psi
}

func releaseComplete(psi ident.PSI) Pattern {
	name := fmt.Sprintf("PDU SESSION RELEASE COMPLETE for session %d", psi)
	return pattern(name, true, func(m *nas.PDUSessionReleaseComplete) bool { return m.PSI == psi }, nil)
}

// Sessions lists the PDU sessions that the SS has accepted and not seen released.
func (t *T) Sessions() (sessions nas.PSISet) {
	for _, m := range t.messages {
		switch m := m.body.(type) {
		case *nas.PDUSessionEstablishmentAccept:
			sessions = sessions.With(m.PSI)
		case *nas.PDUSessionReleaseComplete:
			sessions &^= nas.PSISet(0).With(m.PSI)
		case *nas.DeregistrationRequestUEOriginating:
			sessions = 0
		}
	}
	return sessions
}
