package phy

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
)

const (
	// watchSpan is the samples behind one spectrum: long enough to hold an SSB.
	watchSpan = 20 * time.Millisecond
	watchBins = 512
	maxPoints = 2048
	// floor stands for silence, in dBFS.
	floor = -160
)

// View is what the radio heard while it was watched.
type View struct {
	// Centre and Rate are those of the sampled band, in Hz.
	Centre, Rate float64
	// Mean and Peak are the power in each of the band's equal parts from the lowest up, in dBFS,
	// over 20 ms. They are nil if no samples came.
	Mean, Peak []float32
	// Points is equalised PDSCH symbols of the highest modulation that came, which has so many Bits.
	// Their ideal places have a mean power of 1.
	Points []complex64
	Bits   int
	// Cells are those being tracked. They have no messages.
	Cells []Found
}

// watchers is the radio's side of Watch. While nobody watches, it costs one load for each step.
type watchers struct {
	watching atomic.Pointer[watch]
	// turn lets one watcher in at a time, and guards copied.
	turn   sync.Mutex
	copied []complex64
}

type watch struct {
	sync.Mutex
	over    bool
	samples []complex64
	tap     downlink.Tap
	cells   []Found
}

// Watch listens until ctx ends. Any goroutine may call it. The radio's own goroutine only copies,
// and the transforms are the caller's work.
func (r *Radio) Watch(ctx context.Context) View {
	r.turn.Lock()
	defer r.turn.Unlock()
	if r.copied == nil {
		r.copied = slices.Repeat([]complex64{1}, int(r.samplesIn(watchSpan))) // so that no page is new in the middle of a slot
	}
	w := &watch{samples: r.copied[:0:len(r.copied)], tap: downlink.Tap{Points: make([]complex64, 0, maxPoints)}}
	r.watching.Store(w)
	<-ctx.Done()
	r.watching.Store(nil)
	w.Lock()
	w.over = true
	w.Unlock()

	v := View{Centre: r.centre, Rate: float64(r.tuning.Rate), Points: w.tap.Points, Bits: w.tap.Bits, Cells: w.cells}
	v.Mean, v.Peak = spectrum(w.samples)
	return v
}

// processWatched is process, for a step that has brought the samples from a time on.
func (r *Radio) processWatched(w *watch, from int64) {
	w.Lock()
	defer w.Unlock()
	if w.over {
		r.process()
		return
	}
	fresh := r.from(from)
	w.samples = append(w.samples, fresh[:min(len(fresh), cap(w.samples)-len(w.samples))]...)
	r.data.Tap = &w.tap
	r.process()
	r.data.Tap, w.cells = nil, w.cells[:0]
	for _, c := range r.cells {
		w.cells = append(w.cells, c.measures())
	}
}

// spectrum is Welch's estimate with a Hann window. A tone of magnitude 1 reads 0 dBFS.
func spectrum(samples []complex64) (mean, peak []float32) {
	count := len(samples) / watchBins
	if count == 0 {
		return nil, nil
	}
	window, in, out := make([]complex64, watchBins), make([]complex64, watchBins), make([]complex64, watchBins)
	for i := range window {
		window[i] = complex(float32(1-math.Cos(2*math.Pi*float64(i)/watchBins)), 0)
	}
	mean, peak = make([]float32, watchBins), make([]float32, watchBins)
	fft := dsp.NewFFT(watchBins)
	for i := range count {
		dsp.MulScale(in, samples[i*watchBins:][:watchBins], window, 1.0/watchBins)
		fft.Forward(out, in)
		for k, v := range out {
			bin, power := (k+watchBins/2)%watchBins, dsp.Norm(v)
			mean[bin], peak[bin] = mean[bin]+power/float32(count), max(peak[bin], power)
		}
	}
	for i := range mean {
		mean[i], peak[i] = inDBFS(mean[i]), inDBFS(peak[i])
	}
	return mean, peak
}

func inDBFS(power float32) float32 {
	if dB := dsp.Decibels(float64(power)); dB > floor {
		return float32(min(dB, -floor))
	}
	return floor // NaN too
}
