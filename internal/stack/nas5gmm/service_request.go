package nas5gmm

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/nas5gsm"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// servicePause follows a failed service request, so that a stream of packets cannot repeat it at their own rate.
const servicePause = 2 * time.Second

// bearerTime is how long the UE waits for the DRB of a session that the network has accepted,
// before it asks again.
const bearerTime = 5 * time.Second

// service is the state of 5.6.
type service struct {
	paged bool
	// The sessions that have packets waiting, that the request under way asks a user plane
	// for, and that have one.
	pendingData, askedUserPlane, userPlane nas.PSISet
	// bearers is true of a link with DRBs. Then drbs is the sessions that have one, suspended or
	// not, and promised those that were granted a user plane and have none yet.
	bearers        bool
	drbs, promised nas.PSISet
	bearerWait     *loop.Timer
	// admitted is the 5GSM message that has passed access control on the service request's ticket (4.5.1 b).
	admitted        *nas5gsm.Uplink
	smsOutbox       [][]byte
	serviceAttempts int
	t3525           *loop.Timer
}

// DataPending says that packets wait for a session's user plane.
func (m *Entity) DataPending(psi ident.PSI) {
	if m.sm.Established().Has(psi) && !m.userPlane.Has(psi) {
		m.pendingData = m.pendingData.With(psi)
	}
}

// onPaging is 5.6.2.2.1.
func (m *Entity) onPaging() {
	if m.attached && m.mode == idleMode {
		m.paged = true
		m.t3346.Stop()
	}
}

func (m *Entity) wantedUserPlane() nas.PSISet {
	return m.pendingData & m.sm.Established() &^ (m.userPlane | m.promised)
}

// restricted is 5GMM-REGISTERED.NON-ALLOWED-SERVICE (5.3.5.2).
func (m *Entity) restricted() bool { return !m.serviceArea.Allows(m.lastTAI) }

func (m *Entity) mayUseService() bool {
	return m.attached && m.cell != nil && (m.suitable() || m.forEmergency) && m.inArea() && m.location.Status == usim.Updated
}

// serviceNeeds lists the reasons of 5.6.1.1, and the 5GSM messages that a connection can carry.
func (m *Entity) serviceNeeds() (needs []need) {
	idle := m.mode != connectedMode
	if m.paged && idle {
		return []need{{start: func() { m.requestService(nas.ServiceMobileTerminated, nil) }, purposes: uac.ForPaging}}
	}
	// 5.6.1.7 a and c, and 5.3.5.2: all of these give way to an emergency and to high priority.
	limited := m.forEmergency || m.restricted() && !m.highPriority()
	paused := m.t3525.Running() || m.t3346.Running() && !m.highPriority()
	// Even an emergency waits out the short pause, unless a user has just asked.
	resting := m.t3525.Running() && m.serviceAttempts < maxAttempts

	for _, u := range m.sm.Outbox() {
		n := need{start: func() { m.sendSM(u) }, purposes: uac.ForData, checked: u.Establishment && u != m.admitted, awaited: u.Awaited(), uplink: u}
		n.session = m.sm.Access(u.Message.Header().PSI)
		kind := nas.ServiceSignalling
		switch {
		case u.Emergency && (n.awaited || !idle || !resting):
			n.purposes, n.ongoing, kind = uac.ForEmergency, !u.Establishment, nas.ServiceEmergency
		case idle && (limited || paused), u.Establishment && (limited || m.updateNeeded):
			continue
		case u.IMS && m.imsPurposes() != 0:
			n.purposes, n.ongoing, n.session = m.imsPurposes(), true, nil
		case u.IMS && u.Establishment:
			n.purposes = uac.ForIMSRegistration
			if m.classify(n).Category == uac.IMSRegistration {
				n.start = func() { m.imsTicket = true; m.sendSM(u) }
			}
		}
		if fallback := u.Emergency && u.Establishment && m.eps.offersFallback && !m.s1; fallback {
			n.start = func() { m.requestService(nas.ServiceEmergencyFallback, u) }
		} else if idle {
			n.start = func() { m.requestService(kind, u) }
		}
		needs = append(needs, n)
	}
	if !limited && (!idle || !paused) {
		for _, a := range m.admissions {
			needs = append(needs, m.admissionNeed(a))
		}
		if len(m.smsOutbox) > 0 {
			needs = append(needs, m.smsNeed())
		}
	}
	forData := func() { m.requestService(nas.ServiceData, nil) }
	switch wanted := m.wantedUserPlane(); {
	case wanted&m.sm.Emergency() != 0 && !resting:
		needs = append(needs, need{start: func() { m.requestService(nas.ServiceEmergency, nil) }, purposes: uac.ForEmergency, checked: true, ongoing: true})
	case wanted&m.sm.IMS() != 0 && m.imsPurposes() != 0 && !limited && !paused:
		needs = append(needs, need{start: forData, purposes: m.imsPurposes(), checked: true, ongoing: true})
	case !limited && !paused:
		// Sessions may differ in category. The first to pass asks for them all (4.5.4.1, note 3).
		for _, psi := range wanted.List() {
			n := need{start: forData, purposes: uac.ForData, session: m.sm.Access(psi), checked: true}
			if m.suspended && m.drbs.Has(psi) {
				n.purposes = uac.ForPacket
			}
			needs = append(needs, m.forRecovery(n))
		}
	}
	return needs
}

