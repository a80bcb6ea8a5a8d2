package security

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/vectors"
)

type octets = vectors.Hex

func unhex(s string) []byte { return must(hex.DecodeString(s)) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func same(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Errorf("%s = %x, want %x", what, got, want)
	}
}

func sameKey(t *testing.T, what string, got Key, want []byte) {
	t.Helper()
	same(t, what, got[:], want)
}

func same128(t *testing.T, what string, got [16]byte, want []byte) {
	t.Helper()
	same(t, what, got[:], want)
}

type functionsCase struct {
	Iterations                            int `json:"keccak_iterations"`
	K, RAND, SQN, AMF, OP, OPc, TOP, TOPc octets
	F1, F1Star, F2, F3, F4, F5, F5Star    octets
}

func (c functionsCase) check(t *testing.T, alg Algorithm) {
	t.Helper()
	rand, sqn, amf := RAND(c.RAND), SQN(uint48(c.SQN)), AMF(binary.BigEndian.Uint16(c.AMF))
	result, ak := alg.F2345(rand)
	same(t, "f1", alg.F1(rand, sqn, amf), c.F1)
	same(t, "f1*", alg.F1Star(rand, sqn, amf), c.F1Star)
	same(t, "f2", result.RES, c.F2)
	same(t, "f3", result.CK.Reveal(), c.F3)
	same(t, "f4", result.IK.Reveal(), c.F4)
	if star := alg.F5Star(rand); ak != AK(uint48(c.F5)) || star != AK(uint48(c.F5Star)) {
		t.Errorf("f5, f5* = %x, %x, want %x, %x", ak, star, c.F5, c.F5Star)
	}
}

func TestMilenageVectors(t *testing.T) {
	for _, c := range vectors.Load[functionsCase](t, "milenage.jsonl") {
		opc := must(MilenageOPc(NewSecret(c.K), NewSecret(c.OP)))
		same(t, "OPc", opc.Reveal(), c.OPc)
		c.check(t, must(NewMilenage(NewSecret(c.K), opc)))
	}
}

func TestTUAKVectors(t *testing.T) {
	for _, c := range vectors.Load[functionsCase](t, "tuak.jsonl") {
		p := TUAKParams{8 * len(c.F1), 8 * len(c.F2), 8 * len(c.F3), 8 * len(c.F4), c.Iterations}
		topc := must(TUAKTOPc(NewSecret(c.K), NewSecret(c.TOP), p))
		same(t, "TOPc", topc.Reveal(), c.TOPc)
		c.check(t, must(NewTUAK(NewSecret(c.K), topc, p)))
	}
}

type algorithmCase struct {
	Alg, Name          string
	Key, Input, Output octets
	Count              uint32
	Bearer             uint8
	Direction          Direction
	Length             int
}

func zeroPast(b []byte, bits int) []byte {
	if bits%8 != 0 {
		b[bits/8] &^= 0xff >> (bits % 8)
	}
	return b
}

func TestNEAVectors(t *testing.T) {
	for _, c := range vectors.Load[algorithmCase](t, "nea.jsonl") {
		must(NewCipher(NEA(c.Alg[3]-'0'), Key128(c.Key))).XOR(c.Count, c.Bearer, c.Direction, c.Input)
		same(t, c.Alg+" "+c.Name, zeroPast(c.Input, c.Length), c.Output)
	}
}

func TestNIAVectors(t *testing.T) {
	for _, c := range vectors.Load[algorithmCase](t, "nia.jsonl") {
		in := must(NewIntegrity(NIA(c.Alg[3]-'0'), Key128(c.Key)))
		same(t, c.Alg+" "+c.Name, be32(in.macBits(c.Count, c.Bearer, c.Direction, zeroPast(c.Input, c.Length), c.Length)), c.Output)
		if c.Length%8 == 0 {
			same(t, c.Alg+" "+c.Name, be32(in.MAC(c.Count, c.Bearer, c.Direction, c.Input)), c.Output)
		}
	}
}

func TestSUCIVectors(t *testing.T) {
	type suciCase struct {
		Profile, MSIN string
		Private       octets `json:"hn_private"`
		Public        octets `json:"hn_public"`
		Ephemeral     octets `json:"eph_private"`
		Output        octets `json:"scheme_output"`
	}
	for _, c := range vectors.Load[suciCase](t, "suci.jsonl") {
		scheme := ProfileA + Scheme(c.Profile[0]-'A')
		key := must(NewHomeNetworkKey(scheme, 1, NewSecret(c.Private)))
		same(t, "public key", key.Public, c.Public)
		same(t, "output", must(key.Conceal(c.MSIN, bytes.NewReader(c.Ephemeral))), c.Output)
		same(t, "MSIN", []byte(must(Deconceal(scheme, NewSecret(c.Private), c.Output))), []byte(c.MSIN))
	}
}

