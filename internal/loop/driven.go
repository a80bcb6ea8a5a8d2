package loop

import (
	"sync"
	"sync/atomic"
	"time"
)

// Driven is time that passes only when its owner says so, as a radio's samples do. Loops run as
// they do on Wall, so a simulated link that is slow fires no timer early.
type Driven struct {
	start  time.Time
	passed atomic.Int64

	mu     sync.Mutex
	timers timerHeap
}

// NewDriven makes a clock that starts at the system's time.
func NewDriven() *Driven { return &Driven{start: Wall{}.Now()} }

// Now is the start plus all that has passed.
func (d *Driven) Now() time.Time { return d.start.Add(d.elapsed()) }

func (d *Driven) elapsed() time.Duration { return time.Duration(d.passed.Load()) }

// Advance lets time pass. It does not wait for the timers that expire.
func (d *Driven) Advance(by time.Duration) {
	now := time.Duration(d.passed.Add(int64(by)))
	d.mu.Lock()
	defer d.mu.Unlock()
	for t := d.timers.takeDue(now); t != nil; t = d.timers.takeDue(now) {
		t.post()
	}
}

func (d *Driven) wake(l *Loop) { workers.wake(l) }

func (d *Driven) arm(t *Timer, deadline time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.timers.add(t, deadline)
}

func (d *Driven) disarm(t *Timer) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.timers.remove(t)
}

func (d *Driven) await(done <-chan struct{}) { <-done }
