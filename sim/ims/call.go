package ims

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/internal/loop"
)

// Service is a party that the network plays.
type Service uint8

// The services.
const (
	Echo Service = iota // sends back what it hears and sees
	PSAP                // plays the built-in clip
)

func (s Service) String() string { return [...]string{"echo", "psap"}[s] }

const (
	allowed = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO"
	// setUpTime bounds the wait for preconditions.
	setUpTime = time.Minute
	// maxCallsPerUE keeps one UE from taking every media port.
	maxCallsPerUE = 16
)

// Call is a call between a UE and one of the network's services.
type Call struct {
	Service Service
	// IMSI is empty for a caller that has not registered.
	IMSI ident.IMSI
	// Invite is the request that started the call.
	Invite *sip.Message
	// Keys is the DTMF received so far.
	Keys string

	network *Network
	// flow is the way to the UE when the call began, and binding its registration, or nil.
	flow    sip.Flow
	binding *binding
	dialog  *sip.Dialog
	media   *media.Session
	sockets ipstack.Block

	// incoming is the UE's INVITE, and sdp the answer until it has been sent. outgoing is ours.
	incoming *sip.ServerTx
	sdp      []byte
	outgoing *sip.ClientTx

	ringing, established, ended bool
	// timer is the next step of the set-up, and later the session timer.
	timer *loop.Timer
}

// Calls lists the calls with the network's services, oldest first.
func (n *Network) Calls() []*Call { return slices.Clone(n.calls) }

// Established reports whether the call has been answered and has not ended.
func (c *Call) Established() bool { return c.established && !c.ended }

// Stats returns the figures of one of the call's streams, at the network's end.
func (c *Call) Stats(k media.Kind) media.Stats { return c.media.Stats(k) }

func (n *Network) callOf(t *sip.ServerTx) *Call {
	for _, c := range n.calls {
		if c.dialog.Matches(t.Request) && c.flow.Remote.Addr() == t.Flow.Remote.Addr() && (c.binding == nil || n.sender(t.Flow) != nil) {
			return c
		}
	}
	return nil
}

func (n *Network) newCall(service Service, b *binding, flow sip.Flow, preconditions bool) (c *Call, err error) {
	if len(slices.DeleteFunc(n.Calls(), func(c *Call) bool { return c.flow.Remote.Addr() != flow.Remote.Addr() })) >= maxCallsPerUE {
		return nil, errors.New("the UE has too many calls")
	}
	c = &Call{Service: service, network: n, binding: b, flow: flow}
	if b != nil {
		c.IMSI = b.imsi
	}
	local := n.stack.Source(flow.Remote.Addr())
	c.sockets, err = n.stack.ListenBlock(local, 4, func(to, _ netip.AddrPort, data []byte) { c.media.Receive(to.Port(), data) })
	if err != nil {
		return nil, err
	}
	c.media, err = media.New(n.config.Loop, n.config.Random, media.Config{
		Addr: local, AudioPort: c.sockets.First(), VideoPort: c.sockets.First() + 2, Echo: service == Echo, Preconditions: preconditions,
		Send: func(port uint16, to netip.AddrPort, packet []byte) {
			// Whatever the SDP says, media goes to the caller alone.
			if to.Addr() == flow.Remote.Addr() {
				_ = c.sockets.Send(port, to, packet)
			}
		},
		OnDTMF: func(key byte) { c.Keys = c.Keys[max(len(c.Keys)-1023, 0):] + string(key) },
	})
	if err != nil {
		c.sockets.Close()
		return nil, err
	}
	c.media.SetReserved(true)
	c.timer = n.config.Loop.NewTimer(c.expire)
	n.calls = append(n.calls, c)
	return c, nil
}

