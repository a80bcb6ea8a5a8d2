package at

import (
	"cmp"
	"errors"
	"strings"

	"github.com/ueemu/ueemu/modem"
)

var errorCommands = []command{
	{name: "+CMEE", set: setErrorFormat, read: readErrorFormat, test: supports("(0-2)")},
	{name: "+CEER", run: reportFailures},
}

// The <n> of +CMEE.
const (
	plainErrors = iota
	numericErrors
	verboseErrors
)

// cmeError is an <err> of TS 27.007 9.2.
type cmeError struct {
	number int
	text   string
}

var (
	unknownError = cmeError{100, "unknown"}
	notSupported = cmeError{4, "operation not supported"}

	// kindErrors is the <err> of the failures that carry no cause.
	kindErrors = map[modem.FailureKind]cmeError{
		modem.NotAllowed:      {3, "operation not allowed"},
		modem.NoSIM:           {10, "SIM not inserted"},
		modem.PINRequired:     {11, "SIM PIN required"},
		modem.PUKRequired:     {12, "SIM PUK required"},
		modem.WrongPassword:   {16, "incorrect password"},
		modem.NoSuchContext:   {21, "invalid index"},
		modem.NoService:       {30, "no network service"},
		modem.Timeout:         {31, "network timeout"},
		modem.Barred:          {32, "network not allowed - emergency calls only"},
		modem.Authentication:  mmErrors[3],
		modem.TooManySessions: mmErrors[65],
	}
)

// refusal is a failure of the MT that arises in this layer.
type refusal struct {
	code cmeError
	why  string
}

func (r *refusal) Error() string { return r.why }

// classify finds the <err> of a failure of the MT. Errors of syntax and parameters have none (9.1).
func classify(err error) (cmeError, bool) {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.code, true
	}
	f, ok := errors.AsType[*modem.Failure](err)
	if !ok {
		return cmeError{}, false
	}
	code := kindErrors[f.Kind]
	switch f.Kind {
	case modem.MMReject:
		code = mmErrors[f.Cause]
	case modem.SMReject:
		code = smErrors[f.Cause]
	}
	return cmp.Or(code, unknownError), true
}

func (c *Client) finalResult(err error) string {
	if err == nil {
		return "OK"
	}
	if _, ok := errors.AsType[noCarrier](err); ok {
		return "NO CARRIER"
	}
	if e, ok := errors.AsType[*cmsError](err); ok {
		// TS 27.005 has no switch for these, so +CMEE chooses only between numbers and words.
		if c.errorFormat == verboseErrors {
			return format("+CMS ERROR", field(e.code.text))
		}
		return format("+CMS ERROR", number(e.code.number))
	}
	code, ofMT := classify(err)
	switch {
	case !ofMT || c.errorFormat == plainErrors:
		return "ERROR"
	case c.errorFormat == numericErrors:
		return format("+CME ERROR", number(code.number))
	}
	return format("+CME ERROR", field(code.text))
}

func setErrorFormat(r *request) error {
	return store(r, &r.client.errorFormat, r.number("n", plainErrors, verboseErrors, plainErrors))
}

func readErrorFormat(r *request) error {
	r.reply(number(r.client.errorFormat))
	return nil
}

// reportFailures is +CEER (TS 27.007 6.10): the client's own last failure, then the network's.
func reportFailures(r *request) error {
	// People read these, and an apostrophe reads better than \22.
	report := func(text string) { r.reply(quote(strings.ReplaceAll(text, `"`, "'"))) }
	own, last := r.client.failure, r.status.LastFailure
	if own != nil {
		report(own.Error())
	}
	if last != nil && (own == nil || own.Error() != last.Text) {
		report(last.Text)
	}
	if len(r.lines) == 0 {
		report("no failure")
	}
	return nil
}
