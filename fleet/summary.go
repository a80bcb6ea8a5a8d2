package fleet

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// Summary is a fleet's figures at one time. Its exported fields are its JSON form.
type Summary struct {
	Shard   string        `json:"shard"`
	Elapsed trace.Seconds `json:"seconds"`
	// Passed is true if there are no Faults: the ways in which the run went beyond its tolerance.
	Passed bool     `json:"passed"`
	Faults []string `json:"faults,omitempty"`
	Figures
	Access  []Access       `json:"access"`
	Groups  []GroupFigures `json:"groups"`
	Notices []string       `json:"notices,omitempty"`
	// Step is the length of each moment of the Timeline.
	Step     trace.Seconds `json:"step,omitempty"`
	Timeline []Moment      `json:"timeline,omitempty"`
}

// Figures is what is counted for each group, and for the whole.
type Figures struct {
	UEs        States     `json:"ues"`
	Procedures []Outcomes `json:"procedures"`
	// Calls is those under way. MostCalls adds up the most that each group has had at once.
	Calls     int   `json:"calls"`
	MostCalls int   `json:"most_calls"`
	Media     Media `json:"rtp"`
	// OctetsSent and OctetsReceived are the traffic generator's.
	OctetsSent     uint64 `json:"octets_sent"`
	OctetsReceived uint64 `json:"octets_received"`
}

// GroupFigures is one group's.
type GroupFigures struct {
	Name string `json:"name"`
	Figures
}

// States is how many UEs stand where.
type States struct {
	Total    int `json:"total"`
	Waiting  int `json:"waiting"`  // to be switched on
	Starting int `json:"starting"` // on, and not up yet
	Up       int `json:"up"`       // registered, with all their automatic sessions and any IMS registration
	Down     int `json:"down"`     // they have been up
	Off      int `json:"off"`      // between two cycles
	Failed   int `json:"failed"`   // not up within the timeout, nor since
}

// Outcomes is how one procedure has gone.
type Outcomes struct {
	Procedure Procedure `json:"name"`
	Succeeded uint64    `json:"succeeded"`
	Failed    uint64    `json:"failed"`
	// Latency is that of the successes.
	Latency Latency `json:"latency_ms"`
	Causes  []Cause `json:"causes,omitempty"` // the most frequent first

	times histogram
}

// Latency is percentiles in milliseconds, each up to 2.2 % too high.
type Latency struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
}

// Cause is the failures that have one reason.
type Cause struct {
	Cause string `json:"cause"`
	Count uint64 `json:"count"`
	// Example is a UE that it has struck.
	Example string `json:"example"`
}

// Media is the RTP packets of the calls that have ended.
type Media struct {
	Sent     uint64 `json:"sent"`
	Received uint64 `json:"received"`
	Lost     uint64 `json:"lost"`
}

// Access is the access attempts of one category, by the UEs with one set of identities.
type Access struct {
	Category   uac.Category `json:"category"`
	Identities []int        `json:"identities"`
	AccessCounts
}

// AccessCounts is how attempts have gone. One that was not barred succeeds if it has or gets an RRC connection.
type AccessCounts struct {
	Attempts  uint64 `json:"attempts"`
	Barred    uint64 `json:"barred"`
	Succeeded uint64 `json:"succeeded"`
	Failed    uint64 `json:"failed"`
}

// Add adds other counts to c.
func (c *AccessCounts) Add(other AccessCounts) {
	*c = AccessCounts{c.Attempts + other.Attempts, c.Barred + other.Barred, c.Succeeded + other.Succeeded, c.Failed + other.Failed}
}

// CallCounts is how calls have gone.
type CallCounts struct {
	Answered uint64 `json:"answered"`
	Failed   uint64 `json:"failed"`
}

// Moment is what happened in one step, and the UEs that were up at its end.
type Moment struct {
	Up        int        `json:"up"`
	Access    []Access   `json:"access,omitempty"`
	Calls     CallCounts `json:"calls,omitzero"`
	Emergency CallCounts `json:"emergency_calls,omitzero"`
}

// Outcomes finds a procedure's. It is empty for one that has not been tried.
func (f Figures) Outcomes(p Procedure) Outcomes {
	if i := slices.IndexFunc(f.Procedures, func(o Outcomes) bool { return o.Procedure == p }); i >= 0 {
		return f.Procedures[i]
	}
	return Outcomes{Procedure: p}
}

