package phy

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ssb"
)

// findings is what the search has heard, for a user who has no cell.
type findings struct {
	// power is that of the last window, and damaged is true if it had what no radio delivers.
	power      float64
	damaged    bool
	unreadable *ssb.Cell
	// misplaced is a cell that is there at another rate or ARFCN.
	misplaced string
}

// usualRates is those that gNBs are run at.
var usualRates = []int{5_760_000, 7_680_000, 11_520_000, 15_360_000, 23_040_000, 30_720_000, 46_080_000, 61_440_000, 92_160_000, 122_880_000}

// survey silences the samples that are not numbers or are absurdly large, and reports whether anything is left.
func (f *findings) survey(window []complex64) bool {
	const absurd = 1e12
	var sum float64
	f.damaged = false
	for i, v := range window {
		if power := dsp.Norm(v); power < absurd {
			sum += float64(power)
		} else {
			window[i], f.damaged = 0, true
		}
	}
	f.power = sum / float64(len(window))
	return sum > 0
}

// diagnose looks where the URL says that no cell can be: at other rates, and off the raster.
func (r *Radio) diagnose(window []complex64) {
	none := func(nr.Channel, int) bool { return false }
	r.misplaced = ""
	for _, rate := range usualRates {
		t := r.tuning
		t.Rate = rate
		all, _ := channels(t)
		for mu := range nr.Numerology(2) {
			if timing := (nr.Timing{Mu: mu, Rate: rate}); rate != r.tuning.Rate && timing.Valid() &&
				slices.ContainsFunc(all, func(c nr.Channel) bool { return c.Pattern.Numerology() == mu }) {
				for _, c := range ssb.NewSearcher(timing, r.centre).Search(window, all, 0, 0, none) {
					if c.Decoded {
						r.misplaced = fmt.Sprintf("cell %d is there if the rate is %d, so try rate=%d", c.PCI, rate, rate)
						return
					}
				}
			}
		}
	}

	// The middle of the band is searched, as far out as takes a second or so.
	const step, most = 15e3, 400
	for mu, pattern := range []nr.Pattern{nr.CaseA, nr.CaseC} {
		timing := nr.Timing{Mu: nr.Numerology(mu), Rate: r.tuning.Rate}
		if !timing.Valid() {
			continue
		}
		var all []nr.Channel
		reach := min(most, int(float64(timing.Rate-ssb.Subcarriers*timing.Mu.Spacing())/2/step))
		for i := -reach; i <= reach; i++ {
			all = append(all, nr.Channel{Hz: r.centre + step*float64(i), Pattern: pattern})
		}
		for _, c := range ssb.NewSearcher(timing, r.centre).Search(window, all, 0, 0, none) {
			r.misplaced = fmt.Sprintf("cell %d has an SSB of %d kHz at %+.0f kHz from the centre, where this arfcn has none; check arfcn, which is the gNB's dl_arfcn",
				c.PCI, timing.Mu.Spacing()/1000, (c.Hz-r.centre)/1e3)
			return
		}
	}
}

// verdict says what has been heard, and what to check.
func (r *Radio) verdict() string {
	var parts []string
	if r.damaged {
		parts = append(parts, "some samples are NaN or far too large, so check the format")
	}
	switch {
	case len(r.cells) > 0:
		parts = append(parts, fmt.Sprintf("cell %d is heard", r.cells[0].PCI))
	case r.misplaced != "":
		parts = append(parts, r.misplaced)
	case r.unreadable != nil:
		parts = append(parts, fmt.Sprintf("cell %d is heard at %g MHz, but its MIB does not decode; check arfcn and rate", r.unreadable.PCI, r.unreadable.Hz/1e6))
	case r.power == 0:
		parts = append(parts, "the samples are silence; check that the gNB's cell is up")
	default:
		parts = append(parts, fmt.Sprintf("the samples are at %.0f dBFS, but hold no SSB at any of the %d places around %g MHz; check arfcn and rate against the gNB's dl_arfcn and srate",
			math.Round(dsp.Decibels(r.power)), len(r.channels), r.centre/1e6))
	}
	return strings.Join(parts, "; ")
}
