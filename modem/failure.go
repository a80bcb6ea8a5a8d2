package modem

import "time"

// FailureKind sorts failures by what the user can do about them.
type FailureKind uint8

// The kinds of failure.
const (
	// NotAllowed means that the request does not fit the UE's state, such as its being off.
	NotAllowed FailureKind = iota + 1
	// NoService means that there is no usable cell, or no registration.
	NoService
	// Barred means that access control or a back-off timer stopped the attempt.
	Barred
	// Timeout means that the network did not answer.
	Timeout
	// MMReject and SMReject mean that the network refused, with a 5GMM or 5GSM cause.
	MMReject
	SMReject
	// Authentication means that the UE and the network did not accept each other.
	Authentication
	// NoSuchContext means that the CID is not defined.
	NoSuchContext
	// TooManySessions means that no further PDU session can be active.
	TooManySessions
	// PINRequired, PUKRequired and WrongPassword are about the USIM's lock.
	PINRequired
	PUKRequired
	WrongPassword
	// SIPReject and SMSReject mean that the IMS or the SMS centre refused.
	SIPReject
	SMSReject
	// NoSIM means that the UE has no USIM.
	NoSIM
	// CallReject means that a GSM network cleared a call, with a cause of call control.
	CallReject
)

// Failure is why a request failed.
type Failure struct {
	Kind  FailureKind
	Cause uint8  // for MMReject, SMReject and CallReject, and the RP cause for SMSReject
	Text  string // the cause in words, and the remedy where one is known
	// Wait is what is left of the back-off timer behind a Barred, or zero.
	Wait time.Duration
}

func (f *Failure) Error() string { return f.Text }
