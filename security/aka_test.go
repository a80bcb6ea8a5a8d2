package security

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
)

// TS 35.208 4.3, test set 1.
var set1 = functionsCase{
	K: unhex("465b5ce8b199b49faa5f0a2ee238a6bc"), OPc: unhex("cd63cb71954a9f4e48a5994e37a02baf"),
	RAND: unhex("23553cbe9637a89d218ae64dae47bf35"), SQN: unhex("ff9bb4d0b607"), AMF: unhex("b9b9"),
	F1: unhex("4a9ffac354dfafb3"), F1Star: unhex("01cfaf9ec4e871e9"), F2: unhex("a54211d5e3ba50bf"),
	F3: unhex("b40ba9a3c58b2a05bbf0d987b21bf8cb"), F4: unhex("f769bcd751044604127672711c6d3441"),
	F5: unhex("aa689c648370"), F5Star: unhex("451e8beca43b"),
}

func TestMilenageSet1(t *testing.T) {
	alg := must(NewMilenage(NewSecret(set1.K), NewSecret(set1.OPc)))
	set1.check(t, alg)

	// SQN xor f5*, then f1* under an AMF of zero.
	auts := NewAUTS(alg, RAND(set1.RAND), 0xff9bb4d0b607)
	same(t, "AUTS", auts[:], append(unhex("ba853f3c123c"), alg.F1Star(RAND(set1.RAND), 0xff9bb4d0b607, 0)...))
}

// RES, CK and IK are those of srsRAN's RES* test. The rest is worked from TS 34.108 8.1.2.1.
func TestXOR(t *testing.T) {
	functionsCase{
		RAND: unhex("fc2d98a361208bf743639c9e632d7350"), SQN: unhex("000000000001"), AMF: unhex("8000"),
		F1: unhex("fc3cba9025746d80"), F1Star: unhex("fc3cba9025746d80"), F2: unhex("fc3cba902575ed80"),
		F3: unhex("3cba902575ed80cbfa3625aff09daffc"), F4: unhex("ba902575ed80cbfa3625aff09daffc3c"),
		F5: unhex("902575ed80cb"), F5Star: unhex("902575ed80cb"),
	}.check(t, must(NewXOR(MustSecret("00112233445566778899aabbccddeeff"), 64)))
}

func TestTokensOpenAndResistChange(t *testing.T) {
	k, rand := NewSecret(set1.K), RAND(set1.RAND)
	for _, alg := range []Algorithm{
		must(NewMilenage(k, k)), must(NewTUAK(k, NewSecret(make([]byte, 32)), TUAKParams{})), must(NewXOR(k, 0)),
	} {
		v, auts := NewVector(alg, rand, MaxSQN-5, SeparationBit), NewAUTS(alg, rand, 77)
		if r, sqn, err := OpenAUTN(alg, rand, v.AUTN); err != nil || sqn != MaxSQN-5 || !r.CK.Equal(v.CK) || !v.AUTN.For5G() {
			t.Errorf("%T: OpenAUTN = %x, %v", alg, sqn, err)
		}
		if sqn, err := OpenAUTS(alg, rand, auts); err != nil || sqn != 77 {
			t.Errorf("%T: OpenAUTS = %x, %v", alg, sqn, err)
		}
		for i := range v.AUTN {
			badAUTN, badAUTS := v.AUTN, auts
			badAUTN[i] ^= 1
			badAUTS[i%len(auts)] ^= 1
			_, _, err := OpenAUTN(alg, rand, badAUTN)
			if _, err2 := OpenAUTS(alg, rand, badAUTS); !errors.Is(err, ErrMACFailure) || !errors.Is(err2, ErrMACFailure) {
				t.Errorf("%T: with octet %d changed: %v, %v", alg, i, err, err2)
			}
		}
	}
}

func errOf[T any](_ T, err error) error { return err }

