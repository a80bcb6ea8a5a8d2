package eapaka

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ueemu/ueemu/codec/eap"
	"github.com/ueemu/ueemu/security"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(s)) }

// RFC 5448 Appendix C, case 1.
const identity, network = "0555444333222111", "WLAN"

var (
	rand   = [16]byte(unhex("81e92b6c0ee0e12ebceba8d92a99dfa5"))
	autn   = [16]byte(unhex("bb52e91c747ac3ab2a5c23d15ee351d5"))
	kAut   = unhex("0842ea722ff6835bfa2032499fc3ec23c2f0e388b4f07543ffc677f1696d71ea")
	kausf  = security.Key(unhex("f861703cd775590e16c7679ea3874ada866311de290764d760cf76df647ea01c"))
	result = security.AKAResult{
		RES: unhex("28d7b0f2a2ec3de5"),
		CK:  security.MustSecret("5349fbe098649f948f5d2e973a81c00f"), IK: security.MustSecret("9744871ad32bf9bbd1dd5ce54e3e2e5a"),
	}

	success, failure = unhex("03070004"), unhex("04070004")
	rejection        = eap.AKA{Subtype: eap.AKAAuthenticationReject}
	unableToProcess  = eap.AKA{Subtype: eap.AKAClientError, ClientError: new(eap.UnableToProcess)}
	answer           = eap.AKA{Subtype: eap.AKAChallenge, RES: result.RES}
)

type fixture struct {
	Peer
	usimErr  error
	usimRuns int
}

func newFixture() *fixture {
	f := new(fixture)
	f.Peer = Peer{IMSI: identity, SUCI: func() (string, error) { return "suci", nil }}
	f.Authenticate = func(security.RAND, security.AUTN) (security.AKAResult, error) {
		f.usimRuns++
		return result, f.usimErr
	}
	return f
}

func request(m eap.AKA, key []byte) []byte { return must(m.Marshal(eap.Request, 7, key)) }

func challenge(kdfs ...eap.KDF) eap.AKA {
	return eap.AKA{Subtype: eap.AKAChallenge, RAND: &rand, AUTN: &autn, KDFs: kdfs, KDFInput: network}
}

func (f *fixture) expect(t *testing.T, packet []byte, outcome Outcome, want eap.AKA) Result {
	t.Helper()
	r := f.Handle(packet, network)
	if r.Outcome != outcome {
		t.Fatalf("outcome %v (%v), want %v", r.Outcome, r.Err, outcome)
	}
	p := must(eap.Parse(r.Response))
	if diff := cmp.Diff(want, must(eap.ParseAKA(p.Data))); diff != "" || p.Code != eap.Response || p.ID != 7 {
		t.Fatalf("response %x: %s", r.Response, diff)
	}
	return r
}

func (f *fixture) expectSilent(t *testing.T, packet []byte, outcome Outcome) Result {
	t.Helper()
	r := f.Handle(packet, network)
	if r.Outcome != outcome || r.Response != nil {
		t.Fatalf("%v with response %x, want %v and none", r.Outcome, r.Response, outcome)
	}
	return r
}

func TestSuccess(t *testing.T) {
	f, m := newFixture(), challenge(1)
	m.ResultInd, m.Skipped = true, []eap.Attribute{{Type: 200, Value: []byte{1, 2}}}
	f.expectSilent(t, success, Discarded)
	r := f.expect(t, request(m, kAut), Authenticated, answer)
	if r.KAUSF != kausf || !eap.VerifyMAC(r.Response, kAut) || r.Repeat {
		t.Error("KAUSF or AT_MAC is not the RFC's")
	}
	if again := f.expect(t, request(m, kAut), Authenticated, answer); !again.Repeat || f.usimRuns != 1 {
		t.Errorf("a retransmission ran the USIM: %d runs", f.usimRuns)
	}
	if f.expectSilent(t, success, Succeeded).KAUSF != kausf {
		t.Error("EAP-Success gave another KAUSF")
	}
	f.expectSilent(t, success, Discarded)

	f.expect(t, request(m, kAut), Authenticated, answer)
	f.expectSilent(t, failure, Failed)
	f.expectSilent(t, success, Discarded)
}

