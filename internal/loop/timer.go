package loop

import "time"

// Timer is a protocol timer. Only its loop's handlers may use it, and it expires on that
// loop, so a timer that was stopped never fires, even if its time had already come.
type Timer struct {
	loop     *Loop
	expire   func()
	deadline time.Time
	running  bool

	wall *time.Timer // Wall's

	// These belong to the heap of Virtual or Driven.
	due    time.Time
	order  uint64 // breaks ties between equal deadlines
	slot   int    // 1 + the place in the heap, or 0
	posted func() // check, bound once
}

// NewTimer makes a stopped timer that calls expire.
func (l *Loop) NewTimer(expire func()) *Timer { return &Timer{loop: l, expire: expire} }

// After calls f once, d from now.
func (l *Loop) After(d time.Duration, f func()) *Timer {
	t := l.NewTimer(f)
	t.Start(d)
	return t
}

// Start starts the timer, or restarts it if it is running.
func (t *Timer) Start(d time.Duration) {
	t.deadline, t.running = t.loop.Now().Add(d), true
	t.loop.running[t] = struct{}{}
	t.loop.clock.arm(t)
}

// Stop stops the timer, and reports whether it was running.
func (t *Timer) Stop() bool {
	if !t.running {
		return false
	}
	t.running = false
	delete(t.loop.running, t)
	t.loop.clock.disarm(t)
	return true
}

// Running reports whether the timer has been started and has neither expired nor been stopped.
func (t *Timer) Running() bool { return t.running }

// Remaining is the time left, or zero for a stopped timer.
func (t *Timer) Remaining() time.Duration {
	if !t.running {
		return 0
	}
	return max(0, t.deadline.Sub(t.loop.Now()))
}

// check runs on the loop. The timer may have been stopped or restarted since it was posted.
func (t *Timer) check() {
	if t.running && !t.loop.Now().Before(t.deadline) {
		t.Stop()
		t.expire()
	}
}
