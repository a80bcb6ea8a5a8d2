package at

import (
	"errors"
	"fmt"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/modem"
)

// cmsCode is an <err> of TS 27.005 3.2.5.
type cmsCode struct {
	number int
	text   string
}

var (
	cmsNotAllowed   = cmsCode{302, "operation not allowed"}
	cmsNotSupported = cmsCode{303, "operation not supported"}
	cmsInvalidPDU   = cmsCode{304, "invalid PDU mode parameter"}
	cmsInvalidText  = cmsCode{305, "invalid text mode parameter"}
	cmsInvalidIndex = cmsCode{321, "invalid memory index"}
	cmsMemoryFull   = cmsCode{322, "memory full"}
	cmsNoCentre     = cmsCode{330, "SMSC address unknown"}
	cmsNoAck        = cmsCode{340, "no +CNMA acknowledgement expected"}
	cmsUnknown      = cmsCode{500, "unknown error"}

	cmsKinds = map[modem.FailureKind]cmsCode{
		modem.NotAllowed:  cmsNotAllowed,
		modem.Barred:      cmsNotAllowed,
		modem.NoSIM:       {310, "SIM not inserted"},
		modem.PINRequired: {311, "SIM PIN required"},
		modem.PUKRequired: {316, "SIM PUK required"},
		modem.NoService:   {331, "no network service"},
		modem.Timeout:     {332, "network timeout"},
	}
)

// cmsError is the failure of a message command.
type cmsError struct {
	code cmsCode
	why  string
}

func (e *cmsError) Error() string { return e.why }

func (c cmsCode) because(format string, args ...any) error {
	return &cmsError{c, fmt.Sprintf(format, args...)}
}

// sendingError gives a failure of the SMS layer its code. An RP cause is its own.
func sendingError(err error) error {
	code := cmsUnknown
	if f, ok := errors.AsType[*modem.Failure](err); ok {
		if known, ok := cmsKinds[f.Kind]; ok {
			code = known
		} else if f.Kind == modem.SMSReject && f.Cause != 0 {
			code = cmsCode{int(f.Cause), codec.RPCause(f.Cause).String()}
		}
	}
	return code.because("%v", err)
}
