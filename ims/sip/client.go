package sip

import (
	"time"

	"github.com/ueemu/ueemu/internal/loop"
)

// txKey matches a message to its transaction (RFC 3261 17.1.3, 17.2.3).
type txKey struct {
	branch, sentBy string
	method         Method
	// callID and seq tell apart the requests of a peer whose branches are not unique.
	callID string
	seq    uint32
}

func keyOf(m *Message) txKey {
	v, _ := parseVia(m.First("Via"))
	seq, method := m.CSeq()
	return txKey{v.branch, v.sentBy, method, m.CallID(), seq}
}

type txState uint8

const (
	calling txState = iota // also "trying"
	proceeding
	accepted // RFC 6026
	completed
	terminated
)

// ClientTx is a client transaction (RFC 3261 17.1).
type ClientTx struct {
	// Request is the request as it was sent.
	Request *Message

	endpoint        *Endpoint
	key             txKey
	flow            Flow
	handle          func(*Message)
	state           txState
	interval        time.Duration
	resend, timeout *loop.Timer
	cancelled       bool
}

// Request sends a copy of a request under a new Via. handle, which may be nil, gets each
// provisional response and then one final one, and never before Request has returned. For an
// INVITE it gets every 2xx, and must acknowledge them.
func (e *Endpoint) Request(request *Message, f Flow, handle func(*Message)) *ClientTx {
	return e.start(e.withVia(request, f), f, handle)
}

func (e *Endpoint) start(request *Message, f Flow, handle func(*Message)) *ClientTx {
	if handle == nil {
		handle = func(*Message) {}
	}
	t := &ClientTx{Request: request, endpoint: e, key: keyOf(request), flow: f, handle: handle, interval: T1}
	t.resend = e.config.Loop.NewTimer(t.retransmit)
	t.timeout = e.config.Loop.NewTimer(func() { t.fail(RequestTimeout, "no answer from "+f.Remote.String()) })
	if e.closed {
		t.state = terminated
		return t
	}
	e.clients[t.key] = t
	t.timeout.Start(Timeout)
	if err := e.send(request, f); err != nil {
		e.config.Loop.Post(func() { t.fail(ServiceUnavailable, err.Error()) })
	} else if !f.TCP {
		t.resend.Start(T1)
	}
	return t
}

func (t *ClientTx) retransmit() {
	_ = t.endpoint.send(t.Request, t.flow)
	if t.interval *= 2; t.Request.Method != Invite && (t.interval > T2 || t.state == proceeding) {
		t.interval = T2
	}
	t.resend.Start(t.interval)
}

// fail ends the transaction, with a response of our own making if there has been no final one.
func (t *ClientTx) fail(status Status, reason string) {
	waiting := t.state <= proceeding
	t.Abandon()
	if waiting {
		r := NewResponse(t.Request, status)
		r.Reason, r.Local = reason, true
		t.handle(r)
	}
}

// Abandon ends the transaction, and its handler hears no more. It does nothing to a nil one.
func (t *ClientTx) Abandon() {
	if t != nil {
		t.state = terminated
		t.resend.Stop()
		t.timeout.Stop()
		delete(t.endpoint.clients, t.key)
	}
}

// Cancel cancels an INVITE, as soon as a provisional response allows it (RFC 3261 9.1).
func (t *ClientTx) Cancel() {
	if !t.cancelled && t.state == proceeding {
		t.sendCancel()
	}
	t.cancelled = true
}

func (t *ClientTx) sendCancel() {
	t.endpoint.start(t.sibling(Cancel, t.Request.Get("To")), t.flow, nil)
	t.timeout.Start(Timeout)
}

// sibling builds the CANCEL or ACK that shares the INVITE's branch.
func (t *ClientTx) sibling(method Method, to string) *Message {
	m := &Message{Method: method, URI: t.Request.URI}
	m.Add("Via", t.Request.First("Via")).Add("Max-Forwards", "70").Add("Route", t.Request.All("Route")...)
	return m.Add("From", t.Request.Get("From")).Add("To", to).Add("Call-ID", t.key.callID).SetCSeq(t.key.seq)
}

func (e *Endpoint) receiveResponse(r *Message) {
	t := e.clients[keyOf(r)]
	if t == nil {
		return
	}
	if t.Request.Method == Invite {
		t.inviteResponse(r)
		return
	}
	if t.state = proceeding; r.Status.Final() {
		// Timer K would only absorb copies, which match nothing now.
		t.Abandon()
	}
	t.handle(r)
}

func (t *ClientTx) inviteResponse(r *Message) {
	t.resend.Stop()
	before := t.state
	switch {
	case !r.Status.Final():
		if before > proceeding {
			return
		}
		if t.state = proceeding; before == calling {
			t.timeout.Stop()
			if t.cancelled {
				t.sendCancel()
			}
		}
	case r.Status.Success():
		if before == completed {
			return
		}
		if t.state = accepted; before != accepted {
			t.timeout.Start(Timeout)
		}
	default:
		if before == accepted {
			return
		}
		_ = t.endpoint.send(t.sibling(Ack, r.Get("To")), t.flow)
		if before == completed {
			return
		}
		t.state = completed
		t.timeout.Start(Timeout)
	}
	t.handle(r)
}
