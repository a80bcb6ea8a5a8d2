package main

import (
	"fmt"
	"strings"
)

// A sourceError is a fault in the ASN.1.
type sourceError struct {
	line int
	text string
}

func (e *sourceError) Error() string { return fmt.Sprintf("%d: %s", e.line, e.text) }

func errorAt(line int, format string, args ...any) error {
	return &sourceError{line: line, text: fmt.Sprintf(format, args...)}
}

// A token is a lexical item of X.680 clause 12. Its text is empty at the end of the input.
type token struct {
	text string
	line int
}

func isUpper(c byte) bool        { return 'A' <= c && c <= 'Z' }
func isLower(c byte) bool        { return 'a' <= c && c <= 'z' }
func isDigit(c byte) bool        { return '0' <= c && c <= '9' }
func isAlphanumeric(c byte) bool { return isUpper(c) || isLower(c) || isDigit(c) }

func tokenize(source string) ([]token, error) {
	var tokens []token
	line := 1
	for source != "" {
		n, skip := scan(source)
		if n == 0 {
			return nil, errorAt(line, "cannot read %.10q", source)
		}
		if !skip {
			tokens = append(tokens, token{text: source[:n], line: line})
		}
		line += strings.Count(source[:n], "\n")
		source = source[n:]
	}
	return append(tokens, token{line: line}), nil
}

// scan gives the length of the item that s starts with, or 0, and whether it is space or comment.
func scan(s string) (n int, skip bool) {
	switch c := s[0]; {
	case c == ' ', '\t' <= c && c <= '\r':
		return 1, true
	case strings.HasPrefix(s, "\u00a0"): // Text taken from a word processor has no-break spaces.
		return 2, true
	case strings.HasPrefix(s, "--"):
		return lineComment(s), true
	case strings.HasPrefix(s, "/*"):
		return blockComment(s), true
	case isAlphanumeric(c), c == '-':
		for n < len(s) && (isAlphanumeric(s[n]) || s[n] == '-' && n+1 < len(s) && isAlphanumeric(s[n+1])) {
			n++
		}
		return n, false
	case c == '\'':
		if digits, _, ok := strings.Cut(s[1:], "'B"); ok && strings.Trim(digits, "01") == "" {
			return len(digits) + 3, false
		}
	}
	for _, symbol := range []string{"::=", "...", "..", "[[", "]]", "{", "}", "(", ")", ",", ";", ":"} {
		if strings.HasPrefix(s, symbol) {
			return len(symbol), false
		}
	}
	return 0, false
}

// lineComment ends at the next pair of hyphens or with the line (X.680 12.6.3).
func lineComment(s string) int {
	for i := 2; i < len(s); i++ {
		if s[i] == '\n' {
			return i
		}
		if strings.HasPrefix(s[i:], "--") {
			// A rule of an odd number of hyphens would leave one over.
			return len(s) - len(strings.TrimLeft(s[i:], "-"))
		}
	}
	return len(s)
}

// blockComment nests (X.680 12.6.4).
func blockComment(s string) int {
	for i, depth := 0, 0; i+1 < len(s); i++ {
		switch s[i : i+2] {
		case "/*":
			depth, i = depth+1, i+1
		case "*/":
			if depth, i = depth-1, i+1; depth == 0 {
				return i + 1
			}
		}
	}
	return 0
}
