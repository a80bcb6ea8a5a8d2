package report

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/internal/dissect"
	"github.com/ueemu/ueemu/trace"
)

// toUser is the peer of an AT command.
const toUser dissect.Peer = "user"

// rung is a row of a ladder: a step's heading, an arrow, or a note at the UE.
type rung struct {
	Time time.Duration
	// Gap is the time since the row before, if it is worth pointing out.
	Gap time.Duration

	Step *conformance.StepEntry
	// Failure is set on the row after the last.
	Failure *conformance.Failure

	Peer   dissect.Peer
	FromUE bool
	// Text is an arrow's name or a note's words, and Fields what the arrow opens to.
	Text, Fields string
	// Note is a note's class.
	Note string
}

// notesInARow is how many notes show at each end of a run of them, as a UE can be barred a hundred times over.
const notesInARow = 6

func ladder(r *conformance.Result) (rungs []rung) {
	var notes []rung
	var dissector dissect.Dissector
	flush := func() {
		if hidden := len(notes) - 2*notesInARow; hidden > 1 {
			more := rung{Time: notes[notesInARow].Time, Note: "info", Text: fmt.Sprintf("%d more like these", hidden)}
			notes = append(append(notes[:notesInARow:notesInARow], more), notes[len(notes)-notesInARow:]...)
		}
		rungs, notes = append(rungs, notes...), nil
	}
	for _, e := range r.Timeline {
		switch next, shown := rungOf(e, &dissector); {
		case !shown:
		case next.Note != "":
			notes = append(notes, next)
		default:
			flush()
			rungs = append(rungs, next)
		}
	}
	if flush(); r.Failure != nil {
		rungs = append(rungs, rung{Time: r.Failure.Time, Failure: r.Failure})
	}
	for i := 1; i < len(rungs); i++ {
		if gap := rungs[i].Time - rungs[i-1].Time; gap >= time.Second {
			rungs[i].Gap = gap.Round(100 * time.Millisecond)
		}
	}
	return rungs
}

func rungOf(e conformance.Entry, dissector *dissect.Dissector) (r rung, shown bool) {
	r.Time = e.Time
	switch {
	case e.Step != nil:
		r.Step = e.Step
		return r, true
	case e.PDU != nil:
		r.FromUE = e.PDU.Uplink
		r.Peer, r.Text, r.Fields = dissector.Dissect(*e.PDU)
		return r, r.Peer != ""
	case e.Event != nil:
		_, r.Text = e.Event.Line()
		r.Note = noteClass(e.Event)
		return r, r.Note != ""
	}
	r.Peer, r.FromUE, r.Text = toUser, e.Answer != "", e.Command+e.Answer
	return r, true
}

// noteClass is empty for an event that the arrows show well enough.
func noteClass(e trace.Event) string {
	switch e := e.(type) {
	case trace.AccessCheck:
		if e.Barred {
			return "barred"
		}
		return "allowed"
	case trace.BarringAlleviated, trace.TimerStarted, trace.TimerExpired, trace.RRCSuspended:
		return "timer"
	case trace.RRCReleased:
		if e.T302 > 0 {
			return "timer"
		}
	case trace.GSMCellSelected, trace.CellSelected:
		return "info"
	}
	if level, _ := e.Line(); level == trace.Warning {
		return "info"
	}
	return ""
}

// clock gives a time to the millisecond.
func clock(d time.Duration) string {
	text := fmt.Sprintf("%02d:%06.3f", int(d.Minutes())%60, (d % time.Minute).Truncate(time.Millisecond).Seconds())
	if d >= time.Hour {
		return fmt.Sprintf("%d:%s", int(d.Hours()), text)
	}
	return text
}
