// Package inspect is what the layers tell of their insides when they are asked, for the live page.
// Nobody pays for it until then. Its JSON is the page's alone, and may change.
package inspect

import (
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// Report is a UE at one moment. Each layer adds its part, from the top of the stack down.
type Report struct {
	// Name is the UE's in its events.
	Name string `json:"name"`
	// Sessions are those that can carry traffic, IMS's own among them.
	Sessions []modem.Session `json:"-"`

	Layers  []Layer   `json:"layers"`
	Cells   []Cell    `json:"cells"`
	Barring []Barring `json:"barring"`
	Timers  []Timer   `json:"timers"`
}

// Health sorts the states of all layers.
type Health string

// The healths.
const (
	Down Health = "down"
	Busy Health = "busy" // on its way up or down
	Idle Health = "idle"
	Up   Health = "up"
)

// Layer is a layer's state, by its name in the spec.
type Layer struct {
	Name   string `json:"name"`
	State  string `json:"state"`
	Health Health `json:"health"`
	Detail string `json:"detail"`
}

// Cell is a cell that is heard.
type Cell struct {
	RAT   string `json:"rat"`
	ARFCN uint32 `json:"arfcn"`
	// ID is the PCI, or on GSM the cell identity. Area is the TAC or the LAC.
	ID       uint16   `json:"id"`
	Area     uint32   `json:"area"`
	Networks []string `json:"networks"`
	Level    int      `json:"level"` // dBm
	Serving  bool     `json:"serving"`
	// Problem says why the UE cannot camp on it.
	Problem string `json:"problem"`
}

// Barring is what the serving cell holds in store for one kind of attempt by this UE.
type Barring struct {
	Name string `json:"name"`
	// Pass is the share of attempts that pass, in percent, and Why where that comes from.
	Pass int    `json:"pass"`
	Why  string `json:"why"`
	// Timer names the timer that bars it now, for Left more.
	Timer string        `json:"timer"`
	Left  trace.Seconds `json:"left"`
}

// Timer is a timer that runs.
type Timer struct {
	Name    string        `json:"name"`
	Purpose string        `json:"purpose"`
	Left    trace.Seconds `json:"left"`
}

// AddLayer adds a layer below the others.
func (r *Report) AddLayer(name, state string, h Health, detail string) {
	r.Layers = append(r.Layers, Layer{name, state, h, detail})
}

// AddTimer adds a timer if it runs. Call it on the timer's loop.
func (r *Report) AddTimer(name, purpose string, t *loop.Timer) {
	if t.Running() {
		r.Timers = append(r.Timers, Timer{name, purpose, trace.InSeconds(t.Remaining())})
	}
}
