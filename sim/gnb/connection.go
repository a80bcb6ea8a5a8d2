package gnb

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/stack/link"
)

// connection is one RRC connection. It is a core.Connection.
type connection struct {
	radio   *radio
	cell    *cell
	network ident.NetworkID
	ue      *core.UE // nil until RRCSetupComplete

	quiet    *loop.Timer
	lastUsed time.Time
}

func waitTime(d time.Duration) *nrrrc.RejectWaitTime {
	if d == 0 {
		return nil
	}
	return new(nrrrc.RejectWaitTime(min(max(d/time.Second, 1), 16)))
}

func (r *radio) onCCCH(pdu []byte) {
	var msg nrrrc.ULCCCHMessage
	if uper.Unmarshal(pdu, &msg) != nil || msg.Message.C1 == nil || msg.Message.C1.RRCSetupRequest == nil {
		return
	}
	var admission Admission
	if script := r.gnb.Script.SetupRequest; script != nil {
		admission = script(r.serving.PCI, &msg.Message.C1.RRCSetupRequest.RRCSetupRequest)
	}
	var answer nrrrc.DLCCCHMessageTypeC1
	switch {
	case admission.Ignore:
		return
	case admission.Reject:
		answer.RRCReject = &nrrrc.RRCReject{CriticalExtensions: nrrrc.RRCRejectCriticalExtensions{RRCReject: &nrrrc.RRCRejectIEs{WaitTime: waitTime(admission.Wait)}}}
	default:
		r.drop()
		r.conn = &connection{radio: r, cell: r.serving, lastUsed: r.gnb.loop.Now()}
		r.conn.quiet = r.gnb.loop.NewTimer(r.conn.checkQuiet)
		r.conn.checkQuiet()
		answer.RRCSetup = &nrrrc.RRCSetup{CriticalExtensions: nrrrc.RRCSetupCriticalExtensions{RRCSetup: &nrrrc.RRCSetupIEs{
			RadioBearerConfig: nrrrc.RadioBearerConfig{SRBToAddModList: nrrrc.SRBToAddModList{{SRBIdentity: 1}}},
			MasterCellGroup:   encode(&nrrrc.CellGroupConfig{}),
		}}}
	}
	r.send(r.serving, link.DLCCCH, encode(&nrrrc.DLCCCHMessage{Message: nrrrc.DLCCCHMessageType{C1: &answer}}))
}

func (c *connection) onDCCH(pdu []byte) {
	var msg nrrrc.ULDCCHMessage
	if uper.Unmarshal(pdu, &msg) != nil || msg.Message.C1 == nil {
		return
	}
	c.use()
	switch m := msg.Message.C1; {
	case m.RRCSetupComplete != nil && c.ue == nil:
		if ies, networks := m.RRCSetupComplete.CriticalExtensions.RRCSetupComplete, listed(c.cell.Cell); ies != nil && ies.SelectedPLMNIdentity <= len(networks) {
			c.network = networks[ies.SelectedPLMNIdentity-1]
			c.ue = c.radio.gnb.core.Connect(c, ies.DedicatedNASMessage)
		}
	case m.ULInformationTransfer != nil && c.ue != nil:
		if ies := m.ULInformationTransfer.CriticalExtensions.ULInformationTransfer; ies != nil {
			c.ue.Receive(c, ies.DedicatedNASMessage)
		}
	}
}

func (c *connection) sendDCCH(m nrrrc.DLDCCHMessageTypeC1) {
	c.use()
	c.radio.send(c.cell, link.DLDCCH, encode(&nrrrc.DLDCCHMessage{Message: nrrrc.DLDCCHMessageType{C1: &m}}))
}

func (c *connection) use() { c.lastUsed = c.radio.gnb.loop.Now() }

func (c *connection) checkQuiet() {
	g := c.radio.gnb
	if g.inactivity == config.Never {
		return
	}
	if left := g.inactivity - g.loop.Now().Sub(c.lastUsed); left > 0 {
		c.quiet.Start(left)
		return
	}
	if c.ue != nil {
		c.ue.Released(c)
	}
	c.Release()
}

func (c *connection) end() {
	c.quiet.Stop()
	c.radio.conn = nil
}

func (c *connection) receivePackets(batch []*packet.Buffer) {
	if c.use(); c.ue == nil {
		packet.ReleaseAll(batch)
	} else {
		c.ue.ReceivePackets(c, batch)
	}
}

func (c *connection) Location() (ident.NetworkID, ident.TAC) { return c.network, c.cell.TAC }

func (c *connection) SendNAS(pdu []byte) {
	c.sendDCCH(nrrrc.DLDCCHMessageTypeC1{DLInformationTransfer: &nrrrc.DLInformationTransfer{
		CriticalExtensions: nrrrc.DLInformationTransferCriticalExtensions{DLInformationTransfer: &nrrrc.DLInformationTransferIEs{DedicatedNASMessage: pdu}},
	}})
}

// Secure has nothing to do, as this link has no PDCP.
func (c *connection) Secure(security.Key, func() security.Key, nas.UESecurityCapability) {}

func (c *connection) SetUserPlane(_ []core.UserPlane, pdu []byte) {
	if pdu != nil {
		c.SendNAS(pdu)
	}
}

func (c *connection) SendPackets(batch []*packet.Buffer) {
	c.use()
	c.radio.up.ReceivePackets(batch)
}

func (c *connection) Release() {
	ies := &nrrrc.RRCReleaseIEs{}
	if wait := waitTime(c.radio.gnb.Script.ReleaseWait); wait != nil {
		ies.NonCriticalExtension = &nrrrc.RRCReleaseV1540IEs{WaitTime: wait}
	}
	c.sendDCCH(nrrrc.DLDCCHMessageTypeC1{RRCRelease: &nrrrc.RRCRelease{CriticalExtensions: nrrrc.RRCReleaseCriticalExtensions{RRCRelease: ies}}})
	c.end()
}
