package gnb

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/sim/core"
)

// guardTime is how long the gNB waits for an answer, or for a UE that it has lost. It outlasts
// T310, T311 and T301 together.
const guardTime = 6 * time.Second

type state uint8

const (
	open state = iota
	lost       // waiting for the UE to re-establish
	suspended
	ended
)

// connection is one UE's context. It is a core.Connection.
//
// What the core or a user asks for waits in tasks, and runs in order, one procedure at a time.
// Whenever the connection waits for the UE the guard runs, and its expiry ends the connection.
type connection struct {
	gnb     *GNB
	du      *du.UE
	state   state
	cell    *cell
	network ident.NetworkID
	ue      *core.UE // nil until RRCSetupComplete, and after the core's Release

	tasks []task
	woken bool
	// answer takes the messages that may end the procedure under way, and reports whether one did.
	answer      func(*nrrrc.ULDCCHMessageTypeC1) bool
	transaction nrrrc.RRCTransactionIdentifier
	guard       *loop.Timer
	// undelivered is the NAS messages on SRB2 that have not been acknowledged. A procedure waits
	// for them, as SRB1 would overtake them and a handover discard them.
	undelivered [][]byte
	// early is uplink NAS messages that have overtaken RRCResumeComplete.
	early [][]byte
	// reestablishing is true until the reconfiguration that ends a re-establishment is confirmed.
	reestablishing bool

	keying
	userPlane
	suspension
}

// task is a NAS message to send, or else a procedure to start.
type task struct {
	nas   []byte
	start func()
}

func (c *connection) queue(start func()) {
	c.tasks = append(c.tasks, task{start: start})
	c.wake()
}

// next has a procedure run before those that wait.
func (c *connection) next(start func()) {
	c.tasks = slices.Insert(c.tasks, 0, task{start: start})
	c.wake()
}

// wake posts step, so that the core is never called back from within its own call.
func (c *connection) wake() {
	if !c.woken {
		c.woken = true
		c.gnb.loop.Post(c.step)
	}
}

func (c *connection) step() {
	c.woken = false
	for c.state == open && c.answer == nil && len(c.tasks) > 0 {
		t := c.tasks[0]
		if t.start != nil && len(c.undelivered) > 0 {
			return
		}
		if c.tasks = c.tasks[1:]; t.start != nil {
			t.start()
		} else {
			c.transfer(t.nas)
		}
	}
	if c.state == suspended && len(c.tasks) > 0 {
		c.startPaging()
	}
}

// await has a procedure wait for the UE.
func (c *connection) await(answer func(*nrrrc.ULDCCHMessageTypeC1) bool) {
	c.answer = answer
	c.guard.Start(guardTime)
}

func (c *connection) newTransaction() nrrrc.RRCTransactionIdentifier {
	c.transaction = (c.transaction + 1) % 4
	return c.transaction
}

// send leaves a message that the DU refuses to the guard, or to the timers of NAS.
func (c *connection) send(srb link.SRB, m nrrrc.DLDCCHMessageTypeC1) {
	if script := c.gnb.Script.Downlink; script != nil {
		script(&m)
	}
	if pdu, err := uper.Marshal(&nrrrc.DLDCCHMessage{Message: nrrrc.DLDCCHMessageType{C1: &m}}); err == nil {
		_ = c.du.Send(srb, pdu)
	}
}

func (c *connection) onDCCH(srb link.SRB, pdu []byte, unverified *link.Seal) {
	var msg nrrrc.ULDCCHMessage
	if uper.Unmarshal(pdu, &msg) != nil || msg.Message.C1 == nil || c.state != open {
		return
	}
	m := msg.Message.C1
	if m.SecurityModeComplete != nil && (c.anchors == nil || !unverified.Verify(c.keys(), pdu)) {
		return
	}
	if script := c.gnb.Script.Uplink; script != nil && script(m) {
		return
	}
	switch answer := c.answer; {
	case m.ULInformationTransfer != nil:
		if ies := m.ULInformationTransfer.CriticalExtensions.ULInformationTransfer; ies == nil {
			return
		} else if c.resuming && srb == 2 {
			c.early = append(c.early, ies.DedicatedNASMessage)
		} else {
			c.receiveNAS(ies.DedicatedNASMessage)
		}
	case m.MeasurementReport != nil:
		c.onReport(m.MeasurementReport.CriticalExtensions.MeasurementReport)
	case answer != nil:
		// The answer may start the next procedure.
		left := c.guard.Remaining()
		c.answer = nil
		if c.guard.Stop(); !answer(m) {
			c.answer = answer
			c.guard.Start(left)
		}
		c.wake()
	}
}

