// Package loop gives each layer a mailbox, timers and a clock.
//
// A layer's handlers run one at a time, in the order posted, so its state needs no lock.
// The Clock decides where they run: Wall gives a loop a goroutine for as long as it has
// mail, and Virtual calls every loop from one goroutine in a fixed order.
package loop

import (
	"sync"
	"time"
)

// Clock is a source of time that also runs loops.
type Clock interface {
	Now() time.Time

	// elapsed is the time since some moment of the clock's own.
	elapsed() time.Duration
	// wake arranges for l.run to be called once.
	wake(l *Loop)
	// arm arranges for t.check to be called on its loop at a deadline.
	arm(t *Timer, deadline time.Duration)
	disarm(t *Timer)
	// await returns once done is closed.
	await(done <-chan struct{})
}

// backlogLimit is the mailbox length past which Offer refuses.
const backlogLimit = 8192

// Loop is one layer's mailbox. Any goroutine may post to it.
type Loop struct {
	clock Clock
	next  *Loop // in the workers' queue

	mu      sync.Mutex
	mailbox []func()
	awake   bool
	closed  bool

	// Only the loop's own handlers touch these.
	spare   []func()
	running []*Timer
	alarm   *alarm // Wall's
	after   func()
}

// New makes a loop that runs on c.
func New(c Clock) *Loop { return &Loop{clock: c} }

// Now is the time on the loop's clock.
func (l *Loop) Now() time.Time { return l.clock.Now() }

// AfterEach has f follow every handler and timer, for a layer that decides its next step
// from its state. Call it before the first Post.
func (l *Loop) AfterEach(f func()) { l.after = f }

// Post queues f. It never blocks and never drops, so two layers cannot deadlock.
// After Close it does nothing.
func (l *Loop) Post(f func()) { l.post(f, false, false) }

// Offer is Post for input from outside, which must not grow the mailbox without bound.
// It reports whether f was queued.
func (l *Loop) Offer(f func()) bool { return l.post(f, true, false) }

// Call runs f on the loop and waits for it. It reports false if the loop is closed.
// It is for the edges: a handler that called it would wait for itself.
func (l *Loop) Call(f func()) bool {
	done := make(chan struct{})
	if !l.post(func() { f(); close(done) }, false, false) {
		return false
	}
	l.clock.await(done)
	return true
}

// Close lets the mail already queued run, stops the loop's timers and waits for both.
// Like Call, it is for the edges.
func (l *Loop) Close() {
	done := make(chan struct{})
	last := func() {
		l.after = nil
		for len(l.running) > 0 {
			l.running[0].Stop()
		}
		if l.alarm != nil && l.alarm.bell != nil {
			l.alarm.bell.Stop()
		}
		close(done)
	}
	if l.post(last, false, true) {
		l.clock.await(done)
	}
}

func (l *Loop) post(f func(), bounded, last bool) bool {
	l.mu.Lock()
	if l.closed || bounded && len(l.mailbox) >= backlogLimit {
		l.mu.Unlock()
		return false
	}
	l.mailbox = append(l.mailbox, f)
	asleep := !l.awake
	l.awake, l.closed = true, last
	l.mu.Unlock()
	if asleep {
		l.clock.wake(l)
	}
	return true
}

func (l *Loop) run() {
	for {
		l.mu.Lock()
		batch := l.mailbox
		if len(batch) == 0 {
			l.awake = false
			l.mu.Unlock()
			return
		}
		l.mailbox = l.spare[:0]
		l.mu.Unlock()

		for i, f := range batch {
			batch[i] = nil
			f()
			if l.after != nil {
				l.after()
			}
		}
		l.spare = batch
	}
}

// Port returns a function that delivers typed messages to handle, on l.
func Port[M any](l *Loop, handle func(M)) func(M) {
	return func(m M) { l.Post(func() { handle(m) }) }
}
