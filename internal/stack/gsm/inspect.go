package gsm

import (
	"fmt"

	"github.com/ueemu/ueemu/internal/inspect"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// InspectCells adds the cells that are heard.
func (m *Mobile) InspectCells(to *inspect.Report, serving bool) {
	for _, c := range m.heard {
		if c.si == nil {
			continue
		}
		seen := inspect.Cell{
			RAT: modem.GSM.String(), ARFCN: uint32(c.arfcn), ID: c.si.Cell, Area: uint32(c.si.LAI.LAC), Networks: []string{c.si.LAI.PLMN.String()},
			Level: c.level, Serving: serving && c == m.cell,
		}
		if c.distrusted.Running() {
			seen.Problem = "it failed authentication"
		}
		to.Cells = append(to.Cells, seen)
	}
}

// Inspect adds the layers, the barring and the timers.
func (m *Mobile) Inspect(to *inspect.Report) {
	if m.call != nil {
		to.AddLayer("CC", fmt.Sprint("U", m.call.state), inspect.Up, "")
	} else {
		to.AddLayer("CC", "U0", inspect.Idle, "")
	}
	to.AddLayer("MM", mmStates[m.mm].name, health(m.mm == mmIdle, m.mm == connectionActive), "")
	to.AddLayer("RR", m.rr.String(), health(m.channel == nil, m.channel != nil), "")
	to.AddTimer("T3122", "the cell said to wait", m.t3122)
	to.AddTimer("T3211", "next update attempt", m.t3211)
	to.AddTimer("T3212", "periodic update", m.t3212)
	to.AddTimer("T3246", "congestion", m.t3246)
	if m.cell == nil {
		to.AddLayer("Radio", "searching", inspect.Busy, "")
		return
	}
	to.AddLayer("Radio", fmt.Sprintf("GSM, ARFCN %d", m.cell.arfcn), inspect.Up, fmt.Sprintf("cell %d, %d dBm", m.cell.si.Cell, m.cell.level))
	for _, p := range []purpose{forEmergency, forUpdate, forCall} {
		b := inspect.Barring{Name: string(attempts[p].cause), Pass: 100}
		if _, reason, why := m.decide(p); reason == uac.T3122Running {
			b.Timer, b.Left = "T3122", trace.InSeconds(m.t3122.Remaining())
		} else if why != "" {
			b.Pass, b.Why = 0, why
		}
		to.Barring = append(to.Barring, b)
	}
}

func health(idle, up bool) inspect.Health {
	switch {
	case idle:
		return inspect.Idle
	case up:
		return inspect.Up
	}
	return inspect.Busy
}
