package at

import (
	"encoding/hex"
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

// These ask the card and not the snapshot, which learns of an entered PIN only afterwards.
var simCommands = []command{
	{name: "+CPIN", set: enterPIN, read: readPIN},
	{name: "+CPINR", run: pinRetries, set: pinRetries},
	{name: "+CIMI", run: subscriberIdentity},
	{name: "+CRSM", set: restrictedAccess},
}

// The tries that a PIN and a PUK start with (TS 102 221 11.1.9, 11.1.13).
const (
	pinTries = 3
	pukTries = 10
)

// withCard runs use on the card's goroutine. It may reply, but must leave the layer and the
// client alone.
func (r *request) withCard(use func(*usim.Card) error) error {
	if err := r.end(); err != nil {
		return err
	}
	return r.ask(func(done func(error)) {
		r.modem.UseSIM(func(card *usim.Card) {
			if card == nil {
				done(&modem.Failure{Kind: modem.NoSIM, Text: "the UE has no USIM"})
				return
			}
			done(use(card))
		})
	})
}

// locked says why the card cannot be used, or is nil.
func locked(card *usim.Card) error {
	switch card.PINStatus(usim.PIN1).Lock {
	case usim.NeedPIN:
		return &modem.Failure{Kind: modem.PINRequired, Text: `the USIM is locked; enter its PIN with AT+CPIN="PIN"`}
	case usim.NeedPUK:
		return &modem.Failure{Kind: modem.PUKRequired, Text: `the PIN is blocked; set a new one with AT+CPIN="PUK","NEW PIN"`}
	case usim.Blocked:
		return &refusal{cmeError{13, "SIM failure"}, "the USIM is blocked for good, as its PUK is spent or it has none"}
	}
	return nil
}

// enterPIN is +CPIN (TS 27.007 8.3).
func enterPIN(r *request) error {
	code, newPIN := r.text(), r.text()
	if code == "" {
		r.refuse("<pin> is missing")
	}
	return r.withCard(func(card *usim.Card) error {
		var err error
		switch lock := card.PINStatus(usim.PIN1).Lock; {
		case lock == usim.Ready:
			return &modem.Failure{Kind: modem.NotAllowed, Text: "the USIM is not waiting for a PIN"}
		case lock == usim.NeedPIN && newPIN != "":
			return &modem.Failure{Kind: modem.NotAllowed, Text: "the USIM waits for its PIN alone; a new PIN goes only with the PUK"}
		case lock == usim.NeedPIN:
			err = card.VerifyPIN(usim.PIN1, code)
		case lock == usim.NeedPUK && newPIN != "":
			err = card.UnblockPIN(usim.PIN1, code, newPIN)
		default:
			return locked(card)
		}
		if err == nil {
			return nil
		}
		text := err.Error()
		if left := card.PINStatus(usim.PIN1); !errors.Is(err, usim.ErrPINFormat) {
			text += fmt.Sprintf("; tries left: %d for the PIN, %d for the PUK", left.PINTries, left.PUKTries)
		}
		return &modem.Failure{Kind: modem.WrongPassword, Text: text}
	})
}

func readPIN(r *request) error {
	return r.withCard(func(card *usim.Card) error {
		switch card.PINStatus(usim.PIN1).Lock {
		case usim.Ready:
			r.reply("READY")
		case usim.NeedPIN:
			r.reply("SIM PIN")
		case usim.NeedPUK:
			r.reply("SIM PUK")
		default:
			return locked(card)
		}
		return nil
	})
}

// pinRetries is +CPINR (TS 27.007 8.65).
func pinRetries(r *request) error {
	pattern := strings.ToUpper(r.text())
	return r.withCard(func(card *usim.Card) error {
		report := func(code string, left, initial int) {
			if match, _ := path.Match(pattern, code); match || pattern == "" {
				r.reply(field(code), number(left), number(initial))
			}
		}
		for ref, suffix := range []string{usim.PIN1: "", usim.PIN2: "2"} {
			// A PIN that the card lacks has no tries either, and must not look blocked.
			if s := card.PINStatus(usim.PINRef(ref)); s != (usim.PINStatus{}) {
				report("SIM PIN"+suffix, s.PINTries, pinTries)
				report("SIM PUK"+suffix, s.PUKTries, pukTries)
			}
		}
		return nil
	})
}

// subscriberIdentity is +CIMI (TS 27.007 5.6).
func subscriberIdentity(r *request) error {
	return r.withCard(func(card *usim.Card) error {
		r.print(bare(card.IMSI()))
		return locked(card)
	})
}

// restrictedAccess is +CRSM (TS 27.007 8.18). What the card refuses shows in its status words.
func restrictedAccess(r *request) error {
	cmd := usim.Command{Instruction: usim.Instruction(r.number("command", 0, 255, required))}
	file, parameter := required, required
	switch cmd.Instruction {
	case usim.Status:
		file, parameter = 0, 0
	case usim.GetResponse:
		parameter = 0
	}
	cmd.File = usim.FileID(r.number("fileid", 0, 0xffff, file))
	cmd.P1 = uint8(r.number("P1", 0, 255, parameter))
	cmd.P2 = uint8(r.number("P2", 0, 255, parameter))
	cmd.P3 = uint8(r.number("P3", 0, 255, parameter))
	cmd.Data, cmd.Path = r.octets("data"), r.octets("pathid")
	return r.withCard(func(card *usim.Card) error {
		answer := card.Access(cmd)
		var data field
		if len(answer.Data) > 0 {
			data = quote(fmt.Sprintf("%X", answer.Data))
		}
		r.reply(number(answer.SW1), number(answer.SW2), data)
		return nil
	})
}

func (p *parameters) octets(name string) []byte {
	octets, err := hex.DecodeString(p.text())
	if err != nil {
		p.refuse("<%s> must be pairs of hex digits", name)
	}
	return octets
}
