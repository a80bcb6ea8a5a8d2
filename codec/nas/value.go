package nas

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
)

// valueCodec moves the value part of an IE between octets and an addressable Go value.
type valueCodec struct {
	decode func(reflect.Value, *reader)
	encode func(reflect.Value, *writer)
}

// selfCoded is a value with a coding of its own.
type selfCoded interface {
	decode(*reader)
	encode(*writer)
}

// interpreted is an enumeration with spare bits, or with unused values that a receiver
// reads as other values.
type interpreted interface {
	interpret(received uint8) uint8
}

// asSelfCoded gives the types of package ident their NAS codings. It returns nil for
// a pointer to a type that has no coding of its own.
func asSelfCoded(pointer reflect.Value) selfCoded {
	switch p := pointer.Interface().(type) {
	case selfCoded:
		return p
	case *ident.GUTI:
		return (*gutiValue)(p)
	case *ident.STMSI:
		return (*stmsiValue)(p)
	case *ident.IMEISV:
		return (*imeisvValue)(p)
	case *ident.PLMN:
		return (*plmnValue)(p)
	case *ident.TAI:
		return (*taiValue)(p)
	case *ident.DNN:
		return (*dnnValue)(p)
	}
	return nil
}

// codecOf picks a type's coding: its own, an octet string, bit 1, one octet, or the bit
// fields that its tags lay out.
func codecOf(t reflect.Type) valueCodec {
	switch {
	case asSelfCoded(reflect.New(t)) != nil:
		return valueCodec{
			func(v reflect.Value, r *reader) { asSelfCoded(v.Addr()).decode(r) },
			func(v reflect.Value, w *writer) { asSelfCoded(v.Addr()).encode(w) },
		}
	case t.Kind() == reflect.Slice:
		return valueCodec{
			func(v reflect.Value, r *reader) { v.SetBytes(r.all()) },
			func(v reflect.Value, w *writer) { w.put(v.Bytes()...) },
		}
	case t.Kind() == reflect.Struct:
		layout := newBitLayout(t)
		return valueCodec{layout.decode, layout.encode}
	}
	f := newBitField(t, "value", "1-8")
	if t.Kind() == reflect.Bool {
		f.width = 1
	}
	return valueCodec{
		func(v reflect.Value, r *reader) { f.set(v, r.uint8()) },
		func(v reflect.Value, w *writer) { w.put(f.get(v, w)) },
	}
}

// bitField is a flag or a small number within one octet.
type bitField struct {
	name                string
	octet, shift, width int
	enum                interpreted
}

// newBitField reads a tag such as "4", "1-3" or "2:5-6": bits, after the octet of the value
// part if it is not the first. Both count from 1.
func newBitField(t reflect.Type, name, tag string) bitField {
	f := bitField{name: name, width: 1}
	f.enum, _ = reflect.Zero(t).Interface().(interpreted)
	if octet, bits, ok := strings.Cut(tag, ":"); ok {
		f.octet, tag = tagNumber(octet, 10)-1, bits
	}
	low, high, wide := strings.Cut(tag, "-")
	if f.shift = tagNumber(low, 10) - 1; wide {
		f.width = tagNumber(high, 10) - f.shift
	}
	return f
}

func (f bitField) set(v reflect.Value, octet uint8) {
	n := octet >> f.shift & (0xff >> (8 - f.width))
	if f.enum != nil {
		n = f.enum.interpret(n)
	}
	if v.Kind() == reflect.Bool {
		v.SetBool(n != 0)
	} else {
		v.SetUint(uint64(n))
	}
}

func (f bitField) get(v reflect.Value, w *writer) uint8 {
	if v.Kind() == reflect.Bool {
		return flag(v.Bool(), 1<<f.shift)
	}
	return uint8(w.fit(f.name, v.Uint(), f.width)) << f.shift
}

// bitLayout codes a struct of bit fields. If its last field is tagged "length", that field
// holds the number of octets, of which only the first is required.
type bitLayout struct {
	fields    []bitField
	hasLength bool
}

func newBitLayout(t reflect.Type) (l bitLayout) {
	for f := range t.Fields() {
		if tag := f.Tag.Get("bits"); tag == "length" {
			l.hasLength = true
		} else {
			l.fields = append(l.fields, newBitField(f.Type, f.Name, tag))
		}
	}
	return l
}

func (l bitLayout) decode(v reflect.Value, r *reader) {
	octets := r.all()
	for i, f := range l.fields {
		if f.octet < len(octets) {
			f.set(v.Field(i), octets[f.octet])
		}
	}
	if l.hasLength {
		v.Field(len(l.fields)).SetUint(uint64(len(octets)))
	}
}

func (l bitLayout) encode(v reflect.Value, w *writer) {
	start, size := len(w.out), 1
	if l.hasLength {
		size = max(size, int(v.Field(len(l.fields)).Uint()))
	}
	w.reserve(size)
	for i, f := range l.fields {
		if bits := f.get(v.Field(i), w); bits != 0 {
			w.reserve(max(0, start+f.octet+1-len(w.out)))
			w.out[start+f.octet] |= bits
		}
	}
}

// nameOf returns the name of v in an enumeration whose names start at the value first.
func nameOf[T ~uint8](v, first T, names ...string) string {
	if v >= first && int(v-first) < len(names) {
		return names[v-first]
	}
	return fmt.Sprintf("reserved (%d)", uint8(v))
}
