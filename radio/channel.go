package radio

import (
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
)

// Channel is a model of what lies between a UE and a gNB, and of a cheap radio. The zero value is a perfect one.
type Channel struct {
	// SNR, if set, adds noise to the downlink, so many dB below a resource element of the first signal that is heard.
	SNR *float64
	// DC, if set, adds an offset to the downlink, so many dB above that signal.
	DC *float64
	// Offset is how much too high the UE's carriers are, and Drift how much too fast its sample clock, in ppm.
	Offset, Drift float64
	// Delay is the time of flight, each way.
	Delay time.Duration
	// Spread, if not zero, adds the paths of TDL-A with that delay spread. They fade at Doppler hertz.
	Spread  time.Duration
	Doppler float64
	// Seed chooses the noise and the fading.
	Seed uint64
}

// Apply puts the channel between a device and its user.
func (c Channel) Apply(d Device, t Tuning) Device {
	if c == (Channel{}) {
		return d
	}
	if c.Drift != 0 {
		d = resample(d, 1/(1+c.Drift/1e6))
	}
	rate, centre, random := float64(t.Rate), t.centre(), entropy.Seeded(c.Seed)
	m := &impaired{Device: d, Channel: c, rate: rate, centre: centre, uplink: centre, noise: newNoise(c, rate, random)}
	if c.Spread > 0 {
		m.down, m.up = newMultipath(c, rate, random), newMultipath(c, rate, random)
	}
	m.delay = int64(math.Round(c.Delay.Seconds() * rate))
	m.owed = m.delay
	return m
}

type impaired struct {
	Device
	Channel
	rate, centre, uplink float64
	down, up             *multipath // nil without
	noise                *noise
	// delay is in samples, and owed is how much of it has yet to be delivered as silence.
	delay, owed int64
	received    int64
	scratch     []complex64
}

func (m *impaired) Receive(samples []complex64) (n int, err error) {
	if m.owed > 0 {
		n = int(min(m.owed, int64(len(samples))))
		clear(samples[:n])
		m.owed -= int64(n)
	} else if n, err = m.Device.Receive(samples); err != nil {
		return 0, err
	}
	if samples = samples[:n]; m.down != nil {
		m.down.filter(samples, m.received)
	}
	rotate(samples, m.received, -m.Offset/1e6*m.centre/m.rate)
	m.noise.add(samples)
	m.received += int64(n)
	return n, nil
}

func (m *impaired) Faults() Faults { return FaultsOf(m.Device) }

func (m *impaired) TuneUplink(hz float64) {
	m.uplink = hz
	m.Device.TuneUplink(hz)
}

func (m *impaired) Transmit(at int64, burst []complex64) {
	m.scratch = append(m.scratch[:0], burst...)
	rotate(m.scratch, at, m.Offset/1e6*m.uplink/m.rate)
	if m.up != nil {
		// The echoes of the last burst come first, unless this one takes them in.
		if from, echoes := m.up.ringOut(at); len(echoes) > 0 {
			m.Device.Transmit(from+m.delay, echoes)
		}
		m.up.filter(m.scratch, at)
	}
	m.Device.Transmit(at+m.delay, m.scratch)
}

// rotate shifts samples that start at a time by so many cycles a sample.
func rotate(samples []complex64, at int64, cycles float64) {
	if cycles == 0 {
		return
	}
	const exactEvery = 256
	step := complex64(cmplx.Rect(1, 2*math.Pi*cycles))
	for chunk := range slices.Chunk(samples, exactEvery) {
		_, turns := math.Modf(cycles * float64(at))
		re, im := parts(cmplx.Rect(1, 2*math.Pi*turns))
		for i, x := range chunk { // by parts, as Go multiplies complex64 in double precision
			chunk[i] = complex(real(x)*re-imag(x)*im, real(x)*im+imag(x)*re)
			re, im = re*real(step)-im*imag(step), re*imag(step)+im*real(step)
		}
		at += exactEvery
	}
}

func parts(z complex128) (re, im float32) { return float32(real(z)), float32(imag(z)) }
