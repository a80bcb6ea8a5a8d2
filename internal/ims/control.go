package ims

import (
	"cmp"
	"slices"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/modem"
)

var errNoSuchCall = failure(modem.NotAllowed, "there is no such call")

func (l *Layer) find(id modem.CallID) *call {
	for _, c := range l.calls {
		if c.id == id && c.shown {
			return c
		}
	}
	return nil
}

// inState lists the calls that the user sees in any of the states.
func (l *Layer) inState(states ...modem.CallState) []*call {
	return slices.DeleteFunc(slices.Clone(l.calls), func(c *call) bool { return !c.shown || !slices.Contains(states, c.state()) })
}

func (l *Layer) ringing() *call { return first(l.inState(modem.Incoming, modem.Waiting)) }

func first(calls []*call) *call {
	if len(calls) == 0 {
		return nil
	}
	return calls[0]
}

func hangUp(calls []*call) {
	for _, c := range calls {
		c.hangUp(modem.HungUp, nil)
	}
}

func (l *Layer) hangUpAll() { hangUp(slices.Clone(l.calls)) }

// setHeld holds or resumes a call (TS 24.610 4.5.2.1).
func (c *call) setHeld(held bool, done func(error)) {
	if c.peer.service.Emergency() {
		done(failure(modem.NotAllowed, "an emergency call cannot be held"))
		return
	}
	c.change(sip.Invite, func() { c.stream.SetHold(held) }, func(err error) {
		switch {
		case err == nil:
			c.held = held
			c.layer.publish()
		case held && c.phase == ended:
			err = nil // it is out of the way, which is what the hold was for
		}
		done(err)
	})
}

// hold holds each active call but one, which may be nil.
func (l *Layer) hold(except *call, done func(error)) {
	c := first(slices.DeleteFunc(l.inState(modem.Active), func(c *call) bool { return c == except }))
	if c == nil {
		done(nil)
		return
	}
	c.setHeld(true, func(err error) {
		if err != nil {
			done(err)
			return
		}
		l.hold(except, done)
	})
}

// activate makes a ringing or held call the only active one. With nil, it only holds.
func (l *Layer) activate(c *call, done func(error)) {
	if slices.ContainsFunc(l.calls, func(o *call) bool { return o.out != nil && o.phase < confirmed }) {
		done(failure(modem.NotAllowed, "another call is being set up"))
		return
	}
	l.hold(c, func(err error) {
		switch {
		case err != nil || c == nil || c.state() == modem.Active:
			done(err)
		case c.phase == confirmed:
			c.setHeld(false, done)
		default:
			c.pickUp(done)
		}
	})
}

// Answer accepts the incoming or waiting call, holding the active one.
func (l *Layer) Answer(done func(error)) {
	l.do(done, func(done func(error)) {
		if c := l.ringing(); c != nil {
			l.activate(c, done)
			return
		}
		done(failure(modem.NotAllowed, "there is no incoming call"))
	})
}

// HangUp ends or refuses one call (+CHLD=1x).
func (l *Layer) HangUp(id modem.CallID, done func(error)) {
	l.do(done, func(done func(error)) {
		c := l.find(id)
		if c == nil {
			done(errNoSuchCall)
			return
		}
		c.hangUp(modem.HungUp, nil)
		done(nil)
	})
}

// HangUpAll ends every call, and any Dial that is not yet done. With none, it succeeds.
func (l *Layer) HangUpAll(done func(error)) {
	l.do(done, func(done func(error)) {
		// By way of the card, as a Dial just before this has gone that way.
		l.readCard(func(subscriber) {
			l.hangUpAll()
			done(nil)
		})
	})
}

// ReleaseHeld refuses the waiting call as busy, or else ends the held calls (+CHLD=0).
func (l *Layer) ReleaseHeld(done func(error)) {
	l.do(done, func(done func(error)) {
		calls := l.inState(modem.Held)
		if c := l.ringing(); c != nil {
			calls = []*call{c}
		}
		if len(calls) == 0 {
			done(failure(modem.NotAllowed, "there is no held or waiting call"))
			return
		}
		hangUp(calls)
		done(nil)
	})
}

// next is the call that +CHLD=1 and 2 turn to: the waiting one before a held one (TS 22.030 6.5.5.1).
func (l *Layer) next() *call { return cmp.Or(l.ringing(), first(l.inState(modem.Held))) }

// ReleaseActive ends the active calls, and accepts the waiting or held one (+CHLD=1).
func (l *Layer) ReleaseActive(done func(error)) {
	l.do(done, func(done func(error)) {
		if len(l.published.Calls) == 0 {
			done(errNoSuchCall)
			return
		}
		hangUp(l.inState(modem.Active, modem.Dialling, modem.Alerting))
		l.activate(l.next(), done)
	})
}

// Swap holds the active calls, and accepts the waiting or held one (+CHLD=2).
func (l *Layer) Swap(done func(error)) {
	l.do(done, func(done func(error)) {
		if len(l.published.Calls) == 0 {
			done(errNoSuchCall)
			return
		}
		l.activate(l.next(), done)
	})
}

// HoldOthers makes one call the only active one (+CHLD=2x).
func (l *Layer) HoldOthers(id modem.CallID, done func(error)) {
	l.do(done, func(done func(error)) {
		if c := l.find(id); c != nil && c.phase == confirmed {
			l.activate(c, done)
			return
		}
		done(errNoSuchCall)
	})
}

// VideoChange is a step in adding video to a call or removing it.
type VideoChange uint8

// The steps.
const (
	AddVideo VideoChange = iota
	RemoveVideo
	AcceptVideo // answers the other party's offer
	RejectVideo
)

// ModifyVideo changes a call's video. An offer is done once the other party has answered it.
func (l *Layer) ModifyVideo(id modem.CallID, step VideoChange, done func(error)) {
	l.do(done, func(done func(error)) {
		c, answering, on := l.find(id), step == AcceptVideo || step == RejectVideo, step == AddVideo || step == AcceptVideo
		switch {
		case c == nil || c.phase != confirmed:
			done(errNoSuchCall)
		case answering && c.videoOffer == nil:
			done(failure(modem.NotAllowed, "the other party has not offered video"))
		case answering:
			c.decideVideo(on)
			done(c.videoOutcome(on))
		case on && l.config.Settings.NoVideo:
			done(failure(modem.NotAllowed, "video is disabled in the config"))
		case on == c.hasVideo():
			done(nil)
		default:
			c.change(sip.Invite, func() { c.setVideo(on) }, func(err error) { done(cmp.Or(err, c.videoOutcome(on))) })
		}
	})
}

func (c *call) videoOutcome(wanted bool) error {
	if wanted && !c.hasVideo() {
		return failure(modem.SIPReject, "the two ends did not agree on video")
	}
	return nil
}
