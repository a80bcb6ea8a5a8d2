package nas

import "fmt"

// EMMCause is an EMM cause (TS 24.301 9.9.3.9).
type EMMCause uint8

// The causes that have a procedure here.
const (
	EMMIllegalUE                        EMMCause = 3
	EMMIllegalME                        EMMCause = 6
	EMMServicesNotAllowed               EMMCause = 7
	EMMAllServicesNotAllowed            EMMCause = 8
	EMMUEIdentityCannotBeDerived        EMMCause = 9
	EMMImplicitlyDetached               EMMCause = 10
	EMMPLMNNotAllowed                   EMMCause = 11
	EMMTrackingAreaNotAllowed           EMMCause = 12
	EMMRoamingNotAllowedInTrackingArea  EMMCause = 13
	EMMServicesNotAllowedInPLMN         EMMCause = 14
	EMMNoSuitableCellsInTrackingArea    EMMCause = 15
	EMMESMFailure                       EMMCause = 19
	EMMMACFailure                       EMMCause = 20
	EMMSynchFailure                     EMMCause = 21
	EMMCongestion                       EMMCause = 22
	EMMUESecurityCapabilitiesMismatch   EMMCause = 23
	EMMSecurityModeRejected             EMMCause = 24
	EMMNotAuthorizedForCSG              EMMCause = 25
	EMMNonEPSAuthenticationUnacceptable EMMCause = 26
	EMMServiceOptionNotAuthorizedInPLMN EMMCause = 35
	EMMNoBearerContextActivated         EMMCause = 40
	EMMSevereNetworkFailure             EMMCause = 42
	EMMPLMNNotAllowedAtUELocation       EMMCause = 78
	EMMInvalidMandatoryInformation      EMMCause = 96
	EMMMessageTypeNonExistent           EMMCause = 97
	EMMMessageTypeNotCompatible         EMMCause = 98
)

var emmCauseNames = map[EMMCause]string{
	2:   "IMSI unknown in HSS",
	3:   "Illegal UE",
	5:   "IMEI not accepted",
	6:   "Illegal ME",
	7:   "EPS services not allowed",
	8:   "EPS services and non-EPS services not allowed",
	9:   "UE identity cannot be derived by the network",
	10:  "Implicitly detached",
	11:  "PLMN not allowed",
	12:  "Tracking Area not allowed",
	13:  "Roaming not allowed in this tracking area",
	14:  "EPS services not allowed in this PLMN",
	15:  "No Suitable Cells In tracking area",
	16:  "MSC temporarily not reachable",
	17:  "Network failure",
	18:  "CS domain not available",
	19:  "ESM failure",
	20:  "MAC failure",
	21:  "Synch failure",
	22:  "Congestion",
	23:  "UE security capabilities mismatch",
	24:  "Security mode rejected, unspecified",
	25:  "Not authorized for this CSG",
	26:  "Non-EPS authentication unacceptable",
	31:  "Redirection to 5GCN required",
	35:  "Requested service option not authorized in this PLMN",
	36:  "IAB-node operation not authorized",
	39:  "CS service temporarily not available",
	40:  "No EPS bearer context activated",
	42:  "Severe network failure",
	78:  "PLMN not allowed to operate at the present UE location",
	95:  "Semantically incorrect message",
	96:  "Invalid mandatory information",
	97:  "Message type non-existent or not implemented",
	98:  "Message type not compatible with the protocol state",
	99:  "Information element non-existent or not implemented",
	100: "Conditional IE error",
	101: "Message not compatible with the protocol state",
	111: "Protocol error, unspecified",
}

// String returns the spec's words for c, without its number.
func (c EMMCause) String() string {
	if name, ok := emmCauseNames[c]; ok {
		return name
	}
	return fmt.Sprintf("unknown EMM cause %d", uint8(c))
}

func (c EMMCause) view() object { return object{{"value", uint8(c)}, {"text", c.String()}} }

// ESMCause is an ESM cause (TS 24.301 9.9.4.4).
type ESMCause uint8

// The causes that have a procedure here.
const (
	ESMInsufficientResources          ESMCause = 26
	ESMMissingOrUnknownAPN            ESMCause = 27
	ESMRequestRejected                ESMCause = 31
	ESMRegularDeactivation            ESMCause = 36
	ESMReactivationRequested          ESMCause = 39
	ESMSemanticErrorInTFTOperation    ESMCause = 41
	ESMSyntacticalErrorInTFTOperation ESMCause = 42
	ESMInvalidEBI                     ESMCause = 43
	ESMSyntacticalErrorInPacketFilter ESMCause = 45
	ESMPTIMismatch                    ESMCause = 47
	ESMLastPDNDisconnectionNotAllowed ESMCause = 49
	ESMMaxBearersReached              ESMCause = 65
	ESMInvalidPTIValue                ESMCause = 81
	ESMInvalidMandatoryInformation    ESMCause = 96
	ESMMessageTypeNonExistent         ESMCause = 97
	ESMMessageTypeNotCompatible       ESMCause = 98
)

var esmCauseNames = map[ESMCause]string{
	8:   "Operator Determined Barring",
	26:  "Insufficient resources",
	27:  "Missing or unknown APN",
	28:  "Unknown PDN type",
	29:  "User authentication or authorization failed",
	30:  "Request rejected by Serving GW or PDN GW",
	31:  "Request rejected, unspecified",
	32:  "Service option not supported",
	33:  "Requested service option not subscribed",
	34:  "Service option temporarily out of order",
	35:  "PTI already in use",
	36:  "Regular deactivation",
	37:  "EPS QoS not accepted",
	38:  "Network failure",
	39:  "Reactivation requested",
	41:  "Semantic error in the TFT operation",
	42:  "Syntactical error in the TFT operation",
	43:  "Invalid EPS bearer identity",
	44:  "Semantic errors in packet filter(s)",
	45:  "Syntactical errors in packet filter(s)",
	47:  "PTI mismatch",
	49:  "Last PDN disconnection not allowed",
	50:  "PDN type IPv4 only allowed",
	51:  "PDN type IPv6 only allowed",
	52:  "Single address bearers only allowed",
	53:  "ESM information not received",
	54:  "PDN connection does not exist",
	55:  "Multiple PDN connections for a given APN not allowed",
	56:  "Collision with network initiated request",
	57:  "PDN type IPv4v6 only allowed",
	58:  "PDN type non IP only allowed",
	59:  "Unsupported QCI value",
	60:  "Bearer handling not supported",
	61:  "PDN type Ethernet only allowed",
	65:  "Maximum number of EPS bearers reached",
	66:  "Requested APN not supported in current RAT and PLMN combination",
	81:  "Invalid PTI value",
	95:  "Semantically incorrect message",
	96:  "Invalid mandatory information",
	97:  "Message type non-existent or not implemented",
	98:  "Message type not compatible with the protocol state",
	99:  "Information element non-existent or not implemented",
	100: "Conditional IE error",
	101: "Message not compatible with the protocol state",
	111: "Protocol error, unspecified",
	112: "APN restriction value incompatible with active EPS bearer context",
	113: "Multiple accesses to a PDN connection not allowed",
}

// String returns the spec's words for c, without its number.
func (c ESMCause) String() string {
	if name, ok := esmCauseNames[c]; ok {
		return name
	}
	return fmt.Sprintf("unknown ESM cause %d", uint8(c))
}

func (c ESMCause) view() object { return object{{"value", uint8(c)}, {"text", c.String()}} }
