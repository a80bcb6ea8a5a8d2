package core

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
)

const (
	defaultQFI  nas.QFI = 1
	sessionRate uint64  = 10_000_000_000 // bit/s; nothing enforces it

	emergencyDNN ident.DNN = "sos"
	emergencyMTU int       = 1400
)

// session is a PDU session.
type session struct {
	ue     *UE
	psi    ident.PSI
	kind   nas.PDUSessionType
	number uint32 // its place in both address pools
	mtu    int
	qfis   []nas.QFI
	// ebis is the EPS bearers of the flows that have one.
	ebis   map[nas.QFI]ident.EBI
	media  []MediaFlow
	forIMS bool
	// heard is the IPv4 and the IPv6 address that the IMS knows the session by.
	heard [2]netip.Addr
	// active is true while the session has a user plane. Until then, downlink packets are buffered.
	active   bool
	buffered []*packet.Buffer
}

// onTransport is 5.4.5.2.3.
func (u *UE) onTransport(msg *nas.ULNASTransport) {
	if u.registered && msg.PayloadContainerType == nas.PayloadSMS {
		u.onSMS(msg.PayloadContainer)
		return
	}
	inner, _ := nas.Decode(msg.PayloadContainer)
	sm, ok := inner.(nas.SMMessage)
	if !ok || !u.registered || msg.PayloadContainerType != nas.PayloadN1SM || u.scripted(sm) {
		return
	}
	header := *sm.Header()
	if header.PSI < 1 || header.PSI > ident.MaxPSI {
		return
	}
	switch sm := sm.(type) {
	case *nas.PDUSessionEstablishmentRequest:
		u.establish(msg, sm)
	case *nas.PDUSessionReleaseRequest:
		if u.sessions[header.PSI] == nil {
			u.SendSM(&nas.PDUSessionReleaseReject{SMHeader: header, Cause: nas.SMInvalidPDUSessionIdentity})
		} else {
			u.ReleaseSession(&nas.PDUSessionReleaseCommand{SMHeader: header, Cause: nas.SMRegularDeactivation})
		}
	}
}

func (u *UE) transport(msg nas.SMMessage) *nas.DLNASTransport {
	return &nas.DLNASTransport{PayloadContainerType: nas.PayloadN1SM, PayloadContainer: u.encode(msg), PSI: &msg.Header().PSI}
}

// SendSM sends a 5GSM message, and changes nothing.
func (u *UE) SendSM(msg nas.SMMessage) { u.Send(u.transport(msg)) }

// dataNetwork finds the subscribed data network that a request names.
func (u *UE) dataNetwork(msg *nas.ULNASTransport) (config.DataNetwork, bool) {
	if msg.RequestType != nil && *msg.RequestType == nas.RequestInitialEmergency {
		return config.DataNetwork{DNN: emergencyDNN, MTU: emergencyMTU}, true
	}
	for _, dn := range u.core.config.DataNetworks {
		same := func(dnn ident.DNN) bool { return strings.EqualFold(string(dnn), string(dn.DNN)) }
		if !u.emergency && (msg.DNN == nil || same(*msg.DNN)) && (len(u.subscription.DNNs) == 0 || slices.ContainsFunc(u.subscription.DNNs, same)) {
			return dn, true
		}
	}
	return config.DataNetwork{}, false
}

// grantType is 6.4.1.3 and 6.4.1.4.1. It returns no type for a request to reject.
func grantType(asked nas.PDUSessionType, offered []modem.IPType) (nas.PDUSessionType, nas.SMCause) {
	offers := func(t modem.IPType) bool {
		return len(offered) == 0 || slices.Contains(offered, t) || slices.Contains(offered, modem.IPv4v6)
	}
	switch v4, v6 := offers(modem.IPv4), offers(modem.IPv6); {
	case !asked.HasIPv4() && !asked.HasIPv6():
		return 0, nas.SMUnknownPDUSessionType
	case (v4 || !asked.HasIPv4()) && (v6 || !asked.HasIPv6()):
		return asked, 0
	case v4 && asked.HasIPv4():
		return nas.SessionIPv4, nas.SMIPv4OnlyAllowed
	case v4:
		return 0, nas.SMIPv4OnlyAllowed
	case asked.HasIPv6():
		return nas.SessionIPv6, nas.SMIPv6OnlyAllowed
	}
	return 0, nas.SMIPv6OnlyAllowed
}

