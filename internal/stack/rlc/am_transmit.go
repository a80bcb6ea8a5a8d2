package rlc

import (
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
)

// maxRetxSegments bounds the retransmissions that one STATUS PDU can queue for one SDU.
const maxRetxSegments = 64

// am is an acknowledged mode entity (TS 38.322 5.2.3, 5.3).
type am struct {
	Config
	Owner
	amTransmitter
	amReceiver
	tPollRetransmit, tReassembly, tStatusProhibit *loop.Timer
}

type amTransmitter struct {
	txNextAck int
	tx        packet.Ring[txSDU] // from TX_Next_Ack up to TX_Next
	unsent    int                // octets of the newest SDU that have yet to go once

	retx       packet.Ring[retxSegment]
	retxOctets int // with headers, leaving out SDUs acknowledged since

	pollSN, pduWithoutPoll, byteWithoutPoll int
	pollDue                                 bool

	round uint32 // counts STATUS PDUs and expiries of t-PollRetransmit
	nacks []nack // scratch
}

type txSDU struct {
	sdu        *packet.Buffer // nil once acknowledged
	id         int64
	round      uint32 // in which it was last considered for retransmission
	retxOctets int32
	considered uint8 // RETX_COUNT + 1
	segments   uint8 // queued in that round
}

type retxSegment struct {
	sn int
	span
}

func newAM(c Config, o Owner) *am {
	e := &am{Config: c, Owner: o}
	e.tPollRetransmit = o.Loop.NewTimer(e.onPollRetransmit)
	e.tReassembly = o.Loop.NewTimer(e.onReassembly)
	e.tStatusProhibit = o.Loop.NewTimer(o.Ready)
	return e
}

func (e *am) Reconfigure(c Config) { e.Config = c }

func (e *am) Unacknowledged() bool { return e.tx.Len() > 0 }

func (e *am) Reestablish() {
	for e.tx.Len() > 0 {
		if s := e.tx.Pop(); s.sdu != nil {
			s.sdu.Release()
		}
	}
	e.rx.reset()
	e.amTransmitter, e.amReceiver = amTransmitter{}, amReceiver{}
	e.tPollRetransmit.Stop()
	e.tReassembly.Stop()
	e.tStatusProhibit.Stop()
}

func (e *am) txNext() int { return e.txNextAck + e.tx.Len() }

func (e *am) stalled() bool { return e.tx.Len() >= 1<<(e.TxSNBits-1) }

func (e *am) Pending() int { return e.statusSize() + e.dataPending() }

// dataPending leaves out what a stalled window could not send.
func (e *am) dataPending() int {
	n := e.retxOctets
	if e.unsent > 0 {
		n += headerSize(e.TxSNBits, 1) + e.unsent
	}
	if !e.stalled() {
		sdus, octets := e.Upper.Queued()
		n += sdus*snSize(e.TxSNBits) + octets
	}
	return n
}

// Pull puts STATUS first, and retransmissions before new data (TS 38.322 5.2.3.1.1).
func (e *am) Pull(dst []byte) int {
	switch {
	case e.statusReady() && len(dst) >= ackSize:
		return e.pullStatus(dst)
	case e.retxOctets > 0:
		return e.pullRetransmission(dst)
	}
	return e.pullNew(dst)
}

func (e *am) pullNew(dst []byte) int {
	if e.unsent == 0 {
		if len(dst) <= snSize(e.TxSNBits) || e.stalled() {
			return 0
		}
		sdu, id := e.Upper.Next()
		if sdu == nil {
			return 0
		}
		e.tx.Push(txSDU{sdu: sdu, id: id})
		e.unsent = sdu.Len()
	}
	sdu := e.tx.At(e.tx.Len() - 1).sdu
	so := sdu.Len() - e.unsent
	n := min(e.unsent, len(dst)-headerSize(e.TxSNBits, so))
	if n <= 0 {
		return 0
	}
	e.unsent -= n
	e.countForPoll(n)
	return e.put(dst, e.txNext()-1, sdu, span{so, so + n})
}

// countForPoll notes a new PDU of n octets.
func (e *am) countForPoll(n int) {
	e.pduWithoutPoll++
	e.byteWithoutPoll += n
	if e.PollPDU > 0 && e.pduWithoutPoll >= e.PollPDU || e.PollByte > 0 && e.byteWithoutPoll >= e.PollByte {
		e.pollDue = true
	}
}

func (e *am) retxCost(s span) int {
	if s.start == s.end {
		return 0
	}
	return headerSize(e.TxSNBits, s.start) + s.end - s.start
}

func (e *am) pullRetransmission(dst []byte) int {
	r := e.nextRetransmission()
	n := min(r.end-r.start, len(dst)-headerSize(e.TxSNBits, r.start))
	if n <= 0 {
		return 0
	}
	part := span{r.start, r.start + n}
	sn, sdu := e.takeRetransmission(part)
	return e.put(dst, sn, sdu, part)
}

// nextRetransmission passes over what has been acknowledged since it was queued.
func (e *am) nextRetransmission() *retxSegment {
	r := e.retx.At(0)
	for r.sn < e.txNextAck || e.tx.At(r.sn-e.txNextAck).sdu == nil {
		e.retx.Pop()
		r = e.retx.At(0)
	}
	return r
}

