package bearer

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/sdap"
	"github.com/ueemu/ueemu/trace"
)

// SendMessage queues an RRC message. It reports false if there is no such SRB, or the message
// is empty or longer than PDCP takes.
func (s *Set) SendMessage(srb link.SRB, pdu []byte) bool {
	b := s.find(id{true, uint8(max(srb, 1))})
	if b == nil || len(pdu) == 0 || len(pdu) > packet.MaxSize {
		return false
	}
	b.pdcp.Send(packet.From(pdu))
	return true
}

// Path is the way that a user packet would take.
type Path uint8

// The paths.
const (
	NoDRB Path = iota
	SuspendedDRB
	ActiveDRB
)

// Route says what would become of a packet.
func (s *Set) Route(p *packet.Buffer) Path {
	var b *bearer
	if session := s.session(p.PSI); session != nil {
		b = s.find(id{false, uint8(session.Route(p.QFI))})
	} else {
		b = s.epsBearer(p)
	}
	switch {
	case b == nil:
		return NoDRB
	case b.suspended || b.rlc == nil:
		return SuspendedDRB
	}
	return ActiveDRB
}

// SendPacket takes over a packet, and queues it on its DRB or drops it.
func (s *Set) SendPacket(p *packet.Buffer) {
	if session := s.session(p.PSI); session != nil && p.Len() > 0 && session.Send(p) {
		return
	}
	if b := s.epsBearer(p); b != nil {
		b.pdcp.Send(p)
		return
	}
	p.Release()
	s.trace.CountDrops(trace.SDAP, 1)
}

func (s *Set) submit(d sdap.DRB, p *packet.Buffer) {
	if b := s.find(id{false, uint8(d)}); b != nil {
		b.pdcp.Send(p)
	} else {
		p.Release()
	}
}

// Reflect has the network move a QoS flow to a DRB by reflective mapping. It reports false if
// there is no such DRB.
func (s *Set) Reflect(qfi uint8, d sdap.DRB) bool {
	b := s.find(id{false, uint8(d)})
	if b != nil {
		b.session.Reflect(qfi, d)
	}
	return b != nil
}

func (s *Set) active(lcid mac.LCID) *bearer {
	for _, b := range s.bearers {
		if b.channel.LCID == lcid && b.rlc != nil && !b.suspended {
			return b
		}
	}
	return nil
}

// Receive takes a MAC SDU, and drops it if its channel is unknown or suspended (TS 38.321 5.13).
func (s *Set) Receive(lcid mac.LCID, sdu []byte) {
	if b := s.active(lcid); b != nil {
		b.rlc.Receive(sdu)
	} else {
		s.trace.CountDrops(trace.MAC, 1)
	}
}

// IsSignalling reports whether a logical channel is that of an active SRB.
func (s *Set) IsSignalling(lcid mac.LCID) bool {
	b := s.active(lcid)
	return b != nil && b.settings.id.srb
}

// Hold stops the SRBs from delivering until Continue. RLC still acknowledges.
func (s *Set) Hold() {
	s.held = true
	for _, b := range s.bearers {
		if b.settings.id.srb {
			b.pdcp.Hold()
		}
	}
}

// Continue delivers the SRBs' messages until the next Hold.
func (s *Set) Continue() {
	s.held = false
	for _, b := range s.bearers {
		if b.settings.id.srb && !s.held {
			b.pdcp.Continue()
		}
	}
}

// Signalling reports whether an active SRB has a message that the peer has not acknowledged.
func (s *Set) Signalling() bool {
	return slices.ContainsFunc(s.bearers, func(b *bearer) bool {
		return b.settings.id.srb && !b.suspended && b.rlc != nil && (b.pdcp.Waiting() || b.rlc.Unacknowledged())
	})
}

// Waiting is the sessions with a packet that has yet to be sent or confirmed.
func (s *Set) Waiting() (sessions []ident.PSI) {
	for _, b := range s.bearers {
		if b.session != nil && b.pdcp.Waiting() && !slices.Contains(sessions, b.settings.psi) {
			sessions = append(sessions, b.settings.psi)
		}
	}
	return sessions
}
