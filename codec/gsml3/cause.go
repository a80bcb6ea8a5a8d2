package gsml3

import (
	"cmp"
	"fmt"
)

// MMCause is a reject cause (10.5.3.6).
type MMCause uint8

// The causes that are acted on or sent.
const (
	IMSIUnknownInHLR   MMCause = 2
	IllegalMS          MMCause = 3
	IMSIUnknownInVLR   MMCause = 4
	IMEINotAccepted    MMCause = 5
	IllegalME          MMCause = 6
	PLMNNotAllowed     MMCause = 11
	AreaNotAllowed     MMCause = 12
	RoamingNotAllowed  MMCause = 13
	NoSuitableCells    MMCause = 15
	MACFailure         MMCause = 20
	SynchFailure       MMCause = 21
	Congestion         MMCause = 22
	GSMUnacceptable    MMCause = 23
	NotAuthorizedInCSG MMCause = 25
	OptionUnsupported  MMCause = 32
	MMInvalidMandatory MMCause = 96
	MMUnknownType      MMCause = 97
	MMWrongState       MMCause = 98
)

var mmCauses = map[MMCause]string{
	2: "IMSI unknown in HLR", 3: "illegal MS", 4: "IMSI unknown in VLR", 5: "IMEI not accepted", 6: "illegal ME",
	11: "PLMN not allowed", 12: "location area not allowed", 13: "roaming not allowed in this location area",
	15: "no suitable cells in location area", 17: "network failure", 20: "MAC failure", 21: "synch failure",
	22: "congestion", 23: "GSM authentication unacceptable", 25: "not authorized for this CSG",
	32: "service option not supported", 33: "requested service option not subscribed",
	34: "service option temporarily out of order", 38: "call cannot be identified",
}

func (c MMCause) String() string { return causeText(uint8(c), mmCauses[c]) }

// CCCause is a cause value of call control (table 10.5.123).
type CCCause uint8

// The causes that are acted on or sent.
const (
	UnassignedNumber   CCCause = 1
	NormalClearing     CCCause = 16
	UserBusy           CCCause = 17
	NoUserResponding   CCCause = 18
	NoAnswer           CCCause = 19
	StatusResponse     CCCause = 30
	NormalUnspecified  CCCause = 31
	NoChannel          CCCause = 34
	TemporaryFailure   CCCause = 41
	InvalidTransaction CCCause = 81
	Incompatible       CCCause = 88
	CCInvalidMandatory CCCause = 96
	CCUnknownType      CCCause = 97
	CCWrongState       CCCause = 98
	StateMismatch      CCCause = 101
	TimerExpiry        CCCause = 102
)

var ccCauses = map[CCCause]string{
	1: "unassigned number", 3: "no route to destination", 8: "operator determined barring", 16: "normal call clearing",
	17: "user busy", 18: "no user responding", 19: "user alerting, no answer", 21: "call rejected", 22: "number changed",
	27: "destination out of order", 28: "invalid number format", 29: "facility rejected", 30: "response to STATUS ENQUIRY",
	31: "normal, unspecified", 34: "no channel available", 38: "network out of order", 41: "temporary failure",
	42: "switching equipment congestion", 47: "resources unavailable", 57: "bearer capability not authorized",
	58: "bearer capability not presently available", 63: "service or option not available", 65: "bearer service not implemented",
	81: "invalid transaction identifier", 88: "incompatible destination", 102: "recovery on timer expiry", 127: "interworking",
}

func (c CCCause) String() string { return causeText(uint8(c), ccCauses[c]) }

// protocolErrors have the same numbers in each protocol.
var protocolErrors = map[uint8]string{
	95: "semantically incorrect message", 96: "invalid mandatory information", 97: "message type not implemented",
	98: "message type not compatible with the protocol state", 99: "information element not implemented",
	100: "conditional IE error", 101: "message not compatible with the protocol state", 111: "protocol error",
}

func causeText(n uint8, text string) string {
	return fmt.Sprintf("#%d (%s)", n, cmp.Or(text, protocolErrors[n], "unknown cause"))
}
