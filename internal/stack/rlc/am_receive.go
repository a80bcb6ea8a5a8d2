package rlc

import "time"

type amReceiver struct {
	rx                                                  rxWindow // its base is RX_Next
	rxNextHighest, rxHighestStatus, rxNextStatusTrigger int

	statusDue bool
	polled    int // one past the SN of a poll whose answer is put off, or 0
	// prohibited is when t-StatusProhibit expires. It runs as a timer only while a report waits.
	prohibited time.Time
}

func (e *am) Receive(pdu []byte) {
	if len(pdu) == 0 || pdu[0]&dataBit == 0 {
		if !e.receiveStatus(pdu) {
			e.drop()
		}
		return
	}
	h, data, ok := parseHeader(pdu, e.RxSNBits, pdu[0]>>4&3)
	if !ok {
		e.drop()
		return
	}
	poll, ahead := pdu[0]&pollBit != 0, (h.sn-e.rx.base)&mask(e.RxSNBits)
	if ahead >= 1<<(e.RxSNBits-1) || !e.placeAMD(e.rx.base+ahead, h, data, poll) {
		e.drop()
		if poll {
			e.triggerStatus()
		}
	}
}

// placeAMD is TS 38.322 5.2.3.2.3.
func (e *am) placeAMD(x int, h header, data []byte, poll bool) bool {
	sdu, placed := e.rx.place(x, h, data)
	if !placed {
		return false
	}
	e.rxNextHighest = max(e.rxNextHighest, x+1)
	e.rxHighestStatus = e.rx.firstMissing(e.rxHighestStatus)
	e.rx.advance(e.rx.base)
	if !e.rx.gapBefore(e.rxNextStatusTrigger, e.rx.base) {
		e.tReassembly.Stop()
	}
	if !e.tReassembly.Running() {
		e.watchGap(e.rx.base)
	}
	if poll {
		e.polled = max(e.polled, x+1)
	}
	if poll && x < e.rxHighestStatus || e.polled != 0 && e.polled <= e.rxHighestStatus {
		e.triggerStatus()
	}
	if sdu != nil {
		e.Upper.Receive(sdu)
	}
	return true
}

func (e *am) watchGap(sn int) {
	if e.rx.gapBefore(e.rxNextHighest, sn) {
		e.rxNextStatusTrigger = e.rxNextHighest
		e.tReassembly.Start(e.TReassembly)
	}
}

// onReassembly is TS 38.322 5.2.3.2.4.
func (e *am) onReassembly() {
	e.rxHighestStatus = e.rx.firstMissing(max(e.rxNextStatusTrigger, e.rxHighestStatus))
	e.watchGap(e.rxHighestStatus)
	e.triggerStatus()
	e.Ready()
}

func (e *am) triggerStatus() {
	if e.polled <= e.rxHighestStatus {
		e.polled = 0
	}
	if !e.statusDue && e.TStatusProhibit > 0 {
		if wait := e.prohibited.Sub(e.Loop.Now()); wait > 0 {
			e.tStatusProhibit.Start(wait)
		}
	}
	e.statusDue = true
}

func (e *am) statusReady() bool { return e.statusDue && !e.tStatusProhibit.Running() }

func (e *am) statusSize() int {
	if !e.statusReady() {
		return 0
	}
	n, _ := e.missing(maxSDU)
	return n
}

// missing fills e.nacks with what a STATUS PDU of at most room octets can report (TS 38.322 5.3.4).
func (e *am) missing(room int) (size, ackSN int) {
	e.nacks, size = e.nacks[:0], ackSize
	for sn := e.rx.base; sn < e.rxHighestStatus; sn++ {
		s, first, start := e.rx.at(sn), len(e.nacks), sn
		switch {
		case s.done:
			continue
		case s.partial == nil:
			for sn+1 < e.rxHighestStatus && sn+1-start < maxNACKRange && e.rx.at(sn+1) == (rxSDU{}) {
				sn++
			}
			e.nacks = append(e.nacks, nack{start, sn + 1 - start, 0, toEnd})
		default:
			so := 0
			for _, have := range s.partial.spans {
				if have.start > so {
					e.nacks = append(e.nacks, nack{sn, 1, so, have.start - 1})
				}
				so = have.end
			}
			if s.partial.size == 0 {
				e.nacks = append(e.nacks, nack{sn, 1, so, toEnd})
			}
		}
		more := 0
		for _, k := range e.nacks[first:] {
			more += k.size(e.RxSNBits)
		}
		// Some of an SDU's gaps without the others would acknowledge the others.
		if size+more > room {
			e.nacks = e.nacks[:first]
			if whole := (nack{start, 1, 0, toEnd}); size+whole.size(e.RxSNBits) <= room {
				e.nacks = append(e.nacks, whole)
				return size + whole.size(e.RxSNBits), e.rx.firstMissing(start + 1)
			}
			return size, start
		}
		size += more
	}
	return size, e.rxHighestStatus
}

func (e *am) pullStatus(dst []byte) int {
	_, ackSN := e.missing(min(len(dst), maxSDU))
	putACK(dst, e.RxSNBits, ackSN, len(e.nacks) > 0)
	n := ackSize
	for i, k := range e.nacks {
		k.put(dst[n:], e.RxSNBits, i < len(e.nacks)-1)
		n += k.size(e.RxSNBits)
	}
	e.statusSent()
	return n
}

func (e *am) statusSent() {
	e.statusDue = false
	if e.TStatusProhibit > 0 {
		e.prohibited = e.Loop.Now().Add(e.TStatusProhibit)
	}
}
