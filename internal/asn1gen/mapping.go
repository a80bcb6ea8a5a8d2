package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// These end parameterised types that expand for ever.
const (
	maxInstances = 10000
	maxTypeSize  = 2000
	maxNameSize  = 1000
)

// flags are the one-value ENUMERATEDs that stand for a flag, by the thousand. Each gets one Go type.
var flags = []string{"true", "supported", "enabled"}

// goType gives the Go type for t. It queues the declaration of an inline type, named after at.
func (g *generator) goType(t *asnType, at place) string {
	switch t.kind {
	case kindReference:
		return g.referenceType(t, at)
	case kindNull:
		return "uper.Null"
	case kindBoolean:
		return "bool"
	case kindInteger:
		if lower, upper, ok := g.bounds(t); !ok || lower < math.MinInt32 || upper > math.MaxInt32 {
			return "int64"
		}
		return "int"
	case kindBitString:
		if t.element != nil {
			return "uper.ContainingBits[" + g.containedType(t.element, at) + "]"
		}
		return "uper.BitString"
	case kindOctetString:
		if t.element != nil {
			return "uper.Containing[" + g.containedType(t.element, at) + "]"
		}
		return "[]byte"
	case kindSequenceOf:
		return "[]" + g.goType(t.element, at)
	case kindEnumerated:
		if name := t.components[0].name; len(t.components) == 1 && !t.extensible && slices.Contains(flags, name) {
			return g.share(declaration{place{"Enum" + valueName(name), "ENUMERATED {" + name + "}"}, t, true})
		}
	case kindSequence, kindChoice:
	}
	return g.queue(declaration{place: at, typ: t})
}

func (g *generator) queue(d declaration) string {
	if len(d.goName) > maxNameSize {
		g.fail(d.typ.line, "a Go name would be over %d characters long", maxNameSize)
	}
	d.goName = g.taken.claim(d.goName)
	g.pending = append(g.pending, d)
	return d.goName
}

// share declares a type once, however many fields spell it out.
func (g *generator) share(d declaration) string {
	if g.goNames[d.path] == "" {
		g.goNames[d.path] = g.queue(d)
	}
	return g.goNames[d.path]
}

// containedType gives a named type, as no tag can carry the constraints of a container's contents.
func (g *generator) containedType(t *asnType, at place) string {
	if r := g.resolve(t); r.kind == kindBitString || r.kind == kindOctetString && r.element != nil {
		g.fail(t.line, "CONTAINING a BIT STRING or another container is not supported")
	}
	if t.kind == kindReference {
		return g.referenceType(t, at)
	}
	return g.queue(declaration{place: at, typ: t})
}

func (g *generator) referenceType(t *asnType, at place) string {
	if g.lookUp(t) == nil || t.arguments == nil {
		return g.goNames[t.reference]
	}
	if isAlias(g.instantiate(t)) {
		g.fail(t.line, "parameterised type %s only renames a type, which is not supported", t.reference)
	}
	goName := g.goNames[t.reference]
	var names []string
	for _, argument := range t.arguments {
		if argument.kind != kindReference || argument.arguments != nil {
			return g.queue(declaration{place: at, typ: t})
		}
		goName += g.goNames[argument.reference]
		names = append(names, argument.reference)
	}
	return g.share(declaration{place: place{goName, t.reference + " {" + strings.Join(names, ", ") + "}"}, typ: t})
}

func (g *generator) lookUp(t *asnType) *typeAssignment {
	switch a := g.types[t.reference]; {
	case a == nil:
		g.fail(t.line, "type %s is not defined", t.reference)
	case len(a.parameters) != len(t.arguments):
		g.fail(t.line, "type %s takes %d parameters, not %d", t.reference, len(a.parameters), len(t.arguments))
	default:
		return a
	}
	return nil
}

