package ims

import (
	"errors"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// The defaults of RFC 5626 4.5.
const (
	baseTime = 30 * time.Second
	maxTime  = 30 * time.Minute
)

// backOff is the wait between attempts.
type backOff struct {
	timer    *loop.Timer
	random   *entropy.Source
	failures int
	// cause is what led to the wait, whose end also ends it.
	cause modem.FailureKind
}

func (l *Layer) newBackOff(expire func()) backOff {
	return backOff{timer: l.after(expire), random: l.config.Random}
}

// failed starts the wait and returns it: retryAfter if that is set, or else RFC 5626 4.5's.
func (b *backOff) failed(err error, retryAfter time.Duration) time.Duration {
	b.cause = kindOf(err)
	switch f, _ := errors.AsType[*modem.Failure](err); {
	case b.cause == modem.Barred && f != nil && f.Wait > 0:
		retryAfter = f.Wait.Truncate(time.Second) + time.Second
	case b.cause == modem.Barred:
		retryAfter = maxTime
	case retryAfter == 0:
		b.failures++
		bound := min(maxTime, baseTime<<min(b.failures, 6))
		retryAfter = (bound/2 + time.Duration(b.random.Int64N(int64(bound/2)))).Round(time.Second)
	}
	b.timer.Start(retryAfter)
	return retryAfter
}

// retryLater starts the wait after a failed registration, and reports both. A stretch of barring is reported once.
func (l *Layer) retryLater(b *backOff, reason string, err error, retryAfter time.Duration) {
	before := b.cause
	event := trace.IMSRegistrationFailed{Reason: reason, Retry: trace.InSeconds(b.failed(err, retryAfter))}
	switch {
	case b.cause == modem.Barred && before == modem.Barred:
		return
	case b.cause == modem.Barred:
		event.Reason, event.Retry = reason+"; next attempt once access barring ends, or in "+event.Retry.String(), 0
	case b.cause == modem.Timeout && b.failures == 1:
		event.Reason += " (data is not affected; if the network has no IMS, use --ims off)"
	}
	l.config.Tracer.Emit(event)
}

func (b *backOff) waiting() bool { return b.timer.Running() }

func (b *backOff) alleviate()       { b.cutShort(modem.Barred) }
func (b *backOff) serviceRegained() { b.cutShort(modem.NoService) }

func (b *backOff) cutShort(cause modem.FailureKind) {
	if b.cause == cause && b.waiting() {
		b.timer.Start(0)
	}
}

func (b *backOff) stop() { b.timer.Stop() }

func (b *backOff) reset() {
	b.stop()
	b.failures, b.cause = 0, 0
}

// refreshAfter is when to refresh a registration or subscription (5.1.1.4.1, 5.1.1.3).
func refreshAfter(expires time.Duration) time.Duration {
	if expires > 1200*time.Second {
		return expires - 600*time.Second
	}
	return max(expires/2, time.Second)
}
