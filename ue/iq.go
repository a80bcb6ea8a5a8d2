package ue

import (
	"context"
	"sync/atomic"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/stack/l2"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phy"
	"github.com/ueemu/ueemu/radio"
)

// SampleRadio is a radio of IQ samples with its physical layer, which any number of UEs may share.
type SampleRadio struct {
	phy *phy.Radio
	ues atomic.Uint32
}

// CheckSampleRadio says what is wrong with the URL of such a radio. It opens nothing.
func CheckSampleRadio(url string) error {
	o, err := radio.ParseURL(url)
	if err != nil {
		return err
	}
	return phy.Check(o.Tuning)
}

// OpenSampleRadio opens a config's radio, for which radio.Carries is true. Samples flow once a UE
// on it is switched on.
func OpenSampleRadio(c config.UE) (*SampleRadio, error) {
	o, err := c.SampleRadio()
	if err != nil {
		return nil, err
	}
	p, err := phy.Open(o)
	if err != nil {
		return nil, err
	}
	return &SampleRadio{phy: p}, nil
}

// Serve returns o with the radio, and the clock that its samples drive.
func (r *SampleRadio) Serve(o Options) Options {
	o.Clock = r.phy.Clock()
	o.Dial = func(env link.Env) (link.Link, error) {
		return l2.New(l2.Config{
			Clock: env.Clock, Random: env.Random, Trace: env.Trace, Adapter: r.phy.NewPort(env.Trace), Number: uint16(r.ues.Add(1)),
		}), nil
	}
	return o
}

// Watch gives the spectrum and the constellation of what is received until ctx ends.
func (r *SampleRadio) Watch(ctx context.Context) phy.View { return r.phy.Watch(ctx) }

// Close closes the radio. Close its UEs first.
func (r *SampleRadio) Close() error { return r.phy.Close() }
