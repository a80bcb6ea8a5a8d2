package security

import (
	"bytes"
	"errors"
	"slices"
	"testing"
)

var plainNAS = unhex("7e005e7700094573806121856151f1")

func nasPair(nea NEA, nia NIA) (ue, network *NASContext) {
	return must(NewNASContext(UE, Key{1}, nea, nia)), must(NewNASContext(Network, Key{1}, nea, nia))
}

func TestNASAcrossLossAndOverflow(t *testing.T) {
	for alg := range uint8(4) {
		ue, network := nasPair(NEA(alg), NIA(alg))
		for i := range 600 {
			for _, link := range [][2]*NASContext{{ue, network}, {network, ue}} {
				sent := HeaderType(1 + i%4)
				pdu := must(link[0].Protect(sent, plainNAS))
				if hidden := !bytes.Contains(pdu, plainNAS); hidden != (sent.Ciphered() && alg != 0) {
					t.Fatalf("algorithm %d, header %d: ciphered is %v", alg, sent, hidden)
				}
				if i > 200 && i < 300 {
					continue
				}
				if h, plain, err := link[1].Unprotect(pdu); err != nil || h != sent || !bytes.Equal(plain, plainNAS) {
					t.Fatalf("algorithm %d, message %d: %d, %x, %v", alg, i, h, plain, err)
				}
			}
		}
		if ue.UL != 600 || ue.DL != 600 || network.UL != 600 || network.LastUL() != 599 {
			t.Errorf("the COUNTs ended as %v and %v", ue, network)
		}
	}
}

// The PDU is put together from TS 24.501 9.1.1 and TS 33.501 6.4.3.1 and 6.4.4.1.
func TestNASLayout(t *testing.T) {
	ue, _ := nasPair(NEA2, NIA1)
	ue.UL = 0x010203
	encKey, intKey := NASKeys(Key{1}, NEA2, NIA1)
	body := append([]byte{3}, plainNAS...)
	must(NewCipher(NEA2, encKey)).XOR(0x010203, 1, Uplink, body[1:])
	mac := must(NewIntegrity(NIA1, intKey)).MAC(0x010203, 1, Uplink, body)
	same(t, "container", ue.CipherContainer(plainNAS), body[1:])
	same(t, "PDU", must(ue.Protect(IntegrityProtectedCiphered, plainNAS)), slices.Concat(unhex("7e02"), be32(mac), body))
}

func TestNASContainer(t *testing.T) {
	ue, network := nasPair(NEA3, NIA2)
	ue.UL, network.UL = 260, 250
	_, value, err := network.Unprotect(must(ue.Protect(IntegrityProtected, ue.CipherContainer(plainNAS))))
	if err != nil {
		t.Fatal(err)
	}
	same(t, "container", network.DecipherContainer(value), plainNAS)
}

func TestNASRefusalsChangeNothing(t *testing.T) {
	ue, network := nasPair(NEA2, NIA2)
	first, second := must(network.Protect(2, plainNAS)), must(network.Protect(2, plainNAS))
	if _, _, err := ue.Unprotect(first); err != nil {
		t.Fatal(err)
	}
	forged := slices.Clone(second)
	forged[len(forged)-1] ^= 1
	ue.UL = 1
	for name, c := range map[string]struct {
		pdu  []byte
		want error
	}{
		"replayed":  {first, ErrNASReplay},
		"forged":    {forged, ErrNASMAC},
		"reflected": {must(ue.Protect(2, plainNAS)), ErrNASMAC},
		"plain":     {plainNAS, ErrNASPlain},
		"short":     {second[:9], ErrNASMalformed},
		"reserved":  {append([]byte{0x7e, 5}, second[2:]...), ErrNASMalformed},
		"5GSM":      {append([]byte{0x2e}, second[1:]...), ErrNASMalformed},
	} {
		if _, _, err := ue.Unprotect(c.pdu); !errors.Is(err, c.want) || ue.DL != 1 {
			t.Errorf("%s: %v with DL %d, want %v", name, err, ue.DL, c.want)
		}
	}
	next := must(ue.WithAlgorithms(NEA2, NIA2))
	if _, _, err := next.Unprotect(second); err != nil || next.UL != 2 || next.DL != 2 || ue.DL != 1 {
		t.Errorf("a copy: %v, %v from %v", err, next, ue)
	}
}

func TestNASCountWrap(t *testing.T) {
	for nia, want := range map[NIA]error{NIA2: ErrNASCountWrap, NIA0: nil} {
		ue, network := nasPair(NEA0, nia)
		early := must(ue.Protect(1, plainNAS))
		ue.UL, network.UL = MaxNASCount, MaxNASCount
		if _, _, err := network.Unprotect(must(ue.Protect(1, plainNAS))); err != nil {
			t.Fatal(err)
		}
		_, sendErr := ue.Protect(1, plainNAS)
		if _, _, err := network.Unprotect(early); !errors.Is(sendErr, want) || !errors.Is(err, want) {
			t.Errorf("%v: sending %v, receiving %v, want %v", nia, sendErr, err, want)
		}
	}
}

func TestNIA0AcceptsRepeats(t *testing.T) {
	ue, network := nasPair(NEA0, NIA0)
	pdu := must(network.Protect(2, plainNAS))
	for range 3 {
		if _, _, err := ue.Unprotect(pdu); err != nil || ue.DL != 1 {
			t.Fatalf("%v, %v", err, ue)
		}
	}
}

func FuzzUnprotect(f *testing.F) {
	for alg := range uint8(4) {
		_, network := nasPair(NEA(alg), NIA(alg))
		f.Add(alg, uint32(0), must(network.Protect(2, plainNAS)))
	}
	f.Fuzz(func(t *testing.T, alg uint8, count uint32, pdu []byte) {
		ue, network := nasPair(NEA(alg%4), NIA(alg%4))
		ue.DL = NASCount(count)
		h, plain, err := ue.Unprotect(pdu)
		if err != nil && ue.DL != NASCount(count) {
			t.Errorf("a refusal moved the COUNT: %v", err)
		}
		if err == nil && alg%4 != 0 {
			network.DL = ue.DL - 1
			same(t, "PDU", must(network.Protect(h, plain))[2:], pdu[2:])
		}
	})
}
