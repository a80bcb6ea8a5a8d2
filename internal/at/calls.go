package at

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ueemu/ueemu/modem"
)

var callCommands = needing(hasCalls, []command{
	{name: "D", run: dial},
	{name: "A", run: answer},
	{name: "H", run: hookOn},
	{name: "+CHUP", run: hangUp},
	choice("+CVHU", "mode", 2, func(s *settings) *int { return &s.hangUpMode }),
	{name: "+CLCC", run: listCalls},
	{name: "+CHLD", set: holdOrRelease, test: supports("(0,1,1x,2,2x)")},
	{name: "+VTS", set: sendTones, test: supports("(0-9,*,#,A-D),(0-50)")},
	choice("+VTD", "n", maxToneTenths, func(s *settings) *int { return &s.toneTenths }),
	{name: "+CPAS", run: activity, test: supports("(0,3,4)")},
})

const (
	ignoreH       = 1 // the <mode> of +CVHU
	maxToneTenths = 50
	maxCallID     = 255
)

func hasCalls(r *request) error {
	if r.calls == nil {
		return &refusal{notSupported, "this modem makes no calls"}
	}
	return nil
}

// noCarrier is a call that the network did not let begin.
type noCarrier struct{ error }

// dial is D (V.250 6.3.1, TS 27.007 6.2).
func dial(r *request) error {
	text, voice := strings.CutSuffix(r.text(), ";")
	if !voice {
		return &refusal{notSupported, "ATD without a semicolon asks for a data call, and there are none: write ATD600; for a voice call"}
	}
	d, err := parseDialString(text)
	if err != nil {
		return err
	}
	return r.place(d, func(err error) error {
		if f, ok := errors.AsType[*modem.Failure](err); ok && !slices.Contains(faultsOfTheMT, f.Kind) {
			return noCarrier{err}
		}
		return err
	})
}

// faultsOfTheMT are the failures for which D gives an error, and not NO CARRIER.
var faultsOfTheMT = []modem.FailureKind{modem.NotAllowed, modem.NoSIM, modem.PINRequired, modem.PUKRequired}

// parseDialString keeps the dialling digits. As V.250 asks, it ignores what it does not know.
func parseDialString(text string) (d modem.Dial, err error) {
	if strings.HasPrefix(text, ">") {
		return d, &refusal{notSupported, "there is no phonebook to dial from"}
	}
	if strings.Contains(text, ":") {
		return modem.Dial{To: strings.Trim(text, `"`)}, nil
	}
	var digits []byte
	for _, b := range []byte(text) {
		switch {
		case b == 'I' || b == 'i':
			d.HideCaller = b == 'I'
		case isDigit(b) || strings.IndexByte("*#+ABC", upper(b)) >= 0:
			digits = append(digits, upper(b))
		}
	}
	// The same choice, as a phone's keypad makes it (TS 22.030 annex B).
	d.To = strings.TrimPrefix(string(digits), "*31#")
	if to, hide := strings.CutPrefix(d.To, "#31#"); hide {
		d.To, d.HideCaller = to, true
	}
	if d.To == "" {
		return d, errors.New("the dial string has no number")
	}
	return d, nil
}

// place makes a call, and calls then once it is under way or has failed.
func (r *request) place(d modem.Dial, then func(error) error) error {
	return r.await(func(done func(error)) { r.calls.Dial(d, done) }, func(err error) error {
		r.lastAttempt = err
		return then(err)
	})
}

// control is ask for a command whose parameters have been read.
func (r *request) control(start func(done func(error))) error {
	if err := r.end(); err != nil {
		return err
	}
	return r.ask(start)
}

func answer(r *request) error { return r.control(r.calls.Answer) }
func hangUp(r *request) error { return r.control(r.calls.HangUpAll) }

// hookOn is H (V.250 6.3.6, TS 27.007 6.20).
func hookOn(r *request) error {
	r.number("value", 0, 0, 0)
	if r.client.hangUpMode == ignoreH {
		return r.end()
	}
	return hangUp(r)
}

// listCalls is +CLCC (TS 27.007 7.18).
func listCalls(r *request) error {
	for _, call := range r.ims.Calls {
		const voice, notMultiparty = "0", "0"
		r.reply(number(call.ID), flag(!call.Outgoing), number(call.State), voice, notMultiparty, quote(call.Number), numberType(call.Number))
	}
	return nil
}

// numberType is the <type> of a number (TS 24.008 10.5.4.7).
func numberType(n string) field {
	switch {
	case n == "":
		return "128"
	case n[0] == '+':
		return "145"
	}
	return "129"
}

// holdOrRelease is +CHLD (TS 27.007 7.13, TS 22.030 6.5.5.1).
func holdOrRelease(r *request) error {
	n := r.text()
	switch n {
	case "0":
		return r.control(r.calls.ReleaseHeld)
	case "1":
		return r.control(r.calls.ReleaseActive)
	case "2":
		return r.control(r.calls.Swap)
	case "3", "4":
		return &refusal{notSupported, "there are no conference calls and no call transfer"}
	}
	id, err := strconv.ParseUint(n[min(1, len(n)):], 10, 8)
	if err != nil || n[0] != '1' && n[0] != '2' {
		return errors.New("+CHLD: <n> must be 0, 1 or 2, or 1 or 2 and then a call's number")
	}
	act := r.calls.HangUp
	if n[0] == '2' {
		act = r.calls.HoldOthers
	}
	return r.control(func(done func(error)) { act(modem.CallID(id), done) })
}

// sendTones is +VTS (TS 27.007 C.2.11), which here takes a string of tones too.
func sendTones(r *request) error {
	tones := strings.ToUpper(strings.ReplaceAll(r.text(), ",", ""))
	if tones == "" || strings.Trim(tones, "0123456789*#ABCD") != "" {
		r.refuse("<DTMF> must be made of 0-9, *, # and A-D")
	}
	duration := time.Duration(r.number("duration", 0, maxToneTenths, r.client.toneTenths)) * time.Second / 10
	return r.control(func(done func(error)) { r.calls.DTMF(tones, duration, done) })
}

// activity is +CPAS (TS 27.007 8.1).
func activity(r *request) error {
	const ready, ringing, inCall = "0", "3", "4"
	switch _, rings := r.ringingCall(); {
	case rings:
		r.reply(ringing)
	case len(r.ims.Calls) > 0:
		r.reply(inCall)
	default:
		r.reply(ready)
	}
	return nil
}

func findCall(s *modem.IMSStatus, id modem.CallID) (modem.Call, bool) {
	return firstCall(s, func(c modem.Call) bool { return c.ID == id })
}

func firstCall(s *modem.IMSStatus, fits func(modem.Call) bool) (modem.Call, bool) {
	if i := slices.IndexFunc(s.Calls, fits); i >= 0 {
		return s.Calls[i], true
	}
	return modem.Call{}, false
}
