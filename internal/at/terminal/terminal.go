// Package terminal is the other end of an AT port: it sends commands and shows the answers.
package terminal

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/internal/at/port"
)

// CommandError means that a command's final result was not OK.
type CommandError struct {
	Result string // the final result, such as "+CME ERROR: SIM PIN required"
	Reason string // what +CEER then said, if anything
}

func (e *CommandError) Error() string {
	if e.Reason == "" {
		return e.Result
	}
	return e.Reason
}

// Run sends commands in turn, adding a missing "AT", and prints the answers to out without echo
// or blank lines. It stops at the first whose final result is not OK, with a *CommandError.
// What follows a +CMGS or +CMGW is not a command, but its message.
func Run(ctx context.Context, a port.Address, typed []string, out io.Writer) error {
	var commands []command
	var r reader
	for _, text := range typed {
		cmd, complete, err := r.take(text)
		if err != nil {
			return err
		}
		if complete {
			commands = append(commands, cmd)
		}
	}
	if err := r.end(); err != nil {
		return err
	}
	c, err := connect(ctx, a)
	if err != nil {
		return err
	}
	defer c.close()
	for _, cmd := range commands {
		if err := c.execute(ctx, cmd, out); err != nil {
			return err
		}
	}
	return nil
}

var (
	finalResult = regexp.MustCompile(`^(OK|0|ERROR|4|\+CM[ES] ERROR:.*)$`)
	// callResult is final for a dial command. At any other time it is the unsolicited end of a call.
	callResult = regexp.MustCompile(`^(NO CARRIER|3|NO DIALTONE|6|BUSY|7|NO ANSWER|8)$`)
)

// messagePrompt is how a modem asks for a message. No line end follows it.
const messagePrompt = "> "

// greetingTime is how long a modem has to answer the first command.
const greetingTime = 10 * time.Second

// connection is a stream to a modem, read as lines.
type connection struct {
	stream   io.ReadWriteCloser
	lines    chan string // closed when the stream ends
	last     string      // the latest line taken
	previous command
	release  func() bool
}

func connect(ctx context.Context, a port.Address) (*connection, error) {
	stream, err := port.Dial(ctx, a)
	if err != nil {
		return nil, err
	}
	c := &connection{stream: stream, lines: make(chan string), previous: command{line: "AT"}}
	c.release = context.AfterFunc(ctx, func() { _ = stream.Close() }) // a write may be stuck
	go c.read()
	if err = c.greet(ctx); err == nil && a.UE != "" {
		err = c.execute(ctx, command{line: fmt.Sprintf("AT%s=%q", at.SelectCommand, a.UE)}, io.Discard)
	}
	if err != nil {
		c.close()
		return nil, fmt.Errorf("%v: %w", a, err)
	}
	return c, nil
}

// greet puts the line in a known state. A pty keeps the settings, the half-typed line and the late
// answers of its last user, so ESC and Ctrl-X clear those, and the answer to +CMEE? marks the place.
func (c *connection) greet(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, greetingTime, fmt.Errorf("no answer to AT in %v; is it a modem's address?", greetingTime))
	defer cancel()
	c.send("\x1b\x18ATS3=13S4=10E0V1Q0+CSCS=\"UTF-8\";+CMEE=2;+CMEE?\r\n")
	for marked := false; ; {
		line, err := c.next(ctx)
		if err != nil || marked && line == "OK" {
			return err
		}
		marked = line == "+CMEE: 2"
	}
}

func (c *connection) read() {
	defer close(c.lines)
	scanner := bufio.NewScanner(c.stream)
	scanner.Buffer(nil, 2*at.MaxMessage)
	prompted := false // the line so far has been given as a prompt, and its rest is a message's echo
	scanner.Split(func(data []byte, _ bool) (int, []byte, error) {
		i := bytes.IndexAny(data, "\r\n")
		switch {
		case !prompted && bytes.HasPrefix(data, []byte(messagePrompt)):
			prompted = true
			return len(messagePrompt), []byte(messagePrompt), nil
		case i < 0:
			return 0, nil, nil
		case prompted:
			prompted = false
			return i + 1, data[:0], nil
		}
		return i + 1, data[:i], nil
	})
	for scanner.Scan() {
		if line := scanner.Text(); line != "" {
			c.lines <- line
		}
	}
}

