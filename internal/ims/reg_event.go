package ims

import (
	"encoding/xml"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/modem"
)

const reginfoType = "application/reginfo+xml"

// subscription is the UE's subscription to its own registration state (5.1.1.3, RFC 3680).
type subscription struct {
	first   *sip.Message
	dialog  *sip.Dialog // nil until the 2xx
	grant   *grant
	refresh backOff
	// version is that of the last document, or -1.
	version int64
}

// reginfo is the document of RFC 3680 5.
type reginfo struct {
	Version       int64  `xml:"version,attr"`
	State         string `xml:"state,attr"`
	Registrations []struct {
		AOR      string       `xml:"aor,attr"`
		Contacts []regContact `xml:"contact"`
	} `xml:"registration"`
}

type regContact struct {
	State      string `xml:"state,attr"`
	Event      string `xml:"event,attr"`
	Expires    uint32 `xml:"expires,attr"`
	RetryAfter uint32 `xml:"retry-after,attr"`
	URI        string `xml:"uri"`
}

// subscribe starts a subscription. It ends g when the SUBSCRIBE has been answered.
func (r *registration) subscribe(g *grant) {
	s := &subscription{first: r.newRequest(sip.Subscribe, r.identities[0]), grant: g, version: -1}
	s.refresh = r.layer.newBackOff(func() {
		s.grant = r.layer.begin(Registration, func(err error) {
			if err != nil {
				s.refresh.failed(err, 0)
				return
			}
			r.sendSubscribe(s, s.dialog.NewRequest(sip.Subscribe))
		})
	})
	r.subscription = s
	r.sendSubscribe(s, s.first)
}

func (r *registration) sendSubscribe(s *subscription, m *sip.Message) {
	m.Add("Event", "reg").Add("Accept", reginfoType).Add("Expires", sip.DeltaSeconds(defaultExpires))
	r.request(m.Add("Contact", "<"+r.contactURI(r.flow)+">"), s.dialog, func(response *sip.Message) {
		if r.subscription != s {
			return
		}
		expires, _ := sip.Seconds(response.Get("Expires"))
		switch {
		case response.Status == sip.CallDoesNotExist && s.dialog != nil:
			r.subscribe(s.grant)
		case !response.Status.Success() || expires == 0:
			// Lab servers have no reg event package. The next refresh of the registration asks again.
			r.unsubscribe()
		default:
			if s.dialog == nil {
				s.dialog = sip.ClientDialog(m, response)
				s.dialog.LocalSeq, _ = response.CSeq()
			}
			s.grant.end()
			s.refresh.reset()
			s.refresh.timer.Start(refreshAfter(expires))
		}
	})
}

func (r *registration) unsubscribe() {
	if s := r.subscription; s != nil {
		s.grant.end()
		s.refresh.stop()
		r.subscription = nil
	}
}

// notified takes a NOTIFY, which may overtake the 2xx to the SUBSCRIBE.
func (r *registration) notified(t *sip.ServerTx) {
	s, request := r.subscription, t.Request
	if s == nil || request.CallID() != s.first.CallID() || request.ToTag() != s.first.FromTag() {
		t.Reply(sip.CallDoesNotExist)
		return
	}
	if !request.Lists("Event", "reg") {
		t.Reply(sip.BadEvent)
		return
	}
	var info reginfo
	body := request.Part(reginfoType).Data
	if body != nil && xml.Unmarshal(body, &info) != nil {
		t.Reply(sip.BadRequest)
		return
	}
	t.Reply(sip.OK)
	state := request.Get("Subscription-State")
	if expires, ok := sip.Seconds(sip.ParamValue(state, "expires")); ok && s.refresh.timer.Remaining() > expires {
		s.refresh.timer.Start(refreshAfter(expires))
	}
	if strings.EqualFold(sip.Token(state), "terminated") {
		r.unsubscribe()
	}
	if body != nil && info.Version > s.version {
		s.version = info.Version
		r.applyReginfo(info)
	}
}

// applyReginfo is 5.1.1.5A, 5.1.1.7 and 5.1.2.1.
func (r *registration) applyReginfo(info reginfo) {
	identities := slices.Clone(r.identities)
	var ended regContact
	for _, registration := range info.Registrations {
		for _, c := range registration.Contacts {
			if _, err := sip.ParseURI(registration.AOR); err != nil || !r.isOurs(strings.TrimSpace(c.URI)) {
				continue
			}
			switch expires := time.Duration(c.Expires) * time.Second; {
			case c.State == "terminated":
				ended = c
				identities = slices.DeleteFunc(identities, func(id string) bool { return id == registration.AOR })
			case c.Event == "shortened" && expires < r.expiry.Remaining():
				r.expireIn(expires)
			case !slices.Contains(identities, registration.AOR):
				identities = append(identities, registration.AOR)
			}
		}
	}
	if len(identities) > 0 {
		r.identities = identities
		r.layer.publish()
		return
	}
	switch ended.Event {
	case "deactivated":
	case "rejected":
		r.rejected = true
	default:
		r.retry.failed(failure(modem.SIPReject, "deregistered"), time.Duration(ended.RetryAfter)*time.Second)
	}
	if t := r.attempt; t == nil || t.expires > 0 {
		r.drop("the network ended it: " + strings.Map(printable, ended.Event))
	}
}

func printable(r rune) rune {
	if r < ' ' || r > '~' {
		return -1
	}
	return r
}