// establish is 6.4.1.3.
func (u *UE) establish(msg *nas.ULNASTransport, req *nas.PDUSessionEstablishmentRequest) {
	reject := func(cause nas.SMCause) {
		u.logf("PDU session rejected: %v", cause)
		u.SendSM(&nas.PDUSessionEstablishmentReject{SMHeader: req.SMHeader, Cause: cause})
	}
	if u.sessions[req.PSI] != nil {
		u.remove(u.sessions[req.PSI])
		u.conn.SetUserPlane(u.userPlane(), nil)
	}
	dn, subscribed := u.dataNetwork(msg)
	asked := nas.SessionIPv4
	if req.PDUSessionType != nil {
		asked = *req.PDUSessionType
	}
	kind, cause := grantType(asked, dn.Types)
	s := &session{ue: u, psi: req.PSI, kind: kind, mtu: dn.MTU, qfis: []nas.QFI{defaultQFI}, active: true, forIMS: u.core.servesIMS(dn.DNN)}
	switch {
	case msg.SNSSAI != nil && !slices.Contains(u.allowed, msg.SNSSAI.SNSSAI):
		u.Send(&nas.DLNASTransport{PayloadContainerType: nas.PayloadN1SM, PayloadContainer: msg.PayloadContainer, PSI: msg.PSI, Cause: new(nas.MMPayloadNotForwarded)})
	case !subscribed:
		reject(nas.SMMissingOrUnknownDNN)
	case kind == 0:
		reject(cause)
	case !u.core.allocate(s):
		reject(nas.SMInsufficientResources)
	default:
		if u.sessions[s.psi] = s; u.interworks() {
			s.assign(defaultQFI)
		}
		accept := s.accept(req, dn.DNN)
		if accept.SNSSAI = msg.SNSSAI; msg.SNSSAI == nil && dn.DNN != emergencyDNN {
			accept.SNSSAI = &nas.SNSSAI{SNSSAI: u.allowed[0]}
		}
		if cause != 0 {
			accept.Cause = &cause
		}
		u.sendWithUserPlane(u.transport(accept))
		u.logf("PDU session %d to %s", s.psi, dn.DNN)
	}
}

func (s *session) accept(req *nas.PDUSessionEstablishmentRequest, dnn ident.DNN) *nas.PDUSessionEstablishmentAccept {
	c, fiveQI := s.ue.core, uint8(9)
	if s.forIMS {
		fiveQI = 5 // IMS signalling (TS 23.501 5.7.4)
	}
	accept := &nas.PDUSessionEstablishmentAccept{
		SMHeader: req.SMHeader, PDUSessionType: s.kind, SSCMode: nas.SSCMode1, DNN: &dnn,
		QoSRules: nas.QoSRules{{
			ID: 1, Operation: nas.RuleCreate, Default: true, Precedence: new(uint8(255)), QFI: new(defaultQFI),
			Filters: []nas.PacketFilter{{ID: 1, Direction: nas.FilterBidirectional, MatchAll: true}},
		}},
		QoSFlowDescriptions: nas.QoSFlowDescriptions{{QFI: defaultQFI, Operation: nas.FlowCreate, FiveQI: &fiveQI}},
		SessionAMBR:         nas.SessionAMBR{Downlink: nas.NewBitRate(sessionRate), Uplink: nas.NewBitRate(sessionRate)},
		PDUAddress:          &nas.PDUAddress{Type: s.kind},
	}
	if ebi := s.ebis[defaultQFI]; ebi != 0 {
		accept.QoSFlowDescriptions[0].EPSBearerID = new(uint8(ebi))
		accept.MappedEPSBearerContexts = nas.MappedEPSBearers{{EBI: ebi, Operation: nas.MappedBearerCreate, QoS: &nas.EPSQoS{QCI: fiveQI}}}
	}
	if s.kind.HasIPv4() {
		accept.PDUAddress.IPv4 = c.address4(s.number)
	}
	if s.kind.HasIPv6() {
		accept.PDUAddress.InterfaceID = interfaceID(s.number)
	}
	for _, asked := range req.ExtendedPCO {
		switch id := asked.ID; {
		case id == nas.PCODNSIPv4 && s.kind.HasIPv4():
			accept.ExtendedPCO = append(accept.ExtendedPCO, nas.DNSContainer(c.gateway4()))
		case id == nas.PCODNSIPv6 && s.kind.HasIPv6():
			accept.ExtendedPCO = append(accept.ExtendedPCO, nas.DNSContainer(c.gateway6()))
		case id == nas.PCOPCSCFIPv4 && s.kind.HasIPv4():
			accept.ExtendedPCO = append(accept.ExtendedPCO, nas.PCSCFContainer(c.gateway4()))
		case id == nas.PCOPCSCFIPv6 && s.kind.HasIPv6():
			accept.ExtendedPCO = append(accept.ExtendedPCO, nas.PCSCFContainer(c.gateway6()))
		case id == nas.PCOIPv4LinkMTU && s.kind.HasIPv4():
			accept.ExtendedPCO = append(accept.ExtendedPCO, nas.MTUContainer(uint16(s.mtu)))
		}
	}
	return accept
}

