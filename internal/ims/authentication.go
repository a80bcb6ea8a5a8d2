package ims

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/icholy/digest"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

// maxInvalidChallenges is how many in a row the UE answers (5.1.1.5.12).
const maxInvalidChallenges = 2

// credentials answers one challenge, as often as it is asked to.
type credentials struct {
	header    string // Authorization or Proxy-Authorization
	challenge digest.Challenge
	password  string
	count     int
}

// findChallenge returns the topmost challenge that the UE can answer, with no password yet.
func findChallenge(response *sip.Message) *credentials {
	from, to := "WWW-Authenticate", "Authorization"
	if response.Status == sip.ProxyAuthenticationRequired {
		from, to = "Proxy-Authenticate", "Proxy-Authorization"
	}
	for _, value := range response.All(from) {
		if c, err := digest.ParseChallenge(value); err == nil && (isAKA(*c) || digest.CanDigest(c)) {
			for i := range c.QOP {
				c.QOP[i] = strings.TrimSpace(c.QOP[i])
			}
			return &credentials{header: to, challenge: *c}
		}
	}
	return nil
}

func isAKA(c digest.Challenge) bool { return strings.EqualFold(c.Algorithm, sip.AKAv1) }

func (r *registration) answer(c *credentials, m *sip.Message) string {
	c.count++
	answer, err := sip.Answer(c.challenge, m, digest.Options{
		Username: r.subscriber.private, Password: c.password, Count: c.count, Cnonce: r.endpoint.Token(),
	})
	if err != nil {
		return r.emptyAnswer(c.challenge.Realm, c.challenge.Nonce)
	}
	return answer.String()
}

// emptyAnswer names the private identity, and proves nothing (5.1.1.2.2, 5.1.1.5.3).
func (r *registration) emptyAnswer(realm, nonce string) string {
	return fmt.Sprintf(`Digest username=%q, realm=%q, uri=%q, nonce=%q, response=""`, r.subscriber.private, realm, r.first.URI, nonce)
}

func (r *registration) authorizeRegister(m *sip.Message) {
	if c := r.credentials; c != nil {
		m.Add(c.header, r.answer(c, m))
	} else {
		m.Add("Authorization", r.emptyAnswer(r.subscriber.domain, ""))
	}
}

// challenged answers a 401 or 407 to a REGISTER.
func (r *registration) challenged(response *sip.Message) {
	t, c, settings := r.attempt, findChallenge(response), r.layer.config.Settings
	r.dropTemporary()
	switch {
	case c == nil:
		r.refusedBy(failure(modem.Authentication, "the registrar's challenge is neither AKAv1-MD5 nor a known digest"), 0)
	case isAKA(c.challenge):
		r.runAKA(response, c)
	case settings.Password == "":
		r.refusedBy(failure(modem.Authentication, "the registrar asks for a digest password: set one in the config"), 0)
	case settings.IPsec == config.IPsecRequired:
		r.refusedBy(errNoIPsec, 0)
	case t.answered > 0 && !c.challenge.Stale:
		r.refusedBy(failure(modem.Authentication, "the registrar refused the password of %q", r.subscriber.private), 0)
	default:
		t.answered++
		c.password, r.credentials, t.plain, t.offer = string(settings.Password), c, true, nil
		r.send("")
	}
}

// runAKA puts a challenge to the card (5.1.1.5.1).
func (r *registration) runAKA(response *sip.Message, c *credentials) {
	t := r.attempt
	rand, autn, err := sip.ParseAKANonce(c.challenge.Nonce)
	if err != nil {
		r.refusedBy(failure(modem.Authentication, "%v", err), 0)
		return
	}
	r.layer.config.NAS.UseSIM(func(card *usim.Card) {
		result, err := security.AKAResult{}, usim.ErrLocked
		if card != nil {
			result, err = card.Authenticate(rand, autn)
		}
		r.layer.post(func() {
			switch {
			case r.attempt != t:
			case err != nil:
				r.invalidChallenge(c, err)
			default:
				r.validChallenge(response, c, result)
			}
		})
	})
}

func (r *registration) validChallenge(response *sip.Message, c *credentials, result security.AKAResult) {
	t := r.attempt
	if t.answered++; t.answered > 2 {
		r.refusedBy(failure(modem.Authentication, "the registrar does not accept the USIM's answers"), 0)
		return
	}
	if err := r.agree(response, result); err != nil {
		r.refusedBy(err, 0)
		return
	}
	c.password, r.credentials, t.refused, t.invalid = string(result.RES), c, nil, 0
	r.send("")
}

// invalidChallenge is 5.1.1.5.3.
func (r *registration) invalidChallenge(c *credentials, err error) {
	t := r.attempt
	t.refused = failure(modem.Authentication, "IMS authentication failed: %v", err)
	if t.invalid++; t.invalid > maxInvalidChallenges || errors.Is(err, usim.ErrLocked) {
		r.refusedBy(t.refused, 0)
		return
	}
	r.newOffer()
	var stale *security.SynchFailureError
	if !errors.As(err, &stale) {
		r.send(r.emptyAnswer(c.challenge.Realm, c.challenge.Nonce) + ", algorithm=" + sip.AKAv1)
		return
	}
	// With AUTS, the response is computed from an empty password (RFC 3310 3.4).
	r.send(fmt.Sprintf("%s, auts=%q", r.answer(c, r.first), base64.StdEncoding.EncodeToString(stale.AUTS[:])))
}

// authorize returns a request again with the credentials that a 401 or 407 asks for, or nil if
// there are none or they have been tried (RFC 3261 22). The caller gives it its next CSeq.
func (r *registration) authorize(request, response *sip.Message) *sip.Message {
	if response.Status != sip.Unauthorized && response.Status != sip.ProxyAuthenticationRequired {
		return nil
	}
	c, password := findChallenge(response), r.layer.config.Settings.Password
	if c == nil || isAKA(c.challenge) || password == "" || request.Get(c.header) != "" {
		return nil
	}
	c.password = string(password)
	return request.Clone().Add(c.header, r.answer(c, request))
}
