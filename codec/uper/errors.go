package uper

import (
	"errors"
	"fmt"
	"strings"
)

// The causes of failure, for [errors.Is].
var (
	// ErrTruncated means that the input ends inside the value.
	ErrTruncated = errors.New("the input ends too early")
	// ErrInvalid means that a value or an encoding is not one that its type allows.
	ErrInvalid = errors.New("invalid value")
	// ErrLimit means that a value is past a limit of nesting, memory or integer size.
	ErrLimit = errors.New("over a limit")
	// ErrType means that a Go type does not describe an ASN.1 type.
	ErrType = errors.New("not an ASN.1 type")
)

var (
	errDepth  = fmt.Errorf("%w: nested more than %d deep", ErrLimit, maxDepth)
	errMemory = fmt.Errorf("%w: the value needs more memory than an input of this length may take", ErrLimit)
)

// Error is a failure at one place in a value.
type Error struct {
	// Path is the Go name of the outer type and then ASN.1 identifiers, as in
	// "SIB1.uac-BarringInfo.uac-BarringForCommon[2].accessCategory".
	Path string
	Err  error
}

// Error gives the place and then the cause.
func (e *Error) Error() string { return e.Path + ": " + e.Err.Error() }

// Unwrap gives the cause.
func (e *Error) Unwrap() error { return e.Err }

// within puts one more step in front of the path of err.
func within(step string, err error) error {
	e, ok := errors.AsType[*Error](err)
	if !ok {
		return &Error{Path: step, Err: err}
	}
	if !strings.HasPrefix(e.Path, "[") {
		step += "."
	}
	e.Path = step + e.Path
	return e
}

func withinElement(i int, err error) error { return within(fmt.Sprintf("[%d]", i), err) }

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}
