package enb

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/sim/core"
)

// guardTime is how long the eNB waits for an answer.
const guardTime = 6 * time.Second

// connection is one UE's context. It is a core.Connection.
//
// What the core asks for waits in tasks, and runs in order. A task that waits for the UE holds up
// the rest while the guard runs, whose expiry ends the connection.
type connection struct {
	enb     *ENB
	du      *du.UE
	cell    *cell
	network ident.NetworkID
	ue      *core.UE // nil until RRCConnectionSetupComplete, and after the core's Release
	ended   bool

	tasks []func()
	// answer takes the messages that may end the procedure under way, and reports whether one did.
	answer      func(*lterrc.ULDCCHMessageTypeC1) bool
	transaction lterrc.RRCTransactionIdentifier
	guard       *loop.Timer
	keys        link.Keys

	userPlane
}

// onCCCH is TS 36.331 5.3.3. The eNB re-establishes no connection, and leaves a request for that unanswered.
func (e *ENB) onCCCH(u *du.UE, _ link.Channel, pdu []byte) {
	var msg lterrc.ULCCCHMessage
	var req *lterrc.RRCConnectionRequestR8IEs
	if uper.Unmarshal(pdu, &msg) == nil {
		req = ltemsg.Or(ltemsg.Or(msg.Message.C1).RRCConnectionRequest).CriticalExtensions.RRCConnectionRequestR8
	}
	cell, admission := e.cell(u.Cell().ID().PCI), Admission{Ignore: req == nil}
	if req != nil && e.Script.ConnectionRequest != nil {
		admission = e.Script.ConnectionRequest(cell.PCI, req)
	}
	send := func(m lterrc.DLCCCHMessageTypeC1) {
		u.SendCCCH(encode(&lterrc.DLCCCHMessage{Message: lterrc.DLCCCHMessageType{C1: &m}}))
	}
	if admission.Reject {
		send(lterrc.DLCCCHMessageTypeC1{RRCConnectionReject: &lterrc.RRCConnectionReject{CriticalExtensions: lterrc.RRCConnectionRejectCriticalExtensions{
			C1: &lterrc.RRCConnectionRejectCriticalExtensionsC1{RRCConnectionRejectR8: &lterrc.RRCConnectionRejectR8IEs{WaitTime: int(min(max(admission.Wait/time.Second, 1), 16))}},
		}}})
	}
	ies := &lterrc.RRCConnectionSetupR8IEs{RadioResourceConfigDedicated: firstConfig()}
	if admission.Ignore || admission.Reject || u.Configure(link.ConfigReq{Kind: link.Setup, EUTRA: &ies.RadioResourceConfigDedicated}) != nil {
		u.Release()
		return
	}
	c := &connection{enb: e, du: u, cell: cell}
	c.guard, e.connections[u] = e.loop.NewTimer(func() { c.release(nil) }), c
	send(lterrc.DLCCCHMessageTypeC1{RRCConnectionSetup: &lterrc.RRCConnectionSetup{CriticalExtensions: lterrc.RRCConnectionSetupCriticalExtensions{
		C1: &lterrc.RRCConnectionSetupCriticalExtensionsC1{RRCConnectionSetupR8: ies},
	}}})
	c.await(func(m *lterrc.ULDCCHMessageTypeC1) bool {
		complete := ltemsg.Or(ltemsg.Or(m.RRCConnectionSetupComplete).CriticalExtensions.C1).RRCConnectionSetupCompleteR8
		if complete == nil || complete.SelectedPLMNIdentity > len(cell.Networks) {
			return false
		}
		c.network = cell.Networks[complete.SelectedPLMNIdentity-1]
		c.ue = e.core.ConnectEPS(c, uint32(ltemsg.Or(req.UEIdentity.STMSI).MTMSI.Uint64()), complete.DedicatedInfoNAS)
		return true
	})
}

// queue posts step, so that the core is never called back from within its own call.
func (c *connection) queue(task func()) {
	c.tasks = append(c.tasks, task)
	c.enb.loop.Post(c.step)
}

