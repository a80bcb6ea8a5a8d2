package rrc

import (
	"errors"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// EPSBearersReq tells the link which session each EPS bearer belongs to.
type EPSBearersReq link.EPSBearersReq

// EPSBearersInd lists the EPS bearers that have a DRB, whenever a reconfiguration adds or releases
// one. It follows the NAS messages of that reconfiguration.
type EPSBearersInd struct{ Bearers nas.EBISet }

func (EPSBearersReq) request()    {}
func (EPSBearersInd) indication() {}

// epsDRBs is the EPS bearer of each DRB, by its identity.
type epsDRBs [33]ident.EBI

// dispatchEUTRA reports whether a message was handled. One with a critical extension that the UE
// does not know is ignored (5.7.2, 5.7.5).
func (r *Layer) dispatchEUTRA(msg any, ind link.DataInd) bool {
	switch msg := msg.(type) {
	case *lterrc.BCCHBCHMessage:
		if c := r.findOrAdd(ind.Cell); c != nil {
			c.mibPDU = ind.PDU
			r.review()
			return true
		}
	case *lterrc.BCCHDLSCHMessage:
		return msg.Message.C1 != nil && r.onEUTRABroadcast(ind, msg.Message.C1)
	case *lterrc.PCCHMessage:
		return msg.Message.C1 != nil && r.onEUTRAPaging(msg.Message.C1.Paging)
	case *lterrc.DLCCCHMessage:
		switch m := ltemsg.Or(msg.Message.C1); {
		case r.state != settingUp:
		case m.RRCConnectionSetup != nil:
			return r.onConnectionSetup(m.RRCConnectionSetup)
		case m.RRCConnectionReject != nil: // 5.3.3.8
			ies := ltemsg.Or(m.RRCConnectionReject.CriticalExtensions.C1).RRCConnectionRejectR8
			return ies != nil && r.onReject(&nrrrc.RRCRejectIEs{WaitTime: new(nrrrc.RejectWaitTime(ies.WaitTime))})
		}
	case *lterrc.DLDCCHMessage:
		return r.onEUTRADCCH(ltemsg.Or(msg.Message.C1), ind)
	}
	return false
}

// onEUTRADCCH takes each message only with the protection that A.6 asks of it.
func (r *Layer) onEUTRADCCH(m *lterrc.DLDCCHMessageTypeC1, ind link.DataInd) bool {
	switch {
	case r.state != connected, r.secure && ind.Unverified != nil:
	case m.RRCConnectionRelease != nil:
		return r.onConnectionRelease(ltemsg.Or(m.RRCConnectionRelease.CriticalExtensions.C1).RRCConnectionReleaseR8)
	case m.DLInformationTransfer != nil:
		ies := ltemsg.Or(ltemsg.Or(m.DLInformationTransfer.CriticalExtensions.C1).DLInformationTransferR8)
		if pdu := ies.DedicatedInfoType.DedicatedInfoNAS; pdu != nil {
			r.NAS(DataInd{pdu})
			return true
		}
	case r.confirm != nil:
	case m.SecurityModeCommand != nil:
		return r.onEUTRASecurityMode(m.SecurityModeCommand, ind)
	case m.UECapabilityEnquiry != nil:
		return r.onEUTRACapabilityEnquiry(m.UECapabilityEnquiry)
	case m.RRCConnectionReconfiguration != nil:
		return r.onConnectionReconfiguration(m.RRCConnectionReconfiguration)
	case m.MobilityFromEUTRACommand != nil && r.secure: // 5.4.3.5
		r.fail("the UE cannot be handed over to another RAT")
		return true
	}
	return false
}

func (r *Layer) sendEUTRA(srb link.SRB, m lterrc.ULDCCHMessageTypeC1) {
	r.send(link.ULDCCH, srb, &lterrc.ULDCCHMessage{Message: lterrc.ULDCCHMessageType{C1: &m}})
}

// sendConnectionRequest is 5.3.3.3.
func (r *Layer) sendConnectionRequest(p permit) {
	ies := &lterrc.RRCConnectionRequestR8IEs{Spare: uper.Bits(0, 1), EstablishmentCause: lterrc.EstablishmentCauseMoVoiceCallV1280}
	if p.cause != uac.CauseMOVoiceCall {
		ies.EstablishmentCause, _ = rrcmsg.ByName[lterrc.EstablishmentCause](string(p.cause))
	}
	if r.request.InRegistrationArea {
		ies.UEIdentity.STMSI = ltemsg.STMSI(r.request.EPSGUTI)
	} else {
		ies.UEIdentity.RandomValue = new(uper.Bits(r.Random.Uint64(), 40))
	}
	r.send(link.ULCCCH, 0, &lterrc.ULCCCHMessage{Message: lterrc.ULCCCHMessageType{C1: &lterrc.ULCCCHMessageTypeC1{
		RRCConnectionRequest: &lterrc.RRCConnectionRequest{CriticalExtensions: lterrc.RRCConnectionRequestCriticalExtensions{RRCConnectionRequestR8: ies}},
	}}})
}

// onConnectionSetup is 5.3.3.4.
func (r *Layer) onConnectionSetup(m *lterrc.RRCConnectionSetup) bool {
	ies := ltemsg.Or(m.CriticalExtensions.C1).RRCConnectionSetupR8
	if ies == nil {
		return false
	}
	r.t300.Stop()
	r.unanswered = new(nrrrc.RRCTransactionIdentifier(m.RRCTransactionIdentifier))
	r.connect()
	r.Trace.Emit(trace.RRCConnected{Cause: string(r.request.Attempt.Cause)})
	r.NAS(AccessCnf{Result: Established, Bearers: true})
	r.forgetPriorities()
	r.stopBarringTimers()
	r.Link.Send(link.ConfigReq{Kind: link.Setup, EUTRA: &ies.RadioResourceConfigDedicated})
	r.confirm = func(cnf link.ConfigCnf) {
		if cnf.Err != nil {
			r.fail("the UE cannot comply with RRCConnectionSetup: " + cnf.Err.Error())
		}
	}
	return true
}

func (r *Layer) completeConnectionSetup(pdu []byte) {
	ies := &lterrc.RRCConnectionSetupCompleteR8IEs{SelectedPLMNIdentity: r.offer.index, DedicatedInfoNAS: pdu}
	if guti := r.request.EPSGUTI; !guti.IsZero() && !r.request.InRegistrationArea {
		ies.RegisteredMME = &lterrc.RegisteredMME{Mmegi: uper.Bits(uint64(guti.MMEGroup), 16), MMEC: uper.Bits(uint64(guti.MMECode), 8)}
		if guti.PLMN != r.offer.Network.PLMN {
			ies.RegisteredMME.PLMNIdentity = new(ltemsg.PLMNIdentity(guti.PLMN))
		}
	}
	r.sendEUTRA(0, lterrc.ULDCCHMessageTypeC1{RRCConnectionSetupComplete: &lterrc.RRCConnectionSetupComplete{
		RRCTransactionIdentifier: lterrc.RRCTransactionIdentifier(*r.unanswered),
		CriticalExtensions: lterrc.RRCConnectionSetupCompleteCriticalExtensions{
			C1: &lterrc.RRCConnectionSetupCompleteCriticalExtensionsC1{RRCConnectionSetupCompleteR8: ies},
		},
	}})
	r.unanswered = nil
}

// transferEUTRA is 5.6.2.3.
func (r *Layer) transferEUTRA(srb link.SRB, pdu []byte) {
	ies := &lterrc.ULInformationTransferR8IEs{}
	ies.DedicatedInfoType.DedicatedInfoNAS = pdu
	r.sendEUTRA(srb, lterrc.ULDCCHMessageTypeC1{ULInformationTransfer: &lterrc.ULInformationTransfer{
		CriticalExtensions: lterrc.ULInformationTransferCriticalExtensions{C1: &lterrc.ULInformationTransferCriticalExtensionsC1{ULInformationTransferR8: ies}},
	}})
}

// onEUTRASecurityMode is 5.3.4.3.
func (r *Layer) onEUTRASecurityMode(m *lterrc.SecurityModeCommand, ind link.DataInd) bool {
	ies := ltemsg.Or(m.CriticalExtensions.C1).SecurityModeCommandR8
	if ies == nil || r.secure {
		return false
	}
	named := ies.SecurityConfigSMC.SecurityAlgorithmConfig
	eea, eia, err := r.algorithms(nrrrc.SecurityAlgorithmConfig{
		CipheringAlgorithm: nrrrc.CipheringAlgorithm(named.CipheringAlgorithm), IntegrityProtAlgorithm: new(nrrrc.IntegrityProtAlgorithm(named.IntegrityProtAlgorithm)),
	})
	var keys link.Keys
	if err == nil {
		if keys = link.NewEUTRAKeys(security.KeNB(r.root.KAMF, r.root.Count), eea, eia); !ind.Unverified.Verify(keys, ind.PDU) {
			err = errors.New("its MAC-I does not verify")
		}
	}
	if err != nil {
		r.Trace.Emit(trace.Notice{Text: "rejected the eNB's security mode command: " + err.Error()})
		r.sendEUTRA(0, lterrc.ULDCCHMessageTypeC1{SecurityModeFailure: &lterrc.SecurityModeFailure{
			RRCTransactionIdentifier: m.RRCTransactionIdentifier,
			CriticalExtensions:       lterrc.SecurityModeFailureCriticalExtensions{SecurityModeFailureR8: &lterrc.SecurityModeFailureR8IEs{}},
		}})
		return true
	}
	r.Link.Send(link.SecurityReq{Keys: keys, Send: link.IntegrityOnly})
	r.sendEUTRA(0, lterrc.ULDCCHMessageTypeC1{SecurityModeComplete: &lterrc.SecurityModeComplete{
		RRCTransactionIdentifier: m.RRCTransactionIdentifier,
		CriticalExtensions:       lterrc.SecurityModeCompleteCriticalExtensions{SecurityModeCompleteR8: &lterrc.SecurityModeCompleteR8IEs{}},
	}})
	r.protect(keyChain{keys: keys})
	r.Trace.Emit(trace.InEPS(trace.RRC, eea, eia))
	return true
}

// onEUTRACapabilityEnquiry is 5.6.3.3. The UE claims the bands in which it has read a cell, and no option.
func (r *Layer) onEUTRACapabilityEnquiry(m *lterrc.UECapabilityEnquiry) bool {
	ies := ltemsg.Or(m.CriticalExtensions.C1).UECapabilityEnquiryR8
	if ies == nil {
		return false
	}
	answer := &lterrc.UECapabilityInformationR8IEs{UECapabilityRATContainerList: lterrc.UECapabilityRATContainerList{}}
	if slices.Contains(ies.UECapabilityRequest, lterrc.RATTypeEutra) {
		c := &lterrc.UEEUTRACapability{AccessStratumRelease: lterrc.AccessStratumReleaseRel15, UECategory: 4}
		bands := &c.RFParameters.SupportedBandListEUTRA
		for _, cell := range r.cells {
			if band := (lterrc.SupportedBandEUTRA{BandEUTRA: cell.eutra.band}); band.BandEUTRA != 0 && !slices.Contains(*bands, band) {
				*bands = append(*bands, band)
			}
		}
		gaps := lterrc.BandInfoEUTRA{InterFreqBandList: slices.Repeat(lterrc.InterFreqBandList{{InterFreqNeedForGaps: true}}, len(*bands))}
		c.MeasParameters.BandListEUTRA = slices.Repeat(lterrc.BandListEUTRA{gaps}, len(*bands))
		answer.UECapabilityRATContainerList = lterrc.UECapabilityRATContainerList{{RATType: lterrc.RATTypeEutra, UECapabilityRATContainer: r.encode(c)}}
	}
	r.sendEUTRA(0, lterrc.ULDCCHMessageTypeC1{UECapabilityInformation: &lterrc.UECapabilityInformation{
		RRCTransactionIdentifier: m.RRCTransactionIdentifier,
		CriticalExtensions:       lterrc.UECapabilityInformationCriticalExtensions{C1: &lterrc.UECapabilityInformationCriticalExtensionsC1{UECapabilityInformationR8: answer}},
	}})
	return true
}

// onConnectionReconfiguration is 5.3.5.3. The UE re-establishes no connection in E-UTRA, so where it
// cannot comply (5.3.5.5) it leaves recovery to NAS.
func (r *Layer) onConnectionReconfiguration(m *lterrc.RRCConnectionReconfiguration) bool {
	ies := ltemsg.Or(m.CriticalExtensions.C1).RRCConnectionReconfigurationR8
	if ies == nil {
		return false
	}
	d := ltemsg.Or(ies.RadioResourceConfigDedicated)
	srb2 := slices.ContainsFunc(d.SRBToAddModList, func(s lterrc.SRBToAddMod) bool { return s.SRBIdentity == 2 })
	const cannot = "the UE cannot comply with RRCConnectionReconfiguration: "
	switch {
	case !r.secure && (srb2 || d.DRBToAddModList != nil || ies.MobilityControlInfo != nil):
		return false
	case ies.MobilityControlInfo != nil || ies.SecurityConfigHO != nil:
		r.fail(cannot + "handover is not supported in E-UTRA")
		return true
	}
	complete := &lterrc.ULDCCHMessage{Message: lterrc.ULDCCHMessageType{C1: &lterrc.ULDCCHMessageTypeC1{
		RRCConnectionReconfigurationComplete: &lterrc.RRCConnectionReconfigurationComplete{
			RRCTransactionIdentifier: m.RRCTransactionIdentifier,
			CriticalExtensions: lterrc.RRCConnectionReconfigurationCompleteCriticalExtensions{
				RRCConnectionReconfigurationCompleteR8: &lterrc.RRCConnectionReconfigurationCompleteR8IEs{},
			},
		},
	}}}
	pdu := r.encode(complete)
	r.Link.Send(link.ConfigReq{EUTRA: d, Complete: pdu})
	r.confirm = func(cnf link.ConfigCnf) {
		if cnf.Err != nil {
			r.fail(cannot + cnf.Err.Error())
			return
		}
		r.record(link.ULDCCH, complete, pdu)
		r.srb2 = r.srb2 || srb2
		for _, message := range ies.DedicatedInfoNASList {
			r.NAS(DataInd{message})
		}
		if d.DRBToAddModList != nil || d.DRBToReleaseList != nil {
			r.NAS(EPSBearersInd{r.epsDRBs.apply(d)})
		}
	}
	return true
}

// apply follows a delta that the link has complied with.
func (e *epsDRBs) apply(d *lterrc.RadioResourceConfigDedicated) (bearers nas.EBISet) {
	for _, id := range d.DRBToReleaseList {
		e[id] = 0
	}
	for _, add := range d.DRBToAddModList {
		if e[add.DRBIdentity] == 0 {
			e[add.DRBIdentity] = ident.EBI(*add.EPSBearerIdentity)
		}
	}
	for _, ebi := range e {
		bearers = bearers.With(ebi)
	}
	return bearers
}

// onConnectionRelease is 5.3.8.3. Without security, the UE follows no redirection to another RAT.
func (r *Layer) onConnectionRelease(m *lterrc.RRCConnectionReleaseR8IEs) bool {
	if m == nil {
		return false
	}
	r.takePriorities(dedicatedPriorities(m.IdleModeMobilityControlInfo))
	switch to := ltemsg.Or(m.RedirectedCarrierInfo); {
	case to.EUTRA != nil:
		r.redirect = &link.CellID{RAT: link.EUTRA, ARFCN: uint32(*to.EUTRA)}
	case to.NRR15 != nil && r.secure:
		r.redirect = &link.CellID{RAT: link.NR, ARFCN: uint32(to.NRR15.CarrierFreqR15)}
	}
	r.Trace.Emit(trace.RRCReleased{Reason: "released by the network"})
	r.goIdle(link.ReleaseReq{}, 0, ReleaseInd{Update: m.ReleaseCause == lterrc.ReleaseCauseLoadBalancingTAUrequired})
	return true
}

// redirection is the carrier of an RRCRelease, unless it is one that the UE cannot use.
func redirection(to *nrrrc.RedirectedCarrierInfo) *link.CellID {
	switch eutra := to.EUTRA; {
	case to.NR != nil:
		return &link.CellID{RAT: link.NR, ARFCN: uint32(to.NR.CarrierFreq)}
	case eutra != nil && (eutra.CnType == nil || *eutra.CnType == nrrrc.RedirectedCarrierInfoEUTRACnTypeEpc):
		return &link.CellID{RAT: link.EUTRA, ARFCN: uint32(eutra.EUTRAFrequency)}
	}
	return nil
}
