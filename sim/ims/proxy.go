package ims

import (
	"encoding/xml"
	"strconv"
	"strings"
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims/ecall"
)

// ringLimit is timer C (RFC 3261 16.6).
const ringLimit = 4 * time.Minute

// route finds where a registered UE's INVITE goes.
func (n *Network) route(t *sip.ServerTx, caller *binding) {
	uri, _ := sip.ParseURI(t.Request.URI)
	number := strings.TrimPrefix(uri.User, "+")
	switch callee := n.byNumber[number]; {
	case number == EchoNumber:
		n.answer(t, caller, Echo)
	case number == TestNumber || number == ReconfigurationNumber || t.Request.Part(ecall.MSDType).Data != nil:
		n.answer(t, caller, PSAP)
	case number == "112" || number == "911" || number == "999":
		t.Respond(AlternativeService(t, "urn:service:sos"))
	case callee != nil:
		n.logf("%s: calls +%s", caller.imsi, number)
		m := t.Request.Clone()
		m.URI = callee.contact
		m.Add("P-Called-Party-ID", "<"+callee.identities()[0]+">").Set("P-Asserted-Identity")
		if !m.Lists("Privacy", "id") {
			m.Add("P-Asserted-Identity", "<"+caller.identities()[0]+">", "<"+caller.identities()[1]+">")
		}
		m.Push("Record-Route", "<"+n.ownURI("", t.Flow)+";lr>")
		m.Push("Record-Route", "<"+n.ownURI("", callee.flow)+";lr>")
		n.forward(t, m, callee.flow)
	case isMSISDN(number):
		t.Reply(sip.TemporarilyUnavailable)
	default:
		t.Reply(sip.NotFound)
	}
}

func isMSISDN(number string) bool {
	return len(number) == len(msisdnPrefix)+7 && strings.HasPrefix(number, msisdnPrefix)
}

// AlternativeService is the 380 that tells a UE that it has dialled an emergency number (5.2.10.5).
func AlternativeService(t *sip.ServerTx, urn string) *sip.Message {
	const body = xml.Header + `<ims-3gpp version="1"><alternative-service><type>emergency</type><reason/>` +
		`<action>emergency-registration</action></alternative-service></ims-3gpp>`
	return t.Response(sip.AlternativeService).Add("Contact", "<"+urn+">").SetBody("application/3gpp-ims+xml", []byte(body))
}

// target is the registration whose contact a request within a dialog names, or nil.
func (n *Network) target(request *sip.Message) *binding {
	uri, _ := sip.ParseURI(request.URI)
	address, _ := uri.AddrPort()
	if b := n.bindings[address.Addr()]; b != nil && b.registered {
		return b
	}
	return nil
}

func (n *Network) forwardInDialog(t *sip.ServerTx) {
	b := n.target(t.Request)
	if b == nil {
		t.Reply(sip.CallDoesNotExist)
		return
	}
	n.forward(t, t.Request.Clone(), b.flow)
}

func (n *Network) forwardAck(ack *sip.Message, from sip.Flow) {
	if b := n.target(ack); b != nil && n.sender(from) != nil && nextHop(ack) {
		n.endpoint.Send(ack, b.flow)
	}
}

// nextHop takes out of a request what was meant for this hop, and reports whether it may go further.
func nextHop(m *sip.Message) bool {
	hops, err := strconv.Atoi(m.Get("Max-Forwards"))
	if err != nil {
		hops = 70
	}
	m.Set("Max-Forwards", strconv.Itoa(hops-1))
	for _, name := range []string{"Route", "Security-Verify", "Proxy-Require", "P-Preferred-Identity", "P-Preferred-Service", "P-Access-Network-Info"} {
		m.Set(name)
	}
	var required []string
	for _, option := range m.List("Require") {
		if option != "sec-agree" {
			required = append(required, option)
		}
	}
	m.Set("Require", required...)
	return hops > 0
}

// forward is the stateful proxy of RFC 3261 16, with one target.
func (n *Network) forward(t *sip.ServerTx, m *sip.Message, to sip.Flow) {
	if !nextHop(m) {
		t.Reply(sip.TooManyHops)
		return
	}
	var tx *sip.ClientTx
	limit := n.config.Loop.NewTimer(func() { tx.Cancel() })
	tx = n.endpoint.Request(m, to, func(r *sip.Message) {
		if r.Status.Final() {
			limit.Stop()
		}
		switch {
		case r.Local:
			t.Reply(sip.RequestTimeout)
		case r.Status != sip.Trying:
			r.Pop("Via")
			t.Relay(r.Set("P-Access-Network-Info"))
		}
	})
	if m.Method == sip.Invite {
		limit.Start(ringLimit)
		t.Cancelled = tx.Cancel
	}
}
