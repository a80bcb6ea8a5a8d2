package usim

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/internal/vectors"
	"github.com/ueemu/ueemu/security"
)

var (
	// TS 35.208 4.3, test set 1.
	op  = security.MustSecret("cdc202d5123e20f62b6d676ac72cb318")
	opc = security.MustSecret("cd63cb71954a9f4e48a5994e37a02baf")
	top = security.NewSecret(bytes.Repeat([]byte{0x55}, 32))
)

// challenge sends the card a vector from a network that holds the given subscriber.
func challenge(c *Card, network Profile, sqn security.SQN) error {
	v := security.NewVector(must(network.Functions()), security.RAND{9}, sqn, security.SeparationBit)
	_, err := c.Authenticate(v.RAND, v.AUTN)
	return err
}

func TestCapturedChallenges(t *testing.T) {
	for _, v := range vectors.Load[struct{ RAND, AUTN, RES vectors.Hex }](t, "aka-chain.jsonl") {
		result := must(must(New(Profile{})).Authenticate(security.RAND(v.RAND), security.AUTN(v.AUTN)))
		same(t, "RES", result.RES, v.RES)
	}
}

func TestSequenceNumbers(t *testing.T) {
	for _, p := range []Profile{{}, {Algorithm: TUAK, OP: top}, {Algorithm: XOR}} {
		p.SQN = 100
		c, highest := must(New(p)), p.SQN
		for _, step := range []struct {
			why   string
			sqn   security.SQN
			fresh bool
		}{
			{"the core is behind", 64, false},
			{"the initial SQN", 100, false},
			{"the next SQN", 101, true},
			{"a replay", 101, false},
			{"a jump", 50<<5 | 5, true},
			{"older with the same IND", 49<<5 | 5, false},
			{"older with another IND", 49<<5 | 6, true},
			{"past delta", (51 + 1<<28) << 5, false},
			{"at delta", (50 + 1<<28) << 5, true},
		} {
			c.State()
			err := challenge(c, p, step.sqn)
			same(t, step.why, []bool{err == nil, c.Changed()}, []bool{step.fresh, step.fresh})
			if step.fresh {
				highest = max(highest, step.sqn)
			} else if synch, ok := errors.AsType[*security.SynchFailureError](err); !ok {
				t.Errorf("%s: %v", step.why, err)
			} else {
				same(t, step.why+": SQN_MS", must(security.OpenAUTS(must(p.Functions()), security.RAND{9}, synch.AUTS)), highest)
			}
		}
	}
}

func TestMACFailure(t *testing.T) {
	for says, c := range map[string]struct {
		card, network Profile
		swapped       bool
	}{
		"given as opc would be right as op":  {Profile{OPc: op}, Profile{OPc: opc}, true},
		"given as op would be right as opc":  {Profile{OP: opc}, Profile{OP: op}, true},
		"would be right as op":               {Profile{Algorithm: TUAK, OPc: top}, Profile{Algorithm: TUAK, OP: top}, true},
		"K or OPc differs":                   {Profile{K: op}, Profile{}, false},
		"K or the algorithm differs from th": {Profile{Algorithm: XOR}, Profile{}, false},
	} {
		c.card.SQN = 1000 // the SQN is stale too, and the MAC must be judged first
		card := must(New(c.card))
		err := challenge(card, c.network, 32)
		failure, ok := errors.AsType[*MACFailureError](err)
		if !ok || !errors.Is(err, security.ErrMACFailure) || failure.Swapped != c.swapped || !strings.Contains(err.Error(), says) || card.Changed() {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestPIN(t *testing.T) {
	c := must(New(Profile{PIN: PIN{Code: "1234", PUK: "12345678"}}))
	step := func(err, want error, status PINStatus) {
		t.Helper()
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
		same(t, "status", c.PINStatus(PIN1), status)
	}
	step(challenge(c, Profile{}, 32), ErrLocked, PINStatus{NeedPIN, true, 3, 10})
	step(c.VerifyPIN(PIN2, "1234"), ErrNoPIN, PINStatus{NeedPIN, true, 3, 10})
	step(c.VerifyPIN(PIN1, "12"), ErrPINFormat, PINStatus{NeedPIN, true, 3, 10})
	step(c.VerifyPIN(PIN1, "0000"), ErrWrongPIN, PINStatus{NeedPIN, true, 2, 10})
	step(c.VerifyPIN(PIN1, "1234"), nil, PINStatus{Ready, true, 3, 10})
	step(challenge(c, Profile{}, 32), nil, PINStatus{Ready, true, 3, 10})
	step(c.ChangePIN(PIN1, "1234", "4321"), nil, PINStatus{Ready, true, 3, 10})
	step(c.ChangePIN(PIN1, "1234", "5555"), ErrWrongPIN, PINStatus{Ready, true, 2, 10})
	step(c.EnablePIN(PIN1, "1234", false), ErrWrongPIN, PINStatus{Ready, true, 1, 10})
	step(c.VerifyPIN(PIN1, "1234"), ErrWrongPIN, PINStatus{NeedPUK, true, 0, 10})
	step(c.VerifyPIN(PIN1, "4321"), ErrPINBlocked, PINStatus{NeedPUK, true, 0, 10})
	step(c.UnblockPIN(PIN1, "00000000", "7777"), ErrWrongPIN, PINStatus{NeedPUK, true, 0, 9})
	step(c.UnblockPIN(PIN1, "12345678", "7777"), nil, PINStatus{Ready, true, 3, 10})
	c.Reset()
	same(t, "after a reset", c.PINStatus(PIN1).Lock, NeedPIN)
	step(c.EnablePIN(PIN1, "7777", false), nil, PINStatus{Ready, false, 3, 10})
	step(c.ChangePIN(PIN1, "7777", "1111"), ErrPINDisabled, PINStatus{Ready, false, 3, 10})
	step(c.EnablePIN(PIN1, "7777", true), nil, PINStatus{Ready, true, 3, 10})
	for range 10 {
		_, _ = c.VerifyPIN(PIN1, "0000"), c.UnblockPIN(PIN1, "00000000", "0000")
	}
	step(c.UnblockPIN(PIN1, "12345678", "7777"), ErrPUKBlocked, PINStatus{Blocked, true, 0, 0})
}
