package nas5gmm

import (
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/trace"
)

// longTimer is a timer whose start and expiry are events, as they explain a long silence.
type longTimer struct {
	*loop.Timer
	name  string
	trace *trace.Tracer
}

func (m *Entity) newLongTimer(name string, expire func()) *longTimer {
	t := &longTimer{name: name, trace: m.config.Trace}
	t.Timer = m.config.Loop.NewTimer(func() {
		t.trace.Emit(trace.TimerExpired{Timer: t.name})
		expire()
	})
	return t
}

// Start starts the timer, or restarts it.
func (t *longTimer) Start(d time.Duration) {
	t.Timer.Start(d)
	t.trace.Emit(trace.TimerStarted{Timer: t.name, Duration: trace.InSeconds(d)})
}
