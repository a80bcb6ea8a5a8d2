package config

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Error is a fault in a config file, a flag or a Config. It never holds a key or a PIN.
type Error struct {
	File   string // empty for a flag, or a Config that was filled in by hand
	Line   int    // counted from 1; zero if the fault has no one line
	Key    string // a path such as sessions[0].dnn, or a flag such as --opc; empty for the whole file
	Cause  string // reads on from Key
	Remedy string // empty where Cause says what is wanted
	Err    error  // what lies beneath, if anything
}

// Error gives the place, the cause and the remedy, as in
//
//	ue.yaml:7: usim.opc has 30 hex digits, want 32
func (e *Error) Error() string {
	place := e.File
	if place != "" && e.Line > 0 {
		place += ":" + strconv.Itoa(e.Line)
	}
	return joined(": ", place, joined(" ", e.Key, e.Cause), e.Remedy)
}

// Unwrap returns Err.
func (e *Error) Unwrap() error { return e.Err }

// joined joins the parts that are not empty.
func joined(separator string, parts ...string) (s string) {
	for _, part := range parts {
		if s != "" && part != "" {
			s += separator
		}
		s += part
	}
	return s
}

// faultf makes an Error from a message of the form "cause" or "cause: remedy".
func faultf(key, format string, args ...any) *Error {
	cause, remedy, _ := strings.Cut(fmt.Sprintf(format, args...), ": ")
	return &Error{Key: key, Cause: cause, Remedy: remedy}
}

func (e *Error) onLine(line int) *Error {
	e.Line = line
	return e
}

// under puts an error beneath a key: an *Error has its path lengthened, and any other becomes one.
func under(key string, err error) error {
	if err == nil {
		return nil
	}
	e := asError(err)
	if strings.HasPrefix(e.Key, "[") {
		e.Key = key + e.Key
	} else {
		e.Key = joined(".", key, e.Key)
	}
	return e
}

func asError(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return faultf("", "%v", err)
}

func indexed(key string, i int) string { return key + "[" + strconv.Itoa(i) + "]" }

// parentKey drops the last step of a path.
func parentKey(key string) string { return key[:max(0, strings.LastIndexAny(key, ".["))] }
