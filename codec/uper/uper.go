package uper

import (
	"fmt"
	"reflect"
)

const (
	maxDepth          = 100
	maxContainerDepth = 8

	// One bit of input can stand for a struct of hundreds of absent fields.
	memoryBase     = 16 << 10
	memoryPerOctet = 2 << 10
	maxMemory      = 64 << 20
)

// Marshal encodes v, a generated type or a pointer to one, and pads it to whole octets.
// A value that breaks a constraint gives an [*Error].
func Marshal(v any) ([]byte, error) {
	p, value, err := open(v)
	if err != nil {
		return nil, err
	}
	e := encoder{writer: writer{buf: make([]byte, 0, 64)}}
	if err := e.value(p, value); err != nil {
		return nil, within(p.typ.Name(), err)
	}
	return e.complete(), nil
}

// Unmarshal decodes data into v, a pointer to a generated type, replacing what it held.
// Whatever follows the value is taken as padding. v shares no memory with data.
// Bad input gives an [*Error], and leaves v partly filled.
func Unmarshal(data []byte, v any) error {
	p, value, err := open(v)
	if err != nil {
		return err
	}
	if !value.CanSet() {
		return fmt.Errorf("%w: decoding needs a pointer, not a %T", ErrType, v)
	}
	value.SetZero()
	d := decoder{
		reader: reader{buf: data, end: 8 * len(data)},
		memory: memoryBase + min(len(data), (maxMemory-memoryBase)/memoryPerOctet)*memoryPerOctet,
	}
	if err := d.value(p, value); err != nil {
		return within(p.typ.Name(), err)
	}
	return nil
}

// MessageName gives the identifier of the message in a logical-channel message, such as
// "rrcSetupRequest". It follows the only field of v through the CHOICEs nested directly in
// it, and names the last alternative taken. It gives "" if there is none.
func MessageName(v any) string {
	p, value, err := open(v)
	if err != nil {
		return ""
	}
	if p.kind == kindSequence && len(p.fields) == 1 && p.fields[0].present(value) {
		p, value = p.fields[0].plan, p.fields[0].get(value)
	}
	name := ""
	for range maxDepth {
		if p.prepare() != nil || p.kind != kindChoice {
			break
		}
		i, err := p.chosen(value)
		if err != nil || i == len(p.fields) {
			break
		}
		f := &p.fields[i]
		name, p, value = f.name, f.plan, f.get(value)
	}
	return name
}

// open finds the value that a caller passed, and its plan.
func open(v any) (*plan, reflect.Value, error) {
	value := reflect.Indirect(reflect.ValueOf(v))
	if !value.IsValid() {
		return nil, value, fmt.Errorf("%w: a nil %T", ErrType, v)
	}
	p := sharedPlan(value.Type())
	if p == nil {
		return nil, value, fmt.Errorf("%w: %T carries no constraints; pass the type that holds it", ErrType, v)
	}
	return p, value, p.prepare()
}
