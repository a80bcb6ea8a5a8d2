package settings

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

// MaxReport is the most bits in a report.
const MaxReport = 31

// Report is a periodic CSI report, of the wideband CQI unless it has Beams.
type Report struct {
	nr.Period
	Resource *uplink.Resource
	Table    nr.MCSTable
	// Beams is what a report of L1-RSRP chooses Count from: each is an SSB's index, or -1 for a CSI-RS.
	Beams []int
	Count int
}

func (u *UE) takeReports(c *nrrrc.CSIMeasConfig, resource func(nrrrc.PUCCHResourceId) *uplink.Resource) {
	for _, config := range c.CSIReportConfigToAddModList {
		when, what := config.ReportConfigType.Periodic, config.ReportQuantity
		if what.None != nil && config.ReportQuantityR16 == nil {
			continue
		}
		report, possible := Report{Table: min(nr.MCSTable(or(config.CqiTable, 0)), nr.QAM64LowSE)}, false
		ssbs, references := measured(c, config.ResourcesForChannelMeasurement)
		switch {
		case config.ReportQuantityR16 != nil:
		case what.CriRIPMICQI != nil || what.CriRICQI != nil:
			// One resource of one port has no CRI, RI or PMI.
			possible = len(references) == 1 && references[0].ResourceMapping.NrofPorts == nrrrc.CSIRSResourceMappingNrofPortsP1
		case what.SSBIndexRSRP != nil:
			for _, index := range ssbs {
				report.Beams = append(report.Beams, int(index))
			}
		case what.CriRSRP != nil:
			for range references {
				report.Beams = append(report.Beams, -1)
			}
		}
		if single := config.GroupBasedBeamReporting.Disabled; single != nil && report.Beams != nil {
			report.Count = min(number(or(single.NrofReportedRS, 0)), len(report.Beams))
			possible = 3+report.Count*(4+nr.CeilLog2(len(report.Beams))) <= MaxReport
		}
		if u.Lacking.when(when == nil || !possible, "CSI reports other than a periodic L1-RSRP, or a periodic CQI for one antenna port") {
			continue
		}
		if r := resource(when.PUCCHCSIResourceList[0].PUCCHResource); r != nil && r.Format == 2 {
			report.Period, report.Resource = period(when.ReportSlotConfig), r
			u.PUCCH.Reports = append(u.PUCCH.Reports, report)
		}
	}
}

// measured is the SSBs and the CSI-RS resources that a report is about.
func measured(c *nrrrc.CSIMeasConfig, id nrrrc.CSIResourceConfigId) (ssbs []nrrrc.SSBIndex, references []*nrrrc.NZPCSIRSResource) {
	config := find(c.CSIResourceConfigToAddModList, id, csiConfigID)
	if config == nil || config.CSIRSResourceSetList.NZPCSIRSSSB == nil {
		return nil, nil
	}
	sets := config.CSIRSResourceSetList.NZPCSIRSSSB
	if len(sets.CSISSBResourceSetList) > 0 {
		ssbs = or(find(c.CSISSBResourceSetToAddModList, sets.CSISSBResourceSetList[0], ssbSetID), nrrrc.CSISSBResourceSet{}).CSISSBResourceList
	}
	if len(sets.NZPCSIRSResourceSetList) > 0 {
		for _, id := range or(find(c.NZPCSIRSResourceSetToAddModList, sets.NZPCSIRSResourceSetList[0], csiSetID), nrrrc.NZPCSIRSResourceSet{}).NZPCSIRSResources {
			if r := find(c.NZPCSIRSResourceToAddModList, id, csiRSID); r != nil {
				references = append(references, r)
			}
		}
	}
	return ssbs, references
}
