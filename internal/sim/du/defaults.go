package du

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/link"
)

// Every cell describes itself as 20 MHz of band n3 at 15 kHz, as the framing has no use for more.
const (
	band      = 3
	blocks    = 106
	bandwidth = 275 * (blocks - 1) // the RIV of all blocks (TS 38.214 5.1.2.2.2)
)

func carriers() []nrrrc.SCSSpecificCarrier {
	return []nrrrc.SCSSpecificCarrier{{CarrierBandwidth: blocks}}
}

func uplinkBWP() nrrrc.BWPUplinkCommon {
	return nrrrc.BWPUplinkCommon{
		GenericParameters: nrrrc.BWP{LocationAndBandwidth: bandwidth},
		RACHConfigCommon: &nrrrc.SetupReleaseRACHConfigCommon{Setup: &nrrrc.RACHConfigCommon{
			RACHConfigGeneric: nrrrc.RACHConfigGeneric{
				PRACHConfigurationIndex: 27, PreambleReceivedTargetPower: targetPower,
				PreambleTransMax: nrrrc.RACHConfigGenericPreambleTransMaxN10,
				PowerRampingStep: nrrrc.RACHConfigGenericPowerRampingStepDB2,
				RAResponseWindow: nrrrc.RACHConfigGenericRAResponseWindowSl10,
			},
			SSBPerRACHOccasionAndCBPreamblesPerSSB: &nrrrc.RACHConfigCommonSSBPerRACHOccasionAndCBPreamblesPerSSB{
				One: new(nrrrc.RACHConfigCommonSSBPerRACHOccasionAndCBPreamblesPerSSBOneN32),
			},
			RAContentionResolutionTimer: nrrrc.RACHConfigCommonRAContentionResolutionTimerSf64,
			PRACHRootSequenceIndex:      nrrrc.RACHConfigCommonPRACHRootSequenceIndex{L839: new(1)},
		}},
	}
}

// ServingCellConfigCommon is for SIB1. Its timeAlignmentTimer is infinity, so a quiet UE needs no commands.
func ServingCellConfigCommon() *nrrrc.ServingCellConfigCommonSIB {
	return &nrrrc.ServingCellConfigCommonSIB{
		DownlinkConfigCommon: nrrrc.DownlinkConfigCommonSIB{
			FrequencyInfoDL: nrrrc.FrequencyInfoDLSIB{
				FrequencyBandList:      nrrrc.MultiFrequencyBandListNRSIB{{FreqBandIndicatorNR: new(nrrrc.FreqBandIndicatorNR(band))}},
				SCSSpecificCarrierList: carriers(),
			},
			InitialDownlinkBWP: nrrrc.BWPDownlinkCommon{GenericParameters: nrrrc.BWP{LocationAndBandwidth: bandwidth}},
			PCCHConfig:         nrrrc.PCCHConfig{NAndPagingFrameOffset: nrrrc.PCCHConfigNAndPagingFrameOffset{OneT: &uper.Null{}}, NS: nrrrc.PCCHConfigNSOne},
		},
		UplinkConfigCommon: &nrrrc.UplinkConfigCommonSIB{
			FrequencyInfoUL:          nrrrc.FrequencyInfoULSIB{SCSSpecificCarrierList: carriers()},
			InitialUplinkBWP:         uplinkBWP(),
			TimeAlignmentTimerCommon: nrrrc.TimeAlignmentTimerInfinity,
		},
		SSBPositionsInBurst: nrrrc.ServingCellConfigCommonSIBSSBPositionsInBurst{InOneGroup: uper.Bits(0x80, 8)},
		SSPBCHBlockPower:    ssbPower,
	}
}

func targetCommon(id link.CellID) *nrrrc.ServingCellConfigCommon {
	return &nrrrc.ServingCellConfigCommon{
		PhysCellId: new(nrrrc.PhysCellId(id.PCI)),
		DownlinkConfigCommon: &nrrrc.DownlinkConfigCommon{FrequencyInfoDL: &nrrrc.FrequencyInfoDL{
			AbsoluteFrequencySSB: new(nrrrc.ARFCNValueNR(id.ARFCN)), AbsoluteFrequencyPointA: nrrrc.ARFCNValueNR(id.ARFCN),
			FrequencyBandList: nrrrc.MultiFrequencyBandListNR{band}, SCSSpecificCarrierList: carriers(),
		}},
		UplinkConfigCommon: &nrrrc.UplinkConfigCommon{InitialUplinkBWP: new(uplinkBWP()), Dummy: nrrrc.TimeAlignmentTimerInfinity},
		SSPBCHBlockPower:   ssbPower,
	}
}

