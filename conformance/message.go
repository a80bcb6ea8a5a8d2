package conformance

import (
	"fmt"
	"slices"
	"strings"
)

// message is one that the SS has received, or is about to send.
type message struct {
	name string
	// body is the decoded message: a pointer to a type of a codec.
	body   any
	uplink bool
	pci    uint16
	// starts marks a message with which the UE starts something, which no step may pass over.
	starts bool
	// detail is what tells it from others of its name.
	detail string
	// ciphered and inSABM say how a GSM message came.
	ciphered, inSABM bool
	// taken says that a step has accounted for it.
	taken bool
	// answered says that the script has answered it, so that the SS must not.
	answered bool
}

func (m *message) stray() bool { return m.starts && !m.taken }

func (m *message) String() string {
	if m.detail == "" {
		return m.name
	}
	return m.name + " (" + m.detail + ")"
}

// mailbox is the messages of a run, in the order in which the SS handled them.
type mailbox struct {
	messages []*message
	// cursor is where the next step starts to look, and waitedFrom where the last one did.
	cursor, waitedFrom int
	// held is the message that the SS holds while the script runs, and last the one last expected.
	held, last *message
	parallel   int
}

// offer shows the script a message, and reports whether the script has answered it.
func (t *T) offer(m *message) bool {
	t.messages = append(t.messages, m)
	if t.listening {
		t.held = m
		t.resume()
		t.held = nil
	}
	return m.answered
}

// passedOver names what the UE sent during a wait that came to nothing.
func (t *T) passedOver() string {
	const most = 6
	var names []string
	for _, m := range t.messages[t.waitedFrom:] {
		if m.uplink && !m.taken && len(names) < most && !slices.Contains(names, m.name) {
			names = append(names, m.name)
		}
	}
	text := "nothing"
	if len(names) > 0 {
		text = "only " + strings.Join(names, ", ")
	}
	if t.command != nil && t.command.failed() {
		text += fmt.Sprintf("; %s had given %s", t.command.line, t.command.result())
	}
	return text
}

// Last is the message that was last expected. M is as for [Uplink].
func Last[M any](t *T) M {
	var m M
	ok := t.last != nil
	if ok {
		m, ok = t.last.body.(M)
	}
	if !ok {
		t.step.Fail(fmt.Sprintf("that the last message was a %T", m), "a script that expected another")
	}
	return m
}

// holding returns the last message, which the script is to answer in the SS's place.
func (s *Step) holding() *message {
	m := s.t.last
	if m == nil || m != s.t.held || !m.uplink {
		s.Fail("a request to answer", "a script that answers without having just expected one")
	}
	m.answered = true
	return m
}