// Summary is the figures so far, or up to the end of the run. After Close it is empty.
func (f *Fleet) Summary() (s Summary) {
	f.loop.Call(func() {
		s = Summary{
			Shard: f.shard.String(), Elapsed: trace.InSeconds(f.elapsed()), Figures: figuresOf(f.groups...),
			Access: listAccess(f.access), Notices: slices.Clone(f.notices), Step: trace.InSeconds(f.step),
		}
		for _, g := range f.groups {
			if figures := figuresOf(g); figures.UEs.Total > 0 {
				s.Groups = append(s.Groups, GroupFigures{g.Name, figures})
			}
		}
		f.advance()
		f.closeStep()
		for _, m := range f.timeline {
			s.Timeline = append(s.Timeline, Moment{m.up, listAccess(m.access), m.calls, m.emergency})
		}
		s.Faults = f.faults(s.Figures)
		s.Passed = len(s.Faults) == 0
	})
	return s
}

// Progress is the part of the summary that is cheap enough to ask for all the time.
func (f *Fleet) Progress() (s States, elapsed time.Duration) {
	f.loop.Call(func() { s, elapsed = statesOf(f.groups), f.elapsed() })
	return s, elapsed
}

func statesOf(groups []*group) (s States) {
	for _, g := range groups {
		for i, n := range s.each() {
			*n, s.Total = *n+g.states[i], s.Total+g.states[i]
		}
	}
	return s
}

func (s *States) each() [stateCount]*int {
	return [...]*int{&s.Waiting, &s.Starting, &s.Up, &s.Down, &s.Off, &s.Failed}
}

func figuresOf(groups ...*group) Figures {
	f := Figures{UEs: statesOf(groups), Procedures: []Outcomes{}}
	for _, g := range groups {
		f.Calls, f.MostCalls = f.Calls+g.calls, f.MostCalls+g.mostCalls
		f.OctetsSent, f.OctetsReceived = f.OctetsSent+g.octetsSent, f.OctetsReceived+g.octetsReceived
		f.Media = Media{f.Media.Sent + g.media.Sent, f.Media.Received + g.media.Received, f.Media.Lost + g.media.Lost}
	}
	for _, p := range [procedureCount]Procedure{
		Attach, Connection, Authentication, Registration, Session, IMSRegistration, ServiceRequest, Ping, Call, EmergencyCall, CallHold, SMS, Detach,
	} {
		o := Outcomes{Procedure: p}
		for _, g := range groups {
			o.times.merge(g.procedures[p].times)
			for _, c := range g.procedures[p].causes {
				o.Causes, o.Failed = addCause(o.Causes, c), o.Failed+c.Count
			}
		}
		slices.SortStableFunc(o.Causes, func(a, b Cause) int { return cmp.Compare(b.Count, a.Count) })
		ms := func(q float64) float64 { return math.Round(o.times.quantile(q)*1e6) / 1e3 }
		if o.Succeeded, o.Latency = o.times.count, (Latency{ms(0.5), ms(0.9), ms(0.99), ms(1)}); o.Succeeded+o.Failed > 0 {
			f.Procedures = append(f.Procedures, o)
		}
	}
	return f
}

func listAccess(counts map[accessKey]*AccessCounts) []Access {
	list := []Access{}
	for _, key := range slices.SortedFunc(maps.Keys(counts), func(a, b accessKey) int {
		return cmp.Or(cmp.Compare(a.category, b.category), cmp.Compare(a.identities, b.identities))
	}) {
		list = append(list, Access{key.category, key.identities.List(), *counts[key]})
	}
	return list
}

// faults judges what the fleet asked for. The procedures beneath may fail, as the UE tries them again.
func (f *Fleet) faults(all Figures) (faults []string) {
	judge := func(bad, of uint64, what string) {
		if float64(bad) > f.roster.Tolerance*float64(of) {
			faults = append(faults, fmt.Sprintf("%s: %d of %d", what, bad, of))
		}
	}
	var never uint64
	for _, m := range f.members {
		if !m.hasBeenUp || m.state == down || m.state == failed {
			never++
		}
	}
	judge(never, uint64(len(f.members)), "UEs that are not up")
	for _, o := range all.Procedures {
		if o.Procedure >= Attach {
			judge(o.Failed, o.Failed+o.Succeeded, "failures of "+o.Procedure.String())
		}
	}
	return faults
}
