// Package rrc is the UE's NR radio resource control (TS 38.331), with the idle mode of TS 38.304.
package rrc

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/stack/link"
	"github.com/ueemu/ueemu/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/trace"
)

type state uint8

const (
	off state = iota
	idle
	settingUp // RRC_IDLE with T300 running
	connected
)

func (s state) String() string {
	return [...]string{"off", "RRC_IDLE", "RRC_IDLE (T300)", "RRC_CONNECTED"}[s]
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
	camping
	gate
	setup
}

// New makes a layer whose radio is off.
func New(c Config) *Layer {
	r := &Layer{Config: c}
	r.t300 = c.Loop.NewTimer(func() { r.fail("the cell did not answer RRCSetupRequest (T300)") })
	r.t302 = c.Loop.NewTimer(r.alleviate)
	r.search = c.Loop.NewTimer(r.onSearchDone)
	r.silence = c.Loop.NewTimer(r.onSilence)
	return r
}

// FromNAS handles a request.
func (r *Layer) FromNAS(req Request) {
	switch req := req.(type) {
	case PowerReq:
		r.power(req.On)
	case SelectReq:
		r.selection = req
		r.review()
	case IdentityReq:
		r.identity = req
	case AccessReq:
		r.access(req)
	case DataReq:
		r.sendNAS(req.PDU)
	case ReleaseReq:
		r.releaseLocally(req)
	}
}

// FromLink handles an indication.
func (r *Layer) FromLink(ind link.Indication) {
	if _, stopped := ind.(link.StopCnf); stopped {
		r.NAS(PowerOffCnf{})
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
	}
}

func (r *Layer) power(on bool) {
	switch {
	case on && r.state == off:
		r.enter(idle)
		r.Link.Send(link.SearchReq{})
		r.startSearch()
	case !on:
		r.t300.Stop()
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

// receive decodes a PDU. One that cannot be understood is ignored (TS 38.331 10.2).
func (r *Layer) receive(ind link.DataInd) {
	broadcast := ind.Channel == link.BCCHBCH || ind.Channel == link.BCCHDLSCH
	if broadcast && r.alreadyRead(ind) || !broadcast && (r.serving == nil || r.serving.id != ind.Cell) {
		return
	}
	r.Trace.Capture(rrcmsg.Protocol(ind.Channel), false, ind.PDU)
	msg := rrcmsg.New(ind.Channel)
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
		handled = msg.Message.C1 != nil && r.onSIB1(ind, msg.Message.C1.SystemInformationBlockType1)
	case *nrrrc.PCCHMessage:
		handled = msg.Message.C1 != nil && r.onPaging(msg.Message.C1.Paging)
	case *nrrrc.DLCCCHMessage:
		handled = msg.Message.C1 != nil && r.onCCCH(msg.Message.C1)
	case *nrrrc.DLDCCHMessage:
		handled = msg.Message.C1 != nil && r.onDCCH(msg.Message.C1)
	}
	if !handled {
		r.Trace.Drop(trace.RRC, fmt.Sprintf("%s is not handled in %v", name, r.state))
	}
}

func (r *Layer) onCCCH(m *nrrrc.DLCCCHMessageTypeC1) bool {
	switch {
	case r.state != settingUp:
	case m.RRCSetup != nil:
		return r.onSetup(m.RRCSetup)
	case m.RRCReject != nil:
		return r.onReject(m.RRCReject.CriticalExtensions.RRCReject)
	}
	return false
}

func (r *Layer) onDCCH(m *nrrrc.DLDCCHMessageTypeC1) bool {
	switch {
	case r.state != connected:
	case m.DLInformationTransfer != nil:
		return r.onInformation(m.DLInformationTransfer.CriticalExtensions.DLInformationTransfer)
	case m.RRCRelease != nil:
		return r.onRelease(m.RRCRelease.CriticalExtensions.RRCRelease)
	}
	return false
}

func (r *Layer) sendCCCH(m nrrrc.ULCCCHMessageTypeC1) {
	r.send(link.ULCCCH, &nrrrc.ULCCCHMessage{Message: nrrrc.ULCCCHMessageType{C1: &m}})
}

func (r *Layer) sendDCCH(m nrrrc.ULDCCHMessageTypeC1) {
	r.send(link.ULDCCH, &nrrrc.ULDCCHMessage{Message: nrrrc.ULDCCHMessageType{C1: &m}})
}

func (r *Layer) send(c link.Channel, msg any) {
	pdu, err := uper.Marshal(msg)
	if err != nil {
		r.Trace.Emit(trace.Notice{Text: "cannot encode an RRC message: " + err.Error()})
		return
	}
	r.Trace.Capture(rrcmsg.Protocol(c), true, pdu)
	r.Trace.Emit(trace.Message{Layer: trace.RRC, Uplink: true, Message: uper.MessageName(msg)})
	r.Link.Send(link.DataReq{Channel: c, PDU: pdu})
}
