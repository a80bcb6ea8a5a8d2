package enb

import (
	"bytes"
	"hash/crc32"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/stack/uac"
)

// Every cell describes itself as 20 MHz of band 3, as the framing has no use for more. NR has the
// higher priority, and an idle UE goes back to it once it is 8 dB above rxLevMin for a second.
const (
	band                 = 3
	rxLevMin             = -110 // dBm
	priority, nrPriority = 2, 4
	threshHigh           = 4 // in steps of 2 dB
	tReselection         = 1 // s
	maxFreq              = 8
)

// cell is one cell and what it broadcasts.
type cell struct {
	config.Cell
	enb        *ENB
	air        *du.Cell // nil while it is switched off
	broadcasts du.CellConfig
	// schedule runs until the barring next changes, counted from start.
	start    time.Time
	schedule *loop.Timer
}

func (c *cell) switchTo(on bool) (err error) {
	switch {
	case on && c.air == nil:
		c.air, err = c.enb.du.AddCell(c.broadcasts)
	case !on && c.air != nil:
		c.air.Remove()
		c.air = nil
	}
	return err
}

// page sends in every paging occasion, which spares the eNB knowing the IMSI that sets a UE's.
func (c *cell) page(m *lterrc.Paging) {
	if c.air != nil {
		c.air.PageAll(encode(&lterrc.PCCHMessage{Message: lterrc.PCCHMessageType{C1: &lterrc.PCCHMessageTypeC1{Paging: m}}}))
	}
}

// broadcast brings the system information up to date.
func (c *cell) broadcast() error {
	now := c.enb.loop.Now().Sub(c.start)
	sibs, err := c.otherSIBs(now)
	if err != nil {
		return err
	}
	sib1 := c.sib1(sibs)
	if script := c.enb.Script.SystemInformation; script != nil {
		script(c.PCI, sib1, sibs)
	}
	marshal := func(m lterrc.BCCHDLSCHMessageTypeC1) (pdu []byte) {
		if err == nil {
			pdu, err = uper.Marshal(&lterrc.BCCHDLSCHMessage{Message: lterrc.BCCHDLSCHMessageType{C1: &m}})
		}
		return pdu
	}
	si := marshal(lterrc.BCCHDLSCHMessageTypeC1{SystemInformation: &lterrc.SystemInformation{CriticalExtensions: lterrc.SystemInformationCriticalExtensions{SystemInformationR8: sibs}}})
	sib1.SystemInfoValueTag = int(crc32.ChecksumIEEE(si) % 32)
	mib := lterrc.MasterInformationBlock{DLBandwidth: lterrc.MasterInformationBlockDLBandwidthN100, SystemFrameNumber: uper.Bits(0, 8), Spare: uper.Bits(0, 4)}
	old, next := c.broadcasts, du.CellConfig{
		ID: link.CellID{RAT: link.EUTRA, ARFCN: c.ARFCN, PCI: c.PCI}, RSRP: c.RSRP, MIB: encode(&lterrc.BCCHBCHMessage{Message: mib}),
		SIB1: marshal(lterrc.BCCHDLSCHMessageTypeC1{SystemInformationBlockType1: sib1}), SI: [][]byte{si},
	}
	if err != nil {
		return err
	}
	if c.broadcasts = next; c.air != nil {
		if err = c.air.Update(next); !bytes.Equal(old.SIB1, next.SIB1) || !bytes.Equal(old.SI[0], si) {
			c.page(&lterrc.Paging{SystemInfoModification: new(lterrc.True)})
		}
	}
	c.schedule.Stop()
	moments := c.BarringChanges()
	if i := slices.IndexFunc(moments, func(m time.Duration) bool { return m > now }); i >= 0 {
		c.schedule.Start(moments[i] - now)
	}
	return err
}