// ReleaseSession is 6.3.3.2.
func (u *UE) ReleaseSession(cmd *nas.PDUSessionReleaseCommand) {
	u.Reach(func() {
		if s := u.sessions[cmd.PSI]; s != nil && u.s1 {
			u.disconnect(s, cmd)
		} else if s != nil {
			u.remove(s)
			u.sendWithUserPlane(u.transport(cmd))
		}
	})
}

// ModifySession is 6.3.2.2. The session's bearers follow the command's flow descriptions. In S1
// mode each of those becomes a procedure of ESM.
func (u *UE) ModifySession(cmd *nas.PDUSessionModificationCommand) {
	u.Reach(func() {
		voice := slices.ContainsFunc(cmd.QoSFlowDescriptions, func(f nas.QoSFlowDescription) bool {
			return f.Operation == nas.FlowCreate && f.FiveQI != nil && *f.FiveQI == 1
		})
		s := u.sessions[cmd.PSI]
		if canMove := s != nil && s.ebis[defaultQFI] != 0 && !u.s1 && u.interworks(); voice && canMove && u.core.config.Fallback.Voice {
			u.whenReachable = append(u.whenReachable, func() { u.modify(cmd) })
			u.fallBack()
		} else {
			u.modify(cmd)
		}
	})
}

func (u *UE) modify(cmd *nas.PDUSessionModificationCommand) {
	s := u.sessions[cmd.PSI]
	if s == nil {
		return
	}
	for n := range cmd.QoSFlowDescriptions {
		flow := &cmd.QoSFlowDescriptions[n]
		bearer := s.mapFlow(cmd, flow)
		if i := slices.Index(s.qfis, flow.QFI); i < 0 && (flow.Operation == nas.FlowCreate || bearer.Operation == nas.MappedBearerCreate) {
			s.qfis = append(slices.Clone(s.qfis), flow.QFI)
		} else if i > 0 && flow.Operation == nas.FlowDelete {
			s.dropFlow(flow.QFI)
		}
		if bearer.EBI != 0 && u.s1 {
			s.changeBearer(bearer, rulesOf(cmd, flow.QFI), *flow)
		} else if bearer.EBI != 0 {
			cmd.MappedEPSBearerContexts = append(cmd.MappedEPSBearerContexts, bearer)
		}
	}
	if !u.s1 {
		u.sendWithUserPlane(u.transport(cmd))
	}
}

func (u *UE) remove(s *session) {
	u.sessions[s.psi] = nil
	u.core.free(s)
	s.leaveIMS()
	packet.ReleaseAll(s.buffered)
}

// releaseSessions releases, locally, all but some sessions.
func (u *UE) releaseSessions(except nas.PSISet) {
	for _, psi := range (u.sessionStatus() &^ except).List() {
		u.remove(u.sessions[psi])
	}
}

func (u *UE) sessionStatus() (set nas.PSISet) {
	for _, s := range u.sessions {
		if s != nil {
			set = set.With(s.psi)
		}
	}
	return set
}

// reactivate gives a user plane to the sessions that have data in either direction, and
// returns the reactivation result.
func (u *UE) reactivate(uplink *nas.PSISet) *nas.PSISet {
	for _, s := range u.sessions {
		if s != nil && (len(s.buffered) > 0 || uplink != nil && uplink.Has(s.psi)) {
			s.active = true
		}
	}
	if uplink == nil {
		return nil
	}
	return new(*uplink &^ u.sessionStatus())
}

func (u *UE) userPlane() (list []UserPlane) {
	for _, s := range u.sessions {
		if s != nil && s.active {
			plane := UserPlane{PSI: s.psi, QFIs: s.qfis}
			for _, qfi := range s.qfis {
				plane.EBIs = append(plane.EBIs, s.ebis[qfi])
			}
			list = append(list, plane)
		}
	}
	return list
}

// sendWithUserPlane sends a message, if there is one, along with the bearers that are now due.
func (u *UE) sendWithUserPlane(msg nas.Message) {
	var pdu []byte
	if msg != nil {
		pdu = u.Protect(u.encode(msg))
	}
	u.setUserPlane(pdu)
}

func (u *UE) setUserPlane(pdu []byte) {
	u.secureAS()
	u.conn.SetUserPlane(u.userPlane(), pdu)
	for _, s := range u.sessions {
		if s != nil && s.active && len(s.buffered) > 0 && u.conn != nil {
			u.conn.SendPackets(s.buffered)
			s.buffered = nil
		}
	}
}
