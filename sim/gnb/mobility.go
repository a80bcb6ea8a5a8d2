package gnb

import (
	"slices"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
)

const (
	// A UE is handed over to a cell that is more than 3 dB stronger. The two are in half decibels.
	a3Offset, a3Hysteresis = 4, 2

	maxMeasObjects = 64
	maxARFCN       = 3279165
	topPriority    = 7
)

func servedBands() nrrrc.MultiFrequencyBandListNRSIB {
	return du.ServingCellConfigCommon().DownlinkConfigCommon.FrequencyInfoDL.FrequencyBandList
}

// measConfig has event A3 on every carrier. It is nil if there is no other cell to go to.
func (g *GNB) measConfig() *nrrrc.MeasConfig {
	if len(g.cells) == 1 {
		return nil
	}
	m := &nrrrc.MeasConfig{
		ReportConfigToAddModList: nrrrc.ReportConfigToAddModList{{ReportConfigId: 1, ReportConfig: nrrrc.ReportConfigToAddModReportConfig{
			ReportConfigNR: &nrrrc.ReportConfigNR{ReportType: nrrrc.ReportConfigNRReportType{EventTriggered: &nrrrc.EventTriggerConfig{
				EventId: nrrrc.EventTriggerConfigEventId{EventA3: &nrrrc.EventTriggerConfigEventIdEventA3{
					A3Offset: nrrrc.MeasTriggerQuantityOffset{RSRP: new(a3Offset)}, Hysteresis: a3Hysteresis, TimeToTrigger: nrrrc.TimeToTriggerMs100,
				}},
				ReportInterval: nrrrc.ReportIntervalMs1024, ReportAmount: nrrrc.EventTriggerConfigReportAmountR4,
				ReportQuantityCell: nrrrc.MeasReportQuantity{RSRP: true}, MaxReportCells: 8,
			}}},
		}}},
		QuantityConfig: &nrrrc.QuantityConfig{QuantityConfigNRList: []nrrrc.QuantityConfigNR{{}}},
	}
	carriers := g.carriers()
	for i, arfcn := range carriers[:min(len(carriers), maxMeasObjects)] {
		id := nrrrc.MeasObjectId(i + 1)
		m.MeasObjectToAddModList = append(m.MeasObjectToAddModList, nrrrc.MeasObjectToAddMod{MeasObjectId: id, MeasObject: nrrrc.MeasObjectToAddModMeasObject{
			MeasObjectNR: &nrrrc.MeasObjectNR{
				SSBFrequency: new(nrrrc.ARFCNValueNR(arfcn)), SSBSubcarrierSpacing: new(nrrrc.SubcarrierSpacingKHz15),
				Smtc1:                 &nrrrc.SSBMTC{PeriodicityAndOffset: nrrrc.SSBMTCPeriodicityAndOffset{Sf20: new(0)}},
				ReferenceSignalConfig: nrrrc.ReferenceSignalConfig{SSBConfigMobility: &nrrrc.SSBConfigMobility{}},
				QuantityConfigIndex:   1, FreqBandIndicatorNR: servedBands()[0].FreqBandIndicatorNR,
			},
		}})
		m.MeasIdToAddModList = append(m.MeasIdToAddModList, nrrrc.MeasIdToAddMod{MeasId: nrrrc.MeasId(id), MeasObjectId: id, ReportConfigId: 1})
	}
	return m
}

// onReport hands the UE over to the strongest reported cell that is open to its network.
func (c *connection) onReport(m *nrrrc.MeasurementReportIEs) {
	if m == nil || m.MeasResults.MeasResultNeighCells == nil || len(c.anchors) != 1 || len(c.drbs) == 0 {
		return
	}
	for _, result := range m.MeasResults.MeasResultNeighCells.MeasResultListNR {
		if result.PhysCellId == nil {
			continue
		}
		from, target := c.cell, c.gnb.cell(uint16(*result.PhysCellId))
		if target != nil && target.air != nil && !target.Barred && !target.Reserved && slices.Contains(target.Networks, c.network) {
			c.queue(func() {
				if c.cell == from { // or else the report is out of date
					c.handOver(target)
				}
			})
			return
		}
	}
}

// handOver starts a handover, and reports whether it could.
func (c *connection) handOver(target *cell) bool {
	if target.air == nil || !c.srb2 {
		return false
	}
	sync, err := c.du.PrepareHandover(target.air, true)
	if err != nil {
		return false
	}
	a := c.derive(c.newest(), target, link.RNTI(sync.NewUEIdentity))
	d := new(du.Delta).WithMAC().WithSync(sync).Reestablish([]link.SRB{1, 2}, c.drbList()...)
	ies := reconfiguration(d)
	ies.MeasConfig, ies.NonCriticalExtension.MasterKeyUpdate = c.gnb.measConfig(), &nrrrc.MasterKeyUpdate{NextHopChainingCount: a.ncc()}
	c.reconfigure(ies, d.Request(link.Reconfiguration, new(c.keysOf(a))), c.confirmKeys)
	return true
}

func redirection(arfcn uint32) *nrrrc.RRCReleaseIEs {
	carrier := nrrrc.ARFCNValueNR(arfcn)
	return &nrrrc.RRCReleaseIEs{
		RedirectedCarrierInfo: &nrrrc.RedirectedCarrierInfo{NR: &nrrrc.CarrierInfoNR{CarrierFreq: carrier}},
		CellReselectionPriorities: &nrrrc.CellReselectionPriorities{
			FreqPriorityListNR: nrrrc.FreqPriorityListNR{{CarrierFreq: carrier, CellReselectionPriority: topPriority}},
			T320:               new(nrrrc.CellReselectionPrioritiesT320Min5),
		},
	}
}