// takeRetransmission takes the first part of the next retransmission off the queue.
func (e *am) takeRetransmission(part span) (sn int, sdu *packet.Buffer) {
	r := e.retx.At(0)
	sn, s := r.sn, e.tx.At(r.sn-e.txNextAck)
	saved := e.retxCost(r.span) - e.retxCost(span{part.end, r.end})
	s.retxOctets -= int32(saved)
	e.retxOctets -= saved
	if r.start = part.end; r.start == r.end {
		e.retx.Pop()
	}
	return sn, s.sdu
}

// put writes an AMD PDU.
func (e *am) put(dst []byte, sn int, sdu *packet.Buffer, part span) int {
	h := header{sn: sn, so: part.start, more: part.end < sdu.Len(), poll: e.poll()}
	n := h.putAMD(dst, e.TxSNBits)
	return n + copy(dst[n:], sdu.Bytes()[part.start:part.end])
}

// poll reports whether the PDU that is going out is to have one (TS 38.322 5.3.3.2).
func (e *am) poll() bool {
	if !e.pollDue && e.dataPending() > 0 {
		return false
	}
	e.pollDue, e.pduWithoutPoll, e.byteWithoutPoll, e.pollSN = false, 0, 0, e.txNext()-1
	e.tPollRetransmit.Start(e.TPollRetransmit)
	return true
}

// consider queues part of the SDU at place i for retransmission (TS 38.322 5.3.2).
func (e *am) consider(i int, part span) {
	s := e.tx.At(i)
	if s.sdu == nil {
		return
	}
	sent := s.sdu.Len()
	if i == e.tx.Len()-1 {
		sent -= e.unsent
	}
	if part.end = min(part.end, sent); part.start >= part.end {
		return
	}
	if s.round != e.round {
		if s.retxOctets > 0 {
			return // pending already; the poll that follows it will show what else is missing
		}
		s.round, s.segments = e.round, 0
		if s.considered = min(s.considered, 254) + 1; int(s.considered)-1 == e.MaxRetxThreshold {
			e.Failed()
		}
	}
	if s.segments < maxRetxSegments {
		s.segments++
		s.retxOctets += int32(e.retxCost(part))
		e.retxOctets += e.retxCost(part)
		e.retx.Push(retxSegment{e.txNextAck + i, part})
	}
}

// acknowledge frees the SDUs at places from up to to.
func (e *am) acknowledge(from, to int) {
	if e.unsent > 0 {
		to = min(to, e.tx.Len()-1)
	}
	for i := from; i < to; i++ {
		if s := e.tx.At(i); s.sdu != nil {
			s.sdu.Release()
			e.retxOctets -= int(s.retxOctets)
			e.Upper.Delivered(s.id)
			*s = txSDU{}
		}
	}
}

// place turns an SN into its distance from TX_Next_Ack, which is negative for one behind.
func (e *am) place(sn int) int {
	i := (sn - e.txNextAck) & mask(e.TxSNBits)
	if i > 1<<(e.TxSNBits-1) {
		i -= 1 << e.TxSNBits
	}
	return i
}

// receiveStatus reports false for a STATUS PDU that is malformed, overtaken or about SDUs never sent.
func (e *am) receiveStatus(pdu []byte) bool {
	ackSN, nacks, ok := parseStatus(pdu, e.TxSNBits, e.nacks[:0])
	e.nacks = nacks
	return ok && e.applyStatus(ackSN, nacks)
}

func (e *am) applyStatus(ackSN int, nacks []nack) bool {
	ack := e.place(ackSN)
	if ack < 0 || ack > e.tx.Len() {
		return false
	}
	for n, k := range nacks {
		if i := e.place(k.sn); i+k.count > e.tx.Len() || n > 0 && i < e.place(nacks[n-1].sn)+nacks[n-1].count-1 {
			return false
		}
	}
	e.round++
	next := 0
	for _, k := range nacks {
		first := e.place(k.sn)
		e.acknowledge(next, min(first, ack))
		next = max(next, first+k.count)
		for i := max(first, 0); i < first+k.count; i++ {
			part := span{0, maxSDU}
			if i == first {
				part.start = k.soStart
			}
			if i == first+k.count-1 {
				part.end = k.soEnd + 1
			}
			e.consider(i, part)
		}
	}
	e.acknowledge(next, ack)
	if e.pollSN < e.txNextAck+ack {
		e.tPollRetransmit.Stop()
	}
	for e.tx.Len() > 0 && e.tx.At(0).sdu == nil {
		e.tx.Pop()
		e.txNextAck++
	}
	for e.retxOctets == 0 && e.retx.Len() > 0 {
		e.retx.Pop()
	}
	// PDCP may have discarded the SDU that would have carried the next poll.
	if e.tx.Len() > 0 && !e.tPollRetransmit.Running() && e.dataPending() == 0 {
		e.tPollRetransmit.Start(e.TPollRetransmit)
	}
	return true
}

// onPollRetransmit is TS 38.322 5.3.3.4.
func (e *am) onPollRetransmit() {
	if e.tx.Len() == 0 {
		return
	}
	e.pollDue = true
	if e.dataPending() == 0 {
		i := e.tx.Len() - 1
		for e.tx.At(i).sdu == nil {
			i--
		}
		e.round++
		e.consider(i, span{0, maxSDU})
	} else if e.retxOctets == 0 && e.unsent == 0 {
		e.tPollRetransmit.Start(e.TPollRetransmit) // in case PDCP discards what is waiting
	}
	e.Ready()
}
