package sip

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"github.com/icholy/digest"
)

const odd = "INVITE urn:service:sos SIP/2.0\r\n" +
	"v: SIP / 2.0 / UDP [2001:db8::1]:5070 ; branch=z9hG4bK1;rport, SIP/2.0/TCP host\r\n" +
	"f: \"A <;,> \\\" B\" <sip:+1;x=y@h;tag=no>\r\n ;tag=yes\r\n" +
	"T : tel:1;tag=2\r\ni: id\r\ncseq: 007\tINVITE\r\nk: a, b\r\nSupported: c\r\nl: 2\r\n\r\nhi and more"

func TestParseOddButLegal(t *testing.T) {
	m, err := Parse([]byte(odd))
	if err != nil {
		t.Fatal(err)
	}
	v, _ := parseVia(m.First("Via"))
	seq, _ := m.CSeq()
	from, _ := ParseURI(AddressURI(m.Get("From")))
	got := []any{v, m.FromTag(), m.ToTag(), seq, from.User, m.List("Supported"), string(m.Body)}
	want := []any{via{"[2001:db8::1]:5070", "z9hG4bK1", 5070, true}, "yes", "2", uint32(7), "+1", []string{"a", "b", "c"}, "hi"}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestParseRefuses(t *testing.T) {
	for old, bad := range map[string]string{
		"SIP/2.0\r\n": "SIP/3.0\r\n", "i: id": "i: a\nb", "l: 2": "l: -2", "k: a, b": "l: 3", "cseq: 007": "cseq: 99999999999",
		"Supported: c": "To: tel:2", "]:5070": "]:70000", "T : tel:1": "T: nothing", "k: a": strings.Repeat("k: a\r\n", maxHeaders) + "k: a",
	} {
		if _, err := Parse([]byte(strings.Replace(odd, old, bad, 1))); err == nil {
			t.Errorf("%.30q was accepted", bad)
		}
	}
}

func TestMarshalAddsNoLine(t *testing.T) {
	m := &Message{Method: Options, URI: "sip:a\r\nX: 1"}
	if wire := m.Add("Subject", "a\r\nY: 2\n").Marshal(); bytes.Count(wire, []byte("\n")) != 4 {
		t.Errorf("%q", wire)
	}
}

func TestFramer(t *testing.T) {
	one := strings.TrimSuffix(odd, " and more")
	var f framer
	var got []string
	for _, c := range []byte("\r\n\r\n" + one + "\r\n" + one + one) {
		f.pending = append(f.pending, c)
		if wire, err := f.next(); err != nil {
			t.Fatal(err)
		} else if wire != nil {
			got = append(got, string(wire))
		}
	}
	if !reflect.DeepEqual(got, []string{one, one, one}) {
		t.Errorf("got %q", got)
	}
	for _, lost := range []string{strings.Replace(one, "l: 2\r\n", "", 1), strings.Repeat("x", MaxSize+1), "junk\r\n\r\n"} {
		if _, err := (&framer{[]byte(lost)}).next(); err == nil {
			t.Errorf("%.30q was accepted", lost)
		}
	}
}

func TestPartsMayHoldTheBoundary(t *testing.T) {
	parts := []Part{{"a/b", "1@x", "by-reference", []byte("\x00\r\n--boundary\r\n")}, {Type: SDP, Data: []byte("--boundary1")}}
	if got := new(Message).SetParts(parts...).Parts(); !reflect.DeepEqual(got, parts) {
		t.Errorf("got %q", got)
	}
}

func TestMechanisms(t *testing.T) {
	const ports = ";spi-c=1;spi-s=2;port-c=3;port-s=4"
	got := Mechanisms([]string{
		"tls;q=0.9", "ipsec-3gpp;q=0.1;alg=hmac-md5-96" + ports, "ipsec-3gpp;q=0.8;alg=hmac-md5-96;ealg=des-ede3-cbc" + ports,
		"ipsec-3gpp; q=0.5; alg=hmac-sha-1-96; ealg=aes-cbc" + ports, "ipsec-3gpp;alg=hmac-md5-96;mod=tun" + ports, "ipsec-3gpp;alg=hmac-md5-96",
	})
	if want := []Mechanism{{"hmac-sha-1-96", "aes-cbc", 1, 2, 3, 4}, {"hmac-md5-96", "null", 1, 2, 3, 4}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestDigestOfRFC2617(t *testing.T) {
	challenge := digest.Challenge{Realm: "testrealm@host.com", QOP: []string{"auth", "auth-int"}, Nonce: "dcd98b7102dd2f0e8b11d0f600bfb0c093"}
	c, err := Answer(challenge, &Message{Method: "GET", URI: "/dir/index.html"},
		digest.Options{Username: "Mufasa", Password: "Circle Of Life", Count: 1, Cnonce: "0a4f113b"})
	if err != nil || c.Response != "6629fae49393a05397450978507c4ef1" {
		t.Errorf("got %v, %v", c, err)
	}
}

// The values are those of internal/ims/testdata/peers/aka_ecall.xml, which says where they come from.
func TestAKADigest(t *testing.T) {
	const nonce, domain = "I1U8vpY3qJ0hiuZNrke/NZXqbUQxXAAAUlOaEMu1rn8=", "ims.mnc001.mcc001.3gppnetwork.org"
	rand, autn, err := ParseAKANonce(nonce)
	if err != nil || hex.EncodeToString(rand[:]) != "23553cbe9637a89d218ae64dae47bf35" || AKANonce(rand, autn) != nonce {
		t.Errorf("got %x, %x, %v", rand, autn, err)
	}
	if _, _, err := ParseAKANonce(nonce[:40]); err == nil {
		t.Error("a short nonce was accepted")
	}
	c, err := Answer(digest.Challenge{Realm: domain, Nonce: nonce, Algorithm: AKAv1}, &Message{Method: Register, URI: "sip:" + domain},
		digest.Options{Username: "001010000000001@" + domain, Password: "\x79\x30\xe4\x56\xc8\x67\x7f\x0d", Cnonce: "x"})
	if err != nil || c.Response != "a20d83ceb4fd75306bb16aa7a2f54558" || c.Algorithm != AKAv1 {
		t.Errorf("got %v, %v", c, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(odd))
	m, _ := Parse([]byte(odd))
	r := NewResponse(m, Unauthorized).Add("Security-Server", Mechanism{"hmac-md5-96", "null", 1, 2, 3, 4}.String())
	f.Add(r.SetParts(Part{Type: SDP, ID: "1", Data: []byte("v=0")}).Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = (&framer{data}).next()
		m, err := Parse(data)
		if err != nil {
			return
		}
		m.Parts()
		for _, h := range m.Headers {
			Mechanisms(m.List(h.Name))
			Seconds(h.Value)
			_, _ = ParseURI(AddressURI(h.Value))
			_, _, _ = ParseAKANonce(h.Value)
		}
		wire := m.Marshal()
		if again, err := Parse(wire); len(wire) <= MaxSize && len(m.Headers) < maxHeaders && (err != nil || !bytes.Equal(again.Marshal(), wire)) {
			t.Fatalf("%q came back as %v, %v", wire, again, err)
		}
	})
}
