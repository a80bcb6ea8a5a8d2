package rrc

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/stack/link"
	"github.com/ueemu/ueemu/trace"
)

const (
	// searchWindow is how long the UE listens on after the first cell, so that the quickest
	// to answer does not win over the best.
	searchWindow = 20 * time.Millisecond
	// The UE says that it has no cell after firstComplaint, and again every nextComplaint.
	firstComplaint = 3 * time.Second
	nextComplaint  = time.Minute
	// exclusion is how long a cell that is treated as barred stays out (TS 38.304 5.3.1).
	exclusion = 300 * time.Second
	maxCells  = 256
)

// cell is all that is known of one cell.
type cell struct {
	id              link.CellID
	measured        bool
	rsrp            int
	plainStart      bool
	mibPDU, sib1PDU []byte
	barred          bool
	excluded        *loop.Timer // nil until first needed
	systemInformation
}

// camping is the state of cell selection.
type camping struct {
	cells     []*cell
	selection SelectReq
	serving   *cell
	offer     offer // of the serving cell

	searching       bool
	search, silence *loop.Timer
	toldCells       []Cell
	toldCamp        *Cell
}

// unusable says why the UE cannot camp on c, or returns "".
func (c *cell) unusable() string {
	switch {
	case !c.measured || c.mibPDU == nil || c.sib1PDU == nil:
		return "its system information has not come"
	case c.barred:
		return "its MIB bars it (a gNB does so until it reaches its AMF)"
	case c.excluded != nil && c.excluded.Running():
		return fmt.Sprintf("it failed authentication, and is left alone for %v", c.excluded.Remaining().Round(time.Second))
	case len(c.offers) == 0:
		return "it is reserved, or not for stand-alone use"
	case c.rsrp <= c.rxLevMin: // the criterion S of TS 38.304 5.2.3.2
		return fmt.Sprintf("at %d dBm it is not above its q-RxLevMin of %d dBm", c.rsrp, c.rxLevMin)
	}
	return ""
}

func (c *cell) as(o offer) Cell {
	o.RSRP, o.PlainStart = c.rsrp, c.plainStart
	return o.Cell
}

func (r *Layer) find(id link.CellID) *cell {
	if i := slices.IndexFunc(r.cells, func(c *cell) bool { return c.id == id }); i >= 0 {
		return r.cells[i]
	}
	return nil
}

// findOrAdd returns nil once the table is full.
func (r *Layer) findOrAdd(id link.CellID) *cell {
	c := r.find(id)
	if c == nil && len(r.cells) < maxCells {
		c = &cell{id: id}
		r.cells = append(r.cells, c)
	}
	return c
}

func (r *Layer) onMeasurement(ind link.MeasureInd) {
	if c := r.findOrAdd(ind.Cell); c != nil {
		c.measured, c.rsrp, c.plainStart = true, ind.RSRP, ind.PlainStart
		r.review()
	}
}

func (r *Layer) onLost(id link.CellID) {
	lost := r.find(id)
	r.cells = slices.DeleteFunc(r.cells, func(c *cell) bool { return c == lost })
	if lost != nil && lost == r.serving && r.state != idle {
		r.fail("the cell was lost")
		return
	}
	r.review()
}

func (r *Layer) startSearch() {
	r.searching = true
	r.silence.Start(firstComplaint)
}

func (r *Layer) onSearchDone() {
	r.searching = false
	r.review()
}

func (r *Layer) forgetCells() {
	r.search.Stop()
	r.silence.Stop()
	r.cells, r.serving = nil, nil
	r.tellNAS(nil)
}

// review runs after any change to the cells, the selection or the state.
func (r *Layer) review() {
	if r.state == off {
		return
	}
	slices.SortStableFunc(r.cells, func(a, b *cell) int { return cmp.Compare(b.rsrp, a.rsrp) })
	var usable []Cell
	for _, c := range r.cells {
		if c.unusable() == "" {
			for _, o := range c.offers {
				usable = append(usable, c.as(o))
			}
		}
	}
	if r.searching {
		if len(usable) > 0 && !r.search.Running() {
			r.search.Start(searchWindow)
		}
		return
	}
	if r.state == idle {
		r.selectCell()
	}
	if r.serving == nil && len(usable) == 0 {
		r.startSearch()
	} else {
		r.silence.Stop()
	}
	r.tellNAS(usable)
}

// selectCell camps on the strongest suitable cell, or else on the strongest acceptable one
// (TS 38.304 5.2.3.1). The serving cell stays for as long as it is as good a kind as any.
func (r *Layer) selectCell() {
	var best *cell
	var bestOffer offer
	bestRank := -1
	for _, c := range r.cells {
		if c.unusable() != "" {
			continue
		}
		o, suitable := r.offerFor(c)
		rank := 0
		switch {
		case suitable:
			rank = 4
		case o.Reserved:
			continue
		case o.IMSEmergency:
			rank = 2
		}
		if c == r.serving {
			rank++
		}
		if rank > bestRank {
			best, bestOffer, bestRank = c, o, rank
		}
	}
	changed := best != r.serving
	r.serving, r.offer = best, bestOffer
	if changed && best != nil {
		r.Link.Send(link.CampReq{Cell: best.id})
		r.stopBarringTimers() // TS 38.331 5.3.3.6
	}
}

// offerFor picks the network that the UE would use in c, and says whether c is suitable for it.
func (r *Layer) offerFor(c *cell) (o offer, suitable bool) {
	for _, network := range r.selection.Networks {
		for _, o := range c.offers {
			if o.Network == network && r.selection.Suitable(o.Cell) {
				return o, true
			}
		}
	}
	return c.offers[max(0, slices.IndexFunc(c.offers, func(o offer) bool { return !o.Reserved }))], false
}

// Open reports whether c would be suitable if its network were selected.
func (s SelectReq) Open(c Cell) bool {
	return !slices.Contains(s.Forbidden, c.TAI()) && (!c.Reserved || slices.Contains(s.Reserved, c.Network))
}

// Suitable reports whether the UE may have normal service in c.
func (s SelectReq) Suitable(c Cell) bool { return s.Open(c) && slices.Contains(s.Networks, c.Network) }

func (r *Layer) tellNAS(usable []Cell) {
	if !slices.Equal(usable, r.toldCells) {
		r.toldCells = usable
		r.NAS(CellsInd{usable})
	}
	var camp *Cell
	if r.serving != nil {
		camp = new(r.serving.as(r.offer))
	}
	if camp != r.toldCamp && (camp == nil || r.toldCamp == nil || *camp != *r.toldCamp) {
		r.toldCamp = camp
		r.NAS(CampInd{camp})
	}
}

func (r *Layer) excludeServingCell() {
	if c := r.serving; c != nil {
		if c.excluded == nil {
			c.excluded = r.Loop.NewTimer(r.review)
		}
		c.excluded.Start(exclusion)
	}
}

// onSilence keeps the UE from waiting without a word.
func (r *Layer) onSilence() {
	var reasons []string
	for _, c := range r.cells[:min(len(r.cells), 4)] {
		if why := c.unusable(); why != "" {
			reasons = append(reasons, fmt.Sprintf("cell %d is heard, but %s", c.id.PCI, why))
		}
	}
	if len(reasons) == 0 {
		reasons = []string{"nothing is heard", r.Link.Traits().SilenceHint}
	}
	r.Trace.Emit(trace.NoCell{Reason: strings.TrimSuffix(strings.Join(reasons, "; "), "; ")})
	r.silence.Start(nextComplaint)
}
