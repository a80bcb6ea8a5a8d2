package nas

import "time"

// GPRSTimer is a timer value of up to 186 minutes (9.11.2.3, TS 24.008 10.5.7.3).
type GPRSTimer uint8

// GPRSTimer2 has the value of a GPRSTimer in another IE format (9.11.2.4).
type GPRSTimer2 = GPRSTimer

// GPRSTimer3 is a timer value of up to 9920 hours (9.11.2.5, TS 24.008 10.5.7.4a).
type GPRSTimer3 uint8

// The values that say that a timer is deactivated.
const (
	GPRSTimerDeactivated  GPRSTimer  = 0xe0
	GPRSTimer3Deactivated GPRSTimer3 = 0xe0
)

const maxTimerValue = 0x1f

// The units of each coding, by their number. Number 7 is deactivated.
var (
	timerUnits  = [7]time.Duration{2 * time.Second, time.Minute, 6 * time.Minute, time.Minute, time.Minute, time.Minute, time.Minute}
	timer3Units = [7]time.Duration{10 * time.Minute, time.Hour, 10 * time.Hour, 2 * time.Second, 30 * time.Second, time.Minute, 320 * time.Hour}
)

// NewGPRSTimer returns the shortest value that is not below d, or else the longest.
func NewGPRSTimer(d time.Duration) GPRSTimer { return GPRSTimer(timerOctet(d, timerUnits[:3])) }

// NewGPRSTimer3 returns the shortest value that is not below d, or else the longest.
// Values above 310 hours are for T3512 only.
func NewGPRSTimer3(d time.Duration) GPRSTimer3 { return GPRSTimer3(timerOctet(d, timer3Units[:])) }

// Duration returns the time to run. It is 0 and active is false for a deactivated timer.
func (t GPRSTimer) Duration() (d time.Duration, active bool) {
	return timerDuration(uint8(t), timerUnits[:])
}

// Duration returns the time to run. It is 0 and active is false for a deactivated timer.
// The unit of 320 hours is read as in an integrity protected message.
func (t GPRSTimer3) Duration() (d time.Duration, active bool) {
	return timerDuration(uint8(t), timer3Units[:])
}

func (t GPRSTimer) String() string  { return timerString(t.Duration()) }
func (t GPRSTimer3) String() string { return timerString(t.Duration()) }

func timerDuration(octet uint8, units []time.Duration) (time.Duration, bool) {
	if int(octet>>5) >= len(units) {
		return 0, false
	}
	return time.Duration(octet&maxTimerValue) * units[octet>>5], true
}

// timerOctet needs the longest unit to be the last.
func timerOctet(d time.Duration, units []time.Duration) uint8 {
	best := uint8(len(units)-1)<<5 | maxTimerValue
	longest, _ := timerDuration(best, units)
	d = max(0, min(d, longest))
	for number, unit := range units {
		rounded := (d + unit - 1).Truncate(unit)
		if rounded <= maxTimerValue*unit && rounded < longest {
			best, longest = uint8(number)<<5|uint8(rounded/unit), rounded
		}
	}
	return best
}

func timerString(d time.Duration, active bool) string {
	if !active {
		return "deactivated"
	}
	return d.String()
}
