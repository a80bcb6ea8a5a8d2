package rrc

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/trace"
)

const (
	// filterPeriod is the sampling period that a filter coefficient assumes (TS 38.133 9.2.5.2).
	filterPeriod = 200 * time.Millisecond
	// settled is how near to its input, in dB, a filter is taken to have reached it.
	settled = 0.25
)

// measuring is the state of TS 38.331 5.5.3 to 5.5.5. The link reports only changes of level, so
// tFilter runs only until the filters have caught up with the last.
type measuring struct {
	measurements []*measurement // in order of measId
	filteredWith *nrrrc.QuantityConfig
	tFilter      *loop.Timer
}

// measurement is one measId, with its entry in VarMeasReportList.
type measurement struct {
	id     *nrrrc.MeasIdToAddMod
	object *measObject
	*reportConfig

	triggered []*cell
	// crossed is since when a cell has met the condition for entering triggered, or leaving it.
	crossed           map[*cell]time.Time
	sent              int
	tTrigger, tReport *loop.Timer
}

func (m *measurement) stop() {
	m.tTrigger.Stop()
	m.tReport.Stop()
}

// renewMeasurements follows a configuration. A measId keeps its state unless that has touched it (5.5.2).
func (r *Layer) renewMeasurements() {
	old := r.measurements
	r.measurements = nil
	for _, key := range slices.Sorted(maps.Keys(r.meas.ids)) {
		id := r.meas.ids[key]
		m := &measurement{id: id, object: r.meas.objects[id.MeasObjectId], reportConfig: r.meas.reports[id.ReportConfigId]}
		i := slices.IndexFunc(old, func(o *measurement) bool {
			return o.id == id && o.object == m.object && o.reportConfig == m.reportConfig
		})
		if i >= 0 && r.filteredWith == r.meas.quantity {
			m = old[i]
			old = slices.Delete(old, i, i+1)
		} else {
			m.crossed = map[*cell]time.Time{}
			m.tTrigger, m.tReport = r.Loop.NewTimer(r.evaluateMeasurements), r.Loop.NewTimer(func() { r.report(m) })
			if m.event == unsupportedEvent || m.object.arfcn == nil {
				r.Trace.Emit(trace.Notice{Text: fmt.Sprintf("measId %d will never be reported: the UE has only events A1 to A5 and periodical reports, on the RSRP of NR SSBs", key)})
			}
		}
		r.measurements = append(r.measurements, m)
	}
	for _, m := range old {
		m.stop()
	}
	r.filteredWith = r.meas.quantity
	r.Loop.Post(r.evaluateMeasurements) // after the rest of the message, which may be a handover
}

// resetMeasurements forgets what was triggered and reported, and keeps the configuration.
func (r *Layer) resetMeasurements() {
	r.tFilter.Stop()
	for _, m := range r.measurements {
		m.stop()
		m.triggered, m.sent = nil, 0
		clear(m.crossed)
	}
}

// filter takes one sample of every cell (5.5.3.2).
func (r *Layer) filter() {
	for _, c := range r.cells {
		a := math.Exp2(-float64(r.meas.coefficient(c)) / 4)
		if c.filtered += a * (float64(c.rsrp) - c.filtered); math.Abs(c.filtered-float64(c.rsrp)) < settled {
			c.filtered = float64(c.rsrp)
		}
	}
	r.evaluateMeasurements()
}

// evaluateMeasurements is 5.5.4.1. It runs after any change of level.
func (r *Layer) evaluateMeasurements() {
	active := r.state == connected && r.secure && !r.t304.Running() && !r.srb2Suspended && len(r.measurements) > 0
	for _, c := range r.cells {
		switch {
		case c.filtered == float64(c.rsrp):
		case !active || r.meas.coefficient(c) == 0:
			c.filtered = float64(c.rsrp)
		case !r.tFilter.Running():
			r.tFilter.Start(filterPeriod)
		}
	}
	if !active || !r.serving.measured {
		return
	}
	for _, m := range r.measurements {
		switch {
		case m.event == unsupportedEvent || m.object.arfcn == nil:
		case m.event != periodical:
			r.evaluate(m)
		case m.sent == 0:
			r.report(m)
		}
	}
}

// neighbours is the applicable cells of a measurement, strongest first.
func (r *Layer) neighbours(m *measurement) (cells []*cell) {
	if s := r.meas.sMeasure; s != nil && r.serving.filtered >= float64(*s)+rsrpFloor {
		return nil
	}
	for _, c := range r.cells {
		if c != r.serving && c.measured && m.object.covers(c) && m.object.admits(c.id.PCI, m.allowedOnly) && !r.forbidden(c) {
			cells = append(cells, c)
		}
	}
	slices.SortStableFunc(cells, func(a, b *cell) int { return cmp.Compare(b.filtered, a.filtered) })
	return cells
}

