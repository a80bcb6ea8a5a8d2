package loop

import (
	"container/heap"
	"time"
)

// Virtual is simulated time. Handlers run only inside its Run methods, on the caller's
// goroutine and in a fixed order, and the clock jumps to the next timer once every mailbox
// is empty. It and its loops must be used from one goroutine.
type Virtual struct {
	now    time.Time
	ready  []*Loop
	timers timerHeap
	armed  uint64
}

// NewVirtual makes a clock that starts at a fixed instant, so that runs can be compared.
func NewVirtual() *Virtual {
	return &Virtual{now: time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)}
}

// Now is the simulated time.
func (v *Virtual) Now() time.Time { return v.now }

// Settle runs handlers until every mailbox is empty. No time passes.
func (v *Virtual) Settle() {
	for i := 0; i < len(v.ready); i++ { //nolint:intrange // handlers add to the list
		v.ready[i].drain()
	}
	v.ready = v.ready[:0]
}

// Run lets d pass.
func (v *Virtual) Run(d time.Duration) { v.RunUntil(d, func() bool { return false }) }

// RunUntil lets time pass until done reports true, or for limit at most, and returns
// done's last answer. It asks whenever the mailboxes are empty.
func (v *Virtual) RunUntil(limit time.Duration, done func() bool) bool {
	end := v.now.Add(limit)
	for {
		v.Settle()
		if done() {
			return true
		}
		if len(v.timers) == 0 || v.timers[0].deadline.After(end) {
			v.now = end
			return done()
		}
		t := v.timers[0]
		heap.Pop(&v.timers)
		if t.deadline.After(v.now) {
			v.now = t.deadline
		}
		t.loop.Post(t.check)
	}
}

func (v *Virtual) wake(l *Loop) { v.ready = append(v.ready, l) }

func (v *Virtual) arm(t *Timer) {
	v.armed++
	v.timers.add(t, v.armed)
}

func (v *Virtual) disarm(t *Timer) { v.timers.remove(t) }

func (v *Virtual) await(<-chan struct{}) { v.Settle() }

// timerHeap orders timers by deadline, then by when they were started.
type timerHeap []*Timer

func (h *timerHeap) add(t *Timer, order uint64) {
	h.remove(t)
	t.due, t.order = t.deadline, order
	heap.Push(h, t)
}

func (h *timerHeap) remove(t *Timer) {
	if t.slot != 0 {
		heap.Remove(h, t.slot-1)
	}
}

func (h *timerHeap) Len() int { return len(*h) }

func (h *timerHeap) Less(i, j int) bool {
	a, b := (*h)[i], (*h)[j]
	if c := a.due.Compare(b.due); c != 0 {
		return c < 0
	}
	return a.order < b.order
}

func (h *timerHeap) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = i+1, j+1
}

func (h *timerHeap) Push(x any) {
	t, _ := x.(*Timer)
	*h = append(*h, t)
	t.slot = len(*h)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h, t.slot = nil, (*h)[:last], 0
	return t
}
