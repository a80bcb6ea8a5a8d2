// Package rrc is the UE's NR radio resource control (TS 38.331), with the idle mode of TS 38.304.
// In an E-UTRA cell it follows TS 36.331 and TS 36.304.
//
// Over a link without radio bearers it sets connections up, carries NAS and is released, and
// does nothing else.
package rrc

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/trace"
)

type state uint8

const (
	off state = iota
	idle
	settingUp // RRC_IDLE with T300 running
	connected
	recovering     // RRC_CONNECTED with T311 running
	reestablishing // RRC_CONNECTED with T301 running
	inactive
	resuming // RRC_INACTIVE with T319 running
)

func (s state) String() string {
	return [...]string{
		"off", "RRC_IDLE", "RRC_IDLE (T300)", "RRC_CONNECTED", "RRC_CONNECTED (T311)", "RRC_CONNECTED (T301)", "RRC_INACTIVE", "RRC_INACTIVE (T319)",
	}[s]
}

// Config is what RRC needs from the UE around it.
type Config struct {
	Loop   *loop.Loop
	Random *entropy.Source
	Trace  *trace.Tracer
	Link   link.Link
	NAS    func(Indication)
	// SkipBarring ignores SIB1's barring, for load tests. T302 is still obeyed.
	SkipBarring bool
}

// Layer is one UE's RRC. Its methods run on its loop.
type Layer struct {
	Config

	state    state
	identity IdentityReq
	// root is what NAS last gave to derive KgNB from, on this connection.
	root *KeyReq
	// accessed is the C-RNTI of the last random access.
	accessed link.RNTI
	// held counts the messages for which the link awaits a ContinueReq.
	held int
	// outbox is the NAS messages that wait for their SRB.
	outbox [][]byte

	camping
	reselection
	gate
	setup
	context
	configuring
	measuring
	handover
	monitoring
	reestablishment
	suspension
	resumption
}

// New makes a layer whose radio is off.
func New(c Config) *Layer {
	r := &Layer{Config: c}
	r.t300 = c.Loop.NewTimer(func() { r.fail("the cell did not answer RRCSetupRequest (T300)") })
	r.t302 = c.Loop.NewTimer(r.alleviate)
	r.search = c.Loop.NewTimer(r.onSearchDone)
	r.tSIB2 = c.Loop.NewTimer(r.onSIB2Wait)
	r.silence = c.Loop.NewTimer(r.onSilence)
	r.tReselection = c.Loop.NewTimer(r.review)
	r.t320 = c.Loop.NewTimer(func() { r.forgetPriorities(); r.review() })
	r.tFilter = c.Loop.NewTimer(r.filter)
	r.t304 = c.Loop.NewTimer(r.onT304)
	r.t310 = c.Loop.NewTimer(r.onT310)
	r.t311 = c.Loop.NewTimer(func() { r.fail("no suitable cell was found to re-establish the connection in (T311)") })
	r.t301 = c.Loop.NewTimer(func() { r.fail("the cell did not answer RRCReestablishmentRequest (T301)") })
	r.t319 = c.Loop.NewTimer(func() { r.fail("the cell did not answer RRCResumeRequest (T319)") })
	r.t380 = c.Loop.NewTimer(func() { r.rnaUpdateDue = true })
	r.rnaPause = c.Loop.NewTimer(func() {})
	c.Loop.AfterEach(r.step)
	return r
}

// step follows every handler and timer, and lets go whatever has waited for a procedure to end.
func (r *Layer) step() {
	if r.confirm == nil && r.completeResume == nil {
		for ; r.held > 0; r.held-- {
			r.Link.Send(link.ContinueReq{})
		}
		r.flushNAS()
	}
	if req := r.deferred; req != nil {
		r.deferred = nil
		r.access(*req)
	}
	r.updateRNA()
}

func (r *Layer) hasBearers() bool { return r.Link.Traits().Bearers }

