package gnb

import (
	"hash/crc32"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
)

// Every carrier has the same priority, so an idle UE moves to a cell that is over 3 dB stronger for a second.
const (
	rxLevMin     = -110 // dBm
	priority     = 4
	tReselection = 1 // s
	maxFreq      = 8 // in SIB4
)

// SIB1 is what a cell broadcasts at a moment of its barring schedule, but for the scheduling of other SIBs.
func SIB1(c config.Cell, now time.Duration) (*nrrrc.SIB1, error) {
	sib1 := &nrrrc.SIB1{
		CellSelectionInfo:       &nrrrc.SIB1CellSelectionInfo{QRxLevMin: rxLevMin / 2},
		CellAccessRelatedInfo:   accessInfo(c),
		ServingCellConfigCommon: du.ServingCellConfigCommon(),
		UETimersAndConstants: &nrrrc.UETimersAndConstants{
			T300: nrrrc.UETimersAndConstantsT300Ms1000, T301: nrrrc.UETimersAndConstantsT301Ms1000,
			T310: nrrrc.UETimersAndConstantsT310Ms1000, T311: nrrrc.UETimersAndConstantsT311Ms3000, T319: nrrrc.UETimersAndConstantsT319Ms1000,
		},
	}
	if !c.NoEmergency {
		sib1.IMSEmergencySupport = new(nrrrc.True)
	}
	if !c.NoECall {
		sib1.ECallOverIMSSupport = new(nrrrc.True)
	}
	return sib1, rrcmsg.SetBarring(sib1, barringOf(c, now))
}

// systemInformation is a cell's SIB1 at a moment of its schedule, and the one message with its other SIBs.
func (g *GNB) systemInformation(c config.Cell, now time.Duration) (sib1PDU, siPDU []byte, err error) {
	sib1, err := SIB1(c, now)
	if err != nil {
		return nil, nil, err
	}
	sibs := g.reselectionSIBs(c)
	if len(c.DisasterPLMNs) > 0 {
		offerDisasterRoaming(c, sib1, sibs)
	}
	if script := g.Script.SystemInformation; script != nil {
		script(c.PCI, sib1, sibs)
	}
	siPDU, err = uper.Marshal(&nrrrc.BCCHDLSCHMessage{Message: nrrrc.BCCHDLSCHMessageType{C1: &nrrrc.BCCHDLSCHMessageTypeC1{
		SystemInformation: &nrrrc.SystemInformation{CriticalExtensions: nrrrc.SystemInformationCriticalExtensions{SystemInformation: sibs}},
	}}})
	if err != nil {
		return nil, nil, err
	}
	sib1.SISchedulingInfo = scheduling(sibs, int(crc32.ChecksumIEEE(siPDU)%32))
	sib1PDU, err = uper.Marshal(&nrrrc.BCCHDLSCHMessage{Message: nrrrc.BCCHDLSCHMessageType{C1: &nrrrc.BCCHDLSCHMessageTypeC1{SystemInformationBlockType1: sib1}}})
	return sib1PDU, siPDU, err
}

// offerDisasterRoaming adds SIB15, with one list for all the cell's networks.
func offerDisasterRoaming(c config.Cell, sib1 *nrrrc.SIB1, sibs *nrrrc.SystemInformationIEs) {
	sib15 := &nrrrc.SIB15R17{
		ApplicableDisasterInfoListR17: slices.Repeat([]nrrrc.ApplicableDisasterInfoR17{{CommonPLMNsR17: &uper.Null{}}}, len(listed(c))),
	}
	for _, plmn := range c.DisasterPLMNs {
		sib15.CommonPLMNsWithDisasterConditionR17 = append(sib15.CommonPLMNsWithDisasterConditionR17, rrcmsg.PLMNIdentity(plmn))
	}
	sibs.SIBTypeAndInfo = append(sibs.SIBTypeAndInfo, nrrrc.SystemInformationIEsSIBTypeAndInfo{SIB15V1700: sib15})
	rrcmsg.SIB1V1700(sib1).SISchedulingInfoV1700 = &nrrrc.SISchedulingInfoV1700{SchedulingInfoList2R17: []nrrrc.SchedulingInfo2R17{{
		SIWindowPositionR17: 1, // the window of the cell's one SI message
		SIBMappingInfoR17: nrrrc.SIBMappingV1700{{
			SIBTypeR17: nrrrc.SIBTypeInfoV1700SIBTypeR17{Type1R17: new(nrrrc.SIBTypeInfoV1700SIBTypeR17Type1R17SibType15)}, ValueTagR17: new(0),
		}},
	}}}
}

func scheduling(sibs *nrrrc.SystemInformationIEs, valueTag int) *nrrrc.SISchedulingInfo {
	var mapping nrrrc.SIBMapping
	for _, sib := range sibs.SIBTypeAndInfo {
		if i := slices.Index([]bool{sib.SIB2 != nil, sib.SIB3 != nil, sib.SIB4 != nil, sib.SIB5 != nil}, true); i >= 0 {
			mapping = append(mapping, nrrrc.SIBTypeInfo{Type: nrrrc.SIBTypeInfoTypeSibType2 + nrrrc.SIBTypeInfoType(i), ValueTag: &valueTag})
		}
	}
	return &nrrrc.SISchedulingInfo{SchedulingInfoList: []nrrrc.SchedulingInfo{{SIBMappingInfo: mapping}}}
}

