package fleet

import (
	"math"
	"slices"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/stack/uac"
)

// Procedure is something that a UE tries, and that succeeds or fails.
type Procedure uint8

// The procedures, each with where its time starts and ends.
const (
	Connection      Procedure = iota // the RRC request to its answer, with random access
	Registration                     // the request to the accept
	ServiceRequest                   // the same
	IMSRegistration                  // the first REGISTER to its 200
	Session                          // the request until the session can carry traffic
	Authentication                   // only its failures are counted
	Attach                           // switching on until the UE is up
	Detach                           // switching off, in a cycle
	Ping                             // the round trip
	Call                             // dialling to the answer
	EmergencyCall                    // the same
	CallHold                         // a call that lasts until this end hangs up
	SMS                              // sending to the centre's acknowledgement
	procedureCount
)

func (p Procedure) String() string {
	return [procedureCount]string{
		"rrc_connection", "registration", "service_request", "ims_registration", "pdu_session", "authentication",
		"attach", "detach", "ping", "call", "emergency_call", "call_hold", "sms",
	}[p]
}

// MarshalText writes the procedure's name.
func (p Procedure) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

const (
	// maxCauses bounds a procedure's causes in each group, and so the labels of the metrics.
	maxCauses  = 16
	maxNotices = 16
)

// tally is a fleet's figures. Its size does not depend on the UEs, nor without a timeline on the time.
type tally struct {
	now          func() time.Time
	start, ended time.Time
	groups       []*group
	access       map[accessKey]*AccessCounts
	notices      []string

	step     time.Duration
	timeline []moment
}

type group struct {
	config.Group
	states                     [stateCount]int
	procedures                 [procedureCount]outcomes
	calls, mostCalls           int
	media                      Media
	octetsSent, octetsReceived uint64
}

type outcomes struct {
	times  histogram
	causes []Cause
}

type accessKey struct {
	category   uac.Category
	identities uac.Identities
}

// moment is one step of the timeline.
type moment struct {
	up               int // at its end
	access           map[accessKey]*AccessCounts
	calls, emergency CallCounts
}

func newTally(groups []config.Group, step time.Duration, now func() time.Time) tally {
	t := tally{now: now, step: step, access: map[accessKey]*AccessCounts{}}
	for _, g := range groups {
		t.groups = append(t.groups, &group{Group: g})
	}
	return t
}

func (g *group) succeeded(p Procedure, took time.Duration) { g.procedures[p].times.add(took) }

func (t *tally) failed(m *member, p Procedure, reason string) {
	o := &m.group.procedures[p]
	o.causes = addCause(o.causes, Cause{causeOf(reason), 1, m.name})
}

func addCause(causes []Cause, c Cause) []Cause {
	find := func() int { return slices.IndexFunc(causes, func(old Cause) bool { return old.Cause == c.Cause }) }
	if find() < 0 && len(causes) >= maxCauses {
		c.Cause = "other causes"
	}
	if i := find(); i >= 0 {
		causes[i].Count += c.Count
		return causes
	}
	return append(causes, c)
}

func (t *tally) notice(text string) {
	if text = causeOf(text); len(t.notices) < maxNotices && !slices.Contains(t.notices, text) {
		t.notices = append(t.notices, text)
	}
}

// advance closes the steps that have passed, and returns the present one, or nil without a timeline.
// It comes before each change of a UE's state.
func (t *tally) advance() *moment {
	if t.step == 0 || t.start.IsZero() {
		return nil
	}
	for n := int(max(t.elapsed()-1, 0) / t.step); len(t.timeline) <= n; {
		t.closeStep()
		t.timeline = append(t.timeline, moment{access: map[accessKey]*AccessCounts{}})
	}
	return &t.timeline[len(t.timeline)-1]
}

func (t *tally) closeStep() {
	if n := len(t.timeline); n > 0 {
		t.timeline[n-1].up = 0
		for _, g := range t.groups {
			t.timeline[n-1].up += g.states[up]
		}
	}
}

func (t *tally) elapsed() time.Duration {
	switch {
	case t.start.IsZero():
		return 0
	case t.ended.IsZero():
		return t.now().Sub(t.start)
	}
	return t.ended.Sub(t.start)
}

func (t *tally) noteAccess(key accessKey, counts AccessCounts) {
	add := func(to map[accessKey]*AccessCounts) {
		if to[key] == nil {
			to[key] = new(AccessCounts)
		}
		to[key].Add(counts)
	}
	add(t.access)
	if now := t.advance(); now != nil {
		add(now.access)
	}
}

func (t *tally) noteCheck(key accessKey, barred bool) {
	if barred {
		t.noteAccess(key, AccessCounts{Attempts: 1, Barred: 1})
	} else {
		t.noteAccess(key, AccessCounts{Attempts: 1})
	}
}

func (t *tally) noteConnection(key accessKey, made bool) {
	if made {
		t.noteAccess(key, AccessCounts{Succeeded: 1})
	} else {
		t.noteAccess(key, AccessCounts{Failed: 1})
	}
}

func (t *tally) noteCall(p Procedure, answered bool) {
	now := t.advance()
	if now == nil {
		return
	}
	counts := &now.calls
	if p == EmergencyCall {
		counts = &now.emergency
	}
	if answered {
		counts.Answered++
	} else {
		counts.Failed++
	}
}

// perOctave makes each bucket of a histogram 2.2 % wider than the last.
const perOctave = 32

// histogram counts times. Bucket i has those of up to 2^(i/perOctave) microseconds.
type histogram struct {
	buckets   []uint64
	count     uint64
	sum, most float64 // seconds
}

func upperBound(bucket int) float64 { return math.Exp2(float64(bucket)/perOctave) / 1e6 }

func (h *histogram) reach(bucket int) {
	h.buckets = append(h.buckets, make([]uint64, max(0, bucket+1-len(h.buckets)))...)
}

func (h *histogram) add(d time.Duration) {
	seconds := max(d, 0).Seconds()
	bucket := int(math.Ceil(math.Log2(max(seconds*1e6, 1)) * perOctave))
	h.reach(bucket)
	h.buckets[bucket]++
	h.count, h.sum, h.most = h.count+1, h.sum+seconds, max(h.most, seconds)
}

func (h *histogram) merge(other histogram) {
	h.reach(len(other.buckets) - 1)
	for i, n := range other.buckets {
		h.buckets[i] += n
	}
	h.count, h.sum, h.most = h.count+other.count, h.sum+other.sum, max(h.most, other.most)
}

// quantile is the time, in seconds, that so large a share did not exceed. It errs upwards, by a bucket at most.
func (h *histogram) quantile(q float64) float64 {
	rank, seen := uint64(math.Ceil(q*float64(h.count))), uint64(0)
	for i, n := range h.buckets {
		if seen += n; seen >= rank {
			return min(upperBound(i), h.most)
		}
	}
	return 0
}
