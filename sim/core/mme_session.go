package core

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
)

// maxBearers is the most that a UE has, unless it says that it has fifteen (6.5.0).
const maxBearers = 8

// bearers is the EPS bearers that the UE's sessions have, or would have in EPS.
func (u *UE) bearers() (set nas.EBISet) {
	for _, s := range u.sessions {
		if s != nil {
			for _, ebi := range s.ebis {
				set = set.With(ebi)
			}
		}
	}
	return set
}

// assign gives a QoS flow a bearer, and returns zero if there is none left.
func (s *session) assign(qfi nas.QFI) ident.EBI {
	used := s.ue.bearers()
	if bits.OnesCount16(uint16(used)) >= maxBearers {
		return 0
	}
	if s.ebis == nil {
		s.ebis = map[nas.QFI]ident.EBI{}
	}
	s.ebis[qfi] = ident.MinEBI + ident.EBI(bits.TrailingZeros16(^uint16(used)>>ident.MinEBI))
	return s.ebis[qfi]
}

func (s *session) dropFlow(qfi nas.QFI) {
	s.qfis = slices.DeleteFunc(slices.Clone(s.qfis), func(other nas.QFI) bool { return other == qfi })
	delete(s.ebis, qfi)
}

// retainBearers releases, locally, what has no bearer among some.
func (u *UE) retainBearers(keep nas.EBISet) {
	for _, psi := range u.sessionStatus().List() {
		s := u.sessions[psi]
		for _, qfi := range s.qfis[1:] {
			if !keep.Has(s.ebis[qfi]) {
				s.dropFlow(qfi)
			}
		}
		if !keep.Has(s.ebis[defaultQFI]) {
			u.remove(s)
		}
	}
}

// sendWithBearers is sendWithUserPlane in S1 mode, where a UE has all its radio bearers or none.
func (u *UE) sendWithBearers(msg nas.EPSMessage) {
	var pdu []byte
	if msg != nil {
		pdu = u.Protect(u.encodeEPS(msg))
	}
	for _, s := range u.sessions {
		if s != nil {
			s.active = true
		}
	}
	u.setUserPlane(pdu)
}

func (u *UE) onESM(msg nas.ESMMessage) {
	if info, ok := msg.(*nas.ESMInformationResponse); ok && u.request != nil && u.eps.pdn != nil && info.PTI == u.eps.pdn.PTI {
		u.eps.pdn.APN = info.APN
		u.acceptAttach()
	}
	if !u.registered || u.conn == nil {
		return
	}
	switch msg := msg.(type) {
	case *nas.PDNConnectivityRequest:
		u.sendWithBearers(u.connectPDN(msg))
	case *nas.PDNDisconnectRequest: // 6.5.2.3
		switch s := u.owner(msg.LinkedEBI); {
		case s == nil || s.ebis[defaultQFI] != msg.LinkedEBI:
			u.SendEPS(&nas.PDNDisconnectReject{ESMHeader: msg.ESMHeader, Cause: nas.ESMInvalidEBI})
		case len(u.sessionStatus().List()) == 1:
			u.SendEPS(&nas.PDNDisconnectReject{ESMHeader: msg.ESMHeader, Cause: nas.ESMLastPDNDisconnectionNotAllowed})
		default:
			u.disconnect(s, &nas.PDUSessionReleaseCommand{SMHeader: nas.SMHeader{PTI: msg.PTI}, Cause: nas.SMRegularDeactivation})
		}
	}
}

func (u *UE) owner(ebi ident.EBI) *session {
	for _, s := range u.sessions {
		if s != nil && ebi != 0 && slices.ContainsFunc(s.qfis, func(qfi nas.QFI) bool { return s.ebis[qfi] == ebi }) {
			return s
		}
	}
	return nil
}

// connectPDN is 6.5.1.3 and 6.5.1.4. It returns the answer.
func (u *UE) connectPDN(req *nas.PDNConnectivityRequest) nas.ESMMessage {
	reject := func(cause nas.ESMCause) nas.ESMMessage {
		u.logf("PDN connection rejected: %v", cause)
		return &nas.PDNConnectivityReject{ESMHeader: nas.ESMHeader{PTI: req.PTI}, Cause: cause}
	}
	options, asked := slices.Concat(req.PCO, req.ExtendedPCO), &nas.ULNASTransport{DNN: req.APN}
	if req.RequestType == nas.PDNEmergency {
		asked.RequestType = new(nas.RequestInitialEmergency)
	}
	psi := options.Interworking().PSI
	if psi < 1 || psi > ident.MaxPSI {
		psi = ident.PSI(1 + slices.Index(u.sessions[1:], nil))
	}
	if old := u.sessions[psi]; old != nil {
		u.remove(old)
	}
	dn, subscribed := u.dataNetwork(asked)
	kind, cause := grantType(req.PDNType, dn.Types)
	s := &session{ue: u, psi: psi, kind: kind, mtu: dn.MTU, qfis: []nas.QFI{defaultQFI}, forIMS: u.core.servesIMS(dn.DNN)}
	switch {
	case !subscribed:
		return reject(nas.ESMMissingOrUnknownAPN)
	case kind == 0:
		return reject(nas.ESMCause(cause))
	case psi == 0 || s.assign(defaultQFI) == 0:
		return reject(nas.ESMMaxBearersReached)
	case !u.core.allocate(s):
		return reject(nas.ESMInsufficientResources)
	}
	u.sessions[psi] = s
	a := s.accept(&nas.PDUSessionEstablishmentRequest{ExtendedPCO: options}, dn.DNN)
	activate := &nas.ActivateDefaultBearerRequest{
		ESMHeader: nas.ESMHeader{EBI: s.ebis[defaultQFI], PTI: req.PTI}, QoS: *a.MappedEPSBearerContexts[0].QoS, APN: dn.DNN, PDNAddress: *a.PDUAddress, PCO: a.ExtendedPCO,
	}
	if cause != 0 {
		activate.Cause = new(nas.ESMCause(cause))
	}
	if options.Has(nas.PCOPDUSessionID) { // the UE has N1 mode, if disabled for now
		in5GS := nas.Interworking{AMBR: &a.SessionAMBR, Rules: a.QoSRules, Flows: a.QoSFlowDescriptions}
		if dn.DNN != emergencyDNN {
			network, _ := u.conn.Location()
			if allowed, _ := u.allowSlices(u.allowed); len(allowed) > 0 {
				in5GS.Slice, in5GS.PLMN = &nas.SNSSAI{SNSSAI: allowed[0]}, network.PLMN
			}
		}
		containers, _ := in5GS.Containers() // the core's own values encode
		activate.PCO = append(activate.PCO, containers...)
	}
	u.logf("PDN connection with bearer %d to %s", activate.EBI, dn.DNN)
	return activate
}

