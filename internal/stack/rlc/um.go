package rlc

import (
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/trace"
)

// um is an unacknowledged mode entity (TS 38.322 5.2.2).
type um struct {
	Config
	Owner

	txNext int
	sdu    *packet.Buffer // the one being segmented
	so     int

	rx                            rxWindow
	rxNextHighest, rxTimerTrigger int
	tReassembly                   *loop.Timer
}

func newUM(c Config, o Owner) *um {
	e := &um{Config: c, Owner: o}
	e.tReassembly = o.Loop.NewTimer(e.onReassembly)
	return e
}

func (e *um) Reconfigure(c Config) { e.Config = c }

func (e *um) Unacknowledged() bool { return e.sdu != nil }

func (e *um) Reestablish() {
	if e.sdu != nil {
		e.sdu.Release()
	}
	e.rx.reset()
	e.tReassembly.Stop()
	e.sdu, e.so, e.txNext, e.rxNextHighest, e.rxTimerTrigger = nil, 0, 0, 0, 0
}

func (e *um) Pending() int {
	if e.TxSNBits == 0 {
		return 0
	}
	sdus, octets := e.Upper.Queued()
	if e.sdu != nil {
		octets += headerSize(e.TxSNBits, e.so) + e.sdu.Len() - e.so
	}
	return sdus + octets
}

func (e *um) Pull(dst []byte) int {
	if e.TxSNBits == 0 || len(dst) < 2 {
		return 0
	}
	if e.sdu == nil {
		if e.sdu, _ = e.Upper.Next(); e.sdu == nil {
			return 0
		}
	}
	rest := e.sdu.Bytes()[e.so:]
	n := headerSize(e.TxSNBits, e.so)
	switch {
	case e.so == 0 && len(rest) < len(dst):
		dst[0], n = 0, 1 // a whole SDU has no SN
	case len(dst) <= n:
		return 0
	default:
		h := header{sn: e.txNext, so: e.so, more: n+len(rest) > len(dst)}
		h.put(dst, e.TxSNBits, h.si()<<6)
		if !h.more {
			e.txNext++
		}
	}
	sent := copy(dst[n:], rest)
	if e.so += sent; sent == len(rest) {
		e.sdu.Release()
		e.sdu, e.so = nil, 0
	}
	return n + sent
}

func (e *um) Receive(pdu []byte) {
	if e.RxSNBits == 0 || len(pdu) < 2 || len(pdu) > maxSDU+1+soSize+1 {
		e.drop()
		return
	}
	si := pdu[0] >> 6
	if si == 0 {
		e.Upper.Receive(packet.From(pdu[1:]))
		return
	}
	h, data, ok := parseHeader(pdu, e.RxSNBits, si)
	window := 1 << (e.RxSNBits - 1)
	low := e.rxNextHighest - window
	x := low + (h.sn-low)&mask(e.RxSNBits)
	if !ok || x < e.rx.base {
		e.drop()
		return
	}
	sdu, placed := e.rx.place(x, h, data)
	if !placed {
		e.drop()
		return
	}
	e.rxNextHighest = max(e.rxNextHighest, x+1)
	e.Trace.CountDrops(trace.RLC, e.rx.advance(e.rxNextHighest-window))
	if e.rxTimerTrigger <= e.rx.base || !e.rx.gapBefore(e.rxNextHighest, e.rx.base) {
		e.tReassembly.Stop()
	}
	e.watchGap()
	if sdu != nil {
		e.Upper.Receive(sdu)
	}
}

func (e *um) watchGap() {
	if !e.tReassembly.Running() && e.rx.gapBefore(e.rxNextHighest, e.rx.base) {
		e.rxTimerTrigger = e.rxNextHighest
		e.tReassembly.Start(e.TReassembly)
	}
}

// onReassembly is TS 38.322 5.2.2.2.4.
func (e *um) onReassembly() {
	e.Trace.CountDrops(trace.RLC, e.rx.advance(e.rxTimerTrigger))
	e.watchGap()
}
