package phy

import (
	"context"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
)

// watched runs steps while the radio is watched.
func watched(t *testing.T, r *Radio, steps func()) View {
	ctx, stop := context.WithCancel(t.Context())
	view := make(chan View)
	go func() { view <- r.Watch(ctx) }()
	for r.watching.Load() == nil {
		runtime.Gosched()
	}
	steps()
	stop()
	return <-view
}

func TestAToneShowsAtItsFrequencyAndLevel(t *testing.T) {
	tone := make([]complex64, 100*watchBins)
	dsp.Tone(tone, 0, -0.25)
	for i := range tone {
		tone[i] = dsp.Scale(tone[i], 0.1)
	}
	mean, peak := spectrum(tone)
	if at := slices.Index(mean, slices.Max(mean)); at != watchBins/4 || math.Abs(float64(mean[at]+20)) > 0.1 || math.Abs(float64(peak[at]+20)) > 0.1 || mean[at+10] > -80 {
		t.Errorf("the tone is in bin %d at %g dBFS, with %g beside it", at, mean[at], mean[at+10])
	}
	tone[0] = complex(float32(math.NaN()), 0)
	if mean, _ := spectrum(tone); mean[0] != floor {
		t.Errorf("NaN reads as %g", mean[0])
	}
}

func TestWatchingShowsTheCellAndLeavesNothingBehind(t *testing.T) {
	s := newScript(t, &player{samples: fdd.samples(t)}, fdd.Tuning)
	defer func() { close(s.radio.done); check(t, s.radio.Close()) }()
	v := watched(t, s.radio, func() {
		if !s.runUntil(func() bool { return s.challenged }) {
			t.Error("the exchange did not reach the challenge")
		}
	})
	if len(v.Cells) != 1 || v.Cells[0].Cell.PCI != 1 || v.Centre != 1842.5e6 {
		t.Errorf("the cells are %+v, around %g Hz", v.Cells, v.Centre)
	}
	// The SSB is 450 kHz below the centre, and the band's edge is outside the 10 MHz channel.
	if ssb, edge := v.Peak[watchBins/2-20], v.Peak[2]; ssb < edge+15 {
		t.Errorf("the SSB has %g dBFS, and the edge %g", ssb, edge)
	}
	if len(v.Points) < 100 {
		t.Fatalf("there are %d points", len(v.Points))
	}
	// TS 38.211 5.1: each part is an odd multiple of this.
	unit := math.Sqrt(1.5 / float64(int(1)<<v.Bits-1))
	for _, p := range v.Points {
		for _, part := range []float32{real(p), imag(p)} {
			if n := math.Abs(float64(part)) / unit; math.Abs(math.Mod(n, 2)-1) > 0.4 || n > float64(int(1)<<(v.Bits/2)) {
				t.Fatalf("%v is no point of a constellation of %d bits", p, v.Bits)
			}
		}
	}
	if s.radio.watching.Load() != nil || s.radio.data.Tap != nil {
		t.Error("the radio is still watched")
	}
}
