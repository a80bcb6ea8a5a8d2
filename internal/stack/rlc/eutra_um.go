package rlc

import (
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
)

// shortSNBits is the SN that shares one octet with the other fields of a UMD PDU.
const shortSNBits = 5

// eutraUM is an unacknowledged mode entity of E-UTRA (TS 36.322 5.1.2).
type eutraUM struct {
	Config
	Owner

	packer
	vtUS int

	joiner
	received    packet.Ring[field] // from VR(UR) up to VR(UH)
	vrUR, vrUX  int
	tReordering *loop.Timer
}

func newEUTRAUM(c Config, o Owner) *eutraUM {
	e := &eutraUM{Config: c, Owner: o}
	e.tReordering = o.Loop.NewTimer(func() { e.deliver(e.vrUX) })
	return e
}

func (e *eutraUM) Reconfigure(c Config) { e.Config = c }
func (e *eutraUM) Unacknowledged() bool { return e.sdu != nil }

func (e *eutraUM) Reestablish() {
	e.reset()
	e.discard(&e.Owner)
	releaseFields(&e.received)
	e.tReordering.Stop()
	e.vtUS, e.vrUR = 0, 0
}

func umdHeaderSize(bits uint8) int { return int(bits) / shortSNBits }

func (e *eutraUM) Pending() int {
	if e.TxSNBits == 0 {
		return 0
	}
	sdus, octets := e.queued(e.Upper)
	return 2*sdus + octets
}

// Pull writes a UMD PDU (TS 36.322 6.2.1.3).
func (e *eutraUM) Pull(dst []byte) int {
	if e.TxSNBits == 0 {
		return 0
	}
	n := umdHeaderSize(e.TxSNBits)
	data, f := e.pack(e.Upper, len(dst)-n)
	if data == nil {
		return 0
	}
	defer data.Release()
	whole, w := span{0, data.Len()}, bitWriter{dst: dst}
	w.put(int(f.bits(whole))<<e.TxSNBits|e.vtUS&mask(e.TxSNBits), 8*n)
	e.vtUS++
	return n + f.put(dst[n:], data.Bytes(), whole)
}

func (e *eutraUM) Receive(pdu []byte) {
	n := umdHeaderSize(e.RxSNBits)
	if n == 0 || len(pdu) <= n {
		e.drop()
		return
	}
	head := (&bitReader{src: pdu}).get(8 * n)
	f, data, ok := parseFraming(byte(head>>e.RxSNBits), pdu[n:], 0)
	window := 1 << (e.RxSNBits - 1)
	low := e.vrUR + e.received.Len() - window
	x := low + (head-low)&mask(e.RxSNBits)
	if !ok || x < e.vrUR || x-e.vrUR < e.received.Len() && e.received.At(x-e.vrUR).data != nil {
		e.drop()
		return
	}
	*e.received.Reach(x - e.vrUR) = field{packet.From(data), f}
	e.deliver(e.vrUR + e.received.Len() - window)
}

// deliver gives up on the PDUs before sn, and passes on all that are then in order.
func (e *eutraUM) deliver(sn int) {
	for ; e.received.Len() > 0 && (e.vrUR < sn || e.received.At(0).data != nil); e.vrUR++ {
		e.take(e.received.Pop(), &e.Owner)
	}
	if e.vrUX <= e.vrUR {
		e.tReordering.Stop()
	}
	if e.received.Len() > 0 && !e.tReordering.Running() {
		e.vrUX = e.vrUR + e.received.Len()
		e.tReordering.Start(e.TReassembly)
	}
}
