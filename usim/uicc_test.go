package usim_test

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/pcsc"
	"github.com/ueemu/ueemu/internal/uicctest"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/usim"
)

var record = flag.String("record", "", "record "+recording+" from the card in this PC/SC reader")

const recording = "testdata/onomondo.apdu"

type readerFunc func([]byte) ([]byte, error)

func (f readerFunc) Transmit(command []byte) ([]byte, error) { return f(command) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func inReader(p usim.Profile) *uicctest.Card { return &uicctest.Card{Card: must(usim.New(p))} }

func give(pin string) func(int) (string, error) {
	return func(int) (string, error) { return pin, nil }
}

var rich = usim.Profile{
	IMSI: "310260000000042", SPN: "Lab", MPS: true, AccessClasses: []int{3, 12}, RoutingIndicator: "12", PIN: usim.PIN{Code: "0042", PUK: "12345678"},
	OperatorPLMNs: selectors(100), EmergencyCodes: []usim.EmergencyCode{{Number: "110", Name: "Police"}, {Number: "999"}},
	ForbiddenPLMNs: []ident.PLMN{ident.MustPLMN("001-02")}, NASConfig: usim.NASConfig{LowPriority: true},
	SecurityContext: &usim.SecurityContext{NgKSI: 1},
}

func selectors(n int) (list []usim.Selector) {
	for i := range n {
		list = append(list, usim.Selector{PLMN: ident.MustPLMN(fmt.Sprintf("002-%03d", i)), Tech: usim.NGRAN})
	}
	return list
}

// contents is all that the ME reads and the card's issuer has set.
func contents(c *usim.Card) string {
	return fmt.Sprint(c.IMSI(), c.HomePLMN(), c.ICCID(), c.SPN(), c.MPS(), c.MCS(), c.AccessClasses(), c.RoutingIndicator(), c.SUCIKeys(),
		c.EHPLMNs(), c.UserPLMNs(), c.OperatorPLMNs(), c.ForbiddenPLMNs(), c.SearchPeriod(), c.NASConfig(), c.EmergencyCodes(),
		c.FixedDialling(), c.FixedNumbers(), c.FixedURIs(), c.ServiceNumbers(), c.ServiceURIs(), c.ECall(), c.PINStatus(usim.PIN1))
}

func TestARealCardsFilesAreReadAndNeverWritten(t *testing.T) {
	uicc := inReader(rich)
	card := must(usim.Open(uicc, give("0042")))
	before := contents(uicc.Card)
	if got := contents(card); got != before {
		t.Errorf("read %s\nwant %s", got, before)
	}
	if _, found := card.SecurityContext(); found {
		t.Error("a context that could not be written back is used")
	}
	card.Forbid(ident.MustPLMN("001-03"))
	card.Reset()
	again := must(usim.Open(uicc, give("0042")))
	if err := again.Restore(card.State()); err != nil || len(again.ForbiddenPLMNs()) != 2 || contents(again) != contents(card) {
		t.Errorf("restored %s, %v", contents(again), err)
	}
	if contents(uicc.Card) != before {
		t.Error("the card has been written")
	}
}

func TestARealCardsPINIsPresentedOnce(t *testing.T) {
	uicc := inReader(rich)
	for _, step := range []struct {
		pin         string
		asked, left int
		want        error
	}{
		{"12", 3, 3, usim.ErrPINFormat}, {"1111", 3, 2, usim.ErrWrongPIN}, {"0042", 2, 3, nil},
		{"1111", 3, 2, usim.ErrWrongPIN}, {"1111", 2, 1, usim.ErrWrongPIN}, {"1111", 1, 0, usim.ErrPINBlocked}, {"0042", 0, 0, usim.ErrPINBlocked},
	} {
		asked := 0
		_, err := usim.Open(uicc, func(tries int) (string, error) { asked += tries; return step.pin, nil })
		if left := uicc.PINStatus(usim.PIN1).PINTries; !errors.Is(err, step.want) || asked != step.asked || left != step.left {
			t.Errorf("%+v: got %v, asked with %d, and %d left", step, err, asked, left)
		}
	}

	// A card that does not say how many tries are left may have one.
	uicc, asked := inReader(rich), 0
	_, _ = usim.Open(readerFunc(func(command []byte) ([]byte, error) {
		if command[1] == 0x20 && command[4] == 0 {
			return []byte{0x67, 0}, nil
		}
		return uicc.Transmit(command)
	}), func(tries int) (string, error) { asked = tries; return "", io.EOF })
	if asked != 1 || uicc.PINStatus(usim.PIN1).PINTries != 3 {
		t.Errorf("asked with %d", asked)
	}
}

func TestACardThatComputesTheSUCIIsAsked(t *testing.T) {
	for want, services := range map[string][]usim.Service{"12": nil, "17": {usim.ServiceSUCIByUSIM}} {
		p := usim.Profile{RoutingIndicator: "12", Services: services}
		suci := must(must(usim.Open(inReader(p), nil)).SUCI(rand.Reader))
		if nai := suci.NAI(); nai != "type0.rid"+want+".schid0.userid0000000001@5gc.mnc001.mcc001.3gppnetwork.org" {
			t.Errorf("services %v gave %s", services, nai)
		}
	}
}

// recorded plays back the card's side, and holds ours to what the card was sent.
func recorded(t *testing.T) usim.Reader {
	if *record != "" {
		uicc, lines := must(pcsc.Connect(*record)), []byte{}
		t.Cleanup(func() { must(0, errors.Join(uicc.Close(), os.WriteFile(recording, lines, 0o644))) })
		return readerFunc(func(command []byte) ([]byte, error) {
			response, err := uicc.Transmit(command)
			lines = fmt.Appendf(lines, "%x %x\n", command, response)
			return response, err
		})
	}
	rest := strings.Fields(string(must(os.ReadFile(recording))))
	return readerFunc(func(command []byte) ([]byte, error) {
		if len(rest) == 0 || hex.EncodeToString(command) != rest[0] {
			t.Fatalf("sent %x, want %q", command, rest[:min(1, len(rest))])
		}
		response := rest[1]
		rest = rest[2:]
		return hex.DecodeString(response)
	})
}

// The card was Onomondo's software UICC as it comes, but with its PIN enabled, behind pcscd.
func TestACardWrittenElsewhere(t *testing.T) {
	card := must(usim.Open(recorded(t), give("1234")))
	if got := fmt.Sprint(card.IMSI(), " ", card.HomePLMN(), " ", card.PINStatus(usim.PIN1)); got != "001010000000001 001-010 {0 true 3 10}" { // its EF_AD gives the MNC three digits
		t.Errorf("read %s", got)
	}
	network := must((&usim.Profile{
		K: security.MustSecret("000102030405060708090a0b0c0d0e0f"), OPc: security.MustSecret("101112131415161718191a1b1c1d1e1f"),
	}).Functions())
	v := security.NewVector(network, security.RAND{7}, 0x40, security.SeparationBit)
	if result, err := card.Authenticate(v.RAND, v.AUTN); err != nil || !reflect.DeepEqual(result.RES, v.RES) || !result.CK.Equal(v.CK) || !result.IK.Equal(v.IK) {
		t.Errorf("a fresh challenge gave %x, %v", result.RES, err)
	}
	_, err := card.Authenticate(v.RAND, v.AUTN)
	if stale, ok := errors.AsType[*security.SynchFailureError](err); !ok || must(security.OpenAUTS(network, v.RAND, stale.AUTS)) != 0x40 {
		t.Errorf("a replay gave %v", err)
	}
	v.AUTN[15]++
	if _, err := card.Authenticate(v.RAND, v.AUTN); !errors.Is(err, security.ErrMACFailure) {
		t.Errorf("a wrong MAC gave %v", err)
	}
	wantSRES, wantKc := a5.Convert(v.AKAResult)
	if sres, kc, err := card.AuthenticateGSM(v.RAND); err != nil || sres != wantSRES || kc != wantKc {
		t.Errorf("a GSM challenge gave %x, %v", sres, err)
	}
}

// FuzzRealCard replaces one of a card's responses, and then uses all that the ME does.
func FuzzRealCard(f *testing.F) {
	for n := range uint8(200) {
		f.Add(n, []byte{0x6a, 0x82})
	}
	f.Add(uint8(9), []byte{0x62, 0x07, 0x82, 0x05, 0x42, 0x21, 0, 0, 0, 0x90, 0})
	p := rich
	p.Services = []usim.Service{usim.ServiceSUCIByUSIM, usim.ServiceFDN, usim.ServiceSDN, usim.ServiceURI, usim.ServiceECall, usim.ServiceEHPLMN}
	v := security.NewVector(must(p.Functions()), security.RAND{}, 32, 0)
	f.Fuzz(func(t *testing.T, n uint8, response []byte) {
		uicc, count, presented := inReader(p), -1, 0
		card, err := usim.Open(readerFunc(func(command []byte) ([]byte, error) {
			if command[1] == 0x20 && command[4] != 0 {
				presented++
			}
			honest, err := uicc.Transmit(command)
			if count++; count == int(n) {
				return bytes.Clone(response), nil
			}
			return honest, err
		}), give("0042"))
		if presented > 1 {
			t.Error("the PIN was presented twice")
		}
		if err != nil {
			return
		}
		_, _ = card.Authenticate(v.RAND, v.AUTN)
		_, _, _ = card.AuthenticateGSM(v.RAND)
		_, _ = card.SUCI(rand.Reader)
		card.Forbid(ident.MustPLMN("001-03"))
		for id := range usim.FileID(0x100) {
			for _, ins := range []usim.Instruction{usim.GetResponse, usim.ReadBinary, usim.ReadRecord} {
				card.Access(usim.Command{Instruction: ins, File: 0x6f00 + id, P1: 1, P2: 4})
			}
		}
		if before := contents(card); card.Restore(card.State()) != nil || contents(card) != before {
			t.Error("its own state does not restore")
		}
	})
}
