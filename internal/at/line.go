package at

import (
	"errors"
	"fmt"
	"strings"
)

// MaxLine is the longest command line, in octets, with its prefix and without its terminator.
const MaxLine = 4096

const (
	ctrlU = 0x15
	ctrlX = 0x18
	del   = 0x7f
)

var (
	errTooLong = fmt.Errorf("the line is longer than %d characters", MaxLine)
	errOverrun = fmt.Errorf("input was lost, as over %d characters were waiting; wait for each result before sending more", MaxQueued)
)

// editor is the command line being typed (V.250 5.2).
type editor struct {
	line     []byte
	spoiled  error  // why the line will be refused
	afterCR  bool   // the last octet was a CR that ended a line
	previous string // the body that A/ repeats
}

func (c *Client) receive(b byte) {
	secondHalf := b == '\n' && c.afterCR && c.spoiled == nil
	ends := b == c.terminator || b == '\n'
	c.afterCR = ends && b == '\r'
	if secondHalf {
		return
	}
	if c.echo && (c.spoiled == nil || ends) {
		c.output = append(c.output, b)
	}
	switch {
	case ends:
		c.endLine()
	case b == ctrlU || b == ctrlX || b == ctrlZ: // the last ends a message whose command was refused
		c.line, c.spoiled = c.line[:0], nil
	case c.spoiled != nil:
	case b == c.backspace || b == del:
		c.line = c.line[:max(0, len(c.line)-1)]
	case len(c.line) == 0 && (b <= ' ' || b > del || b == '+'):
		// Noise before the prefix, such as the ESC or +++ with which programs start.
	case b == '/' && len(c.line) == 1 && upper(c.line[0]) == 'A':
		c.line = c.line[:0]
		c.execute(c.previous) // V.250 5.2.4
	case len(c.line) == MaxLine:
		c.spoiled = errTooLong
	default:
		c.line = append(c.line, b)
	}
}

// endLine executes the line. One without the prefix is not a command line, and gets no answer.
func (c *Client) endLine() {
	line, spoiled := string(c.line), c.spoiled
	c.line, c.spoiled = c.line[:0], nil
	switch {
	case spoiled != nil:
		c.previous = ""
		c.conclude(spoiled)
	case len(line) >= 2 && strings.EqualFold(line[:2], "AT"):
		c.previous = line[2:]
		c.execute(c.previous)
	}
}

func (c *Client) execute(body string) {
	c.running = &scanner{rest: body}
	c.proceed(nil)
}

// proceed takes the outcome of a command, and runs the line on until it ends, a command fails,
// or one waits for the modem.
func (c *Client) proceed(err error) {
	for err == nil && c.running.more() {
		var in invocation
		if in, err = c.running.next(); err == nil {
			err = c.dispatch(in)
		}
	}
	if !errors.Is(err, errPending) {
		c.conclude(err)
	}
}

// conclude gives the line its one final result.
func (c *Client) conclude(err error) {
	c.running = nil
	if err != nil {
		c.failure = err
	}
	c.result(c.finalResult(err))
	c.flush()
}
