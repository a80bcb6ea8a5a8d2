package pdcp

import (
	"time"

	"github.com/ueemu/ueemu/internal/packet"
)

// QueueLimit is how many SDUs may wait for their first transmission. Past it a DRB drops them.
const QueueLimit = 2048

// sentLimit bounds the SDUs that await confirmation, where half the SN space does not.
const sentLimit = 16384

// noCount is the identity towards RLC of a PDU whose confirmation is of no interest.
const noCount = -1

type transmitter struct {
	txNext       int64
	queue        packet.Ring[txSDU] // a DRB's SDUs, or an SRB's PDUs
	queuedOctets int
	report       *packet.Buffer // a status report, which goes first

	// sent is an AM DRB's SDUs up to TX_NEXT. Those from place resend on are to be sent again.
	sent                             packet.Ring[txSDU]
	resend, resendSDUs, resendOctets int
}

type txSDU struct {
	sdu     *packet.Buffer // nil once confirmed or discarded
	expires int64          // in Unix nanoseconds, or 0
	settled bool           // RLC will not send it any more
}

// Send queues an SDU, and takes it over.
func (e *Entity) Send(sdu *packet.Buffer) {
	if sdu.Len() == 0 || sdu.Len() > maxSDU || e.txNext >= countLimit || !e.cfg.SRB && e.queue.Len() >= QueueLimit {
		sdu.Release()
		e.drop()
		return
	}
	s := txSDU{sdu: sdu}
	if e.cfg.SRB {
		e.protect(sdu, e.txNext)
		e.txNext++
	} else if e.cfg.DiscardTimer > 0 {
		s.expires = e.owner.Loop.Now().Add(e.cfg.DiscardTimer).UnixNano()
		if !e.tDiscard.Running() {
			e.tDiscard.Start(e.cfg.DiscardTimer)
		}
	}
	e.queue.Push(s)
	e.queuedOctets += sdu.Len()
}

// Waiting reports whether any SDU has yet to be sent or confirmed.
func (e *Entity) Waiting() bool { return e.queue.Len() > 0 || e.sent.Len() > 0 }

// stalled keeps less than half the SN space in flight, or the peer would misjudge the HFN
// (TS 38.323 5.2.1).
func (e *Entity) stalled() bool {
	return e.sent.Len() >= min(1<<(e.cfg.TxSNBits-1), sentLimit) || e.txNext >= countLimit
}

// Queued is the data volume of TS 38.323 5.6, as far as it could be sent now.
func (e *Entity) Queued() (pdus, octets int) {
	if e.cfg.SRB {
		return e.queue.Len(), e.queuedOctets
	}
	pdus, octets = e.resendSDUs, e.resendOctets
	if !e.stalled() {
		pdus, octets = pdus+e.queue.Len(), octets+e.queuedOctets
	}
	octets += pdus * (headerSize(e.cfg.TxSNBits) + e.trailerSize())
	if e.report != nil {
		pdus, octets = pdus+1, octets+e.report.Len()
	}
	return pdus, octets
}

// Next hands RLC a PDU, or nil.
func (e *Entity) Next() (pdu *packet.Buffer, id int64) {
	if e.report != nil {
		pdu, e.report = e.report, nil
		return pdu, noCount
	}
	if e.resendSDUs == 0 {
		if e.queue.Len() == 0 || !e.cfg.SRB && e.stalled() {
			return nil, noCount
		}
		s := e.queue.Pop()
		e.queuedOctets -= s.sdu.Len()
		if e.cfg.SRB {
			return s.sdu, noCount
		}
		if e.txNext++; !e.keepsSent() {
			e.protect(s.sdu, e.txNext-1)
			e.restDiscardTimer()
			return s.sdu, noCount
		}
		e.resend, e.resendSDUs, e.resendOctets = e.sent.Len(), 1, s.sdu.Len()
		e.sent.Push(s)
	}
	for e.sent.At(e.resend).sdu == nil {
		e.resend++
	}
	// The SDU stays in the clear, for it may have to go again under another key.
	pdu, id = packet.From(e.sent.At(e.resend).sdu.Bytes()), e.firstSent()+int64(e.resend)
	e.resend++
	e.resendSDUs--
	e.resendOctets -= pdu.Len()
	e.protect(pdu, id)
	return pdu, id
}

func (e *Entity) firstSent() int64 { return e.txNext - int64(e.sent.Len()) }

// Delivered takes RLC's confirmation of a PDU from Next.
func (e *Entity) Delivered(id int64) {
	if id >= e.firstSent() && id < e.txNext {
		i := int(id - e.firstSent())
		e.forget(i)
		e.sent.At(i).settled = true
		e.slide()
	}
}

// forget discards the SDU at place i of sent. If RLC has its PDU, its SN stays in flight.
func (e *Entity) forget(i int) {
	s := e.sent.At(i)
	if s.sdu == nil {
		return
	}
	if i >= e.resend {
		e.resendSDUs--
		e.resendOctets -= s.sdu.Len()
		s.settled = true
	}
	s.sdu.Release()
	s.sdu = nil
}

func (e *Entity) slide() {
	for e.sent.Len() > 0 && e.sent.At(0).settled {
		e.sent.Pop()
		e.resend = max(0, e.resend-1)
	}
	e.restDiscardTimer()
}

func (e *Entity) restDiscardTimer() {
	if !e.Waiting() {
		e.tDiscard.Stop()
	}
}

// onDiscard is TS 38.323 5.3. One timer serves all SDUs, as they expire in order.
func (e *Entity) onDiscard() {
	now := e.owner.Loop.Now().UnixNano()
	var next int64
	for i := 0; i < e.sent.Len() && next == 0; i++ {
		switch s := e.sent.At(i); {
		case s.sdu == nil || s.expires == 0:
		case s.expires > now:
			next = s.expires
		default:
			e.forget(i)
		}
	}
	e.slide()
	for next == 0 && e.queue.Len() > 0 && e.queue.At(0).expires != 0 {
		if s := e.queue.At(0); s.expires > now {
			next = s.expires
			break
		}
		e.dropQueued()
	}
	if next != 0 {
		e.tDiscard.Start(max(time.Duration(next-now), time.Millisecond))
	}
}

func (e *Entity) dropQueued() {
	sdu := e.queue.Pop().sdu
	e.queuedOctets -= sdu.Len()
	sdu.Release()
	e.drop()
}

func (e *Entity) dropReport() {
	if e.report != nil {
		e.report.Release()
		e.report = nil
	}
}

// Discard drops all that is stored for sending (TS 38.323 5.3).
func (e *Entity) Discard() {
	for e.queue.Len() > 0 {
		e.dropQueued()
	}
	for i := range e.sent.Len() {
		e.forget(i)
	}
	e.dropReport()
	e.tDiscard.Stop()
	e.transmitter = transmitter{txNext: e.txNext}
}
