package phy

import (
	"fmt"
	"math"
	"time"

	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/trace"
)

// timingLoop follows a cell's timing, and learns the drift of the sample clock so as to keep up
// between SSBs.
type timingLoop struct {
	// late is the delay that has yet to be taken up, and drift how much it grows with each sample.
	late, drift float64
}

const maxDrift = 5 * oscillatorErrors

// measured takes the delay of an SSB that came so many samples after the last.
func (t *timingLoop) measured(delay float64, since int64, gain float64) {
	surprise := delay - t.late
	if t.late += gain * surprise; since > 0 {
		t.drift = max(-maxDrift, min(t.drift+gain*gain/2*surprise/float64(since), maxDrift))
	}
}

// step lets so many samples pass, and returns by how many to move the slots.
func (t *timingLoop) step(samples int) int64 {
	if t.late += t.drift * float64(samples); math.Abs(t.late) <= 0.7 {
		return 0
	}
	step := math.Round(max(-slack/2, min(t.late, slack/2)))
	t.late -= step
	return int64(step)
}

// dcOffset takes out the steady offset that a direct-conversion receiver adds. It leaves samples
// alone in which none stands out.
type dcOffset struct {
	// period is the samples between two estimates, of which seen have come, and periods counts those up to dcMemory.
	period, seen, periods int
	// sum and energy are of the count samples that were looked at in this period.
	sum    complex128
	energy float64
	count  int

	mean   complex128
	power  float64
	offset complex64
}

const dcStride, dcMemory = 31, 200

func (d *dcOffset) remove(samples []complex64) {
	for i := (dcStride - d.seen%dcStride) % dcStride; i < len(samples); i += dcStride {
		x := complex128(samples[i]) - d.mean
		d.sum, d.energy, d.count = d.sum+x, d.energy+real(x)*real(x)+imag(x)*imag(x), d.count+1
	}
	if d.seen += len(samples); d.seen >= d.period {
		d.estimate()
	}
	if offset := d.offset; offset != 0 {
		for i := range samples {
			samples[i] -= offset
		}
	}
}

func (d *dcOffset) estimate() {
	if power := d.energy / float64(d.count); power < math.MaxFloat32 { // which NaN is not
		d.periods = min(d.periods+1, dcMemory)
		weight := 1 / float64(d.periods)
		d.mean += d.sum * complex(weight/float64(d.count), 0)
		d.power += weight * (power - d.power)
		const sigmas = 5
		if d.offset = 0; real(d.mean)*real(d.mean)+imag(d.mean)*imag(d.mean) > sigmas*sigmas*d.power/float64(d.periods*d.count) {
			d.offset = complex64(d.mean)
		}
	}
	d.seen, d.sum, d.energy, d.count = 0, 0, 0, 0
}

// faults is what has been said of the device's faults.
type faults struct {
	reported  radio.Faults
	nextFault int64
}

// reportFaults tells the first UE of any new ones, at most once a second.
func (r *Radio) reportFaults() {
	if r.end() < r.nextFault || len(r.ports) == 0 {
		return
	}
	r.nextFault = r.end() + r.samplesIn(time.Second)
	f, t := radio.FaultsOf(r.device), r.ports[0].trace
	if f.Problem != nil {
		r.ports[0].notice(fmt.Sprintf("the radio: %v", f.Problem))
	}
	if f.Problem = nil; f != r.reported {
		r.reported = f
		t.Emit(trace.RadioFaults{Overflows: f.Overflows, Late: f.Late, Lost: f.Lost})
	}
}
