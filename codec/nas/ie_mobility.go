package nas

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
)

// AccessType is one access or both (9.11.2.1A, 9.11.3.20).
type AccessType uint8

// The access types.
const (
	Access3GPP AccessType = iota + 1
	AccessNon3GPP
	AccessBoth
)

func (t AccessType) String() string {
	return nameOf(t, 1, "3GPP access", "non-3GPP access", "3GPP access and non-3GPP access")
}

func (AccessType) interpret(v uint8) uint8 { return v & 3 }

// RegistrationKind is a 5GS registration type value (9.11.3.7).
type RegistrationKind uint8

// The kinds of registration.
const (
	InitialRegistration RegistrationKind = iota + 1
	MobilityRegistration
	PeriodicRegistration
	EmergencyRegistration
	OnboardingRegistration
	DisasterRoamingMobilityRegistration
	DisasterRoamingInitialRegistration
)

func (k RegistrationKind) String() string {
	return nameOf(k, 1, "initial registration", "mobility registration updating", "periodic registration updating",
		"emergency registration", "SNPN onboarding registration", "disaster roaming mobility registration updating",
		"disaster roaming initial registration")
}

func (RegistrationKind) interpret(v uint8) uint8 { return max(v, uint8(InitialRegistration)) }

// RegistrationType is the 5GS registration type (9.11.3.7).
type RegistrationType struct {
	Kind     RegistrationKind `bits:"1-3"`
	FollowOn bool             `bits:"4"`
}

// RegistrationResult is the 5GS registration result (9.11.3.6).
type RegistrationResult struct {
	Access              AccessType
	SMSAllowed          bool
	NSSAAToBePerformed  bool
	EmergencyRegistered bool
	NotDisasterRoaming  bool // a disaster roaming request was accepted as an ordinary one
}

func (v *RegistrationResult) decode(r *reader) {
	b := r.uint8()
	*v = RegistrationResult{AccessType(b & 7), b&0x08 != 0, b&0x10 != 0, b&0x20 != 0, b&0x40 != 0}
	if v.Access == 0 || v.Access > AccessBoth {
		v.Access = Access3GPP
	}
}

func (v *RegistrationResult) encode(w *writer) {
	w.put(w.bits("access", uint8(v.Access), 3) | flag(v.SMSAllowed, 0x08) | flag(v.NSSAAToBePerformed, 0x10) |
		flag(v.EmergencyRegistered, 0x20) | flag(v.NotDisasterRoaming, 0x40))
}

// DeregistrationType is the de-registration type (9.11.3.20).
type DeregistrationType struct {
	Access                 AccessType `bits:"1-2"`
	ReregistrationRequired bool       `bits:"3"` // from the network only
	SwitchOff              bool       `bits:"4"` // from the UE only
}

// ServiceType is the purpose of a service request (9.11.3.50).
type ServiceType uint8

// The service types.
const (
	ServiceSignalling ServiceType = iota
	ServiceData
	ServiceMobileTerminated
	ServiceEmergency
	ServiceEmergencyFallback
	ServiceHighPriority
	ServiceElevatedSignalling
)

func (t ServiceType) String() string {
	return nameOf(t, 0, "signalling", "data", "mobile terminated services", "emergency services",
		"emergency services fallback", "high priority access", "elevated signalling")
}

func (ServiceType) interpret(v uint8) uint8 {
	switch v {
	case 7, 8:
		return uint8(ServiceSignalling)
	case 9, 10, 11:
		return uint8(ServiceData)
	}
	return v
}

// ControlPlaneServiceType is the purpose of a control plane service request (9.11.3.18D).
type ControlPlaneServiceType uint8

// The control plane service types.
const (
	ControlPlaneMobileOriginating ControlPlaneServiceType = iota
	ControlPlaneMobileTerminating
	ControlPlaneEmergency
	ControlPlaneEmergencyFallback
)

func (t ControlPlaneServiceType) String() string {
	return nameOf(t, 0, "mobile originating request", "mobile terminating request", "emergency services",
		"emergency services fallback")
}

func (ControlPlaneServiceType) interpret(v uint8) uint8 {
	if v&7 > uint8(ControlPlaneEmergencyFallback) {
		return uint8(ControlPlaneMobileOriginating)
	}
	return v & 7
}

// UpdateType is the 5GS update type (9.11.3.9A).
type UpdateType struct {
	SMSRequested          bool  `bits:"1"`
	RadioCapabilityUpdate bool  `bits:"2"`
	PreferredCIoT5GS      uint8 `bits:"3-4"` // 1 control plane, 2 user plane
	PreferredCIoTEPS      uint8 `bits:"5-6"`
}

// UsageSetting is the UE's usage setting (9.11.3.55).
type UsageSetting uint8

// The usage settings.
const (
	VoiceCentric UsageSetting = iota
	DataCentric
)