func (c *cell) sib1(others *lterrc.SystemInformationR8IEs) *lterrc.SystemInformationBlockType1 {
	sib1 := &lterrc.SystemInformationBlockType1{FreqBandIndicator: band, SchedulingInfoList: lterrc.SchedulingInfoList{{}}}
	sib1.CellSelectionInfo.QRxLevMin = rxLevMin / 2
	access := &sib1.CellAccessRelatedInfo
	access.TrackingAreaCode, access.CellIdentity = uper.Bits(uint64(c.TAC), 16), uper.Bits(uint64(c.NCI), 28)
	if !c.Barred {
		access.CellBarred = lterrc.SystemInformationBlockType1CellAccessRelatedInfoCellBarredNotBarred
	}
	for _, n := range c.Networks {
		info := lterrc.PLMNIdentityInfo{PLMNIdentity: ltemsg.PLMNIdentity(n.PLMN)}
		if !c.Reserved {
			info.CellReservedForOperatorUse = lterrc.PLMNIdentityInfoCellReservedForOperatorUseNotReserved
		}
		access.PLMNIdentityList = append(access.PLMNIdentityList, info)
	}
	for _, sib := range others.SIBTypeAndInfo {
		if i := slices.Index([]bool{sib.SIB3 != nil, sib.SIB5 != nil, sib.SIB24V1530 != nil}, true); i >= 0 {
			kind := [...]lterrc.SIBType{lterrc.SIBTypeSibType3, lterrc.SIBTypeSibType5, lterrc.SIBTypeSibType24V1530}[i]
			sib1.SchedulingInfoList[0].SIBMappingInfo = append(sib1.SchedulingInfoList[0].SIBMappingInfo, kind)
		}
	}
	ltemsg.SetEmergencySupport(sib1, !c.NoEmergency, !c.NoECall)
	return sib1
}

// otherSIBs is SIB2 and SIB3, with SIB5 and SIB24 if there are other carriers for them.
func (c *cell) otherSIBs(now time.Duration) (*lterrc.SystemInformationR8IEs, error) {
	sib2, sib3 := commonConfig(), &lterrc.SystemInformationBlockType3{}
	err := c.bar(sib2, now)
	noMBSFN := uper.Bits(1, 2)
	sib3.CellReselectionInfoCommon.QHyst = lterrc.SystemInformationBlockType3CellReselectionInfoCommonQHystDB3
	sib3.CellReselectionServingFreqInfo.CellReselectionPriority = priority
	intra := &sib3.IntraFreqCellReselectionInfo
	intra.QRxLevMin, intra.NeighCellConfig, intra.TReselectionEUTRA = rxLevMin/2, noMBSFN, tReselection
	sibs := []lterrc.SystemInformationR8IEsSIBTypeAndInfo{{SIB2: sib2}, {SIB3: sib3}}

	sib5, sib24 := &lterrc.SystemInformationBlockType5{}, &lterrc.SystemInformationBlockType24R15{TReselectionNRR15: tReselection}
	for _, arfcn := range c.enb.config.Carriers(link.EUTRA) {
		if list := &sib5.InterFreqCarrierFreqList; arfcn != c.ARFCN && len(*list) < maxFreq {
			*list = append(*list, lterrc.InterFreqCarrierFreqInfo{
				DLCarrierFreq: lterrc.ARFCNValueEUTRA(arfcn), QRxLevMin: rxLevMin / 2, TReselectionEUTRA: tReselection,
				NeighCellConfig: noMBSFN, CellReselectionPriority: new(lterrc.CellReselectionPriority(priority)),
			})
		}
	}
	for _, arfcn := range c.enb.config.Carriers(link.NR) {
		if list := &sib24.CarrierFreqListNRR15; len(*list) < maxFreq {
			*list = append(*list, lterrc.CarrierFreqNRR15{
				CarrierFreqR15: lterrc.ARFCNValueNRR15(arfcn), QRxLevMinR15: rxLevMin / 2, ThreshXHighR15: threshHigh, PMaxNRR15: 23,
				MultiBandInfoListR15: lterrc.MultiFrequencyBandListNRR15{band}, CellReselectionPriorityR15: new(lterrc.CellReselectionPriority(nrPriority)),
			})
		}
	}
	if sib5.InterFreqCarrierFreqList != nil {
		sibs = append(sibs, lterrc.SystemInformationR8IEsSIBTypeAndInfo{SIB5: sib5})
	}
	if sib24.CarrierFreqListNRR15 != nil {
		sibs = append(sibs, lterrc.SystemInformationR8IEsSIBTypeAndInfo{SIB24V1530: sib24})
	}
	return &lterrc.SystemInformationR8IEs{SIBTypeAndInfo: sibs}, err
}

