package ims

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/modem"
)

const (
	// alertingTime is how long an outgoing call may go unanswered.
	alertingTime = 3 * time.Minute
	maxForks     = 16
)

// outgoing is what only a call that the UE makes has (5.1.3).
type outgoing struct {
	dial       modem.Dial
	subscriber subscriber
	done       func(error) // nil once called

	// invite is the request before its per-hop fields, and tx its transaction.
	invite *sip.Message
	tx     *sip.ClientTx
	// forks holds the early dialogs, and acks a way to repeat the ACK of each 2xx, by the peer's tag.
	forks map[string]*sip.Dialog
	acks  map[string]func()
	// answer is the SDP answer in force. It is settled if it came reliably.
	answer  []byte
	settled bool
	// untried is the P-CSCFs that a call without registration may go on to.
	untried []netip.AddrPort
}

func (o *outgoing) report(err error) {
	if done := o.done; done != nil {
		o.done = nil
		done(err)
	}
}

// Dial makes a call, holding the active one. It is done once the INVITE is on its way, from when
// the status shows the call, or once the attempt has failed.
func (l *Layer) Dial(d modem.Dial, done func(error)) {
	l.do(done, func(done func(error)) {
		l.readCard(func(s subscriber) {
			to, err := l.resolve(d, s)
			if err == nil {
				err = l.mayDial(to.service, s)
			}
			if err != nil {
				done(err)
				return
			}
			if to.service.Emergency() {
				l.clearForEmergency()
			}
			c := l.newCall()
			if c == nil {
				done(failure(modem.NotAllowed, "there are %d calls already", maxCalls))
				return
			}
			c.peer, c.out = to, &outgoing{dial: d, subscriber: s, done: done}
			c.prepare()
		})
	})
}

func (l *Layer) mayDial(service Service, s subscriber) error {
	settings := l.config.Settings
	switch {
	case l.stopped:
		return failure(modem.NotAllowed, "the UE is switched off")
	case l.inEmergency():
		return failure(modem.NotAllowed, "an emergency call is under way")
	case service.Emergency():
		return l.mayCallEmergency(s)
	case settings.Disabled:
		return failure(modem.NotAllowed, "IMS is disabled in the config")
	case service == MOVideo && settings.NoVideo:
		return failure(modem.NotAllowed, "video is disabled in the config")
	case l.status.Registration.Registered() && !l.offersIMS():
		return failure(modem.NoService, "the network has no voice over IMS")
	case slices.ContainsFunc(l.calls, func(c *call) bool { return c.phase < confirmed }):
		return failure(modem.NotAllowed, "another call is being set up")
	}
	return nil
}

// step goes on with f if the call is still being prepared, and ends it on an error.
func (c *call) step(f func()) func(error) {
	return func(err error) {
		switch {
		case c.phase != preparing:
		case err != nil:
			c.over(modem.NoCarrier, err)
		default:
			f()
		}
	}
}

// prepare passes access control, and then gets a session and a registration. Nothing is sent before the first.
func (c *call) prepare() {
	l, service := c.layer, c.peer.service
	c.out.dial.ECall = eCallType(service)
	c.grant = l.begin(service, c.step(func() {
		if service.Emergency() {
			l.hold(c, func(error) {})
			l.emergency.open(c.step(c.registerForEmergency))
			return
		}
		l.normal.open(c.step(func() {
			r := l.normal.registration
			r.ensure(c.step(func() { l.hold(c, c.step(func() { c.invite(r) })) }))
		}))
	}))
}

// invite sends the first INVITE (5.1.3.1, TS 24.173 5.2).
func (c *call) invite(r *registration) {
	l, o, service := c.layer, c.out, c.peer.service
	if r.closed || !r.registered && !service.Emergency() {
		c.over(modem.NoCarrier, failure(modem.NoService, "the IMS registration was lost"))
		return
	}
	c.registration = r
	// Calls for help go without preconditions, which cost round trips.
	preconditions := !l.config.Settings.NoPreconditions && (service == MOVoice || service == MOVideo)
	if err := c.openStream(preconditions); err != nil {
		c.over(modem.NoCarrier, err)
		return
	}
	c.setVideo(service == MOVideo)
	m := r.newRequest(sip.Invite, c.peer.uri).Add("Contact", c.contact()).Add("Allow", allowed)
	if m.Add("Supported", "100rel, timer"); preconditions {
		m.Set("Supported", "100rel, timer, precondition")
	}
	m.Add("Session-Expires", sip.DeltaSeconds(sessionInterval)).Add("Accept", sip.SDP+", "+ims3GPPType)
	parts := []sip.Part{{Type: sip.SDP, Data: c.offer()}}
	if service.Emergency() {
		parts = append(parts, c.attachLocation(m)...)
	} else {
		m.Add("P-Preferred-Service", mmtelURN).Add("Accept-Contact", "*;"+mmtel).Add("P-Early-Media", "supported")
		if o.dial.HideCaller {
			hideCaller(m).Add("Privacy", "id")
		}
	}
	c.phase, c.shown = early, true
	c.sendInvite(m.SetParts(append(parts, c.attachFirstMSD(m)...)...))
	c.patience.Start(alertingTime)
	l.publish()
	o.report(nil)
}

