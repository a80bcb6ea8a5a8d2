package main

import "strconv"

const maxNesting = 64

// A parser keeps its first error and from then on sees only the end of the input, so the
// productions need not check each step.
type parser struct {
	tokens []token
	depth  int
	err    error
}

func parse(source string) ([]module, error) {
	tokens, err := tokenize(source)
	if err != nil {
		return nil, err
	}
	p := parser{tokens: tokens}
	modules := []module{p.module()}
	for p.peek() != "" {
		modules = append(modules, p.module())
	}
	return modules, p.err
}

func (p *parser) peek() string { return p.tokens[0].text }

func (p *parser) next() token {
	t := p.tokens[0]
	if t.text != "" {
		p.tokens = p.tokens[1:]
	}
	return t
}

func (p *parser) fail(want string) {
	if p.err == nil {
		got := "the end of the input"
		if p.peek() != "" {
			got = strconv.Quote(p.peek())
		}
		p.err = errorAt(p.tokens[0].line, "got %s, want %s", got, want)
	}
	p.tokens = p.tokens[len(p.tokens)-1:]
}

func (p *parser) accept(text string) bool {
	if p.peek() != text {
		return false
	}
	p.next()
	return true
}

func (p *parser) expect(texts ...string) {
	for _, text := range texts {
		if !p.accept(text) {
			p.fail(strconv.Quote(text))
		}
	}
}

func (p *parser) at(class func(byte) bool) bool { return p.peek() != "" && class(p.peek()[0]) }

// word takes a token whose first character is in class.
func (p *parser) word(class func(byte) bool, want string) token {
	if !p.at(class) {
		p.fail(want)
	}
	return p.next()
}

// list reads one or more items parted by commas, and the closing symbol.
func (p *parser) list(closing string, item func()) {
	for item(); p.accept(","); {
		item()
	}
	p.expect(closing)
}

func (p *parser) skipPast(text string) {
	for p.peek() != "" && p.peek() != text {
		p.next()
	}
	p.expect(text)
}

func (p *parser) module() module {
	m := module{name: p.word(isUpper, "a module name").text}
	if p.accept("{") {
		p.skipPast("}")
	}
	// Other tagging could change the order of a CHOICE's alternatives (X.691 23.2).
	p.expect("DEFINITIONS", "AUTOMATIC", "TAGS", "::=", "BEGIN")
	for p.accept("EXPORTS") || p.accept("IMPORTS") {
		p.skipPast(";")
	}
	for p.err == nil && !p.accept("END") {
		if p.at(isLower) {
			m.values = append(m.values, p.valueAssignment())
		} else {
			m.types = append(m.types, p.typeAssignment())
		}
	}
	return m
}

func (p *parser) valueAssignment() valueAssignment {
	name := p.next()
	p.expect("INTEGER", "::=")
	value, err := strconv.ParseInt(p.peek(), 10, 64)
	if err != nil {
		p.fail("a number of at most 64 bits")
	}
	p.next()
	return valueAssignment{name: name, value: value}
}

func (p *parser) typeAssignment() *typeAssignment {
	a := &typeAssignment{name: p.word(isUpper, "an assignment or END")}
	if p.accept("{") {
		p.list("}", func() { a.parameters = append(a.parameters, p.word(isUpper, "a type parameter").text) })
	}
	p.expect("::=")
	a.typ = p.typ()
	return a
}

func (p *parser) typ() *asnType {
	if p.depth++; p.depth > maxNesting {
		p.fail("types nested at most " + strconv.Itoa(maxNesting) + " deep")
	}
	defer func() { p.depth-- }()

	first := p.word(isUpper, "a type")
	t := &asnType{line: first.line}
	switch first.text {
	case "NULL":
		t.kind = kindNull
	case "BOOLEAN":
		t.kind = kindBoolean
	case "INTEGER":
		t.kind = kindInteger
		if p.peek() == "(" {
			p.bounds(t)
		}
	case "ENUMERATED":
		t.kind = kindEnumerated
		p.components(t)
	case "BIT":
		t.kind = kindBitString
		p.stringType(t)
	case "OCTET":
		t.kind = kindOctetString
		p.stringType(t)
	case "CHOICE":
		t.kind = kindChoice
		p.components(t)
	case "SEQUENCE":
		p.sequence(t)
	default:
		t.reference = first.text
		p.reference(t)
	}
	return t
}

func (p *parser) reference(t *asnType) {
	if p.accept("{") {
		p.list("}", func() { t.arguments = append(t.arguments, p.typ()) })
	}
	// An inner type constraint does not change the encoding (X.691 10.3).
	if p.accept("(") {
		p.expect("WITH", "COMPONENTS", "{")
		p.skipPast("}")
		p.expect(")")
	}
}

func (p *parser) stringType(t *asnType) {
	p.expect("STRING")
	if !p.accept("(") {
		return
	}
	if p.accept("CONTAINING") {
		t.element = p.typ()
	} else {
		p.expect("SIZE")
		p.bounds(t)
	}
	p.expect(")")
}

func (p *parser) sequence(t *asnType) {
	switch {
	case p.peek() == "{":
		t.kind = kindSequence
		p.components(t)
		return
	case p.accept("("):
		p.expect("SIZE")
		p.bounds(t)
		p.expect(")")
	case p.accept("SIZE"):
		p.bounds(t)
	}
	p.expect("OF")
	t.kind, t.element = kindSequenceOf, p.typ()
}

func (p *parser) bounds(t *asnType) {
	bound := func() token {
		return p.word(func(c byte) bool { return isLower(c) || isDigit(c) || c == '-' }, "a number or a value name")
	}
	p.expect("(")
	t.lower = bound()
	t.upper = t.lower
	if p.accept("..") {
		t.upper = bound()
	}
	p.expect(")")
}

// components reads the braces of a SEQUENCE, a CHOICE or an ENUMERATED.
func (p *parser) components(t *asnType) {
	p.expect("{")
	if t.kind == kindSequence && p.accept("}") {
		return
	}
	additions := 0
	add := func(grouped bool) {
		c := p.component(t.kind)
		c.addition, c.grouped = additions, grouped
		t.components = append(t.components, c)
	}
	p.list("}", func() {
		switch {
		case !t.extensible && (t.kind == kindSequence || t.components != nil) && p.accept("..."):
			t.extensible = true
		case !t.extensible:
			add(false)
		case t.kind == kindSequence && p.groupOpens():
			additions++
			p.list("]]", func() { add(true) })
		case t.kind == kindChoice && p.groupOpens():
			// Brackets do not change how a CHOICE is encoded (X.691 23.8).
			p.list("]]", func() { additions++; add(false) })
		default:
			additions++
			add(false)
		}
	})
}

func (p *parser) groupOpens() bool {
	if !p.accept("[[") {
		return false
	}
	if p.at(isDigit) {
		p.next()
		p.expect(":")
	}
	return true
}

func (p *parser) component(parent kind) component {
	c := component{name: p.word(isLower, "an identifier").text}
	if parent != kindEnumerated {
		c.typ = p.typ()
	}
	if parent == kindSequence {
		if c.optional = p.accept("OPTIONAL"); !c.optional && p.accept("DEFAULT") {
			c.fallback = p.word(func(c byte) bool { return isAlphanumeric(c) || c == '-' || c == '\'' }, "a value")
		}
	}
	return c
}
