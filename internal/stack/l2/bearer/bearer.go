// Package bearer holds one UE's radio bearers from SDAP down to RLC, for either end of the radio,
// and sets them up from RRC's ASN.1.
package bearer

import (
	"cmp"
	"errors"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/pdcp"
	"github.com/ueemu/ueemu/internal/stack/rlc"
	"github.com/ueemu/ueemu/internal/stack/sdap"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

// Owner is what a Set reports to. Of the set's methods, it may call only Hold from within these.
type Owner interface {
	// Message delivers an RRC message, with a seal if its integrity was not checked.
	Message(srb link.SRB, pdu []byte, unverified *link.Seal)
	// Packet hands over a user packet.
	Packet(b *packet.Buffer)
	// Ready says that a timer has given a channel something to send.
	Ready()
	Failed(cause link.Failure)
}

// Set is one UE's bearers and AS security. It belongs to its loop.
type Set struct {
	loop    *loop.Loop
	trace   *trace.Tracer
	owner   Owner
	network bool

	bearers  []*bearer
	sessions []*sdap.Entity
	channels []*mac.Channel
	held     bool
	eps      link.EPSBearersReq
	protection
}

type bearer struct {
	settings  settings
	pdcp      *pdcp.Entity
	rlc       rlc.Entity // nil without an RLC bearer
	channel   mac.Channel
	session   *sdap.Entity
	suspended bool
}

// protection is the keys, made ready for use.
type protection struct {
	keys          *link.Keys
	rrc, up       pdcp.Security
	send, receive link.Protection
}

// NewSet makes an empty set. network says which end it is.
func NewSet(l *loop.Loop, t *trace.Tracer, network bool, o Owner) *Set {
	return &Set{loop: l, trace: t, owner: o, network: network}
}

func (s *Set) find(i id) *bearer {
	for _, b := range s.bearers {
		if b.settings.id == i {
			return b
		}
	}
	return nil
}

func (s *Set) session(psi ident.PSI) *sdap.Entity {
	for _, e := range s.sessions {
		if e.PSI() == psi {
			return e
		}
	}
	return nil
}

// CheckKeys reports why keys cannot be used.
func CheckKeys(k *link.Keys) error {
	if k != nil && (k.NEA > security.NEA3 || k.NIA > security.NIA3) {
		return errors.New("the security algorithms must be NEA0 to NEA3 and NIA0 to NIA3")
	}
	return nil
}

// setKeys takes keys that CheckKeys has passed.
func (p *protection) setKeys(k link.Keys) {
	if p.keys != nil && *p.keys == k {
		return
	}
	p.keys, p.up = &k, pdcp.Security{}
	p.rrc.Cipher, _ = security.NewCipher(k.NEA, k.RRCEnc)
	p.rrc.Integrity, _ = security.NewIntegrity(k.NIA, k.RRCInt)
}

func (p *protection) atLevel(level link.Protection) (s pdcp.Security) {
	if level >= link.IntegrityOnly {
		s.Integrity = p.rrc.Integrity
	}
	if level >= link.Ciphered {
		s.Cipher = p.rrc.Cipher
	}
	return s
}

// secure gives a bearer the present keys.
func (p *protection) secure(b *bearer) {
	if b.settings.id.srb {
		b.pdcp.Secure(p.atLevel(p.send), p.atLevel(p.receive))
		return
	}
	if p.keys != nil && p.up.Cipher == nil {
		p.up.Cipher, _ = security.NewCipher(p.keys.NEA, p.keys.UPEnc)
	}
	if p.keys != nil && p.up.Integrity == nil && b.settings.pdcp.Integrity {
		p.up.Integrity, _ = security.NewIntegrity(p.keys.NIA, p.keys.UPInt)
	}
	b.pdcp.Secure(p.up, p.up)
}

// Secure is link.SecurityReq.
func (s *Set) Secure(k link.Keys, send, receive link.Protection) error {
	if err := CheckKeys(&k); err != nil {
		return err
	}
	s.setKeys(k)
	s.send, s.receive = send, receive
	for _, b := range s.bearers {
		if b.settings.id.srb {
			s.secure(b)
		}
	}
	return nil
}

// Keys is the present keys, or nil.
func (s *Set) Keys() *link.Keys { return s.keys }

// Current is the configuration in use, as a plan that changes nothing.
func (s *Set) Current() *Plan {
	p := &Plan{network: s.network}
	for _, b := range s.bearers {
		c := b.settings
		c.sdap.Add, c.sdap.Release = nil, nil
		p.bearers = append(p.bearers, settings{id: c.id, hasPDCP: true, pdcp: c.pdcp, psi: c.psi, ebi: c.ebi, sdap: c.sdap, rlc: c.rlc, channel: c.channel})
	}
	return p
}

// Plan works out what a configuration makes of the bearers, and changes nothing. For link.Setup
// the plan is for a set that has been released.
func (s *Set) Plan(req link.ConfigReq) (*Plan, error) {
	p := s.Current()
	secured := s.keys != nil || req.Keys != nil
	if req.Kind == link.Setup {
		p.bearers, secured = nil, false
	}
	if req.Full {
		p.clearDedicated(req.Bearers)
	}
	err := errors.Join(CheckKeys(req.Keys), p.applyCellGroup(cmp.Or(req.CellGroup, &nrrrc.CellGroupConfig{})))
	if err == nil {
		err = p.applyRadioBearers(cmp.Or(req.Bearers, &nrrrc.RadioBearerConfig{}))
	}
	if err == nil && req.EUTRA != nil {
		err = p.applyEUTRA(req.EUTRA)
	}
	if err == nil {
		err = p.finish()
	}
	if err == nil && !secured && slices.ContainsFunc(p.bearers, func(b settings) bool { return b.id != srb1 }) {
		err = errors.New("SRB2 and DRBs need AS security, which has not started")
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// Apply takes a plan into use, with new keys if they are not nil, and resumes every bearer.
// It returns the sessions that have got their first DRB, and those that have lost their last.
func (s *Set) Apply(p *Plan, keys *link.Keys) (added, released []ident.PSI) {
	if keys != nil {
		s.setKeys(*keys)
	}
	s.bearers = slices.DeleteFunc(s.bearers, func(b *bearer) bool {
		next := p.find(b.settings.id)
		gone := next == nil || next.newPDCP || next.psi != b.settings.psi
		if gone {
			b.release()
		}
		return gone
	})
	for _, c := range p.bearers {
		b := s.find(c.id)
		if b == nil {
			if !c.id.srb && c.ebi == 0 && s.session(c.psi) == nil {
				s.sessions, added = append(s.sessions, sdap.New(c.psi, s.network, s.submit)), append(added, c.psi)
			}
			b = s.establish(c)
		}
		s.reconfigure(b, c)
	}
	// End markers go to DRBs that are ready for them, and a new default DRB comes last, as
	// they go to the old one.
	for _, isDefault := range []bool{false, true} {
		for _, b := range s.bearers {
			if b.session != nil && b.settings.sdap.Default == isDefault {
				b.session.Configure(sdap.DRB(b.settings.id.number), b.settings.sdap)
			}
		}
	}
	s.sessions = slices.DeleteFunc(s.sessions, func(e *sdap.Entity) bool {
		gone := !slices.ContainsFunc(s.bearers, func(b *bearer) bool { return b.session == e })
		if gone {
			released = append(released, e.PSI())
		}
		return gone
	})
	s.listChannels()
	return added, released
}

func (s *Set) establish(c settings) *bearer {
	b := &bearer{settings: c}
	o := pdcp.Owner{Loop: s.loop, Trace: s.trace, Sends: security.Uplink, IntegrityFailed: func() {}}
	if s.network {
		o.Sends = security.Downlink
	}
	if srb := link.SRB(c.id.number); c.id.srb {
		o.IntegrityFailed = func() { s.owner.Failed(link.IntegrityFailure) }
		peer := o.Sends ^ 1
		o.Deliver = func(sdu *packet.Buffer, u *pdcp.Unverified) {
			var seal *link.Seal
			if u != nil {
				seal = &link.Seal{SRB: srb, Direction: peer, Count: u.Count, Header: u.Header, MACI: u.MACI, EUTRA: c.pdcp.EUTRA}
			}
			s.owner.Message(srb, slices.Clone(sdu.Bytes()), seal)
			sdu.Release()
		}
	} else if c.ebi != 0 {
		o.Deliver = func(sdu *packet.Buffer, _ *pdcp.Unverified) { s.receiveEPS(c.ebi, sdu) }
	} else {
		b.session = s.session(c.psi)
		o.Deliver = func(sdu *packet.Buffer, _ *pdcp.Unverified) {
			if b.session.Receive(sdap.DRB(b.settings.id.number), sdu) {
				s.owner.Packet(sdu)
			} else {
				sdu.Release()
			}
		}
	}
	if b.pdcp = pdcp.New(c.pdcp, o); c.id.srb && s.held {
		b.pdcp.Hold()
	}
	s.secure(b)
	s.bearers = append(s.bearers, b)
	return b
}

func (s *Set) reconfigure(b *bearer, c settings) {
	replace := c.newRLC || c.channel.LCID == 0 || !sameFormat(c.rlc, b.settings.rlc)
	if b.rlc != nil && (replace || c.reestablishRLC) {
		b.rlc.Reestablish()
	}
	switch {
	case c.channel.LCID == 0:
		b.rlc = nil
	case replace || b.rlc == nil:
		b.rlc = rlc.New(c.rlc, rlc.Owner{
			Loop: s.loop, Trace: s.trace, Upper: b.pdcp, Ready: s.owner.Ready,
			Failed: func() { s.owner.Failed(link.MaxRetransmissions) },
		})
		b.channel.Reset(s.loop.Now())
	default:
		b.rlc.Reconfigure(c.rlc)
	}
	b.settings, b.suspended = c, false
	b.channel.ChannelConfig, b.channel.Source = c.channel, b.rlc
	b.pdcp.Reconfigure(c.pdcp)
	switch {
	case c.newPDCP:
	case c.reestablishPDCP:
		b.pdcp.Reestablish()
		s.secure(b)
	case c.recoverPDCP:
		b.pdcp.Recover()
	case c.discardPDCP:
		b.pdcp.Discard()
	}
}

func (b *bearer) release() {
	if b.rlc != nil {
		b.rlc.Reestablish()
	}
	b.pdcp.Release()
	if b.session != nil {
		b.session.Release(sdap.DRB(b.settings.id.number))
	}
}

// Release drops every bearer and the keys.
func (s *Set) Release() {
	for _, b := range s.bearers {
		b.release()
	}
	s.bearers, s.sessions, s.channels, s.protection = nil, nil, nil, protection{}
}

func (s *Set) listChannels() {
	s.channels = nil
	for _, b := range s.bearers {
		if b.rlc != nil && !b.suspended {
			s.channels = append(s.channels, &b.channel)
		}
	}
	slices.SortStableFunc(s.channels, func(a, b *mac.Channel) int { return cmp.Compare(a.Priority, b.Priority) })
}

// Channels is the logical channels that may send, in order of priority. Each change makes a new slice.
func (s *Set) Channels() []*mac.Channel { return s.channels }

// SuspendDRBs stops the DRBs from sending and receiving. Packets still queue on them.
func (s *Set) SuspendDRBs() {
	for _, b := range s.bearers {
		b.suspended = b.suspended || !b.settings.id.srb
	}
	s.listChannels()
}

// Suspend stops every bearer. For RRC_INACTIVE it also suspends PDCP, and re-establishes the RLC
// entities, which would be before they carried anything again.
func (s *Set) Suspend(inactive bool) {
	for _, b := range s.bearers {
		if b.suspended = true; !inactive {
			continue
		}
		if b.rlc != nil {
			b.rlc.Reestablish()
		}
		if !b.settings.id.srb {
			b.pdcp.Suspend()
		}
	}
	s.listChannels()
}

// Restart is link.RestartReq.
func (s *Set) Restart() {
	c := settings{id: srb1, newRLC: true, reestablishPDCP: true}
	c.setDefaultPDCP()
	c.setDefaultRLC()
	s.send, s.receive = link.Unprotected, link.Unprotected
	b := s.find(srb1)
	if b == nil {
		b = s.establish(c)
	}
	s.reconfigure(b, c)
	s.listChannels()
}

// Restore gives the RLC bearers that p and the set have in common the settings that p has, as
// far as that needs no re-establishment.
func (s *Set) Restore(p *Plan) {
	for _, c := range p.bearers {
		if b := s.find(c.id); b != nil && b.rlc != nil && sameFormat(c.rlc, b.settings.rlc) {
			b.rlc.Reconfigure(c.rlc)
			b.settings.rlc, b.settings.channel, b.channel.ChannelConfig = c.rlc, c.channel, c.channel
		}
	}
	s.listChannels()
}