func (c *call) sendInvite(m *sip.Message) {
	o, r := c.out, c.registration
	o.invite, o.forks, o.acks, o.answer, o.settled = m, map[string]*sip.Dialog{}, map[string]func(){}, nil, false
	o.tx = r.transact(m, func(response *sip.Message) {
		switch {
		case response.Status.Success():
			c.established(response)
		case response.Status.Final():
			c.refused(response)
		case c.phase == early && response.ToTag() != "":
			c.progress(response)
		}
	})
}

// fork returns the dialog that a response belongs to.
func (c *call) fork(response *sip.Message) *sip.Dialog {
	o := c.out
	d := o.forks[response.ToTag()]
	if d == nil {
		if d = sip.ClientDialog(o.invite, response); len(o.forks) < maxForks {
			o.forks[response.ToTag()] = d
		}
	}
	return d
}

func (c *call) progress(response *sip.Message) {
	d, reliable := c.fork(response), response.Lists("Require", "100rel")
	var prack *sip.Message
	if reliable {
		if prack = d.NewPrack(response); prack == nil {
			return
		}
	}
	if err := c.takeFirstAnswer(d, response, reliable); err != nil {
		c.hangUp(modem.NoCarrier, err)
		return
	}
	if reliable {
		c.registration.request(prack, d, func(*sip.Message) {
			if c.phase != ended && c.dialog == d {
				c.resourcesReady()
			}
		})
	}
	if response.Status == sip.Ringing {
		c.alerting = true
	}
	c.layer.publish()
}

// takeFirstAnswer takes the answer to the INVITE's offer. Media follows the fork that answered last.
func (c *call) takeFirstAnswer(d *sip.Dialog, response *sip.Message, reliable bool) error {
	o, answer := c.out, response.SDP()
	if answer == nil || c.dialog == d && o.settled {
		return nil
	}
	if !bytes.Equal(answer, o.answer) {
		if !c.offering {
			c.offer()
		}
		if err := c.accept(answer); err != nil {
			return err
		}
	}
	c.dialog, o.answer, o.settled = d, answer, reliable
	return nil
}

func (c *call) established(response *sip.Message) {
	o, r, tag := c.out, c.registration, response.ToTag()
	if again := o.acks[tag]; again != nil {
		again()
		return
	}
	d := c.fork(response)
	d.Confirm(response)
	if again := c.ack(d, o.invite, response); len(o.acks) < maxForks {
		o.acks[tag] = again
	}
	if c.phase != early {
		// It crossed our CANCEL, or comes from a second fork.
		c.bye(d)
		return
	}
	err := c.takeFirstAnswer(d, response, true)
	if err == nil && o.answer == nil {
		err = failure(modem.SIPReject, "the call was accepted without an SDP answer")
	}
	c.phase, c.dialog, c.peerUpdates = confirmed, d, response.Lists("Allow", string(sip.Update))
	c.patience.Stop()
	if err != nil || r.closed {
		c.hangUp(modem.NoCarrier, err)
		return
	}
	c.checkMSD(response)
	c.timeAsClient(response)
	c.stream.Start()
	c.layer.publish()
	c.resourcesReady()
}

// ack acknowledges a 2xx, with the INVITE's credentials (RFC 3261 13.2.2.4).
func (c *call) ack(d *sip.Dialog, invite, response *sip.Message) (again func()) {
	m := d.NewAck(response)
	for _, name := range []string{"Authorization", "Proxy-Authorization"} {
		m.Add(name, invite.Get(name))
	}
	return c.registration.endpoint.Send(m, c.registration.flow)
}

func (c *call) refused(response *sip.Message) {
	o, r := c.out, c.registration
	if c.phase == ended {
		c.finish()
		return
	}
	again := r.authorize(o.invite, response)
	if again == nil {
		again = lengthenSession(o.invite, response)
	}
	if again != nil {
		c.sendInvite(renumber(again, nil))
		return
	}
	if c.redirectToEmergency(response) || c.retryEmergency(response) {
		return
	}
	c.checkMSD(response)
	switch response.Status {
	case sip.BusyHere, sip.BusyEverywhere, sip.Decline:
		c.over(modem.Busy, refusal(response))
	case sip.RequestTimeout, sip.TemporarilyUnavailable:
		if c.alerting {
			c.over(modem.NoAnswer, refusal(response))
			break
		}
		fallthrough
	default:
		c.over(modem.NoCarrier, refusal(response))
	}
	// The P-CSCF is gone, or has lost the registration (5.1.2A.1.6, U.2.2.1C).
	if (response.Local || response.Status == sip.ServerTimeout && alternativeService(response) == "restoration") && !r.access.emergency {
		r.start(r.wantedExpires())
	}
}
