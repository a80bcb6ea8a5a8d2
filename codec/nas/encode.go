package nas

import (
	"errors"
	"fmt"
	"reflect"
)

// Encode returns the octets of m as a plain message. It fails, naming the IE, on a value that
// its coding cannot hold or whose length is outside the limits of the message's table.
// An empty optional list is left out, unless the table allows the IE to be empty.
func Encode(m Message) ([]byte, error) {
	v := reflect.ValueOf(m)
	if v.Kind() != reflect.Pointer || v.IsNil() {
		return nil, errors.New("no NAS message to encode")
	}
	t, fields := tables[m.Type()], v.Elem()
	if t == nil || fields.Type() != t.typ {
		return nil, fmt.Errorf("%T is not a message of package nas", m)
	}
	if sm, ok := m.(SMMessage); ok {
		return t.encode([]byte{byte(ProtocolSM), byte(sm.Header().PSI), byte(sm.Header().PTI), byte(m.Type())}, fields, m.Extra())
	}
	return t.encode([]byte{byte(ProtocolMM), byte(Plain), byte(m.Type())}, fields, m.Extra())
}

func (t *table) encode(header []byte, fields reflect.Value, extras *Extras) ([]byte, error) {
	w := &writer{out: append(make([]byte, 0, 128), header...), place: place{downlink: t.direction == downlink, eps: t.eps}}
	for _, rows := range [][]*row{t.mandatory, t.optional} {
		for _, r := range rows {
			if r.encode(w, fields.Field(r.field)); w.err != nil {
				return nil, fmt.Errorf("%s: %s: %w", t.name, r.name, w.err)
			}
		}
	}
	for _, ie := range extras.Unknown {
		w.put(byte(ie.IEI))
		if w.withLength(ie.IEI.lengthOctets(t.eps), func() { w.put(ie.Value...) }); w.err != nil {
			return nil, fmt.Errorf("%s: IE %v: %w", t.name, ie.IEI, w.err)
		}
	}
	if len(w.out) > MaxSize {
		return nil, fmt.Errorf("%s: %d octets, at most %d", t.name, len(w.out), MaxSize)
	}
	return w.out, nil
}

func (r *row) encode(w *writer, field reflect.Value) {
	optional, start := r.iei != 0, len(w.out)
	if optional && field.IsNil() {
		return
	}
	field = reflect.Indirect(field)
	if r.half {
		r.codec.encode(field, w)
		value := w.out[start]
		if value > 0xf {
			w.fail("%d does not fit in half an octet", value)
		}
		if w.out[start] |= byte(r.iei); r.high {
			w.out[start-1] |= value << 4
			w.out = w.out[:start]
		}
		return
	}

	if optional {
		w.put(byte(r.iei))
	}
	w.maxSize = r.max
	at := w.reserve(r.lengthOctets)
	r.codec.encode(field, w)
	size := len(w.out) - at
	emptyList := size == 0 && field.Kind() == reflect.Slice && field.Len() == 0
	switch {
	case emptyList && optional && r.min > 0:
		w.out = w.out[:start]
	case size < r.min && (emptyList || !r.keepsFaults):
		w.fail("%d octets, want at least %d", size, r.min)
	case size > r.max:
		w.fail("%d octets, want at most %d", size, r.max)
	case r.lengthOctets > 0:
		w.fillLength(at, r.lengthOctets)
	}
}
