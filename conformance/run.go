package conformance

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"runtime/debug"
	"slices"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

// T is a run in progress, as its script sees it.
type T struct {
	result *Result
	record bool
	clock  *loop.Virtual
	start  time.Time
	ss     *simulator
	ue     *ue.UE
	step   *Step
	// checked and skipped count the steps of each test purpose.
	checked, skipped []int

	// The script is a coroutine. It calls pause, and goes on when resume is called, which the
	// run does at deadline, and the SS whenever it has a message for a script that is listening.
	pause     func(struct{}) bool
	resume    func() (struct{}, bool)
	deadline  time.Time
	listening bool
	// nudged says that deadline has moved, and done that the script has ended.
	nudged, done bool
	// busyUntil is when the UE will have left its last connection.
	busyUntil time.Time

	mailbox
	terminal
}

// abort unwinds a script that has failed.
type abort struct{}

// Run runs the case. Cases share nothing, so several may run at once.
func (c Case) Run(o Options) *Result {
	t := &T{
		result: &Result{Case: c, Seed: o.Seed}, record: o.Record, clock: loop.NewVirtual(),
		checked: make([]int, len(c.Purposes)), skipped: make([]int, len(c.Purposes)),
	}
	t.start = t.clock.Now()
	if err := t.setUp(c, o.Seed); err != nil {
		t.result.Failure = &Failure{Step: "set-up", Expected: "a UE and a network that can run", Got: err.Error()}
	} else {
		t.play(c.Script)
		t.record = false
		_ = t.ue.Close() // it has no file or device to fail on
		t.ss.network.Close()
	}
	t.judge()
	return t.result
}

func (t *T) setUp(c Case, seed uint64) (err error) {
	if c.Script == nil || len(c.Cells) == 0 || len(c.Purposes) == 0 {
		return errors.New("a case needs Purposes, Cells and a Script")
	}
	settings := config.Default()
	settings.Network.Inactivity = config.Never
	if c.Setup != nil {
		c.Setup(&settings)
	}
	settings.UE.TUN, settings.Network.Cells = "", nil // virtual time has no devices
	if t.ss, err = newSimulator(t, settings, c.Cells, seed); err != nil {
		return err
	}
	options := ue.Options{Dial: t.ss.network.Dial, Seed: &seed, Clock: t.clock}
	if t.record {
		options.Sinks = trace.Sinks{
			Events: []func(trace.Record){func(r trace.Record) { t.note(Entry{Event: r.Event}) }},
			PDUs:   func(p trace.PDU) { p.Data = bytes.Clone(p.Data); t.note(Entry{PDU: &p}) },
		}
	}
	if t.ue, err = ue.New(settings.UE, options); err != nil {
		t.ss.network.Close()
	}
	return err
}

// play lets the script and the clock take turns.
func (t *T) play(script func(*T)) {
	resume, stop := iter.Pull(func(pause func(struct{}) bool) {
		defer func() {
			t.done, t.listening = true, false
			if cause := recover(); cause != nil && cause != (abort{}) {
				panic(fmt.Sprintf("%v\n\n%s", cause, debug.Stack())) // the script's own stack would be lost
			}
		}()
		t.pause = pause
		t.Step("preamble")
		script(t)
		t.Step("end").Wait(quietEnd)
	})
	defer stop()
	t.resume = resume
	for resume(); !t.done; {
		t.nudged = false
		if !t.clock.RunUntil(max(t.deadline.Sub(t.clock.Now()), 0), func() bool { return t.nudged || t.done }) {
			resume()
		}
	}
}

// quietEnd is how long the UE must start nothing after the last step.
const quietEnd = 100 * time.Millisecond

// wait gives the clock its turn until deadline or, if listening, until the SS has a message.
func (t *T) wait(deadline time.Time, listening bool) {
	t.deadline, t.listening, t.nudged = deadline, listening, true
	if !t.pause(struct{}{}) {
		panic(abort{})
	}
	t.listening = false
}

// settle lets both ends finish what they are doing, so that the script may act on them.
func (t *T) settle() { t.wait(t.busyUntil, false) }

// Now is the virtual time since the run began.
func (t *T) Now() time.Duration { return t.clock.Now().Sub(t.start) }

func (t *T) note(e Entry) {
	if t.record {
		e.Time = t.Now()
		t.result.Timeline = append(t.result.Timeline, e)
	}
}

// judge gives the verdicts. A purpose passes only if the script has run to its end and checked it.
func (t *T) judge() {
	r := t.result
	r.Verdict, r.Duration = Pass, t.Now()
	for i := range r.Case.Purposes {
		if r.Failure == nil && t.checked[i]+t.skipped[i] == 0 {
			r.Failure = &Failure{Step: "end", Purposes: []int{i + 1}, Time: t.Now(), Expected: fmt.Sprintf("a step that checks TP %d", i+1), Got: "none"}
		}
	}
	for i := range r.Case.Purposes {
		switch {
		case r.Failure != nil && slices.Contains(r.Failure.Purposes, i+1):
			r.Purposes = append(r.Purposes, Fail)
		case r.Failure != nil || t.skipped[i] > 0:
			r.Purposes = append(r.Purposes, Incomplete)
		default:
			r.Purposes = append(r.Purposes, Pass)
		}
	}
	if r.Failure != nil {
		r.Verdict = Fail
	} else if len(r.Skipped) > 0 {
		r.Verdict = Incomplete
	}
}
