package rrc

import (
	"slices"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
)

// defaultBand is claimed in a cell that names no band, as the list may not be empty.
const defaultBand = 78

// onCapabilityEnquiry is TS 38.331 5.6.1.3. The UE has no RAT but NR.
func (r *Layer) onCapabilityEnquiry(m *nrrrc.UECapabilityEnquiry) bool {
	ies := m.CriticalExtensions.UECapabilityEnquiry
	if ies == nil {
		return false
	}
	containers := nrrrc.UECapabilityRATContainerList{}
	isNR := func(q nrrrc.UECapabilityRATRequest) bool { return q.RATType == nrrrc.RATTypeNr }
	if i := slices.IndexFunc(ies.UECapabilityRATRequestList, isNR); i >= 0 {
		var filter nrrrc.UECapabilityRequestFilterNR
		if uper.Unmarshal(ies.UECapabilityRATRequestList[i].CapabilityRequestFilter, &filter) != nil {
			filter.FrequencyBandListFilter = nil
		}
		container, err := uper.Marshal(capability(r.bands(), filter.FrequencyBandListFilter))
		if err != nil {
			return false
		}
		containers = append(containers, nrrrc.UECapabilityRATContainer{RATType: nrrrc.RATTypeNr, UECapabilityRATContainer: container})
	}
	r.sendDCCH(nrrrc.ULDCCHMessageTypeC1{UECapabilityInformation: &nrrrc.UECapabilityInformation{
		RRCTransactionIdentifier: m.RRCTransactionIdentifier,
		CriticalExtensions: nrrrc.UECapabilityInformationCriticalExtensions{
			UECapabilityInformation: &nrrrc.UECapabilityInformationIEs{UECapabilityRATContainerList: &containers},
		},
	}})
	return true
}

// bands is those in which the radio has read a cell, and so is known to work.
func (r *Layer) bands() (bands []nrrrc.FreqBandIndicatorNR) {
	for _, c := range r.cells {
		if c.common == nil {
			continue
		}
		for _, b := range c.common.DownlinkConfigCommon.FrequencyInfoDL.FrequencyBandList {
			if b.FreqBandIndicatorNR != nil {
				bands = append(bands, *b.FreqBandIndicatorNR)
			}
		}
	}
	if bands == nil {
		return []nrrrc.FreqBandIndicatorNR{defaultBand}
	}
	slices.Sort(bands)
	return slices.Compact(bands)
}

// capability claims what the physical layer, layer 2 and RRC do (TS 38.306).
func capability(bands []nrrrc.FreqBandIndicatorNR, filter nrrrc.FreqBandList) *nrrrc.UENRCapability {
	yes := new(nrrrc.Supported)
	c := &nrrrc.UENRCapability{
		AccessStratumRelease: nrrrc.AccessStratumReleaseRel17,
		PDCPParameters:       nrrrc.PDCPParameters{ShortSN: yes},
		RLCParameters:        &nrrrc.RLCParameters{AMWithShortSN: yes, UMWithShortSN: yes, UMWithLongSN: yes},
		RFParameters:         nrrrc.RFParameters{AppliedFreqBandListFilter: filter},
		PHYParameters: nrrrc.PhyParameters{
			PHYParametersCommon: &nrrrc.PhyParametersCommon{
				DynamicHARQACKCodebook: yes, DynamicBetaOffsetIndHARQACKCSI: yes, DynamicSwitchRAType0_1PDSCH: yes,
				PDSCHMappingTypeA: yes, PDSCHMappingTypeB: yes, InterleavingVRBToPRBPDSCH: yes,
			},
			PHYParametersFRXDiff: &nrrrc.PhyParametersFRXDiff{PUCCHF2WithFH: yes, DL64QAMMCSTableAlt: yes, UL64QAMMCSTableAlt: yes},
			PHYParametersFR1:     &nrrrc.PhyParametersFR1{PDSCH256QAMFR1: yes},
		},
		MeasAndMobParameters: &nrrrc.MeasAndMobParameters{
			MeasAndMobParametersXDDDiff: &nrrrc.MeasAndMobParametersXDDDiff{IntraAndInterFMeasAndReport: yes, EventAMeasAndReport: yes, HandoverInterF: yes},
			MeasAndMobParametersFRXDiff: &nrrrc.MeasAndMobParametersFRXDiff{HandoverInterF: yes},
		},
		NonCriticalExtension: &nrrrc.UENRCapabilityV1530{InactiveState: yes},
	}
	for _, band := range bands {
		c.RFParameters.SupportedBandListNR = append(c.RFParameters.SupportedBandListNR, nrrrc.BandNR{BandNR: band, PUSCH256QAM: yes})
		one := new(nrrrc.CABandwidthClassNRA)
		c.RFParameters.SupportedBandCombinationList = append(c.RFParameters.SupportedBandCombinationList, nrrrc.BandCombination{
			BandList: []nrrrc.BandParameters{{NR: &nrrrc.BandParametersNR{BandNR: band, CABandwidthClassDLNR: one, CABandwidthClassULNR: one}}},
		})
	}
	addFeatureSets(c)
	return c
}

