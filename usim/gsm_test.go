package usim

import (
	"encoding/hex"
	"errors"
	"testing"

	"github.com/ueemu/ueemu/security"
)

// The values are the first test set of TS 55.205.
func TestGSMContext(t *testing.T) {
	p := Profile{OPc: security.MustSecret("cd63cb71954a9f4e48a5994e37a02baf")}
	rand := security.RAND(security.MustSecret("23553cbe9637a89d218ae64dae47bf35").Reveal())
	card, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	sres, kc, err := card.AuthenticateGSM(rand)
	if got := hex.EncodeToString(append(sres[:], kc[:]...)); err != nil || got != "46f8416a"+"eae4be823af9a08b" {
		t.Errorf("got %s, %v", got, err)
	}

	card.SetGSMKey(GSMKey{kc, 3})
	if got := card.Access(Command{Instruction: ReadBinary, File: 0x4f20, P3: 9, Path: []byte{0x7f, 0xff, 0x5f, 0x3b}}); hex.EncodeToString(got.Data) != "eae4be823af9a08b03" {
		t.Errorf("EF_Kc is %+v", got)
	}
	other, _ := New(Profile{})
	if err := other.Restore(card.State()); err != nil {
		t.Fatal(err)
	}
	if key, _ := other.GSMKey(); key.CKSN != 7 || key.Kc == kc {
		t.Error("Kc has outlived the keys that made it")
	}

	p.WithoutServices = []Service{ServiceGSMContext}
	card, _ = New(p)
	if _, _, err := card.AuthenticateGSM(rand); !errors.Is(err, ErrNoGSMContext) {
		t.Errorf("without the service: %v", err)
	}
}
