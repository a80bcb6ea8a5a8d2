package uper

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"reflect"
	"strconv"
)

// AppendJSON appends v, a generated type or a pointer to one, to dst as one line of JSON.
//
// Fields keep their ASN.1 names and order, and absent ones are left out. A CHOICE is an object
// of one field, an ENUMERATED its identifier, an OCTET STRING hex and a BIT STRING binary
// digits. A container shows its decoded contents, or else {"hex":…,"error":…}. An unknown
// alternative is {"...":{"index":…,"hex":…}}.
//
// Constraints are not checked, so a value that [Marshal] refuses can still be shown.
// On an error dst is returned as it came.
func AppendJSON(dst []byte, v any) ([]byte, error) { return appendJSON(dst, v, 0) }

func appendJSON(dst []byte, v any, containers int) ([]byte, error) {
	p, value, err := open(v)
	if err != nil {
		return dst, err
	}
	j := printer{buf: dst, containers: containers}
	if err := j.value(p, value, 0); err != nil {
		return dst, within(p.typ.Name(), err)
	}
	return j.buf, nil
}

type printer struct {
	buf        []byte
	containers int // how many are open around this value
}

func (j *printer) text(s string) { j.buf = append(j.buf, s...) }

// name writes an ASN.1 identifier, which needs no escapes.
func (j *printer) name(s string) { j.buf = append(append(append(j.buf, '"'), s...), '"') }

func (j *printer) hex(octets []byte) {
	j.buf = append(hex.AppendEncode(append(j.buf, '"'), octets), '"')
}

// comma comes before each member of an object or array, and parts it from the one before.
func (j *printer) comma() {
	if last := j.buf[len(j.buf)-1]; last != '{' && last != '[' {
		j.text(",")
	}
}

func (j *printer) value(p *plan, v reflect.Value, depth int) error {
	if err := p.prepare(); err != nil {
		return err
	}
	if depth == maxDepth {
		return errDepth
	}
	switch p.kind {
	case kindNull:
		j.text("null")
	case kindBoolean:
		j.buf = strconv.AppendBool(j.buf, v.Bool())
	case kindInteger:
		j.buf = strconv.AppendInt(j.buf, v.Int(), 10)
	case kindEnumerated:
		if i := int(v.Uint()); i < len(p.words) {
			j.name(p.words[i])
		} else {
			j.name(unknownIdentifier(i))
		}
	case kindBits:
		if p.container != nil {
			return j.contents(p.container, bitStringOf(v).Bytes)
		}
		j.buf = append(bitStringOf(v).appendDigits(append(j.buf, '"')), '"')
	case kindOctets:
		if p.container != nil {
			return j.contents(p.container, v.Bytes())
		}
		j.hex(v.Bytes())
	case kindList:
		return j.array(p, v, depth)
	case kindSequence, kindChoice:
		return j.object(p, v, depth)
	}
	return nil
}

func (j *printer) array(p *plan, v reflect.Value, depth int) error {
	j.text("[")
	for i := range v.Len() {
		j.comma()
		if err := j.value(p.element, v.Index(i), depth+1); err != nil {
			return withinElement(i, err)
		}
	}
	j.text("]")
	return nil
}

func (j *printer) object(p *plan, v reflect.Value, depth int) error {
	j.text("{")
	for i := range p.fields {
		f := &p.fields[i]
		if !f.present(v) {
			continue
		}
		j.comma()
		j.name(f.name)
		j.text(":")
		if err := j.value(f.plan, f.get(v), depth+1); err != nil {
			return within(f.name, err)
		}
	}
	if p.kind == kindChoice && p.extensible {
		if u, _ := reflect.TypeAssert[*Unknown](unknownField(v)); u != nil {
			j.comma()
			j.buf = fmt.Appendf(j.buf, `"...":{"index":%d,"hex":"%x"}`, u.Index, u.Data)
		}
	}
	j.text("}")
	return nil
}

var errContainerDepth = fmt.Errorf("%w: containers nested more than %d deep", ErrLimit, maxContainerDepth)

func (j *printer) contents(c container, octets []byte) error {
	cause := errContainerDepth
	if j.containers < maxContainerDepth {
		v := c.newContents()
		if cause = Unmarshal(octets, v); cause == nil {
			j.buf, cause = appendJSON(j.buf, v, j.containers+1)
			return cause
		}
	}
	quoted, err := json.Marshal(cause.Error())
	j.buf = fmt.Appendf(j.buf, `{"hex":"%x","error":%s}`, octets, quoted)
	return err
}
