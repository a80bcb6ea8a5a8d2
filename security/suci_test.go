package security

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
)

// TS 33.501 C.4.3.1 and C.4.4.1.
var (
	privateA = MustSecret("c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d")
	privateB = MustSecret("f1ab1074477ebcc7f554ea1c5fc368b1616730155e0041ac447d6301975fecda")
	outputA  = unhex("b2e92f836055a255837debf850b528997ce0201cb82adfe4be1f587d07d8457dcb02352410cddd9e730ef3fa87")
	outputB  = unhex("039aab8376597021e855679a9778ea0b67396e68c66df32c0f41e9acca2da9b9d146a33fc2716ac7dae96aa30a4d")
	private  = []Secret{NullScheme: {}, ProfileA: privateA, ProfileB: privateB}
)

func TestConcealWithUncompressedKey(t *testing.T) {
	key := HomeNetworkKey{ProfileB, 1, unhex("0472da71976234ce833a6907425867b82e074d44ef907dfb4b3e21c1c2256ebcd1" +
		"5a7ded52fcbb097a4ed250e036c7b9c8c7004c4eedc4f068cd7bf8d3f900e3b4")}
	// The first draw is past the group's order.
	draws := unhex(strings.Repeat("ff", 32) + "99798858a1dc6a2c68637149a4b1dbfd1fdff5addd62a2142f06699ed7602529")
	same(t, "output", must(key.Conceal("001002086", bytes.NewReader(draws))), outputB)
}

func TestSUCIRoundTrip(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	same(t, "null scheme", must(HomeNetworkKey{}.Conceal("001002086", nil)), unhex("00012080f6"))
	for _, key := range []HomeNetworkKey{{}, must(NewHomeNetworkKey(ProfileA, 1, privateA)), must(NewHomeNetworkKey(ProfileB, 2, privateB))} {
		for n := 1; n <= maxMSINDigits; n++ {
			msin := "0987654321"[:n]
			if got, err := Deconceal(key.Scheme, private[key.Scheme], must(key.Conceal(msin, random))); got != msin || key.Validate() != nil {
				t.Errorf("%v: %s came back as %q, %v", key.Scheme, msin, got, err)
			}
		}
	}
}

func TestSUCIRefusals(t *testing.T) {
	a, b := must(NewHomeNetworkKey(ProfileA, 1, privateA)), must(NewHomeNetworkKey(ProfileB, 1, privateB))
	for want, err := range map[string]error{
		"want 64":             HomeNetworkKey{ProfileA, 1, b.Public}.Validate(),
		"want 66 or 130":      HomeNetworkKey{ProfileB, 1, a.Public}.Validate(),
		"not a point":         HomeNetworkKey{ProfileB, 1, unhex("02" + strings.Repeat("ff", 32))}.Validate(),
		"unusable":            HomeNetworkKey{ProfileA, 1, make([]byte, 32)}.Validate(),
		"takes no public key": HomeNetworkKey{NullScheme, 0, a.Public}.Validate(),
		"protection scheme 9": HomeNetworkKey{Scheme: 9}.Validate(),
		"not 1 to 10 digits":  errOf(a.Conceal("12a", nil)),
		"EOF":                 errOf(a.Conceal("1", strings.NewReader("short"))),
		"not random":          errOf(b.Conceal("1", bytes.NewReader(make([]byte, 1024)))),
		"has 40 octets":       errOf(Deconceal(ProfileA, privateA, outputA[:40])),
		"not a digit":         errOf(Deconceal(NullScheme, Secret{}, unhex("f121"))),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Deconceal(ProfileA, privateB, outputA); !errors.Is(err, ErrSUCIMAC) {
		t.Errorf("with another private key: %v", err)
	}
}

func FuzzDeconceal(f *testing.F) {
	f.Add(uint8(NullScheme), unhex("00012080f6"))
	f.Add(uint8(ProfileA), outputA)
	f.Add(uint8(ProfileB), outputB)
	f.Fuzz(func(t *testing.T, id uint8, output []byte) {
		msin, err := Deconceal(Scheme(id), private[id%3], output)
		switch {
		case err != nil:
		case Scheme(id) == NullScheme:
			same(t, "MSIN", must(encodeMSIN(msin)), output)
		case !bytes.Equal(output, outputA) && !bytes.Equal(output, outputB):
			t.Errorf("accepted a forgery of %s", msin)
		}
	})
}
