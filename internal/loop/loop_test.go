package loop

import (
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestVirtualFiresInDeadlineThenStartOrder(t *testing.T) {
	v := NewVirtual()
	a, b := New(v), New(v)
	start := v.Now()
	var got []string
	note := func(s string) func() {
		return func() { got = append(got, s+"@"+v.Now().Sub(start).String()) }
	}
	a.After(12*time.Hour, note("late"))
	b.After(time.Second, func() { note("first")(); a.Post(note("mail")) })
	a.After(time.Second, note("second"))
	a.After(time.Minute, note("stopped")).Stop()
	b.After(time.Millisecond, note("restarted")).Start(time.Hour)
	a.After(25*time.Hour, note("too late"))
	v.Run(24 * time.Hour)

	want := []string{"first@1s", "mail@1s", "second@1s", "restarted@1h0m0s", "late@12h0m0s"}
	if !slices.Equal(got, want) || v.Now().Sub(start) != 24*time.Hour {
		t.Errorf("got %v at %v, want %v", got, v.Now().Sub(start), want)
	}
}

func TestRunUntilStopsTheClockAtTheCondition(t *testing.T) {
	v := NewVirtual()
	l := New(v)
	short, long := l.After(time.Second, func() {}), l.After(time.Minute, func() {})
	if !v.RunUntil(time.Hour, func() bool { return !short.Running() }) || long.Remaining() != 59*time.Second {
		t.Errorf("%v remains, want 59s", long.Remaining())
	}
}

func TestTimerStoppedAfterItsTimeDoesNotFire(t *testing.T) {
	l := New(Wall{})
	defer l.Close()
	fired := false
	l.Call(func() {
		timer := l.After(0, func() { fired = true })
		for queued := 0; queued == 0; time.Sleep(time.Millisecond) {
			l.mu.Lock()
			queued = len(l.mailbox)
			l.mu.Unlock()
		}
		timer.Stop()
	})
	l.Call(func() {})
	if fired {
		t.Error("a stopped timer fired")
	}
}

func TestWallKeepsEachSendersOrderAndRunsOneHandlerAtATime(t *testing.T) {
	const senders, each = 8, 2000
	l := New(Wall{})
	var next [senders]int
	total := 0
	var wg sync.WaitGroup
	for s := range senders {
		send := Port(l, func(n int) {
			if n != next[s] {
				t.Errorf("sender %d: got %d, want %d", s, n, next[s])
			}
			next[s]++
			total++
		})
		wg.Go(func() {
			for n := range each {
				send(n)
			}
		})
	}
	wg.Wait()
	l.Close()
	if total != senders*each {
		t.Errorf("%d handled, want %d", total, senders*each)
	}
}

func TestWallTimerFires(t *testing.T) {
	l := New(Wall{})
	defer l.Close()
	fired := make(chan time.Time)
	start := time.Now()
	l.Post(func() { l.After(5*time.Millisecond, func() { fired <- l.Now() }) })
	if d := (<-fired).Sub(start); d < 5*time.Millisecond {
		t.Errorf("fired after %v", d)
	}
}

func TestOfferIsBoundedAndPostIsNot(t *testing.T) {
	v := NewVirtual()
	l := New(v)
	ran, refused := 0, 0
	for range backlogLimit + 5 {
		if !l.Offer(func() { ran++ }) {
			refused++
		}
	}
	l.Post(func() { ran++ })
	v.Settle()
	if refused != 5 || ran != backlogLimit+1 {
		t.Errorf("refused %d, ran %d", refused, ran)
	}
}

func TestCloseStopsTimersAndRefusesMail(t *testing.T) {
	v := NewVirtual()
	l := New(v)
	steps := 0
	l.AfterEach(func() { steps++ })
	l.After(time.Second, func() { t.Error("a timer outlived its loop") })
	l.Post(func() {})
	l.Close()
	if l.Call(func() { t.Error("a closed loop ran a handler") }) {
		t.Error("Call succeeded on a closed loop")
	}
	v.Run(time.Minute)
	if steps != 1 {
		t.Errorf("AfterEach ran %d times, want 1", steps)
	}
}
