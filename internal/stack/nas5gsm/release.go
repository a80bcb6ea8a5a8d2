package nas5gsm

import (
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
)

// requestRelease is 6.4.3.2.
func (e *Entity) requestRelease(s *session, cause nas.SMCause) {
	s.state = inactivePending
	e.begin(s, &Uplink{Message: &nas.PDUSessionReleaseRequest{Cause: &cause}})
}

// ReleaseAllButEmergency asks the network to release the other sessions. One that is being
// established is released once it is up (5.4.1.3.7).
func (e *Entity) ReleaseAllButEmergency() {
	for _, s := range e.sessions {
		if s == nil || s.context.Emergency || s.state == unsent {
			continue
		}
		if s.context.deactivating = append(s.context.deactivating, func(error) {}); s.state == active {
			e.requestRelease(s, nas.SMRegularDeactivation)
		}
	}
}

// onReleaseCommand is 6.3.3.3.
func (e *Entity) onReleaseCommand(s *session, m *nas.PDUSessionReleaseCommand) nas.SMCause {
	switch {
	case m.PTI != nas.NoPTI && !s.awaits(m.PTI):
		return nas.SMPTIMismatch
	case s.state == activePending: // 6.4.1.6 c
		return 0
	}
	e.reply(m.SMHeader, &nas.PDUSessionReleaseComplete{})
	e.onReleased(s, m.Cause, m.BackoffTimer)
	return 0
}

// onReleased follows the network's release of a session.
func (e *Entity) onReleased(s *session, cause nas.SMCause, backOff *nas.GPRSTimer3) {
	c := s.context
	if len(c.deactivating) > 0 || !s.established() {
		e.remove(s, "released on request")
		return
	}
	e.LastFailure = e.rejection(cause, "")
	e.remove(s, "released by the network with "+e.causeText(cause))
	if cause == nas.SMReactivationRequested {
		e.liftCongestion(c)
		return
	}
	if backOff == nil {
		e.liftCongestion(c)
	} else if kind, congestion := congestionTimer(cause); congestion {
		e.backOff(kind, c, backOff)
	}
	// The network meant it, so only a session that the config or IMS asks for comes back.
	if c.keep = c.keep && (c.Auto || c.CID == modem.IMSContext); c.keep {
		c.startRetry()
	}
}
