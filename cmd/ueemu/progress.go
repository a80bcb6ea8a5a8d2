package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/ueemu/ueemu/fleet"
)

// progress is a bar that is redrawn on a terminal. Elsewhere it is a line now and then.
type progress struct {
	out   io.Writer
	width int // of the terminal, or zero
	shown time.Time
	last  fleet.States
}

func newProgress(out io.Writer) *progress {
	p := &progress{out: out, shown: time.Now()}
	if f, ok := out.(*os.File); ok {
		p.width, _, _ = term.GetSize(int(f.Fd()))
	}
	return p
}

// show returns the UEs' states, whether or not it is time to draw them.
func (p *progress) show(label string, f *fleet.Fleet) fleet.States {
	states, elapsed := f.Progress()
	line := fmt.Sprintf("%s%s %v, %v", label, states.Bar(20), states, elapsed.Truncate(time.Second))
	switch since := time.Since(p.shown); {
	case p.width > 0 && since >= 100*time.Millisecond:
		fmt.Fprintf(p.out, "\r%.*s\x1b[K", p.width-1, line)
	case p.width == 0 && since >= 2*time.Second && states != p.last:
		fmt.Fprintln(p.out, line)
	default:
		return states
	}
	p.shown, p.last = time.Now(), states
	return states
}

// clear makes room for other output.
func (p *progress) clear() {
	if p.width > 0 {
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}
