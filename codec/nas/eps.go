package nas

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
)

// The protocols of EPS (TS 24.007 table 11.2), whose discriminators have four bits.
const (
	ProtocolEMM Protocol = 7
	ProtocolESM Protocol = 2
)

// EPSMessage is a pointer to one of the EMM and ESM message structs.
type EPSMessage interface {
	// EPSType returns the message type, whose String is the message's name.
	EPSType() EPSMessageType
	// Extra returns the IEs that the message's fields do not hold.
	Extra() *Extras
}

// ESMMessage is an ESM message.
type ESMMessage interface {
	EPSMessage
	// Header returns the message's EBI and PTI, to read or to set.
	Header() *ESMHeader
}

// ESMHeader opens every ESM message. The checks of TS 24.301 7.3 are the state machine's.
type ESMHeader struct {
	EBI ident.EBI
	PTI PTI
}

// Header returns h.
func (h *ESMHeader) Header() *ESMHeader { return h }

const (
	emmHeaderSize = 2
	esmHeaderSize = 3
	// epsProtectedSize is the header of a protected message (TS 24.301 9.1).
	epsProtectedSize = 6
	// serviceRequestType is the security header type that makes a PDU a SERVICE REQUEST.
	serviceRequestType = 12
	serviceRequestSize = 4
)

// epsTable is a message's table of TS 24.301 clause 8.
type epsTable struct {
	*table
	messageType EPSMessageType
	new         func() EPSMessage
}

func newEPSTable[M any, P interface {
	*M
	EPSMessage
}](name string, d direction) *epsTable {
	t := &epsTable{tableOf(reflect.TypeFor[M](), name, d), P(nil).EPSType(), func() EPSMessage { return P(new(M)) }}
	t.eps = true
	return t
}

// IsEPSServiceRequest reports whether pdu is the SERVICE REQUEST of EPS, which has no message
// type. It is all security header, so package security makes and checks it.
func IsEPSServiceRequest(pdu []byte) bool {
	return len(pdu) >= serviceRequestSize && pdu[0] == serviceRequestType<<4|byte(ProtocolEMM)
}

// DecodeEPS is Decode for a plain EMM or ESM message. A message of the other direction is unknown
// (TS 24.301 7.4).
func DecodeEPS(pdu []byte, isUplink bool) (EPSMessage, error) {
	if isUplink {
		return decodeEPS(pdu, uplink)
	}
	return decodeEPS(pdu, downlink)
}

func decodeEPS(pdu []byte, d direction) (EPSMessage, error) {
	var at DecodeError
	if len(pdu) == 0 {
		return nil, at.because(ErrTooShort, "no octets")
	}
	size := emmHeaderSize
	if at.Protocol = Protocol(pdu[0] & 0xf); at.Protocol == ProtocolESM {
		size = esmHeaderSize
	}
	switch {
	case at.Protocol != ProtocolEMM && at.Protocol != ProtocolESM:
		return nil, at.because(ErrNotEPS, "it starts with %02x", pdu[0])
	case len(pdu) > MaxSize:
		return nil, at.because(ErrTooLong, "%d octets, at most %d", len(pdu), MaxSize)
	case len(pdu) < size:
		return nil, at.because(ErrTooShort, "%d octets", len(pdu))
	case at.Protocol == ProtocolESM:
		at.EBI, at.PTI = ident.EBI(pdu[0]>>4), PTI(pdu[1])
	case pdu[0]>>4 != 0:
		return nil, at.because(ErrSecurityHeader, "%d, where a plain message was due", pdu[0]>>4)
	}
	at.EPSType = EPSMessageType(pdu[size-1])
	t := epsTableOf(at.EPSType, d)
	if t == nil || at.EPSType.Protocol() != at.Protocol {
		return nil, at.because(ErrUnknownMessageType, "0x%02x in %v", uint8(at.EPSType), at.Protocol)
	}
	m := t.new()
	if esm, ok := m.(ESMMessage); ok {
		*esm.Header() = ESMHeader{at.EBI, at.PTI}
	}
	if err := t.decode(reflect.ValueOf(m).Elem(), m.Extra(), pdu[size:]); err != nil {
		return nil, at.because(ErrMandatoryIE, "%v", err)
	}
	return m, nil
}

// EncodeEPS is Encode for an EMM or ESM message.
func EncodeEPS(m EPSMessage) ([]byte, error) {
	v := reflect.ValueOf(m)
	if v.Kind() != reflect.Pointer || v.IsNil() {
		return nil, errors.New("no NAS message to encode")
	}
	i := slices.IndexFunc(epsTables, func(t *epsTable) bool { return t.typ == v.Type().Elem() })
	if i < 0 {
		return nil, fmt.Errorf("%T is not a message of package nas", m)
	}
	header := []byte{byte(ProtocolEMM), byte(m.EPSType())}
	if esm, ok := m.(ESMMessage); ok {
		h := esm.Header()
		if h.EBI > ident.MaxEBI {
			return nil, fmt.Errorf("%v: EBI %d does not fit in 4 bits", m.EPSType(), h.EBI)
		}
		header = []byte{byte(h.EBI)<<4 | byte(ProtocolESM), byte(h.PTI), byte(m.EPSType())}
	}
	return epsTables[i].encode(header, v.Elem(), m.Extra())
}

// EPSJSON is JSON for a PDU of EPS, in either direction. An ESM message container shows its message.
func EPSJSON(pdu []byte) ([]byte, error) {
	o, err := describeEPS(pdu)
	if err != nil {
		return nil, err
	}
	return o.appendJSON(nil), nil
}

func describeEPS(pdu []byte) (object, error) {
	if IsEPSServiceRequest(pdu) {
		return object{
			{"message", "Service request"}, {"protocol", ProtocolEMM},
			{"ksi", pdu[1] >> 5}, {"sequenceNumber", pdu[1] & 0x1f}, {"shortMAC", Octets(pdu[2:serviceRequestSize])},
		}, nil
	}
	if len(pdu) <= epsProtectedSize || Protocol(pdu[0]&0xf) != ProtocolEMM || pdu[0]>>4 == 0 || SecurityHeaderType(pdu[0]>>4) > IntegrityProtectedCipheredNewContext {
		return describePlainEPS(pdu)
	}
	security := member{"security", object{{"headerType", pdu[0] >> 4}, {"mac", Octets(pdu[1:5])}, {"sequenceNumber", pdu[5]}}}
	if inner, err := describePlainEPS(pdu[epsProtectedSize:]); err == nil {
		return append(object{inner[0], security}, inner[1:]...), nil
	}
	return object{{"message", "Security protected NAS message"}, security, {"payload", Octets(pdu[epsProtectedSize:])}}, nil
}

func describePlainEPS(pdu []byte) (object, error) {
	// Only DETACH REQUEST goes both ways in two forms, and the network's is too short for the UE's.
	m, err := decodeEPS(pdu, uplink|downlink)
	if err != nil {
		var again error
		if m, again = decodeEPS(pdu, downlink); again != nil {
			return nil, err
		}
	}
	o := append(object{{"message", m.EPSType()}, {"protocol", m.EPSType().Protocol()}}, fieldsOf(reflect.ValueOf(m).Elem())...)
	for i, f := range o {
		if v, ok := f.value.(Octets); ok && f.key == "esmMessage" && len(v) > 0 && Protocol(v[0]&0xf) == ProtocolESM {
			if nested, err := describePlainEPS(v); err == nil {
				o[i].value = nested
			}
		}
	}
	return o, nil
}
