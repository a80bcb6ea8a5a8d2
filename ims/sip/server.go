package sip

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
)

// ackKey matches the ACK of a 2xx, which has a branch of its own.
type ackKey struct {
	callID, fromTag string
	seq             uint32
}

func ackKeyOf(m *Message) ackKey {
	seq, _ := m.CSeq()
	return ackKey{m.CallID(), m.FromTag(), seq}
}

// ServerTx is a server transaction (RFC 3261 17.2), with the retransmissions that an INVITE
// needs from a user agent: of a 2xx, and of reliable provisional responses (RFC 3262).
type ServerTx struct {
	Request *Message
	// Flow is how the request came.
	Flow Flow
	// Tag is the To tag of the responses.
	Tag string
	// Cancelled, if set, is called for a CANCEL, and sees to the 487. Otherwise that is sent at once.
	Cancelled func()
	// Acked, if set, is called with the ACK of a 2xx, or with nil if none came.
	Acked func(*Message)

	endpoint        *Endpoint
	key             txKey
	reply           Flow
	state           txState
	last            *Message
	interval        time.Duration
	resend, timeout *loop.Timer
	rseq            uint32
	pracked         func(*Message) // set while a reliable response waits for its PRACK
}

func (e *Endpoint) receiveRequest(m *Message, f Flow) {
	key := keyOf(m)
	if m.Method == Ack {
		e.receiveAck(m, key, f)
		return
	}
	if t := e.servers[key]; t != nil {
		if t.last != nil {
			_ = e.send(t.last, t.reply)
		}
		return
	}
	v, _ := parseVia(m.First("Via"))
	if len(e.servers) >= maxTransactions {
		_ = e.send(NewResponse(m, ServiceUnavailable), e.replyFlow(v, f))
		return
	}
	stampVia(m, v, f)
	t := &ServerTx{Request: m, Flow: f, Tag: m.ToTag(), endpoint: e, key: key, reply: e.replyFlow(v, f)}
	if t.Tag == "" {
		t.Tag = e.Token()
	}
	t.resend, t.timeout = e.config.Loop.NewTimer(t.retransmit), e.config.Loop.NewTimer(t.expire)
	e.servers[key] = t
	switch m.Method {
	case Cancel:
		t.cancel()
	case Invite:
		t.Reply(Trying)
		e.config.Request(t)
	default:
		e.config.Request(t)
	}
}

// stampVia records where a request came from (RFC 3581 4).
func stampVia(m *Message, v via, f Flow) {
	if !v.rport {
		return
	}
	vias := m.List("Via")
	params := split(vias[0], ';')
	for i, p := range params {
		if strings.EqualFold(p, "rport") {
			params[i] = fmt.Sprintf("rport=%d;received=%s", f.Remote.Port(), f.Remote.Addr())
		}
	}
	vias[0] = strings.Join(params, ";")
	m.Set("Via", vias...)
}

func (e *Endpoint) receiveAck(m *Message, key txKey, f Flow) {
	key.method = Invite
	if t := e.servers[key]; t != nil && t.state == completed {
		t.resend.Stop()
		t.timeout.Start(T4)
	} else if t := e.unacked[ackKeyOf(m)]; t != nil && t.Tag == m.ToTag() {
		delete(e.unacked, ackKeyOf(m))
		t.resend.Stop()
		if t.Acked != nil {
			t.Acked(m)
		}
	} else if e.config.Ack != nil {
		e.config.Ack(m, f)
	}
}

// cancel answers a CANCEL (RFC 3261 9.2).
func (t *ServerTx) cancel() {
	key := t.key
	key.method = Invite
	invite := t.endpoint.servers[key]
	if invite == nil {
		t.Reply(CallDoesNotExist)
		return
	}
	t.Tag = invite.Tag
	t.Reply(OK)
	switch {
	case invite.Answered():
	case invite.Cancelled != nil:
		invite.Cancelled()
	default:
		invite.Reply(RequestTerminated)
	}
}

