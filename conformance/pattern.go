package conformance

import (
	"fmt"
	"slices"
	"strings"
)

// Pattern describes a message: its kind, and the checks of its specific contents.
type Pattern struct {
	name   string
	uplink bool
	kind   func(*message) bool
	checks []Check[*message]
	amend  func(*message)
}

// Check is one row of a table of specific message contents.
type Check[M any] struct {
	want string
	// test says what the message has in place of that, or returns "".
	test func(M) string
}

// Field checks that a field has a value.
func Field[M any, V comparable](name string, want V, get func(M) V) Check[M] {
	return Check[M]{fmt.Sprintf("%s %v", name, want), func(m M) string {
		if got := get(m); got != want {
			return fmt.Sprintf("%s %v", name, got)
		}
		return ""
	}}
}

// Holds checks anything else. what is a clause that is true of a right message, such as "no DNN".
func Holds[M any](what string, test func(M) bool) Check[M] {
	return Check[M]{what, func(m M) string {
		if !test(m) {
			return fmt.Sprintf("contents that fail the check %q", what)
		}
		return ""
	}}
}

// Uplink is a message from the UE, by its decoded type: a pointer to a message of codec/nas, or
// to the alternative of an RRC channel's CHOICE, such as *nrrrc.RRCSetupComplete. A 5GSM
// message follows the transport that carried it.
func Uplink[M any](checks ...Check[M]) Pattern { return pattern(nameOf(*new(M)), true, nil, checks) }

// Downlink is a message that the SS sends of its own accord. amend gives it the case's specific
// contents before it goes.
func Downlink[M any](amend ...func(M)) Pattern {
	return pattern[M](nameOf(*new(M)), false, nil, nil).amended(amendment(amend))
}

func amendment[M any](edits []func(M)) func(*message) {
	if len(edits) == 0 {
		return nil
	}
	return func(m *message) {
		for _, edit := range edits {
			edit(m.body.(M))
		}
	}
}

func (p Pattern) amended(amend func(*message)) Pattern {
	p.amend = amend
	return p
}

// pattern makes one for the messages of type M that pass only, which may be nil.
func pattern[M any](name string, uplink bool, only func(M) bool, checks []Check[M]) Pattern {
	p := Pattern{name: name, uplink: uplink, kind: func(m *message) bool {
		body, ok := m.body.(M)
		return ok && (only == nil || only(body))
	}}
	for _, c := range checks {
		p.checks = append(p.checks, Check[*message]{c.want, func(m *message) string { return c.test(m.body.(M)) }})
	}
	return p
}

func (p Pattern) selects(m *message) bool { return p.kind != nil && m.uplink == p.uplink && p.kind(m) }

func (p Pattern) mismatches(m *message) string {
	var wrong []string
	for _, c := range p.checks {
		wrong = append(wrong, c.test(m))
	}
	return strings.Join(slices.DeleteFunc(wrong, func(w string) bool { return w == "" }), ", ")
}

func (p Pattern) String() string {
	var wants []string
	for _, c := range p.checks {
		wants = append(wants, c.want)
	}
	if len(wants) == 0 {
		return p.name
	}
	return p.name + " with " + strings.Join(wants, ", ")
}
