package ims

import (
	"net/netip"
	"slices"

	"github.com/pion/sdp/v3"

	"github.com/ueemu/ueemu/ims/sip"
)

// MediaFlow is one stream of a call. The ports are RTP's, and RTCP has the next one up at each end.
type MediaFlow struct {
	Video      bool
	UE, Remote netip.AddrPort
	// Bandwidth is the greater b=AS of the two ends, in kbit/s.
	Bandwidth int
}

// qosState is what the P-CSCF has learned of media from the SDP that passes (5.2.7.4).
type qosState struct {
	calls map[string]*mediaPair
	// at lists the calls that have flows at each UE address.
	at map[netip.Addr][]*mediaPair
}

// mediaPair is the two ends of a call.
type mediaPair struct {
	callID, callerTag string
	established       bool
	// said is each end's last description, the caller's first, and agreed those of the last exchange.
	said, agreed [2][]mediaLine
}

type mediaLine struct {
	video     bool
	address   netip.AddrPort
	bandwidth int
}

func mediaLines(body []byte) (lines []mediaLine) {
	var d sdp.SessionDescription
	if d.Unmarshal(body) != nil {
		return nil
	}
	for _, m := range d.MediaDescriptions {
		line, c := mediaLine{video: m.MediaName.Media == "video"}, m.ConnectionInformation
		if c == nil {
			c = d.ConnectionInformation
		}
		if c != nil && c.Address != nil {
			address, _ := netip.ParseAddr(c.Address.Address)
			line.address = netip.AddrPortFrom(address, uint16(m.MediaName.Port.Value))
		}
		for _, b := range m.Bandwidth {
			if b.Type == "AS" {
				line.bandwidth = int(min(b.Bandwidth, 1<<20))
			}
		}
		lines = append(lines, line)
	}
	return lines
}

// followMedia sees each message that bears on a call's media, some of them twice.
func (n *Network) followMedia(m *sip.Message) {
	p, body := n.qos.calls[m.CallID()], m.SDP()
	_, method := m.CSeq()
	if p == nil && m.Method == sip.Invite && m.ToTag() == "" && n.config.SetFlows != nil {
		p = &mediaPair{callID: m.CallID(), callerTag: m.FromTag()}
		n.qos.calls[p.callID] = p
	}
	switch {
	case p == nil:
		return
	case method == sip.Bye && m.Status.Final(), method == sip.Invite && m.Status >= 300 && !p.established:
		n.releaseFlows(p)
		return
	case m.Method == sip.Bye:
		n.config.Loop.After(sip.Timeout, func() { n.releaseFlows(p) })
	case method == sip.Invite && m.Status.Success():
		p.established = true
	}
	if body == nil {
		return
	}
	end := 1
	if (m.FromTag() == p.callerTag) == (m.Status == 0) {
		end = 0
	}
	p.said[end] = mediaLines(body)
	answers := m.Status != 0 || m.Method == sip.Ack || m.Method == sip.Prack
	if answers && !slices.EqualFunc(p.said[:], p.agreed[:], slices.Equal) {
		n.setAgreed(p, p.said)
	}
}

func (n *Network) releaseFlows(p *mediaPair) {
	if n.qos.calls[p.callID] == p {
		delete(n.qos.calls, p.callID)
		n.setAgreed(p, [2][]mediaLine{})
	}
}

// setAgreed tells the core of each UE whose flows change.
func (n *Network) setAgreed(p *mediaPair, agreed [2][]mediaLine) {
	var ues []netip.Addr
	for _, line := range slices.Concat(p.agreed[0], p.agreed[1], agreed[0], agreed[1]) {
		if _, ok := n.config.Subscriber(line.address.Addr()); ok && !slices.Contains(ues, line.address.Addr()) {
			ues = append(ues, line.address.Addr())
		}
	}
	before := make([][]MediaFlow, len(ues))
	for i, ue := range ues {
		before[i] = n.flowsAt(ue)
	}
	p.agreed = agreed
	for i, ue := range ues {
		calls := n.qos.at[ue]
		if len(p.flowsAt(ue)) == 0 {
			calls = slices.DeleteFunc(calls, func(o *mediaPair) bool { return o == p })
		} else if !slices.Contains(calls, p) {
			calls = append(calls, p)
		}
		if n.qos.at[ue] = calls; len(calls) == 0 {
			delete(n.qos.at, ue)
		}
		if flows := n.flowsAt(ue); !slices.Equal(flows, before[i]) {
			// After the message that is being sent, and outside whatever the core is doing.
			n.config.Loop.Post(func() { n.config.SetFlows(ue, flows) })
		}
	}
}

// forgetFlows drops the calls of an address that is gone.
func (n *Network) forgetFlows(ue netip.Addr) {
	calls := n.qos.at[ue]
	delete(n.qos.at, ue)
	for _, p := range calls {
		n.releaseFlows(p)
	}
}

func (n *Network) flowsAt(ue netip.Addr) (flows []MediaFlow) {
	for _, p := range n.qos.at[ue] {
		flows = append(flows, p.flowsAt(ue)...)
	}
	return flows
}

func (p *mediaPair) flowsAt(ue netip.Addr) (flows []MediaFlow) {
	for i := range min(len(p.agreed[0]), len(p.agreed[1])) {
		for end := range 2 {
			near, far := p.agreed[end][i], p.agreed[1-end][i]
			if near.address.Addr() == ue && near.address.Port() != 0 && far.address.Port() != 0 {
				flows = append(flows, MediaFlow{near.video, near.address, far.address, max(near.bandwidth, far.bandwidth)})
			}
		}
	}
	return flows
}
