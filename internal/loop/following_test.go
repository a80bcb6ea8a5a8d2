package loop

import (
	"math/rand/v2"
	"testing"
	"time"
)

const ms = time.Millisecond

func TestAReadingKeepsTheRadiosTime(t *testing.T) {
	r := reading{radio: 500 * ms, wall: 1000 * ms, elapsed: 70 * ms}
	for _, c := range []struct {
		name       string
		r          reading
		wall, want time.Duration
	}{
		{"it runs on", r, 1001 * ms, 71 * ms},
		{"and then stands", r, 2500 * ms, 72 * ms},
		{"until the wall takes over", r, 3100 * ms, 172 * ms},
		{"a slow radio", r.next(502*ms, 1020*ms), 1020 * ms, 72 * ms},
		{"readings were lost", r.next(520*ms, 1020*ms), 1020 * ms, 90 * ms},
		{"told twice", r.next(500*ms, 1020*ms), 1030 * ms, 72 * ms},
		{"out of order", r.next(498*ms, 1020*ms).next(502*ms, 1030*ms), 1030 * ms, 72 * ms},
		{"a leap", r.next(time.Hour, 1020*ms), 1020 * ms, 72 * ms},
		{"a restart", r.next(0, 3100*ms).next(10*ms, 3200*ms), 3200 * ms, 182 * ms},
	} {
		if got := c.r.elapsedAt(c.wall); got != c.want {
			t.Errorf("%s: %v, want %v", c.name, got, c.want)
		}
	}
}

// A timer that has left its heap would be lost if the clock then went back.
func TestNoReadingTurnsTheClockBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	span := func() time.Duration { return time.Duration(random.Int64N(1 << random.IntN(34))) }
	var r reading
	var wall time.Duration
	for range 100_000 {
		last := r.elapsedAt(wall)
		wall += span()
		before := r.elapsedAt(wall)
		if r = r.next(r.radio+span()-span(), wall); before < last || r.elapsedAt(wall) < before {
			t.Fatalf("from %v to %v to %v", last, before, r.elapsedAt(wall))
		}
	}
}

func TestARadioInRealTimeLosesNothingToJitter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var r reading
	var wall time.Duration
	for radio := FollowPeriod; radio <= time.Minute; radio += FollowPeriod {
		wall = max(wall, radio+time.Duration(random.Int64N(int64(10*ms))))
		r = r.next(radio, wall)
	}
	if r.elapsed != time.Minute {
		t.Errorf("%v have passed", r.elapsed)
	}
}

func TestAFollowingTimerWaitsForTheRadio(t *testing.T) {
	l := New(new(Following))
	defer l.Close()
	l.Follow(0)
	fired := make(chan struct{})
	l.Call(func() { l.After(20*ms, func() { close(fired) }) })
	for radio := FollowPeriod; ; radio += FollowPeriod {
		select {
		case <-fired:
			if radio < 20*ms {
				t.Errorf("fired before the radio reached %v", radio)
			}
			return
		case <-time.After(10 * ms):
			if l.Follow(radio); radio > time.Second {
				t.Fatal("it never fired")
			}
		}
	}
}
