package at

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// field is a subparameter of a response, ready to send. The empty one is omitted. Text from a
// user or the network becomes a field only through quote.
type field string

func number[N ~int | ~uint8](n N) field { return field(strconv.Itoa(int(n))) }

func flag(on bool) field {
	if on {
		return "1"
	}
	return "0"
}

// quote makes a string constant of printable ASCII, with \hh for all else (V.250 5.4.2.2).
func quote[S ~string](text S) field {
	out := []byte{'"'}
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' || b == '"' || b == '\\' {
			out = fmt.Appendf(out, `\%02X`, b)
		} else {
			out = append(out, b)
		}
	}
	return field(append(out, '"'))
}

// resultLike matches text that a terminal could take for a result code, a prompt or an echo.
var resultLike = regexp.MustCompile(`(?i)^\s*([^\w\s]|\d{0,2}\s*$|AT|OK|ERROR|RING|CONNECT|BUSY|NO )`)

// bare is for text that stands alone on its line. It is quoted only if it is not safe as it is.
func bare[S ~string](text S) string {
	quoted := string(quote(text))
	if len(quoted) != len(text)+2 || resultLike.MatchString(string(text)) {
		return quoted
	}
	return string(text)
}

// format makes "+NAME: a,b", leaving out omitted fields at the end.
func format(name string, fields ...field) string {
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return name + ": " + string(join(fields))
}

// list makes the compound value "(a,b)".
func list(fields ...field) field { return "(" + join(fields) + ")" }

func join(fields []field) field {
	texts := make([]string, len(fields))
	for i, f := range fields {
		texts[i] = string(f)
	}
	return field(strings.Join(texts, ","))
}

// information sends an information response (V.250 6.2.6).
func (c *Client) information(lines []string) {
	if len(lines) > 0 && c.verbose {
		c.output = append(c.output, c.terminator, c.linefeed)
	}
	for _, line := range lines {
		c.output = append(append(c.output, line...), c.terminator, c.linefeed)
	}
}

// numericResults is the V0 form of the basic result codes (V.250 5.7.1).
var numericResults = map[string]string{"OK": "0", "RING": "2", "NO CARRIER": "3", "ERROR": "4", "BUSY": "7", "NO ANSWER": "8"}

// result sends a result code, final or unsolicited (V.250 6.2.5, 6.2.6).
func (c *Client) result(code string) {
	switch {
	case c.quiet:
	case c.verbose:
		c.information([]string{code})
	default:
		if n, ok := numericResults[code]; ok {
			code = n
		}
		c.output = append(append(c.output, code...), c.terminator)
	}
}
