package settings

import (
	"cmp"

	"github.com/ueemu/ueemu/codec/nrrrc"
)

// Dedicated is the sum of the cell group configurations that RRC has had, for the initial
// bandwidth parts. The zero value is none. What a copy shares is never changed.
type Dedicated struct {
	physical    *nrrrc.PhysicalCellGroupConfig
	pdcch       nrrrc.PDCCHConfig
	pdsch       nrrrc.PDSCHConfig
	pdschCell   nrrrc.PDSCHServingCellConfig
	pucch       nrrrc.PUCCHConfig
	pusch       nrrrc.PUSCHConfig
	puschCell   nrrrc.PUSCHServingCellConfig
	srs         nrrrc.SRSConfig
	csi         nrrrc.CSIMeasConfig
	unsupported Unsupported
}

func coresetID(c nrrrc.ControlResourceSet) nrrrc.ControlResourceSetId { return c.ControlResourceSetId }
func spaceID(s nrrrc.SearchSpace) nrrrc.SearchSpaceId                 { return s.SearchSpaceId }
func zeroPowerID(r nrrrc.ZPCSIRSResource) nrrrc.ZPCSIRSResourceId     { return r.ZPCSIRSResourceId }
func zeroPowerSetID(s nrrrc.ZPCSIRSResourceSet) nrrrc.ZPCSIRSResourceSetId {
	return s.ZPCSIRSResourceSetId
}
func pucchID(r nrrrc.PUCCHResource) nrrrc.PUCCHResourceId          { return r.PUCCHResourceId }
func pucchSetID(s nrrrc.PUCCHResourceSet) nrrrc.PUCCHResourceSetId { return s.PUCCHResourceSetId }
func requestID(r nrrrc.SchedulingRequestResourceConfig) nrrrc.SchedulingRequestResourceId {
	return r.SchedulingRequestResourceId
}
func srsID(r nrrrc.SRSResource) nrrrc.SRSResourceId                    { return r.SRSResourceId }
func srsSetID(s nrrrc.SRSResourceSet) nrrrc.SRSResourceSetId           { return s.SRSResourceSetId }
func csiRSID(r nrrrc.NZPCSIRSResource) nrrrc.NZPCSIRSResourceId        { return r.NZPCSIRSResourceId }
func csiSetID(s nrrrc.NZPCSIRSResourceSet) nrrrc.NZPCSIRSResourceSetId { return s.NZPCSIResourceSetId }
func csiConfigID(c nrrrc.CSIResourceConfig) nrrrc.CSIResourceConfigId  { return c.CSIResourceConfigId }
func ssbSetID(s nrrrc.CSISSBResourceSet) nrrrc.CSISSBResourceSetId     { return s.CSISSBResourceSetId }
func reportID(r nrrrc.CSIReportConfig) nrrrc.CSIReportConfigId         { return r.ReportConfigId }

// Apply takes in one more configuration.
func (d *Dedicated) Apply(group *nrrrc.CellGroupConfig) {
	d.physical, d.unsupported = cmp.Or(group.PhysicalCellGroupConfig, d.physical), nil
	d.unsupported.when(group.SCellToAddModList != nil, "carrier aggregation")
	if group.SpCellConfig == nil || group.SpCellConfig.SpCellConfigDedicated == nil {
		return
	}
	cell := group.SpCellConfig.SpCellConfigDedicated
	up := or(cell.UplinkConfig, nrrrc.UplinkConfig{})
	down, part := or(cell.InitialDownlinkBWP, nrrrc.BWPDownlinkDedicated{}), or(up.InitialUplinkBWP, nrrrc.BWPUplinkDedicated{})
	d.unsupported.when(cell.DownlinkBWPToAddModList != nil || up.UplinkBWPToAddModList != nil, "bandwidth parts besides the initial one")
	d.unsupported.when(cell.TDDULDLConfigurationDedicated != nil, "tdd-UL-DL-ConfigurationDedicated")
	d.unsupported.when(cell.CrossCarrierSchedulingConfig != nil, "cross-carrier scheduling")
	d.unsupported.when(cell.LTECRSToMatchAround != nil || cell.RateMatchPatternToAddModList != nil, "rate matching patterns")
	d.unsupported.when(down.SPSConfig != nil || part.ConfiguredGrantConfig != nil, "semi-persistent scheduling and configured grants")

	if c := down.PDCCHConfig; c != nil {
		update(&d.pdcch, c.Setup, mergePDCCH)
	}
	if c := down.PDSCHConfig; c != nil {
		update(&d.pdsch, c.Setup, mergePDSCH)
	}
	if c := cell.PDSCHServingCellConfig; c != nil {
		d.pdschCell = or(c.Setup, nrrrc.PDSCHServingCellConfig{})
	}
	if c := cell.CSIMeasConfig; c != nil {
		update(&d.csi, c.Setup, mergeCSI)
	}
	if c := part.PUCCHConfig; c != nil {
		update(&d.pucch, c.Setup, mergePUCCH)
	}
	if c := part.PUSCHConfig; c != nil {
		update(&d.pusch, c.Setup, mergePUSCH)
	}
	if c := up.PUSCHServingCellConfig; c != nil {
		d.puschCell = or(c.Setup, nrrrc.PUSCHServingCellConfig{})
	}
	if c := part.SRSConfig; c != nil {
		update(&d.srs, c.Setup, mergeSRS)
	}
}

// ReleaseUplink is TS 38.331 5.3.12.
func (d *Dedicated) ReleaseUplink() {
	d.csi.CSIReportConfigToAddModList, d.pucch.SchedulingRequestResourceToAddModList, d.srs.SRSResourceToAddModList = nil, nil, nil
}

