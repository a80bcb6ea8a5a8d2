package datapath

import (
	"cmp"
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// Set adds a session, or takes the new rules and options of one that it has. It runs on the loop.
func (p *Path) Set(granted modem.Session, rules []nas.QoSRule) {
	s := p.sessions[granted.PSI]
	fresh := s == nil
	if fresh {
		s = &session{Session: granted, device: p.config.Device(granted.CID)}
	}
	p.mu.Lock()
	s.DNS, s.PCSCF, s.MTU, s.rules = granted.DNS, granted.PCSCF, granted.MTU, rules
	p.sessions[granted.PSI] = s
	p.mu.Unlock()
	p.configure(s, s.Session)

	switch {
	case !fresh:
		p.config.Trace.Emit(trace.SessionModified{CID: uint8(s.CID), PSI: s.PSI, Rules: len(rules)})
	case s.IPv6.IsValid():
		p.startSoliciting(s)
	default:
		p.announce(s)
	}
}

// Remove ends a session. Its device stays. It runs on the loop.
func (p *Path) Remove(psi ident.PSI, reason string) {
	s := p.sessions[psi]
	if s == nil {
		return
	}
	p.mu.Lock()
	p.sessions[psi] = nil
	p.drop(s.held)
	p.mu.Unlock()
	s.stopSoliciting()
	p.configure(s, modem.Session{})
	p.config.Trace.Emit(trace.SessionDown{CID: uint8(s.CID), PSI: psi, Reason: reason})
}

func (p *Path) configure(s *session, as modem.Session) {
	if s.device == nil {
		return
	}
	if err := s.device.Configure(as); err != nil {
		p.config.Trace.Emit(trace.Notice{Text: fmt.Sprintf("cannot set up %s: %v", s.device.Name(), err)})
	}
}

// announce reports a session only once its device can carry traffic, so that a script may
// act on the event.
func (p *Path) announce(s *session) {
	s.announced = true
	event := trace.SessionUp{
		CID: uint8(s.CID), PSI: s.PSI, DNN: s.DNN, IP: cmp.Or(s.IPv4, s.IPv6), IPv6: s.IPv6,
		MTU: s.MTU, DNS: s.DNS, PCSCF: s.PCSCF,
	}
	if s.device != nil {
		event.TUN = s.device.Name()
	}
	p.config.Changed()
	p.config.Trace.Emit(event)
}