func (c *connection) step() {
	for !c.ended && !c.guard.Running() && len(c.tasks) > 0 {
		task := c.tasks[0]
		c.tasks = c.tasks[1:]
		task()
	}
}

func (c *connection) await(answer func(*lterrc.ULDCCHMessageTypeC1) bool) {
	c.answer = answer
	c.guard.Start(guardTime)
}

func (c *connection) newTransaction() lterrc.RRCTransactionIdentifier {
	c.transaction = (c.transaction + 1) % 4
	return c.transaction
}

// send leaves a message that the DU refuses to the guard, or to the timers of NAS.
func (c *connection) send(srb link.SRB, m lterrc.DLDCCHMessageTypeC1) {
	if script := c.enb.Script.Downlink; script != nil {
		script(&m)
	}
	if pdu, err := uper.Marshal(&lterrc.DLDCCHMessage{Message: lterrc.DLDCCHMessageType{C1: &m}}); err == nil {
		_ = c.du.Send(srb, pdu)
	}
}

func (c *connection) onDCCH(pdu []byte, unverified *link.Seal) {
	var msg lterrc.ULDCCHMessage
	if uper.Unmarshal(pdu, &msg) != nil || msg.Message.C1 == nil {
		return
	}
	m := msg.Message.C1
	if m.SecurityModeComplete != nil && !unverified.Verify(c.keys, pdu) || c.enb.Script.Uplink != nil && c.enb.Script.Uplink(m) {
		return
	}
	if m.ULInformationTransfer != nil {
		ies := ltemsg.Or(ltemsg.Or(m.ULInformationTransfer.CriticalExtensions.C1).ULInformationTransferR8)
		if message := ies.DedicatedInfoType.DedicatedInfoNAS; message != nil && c.ue != nil {
			c.ue.Receive(c, message)
		}
	} else if c.answer != nil && c.answer(m) {
		c.answer = nil
		c.guard.Stop()
		c.step()
	}
}

// Location implements core.Connection.
func (c *connection) Location() (ident.NetworkID, ident.TAC) { return c.network, c.cell.TAC }

// SendNAS implements core.Connection.
func (c *connection) SendNAS(pdu []byte) { c.queue(func() { c.transfer(pdu) }) }

// transfer is TS 36.331 5.6.1.2. What follows a message on SRB2 waits for it, as SRB1 would overtake it.
func (c *connection) transfer(pdu []byte) {
	srb := link.SRB(1)
	if c.srb2 {
		srb = 2
		c.du.AwaitDelivery()
		c.guard.Start(guardTime)
	}
	ies := &lterrc.DLInformationTransferR8IEs{}
	ies.DedicatedInfoType.DedicatedInfoNAS = pdu
	c.send(srb, lterrc.DLDCCHMessageTypeC1{DLInformationTransfer: &lterrc.DLInformationTransfer{
		CriticalExtensions: lterrc.DLInformationTransferCriticalExtensions{C1: &lterrc.DLInformationTransferCriticalExtensionsC1{DLInformationTransferR8: ies}},
	}})
}

func (c *connection) onDelivered() {
	if c.answer == nil && !c.du.Delivering() {
		c.guard.Stop()
		c.step()
	}
}

