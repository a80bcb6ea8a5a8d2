// Package terminal is the other end of an AT port: it sends commands and shows the answers.
package terminal

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/ueemu/ueemu/at"
	"github.com/ueemu/ueemu/at/port"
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
func Run(ctx context.Context, a port.Address, commands []string, out io.Writer) error {
	lines := make([]string, len(commands))
	for i, command := range commands {
		var err error
		if lines[i], err = commandLine(command); err != nil {
			return err
		}
	}
	c, err := connect(ctx, a)
	if err != nil {
		return err
	}
	defer c.close()
	for _, line := range lines {
		if err := c.execute(ctx, line, out); err != nil {
			return err
		}
	}
	return nil
}

var (
	extendedCommand = regexp.MustCompile(`\+("[^"]*"?|[^;"])*`)
	// hidesResults matches the basic commands after which a final result cannot be found.
	hidesResults = regexp.MustCompile(`(?i)Q0*1|S0*[34]=`)
	finalResult  = regexp.MustCompile(`^(OK|0|ERROR|4|\+CM[ES] ERROR:.*|NO CARRIER|NO ANSWER|NO DIALTONE|BUSY)$`)
)

// commandLine makes what a user typed into one command line.
func commandLine(typed string) (string, error) {
	line := strings.TrimSpace(typed)
	if strings.ContainsFunc(line, func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }) {
		return "", errors.New(`a command holds a control character; give one line at a time, and write \hh inside a string`)
	}
	if !strings.EqualFold(line, "A/") && !strings.HasPrefix(strings.ToUpper(line), "AT") {
		line = "AT" + line
	}
	basic := extendedCommand.ReplaceAllString(strings.Join(strings.Fields(line), ""), "")
	if hidesResults.MatchString(basic) {
		return "", errors.New("Q1, S3= and S4= would hide the results from this client; use socat to try them")
	}
	return line, nil
}

// greetingTime is how long a modem has to answer the first command.
const greetingTime = 10 * time.Second

// connection is a stream to a modem, read as lines.
type connection struct {
	stream   io.ReadWriteCloser
	lines    chan string // closed when the stream ends
	last     string      // the latest line taken
	previous string      // the latest command line
	release  func() bool
}

func connect(ctx context.Context, a port.Address) (*connection, error) {
	stream, err := port.Dial(ctx, a)
	if err != nil {
		return nil, err
	}
	c := &connection{stream: stream, lines: make(chan string), previous: "AT"}
	c.release = context.AfterFunc(ctx, func() { _ = stream.Close() }) // a write may be stuck
	go c.read()
	if err := c.greet(ctx); err != nil {
		c.close()
		return nil, fmt.Errorf("%v: %w", a, err)
	}
	return c, nil
}

// greet puts the line in a known state. A pty keeps the settings, the half-typed line and the late
// answers of its last user, so Ctrl-X clears the line and the answer to +CMEE? marks the place.
func (c *connection) greet(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, greetingTime, fmt.Errorf("no answer to AT in %v; is it a modem's address?", greetingTime))
	defer cancel()
	c.send("\x18ATS3=13S4=10E0V1Q0+CMEE=2;+CMEE?\r\n")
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
	scanner.Split(func(data []byte, _ bool) (int, []byte, error) {
		if i := bytes.IndexAny(data, "\r\n"); i >= 0 {
			return i + 1, data[:i], nil
		}
		return 0, nil, nil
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

// exchange sends a command line, shows each line of the answer, and returns the final result.
func (c *connection) exchange(ctx context.Context, command string, show func(string)) (string, error) {
	c.send(command + "\r")
	for echoed := false; ; {
		line, err := c.next(ctx)
		if err != nil {
			return "", err
		}
		// Z, &F and E1 bring the echo back. That of an overlong line is cut short.
		if !echoed && (line == command || len(line) >= at.MaxLine && strings.HasPrefix(command, line)) {
			echoed = true
			continue
		}
		show(line)
		if finalResult.MatchString(line) {
			return line, nil
		}
	}
}

// execute runs a command line, and asks why if it fails.
func (c *connection) execute(ctx context.Context, command string, out io.Writer) error {
	// The modem's own A/ would repeat this client's +CEER.
	if strings.EqualFold(command, "A/") {
		command = c.previous
	}
	c.previous = command
	var printing error
	show := func(line string) {
		if printing == nil {
			_, printing = fmt.Fprintln(out, line)
		}
	}
	result, err := c.exchange(ctx, command, show)
	if err != nil {
		return err
	}
	if result == "OK" || result == "0" {
		return printing
	}
	failure := &CommandError{Result: result}
	_, _ = c.exchange(ctx, "AT+CEER", func(line string) { // the failure stands with or without a reason
		switch reason, ok := strings.CutPrefix(line, "+CEER: "); {
		case ok && failure.Reason == "":
			failure.Reason = strings.Trim(reason, `"`)
		case !ok && !finalResult.MatchString(line):
			show(line) // an unsolicited result
		}
	})
	return failure
}
