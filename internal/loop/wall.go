package loop

import "time"

// Wall is real time. A loop holds a goroutine only while it has mail, so an idle layer
// costs no stack.
type Wall struct{}

var origin = time.Now()

// alarm is a loop's timers in wall time. They share one of the runtime's, which is moved only to an
// earlier time, as most timers are stopped long before they would expire.
type alarm struct {
	timerHeap
	bell *time.Timer
	set  bool
	at   time.Duration
	ring func() // bound once
}

// Now is the system's time.
func (Wall) Now() time.Time { return time.Now() }

func (Wall) elapsed() time.Duration { return time.Since(origin) }

func (Wall) wake(l *Loop) { workers.wake(l) }

func (Wall) arm(t *Timer, deadline time.Duration) {
	l := t.loop
	if l.alarm == nil {
		l.alarm = &alarm{ring: l.onAlarm}
	}
	l.alarm.add(t, deadline)
	l.setAlarm(deadline)
}

func (Wall) disarm(t *Timer) { t.loop.alarm.remove(t) }

func (Wall) await(done <-chan struct{}) { <-done }

func (l *Loop) setAlarm(at time.Duration) {
	a := l.alarm
	if a.set && a.at <= at {
		return
	}
	a.set, a.at = true, at
	switch wait := at - l.clock.elapsed(); {
	case wait <= 0:
		l.Post(a.ring)
	case a.bell == nil:
		a.bell = time.AfterFunc(wait, func() { l.Post(a.ring) })
	default:
		a.bell.Reset(wait)
	}
}

// onAlarm lets the timers that are due expire.
func (l *Loop) onAlarm() {
	a, now := l.alarm, l.clock.elapsed()
	if a.set && a.at > now { // an earlier setting has rung too, or the clock is behind the wall
		if f, ok := l.clock.(*Following); ok && f.begun.Load() {
			a.bell.Reset(max(a.at-now, followPoll))
		}
		return
	}
	a.set = false
	for t := a.takeDue(now); t != nil; t = a.takeDue(now) {
		if t.check(); l.after != nil {
			l.after()
		}
	}
	if a.Len() > 0 {
		l.setAlarm(a.list[0].deadline)
	}
}
