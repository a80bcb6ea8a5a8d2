package soapy

import (
	"encoding/binary"
	"math"
	"sync/atomic"
	"time"

	"github.com/ueemu/ueemu/radio/internal/ci16"
)

const (
	// The gain goes down a step as soon as a peak passes tooLoud, of full scale, and up a step if
	// none has reached tooQuiet for quietTime, which is SIB1's period.
	tooLoud, tooQuiet = 0.7, 0.1
	gainStep          = 6 // dB
	quietTime         = 160 * time.Millisecond
	// settleTime is how long after a change the samples still have the old gain.
	settleTime = 20 * time.Millisecond
	// stride is how many samples apart those are that are looked at.
	stride = 16
)

// gain is the receiver's gain control. Samples are scaled back by each change, so that levels
// compare across it, but for the moments until it takes effect.
type gain struct {
	least, most, first, current float64
	// changes takes a new gain to the goroutine that sets it. It is nil while the gain is fixed.
	changes chan float64
	// scale is the bits of the float32 that undoes the changes so far.
	scale atomic.Uint32
	// peak is the highest since the time since.
	peak  float32
	since int64
}

func (d *Device) startGain() (err error) {
	if d.least, d.most, err = d.gainIn(receive, d.options.RxGain); err != nil {
		return err
	}
	if d.first = (d.least + d.most) / 2; d.options.RxGain != nil {
		d.first = *d.options.RxGain
	}
	d.current = d.first
	d.scale.Store(math.Float32bits(1))
	_ = d.control.ask(d.on(setGainMode, receive).off()) // a device's own would follow each OFDM symbol; many have none
	if err = d.control.ask(d.on(setGain, receive).float(d.first)).err; err != nil || d.options.RxGain != nil {
		return err
	}
	changes := make(chan float64, 1)
	d.changes = changes
	d.workers.Go(func() {
		for dB := range changes {
			d.fail(d.control.ask(d.on(setGain, receive).float(dB)).err)
			d.scale.Store(math.Float32bits(float32(math.Pow(10, (d.first-dB)/20))))
		}
	})
	return nil
}

func (d *Device) stopGain() {
	if d.changes != nil {
		close(d.changes)
	}
}

func (d *Device) correction() float32 { return math.Float32frombits(d.scale.Load()) }

// measure looks at the next samples, unless the UE's own transmitter may be in them.
func (d *Device) measure(samples []byte) {
	if d.changes == nil || d.delivered < d.since || d.sending(d.delivered, d.delivered+int64(len(samples)/ci16.Size)) {
		return
	}
	var peak int32
	for i := 0; i < len(samples); i += stride * ci16.Size {
		v := int32(int16(binary.LittleEndian.Uint16(samples[i:])))
		peak = max(peak, v, -v)
	}
	d.peak = max(d.peak, float32(peak)/d.in.fullScale)
	next := d.current
	switch {
	case d.peak > tooLoud:
		next = max(d.current-gainStep, d.least)
	case float64(d.delivered-d.since) < quietTime.Seconds()*d.Rate:
		return
	case d.peak < tooQuiet:
		next = min(d.current+gainStep, d.most)
	}
	d.peak, d.since = 0, d.delivered
	if next != d.current {
		select {
		case d.changes <- next:
			d.current, d.since = next, d.delivered+int64(settleTime.Seconds()*d.Rate)
		default: // the last change is still on its way
		}
	}
}
