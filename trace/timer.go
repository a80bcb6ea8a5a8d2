package trace

import (
	"fmt"
	"time"
)

// TimerStarted is the start of one of the long NAS timers.
type TimerStarted struct {
	Timer    string  `json:"timer"`
	Duration Seconds `json:"duration"`
}

// TimerExpired is the expiry of such a timer. One that is stopped has no event.
type TimerExpired struct {
	Timer string `json:"timer"`
}

func (TimerStarted) Name() string { return "timer_started" }
func (TimerExpired) Name() string { return "timer_expired" }

func (e TimerStarted) Line() (Level, string) {
	return Detail, fmt.Sprintf("%s runs for %v", e.Timer, time.Duration(e.Duration*1000)*time.Millisecond)
}

func (e TimerExpired) Line() (Level, string) { return Detail, e.Timer + " has expired" }
