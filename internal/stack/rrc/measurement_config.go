package rrc

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// rsrpFloor is the level that RSRP-Range counts from, in dBm.
const rsrpFloor = -156

// measConfig is VarMeasConfig (TS 38.331 5.5.2). A change makes new maps and entries, so a copy
// stays as it was, and an entry that is the same pointer has not been modified.
type measConfig struct {
	objects map[nrrrc.MeasObjectId]*measObject
	reports map[nrrrc.ReportConfigId]*reportConfig
	ids     map[nrrrc.MeasId]*nrrrc.MeasIdToAddMod
	// sMeasure is the serving cell's level from which neighbours are not measured.
	sMeasure *nrrrc.RSRPRange
	quantity *nrrrc.QuantityConfig
}

// measObject is a carrier to measure. One that is not NR's SSBs has no ARFCN.
type measObject struct {
	arfcn             *nrrrc.ARFCNValueNR
	quantityIndex     int
	offset            int // dB
	cellOffsets       map[uint16]int
	excluded, allowed map[nrrrc.PCIRangeIndex]nrrrc.PCIRange
}

// event is what triggers a report.
type event uint8

const (
	unsupportedEvent event = iota
	eventA1
	eventA2
	eventA3
	eventA4
	eventA5
	periodical
)

// reportConfig is a ReportConfigNR. Levels are in dBm and differences in dB.
type reportConfig struct {
	event event
	// threshold is A3's offset, or the only or first threshold of another event.
	threshold, threshold2, hysteresis float64
	timeToTrigger, interval           time.Duration
	amount, maxCells                  int // an amount of 0 is infinity
	onLeave, allowedOnly              bool
}

// edited is a copy of m, without some keys, that may be added to.
func edited[K comparable, V any](m map[K]V, remove []K) map[K]V {
	out := make(map[K]V, len(m))
	maps.Copy(out, m)
	for _, k := range remove {
		delete(out, k)
	}
	return out
}

// with is TS 38.331 5.5.2.1.
func (m measConfig) with(c *nrrrc.MeasConfig) (measConfig, error) {
	if c == nil {
		return m, nil
	}
	m.objects = edited(m.objects, c.MeasObjectToRemoveList)
	m.reports = edited(m.reports, c.ReportConfigToRemoveList)
	m.ids = edited(m.ids, c.MeasIdToRemoveList)
	dangling := func(_ nrrrc.MeasId, id *nrrrc.MeasIdToAddMod) bool {
		return m.objects[id.MeasObjectId] == nil || m.reports[id.ReportConfigId] == nil
	}
	maps.DeleteFunc(m.ids, dangling)
	for _, add := range c.MeasObjectToAddModList {
		m.objects[add.MeasObjectId] = cmp.Or(m.objects[add.MeasObjectId], &measObject{}).with(add.MeasObject.MeasObjectNR)
	}
	for _, add := range c.ReportConfigToAddModList {
		m.reports[add.ReportConfigId] = reportConfigOf(add.ReportConfig.ReportConfigNR)
	}
	for _, add := range c.MeasIdToAddModList {
		if dangling(add.MeasId, &add) {
			return m, fmt.Errorf("measId %d names a measurement object or report configuration that is not there", add.MeasId)
		}
		m.ids[add.MeasId] = &add
	}
	if c.SMeasureConfig != nil {
		m.sMeasure = c.SMeasureConfig.SSBRSRP
	}
	m.quantity = cmp.Or(c.QuantityConfig, m.quantity)
	return m, nil
}

// with is TS 38.331 5.5.2.5.
func (o *measObject) with(c *nrrrc.MeasObjectNR) *measObject {
	if c == nil {
		return &measObject{}
	}
	next := &measObject{
		arfcn: c.SSBFrequency, quantityIndex: c.QuantityConfigIndex, offset: decibels(c.OffsetMO.RSRPOffsetSSB),
		cellOffsets: edited(o.cellOffsets, nil),
		excluded:    edited(o.excluded, c.ExcludedCellsToRemoveList), allowed: edited(o.allowed, c.AllowedCellsToRemoveList),
	}
	for _, pci := range c.CellsToRemoveList {
		delete(next.cellOffsets, uint16(pci))
	}
	for _, add := range c.CellsToAddModList {
		next.cellOffsets[uint16(add.PhysCellId)] = decibels(add.CellIndividualOffset.RSRPOffsetSSB)
	}
	for _, add := range c.ExcludedCellsToAddModList {
		next.excluded[add.PCIRangeIndex] = add.PCIRange
	}
	for _, add := range c.AllowedCellsToAddModList {
		next.allowed[add.PCIRangeIndex] = add.PCIRange
	}
	return next
}

