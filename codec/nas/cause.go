package nas

import "fmt"

// MMCause is a 5GMM cause (9.11.3.2). Decode keeps a value that Release 17 does not define.
type MMCause uint8

// The 5GMM causes of table 9.11.3.2.1.
const (
	MMIllegalUE                           MMCause = 3
	MMPEINotAccepted                      MMCause = 5
	MMIllegalME                           MMCause = 6
	MMServicesNotAllowed                  MMCause = 7
	MMUEIdentityCannotBeDerived           MMCause = 9
	MMImplicitlyDeregistered              MMCause = 10
	MMPLMNNotAllowed                      MMCause = 11
	MMTrackingAreaNotAllowed              MMCause = 12
	MMRoamingNotAllowedInTrackingArea     MMCause = 13
	MMNoSuitableCellsInTrackingArea       MMCause = 15
	MMMACFailure                          MMCause = 20
	MMSynchFailure                        MMCause = 21
	MMCongestion                          MMCause = 22
	MMUESecurityCapabilitiesMismatch      MMCause = 23
	MMSecurityModeRejected                MMCause = 24
	MMNon5GAuthenticationUnacceptable     MMCause = 26
	MMN1ModeNotAllowed                    MMCause = 27
	MMRestrictedServiceArea               MMCause = 28
	MMRedirectionToEPCRequired            MMCause = 31
	MMLADNNotAvailable                    MMCause = 43
	MMNoNetworkSlicesAvailable            MMCause = 62
	MMMaxPDUSessionsReached               MMCause = 65
	MMInsufficientResourcesForSliceAndDNN MMCause = 67
	MMInsufficientResourcesForSlice       MMCause = 69
	MMNgKSIAlreadyInUse                   MMCause = 71
	MMNon3GPPAccessTo5GCNNotAllowed       MMCause = 72
	MMServingNetworkNotAuthorized         MMCause = 73
	MMTemporarilyNotAuthorizedForSNPN     MMCause = 74
	MMPermanentlyNotAuthorizedForSNPN     MMCause = 75
	MMNotAuthorizedForCAG                 MMCause = 76
	MMWirelineAccessAreaNotAllowed        MMCause = 77
	MMPLMNNotAllowedAtUELocation          MMCause = 78
	MMUASServicesNotAllowed               MMCause = 79
	MMPayloadNotForwarded                 MMCause = 90
	MMDisasterRoamingNotAllowed           MMCause = 80
	MMDNNNotSupportedInSlice              MMCause = 91
	MMInsufficientUserPlaneResources      MMCause = 92
	MMOnboardingServicesTerminated        MMCause = 93
	MMSemanticallyIncorrectMessage        MMCause = 95
	MMInvalidMandatoryInformation         MMCause = 96
	MMMessageTypeNonExistent              MMCause = 97
	MMMessageTypeNotCompatible            MMCause = 98
	MMIENonExistent                       MMCause = 99
	MMConditionalIEError                  MMCause = 100
	MMMessageNotCompatible                MMCause = 101
	MMProtocolError                       MMCause = 111
)

