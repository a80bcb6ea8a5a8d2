package loop

import "time"

// Virtual is simulated time. Handlers run only inside its Run methods, on the caller's
// goroutine and in a fixed order, and the clock jumps to the next timer once every mailbox
// is empty. It and its loops must be used from one goroutine.
type Virtual struct {
	now    time.Duration
	ready  []*Loop
	timers timerHeap
}

// NewVirtual makes a clock that starts at a fixed instant, so that runs can be compared.
func NewVirtual() *Virtual { return new(Virtual) }

var virtualStart = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

// Now is the simulated time.
func (v *Virtual) Now() time.Time { return virtualStart.Add(v.now) }

func (v *Virtual) elapsed() time.Duration { return v.now }

// Settle runs handlers until every mailbox is empty. No time passes.
func (v *Virtual) Settle() {
	for i := 0; i < len(v.ready); i++ { //nolint:intrange // handlers add to the list
		v.ready[i].run()
	}
	v.ready = v.ready[:0]
}

// Run lets d pass.
func (v *Virtual) Run(d time.Duration) { v.RunUntil(d, func() bool { return false }) }

// RunUntil lets time pass until done reports true, or for limit at most, and returns
// done's last answer. It asks whenever the mailboxes are empty.
func (v *Virtual) RunUntil(limit time.Duration, done func() bool) bool {
	end := v.now + min(limit, 1<<63-1-v.now)
	for {
		v.Settle()
		if done() {
			return true
		}
		t := v.timers.takeDue(end)
		if t == nil {
			v.now = end
			return done()
		}
		v.now = max(v.now, t.deadline)
		t.post()
	}
}

func (v *Virtual) wake(l *Loop) { v.ready = append(v.ready, l) }

func (v *Virtual) arm(t *Timer, deadline time.Duration) { v.timers.add(t, deadline) }

func (v *Virtual) disarm(t *Timer) { v.timers.remove(t) }

func (v *Virtual) await(<-chan struct{}) { v.Settle() }