// forbidden reports whether a cell is known to be in a forbidden tracking area. Beyond what 5.5.4.1
// asks, the UE does not report it: a gNB with no mobility restriction list would hand the UE over
// into limited service.
func (r *Layer) forbidden(c *cell) bool {
	return slices.ContainsFunc(c.offers, func(o offer) bool {
		return o.Network == r.offer.Network && slices.Contains(r.selection.Forbidden, o.TAI())
	})
}

// margin is by how many dB a cell is inside an event's condition, before hysteresis (5.5.4.2 to 5.5.4.6).
func (r *Layer) margin(m *measurement, c *cell) float64 {
	withOffsets := func(c *cell, o *measObject) float64 { return c.filtered + float64(o.offset+o.cellOffsets[c.id.PCI]) }
	switch m.event {
	case eventA1:
		return c.filtered - m.threshold
	case eventA2:
		return m.threshold - c.filtered
	case eventA3:
		return withOffsets(c, m.object) - withOffsets(r.serving, r.meas.objectOf(r.serving)) - m.threshold
	case eventA4:
		return withOffsets(c, m.object) - m.threshold
	default:
		return min(m.threshold-r.serving.filtered, withOffsets(c, m.object)-m.threshold2)
	}
}

func (r *Layer) evaluate(m *measurement) {
	var cells []*cell
	if m.event > eventA2 {
		cells = r.neighbours(m)
	} else if m.object.covers(r.serving) {
		cells = []*cell{r.serving}
	}
	before := len(m.triggered)
	m.triggered = slices.DeleteFunc(m.triggered, func(c *cell) bool { return !slices.Contains(cells, c) })
	maps.DeleteFunc(m.crossed, func(c *cell, _ time.Time) bool { return !slices.Contains(cells, c) })
	entered, left := false, len(m.triggered) < before

	now := r.Loop.Now()
	m.tTrigger.Stop()
	for _, c := range cells {
		i, margin := slices.Index(m.triggered, c), r.margin(m, c)
		if i < 0 && margin <= m.hysteresis || i >= 0 && margin >= -m.hysteresis {
			delete(m.crossed, c)
			continue
		}
		if _, ok := m.crossed[c]; !ok {
			m.crossed[c] = now
		}
		if wait := m.crossed[c].Add(m.timeToTrigger).Sub(now); wait > 0 {
			if !m.tTrigger.Running() || wait < m.tTrigger.Remaining() {
				m.tTrigger.Start(wait)
			}
			continue
		}
		if delete(m.crossed, c); i < 0 {
			m.triggered, entered = append(m.triggered, c), true
		} else {
			m.triggered, left = slices.Delete(m.triggered, i, i+1), true
		}
	}
	if entered {
		m.sent = 0
	}
	if entered || left && m.onLeave {
		r.report(m)
	}
	if len(m.triggered) == 0 {
		m.tReport.Stop()
	}
}

// report is 5.5.5.1.
func (r *Layer) report(m *measurement) {
	results := nrrrc.MeasResults{
		MeasId:                  m.id.MeasId,
		MeasResultServingMOList: nrrrc.MeasResultServMOList{{MeasResultServingCell: resultOf(r.serving)}},
	}
	var list nrrrc.MeasResultListNR
	for _, c := range r.neighbours(m) {
		if len(list) < m.maxCells && (m.event == periodical || slices.Contains(m.triggered, c)) {
			list = append(list, resultOf(c))
		}
	}
	if list != nil {
		results.MeasResultNeighCells = &nrrrc.MeasResultsMeasResultNeighCells{MeasResultListNR: list}
	}
	r.sendDCCH(nrrrc.ULDCCHMessageTypeC1{MeasurementReport: &nrrrc.MeasurementReport{
		CriticalExtensions: nrrrc.MeasurementReportCriticalExtensions{MeasurementReport: &nrrrc.MeasurementReportIEs{MeasResults: results}},
	}})
	m.tReport.Stop()
	if m.sent++; m.amount == 0 || m.sent < m.amount {
		m.tReport.Start(m.interval)
	} else if m.event == periodical {
		r.meas.ids = edited(r.meas.ids, []nrrrc.MeasId{m.id.MeasId})
		m.reportConfig = &reportConfig{}
	}
}

// resultOf maps a level as TS 38.133 table 10.1.6.1-1 does: value n is from n - 157 dBm up.
func resultOf(c *cell) nrrrc.MeasResultNR {
	const highest = 126
	value := nrrrc.RSRPRange(min(max(math.Floor(c.filtered)-rsrpFloor+1, 0), highest))
	return nrrrc.MeasResultNR{
		PhysCellId: new(nrrrc.PhysCellId(c.id.PCI)),
		MeasResult: nrrrc.MeasResultNRMeasResult{CellResults: nrrrc.MeasResultNRMeasResultCellResults{ResultsSSBCell: &nrrrc.MeasQuantityResults{RSRP: &value}}},
	}
}