// Answered reports whether a final response has been sent.
func (t *ServerTx) Answered() bool { return t.state > proceeding }

// Response starts a response that bears the transaction's tag.
func (t *ServerTx) Response(status Status) *Message {
	r := NewResponse(t.Request, status)
	if status != Trying && t.Request.ToTag() == "" {
		r.Set("To", r.Get("To")+";tag="+t.Tag)
	}
	return r
}

// Reply sends a response that has nothing but its status.
func (t *ServerTx) Reply(status Status) { t.Respond(t.Response(status)) }

// Respond sends a response, unless a final one has been sent.
func (t *ServerTx) Respond(r *Message) {
	if t.Answered() {
		return
	}
	t.Relay(r)
	if t.state == accepted {
		// Even over TCP, as a later hop may not be (RFC 3261 13.3.1.4).
		t.endpoint.unacked[ackKeyOf(t.Request)] = t
		t.repeat()
	}
}

// Relay is Respond for a proxy, which passes on each copy of a 2xx and makes none of its own.
func (t *ServerTx) Relay(r *Message) {
	if t.Answered() && (t.state != accepted || !r.Status.Success()) {
		return
	}
	_ = t.endpoint.send(r, t.reply)
	if !r.Status.Final() {
		if t.state = proceeding; t.pracked == nil {
			t.last = r
		}
		return
	}
	t.last, t.state, t.pracked = r, completed, nil
	t.resend.Stop()
	t.timeout.Start(Timeout)
	switch {
	case t.Request.Method != Invite:
	case r.Status.Success():
		t.state = accepted
	case !t.reply.TCP:
		t.repeat()
	}
}

// RespondReliably sends a provisional response until Prack is given its PRACK. If none comes, the
// INVITE is refused and pracked gets nil. Only one may be under way.
func (t *ServerTx) RespondReliably(r *Message, pracked func(prack *Message)) {
	if t.Answered() {
		return
	}
	if t.rseq++; t.rseq == 1 {
		t.rseq += t.endpoint.config.Random.Uint32N(1 << 16)
	}
	t.Relay(r.Add("Require", "100rel").Add("RSeq", strconv.FormatUint(uint64(t.rseq), 10)))
	t.pracked = pracked
	t.repeat()
	t.timeout.Start(Timeout)
}

// Prack matches a PRACK to the reliable response under way. It returns that response's callback,
// which the caller runs once it has answered the PRACK, or nil if they do not match.
func (t *ServerTx) Prack(prack *Message) func(*Message) {
	pracked := t.pracked
	if pracked == nil || strings.Join(strings.Fields(prack.Get("RAck")), " ") != fmt.Sprintf("%d %d INVITE", t.rseq, t.key.seq) {
		return nil
	}
	t.pracked = nil
	t.resend.Stop()
	t.timeout.Stop()
	return pracked
}

// AwaitsPrack reports whether a reliable response is under way.
func (t *ServerTx) AwaitsPrack() bool { return t.pracked != nil }

func (t *ServerTx) repeat() {
	t.interval = T1
	t.resend.Start(T1)
}

func (t *ServerTx) retransmit() {
	_ = t.endpoint.send(t.last, t.reply)
	if t.interval *= 2; t.Answered() {
		t.interval = min(t.interval, T2)
	}
	t.resend.Start(t.interval)
}

func (t *ServerTx) expire() {
	if pracked := t.pracked; pracked != nil {
		t.Reply(ServerTimeout)
		pracked(nil)
		return
	}
	unacked := t.endpoint.unacked[ackKeyOf(t.Request)] == t
	t.forget()
	if unacked && t.Acked != nil {
		t.Acked(nil)
	}
}

func (t *ServerTx) forget() {
	t.state = terminated
	t.resend.Stop()
	t.timeout.Stop()
	delete(t.endpoint.servers, t.key)
	if key := ackKeyOf(t.Request); t.endpoint.unacked[key] == t {
		delete(t.endpoint.unacked, key)
	}
}