// DRB describes a data radio bearer. Past its identities, the zero value is the usual one: AM,
// 18-bit SNs, ciphered, with SDAP headers both ways.
type DRB struct {
	// ID is from 1 to 29. The logical channel is ID + 3.
	ID      uint8
	PSI     ident.PSI
	Default bool
	QFIs    []uint8

	UM bool
	// ShortSN is 12 bits in PDCP and RLC AM, and 6 in RLC UM.
	ShortSN, Integrity, NoSDAPHeaders bool
	// Priority is from 4 to 16, to stay below the SRBs. Zero means 9.
	Priority int
}

// Delta builds the CellGroupConfig and RadioBearerConfig of one RRC message. Its methods return it.
type Delta struct {
	CellGroup nrrrc.CellGroupConfig
	Bearers   nrrrc.RadioBearerConfig
}

// Setup is the content of RRCSetup: SRB1, and MAC with an SR resource.
func Setup() *Delta { return new(Delta).WithMAC().AddSRB(1) }

// Request is the delta for UE.Configure, or for the UE's link.
func (d *Delta) Request(kind link.ConfigKind, keys *link.Keys) link.ConfigReq {
	return link.ConfigReq{Kind: kind, CellGroup: &d.CellGroup, Bearers: &d.Bearers, Keys: keys}
}

func (d *Delta) spCell() *nrrrc.SpCellConfig {
	if d.CellGroup.SpCellConfig == nil {
		d.CellGroup.SpCellConfig = &nrrrc.SpCellConfig{}
	}
	return d.CellGroup.SpCellConfig
}

// WithMAC adds the MAC configuration and the SR resource, which the UE drops when it
// re-establishes or resumes, and after too many SRs.
func (d *Delta) WithMAC() *Delta {
	d.CellGroup.MACCellGroupConfig = &nrrrc.MACCellGroupConfig{
		SchedulingRequestConfig: &nrrrc.SchedulingRequestConfig{SchedulingRequestToAddModList: []nrrrc.SchedulingRequestToAddMod{{
			SrProhibitTimer: new(nrrrc.SchedulingRequestToAddModSrProhibitTimerMs16), SrTransMax: nrrrc.SchedulingRequestToAddModSrTransMaxN64,
		}}},
		BSRConfig: &nrrrc.BSRConfig{PeriodicBSRTimer: nrrrc.BSRConfigPeriodicBSRTimerSf1, RetxBSRTimer: nrrrc.BSRConfigRetxBSRTimerSf80},
		TAGConfig: &nrrrc.TAGConfig{TAGToAddModList: []nrrrc.TAG{{TimeAlignmentTimer: nrrrc.TimeAlignmentTimerInfinity}}},
		PHRConfig: &nrrrc.SetupReleasePHRConfig{Setup: &nrrrc.PHRConfig{
			PHRPeriodicTimer: nrrrc.PHRConfigPHRPeriodicTimerSf1000, PHRProhibitTimer: nrrrc.PHRConfigPHRProhibitTimerSf100,
			PHRTxPowerFactorChange: nrrrc.PHRConfigPHRTxPowerFactorChangeDB3,
		}},
	}
	d.spCell().SpCellConfigDedicated = &nrrrc.ServingCellConfig{UplinkConfig: &nrrrc.UplinkConfig{
		InitialUplinkBWP: &nrrrc.BWPUplinkDedicated{PUCCHConfig: &nrrrc.SetupReleasePUCCHConfig{Setup: &nrrrc.PUCCHConfig{
			ResourceToAddModList: []nrrrc.PUCCHResource{{Format: nrrrc.PUCCHResourceFormat{Format0: &nrrrc.PUCCHFormat0{NrofSymbols: 1, StartingSymbolIndex: 13}}}},
			SchedulingRequestResourceToAddModList: []nrrrc.SchedulingRequestResourceConfig{{
				SchedulingRequestResourceId: 1, Resource: new(nrrrc.PUCCHResourceId(0)),
				PeriodicityAndOffset: &nrrrc.SchedulingRequestResourceConfigPeriodicityAndOffset{SL2: new(0)},
			}},
		}}},
	}}
	return d
}

// WithSync makes the delta a handover. It also needs Reestablish if the keys change, and Recover if not.
func (d *Delta) WithSync(sync *nrrrc.ReconfigurationWithSync) *Delta {
	d.spCell().ReconfigurationWithSync = sync
	return d
}

