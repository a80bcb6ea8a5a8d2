package core

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
)

// onAttachRequest is 5.5.1.2.3. A UE that has proved its context is not challenged again.
func (u *UE) onAttachRequest(req *nas.AttachRequest) {
	kind := nas.InitialRegistration
	if req.EPSAttachType == nas.EPSEmergencyAttach {
		kind = nas.EmergencyRegistration
	}
	u.request = &nas.RegistrationRequest{RegistrationType: nas.RegistrationType{Kind: kind, FollowOn: true}, NgKSI: req.KSI}
	inner, _ := nas.DecodeEPS(req.ESMMessage, true)
	u.eps.attach, u.eps.capability = req, req.UENetworkCapability
	switch u.eps.pdn, _ = inner.(*nas.PDNConnectivityRequest); {
	case u.eps.pdn == nil:
		u.rejectAttach(&nas.AttachReject{Cause: nas.EMMInvalidMandatoryInformation})
	case u.secure:
		u.continueAttach()
	default:
		u.identifyEPS(req.Identity)
	}
}

func (u *UE) rejectAttach(msg *nas.AttachReject) {
	u.RejectEPS(msg)
	u.logf("attach rejected: %v", msg.Cause)
}

// continueAttach follows security. It first fetches the APN, if the UE has held that back (6.6.1.2).
func (u *UE) continueAttach() {
	if pdn := u.eps.pdn; pdn.ESMInformationTransfer != nil && *pdn.ESMInformationTransfer {
		u.SendEPS(&nas.ESMInformationRequest{ESMHeader: pdn.ESMHeader})
	} else {
		u.acceptAttach()
	}
}

// acceptAttach is 5.5.1.2.4.
func (u *UE) acceptAttach() {
	u.deregister()
	u.emergency = u.request.RegistrationType.Kind == nas.EmergencyRegistration
	pdn := u.eps.pdn
	u.eps.pdn = nil
	answer := u.connectPDN(pdn)
	if _, refused := answer.(*nas.PDNConnectivityReject); refused {
		u.rejectAttach(&nas.AttachReject{Cause: nas.EMMESMFailure, ESMMessage: u.encodeEPS(answer)})
		return
	}
	a := u.epsAccept(u.eps.attach.Identity.GUTI)
	u.sendWithBearers(&nas.AttachAccept{
		EPSAttachResult: nas.EPSOnly, T3412: *a.T3412, T3412Extended: a.T3412Extended, TAIList: a.TAIList, GUTI: a.GUTI, ESMMessage: u.encodeEPS(answer),
		EquivalentPLMNs: a.EquivalentPLMNs, NetworkFeatureSupport: a.NetworkFeatureSupport,
		EmergencyNumberList: a.EmergencyNumberList, ExtendedEmergencyNumberList: a.ExtendedEmergencyNumberList,
	})
}

// epsAccept registers the UE where it is, and returns what either accept says. T3412 is the config's T3512.
func (u *UE) epsAccept(held ident.EPSGUTI) *nas.TAUAccept {
	c := u.core
	network, tac := u.conn.Location()
	u.registered, u.area, u.sms.allowed = true, []ident.TAI{{PLMN: network.PLMN, TAC: tac}}, false
	var numbers nas.RegistrationAccept
	c.listEmergencyNumbers(&numbers)
	accept := &nas.TAUAccept{
		T3412: new(nas.GPRSTimerDeactivated), GUTI: &nas.EPSIdentity{GUTI: u.reallocateGUTI(held.In5GS()).InEPS()}, TAIList: nas.NewTAIList(u.area...),
		EquivalentPLMNs: c.config.EquivalentPLMNs, NetworkFeatureSupport: &nas.EPSNetworkFeatureSupport{IMSVoPS: true, EmergencyBearers: true},
		EmergencyNumberList: numbers.EmergencyNumberList, ExtendedEmergencyNumberList: numbers.ExtendedEmergencyNumberList,
	}
	if period := c.config.T3512; period != config.Never {
		accept.T3412 = new(nas.NewGPRSTimer(period))
		if longest, _ := accept.T3412.Duration(); longest < period {
			accept.T3412Extended = new(nas.NewGPRSTimer3(period))
		}
	}
	u.logf("attached in %v, in E-UTRA", u.area[0])
	return accept
}

// onTAURequest is 5.5.3.2.4.
func (u *UE) onTAURequest(req *nas.TAURequest) {
	if u.secure && u.registered && req.BearerStatus != nil {
		u.retainBearers(*req.BearerStatus)
	}
	switch {
	case !u.secure:
		u.RejectEPS(&nas.TAUReject{Cause: nas.EMMUEIdentityCannotBeDerived})
		return
	case !u.registered:
		u.RejectEPS(&nas.TAUReject{Cause: nas.EMMImplicitlyDetached})
		return
	case u.bearers() == 0:
		u.deregister()
		u.RejectEPS(&nas.TAUReject{Cause: nas.EMMNoBearerContextActivated})
		return
	case req.UENetworkCapability != nil:
		u.eps.capability = req.UENetworkCapability
	}
	active := req.EPSUpdateType.Active || len(u.whenReachable) > 0
	for _, s := range u.sessions {
		active = active || s != nil && len(s.buffered) > 0
	}
	u.request = &nas.RegistrationRequest{RegistrationType: nas.RegistrationType{Kind: nas.MobilityRegistration, FollowOn: active}}
	accept := u.epsAccept(req.OldGUTI.GUTI)
	if accept.BearerStatus = new(u.bearers()); active {
		u.sendWithBearers(accept)
	} else {
		u.SendEPS(accept)
	}
}

func (u *UE) onEPSRegistrationComplete() {
	req := u.request
	if req == nil || !u.registered {
		return
	}
	u.request = nil
	u.dropOldGUTI()
	if !isUpdate(req.RegistrationType.Kind) {
		name := &nas.NetworkName{Text: u.core.config.Name}
		u.SendEPS(&nas.EMMInformation{FullName: name, ShortName: name})
	}
	if waited := u.reached(); !waited && len(u.userPlane()) == 0 {
		u.Release()
	}
}

// onEPSServiceRequest is 5.6.1.4.1: setting the bearers up is the answer.
func (u *UE) onEPSServiceRequest() {
	switch {
	case !u.secure:
		u.RejectEPS(&nas.EPSServiceReject{Cause: nas.EMMUEIdentityCannotBeDerived})
	case !u.registered:
		u.RejectEPS(&nas.EPSServiceReject{Cause: nas.EMMImplicitlyDetached})
	default:
		u.sendWithBearers(nil)
		u.reached()
	}
}

// detach is Deregister in S1 mode (5.5.2.3.1). The causes that it may give have the same numbers there.
func (u *UE) detach(req *nas.DeregistrationRequestUETerminated) {
	kind := nas.ReattachNotRequired
	if req.DeregistrationType.ReregistrationRequired {
		kind = nas.ReattachRequired
	}
	u.SendEPS(&nas.DetachRequestUETerminated{DetachType: nas.DetachType{Kind: kind}, Cause: (*nas.EMMCause)(req.Cause)})
}

// interworks reports whether a UE in N1 mode has somewhere to go in S1 mode.
func (u *UE) interworks() bool { return u.core.PageEPS != nil && u.capability.EIA() != 0 }

// fallBack releases the UE to E-UTRA (TS 23.502 4.13.4.2, 4.13.6.1). Its packets wait meanwhile.
func (u *UE) fallBack() {
	conn := u.conn
	u.secureAS()
	u.Released(conn)
	conn.Redirect()
	u.logf("falls back to EPS")
}
