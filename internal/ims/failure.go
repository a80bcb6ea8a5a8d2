package ims

import (
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/modem"
)

func failure(kind modem.FailureKind, format string, args ...any) error {
	return &modem.Failure{Kind: kind, Text: fmt.Sprintf(format, args...)}
}

// asFailure returns nil for nil.
func asFailure(err error) *modem.Failure {
	var f *modem.Failure
	if err != nil && !errors.As(err, &f) {
		return &modem.Failure{Kind: modem.NotAllowed, Text: err.Error()}
	}
	return f
}

func kindOf(err error) modem.FailureKind { return asFailure(err).Kind }

// refusal puts a final response in words. The reason phrase is the network's text, so it is quoted.
func refusal(r *sip.Message) error {
	_, method := r.CSeq()
	if r.Local {
		return failure(modem.Timeout, "%s failed: %s", method, r.Reason)
	}
	return failure(modem.SIPReject, "%s refused with %d %.60q", method, r.Status, r.Reason)
}

// notify empties a list of callbacks, and calls them.
func notify(waiters *[]func(error), err error) {
	list := *waiters
	*waiters = nil
	for _, f := range list {
		f(err)
	}
}
