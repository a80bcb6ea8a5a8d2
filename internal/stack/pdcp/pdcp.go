// Package pdcp is the packet data convergence protocol of NR (TS 38.323) and E-UTRA (TS 36.323),
// for either end of the radio, without header compression.
//
// A DRB's SDU gets its COUNT and its protection when RLC pulls it, so the discard timer leaves
// no gap in the SNs, and a change of keys finds nothing to undo. An SRB's message is protected
// when it is sent and checked when it is delivered, as security starts between two messages.
package pdcp

import (
	"encoding/binary"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

// Infinity is the duration of a timer that never expires.
const Infinity time.Duration = -1

const (
	dataBit  = 0x80 // D/C
	macISize = 4
	// maxSDU lets an SDAP header ride on the largest packet.
	maxSDU = packet.MaxSize + 1
	// COUNT does not wrap (TS 38.323 7.1).
	countLimit = 1 << 32
)

// Config is PDCP-Config as one end sees it.
type Config struct {
	// EUTRA has SNs of 5 bits on an SRB and 7 or 12 on a DRB, and leaves the order to RLC.
	EUTRA bool
	SRB   bool
	// ID is the radio bearer's identity, from 1.
	ID uint8
	// AM says that the RLC entity below confirms delivery.
	AM                 bool
	TxSNBits, RxSNBits uint8 // 12 or 18
	TReordering        time.Duration

	// The rest is for DRBs.
	DiscardTimer time.Duration
	// Integrity adds a MAC-I, which an SRB always has.
	Integrity, CipheringDisabled     bool
	StatusReport, OutOfOrderDelivery bool
	// TxSDAP and RxSDAP say that an SDU starts with an SDAP header, which is not ciphered.
	TxSDAP, RxSDAP bool
}

// Security is the algorithms of one direction. Either may be nil, for not yet started.
type Security struct {
	Cipher    *security.Cipher
	Integrity *security.Integrity
}

// Unverified is the PDCP fields of an SRB's message that came before integrity had started.
type Unverified struct {
	Count  uint32
	Header uint16
	MACI   uint32
}

// Owner is an entity's surroundings. Of the entity's methods, its functions may call only
// Send and Hold.
type Owner struct {
	Loop  *loop.Loop
	Trace *trace.Tracer
	// Sends is the direction of this end's transmissions.
	Sends security.Direction
	// Deliver hands over an SDU.
	Deliver         func(sdu *packet.Buffer, u *Unverified)
	IntegrityFailed func()
}

// Entity is one radio bearer's PDCP. It belongs to its loop, and is an rlc.Upper.
type Entity struct {
	cfg   Config
	owner Owner
	transmitter
	receiver
	txSecurity, rxSecurity Security
	tDiscard, tReordering  *loop.Timer
}

// New makes an entity with no security.
func New(c Config, o Owner) *Entity {
	e := &Entity{cfg: c, owner: o}
	e.tDiscard = o.Loop.NewTimer(e.onDiscard)
	e.tReordering = o.Loop.NewTimer(e.onReordering)
	return e
}

// Secure sets the algorithms for the PDUs from now on.
func (e *Entity) Secure(tx, rx Security) {
	if e.cfg.CipheringDisabled {
		tx.Cipher, rx.Cipher = nil, nil
	}
	e.txSecurity, e.rxSecurity = tx, rx
}

// Reconfigure changes the configuration. The SN lengths, integrity and ciphering must stay.
func (e *Entity) Reconfigure(c Config) {
	changed := c.TReordering != e.cfg.TReordering
	if e.cfg = c; changed {
		e.tReordering.Stop() // TS 38.323 5.2.2.3
		e.watchGap()
	}
}

// Reestablish is TS 38.323 5.1.2. New keys are given with Secure.
func (e *Entity) Reestablish() {
	switch {
	case e.cfg.SRB:
		e.Discard()
		e.dropStored()
		e.txNext = 0
	case e.cfg.AM:
		e.Recover()
	default:
		e.flushStored()
		e.txNext = 0
	}
}

// Recover is the data recovery of TS 38.323 5.5, for an AM DRB whose RLC was re-established.
func (e *Entity) Recover() {
	if !e.keepsSent() {
		return
	}
	e.resend, e.resendSDUs, e.resendOctets = 0, 0, 0
	for i := range e.sent.Len() {
		if s := e.sent.At(i); s.sdu != nil {
			e.resendSDUs++
			e.resendOctets += s.sdu.Len()
		} else {
			s.settled = true
		}
	}
	e.slide()
	if e.cfg.StatusReport {
		e.dropReport()
		e.report = e.statusReport()
	}
}

// Suspend is TS 38.323 5.1.4. SDUs that RLC had not confirmed will be sent as new ones.
func (e *Entity) Suspend() {
	e.dropReport()
	var again transmitter
	for _, from := range []*packet.Ring[txSDU]{&e.sent, &e.queue} {
		for from.Len() > 0 {
			if s := from.Pop(); s.sdu != nil {
				again.queue.Push(s)
				again.queuedOctets += s.sdu.Len()
			}
		}
	}
	e.transmitter = again
	e.flushStored()
}

// Release is TS 38.323 5.1.3.
func (e *Entity) Release() {
	e.Discard()
	if e.cfg.SRB {
		e.dropStored()
	}
	e.flushStored()
}

func (e *Entity) drop() { e.owner.Trace.CountDrops(trace.PDCP, 1) }

func (e *Entity) keepsSent() bool { return e.cfg.AM && !e.cfg.SRB && !e.cfg.EUTRA }

func (e *Entity) trailerSize() int {
	if e.cfg.SRB || e.cfg.Integrity {
		return macISize
	}
	return 0
}

func headerSize(bits uint8) int { return int(bits)/8 + 1 }

// clearSize is how much of a PDU is not ciphered (TS 38.323 5.8).
func clearSize(bits uint8, sdap bool) int {
	if sdap {
		return headerSize(bits) + 1
	}
	return headerSize(bits)
}

// protect makes a data PDU (TS 38.323 6.2.2) out of an SDU, in place.
func (e *Entity) protect(b *packet.Buffer, count int64) {
	h := b.Prepend(headerSize(e.cfg.TxSNBits))
	for i, sn := len(h)-1, count&(1<<e.cfg.TxSNBits-1); i >= 0; i, sn = i-1, sn>>8 {
		h[i] = byte(sn)
	}
	if !e.cfg.SRB {
		h[0] |= dataBit
	}
	if e.trailerSize() > 0 {
		var macI uint32
		if in := e.txSecurity.Integrity; in != nil {
			macI = in.MAC(uint32(count), e.cfg.ID-1, e.owner.Sends, b.Bytes())
		}
		binary.BigEndian.PutUint32(b.Append(macISize), macI)
	}
	if c := e.txSecurity.Cipher; c != nil {
		c.XOR(uint32(count), e.cfg.ID-1, e.owner.Sends, b.Bytes()[clearSize(e.cfg.TxSNBits, e.cfg.TxSDAP):])
	}
}

// unprotect undoes protect. It releases a PDU that fails its integrity check.
func (e *Entity) unprotect(b *packet.Buffer, count int64) (u *Unverified, ok bool) {
	pdu, direction := b.Bytes(), e.owner.Sends^1
	if c := e.rxSecurity.Cipher; c != nil {
		c.XOR(uint32(count), e.cfg.ID-1, direction, pdu[clearSize(e.cfg.RxSNBits, e.cfg.RxSDAP):])
	}
	if e.trailerSize() > 0 {
		n := len(pdu) - macISize
		macI := binary.BigEndian.Uint32(pdu[n:])
		switch in := e.rxSecurity.Integrity; {
		case in == nil:
			u = &Unverified{uint32(count), binary.BigEndian.Uint16(pdu), macI}
		case in.Algorithm() == security.NIA0: // its MAC is not checked (TS 33.501 D.1)
		case in.MAC(uint32(count), e.cfg.ID-1, direction, pdu[:n]) != macI:
			b.Release()
			e.drop()
			e.owner.IntegrityFailed()
			return nil, false
		}
		b.Truncate(n)
	}
	b.TrimFront(headerSize(e.cfg.RxSNBits))
	return u, true
}
