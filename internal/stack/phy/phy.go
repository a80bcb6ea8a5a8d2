// Package phy is NR's physical layer for FR1 (TS 38.211 to TS 38.214), on a radio.Device.
//
// One goroutine does it all, a slot at a time: it reads the slot's samples, tracks each cell and
// decodes what is for any UE, then adds up what the UEs send in the next slot, and lets the clock
// move on. Each UE has a Port, which is its phyadapter.Adapter. The downlink is demodulated once.
package phy

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/downlink"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
	"github.com/ueemu/ueemu/radio"
)

const (
	// fullScale is the level, in dBm, that samples of magnitude 1 are taken to have. No device so
	// far is calibrated.
	fullScale = -30
	// stallLimit is how long samples may stay away before the cells are lost, and wall time takes over.
	stallLimit = 2 * time.Second
)

// Radio is the physical layer of all the UEs on one device.
type Radio struct {
	tuning radio.Tuning
	centre float64
	clock  *loop.Driven
	// permits is nil unless the radio was opened from its options.
	permits func(ident.PLMN) bool

	requests mailbox[request]
	hint     atomic.Pointer[string]
	start    sync.Once
	closing  atomic.Bool
	done     chan struct{}
	watchers

	// The rest belongs to the goroutine.
	stream
	search
	faults
	cells   []*cell
	ports   []*Port
	stalled time.Duration
	timed   int64 // the samples that the clock has been told of

	data        downlink.Data
	transmitter *uplink.Transmitter
	candidates  []downlink.Candidate
	holes       []downlink.Hole
}

// Check says why a tuning will not do, if it will not.
func Check(t radio.Tuning) error {
	_, err := channels(t)
	return err
}

// New makes the physical layer for a device, which it takes over.
func New(d radio.Device, t radio.Tuning) (*Radio, error) {
	all, err := channels(t)
	if err != nil {
		return nil, err
	}
	r := &Radio{
		tuning: t, centre: nr.Frequency(t.ARFCN), clock: loop.NewDriven(), done: make(chan struct{}),
		stream: newStream(d, t.Rate), search: search{channels: all}, transmitter: uplink.NewTransmitter(),
	}
	r.setHint("no samples have come yet")
	return r, nil
}

// Open opens a device, and makes the physical layer for it.
func Open(o radio.Options) (*Radio, error) {
	d, err := o.Open()
	if err != nil {
		return nil, err
	}
	r, err := New(d, o.Tuning)
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	r.permits = o.Permits
	return r, nil
}

// Clock is the time that the samples keep. While there are none it follows the wall.
func (r *Radio) Clock() loop.Clock { return r.clock }

// run starts the samples and the clock, when the first UE searches.
func (r *Radio) run() {
	r.start.Do(func() {
		go func() {
			defer close(r.done)
			for !r.closing.Load() {
				_ = r.step() // the hint has the error, for whoever misses a cell
			}
		}()
	})
}

// Close stops the samples and the clock, and closes the device.
func (r *Radio) Close() error {
	r.closing.Store(true)
	r.start.Do(func() { close(r.done) })
	if <-r.done; r.pending != nil {
		<-r.pending
	}
	return r.device.Close()
}

func (r *Radio) setHint(text string) { r.hint.Store(&text) }

func (r *Radio) samplesIn(d time.Duration) int64 { return int64(r.tuning.Rate/1000) * d.Milliseconds() }

// step reads up to the end of the next slot of any cell, and does all that this allows.
func (r *Radio) step() error {
	until, keep := r.end()+r.samplesIn(time.Millisecond), r.searchFrom
	for _, c := range r.cells {
		until, keep = min(until, c.slotStart(c.slot+1)), min(keep, c.slotStart(c.slot))
	}
	r.flush(r.horizon())
	before := r.end()
	err := r.fill(keep, until)
	r.serve()
	if err != nil {
		r.interrupted(err)
		return err
	}
	r.stalled = 0
	r.look(false)
	if w := r.watching.Load(); w != nil {
		r.processWatched(w, before)
	} else {
		r.process()
	}
	r.reportFaults()
	// Whole half milliseconds, so that rounding never adds up.
	half := int64(r.tuning.Rate / 2000)
	if halves := (r.end() - r.timed) / half; halves > 0 {
		r.timed += halves * half
		r.clock.Advance(time.Duration(halves) * time.Millisecond / 2)
	}
	return nil
}

func (r *Radio) serve() {
	for _, q := range r.requests.take() {
		q.run()
	}
}

// process receives each slot that is whole, and makes the uplink that follows from it.
func (r *Radio) process() {
	for _, c := range r.cells {
		for !c.lost && c.slotStart(c.slot+1) <= r.end() {
			c.receive()
			c.slot++
			for _, p := range c.ports {
				p.send(c.slot + c.lead())
			}
		}
	}
	r.cells = slices.DeleteFunc(r.cells, func(c *cell) bool { return c.lost })
}

// horizon is the time up to which the uplink is final.
func (r *Radio) horizon() int64 {
	// A UE that has yet to camp sends nothing for a while, so a little more can be promised.
	horizon := r.end() + r.lead + r.samplesIn(time.Millisecond)
	for _, c := range r.cells {
		for _, p := range c.ports {
			horizon = min(horizon, p.uplinkStart(c.slot+c.lead()+1)-slack)
		}
	}
	return horizon
}

func (r *Radio) interrupted(err error) {
	ended, first := errors.Is(err, radio.ErrEnded), r.stalled == 0
	if r.stalled += radio.Patience; errors.Is(err, radio.ErrStalled) && r.stalled < stallLimit && r.cells != nil {
		return
	}
	if ended && first {
		// What is left of the last slot is taken to be silence.
		r.look(true)
		r.pad(r.samplesIn(time.Millisecond))
		r.process()
		r.setHint(fmt.Sprintf("%v; %s", err, r.verdict()))
		return
	}
	if !ended {
		r.setHint(err.Error())
	}
	for _, c := range r.cells {
		c.lose()
	}
	r.cells = nil
	r.restartSearch()
	r.stalled = max(r.stalled, stallLimit)
	r.clock.Advance(radio.Patience)
}

// mailbox brings values from any goroutine to one, without the allocation of a closure for each.
type mailbox[T any] struct {
	mu             sync.Mutex
	waiting, taken []T
}

// put returns how many are now waiting.
func (m *mailbox[T]) put(v T) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.waiting = append(m.waiting, v)
	return len(m.waiting)
}

// take returns all that waits. It is valid until the next call.
func (m *mailbox[T]) take() []T {
	clear(m.taken)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.waiting, m.taken = m.taken[:0], m.waiting
	return m.taken
}
