package loop

import "time"

// Wall is real time. A loop holds a goroutine only while it has mail, so an idle layer
// costs no stack.
type Wall struct{}

// Now is the system's time.
func (Wall) Now() time.Time { return time.Now() }

func (Wall) wake(l *Loop) { go l.drain() }

func (Wall) arm(t *Timer) {
	d := time.Until(t.deadline)
	if t.wall != nil {
		t.wall.Reset(d)
		return
	}
	check := t.check
	t.wall = time.AfterFunc(d, func() { t.loop.Post(check) })
}

func (Wall) disarm(t *Timer) { t.wall.Stop() }

func (Wall) await(done <-chan struct{}) { <-done }
