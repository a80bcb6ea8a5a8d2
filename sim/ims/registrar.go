package ims

import (
	"cmp"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/icholy/digest"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/security"
)

// The P-CSCF's protected ports. The client port alternates with each new set of associations (TS 33.203 7.4).
const (
	serverPort                  = 5062
	clientPort, otherClientPort = 5064, 5066
)

// binding is the registration at one UE address.
type binding struct {
	imsi    ident.IMSI
	address netip.Addr

	registered, emergency, sms bool
	domain, public, contact    string
	flow                       sip.Flow
	expiry                     *loop.Timer
	subscription               *subscription

	// challenge is the vector that waits for its answer, or nil.
	challenge *security.Vector
	// offered and agreed are the Security-Client and Security-Server of that challenge.
	offered                  []string
	agreed                   string
	security, temporary, old *sip.Security
}

func (b *binding) close() {
	for _, s := range []*sip.Security{b.temporary, b.security, b.old} {
		s.Close()
	}
	b.security, b.temporary, b.old = nil, nil, nil
}

// identities is the implicit registration set, with the default first.
func (b *binding) identities() []string {
	number := "+" + MSISDN(b.imsi)
	list := []string{"sip:" + number + "@" + b.domain, "tel:" + number}
	if !slices.Contains(list, b.public) && !strings.HasPrefix(b.public, "sip:"+string(b.imsi)+"@") {
		list = append(list, b.public)
	}
	return list
}

// Contact returns how a registered subscriber is reached.
func (n *Network) Contact(imsi ident.IMSI) (uri string, flow sip.Flow, ok bool) {
	if b := n.byNumber[MSISDN(imsi)]; b != nil {
		return b.contact, b.flow, true
	}
	return "", sip.Flow{}, false
}

// register is 5.2.2 and 5.4.1.
func (n *Network) register(t *sip.ServerTx) {
	address := t.Flow.Remote.Addr()
	imsi, known := n.config.Subscriber(address)
	credentials, err := digest.ParseCredentials(t.Request.Get("Authorization"))
	if err != nil {
		credentials = &digest.Credentials{}
	}
	if user, _, _ := strings.Cut(credentials.Username, "@"); !known || len(user) >= 14 && ident.IsDigits(user) && user != string(imsi) {
		t.Reply(sip.Forbidden)
		return
	}
	if b := n.bindings[address]; b != nil && b.imsi != imsi {
		n.Release(address)
	}
	b := n.bindings[address]
	if b == nil {
		b = &binding{imsi: imsi, address: address}
		b.expiry = n.config.Loop.NewTimer(func() { n.terminate(b, Expired) })
		n.bindings[address] = b
	}
	protected := n.endpoint.Security(t.Flow)
	switch {
	case b.challenge != nil && credentials.Nonce == sip.AKANonce(b.challenge.RAND, b.challenge.AUTN):
		n.checkAnswer(t, b, credentials)
	case b.registered && protected != nil && protected == b.security && !n.Script.Reauthenticate:
		n.bind(t, b)
	default:
		n.challenge(t, b)
	}
}

func (n *Network) challenge(t *sip.ServerTx, b *binding) {
	vector, err := n.config.Vector(b.imsi)
	if err != nil {
		n.logf("%s: %v", b.imsi, err)
		t.Reply(sip.Forbidden)
		return
	}
	b.temporary.Close()
	b.challenge, b.temporary = &vector, nil
	home, _ := sip.ParseURI(t.Request.URI)
	r := t.Response(sip.Unauthorized).Add("WWW-Authenticate",
		fmt.Sprintf(`Digest realm=%q, nonce=%q, algorithm=%s, qop="auth"`, home.Host, sip.AKANonce(vector.RAND, vector.AUTN), sip.AKAv1))
	b.offered = t.Request.List("Security-Client")
	offers := sip.Mechanisms(b.offered)
	i := slices.IndexFunc(offers, func(m sip.Mechanism) bool {
		return m.Integrity == cmp.Or(n.Script.Integrity, m.Integrity) && m.Cipher == cmp.Or(n.Script.Cipher, m.Cipher)
	})
	if i >= 0 && !n.Script.NoIPsec {
		n.lastSPI += 2
		own := sip.Mechanism{
			Integrity: offers[i].Integrity, Cipher: offers[i].Cipher, SPIC: n.lastSPI, SPIS: n.lastSPI + 1, PortC: clientPort, PortS: serverPort,
		}
		if b.security != nil && b.security.Local.PortC == clientPort {
			own.PortC = otherClientPort
		}
		b.old.Close()
		if b.temporary, err = n.endpoint.Secure(own, offers[i], b.address, vector.AKAResult); err != nil {
			t.Reply(sip.ServerInternalError)
			return
		}
		b.agreed = own.String() + ";q=0.1"
		r.Add("Security-Server", b.agreed)
	}
	n.respond(t, r)
}

