package modem

import "github.com/ueemu/ueemu/codec/ident"

// CallID is the <ccid> of +CLCC, from 1.
type CallID uint8

// CallState is the <stat> of +CLCC.
type CallState uint8

// The states of a call.
const (
	Active   CallState = 0
	Held     CallState = 1
	Dialling CallState = 2
	Alerting CallState = 3
	Incoming CallState = 4
	Waiting  CallState = 5
)

// ECallType is the <type_of_eCall> of +CECALL.
type ECallType uint8

// The types of eCall.
const (
	TestECall            ECallType = 0
	ReconfigurationECall ECallType = 1
	ManualECall          ECallType = 2
	AutomaticECall       ECallType = 3
)

// Dial is a call to be made.
type Dial struct {
	// To is a number, or a sip:, tel: or urn: URI. It is the user's text, unchecked, and empty for an eCall.
	To    string
	Video bool
	ECall *ECallType
	// HideCaller asks for privacy (CLIR).
	HideCaller bool
}

// Call is a call under way.
type Call struct {
	ID       CallID
	State    CallState
	Outgoing bool
	// Number and URI name the other party. They are the network's text, unchecked. Either may be empty.
	Number, URI string
	Video       bool
	// VideoOffered is true while the other party's offer to add video waits for an answer.
	VideoOffered bool
	Emergency    bool
	ECall        *ECallType
}

// CallEnding is how a call ended, as V.250's result codes tell it.
type CallEnding uint8

// The endings.
const (
	HungUp    CallEnding = iota // by this end
	NoCarrier                   // by the other end, or by a failure
	Busy
	NoAnswer
)

// CallEnd reports a call that has ended.
type CallEnd struct {
	Call    Call
	Ending  CallEnding
	Failure *Failure // nil for an ordinary end
}

// EmergencyNumber is a number that makes an emergency call.
type EmergencyNumber struct {
	Number string
	// Category is the service bits of TS 24.008 10.5.4.33.
	Category uint8
	// SubServices follows "urn:service:sos." for a number of the network's extended list.
	SubServices string
}

// NetworkServices is what the serving network says about calls and messages.
type NetworkServices struct {
	// VoiceOverIMS, Emergency and SMSOverNAS are from the registration accept.
	VoiceOverIMS, Emergency, SMSOverNAS bool
	// LimitedServiceEmergency and ECall are SIB1's ims-EmergencySupport and eCallOverIMS-Support.
	LimitedServiceEmergency, ECall bool
	// EmergencyNumbers are the network's, valid in the country of NumbersFrom.
	EmergencyNumbers []EmergencyNumber
	NumbersFrom      ident.PLMN
}

// IMSStatus is a snapshot of a UE's IMS. Nothing that it points to changes afterwards.
type IMSStatus struct {
	Registered bool
	// Voice, Video and SMS are what the registration offers.
	Voice, Video, SMS bool
	// Identities are the public identities that the network has registered. They are its text, unchecked.
	Identities []string
	Calls      []Call // by rising ID
}
