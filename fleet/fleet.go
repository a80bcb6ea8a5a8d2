// Package fleet runs many UEs in one process, gives them things to do, and counts what happens.
//
// A fleet has one loop. The UEs' events come to it (observe.go), its timers start their activities
// (activity.go, echo.go), and it alone touches the figures (tally.go). So it runs on any clock.
package fleet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/datapath"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

// pace is the shortest time between two batches of UEs that are switched on or off.
const pace = 5 * time.Millisecond

// maxLag is how late the ramp's timer may be before the ramp gives way.
const maxLag = 50 * time.Millisecond

// Options is what a fleet takes from the program around it.
type Options struct {
	// UE is for each UE. A seed is counted on, so that no two draw the same numbers.
	UE    ue.Options
	Shard Shard
	// Step, if not zero, has the summary keep a timeline with that resolution.
	Step time.Duration
}

// Fleet is the UEs of one shard of a roster. Any goroutine may call its methods, as far as its clock allows.
type Fleet struct {
	roster  *config.Roster
	shard   Shard
	members []*member
	shared  *datapath.SharedTUN
	loop    *loop.Loop
	done    chan struct{}

	// Only the loop touches these.
	random   *entropy.Source
	started  int // how many members have been switched on
	finished int // and how many have nothing left to do
	ramp     *loop.Timer
	slip     time.Duration // by which the ramp is late
	stopping bool
	tally
}

// New makes the UEs, switched off. One that cannot be made counts as failed, unless none can.
func New(r *config.Roster, o Options) (_ *Fleet, err error) {
	if o.UE.Clock == nil {
		o.UE.Clock = new(loop.Following)
	}
	first, end := o.Shard.Range(r.Count)
	if first == end {
		return nil, fmt.Errorf("shard %v of %d UEs has none; use fewer shards", o.Shard, r.Count)
	}
	f := &Fleet{roster: r, shard: o.Shard, loop: loop.New(o.UE.Clock), done: make(chan struct{}), random: entropy.New()}
	if o.UE.Seed != nil {
		f.random = entropy.Seeded(*o.UE.Seed + uint64(first)).Fork().Fork()
	}
	f.ramp, f.tally = f.loop.NewTimer(f.switchOnDue), newTally(r.Groups, o.Step, f.loop.Now)
	defer func() {
		if err != nil {
			err = errors.Join(err, f.Close())
		}
	}()
	if r.Devices == config.SharedDevice {
		if f.shared, err = datapath.OpenSharedTUN(countOn(r.UE(first).TUN, o.Shard.Index)); err != nil {
			return nil, err
		}
		o.UE.SharedTUN = f.shared
	}
	for i := first; i < end; i++ {
		m := f.newMember(i, o.UE)
		if errors.Is(m.unmade, datapath.ErrNameTaken) {
			return nil, m.unmade
		}
		f.members = append(f.members, m)
	}
	if !slices.ContainsFunc(f.members, func(m *member) bool { return m.unmade == nil }) {
		return nil, f.members[0].unmade
	}
	f.loop.Call(func() {
		for _, m := range f.members {
			m.group.states[waiting]++
		}
	})
	return f, nil
}

// countOn is the name of a later shard's device: ue0 gives ue1.
func countOn(name string, by int) string {
	if by == 0 {
		return name
	}
	stem := strings.TrimRight(name, "0123456789")
	n, _ := strconv.Atoi(name[len(stem):])
	return stem + strconv.Itoa(n+by)
}

// Start begins to switch the UEs on.
func (f *Fleet) Start() {
	f.loop.Post(func() {
		f.start = f.loop.Now()
		f.switchOnDue()
		if d := f.roster.Duration; d > 0 {
			f.loop.After(d, f.end)
		}
		if f.members[0].stored {
			f.watchStores()
		}
	})
}

func (f *Fleet) rate() float64 { return f.roster.Rate / float64(max(f.shard.Of, 1)) }

func (f *Fleet) switchOnDue() {
	due := func() time.Duration { return time.Duration(float64(f.started)/f.rate()*float64(time.Second)) + f.slip }
	elapsed := f.loop.Now().Sub(f.start)
	// A process that has fallen behind would only time out its own UEs by catching up.
	if late := elapsed - due(); late > maxLag {
		if f.slip += late; f.slip > time.Second {
			f.notice("this machine could not keep the rate, so the UEs were switched on more slowly")
		}
	}
	for ; f.started < len(f.members) && !f.stopping; f.started++ {
		if wait := due() - elapsed; wait > 0 {
			f.ramp.Start(max(wait, pace))
			return
		}
		f.members[f.started].switchOn()
	}
}

