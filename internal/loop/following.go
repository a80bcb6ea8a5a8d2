package loop

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	// FollowPeriod is how often a Following clock is to be told the time, and so how far it
	// runs on by itself.
	FollowPeriod = 2 * time.Millisecond
	// followPatience is how long it then stands still, before the wall takes over.
	followPatience = 2 * time.Second
	// followPoll is the least wait for a timer that the clock has yet to reach.
	followPoll = time.Millisecond
)

// Following is Wall until a loop's Follow tells it the time of a radio in another process. Then
// it keeps that time, so a simulated link that is slow fires no timer early. The zero value works.
type Following struct {
	Wall
	begun atomic.Bool

	mu   sync.Mutex
	last reading
}

// reading is what a Following clock was last told, and when.
type reading struct{ radio, wall, elapsed time.Duration }

func (r reading) elapsedAt(wall time.Duration) time.Duration {
	since := wall - r.wall
	return r.elapsed + min(since, FollowPeriod) + max(since-followPatience, 0)
}

// next never turns the clock back. A radio that has restarted or leapt is followed from where it now is.
func (r reading) next(radio, wall time.Duration) reading {
	now, passed := r.elapsedAt(wall), radio-r.radio
	switch {
	case wall-r.wall >= followPatience || passed.Abs() > followPatience:
		return reading{radio, wall, now}
	case passed <= 0: // told twice, or out of order
		return r
	}
	return reading{radio, wall, max(now, r.elapsed+passed)}
}

// Follow tells the loop's clock a radio's time, on any scale, if it is a Following one.
// Any goroutine may call it.
func (l *Loop) Follow(radio time.Duration) {
	f, ok := l.clock.(*Following)
	if !ok {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	begun := f.begun.Swap(true)
	if wall := f.Wall.elapsed(); begun {
		f.last = f.last.next(radio, wall)
	} else {
		f.last = reading{radio, wall, wall}
	}
}

// Now is the system's time, less what the radio has fallen behind.
func (f *Following) Now() time.Time {
	if !f.begun.Load() {
		return f.Wall.Now()
	}
	return origin.Add(f.elapsed())
}

func (f *Following) elapsed() time.Duration {
	// The wall is read first, so that this is never later than the first reading.
	if wall := f.Wall.elapsed(); !f.begun.Load() {
		return wall
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last.elapsedAt(f.Wall.elapsed())
}

// IsWall reports whether a clock runs by itself in real time, as sockets need.
func IsWall(c Clock) bool {
	switch c.(type) {
	case Wall, *Following:
		return true
	}
	return false
}
