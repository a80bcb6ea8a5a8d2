package loop

import (
	"container/heap"
	"time"
)

// Timer is a protocol timer. Only its loop's handlers may use it, and it expires on that
// loop, so a timer that was stopped never fires, even if its time had already come.
// A UE has some sixty of them, so it is kept small.
type Timer struct {
	loop   *Loop
	expire func()
	posted func() // check, bound once
	place  int32  // 1 + its place in loop.running, or 0

	// These belong to the clock's heap.
	slot     int32         // 1 + its place there, or 0
	deadline time.Duration // on the scale of Clock.elapsed
	order    uint64        // breaks ties between equal deadlines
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
	l := t.loop
	if t.place == 0 {
		l.running = append(l.running, t)
		t.place = int32(len(l.running))
	}
	now := l.clock.elapsed()
	l.clock.arm(t, now+min(d, 1<<63-1-now))
}

// Stop stops the timer, and reports whether it was running.
func (t *Timer) Stop() bool {
	if t.place == 0 {
		return false
	}
	l := t.loop
	end := len(l.running) - 1
	last := l.running[end]
	l.running[t.place-1], last.place = last, t.place
	l.running[end], l.running, t.place = nil, l.running[:end], 0
	l.clock.disarm(t)
	return true
}

// Running reports whether the timer has been started and has neither expired nor been stopped.
func (t *Timer) Running() bool { return t.place != 0 }

// Remaining is the time left, or zero for a stopped timer.
func (t *Timer) Remaining() time.Duration {
	if !t.Running() {
		return 0
	}
	return max(0, t.deadline-t.loop.clock.elapsed())
}

// post has the timer checked on its loop.
func (t *Timer) post() {
	if t.posted == nil {
		t.posted = t.check
	}
	t.loop.Post(t.posted)
}

// check runs on the loop. The timer may have been stopped or restarted since it was posted.
func (t *Timer) check() {
	if t.Running() && t.loop.clock.elapsed() >= t.deadline {
		t.Stop()
		t.expire()
	}
}

// timerHeap orders timers by deadline, then by when they were started.
type timerHeap struct {
	list  []*Timer
	armed uint64
}

func (h *timerHeap) add(t *Timer, deadline time.Duration) {
	h.remove(t)
	h.armed++
	t.deadline, t.order = deadline, h.armed
	heap.Push(h, t)
}

func (h *timerHeap) remove(t *Timer) {
	if t.slot != 0 {
		heap.Remove(h, int(t.slot-1))
	}
}

// takeDue removes and returns the first timer, if it is due by then.
func (h *timerHeap) takeDue(by time.Duration) *Timer {
	if len(h.list) == 0 || h.list[0].deadline > by {
		return nil
	}
	t, _ := heap.Pop(h).(*Timer)
	return t
}

func (h *timerHeap) Len() int { return len(h.list) }

func (h *timerHeap) Less(i, j int) bool {
	a, b := h.list[i], h.list[j]
	return a.deadline < b.deadline || a.deadline == b.deadline && a.order < b.order
}

func (h *timerHeap) Swap(i, j int) {
	s := h.list
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = int32(i+1), int32(j+1)
}

func (h *timerHeap) Push(x any) {
	t, _ := x.(*Timer)
	h.list = append(h.list, t)
	t.slot = int32(len(h.list))
}

func (h *timerHeap) Pop() any {
	last := len(h.list) - 1
	t := h.list[last]
	h.list[last], h.list, t.slot = nil, h.list[:last], 0
	return t
}
