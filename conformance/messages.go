package conformance

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/stack/uac"
)

// The establishment and resume causes.
const (
	Emergency    = uac.CauseEmergency
	HighPriority = uac.CauseHighPriority
	MTAccess     = uac.CauseMTAccess
	MOSignalling = uac.CauseMOSignalling
	MOData       = uac.CauseMOData
	MOVoiceCall  = uac.CauseMOVoiceCall
	MPSPriority  = uac.CauseMPS
	MCSPriority  = uac.CauseMCS
	RNAUpdate    = uac.CauseRNAUpdate
	// AnyCause leaves the cause unchecked.
	AnyCause uac.Cause = ""
)

// causeIs compares with the identifier that the codec has decoded.
func causeIs[M any](field string, want uac.Cause, get func(M) string) []Check[M] {
	if want == AnyCause {
		return nil
	}
	return []Check[M]{Field(field, string(want), get)}
}

// SetupRequest is RRCSetupRequest with a cause.
func SetupRequest(cause uac.Cause) Pattern {
	return Uplink(causeIs("establishmentCause", cause, func(m *nrrrc.RRCSetupRequestIEs) string { return m.EstablishmentCause.String() })...)
}

// ResumeRequest is RRCResumeRequest with a cause.
func ResumeRequest(cause uac.Cause) Pattern {
	return pattern("RRCResumeRequest", true, nil, causeIs("resumeCause", cause, func(m resumeRequest) string { return m.cause.String() }))
}

// RegistrationRequest is REGISTRATION REQUEST of a type.
func RegistrationRequest(kind nas.RegistrationKind, checks ...Check[*nas.RegistrationRequest]) Pattern {
	return Uplink(append([]Check[*nas.RegistrationRequest]{
		Field("5GS registration type", kind, func(m *nas.RegistrationRequest) nas.RegistrationKind { return m.RegistrationType.Kind }),
	}, checks...)...)
}

// ServiceRequest is SERVICE REQUEST of a type.
func ServiceRequest(kind nas.ServiceType) Pattern {
	return Uplink(Field("service type", kind, func(m *nas.ServiceRequest) nas.ServiceType { return m.ServiceType }))
}

// DeregistrationRequest is the UE's DEREGISTRATION REQUEST.
func DeregistrationRequest(switchOff bool) Pattern {
	return Uplink(Field("switch off", switchOff, func(m *nas.DeregistrationRequestUEOriginating) bool { return m.DeregistrationType.SwitchOff }))
}

// SessionRequest is the UL NAS TRANSPORT that asks for a PDU session to a DNN.
func SessionRequest(dnn ident.DNN, checks ...Check[*nas.ULNASTransport]) Pattern {
	forDNN := func(m *nas.ULNASTransport) bool {
		return m.RequestType != nil && m.DNN != nil && strings.EqualFold(string(*m.DNN), string(dnn))
	}
	return pattern("UL NAS TRANSPORT for DNN "+string(dnn), true, forDNN, append([]Check[*nas.ULNASTransport]{requestType(nas.RequestInitial)}, checks...))
}

// EmergencySessionRequest is the UL NAS TRANSPORT that asks for an emergency PDU session (TS 24.501 6.4.1.2).
func EmergencySessionRequest() Pattern {
	return pattern("UL NAS TRANSPORT", true, func(m *nas.ULNASTransport) bool { return m.RequestType != nil }, []Check[*nas.ULNASTransport]{
		requestType(nas.RequestInitialEmergency), NoSNSSAI(), Holds("no DNN", func(m *nas.ULNASTransport) bool { return m.DNN == nil }),
	})
}

// NoSNSSAI checks that an UL NAS TRANSPORT names no slice.
func NoSNSSAI() Check[*nas.ULNASTransport] {
	return Holds("no S-NSSAI", func(m *nas.ULNASTransport) bool { return m.SNSSAI == nil })
}

func requestType(want nas.RequestType) Check[*nas.ULNASTransport] {
	return Field("request type", want, func(m *nas.ULNASTransport) nas.RequestType { return *m.RequestType })
}

// SIPRequest is a request from the UE.
func SIPRequest(method sip.Method, checks ...Check[*sip.Message]) Pattern {
	return pattern("SIP "+string(method), true, func(m *sip.Message) bool { return m.Method == method }, checks)
}

// SIPResponse is the UE's response with a status, to a request of the SS.
func SIPResponse(status sip.Status, to sip.Method) Pattern { return sipResponse(true, status, to) }

// SIPAnswer is the SS's response with a status, which amend may change before it goes.
func SIPAnswer(status sip.Status, to sip.Method, amend ...func(*sip.Message)) Pattern {
	return sipResponse(false, status, to).amended(amendment(amend))
}

func sipResponse(uplink bool, status sip.Status, to sip.Method) Pattern {
	name := fmt.Sprintf("SIP %d for %s", status, to)
	return pattern(name, uplink, func(m *sip.Message) bool { return sipName(m) == name }, nil)
}

// RequestURI checks where a request goes. Parameters that follow do not count.
func RequestURI(want string) Check[*sip.Message] {
	return Field("Request-URI", want, func(m *sip.Message) string {
		uri, _, _ := strings.Cut(m.URI, ";")
		return uri
	})
}

// OffersMedia checks that a message's SDP has a line for a kind of media, such as "audio".
func OffersMedia(kind string) Check[*sip.Message] {
	return Holds("an offer of "+kind, func(m *sip.Message) bool { return strings.Contains(string(m.SDP()), "\nm="+kind+" ") })
}

// Carrying adds checks of the 5GSM message inside to the pattern of an UL NAS TRANSPORT.
func Carrying[M nas.SMMessage](transport Pattern, checks ...Check[M]) Pattern {
	transport.checks = slices.Clip(transport.checks)
	for _, c := range checks {
		transport.checks = append(transport.checks, Check[*message]{c.want, func(m *message) string {
			if outer, ok := m.body.(*nas.ULNASTransport); ok {
				decoded, _ := nas.Decode(outer.PayloadContainer)
				if inner, ok := decoded.(M); ok {
					return c.test(inner)
				}
			}
			return "no " + nameOf(*new(M))
		}})
	}
	return transport
}