// answer takes a call for a service. caller is nil without a registration.
func (n *Network) answer(t *sip.ServerTx, caller *binding, service Service) {
	request := t.Request
	c, err := n.newCall(service, caller, t.Flow, !n.Script.NoPreconditions && request.Offers("precondition") && request.Offers("100rel"))
	if err != nil {
		t.Reply(sip.ServiceUnavailable)
		return
	}
	c.Invite, c.incoming, c.dialog = request, t, sip.ServerDialog(t)
	c.logf("call to %.80q", request.URI)
	if c.sdp, err = c.answerOffer(request); err != nil {
		t.Reply(sip.NotAcceptableHere)
		c.end()
		return
	}
	t.Cancelled = func() {
		t.Reply(sip.RequestTerminated)
		c.end()
	}
	if c.timer.Start(setUpTime); c.media.PreconditionsMet() {
		c.ring()
		return
	}
	progress := c.response(t, sip.SessionProgress).Add("Require", "precondition").SetBody(sip.SDP, c.sdp)
	c.sdp = nil
	t.RespondReliably(n.scripted(t, progress), func(prack *sip.Message) {
		if prack == nil {
			c.end()
		}
	})
}

func (c *Call) answerOffer(request *sip.Message) ([]byte, error) {
	c.media.SetVideo(c.Service == Echo && media.Offers(request.SDP(), media.Video))
	return c.media.Answer(request.SDP())
}

func (c *Call) response(t *sip.ServerTx, status sip.Status) *sip.Message {
	return t.Response(status).Add("Contact", c.contact()).Add("Allow", allowed)
}

func (c *Call) contact() string { return "<" + c.network.ownURI(c.Service.String(), c.way()) + ">" }

// way is the flow to the UE, which changes when it authenticates again.
func (c *Call) way() sip.Flow {
	if c.binding != nil {
		return c.binding.flow
	}
	return c.flow
}

func (c *Call) ring() {
	if c.incoming == nil || c.ringing || c.incoming.AwaitsPrack() || !c.media.PreconditionsMet() {
		return
	}
	c.ringing = true
	c.network.respond(c.incoming, c.response(c.incoming, sip.Ringing))
	c.timer.Start(c.network.Script.RingTime)
}

func (c *Call) expire() {
	if c.established || !c.ringing {
		c.HangUp()
		return
	}
	c.established = true
	r := c.response(c.incoming, sip.OK)
	parts := c.receiveFirstMSD(r)
	if c.sdp != nil {
		parts = append(parts, sip.Part{Type: sip.SDP, Data: c.sdp})
	}
	if len(parts) > 0 {
		r.SetParts(parts...)
	}
	c.confirm(c.incoming, r)
	c.media.Start()
}

// confirm sends a 200 to an INVITE or UPDATE. The UE is left to refresh the session (RFC 4028 9).
func (c *Call) confirm(t *sip.ServerTx, r *sip.Message) {
	interval, ok := sip.Seconds(t.Request.Get("Session-Expires"))
	if c.established {
		if c.timer.Stop(); ok && t.Request.Offers("timer") {
			r.Add("Session-Expires", sip.DeltaSeconds(interval)+";refresher=uac").Add("Require", "timer")
			c.timer.Start(interval)
		}
	}
	t.Acked = func(ack *sip.Message) {
		if ack == nil {
			c.HangUp()
		}
	}
	c.network.respond(t, r)
}

func (c *Call) receive(t *sip.ServerTx) {
	request := t.Request
	var answer []byte
	if request.SDP() != nil && request.Method != sip.Info || request.Method == sip.Invite {
		var err error
		if answer, err = c.answerOffer(request); errors.Is(err, media.ErrOutOfTurn) {
			t.Reply(sip.RequestPending)
			return
		} else if err != nil {
			t.Reply(sip.NotAcceptableHere)
			return
		}
	}
	switch request.Method {
	case sip.Bye:
		if t.Reply(sip.OK); c.incoming != nil {
			c.incoming.Reply(sip.RequestTerminated)
		}
		c.end()
	case sip.Prack:
		if c.incoming == nil || c.incoming.Prack(request) == nil {
			t.Reply(sip.CallDoesNotExist)
			return
		}
		c.network.respond(t, t.Response(sip.OK).SetBody(sip.SDP, answer))
		c.ring()
	case sip.Invite, sip.Update:
		c.dialog.Retarget(request)
		c.confirm(t, c.response(t, sip.OK).SetBody(sip.SDP, answer))
		c.ring()
	case sip.Info:
		c.receiveInfo(t)
	default:
		t.Respond(t.Response(sip.MethodNotAllowed).Add("Allow", allowed))
	}
}

