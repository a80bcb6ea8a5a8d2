// Package radio carries IQ samples between the physical layer and a gNB or a recording.
//
// Time is the count of samples that a device has delivered. Full scale is a magnitude of 1.
package radio

import (
	"errors"
	"time"
)

// Patience is how long Receive waits before it reports ErrStalled.
const Patience = 100 * time.Millisecond

var (
	// ErrStalled says that no samples have come for the length of Patience. They may yet.
	ErrStalled = errors.New("no samples come")
	// ErrBroken says that the samples that come next do not follow on from those before.
	ErrBroken = errors.New("the samples broke off")
	// ErrEnded says that a recording is over. Receive takes the length of Patience to say so again.
	ErrEnded = errors.New("the recording has ended")
)

// Device is a source of samples, and a sink for them. One goroutine at a time may use it.
type Device interface {
	// Receive reads at least one sample, or else fails with an error that wraps one of this
	// package's, and that says what to check. Samples that a device has missed come as zeros.
	Receive(samples []complex64) (int, error)
	// Transmit sends a burst from a time on. It promises that nothing more will be sent before the
	// burst's end, which is all that an empty burst is for.
	Transmit(at int64, burst []complex64)
	// TuneUplink says where the centre of the uplink's samples is, in Hz, before the first burst
	// of an attempt at access.
	TuneUplink(hz float64)
	// Lead is how far ahead of the last sample received a burst must be handed over.
	Lead() time.Duration
	// Lockstep reports whether the other end waits for this one, so that there is no being late.
	Lockstep() bool
	Close() error
}

// Faults counts what a device has survived since it was opened.
type Faults struct {
	// Overflows is of the device's own buffer, Late is pieces of bursts that missed their time, and
	// Lost is datagrams.
	Overflows, Late, Lost uint64
	// Problem is something that has failed since the last look, such as a change of gain.
	Problem error
}

// FaultsOf returns a device's faults. One that waits for its user has none.
func FaultsOf(d Device) Faults {
	if counting, ok := d.(interface{ Faults() Faults }); ok {
		return counting.Faults()
	}
	return Faults{}
}

// simulated is what the devices with no hardware have in common.
type simulated struct{}

func (simulated) TuneUplink(float64)  {}
func (simulated) Lead() time.Duration { return 0 }
func (simulated) Lockstep() bool      { return true }
