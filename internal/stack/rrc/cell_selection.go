package rrc

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/modem"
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
	disabled        bool        // with its technology, by the user
	excluded        *loop.Timer // nil until first needed
	excludedFor     string
	// recheck runs while the cell cannot be used. It is nil until first needed.
	recheck *loop.Timer
	systemInformation
	otherSI
	eutra eutraSI

	// lost is true of a cell that is no longer heard. It is kept only while it is the serving cell.
	lost bool
	// filtered is the level after layer 3 filtering.
	filtered float64
	// betterSince is when it began to meet the criteria for reselection, or zero.
	betterSince time.Time
}

// camping is the state of cell selection.
type camping struct {
	cells     []*cell
	selection SelectReq
	disabled  modem.RATs
	serving   *cell
	offer     offer // of the serving cell

	searching              bool
	search, silence, tSIB2 *loop.Timer
	toldCells              []Cell
	toldCamp               *Cell
}

// unusable says why the UE cannot camp on c, or returns "".
func (c *cell) unusable() string {
	switch {
	case c.disabled:
		return c.id.RAT.String() + " is not allowed; see AT+WS46, and rats in the config"
	case !c.measured || c.mibPDU == nil || c.sib1PDU == nil:
		return "its system information has not come"
	case c.barred && c.id.RAT == link.EUTRA:
		return "its SIB1 bars it"
	case c.barred:
		return "its MIB bars it (a gNB does so until it reaches its AMF)"
	case c.excluded != nil && c.excluded.Running():
		return fmt.Sprintf("%s, and is left alone for %v", c.excludedFor, c.excluded.Remaining().Round(time.Second))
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
		c = &cell{id: id, disabled: r.disabled.Has(id.RAT), systemInformation: defaultSystemInformation()}
		r.cells = append(r.cells, c)
	}
	return c
}

func (r *Layer) onMeasurement(ind link.MeasureInd) {
	if c := r.findOrAdd(ind.Cell); c != nil {
		if !c.measured {
			c.filtered = float64(ind.RSRP)
		}
		c.lost = false
		c.measured, c.rsrp, c.plainStart = true, ind.RSRP, ind.PlainStart
		r.review()
	}
}

func (r *Layer) onLost(id link.CellID) {
	lost := r.find(id)
	if lost != nil {
		lost.lost, lost.measured = true, false
	}
	switch {
	case lost == nil || lost != r.serving || r.state == idle || r.state == inactive || r.state == recovering:
	case r.state == connected && r.hasBearers():
		r.onVanished()
	default:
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
		if r.watch(c); c.unusable() == "" {
			for _, o := range c.offers {
				usable = append(usable, c.as(o))
			}
		}
	}
	if r.searching {
		r.cells = slices.DeleteFunc(r.cells, func(c *cell) bool { return c.lost })
		if len(usable) > 0 && !r.search.Running() {
			r.search.Start(searchWindow)
		}
		return
	}
	if reason := r.reviewServing(); reason != "" {
		r.fail(reason)
		return
	}
	r.cells = slices.DeleteFunc(r.cells, func(c *cell) bool { return c.lost && c != r.serving })
	r.evaluateMeasurements()
	if r.serving == nil && len(usable) == 0 {
		r.startSearch()
	} else {
		r.silence.Stop()
	}
	r.tellNAS(usable)
}

// watch has a cell that keeps the UE away read again now and then, as only a UE that camps on it
// is told of a change (TS 38.304 5.3.1).
func (r *Layer) watch(c *cell) {
	if c.sib1PDU == nil || c.unusable() == "" || c.disabled || c.recheck != nil && c.recheck.Running() {
		return
	}
	if c.recheck == nil {
		c.recheck = r.Loop.NewTimer(func() {
			if slices.Contains(r.cells, c) {
				r.Link.Send(link.ReadSIReq{Cell: c.id})
				r.watch(c)
			}
		})
	}
	c.recheck.Start(exclusion)
}