// instantiate gives the definition of the type that t refers to, with its arguments put in (X.683 9).
func (g *generator) instantiate(t *asnType) *asnType {
	a := g.lookUp(t)
	if a == nil || g.err != nil {
		return &asnType{kind: kindNull}
	}
	if a.parameters == nil {
		return a.typ
	}
	size := 0
	var substitute func(*asnType, []string) *asnType
	substitute = func(from *asnType, parameters []string) *asnType {
		if size++; from == nil || size > maxTypeSize {
			return from
		}
		if i := slices.Index(parameters, from.reference); i >= 0 {
			return substitute(t.arguments[i], nil)
		}
		to := *from
		to.element = substitute(from.element, parameters)
		to.arguments, to.components = slices.Clone(from.arguments), slices.Clone(from.components)
		for i, argument := range from.arguments {
			to.arguments[i] = substitute(argument, parameters)
		}
		for i, c := range from.components {
			to.components[i].typ = substitute(c.typ, parameters)
		}
		return &to
	}
	instance := substitute(a.typ, a.parameters)
	if g.instances++; g.instances > maxInstances || size > maxTypeSize {
		g.fail(t.line, "parameterised type %s expands too far", t.reference)
	}
	return instance
}

// resolve follows references to a built-in type.
func (g *generator) resolve(t *asnType) *asnType {
	for steps := 0; t.kind == kindReference; steps++ {
		if steps > maxNesting {
			g.fail(t.line, "type %s is defined by itself", t.reference)
		}
		t = g.instantiate(t)
	}
	return t
}

func (g *generator) number(t token) int64 {
	if n, ok := g.values[t.text]; ok {
		return n
	}
	n, err := strconv.ParseInt(t.text, 10, 64)
	if err != nil {
		g.fail(t.line, "%s is neither a defined value nor a number of at most 64 bits", t.text)
	}
	return n
}

func (g *generator) bounds(t *asnType) (lower, upper int64, ok bool) {
	if t.lower.text == "" {
		return 0, 0, false
	}
	lower, upper = g.number(t.lower), g.number(t.upper)
	if lower > upper || lower < 0 && t.kind != kindInteger {
		g.fail(t.line, "%d..%d is not a valid range or size", lower, upper)
	}
	return lower, upper, true
}

// constraints gives the tag words for what the Go type of t does not say itself.
func (g *generator) constraints(t *asnType) []string {
	if t.kind == kindReference {
		if t = g.resolve(t); t.kind != kindBitString {
			return nil
		}
	}
	var inner []string
	if t.kind == kindSequenceOf {
		inner = g.constraints(t.element)
	}
	if lower, upper, ok := g.bounds(t); ok {
		return append([]string{fmt.Sprintf("%d..%d", lower, upper)}, inner...)
	}
	if inner != nil {
		return append([]string{"*"}, inner...)
	}
	return nil
}

// needsPointer reports whether the Go type of t has no spare value to mean absent.
func (g *generator) needsPointer(t *asnType) bool {
	if t = g.resolve(t); t.kind == kindSequenceOf {
		lower, _, _ := g.bounds(t)
		return lower == 0
	}
	return t.kind != kindOctetString
}

// defaultValue gives the DEFAULT of c as a tag word and as a Go expression.
func (g *generator) defaultValue(c component) (word, expression string) {
	text := c.fallback.text
	switch t := g.resolve(c.typ); {
	case t.kind == kindInteger:
		n := g.number(c.fallback)
		if lower, upper, ok := g.bounds(t); !ok || lower <= n && n <= upper {
			return strconv.FormatInt(n, 10), strconv.FormatInt(n, 10)
		}
	case t.kind == kindEnumerated:
		if i := slices.IndexFunc(t.components, func(c component) bool { return c.name == text }); i >= 0 {
			return strconv.Itoa(i), strconv.Itoa(i)
		}
	case t.kind == kindBoolean && text == "TRUE":
		return "1", "true"
	case t.kind == kindBoolean && text == "FALSE":
		return "0", "false"
	case t.kind == kindBitString && t.element == nil && text[0] == '\'':
		if digits := text[1 : len(text)-2]; digits != "" && len(digits) <= 64 {
			return digits, fmt.Sprintf("uper.Bits(0b%s, %d)", digits, len(digits))
		}
	}
	g.fail(c.fallback.line, "DEFAULT %s is not supported for, or not a value of, the type of %s", text, c.name)
	return "", ""
}
