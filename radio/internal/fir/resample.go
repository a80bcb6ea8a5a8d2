package fir

import (
	"math"
	"slices"
)

// Resampler turns a stream into one whose sample k is the input at the time k times Ratio. So it
// adds no delay to the timeline, but must look a little ahead.
type Resampler struct {
	bank  *Bank
	ratio float64
	// held is the input from the index first on, and next the index of the next output.
	held        []complex64
	first, next int64
	// loud is the index after the last input that was not zero.
	loud int64
}

// NewResampler makes one that takes ratio input samples for each that it gives.
func NewResampler(ratio float64) *Resampler {
	stretch := max(ratio, 1)
	if stretch < 1.001 { // a drifting clock needs no narrower filter
		stretch = 1
	}
	width := (int(math.Ceil(2*halfWidth*stretch)) + Step - 1) / Step * Step
	b := &Bank{taps: make([]float32, 0, 2*width<<phaseBits), width: width, bits: phaseBits}
	for phase := range 1 << phaseBits {
		for i := range width {
			tap := float32(Sinc((float64(i-width/2+1)-(float64(phase)+0.5)/(1<<phaseBits))/stretch) / stretch)
			b.taps = append(b.taps, tap, tap)
		}
	}
	r := &Resampler{bank: b, ratio: ratio}
	r.Restart(0)
	return r
}

// Restart starts afresh, with input from an index on and silence before it.
func (r *Resampler) Restart(input int64) {
	r.first, r.next, r.loud = input-int64(r.bank.width), int64(math.Ceil(float64(input)/r.ratio)), math.MinInt64
	r.held = append(r.held[:0], make([]complex64, r.bank.width)...)
}

// Input is the index of the next input, and Output that of the next output.
func (r *Resampler) Input() int64 { return r.first + int64(len(r.held)) }

// Output is described with Input.
func (r *Resampler) Output() int64 { return r.next }

// start is the time of the first input that output k depends on.
func (r *Resampler) start(k int64) float64 { return float64(k)*r.ratio - float64(r.bank.width/2-1) }

// Needs is how many more input samples it takes to give n.
func (r *Resampler) Needs(n int) int {
	// One more covers the rounding of the fixed-point steps.
	return max(0, int(int64(math.Floor(r.start(r.next+int64(n)-1)))+int64(r.bank.width)+1-r.Input()))
}

// Ready is how many samples it can give.
func (r *Resampler) Ready() int {
	n := max(0, int(float64(r.Input())/r.ratio)-int(r.next))
	for n > 0 && r.Needs(n) > 0 {
		n--
	}
	return n
}

// Push takes input.
func (r *Resampler) Push(in []complex64) {
	r.held = append(r.held, in...)
	for i, x := range slices.Backward(in) {
		if x != 0 {
			r.loud = r.Input() - int64(len(in)-i-1)
			break
		}
	}
}

// Pull fills out, for which it must have what it Needs.
func (r *Resampler) Pull(out []complex64) {
	// Each call starts from the exact time, so that rounding never adds up.
	if from := r.start(r.next); int64(math.Floor(from)) >= r.loud {
		clear(out)
	} else {
		r.bank.run(out, r.held, uint64((from-float64(r.first))*(1<<32)), uint64(math.Round(r.ratio*(1<<32))))
	}
	r.next += int64(len(out))
	used := min(int(int64(math.Floor(r.start(r.next)))-r.first), len(r.held))
	r.held, r.first = r.held[:copy(r.held, r.held[used:])], r.first+int64(used)
}
