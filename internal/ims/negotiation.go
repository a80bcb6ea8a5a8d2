package ims

import (
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
)

const (
	// videoDecisionTime is how long an offer of video waits for the user.
	videoDecisionTime = 20 * time.Second
	// changeTime bounds a re-INVITE that has had only provisional responses.
	changeTime = sip.Timeout
	maxChanges = 16
	maxGlares  = 5
)

// negotiation is where a call stands in the offer and answer model, which allows one exchange at a time (RFC 3264 4).
type negotiation struct {
	// offering is true while our offer is open, and awaitsAck from our 2xx to an INVITE until its ACK.
	offering, awaitsAck, owesBye bool
	wantsVideo                   bool
	// peerUpdates is true if the peer allows UPDATE.
	peerUpdates bool

	// changes are our requests, of which the first is under way if busy.
	changes []*change
	busy    bool
	pause   *loop.Timer

	// videoOffer is the peer's re-INVITE that adds video, while it waits for the user.
	videoOffer    *sip.ServerTx
	videoPatience *loop.Timer
}

// change is a re-INVITE or UPDATE that is to be sent.
type change struct {
	method sip.Method
	// apply sets up the offer. Without it, the request has none.
	apply  func()
	done   func(error)
	glares int
}

func (c *call) offer() []byte {
	c.offering = true
	return c.stream.Offer()
}

func (c *call) accept(answer []byte) error {
	c.offering = false
	if err := c.stream.Accept(answer); err != nil {
		c.stream.Rollback()
		return failure(modem.SIPReject, "the SDP answer cannot be used: %v", err)
	}
	c.wantsVideo = c.stream.Active(media.Video)
	return nil
}

func (c *call) setVideo(on bool) {
	c.wantsVideo = on
	c.stream.SetVideo(on)
}

func (c *call) hasVideo() bool {
	if c.out != nil && c.out.answer == nil {
		return c.wantsVideo
	}
	return c.stream != nil && c.stream.Active(media.Video)
}

// resourcesReady confirms our preconditions (RFC 3312 7). The network sets up a dedicated QoS flow
// unasked (U.2.2.5), and the default flow serves until it has.
func (c *call) resourcesReady() {
	if c.stream.SetReserved(true); c.stream.NeedsUpdate() && len(c.changes) == 0 {
		c.change(sip.Update, func() {}, func(error) {})
	}
}

func (c *call) change(method sip.Method, apply func(), done func(error)) {
	switch {
	case c.phase == ended:
		done(failure(modem.NotAllowed, "the call has ended"))
	case len(c.changes) >= maxChanges:
		done(failure(modem.NotAllowed, "too many changes to the call are waiting"))
	default:
		c.changes = append(c.changes, &change{method: method, apply: apply, done: done})
		c.pump()
	}
}

// pump sends the next change, when it is our turn.
func (c *call) pump() {
	if c.phase == ended || len(c.changes) == 0 || c.busy || c.offering || c.awaitsAck || c.videoOffer != nil || c.pause.Running() {
		return
	}
	next := c.changes[0]
	var m *sip.Message
	if c.busy = true; next.method == sip.Invite {
		m = c.dialog.NewInvite().Add("Allow", allowed)
	} else {
		m = c.dialog.NewRequest(next.method)
	}
	m.Add("Contact", c.contact()).Add("Supported", "timer")
	if c.phase == confirmed {
		c.offerSessionTimer(m)
	}
	if next.apply != nil {
		next.apply()
		m.SetBody(sip.SDP, c.offer())
		if c.stream.UsesPreconditions() {
			m.Set("Supported", "timer, precondition")
		}
	}
	c.sendChange(m)
}

func (c *call) sendChange(m *sip.Message) {
	r, d, first := c.registration, c.dialog, c.phase == early
	var tx *sip.ClientTx
	var ackAgain func()
	deadline := c.layer.after(func() { tx.Cancel() })
	if m.Method == sip.Invite {
		deadline.Start(changeTime)
	}
	tx = r.transact(m, func(response *sip.Message) {
		switch {
		case !response.Status.Final():
			return
		case ackAgain != nil:
			ackAgain()
			return
		case response.Status.Success():
			if d.Retarget(response); m.Method == sip.Invite {
				ackAgain = c.ack(d, m, response)
			}
		}
		if deadline.Stop(); c.phase == ended {
			return
		}
		again := r.authorize(m, response)
		if again == nil {
			again = lengthenSession(m, response)
		}
		if again != nil && d == c.dialog {
			c.sendChange(renumber(again, d))
			return
		}
		if response.Status.Success() && !first {
			c.timeAsClient(response)
		}
		c.changed(response, d == c.dialog)
	})
}

