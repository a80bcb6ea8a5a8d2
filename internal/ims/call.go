package ims

import (
	"cmp"
	"slices"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// maxCalls is as many as +CHLD can name with one digit, and as many as a phone has.
const maxCalls = 7

type phase uint8

const (
	preparing phase = iota // an outgoing call, before its INVITE
	early
	confirmed
	ended
)

// call is one call, from the first request for it to the end of its last transaction.
type call struct {
	layer *Layer
	id    modem.CallID
	phase phase
	// shown is true once the status has the call.
	shown, alerting, held bool
	peer                  destination
	grant                 *grant
	// patience bounds the wait for an answer.
	patience *loop.Timer

	// These are set from the INVITE on.
	registration *registration
	dialog       *sip.Dialog
	stream       *stream

	// One of these is set.
	out *outgoing
	in  *incoming

	negotiation
	timer sessionTimer
	eCall *eCall // nil unless the call carries an MSD
}

// newCall returns nil if there are too many.
func (l *Layer) newCall() *call {
	at := 0
	for at < len(l.calls) && int(l.calls[at].id) == at+1 {
		at++
	}
	if at == maxCalls {
		return nil
	}
	c := &call{layer: l, id: modem.CallID(at + 1)}
	c.patience, c.pause, c.videoPatience = l.after(c.unanswered), l.after(c.pump), l.after(func() { c.decideVideo(false) })
	c.timer.refresh = l.after(c.refreshSession)
	c.timer.expiry = l.after(func() { c.hangUp(modem.NoCarrier, failure(modem.Timeout, "the session was not refreshed in time")) })
	l.calls = slices.Insert(l.calls, at, c)
	return c
}

func (c *call) state() modem.CallState {
	switch {
	case c.phase == confirmed && c.held:
		return modem.Held
	case c.phase == confirmed:
		return modem.Active
	case c.out != nil && c.alerting:
		return modem.Alerting
	case c.out != nil:
		return modem.Dialling
	case slices.ContainsFunc(c.layer.calls, func(o *call) bool { return o.phase == confirmed }):
		return modem.Waiting
	}
	return modem.Incoming
}

func (c *call) view() modem.Call {
	v := modem.Call{
		ID: c.id, State: c.state(), Outgoing: c.out != nil, Number: c.peer.number, URI: c.peer.uri,
		Video: c.hasVideo(), VideoOffered: c.videoOffer != nil, Emergency: c.peer.service.Emergency(),
	}
	if c.out != nil {
		v.ECall = c.out.dial.ECall
	}
	return v
}

func callChanged(c modem.Call) trace.CallChanged {
	return trace.CallChanged{
		Call: uint8(c.ID), State: [...]string{"active", "held", "dialling", "alerting", "incoming", "waiting"}[c.State],
		Peer: cmp.Or(c.Number, c.URI), Video: c.Video, Emergency: c.Emergency,
	}
}

func (c *call) unanswered() {
	if c.in != nil && !c.shown {
		c.in.tx.Reply(sip.PreconditionFailure)
	}
	c.hangUp(modem.NoAnswer, failure(modem.Timeout, "no answer"))
}

// hangUp ends the call from this end, in whichever way its phase needs.
func (c *call) hangUp(how modem.CallEnding, err error) {
	before := c.phase
	if before == ended {
		return
	}
	c.end(how, err)
	switch {
	case before == confirmed && c.awaitsAck && c.in != nil:
		// The BYE must wait for the ACK (RFC 3261 15).
		c.owesBye = true
	case before == confirmed:
		c.bye(c.dialog)
	case before == early && c.out != nil:
		c.out.tx.Cancel()
	case before == early && how == modem.HungUp:
		c.in.tx.Reply(sip.BusyHere)
		c.finish()
	case before == early:
		c.in.tx.Reply(sip.TemporarilyUnavailable)
		c.finish()
	default:
		c.finish()
	}
}

func (c *call) bye(d *sip.Dialog) {
	c.registration.request(d.NewRequest(sip.Bye), d, func(*sip.Message) {
		if c.phase == ended {
			c.finish()
		}
	})
}

// over ends a call that needs no further word from this end.
func (c *call) over(how modem.CallEnding, err error) {
	c.end(how, err)
	c.finish()
}

// end takes the call from the user's sight. finish must follow.
func (c *call) end(how modem.CallEnding, err error) {
	if c.phase == ended {
		return
	}
	l, last := c.layer, c.view()
	c.phase = ended
	l.calls, l.ending = slices.DeleteFunc(l.calls, func(o *call) bool { return o == c }), append(l.ending, c)
	for _, t := range []*loop.Timer{c.patience, c.pause, c.videoPatience, c.timer.refresh, c.timer.expiry} {
		t.Stop()
	}
	c.closeStream()
	event := trace.CallEnded{Call: uint8(c.id), Reason: "by the other party", Failure: err != nil}
	if err != nil {
		event.Reason = err.Error()
	} else if how == modem.HungUp {
		event.Reason = "hung up"
	}
	l.config.Tracer.Emit(event)
	l.publish()
	if c.shown && l.config.CallEnded != nil {
		l.config.CallEnded(modem.CallEnd{Call: last, Ending: how, Failure: asFailure(err)})
	}
	err = cmp.Or(err, failure(modem.NotAllowed, "the call has ended"))
	c.dropChanges(err)
	if c.out != nil {
		c.out.report(err)
	}
}

// finish tells NAS that the call is over.
func (c *call) finish() {
	l := c.layer
	i := slices.Index(l.ending, c)
	if i < 0 {
		return
	}
	l.ending = slices.Delete(l.ending, i, i+1)
	c.grant.end()
	if c.peer.service.Emergency() && l.emergency.asked && !l.inEmergency() {
		// The last response needs a moment to leave.
		l.emergency.linger.Start(lingerTime)
	}
	if l.stopping != nil {
		l.post(l.continueStop)
	}
}

// contact is the Contact of the call's requests and responses.
func (c *call) contact() string {
	r := c.registration
	contact := "<" + r.contactURI(r.flow) + ">;" + mmtel + ";audio"
	switch {
	case c.peer.service.Emergency():
		return contact + ";" + c.layer.instanceID()
	case !c.layer.config.Settings.NoVideo:
		return contact + ";video"
	}
	return contact
}

// response starts a response that bears the call's contact.
func (c *call) response(t *sip.ServerTx, status sip.Status) *sip.Message {
	return t.Response(status).Add("Contact", c.contact()).Add("Allow", allowed).Add("P-Access-Network-Info", c.layer.accessNetworkInfo())
}

// inDialog takes a request within a call.
func (l *Layer) inDialog(a *access, t *sip.ServerTx) {
	for _, c := range slices.Concat(l.calls, l.ending) {
		if c.registration != a.registration {
			continue
		}
		d := c.dialog
		if c.out != nil && c.phase == early {
			d = c.out.forks[t.Request.FromTag()]
		}
		switch {
		case !d.Matches(t.Request):
			continue
		case !d.InOrder(t.Request):
			t.Reply(sip.ServerInternalError)
		default:
			c.receive(t)
		}
		return
	}
	t.Reply(sip.CallDoesNotExist)
}

func (c *call) receive(t *sip.ServerTx) {
	switch method := t.Request.Method; {
	case method == sip.Bye && (c.out == nil || c.phase != early):
		t.Reply(sip.OK)
		if c.in != nil {
			c.in.tx.Reply(sip.RequestTerminated)
		}
		c.owesBye = false
		c.over(modem.NoCarrier, nil)
	case c.phase == ended:
		t.Reply(sip.CallDoesNotExist)
	case method == sip.Prack:
		c.receivePrack(t)
	case method == sip.Invite || method == sip.Update:
		c.receiveOffer(t)
	case method == sip.Info:
		c.receiveInfo(t)
	case method == sip.Options:
		t.Respond(c.response(t, sip.OK))
	default:
		t.Respond(t.Response(sip.MethodNotAllowed).Add("Allow", allowed))
	}
}
