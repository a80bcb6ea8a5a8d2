package ims

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/usim"
)

// subscriber is what IMS has read from the card. The zero value is no card.
type subscriber struct {
	present                 bool
	home                    ident.PLMN
	domain, private, public string

	emergencyCodes []usim.EmergencyCode
	eCall          usim.ECall
	fixedDialling  bool
	fixedNumbers   []usim.Number
	fixedURIs      []usim.URI
}

// readCard reads the card afresh, as AT+CRSM may have changed it, and goes on on the layer's loop.
func (l *Layer) readCard(then func(subscriber)) {
	l.config.NAS.UseSIM(func(card *usim.Card) {
		var s subscriber
		if card != nil {
			s = newSubscriber(card, l.config.Settings)
		}
		l.post(func() { then(s) })
	})
}

// newSubscriber derives the identities that the settings leave out (TS 23.003 13.2 to 13.4B).
func newSubscriber(card *usim.Card, settings config.IMS) subscriber {
	s := subscriber{
		present: true, home: card.HomePLMN(), emergencyCodes: card.EmergencyCodes(), eCall: card.ECall(),
		fixedDialling: card.FixedDialling(), fixedNumbers: card.FixedNumbers(), fixedURIs: card.FixedURIs(),
	}
	s.domain = cmp.Or(settings.Domain, fmt.Sprintf("ims.mnc%03s.mcc%s.3gppnetwork.org", s.home.MNC(), s.home.MCC()))
	derived := string(card.IMSI()) + "@" + s.domain
	s.private, s.public = cmp.Or(settings.PrivateID, derived), cmp.Or(settings.PublicID, "sip:"+derived)
	return s
}

// contactUser is the user part of the UE's contact address, with its "@".
func (s subscriber) contactUser() string {
	user, _, ok := strings.Cut(strings.TrimPrefix(s.public, "sip:"), "@")
	if !ok {
		return ""
	}
	return user + "@"
}

// instanceID is the +sip.instance of RFC 7254, in which the check digit is zero (TS 23.003 13.8).
func (l *Layer) instanceID() string {
	imei := fmt.Sprintf("%014s", l.config.IMEI)
	return fmt.Sprintf(`+sip.instance="<urn:gsma:imei:%s-%s-0>"`, imei[:8], imei[8:14])
}
