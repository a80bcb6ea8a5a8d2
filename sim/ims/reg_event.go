package ims

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/ims/sip"
)

// ContactEvent is what last happened to a registration (RFC 3680 5.1).
type ContactEvent string

// The events.
const (
	Deactivated ContactEvent = "deactivated" // the UE is to register again
	Rejected    ContactEvent = "rejected"    // it is not to
	Expired     ContactEvent = "expired"

	registered ContactEvent = "registered"
	shortened  ContactEvent = "shortened"
)

// subscription is a UE's subscription to its registration state.
type subscription struct {
	dialog  *sip.Dialog
	until   time.Time
	version int
}

// subscribe is 5.4.2.1.1.
func (n *Network) subscribe(t *sip.ServerTx, b *binding) {
	request := t.Request
	expires, _ := sip.Seconds(cmp.Or(request.Get("Expires"), "3761"))
	switch {
	case !request.Lists("Event", "reg"):
		t.Reply(sip.BadEvent)
		return
	case request.ToTag() == "":
		b.subscription = &subscription{dialog: sip.ServerDialog(t)}
	case b.subscription == nil || !b.subscription.dialog.Matches(request):
		t.Reply(sip.CallDoesNotExist)
		return
	}
	b.subscription.until = n.config.Loop.Now().Add(expires)
	n.respond(t, t.Response(sip.OK).Add("Expires", sip.DeltaSeconds(expires)).Add("Contact", "<"+n.ownURI("scscf", b.flow)+">"))
	n.notify(b, registered)
}

// notify is 5.4.2.1.2.
func (n *Network) notify(b *binding, event ContactEvent) {
	s := b.subscription
	if s == nil {
		return
	}
	state, left := "active", s.until.Sub(n.config.Loop.Now())
	if event != registered && event != shortened {
		state = "terminated"
	}
	subscriptionState := "active;expires=" + sip.DeltaSeconds(left)
	if state == "terminated" || left <= 0 {
		subscriptionState, b.subscription = "terminated", nil
	}
	escape := func(s string) string {
		var b bytes.Buffer
		_ = xml.EscapeText(&b, []byte(s))
		return b.String()
	}
	body := fmt.Appendf([]byte(xml.Header), `<reginfo xmlns="urn:ietf:params:xml:ns:reginfo" version="%d" state="full">`, s.version)
	for i, identity := range b.identities() {
		body = fmt.Appendf(body, `<registration aor="%s" id="r%d" state="%s"><contact id="c%[2]d" state="%[3]s" event="%s" expires="%s">`+
			`<uri>%s</uri></contact></registration>`, escape(identity), i, state, event, sip.DeltaSeconds(b.expiry.Remaining()), escape(b.contact))
	}
	s.version++
	m := s.dialog.NewRequest(sip.Notify).Add("Event", "reg").Add("Subscription-State", subscriptionState)
	m.Add("Contact", "<"+n.ownURI("scscf", b.flow)+">").SetBody("application/reginfo+xml", append(body, "</reginfo>"...))
	n.endpoint.Request(m, b.flow, nil)
}

func (n *Network) terminate(b *binding, event ContactEvent) {
	n.logf("%s: registration %s", b.imsi, event)
	n.notify(b, event)
	n.unbind(b)
}

// Deregister ends a subscriber's registration, if it has one, and tells it so (5.4.1.5).
func (n *Network) Deregister(imsi ident.IMSI, event ContactEvent) {
	if b := n.byNumber[MSISDN(imsi)]; b != nil {
		n.terminate(b, event)
	}
}

// Shorten cuts a subscriber's registration short, so that it registers again (5.4.1.6).
func (n *Network) Shorten(imsi ident.IMSI, to time.Duration) {
	if b := n.byNumber[MSISDN(imsi)]; b != nil {
		b.expiry.Start(to)
		n.notify(b, shortened)
	}
}