// reselectionSIBs is SIB2, and SIB4 and SIB5 if there are other carriers.
func (g *GNB) reselectionSIBs(c config.Cell) *nrrrc.SystemInformationIEs {
	const always = 31 // the highest threshold for searching
	sibs := []nrrrc.SystemInformationIEsSIBTypeAndInfo{{SIB2: &nrrrc.SIB2{
		CellReselectionInfoCommon:      nrrrc.SIB2CellReselectionInfoCommon{QHyst: nrrrc.SIB2CellReselectionInfoCommonQHystDB3},
		CellReselectionServingFreqInfo: nrrrc.SIB2CellReselectionServingFreqInfo{CellReselectionPriority: priority},
		IntraFreqCellReselectionInfo:   nrrrc.SIB2IntraFreqCellReselectionInfo{QRxLevMin: rxLevMin / 2, SIntraSearchP: always, TReselectionNR: tReselection},
	}}}
	var others nrrrc.InterFreqCarrierFreqList
	for _, arfcn := range g.carriers() {
		if arfcn != c.ARFCN && len(others) < maxFreq {
			others = append(others, nrrrc.InterFreqCarrierFreqInfo{
				DLCarrierFreq: nrrrc.ARFCNValueNR(arfcn), QRxLevMin: rxLevMin / 2, TReselectionNR: tReselection,
				FrequencyBandList:       servedBands(),
				CellReselectionPriority: new(nrrrc.CellReselectionPriority(priority)),
			})
		}
	}
	if sib5 := g.eutraSIB(); sib5 != nil {
		sibs[0].SIB2.CellReselectionServingFreqInfo.ThreshServingLowP = threshServingLow
		sibs = append(sibs, nrrrc.SystemInformationIEsSIBTypeAndInfo{SIB5: sib5})
	}
	if others != nil {
		sibs = append(sibs, nrrrc.SystemInformationIEsSIBTypeAndInfo{SIB4: &nrrrc.SIB4{InterFreqCarrierFreqList: others}})
	}
	return &nrrrc.SystemInformationIEs{SIBTypeAndInfo: sibs}
}

// carriers is the ARFCNs of the cells, each once.
func (g *GNB) carriers() (arfcns []uint32) {
	for _, c := range g.cells {
		if !slices.Contains(arfcns, c.ARFCN) {
			arfcns = append(arfcns, c.ARFCN)
		}
	}
	return arfcns
}

// listed is the networks in SIB1's order. A cell of SNPNs alone must still list a PLMN, which it reserves.
func listed(c config.Cell) []ident.NetworkID {
	if c.Networks[0].SNPN {
		return append([]ident.NetworkID{{PLMN: c.Networks[0].PLMN}}, c.Networks...)
	}
	return c.Networks
}

func accessInfo(c config.Cell) (access nrrrc.CellAccessRelatedInfo) {
	tac, nci := uper.Bits(uint64(c.TAC), 24), uper.Bits(uint64(c.NCI), 36)
	public := nrrrc.PLMNIdentityInfo{TrackingAreaCode: &tac, CellIdentity: nci, CellReservedForOperatorUse: nrrrc.PLMNIdentityInfoCellReservedForOperatorUseNotReserved}
	private := nrrrc.NPNIdentityInfoR16{TrackingAreaCodeR16: tac, CellIdentityR16: nci, CellReservedForOperatorUseR16: nrrrc.NPNIdentityInfoR16CellReservedForOperatorUseR16NotReserved}
	if c.Reserved {
		public.CellReservedForOperatorUse = nrrrc.PLMNIdentityInfoCellReservedForOperatorUseReserved
		private.CellReservedForOperatorUseR16 = nrrrc.NPNIdentityInfoR16CellReservedForOperatorUseR16Reserved
	}
	for _, n := range listed(c) {
		if !n.SNPN {
			public.PLMNIdentityList = append(public.PLMNIdentityList, rrcmsg.PLMNIdentity(n.PLMN))
			continue
		}
		private.NPNIdentityListR16 = append(private.NPNIdentityListR16, nrrrc.NPNIdentityR16{
			SNPNR16: &nrrrc.NPNIdentityR16SNPNR16{PLMNIdentityR16: rrcmsg.PLMNIdentity(n.PLMN), NIDListR16: []nrrrc.NIDR16{uper.Bits(n.NID, 44)}},
		})
	}
	access.PLMNIdentityInfoList = nrrrc.PLMNIdentityInfoList{public}
	if len(private.NPNIdentityListR16) > 0 {
		access.NPNIdentityInfoListR16 = nrrrc.NPNIdentityInfoListR16{private}
	}
	if c.Networks[0].SNPN {
		access.CellReservedForOtherUse = new(nrrrc.True)
	}
	return access
}

// barringOf gathers the rules that are in force. Of two for one category, the first wins.
func barringOf(c config.Cell, now time.Duration) (b uac.Barring) {
	b.Audience = c.DelayTolerant
	for _, rule := range c.Barring {
		if !rule.InForce(now) {
			continue
		}
		set := slices.Index(b.Sets, rule.BarringSet)
		if set < 0 {
			set, b.Sets = len(b.Sets), append(b.Sets, rule.BarringSet)
		}
		list := &b.Common
		if !rule.PLMN.IsZero() {
			index := 1 + slices.IndexFunc(listed(c), func(n ident.NetworkID) bool { return n.PLMN == rule.PLMN && slices.Contains(c.Networks, n) })
			i := slices.IndexFunc(b.PerPLMN, func(p uac.PerPLMN) bool { return p.Index == index })
			if i < 0 {
				i, b.PerPLMN = len(b.PerPLMN), append(b.PerPLMN, uac.PerPLMN{Index: index, Implicit: rule.Implicit})
			}
			list = &b.PerPLMN[i].List
		}
		for _, category := range rule.Categories {
			if !slices.ContainsFunc(*list, func(e uac.ListEntry) bool { return e.Category == category }) {
				*list = append(*list, uac.ListEntry{Category: category, Set: set + 1})
			}
		}
	}
	return b
}
