package uac

import "time"

// Outlook is what a cell holds in store for an attempt, while no barring timer runs.
type Outlook struct {
	// Pass is the share of such attempts that pass, in percent.
	Pass int
	// Reason is FailedDraw wherever a draw decides.
	Reason Reason
	Source Source
	// One that is barred waits from MinWait to MaxWait.
	MinWait, MaxWait time.Duration
}

// Outlook is Check for every draw at once.
func (b Barring) Outlook(plmnIndex int, a Attempt) Outlook {
	v := b.Check(plmnIndex, a, Timers{}, func() float64 { return 1 })
	if v.Allowed {
		return Outlook{Pass: 100, Reason: v.Reason, Source: v.Source}
	}
	return Outlook{
		Pass: v.Factor, Reason: v.Reason, Source: v.Source,
		MinWait: v.Set.T390(0).Round(time.Millisecond), MaxWait: v.Set.T390(1).Round(time.Millisecond),
	}
}