func (c *connection) close() {
	c.release()
	_ = c.stream.Close()
	for range c.lines { // until read has returned
	}
}

// send ignores a failure, since the reader meets it too, after any last words of the modem.
func (c *connection) send(text string) { _, _ = io.WriteString(c.stream, text) }

func (c *connection) next(ctx context.Context) (string, error) {
	select {
	case <-ctx.Done():
		return "", context.Cause(ctx)
	case line, open := <-c.lines:
		if !open {
			return "", c.hangUp(ctx)
		}
		c.last = line
		return line, nil
	}
}

// hangUp is the error for a stream that has ended.
func (c *connection) hangUp(ctx context.Context) error {
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case c.last == "" || finalResult.MatchString(c.last):
		return errors.New("the modem closed the connection")
	}
	return fmt.Errorf("the modem closed the connection after %q", c.last)
}

// exchange sends a command, shows each line of the answer, and returns the final result.
func (c *connection) exchange(ctx context.Context, cmd command, show func(string)) (string, error) {
	c.send(cmd.line + "\r")
	var sending sync.WaitGroup
	defer sending.Wait()
	for echoed, prompted := false, false; ; {
		line, err := c.next(ctx)
		switch {
		case err != nil:
			return "", err
		case !echoed && (line == cmd.line || len(line) >= at.MaxLine && strings.HasPrefix(cmd.line, line)):
			// Z, &F and E1 bring the echo back. That of an overlong line is cut short.
			echoed = true
		case line == messagePrompt:
			if !prompted {
				// Each line of the message is answered with a prompt, which must be read meanwhile.
				sending.Go(func() { c.send(cmd.message + ctrlZ) })
			}
			prompted = true
		default:
			show(line)
			if finalResult.MatchString(line) || cmd.dials && callResult.MatchString(line) {
				return line, nil
			}
		}
	}
}

// execute runs a command, and asks why if it fails.
func (c *connection) execute(ctx context.Context, cmd command, out io.Writer) error {
	// The modem's own A/ would repeat this client's +CEER.
	if strings.EqualFold(cmd.line, "A/") {
		cmd = c.previous
	}
	c.previous = cmd
	var printing error
	show := func(line string) {
		if printing == nil {
			_, printing = fmt.Fprintln(out, line)
		}
	}
	result, err := c.exchange(ctx, cmd, show)
	if err != nil {
		return err
	}
	if !succeeded(result) {
		if failure := c.explain(ctx, result, show); !succeeded(failure.Result) {
			return failure
		}
	}
	return printing
}

func succeeded(result string) bool { return result == "OK" || result == "0" }

// explain asks +CEER about a result. What was taken for the result of a dial command may have been
// the end of another call, and then the true one comes first.
func (c *connection) explain(ctx context.Context, result string, show func(string)) *CommandError {
	const ask = "AT+CEER"
	failure := &CommandError{Result: result}
	c.send(ask + "\r")
	for {
		line, err := c.next(ctx)
		reason, isReason := strings.CutPrefix(line, "+CEER: ")
		switch final := finalResult.MatchString(line); {
		case err != nil: // the failure stands with or without a reason
			return failure
		case line == ask:
		case isReason:
			failure.Reason = cmp.Or(failure.Reason, strings.Trim(reason, `"`))
		case final && (failure.Reason != "" || !callResult.MatchString(failure.Result)):
			return failure
		case final:
			failure.Result = line
			show(line)
		default:
			show(line) // an unsolicited result
		}
	}
}
