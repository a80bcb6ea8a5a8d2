package phy

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ssb"
	"github.com/ueemu/ueemu/radio"
)

const (
	// searchWindow holds the SSB of any cell that is meant for initial access (TS 38.213 4.1).
	searchWindow = 21 * time.Millisecond
	// The first windows follow on from each other, and cover the longest SSB period. The later
	// ones are so far apart that they too come to cover it.
	eagerWindows     = 8
	eagerStep        = 20 * time.Millisecond
	patientStep      = 180 * time.Millisecond
	neighbourStep    = 1300 * time.Millisecond
	oscillatorErrors = 10e-6
	maxCells         = 8
)

// search is the state of cell search.
type search struct {
	channels  []nr.Channel
	searchers [2]*ssb.Searcher
	// searchFrom is where the next window starts.
	searchFrom int64
	// restarted is when the search last began afresh. What was found in samples before that is void.
	restarted int64
	// pending is nil unless a search runs beside the radio's goroutine.
	pending chan finding
	// fruitless counts the windows with a signal and no cell.
	fruitless int
	findings
}

// channels is where an SSB would fit in the sampled band.
func channels(t radio.Tuning) (all []nr.Channel, err error) {
	if !(nr.Timing{Rate: t.Rate}).Valid() {
		return nil, fmt.Errorf("a rate of %d does not give whole symbols; use 1920000 times 2, 3, 4, 6, 8, 12, 16, 24, 32, 48 or 64", t.Rate)
	}
	centre := nr.Frequency(t.ARFCN)
	all = nr.Raster(centre-float64(t.Rate)/2, centre+float64(t.Rate)/2, t.Band)
	if t.SSB != 0 {
		// It need not be on the raster, so it takes the patterns of the band around it.
		hz, near := nr.Frequency(t.SSB), all
		for all = nil; len(near) > 0; near = near[1:] {
			if c := (nr.Channel{Hz: hz, Pattern: near[0].Pattern}); !slices.Contains(all, c) {
				all = append(all, c)
			}
		}
	}
	all = slices.DeleteFunc(all, func(c nr.Channel) bool {
		mu := c.Pattern.Numerology()
		return !nr.Timing{Mu: mu, Rate: t.Rate}.Valid() || t.Spacing != 0 && 1000*t.Spacing != mu.Spacing() ||
			2*math.Abs(c.Hz-centre)+float64(ssb.Subcarriers*mu.Spacing()) > float64(t.Rate)
	})
	if len(all) == 0 {
		return nil, fmt.Errorf("no SSB of an FR1 band fits in %g MHz around %g MHz; check arfcn, which is the gNB's dl_arfcn, rate, and any band, scs or ssb",
			float64(t.Rate)/1e6, centre/1e6)
	}
	return all, nil
}

func (r *Radio) restartSearch() { r.searchFrom, r.restarted, r.fruitless = r.end(), r.end(), 0 }

// look searches the next window once it is whole, or at the last what there is of it.
func (r *Radio) look(last bool) {
	if r.searching() {
		r.searchFrom = max(r.searchFrom, r.end())
		return
	}
	size := r.samplesIn(searchWindow)
	if r.searchFrom >= r.end() || !last && r.searchFrom+size > r.end() {
		return
	}
	start := r.searchFrom
	window := r.from(start)[:min(size, r.end()-start)]
	if i := slices.IndexFunc(r.cells, func(c *cell) bool { return c.sib1 != nil }); i >= 0 {
		// A neighbour on the same frequency has about the same error.
		c := r.cells[i]
		r.find(window, start, []nr.Channel{c.Channel}, c.Offset, c.Offset)
		r.searchFrom += r.samplesIn(neighbourStep)
		return
	}

	step := eagerStep
	if r.survey(window) {
		reach := max(7500, oscillatorErrors*r.centre)
		reach = 7500 * math.Round(reach/7500)
		before := len(r.cells)
		r.find(window, start, r.channels, -reach, reach)
		if r.fruitless++; r.cells == nil && (r.fruitless == eagerWindows || last && r.fruitless < eagerWindows) {
			r.diagnose(window)
		}
		if r.fruitless >= eagerWindows || len(r.cells) == before && before > 0 {
			step = patientStep
		}
	}
	r.searchFrom = max(r.searchFrom+r.samplesIn(step), r.first)
	r.setHint(r.verdict())
}

// find looks for new cells in a window. That takes many slots' time, so on the air it is left to
// another goroutine.
func (r *Radio) find(window []complex64, start int64, channels []nr.Channel, low, high float64) {
	var known []ssb.Cell
	keep := r.end()
	for _, c := range r.cells {
		known, keep = append(known, c.Cell), min(keep, c.slotStart(c.slot))
	}
	seek := func() finding { return finding{r.seek(window, channels, low, high, known), start} }
	if r.device.Lockstep() {
		r.adopt(seek())
		return
	}
	r.lend(keep)
	pending := make(chan finding, 1)
	r.pending = pending
	go func() { pending <- seek() }()
}

// finding is the cells in the window that began at start.
type finding struct {
	cells []ssb.Cell
	start int64
}

// seek touches nothing of the radio's that changes, but the searchers.
func (r *Radio) seek(window []complex64, channels []nr.Channel, low, high float64, known []ssb.Cell) (all []ssb.Cell) {
	skip := func(ch nr.Channel, pci int) bool {
		return slices.ContainsFunc(known, func(c ssb.Cell) bool { return c.Hz == ch.Hz && c.PCI == pci })
	}
	for mu := range nr.Numerology(len(r.searchers)) {
		if !slices.ContainsFunc(channels, func(c nr.Channel) bool { return c.Pattern.Numerology() == mu }) {
			continue
		}
		if r.searchers[mu] == nil {
			r.searchers[mu] = ssb.NewSearcher(nr.Timing{Mu: mu, Rate: r.tuning.Rate}, r.centre)
		}
		all = append(all, r.searchers[mu].Search(window, channels, low, high, skip)...)
	}
	return all
}

func (r *Radio) adopt(f finding) {
	for _, found := range f.cells {
		if !found.Decoded {
			r.unreadable = &found
		} else if len(r.cells) < maxCells && !slices.ContainsFunc(r.cells, func(c *cell) bool { return c.Hz == found.Hz && c.PCI == found.PCI }) {
			r.cells = append(r.cells, newCell(r, found, f.start))
		}
	}
}

// searching reports whether another goroutine still has the last window.
func (r *Radio) searching() bool {
	select {
	case f := <-r.pending:
		if r.pending = nil; f.start >= r.restarted {
			r.adopt(f)
			r.setHint(r.verdict())
		}
	default:
	}
	return r.pending != nil
}
