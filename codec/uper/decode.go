package uper

import (
	"fmt"
	"reflect"
)

type decoder struct {
	reader
	depth  int
	memory int // octets that may still be allocated
}

// reserve is called before allocating n values of the given size.
func (d *decoder) reserve(n int, size uintptr) error {
	// Values without size still cost time.
	each := max(int(size), 1)
	if n > d.memory/each {
		return errMemory
	}
	d.memory -= n * each
	return nil
}

// value decodes into v, which is zero.
func (d *decoder) value(p *plan, v reflect.Value) error {
	if err := p.prepare(); err != nil {
		return err
	}
	if d.depth == maxDepth {
		return errDepth
	}
	d.depth++
	var err error
	switch p.kind {
	case kindNull:
	case kindBoolean:
		var b bool
		b, err = d.bit()
		v.SetBool(b)
	case kindInteger:
		err = d.integer(p.bounds, v)
	case kindEnumerated:
		var i int
		i, err = d.index(p.root, p.extensible)
		v.SetUint(uint64(i))
	case kindBits:
		b, _ := reflect.TypeAssert[*BitString](bitStringIn(v).Addr())
		*b, err = d.copyString(1, p.bounds)
	case kindOctets:
		var b BitString
		b, err = d.copyString(8, p.bounds)
		v.SetBytes(b.Bytes)
	case kindList:
		err = d.list(p, v)
	case kindSequence:
		err = d.sequence(p, v)
	case kindChoice:
		err = d.choice(p, v)
	}
	d.depth--
	return err
}

// integer follows X.691 13.
func (d *decoder) integer(b bounds, v reflect.Value) error {
	if !b.set {
		raw, width, err := d.number()
		n := int64(raw<<(64-width)) >> (64 - width)
		if v.OverflowInt(n) {
			return fmt.Errorf("%w: %d does not fit in %v", ErrLimit, n, v.Type())
		}
		v.SetInt(n)
		return err
	}
	offset, err := d.uint(b.width())
	n := b.lower + int64(offset)
	if offset > uint64(b.upper-b.lower) {
		return invalid("got %d, want %v", n, b)
	}
	v.SetInt(n)
	return err
}

// copyString reads a BIT STRING or an OCTET STRING (X.691 16, 17). Its Bytes are never nil, as
// that would mean absent.
func (d *decoder) copyString(unit int, size bounds) (BitString, error) {
	r, err := d.string(unit, size)
	if err != nil {
		return BitString{}, err
	}
	n := r.end - r.pos
	if err := d.reserve((n+7)/8, 1); err != nil {
		return BitString{}, err
	}
	return BitString{Bytes: r.appendTo(make([]byte, 0, (n+7)/8)), Len: n}, nil
}

// list follows X.691 20.
func (d *decoder) list(p *plan, v reflect.Value) error {
	for i := 0; ; {
		count, more, err := d.length(p.bounds)
		if err != nil {
			return err
		}
		if err := d.reserve(count, p.element.typ.Size()); err != nil {
			return err
		}
		v.Grow(count)
		v.SetLen(i + count)
		for ; i < v.Len(); i++ {
			if err := d.value(p.element, v.Index(i)); err != nil {
				return withinElement(i, err)
			}
		}
		if !more {
			return p.bounds.checkSize(i)
		}
	}
}

// sequence follows X.691 19.
func (d *decoder) sequence(p *plan, v reflect.Value) (err error) {
	extended := false
	if p.extensible {
		if extended, err = d.bit(); err != nil {
			return err
		}
	}
	if err := d.components(p.fields[:p.root], v); err != nil || !extended {
		return err
	}
	bitmap, err := d.additionBitmap()
	for i := 0; err == nil && bitmap.pos < bitmap.end; i++ {
		switch {
		case !bitmap.next():
		case i < len(p.additions):
			err = d.openType(p.additions[i], v)
		default:
			_, err = d.string(8, bounds{})
		}
	}
	return err
}

// components reads the presence bits and then the fields, of a root or of a group.
func (d *decoder) components(fields []field, parent reflect.Value) error {
	optional := 0
	for i := range fields {
		if fields[i].optional {
			optional++
		}
	}
	presence, err := d.take(optional)
	for i := 0; err == nil && i < len(fields); i++ {
		if f := &fields[i]; !f.optional || presence.next() {
			err = d.field(f, parent)
		}
	}
	return err
}

func (d *decoder) field(f *field, parent reflect.Value) error {
	v := parent.Field(f.index)
	if f.form == formPointer {
		if err := d.reserve(1, f.plan.typ.Size()); err != nil {
			return within(f.name, err)
		}
		v.Set(reflect.New(f.plan.typ))
		v = v.Elem()
	}
	if err := d.value(f.plan, v); err != nil {
		return within(f.name, err)
	}
	if f.fallback != "" && f.isDefault(v) {
		parent.Field(f.index).SetZero()
	}
	return nil
}

// openType reads an addition from the octets that its length gives it (X.691 11.2).
func (d *decoder) openType(a addition, parent reflect.Value) error {
	inner, err := d.string(8, bounds{})
	if err != nil {
		return within(a.fields[0].name, err)
	}
	outer := d.reader
	d.reader = inner
	if a.grouped {
		err = d.components(a.fields, parent)
	} else {
		err = d.field(&a.fields[0], parent)
	}
	d.reader = outer
	return err
}

// choice follows X.691 23.
func (d *decoder) choice(p *plan, v reflect.Value) error {
	i, err := d.index(p.root, p.extensible)
	switch {
	case err != nil:
		return err
	case i < p.root:
		return d.field(&p.fields[i], v)
	case i < len(p.fields):
		return d.openType(addition{fields: p.fields[i : i+1]}, v)
	}
	data, err := d.copyString(8, bounds{})
	unknownField(v).Set(reflect.ValueOf(&Unknown{Index: i - p.root, Data: data.Bytes}))
	return err
}
