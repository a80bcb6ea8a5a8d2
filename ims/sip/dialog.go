package sip

import (
	"fmt"
	"slices"
	"strconv"
)

// Dialog is the state of RFC 3261 12. Every proxy is taken to route loosely, as those of an IMS do.
type Dialog struct {
	CallID string
	// Local and Remote are the values of From and To in the requests that this end sends.
	Local, Remote string
	Target        string
	Route         []string
	LocalSeq      uint32

	remoteSeq uint32
	rseq      uint32
}

// ClientDialog makes the dialog that a response to our request establishes.
func ClientDialog(request, response *Message) *Dialog {
	d := &Dialog{CallID: request.CallID(), Local: request.Get("From"), Remote: response.Get("To"), Target: request.URI}
	d.LocalSeq, _ = request.CSeq()
	d.Confirm(response)
	return d
}

// ServerDialog makes the dialog that our responses to a request establish.
func ServerDialog(t *ServerTx) *Dialog {
	request := t.Request
	d := &Dialog{
		CallID: request.CallID(), Local: t.Response(OK).Get("To"), Remote: request.Get("From"),
		Target: AddressURI(request.Get("From")), Route: request.List("Record-Route"),
	}
	d.remoteSeq, _ = request.CSeq()
	d.Retarget(request)
	return d
}

// Confirm takes the route set and target from a response to the first request (RFC 3261 13.2.2.4).
func (d *Dialog) Confirm(response *Message) {
	d.Route = response.List("Record-Route")
	slices.Reverse(d.Route)
	d.Retarget(response)
}

// Retarget takes the remote target from a message's Contact, if it has a usable one.
func (d *Dialog) Retarget(m *Message) {
	uri := AddressURI(m.First("Contact"))
	if _, err := ParseURI(uri); err == nil && uri != "*" {
		d.Target = uri
	}
}

// RemoteTag is the peer's tag.
func (d *Dialog) RemoteTag() string { return ParamValue(d.Remote, "tag") }

// Matches reports whether a request from the peer belongs to the dialog. A nil dialog has none.
func (d *Dialog) Matches(request *Message) bool {
	return d != nil && request.CallID() == d.CallID && request.FromTag() == d.RemoteTag() && request.ToTag() == ParamValue(d.Local, "tag")
}

// InOrder reports whether a request from the peer is newer than the last (RFC 3261 12.2.2), and notes it.
func (d *Dialog) InOrder(request *Message) bool {
	seq, _ := request.CSeq()
	if seq < d.remoteSeq {
		return false
	}
	d.remoteSeq = seq
	return true
}

// NewRequest starts the dialog's next request.
func (d *Dialog) NewRequest(method Method) *Message {
	d.LocalSeq++
	return d.request(method, d.LocalSeq)
}

// NewAck starts the ACK of a 2xx.
func (d *Dialog) NewAck(response *Message) *Message {
	seq, _ := response.CSeq()
	return d.request(Ack, seq)
}

// NewPrack starts the PRACK of a reliable provisional response. It returns nil for a copy, or one
// that is out of order (RFC 3262 4).
func (d *Dialog) NewPrack(response *Message) *Message {
	rseq, err := strconv.ParseUint(response.Get("RSeq"), 10, 32)
	if err != nil || d.rseq != 0 && uint32(rseq) != d.rseq+1 {
		return nil
	}
	d.rseq = uint32(rseq)
	seq, _ := response.CSeq()
	return d.NewRequest(Prack).Add("RAck", fmt.Sprintf("%d %d INVITE", rseq, seq))
}

// NewInvite starts a re-INVITE, whose reliable responses are numbered afresh.
func (d *Dialog) NewInvite() *Message {
	d.rseq = 0
	return d.NewRequest(Invite)
}

func (d *Dialog) request(method Method, seq uint32) *Message {
	m := &Message{Method: method, URI: d.Target}
	m.Add("Max-Forwards", "70").Add("Route", d.Route...)
	return m.Add("From", d.Local).Add("To", d.Remote).Add("Call-ID", d.CallID).SetCSeq(seq)
}
