package gnb

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// onCCCH answers the first message of a new C-RNTI.
func (g *GNB) onCCCH(u *du.UE, channel link.Channel, pdu []byte) {
	cell, msg := g.cell(u.Cell().ID().PCI), rrcmsg.New(channel)
	if cell == nil || uper.Unmarshal(pdu, msg) != nil {
		u.Release()
		return
	}
	admission := Admission{Ignore: true}
	// restore takes up the UE's old context, and reports whether there was one.
	restore := func() bool { return false }
	resume := func(id, mac uper.BitString, cause nrrrc.ResumeCause) {
		admission, restore = admit(g.Script.ResumeRequest, cell, cause), func() bool { return g.resume(u, cell, id, mac, cause) }
	}
	switch msg := msg.(type) {
	case *nrrrc.ULCCCH1Message:
		if m := msg.Message.C1; m != nil && m.RRCResumeRequest1 != nil {
			req := m.RRCResumeRequest1.RRCResumeRequest1
			resume(req.ResumeIdentity, req.ResumeMACI, req.ResumeCause)
		}
	case *nrrrc.ULCCCHMessage:
		switch m := msg.Message.C1; {
		case m == nil:
		case m.RRCSetupRequest != nil:
			req := &m.RRCSetupRequest.RRCSetupRequest
			admission = cell.limit(admit(g.Script.SetupRequest, cell, req), req.EstablishmentCause)
		case m.RRCResumeRequest != nil:
			req := m.RRCResumeRequest.RRCResumeRequest
			resume(req.ResumeIdentity, req.ResumeMACI, req.ResumeCause)
		case m.RRCReestablishmentRequest != nil:
			req := &m.RRCReestablishmentRequest.RRCReestablishmentRequest
			admission, restore = admit(g.Script.ReestablishmentRequest, cell, req), func() bool { return g.reestablish(u, cell, req) }
		}
	}
	switch {
	case admission.Ignore:
		u.Release()
	case admission.Reject:
		sendCCCH(u, nrrrc.DLCCCHMessageTypeC1{RRCReject: &nrrrc.RRCReject{
			CriticalExtensions: nrrrc.RRCRejectCriticalExtensions{RRCReject: &nrrrc.RRCRejectIEs{WaitTime: waitTime(admission.Wait)}},
		}})
		u.Release()
	case admission.Fallback || !restore():
		g.setUp(u, cell)
	}
}

func admit[R any](script func(uint16, R) Admission, c *cell, req R) Admission {
	if script == nil {
		return Admission{}
	}
	return script(c.PCI, req)
}

func sendCCCH(u *du.UE, m nrrrc.DLCCCHMessageTypeC1) {
	u.SendCCCH(encode(&nrrrc.DLCCCHMessage{Message: nrrrc.DLCCCHMessageType{C1: &m}}))
}

// setUp is TS 38.331 5.3.3.
func (g *GNB) setUp(u *du.UE, cell *cell) {
	d := du.Setup()
	if u.Configure(d.Request(link.Setup, nil)) != nil {
		u.Release()
		return
	}
	c := &connection{gnb: g, du: u, cell: cell}
	c.guard, c.paging = g.loop.NewTimer(c.onGuardExpiry), g.loop.NewTimer(c.page)
	g.connections[u] = c
	sendCCCH(u, nrrrc.DLCCCHMessageTypeC1{RRCSetup: &nrrrc.RRCSetup{CriticalExtensions: nrrrc.RRCSetupCriticalExtensions{
		RRCSetup: &nrrrc.RRCSetupIEs{RadioBearerConfig: d.Bearers, MasterCellGroup: encode(&d.CellGroup)},
	}}})
	c.await(func(m *nrrrc.ULDCCHMessageTypeC1) bool {
		if m.RRCSetupComplete == nil {
			return false
		}
		ies := m.RRCSetupComplete.CriticalExtensions.RRCSetupComplete
		if ies == nil || !c.selectNetwork(ies.SelectedPLMNIdentity) {
			return false
		}
		c.ue = g.core.Connect(c, ies.DedicatedNASMessage)
		return true
	})
}

// selectNetwork takes selectedPLMN-Identity, and reports whether the cell has such a network.
func (c *connection) selectNetwork(index int) bool {
	networks := listed(c.cell.Cell)
	if index <= len(networks) {
		c.network = networks[index-1]
	}
	return index <= len(networks)
}
