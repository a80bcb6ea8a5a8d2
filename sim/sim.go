// Package sim is the built-in network: cells, a core, an IMS, and a gateway that answers ping.
// A UE reaches it through encoded PDUs and nothing else.
package sim

import (
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/l2"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/enb"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/trace"
)

// Options is what a network takes from the program around it. The zero value works.
type Options struct {
	// Seed, if set, makes every random draw repeatable.
	Seed *uint64
	// Clock is wall time unless it is set.
	Clock loop.Clock
}

// Network is one built-in network. All of it runs on one loop.
type Network struct {
	loop *loop.Loop
	core *core.Core
	gnb  *gnb.GNB
	enb  *enb.ENB
	ims  *ims.Network // nil if the config leaves it out
	circuit

	// The UEs in this process share one client, on a medium to the gNB.
	medium *air.Medium
	client *air.Client
}

// New starts a network. c must have been filled in by its For method.
func New(c config.Network, o Options) (*Network, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if o.Clock == nil {
		o.Clock = loop.Wall{}
	}
	random := entropy.New()
	if o.Seed != nil {
		random = entropy.Seeded(^*o.Seed) // a UE with the same seed must not draw the same numbers
	}
	n := &Network{loop: loop.New(o.Clock)}
	var err error
	if n.core, err = core.New(c, n.loop, random.Fork()); err != nil {
		return nil, err
	}
	tracer := trace.New("network", o.Clock.Now, trace.Sinks{})
	n.loop.Call(func() {
		if n.gnb, err = gnb.New(c, n.loop, random.Fork(), tracer, n.core); err == nil {
			n.enb, err = enb.New(c, n.loop, n.gnb.DU(), n.core)
		}
	})
	if err != nil {
		n.loop.Close()
		return nil, err
	}
	n.medium = air.NewMedium(o.Clock, random.Fork())
	n.Serve(n.medium.Listen())
	n.client = air.NewClient(air.ClientConfig{Clock: o.Clock, Random: random.Fork(), Transport: n.medium.Dial(), Trace: tracer})
	if !c.NoIMS {
		if n.loop.Call(func() { err = n.startIMS(random.Fork(), loop.IsWall(o.Clock)) }); err != nil {
			n.Close()
			return nil, err
		}
	}
	n.loop.Call(func() { n.startGSM(c, random, tracer) })
	return n, nil
}

// Dial is the link.Dialer for a UE in the same process.
func (n *Network) Dial(env link.Env) (link.Link, error) {
	n.offerGSM(env)
	return l2.New(l2.Config{Clock: env.Clock, Random: env.Random, Trace: env.Trace, Adapter: n.client.NewPort(env.Trace.UE()), Number: 1}), nil
}

// Serve takes UEs on a transport too, such as air.Listen's. Close closes it.
func (n *Network) Serve(t air.Transport) { n.loop.Call(func() { n.gnb.DU().Serve(t) }) }

// Impair sets what happens to the datagrams of the UEs in this process, from now on.
func (n *Network) Impair(i air.Impairment) { n.medium.Impair(i) }

// Do runs f on the network's loop, where it may steer the core and the cells, and waits for it.
func (n *Network) Do(f func(*core.Core, *gnb.GNB)) { n.loop.Call(func() { f(n.core, n.gnb) }) }

// DoENB is Do for the E-UTRA cells.
func (n *Network) DoENB(f func(*enb.ENB)) { n.loop.Call(func() { f(n.enb) }) }

// Close stops the network.
func (n *Network) Close() {
	n.client.Close()
	n.loop.Call(n.gnb.DU().Close)
	if n.ims != nil {
		n.loop.Call(n.ims.Close)
	}
	n.loop.Close()
	n.medium.Close()
}
