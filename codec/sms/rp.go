package sms

import (
	"errors"
	"fmt"
)

const (
	rpUserDataIEI = 0x41
	maxRPUserData = 232
)

// RPType is the type of a relay layer message, without its direction (TS 24.011 8.2.2).
type RPType uint8

// The RP messages.
const (
	RPData RPType = iota
	RPAck
	RPError
	RPSMMA // the MS has memory again
)

// String is the message's name.
func (t RPType) String() string { return [...]string{"RP-DATA", "RP-ACK", "RP-ERROR", "RP-SMMA"}[t&3] }

// RPCause is the cause of an RP-ERROR (TS 24.011 8.2.5.4). +CMS ERROR gives it as it is.
type RPCause uint8

// Some RP causes.
const (
	RPUnassignedNumber      RPCause = 1
	RPTransferRejected      RPCause = 21
	RPMemoryExceeded        RPCause = 22
	RPDestinationOutOfOrder RPCause = 27
	RPUnidentifiedSender    RPCause = 28
	RPTemporaryFailure      RPCause = 41
	RPCongestion            RPCause = 42
	RPInvalidReference      RPCause = 81
	RPSemanticallyIncorrect RPCause = 95
	RPInvalidMandatory      RPCause = 96
	RPUnknownMessageType    RPCause = 97
	RPWrongState            RPCause = 98
	RPProtocolError         RPCause = 111
)

var rpCauses = map[RPCause]string{
	1: "unassigned number", 8: "operator determined barring", 10: "call barred", 21: "short message transfer rejected",
	22: "memory capacity exceeded", 27: "destination out of order", 28: "unidentified subscriber", 29: "facility rejected",
	30: "unknown subscriber", 38: "network out of order", 41: "temporary failure", 42: "congestion",
	47: "resources unavailable", 50: "requested facility not subscribed", 69: "requested facility not implemented",
	81: "invalid short message transfer reference value", 95: "semantically incorrect message",
	96: "invalid mandatory information", 97: "message type non-existent or not implemented",
	98: "message not compatible with short message protocol state", 99: "information element non-existent or not implemented",
	111: "protocol error", 127: "interworking",
}

// String gives the cause in words, with its number.
func (c RPCause) String() string { return causeText(rpCauses[c], uint8(c)) }

func causeText(words string, number uint8) string {
	if words == "" {
		words = "unknown cause"
	}
	return fmt.Sprintf("%s (#%d)", words, number)
}

// RP is a message of the relay layer (TS 24.011 7.3). Over IMS it is the body of a MESSAGE.
type RP struct {
	Type      RPType
	Direction Direction
	Reference uint8
	// SMSC is the destination of an RP-DATA from the MS, and the originator of one to it.
	SMSC  Address
	Cause RPCause // of an RP-ERROR
	// TPDU is a must in RP-DATA. In RP-ACK and RP-ERROR it is an optional report.
	TPDU []byte
}

// Encode returns the message's octets.
func (m RP) Encode() ([]byte, error) {
	var w writer
	if m.Type > RPSMMA || m.Direction > ToMS || m.Type == RPSMMA && m.Direction == ToMS {
		return nil, errors.New("there is no RP message of this type and direction")
	}
	w.put(byte(m.Type)<<1|byte(m.Direction), m.Reference)
	if m.Type == RPError {
		w.put(1, byte(m.Cause&0x7f))
	}
	switch {
	case m.Type == RPData:
		var from, to Address
		if to = m.SMSC; m.Direction == ToMS {
			from, to = to, from
		}
		w.rpAddress(from, "RP-Originator Address")
		w.rpAddress(to, "RP-Destination Address")
		w.lv(m.TPDU, maxRPUserData, "RP-User Data")
	case m.Type != RPSMMA && len(m.TPDU) > 0:
		w.put(rpUserDataIEI)
		w.lv(m.TPDU, maxRPUserData, "RP-User Data")
	}
	return w.result()
}

// DecodeRP reads a message. With an error it still returns the type, direction and reference, if
// data has two octets, for the RP-ERROR that TS 24.011 9.3 asks for.
func DecodeRP(data []byte) (RP, error) {
	r := reader{rest: data}
	mti := r.octet("RP-Message Type") & 7
	head := RP{Type: RPType(mti >> 1), Direction: Direction(mti & 1), Reference: r.octet("RP-Message Reference")}
	m := head
	if m.Type == RPError {
		if cause := r.lv("RP-Cause"); len(cause) > 0 {
			m.Cause = RPCause(cause[0] & 0x7f)
		} else {
			r.failf("RP-Cause is empty")
		}
	}
	switch {
	case mti == 7:
		r.failf("RP message type 7 is reserved")
	case m.Type == RPData:
		from, to := r.rpAddress("RP-Originator Address"), r.rpAddress("RP-Destination Address")
		if m.SMSC = to; m.Direction == ToMS {
			m.SMSC = from
		}
		m.TPDU = r.lv("RP-User Data")
	case m.Type != RPSMMA && len(r.rest) > 0 && r.octet("IEI") == rpUserDataIEI:
		optional := reader{rest: r.rest} // a broken optional element counts as absent
		if tpdu := optional.lv("RP-User Data"); optional.err == nil {
			m.TPDU = tpdu
		}
	}
	if len(m.TPDU) > maxRPUserData {
		r.failf("RP-User Data has %d octets, and the limit is %d", len(m.TPDU), maxRPUserData)
	}
	if r.err != nil {
		return head, fmt.Errorf("bad RP message: %w", r.err)
	}
	return m, nil
}

// Decode reads the TPDU that the message carries.
func (m RP) Decode() (TPDU, error) { return decodeTPDU(m.TPDU, m.Direction, m.Type == RPError) }
