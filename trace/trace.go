// Package trace shows what a UE does: as a readable log, as JSON events and as a pcap.
package trace

import (
	"sync/atomic"
	"time"
)

// Event is something that happened in a UE. Its exported fields are its JSON form.
type Event interface {
	// Name is the value of the "event" key.
	Name() string
	// Line is the event for the log, and how much it matters there.
	Line() (Level, string)
}

// Level is how much an event matters to someone reading the log.
type Level uint8

// The levels.
const (
	Detail Level = iota
	Info
	Warning
)

// Record is an event with its time and its UE.
type Record struct {
	Time  time.Time
	UE    string
	Event Event
}

// Protocol names a PDU's format by its Wireshark dissector.
type Protocol string

// The protocols that are not RRC's.
const (
	NAS Protocol = "nas-5gs"
	IP  Protocol = "ip"
)

// PDU is one message in its plain form.
type PDU struct {
	Time     time.Time
	Protocol Protocol
	Uplink   bool
	Data     []byte // valid during the call only
}

// Sinks is where traces go. Every layer calls them from its own goroutine, so they must be
// safe for that, and quick.
type Sinks struct {
	Events []func(Record)
	PDUs   func(PDU)
	// Signalling takes the PDUs but for MAC frames and RTP, so it does not slow user data. ue is as in Record.
	Signalling func(ue string, p PDU)
	// Keys, if set, is given the keys that decipher the captured MAC frames. No other sink sees a key.
	Keys func(SessionKeys)
}

// Layer names a part of the stack.
type Layer uint8

// The layers.
const (
	Radio Layer = iota
	MAC
	RLC
	PDCP
	SDAP
	RRC
	MM
	SM
	DataPath
	EMM
	ESM
	LAPDm
	RR
	CircuitMM
	CC
	layerCount
)

func (l Layer) String() string {
	return [...]string{"radio", "mac", "rlc", "pdcp", "sdap", "rrc", "5gmm", "5gsm", "datapath", "emm", "esm", "lapdm", "rr", "mm", "cc"}[l]
}

// MarshalText writes the layer's name.
func (l Layer) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// Tracer is one UE's way to the sinks. Any goroutine may use it.
type Tracer struct {
	ue    string
	now   func() time.Time
	sinks Sinks
	drops [layerCount]atomic.Uint64
}

// New makes a tracer for the UE of that name.
func New(ue string, now func() time.Time, sinks Sinks) *Tracer {
	return &Tracer{ue: ue, now: now, sinks: sinks}
}

// UE is the name that the tracer gives its records.
func (t *Tracer) UE() string { return t.ue }

// Emit reports an event.
func (t *Tracer) Emit(e Event) {
	for _, sink := range t.sinks.Events {
		sink(Record{t.now(), t.ue, e})
	}
}

// Capturing reports whether PDUs are recorded, for callers who must work to make one.
func (t *Tracer) Capturing() bool { return t.sinks.PDUs != nil }

// CapturingSignalling is Capturing for a PDU whose protocol is not IP.
func (t *Tracer) CapturingSignalling() bool { return t.Capturing() || t.sinks.Signalling != nil }

// Capture records a PDU.
func (t *Tracer) Capture(p Protocol, uplink bool, data []byte) {
	if t.Capturing() {
		t.sinks.PDUs(PDU{t.now(), p, uplink, data})
	}
	if t.sinks.Signalling != nil && p != IP {
		t.sinks.Signalling(t.ue, PDU{t.now(), p, uplink, data})
	}
}

// Drop counts a control message that was thrown away, and reports why.
func (t *Tracer) Drop(l Layer, reason string) {
	t.CountDrops(l, 1)
	t.Emit(Dropped{l, reason})
}

// CountDrops counts packets or datagrams that were thrown away. There may be too many to report.
func (t *Tracer) CountDrops(l Layer, n int) {
	if n > 0 {
		t.drops[l].Add(uint64(n))
	}
}

// Drops is how much a layer has thrown away.
func (t *Tracer) Drops(l Layer) uint64 { return t.drops[l].Load() }
