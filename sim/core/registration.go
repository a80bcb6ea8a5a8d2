package core

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/stack/uac"
)

// The one AMF's region and set.
const amfRegion, amfSet = 2, 1

const maxAllowedSlices = 8

func isUpdate(kind nas.RegistrationKind) bool {
	return kind == nas.MobilityRegistration || kind == nas.PeriodicRegistration || kind == nas.DisasterRoamingMobilityRegistration
}

// onRegistrationRequest is 5.5.1.2.3 and 5.5.1.3.3. A UE that has proved its context is not challenged again.
func (u *UE) onRegistrationRequest(req *nas.RegistrationRequest) {
	u.request = req
	if req.UESecurityCapability != nil {
		u.capability = req.UESecurityCapability
	}
	switch update := isUpdate(req.RegistrationType.Kind); {
	case update && !u.secure:
		u.rejectRegistration(nas.MMUEIdentityCannotBeDerived)
	case update && !u.registered:
		u.rejectRegistration(nas.MMImplicitlyDeregistered)
	case u.secure:
		u.acceptRegistration()
	default:
		u.identify(req.MobileIdentity)
	}
}

func (u *UE) rejectRegistration(cause nas.MMCause) {
	u.Reject(&nas.RegistrationReject{Cause: cause})
	u.logf("registration rejected: %v", cause)
}

// Reject sends a message and releases the connection.
func (u *UE) Reject(msg nas.Message) {
	u.Send(msg)
	u.Release()
}

// acceptRegistration is 5.5.1.2.4 and 5.5.1.3.4. The registration area is the one tracking area.
func (u *UE) acceptRegistration() {
	req, c := u.request, u.core
	kind := req.RegistrationType.Kind
	network, tac := u.conn.Location()
	if !isUpdate(kind) {
		u.releaseSessions(0)
		u.emergency = kind == nas.EmergencyRegistration
	}
	if kind != nas.PeriodicRegistration {
		u.sms.allowed = c.IMS != nil && !u.emergency && req.UpdateType != nil && req.UpdateType.SMSRequested
	}
	accept := &nas.RegistrationAccept{
		RegistrationResult:        nas.RegistrationResult{Access: nas.Access3GPP, EmergencyRegistered: u.emergency, SMSAllowed: u.sms.allowed},
		EquivalentPLMNs:           c.config.EquivalentPLMNs,
		AccessCategoryDefinitions: uac.DefinitionsIE(c.config.AccessCategories),
		NetworkFeatureSupport:     &nas.NetworkFeatureSupport{IMSVoPS: true, EMC: nas.EmergencyInNR},
		T3512:                     new(nas.GPRSTimer3Deactivated),
	}
	if c.config.Fallback.Emergency && u.interworks() && !u.emergency {
		accept.NetworkFeatureSupport.EMC, accept.NetworkFeatureSupport.EMF = nas.EmergencyNotSupported, nas.EmergencyInNR
	}
	c.listEmergencyNumbers(accept)
	if c.config.T3512 != config.Never {
		accept.T3512 = new(nas.NewGPRSTimer3(c.config.T3512))
	}
	if !u.emergency {
		if kind != nas.PeriodicRegistration {
			u.allowed, accept.RejectedNSSAI = u.allowSlices(req.RequestedNSSAI.Slices())
		}
		if len(u.allowed) == 0 {
			u.Reject(&nas.RegistrationReject{Cause: nas.MMNoNetworkSlicesAvailable, RejectedNSSAI: accept.RejectedNSSAI})
			return
		}
		accept.AllowedNSSAI = nas.NewNSSAI(u.allowed...)
		accept.NetworkFeatureSupport.MPSI, accept.NetworkFeatureSupport.MCSI = u.subscription.MPS, u.subscription.MCS
	}
	u.registered, u.area = true, []ident.TAI{{PLMN: network.PLMN, TAC: tac}}
	accept.GUTI, accept.TAIList = new(u.reallocateGUTI(req.MobileIdentity.GUTI)), nas.NewTAIList(u.area...)
	if req.EPSBearerContextStatus != nil {
		u.retainBearers(*req.EPSBearerContextStatus)
	}
	if req.PDUSessionStatus != nil {
		u.releaseSessions(*req.PDUSessionStatus)
		accept.PDUSessionStatus = new(u.sessionStatus())
	}
	accept.ReactivationResult = u.reactivate(req.UplinkDataStatus)
	u.sendWithUserPlane(accept)
	u.logf("registered in %v", u.area[0])
}

func (c *Core) listEmergencyNumbers(accept *nas.RegistrationAccept) {
	var extended []nas.ExtendedEmergencyNumber
	for _, n := range c.config.EmergencyNumbers {
		if n.SubServices != "" {
			extended = append(extended, nas.ExtendedEmergencyNumber{Number: n.Number, SubServices: n.SubServices})
		} else {
			accept.EmergencyNumberList = append(accept.EmergencyNumberList, nas.EmergencyNumber{Number: n.Number, Category: nas.EmergencyCategory(n.Category)})
		}
	}
	if extended != nil {
		accept.ExtendedEmergencyNumberList = &nas.ExtendedEmergencyNumberList{Numbers: extended}
	}
}