func TestKDFVectors(t *testing.T) {
	type kdfCase struct {
		Function string
		Inputs   struct {
			CK, IK, RAND, RES, ABBA octets
			SNN                     string
			SUPI                    ident.IMSI
			SQNxorAK                octets   `json:"sqn_xor_ak"`
			Alg                     uint8    `json:"alg_id"`
			Count                   NASCount `json:"ul_nas_count"`
		}
		Key, Output octets
	}
	for _, c := range vectors.Load[kdfCase](t, "kdf.jsonl") {
		in, parent := c.Inputs, Key(c.Key)
		result := AKAResult{in.RES, NewSecret(in.CK), NewSecret(in.IK)}
		switch c.Function {
		case "res_star":
			same128(t, c.Function, RESStar(result, in.SNN, RAND(in.RAND)), c.Output)
		case "kausf":
			sameKey(t, c.Function, KAUSF(result, in.SNN, AUTN(append(in.SQNxorAK, make([]byte, 10)...))), c.Output)
		case "kseaf":
			sameKey(t, c.Function, KSEAF(parent, in.SNN), c.Output)
		case "kamf":
			sameKey(t, c.Function, KAMF(parent, in.SUPI, in.ABBA), c.Output)
		case "kgnb":
			sameKey(t, c.Function, KgNB(parent, in.Count), c.Output)
		default:
			keys := map[string]Key128{}
			keys["knas_enc"], keys["knas_int"] = NASKeys(parent, NEA(in.Alg), NIA(in.Alg))
			keys["krrc_enc"], keys["krrc_int"] = RRCKeys(parent, NEA(in.Alg), NIA(in.Alg))
			keys["kup_enc"], keys["kup_int"] = UPKeys(parent, NEA(in.Alg), NIA(in.Alg))
			same128(t, c.Function, keys[c.Function], c.Output[16:])
		}
	}
}

func TestCapturedAKAChain(t *testing.T) {
	type chainCase struct {
		SUPI                                       ident.IMSI
		SNN                                        string
		K, OPc, RAND, AUTN, SQN, ABBA, RES, CK, IK octets
		KAUSF, KSEAF, KAMF, KgNB                   octets
		RESStar                                    octets `json:"res_star"`
		KNASint                                    octets `json:"knas_int"`
		Command                                    octets `json:"security_mode_command"`
		NIA                                        NIA
		Count                                      NASCount `json:"ul_nas_count"`
	}
	for _, c := range vectors.Load[chainCase](t, "aka-chain.jsonl") {
		alg, rand, autn := must(NewMilenage(NewSecret(c.K), NewSecret(c.OPc))), RAND(c.RAND), AUTN(c.AUTN)
		result, sqn, err := OpenAUTN(alg, rand, autn)
		if err != nil || sqn != SQN(uint48(c.SQN)) {
			t.Fatalf("OpenAUTN = %x, %v, want %x", sqn, err, c.SQN)
		}
		same128(t, "AUTN", NewVector(alg, rand, sqn, SeparationBit).AUTN, c.AUTN)
		same(t, "RES, CK, IK", slices.Concat(result.RES, result.ckIK()), slices.Concat(c.RES, c.CK, c.IK))
		same128(t, "RES*", RESStar(result, c.SNN, rand), c.RESStar)
		sameKey(t, "KAUSF", KAUSF(result, c.SNN, autn), c.KAUSF)
		sameKey(t, "KSEAF", KSEAF(Key(c.KAUSF), c.SNN), c.KSEAF)
		kamf := KAMF(Key(c.KSEAF), c.SUPI, c.ABBA)
		sameKey(t, "KAMF", kamf, c.KAMF)
		sameKey(t, "KgNB", KgNB(kamf, c.Count), c.KgNB)
		_, intKey := NASKeys(kamf, NEA0, c.NIA)
		same128(t, "KNASint", intKey, c.KNASint)

		h, plain, err := must(NewNASContext(UE, kamf, NEA0, c.NIA)).Unprotect(c.Command)
		if err != nil {
			t.Fatal(err)
		}
		same(t, "SECURITY MODE COMMAND", must(must(NewNASContext(Network, kamf, NEA0, c.NIA)).Protect(h, plain)), c.Command)
	}
}

func TestEAPKeyVectors(t *testing.T) {
	type eapCase struct {
		Identity                string
		Network                 string `json:"network_name"`
		AUTN, CK, IK, MSK, EMSK octets
		CKPrime                 octets `json:"ck_prime"`
		IKPrime                 octets `json:"ik_prime"`
		KEncr                   octets `json:"k_encr"`
		KAut                    octets `json:"k_aut"`
		KRe                     octets `json:"k_re"`
	}
	for _, c := range vectors.Load[eapCase](t, "eap-aka-prime.jsonl") {
		ck, ik := CKIKPrime(AKAResult{CK: NewSecret(c.CK), IK: NewSecret(c.IK)}, c.Network, AUTN(c.AUTN))
		same128(t, "CK'", ck, c.CKPrime)
		same128(t, "IK'", ik, c.IKPrime)
		k := NewEAPKeys(ck, ik, c.Identity)
		same(t, "MK", slices.Concat(k.KEncr[:], k.KAut[:], k.KRe[:], k.MSK[0][:], k.MSK[1][:], k.EMSK[0][:], k.EMSK[1][:]),
			slices.Concat(c.KEncr, c.KAut, c.KRe, c.MSK, c.EMSK))
		sameKey(t, "KAUSF", k.KAUSF(), c.EMSK[:32])
	}
}

func hmacSHA256(key, s []byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write(s)
	return h.Sum(nil)
}
