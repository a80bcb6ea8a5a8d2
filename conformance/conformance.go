// Package conformance is a scripted system simulator (SS) for test cases in the manner of
// TS 38.523-1. It is a self-test against ueemu's own network, and no certification.
//
// A [Case] has a script with one [Step] for each row of its table. The SS is the built-in
// network, in virtual time. It answers whatever the script leaves alone, which is how it performs
// the generic procedures. Verdicts rest only on what that network receives and on AT results.
// The UE's own events go into the [Result] for the report, and no script can read them.
//
// A script runs in turn with the network: a step that waits for a message returns while the SS
// still holds it, so that the next step can choose the answer.
package conformance

import (
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/trace"
)

// Case is one test case.
type Case struct {
	// ID is the clause number, and Spec the document that has it.
	ID, Spec string
	Title    string
	// Derived marks a case that was written from the core specs, and not from a published table.
	Derived bool
	// Purposes are the test purposes, from TP 1 on.
	Purposes []string
	// Cells are all off until the script gives them a level.
	Cells []Cell
	// Setup, if set, changes the UE and the network from their defaults: an ordinary
	// subscriber with a data session and IMS, and a network that never releases a quiet connection.
	Setup  func(*config.Config)
	Script func(*T)
}

// Verdict is the outcome of a case or of a test purpose.
type Verdict string

// The verdicts.
const (
	Pass Verdict = "PASS"
	Fail Verdict = "FAIL"
	// Incomplete is for what was not run to its end.
	Incomplete Verdict = "INCOMPLETE"
)

// Options is how to run a case.
type Options struct {
	// Seed gives every random draw. The same seed gives the same run.
	Seed uint64
	// Record keeps the PDUs, events and AT lines in the result's Timeline.
	Record bool
}

// Result is one run of a case.
type Result struct {
	Case    Case
	Seed    uint64
	Verdict Verdict
	// Purposes has the verdict of each test purpose.
	Purposes []Verdict
	// Failure is nil unless the verdict is Fail.
	Failure *Failure
	// Skipped says which steps were left out, and why.
	Skipped []string
	// Duration is in virtual time.
	Duration time.Duration
	Timeline []Entry
}

// Failure is the step at which a case ended.
type Failure struct {
	Step string
	// Purposes are those that the step checks, if any.
	Purposes      []int
	Time          time.Duration
	Expected, Got string
}

func (f *Failure) Error() string {
	return "step " + f.Step + ": expected " + f.Expected + "; got " + f.Got
}

// Entry is one thing that happened in a run. One of the fields after Time is set.
type Entry struct {
	Time  time.Duration
	Step  *StepEntry
	PDU   *trace.PDU
	Event trace.Event
	// Command is a line for the AT interface, and Answer one from it.
	Command, Answer string
}

// StepEntry is the start of a step.
type StepEntry struct {
	Label    string
	Purposes []int
	// Actions says in words what the step did and checked.
	Actions []string
}
