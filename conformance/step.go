package conformance

import (
	"fmt"
	"slices"
	"time"
)

// guardTime is how long Expect waits.
const guardTime = 10 * time.Second

// Step is one row of a case's table, or a run of rows. Its methods return it, so that they chain.
// One whose check fails does not return: it ends the case.
type Step struct {
	t         *T
	entry     *StepEntry
	allowed   []Pattern
	announced bool
}

// Step starts the step with that label in the table.
func (t *T) Step(label string) *Step {
	t.step = &Step{t: t, entry: &StepEntry{Label: label}}
	return t.step
}

// announce puts the step in the timeline when it first does something.
func (s *Step) announce() {
	if !s.announced {
		s.announced = true
		s.t.note(Entry{Step: s.entry})
	}
}

// TP says which test purposes the step checks.
func (s *Step) TP(purposes ...int) *Step {
	for _, p := range purposes {
		if p < 1 || p > len(s.t.checked) {
			s.Fail(fmt.Sprintf("a test purpose from 1 to %d", len(s.t.checked)), fmt.Sprintf("TP %d in the script", p))
		}
	}
	s.entry.Purposes = purposes
	return s
}

// Allow lets the UE start what the patterns describe, for the rest of the step. It is for optional behaviour.
func (s *Step) Allow(patterns ...Pattern) *Step {
	s.allowed = append(s.allowed, patterns...)
	return s
}

// Note puts a remark in the report.
func (s *Step) Note(text string) *Step { return s.say("%s", text) }

// Skip leaves the step out, which makes the case and the step's purposes Incomplete.
func (s *Step) Skip(why string) {
	s.say("skipped: %s", why)
	s.t.result.Skipped = append(s.t.result.Skipped, fmt.Sprintf("step %s: %s", s.entry.Label, why))
	for _, p := range s.entry.Purposes {
		s.t.skipped[p-1]++
	}
}

// Fail ends the case.
func (s *Step) Fail(expected, got string) {
	s.announce()
	s.t.result.Failure = &Failure{Step: s.entry.Label, Purposes: s.entry.Purposes, Time: s.t.Now(), Expected: expected, Got: got}
	panic(abort{})
}

// Expect checks that a message comes on a cell within ten seconds.
//
// It passes over messages of other kinds, which are the SS's business, but not over one that starts
// something: a request for a connection, a registration, a session, a call or a message.
// The next of the pattern's kind must meet all its checks.
func (s *Step) Expect(c Cell, p Pattern) *Step { return s.ExpectWithin(c, p, guardTime) }

// ExpectWithin is Expect with a limit of its own.
func (s *Step) ExpectWithin(c Cell, p Pattern, limit time.Duration) *Step {
	if !s.Maybe(c, p, limit) {
		s.Fail(fmt.Sprintf("%v on %s within %v", p, c.Name, limit), s.t.passedOver())
	}
	return s
}

// ExpectAt checks that a message comes at a moment of T.Now, give or take a second, and that
// the UE starts nothing before.
func (s *Step) ExpectAt(c Cell, p Pattern, at time.Duration) *Step {
	return s.Wait(at-time.Second-s.t.Now()).ExpectWithin(c, p, 2*time.Second)
}

// Maybe is ExpectWithin for a message that need not come, and reports whether it did.
func (s *Step) Maybe(c Cell, p Pattern, limit time.Duration) bool {
	m := s.await(p, limit, p.String())
	if m == nil {
		s.say("no %v within %v", p, limit)
		return false
	}
	if wrong := p.mismatches(m); wrong != "" {
		s.Fail(p.String(), m.name+" with "+wrong)
	} else if m.pci != c.PCI {
		s.Fail(fmt.Sprintf("%v on %s", p, c.Name), "it on "+s.t.ss.cells[m.pci])
	}
	if p.amend != nil {
		if m != s.t.held {
			s.Fail("to amend "+m.name, "a script that came too late: the SS had sent it")
		}
		p.amend(m)
	}
	s.say("%s %v", map[bool]string{true: "the UE sends", false: "the SS sends"}[p.uplink], p)
	s.passed()
	return true
}

// Never checks that a message does not come on a cell for a time, and that the UE starts nothing else.
func (s *Step) Never(c Cell, p Pattern, d time.Duration) *Step {
	expected := fmt.Sprintf("no %v on %s for %v", p, c.Name, d)
	for end := s.t.Now() + d; ; {
		m := s.await(p, end-s.t.Now(), expected)
		if m == nil {
			break
		}
		if wrong := p.mismatches(m); wrong == "" || m.starts {
			s.Fail(expected, fmt.Sprintf("%s after %v", m, s.t.Now()-(end-d)))
		}
	}
	s.say("%s", expected)
	return s.passed()
}

// Wait lets time pass, in which the UE must start nothing.
func (s *Step) Wait(d time.Duration) *Step {
	s.say("wait %v", d.Round(time.Millisecond))
	s.await(Pattern{}, d, fmt.Sprintf("that the UE starts nothing for %v", d.Round(time.Millisecond)))
	return s
}

// InParallel checks sequences whose messages may interleave. Each starts from the same point.
func (s *Step) InParallel(sequences ...func()) *Step {
	t := s.t
	from, furthest := t.cursor, t.cursor
	t.parallel++
	for _, sequence := range sequences {
		t.cursor = from
		sequence()
		furthest = max(furthest, t.cursor)
	}
	t.cursor = furthest
	if t.parallel--; t.parallel == 0 {
		if i := slices.IndexFunc(t.messages[from:furthest], (*message).stray); i >= 0 {
			t.step.Fail("only the parallel procedures", t.messages[from+i].String())
		}
	}
	return s
}

// aside checks a sequence that later steps need not wait for, as its messages may come after theirs.
func (s *Step) aside(sequence func()) *Step {
	cursor, last := s.t.cursor, s.t.last
	s.t.parallel++
	sequence()
	s.t.parallel--
	s.t.cursor, s.t.last = cursor, last
	return s
}

// await takes the next message of p's kind, or returns nil at the limit.
func (s *Step) await(p Pattern, limit time.Duration, expected string) *message {
	t := s.t
	deadline := t.clock.Now().Add(max(limit, 0))
	t.waitedFrom = t.cursor
	s.announce()
	for next, expired := t.cursor, false; ; {
		for ; next < len(t.messages); next++ {
			switch m := t.messages[next]; {
			case !m.taken && p.selects(m):
				m.taken, t.last, t.cursor = true, m, next+1
				return m
			case m.stray() && slices.ContainsFunc(s.allowed, func(p Pattern) bool { return p.selects(m) && p.mismatches(m) == "" }):
				m.taken = true
			case m.stray() && t.parallel == 0:
				s.Fail(expected, m.String())
			}
		}
		if expired {
			if t.parallel == 0 && limit > 0 {
				t.cursor = next // what a wait has passed over cannot satisfy a later step
			}
			return nil
		}
		t.wait(deadline, true)
		expired = t.held == nil
	}
}

func (s *Step) passed() *Step {
	for _, p := range s.entry.Purposes {
		s.t.checked[p-1]++
	}
	return s
}

func (s *Step) say(format string, args ...any) *Step {
	if s.announce(); s.t.record {
		s.entry.Actions = append(s.entry.Actions, fmt.Sprintf(format, args...))
	}
	return s
}

// act precedes whatever the script does of its own accord.
func (s *Step) act(format string, args ...any) {
	s.t.settle()
	s.say(format, args...)
}

func (s *Step) must(err error) {
	if err != nil {
		s.Fail("that the SS can do the step", err.Error())
	}
}
