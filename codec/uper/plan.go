package uper

import (
	"errors"
	"fmt"
	"math/bits"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const extensionMarker = "..."

type kind uint8

const (
	kindNull kind = iota
	kindBoolean
	kindInteger
	kindEnumerated
	kindBits
	kindOctets
	kindList
	kindSequence
	kindChoice
)

// A plan is what the codec needs to know of one type. It is filled in by prepare, one level at
// a time, so that types which a message does not use cost nothing and recursive types end.
type plan struct {
	typ   reflect.Type
	words []string // the constraints, or the identifiers of an ENUMERATED
	once  sync.Once
	err   error

	kind       kind
	bounds     bounds // of the value or the size
	extensible bool
	root       int        // how many fields or identifiers come before the extension marker
	fields     []field    // without the Unknown of a CHOICE
	additions  []addition // of a SEQUENCE
	element    *plan
	container  container
}

// A field is a component of a SEQUENCE or an alternative of a CHOICE.
type field struct {
	name     string
	plan     *plan
	index    int // in the Go struct
	form     form
	optional bool   // OPTIONAL or DEFAULT, so it has a presence bit
	fallback string // the DEFAULT
	addition int    // counted from 1; 0 in the root
	grouped  bool
}

// form is how a Go field shows that it is absent.
type form uint8

const (
	formValue   form = iota // it never is
	formPointer             // nil
	formOctets              // nil
	formList                // empty
)

// An addition is one extension addition of a SEQUENCE: a lone field, or a group.
type addition struct {
	fields  []field
	grouped bool
}

// bounds is a value range or a size constraint.
type bounds struct {
	set          bool
	lower, upper int64
}

func (b bounds) allow(n int64) bool { return !b.set || b.lower <= n && n <= b.upper }

// width is the number of bits in a constrained whole number (X.691 11.5.6).
func (b bounds) width() int { return bits.Len64(uint64(b.upper - b.lower)) }

// small reports whether a length is sent as a constrained whole number (X.691 11.9.4.1).
func (b bounds) small() bool { return b.set && b.upper < 64<<10 }

func (b bounds) String() string {
	if b.lower == b.upper {
		return strconv.FormatInt(b.lower, 10)
	}
	return fmt.Sprintf("%d..%d", b.lower, b.upper)
}

func upTo(n int) bounds { return bounds{set: true, upper: int64(n)} }

type described interface{ PER() string }

var (
	plans sync.Map // reflect.Type to *plan

	bitStringType = reflect.TypeFor[BitString]()
	containerType = reflect.TypeFor[container]()
	describedType = reflect.TypeFor[described]()
)

// sharedPlan gives the plan of a type that describes itself, or nil if it needs a field's tag.
func sharedPlan(t reflect.Type) *plan {
	p, ok := plans.Load(t)
	if !ok {
		var words []string
		switch {
		case t.Kind() == reflect.Pointer, t.Kind() == reflect.Interface, t == bitStringType, t.Implements(containerType):
			return nil
		case t.Implements(describedType):
			self, _ := reflect.TypeAssert[described](reflect.Zero(t))
			words = strings.Fields(self.PER())
		case t.Kind() != reflect.Struct && t.Kind() != reflect.Bool:
			return nil
		}
		p, _ = plans.LoadOrStore(t, &plan{typ: t, words: words})
	}
	shared, _ := p.(*plan)
	return shared
}

func planFor(t reflect.Type, constraints []string) *plan {
	if p := sharedPlan(t); p != nil {
		return p
	}
	return &plan{typ: t, words: constraints}
}

func (p *plan) prepare() error {
	p.once.Do(func() {
		if err := p.compile(); err != nil {
			p.err = fmt.Errorf("%w: %v: %w", ErrType, p.typ, err)
		}
	})
	return p.err
}

func (p *plan) compile() error {
	t := p.typ
	if t.Kind() != reflect.Pointer {
		p.container, _ = reflect.TypeAssert[container](reflect.Zero(t))
	}
	switch k := t.Kind(); {
	case t == reflect.TypeFor[Null]():
		p.kind = kindNull
	case k == reflect.Bool:
		p.kind = kindBoolean
	case k == reflect.Int, k == reflect.Int64:
		p.kind = kindInteger
	case k == reflect.Uint16:
		return p.compileEnumerated()
	case t == bitStringType, k == reflect.Struct && p.container != nil:
		p.kind = kindBits
	case k == reflect.Struct:
		return p.compileStruct()
	case k == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		p.kind = kindOctets
	case k == reflect.Slice:
		p.kind = kindList
		p.element = planFor(t.Elem(), p.words[min(1, len(p.words)):])
	default:
		return errors.New("no ASN.1 type maps to it")
	}
	if len(p.words) == 0 || p.words[0] == "*" {
		return nil
	}
	from, to, _ := strings.Cut(p.words[0], "..")
	lower, errLower := strconv.ParseInt(from, 10, 64)
	upper, errUpper := strconv.ParseInt(to, 10, 64)
	if errLower != nil || errUpper != nil || lower > upper || lower < 0 && p.kind != kindInteger {
		return fmt.Errorf("bad constraint %q", p.words[0])
	}
	p.bounds = bounds{set: true, lower: lower, upper: upper}
	return nil
}

func (p *plan) compileEnumerated() error {
	p.kind, p.root = kindEnumerated, len(p.words)
	if i := slices.Index(p.words, extensionMarker); i >= 0 {
		p.extensible, p.root, p.words = true, i, slices.Delete(p.words, i, i+1)
	}
	if p.root == 0 {
		return errors.New("it has no identifiers")
	}
	return nil
}

func (p *plan) compileStruct() error {
	p.kind = kindSequence
	last := p.typ.NumField() - 1
	for i := range last + 1 {
		switch sf := p.typ.Field(i); {
		case i == 0 && sf.Type == reflect.TypeFor[Choice]():
			p.kind = kindChoice
		case i == 0 && sf.Type == reflect.TypeFor[Extensible](),
			i == last && p.kind == kindChoice && sf.IsExported() && sf.Type == reflect.TypeFor[*Unknown]():
			p.extensible = true
		default:
			f, err := parseField(sf, p.kind == kindChoice)
			if err != nil {
				return fmt.Errorf("field %s: %w", sf.Name, err)
			}
			p.fields = append(p.fields, f)
		}
	}
	return p.findAdditions()
}

func (p *plan) findAdditions() error {
	for i, f := range p.fields {
		switch n := len(p.additions); {
		case f.addition == 0 && n == 0:
			p.root++
		case f.addition == n+1 && p.extensible:
			p.additions = append(p.additions, addition{fields: p.fields[i : i+1], grouped: f.grouped})
		case f.addition == n && f.grouped && p.additions[n-1].grouped:
			group := &p.additions[n-1]
			group.fields = group.fields[:len(group.fields)+1]
		default:
			return fmt.Errorf("extension addition %s is out of place", f.name)
		}
	}
	if p.kind == kindChoice && p.root == 0 {
		return errors.New("it has no alternatives")
	}
	return nil
}

func parseField(sf reflect.StructField, alternative bool) (field, error) {
	words := strings.Fields(sf.Tag.Get("per"))
	if len(words) == 0 || !sf.IsExported() {
		return field{}, errors.New("it must be exported and have a per tag")
	}
	f := field{name: words[0], index: sf.Index[0]}
	var constraints []string
	for _, word := range words[1:] {
		switch key, value, _ := strings.Cut(word, "="); key {
		case "optional", "default":
			f.optional, f.fallback = true, value
		case "ext", "group":
			n, err := strconv.Atoi(value)
			if err != nil {
				return f, err
			}
			f.addition, f.grouped = n, key == "group"
		default:
			constraints = append(constraints, word)
		}
	}
	t := sf.Type
	switch {
	case !alternative && !f.optional && f.addition == 0:
		f.form = formValue
	case t.Kind() == reflect.Pointer:
		f.form, t = formPointer, t.Elem()
	case t.Kind() != reflect.Slice:
		return f, errors.New("it can be absent, so it must be a pointer or a slice")
	case t.Elem().Kind() == reflect.Uint8:
		f.form = formOctets
	default:
		f.form = formList
	}
	f.plan = planFor(t, constraints)
	return f, nil
}

// present reports whether the field is set in parent.
func (f *field) present(parent reflect.Value) bool {
	switch f.form {
	case formValue:
		return true
	case formList:
		return parent.Field(f.index).Len() > 0
	default:
		return !parent.Field(f.index).IsNil()
	}
}

// sent reports whether the field goes into the encoding.
func (f *field) sent(parent reflect.Value) bool {
	return f.present(parent) && (f.fallback == "" || !f.isDefault(f.get(parent)))
}

func (f *field) isDefault(v reflect.Value) bool {
	switch {
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10) == f.fallback
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10) == f.fallback
	case v.Kind() == reflect.Bool:
		return v.Bool() == (f.fallback == "1")
	}
	return v.Type() == bitStringType && bitStringOf(v).String() == f.fallback
}

// get gives the value of a field that is present.
func (f *field) get(parent reflect.Value) reflect.Value {
	return reflect.Indirect(parent.Field(f.index))
}

// chosen gives the index of the alternative that is set in v; len(p.fields) stands for Unknown.
func (p *plan) chosen(v reflect.Value) (int, error) {
	found := -1
	if p.extensible && !unknownField(v).IsNil() {
		found = len(p.fields)
	}
	for i := range p.fields {
		if !p.fields[i].present(v) {
			continue
		}
		if found >= 0 {
			return 0, invalid("a CHOICE has %s set beside another alternative; set only one", p.fields[i].name)
		}
		found = i
	}
	if found < 0 {
		return 0, invalid("a CHOICE has no alternative set; set one")
	}
	return found, nil
}

func unknownField(choice reflect.Value) reflect.Value { return choice.Field(choice.NumField() - 1) }

// bitStringIn gives the BitString that v is or, as a ContainingBits, embeds.
func bitStringIn(v reflect.Value) reflect.Value {
	if v.Type() != bitStringType {
		return v.Field(0)
	}
	return v
}

func bitStringOf(v reflect.Value) BitString {
	b, _ := reflect.TypeAssert[BitString](bitStringIn(v))
	return b
}