// reviewServing does what the state calls for about the serving cell. It returns a reason if
// that ends the connection, or the attempt at one.
func (r *Layer) reviewServing() (failure string) {
	switch r.state {
	case idle:
		if r.selectCell() {
			r.stopBarringTimers() // TS 38.331 5.3.3.6
		}
	case inactive:
		switch changed := r.selectCell(); {
		case r.serving != nil && !r.suitable(r.serving):
			return "there is no suitable cell to stay inactive in" // 5.3.13.8
		case r.onEUTRA():
			return "the UE has moved to E-UTRA" // 5.3.13.12
		case changed && r.t302.Running():
			return "the UE changed cell while it had to wait (T302)" // 5.3.13.6
		case changed:
			r.stopT390()
		}
		r.reviewArea()
	case settingUp, resuming:
		if c := r.reselect(); c != nil {
			r.pick = c
			return "the UE changed cell before the network answered" // 5.3.3.6, 5.3.13.6
		}
	case recovering:
		return r.requestReestablishment()
	case reestablishing:
		if !r.suitable(r.serving) {
			return "the cell is no longer suitable" // 5.3.7.7
		}
	case connected:
		if r.hasBearers() && r.source == nil && len(r.serving.offers) > 0 {
			r.offer, _ = r.offerFor(r.serving)
		}
	default:
	}
	return ""
}

// selectCell is cell selection and reselection (TS 38.304 5.2.3, 5.2.4, 5.2.6). It reports whether
// the UE has moved to another cell.
func (r *Layer) selectCell() (changed bool) {
	c, o, suitable := r.bestCell(cmp.Or(r.pick, r.serving))
	if redirect := r.redirect; redirect != nil {
		if i := slices.IndexFunc(r.cells, func(c *cell) bool { return c.id.RAT == redirect.RAT && c.id.ARFCN == redirect.ARFCN && r.suitable(c) }); i >= 0 {
			c, o, _ = r.bestCell(r.cells[i])
		}
	} else if suitable && c == r.serving {
		c, o, _ = r.bestCell(cmp.Or(r.reselect(), c))
	}
	r.pick, r.redirect = nil, nil
	if changed = c != r.serving && c != nil; changed {
		r.campOn(c, o)
		r.reselect() // starts the timers, if the cell's SIB2 is known from before
	}
	r.serving, r.offer = c, o
	return changed
}

// bestCell is the strongest suitable cell, or else the strongest acceptable one (TS 38.304
// 5.2.3.1). The preferred cell wins if it is as good a kind as any, and after it NR wins over E-UTRA.
func (r *Layer) bestCell(preferred *cell) (best *cell, bestOffer offer, suitable bool) {
	const acceptable, withEmergency, normal = 0, 4, 8
	bestRank := -1
	for _, c := range r.cells {
		if c.unusable() != "" {
			continue
		}
		o, suitable := r.offerFor(c)
		rank := acceptable
		switch {
		case suitable:
			rank = normal
		case o.Reserved:
			continue
		case o.IMSEmergency:
			rank = withEmergency
		}
		if c == preferred {
			rank += 2
		}
		if c.id.RAT == link.NR {
			rank++
		}
		if rank > bestRank {
			best, bestOffer, bestRank = c, o, rank
		}
	}
	return best, bestOffer, bestRank >= normal
}

func (r *Layer) campOn(c *cell, o offer) {
	r.serving, r.offer, r.campedAt = c, o, r.Loop.Now()
	r.stopReselection()
	r.Link.Send(link.CampReq{Cell: c.id, Common: c.common, SIB2: c.eutra.sib2})
	if r.tSIB2.Stop(); r.awaitsSIB2() {
		r.tSIB2.Start(sib2Wait)
	}
	if r.hasBearers() {
		r.Link.Send(link.ReadSIReq{Cell: c.id})
	}
}

func (r *Layer) suitable(c *cell) (suitable bool) {
	if c.unusable() == "" {
		_, suitable = r.offerFor(c)
	}
	return suitable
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
	forbidden := s.Forbidden
	if c.RAT == link.EUTRA {
		forbidden = s.ForbiddenEPS
	}
	return !slices.Contains(forbidden, c.TAI()) && !slices.Contains(s.Closed, NetworkRAT{c.Network, c.RAT}) &&
		(!c.Reserved || slices.Contains(s.Reserved, c.Network))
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

func (r *Layer) excludeServingCell(why string) {
	if c := r.serving; c != nil {
		if c.excluded == nil {
			c.excluded = r.Loop.NewTimer(r.review)
		}
		c.excludedFor = why
		c.excluded.Start(exclusion)
	}
}

// onSilence keeps the UE from waiting without a word.
func (r *Layer) onSilence() {
	if r.disabled.Has(modem.NR) && r.disabled.Has(modem.EUTRA) { // it is for GSM to speak
		r.silence.Start(nextComplaint)
		return
	}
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