// update applies a SetupRelease. merge fills in the fields of Need M and N from what was held.
func update[T any](held, setup *T, merge func(next, old *T)) {
	var next T
	if setup != nil {
		next = *setup
		merge(&next, held)
	}
	*held = next
}

func keep[T any](next **T, old *T) { *next = cmp.Or(*next, old) }

func mergePDCCH(c, old *nrrrc.PDCCHConfig) {
	c.ControlResourceSetToAddModList = amend(old.ControlResourceSetToAddModList, c.ControlResourceSetToAddModList, c.ControlResourceSetToReleaseList, coresetID)
	c.SearchSpacesToAddModList = amend(old.SearchSpacesToAddModList, c.SearchSpacesToAddModList, c.SearchSpacesToReleaseList, spaceID)
	for i := range c.SearchSpacesToAddModList {
		s := &c.SearchSpacesToAddModList[i]
		if was := find(old.SearchSpacesToAddModList, s.SearchSpaceId, spaceID); was != nil {
			keep(&s.ControlResourceSetId, was.ControlResourceSetId)
			keep(&s.MonitoringSlotPeriodicityAndOffset, was.MonitoringSlotPeriodicityAndOffset)
			keep(&s.MonitoringSymbolsWithinSlot, was.MonitoringSymbolsWithinSlot)
			keep(&s.NrofCandidates, was.NrofCandidates)
			keep(&s.SearchSpaceType, was.SearchSpaceType)
		}
	}
}

func mergePDSCH(c, old *nrrrc.PDSCHConfig) {
	keep(&c.DMRSDownlinkForPDSCHMappingTypeA, old.DMRSDownlinkForPDSCHMappingTypeA)
	keep(&c.DMRSDownlinkForPDSCHMappingTypeB, old.DMRSDownlinkForPDSCHMappingTypeB)
	keep(&c.PDSCHTimeDomainAllocationList, old.PDSCHTimeDomainAllocationList)
	keep(&c.PZPCSIRSResourceSet, old.PZPCSIRSResourceSet)
	c.ZPCSIRSResourceToAddModList = amend(old.ZPCSIRSResourceToAddModList, c.ZPCSIRSResourceToAddModList, c.ZPCSIRSResourceToReleaseList, zeroPowerID)
	c.AperiodicZPCSIRSResourceSetsToAddModList = amend(old.AperiodicZPCSIRSResourceSetsToAddModList,
		c.AperiodicZPCSIRSResourceSetsToAddModList, c.AperiodicZPCSIRSResourceSetsToReleaseList, zeroPowerSetID)
}

func mergePUCCH(c, old *nrrrc.PUCCHConfig) {
	keep(&c.Format1, old.Format1)
	keep(&c.Format2, old.Format2)
	keep(&c.PUCCHPowerControl, old.PUCCHPowerControl)
	if c.DLDataToULACK == nil {
		c.DLDataToULACK = old.DLDataToULACK
	}
	c.ResourceSetToAddModList = amend(old.ResourceSetToAddModList, c.ResourceSetToAddModList, c.ResourceSetToReleaseList, pucchSetID)
	c.ResourceToAddModList = amend(old.ResourceToAddModList, c.ResourceToAddModList, c.ResourceToReleaseList, pucchID)
	c.SchedulingRequestResourceToAddModList = amend(old.SchedulingRequestResourceToAddModList,
		c.SchedulingRequestResourceToAddModList, c.SchedulingRequestResourceToReleaseList, requestID)
}

func mergePUSCH(c, old *nrrrc.PUSCHConfig) {
	keep(&c.DMRSUplinkForPUSCHMappingTypeA, old.DMRSUplinkForPUSCHMappingTypeA)
	keep(&c.DMRSUplinkForPUSCHMappingTypeB, old.DMRSUplinkForPUSCHMappingTypeB)
	keep(&c.PUSCHPowerControl, old.PUSCHPowerControl)
	keep(&c.PUSCHTimeDomainAllocationList, old.PUSCHTimeDomainAllocationList)
	keep(&c.UCIOnPUSCH, old.UCIOnPUSCH)
}

func mergeSRS(c, old *nrrrc.SRSConfig) {
	c.SRSResourceSetToAddModList = amend(old.SRSResourceSetToAddModList, c.SRSResourceSetToAddModList, c.SRSResourceSetToReleaseList, srsSetID)
	c.SRSResourceToAddModList = amend(old.SRSResourceToAddModList, c.SRSResourceToAddModList, c.SRSResourceToReleaseList, srsID)
}

func mergeCSI(c, old *nrrrc.CSIMeasConfig) {
	keep(&c.ReportTriggerSize, old.ReportTriggerSize)
	c.NZPCSIRSResourceToAddModList = amend(old.NZPCSIRSResourceToAddModList, c.NZPCSIRSResourceToAddModList, c.NZPCSIRSResourceToReleaseList, csiRSID)
	c.NZPCSIRSResourceSetToAddModList = amend(old.NZPCSIRSResourceSetToAddModList, c.NZPCSIRSResourceSetToAddModList, c.NZPCSIRSResourceSetToReleaseList, csiSetID)
	c.CSISSBResourceSetToAddModList = amend(old.CSISSBResourceSetToAddModList, c.CSISSBResourceSetToAddModList, c.CSISSBResourceSetToReleaseList, ssbSetID)
	c.CSIResourceConfigToAddModList = amend(old.CSIResourceConfigToAddModList, c.CSIResourceConfigToAddModList, c.CSIResourceConfigToReleaseList, csiConfigID)
	c.CSIReportConfigToAddModList = amend(old.CSIReportConfigToAddModList, c.CSIReportConfigToAddModList, c.CSIReportConfigToReleaseList, reportID)
}
