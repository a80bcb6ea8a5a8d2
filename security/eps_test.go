package security

import (
	"bytes"
	"encoding/hex"
	"errors"
	"testing"

	"github.com/ueemu/ueemu/codec/ident"
)

func fromHex(s string) []byte {
	b, err := hex.DecodeString(s)
	if err != nil {
		panic(err)
	}
	return b
}

// The inputs are test set 1 of TS 35.208. Open5GS 2.7.7 computed the keys of TS 33.401, and
// CryptoMobile, as Open5GS has no N26, the two that are mapped.
func TestEPSKeysAgreeWithOtherImplementations(t *testing.T) {
	r := AKAResult{CK: MustSecret("b40ba9a3c58b2a05bbf0d987b21bf8cb"), IK: MustSecret("f769bcd751044604127672711c6d3441")}
	kasme := KASME(r, ident.MustPLMN("001-01"), AUTN(fromHex("55f328b43577b9b94a9ffac354dfafb3")))
	kenb, kamf := KeNB(kasme, 0x1234), Key(fromHex("000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"))
	nasEnc, nasInt := systemEPS.algorithmKeys(kasme, 1, NEA1, NIA2)
	rrcEnc, rrcInt, upEnc := EUTRAKeys(kenb, NEA1, NIA2)
	mappedKASME, mappedKAMF := MappedKASME(kamf, 0x1234), MappedKAMF(kasme, 0x1234)
	for want, got := range map[string][]byte{
		"48579af8781c742d5120e6ed8ccac13193f38c53ab7aa69396f49ca6e1b0562d": kasme[:],
		"bc8e88d19ab587a9b8f2bb9ee5bf85c8c41134f6accc447dc73d7b5c9065f3f3": kenb[:],
		"57ae438ea865c70ced03d76d81b95b3ce5f4f2bb499179f0429e7df166866924": mappedKASME[:],
		"8ef9830a7dff6e00269bed8c111f5d911e02a552b7c40c2f42109f9fbf80a496": mappedKAMF[:],
		"19d0d29d65c012d95264356451b17f25":                                 nasEnc[:],
		"3d6da7d07a29c8a36527b36eeda82364":                                 nasInt[:],
		"762771d801c0bb350aa4006e102b9153":                                 rrcEnc[:],
		"c2bd62d8dbd1b551c09ee282b96c40f9":                                 rrcInt[:],
		"bf18f1e3960b3900c95932e98f85af3c":                                 upEnc[:],
		"a76e85f540b876a6":                                                 HashMME(fromHex("074171")),
	} {
		if !bytes.Equal(got, fromHex(want)) {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

// OpenSSL's AES-CTR and CMAC made these PDUs, with the NAS keys that Open5GS derives from that KASME.
func TestEPSProtection(t *testing.T) {
	kasme := Key(fromHex("48579af8781c742d5120e6ed8ccac13193f38c53ab7aa69396f49ca6e1b0562d"))
	ue, _ := NewEPSContext(UE, kasme, NEA2, NIA2)
	mme, _ := NewEPSContext(Network, kasme, NEA2, NIA2)
	ue.UL, mme.UL = 0x13f, 0x130

	pdu, _ := ue.Protect(IntegrityProtectedCiphered, fromHex("074a"))
	if _, plain, err := mme.Unprotect(pdu); !bytes.Equal(pdu, fromHex("27c3b46fd23f90b2")) || !bytes.Equal(plain, fromHex("074a")) {
		t.Errorf("the PDU is %x, and reads as %x, %v", pdu, plain, err)
	}
	pdu, _ = ue.ServiceRequest(3)
	if err := mme.VerifyServiceRequest(pdu); err != nil || !bytes.Equal(pdu, fromHex("c760120c")) {
		t.Errorf("the service request is %x: %v", pdu, err)
	}
	if err := mme.VerifyServiceRequest(pdu); !errors.Is(err, ErrNASMAC) {
		t.Errorf("a replay gave %v", err)
	}
}

func TestMappingToEPS(t *testing.T) {
	ue, _ := NewNASContext(UE, Key{1}, NEA2, NIA2)
	ue.UL, ue.DL = 9, 4
	twin, _ := ue.WithAlgorithms(NEA2, NIA2)
	request := fromHex("074871")
	pdu, _ := ue.ProtectForEPS(request)
	// TS 33.501 8.5.2: the MAC is that of a 5G message.
	if in5GS, _ := twin.Protect(IntegrityProtected, request); pdu[0] != 0x17 || !bytes.Equal(pdu[1:], in5GS[2:]) {
		t.Errorf("the PDU is %x, and in 5GS %x", pdu, in5GS)
	}
	if mapped, _ := ue.MapToEPS(NEA1, NIA1); mapped.KAMF() != MappedKASME(Key{1}, 9) || mapped.UL != 10 || mapped.DL != 4 {
		t.Errorf("the mapped context is %v", mapped)
	}
}
