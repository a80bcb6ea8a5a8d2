package at

import (
	"errors"
	"fmt"
	"strconv"
)

// errPending is the outcome of a command that waits for the modem.
var errPending = errors.New("the command has not finished")

// request is one command being executed.
type request struct {
	*Layer
	parameters
	client *Client
	lines  []string // the information response so far
}

// print adds a line to the information response.
func (r *request) print(line string) { r.lines = append(r.lines, line) }

// reply adds a line that starts with the command's name.
func (r *request) reply(fields ...field) { r.print(format(r.name, fields...)) }

// await calls start, and holds the line until start's work calls done. Then it calls then, on the
// loop, with that outcome, and what then returns is the command's: it may await again.
// Whatever was written before done was called is safe to read in then.
func (r *request) await(start func(done func(error)), then func(error) error) error {
	start(func(err error) {
		r.loop.Post(func() {
			err := then(err)
			if c := r.client; !c.closed {
				c.proceed(r.settle(err))
				c.advance()
			}
		})
	})
	return errPending
}

// onSuccess is a continuation for await that passes a failure on, and otherwise calls next.
func onSuccess(next func() error) func(error) error {
	return func(err error) error {
		if err != nil {
			return err
		}
		return next()
	}
}

// ask is await for a command whose outcome is the modem's.
func (r *request) ask(start func(done func(error))) error {
	return r.await(start, func(err error) error { return err })
}

// askCounted is ask, with the request counted in underWay meanwhile.
func (r *request) askCounted(underWay *int, start func(done func(error))) error {
	*underWay++
	return r.await(start, func(err error) error {
		*underWay--
		return err
	})
}

// settle sends the information response of a command that has succeeded, and passes err on.
func (r *request) settle(err error) error {
	if err == nil {
		r.client.information(r.lines)
	}
	return err
}

// parameters hands out a command's subparameters from left to right. A handler reads them all,
// then calls end, which reports the first that was wrong.
type parameters struct {
	name   string
	values []value
	err    error
}

// required is the fallback of a number that may not be omitted.
const required = -1

// given reports whether the next subparameter is there.
func (p *parameters) given() bool { return len(p.values) > 0 && p.values[0] != value{} }

func (p *parameters) pop() value {
	if len(p.values) == 0 {
		return value{}
	}
	v := p.values[0]
	p.values = p.values[1:]
	return v
}

// number reads an integer from lowest to highest. An omitted one is fallback.
func (p *parameters) number(name string, lowest, highest, fallback int) int {
	v := p.pop()
	if v == (value{}) && fallback != required {
		return fallback
	}
	n, err := strconv.Atoi(v.text)
	switch {
	case err == nil && !v.quoted && lowest <= n && n <= highest:
		return n
	case lowest == highest:
		p.refuse("<%s> must be %d", name, lowest)
	default:
		p.refuse("<%s> must be a number from %d to %d", name, lowest, highest)
	}
	return lowest
}

// flag reads 0 or 1. An omitted one is 0.
func (p *parameters) flag(name string) bool { return p.number(name, 0, 1, 0) == 1 }

// text reads a string, which needs no quotes if it is letters and digits. An omitted one is empty.
func (p *parameters) text() string { return p.pop().text }

func (p *parameters) refuse(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf("%s: %s", p.name, fmt.Sprintf(format, args...))
	}
}

func (p *parameters) end() error {
	for len(p.values) > 0 {
		if p.pop() != (value{}) {
			p.refuse("too many parameters")
		}
	}
	return p.err
}
