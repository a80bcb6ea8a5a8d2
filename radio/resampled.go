package radio

import (
	"slices"

	"github.com/ueemu/ueemu/radio/internal/fir"
)

// resampled is a device whose own samples come ratio times as fast as those that it delivers.
type resampled struct {
	Device
	down, up *fir.Resampler
	// ringing says that up holds the end of a burst.
	ringing bool
	scratch []complex64
	silence []complex64
}

func resample(d Device, ratio float64) Device {
	return &resampled{
		Device: d, down: fir.NewResampler(ratio), up: fir.NewResampler(1 / ratio),
		silence: make([]complex64, int(4*fir.Reach*max(1, 1/ratio))),
	}
}

func (r *resampled) Faults() Faults { return FaultsOf(r.Device) }

func (r *resampled) room(n int) []complex64 {
	r.scratch = slices.Grow(r.scratch[:0], n)[:n]
	return r.scratch
}

func (r *resampled) Receive(samples []complex64) (int, error) {
	for r.down.Ready() == 0 {
		room := r.room(r.down.Needs(len(samples)))
		n, err := r.Device.Receive(room)
		if err != nil {
			return 0, err
		}
		r.down.Push(room[:n])
	}
	samples = samples[:min(len(samples), r.down.Ready())]
	r.down.Pull(samples)
	return len(samples), nil
}

func (r *resampled) Transmit(at int64, burst []complex64) {
	gap := at - r.up.Input()
	if r.ringing {
		r.send(r.silence[:max(0, min(gap, int64(len(r.silence))))])
	}
	if !r.ringing || gap > int64(len(r.silence)) {
		r.ringing = false
		r.up.Restart(at)
	}
	if r.ringing = r.ringing || len(burst) > 0; r.ringing {
		r.send(burst)
	} else {
		r.Device.Transmit(r.up.Output(), nil)
	}
}

func (r *resampled) send(samples []complex64) {
	r.up.Push(samples)
	if at, out := r.up.Output(), r.room(r.up.Ready()); len(out) > 0 {
		r.up.Pull(out)
		r.Device.Transmit(at, out)
	}
}
