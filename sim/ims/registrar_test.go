package ims

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/icholy/digest"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

// The tests of package ims cover what a good UE sees. This one plays a bad UE.
func TestRefusals(t *testing.T) {
	gateway, ue := netip.MustParseAddrPort("10.45.0.1:5060"), netip.MustParseAddrPort("10.45.0.2:5060")
	clock, random := loop.NewVirtual(), entropy.Seeded(1)
	l := loop.New(clock)
	algorithm, _ := new(usim.Profile).Functions()
	var vector security.Vector
	var n *Network
	pipe := func(receive func([]byte)) func([]byte) {
		return func(p []byte) {
			p = slices.Clone(p)
			l.Post(func() { receive(p) })
		}
	}
	stack, _ := ipstack.New(ipstack.Config{Loop: l, Random: random, IPv4: ue.Addr(), Send: pipe(func(p []byte) { n.Receive(p) })})
	e := sip.NewEndpoint(sip.Config{Loop: l, Random: random, Stack: stack})
	n, err := New(Config{
		Loop: l, Random: random, IPv4: gateway.Addr(), Send: pipe(stack.Receive),
		Subscriber: func(netip.Addr) (ident.IMSI, bool) { return usim.DefaultIMSI, true },
		Vector: func(ident.IMSI) (security.Vector, error) {
			vector = security.NewVector(algorithm, security.RAND{byte(random.Uint32()), byte(random.Uint32())}, 32, 0)
			return vector, nil
		},
	})
	if err != nil || e.Listen(ue) != nil {
		t.Fatal(err)
	}
	expect := func(what string, m *sip.Message, want sip.Status) {
		t.Helper()
		var got sip.Status
		e.Request(m.Add("Contact", "<sip:"+ue.String()+">"), sip.Flow{Port: ue.Port(), Remote: gateway}, func(r *sip.Message) { got = r.Status })
		if clock.Run(time.Second); got != want {
			t.Errorf("%s got %d, want %d", what, got, want)
		}
	}
	request := func(method sip.Method, uri string) *sip.Message {
		return e.NewRequest(method, uri, "sip:a@home", "sip:a@home")
	}
	answer := func(user string, res []byte) *sip.Message {
		m := request(sip.Register, "sip:home")
		c, _ := sip.Answer(digest.Challenge{Realm: "home", Nonce: sip.AKANonce(vector.RAND, vector.AUTN), QOP: []string{"auth"}}, m,
			digest.Options{Username: user, Password: string(res), Cnonce: "x"})
		return m.Add("Authorization", c.String())
	}
	own := string(usim.DefaultIMSI) + "@home"

	expect("a call without registration", request(sip.Invite, "tel:600"), sip.Forbidden)
	expect("another's identity", answer("001010000000002@home", nil), sip.Forbidden)
	expect("a REGISTER", request(sip.Register, "sip:home"), sip.Unauthorized)
	expect("a wrong RES", answer(own, []byte("12345678")), sip.Forbidden)
	expect("a second try at one challenge", answer(own, vector.RES), sip.Unauthorized)
	offer := sip.Mechanism{Integrity: ipstack.HMACMD5, Cipher: ipstack.Null, SPIC: 1, SPIS: 2, PortC: 3, PortS: 4}
	expect("an offer of IPsec", request(sip.Register, "sip:home").Add("Security-Client", offer.String()), sip.Unauthorized)
	expect("a plain answer after it", answer(own, vector.RES), sip.Forbidden)
	expect("a REGISTER", request(sip.Register, "sip:home"), sip.Unauthorized)
	expect("the right RES", answer(own, vector.RES), sip.OK)
	expect("a call without SDP", request(sip.Invite, "tel:600"), sip.NotAcceptableHere)
	expect("a call to a phone that is off", request(sip.Invite, "tel:+15550000009"), sip.TemporarilyUnavailable)
	expect("a call with no hops left", request(sip.Invite, "tel:+15550000001").Set("Max-Forwards", "0"), sip.TooManyHops)
	n.Release(ue.Addr())
	expect("a call after the session's release", request(sip.Invite, "tel:600"), sip.Forbidden)
}
