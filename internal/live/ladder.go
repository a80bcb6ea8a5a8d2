package live

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ueemu/ueemu/internal/dissect"
	"github.com/ueemu/ueemu/trace"
)

const (
	maxRungs   = 500
	maxFields  = 32 << 10
	maxText    = 1 << 10
	maxLadders = 8
)

// rung is a row of the ladder: an arrow to a Peer, or a Note of some class at the UE.
type rung struct {
	Number int          `json:"number"`
	Time   time.Time    `json:"time"`
	Peer   dissect.Peer `json:"peer,omitempty"`
	Uplink bool         `json:"uplink"`
	Note   string       `json:"note,omitempty"`
	Text   string       `json:"text"`
	Fields string       `json:"fields,omitempty"`
}

// ladder is the latest rungs of one UE.
type ladder struct {
	ue string

	mu        sync.Mutex
	dissector dissect.Dissector
	rungs     []rung
	count     int
}

func (l *ladder) add(r rung) {
	l.count++
	r.Number, r.Text, r.Fields = l.count, shortened(r.Text, maxText), shortened(r.Fields, maxFields)
	l.rungs = append(l.rungs[max(0, len(l.rungs)+1-maxRungs):], r)
}

func shortened(s string, most int) string {
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "…"
}

func (l *ladder) after(number int) []rung {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.rungs[len(l.rungs)-min(max(0, l.count-max(0, number)), len(l.rungs)):])
}

// ladders has one for each of the UEs that were last looked at, so that a fleet's size does not matter.
type ladders struct {
	mu   sync.RWMutex
	kept []*ladder // the one last looked at is last
}

// of is nil for a UE that is not followed. The first to say anything is followed unasked.
func (s *ladders) of(ue string) *ladder {
	s.mu.RLock()
	kept := s.kept
	s.mu.RUnlock()
	if kept == nil {
		return s.follow(ue)
	}
	if i := slices.IndexFunc(kept, func(l *ladder) bool { return l.ue == ue }); i >= 0 {
		return kept[i]
	}
	return nil
}

func (s *ladders) follow(ue string) *ladder {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := &ladder{ue: ue}
	var others []*ladder
	for _, l := range s.kept {
		if l.ue == ue {
			found = l
		} else {
			others = append(others, l)
		}
	}
	others = append(others, found)
	s.kept = others[max(0, len(others)-maxLadders):]
	return found
}

func (s *ladders) recordPDU(ue string, p trace.PDU) {
	l := s.of(ue)
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if peer, name, fields := l.dissector.Dissect(p); peer != "" {
		l.add(rung{Time: p.Time, Peer: peer, Uplink: p.Uplink, Text: name, Fields: fields})
	}
}

func (s *ladders) recordEvent(r trace.Record) {
	l := s.of(r.UE)
	if l == nil {
		return
	}
	if class, text := note(r.Event); class != "" {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.add(rung{Time: r.Time, Note: class, Text: text})
	}
}

// note gives no class for an event that the arrows show well enough.
func note(e trace.Event) (class, text string) {
	level, text := e.Line()
	switch e := e.(type) {
	case trace.AccessCheck:
		if e.Barred {
			return "barred", text
		}
		return "allowed", text
	case trace.BarringAlleviated:
		return "allowed", text
	}
	return [...]string{trace.Detail: "", trace.Info: "info", trace.Warning: "warning"}[level], text
}
