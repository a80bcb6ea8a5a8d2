package pdcp

import (
	"encoding/binary"

	"github.com/ueemu/ueemu/internal/packet"
)

const (
	// storedLimit bounds the SDUs that wait behind a gap. Past it the gap is given up.
	storedLimit = 2 * sentLimit

	reportHeaderSize = 5
	maxControlPDU    = 9000
)

type receiver struct {
	rxDeliv, rxReord int64
	rx               packet.Ring[rxSDU] // from RX_DELIV up to RX_NEXT
	stored           int
	givenUp          int64 // the COUNTs below it are no longer waited for
	held             bool
}

type rxSDU struct {
	sdu      *packet.Buffer // an SRB's is still a PDU
	received bool
}

func (e *Entity) rxNext() int64 { return e.rxDeliv + int64(e.rx.Len()) }

// Receive takes over a PDU from RLC (TS 38.323 5.2.2.1).
func (e *Entity) Receive(b *packet.Buffer) {
	pdu, bits := b.Bytes(), e.cfg.RxSNBits
	if !e.cfg.SRB && len(pdu) > 0 && pdu[0]&dataBit == 0 {
		e.receiveControl(pdu)
		b.Release()
		return
	}
	if len(pdu) <= headerSize(bits)+e.trailerSize() {
		e.reject(b)
		return
	}
	var sn int64
	for _, octet := range pdu[:headerSize(bits)] {
		sn = sn<<8 | int64(octet)
	}
	// An SN that is half the space ahead or more has a COUNT below RX_DELIV. In E-UTRA, each
	// has the next COUNT that fits it (TS 36.323 5.1.2.1.3, 5.1.2.2).
	ahead := int((sn - e.rxDeliv) & (1<<bits - 1))
	if e.cfg.EUTRA {
		ahead = e.rx.Len() + int((sn-e.rxNext())&(1<<bits-1))
	}
	count := e.rxDeliv + int64(ahead)
	if !e.cfg.EUTRA && ahead >= 1<<(bits-1) || ahead > storedLimit && e.cfg.EUTRA || count >= countLimit || ahead < e.rx.Len() && e.rx.At(ahead).received {
		e.reject(b)
		return
	}
	if !e.cfg.SRB {
		if _, ok := e.unprotect(b, count); !ok {
			return
		}
	}
	s := e.rx.Reach(ahead)
	if s.received = true; e.cfg.OutOfOrderDelivery {
		e.owner.Deliver(b, nil)
	} else {
		s.sdu = b
		e.stored++
	}
	if e.stored > storedLimit || e.cfg.EUTRA {
		e.givenUp = e.rxNext()
	}
	e.deliver()
}

func (e *Entity) reject(b *packet.Buffer) {
	b.Release()
	e.drop()
}

// Hold stops delivery until Continue.
func (e *Entity) Hold() { e.held = true }

// Continue delivers what has come since Hold.
func (e *Entity) Continue() {
	e.held = false
	e.deliver()
}

func (e *Entity) deliver() {
	for !e.held && e.rx.Len() > 0 && (e.rx.At(0).received || e.rxDeliv < e.givenUp) {
		sdu := e.rx.At(0).sdu
		var u *Unverified
		if sdu != nil {
			e.stored--
		}
		if sdu != nil && e.cfg.SRB {
			var ok bool
			if u, ok = e.unprotect(sdu, e.rxDeliv); !ok {
				if *e.rx.At(0) = (rxSDU{}); e.rx.Len() == 1 {
					e.rx.Pop() // it counts as never received
				}
				continue
			}
		}
		e.rx.Pop()
		e.rxDeliv++
		if sdu != nil {
			e.owner.Deliver(sdu, u)
		}
	}
	if e.rxDeliv >= e.rxReord {
		e.tReordering.Stop()
	}
	e.watchGap()
}

func (e *Entity) watchGap() {
	if e.rx.Len() > 0 && !e.held && !e.tReordering.Running() && e.cfg.TReordering != Infinity {
		e.rxReord = e.rxNext()
		e.tReordering.Start(e.cfg.TReordering)
	}
}

// onReordering is TS 38.323 5.2.2.2.
func (e *Entity) onReordering() {
	e.givenUp = e.rxReord
	e.deliver()
}

// flushStored delivers the stored SDUs, and returns the receiver to its initial state.
func (e *Entity) flushStored() {
	e.givenUp = e.rxNext()
	e.deliver()
	e.dropStored()
}

func (e *Entity) dropStored() {
	for e.rx.Len() > 0 {
		if s := e.rx.Pop(); s.sdu != nil {
			e.reject(s.sdu)
		}
	}
	e.tReordering.Stop()
	e.receiver = receiver{held: e.held}
}

// statusReport is TS 38.323 5.4.1 and 6.2.3.1.
func (e *Entity) statusReport() *packet.Buffer {
	bits := min(max(e.rx.Len()-1, 0), 8*(maxControlPDU-reportHeaderSize))
	b := packet.New(reportHeaderSize + (bits+7)/8)
	pdu := b.Bytes()
	clear(pdu)
	binary.BigEndian.PutUint32(pdu[1:], uint32(e.rxDeliv))
	for i := range bits {
		if e.rx.At(i + 1).received {
			pdu[reportHeaderSize+i/8] |= 0x80 >> (i % 8)
		}
	}
	return b
}

// receiveControl is TS 38.323 5.4.2. The other control PDUs belong to header compression.
func (e *Entity) receiveControl(pdu []byte) {
	if len(pdu) < reportHeaderSize || pdu[0]>>4 != 0 || !e.keepsSent() {
		e.drop()
		return
	}
	fmc, bitmap := int64(binary.BigEndian.Uint32(pdu[1:])), pdu[reportHeaderSize:]
	for i := range e.sent.Len() {
		bit := e.firstSent() + int64(i) - fmc - 1
		if bit < -1 || bit >= 0 && bit < 8*int64(len(bitmap)) && bitmap[bit/8]&(0x80>>(bit%8)) != 0 {
			e.forget(i)
		}
	}
	e.slide()
}