// watchStores notices the UEs that have stopped because their state cannot be written.
func (f *Fleet) watchStores() {
	for _, m := range f.members[:f.started] {
		if m.unmade == nil {
			select {
			case err := <-m.ue.Failed():
				m.giveUp(err.Error())
			default:
			}
		}
	}
	f.loop.After(time.Second, f.watchStores)
}

func (f *Fleet) end() {
	if !f.stopping {
		f.stopping, f.ended = true, f.loop.Now()
		close(f.done)
	}
}

// Done is closed when the run's duration is over, or with Once, when every UE has done its part.
func (f *Fleet) Done() <-chan struct{} { return f.done }

// Len is the number of UEs.
func (f *Fleet) Len() int { return len(f.members) }

// Find returns the UE with an IMSI, or with a number in the whole fleet, counted from 1. No name means the first.
func (f *Fleet) Find(name string) (_ *ue.UE, number int, imsi string, _ error) {
	n, _ := strconv.Atoi(name)
	bare := strings.TrimPrefix(name, "imsi-")
	i := slices.IndexFunc(f.members, func(m *member) bool { return m.name == bare })
	if i < 0 {
		i = slices.IndexFunc(f.members, func(m *member) bool { return m.number == n || name == "" && m.unmade == nil })
	}
	if first, last := f.members[0], f.members[len(f.members)-1]; i < 0 {
		return nil, 0, "", fmt.Errorf("there is no such UE; give a number from %d to %d, or an IMSI such as %s", first.number, last.number, first.name)
	}
	m := f.members[i]
	return m.ue, m.number, m.name, m.unmade
}

// Stop ends the activities, and the counting. It does nothing once Done is closed.
func (f *Fleet) Stop() { f.loop.Call(f.end) }

// SwitchOff stops the fleet and has its UEs de-register, at the rate at which they came but within
// ten seconds or so. It needs wall time.
func (f *Fleet) SwitchOff(ctx context.Context) error {
	const longest = 10 * time.Second
	var on []*member
	f.loop.Call(func() {
		f.end()
		on = slices.DeleteFunc(slices.Clone(f.members[:f.started]), func(m *member) bool { return m.unmade != nil })
	})
	answers, timers := make(chan struct{}, len(on)), loop.New(loop.Wall{})
	defer timers.Close()
	batch := max(1, int(max(f.rate(), float64(len(on))/longest.Seconds())*pace.Seconds()))
	gap := min(time.Duration(float64(batch)/f.rate()*float64(time.Second)), longest*time.Duration(batch)/time.Duration(len(on)+1))
	var next func(rest []*member)
	next = func(rest []*member) {
		n := min(batch, len(rest))
		for _, m := range rest[:n] {
			m.ue.PowerDown(func(error) { answers <- struct{}{} })
		}
		if n < len(rest) {
			timers.After(gap, func() { next(rest[n:]) })
		}
	}
	timers.Post(func() { next(on) })
	for range on {
		select {
		case <-answers:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Close stops the UEs at once, and removes their devices.
func (f *Fleet) Close() (err error) {
	f.loop.Close()
	// The kernel takes some milliseconds over each device, but can wait for many at a time.
	workers := 1
	if f.roster.Devices == config.EachDevice {
		workers = 64
	}
	errs := make([]error, workers)
	closeShare := func(w int) {
		for i := w; i < len(f.members); i += workers {
			if m := f.members[i]; m.unmade == nil {
				errs[w] = cmp.Or(errs[w], m.ue.Close())
			}
		}
	}
	var wg sync.WaitGroup
	for w := 1; w < workers; w++ {
		wg.Go(func() { closeShare(w) })
	}
	closeShare(0)
	wg.Wait()
	if f.shared != nil {
		err = f.shared.Close()
	}
	return errors.Join(err, cmp.Or(errs...))
}

// Meter counts the events of UEs that no fleet drives.
type Meter struct{ fleet *Fleet }

// NewMeter makes a meter for one UE with so many automatic sessions, in wall time.
func NewMeter(c config.UE) (m *Meter, sink func(trace.Record)) {
	f := &Fleet{loop: loop.New(loop.Wall{}), roster: &config.Roster{}}
	f.tally = newTally([]config.Group{{Name: "all"}}, 0, f.loop.Now)
	f.start = f.loop.Now()
	only := &member{fleet: f, group: f.groups[0], state: starting, since: f.start, needs: needsOf(c)}
	f.members, only.group.states[starting] = []*member{only}, 1
	return &Meter{f}, only.record
}

// Summary is the figures so far.
func (m *Meter) Summary() Summary { return m.fleet.Summary() }
