package loop

import (
	"slices"
	"testing"
	"time"
)

func TestDrivenTimersFireOnlyAsTimeIsAdvanced(t *testing.T) {
	clock := NewDriven()
	l, start := New(clock), clock.Now()
	defer l.Close()
	var fired []time.Duration
	note := func() { fired = append(fired, l.Now().Sub(start)) }
	l.Call(func() {
		l.After(time.Nanosecond, note)
		l.After(time.Hour, note)
		l.After(time.Minute, note).Stop()
		l.After(time.Minute, note).Start(3 * time.Hour)
	})
	for _, step := range []time.Duration{0, time.Second, time.Minute, time.Hour, 2 * time.Hour} {
		clock.Advance(step)
		l.Call(func() {})
	}
	if want := []time.Duration{time.Second, 3661 * time.Second, 10861 * time.Second}; !slices.Equal(fired, want) {
		t.Errorf("fired at %v, want %v", fired, want)
	}
}