var mmCauseNames = map[MMCause]string{
	MMIllegalUE:                           "Illegal UE",
	MMPEINotAccepted:                      "PEI not accepted",
	MMIllegalME:                           "Illegal ME",
	MMServicesNotAllowed:                  "5GS services not allowed",
	MMUEIdentityCannotBeDerived:           "UE identity cannot be derived by the network",
	MMImplicitlyDeregistered:              "Implicitly de-registered",
	MMPLMNNotAllowed:                      "PLMN not allowed",
	MMTrackingAreaNotAllowed:              "Tracking area not allowed",
	MMRoamingNotAllowedInTrackingArea:     "Roaming not allowed in this tracking area",
	MMNoSuitableCellsInTrackingArea:       "No suitable cells in tracking area",
	MMMACFailure:                          "MAC failure",
	MMSynchFailure:                        "Synch failure",
	MMCongestion:                          "Congestion",
	MMUESecurityCapabilitiesMismatch:      "UE security capabilities mismatch",
	MMSecurityModeRejected:                "Security mode rejected, unspecified",
	MMNon5GAuthenticationUnacceptable:     "Non-5G authentication unacceptable",
	MMN1ModeNotAllowed:                    "N1 mode not allowed",
	MMRestrictedServiceArea:               "Restricted service area",
	MMRedirectionToEPCRequired:            "Redirection to EPC required",
	MMLADNNotAvailable:                    "LADN not available",
	MMNoNetworkSlicesAvailable:            "No network slices available",
	MMMaxPDUSessionsReached:               "Maximum number of PDU sessions reached",
	MMInsufficientResourcesForSliceAndDNN: "Insufficient resources for specific slice and DNN",
	MMInsufficientResourcesForSlice:       "Insufficient resources for specific slice",
	MMNgKSIAlreadyInUse:                   "ngKSI already in use",
	MMNon3GPPAccessTo5GCNNotAllowed:       "Non-3GPP access to 5GCN not allowed",
	MMServingNetworkNotAuthorized:         "Serving network not authorized",
	MMTemporarilyNotAuthorizedForSNPN:     "Temporarily not authorized for this SNPN",
	MMPermanentlyNotAuthorizedForSNPN:     "Permanently not authorized for this SNPN",
	MMNotAuthorizedForCAG:                 "Not authorized for this CAG or authorized for CAG cells only",
	MMWirelineAccessAreaNotAllowed:        "Wireline access area not allowed",
	MMPLMNNotAllowedAtUELocation:          "PLMN not allowed to operate at the present UE location",
	MMUASServicesNotAllowed:               "UAS services not allowed",
	MMPayloadNotForwarded:                 "Payload was not forwarded",
	MMDisasterRoamingNotAllowed:           "Disaster roaming for the determined PLMN with disaster condition not allowed",
	MMDNNNotSupportedInSlice:              "DNN not supported or not subscribed in the slice",
	MMInsufficientUserPlaneResources:      "Insufficient user-plane resources for the PDU session",
	MMOnboardingServicesTerminated:        "Onboarding services terminated",
	MMSemanticallyIncorrectMessage:        "Semantically incorrect message",
	MMInvalidMandatoryInformation:         "Invalid mandatory information",
	MMMessageTypeNonExistent:              "Message type non-existent or not implemented",
	MMMessageTypeNotCompatible:            "Message type not compatible with the protocol state",
	MMIENonExistent:                       "Information element non-existent or not implemented",
	MMConditionalIEError:                  "Conditional IE error",
	MMMessageNotCompatible:                "Message not compatible with the protocol state",
	MMProtocolError:                       "Protocol error, unspecified",
}

// String returns the spec's words for c, without its number.
func (c MMCause) String() string {
	if name, ok := mmCauseNames[c]; ok {
		return name
	}
	return fmt.Sprintf("unknown 5GMM cause %d", uint8(c))
}

// Effective returns the cause that a UE acts on: c, or MMProtocolError if c is not defined.
func (c MMCause) Effective() MMCause {
	if _, ok := mmCauseNames[c]; ok {
		return c
	}
	return MMProtocolError
}

func (c MMCause) view() object { return object{{"value", uint8(c)}, {"text", c.String()}} }

// SMCause is a 5GSM cause (9.11.4.2). Decode keeps a value that Release 17 does not define.
type SMCause uint8

// The 5GSM causes of table 9.11.4.2.1.
const (
	SMOperatorDeterminedBarring               SMCause = 8
	SMInsufficientResources                   SMCause = 26
	SMMissingOrUnknownDNN                     SMCause = 27
	SMUnknownPDUSessionType                   SMCause = 28
	SMUserAuthenticationOrAuthorizationFailed SMCause = 29
	SMRequestRejected                         SMCause = 31
	SMServiceOptionNotSupported               SMCause = 32
	SMRequestedServiceOptionNotSubscribed     SMCause = 33
	SMPTIAlreadyInUse                         SMCause = 35
	SMRegularDeactivation                     SMCause = 36
	SMQoSNotAccepted                          SMCause = 37
	SMNetworkFailure                          SMCause = 38
	SMReactivationRequested                   SMCause = 39
	SMSemanticErrorInTFTOperation             SMCause = 41
	SMSyntacticalErrorInTFTOperation          SMCause = 42
	SMInvalidPDUSessionIdentity               SMCause = 43
	SMSemanticErrorInPacketFilter             SMCause = 44
	SMSyntacticalErrorInPacketFilter          SMCause = 45
	SMOutOfLADNServiceArea                    SMCause = 46
	SMPTIMismatch                             SMCause = 47
	SMIPv4OnlyAllowed                         SMCause = 50
	SMIPv6OnlyAllowed                         SMCause = 51
	SMPDUSessionDoesNotExist                  SMCause = 54
	SMIPv4v6OnlyAllowed                       SMCause = 57
	SMUnstructuredOnlyAllowed                 SMCause = 58
	SMUnsupported5QIValue                     SMCause = 59
	SMEthernetOnlyAllowed                     SMCause = 61
	SMInsufficientResourcesForSliceAndDNN     SMCause = 67
	SMNotSupportedSSCMode                     SMCause = 68
	SMInsufficientResourcesForSlice           SMCause = 69
	SMMissingOrUnknownDNNInSlice              SMCause = 70
	SMInvalidPTIValue                         SMCause = 81
	SMIntegrityMaxDataRateTooLow              SMCause = 82
	SMSemanticErrorInQoSOperation             SMCause = 83
	SMSyntacticalErrorInQoSOperation          SMCause = 84
	SMInvalidMappedEPSBearerIdentity          SMCause = 85
	SMUASServicesNotAllowed                   SMCause = 86
	SMSemanticallyIncorrectMessage            SMCause = 95
	SMInvalidMandatoryInformation             SMCause = 96
	SMMessageTypeNonExistent                  SMCause = 97
	SMMessageTypeNotCompatible                SMCause = 98
	SMIENonExistent                           SMCause = 99
	SMConditionalIEError                      SMCause = 100
	SMMessageNotCompatible                    SMCause = 101
	SMProtocolError                           SMCause = 111
)

