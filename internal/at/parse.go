package at

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// form is one of the ways to invoke a command (V.250 5.4).
type form uint8

const (
	formRun  form = iota // +NAME, and a basic command with or without its number
	formSet              // +NAME=…
	formRead             // +NAME?
	formTest             // +NAME=?
)

// invocation is one command of a line.
type invocation struct {
	name   string // in upper case: "E", "&F", "S3", "+CFUN"
	form   form
	values []value
}

// value is a subparameter as typed. The zero value is an omitted one.
type value struct {
	text   string
	quoted bool
}

// scanner cuts the body of a command line into commands. It goes one command at a time, since
// those before a syntax error are executed. Its errors quote no value, which might be a PIN.
type scanner struct{ rest string }

// more reports whether a command is left.
func (s *scanner) more() bool {
	for s.accept(';') {
	}
	return s.rest != ""
}

// next reads a command. After an error the scanner is of no further use.
func (s *scanner) next() (invocation, error) {
	first := s.peek()
	switch {
	case s.accept('+'):
		return s.extended()
	case s.accept('D'):
		// V.250 6.3.1: the dial string runs to a semicolon, which is part of it, or to the end.
		dial := s.span(func(b byte) bool { return b != ';' })
		if s.accept(';') {
			dial += ";"
		}
		return invocation{name: "D", values: []value{{text: dial}}}, nil
	case s.accept('S'):
		return s.register()
	case s.accept('&'):
		return s.basic("&")
	case isLetter(first):
		return s.basic("")
	}
	return invocation{}, fmt.Errorf("a command cannot start with %q", rune(first))
}

// basic reads a letter and its optional number (V.250 5.3.1).
func (s *scanner) basic(prefix string) (invocation, error) {
	letter := s.peek()
	if !isLetter(letter) {
		return invocation{}, errors.New("a letter must follow &")
	}
	s.accept(letter)
	return invocation{name: prefix + string(rune(letter)), values: []value{{text: s.span(isDigit)}}}, nil
}

// register reads an S-parameter (V.250 5.3.2).
func (s *scanner) register() (invocation, error) {
	number := s.span(isDigit)
	for len(number) > 1 && number[0] == '0' {
		number = number[1:]
	}
	in := invocation{name: "S" + number, form: s.form()}
	if number == "" || in.form == formRun {
		return in, errors.New("an S-parameter is written as S3? or S3=13")
	}
	if in.form == formSet {
		in.values = []value{{text: s.span(isDigit)}}
	}
	return in, nil
}

// extended reads what follows a plus sign (V.250 5.4).
func (s *scanner) extended() (invocation, error) {
	name := s.span(func(b byte) bool { return isAlphanumeric(b) || strings.IndexByte("!%-./:_", b) >= 0 })
	if name == "" || len(name) > 16 || !isLetter(upper(name[0])) {
		return invocation{}, errors.New("a name of up to 16 characters must follow +")
	}
	in := invocation{name: "+" + strings.ToUpper(name), form: s.form()}
	for more := in.form == formSet; more; more = s.accept(',') {
		v, err := s.value()
		if err != nil {
			return in, fmt.Errorf("%s: %w", in.name, err)
		}
		in.values = append(in.values, v)
	}
	if !s.accept(';') && s.rest != "" {
		return in, fmt.Errorf("%s: unexpected %q; put strings in double quotes and a semicolon between commands", in.name, rune(s.rest[0]))
	}
	return in, nil
}

func (s *scanner) form() form {
	equals := s.accept('=')
	question := s.accept('?')
	switch {
	case equals && question:
		return formTest
	case equals:
		return formSet
	case question:
		return formRead
	}
	return formRun
}

// value reads a subparameter. The keys of +VTS need no quotes. In a string, \hh stands for any octet (V.250 5.4.2.2).
func (s *scanner) value() (value, error) {
	if !s.accept('"') {
		return value{text: s.span(func(b byte) bool { return isAlphanumeric(b) || b == '*' || b == '#' })}, nil
	}
	body, rest, closed := strings.Cut(s.rest, `"`)
	if !closed {
		return value{}, errors.New("a string lacks its closing quote")
	}
	s.rest = rest
	var text []byte
	for {
		plain, escape, found := strings.Cut(body, `\`)
		text = append(text, plain...)
		if !found {
			return value{text: string(text), quoted: true}, nil
		}
		octet, err := hex.DecodeString(escape[:min(2, len(escape))])
		if err != nil || len(octet) != 1 {
			return value{}, errors.New("two hex digits must follow a backslash in a string")
		}
		text, body = append(text, octet[0]), escape[2:]
	}
}

// peek skips spaces and control characters (V.250 5.2.1, 5.2.2), and returns the next character
// in upper case, or zero at the end.
func (s *scanner) peek() byte {
	for ; s.rest != ""; s.rest = s.rest[1:] {
		if s.rest[0] > ' ' {
			return upper(s.rest[0])
		}
	}
	return 0
}

func (s *scanner) accept(b byte) bool {
	if s.peek() != b {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// span reads characters for as long as they fit, and keeps their case.
func (s *scanner) span(fits func(byte) bool) string {
	var text []byte
	for b := s.peek(); b != 0 && fits(b); b = s.peek() {
		text, s.rest = append(text, s.rest[0]), s.rest[1:]
	}
	return string(text)
}

func upper(b byte) byte {
	if 'a' <= b && b <= 'z' {
		return b - 'a' + 'A'
	}
	return b
}

func isLetter(b byte) bool       { return 'A' <= b && b <= 'Z' }
func isDigit(b byte) bool        { return '0' <= b && b <= '9' }
func isAlphanumeric(b byte) bool { return isLetter(b) || isDigit(b) }