// FromNAS handles a request.
func (r *Layer) FromNAS(req Request) {
	switch req := req.(type) {
	case PowerReq:
		r.power(req.On)
	case SelectReq:
		if len(req.Networks) > 0 && len(r.selection.Networks) > 0 && req.Networks[0] != r.selection.Networks[0] {
			r.forgetPriorities() // TS 38.304 5.2.4.1
		}
		r.selection = req
		r.review()
	case RATsReq:
		r.allowRATs(req.Allowed)
	case IdentityReq:
		r.identity = req
		r.tellPaging()
	case EPSBearersReq:
		r.Link.Send(link.EPSBearersReq(req))
	case KeyReq:
		r.root = &req
	case ProceedReq:
		if r.completeResume != nil {
			r.completeResume(nil)
		}
	case AccessReq:
		r.access(req)
	case DataReq:
		r.sendNAS(req)
	case ReleaseReq:
		r.releaseLocally(req)
	}
}

// FromLink handles an indication.
func (r *Layer) FromLink(ind link.Indication) {
	switch ind := ind.(type) {
	case link.StopCnf:
		r.NAS(PowerOffCnf{})
	case link.ConfigCnf:
		r.onConfigured(ind)
	case link.DataInd:
		if ind.Held {
			r.held++
		}
	}
	if r.state == off {
		return
	}
	switch ind := ind.(type) {
	case link.MeasureInd:
		r.onMeasurement(ind)
	case link.LostInd:
		r.onLost(ind.Cell)
	case link.DataInd:
		r.receive(ind)
	case link.ShortMessageInd:
		r.onShortMessage(ind.Message)
	case link.RandomAccessInd:
		r.onAccessed(ind)
	case link.SyncInd:
		r.onSync(ind.InSync)
	case link.FailureInd:
		r.onFailure(ind.Cause)
	case link.PendingDataInd:
		r.NAS(PendingDataInd{ind.PSI})
	}
}

func (r *Layer) power(on bool) {
	switch {
	case on && r.state == off:
		r.enter(idle)
		r.Link.Send(link.SearchReq{})
		r.tellPaging()
		r.startSearch()
	case !on:
		r.deferred, r.forNAS = nil, false
		r.forgetConnection()
		r.forgetPriorities()
		r.stopReselection()
		r.stopBarringTimers()
		r.enter(off)
		r.forgetCells()
		r.Link.Send(link.StopReq{})
	}
}

func (r *Layer) enter(s state) {
	if s != r.state {
		r.Trace.Emit(trace.StateChanged{Layer: trace.RRC, From: r.state.String(), To: s.String()})
		r.state = s
	}
}

// connect enters RRC_CONNECTED in the serving cell, after random access there.
func (r *Layer) connect() {
	r.pci, r.crnti = r.serving.id.PCI, r.accessed
	r.stopReselection()
	r.enter(connected)
}

// receive decodes a PDU. One that cannot be understood is ignored (TS 38.331 10.2).
func (r *Layer) receive(ind link.DataInd) {
	broadcast := ind.Channel == link.BCCHBCH || ind.Channel == link.BCCHDLSCH
	if broadcast && r.alreadyRead(ind) || !broadcast && (r.serving == nil || r.serving.id != ind.Cell) {
		return
	}
	msg := rrcmsg.New(ind.Channel)
	if ind.Cell.RAT == link.EUTRA {
		msg = ltemsg.New(ind.Channel)
	}
	r.Trace.Capture(protocol(ind.Cell, ind.Channel), false, ind.PDU)
	if err := uper.Unmarshal(ind.PDU, msg); err != nil {
		r.Trace.Drop(trace.RRC, fmt.Sprintf("%v: %v", ind.Channel, err))
		return
	}
	name := uper.MessageName(msg)
	r.Trace.Emit(trace.Message{Layer: trace.RRC, Message: name})

	var handled bool
	switch msg := msg.(type) {
	case *nrrrc.BCCHBCHMessage:
		handled = r.onMIB(ind, msg.Message.MIB)
	case *nrrrc.BCCHDLSCHMessage:
		handled = msg.Message.C1 != nil && r.onBroadcast(ind, msg.Message.C1)
	case *nrrrc.PCCHMessage:
		handled = msg.Message.C1 != nil && r.onPaging(msg.Message.C1.Paging)
	case *nrrrc.DLCCCHMessage:
		handled = msg.Message.C1 != nil && r.onCCCH(msg.Message.C1)
	case *nrrrc.DLDCCHMessage:
		handled = msg.Message.C1 != nil && r.onDCCH(msg.Message.C1, ind)
	default:
		handled = r.dispatchEUTRA(msg, ind)
	}
	if !handled {
		r.Trace.Drop(trace.RRC, fmt.Sprintf("%s is not handled in %v", name, r.state))
	}
}

