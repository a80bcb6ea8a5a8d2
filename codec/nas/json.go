package nas

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"unicode"

	"github.com/ueemu/ueemu/codec/ident"
)

// maxNesting bounds how deep JSON opens containers; deeper ones are shown as hex.
const maxNesting = 4

// JSON describes any NAS PDU in one line of JSON, with no line break at its end.
//
// "message" is the name of the message, and the other keys are its fields. Absent IEs and
// clear flags are left out, and octets are hex. A payload container with N1 SM information
// and a NAS message container show their message, or hex if they do not decode.
//
// A security protected PDU has its header under "security". The inner message follows if it
// decodes, as it does when it is not ciphered or the cipher is the null one; else "message" is
// "Security protected 5GS NAS message" and "payload" is hex. The error is a *DecodeError.
func JSON(pdu []byte) ([]byte, error) {
	o, err := describePDU(pdu, 0)
	if err != nil {
		return nil, err
	}
	return appendJSON(nil, reflect.ValueOf(o)), nil
}

// object is a JSON object that keeps its order.
type object []member

type member struct {
	key   string
	value any
}

// viewer is a value whose fields are not the best way to show it.
type viewer interface{ view() object }

func describePDU(pdu []byte, depth int) (object, error) {
	if !IsProtected(pdu) {
		return describePlain(pdu, depth)
	}
	p, err := DecodeProtected(pdu)
	if err != nil {
		return nil, err
	}
	security := member{"security", object{{"headerType", p.HeaderType}, {"mac", p.MAC}, {"sequenceNumber", p.SequenceNumber}}}
	inner, err := describePlain(p.Payload, depth)
	if err == nil {
		return append(object{inner[0], security}, inner[1:]...), nil
	}
	o := object{{"message", "Security protected 5GS NAS message"}, security, {"payload", p.Payload}}
	if !p.HeaderType.Ciphered() {
		o = append(o, member{"payloadError", err.Error()})
	}
	return o, nil
}

func describePlain(pdu []byte, depth int) (object, error) {
	m, err := Decode(pdu)
	if err != nil {
		return nil, err
	}
	o := append(object{{"message", m.Type()}, {"protocol", m.Type().Protocol()}}, fieldsOf(reflect.ValueOf(m).Elem())...)
	holdsSM := false // the type of a payload container precedes it in every table
	for i, f := range o {
		switch v := f.value.(type) {
		case PayloadContainerType:
			holdsSM = v == PayloadN1SM
		case *PayloadContainerType:
			holdsSM = v != nil && *v == PayloadN1SM
		case Octets:
			if depth < maxNesting && (f.key == "nasMessageContainer" || f.key == "payloadContainer" && holdsSM) {
				if nested, err := describePDU(v, depth+1); err == nil {
					o[i].value = nested
				}
			}
		}
	}
	return o, nil
}

// fieldsOf lists the fields of a struct, with those of embedded ones in their place.
func fieldsOf(v reflect.Value) (o object) {
	for f, value := range v.Fields() {
		switch tag := f.Tag.Get("json"); {
		case f.Anonymous:
			o = append(o, fieldsOf(value)...)
		case tag != "-" && (tag != ",omitzero" || !value.IsZero()):
			o = append(o, member{keyOf(f.Name), value.Interface()})
		}
	}
	return o
}

// firstWords are the first words of field names that the rule of keyOf would split wrongly.
var firstWords = []string{
	"QoS", "IPv4", "TAIs", "DNNs", "SNSSAIs", "IMSVoPS", "CIoT", "CPCIoT", "UPCIoT", "IPHCCPCIoT", "EHCCPCIoT",
	"EPS", "S1", "MAPDU", "SMPDUDN",
}

// keyOf lowers the first word of a field's name: PDUAddress is pduAddress.
func keyOf(name string) string {
	n := len(name)
	if i := strings.IndexFunc(name, unicode.IsLower); i >= 0 {
		n = max(1, i-1)
	}
	for _, word := range firstWords {
		if strings.HasPrefix(name, word) {
			n = len(word)
		}
	}
	return strings.ToLower(name[:n]) + name[n:]
}

func appendJSON(out []byte, v reflect.Value) []byte {
	v = reflect.Indirect(v)
	switch x := v.Interface().(type) {
	case object:
		return x.appendJSON(out)
	case viewer:
		return x.view().appendJSON(out)
	case PSISet:
		return appendJSON(out, reflect.ValueOf(x.List()))
	case EBISet:
		return appendJSON(out, reflect.ValueOf(PSISet(x)))
	case ident.STMSI:
		return fmt.Appendf(out, `"%012x"`, uint64(x))
	case ident.GUTI:
		return fieldsOf(v).appendJSON(out)
	case ident.TAI, ident.EPSGUTI:
		return fieldsOf(v).appendJSON(out)
	case encoding.TextMarshaler:
		if text, err := x.MarshalText(); err == nil {
			return appendString(out, string(text))
		}
	case fmt.Stringer:
		return appendString(out, x.String())
	}
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		return fieldsOf(v).appendJSON(out)
	case kind == reflect.Array:
		return fmt.Appendf(out, `"%x"`, v.Interface())
	case kind == reflect.Slice:
		out = append(out, '[')
		for i := range v.Len() {
			out = appendJSON(appendComma(out), v.Index(i))
		}
		return append(out, ']')
	case kind == reflect.Bool:
		return strconv.AppendBool(out, v.Bool())
	case v.CanUint():
		return strconv.AppendUint(out, v.Uint(), 10)
	}
	return appendString(out, v.String())
}

func (o object) appendJSON(out []byte) []byte {
	out = append(out, '{')
	for _, m := range o {
		if v := reflect.ValueOf(m.value); !absent(v) {
			out = appendJSON(append(appendString(appendComma(out), m.key), ':'), v)
		}
	}
	return append(out, '}')
}

// absent is true of nil, an empty string and a clear flag. A zero number is a value.
func absent(v reflect.Value) bool {
	kind := v.Kind()
	return v.IsZero() && (kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.String || kind == reflect.Bool)
}

func appendComma(out []byte) []byte {
	if last := out[len(out)-1]; last == '[' || last == '{' {
		return out
	}
	return append(out, ',')
}

func appendString(out []byte, s string) []byte {
	quoted, _ := json.Marshal(s) // a string always marshals
	return append(out, quoted...)
}