// allowSlices is 4.6.2.1: what was asked for and is subscribed, or else the default.
func (u *UE) allowSlices(requested []ident.SNSSAI) (allowed []ident.SNSSAI, rejected nas.RejectedNSSAI) {
	subscribed := slices.DeleteFunc(slices.Clone(u.core.config.Slices), func(s ident.SNSSAI) bool {
		return len(u.subscription.Slices) > 0 && !slices.Contains(u.subscription.Slices, s)
	})
	for _, s := range requested {
		if slices.Contains(subscribed, s) {
			allowed = append(allowed, s)
		} else {
			rejected = append(rejected, nas.RejectedSNSSAI{SNSSAI: nas.SNSSAI{SNSSAI: s}, Cause: nas.SliceNotInPLMN})
		}
	}
	if len(allowed) == 0 && len(subscribed) > 0 {
		allowed = subscribed[:1]
	}
	return allowed[:min(len(allowed), maxAllowedSlices)], rejected
}

// reallocateGUTI keeps the GUTI that the UE is known to hold valid beside the new one.
func (u *UE) reallocateGUTI(held ident.GUTI) ident.GUTI {
	if !u.oldGUTI.IsZero() && held == u.oldGUTI {
		u.guti, u.oldGUTI = u.oldGUTI, u.guti
	}
	u.dropOldGUTI()
	network, _ := u.conn.Location()
	u.oldGUTI, u.guti = u.guti, ident.GUTI{PLMN: network.PLMN, AMFRegion: amfRegion, AMFSet: amfSet}
	if u.s1 {
		u.guti.AMFRegion = mmeRegion
	}
	for u.guti.TMSI == 0 || u.guti.TMSI == 1<<32-1 || u.core.byTMSI[u.guti.TMSI] != nil {
		u.guti.TMSI = u.core.random.Uint32()
	}
	u.core.byTMSI[u.guti.TMSI] = u
	return u.guti
}

func (u *UE) dropOldGUTI() {
	delete(u.core.byTMSI, u.oldGUTI.TMSI)
	u.oldGUTI = ident.GUTI{}
}

func (u *UE) onRegistrationComplete() {
	req := u.request
	if req == nil {
		return
	}
	u.request = nil
	u.dropOldGUTI()
	if !isUpdate(req.RegistrationType.Kind) {
		name := &nas.NetworkName{Text: u.core.config.Name}
		u.Send(&nas.ConfigurationUpdateCommand{FullName: name, ShortName: name})
	}
	if u.sms.allowed {
		u.core.IMS.Alert(u.imsi)
	}
	if waited := u.reached(); !waited && !req.RegistrationType.FollowOn && len(u.userPlane()) == 0 {
		u.Release()
	}
}

// UpdateConfiguration sends a configuration update, with a new GUTI if asked (5.4.4.2).
func (u *UE) UpdateConfiguration(cmd *nas.ConfigurationUpdateCommand, newGUTI bool) {
	u.Reach(func() {
		if newGUTI {
			cmd.GUTI = new(u.reallocateGUTI(u.guti))
		}
		u.Send(cmd)
	})
}

// onServiceRequest is 5.6.1.4.
func (u *UE) onServiceRequest(req *nas.ServiceRequest) {
	switch {
	case !u.secure:
		u.Reject(&nas.ServiceReject{Cause: nas.MMUEIdentityCannotBeDerived})
		return
	case !u.registered:
		u.Reject(&nas.ServiceReject{Cause: nas.MMImplicitlyDeregistered})
		return
	case req.ServiceType == nas.ServiceEmergencyFallback && u.interworks():
		u.fallBack()
		return
	}
	accept := &nas.ServiceAccept{}
	if req.PDUSessionStatus != nil {
		u.releaseSessions(*req.PDUSessionStatus)
		accept.PDUSessionStatus = new(u.sessionStatus())
	}
	accept.ReactivationResult = u.reactivate(req.UplinkDataStatus)
	u.sendWithUserPlane(accept)
	u.reached()
}

// onDeregistrationRequest is 5.5.2.2.2.
func (u *UE) onDeregistrationRequest(req *nas.DeregistrationRequestUEOriginating) {
	u.deregister()
	if !req.DeregistrationType.SwitchOff {
		u.Send(&nas.DeregistrationAcceptUEOriginating{})
	}
	u.Release()
}

// Deregister is the network's de-registration (5.5.2.3.1).
func (u *UE) Deregister(req *nas.DeregistrationRequestUETerminated) {
	u.Reach(func() {
		if req.DeregistrationType.Access = nas.Access3GPP; u.s1 {
			u.detach(req)
		} else {
			u.Send(req)
		}
		u.deregister()
	})
}

// deregister keeps the GUTI and the security context, for the UE's next registration.
func (u *UE) deregister() {
	if u.registered {
		u.logf("deregistered")
	}
	u.registered, u.whenReachable = false, nil
	u.paging.Stop()
	u.releaseSessions(0)
}
