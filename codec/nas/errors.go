package nas

import (
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
)

// The kinds of DecodeError, for errors.Is.
var (
	// ErrTooShort is a PDU without a whole header. The receiver ignores it (7.2.1).
	ErrTooShort = errors.New("too short to hold a header")
	// ErrTooLong is a PDU of more than MaxSize octets.
	ErrTooLong = errors.New("too long for a NAS message")
	// ErrUnknownProtocol is a PDU of neither 5GMM nor 5GSM. The receiver ignores it.
	ErrUnknownProtocol = errors.New("neither 5GMM (7e) nor 5GSM (2e)")
	// ErrNotEPS is the same for DecodeEPS.
	ErrNotEPS = errors.New("neither EMM (7) nor ESM (2)")
	// ErrSecurityHeader is a protected PDU given to Decode, a plain one given to
	// DecodeProtected, or a reserved security header type.
	ErrSecurityHeader = errors.New("unexpected security header type")
	// ErrUnknownMessageType is answered with cause #97 (7.4).
	ErrUnknownMessageType = errors.New("message type non-existent or not implemented")
	// ErrMandatoryIE is a missing or incorrect mandatory IE, or an unknown IE whose
	// comprehension is required. It is answered with cause #96 (7.5).
	ErrMandatoryIE = errors.New("invalid mandatory information")
)

// DecodeError says why a PDU did not decode, and holds its header as far as it was read.
type DecodeError struct {
	Kind     error // one of this package's Err values
	Protocol Protocol
	Type     MessageType
	PSI      ident.PSI
	PTI      PTI
	// EPSType and EBI take the place of Type and PSI in EPS.
	EPSType EPSMessageType
	EBI     ident.EBI
	Detail  string
}

func (e *DecodeError) Error() string {
	subject := "NAS PDU"
	if e.Type != 0 {
		subject = e.Type.String()
	} else if e.EPSType != 0 {
		subject = e.EPSType.String()
	}
	if e.Detail == "" {
		return fmt.Sprintf("%s: %v", subject, e.Kind)
	}
	return fmt.Sprintf("%s: %v: %s", subject, e.Kind, e.Detail)
}

// Unwrap returns e.Kind.
func (e *DecodeError) Unwrap() error { return e.Kind }

// MMCause returns the cause with which clause 7 answers the PDU, or 0 if it is to be ignored.
func (e *DecodeError) MMCause() MMCause {
	switch {
	case errors.Is(e.Kind, ErrUnknownMessageType):
		return MMMessageTypeNonExistent
	case errors.Is(e.Kind, ErrMandatoryIE):
		return MMInvalidMandatoryInformation
	}
	return 0
}

// SMCause is MMCause for a 5GSM message; the two protocols number these causes alike.
func (e *DecodeError) SMCause() SMCause { return SMCause(e.MMCause()) }

func (e DecodeError) because(kind error, format string, args ...any) error {
	e.Kind, e.Detail = kind, fmt.Sprintf(format, args...)
	return &e
}
