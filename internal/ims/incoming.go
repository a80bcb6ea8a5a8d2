package ims

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/modem"
)

const (
	// ringingTime is how long an incoming call rings, and preconditionTime how long it waits to.
	ringingTime      = 2 * time.Minute
	preconditionTime = sip.Timeout
)

// incoming is what only a call to the UE has (5.1.4).
type incoming struct {
	tx *sip.ServerTx
	// sdp is our answer, or our offer if the INVITE had none. It is nil once it has been sent reliably.
	sdp []byte
	// accepting is the user's answer, while it waits for a PRACK.
	accepting func(error)
}

func (l *Layer) incoming(a *access, t *sip.ServerTx) {
	request := t.Request
	if slices.ContainsFunc(l.calls, func(c *call) bool {
		return c.in != nil && c.dialog.CallID == request.CallID() && c.dialog.RemoteTag() == request.FromTag()
	}) {
		t.Reply(sip.LoopDetected)
		return
	}
	if refuseShortSession(t) {
		return
	}
	offer := request.SDP()
	if offer == nil && len(request.Body) > 0 && len(request.Parts()) <= 1 {
		t.Respond(t.Response(sip.UnsupportedMediaType).Add("Accept", sip.SDP))
		return
	}
	var c *call
	if !l.stopped && !l.inEmergency() && !slices.ContainsFunc(l.calls, func(c *call) bool { return c.phase < confirmed }) {
		c = l.newCall()
	}
	if c == nil {
		t.Reply(sip.BusyHere)
		return
	}
	c.in, c.phase, c.registration, c.dialog = &incoming{tx: t}, early, a.registration, sip.ServerDialog(t)
	c.peer, c.peerUpdates = callerOf(request), request.Lists("Allow", string(sip.Update))
	if err := c.answerFirstOffer(offer); err != nil {
		t.Reply(statusOf(err))
		c.over(modem.NoCarrier, failure(modem.SIPReject, "an incoming call was refused: %v", err))
		return
	}
	if c.peer.service = MTVoice; c.hasVideo() {
		c.peer.service = MTVideo
	}
	c.grant = l.begin(c.peer.service, nil)
	t.Cancelled = func() {
		t.Reply(sip.RequestTerminated)
		c.over(modem.NoCarrier, nil)
	}
	if c.stream.PreconditionsMet() {
		c.proceed()
		return
	}
	c.patience.Start(preconditionTime)
	c.respondReliably(c.response(t, sip.SessionProgress).Add("Require", "precondition"))
}

func (c *call) answerFirstOffer(offer []byte) (err error) {
	request, settings := c.in.tx.Request, c.layer.config.Settings
	if err := c.openStream(!settings.NoPreconditions && offer != nil && request.Offers("precondition") && request.Offers("100rel")); err != nil {
		return err
	}
	// The default QoS flow serves until the network sets up a better one.
	c.stream.SetReserved(true)
	if offer == nil {
		c.in.sdp = c.offer()
		return nil
	}
	c.setVideo(!settings.NoVideo && media.Offers(offer, media.Video))
	c.in.sdp, err = c.stream.Answer(offer)
	return err
}

// statusOf is the response to an offer that cannot be answered.
func statusOf(err error) sip.Status {
	switch {
	case errors.Is(err, media.ErrMalformed):
		return sip.BadRequest
	case errors.Is(err, media.ErrOutOfTurn):
		return sip.RequestPending
	}
	return sip.NotAcceptableHere
}

// callerOf names the caller, unless it has asked for privacy (TS 24.607 4.5.2.12).
func callerOf(request *sip.Message) (d destination) {
	for _, address := range append(request.List("P-Asserted-Identity"), request.Get("From")) {
		uri := sip.AddressURI(address)
		u, err := sip.ParseURI(uri)
		if err != nil || strings.EqualFold(u.User, "anonymous") {
			continue
		}
		if d.uri == "" {
			d.uri = uri
		}
		if d.number == "" {
			d.number = numberOf(u.User)
		}
	}
	return d
}

func (c *call) respondReliably(r *sip.Message) {
	r.SetBody(sip.SDP, c.in.sdp)
	c.in.sdp = nil
	c.in.tx.RespondReliably(r, func(prack *sip.Message) {
		if prack == nil {
			c.over(modem.NoCarrier, failure(modem.Timeout, "the caller sent no PRACK"))
			return
		}
		c.proceed()
	})
}

func (c *call) receivePrack(t *sip.ServerTx) {
	var pracked func(*sip.Message)
	if c.in != nil {
		pracked = c.in.tx.Prack(t.Request)
	}
	if pracked == nil {
		t.Reply(sip.CallDoesNotExist)
		return
	}
	var answer []byte
	var err error
	if sdp := t.Request.SDP(); c.offering {
		err = c.accept(sdp)
	} else if sdp != nil {
		answer, err = c.stream.Answer(sdp)
	}
	t.Respond(t.Response(sip.OK).SetBody(sip.SDP, answer))
	if err != nil {
		c.in.tx.Reply(sip.NotAcceptableHere)
		c.over(modem.NoCarrier, failure(modem.SIPReject, "the caller's PRACK: %v", err))
		return
	}
	pracked(t.Request)
}

// proceed rings once the preconditions are met (RFC 3312 6), and accepts once the user has.
func (c *call) proceed() {
	in := c.in
	if in == nil || c.phase != early || in.tx.AwaitsPrack() || !c.shown && !c.stream.PreconditionsMet() {
		return
	}
	if done := in.accepting; done != nil {
		in.accepting = nil
		c.pickUp(done)
		return
	}
	if c.shown {
		return
	}
	c.shown = true
	c.patience.Start(ringingTime)
	ringing := c.response(in.tx, sip.Ringing)
	if c.state() == modem.Waiting {
		ringing.Add("Alert-Info", "<urn:alert:service:call-waiting>") // TS 24.615 4.5.5.3.2
	}
	if in.tx.Request.Lists("Require", "100rel") {
		c.respondReliably(ringing)
	} else {
		in.tx.Respond(ringing)
	}
	c.layer.publish()
}

// pickUp sends the 200.
func (c *call) pickUp(done func(error)) {
	in := c.in
	switch {
	case c.phase != early || in.accepting != nil:
		done(failure(modem.NotAllowed, "the call is no longer ringing"))
		return
	case in.tx.AwaitsPrack():
		in.accepting = done
		return
	}
	c.phase = confirmed
	c.patience.Stop()
	c.confirm(in.tx, in.sdp)
	c.stream.Start()
	c.layer.publish()
	done(nil)
}