// askForUserPlane returns the Uplink data status IE, if one is called for.
func (m *Entity) askForUserPlane() *nas.PSISet {
	m.askedUserPlane = m.wantedUserPlane()
	if m.restricted() && !m.highPriority() {
		m.askedUserPlane &= m.sm.Emergency()
	}
	if m.askedUserPlane == 0 {
		return nil
	}
	return new(m.askedUserPlane)
}

// requestService is 5.6.1.2.1. cause is the 5GSM message that it is for, if any.
func (m *Entity) requestService(kind nas.ServiceType, cause *nas5gsm.Uplink) {
	if m.s1 {
		m.requestEPSService(cause)
		return
	}
	data := m.askForUserPlane()
	switch {
	case kind == nas.ServiceEmergencyFallback:
		data, m.askedUserPlane, m.eps.fallingBack = nil, 0, true
	case kind == nas.ServiceMobileTerminated:
	case m.highPriority():
		kind = nas.ServiceHighPriority
	case kind == nas.ServiceSignalling && data != nil:
		kind = nas.ServiceData
	}
	m.paged, m.admitted, m.fromIdle = false, cause, m.mode != connectedMode
	cleartext := nas.ServiceRequest{NgKSI: m.ngKSI(), ServiceType: kind, STMSI: m.location.GUTI.STMSI()}
	whole := cleartext
	whole.UplinkDataStatus, whole.PDUSessionStatus = data, new(m.sm.Status())
	m.enter(serviceRequestInitiated)
	m.sendInitial(&whole, func(container []byte) nas.Message {
		msg := cleartext
		msg.NASMessageContainer = container
		return &msg
	})
}

// onServiceAccept is 5.6.1.4.1.
func (m *Entity) onServiceAccept(msg *nas.ServiceAccept) {
	if m.eps.fallingBack && !m.s1 {
		return // only the change of system completes that request
	}
	m.enter(registered)
	m.serviceAttempts = 0
	m.t3525.Stop()
	m.forgetChallenge()
	m.takeForbiddenTAIs(msg.ForbiddenTAIsForRoaming, msg.ForbiddenTAIsForRegionalService)
	m.onUserPlaneResult(msg.PDUSessionStatus, msg.ReactivationResult)
}

// onUserPlaneResult takes the network's view of the sessions, and its answer to the Uplink data status.
func (m *Entity) onUserPlaneResult(status, failed *nas.PSISet) {
	if status != nil {
		m.sm.Retain(*status)
	}
	var refused nas.PSISet
	if failed != nil {
		refused = m.askedUserPlane & *failed & m.sm.Established()
	}
	if refused != 0 {
		m.t3525.Start(servicePause)
	}
	m.changeUserPlane(m.askedUserPlane&^refused, refused)
	m.askedUserPlane = 0
}

func (m *Entity) changeUserPlane(up, refused nas.PSISet) {
	established := m.sm.Established()
	if m.bearers {
		if up&^m.drbs != 0 {
			m.bearerWait.Start(bearerTime)
		}
		m.promised = (m.promised | up) & established &^ m.drbs
		if up = m.drbs & established; m.suspended {
			up = 0
		}
	}
	m.userPlane = (m.userPlane | up) & established
	m.pendingData &= established &^ (up | refused)
	m.config.Up(UserPlaneInd{Connected: m.mode != idleMode && !m.suspended, Up: up, Refused: refused})
}

// onBearers has the user plane follow the DRBs.
func (m *Entity) onBearers(sessions nas.PSISet) {
	if down := m.drbs &^ sessions; down != 0 {
		m.userPlane &^= down
		m.config.Up(UserPlaneInd{Connected: true, Down: down})
	}
	m.drbs = sessions
	m.changeUserPlane(0, 0)
}

// onServiceReject is 5.6.1.5.
func (m *Entity) onServiceReject(msg *nas.ServiceReject, protected bool) {
	f, cause := m.rejection(msg.Cause), m.effective(msg.Cause)
	if protected {
		m.takeForbiddenTAIs(msg.ForbiddenTAIsForRoaming, msg.ForbiddenTAIsForRegionalService)
		if msg.PDUSessionStatus != nil {
			m.sm.Retain(*msg.PDUSessionStatus)
		}
	}
	m.forgetChallenge()
	handled := m.obey(refusal{cause: cause, given: msg.Cause, protected: protected, t3346: msg.T3346})
	if cause == nas.MMRestrictedServiceArea {
		m.updateNeeded = true
	}
	if handled && cause != nas.MMCongestion || m.fromIdle || m.updateNeeded {
		m.awaitRelease()
	}
	if cause == nas.MMUEIdentityCannotBeDerived || cause == nas.MMImplicitlyDeregistered {
		return // the initial registration that follows gives the answer
	}
	if handled && cause != nas.MMCongestion {
		m.rejectCause = msg.Cause
	}
	m.serviceFailed(f)
}

// onT3517 is 5.6.1.7 a.
func (m *Entity) onT3517() {
	if m.fromIdle {
		m.serviceAttempts++
		defer m.releaseLocally(false)
	}
	m.serviceFailed(&modem.Failure{Kind: modem.Timeout, Text: m.named("the network did not answer (T3517)")})
}

func (m *Entity) serviceFailed(f *modem.Failure) {
	m.enterRestingState()
	m.config.Trace.Emit(trace.ServiceFailed{Cause: f.Cause, Reason: f.Text})
	m.sm.LastFailure = f
	m.changeUserPlane(0, m.askedUserPlane)
	m.paged, m.askedUserPlane, m.admitted = false, 0, nil
	m.t3525.Start(servicePause)
	if m.serviceAttempts >= maxAttempts {
		m.t3525.Start(t3525)
	}
	m.refuseServices(f)
}