// commonConfig is SIB2 without barring. Its timeAlignmentTimer is infinity, so a quiet UE needs no commands.
func commonConfig() *lterrc.SystemInformationBlockType2 {
	sib2 := &lterrc.SystemInformationBlockType2{TimeAlignmentTimerCommon: lterrc.TimeAlignmentTimerInfinity, VoiceServiceCauseIndicationR12: new(lterrc.True)}
	sib2.FreqInfo.AdditionalSpectrumEmission = 1
	sib2.UETimersAndConstants = lterrc.UETimersAndConstants{
		T300: lterrc.UETimersAndConstantsT300Ms1000, T301: lterrc.UETimersAndConstantsT301Ms1000, T310: lterrc.UETimersAndConstantsT310Ms1000,
	}
	common := &sib2.RadioResourceConfigCommon
	common.PUSCHConfigCommon.PUSCHConfigBasic.NSB, common.SoundingRSULConfigCommon.Release = 1, &uper.Null{}
	common.UplinkPowerControlCommon.P0NominalPUSCH, common.UplinkPowerControlCommon.P0NominalPUCCH = -90, -110
	rach := &common.RACHConfigCommon
	rach.MaxHARQMsg3Tx, rach.PreambleInfo.NumberOfRAPreambles = 4, lterrc.RACHConfigCommonPreambleInfoNumberOfRAPreamblesN52
	rach.PowerRampingParameters = lterrc.PowerRampingParameters{
		PowerRampingStep: lterrc.PowerRampingParametersPowerRampingStepDB2, PreambleInitialReceivedTargetPower: lterrc.PowerRampingParametersPreambleInitialReceivedTargetPowerDBm_90,
	}
	rach.RASupervisionInfo = lterrc.RACHConfigCommonRASupervisionInfo{
		PreambleTransMax: lterrc.PreambleTransMaxN10, RAResponseWindowSize: lterrc.RACHConfigCommonRASupervisionInfoRAResponseWindowSizeSf10,
		MACContentionResolutionTimer: lterrc.RACHConfigCommonRASupervisionInfoMACContentionResolutionTimerSf64,
	}
	return sib2
}

// bar puts the rules that are in force in SIB2: each category stands for the parameter of its call type.
func (c *cell) bar(sib2 *lterrc.SystemInformationBlockType2, now time.Duration) error {
	own := map[ident.PLMN]*lterrc.ACBarringPerPLMNR12{}
	for _, rule := range c.Barring {
		if !rule.InForce(now) {
			continue
		}
		set, err := ltemsg.BarringConfig(rule.BarringSet)
		if err != nil {
			return err
		}
		if own[rule.PLMN] == nil {
			own[rule.PLMN] = &lterrc.ACBarringPerPLMNR12{ACBarringInfoR12: &lterrc.ACBarringPerPLMNR12ACBarringInfoR12{}}
		}
		for _, category := range rule.Categories {
			switch p := own[rule.PLMN]; category {
			case uac.Emergency:
				p.ACBarringInfoR12.ACBarringForEmergencyR12 = true
			case uac.MOSignalling:
				p.ACBarringInfoR12.ACBarringForMOSignallingR12 = set
			case uac.MOData:
				p.ACBarringInfoR12.ACBarringForMODataR12 = set
			case uac.MOVoice:
				p.SsacBarringForMMTELVoiceR12 = set
			case uac.MOVideo:
				p.SsacBarringForMMTELVideoR12 = set
			}
		}
	}
	if p := own[ident.PLMN{}]; p != nil {
		info := p.ACBarringInfoR12
		sib2.SsacBarringForMMTELVoiceR9, sib2.SsacBarringForMMTELVideoR9 = p.SsacBarringForMMTELVoiceR12, p.SsacBarringForMMTELVideoR12
		sib2.ACBarringInfo = &lterrc.SystemInformationBlockType2ACBarringInfo{
			ACBarringForEmergency: info.ACBarringForEmergencyR12, ACBarringForMOSignalling: info.ACBarringForMOSignallingR12, ACBarringForMOData: info.ACBarringForMODataR12,
		}
	}
	for i, n := range c.Networks {
		if p := own[n.PLMN]; p != nil {
			p.PLMNIdentityIndexR12 = i + 1
			sib2.ACBarringPerPLMNListR12 = append(sib2.ACBarringPerPLMNListR12, *p)
		}
	}
	return nil
}