// addFeatureSets gives every band the same two: one carrier with one layer of up to 256QAM, at
// 15 kHz up to 50 MHz, or at 30 kHz up to 100 MHz.
func addFeatureSets(c *nrrrc.UENRCapability) {
	sets, order := &nrrrc.FeatureSets{}, new(nrrrc.ModulationOrderQam256)
	// OAI's gNB crashes without these two.
	codebook := &nrrrc.FeatureSetUplinkPerCCMIMOCBPUSCH{MaxNumberMIMOLayersCBPUSCH: new(nrrrc.MIMOLayersULOneLayer), MaxNumberSRSResourcePerSet: 1}
	sounding := &nrrrc.SRSResources{
		MaxNumberAperiodicSRSPerBWPPerSlot: 1, MaxNumberPeriodicSRSPerBWPPerSlot: 1, MaxNumberSemiPersistentSRSPerBWPPerSlot: 1,
	}
	var perBand nrrrc.FeatureSetsPerBand
	for mu, widest := range []nrrrc.SupportedBandwidthFR1{nrrrc.SupportedBandwidthFR1Mhz50, nrrrc.SupportedBandwidthFR1Mhz100} {
		spacing, width, id := nrrrc.SubcarrierSpacing(mu), nrrrc.SupportedBandwidth{FR1: &widest}, mu+1
		sets.FeatureSetsDownlinkPerCC = append(sets.FeatureSetsDownlinkPerCC,
			nrrrc.FeatureSetDownlinkPerCC{SupportedSubcarrierSpacingDL: spacing, SupportedBandwidthDL: width, SupportedModulationOrderDL: order})
		sets.FeatureSetsUplinkPerCC = append(sets.FeatureSetsUplinkPerCC,
			nrrrc.FeatureSetUplinkPerCC{SupportedSubcarrierSpacingUL: spacing, SupportedBandwidthUL: width, SupportedModulationOrderUL: order, MIMOCBPUSCH: codebook})
		sets.FeatureSetsDownlink = append(sets.FeatureSetsDownlink,
			nrrrc.FeatureSetDownlink{FeatureSetListPerDownlinkCC: []nrrrc.FeatureSetDownlinkPerCCId{nrrrc.FeatureSetDownlinkPerCCId(id)}})
		sets.FeatureSetsUplink = append(sets.FeatureSetsUplink,
			nrrrc.FeatureSetUplink{FeatureSetListPerUplinkCC: []nrrrc.FeatureSetUplinkPerCCId{nrrrc.FeatureSetUplinkPerCCId(id)}, SupportedSRSResources: sounding})
		perBand = append(perBand, nrrrc.FeatureSet{NR: &nrrrc.FeatureSetNR{DownlinkSetNR: nrrrc.FeatureSetDownlinkId(id), UplinkSetNR: nrrrc.FeatureSetUplinkId(id)}})
	}
	c.FeatureSets, c.FeatureSetCombinations = sets, []nrrrc.FeatureSetCombination{{perBand}}
}
