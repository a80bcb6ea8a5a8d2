package core

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket/layers"

	"github.com/ueemu/ueemu/codec/nas"
)

// MediaFlow is one stream of a call. The ports are RTP's, and RTCP has the next one up at each end.
type MediaFlow struct {
	Video      bool
	UE, Remote netip.AddrPort
	// Bandwidth is in kbit/s.
	Bandwidth int
}

// The dedicated flows. Each has one rule, with the flow's number.
const (
	voiceQFI nas.QFI = 2
	videoQFI nas.QFI = 3

	maxFilters = 15
)

// SetFlows gives the media at a UE's address QoS flows with 5QI 1 and 2 (TS 23.501 5.7.4), and
// releases those that have no media left.
func (c *Core) SetFlows(ue netip.Addr, flows []MediaFlow) {
	s := c.owner(ue)
	if s == nil {
		return
	}
	cmd := &nas.PDUSessionModificationCommand{SMHeader: nas.SMHeader{PSI: s.psi}}
	for _, qfi := range []nas.QFI{voiceQFI, videoQFI} {
		before, after := carriedBy(qfi, s.media), carriedBy(qfi, flows)
		rule, flow := describe(qfi, after)
		switch {
		case slices.Equal(before, after):
			continue
		case len(after) == 0:
			rule, flow = nas.QoSRule{ID: rule.ID, Operation: nas.RuleDelete}, nas.QoSFlowDescription{QFI: qfi, Operation: nas.FlowDelete}
		case len(before) > 0:
			rule.Operation, flow.Operation, flow.ReplaceAll = nas.RuleReplaceFilters, nas.FlowModify, true
		}
		cmd.QoSRules, cmd.QoSFlowDescriptions = append(cmd.QoSRules, rule), append(cmd.QoSFlowDescriptions, flow)
	}
	if s.media = flows; len(cmd.QoSRules) > 0 {
		s.ue.ModifySession(cmd)
	}
}

func (f MediaFlow) qfi() nas.QFI {
	if f.Video {
		return videoQFI
	}
	return voiceQFI
}

func carriedBy(qfi nas.QFI, flows []MediaFlow) []MediaFlow {
	flows = slices.DeleteFunc(slices.Clone(flows), func(f MediaFlow) bool { return f.qfi() != qfi })
	return flows[:min(len(flows), maxFilters)]
}

// describe creates a flow and its rule.
func describe(qfi nas.QFI, flows []MediaFlow) (nas.QoSRule, nas.QoSFlowDescription) {
	rule := nas.QoSRule{ID: uint8(qfi), Operation: nas.RuleCreate, Precedence: new(uint8(qfi)), QFI: &qfi}
	withRTCP := func(rtp netip.AddrPort) *nas.PortRange {
		return &nas.PortRange{Low: rtp.Port(), High: max(rtp.Port(), rtp.Port()+1)}
	}
	var kbps uint64
	for i, f := range flows {
		kbps += uint64(f.Bandwidth)
		rule.Filters = append(rule.Filters, nas.PacketFilter{
			ID: uint8(i + 1), Direction: nas.FilterBidirectional, Protocol: new(uint8(layers.IPProtocolUDP)),
			Remote:     nas.MatchPrefix(netip.PrefixFrom(f.Remote.Addr(), f.Remote.Addr().BitLen())),
			LocalPorts: withRTCP(f.UE), RemotePorts: withRTCP(f.Remote),
		})
	}
	rate := new(nas.NewBitRate(1000 * max(kbps, 1)))
	return rule, nas.QoSFlowDescription{
		QFI: qfi, Operation: nas.FlowCreate, FiveQI: new(uint8(qfi - voiceQFI + 1)),
		GFBRUplink: rate, GFBRDownlink: rate, MFBRUplink: rate, MFBRDownlink: rate,
	}
}

// downlinkFlow is the QoS flow of a packet for the UE.
func (s *session) downlinkFlow(p []byte) nas.QFI {
	if len(s.media) == 0 {
		return defaultQFI
	}
	protocol, header := p[6], ipv6HeaderLen
	if p[0]>>4 == 4 {
		protocol, header = p[9], int(p[0]&0xf)*4
	}
	if layers.IPProtocol(protocol) == layers.IPProtocolUDP && len(p) >= header+4 {
		port := binary.BigEndian.Uint16(p[header+2:])
		for _, f := range s.media {
			if port-f.UE.Port() <= 1 && slices.Contains(s.qfis, f.qfi()) {
				return f.qfi()
			}
		}
	}
	return defaultQFI
}