func TestBadParameters(t *testing.T) {
	k, long, short := NewSecret(set1.K), NewSecret(make([]byte, 32)), NewSecret(set1.K[1:])
	for want, err := range map[string]error{
		"OPc has 30 hex digits, want 32":  errOf(NewMilenage(k, short)),
		"K has 0 hex digits":              errOf(MilenageOPc(Secret{}, k)),
		"want 32 or 64":                   errOf(NewTUAK(short, long, TUAKParams{})),
		"TOP has 32 hex digits, want 64":  errOf(TUAKTOPc(k, k, TUAKParams{})),
		"RES has 48 bits":                 errOf(NewTUAK(k, long, TUAKParams{RESBits: 48})),
		"-1 iterations":                   errOf(NewTUAK(k, long, TUAKParams{Iterations: -1})),
		"RES has 136 bits":                errOf(NewXOR(k, 136)),
		"NEA4 is not supported":           errOf(NewNASContext(UE, Key{}, 4, NIA2)),
		"NIA7 is not supported":           errOf(NewNASContext(UE, Key{}, NEA0, 7)),
		"3 hex digits":                    errOf(ParseSecret("abc")),
		"a character that is not a hex d": errOf(ParseSecret("0x")),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// The input strings are written out from TS 33.501 Annex A, as no public vector has these.
func TestDerivationInputs(t *testing.T) {
	key := Key(bytes.Repeat([]byte{0x11}, 32))
	of := func(s string) []byte { return hmacSHA256(key[:], unhex(strings.ReplaceAll(s, " ", ""))) }
	sameKey(t, "NH", NH(key, key), of("6f"+strings.Repeat("11", 32)+"0020"))
	sameKey(t, "KNG-RAN*", KNGRANStar(key, 500, 632628), of("70 01f4 0002 09a734 0003"))
	sameKey(t, "KAMF' in idle mode", KAMFPrime(key, Uplink, 0x102), of("72 00 0001 00000102 0004"))
	sameKey(t, "KAMF' in handover", KAMFPrime(key, Downlink, 7), of("72 01 0001 00000007 0004"))
	same128(t, "SoR-MAC-IAUSF", SoRMACAUSF(key, 0x0e, 3, []byte{9, 8}), of("77 0e 0001 0003 0002 0908 0002")[16:])
	same128(t, "SoR-MAC-IAUSF of no list", SoRMACAUSF(key, 0x08, 3, nil), of("77 08 0001 0003 0002")[16:])
	same128(t, "SoR-MAC-IUE", SoRMACUE(key, 3), of("78 01 0001 0003 0002")[16:])
	same128(t, "UPU-MAC-IAUSF", UPUMACAUSF(key, 3, []byte{9}), of("7b 09 0001 0003 0002")[16:])
	same128(t, "UPU-MAC-IUE", UPUMACUE(key, 3), of("7c 01 0001 0003 0002")[16:])
	// The second half of the SHA-256 of 32 zeros.
	same128(t, "HRES*", HRESStar(RAND{}, [16]byte{}), unhex("089714856ee233b3902a591d0d5f2925"))
}

func TestKeysAreRedacted(t *testing.T) {
	raw := bytes.Repeat([]byte{0x5a}, 32)
	secret, key, key128 := NewSecret(raw[:16]), Key(raw), Key128(raw)
	check := func(text string) {
		t.Helper()
		if slices.ContainsFunc([]string{"5a5a5a", "5A5A5A", "0x5a, ", "90 90", "90,90", "ZZ", "Z Z", "Wlpa", "'Z'", "132 132", "1011010 ", "U+005A"},
			func(leak string) bool { return strings.Contains(text, leak) }) {
			t.Errorf("a key shows in %s", text)
		}
	}
	for _, v := range []any{
		secret, &secret, key, &key, key128, AKAResult{CK: secret}, EAPKeys{KAut: key, MSK: [2]Key{key}},
		struct{ hidden Secret }{secret}, must(NewMilenage(secret, secret)),
		must(NewCipher(NEA1, key128)), *must(NewIntegrity(NIA3, key128)), must(NewNASContext(UE, key, NEA2, NIA2)),
	} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%X", "%d", "%c", "%o", "%b", "%U", "%t", "%f"} {
			check(fmt.Sprintf(verb, v))
		}
		var logged bytes.Buffer
		slog.New(slog.NewTextHandler(&logged, nil)).Info("", "v", v)
		slog.New(slog.NewJSONHandler(&logged, nil)).Info("", "v", v)
		check(logged.String() + string(must(json.Marshal(v))))
	}
}