func (o *measObject) covers(c *cell) bool { return o.arfcn != nil && uint32(*o.arfcn) == c.id.ARFCN }

// admits reports whether a neighbour is applicable (TS 38.331 5.5.4.1).
func (o *measObject) admits(pci uint16, allowedOnly bool) bool {
	if allowedOnly {
		return inRanges(slices.Collect(maps.Values(o.allowed)), pci)
	}
	return !inRanges(slices.Collect(maps.Values(o.excluded)), pci)
}

// objectOf is the first measurement object on a cell's carrier, or an empty one.
func (m measConfig) objectOf(c *cell) *measObject {
	for _, id := range slices.Sorted(maps.Keys(m.objects)) {
		if m.objects[id].covers(c) {
			return m.objects[id]
		}
	}
	return &measObject{}
}

// coefficient is the k of a cell's layer 3 filter (TS 38.331 5.5.3.2).
func (m measConfig) coefficient(c *cell) int {
	const byDefault = 4
	i := max(m.objectOf(c).quantityIndex, 1) - 1
	if m.quantity == nil || i >= len(m.quantity.QuantityConfigNRList) {
		return 0
	}
	if fc := m.quantity.QuantityConfigNRList[i].QuantityConfigCell.SSBFilterConfig.FilterCoefficientRSRP; fc != nil {
		k, _ := rrcmsg.Number(*fc)
		return k
	}
	return byDefault
}

// reportConfigOf gives unsupportedEvent for all but the RSRP of SSBs, which is all that the link measures.
func reportConfigOf(c *nrrrc.ReportConfigNR) *reportConfig {
	if c == nil {
		return &reportConfig{}
	}
	if p := c.ReportType.Periodical; p != nil && p.RSType == nrrrc.NRRSTypeSsb {
		amount, _ := rrcmsg.Number(p.ReportAmount)
		return &reportConfig{event: periodical, interval: intervalOf(p.ReportInterval), amount: amount, maxCells: p.MaxReportCells, allowedOnly: p.UseAllowedCellList}
	}
	t := c.ReportType.EventTriggered
	if t == nil || t.RSType != nrrrc.NRRSTypeSsb {
		return &reportConfig{}
	}
	r := &reportConfig{interval: intervalOf(t.ReportInterval), maxCells: t.MaxReportCells}
	r.amount, _ = rrcmsg.Number(t.ReportAmount)
	level := func(q nrrrc.MeasTriggerQuantity) float64 { return float64(*q.RSRP) + rsrpFloor }
	set := func(e event, threshold float64, h nrrrc.Hysteresis, ttt nrrrc.TimeToTrigger, onLeave, allowedOnly bool) {
		r.event, r.threshold, r.hysteresis, r.timeToTrigger, r.onLeave, r.allowedOnly = e, threshold, float64(h)/2, milliseconds(ttt), onLeave, allowedOnly
	}
	switch id := t.EventId; {
	case id.EventA1 != nil && id.EventA1.A1Threshold.RSRP != nil:
		e := id.EventA1
		set(eventA1, level(e.A1Threshold), e.Hysteresis, e.TimeToTrigger, e.ReportOnLeave, false)
	case id.EventA2 != nil && id.EventA2.A2Threshold.RSRP != nil:
		e := id.EventA2
		set(eventA2, level(e.A2Threshold), e.Hysteresis, e.TimeToTrigger, e.ReportOnLeave, false)
	case id.EventA3 != nil && id.EventA3.A3Offset.RSRP != nil:
		e := id.EventA3
		set(eventA3, float64(*e.A3Offset.RSRP)/2, e.Hysteresis, e.TimeToTrigger, e.ReportOnLeave, e.UseAllowedCellList)
	case id.EventA4 != nil && id.EventA4.A4Threshold.RSRP != nil:
		e := id.EventA4
		set(eventA4, level(e.A4Threshold), e.Hysteresis, e.TimeToTrigger, e.ReportOnLeave, e.UseAllowedCellList)
	case id.EventA5 != nil && id.EventA5.A5Threshold1.RSRP != nil && id.EventA5.A5Threshold2.RSRP != nil:
		e := id.EventA5
		set(eventA5, level(e.A5Threshold1), e.Hysteresis, e.TimeToTrigger, e.ReportOnLeave, e.UseAllowedCellList)
		r.threshold2 = level(e.A5Threshold2)
	}
	return r
}

func intervalOf(i nrrrc.ReportInterval) time.Duration {
	if i >= nrrrc.ReportIntervalMin1 {
		return minutes(i)
	}
	return milliseconds(i)
}
