package rrc

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// dwell is the least time in a cell before the next reselection (TS 38.304 5.2.4.5, 5.2.4.6).
const dwell = time.Second

// reselection is the state of TS 38.304 5.2.4. The link measures every cell all the time, so the
// UE has no use for the thresholds that let it stop measuring.
type reselection struct {
	campedAt time.Time
	// pick is a cell that was reselected during an attempt to connect, which has to end first.
	pick         *cell
	tReselection *loop.Timer
	// dedicated is the priorities of the last RRCRelease, or nil for those that are broadcast.
	dedicated *nrrrc.CellReselectionPriorities
	t320      *loop.Timer
	// redirect is the carrier that the next cell selection prefers (5.2.6).
	redirect *link.CellID
}

// priority is a reselection priority in fifths, the step of a sub-priority.
type priority int

const noPriority priority = -1

func priorityOf(p nrrrc.CellReselectionPriority, sub *nrrrc.CellReselectionSubPriority) priority {
	if sub == nil {
		return 5 * priority(p)
	}
	return 5*priority(p) + priority(*sub) + 1
}

// priority is 5.2.4.1: dedicated priorities hide all that are broadcast.
func (r *Layer) priority(arfcn uint32, p *nrrrc.CellReselectionPriority, sub *nrrrc.CellReselectionSubPriority) priority {
	if r.dedicated != nil {
		p = nil
		for _, f := range r.dedicated.FreqPriorityListNR {
			if uint32(f.CarrierFreq) == arfcn {
				p, sub = &f.CellReselectionPriority, f.CellReselectionSubPriority
			}
		}
	}
	if p == nil {
		return noPriority
	}
	return priorityOf(*p, sub)
}

func (r *Layer) takePriorities(p *nrrrc.CellReselectionPriorities) {
	r.forgetPriorities()
	if r.dedicated = p; p != nil && p.T320 != nil && minutes(*p.T320) > 0 {
		r.t320.Start(minutes(*p.T320))
	}
}

// forgetPriorities drops what the last release said about where to go.
func (r *Layer) forgetPriorities() {
	r.dedicated, r.mpsTarget = nil, nil
	r.t320.Stop()
}

// standing is how a neighbour compares with the serving cell.
type standing struct {
	priority priority
	rank     int // the criterion R, in dB
	better   bool
	wait     time.Duration // Treselection
}

// standingOf applies 5.2.4.5 and 5.2.4.6, without their timers.
func (r *Layer) standingOf(c *cell) (s standing) {
	serving := r.serving
	own, intra := serving.sib2.CellReselectionServingFreqInfo, serving.sib2.IntraFreqCellReselectionInfo
	ownPriority := r.priority(serving.id.ARFCN, &own.CellReselectionPriority, own.CellReselectionSubPriority)
	hysteresis, _ := rrcmsg.Number(serving.sib2.CellReselectionInfoCommon.QHyst)
	ownRank := serving.rsrp + hysteresis

	if c.id.ARFCN == serving.id.ARFCN {
		s = standing{priority: ownPriority, rank: c.rsrp, wait: time.Duration(intra.TReselectionNR) * time.Second}
		if sib3 := serving.sib3; sib3 != nil {
			if inRanges(sib3.IntraFreqExcludedCellList, c.id.PCI) {
				return standing{}
			}
			for _, n := range sib3.IntraFreqNeighCellList {
				if uint16(n.PhysCellId) == c.id.PCI {
					s.rank -= decibels(&n.QOffsetCell)
				}
			}
		}
		s.better = s.rank > ownRank && c.rsrp > 2*int(intra.QRxLevMin)
		return s
	}

	f := serving.carrier(c.id.ARFCN)
	if f == nil || inRanges(f.InterFreqExcludedCellList, c.id.PCI) {
		return standing{}
	}
	s = standing{
		priority: r.priority(c.id.ARFCN, f.CellReselectionPriority, f.CellReselectionSubPriority),
		rank:     c.rsrp - decibels(f.QOffsetFreq), wait: time.Duration(f.TReselectionNR) * time.Second,
	}
	for _, n := range f.InterFreqNeighCellList {
		if uint16(n.PhysCellId) == c.id.PCI {
			s.rank -= decibels(&n.QOffsetCell)
		}
	}
	switch srxlev := c.rsrp - 2*int(f.QRxLevMin); {
	case s.priority == noPriority || srxlev <= 0:
	case s.priority > ownPriority:
		s.better = srxlev > 2*int(f.ThreshXHighP)
	case s.priority == ownPriority:
		s.better = s.rank > ownRank
	default:
		s.better = serving.rsrp-serving.rxLevMin < 2*int(own.ThreshServingLowP) && srxlev > 2*int(f.ThreshXLowP)
	}
	return s
}

func (c *cell) carrier(arfcn uint32) *nrrrc.InterFreqCarrierFreqInfo {
	if c.sib4 != nil {
		for i, f := range c.sib4.InterFreqCarrierFreqList {
			if uint32(f.DLCarrierFreq) == arfcn {
				return &c.sib4.InterFreqCarrierFreqList[i]
			}
		}
	}
	return nil
}

// reselect returns the suitable cell that is to take the place of the serving one, if there is
// one now, and sets the timer for the next that would.
func (r *Layer) reselect() (best *cell) {
	var top standing
	now := r.Loop.Now()
	for _, c := range r.cells {
		var s standing
		switch {
		case c == r.serving || !r.suitable(c):
		case c.id.RAT == link.EUTRA || r.onEUTRA():
			s = r.standingAcross(c)
		case r.serving.sib2 != nil:
			s = r.standingOf(c)
		}
		if !s.better {
			c.betterSince = time.Time{}
			continue
		}
		if c.betterSince.IsZero() {
			c.betterSince = now
		}
		switch left := max(c.betterSince.Add(s.wait).Sub(now), r.campedAt.Add(dwell).Sub(now)); {
		case left > 0:
			if !r.tReselection.Running() || left < r.tReselection.Remaining() {
				r.tReselection.Start(left)
			}
		case best == nil || s.priority > top.priority || s.priority == top.priority && s.rank > top.rank:
			best, top = c, s
		}
	}
	return best
}

func (r *Layer) stopReselection() {
	r.tReselection.Stop()
	for _, c := range r.cells {
		c.betterSince = time.Time{}
	}
}

func inRanges(ranges []nrrrc.PCIRange, pci uint16) bool {
	return slices.ContainsFunc(ranges, func(p nrrrc.PCIRange) bool {
		n := 1
		if p.Range != nil {
			n, _ = rrcmsg.Number(*p.Range)
		}
		return int(pci) >= int(p.Start) && int(pci) < int(p.Start)+n
	})
}

// decibels reads a Q-OffsetRange, whose default is 0 dB.
func decibels(q *nrrrc.QOffsetRange) (db int) {
	if q != nil {
		db, _ = rrcmsg.Number(*q)
	}
	return db
}
