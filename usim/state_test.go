package usim

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/security"
)

var stateProfile = Profile{OP: op, PIN: PIN{Code: "1234", PUK: "87654321"}}

func usedCard() *Card {
	c := must(New(stateProfile))
	must(0, errors.Join(c.ChangePIN(PIN1, "1234", "9876"), challenge(c, stateProfile, 64)))
	c.SetLocation(location)
	c.SetSecurityContext(context)
	c.Forbid(home)
	return c
}

func storedState() (s State) {
	must(0, json.Unmarshal(must(json.Marshal(usedCard().State())), &s))
	return s
}

func TestRestore(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*Profile)
		kept string
	}{
		"nothing":         {func(*Profile) {}, "SQN context location forbidden PIN"},
		"OP into its OPc": {func(p *Profile) { p.OP, p.OPc = security.Secret{}, opc }, "SQN context location forbidden PIN"},
		"another file":    {func(p *Profile) { p.MPS = true }, "SQN context location forbidden PIN"},
		"K":               {func(p *Profile) { p.K = op }, "location forbidden PIN"},
		"OP":              {func(p *Profile) { p.OP = opc }, "location forbidden PIN"},
		"SQN":             {func(p *Profile) { p.SQN = 5 }, "context location forbidden PIN"},
		"forbidden PLMNs": {func(p *Profile) { p.ForbiddenPLMNs = plmns("001-02") }, "SQN context location PIN"},
		"PIN":             {func(p *Profile) { p.PIN.Code = "1111" }, "SQN context location forbidden"},
		"no PIN":          {func(p *Profile) { p.PIN = PIN{} }, "SQN context location forbidden"},
		"no 5GMM files":   {func(p *Profile) { p.WithoutServices = []Service{Service5GSMM} }, "SQN forbidden PIN"},
	} {
		p := stateProfile
		c.edit(&p)
		card := must(New(p))
		same(t, name, card.Restore(storedState()), nil)
		same(t, name+": Changed", card.Changed(), len(strings.Fields(c.kept)) < 5)
		same(t, name+": locked", card.PINStatus(PIN1).Lock == NeedPIN, p.PIN.Code != "")
		stored, _ := card.SecurityContext()
		for item, kept := range map[string]bool{
			"SQN": card.SQN() == 64, "context": stored == context, "location": card.Location() == location,
			"forbidden": card.ForbiddenPLMNs()[0] == home, "PIN": card.VerifyPIN(PIN1, "9876") == nil,
		} {
			same(t, "after editing "+name+", kept "+item, kept, strings.Contains(c.kept, item))
		}
	}
}

func TestChanged(t *testing.T) {
	c := usedCard()
	same(t, "after use", c.Changed(), true)
	c.State()
	c.SetLocation(location)
	same(t, "after writing the same", []bool{c.VerifyPIN(PIN1, "9876") == nil, c.Changed()}, []bool{true, false})
	same(t, "after a wrong PIN", []bool{c.VerifyPIN(PIN1, "0000") == nil, c.Changed()}, []bool{false, true})
}

func TestRestoreRefusals(t *testing.T) {
	for name, damage := range map[string]func(*State){
		"IMSI":      func(s *State) { s.IMSI = "001010000000002" },
		"key check": func(s *State) { s.KeyCheck = nil },
		"SQN count": func(s *State) { s.SQN = s.SQN[1:] },
		"SQN size":  func(s *State) { s.SQN[3] = 1 << 48 },
		"tries":     func(s *State) { s.PIN.PINTries = 4 },
		"PIN":       func(s *State) { s.PIN.Code = "" },
		"ADM file":  func(s *State) { s.Files[2].ID = 0x6f07 },
		"no file":   func(s *State) { s.Files[2].ID = 1 },
		"repeat":    func(s *State) { s.Files[2] = s.Files[0] },
		"file size": func(s *State) { s.Files[2].Content = nil },
	} {
		c, s := must(New(stateProfile)), storedState()
		before := c.State()
		damage(&s)
		if err := c.Restore(s); err == nil || errors.Is(err, ErrOtherIMSI) != (name == "IMSI") {
			t.Errorf("%s: %v", name, err)
		}
		same(t, name, c.State(), before)
	}
}

func TestSecretsStayOut(t *testing.T) {
	c := usedCard()
	stored := string(must(json.Marshal(c.State())))
	var shown bytes.Buffer
	for _, v := range []any{c, c.State(), stateProfile, context} {
		fmt.Fprintf(&shown, "%v %+v %#v %x %s", v, v, v, v, v)
		slog.New(slog.NewJSONHandler(&shown, nil)).Info("", "v", v)
	}
	for _, secret := range []string{DefaultK, fmt.Sprintf("%x", op.Reveal()), fmt.Sprintf("%x", opc.Reveal()), "87654321"} {
		if strings.Contains(stored+shown.String(), secret) {
			t.Errorf("%s shows", secret)
		}
	}
	for _, kamf := range []string{"5a5a5a5a", "90 90 90", "ZZZ", "0x5a, 0x5a"} {
		if strings.Contains(shown.String(), kamf) {
			t.Errorf("the KAMF shows as %s", kamf)
		}
	}
}

func FuzzRestore(f *testing.F) {
	f.Add(must(json.Marshal(storedState())))
	f.Fuzz(func(t *testing.T, text []byte) {
		var s State
		if json.Unmarshal(text, &s) != nil {
			return
		}
		c, again := must(New(stateProfile)), must(New(stateProfile))
		if c.Restore(s) != nil {
			same(t, "after a refusal", c.State(), again.State())
			return
		}
		readAll(c)
		c.SecurityContext()
		same(t, "Restore", again.Restore(c.State()), nil)
		same(t, "state", again.State(), c.State())
	})
}
