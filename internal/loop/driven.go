package loop

import (
	"container/heap"
	"sync"
	"sync/atomic"
	"time"
)

// Driven is time that passes only when its owner says so, as a radio's samples do. Loops run as
// they do on Wall, so a simulated link that is slow fires no timer early.
type Driven struct {
	start   time.Time
	elapsed atomic.Int64

	mu     sync.Mutex
	timers timerHeap
	armed  uint64
}

// NewDriven makes a clock that starts at the system's time.
func NewDriven() *Driven { return &Driven{start: Wall{}.Now()} }

// Now is the start plus all that has passed.
func (d *Driven) Now() time.Time { return d.start.Add(time.Duration(d.elapsed.Load())) }

// Advance lets time pass. It does not wait for the timers that expire.
func (d *Driven) Advance(by time.Duration) {
	now := d.start.Add(time.Duration(d.elapsed.Add(int64(by))))
	d.mu.Lock()
	defer d.mu.Unlock()
	for len(d.timers) > 0 && !d.timers[0].due.After(now) {
		t := d.timers[0]
		heap.Pop(&d.timers)
		if t.posted == nil {
			t.posted = t.check
		}
		t.loop.Post(t.posted)
	}
}

func (d *Driven) wake(l *Loop) { go l.drain() }

func (d *Driven) arm(t *Timer) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.armed++
	d.timers.add(t, d.armed)
}

func (d *Driven) disarm(t *Timer) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.timers.remove(t)
}

func (d *Driven) await(done <-chan struct{}) { <-done }
