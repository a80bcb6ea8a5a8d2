package nas5gsm

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
)

// state is a state of 6.1.3.2.
type state uint8

const (
	unsent state = iota // PDU SESSION INACTIVE, with a request waiting to go
	activePending
	active
	inactivePending
)

// T3580 and T3582 (table 10.3.1) both run for guardTime, and allow maxTransmissions.
const (
	guardTime        = 16 * time.Second
	maxTransmissions = 5
)

// session is a PDU session, from its request until its release.
type session struct {
	context *pdpContext
	psi     ident.PSI
	state   state
	granted modem.Session
	qos     qos
	inEPS

	// request is the UE-requested procedure under way, if any.
	request       *Uplink
	guard         *loop.Timer
	transmissions int
}

// accepted reports whether the network has granted the session, and established whether the UE could use what it granted.
func (s *session) accepted() bool    { return s.state == active || s.state == inactivePending }
func (s *session) established() bool { return s.granted.PSI != 0 }

// awaits reports whether pti is that of the procedure under way.
func (s *session) awaits(pti nas.PTI) bool {
	return s.request != nil && s.transmissions > 0 && s.request.Message.Header().PTI == pti
}

// begin queues the first message of a UE-requested procedure.
func (e *Entity) begin(s *session, u *Uplink) {
	e.finish(s)
	// With at most 15 procedures at once, a PTI is long free by the time the count comes round.
	e.lastPTI = e.lastPTI%(nas.ReservedPTI-1) + 1
	*u.Message.Header() = nas.SMHeader{PSI: s.psi, PTI: e.lastPTI}
	u.session, u.Emergency, u.IMS = s, s.context.Emergency, s.context.forIMS()
	s.request = u
	e.outbox = append(e.outbox, u)
}

// finish ends the session's procedure, whatever its outcome.
func (e *Entity) finish(s *session) {
	s.guard.Stop()
	e.dequeue(s.request)
	s.request, s.transmissions = nil, 0
}

// onGuardExpiry is 6.4.1.6 a and 6.4.3.5 a.
func (e *Entity) onGuardExpiry(s *session) {
	request, release := "T3580", "T3582"
	if e.s1 {
		request, release = "T3482", "T3492"
	}
	switch {
	case s.transmissions < maxTransmissions && (!s.context.Emergency || s.accepted()):
		e.outbox = append(e.outbox, s.request)
	case s.accepted():
		e.remove(s, "released locally, as the network did not answer ("+release+")")
	default:
		e.failed(s, &modem.Failure{Kind: modem.Timeout, Text: "the network did not answer (" + request + "); check that the core's SMF and UPF run"})
	}
}

// remove releases a session locally.
func (e *Entity) remove(s *session, reason string) {
	e.finish(s)
	e.sessions[s.psi], s.context.session = nil, nil
	if s.established() {
		e.config.Up(ReleaseInd{s.psi, reason})
	}
	e.answer(&s.context.deactivating, nil)
}

// psis collects the sessions that meet a condition.
func (e *Entity) psis(keep func(*session) bool) (set nas.PSISet) {
	for _, s := range e.sessions {
		if s != nil && keep(s) {
			set = set.With(s.psi)
		}
	}
	return set
}

// Status is the PDU session status: the sessions that are not inactive (9.11.3.44).
func (e *Entity) Status() nas.PSISet {
	return e.psis(func(s *session) bool { return s.state != unsent })
}

// Established is the sessions that can carry data.
func (e *Entity) Established() nas.PSISet { return e.psis((*session).established) }

// Emergency is the emergency sessions, established or wanted.
func (e *Entity) Emergency() nas.PSISet {
	return e.psis(func(s *session) bool { return s.context.Emergency })
}

// IMS is the established sessions of IMS.
func (e *Entity) IMS() nas.PSISet {
	return e.psis(func(s *session) bool { return s.established() && s.context.forIMS() })
}

// Retain releases, locally, the established sessions that the network says it does not have.
func (e *Entity) Retain(network nas.PSISet) {
	e.releaseIf("the network no longer has it", func(s *session) bool { return s.accepted() && !network.Has(s.psi) })
}

// RetainSlices releases, locally, the sessions of slices that are no longer allowed (4.6.2.2).
func (e *Entity) RetainSlices(allowed []ident.SNSSAI) {
	e.releaseIf("its slice is no longer allowed", func(s *session) bool {
		return s.established() && !s.context.Emergency && s.granted.Slice != nil && !slices.Contains(allowed, *s.granted.Slice)
	})
}

// ReleaseAll releases every session locally, as de-registration does. Those that are kept
// are asked for again at once after the next registration.
func (e *Entity) ReleaseAll(reason string) {
	e.releaseIf(reason, func(*session) bool { return true })
	e.outbox = nil
	e.maxSessions = 0
	for _, c := range e.contexts {
		c.retry.Stop()
		c.failures = 0
	}
}

func (e *Entity) releaseIf(reason string, release func(*session) bool) {
	for _, psi := range e.psis(release).List() {
		e.remove(e.sessions[psi], reason)
	}
}
