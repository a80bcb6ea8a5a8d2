package nas5gmm

import (
	"reflect"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
)

// Memory is what the ME keeps through a switch-off, beside the USIM's files (annex C).
// Its JSON is stored on users' disks, so fields may be added and never changed.
type Memory struct {
	SelectionMode modem.SelectionMode `json:"selectionMode"`
	ManualPLMN    ident.PLMN          `json:"manualPLMN,omitzero"`
	// Equivalent is the registered network, then its equivalents.
	Equivalent       []ident.NetworkID   `json:"equivalent,omitempty"`
	Slices           []NetworkSlices     `json:"slices,omitempty"`
	ForbiddenSNPNs   []ident.NetworkID   `json:"forbiddenSNPNs,omitempty"`
	EmergencyNumbers EmergencyNumbers    `json:"emergencyNumbers,omitzero"`
	AccessCategories []NetworkCategories `json:"accessCategories,omitempty"`
	EPS              EPSMemory           `json:"eps,omitzero"`
	// T3346 is when the timer ends, and T3346Network where it holds.
	T3346        time.Time       `json:"t3346,omitzero"`
	T3346Network ident.NetworkID `json:"t3346Network,omitzero"`
}

// maxT3346 is the longest that the IE can ask for. It bounds a stored time after the clock has been set back.
const maxT3346 = 186 * time.Minute

func (m *Entity) recall(mem Memory) {
	m.choice = modem.Selection{Mode: mem.SelectionMode, PLMN: mem.ManualPLMN}
	m.equivalent, m.networkSlices = slices.Clone(mem.Equivalent), slices.Clone(mem.Slices)
	m.permanentSNPNs, m.emergencyNumbers = slices.Clone(mem.ForbiddenSNPNs), mem.EmergencyNumbers
	m.categories, m.eps.stored = slices.Clone(mem.AccessCategories), mem.EPS
	if left := min(mem.T3346.Sub(m.config.Loop.Now()), maxT3346); left > 0 {
		m.config.Loop.Post(func() { m.startT3346(left, mem.T3346Network) })
	}
}

// save stores whatever has changed, and reports whether all is safe on disk.
func (m *Entity) save() bool {
	if m.config.Save == nil {
		return true
	}
	mem := Memory{Equivalent: m.equivalent, Slices: m.networkSlices, ForbiddenSNPNs: m.permanentSNPNs, EmergencyNumbers: m.emergencyNumbers}
	mem.AccessCategories, mem.EPS = m.categories, m.storeEPS()
	if m.choice.Mode != modem.Deregistered {
		mem.SelectionMode, mem.ManualPLMN = m.choice.Mode, m.choice.PLMN
	}
	if m.t3346.Running() {
		mem.T3346, mem.T3346Network = m.t3346End, m.t3346Network
	}
	changed := m.unsaved || m.config.USIM.Changed() || !reflect.DeepEqual(mem, m.config.Memory) ||
		slices.ContainsFunc(m.config.SNPNs, func(s SNPN) bool { return s.Card.Changed() })
	if changed {
		m.config.Memory = mem
		m.unsaved = m.config.Save(mem) != nil
	}
	return !m.unsaved
}
