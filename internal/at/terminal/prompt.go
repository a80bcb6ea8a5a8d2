package terminal

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/ueemu/ueemu/internal/at/port"
)

// typeAhead is how many lines may be typed while a command runs. The keyboard is read meanwhile,
// so that Ctrl-C works.
const typeAhead = 64

const commandPrompt = "at> "

var errQuit = errors.New("the user has quit")

// Prompt runs each line of in as a command, until in ends, and prints answers and unsolicited
// results as they come. It carries on after a command that fails. The line after a +CMGS or +CMGW
// is its message, and an empty one gives it up.
//
// If in is a terminal, there is line editing and history, and Ctrl-C or Ctrl-D quits. If it is not,
// Prompt returns the first failure at the end. A Read of in that is under way when ctx ends or the
// modem hangs up is left to finish by itself.
func Prompt(ctx context.Context, a port.Address, in io.Reader, out io.Writer) error {
	c, err := connect(ctx, a)
	if err != nil {
		return err
	}
	defer c.close()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)

	keyboard, ok := in.(*os.File)
	if !ok || !term.IsTerminal(int(keyboard.Fd())) {
		return c.script(ctx, stop, in, out)
	}
	fd := int(keyboard.Fd())
	modes, err := term.MakeRaw(fd)
	if err != nil {
		return err
	}
	defer func() {
		_ = term.Restore(fd, modes) // a terminal that has gone needs no restoring
		fmt.Fprintln(out)
	}()
	screen := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, out}, commandPrompt)
	if width, height, err := term.GetSize(fd); err == nil && width > 0 {
		_ = screen.SetSize(width, height) // it fails only if out does, which shows later
	}
	var ahead reader // knows what the next line will be, before this one has run
	typed := feed(ctx, func() (string, bool) {
		line, err := screen.ReadLine()
		if err != nil {
			stop(errQuit)
		}
		_, _, _ = ahead.take(line) // converse reports what is wrong with it
		screen.SetPrompt(ahead.prompt())
		return line, err == nil
	})
	err = c.converse(ctx, typed, screen, func(failure error) { fmt.Fprintf(screen, "(%v)\n", failure) })
	if errors.Is(err, errQuit) {
		return nil
	}
	return err
}

func (c *connection) script(ctx context.Context, stop context.CancelCauseFunc, in io.Reader, out io.Writer) error {
	scanner := bufio.NewScanner(in)
	typed := feed(ctx, func() (string, bool) {
		more := scanner.Scan()
		if err := scanner.Err(); err != nil {
			stop(fmt.Errorf("cannot read the commands: %w", err))
		}
		return scanner.Text(), more
	})
	var first error
	err := c.converse(ctx, typed, out, func(failure error) { first = cmp.Or(first, failure) })
	return cmp.Or(err, first)
}

// feed calls read on a goroutine of its own, and closes the channel once read reports false.
func feed(ctx context.Context, read func() (string, bool)) <-chan string {
	typed := make(chan string, typeAhead)
	go func() {
		defer close(typed)
		for line, ok := read(); ok && ctx.Err() == nil; line, ok = read() {
			select {
			case typed <- line:
			case <-ctx.Done():
				return
			}
		}
	}()
	return typed
}

func (c *connection) converse(ctx context.Context, typed <-chan string, out io.Writer, failed func(error)) error {
	var r reader
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case result, open := <-c.lines:
			if !open {
				return c.hangUp(ctx)
			}
			if _, err := fmt.Fprintln(out, result); err != nil {
				return err
			}
		case text, open := <-typed:
			if !open {
				return cmp.Or(context.Cause(ctx), r.end())
			}
			if strings.TrimSpace(text) == "" && r.waiting == nil {
				continue
			}
			cmd, complete, err := r.take(text)
			if err != nil {
				failed(err)
			}
			if !complete {
				continue
			}
			err = c.execute(ctx, cmd, out)
			if _, refused := errors.AsType[*CommandError](err); refused {
				failed(err)
			} else if err != nil {
				return err
			}
		}
	}
}