func (c *connection) receiveNAS(pdu []byte) {
	if c.ue != nil && pdu != nil {
		c.ue.Receive(c, pdu)
	}
}

// Location implements core.Connection.
func (c *connection) Location() (ident.NetworkID, ident.TAC) { return c.network, c.cell.TAC }

// SendNAS implements core.Connection.
func (c *connection) SendNAS(pdu []byte) {
	c.tasks = append(c.tasks, task{nas: pdu})
	c.wake()
}

// transfer is TS 38.331 5.7.1.2.
func (c *connection) transfer(pdu []byte) {
	srb := link.SRB(1)
	if c.srb2 {
		srb, c.undelivered = 2, append(c.undelivered, pdu)
		c.du.AwaitDelivery()
		c.guard.Start(guardTime)
	}
	c.send(srb, nrrrc.DLDCCHMessageTypeC1{DLInformationTransfer: &nrrrc.DLInformationTransfer{
		CriticalExtensions: nrrrc.DLInformationTransferCriticalExtensions{DLInformationTransfer: &nrrrc.DLInformationTransferIEs{DedicatedNASMessage: pdu}},
	}})
}

func (c *connection) onDelivered() {
	if c.state == open && c.answer == nil && !c.du.Delivering() {
		c.undelivered = nil
		c.guard.Stop()
		c.wake()
	}
}

// Release implements core.Connection. A UE that cannot be told is forgotten.
func (c *connection) Release() {
	if c.ue = nil; c.state == open {
		c.queue(func() { c.release(&nrrrc.RRCReleaseIEs{}) })
	} else {
		c.end()
	}
}

// onQuiet follows the configured time without a message or packet.
func (c *connection) onQuiet() {
	c.queue(func() {
		if c.gnb.config.Suspend && c.canSuspend() {
			c.suspend()
		} else {
			c.release(&nrrrc.RRCReleaseIEs{})
		}
	})
}

// onGuardExpiry gives up on the UE, and tells it so in case it can still hear.
func (c *connection) onGuardExpiry() {
	if c.state == suspended {
		c.end()
	} else {
		c.release(&nrrrc.RRCReleaseIEs{})
	}
}

func waitTime(d time.Duration) *nrrrc.RejectWaitTime {
	if d == 0 {
		return nil
	}
	return new(nrrrc.RejectWaitTime(min(max(d/time.Second, 1), 16)))
}

// release is TS 38.331 5.3.8.2.
func (c *connection) release(ies *nrrrc.RRCReleaseIEs) {
	c.sendRelease(ies)
	c.end()
}

func (c *connection) sendRelease(ies *nrrrc.RRCReleaseIEs) {
	if wait := waitTime(c.gnb.Script.ReleaseWait); wait != nil {
		ies.NonCriticalExtension = &nrrrc.RRCReleaseV1540IEs{WaitTime: wait}
	}
	c.send(1, nrrrc.DLDCCHMessageTypeC1{RRCRelease: &nrrrc.RRCRelease{CriticalExtensions: nrrrc.RRCReleaseCriticalExtensions{RRCRelease: ies}}})
}

// end forgets the UE, and tells the core unless it knows.
func (c *connection) end() {
	if c.state == ended {
		return
	}
	c.state, c.tasks, c.answer = ended, nil, nil
	c.guard.Stop()
	c.forgetIRNTI()
	c.forgetSources()
	packet.ReleaseAll(c.held)
	c.held = nil
	c.du.Release()
	delete(c.gnb.connections, c.du)
	if c.ue != nil {
		c.ue.Released(c)
	}
}
