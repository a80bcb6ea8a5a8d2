package ue

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/ueemu/ueemu/modem"
)

// ErrClosed is what a method that waits returns once the UE has been closed.
var ErrClosed = errors.New("the UE is closed")

// changes wakes those who wait on the UE. It costs nothing while nobody does.
type changes struct {
	mu     sync.Mutex
	next   chan struct{}
	closed bool
}

func (c *changes) announce(closing bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed = c.closed || closing; c.next != nil {
		close(c.next)
		c.next = nil
	}
}

func (c *changes) watch() (next <-chan struct{}, closed bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.next == nil {
		c.next = make(chan struct{})
	}
	return c.next, c.closed
}

// Await waits until done reports true. It asks at once, and again whenever Status or IMS has changed.
// Like every method that takes a context, it is not for virtual time, where nothing happens while it waits.
func (u *UE) Await(ctx context.Context, done func() bool) error {
	for {
		next, closed := u.changes.watch()
		if closed {
			return ErrClosed
		} else if done() {
			return nil
		}
		select {
		case <-next:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// AwaitSession waits until a context has a session that can carry traffic. The UE keeps trying after a
// refusal, so the wait ends only with ctx; the error then gives the last refusal too.
func (u *UE) AwaitSession(ctx context.Context, cid modem.CID) (s modem.Session, err error) {
	err = u.Await(ctx, func() (up bool) {
		s, up = sessionOf(u.Status(), cid)
		return up
	})
	if last := u.Status().LastFailure; err != nil && last != nil {
		err = fmt.Errorf("%w; the last failure was: %w", err, last)
	}
	return s, err
}

// outcome starts a request, and waits for its answer.
func (u *UE) outcome(ctx context.Context, request func(done func(error))) error {
	answer := make(chan error, 1)
	request(func(err error) {
		answer <- err
		u.changes.announce(false)
	})
	if err := u.Await(ctx, func() bool { return len(answer) > 0 }); err != nil {
		return err
	}
	return <-answer
}

// Call is ATD. It returns once the call is under way, and IMS shows its progress. A refusal is a *modem.Failure.
func (u *UE) Call(ctx context.Context, d modem.Dial) error {
	return u.outcome(ctx, func(done func(error)) { domains{u}.Dial(d, done) })
}

// Answer is ATA.
func (u *UE) Answer(ctx context.Context) error { return u.outcome(ctx, domains{u}.Answer) }

// HangUp is AT+CHUP: it ends every call.
func (u *UE) HangUp(ctx context.Context) error { return u.outcome(ctx, domains{u}.HangUpAll) }

// Command runs one AT command line on a connection of its own, and returns the lines before OK. Any other
// result is an error. For a message after the prompt of +CMGS, end the line with "\r", the message and "\x1a".
func (u *UE) Command(ctx context.Context, line string) ([]string, error) {
	var output []byte // the AT loop's
	client := u.at.Open(func(p []byte) { output = append(output, p...) })
	defer client.Close()
	exchange := func(line string) ([]string, error) {
		var text string
		err := u.outcome(ctx, func(done func(error)) {
			client.Input([]byte(line + "\r"))
			client.WhenIdle(func() {
				text, output = string(output), nil
				done(nil)
			})
		})
		if err != nil {
			return nil, err
		}
		return slices.DeleteFunc(strings.Split(text, "\r\n"), func(l string) bool { return l == "" || l == "> " }), nil
	}
	if _, err := exchange("ATE0+CMEE=2"); err != nil {
		return nil, err
	}
	lines, err := exchange(line)
	// An unsolicited result, such as RING, may follow the final one.
	switch end := slices.Index(lines, "OK"); {
	case err != nil:
		return nil, err
	case end >= 0:
		return lines[:end], nil
	case len(lines) == 0:
		return nil, errors.New("the modem gave no result; a command line starts with AT")
	}
	why, _ := exchange("AT+CEER")
	return nil, fmt.Errorf("the modem answered %s", strings.Join(append(lines, why[:min(1, len(why))]...), "; "))
}
