package nas

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
)

const (
	// MaxSize bounds a PDU. It has room for the largest container and the IEs around it.
	MaxSize = 1 << 17

	// maxIgnored bounds Extras.Ignored, where one hostile octet would otherwise cost forty.
	maxIgnored = 32

	mmHeaderSize = 3
	smHeaderSize = 4
)

// Decode reads a plain 5GMM or 5GSM message, which shares no memory with pdu.
// The error is a *DecodeError.
func Decode(pdu []byte) (Message, error) {
	at, size, err := decodeHeader(pdu)
	if err != nil {
		return nil, err
	}
	t := tables[at.Type]
	m := t.new()
	if sm, ok := m.(SMMessage); ok {
		*sm.Header() = SMHeader{at.PSI, at.PTI}
	}
	if err := t.decode(reflect.ValueOf(m).Elem(), m.Extra(), pdu[size:]); err != nil {
		return nil, at.because(ErrMandatoryIE, "%v", err)
	}
	return m, nil
}

func (t *table) decode(fields reflect.Value, extras *Extras, body []byte) error {
	d := &decoder{table: t, fields: fields, extras: extras}
	d.body.rest = slices.Clone(body)
	if err := d.imperativePart(); err != nil {
		return err
	}
	return d.nonImperativePart()
}

// checkPDU makes the checks that plain and protected PDUs share.
func checkPDU(pdu []byte) (at DecodeError, err error) {
	if len(pdu) == 0 {
		return at, at.because(ErrTooShort, "no octets")
	}
	at.Protocol = Protocol(pdu[0])
	switch {
	case at.Protocol != ProtocolMM && at.Protocol != ProtocolSM:
		return at, at.because(ErrUnknownProtocol, "it starts with %02x", pdu[0])
	case len(pdu) > MaxSize:
		return at, at.because(ErrTooLong, "%d octets, at most %d", len(pdu), MaxSize)
	case len(pdu) < mmHeaderSize:
		return at, at.because(ErrTooShort, "%d octets", len(pdu))
	}
	return at, nil
}

func decodeHeader(pdu []byte) (at DecodeError, size int, err error) {
	if at, err = checkPDU(pdu); err != nil {
		return at, 0, err
	}
	size = mmHeaderSize
	if at.Protocol == ProtocolSM {
		at.PSI, at.PTI, size = ident.PSI(pdu[1]), PTI(pdu[2]), smHeaderSize
	}
	switch {
	case IsProtected(pdu):
		return at, 0, at.because(ErrSecurityHeader, "the message is protected; take it out with DecodeProtected")
	case len(pdu) < size:
		return at, 0, at.because(ErrTooShort, "%d octets", len(pdu))
	}
	at.Type = MessageType(pdu[size-1])
	if tables[at.Type] == nil || at.Type.Protocol() != at.Protocol {
		return at, 0, at.because(ErrUnknownMessageType, "0x%02x in %v", uint8(at.Type), at.Protocol)
	}
	return at, size, nil
}

// decoder fills the fields of one message from the octets behind its header.
type decoder struct {
	table  *table
	fields reflect.Value
	extras *Extras
	body   reader
	value  reader  // reused for the value part of each IE
	half   [1]byte // the value part of a type 1 IE
}

func (d *decoder) imperativePart() error {
	var octet uint8
	for _, r := range d.table.mandatory {
		var value []byte
		switch {
		case r.high:
			value = d.halfOctet(octet >> 4)
		case r.half:
			octet = d.body.uint8()
			value = d.halfOctet(octet)
		default:
			value = d.valuePart(r.lengthOctets, r.min)
		}
		if d.body.err != nil {
			return fmt.Errorf("%s is missing or cut short", r.name)
		}
		if err := d.set(r, value); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
	}
	return nil
}

func (d *decoder) nonImperativePart() error {
	var seen [256]bool
	for d.body.more() {
		iei := IEI(d.body.uint8())
		r := d.table.byIEI[iei]
		if r == nil {
			if iei.comprehensionRequired() {
				return fmt.Errorf("IEI %v is unknown and its comprehension is required", iei)
			}
			d.unknown(iei)
			continue
		}
		value := d.halfOctet(uint8(iei))
		if !r.half {
			value = d.valuePart(r.lengthOctets, r.min)
		}
		switch {
		case seen[r.iei]:
			d.ignore(r.iei, r.name, "repeated")
		case d.body.err != nil && !r.keepsFaults:
			d.ignore(r.iei, r.name, pastTheEnd)
		default:
			if err := d.set(r, value); err != nil {
				d.fields.Field(r.field).SetZero()
				d.ignore(r.iei, r.name, err.Error())
			}
		}
		seen[r.iei] = true
	}
	return nil
}

const pastTheEnd = "runs past the end of the message"

func (d *decoder) unknown(iei IEI) {
	ie := UnknownIE{IEI: iei}
	if n := iei.lengthOctets(d.table.eps); n > 0 {
		ie.Value = d.valuePart(n, 0)
	}
	if d.body.err != nil {
		d.ignore(iei, "", pastTheEnd)
		return
	}
	d.extras.Unknown = append(d.extras.Unknown, ie)
}

func (d *decoder) ignore(iei IEI, name, reason string) {
	if len(d.extras.Ignored) < maxIgnored {
		d.extras.Ignored = append(d.extras.Ignored, IgnoredIE{iei, name, reason})
	}
}

func (d *decoder) halfOctet(v uint8) []byte {
	d.half[0] = v & 0xf
	return d.half[:]
}

// valuePart takes the octets that a length field announces, or size octets if there is none.
func (d *decoder) valuePart(lengthOctets, size int) []byte {
	if lengthOctets > 0 {
		size = int(d.body.number(lengthOctets))
	}
	return d.body.octets(size)
}

func (d *decoder) set(r *row, value []byte) error {
	if len(value) < r.min && !r.keepsFaults {
		return fmt.Errorf("%d octets, want at least %d", len(value), r.min)
	}
	// A later release may lengthen an IE, which is no error (TS 24.007 11.4.2).
	size := min(len(value), r.max)
	d.value = reader{
		rest:    value[:size:size],
		clipped: size < len(value),
		place:   place{maxSize: r.max, downlink: d.table.direction == downlink, eps: d.table.eps},
	}
	field := d.fields.Field(r.field)
	if field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	r.codec.decode(field, &d.value)
	if used := size - len(d.value.rest); used < r.min && !r.keepsFaults {
		d.value.fail("holds a value of %d octets, want at least %d", used, r.min)
	}
	return d.value.err
}