var autsParameter = regexp.MustCompile(`\bauts="?([A-Za-z0-9+/=]*)`)

func (n *Network) checkAnswer(t *sip.ServerTx, b *binding, c *digest.Credentials) {
	vector, request := b.challenge, t.Request
	b.challenge = nil
	refuse := func(status sip.Status, why string) {
		n.logf("%s: registration refused: %s", b.imsi, why)
		t.Reply(status)
	}
	if match := autsParameter.FindStringSubmatch(request.Get("Authorization")); match != nil {
		auts, _ := base64.StdEncoding.DecodeString(match[1])
		if len(auts) != len(security.AUTS{}) || n.config.Resynchronise(b.imsi, vector.RAND, security.AUTS(auts)) != nil {
			refuse(sip.Forbidden, "its AUTS does not verify")
			return
		}
		n.challenge(t, b)
		return
	}
	want, err := sip.Answer(digest.Challenge{Realm: c.Realm, Nonce: c.Nonce, QOP: []string{"auth"}}, request,
		digest.Options{Username: c.Username, Password: string(vector.RES), URI: c.URI, Count: c.Nc, Cnonce: cmp.Or(c.Cnonce, "none")})
	switch {
	case c.Response == "":
		refuse(sip.Forbidden, "the UE does not accept the network's MAC")
	case err != nil || subtle.ConstantTimeCompare([]byte(want.Response), []byte(c.Response)) == 0:
		refuse(sip.Forbidden, "a wrong RES")
	case b.temporary == nil:
		if n.endpoint.Security(t.Flow) == nil {
			b.close()
		}
		n.bind(t, b)
	case n.endpoint.Security(t.Flow) != b.temporary:
		refuse(sip.Forbidden, "the answer came without the new security association")
	case !slices.Equal(request.List("Security-Verify"), []string{b.agreed}) || !slices.Equal(request.List("Security-Client"), b.offered):
		refuse(sip.SecurityAgreementRequired, "Security-Verify or Security-Client has changed")
	default:
		b.old, b.security, b.temporary = b.security, b.temporary, nil
		n.bind(t, b)
	}
}

// bind accepts a REGISTER.
func (n *Network) bind(t *sip.ServerTx, b *binding) {
	request := t.Request
	contact := request.First("Contact")
	expires, ok := sip.Seconds(cmp.Or(sip.ParamValue(contact, "expires"), request.Get("Expires"), "3600"))
	if _, err := sip.ParseURI(sip.AddressURI(contact)); !ok || err != nil && expires > 0 {
		t.Reply(sip.BadRequest)
		return
	}
	if expires == 0 {
		n.respond(t, t.Response(sip.OK))
		n.logf("%s: deregistered", b.imsi)
		n.unbind(b)
		return
	}
	expires = min(expires, cmp.Or(n.Script.MaxExpires, expires))
	home, _ := sip.ParseURI(request.URI)
	b.domain, b.public, b.contact, b.flow = home.Host, sip.AddressURI(request.Get("To")), sip.AddressURI(contact), t.Flow
	_, b.emergency = sip.Param(b.contact, "sos")
	if _, b.sms = sip.Param(contact, "+g.3gpp.smsip"); b.security != nil {
		b.flow = b.security.Flow(t.Flow.TCP)
	}
	b.expiry.Start(expires)
	r := t.Response(sip.OK).Add("Contact", "<"+b.contact+">;expires="+sip.DeltaSeconds(expires))
	r.Add("P-Associated-URI", "<"+strings.Join(b.identities(), ">, <")+">")
	if !b.emergency {
		r.Add("Service-Route", "<sip:orig@scscf."+b.domain+";lr>")
		n.byNumber[MSISDN(b.imsi)] = b
	}
	n.respond(t, r)
	if !b.registered && !b.emergency {
		n.logf("%s: registered as +%s", b.imsi, MSISDN(b.imsi))
	}
	if b.registered = true; b.sms {
		n.config.Loop.After(settleTime, func() { n.Alert(b.imsi) })
	}
}

// settleTime lets a 200 reach the UE before a request that depends on it.
const settleTime = 200 * time.Millisecond

// unbind ends a registration. Its associations stay until the address registers again or is
// released, so that a lost response can be repeated.
func (n *Network) unbind(b *binding) {
	b.registered, b.subscription = false, nil
	b.expiry.Stop()
	if number := MSISDN(b.imsi); n.byNumber[number] == b {
		delete(n.byNumber, number)
	}
}
