package sms

import "fmt"

const (
	// protocolSMS is the protocol discriminator (TS 24.007 11.2.3.1.1).
	protocolSMS   = 9
	maxCPUserData = 248
	maxTI         = 6
)

// CPType is the type of a control layer message (TS 24.011 8.1.3).
type CPType uint8

// The CP messages.
const (
	CPData  CPType = 0x01
	CPAck   CPType = 0x04
	CPError CPType = 0x10
)

// CPCause is the cause of a CP-ERROR (TS 24.011 8.1.4.2).
type CPCause uint8

// The CP causes.
const (
	CPNetworkFailure        CPCause = 17
	CPCongestion            CPCause = 22
	CPInvalidTI             CPCause = 81
	CPSemanticallyIncorrect CPCause = 95
	CPInvalidMandatory      CPCause = 96
	CPUnknownMessageType    CPCause = 97
	CPWrongState            CPCause = 98
	CPUnknownElement        CPCause = 99
	CPProtocolError         CPCause = 111
)

// String gives the cause in words, with its number.
func (c CPCause) String() string {
	var words string
	switch {
	case c == CPNetworkFailure:
		words = "network failure"
	case c == CPCongestion:
		words = "congestion"
	case c == CPInvalidTI:
		words = "invalid transaction identifier value"
	case c >= CPSemanticallyIncorrect && c <= CPProtocolError:
		words = rpCauses[RPCause(c)]
	}
	return causeText(words, uint8(c))
}

// CP is a message of the control layer (TS 24.011 7.2), which NAS carries in an SMS container.
type CP struct {
	Type CPType
	TI   uint8 // the transaction, 0 to 6
	// TIFlag is set by the side that did not begin the transaction (TS 24.007 11.2.3.1.3).
	TIFlag bool
	RP     []byte  // of CP-DATA
	Cause  CPCause // of CP-ERROR
}

// Encode returns the message's octets.
func (m CP) Encode() ([]byte, error) {
	var w writer
	if m.TI > maxTI {
		w.failf("the transaction identifier is %d, want 0 to %d", m.TI, maxTI)
	}
	w.put(bitIf(m.TIFlag, 0x80)|m.TI<<4|protocolSMS, byte(m.Type))
	switch m.Type {
	case CPData:
		w.lv(m.RP, maxCPUserData, "CP-User Data")
	case CPError:
		w.put(byte(m.Cause & 0x7f))
	case CPAck:
	default:
		w.failf("there is no CP message type %#x", uint8(m.Type))
	}
	return w.result()
}

// DecodeCP reads a message. With an error it still returns the type and transaction, if data has two
// octets, for the CP-ERROR that TS 24.011 9.2 asks for.
func DecodeCP(data []byte) (CP, error) {
	r := reader{rest: data}
	first := r.octet("the protocol discriminator")
	head := CP{Type: CPType(r.octet("the message type")), TI: first >> 4 & 7, TIFlag: first&0x80 != 0}
	m := head
	switch {
	case first&0xf != protocolSMS:
		r.failf("protocol discriminator %d is not that of SMS", first&0xf)
	case m.TI > maxTI:
		r.failf("transaction identifier 7 is reserved")
	case m.Type == CPData:
		if m.RP = r.lv("CP-User Data"); len(m.RP) > maxCPUserData {
			r.failf("CP-User Data has %d octets, and the limit is %d", len(m.RP), maxCPUserData)
		}
	case m.Type == CPError:
		m.Cause = CPCause(r.octet("CP-Cause") & 0x7f)
	case m.Type != CPAck:
		r.failf("there is no message type %#x", uint8(m.Type))
	}
	if r.err != nil {
		return head, fmt.Errorf("bad CP message: %w", r.err)
	}
	return m, nil
}
