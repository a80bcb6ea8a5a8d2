package nas5gmm

// Attach, tracking area update and detach. Clause numbers here are those of TS 24.301.

import (
	"cmp"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// imsVoiceOnly is the voice domain preference of a data centric UE that has no CS fallback (TS 24.008 10.5.5.28).
var imsVoiceOnly = nas.Octets{0x05}

// epsIdentity is a GUTI if there is one, then the IMSI, then the IMEI (5.5.1.2.2).
func (m *Entity) epsIdentity() nas.EPSIdentity {
	switch guti := m.epsGUTI(); {
	case !guti.IsZero():
		return nas.EPSIdentity{GUTI: guti}
	case m.invalid():
		return nas.EPSIdentity{IMEI: m.config.IMEI}
	}
	return nas.EPSIdentity{IMSI: m.card.IMSI()}
}

// history is the IEs that tell an MME where the UE has been.
type history struct {
	additional *nas.EPSIdentity
	gutiType   *nas.GUTIType
	status     *nas.UEStatus
	tai        *nas.EPSTAI
}

func (m *Entity) history() (h history) {
	if m.eps.tai != (ident.TAI{}) {
		h.tai = new(nas.EPSTAI(m.eps.tai))
	}
	if m.epsGUTI().IsZero() {
		return h
	}
	if h.gutiType = &(nas.GUTIType{}); !m.fromEPS() {
		h.status = &nas.UEStatus{N1Registered: m.attached}
		if !m.eps.guti.IsZero() {
			h.additional = &nas.EPSIdentity{GUTI: m.eps.guti}
		}
	}
	return h
}

// attach is 5.5.1.2.2.
func (m *Entity) attach() {
	emergency := m.request == nas.EmergencyRegistration
	pdn := m.sm.InitialPDN(emergency)
	if pdn == nil {
		m.registrationFailed(&modem.Failure{Kind: modem.NotAllowed, Text: "an attach needs a PDN connection, and the network has barred each that the UE could ask for"})
		return
	}
	h := m.history()
	req := &nas.AttachRequest{
		EPSAttachType: nas.EPSAttach, KSI: m.eKSI(), Identity: m.epsIdentity(), UENetworkCapability: m.networkCapability(), ESMMessage: m.encodeEPS(pdn),
		AdditionalGUTI: h.additional, LastVisitedRegisteredTAI: h.tai, OldGUTIType: h.gutiType, UEStatus: h.status,
		VoiceDomainPreference: imsVoiceOnly, UEAdditionalSecurityCapability: m.additionalCapability(),
	}
	if emergency {
		req.EPSAttachType = nas.EPSEmergencyAttach
	}
	m.enter(registeredInitiated)
	m.sendInitialEPS(req)
}

// updateTrackingArea is 5.5.3.2.2.
func (m *Entity) updateTrackingArea() {
	m.followOn = m.followOn || len(m.ongoing) > 0
	if m.followOn {
		m.askedUserPlane = m.sm.Established()
	}
	h := m.history()
	bearers, _ := m.sm.EPSBearers()
	req := &nas.TAURequest{
		EPSUpdateType: nas.EPSUpdateType{Kind: nas.PeriodicUpdating, Active: m.followOn}, KSI: m.eKSI(), OldGUTI: nas.EPSIdentity{GUTI: m.epsGUTI()},
		AdditionalGUTI: h.additional, LastVisitedRegisteredTAI: h.tai, OldGUTIType: h.gutiType, UEStatus: h.status,
		BearerStatus: &bearers, VoiceDomainPreference: imsVoiceOnly,
	}
	if m.request != nas.PeriodicRegistration {
		req.EPSUpdateType.Kind, req.UENetworkCapability, req.UEAdditionalSecurityCapability = nas.TAUpdating, m.networkCapability(), m.additionalCapability()
	}
	if m.eps.guti.IsZero() { // the first update since a registration in 5GS
		req.RadioCapabilityUpdate = new(true)
	}
	m.enter(registeredInitiated)
	m.sendInitialEPS(req)
}

// onAttachAccept is 5.5.1.2.4. An attach stands or falls with its default bearer (5.5.1.2.6 j).
func (m *Entity) onAttachAccept(msg *nas.AttachAccept) {
	answer := m.sm.ReceiveESM(msg.ESMMessage)
	if _, accepted := answer.(*nas.ActivateDefaultBearerAccept); !accepted || msg.GUTI == nil && !m.fromEPS() {
		m.sm.ReleaseAll("the attach has failed")
		m.sendEPS(&nas.DetachRequestUEOriginating{DetachType: nas.DetachType{Kind: nas.EPSDetach}, KSI: m.eKSI(), Identity: m.epsIdentity()})
		m.registrationFailed(&modem.Failure{Kind: modem.NoService, Text: "the attach accept has no usable default bearer, or no GUTI"})
		m.awaitRelease()
		return
	}
	m.onEPSAccept(&nas.TAUAccept{
		T3412: &msg.T3412, T3412Extended: msg.T3412Extended, T3402: msg.T3402, GUTI: msg.GUTI, TAIList: msg.TAIList, EquivalentPLMNs: msg.EquivalentPLMNs,
		EmergencyNumberList: msg.EmergencyNumberList, ExtendedEmergencyNumberList: msg.ExtendedEmergencyNumberList, NetworkFeatureSupport: msg.NetworkFeatureSupport,
		ForbiddenTAIsForRoaming: msg.ForbiddenTAIsForRoaming, ForbiddenTAIsForRegionalService: msg.ForbiddenTAIsForRegionalService,
	})
	m.tellBearers()
	m.changeUserPlane(m.sm.Established(), 0)
	m.sendEPS(&nas.AttachComplete{ESMMessage: m.encodeEPS(answer)})
}

// onTAUAccept is 5.5.3.2.4.
func (m *Entity) onTAUAccept(msg *nas.TAUAccept) {
	if !m.fromEPS() {
		m.eps.guti = m.epsGUTI() // unless the accept has another
	}
	if msg.BearerStatus != nil {
		m.sm.RetainBearers(*msg.BearerStatus)
	}
	m.onEPSAccept(msg)
	m.onUserPlaneResult(nil, nil)
	if msg.GUTI != nil {
		m.sendEPS(&nas.TAUComplete{})
	}
	if !m.followOn && m.fromIdle && m.userPlane == 0 {
		m.awaitRelease()
	}
}

// onEPSAccept takes what the two accepts have in common.
func (m *Entity) onEPSAccept(msg *nas.TAUAccept) {
	emergency := m.request == nas.EmergencyRegistration || m.attached && m.forEmergency
	network := m.beRegistered(emergency, msg.TAIList, msg.EquivalentPLMNs)
	if m.eps.tai = m.lastTAI; msg.GUTI != nil && !msg.GUTI.GUTI.IsZero() {
		m.eps.guti = msg.GUTI.GUTI
	}
	m.takeForbiddenTAIs(msg.ForbiddenTAIsForRoaming, msg.ForbiddenTAIsForRegionalService)
	m.takeEmergencyNumbers(network.PLMN, &nas.RegistrationAccept{EmergencyNumberList: msg.EmergencyNumberList, ExtendedEmergencyNumberList: msg.ExtendedEmergencyNumberList})
	features := cmp.Or(msg.NetworkFeatureSupport, &nas.EPSNetworkFeatureSupport{})
	m.offered = modem.NetworkServices{VoiceOverIMS: features.IMSVoPS, Emergency: features.EmergencyBearers}
	if msg.T3412Extended != nil {
		m.eps.t3412, _ = msg.T3412Extended.Duration()
	} else if msg.T3412 != nil {
		m.eps.t3412, _ = msg.T3412.Duration()
	}
	m.takeT3502(msg.T3402)
	m.config.Trace.Emit(trace.Registered{
		Type: kindNames[m.request], PLMN: network.PLMN, TAC: m.lastTAI.TAC, GUTI: m.eps.guti.String(), Roaming: !m.atHome(network), RAT: modem.EUTRA,
	})
	m.answer(&m.attachWaiting, nil)
}

// periodicTime is T3512, or T3412.
func (m *Entity) periodicTime() time.Duration {
	if m.eps.last {
		return m.eps.t3412
	}
	return m.t3512Value
}

// onAttachReject is 5.5.1.2.5. If it is the PDN connection that is refused, ESM says why.
func (m *Entity) onAttachReject(msg *nas.AttachReject, protected bool) {
	if protected && msg.ESMMessage != nil {
		m.sm.ReceiveESM(msg.ESMMessage)
	}
	m.onRegistrationReject(&nas.RegistrationReject{
		Cause: nas.MMCause(msg.Cause), T3346: msg.T3346, T3502: msg.T3402,
		ForbiddenTAIsForRoaming: msg.ForbiddenTAIsForRoaming, ForbiddenTAIsForRegionalService: msg.ForbiddenTAIsForRegionalService,
	}, protected)
}

// effective is the 5GMM cause that the UE acts on. In S1 mode c has the number of an EMM cause,
// and the result is the cause that 5GMM treats as 5.5.1.2.5, 5.5.3.2.5 and 5.6.1.5 treat that one.
func (m *Entity) effective(c nas.MMCause) nas.MMCause {
	if !m.s1 {
		return c.Effective()
	}
	switch nas.EMMCause(c) {
	case nas.EMMAllServicesNotAllowed:
		return nas.MMServicesNotAllowed
	case nas.EMMServiceOptionNotAuthorizedInPLMN:
		return nas.MMPLMNNotAllowed
	case nas.EMMServicesNotAllowedInPLMN:
		return nas.MMN1ModeNotAllowed // which closes the RAT in use
	case nas.EMMNoBearerContextActivated:
		return nas.MMImplicitlyDeregistered
	case nas.EMMSevereNetworkFailure:
		return nas.MMProtocolError
	}
	if nas.EMMCause(c) <= nas.EMMNoSuitableCellsInTrackingArea && c.Effective() == c || c == nas.MMCongestion || c >= nas.MMSemanticallyIncorrectMessage {
		return c.Effective()
	}
	return nas.MMPayloadNotForwarded // any that is an ordinary abnormal case
}

// sendDetach is 5.5.2.2.1.
func (m *Entity) sendDetach() {
	m.sendInitialEPS(&nas.DetachRequestUEOriginating{
		DetachType: nas.DetachType{Kind: nas.EPSDetach, SwitchOff: m.switchingOff}, KSI: m.eKSI(), Identity: m.epsIdentity(),
	})
}

// onDetachRequest is 5.5.2.3.2. An IMSI detach leaves a UE without CS services as it is.
func (m *Entity) onDetachRequest(msg *nas.DetachRequestUETerminated) {
	req := &nas.DeregistrationRequestUETerminated{
		DeregistrationType: nas.DeregistrationType{Access: nas.Access3GPP, ReregistrationRequired: msg.DetachType.Kind == nas.ReattachRequired},
		Cause:              (*nas.MMCause)(msg.Cause), ForbiddenTAIsForRoaming: msg.ForbiddenTAIsForRoaming, ForbiddenTAIsForRegionalService: msg.ForbiddenTAIsForRegionalService,
	}
	if msg.DetachType.Kind == nas.NetworkIMSIDetach {
		req.DeregistrationType.Access = nas.AccessNon3GPP
	}
	m.onDeregistrationRequest(req)
}

// classifyInEPS gives an attempt the category that stands for its call type (table D.1.1). Only an
// attach, a detach and an update have ForSignalling.
func (m *Entity) classifyInEPS(n need) uac.Attempt {
	if m.sm.Emergency() != 0 && m.mode == idleMode {
		n.purposes |= uac.ForEmergency
	}
	for _, s := range m.ongoing {
		n.purposes |= s.Purpose & (uac.ForVoice | uac.ForVideo)
		n.ongoing = n.ongoing || n.admission == nil
	}
	a := uac.Classify(m.accessIdentities(m.serving()), n.purposes)
	a.Ongoing = n.ongoing
	return a
}