// disconnect is ReleaseSession in S1 mode (6.4.4.2). Without its last connection a UE is detached.
func (u *UE) disconnect(s *session, cmd *nas.PDUSessionReleaseCommand) {
	if len(u.sessionStatus().List()) == 1 {
		u.detach(&nas.DeregistrationRequestUETerminated{DeregistrationType: nas.DeregistrationType{ReregistrationRequired: true}})
		u.deregister()
		return
	}
	u.remove(s)
	u.sendWithBearers(&nas.DeactivateBearerRequest{
		ESMHeader: nas.ESMHeader{EBI: s.ebis[defaultQFI], PTI: cmd.PTI}, Cause: nas.ESMCause(cmd.Cause), T3396: cmd.BackoffTimer,
	})
}

// mapFlow changes the session's bearers as one of a command's flow descriptions calls for, and
// says so in the command. It returns the change, whose EBI is zero if there is none.
func (s *session) mapFlow(cmd *nas.PDUSessionModificationCommand, flow *nas.QoSFlowDescription) nas.MappedEPSBearer {
	b := nas.MappedEPSBearer{EBI: s.ebis[flow.QFI], Operation: nas.MappedBearerModify}
	switch {
	case s.ebis[defaultQFI] == 0 || flow.QFI == defaultQFI:
		return nas.MappedEPSBearer{}
	case flow.Operation == nas.FlowDelete:
		b.Operation = nas.MappedBearerDelete
		return b
	case b.EBI == 0:
		b.Operation = nas.MappedBearerCreate
	}
	b.QoS, b.TFT = &nas.EPSQoS{QCI: *cmp.Or(flow.FiveQI, new(uint8(9)))}, &nas.TFT{Operation: nas.TFTCreate}
	if flow.GFBRUplink != nil {
		*b.QoS = nas.NewEPSQoS(b.QoS.QCI, int(min(flow.GFBRUplink.BitsPerSecond()/1000, 1<<20)))
	}
	for _, rule := range rulesOf(cmd, flow.QFI) {
		for _, f := range rule.Filters { // each filter of a connection needs a precedence of its own
			b.TFT.Filters = append(b.TFT.Filters, nas.TFTFilter{PacketFilter: f, Precedence: uint8(flow.QFI)<<4 | uint8(len(b.TFT.Filters))})
		}
	}
	if len(b.TFT.Filters) == 0 {
		return nas.MappedEPSBearer{}
	}
	if b.EBI == 0 {
		b.EBI = s.assign(flow.QFI)
	}
	if b.EBI != 0 {
		flow.EPSBearerID = new(uint8(b.EBI))
	}
	return b
}

func rulesOf(cmd *nas.PDUSessionModificationCommand, qfi nas.QFI) nas.QoSRules {
	return slices.DeleteFunc(slices.Clone(cmd.QoSRules), func(r nas.QoSRule) bool { return r.QFI == nil || *r.QFI != qfi })
}

// changeBearer is a change of one QoS flow in S1 mode (6.4.2.2, 6.4.3.2, 6.4.4.2).
func (s *session) changeBearer(b nas.MappedEPSBearer, rules nas.QoSRules, flow nas.QoSFlowDescription) {
	header := nas.ESMHeader{EBI: b.EBI}
	options, _ := nas.Interworking{Rules: rules, Flows: nas.QoSFlowDescriptions{flow}}.Containers() // or else the flow stays in EPS
	switch b.Operation {
	case nas.MappedBearerCreate:
		s.ue.sendWithBearers(&nas.ActivateDedicatedBearerRequest{ESMHeader: header, LinkedEBI: s.ebis[defaultQFI], QoS: *b.QoS, TFT: *b.TFT, PCO: options})
	case nas.MappedBearerModify:
		s.ue.sendWithBearers(&nas.ModifyBearerRequest{ESMHeader: header, QoS: b.QoS, TFT: b.TFT, PCO: options})
	case nas.MappedBearerDelete:
		s.ue.sendWithBearers(&nas.DeactivateBearerRequest{ESMHeader: header, Cause: nas.ESMRegularDeactivation})
	}
}