// amConfig has short timers, as HARQ delivers in order and a gap is a loss at once.
func amConfig(sn nrrrc.SNFieldLengthAM, pollPDU nrrrc.PollPDU) *nrrrc.RLCConfig {
	return &nrrrc.RLCConfig{AM: &nrrrc.RLCConfigAM{
		ULAMRLC: nrrrc.ULAMRLC{
			SNFieldLength: &sn, TPollRetransmit: nrrrc.TPollRetransmitMs100, PollPDU: pollPDU, PollByte: nrrrc.PollByteInfinity,
			MaxRetxThreshold: nrrrc.ULAMRLCMaxRetxThresholdT32,
		},
		DLAMRLC: nrrrc.DLAMRLC{SNFieldLength: &sn, TReassembly: nrrrc.TReassemblyMs10, TStatusProhibit: nrrrc.TStatusProhibitMs0},
	}}
}

func channelConfig(priority, group int) *nrrrc.LogicalChannelConfig {
	c := &nrrrc.LogicalChannelConfigULSpecificParameters{
		Priority: priority, LogicalChannelGroup: &group, SchedulingRequestID: new(nrrrc.SchedulingRequestId(0)),
		PrioritisedBitRate: nrrrc.LogicalChannelConfigULSpecificParametersPrioritisedBitRateInfinity,
		BucketSizeDuration: nrrrc.LogicalChannelConfigULSpecificParametersBucketSizeDurationMs100,
	}
	if group > 0 {
		c.PrioritisedBitRate = nrrrc.LogicalChannelConfigULSpecificParametersPrioritisedBitRateKBps64
	}
	return &nrrrc.LogicalChannelConfig{ULSpecificParameters: c}
}

func srbBearer(srb link.SRB) nrrrc.RLCBearerConfig {
	return nrrrc.RLCBearerConfig{
		LogicalChannelIdentity:  nrrrc.LogicalChannelIdentity(srb),
		RLCConfig:               amConfig(nrrrc.SNFieldLengthAMSize12, nrrrc.PollPDUInfinity),
		MACLogicalChannelConfig: channelConfig(2*int(srb)-1, 0),
	}
}

// AddSRB adds SRB1 or SRB2.
func (d *Delta) AddSRB(srb link.SRB) *Delta {
	b := srbBearer(srb)
	b.ServedRadioBearer = &nrrrc.RLCBearerConfigServedRadioBearer{SRBIdentity: new(nrrrc.SRBIdentity(srb))}
	d.CellGroup.RLCBearerToAddModList = append(d.CellGroup.RLCBearerToAddModList, b)
	d.Bearers.SRBToAddModList = append(d.Bearers.SRBToAddModList, nrrrc.SRBToAddMod{SRBIdentity: nrrrc.SRBIdentity(srb)})
	return d
}

func drbChannel(id uint8) nrrrc.LogicalChannelIdentity { return nrrrc.LogicalChannelIdentity(id) + 3 }

