// Package geran is the built-in network's GSM side: its cells, and an MSC with its VLR. It knows a mobile
// only by its frames. Clause numbers are those of TS 24.008.
//
// Everything here runs on the network's loop, but for the methods of a mobile's radio. Nothing ticks
// while every mobile is idle: a cell sends its system information when a receiver is switched on, and
// when that information changes.
package geran

import (
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

// HLR is the subscribers' home, which the 5G core shares.
type HLR interface {
	Vector(ident.IMSI) (security.Vector, error)
	Resynchronise(ident.IMSI, security.RAND, security.AUTS) error
}

// Script lets a test or a study depart from what the network would do.
type Script struct {
	// Common may change each message of the BCCH and the CCCH before it is sent.
	Common func(c *Cell, msg gsml3.Message)
	// Access sees each channel request, and returns true if it has dealt with it.
	Access func(c *Cell, r gsml3.RequestReference) bool
	// Uplink sees each message of a data link, and returns true if it has dealt with it.
	Uplink func(c *Connection, msg gsml3.Message) bool
	// Downlink may change each message of a data link before it is sent, and returns true to hold it back.
	Downlink func(c *Connection, msg gsml3.Message) bool
	// Speech sees each speech frame that a mobile sends.
	Speech func(c *Connection, frame []byte)
	// Lose sees each frame as it is on the air, and returns true to have it lost.
	Lose func(um.Frame) bool
}

// Network is the cells and the MSC.
type Network struct {
	Script Script
	// Log, if set, is told of each location updating and call.
	Log func(line string)

	config config.Network
	loop   *loop.Loop
	random *entropy.Source
	trace  *trace.Tracer
	hlr    HLR

	cells     []*Cell
	receivers []*receiver
	// remote is true once there are mobiles that cannot say when they begin to listen.
	remote   bool
	visitors []*visitor
}

// receiver is where the downlink goes.
type receiver struct{ receive func(um.Frame) }

// New makes a network from a config that has been filled in and validated.
func New(c config.Network, l *loop.Loop, random *entropy.Source, t *trace.Tracer, hlr HLR) *Network {
	n := &Network{config: c, loop: l, random: random, trace: t, hlr: hlr}
	for _, settings := range c.GSM.Cells {
		n.cells = append(n.cells, newCell(n, settings))
	}
	return n
}

// Cells is the cells, in the config's order.
func (n *Network) Cells() []*Cell { return n.cells }

// Serve takes mobiles on a socket too, for which the cells broadcast all the time.
func (n *Network) Serve(socket um.Radio) {
	socket.Listen(n.offer)
	n.remote, n.receivers = true, append(n.receivers, &receiver{socket.Send})
	n.announce()
}

func (n *Network) announce() {
	for _, c := range n.cells {
		c.announce()
	}
}

// offer takes an uplink frame from any goroutine.
func (n *Network) offer(f um.Frame) {
	n.loop.Offer(func() {
		if n.Script.Lose != nil && n.Script.Lose(f) {
			return
		}
		for _, c := range n.cells {
			if c.config.ARFCN == f.ARFCN && !c.off {
				c.receive(f)
			}
		}
	})
}

func (n *Network) transmit(f um.Frame) {
	if n.Script.Lose != nil && n.Script.Lose(f) {
		return
	}
	for _, r := range n.receivers {
		r.receive(f)
	}
}

func (n *Network) logf(who gsml3.Identity, format string, args ...any) {
	if n.Log != nil {
		n.Log(fmt.Sprintf("%s: %s", who.Digits, fmt.Sprintf(format, args...)))
	}
}

// NewRadio makes the radio of a mobile in the same process. Any goroutine may call it.
func (n *Network) NewRadio() um.Radio { return &radio{network: n} }

type radio struct {
	network *Network
	receiver
}

func (r *radio) Send(f um.Frame) { r.network.offer(f) }
func (r *radio) Close()          { r.Listen(nil) }

func (r *radio) Listen(receive func(um.Frame)) {
	n := r.network
	n.loop.Post(func() {
		n.receivers = slices.DeleteFunc(n.receivers, func(other *receiver) bool { return other == &r.receiver })
		if r.receive = receive; receive != nil {
			n.receivers = append(n.receivers, &r.receiver)
			n.announce()
		}
	})
}
