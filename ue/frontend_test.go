package ue_test

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/l2"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phy/frontend"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

// The built-in network stands in for the radio, so this is about what the front-end relays.
func TestAFrontendRelaysAccessDataPagingAndSystemInformation(t *testing.T) {
	r := newRig(t, nil)
	r.must(r.ue.Close())
	random, tracer := entropy.Seeded(1), trace.New("", r.clock.Now, trace.Sinks{})
	client := func(m *air.Medium) *air.Client {
		c := air.NewClient(air.ClientConfig{Clock: r.clock, Random: random.Fork(), Transport: m.Dial(), Trace: tracer})
		t.Cleanup(c.Close)
		return c
	}
	near, far := air.NewMedium(r.clock, random.Fork()), air.NewMedium(r.clock, random.Fork())
	far.Impair(air.Impairment{Delay: 200 * time.Microsecond})
	r.net.Serve(near.Listen())
	radio, stack := client(near), client(far)
	var heard []bool
	t.Cleanup(frontend.Start(frontend.Config{
		Clock: r.clock, RadioClock: r.clock, Random: random.Fork(), Trace: tracer, Transport: far.Listen(),
		NewPort: func() phyadapter.Adapter { return radio.NewPort("") },
		Heard:   func(_ link.CellID, is bool) { heard = append(heard, is) },
	}).Close)
	options := r.options()
	options.Dial = func(env link.Env) (link.Link, error) {
		return l2.New(l2.Config{Clock: env.Clock, Random: env.Random, Trace: env.Trace, Adapter: stack.NewPort("ue"), Number: 1}), nil
	}
	r.startUE(options)

	r.ue.SwitchOn()
	r.awaitService(5 * time.Second)
	r.expectPing()

	r.idle()
	reached := false
	r.context().Reach(func() { reached = true })
	r.await("the answer to paging", 5*time.Second, func() bool { return reached })

	r.run(time.Second)
	r.idle()
	r.changeCell(1, func(c *config.Cell) { c.Barring = []config.Barring{bar(16*time.Second, uac.MOData)} })
	r.run(10 * time.Second)
	if r.pings(1, gateway, time.Second) {
		t.Error("the new SIB1 did not bar the ping")
	}

	r.clear()
	r.changeCell(1, func(c *config.Cell) { c.RSRP = -150 })
	awaitEvent[trace.NoCell](r, time.Minute)
	if !slices.Equal(heard, []bool{true, false}) {
		t.Errorf("the front-end said %v of the cell", heard)
	}
}

// At a twentieth of real time, the answer to Msg3 takes longer on the wall than the 64 ms that contention resolution may.
func TestTimersFollowASlowRadioBehindAFrontend(t *testing.T) {
	c, samples := config.Default(), loop.NewDriven()
	c.UE.TUN, c.UE.IMS.Disabled = "", true
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	var driver sync.WaitGroup
	defer driver.Wait()
	defer cancel()
	driver.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
			samples.Advance(time.Millisecond)
		}
	})

	network, err := sim.New(c.Network.For(c.UE), sim.Options{Clock: samples})
	must(t, err)
	defer network.Close()
	random, tracer := entropy.Seeded(1), trace.New("", samples.Now, trace.Sinks{})
	medium := air.NewMedium(samples, random.Fork())
	defer medium.Close()
	medium.Impair(air.Impairment{Delay: 3 * time.Millisecond})
	network.Serve(medium.Listen())
	radio := air.NewClient(air.ClientConfig{Clock: samples, Random: random.Fork(), Transport: medium.Dial(), Trace: tracer})
	defer radio.Close()
	socket, err := air.Listen(nil, "127.0.0.1:0")
	must(t, err)
	defer frontend.Start(frontend.Config{
		Clock: loop.Wall{}, RadioClock: samples, Random: random.Fork(), Trace: tracer, Transport: socket,
		NewPort: func() phyadapter.Adapter { return radio.NewPort("") }, Heard: func(link.CellID, bool) {},
	}).Close()

	c.UE.Radio = fmt.Sprintf("udp://%v", socket)
	outcome := make(chan trace.Event, 1)
	phone, err := ue.New(c.UE, ue.Options{Sinks: trace.Sinks{Events: []func(trace.Record){func(r trace.Record) {
		switch r.Event.(type) {
		case trace.RRCConnected, trace.RegistrationFailed:
			select {
			case outcome <- r.Event:
			default:
			}
		}
	}}}})
	must(t, err)
	defer func() { must(t, phone.Close()) }()
	phone.SwitchOn()
	select {
	case e := <-outcome:
		if _, connected := e.(trace.RRCConnected); !connected {
			t.Errorf("the first attempt ended with %+v", e)
		}
	case <-ctx.Done():
		t.Error("the UE made no attempt")
	}
}
