package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/ueemu/ueemu/radio"
)

const maxTransmitTo = 64

// SampleRadio is the options of a radio of samples. It opens nothing.
func (u UE) SampleRadio() (radio.Options, error) {
	o, err := radio.ParseURL(u.Radio)
	o.Channel, o.Permitted = u.Channel, u.TransmitTo
	return o, err
}

func channelKeys(c *radio.Channel) binding {
	level := func(s string) (*float64, error) {
		v, err := measure("db")(s)
		return &v, err
	}
	return mapping(
		optional("snr", scalar(&c.SNR, level)),
		optional("dc", scalar(&c.DC, level)),
		optional("offset", scalar(&c.Offset, measure("ppm"))),
		optional("drift", scalar(&c.Drift, measure("ppm"))),
		optional("delay", scalar(&c.Delay, parseDuration)),
		optional("tdl_a", scalar(&c.Spread, parseDuration)),
		optional("doppler", scalar(&c.Doppler, measure("hz"))),
		optional("seed", scalar(&c.Seed, between[uint64](0, math.MaxInt64))),
	)
}

// measure reads a decimal number, which its unit may follow.
func measure(unit string) func(string) (float64, error) {
	return func(s string) (float64, error) {
		v, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(s), unit)), 64)
		if err != nil {
			return 0, errors.New("is not a number: write it as in -2.5")
		}
		return v, nil
	}
}

func (u UE) checkChannel() error {
	c := u.Channel
	within := func(v *float64, least, most float64, unit string) error {
		if v != nil && !(*v >= least && *v <= most) {
			return fmt.Errorf("is out of range: use %g to %g %s", least, most, unit)
		}
		return nil
	}
	microseconds := func(d time.Duration) *float64 { return new(d.Seconds() * 1e6) }
	return cmp.Or(
		under("snr", within(c.SNR, -30, 100, "dB")), under("dc", within(c.DC, -100, 60, "dB")),
		under("offset", within(&c.Offset, -50, 50, "ppm")), under("drift", within(&c.Drift, -50, 50, "ppm")),
		under("delay", within(microseconds(c.Delay), 0, 200, "us")), under("tdl_a", within(microseconds(c.Spread), 0, 1, "us")),
		under("doppler", within(&c.Doppler, 0, 1000, "Hz")),
	)
}