var smCauseNames = map[SMCause]string{
	SMOperatorDeterminedBarring:               "Operator determined barring",
	SMInsufficientResources:                   "Insufficient resources",
	SMMissingOrUnknownDNN:                     "Missing or unknown DNN",
	SMUnknownPDUSessionType:                   "Unknown PDU session type",
	SMUserAuthenticationOrAuthorizationFailed: "User authentication or authorization failed",
	SMRequestRejected:                         "Request rejected, unspecified",
	SMServiceOptionNotSupported:               "Service option not supported",
	SMRequestedServiceOptionNotSubscribed:     "Requested service option not subscribed",
	SMPTIAlreadyInUse:                         "PTI already in use",
	SMRegularDeactivation:                     "Regular deactivation",
	SMQoSNotAccepted:                          "5GS QoS not accepted",
	SMNetworkFailure:                          "Network failure",
	SMReactivationRequested:                   "Reactivation requested",
	SMSemanticErrorInTFTOperation:             "Semantic error in the TFT operation",
	SMSyntacticalErrorInTFTOperation:          "Syntactical error in the TFT operation",
	SMInvalidPDUSessionIdentity:               "Invalid PDU session identity",
	SMSemanticErrorInPacketFilter:             "Semantic errors in packet filter(s)",
	SMSyntacticalErrorInPacketFilter:          "Syntactical error in packet filter(s)",
	SMOutOfLADNServiceArea:                    "Out of LADN service area",
	SMPTIMismatch:                             "PTI mismatch",
	SMIPv4OnlyAllowed:                         "PDU session type IPv4 only allowed",
	SMIPv6OnlyAllowed:                         "PDU session type IPv6 only allowed",
	SMPDUSessionDoesNotExist:                  "PDU session does not exist",
	SMIPv4v6OnlyAllowed:                       "PDU session type IPv4v6 only allowed",
	SMUnstructuredOnlyAllowed:                 "PDU session type Unstructured only allowed",
	SMUnsupported5QIValue:                     "Unsupported 5QI value",
	SMEthernetOnlyAllowed:                     "PDU session type Ethernet only allowed",
	SMInsufficientResourcesForSliceAndDNN:     "Insufficient resources for specific slice and DNN",
	SMNotSupportedSSCMode:                     "Not supported SSC mode",
	SMInsufficientResourcesForSlice:           "Insufficient resources for specific slice",
	SMMissingOrUnknownDNNInSlice:              "Missing or unknown DNN in a slice",
	SMInvalidPTIValue:                         "Invalid PTI value",
	SMIntegrityMaxDataRateTooLow:              "Maximum data rate per UE for user-plane integrity protection is too low",
	SMSemanticErrorInQoSOperation:             "Semantic error in the QoS operation",
	SMSyntacticalErrorInQoSOperation:          "Syntactical error in the QoS operation",
	SMInvalidMappedEPSBearerIdentity:          "Invalid mapped EPS bearer identity",
	SMUASServicesNotAllowed:                   "UAS services not allowed",
	SMSemanticallyIncorrectMessage:            "Semantically incorrect message",
	SMInvalidMandatoryInformation:             "Invalid mandatory information",
	SMMessageTypeNonExistent:                  "Message type non-existent or not implemented",
	SMMessageTypeNotCompatible:                "Message type not compatible with the protocol state",
	SMIENonExistent:                           "Information element non-existent or not implemented",
	SMConditionalIEError:                      "Conditional IE error",
	SMMessageNotCompatible:                    "Message not compatible with the protocol state",
	SMProtocolError:                           "Protocol error, unspecified",
}

// String returns the spec's words for c, without its number.
func (c SMCause) String() string {
	if name, ok := smCauseNames[c]; ok {
		return name
	}
	return fmt.Sprintf("unknown 5GSM cause %d", uint8(c))
}

// Effective returns the cause that a UE acts on: c, or SMRequestRejected if c is not defined.
func (c SMCause) Effective() SMCause {
	if _, ok := smCauseNames[c]; ok {
		return c
	}
	return SMRequestRejected
}

func (c SMCause) view() object { return object{{"value", uint8(c)}, {"text", c.String()}} }
