package conformance

import (
	"fmt"
	"strings"
	"time"
)

// terminal is the script's side of the AT interface.
type terminal struct{ command *command }

// command is one line, on a client of its own so that a slow one holds up no other.
type command struct {
	line    string
	answers []string
	done    bool
}

func (c *command) result() string { return strings.Join(c.answers, " | ") }

func (c *command) failed() bool { return c.done && !strings.HasSuffix(c.result(), "OK") }

// AT gives the UE a command line, and does not wait for its result. Text for a prompt follows a "\r".
func (s *Step) AT(line string) *Step {
	t, c := s.t, &command{line: strings.TrimSuffix(strings.ReplaceAll(line, "\r", " "), "\x1a")}
	s.act("%s", c.line)
	t.command = c
	t.note(Entry{Command: c.line})
	ready := false
	client := t.ue.AT().Open(func(p []byte) {
		for answer := range strings.FieldsFuncSeq(string(p), func(r rune) bool { return r == '\r' || r == '\n' }) {
			if ready && !c.done {
				c.answers = append(c.answers, answer)
				t.note(Entry{Answer: answer})
			}
		}
	})
	client.Input([]byte("ATE0+CMEE=2\r"))
	client.WhenIdle(func() {
		if ready = true; !strings.HasSuffix(line, "\x1a") {
			line += "\r"
		}
		client.Input([]byte(line))
		client.WhenIdle(func() { c.done = true; client.Close() })
	})
	return s
}

// Answers waits for the result of the last command, and checks that it has each of the texts.
func (s *Step) Answers(texts ...string) *Step {
	const poll = 10 * time.Millisecond
	t, c := s.t, s.t.command
	if c == nil {
		s.Fail("a command to wait for", "a script that has given none")
	}
	t.settle()
	for deadline := t.clock.Now().Add(guardTime); !c.done && t.clock.Now().Before(deadline); {
		t.wait(t.clock.Now().Add(poll), false)
	}
	expected := fmt.Sprintf("%s to give %s", c.line, strings.Join(texts, " and "))
	if !c.done {
		s.Fail(expected, fmt.Sprintf("no result within %v", guardTime))
	}
	for _, text := range texts {
		if !strings.Contains(c.result(), text) {
			s.Fail(expected, c.result())
		}
	}
	s.say("it gives %s", c.result())
	return s.passed()
}