func (r *Layer) onCCCH(m *nrrrc.DLCCCHMessageTypeC1) bool {
	switch {
	case r.state != settingUp && r.state != resuming && r.state != reestablishing:
	case m.RRCSetup != nil:
		return r.onSetup(m.RRCSetup)
	case m.RRCReject != nil && r.state != reestablishing:
		return r.onReject(m.RRCReject.CriticalExtensions.RRCReject)
	}
	return false
}

// onDCCH takes each message only with the protection that TS 38.331 B.1 asks of it. Once
// security has started, the link delivers none that fails its check.
func (r *Layer) onDCCH(m *nrrrc.DLDCCHMessageTypeC1, ind link.DataInd) bool {
	switch {
	case r.state == reestablishing:
		return m.RRCReestablishment != nil && r.onReestablishment(m.RRCReestablishment, ind)
	case r.state != connected && r.state != resuming, r.secure && ind.Unverified != nil:
	case m.RRCRelease != nil:
		return r.onRelease(m.RRCRelease.CriticalExtensions.RRCRelease)
	case r.state == resuming:
		return m.RRCResume != nil && r.onResume(m.RRCResume)
	case m.DLInformationTransfer != nil:
		return r.onInformation(m.DLInformationTransfer.CriticalExtensions.DLInformationTransfer)
	case !r.hasBearers() || r.confirm != nil || r.completeResume != nil || r.source != nil:
	case m.SecurityModeCommand != nil:
		return r.onSecurityMode(m.SecurityModeCommand, ind)
	case m.UECapabilityEnquiry != nil:
		return r.onCapabilityEnquiry(m.UECapabilityEnquiry)
	case m.RRCReconfiguration != nil:
		return r.onReconfiguration(m.RRCReconfiguration)
	case m.MobilityFromNRCommand != nil && r.secure: // 5.4.3.5
		r.reestablish(nrrrc.ReestablishmentCauseHandoverFailure, "the UE cannot be handed over to another RAT")
		return true
	}
	return false
}

func (r *Layer) sendCCCH(m nrrrc.ULCCCHMessageTypeC1) {
	r.send(link.ULCCCH, 0, &nrrrc.ULCCCHMessage{Message: nrrrc.ULCCCHMessageType{C1: &m}})
}

func (r *Layer) sendDCCH(m nrrrc.ULDCCHMessageTypeC1) { r.sendOn(0, m) }

func (r *Layer) sendOn(srb link.SRB, m nrrrc.ULDCCHMessageTypeC1) {
	r.send(link.ULDCCH, srb, &nrrrc.ULDCCHMessage{Message: nrrrc.ULDCCHMessageType{C1: &m}})
}

func (r *Layer) send(c link.Channel, srb link.SRB, msg any) {
	if pdu := r.encode(msg); pdu != nil {
		r.record(c, msg, pdu)
		r.Link.Send(link.DataReq{Channel: c, SRB: srb, PDU: pdu})
	}
}

func (r *Layer) encode(msg any) []byte {
	pdu, err := uper.Marshal(msg)
	if err != nil {
		r.Trace.Emit(trace.Notice{Text: "cannot encode an RRC message: " + err.Error()})
		return nil
	}
	return pdu
}

func (r *Layer) record(c link.Channel, msg any, pdu []byte) {
	r.Trace.Capture(protocol(r.serving.id, c), true, pdu)
	r.Trace.Emit(trace.Message{Layer: trace.RRC, Uplink: true, Message: uper.MessageName(msg)})
}

func protocol(cell link.CellID, c link.Channel) trace.Protocol {
	if cell.RAT == link.EUTRA {
		return ltemsg.Protocol(c)
	}
	return rrcmsg.Protocol(c)
}

// milliseconds and minutes read a timer's value. A spare one gives zero.
func milliseconds[E uper.Enumerated](e E) time.Duration { return times(e, time.Millisecond) }
func minutes[E uper.Enumerated](e E) time.Duration      { return times(e, time.Minute) }

func times[E uper.Enumerated](e E, unit time.Duration) time.Duration {
	if n, ok := rrcmsg.Number(e); ok {
		return time.Duration(n) * unit
	}
	return 0
}
