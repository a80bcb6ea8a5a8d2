package ue_test

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/trace"
)

// measuring has one measurement in place of the gNB's own, with no filter, and a gNB that acts on no report.
func measuring(t *testing.T, report nrrrc.ReportConfigNRReportType, edit func(*nrrrc.MeasConfig)) *rig {
	r := attached(t, twoCells)
	r.gnb.Script.Uplink = func(m *nrrrc.ULDCCHMessageTypeC1) bool { return m.MeasurementReport != nil }
	m := &nrrrc.MeasConfig{
		ReportConfigToAddModList: nrrrc.ReportConfigToAddModList{{
			ReportConfigId: 1, ReportConfig: nrrrc.ReportConfigToAddModReportConfig{ReportConfigNR: &nrrrc.ReportConfigNR{ReportType: report}},
		}},
		QuantityConfig: &nrrrc.QuantityConfig{},
	}
	if edit != nil {
		edit(m)
	}
	r.reconfigure(nrrrc.RRCReconfigurationIEs{MeasConfig: m})
	return r
}

func triggered(id nrrrc.EventTriggerConfigEventId) nrrrc.ReportConfigNRReportType {
	return nrrrc.ReportConfigNRReportType{EventTriggered: &nrrrc.EventTriggerConfig{
		EventId: id, ReportInterval: nrrrc.ReportIntervalMs1024, ReportAmount: nrrrc.EventTriggerConfigReportAmountR2, MaxReportCells: 1,
	}}
}

func dBm(level int) nrrrc.MeasTriggerQuantity {
	return nrrrc.MeasTriggerQuantity{RSRP: new(nrrrc.RSRPRange(level + 156))}
}

func TestMeasurementEvents(t *testing.T) {
	const hysteresis, ttt = 4, nrrrc.TimeToTriggerMs640 // 2 dB
	a3 := nrrrc.EventTriggerConfigEventId{EventA3: &nrrrc.EventTriggerConfigEventIdEventA3{
		A3Offset: nrrrc.MeasTriggerQuantityOffset{RSRP: new(6)}, Hysteresis: hysteresis, TimeToTrigger: ttt, ReportOnLeave: true,
	}}
	// One cell's level just short of entering the event, just in it, just short of leaving it, and just out.
	for name, c := range map[string]struct {
		id     nrrrc.EventTriggerConfigEventId
		edit   func(*nrrrc.MeasConfig)
		pci    uint16
		levels [4]int
	}{
		"A1": {nrrrc.EventTriggerConfigEventId{EventA1: &nrrrc.EventTriggerConfigEventIdEventA1{
			A1Threshold: dBm(-70), Hysteresis: hysteresis, TimeToTrigger: ttt, ReportOnLeave: true}}, nil, 1, [4]int{-68, -67, -72, -73}},
		"A2": {nrrrc.EventTriggerConfigEventId{EventA2: &nrrrc.EventTriggerConfigEventIdEventA2{
			A2Threshold: dBm(-90), Hysteresis: hysteresis, TimeToTrigger: ttt, ReportOnLeave: true}}, nil, 1, [4]int{-92, -93, -88, -87}},
		"A3": {a3, nil, 2, [4]int{-75, -74, -79, -80}},
		"A3 with a cell's offset": {a3, func(m *nrrrc.MeasConfig) {
			m.MeasObjectToAddModList = nrrrc.MeasObjectToAddModList{{MeasObjectId: 1, MeasObject: nrrrc.MeasObjectToAddModMeasObject{MeasObjectNR: &nrrrc.MeasObjectNR{
				SSBFrequency: new(nrrrc.ARFCNValueNR(carrierA)), QuantityConfigIndex: 1,
				CellsToAddModList: nrrrc.CellsToAddModList{{PhysCellId: 2, CellIndividualOffset: nrrrc.QOffsetRangeList{RSRPOffsetSSB: new(nrrrc.QOffsetRangeDB0 - 5)}}},
			}}}}
		}, 2, [4]int{-70, -69, -74, -75}},
		"A4": {nrrrc.EventTriggerConfigEventId{EventA4: &nrrrc.EventTriggerConfigEventIdEventA4{
			A4Threshold: dBm(-70), Hysteresis: hysteresis, TimeToTrigger: ttt, ReportOnLeave: true}}, nil, 2, [4]int{-68, -67, -72, -73}},
		"A5": {nrrrc.EventTriggerConfigEventId{EventA5: &nrrrc.EventTriggerConfigEventIdEventA5{
			A5Threshold1: dBm(-90), A5Threshold2: dBm(-85), Hysteresis: hysteresis, TimeToTrigger: ttt, ReportOnLeave: true}}, nil, 1, [4]int{-92, -93, -88, -87}},
	} {
		t.Run(name, func(t *testing.T) {
			r := measuring(t, triggered(c.id), c.edit)
			for _, step := range []struct {
				level   int
				time    time.Duration
				reports int
			}{
				{0, time.Minute, 0}, {1, 630 * time.Millisecond, 0}, {0, time.Second, 0}, {1, 650 * time.Millisecond, 1},
				{2, time.Minute, 2}, {3, time.Minute, 3},
			} {
				r.level(c.pci, c.levels[step.level])
				r.run(step.time)
				r.expectCount("measurementReport", step.reports)
			}
		})
	}
}

func TestPeriodicalReports(t *testing.T) {
	r := measuring(t, nrrrc.ReportConfigNRReportType{Periodical: &nrrrc.PeriodicalReportConfig{
		ReportInterval: nrrrc.ReportIntervalMin1, ReportAmount: nrrrc.PeriodicalReportConfigReportAmountR4, MaxReportCells: 2,
	}}, nil)
	r.run(time.Hour)
	r.expectTimes("measurementReport", 0, 60, 120, 180)
	results := r.uplink()[1].MeasurementReport.CriticalExtensions.MeasurementReport.MeasResults
	expect(t, "the value for -80 dBm", *results.MeasResultServingMOList[0].MeasResultServingCell.MeasResult.CellResults.ResultsSSBCell.RSRP, 77)
	expect(t, "the neighbour", *results.MeasResultNeighCells.MeasResultListNR[0].PhysCellId, 2)
}

func TestFilterDelaysAReport(t *testing.T) {
	a4 := triggered(nrrrc.EventTriggerConfigEventId{EventA4: &nrrrc.EventTriggerConfigEventIdEventA4{A4Threshold: dBm(-68)}})
	r := measuring(t, a4, func(m *nrrrc.MeasConfig) { m.QuantityConfig = nil }) // the gNB's fc4 stays
	r.level(2, -65)                                                             // from -81, by way of -73, -69 and -67
	r.run(590 * time.Millisecond)
	r.expectCount("measurementReport", 0)
	r.run(20 * time.Millisecond)
	r.expectCount("measurementReport", 1)
}

func TestUnsupportedMeasurementIsNamed(t *testing.T) {
	r := measuring(t, triggered(nrrrc.EventTriggerConfigEventId{EventA4: &nrrrc.EventTriggerConfigEventIdEventA4{
		A4Threshold: nrrrc.MeasTriggerQuantity{RSRQ: new(nrrrc.RSRQRange(0))},
	}}), nil)
	expectWords(t, awaitEvent[trace.Notice](r, 0).Text, "measId 1", "RSRP")
	r.expectPing()
}
