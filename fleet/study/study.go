// Package study runs a fleet against the built-in network in virtual time, once for each scenario,
// and reports what access control did to it.
package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/fleet"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/ue"
)

// steps is about how many moments a timeline has.
const steps = 150

// Result is one scenario's.
type Result struct {
	Scenario string `json:"scenario"`
	fleet.Summary

	network config.Network
}

// Run runs each scenario with the same seed. The roster must have an end and no devices. progress is
// called at each step of virtual time.
func Run(ctx context.Context, r *config.Roster, s config.Study, seed uint64, progress func(scenario string, f *fleet.Fleet)) (results []Result, err error) {
	if r.Devices != config.NoDevices || r.Duration == 0 && !r.Once {
		return nil, errors.New("a study needs a duration, and can have no TUN device")
	}
	scenarios := s.Scenarios
	if len(scenarios) == 0 {
		scenarios = []config.Scenario{{Name: "as configured"}}
	}
	for _, scenario := range scenarios {
		result := Result{Scenario: scenario.Name, network: scenario.On(r.Network())}
		if result.Summary, err = run(ctx, r, result.network, s.Outage, seed, func(f *fleet.Fleet) { progress(scenario.Name, f) }); err != nil {
			return nil, fmt.Errorf("scenario %q: %w", scenario.Name, err)
		}
		results = append(results, result)
	}
	return results, nil
}

func run(ctx context.Context, r *config.Roster, settings config.Network, outage config.Outage, seed uint64, progress func(*fleet.Fleet)) (_ fleet.Summary, err error) {
	clock := loop.NewVirtual()
	network, err := sim.New(settings, sim.Options{Seed: &seed, Clock: clock})
	if err != nil {
		return fleet.Summary{}, err
	}
	defer network.Close()
	step := roundUp(max(cmp.Or(r.Duration, expectedLength(r))/steps, time.Second))
	f, err := fleet.New(r, fleet.Options{UE: ue.Options{Dial: network.Dial, Seed: &seed, Clock: clock}, Step: step})
	if err != nil {
		return fleet.Summary{}, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()

	over := func() bool {
		select {
		case <-f.Done():
			return true
		default:
			return false
		}
	}
	start := clock.Now()
	runUntil := func(moment time.Duration) {
		for ctx.Err() == nil && !over() && clock.Now().Sub(start) < moment {
			clock.RunUntil(min(step, moment-clock.Now().Sub(start)), over)
			progress(f)
		}
	}
	f.Start()
	if outage.Until > 0 {
		err = blackout{outage, network, settings.Cells, r}.play(runUntil)
	}
	runUntil(1<<63 - 1)
	return f.Summary(), cmp.Or(err, ctx.Err())
}

// expectedLength guesses at a run that ends when each UE has done its part.
func expectedLength(r *config.Roster) time.Duration {
	var longest time.Duration
	for _, g := range r.Groups {
		longest = max(longest, g.Cycle.Every+g.Cycle.Off+g.Data.Every+g.Call.Every+g.SMS.Every)
		if g.Call.Every > 0 {
			longest = max(longest, g.Call.Every+g.Call.Hold)
		}
	}
	return longest + time.Duration(float64(r.Count)/r.Rate*float64(time.Second))
}

// roundUp goes to a length that a clock face has.
func roundUp(d time.Duration) time.Duration {
	for _, unit := range []time.Duration{time.Second, time.Minute} {
		for _, n := range []int{1, 2, 5, 10, 15, 30} {
			if length := time.Duration(n) * unit; d <= length {
				return length
			}
		}
	}
	return (d + time.Hour - 1).Truncate(time.Hour)
}