// AddDRB adds a DRB. One in AM waits for a missing packet for ever, as RLC will bring it.
func (d *Delta) AddDRB(b DRB) *Delta {
	id := nrrrc.DRBIdentity(b.ID)
	amSN, umSN, poll := nrrrc.SNFieldLengthAMSize18, nrrrc.SNFieldLengthUMSize12, nrrrc.PollPDUP128
	ul, dl := nrrrc.PDCPConfigDRBPDCPSNSizeULLen18bits, nrrrc.PDCPConfigDRBPDCPSNSizeDLLen18bits
	if b.ShortSN {
		amSN, umSN = nrrrc.SNFieldLengthAMSize12, nrrrc.SNFieldLengthUMSize6
		ul, dl = nrrrc.PDCPConfigDRBPDCPSNSizeULLen12bits, nrrrc.PDCPConfigDRBPDCPSNSizeDLLen12bits
	}
	rlc := amConfig(amSN, poll)
	pdcp := &nrrrc.PDCPConfig{DRB: &nrrrc.PDCPConfigDRB{
		DiscardTimer: new(nrrrc.PDCPConfigDRBDiscardTimerInfinity), PDCPSNSizeUL: &ul, PDCPSNSizeDL: &dl,
		HeaderCompression: nrrrc.PDCPConfigDRBHeaderCompression{NotUsed: &uper.Null{}}, StatusReportRequired: new(nrrrc.True),
	}}
	if b.UM {
		rlc = &nrrrc.RLCConfig{UMBiDirectional: &nrrrc.RLCConfigUMBiDirectional{
			ULUMRLC: nrrrc.ULUMRLC{SNFieldLength: &umSN}, DLUMRLC: nrrrc.DLUMRLC{SNFieldLength: &umSN, TReassembly: nrrrc.TReassemblyMs50},
		}}
		pdcp.DRB.StatusReportRequired, pdcp.TReordering = nil, new(nrrrc.PDCPConfigTReorderingMs10)
	}
	if b.Integrity {
		pdcp.DRB.IntegrityProtection = new(nrrrc.Enabled)
	}
	sdap := &nrrrc.SDAPConfig{PDUSession: nrrrc.PDUSessionID(b.PSI), DefaultDRB: b.Default}
	if b.NoSDAPHeaders {
		sdap.SDAPHeaderUL, sdap.SDAPHeaderDL = nrrrc.SDAPConfigSDAPHeaderULAbsent, nrrrc.SDAPConfigSDAPHeaderDLAbsent
	}
	for _, qfi := range b.QFIs {
		sdap.MappedQoSFlowsToAdd = append(sdap.MappedQoSFlowsToAdd, nrrrc.QFI(qfi))
	}
	if b.Priority == 0 {
		b.Priority = 9
	}
	d.CellGroup.RLCBearerToAddModList = append(d.CellGroup.RLCBearerToAddModList, nrrrc.RLCBearerConfig{
		LogicalChannelIdentity: drbChannel(b.ID), ServedRadioBearer: &nrrrc.RLCBearerConfigServedRadioBearer{DRBIdentity: &id},
		RLCConfig: rlc, MACLogicalChannelConfig: channelConfig(b.Priority, 1+b.Priority/4),
	})
	d.Bearers.DRBToAddModList = append(d.Bearers.DRBToAddModList, nrrrc.DRBToAddMod{
		DRBIdentity: id, CnAssociation: &nrrrc.DRBToAddModCnAssociation{SDAPConfig: sdap}, PDCPConfig: pdcp,
	})
	return d
}

// ReleaseDRB releases a DRB.
func (d *Delta) ReleaseDRB(id uint8) *Delta {
	d.CellGroup.RLCBearerToReleaseList = append(d.CellGroup.RLCBearerToReleaseList, drbChannel(id))
	d.Bearers.DRBToReleaseList = append(d.Bearers.DRBToReleaseList, nrrrc.DRBIdentity(id))
	return d
}

// Reestablish re-establishes the PDCP and RLC of bearers, for new keys: of all of them in a
// handover, and of all but SRB1 after a re-establishment or in RRCResume. SRB1 is then given
// its configuration again, having restarted with the default one.
func (d *Delta) Reestablish(srbs []link.SRB, drbs ...uint8) *Delta {
	return d.renew(srbs, drbs, new(nrrrc.True), nil)
}

// Recover is Reestablish for a handover that keeps the keys. The DRBs must be in AM.
func (d *Delta) Recover(srbs []link.SRB, drbs ...uint8) *Delta {
	return d.renew(srbs, drbs, nil, new(nrrrc.True))
}

func (d *Delta) renew(srbs []link.SRB, drbs []uint8, newKeys, sameKeys *nrrrc.EnumTrue) *Delta {
	g, r, first := &d.CellGroup, &d.Bearers, srbBearer(1)
	for _, srb := range srbs {
		r.SRBToAddModList = append(r.SRBToAddModList,
			nrrrc.SRBToAddMod{SRBIdentity: nrrrc.SRBIdentity(srb), ReestablishPDCP: newKeys, DiscardOnPDCP: sameKeys})
		if srb == 1 {
			first.ReestablishRLC = new(nrrrc.True)
			continue
		}
		g.RLCBearerToAddModList = append(g.RLCBearerToAddModList,
			nrrrc.RLCBearerConfig{LogicalChannelIdentity: nrrrc.LogicalChannelIdentity(srb), ReestablishRLC: new(nrrrc.True)})
	}
	g.RLCBearerToAddModList = append(g.RLCBearerToAddModList, first)
	for _, id := range drbs {
		r.DRBToAddModList = append(r.DRBToAddModList,
			nrrrc.DRBToAddMod{DRBIdentity: nrrrc.DRBIdentity(id), ReestablishPDCP: newKeys, RecoverPDCP: sameKeys})
		g.RLCBearerToAddModList = append(g.RLCBearerToAddModList,
			nrrrc.RLCBearerConfig{LogicalChannelIdentity: drbChannel(id), ReestablishRLC: new(nrrrc.True)})
	}
	return d
}
