package air

import (
	"slices"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

func (p *Port) reportedAt(id link.CellID) int {
	for i, l := range p.reported {
		if l.cell == id {
			return i
		}
	}
	return -1
}

// hears reports whether id is the serving cell and strong enough to carry anything.
func (p *Port) hears(id link.CellID) bool {
	return p.camped && id == p.serving && p.reportedAt(id) >= 0
}

func (p *Port) review() {
	for _, cell := range p.client.cells {
		p.reviewCell(cell.id)
	}
}

// reviewCell tells the handler how a cell's level differs from what it was last told.
func (p *Port) reviewCell(id link.CellID) {
	cell, rsrp := p.client.find(id), MinRSRP-1
	if cell != nil && p.attached {
		rsrp = cell.rsrp
		if i := slices.IndexFunc(p.levels, func(l level) bool { return l.cell == id }); i >= 0 {
			rsrp = p.levels[i].rsrp
		}
	}
	i := p.reportedAt(id)
	switch {
	case rsrp < MinRSRP && i >= 0:
		p.reported = slices.Delete(p.reported, i, i+1)
		p.tell(func(h phyadapter.Handler) { h.Lost(id) })
	case rsrp < MinRSRP:
	case i < 0:
		p.reported = append(p.reported, level{id, rsrp})
		p.tell(func(h phyadapter.Handler) { h.Measured(id, rsrp) })
		p.deliverSI(cell, 0, 2)
	case p.reported[i].rsrp != rsrp:
		p.reported[i].rsrp = rsrp
		p.tell(func(h phyadapter.Handler) { h.Measured(id, rsrp) })
	}
	if id == p.serving {
		p.reviewSync()
	}
}

func (p *Port) reviewSync() {
	if out := p.camped && (p.badQuality || !p.hears(p.serving)); out != p.outOfSync {
		p.outOfSync = out
		p.tell(func(h phyadapter.Handler) { h.Sync(!out) })
	}
}

func (p *Port) deliverSI(cell *heardCell, from, to int) {
	for i := from; i < min(to, len(cell.si)); i++ {
		id, channel, pdu := cell.id, link.BCCHDLSCH, cell.si[i]
		if i == 0 {
			channel = link.BCCHBCH
		}
		if len(pdu) > 0 {
			p.tell(func(h phyadapter.Handler) { h.Broadcast(id, channel, pdu) })
		}
	}
}