// Dial has the echo service call a subscriber, as if from a number.
func (n *Network) Dial(imsi ident.IMSI, from string, video bool) (*Call, error) {
	b := n.byNumber[MSISDN(imsi)]
	if b == nil {
		return nil, fmt.Errorf("%s is not registered with the IMS", imsi)
	}
	c, err := n.newCall(Echo, b, b.flow, false)
	if err != nil {
		return nil, err
	}
	c.media.SetVideo(video)
	c.Invite = n.endpoint.NewRequest(sip.Invite, b.contact, "tel:"+from, b.identities()[0])
	c.Invite.Add("P-Asserted-Identity", "<tel:"+from+">").Add("Contact", c.contact()).Add("Allow", allowed).SetBody(sip.SDP, c.media.Offer())
	c.timer.Start(ringLimit)
	c.outgoing = c.invite(c.Invite, func(r *sip.Message) {
		switch {
		case !r.Status.Success():
			c.end()
		case c.ended || c.media.Accept(r.SDP()) != nil:
			c.Request(c.dialog.NewRequest(sip.Bye), nil)
			c.end()
		default:
			c.established = true
			c.timer.Stop()
			c.media.Start()
		}
	})
	return c, nil
}

// invite sends an INVITE, acknowledges its 2xx, and hands final the final response once.
func (c *Call) invite(m *sip.Message, final func(*sip.Message)) *sip.ClientTx {
	var again func()
	return c.Request(m, func(r *sip.Message) {
		switch {
		case !r.Status.Final():
			return
		case again != nil:
			again()
			return
		case r.Status.Success():
			if c.dialog == nil {
				c.dialog = sip.ClientDialog(m, r)
			}
			again = c.network.endpoint.Send(c.dialog.NewAck(r), c.way())
		}
		final(r)
	})
}

// NewRequest starts a request within an established call, for a script to complete.
func (c *Call) NewRequest(method sip.Method) *sip.Message { return c.dialog.NewRequest(method) }

// Request sends a request to the call's UE. handle may be nil.
func (c *Call) Request(m *sip.Message, handle func(*sip.Message)) *sip.ClientTx {
	return c.network.endpoint.Request(m, c.way(), handle)
}

// Modify sends a re-INVITE in an established call, to hold or resume it, or to add or remove video.
func (c *Call) Modify(hold, video bool) {
	if !c.Established() {
		return
	}
	c.media.SetHold(hold)
	c.media.SetVideo(video)
	c.invite(c.dialog.NewInvite().Add("Contact", c.contact()).SetBody(sip.SDP, c.media.Offer()), func(r *sip.Message) {
		if !r.Status.Success() || c.media.Accept(r.SDP()) != nil {
			c.media.Rollback()
		}
	})
}

// HangUp ends the call from the network's side.
func (c *Call) HangUp() {
	switch {
	case c.ended:
	case c.established:
		c.Request(c.dialog.NewRequest(sip.Bye), nil)
	case c.outgoing != nil:
		c.outgoing.Cancel()
	default:
		c.incoming.Reply(sip.Decline)
	}
	c.end()
}

func (c *Call) end() {
	if c.ended {
		return
	}
	c.ended = true
	c.timer.Stop()
	c.media.Close()
	c.sockets.Close()
	c.network.calls = slices.DeleteFunc(c.network.calls, func(o *Call) bool { return o == c })
}

func (c *Call) logf(format string, args ...any) {
	who := string(c.IMSI)
	if who == "" {
		who = "anonymous at " + c.flow.Remote.Addr().String()
	}
	c.network.logf("%s: %s", who, fmt.Sprintf(format, args...))
}
