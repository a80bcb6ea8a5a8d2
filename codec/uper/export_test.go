package uper

import (
	"math/rand/v2"
	"reflect"
)

// Randomize fills the zero value that v points to with one that keeps its constraints.
// About budget optional parts are present.
func Randomize(rng *rand.Rand, v any, budget int) {
	p, value, err := open(v)
	if err != nil {
		panic(err)
	}
	(&randomizer{rng: rng, budget: budget}).value(p, value)
}

type randomizer struct {
	rng    *rand.Rand
	budget int
}

func (r *randomizer) want() bool {
	if r.budget <= 0 || r.rng.IntN(2) == 0 {
		return false
	}
	r.budget--
	return true
}

// between favours the ends of the range.
func (r *randomizer) between(lower, upper int64) int64 {
	return []int64{lower, upper, lower + r.rng.Int64N(upper-lower+1)}[r.rng.IntN(3)]
}

func (r *randomizer) size(b bounds, spread int64) int {
	if !b.set {
		return int(r.between(1, spread))
	}
	return int(r.between(b.lower, min(b.upper, b.lower+spread)))
}

func (r *randomizer) bits(n int) BitString {
	b := Bits(0, n)
	for i := range n {
		b.Set(i, r.rng.IntN(2) == 0)
	}
	return b
}

func (r *randomizer) value(p *plan, v reflect.Value) {
	if err := p.prepare(); err != nil {
		panic(err)
	}
	switch p.kind {
	case kindNull:
	case kindBoolean:
		v.SetBool(r.rng.IntN(2) == 0)
	case kindInteger:
		v.SetInt(r.between(p.bounds.lower, p.bounds.upper))
	case kindEnumerated:
		v.SetUint(r.rng.Uint64N(uint64(len(p.words))))
	case kindBits:
		bitStringIn(v).Set(reflect.ValueOf(r.bits(r.size(p.bounds, 40))))
	case kindOctets:
		v.SetBytes(r.octets(p))
	case kindList:
		n := r.size(p.bounds, 2)
		v.Grow(n)
		v.SetLen(n)
		for i := range n {
			r.value(p.element, v.Index(i))
		}
	case kindChoice:
		r.field(&p.fields[r.rng.IntN(len(p.fields))], v)
	case kindSequence:
		r.components(p.fields[:p.root], v)
		for _, a := range p.additions {
			if r.want() {
				r.components(a.fields, v)
			}
		}
	}
}

func (r *randomizer) octets(p *plan) []byte {
	if p.container == nil {
		return r.bits(8 * r.size(p.bounds, 8)).Bytes
	}
	contents := p.container.newContents()
	Randomize(r.rng, contents, r.budget/2)
	octets, err := Marshal(contents)
	if err != nil {
		panic(err)
	}
	return octets
}

func (r *randomizer) components(fields []field, parent reflect.Value) {
	for i := range fields {
		if f := &fields[i]; !f.optional || r.want() {
			r.field(f, parent)
		}
	}
}

func (r *randomizer) field(f *field, parent reflect.Value) {
	if f.form == formPointer {
		parent.Field(f.index).Set(reflect.New(f.plan.typ))
	}
	r.value(f.plan, f.get(parent))
	if !f.sent(parent) {
		parent.Field(f.index).SetZero()
	}
}

// CheckTags reads the tags of every type that v can hold, and gives the number of structs.
func CheckTags(v any) (structs int, err error) {
	seen := map[*plan]bool{}
	var visit func(*plan)
	visit = func(p *plan) {
		if p == nil || seen[p] || err != nil {
			return
		}
		seen[p] = true
		if err = p.prepare(); p.kind == kindSequence || p.kind == kindChoice {
			structs++
		}
		visit(p.element)
		for _, f := range p.fields {
			visit(f.plan)
		}
		if p.container != nil {
			visit(sharedPlan(reflect.TypeOf(p.container.newContents()).Elem()))
		}
	}
	p, _, err := open(v)
	visit(p)
	return structs, err
}