// Secure implements core.Connection, with TS 36.331 5.3.4 and 5.6.3.
func (c *connection) Secure(kenb security.Key, _ func() security.Key, capability nas.UESecurityCapability) {
	c.queue(func() {
		eea, eia := c.enb.config.Algorithms(capability)
		c.keys = link.NewEUTRAKeys(kenb, eea, eia)
		ies := &lterrc.SecurityModeCommandR8IEs{}
		ies.SecurityConfigSMC.SecurityAlgorithmConfig = lterrc.SecurityAlgorithmConfig{
			CipheringAlgorithm: lterrc.CipheringAlgorithmR12(eea), IntegrityProtAlgorithm: lterrc.SecurityAlgorithmConfigIntegrityProtAlgorithm(eia),
		}
		_ = c.du.Secure(c.keys, link.IntegrityOnly, link.Unprotected) // the config admits known algorithms only
		c.send(1, lterrc.DLDCCHMessageTypeC1{SecurityModeCommand: &lterrc.SecurityModeCommand{
			RRCTransactionIdentifier: c.newTransaction(),
			CriticalExtensions:       lterrc.SecurityModeCommandCriticalExtensions{C1: &lterrc.SecurityModeCommandCriticalExtensionsC1{SecurityModeCommandR8: ies}},
		}})
		c.await(func(m *lterrc.ULDCCHMessageTypeC1) bool {
			if m.SecurityModeFailure != nil {
				c.release(nil)
			} else if m.SecurityModeComplete != nil {
				_ = c.du.Secure(c.keys, link.Ciphered, link.Ciphered)
			}
			return m.SecurityModeComplete != nil
		})
	})
	c.queue(c.enquireCapability)
}

func (c *connection) enquireCapability() {
	if c.ue == nil || c.ue.EUTRACapability != nil {
		return
	}
	ies := &lterrc.UECapabilityEnquiryR8IEs{UECapabilityRequest: lterrc.UECapabilityRequest{lterrc.RATTypeEutra}}
	c.send(1, lterrc.DLDCCHMessageTypeC1{UECapabilityEnquiry: &lterrc.UECapabilityEnquiry{
		RRCTransactionIdentifier: c.newTransaction(),
		CriticalExtensions:       lterrc.UECapabilityEnquiryCriticalExtensions{C1: &lterrc.UECapabilityEnquiryCriticalExtensionsC1{UECapabilityEnquiryR8: ies}},
	}})
	c.await(func(m *lterrc.ULDCCHMessageTypeC1) bool {
		list := ltemsg.Or(ltemsg.Or(ltemsg.Or(m.UECapabilityInformation).CriticalExtensions.C1).UECapabilityInformationR8).UECapabilityRATContainerList
		if i := slices.IndexFunc(list, func(r lterrc.UECapabilityRATContainer) bool { return r.RATType == lterrc.RATTypeEutra }); i >= 0 && c.ue != nil {
			c.ue.EUTRACapability = list[i].UECapabilityRATContainer
		}
		return m.UECapabilityInformation != nil
	})
}

// Release implements core.Connection.
func (c *connection) Release() {
	c.ue = nil
	c.queueRelease(nil)
}

// Redirect implements core.Connection.
func (c *connection) Redirect() {
	var to *lterrc.RedirectedCarrierInfo
	if carriers := c.enb.config.Carriers(link.NR); len(carriers) > 0 {
		to = &lterrc.RedirectedCarrierInfo{NRR15: &lterrc.CarrierInfoNRR15{CarrierFreqR15: lterrc.ARFCNValueNRR15(carriers[0])}}
	}
	c.queueRelease(to)
}

func (c *connection) queueRelease(to *lterrc.RedirectedCarrierInfo) {
	c.queue(func() { c.release(to) })
}

// release is TS 36.331 5.3.8.2.
func (c *connection) release(to *lterrc.RedirectedCarrierInfo) {
	ies := &lterrc.RRCConnectionReleaseR8IEs{ReleaseCause: lterrc.ReleaseCauseOther, RedirectedCarrierInfo: to}
	c.send(1, lterrc.DLDCCHMessageTypeC1{RRCConnectionRelease: &lterrc.RRCConnectionRelease{
		CriticalExtensions: lterrc.RRCConnectionReleaseCriticalExtensions{C1: &lterrc.RRCConnectionReleaseCriticalExtensionsC1{RRCConnectionReleaseR8: ies}},
	}})
	c.end()
}

// end forgets the UE, and tells the core unless it knows.
func (c *connection) end() {
	c.ended, c.tasks, c.answer = true, nil, nil
	c.guard.Stop()
	packet.ReleaseAll(c.held)
	c.held = nil
	c.du.Release()
	delete(c.enb.connections, c.du)
	if c.ue != nil {
		c.ue.Released(c)
	}
}
