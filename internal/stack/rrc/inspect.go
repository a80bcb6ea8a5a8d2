package rrc

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/internal/inspect"
	"github.com/ueemu/ueemu/internal/stack/eps/acb"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// InspectCells adds the cells that are heard.
func (r *Layer) InspectCells(to *inspect.Report, serving bool) {
	for _, c := range r.cells {
		seen := inspect.Cell{RAT: c.id.RAT.String(), ARFCN: c.id.ARFCN, ID: c.id.PCI, Level: c.rsrp, Serving: serving && c == r.serving, Problem: c.unusable()}
		for _, o := range c.offers {
			seen.Networks, seen.Area = append(seen.Networks, o.Network.String()), uint32(c.offers[0].TAC)
		}
		if c.measured {
			to.Cells = append(to.Cells, seen)
		}
	}
}

// Inspect adds RRC and what it has set up below, and the barring of a UE with these identities.
func (r *Layer) Inspect(to *inspect.Report, ids uac.Identities) {
	r.inspectLayers(to)
	for c := uac.MTAccess; r.serving != nil && c <= uac.MaxCategory; c++ {
		if b, shown := r.inspectBarring(uac.Attempt{Identities: ids, Category: c}); shown {
			to.Barring = append(to.Barring, b)
		}
	}
	to.AddTimer("T302", "the cell said to wait", r.t302)
	to.AddTimer("T320", "dedicated priorities", r.t320)
	to.AddTimer("T380", "periodic RNA update", r.t380)
	to.AddTimer("T310", "out of sync", r.t310)
	to.AddTimer("T311", "search after a link failure", r.t311)
}

func (r *Layer) inspectLayers(to *inspect.Report) {
	health := inspect.Busy
	switch r.state {
	case off:
		health = inspect.Down
	case idle, inactive:
		health = inspect.Idle
	case connected:
		health = inspect.Up
	}
	to.AddLayer("RRC", r.state.String(), health, "")

	switch {
	case !r.hasBearers():
		to.AddLayer("L2", "bypassed", inspect.Idle, "this radio carries RRC and IP directly")
	case r.state == connected:
		protection := "not yet secured"
		if r.secure {
			protection = "secured"
		}
		to.AddLayer("PDCP, RLC", protection, inspect.Up, r.bearerList())
		to.AddLayer("MAC", fmt.Sprintf("C-RNTI %04x", uint16(r.crnti)), inspect.Up, "")
	case r.state == inactive:
		to.AddLayer("PDCP, RLC", "suspended", inspect.Idle, r.bearerList())
		to.AddLayer("MAC", "no C-RNTI", inspect.Idle, "")
	default:
		to.AddLayer("PDCP, RLC", "no bearers", health, "")
		to.AddLayer("MAC", "no C-RNTI", health, "")
	}

	switch c := r.serving; {
	case r.state == off:
		to.AddLayer("Radio", "off", inspect.Down, "")
	case c == nil:
		to.AddLayer("Radio", "searching", inspect.Busy, "")
	default:
		to.AddLayer("Radio", fmt.Sprintf("%v, PCI %d", c.id.RAT, c.id.PCI), inspect.Up, fmt.Sprintf("cell %09x, %d dBm", uint64(r.offer.NCI), c.rsrp))
	}
}

func (r *Layer) bearerList() string {
	list := []string{"SRB1"}
	if r.srb2 {
		list = append(list, "SRB2")
	}
	if r.drbs != 0 && !r.onEUTRA() {
		list = append(list, "DRBs for PSI "+strings.Trim(r.drbs.String(), "[]"))
	}
	for drb, ebi := range r.epsDRBs {
		if ebi != 0 {
			list = append(list, fmt.Sprint("DRB", drb))
		}
	}
	return strings.Join(list, ", ")
}

// inspectBarring shows the usual categories always, and the others where they are restricted.
func (r *Layer) inspectBarring(a uac.Attempt) (b inspect.Barring, shown bool) {
	b = inspect.Barring{Name: a.Category.String(), Pass: 100}
	timer, timerName := a.Category, "T390"
	switch {
	case r.SkipBarring:
		b.Why = "--uac off"
	case r.onEUTRA():
		// The highest draw fails wherever any can.
		var v uac.Verdict
		v, timer = r.serving.eutra.barring.Check(r.offer.index, acb.Attempt{
			Attempt: a, Signalling: a.Category == uac.MOSignalling, Connected: r.state == connected, Running: func(uac.Category) bool { return false },
		}, func() float64 { return math.Nextafter(1, 0) })
		if timerName = "back-off"; !v.Allowed {
			b.Pass, b.Why = v.Factor, string(v.Source)
		}
	default:
		o := r.serving.barring.Outlook(r.offer.index, a)
		if b.Pass = o.Pass; o.Pass < 100 {
			b.Why = fmt.Sprintf("SIB1's %s list; a barred attempt waits %v to %v", o.Source, trace.InSeconds(o.MinWait), trace.InSeconds(o.MaxWait))
		} else if o.Reason == uac.ExemptIdentity {
			b.Why = "an access identity is exempt"
		}
	}
	if i := slices.IndexFunc(r.t390, func(t categoryTimer) bool { return t.category == timer && t.Running() }); i >= 0 {
		b.Timer, b.Left = timerName, trace.InSeconds(r.t390[i].Remaining())
	}
	usual := a.Category >= uac.Emergency && a.Category <= uac.MOData || a.Category == uac.IMSRegistration
	shown = usual || b.Timer != "" || b.Pass < 100 && a.Category <= uac.IMSRegistration
	if left := trace.InSeconds(r.t302.Remaining()); r.underT302(a.Category) && left > b.Left {
		b.Timer, b.Left = "T302", left
	}
	return b, shown
}
