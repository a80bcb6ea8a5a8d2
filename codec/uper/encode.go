package uper

import (
	"reflect"
	"slices"
)

type encoder struct {
	writer
	depth int
}

func (e *encoder) value(p *plan, v reflect.Value) error {
	if err := p.prepare(); err != nil {
		return err
	}
	if e.depth == maxDepth {
		return errDepth
	}
	e.depth++
	var err error
	switch p.kind {
	case kindNull:
	case kindBoolean:
		e.bit(v.Bool())
	case kindInteger:
		err = e.integer(p.bounds, v.Int())
	case kindEnumerated:
		err = e.index(p, int(v.Uint()))
	case kindBits:
		err = e.bitString(p.bounds, bitStringOf(v))
	case kindOctets:
		if err = p.bounds.checkSize(v.Len()); err == nil {
			e.string(v.Bytes(), v.Len(), 8, p.bounds)
		}
	case kindList:
		err = e.list(p, v)
	case kindSequence:
		err = e.sequence(p, v)
	case kindChoice:
		err = e.choice(p, v)
	}
	e.depth--
	return err
}

// integer follows X.691 13.
func (e *encoder) integer(b bounds, n int64) error {
	switch {
	case !b.set:
		e.unconstrained(n)
	case b.allow(n):
		e.uint(uint64(n-b.lower), b.width())
	default:
		return invalid("got %d, want %v", n, b)
	}
	return nil
}

// index writes which ENUMERATED value or CHOICE alternative follows (X.691 14 and 23).
func (e *encoder) index(p *plan, i int) error {
	if p.extensible {
		e.bit(i >= p.root)
		if i >= p.root {
			e.normallySmall(uint64(i - p.root))
			return nil
		}
	}
	return e.integer(upTo(p.root-1), int64(i))
}

// bitString follows X.691 16.
func (e *encoder) bitString(size bounds, b BitString) error {
	if b.Len < 0 || len(b.Bytes) != (b.Len+7)/8 {
		return invalid("a BIT STRING of %d bits is held in %d octets", b.Len, len(b.Bytes))
	}
	if err := size.checkSize(b.Len); err != nil {
		return err
	}
	e.string(b.Bytes, b.Len, 1, size)
	return nil
}

// list follows X.691 20.
func (e *encoder) list(p *plan, v reflect.Value) error {
	if err := p.bounds.checkSize(v.Len()); err != nil {
		return err
	}
	for i, more := 0, true; more; {
		var count int
		count, more = e.length(v.Len()-i, p.bounds)
		for end := i + count; i < end; i++ {
			if err := e.value(p.element, v.Index(i)); err != nil {
				return withinElement(i, err)
			}
		}
	}
	return nil
}

// sequence follows X.691 19.
func (e *encoder) sequence(p *plan, v reflect.Value) error {
	sent := func(a addition) bool { return a.sent(v) }
	extended := slices.ContainsFunc(p.additions, sent)
	if p.extensible {
		e.bit(extended)
	}
	if err := e.components(p.fields[:p.root], v); err != nil || !extended {
		return err
	}
	if n := len(p.additions); n <= 64 {
		e.uint(uint64(n-1), 7)
	} else {
		e.bit(true)
		e.length(n, bounds{})
	}
	for _, a := range p.additions {
		e.bit(sent(a))
	}
	for _, a := range p.additions {
		if !sent(a) {
			continue
		}
		if err := e.openType(a, v); err != nil {
			return err
		}
	}
	return nil
}

func (a addition) sent(parent reflect.Value) bool {
	for i := range a.fields {
		if a.fields[i].sent(parent) {
			return true
		}
	}
	return false
}

// components writes the presence bits and then the fields, of a root or of a group.
func (e *encoder) components(fields []field, parent reflect.Value) error {
	for i := range fields {
		if f := &fields[i]; f.optional {
			e.bit(f.sent(parent))
		}
	}
	for i := range fields {
		switch f := &fields[i]; {
		case f.sent(parent):
			if err := e.field(f, parent); err != nil {
				return err
			}
		case !f.optional:
			return within(f.name, invalid("absent, but needed once another field of its extension group is set"))
		}
	}
	return nil
}

func (e *encoder) field(f *field, parent reflect.Value) error {
	if err := e.value(f.plan, f.get(parent)); err != nil {
		return within(f.name, err)
	}
	return nil
}

// openType writes an addition as octets behind a length, so that it can be skipped (X.691 11.2).
func (e *encoder) openType(a addition, parent reflect.Value) error {
	outer := e.writer
	e.writer = writer{}
	var err error
	if a.grouped {
		err = e.components(a.fields, parent)
	} else {
		err = e.field(&a.fields[0], parent)
	}
	octets := e.complete()
	e.writer = outer
	e.string(octets, len(octets), 8, bounds{})
	return err
}

// choice follows X.691 23.
func (e *encoder) choice(p *plan, v reflect.Value) error {
	i, err := p.chosen(v)
	if err != nil {
		return err
	}
	if i == len(p.fields) {
		u, _ := reflect.TypeAssert[*Unknown](unknownField(v))
		if known := len(p.fields) - p.root; u.Index < known {
			return invalid("an unknown alternative has index %d, want %d or more", u.Index, known)
		}
		e.bit(true)
		e.normallySmall(uint64(u.Index))
		e.string(u.Data, len(u.Data), 8, bounds{})
		return nil
	}
	if err := e.index(p, i); err != nil {
		return err
	}
	if i < p.root {
		return e.field(&p.fields[i], v)
	}
	return e.openType(addition{fields: p.fields[i : i+1]}, v)
}