// changed takes the final response to a change. current is false if it was sent to a fork that has since lost.
func (c *call) changed(response *sip.Message, current bool) {
	sent, status := c.changes[0], response.Status
	var err error
	if c.busy = false; !status.Success() {
		err = refusal(response)
	}
	switch {
	case !c.offering || sent.apply == nil:
	case err == nil:
		err = c.accept(response.SDP())
	default:
		c.offering = false
		c.stream.Rollback()
	}
	switch {
	case status == sip.RequestPending && sent.glares < maxGlares:
		// RFC 3261 14.1: the owner of the Call-ID waits longer.
		wait := time.Duration(c.layer.config.Random.IntN(200)) * 10 * time.Millisecond
		if sent.glares++; c.out != nil {
			wait += 2100 * time.Millisecond
		}
		c.pause.Start(wait)
		return
	case current && (status == sip.CallDoesNotExist || status == sip.RequestTimeout):
		c.hangUp(modem.NoCarrier, err) // RFC 3261 12.2.1.2
		return
	}
	c.changes = c.changes[1:]
	c.layer.publish()
	sent.done(err)
	c.pump()
}

// dropChanges fails all that waits on a call that has ended.
func (c *call) dropChanges(err error) {
	changes := c.changes
	c.changes = nil
	for _, waiting := range changes {
		waiting.done(err)
	}
	if t := c.videoOffer; t != nil {
		c.videoOffer = nil
		t.Reply(sip.RequestTerminated)
	}
	if c.in != nil && c.in.accepting != nil {
		c.in.accepting(err)
	}
}

// receiveOffer takes a re-INVITE or UPDATE (RFC 3261 14.2, RFC 3311 5.2).
func (c *call) receiveOffer(t *sip.ServerTx) {
	invite, offer := t.Request.Method == sip.Invite, t.Request.SDP()
	switch {
	case !invite && offer == nil:
	case c.offering || invite && c.phase == early && c.out != nil:
		t.Reply(sip.RequestPending)
		return
	case c.videoOffer != nil || c.phase == early && c.in != nil && (invite || c.in.sdp != nil):
		t.Respond(t.Response(sip.ServerInternalError).Add("Retry-After", "2"))
		return
	}
	if refuseShortSession(t) {
		return
	}
	if invite && !c.layer.config.Settings.NoVideo && !c.hasVideo() && media.Offers(offer, media.Video) {
		c.videoOffer = t
		c.videoPatience.Start(videoDecisionTime)
		t.Cancelled = func() {
			t.Reply(sip.RequestTerminated)
			c.decideVideo(false)
		}
		c.layer.publish()
		return
	}
	c.answerOffer(t)
}

// decideVideo answers the offer of video that waits.
func (c *call) decideVideo(accept bool) {
	t := c.videoOffer
	c.videoOffer = nil
	if c.videoPatience.Stop(); !t.Answered() {
		c.setVideo(accept)
		c.answerOffer(t)
	}
	c.layer.publish()
	c.pump()
}

func (c *call) answerOffer(t *sip.ServerTx) {
	var sdp []byte
	var err error
	if offer := t.Request.SDP(); offer != nil {
		sdp, err = c.stream.Answer(offer)
	} else if t.Request.Method == sip.Invite {
		sdp = c.offer()
	}
	if err != nil {
		c.setVideo(c.hasVideo())
		t.Reply(statusOf(err))
		return
	}
	if c.dialog.Matches(t.Request) {
		c.dialog.Retarget(t.Request)
	}
	c.confirm(t, sdp)
	c.layer.publish()
	c.proceed()
}

// confirm sends the 200 to an INVITE or UPDATE.
func (c *call) confirm(t *sip.ServerTx, sdp []byte) {
	r := c.response(t, sip.OK).Add("Supported", "timer").SetBody(sip.SDP, sdp)
	if c.phase == confirmed {
		c.timeAsServer(t.Request, r)
	}
	if t.Request.Method == sip.Invite {
		c.awaitsAck = true
		offered := c.offering
		t.Acked = func(ack *sip.Message) { c.acked(ack, offered) }
	}
	t.Respond(r)
}

func (c *call) acked(ack *sip.Message, offered bool) {
	c.awaitsAck = false
	var err error
	switch {
	case c.owesBye:
		c.owesBye = false
		c.bye(c.dialog)
	case c.phase == ended:
	case ack == nil:
		err = failure(modem.Timeout, "the other party sent no ACK")
	case offered:
		err = c.accept(ack.SDP())
	}
	if err != nil {
		c.hangUp(modem.NoCarrier, err)
	}
	c.layer.publish()
	c.pump()
}
