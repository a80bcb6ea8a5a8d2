package nas5gmm

import (
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

// deregistration is the state of 5.5.2.
type deregistration struct {
	detaching     bool
	detachWaiting []func(error)
	transmissions int
	// registrationAborted is true while the network may yet complete a registration that the UE has given up.
	registrationAborted bool
}

func (m *Entity) leaving() bool { return m.switchingOff || m.detaching }

// canSayGoodbye reports whether there is a registration to end, and a way to tell the network.
func (m *Entity) canSayGoodbye() bool {
	return (m.attached || m.registrationAborted) && (m.suitable() || m.mode != idleMode) && !m.plainStart()
}

func (m *Entity) detach(done func(error)) {
	m.detachWaiting = append(m.detachWaiting, done)
	m.refuseWaiting(&modem.Failure{Kind: modem.NotAllowed, Text: "the UE was told to de-register"})
	if m.state == deregisteredInitiated || m.switchingOff {
		return
	}
	if m.state == null {
		m.answer(&m.detachWaiting, nil)
		return
	}
	m.detaching = true
	m.abortForDeregistration()
}

// abortForDeregistration is 5.5.1.2.7 f, 5.5.1.3.7 l and 5.6.1.7 e.
func (m *Entity) abortForDeregistration() {
	m.registrationAborted = m.state == registeredInitiated
	m.t3520.Stop()
	m.enterRestingState()
	if m.asking && m.mode == idleMode {
		m.releaseLocally(false)
	}
	if m.attached {
		m.t3540.Stop()
	}
}

func (m *Entity) deregistrationNeed() (need, bool) {
	if m.detaching && !m.canSayGoodbye() {
		m.becomeDeregistered("on request, locally")
	}
	return need{start: m.deregister, purposes: uac.ForSignalling, awaited: true}, m.leaving()
}

// deregister is 5.5.2.2.1.
func (m *Entity) deregister() {
	m.transmissions = 0
	m.sendDeregistration()
	if m.switchingOff {
		m.powerDown()
	}
}

func (m *Entity) sendDeregistration() {
	if m.transmissions++; m.s1 {
		m.enter(deregisteredInitiated)
		m.sendDetach()
		return
	}
	msg := &nas.DeregistrationRequestUEOriginating{
		DeregistrationType: nas.DeregistrationType{Access: nas.Access3GPP, SwitchOff: m.switchingOff},
		NgKSI:              m.ngKSI(),
		MobileIdentity:     m.ownIdentity(),
	}
	m.enter(deregisteredInitiated)
	m.sendInitial(msg, func([]byte) nas.Message { return msg })
}

// onDeregistrationAccept is 5.5.2.2.2.
func (m *Entity) onDeregistrationAccept() {
	m.t3519.Stop()
	m.becomeDeregistered("on request")
	m.awaitRelease()
}

// onT3521 is 5.5.2.2.6 c.
func (m *Entity) onT3521() {
	if m.transmissions < maxAttempts {
		m.sendDeregistration()
		return
	}
	m.becomeDeregistered(m.named("locally, as the network did not answer (T3521)"))
	m.releaseLocally(false)
}

// onDeregistrationRequest is 5.5.2.3.2.
func (m *Entity) onDeregistrationRequest(req *nas.DeregistrationRequestUETerminated) {
	if m.state == registeredInitiated && !m.attached { // 5.5.1.2.7 g
		return
	}
	m.send(&nas.DeregistrationAcceptUETerminated{})
	if req.DeregistrationType.Access == nas.AccessNon3GPP {
		return
	}
	m.awaitRelease()
	m.takeForbiddenTAIs(req.ForbiddenTAIsForRoaming, req.ForbiddenTAIsForRegionalService)
	if req.DeregistrationType.ReregistrationRequired {
		m.t3346.Stop()
		m.becomeDeregistered("by the network, which asks for a new registration")
		return
	}
	r, f := refusal{protected: true, t3346: req.T3346}, &modem.Failure{Kind: modem.MMReject, Text: "by the network"}
	if req.Cause != nil {
		r.cause, f.Cause, f.Text = m.effective(*req.Cause), uint8(*req.Cause), "by the network, with "+m.causeText(*req.Cause)
		m.rejectCause, r.given = *req.Cause, *req.Cause
	}
	m.becomeDeregistered(f.Text)
	r.newlyRejected = m.takeRejectedSlices(req.RejectedNSSAI, req.ExtendedRejectedNSSAI)
	if !m.obey(r) { // 5.5.2.3.4 b
		m.forgetIdentity(usim.NotUpdated)
		m.giveUpOnNetwork()
	}
	f.Text = "deregistered " + f.Text
	m.sm.LastFailure = f
	m.refuseWaiting(f)
}

// becomeDeregistered is all that goes with entering 5GMM-DEREGISTERED.
func (m *Entity) becomeDeregistered(reason string) {
	if m.attached {
		m.sm.ReleaseAll("the UE is deregistered")
		m.config.Trace.Emit(trace.Deregistered{Reason: reason})
	}
	// An unauthenticated emergency's context ends with the registration, as a mapped one does (4.4.2.1).
	if m.context != nil && (isNull(m.context) || m.mappedKSI) {
		m.loadContext()
	}
	if m.eps.context != nil && (isNull(m.eps.context) || m.eps.ksi.Mapped) {
		m.eps.context = nil
	}
	m.attached, m.forEmergency, m.updateNeeded, m.periodicDue = false, false, false, false
	m.detaching, m.registrationAborted, m.paged = false, false, false
	m.pendingData, m.askedUserPlane, m.userPlane = 0, 0, 0
	m.partial, m.serviceArea, m.area, m.smsOutbox = nil, nil, nil, nil
	m.recovering, m.imsTicket = false, false
	m.endAuthentication()
	m.enter(deregistered)
	m.answer(&m.detachWaiting, nil)
}
