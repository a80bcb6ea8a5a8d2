// Package rlc is the radio link control of NR (TS 38.322) and E-UTRA (TS 36.322), for either end
// of the radio.
//
// MAC pulls each PDU into its transport block, and the entity in turn pulls an SDU from above
// only when it has room for some of it. So an SDU that PDCP discards has never been here.
//
// State variables count on without wrapping, and an SN on the wire is their low bits.
package rlc

import (
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/trace"
)

// Entity is a UM or AM entity. It belongs to its loop.
type Entity interface {
	// Pending is the data volume of TS 38.322 5.5 with its headers.
	Pending() int
	// Pull writes one PDU into dst and returns its length, or 0 if it has none that fits.
	Pull(dst []byte) int
	// Receive takes a PDU, and does not keep it.
	Receive(pdu []byte)
	// Unacknowledged reports whether an SDU that was taken from above is still held.
	Unacknowledged() bool
	// Reconfigure changes timers and thresholds. The mode and the SN lengths must stay.
	Reconfigure(c Config)
	// Reestablish discards everything and stops the timers (5.1.2), which serves for release too.
	Reestablish()
}

// Upper is the PDCP entity above.
type Upper interface {
	// Queued is what Next could yield now.
	Queued() (sdus, octets int)
	// Next hands over an SDU, or nil.
	Next() (sdu *packet.Buffer, id int64)
	// Delivered confirms that the peer has an SDU. Only NR's AM calls it.
	Delivered(id int64)
	// Receive hands over an SDU from the peer.
	Receive(sdu *packet.Buffer)
}

// Owner is an entity's surroundings. Nothing that the entity calls may call back into it.
type Owner struct {
	Loop  *loop.Loop
	Trace *trace.Tracer
	Upper Upper
	// Ready says that a timer has given the entity something to send.
	Ready func()
	// Failed says that an SDU has reached maxRetxThreshold.
	Failed func()
}

// Config is RLC-Config as one end sees it.
type Config struct {
	// EUTRA has SNs of 5 or 10 bits in UM and 10 in AM, and its t-Reordering in TReassembly.
	EUTRA bool
	AM    bool
	// TxSNBits and RxSNBits are 6 or 12 in UM, and 12 or 18 in AM. In UM, zero leaves that direction out.
	TxSNBits, RxSNBits uint8
	TReassembly        time.Duration

	// The rest is for AM. A zero PollPDU or PollByte is infinity.
	TPollRetransmit, TStatusProhibit time.Duration
	PollPDU, PollByte                int
	MaxRetxThreshold                 int
}

// New makes an entity.
func New(c Config, o Owner) Entity {
	switch {
	case c.EUTRA && c.AM:
		return newEUTRAAM(c, o)
	case c.EUTRA:
		return newEUTRAUM(c, o)
	case c.AM:
		return newAM(c, o)
	}
	return newUM(c, o)
}

func (o *Owner) drop() { o.Trace.CountDrops(trace.RLC, 1) }

// TM is the sending side of a transparent mode entity (TS 38.322 5.2.1). The receiving side
// does nothing to a PDU. The zero value is ready.
type TM struct{ sdus [][]byte }

// Send queues an SDU, and keeps it.
func (t *TM) Send(sdu []byte) {
	if len(sdu) > 0 {
		t.sdus = append(t.sdus, sdu)
	}
}

// Pending is the length of the next SDU.
func (t *TM) Pending() int {
	if len(t.sdus) == 0 {
		return 0
	}
	return len(t.sdus[0])
}

// Pull writes the next SDU into dst if it fits whole, and returns its length.
func (t *TM) Pull(dst []byte) int {
	n := t.Pending()
	if n == 0 || n > len(dst) {
		return 0
	}
	copy(dst, t.sdus[0])
	if t.sdus = t.sdus[1:]; len(t.sdus) == 0 {
		t.sdus = nil
	}
	return n
}

// Reestablish discards the SDUs.
func (t *TM) Reestablish() { t.sdus = nil }
