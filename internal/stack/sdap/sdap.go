// Package sdap is the service data adaptation protocol (TS 37.324), for either end of the radio.
package sdap

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/packet"
)

// The header's bits (TS 37.324 6.2.2, 6.2.3).
const (
	dataBit = 0x80 // D/C, in the uplink
	rdiBit  = 0x80
	rqiBit  = 0x40
	qfiMask = 0x3f
)

// DRB is the identity of a data radio bearer, from 1 to 32.
type DRB uint8

// Config is the SDAP-Config of one DRB.
type Config struct {
	HeaderUL, HeaderDL bool
	Default            bool
	// Add and Release are QoS flows to map to the DRB, and to stop mapping.
	Add, Release []uint8
}

// Entity is the SDAP of one PDU session.
type Entity struct {
	psi     ident.PSI
	network bool
	submit  func(DRB, *packet.Buffer)

	rules              [qfiMask + 1]DRB
	defaultDRB         DRB
	headerUL, headerDL uint64 // a bit for each DRB
	reflected          uint64 // a bit for each flow whose rule the UE has yet to follow
	used               bool   // a packet has been sent, so there may be an order to keep
}

// New makes an entity that hands its PDUs to submit. network says which end it is.
func New(psi ident.PSI, network bool, submit func(DRB, *packet.Buffer)) *Entity {
	return &Entity{psi: psi, network: network, submit: submit}
}

// PSI is the entity's session.
func (e *Entity) PSI() ident.PSI { return e.psi }

func set(bits *uint64, n uint8, on bool) {
	if *bits &^= 1 << n; on {
		*bits |= 1 << n
	}
}

func has(bits uint64, d DRB) bool { return bits>>d&1 != 0 }

// Configure adds or changes a DRB (TS 37.324 5.3.1).
func (e *Entity) Configure(d DRB, c Config) {
	set(&e.headerUL, uint8(d), c.HeaderUL)
	set(&e.headerDL, uint8(d), c.HeaderDL)
	for _, qfi := range c.Add {
		e.remap(qfi&qfiMask, d)
	}
	for qfi, to := range e.rules {
		if to == d && slices.Contains(c.Release, uint8(qfi)) {
			e.rules[qfi] = 0
		}
	}
	if c.Default {
		e.defaultDRB = d
	} else if e.defaultDRB == d {
		e.defaultDRB = 0
	}
}

// remap stores a rule. The UE marks the flow's end on the DRB that it leaves.
func (e *Entity) remap(qfi uint8, to DRB) {
	if from := e.Route(qfi); !e.network && e.used && from != to && has(e.headerUL, from) {
		e.submit(from, packet.From([]byte{qfi}))
	}
	e.rules[qfi] = to
}

// Release removes a DRB and its rules (TS 37.324 5.3.3).
func (e *Entity) Release(d DRB) {
	for qfi, to := range e.rules {
		if to == d {
			e.rules[qfi] = 0
		}
	}
	e.Configure(d, Config{})
}

// Reflect has the network move a flow to a DRB, and set RDI in its downlink packets until the
// UE is seen to follow.
func (e *Entity) Reflect(qfi uint8, d DRB) {
	e.rules[qfi&qfiMask] = d
	set(&e.reflected, qfi&qfiMask, true)
}

// Route is the DRB of a QoS flow, or 0 if it has none.
func (e *Entity) Route(qfi uint8) DRB {
	if d := e.rules[qfi&qfiMask]; d != 0 {
		return d
	}
	return e.defaultDRB
}

// Send submits a packet to its DRB. If it has none, Send reports false and leaves it with the caller.
func (e *Entity) Send(b *packet.Buffer) bool {
	qfi := b.QFI & qfiMask
	d := e.Route(qfi)
	switch {
	case d == 0:
		return false
	case !e.network && has(e.headerUL, d):
		b.Prepend(1)[0] = dataBit | qfi
	case e.network && has(e.headerDL, d):
		h := qfi
		if b.RQI {
			h |= rqiBit
		}
		if e.reflected>>qfi&1 != 0 {
			h |= rdiBit
		}
		b.Prepend(1)[0] = h
	}
	e.used = true
	e.submit(d, b)
	return true
}

// Receive turns a PDU from a DRB into a packet with its session and flow, in place. It reports
// false for an end marker, and for a PDU with no packet in it.
func (e *Entity) Receive(d DRB, b *packet.Buffer) bool {
	b.PSI = e.psi
	if e.network && !has(e.headerUL, d) || !e.network && !has(e.headerDL, d) {
		// Without a header the flow is known only if the DRB has just one.
		b.QFI = uint8(max(slices.Index(e.rules[:], d), 0))
		return b.Len() > 0
	}
	if b.Len() < 2 {
		return false
	}
	h := b.Bytes()[0]
	b.TrimFront(1)
	b.QFI = h & qfiMask
	if e.network {
		if e.rules[b.QFI] == d {
			set(&e.reflected, b.QFI, false)
		}
		return h&dataBit != 0
	}
	if b.RQI = h&rqiBit != 0; h&rdiBit != 0 {
		e.remap(b.QFI, d) // TS 37.324 5.3.2
	}
	return true
}
