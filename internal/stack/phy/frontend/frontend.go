// Package frontend serves a physical layer over the UDP framing of package air, so that the rest
// of a UE can run in another process or on another host.
package frontend

import (
	"bytes"
	"slices"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/trace"
)

// maxUEs is far more than one core can serve in real time.
const maxUEs = 256

// Config is what a front-end needs.
type Config struct {
	Clock loop.Clock
	// RadioClock is the time that the samples keep, which the clients follow.
	RadioClock loop.Clock
	Random     *entropy.Source
	Trace      *trace.Tracer
	// NewPort makes the radio's adapter for one more UE.
	NewPort   func() phyadapter.Adapter
	Transport air.Transport
	// Heard is told of each cell whose SIB1 has been read, and of each that is lost.
	Heard func(cell link.CellID, heard bool)
}

// Frontend is a running front-end.
type Frontend struct {
	loop    *loop.Loop
	pacer   *loop.Loop // on the radio's clock
	server  *air.Server
	newPort func() phyadapter.Adapter
	cells   *cells
	relays  map[*air.Terminal]*relay
	// paged is the last paging message, and the UE_IDs for which it has been passed on.
	paged struct {
		pdu   []byte
		ueIDs []uint16
	}
}

// Start starts the radio's search, and serves clients.
func Start(c Config) *Frontend {
	f := &Frontend{loop: loop.New(c.Clock), pacer: loop.New(c.RadioClock), newPort: c.NewPort, relays: map[*air.Terminal]*relay{}}
	f.loop.Call(func() {
		f.server = air.NewServer(air.ServerConfig{Loop: f.loop, Random: c.Random, Handler: terminals{f}, Trace: c.Trace, MaxTerminals: maxUEs})
		f.cells = &cells{loop: f.loop, server: f.server, port: c.NewPort(), trace: c.Trace, heard: c.Heard, all: map[link.CellID]*cell{}}
		f.cells.port.Start(f.loop, f.cells)
		f.cells.port.Search()
		f.server.Serve(c.Transport)
	})
	f.pacer.Post(f.pace)
	return f
}

// pace keeps the clients told of the radio's time.
func (f *Frontend) pace() {
	start := f.pacer.Now()
	var tick *loop.Timer
	tick = f.pacer.After(loop.FollowPeriod, func() {
		passed := f.pacer.Now().Sub(start)
		tick.Start(loop.FollowPeriod)
		f.loop.Offer(func() { f.server.Time(passed) })
	})
}

// Hint says what to check while no cell is heard.
func (f *Frontend) Hint() string { return f.cells.port.SilenceHint() }

// Close says goodbye to the clients. Close the radio first, as it may be waiting for one.
func (f *Frontend) Close() {
	f.pacer.Close()
	f.loop.Call(f.server.Close)
	f.loop.Close()
}

// page passes a message on once for each UE_ID, though the radio gives it to each UE.
func (f *Frontend) page(cell link.CellID, ueID uint16, pdu []byte) {
	if len(pdu) == 0 {
		return
	}
	if p := &f.paged; !bytes.Equal(p.pdu, pdu) || &p.pdu[0] != &pdu[0] {
		p.pdu, p.ueIDs = pdu, p.ueIDs[:0]
	}
	if !slices.Contains(f.paged.ueIDs, ueID) {
		f.paged.ueIDs = append(f.paged.ueIDs, ueID)
		f.server.Page(cell, ueID, pdu)
	}
}

// terminals is the air.Handler.
type terminals struct{ *Frontend }

func (f terminals) Attached(t *air.Terminal) phyadapter.Tuner {
	r := newRelay(f.Frontend, t)
	f.relays[t] = r
	return r
}

func (f terminals) Detached(t *air.Terminal) {
	f.relays[t].stop()
	delete(f.relays, t)
}

func (f terminals) Preamble(t *air.Terminal, _ link.CellID, p phyadapter.Preamble) {
	f.relays[t].SendPreamble(p)
}

func (f terminals) SchedulingRequest(t *air.Terminal, id uint8)  { f.relays[t].RequestGrant(id) }
func (f terminals) Receive(t *air.Terminal, b *phyadapter.Block) { f.relays[t].answer(b) }
func (f terminals) Freed(t *air.Terminal)                        { f.relays[t].review() }
