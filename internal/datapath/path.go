// Package datapath moves user packets between the host and the link, past NAS and RRC.
//
// Uplink: a device's reader calls Send, which finds the session, matches the QoS rules and
// hands the batch to the link. While the session has no user plane, the packets wait and NAS
// is asked for one. Downlink: the link calls Receive, which takes out router advertisements
// and writes the rest to the session's device. Both run on their caller's goroutine.
//
// Sessions come and go on the path's loop, which may block on netlink.
package datapath

import (
	"net/netip"
	"sync"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// heldLimit is how many packets of a session wait for its user plane.
const heldLimit = 256

// Device is the host's end of one context. It outlives the context's sessions.
type Device interface {
	// Name is the network interface's, or empty.
	Name() string
	// Configure gives the device a session's addresses and MTU. The zero Session clears them.
	Configure(modem.Session) error
	// Write takes a copy of a downlink packet, which may wait for Flush. Any goroutine may call either.
	Write(packet []byte)
	// Flush delivers what waits, and says how many packets the host has refused since the last.
	Flush() (refused int)
}

// Config is what the path needs from the UE around it.
type Config struct {
	Loop  *loop.Loop
	Trace *trace.Tracer
	// Device returns a context's device, or nil if it has none.
	Device func(modem.CID) Device
	// Uplink sends packets to the link.
	Uplink func([]*packet.Buffer)
	// Pending tells NAS that packets wait for a session's user plane. Any goroutine calls it.
	Pending func(ident.PSI)
	// Changed is called on the loop when a session has become ready, or has a new IPv6 address.
	Changed func()
}

// Path is one UE's data path.
type Path struct {
	config Config

	// mu guards what the packet path reads. It is held while a batch goes to the link,
	// so that packets which waited cannot be overtaken.
	mu        sync.Mutex
	sessions  [ident.MaxPSI + 1]*session
	connected bool
}

type session struct {
	modem.Session
	device Device
	rules  []nas.QoSRule
	active bool // it has a user plane
	held   []*packet.Buffer

	// Only the loop touches these.
	announced bool
	solicitation
}

// New makes a path with no session.
func New(c Config) *Path { return &Path{config: c} }

// Send takes a batch of uplink packets from a context's device.
func (p *Path) Send(cid modem.CID, batch []*packet.Buffer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.byCID(cid)
	n := 0
	for _, b := range batch {
		switch flow, ok := parseFlow(b.Bytes()); {
		case ok && flow.remote.IsMulticast() && flow.remote.Is6():
			b.Release() // the kernel's own chatter, which must not wake the radio
		case ok && s != nil && s.carries(flow) && s.mark(b, flow):
			batch[n] = b
			n++
		default:
			p.config.Trace.CountDrops(trace.DataPath, 1)
			b.Release()
		}
	}
	if n > 0 {
		p.forward(s, batch[:n])
	}
}

func (p *Path) byCID(cid modem.CID) *session {
	for _, s := range p.sessions {
		if s != nil && s.CID == cid {
			return s
		}
	}
	return nil
}

func (s *session) carries(f flow) bool {
	return f.remote.Is4() && s.IPv4.IsValid() || f.remote.Is6() && s.IPv6.IsValid()
}

// forward sends marked packets, or holds them. The caller has the lock.
func (p *Path) forward(s *session, batch []*packet.Buffer) {
	if s.active {
		p.config.Uplink(batch)
		return
	}
	if len(s.held) == 0 {
		p.config.Pending(s.PSI)
	}
	fit := min(len(batch), heldLimit-len(s.held))
	s.held = append(s.held, batch[:fit]...)
	p.drop(batch[fit:])
}

func (p *Path) drop(batch []*packet.Buffer) {
	p.config.Trace.CountDrops(trace.DataPath, len(batch))
	packet.ReleaseAll(batch)
}

func (p *Path) activate(s *session) {
	s.active = true
	if len(s.held) > 0 {
		p.config.Uplink(s.held)
		s.held = nil
	}
}

// Receive takes a batch of downlink packets from the link.
func (p *Path) Receive(batch []*packet.Buffer) {
	var s *session
	for _, b := range batch {
		if s == nil || s.PSI != b.PSI {
			p.flush(s)
			s = p.heardOn(b.PSI)
		}
		switch {
		case s != nil && isRouterAdvertisement(b.Bytes()):
			p.offerAdvertisement(s, b.Bytes())
		case s == nil || s.device == nil:
			p.config.Trace.CountDrops(trace.DataPath, 1)
		default:
			s.device.Write(b.Bytes())
		}
		b.Release()
	}
	p.flush(s)
}

func (p *Path) flush(s *session) {
	if s != nil && s.device != nil {
		p.config.Trace.CountDrops(trace.DataPath, s.device.Flush())
	}
}

// heardOn finds a downlink packet's session. The packet proves that it has a user plane,
// which is all that a link without bearers says after paging.
func (p *Path) heardOn(psi ident.PSI) *session {
	if psi > ident.MaxPSI {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.sessions[psi]
	if s != nil && !s.active && p.connected {
		p.activate(s)
	}
	return s
}

// UserPlane is NAS's word on which sessions can send.
type UserPlane struct {
	Connected bool
	// Up and Down are the sessions that have gained and lost their user plane.
	Up, Down nas.PSISet
	// Refused is the sessions whose waiting packets will get none.
	Refused nas.PSISet
}

// SetUserPlane applies a change. Without a connection, no session has a user plane.
func (p *Path) SetUserPlane(u UserPlane) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.connected = u.Connected
	for _, s := range p.sessions {
		switch {
		case s == nil:
			continue
		case !u.Connected || u.Down.Has(s.PSI):
			s.active = false
		case u.Up.Has(s.PSI):
			p.activate(s)
		}
		if u.Refused.Has(s.PSI) {
			p.drop(s.held)
			s.held = nil
		}
	}
}

// IPv6 is a session's address as the path knows it, and whether the session is ready for traffic.
// It runs on the loop.
func (p *Path) IPv6(psi ident.PSI) (addr netip.Addr, ready bool) {
	if s := p.sessions[psi]; s != nil {
		return s.IPv6, s.announced
	}
	return addr, false
}