func TestRefusals(t *testing.T) {
	with := func(change func(*eap.AKA)) []byte {
		m := challenge(1)
		change(&m)
		return request(m, kAut)
	}
	good, auts := request(challenge(1), kAut), [14]byte{1, 2, 3}
	ck, ik := security.CKIKPrime(result, network, autn)
	prefixed := security.NewEAPKeys(ck, ik, "imsi-"+identity)
	for says, c := range map[string]struct {
		packet  []byte
		usimErr error
		outcome Outcome
		want    eap.AKA
	}{
		"token's MAC": {good, security.ErrMACFailure, MACFailure, rejection},
		"out of range": {good, &security.SynchFailureError{AUTS: auts}, SynchFailure,
			eap.AKA{Subtype: eap.AKASynchronizationFailure, AUTS: &auts, KDFs: []eap.KDF{1}}},
		"locked":              {good, errors.New("locked"), ClientError, unableToProcess},
		"separation bit":      {with(func(m *eap.AKA) { m.AUTN = &[16]byte{} }), nil, Non5G, rejection},
		`network "HRPD"`:      {with(func(m *eap.AKA) { m.KDFInput = "HRPD" }), nil, WrongNetwork, rejection},
		"lacks AT_RAND":       {with(func(m *eap.AKA) { m.RAND = nil }), nil, ClientError, unableToProcess},
		"AT_CHECKCODE":        {with(func(m *eap.AKA) { m.Checkcode = make([]byte, 32) }), nil, ClientError, unableToProcess},
		"does not offer":      {request(challenge(2), kAut), nil, BadKDF, rejection},
		"twice":               {request(challenge(1, 1), kAut), nil, BadKDF, rejection},
		"AT_MAC does not":     {request(challenge(1), nil), nil, ClientError, unableToProcess},
		`"imsi-" prefix`:      {request(challenge(1), prefixed.KAut[:]), nil, ClientError, unableToProcess},
		"may not be skipped":  {unhex("0107000c320100007f010000"), nil, ClientError, unableToProcess},
		"subtype 13":          {request(eap.AKA{Subtype: 13}, nil), nil, ClientError, unableToProcess},
		"permanent identity":  {request(eap.AKA{Subtype: eap.AKAIdentity, IDRequest: eap.PermanentID}, nil), nil, ClientError, unableToProcess},
		"of AKA'-Notificatio": {request(eap.AKA{Subtype: eap.AKANotification, Notification: new(eap.SuccessNotification)}, kAut), nil, ClientError, unableToProcess},
	} {
		t.Run(says, func(t *testing.T) {
			f := newFixture()
			f.usimErr = c.usimErr
			if r := f.expect(t, c.packet, c.outcome, c.want); !strings.Contains(r.Err.Error(), says) || !r.Outcome.Refused() || r.KAUSF != (security.Key{}) {
				t.Errorf("error %q", r.Err)
			}
			f.expectSilent(t, success, Discarded)
			f.usimErr = nil
			f.expect(t, with(func(m *eap.AKA) { m.ResultInd = true }), Authenticated, answer)
		})
	}
}

func TestKDFNegotiation(t *testing.T) {
	choice := eap.AKA{Subtype: eap.AKAChallenge, KDFs: []eap.KDF{1}}
	f := newFixture()
	f.expect(t, request(challenge(2, 1), nil), Continue, choice)
	f.expect(t, request(challenge(1), kAut), ClientError, unableToProcess)
	f.expect(t, request(challenge(2, 1), nil), Continue, choice)
	if f.usimRuns != 0 {
		t.Error("the USIM ran before the KDF was agreed")
	}
	f.expect(t, request(challenge(1, 2, 1), kAut), Authenticated, answer)
}

func TestIdentityAndCheckcode(t *testing.T) {
	f, ask := newFixture(), request(eap.AKA{Subtype: eap.AKAIdentity, IDRequest: eap.AnyID}, nil)
	r := f.expect(t, ask, Continue, eap.AKA{Subtype: eap.AKAIdentity, Identity: "suci"})
	sum := sha256.Sum256(slices.Concat(ask, r.Response))
	m, want := challenge(1), answer
	m.Checkcode, want.Checkcode = sum[:], sum[:]
	f.expect(t, request(m, kAut), Authenticated, want)
	m.Checkcode, want.Checkcode = []byte{}, []byte{}
	f.expect(t, request(m, kAut), Authenticated, want)
}

func TestFailureNotification(t *testing.T) {
	for code, key := range map[eap.Notification][]byte{eap.GeneralFailure: nil, eap.NotSubscribed: kAut} {
		f := newFixture()
		f.expect(t, request(challenge(1), kAut), Authenticated, answer)
		r := f.expect(t, request(eap.AKA{Subtype: eap.AKANotification, Notification: &code}, key), Continue, eap.AKA{Subtype: eap.AKANotification})
		if eap.VerifyMAC(r.Response, kAut) != (key != nil) {
			t.Errorf("code %d: response %x", code, r.Response)
		}
		f.expectSilent(t, success, Discarded)
	}
}

func TestOtherTypes(t *testing.T) {
	for in, want := range map[string]string{
		"0109000501":               "020900090173756369",
		"01090007026869":           "0209000502",
		"010900060d20":             "020900060332",
		"0109000cfe00000100000001": "02090014fe00000000000003fe00000000000032",
		"0209000501":               "",
	} {
		if got := newFixture().Handle(unhex(in), network).Response; !bytes.Equal(got, unhex(want)) {
			t.Errorf("%s: got %x, want %s", in, got, want)
		}
	}
}

func FuzzHandle(f *testing.F) {
	f.Add(request(challenge(2, 1), nil), request(challenge(1, 2, 1), kAut))
	f.Add(request(challenge(1), kAut), request(eap.AKA{Subtype: eap.AKANotification, Notification: new(eap.NotSubscribed)}, kAut))
	f.Add(request(eap.AKA{Subtype: eap.AKAIdentity, IDRequest: eap.AnyID}, nil), success)
	f.Fuzz(func(t *testing.T, first, second []byte) {
		peer := newFixture()
		for _, packet := range [][]byte{first, second} {
			r := peer.Handle(packet, network)
			if r.Response != nil && must(eap.Parse(r.Response)).ID != packet[1] {
				t.Error("the response has another identifier")
			}
			if r.Outcome == Authenticated && !eap.VerifyMAC(packet, kAut) {
				t.Error("accepted a forgery")
			}
		}
	})
}