func (s UsageSetting) String() string        { return nameOf(s, 0, "voice centric", "data centric") }
func (UsageSetting) interpret(v uint8) uint8 { return v & 1 }

// UEStatus says in which modes the UE is registered (9.11.3.56).
type UEStatus struct {
	S1Registered bool `bits:"1"`
	N1Registered bool `bits:"2"`
}

// DRXParameters is the 5GS DRX value (9.11.3.2A): 0 for none, 1 to 4 for a cycle of 32 to 256 frames.
type DRXParameters uint8

func (DRXParameters) interpret(v uint8) uint8 {
	if v&0xf > 4 {
		return 0
	}
	return v & 0xf
}

// MICOIndication asks for or grants mobile initiated connection only mode (9.11.3.31).
type MICOIndication struct {
	AllPLMNRegistrationArea bool `bits:"1"`
	StrictlyPeriodic        bool `bits:"2"`
}

// ConfigurationUpdateIndication says what a configuration update asks of the UE (9.11.3.18).
type ConfigurationUpdateIndication struct {
	AcknowledgementRequested bool `bits:"1"`
	RegistrationRequested    bool `bits:"2"`
}

// PriorityIndicator updates the validity of access identity 1 (9.11.3.91).
type PriorityIndicator struct {
	MPSI bool `bits:"1"`
}

// PayloadContainerType says what a payload container holds (9.11.3.40).
type PayloadContainerType uint8

// The payload container types.
const (
	PayloadN1SM PayloadContainerType = iota + 1
	PayloadSMS
	PayloadLPP
	PayloadSOR
	PayloadUEPolicy
	PayloadUEParametersUpdate
	PayloadLocationServices
	PayloadCIoTUserData
	PayloadServiceLevelAA
	PayloadEventNotification
	PayloadMultiple PayloadContainerType = 15
)

func (t PayloadContainerType) String() string {
	if t == PayloadMultiple {
		return "multiple payloads"
	}
	return nameOf(t, 1, "N1 SM information", "SMS", "LPP message container", "SOR transparent container",
		"UE policy container", "UE parameters update transparent container", "location services message container",
		"CIoT user data container", "service-level-AA container", "event notification")
}

// RequestType says what a 5GSM message in an UL NAS transport is for (9.11.3.47).
type RequestType uint8

// The request types.
const (
	RequestInitial RequestType = iota + 1
	RequestExistingSession
	RequestInitialEmergency
	RequestExistingEmergencySession
	RequestModification
	RequestMAPDU
)

func (t RequestType) String() string {
	return nameOf(t, 1, "initial request", "existing PDU session", "initial emergency request",
		"existing emergency PDU session", "modification request", "MA PDU request")
}

func (RequestType) interpret(v uint8) uint8 { return max(v&7, uint8(RequestInitial)) }

// PSISet is a set of PDU session identities: the PDU session status (9.11.3.44), the uplink data
// status (9.11.3.57), the allowed PDU session status (9.11.3.13), or the sessions whose user
// plane was not set up in a reactivation result (9.11.3.42).
type PSISet uint16

// PSIs returns the set of its arguments.
func PSIs(list ...ident.PSI) (s PSISet) {
	for _, psi := range list {
		s = s.With(psi)
	}
	return s
}

// Has reports whether psi is in s.
func (s PSISet) Has(psi ident.PSI) bool { return s&PSIs(psi) != 0 }

// With returns s and psi. A psi outside 1 to 15 adds nothing.
func (s PSISet) With(psi ident.PSI) PSISet { return (s | 1<<psi) &^ 1 }

// Without returns s less psi.
func (s PSISet) Without(psi ident.PSI) PSISet { return s &^ (1 << psi) }

// List returns the members of s in rising order.
func (s PSISet) List() []ident.PSI {
	list := []ident.PSI{}
	for psi := range ident.MaxPSI + 1 {
		if s.Has(psi) {
			list = append(list, psi)
		}
	}
	return list
}

func (s PSISet) String() string { return fmt.Sprintf("%d", s.List()) }

func (s *PSISet) decode(r *reader) { *s = PSISet(r.uint8()&^1) | PSISet(r.uint8())<<8 }
func (s *PSISet) encode(w *writer) { w.put(byte(*s)&^1, byte(*s>>8)) }

// ReactivationErrors is the PDU session reactivation result error cause (9.11.3.43).
type ReactivationErrors []ReactivationError

// ReactivationError says why the user plane of one session was not set up.
type ReactivationError struct {
	PSI   ident.PSI
	Cause MMCause
}

func (l *ReactivationErrors) decode(r *reader) {
	*l = readList(r, unlimited, func() ReactivationError {
		return ReactivationError{ident.PSI(r.uint8()), MMCause(r.uint8())}
	})
}

func (l *ReactivationErrors) encode(w *writer) {
	for _, e := range *l {
		w.put(byte(e.PSI), byte(e.Cause))
	}
}
