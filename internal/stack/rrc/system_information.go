package rrc

import (
	"bytes"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
)

// Defaults for what SIB1 should carry and UERANSIM's does not.
const (
	defaultRxLevMin = -140 // dBm
	defaultTimer    = time.Second
)

// systemInformation is what the UE keeps of a cell's SIB1 (TS 38.331 5.2.2.4.2).
type systemInformation struct {
	// readAt is when it last came, changed or not.
	readAt   time.Time
	offers   []offer
	rxLevMin int // dBm
	barring  uac.Barring
	common   *nrrrc.ServingCellConfigCommonSIB
	// firstNCI is the identity that shortMAC-I and resumeMAC-I cover.
	firstNCI     ident.NCI
	fullResumeID bool

	t300, t301, t319 time.Duration
	rlf              rlfTimers
}

// otherSI is the SIBs for reselection and disaster roaming, which are read in the serving cell only.
type otherSI struct {
	sib2  *nrrrc.SIB2
	sib3  *nrrrc.SIB3
	sib4  *nrrrc.SIB4
	sib15 *nrrrc.SIB15R17
	sib5  *nrrrc.SIB5
	// siPDUs is the messages that each came in.
	siPDUs [5][]byte
}

func defaultSystemInformation() systemInformation {
	return systemInformation{
		rxLevMin: defaultRxLevMin, t300: defaultTimer, t301: defaultTimer, t319: defaultTimer,
		rlf: rlfTimers{t310: defaultTimer, t311: defaultTimer, n310: 1, n311: 1},
	}
}

// offer is one network's entry in SIB1.
type offer struct {
	Cell                    // without the signal level
	index int               // for selectedPLMN-Identity and plmn-IdentityIndex
	ranac nrrrc.RANAreaCode // or noRANAC
}

const noRANAC = -1

func ranacOf(code *nrrrc.RANAreaCode) nrrrc.RANAreaCode {
	if code == nil {
		return noRANAC
	}
	return *code
}

// alreadyRead reports whether a broadcast repeats the last one, octet for octet.
func (r *Layer) alreadyRead(ind link.DataInd) bool {
	c := r.find(ind.Cell)
	if c == nil || len(ind.PDU) == 0 {
		return false
	}
	if ind.Channel == link.BCCHBCH {
		return bytes.Equal(c.mibPDU, ind.PDU)
	}
	if bytes.Equal(c.sib1PDU, ind.PDU) {
		c.readAt = r.Loop.Now()
		return true
	}
	return slices.ContainsFunc(c.siPDUs[:], func(pdu []byte) bool { return bytes.Equal(pdu, ind.PDU) })
}

// A SIB1 that was read within freshSIB1 before camping will do. An older one is used only if the
// next, which has a period of 160 ms, has not come within sib1Wait.
const freshSIB1, sib1Wait = 160 * time.Millisecond, 500 * time.Millisecond

// awaitsSIB1 reports whether the UE has changed cell and has yet to read SIB1 there (TS 38.331
// 5.2.2.2.1): the one that it remembers may bar less than the cell now does.
func (r *Layer) awaitsSIB1() bool {
	left, read := sib1Wait-r.Loop.Now().Sub(r.campedAt), r.serving.readAt
	if left <= 0 || !r.hasBearers() || read.IsZero() || r.campedAt.Sub(read) < freshSIB1 {
		return false
	}
	if r.sib1Limit == nil {
		r.sib1Limit = r.Loop.NewTimer(func() {})
	}
	r.sib1Limit.Start(left)
	return true
}

func (r *Layer) onMIB(ind link.DataInd, mib *nrrrc.MIB) bool {
	c := r.findOrAdd(ind.Cell)
	if mib == nil || c == nil {
		return false
	}
	c.mibPDU, c.barred = ind.PDU, mib.CellBarred == nrrrc.MIBCellBarredBarred
	r.review()
	return true
}

// onShortMessage is TS 38.331 5.2.2.2.2. Waiting for the next modification period is the link's part.
func (r *Layer) onShortMessage(m link.ShortMessage) {
	if m&link.SystemInfoModification != 0 && r.serving != nil {
		r.Link.Send(link.ReadSIReq{Cell: r.serving.id})
	}
}

func (r *Layer) onBroadcast(ind link.DataInd, m *nrrrc.BCCHDLSCHMessageTypeC1) bool {
	c := r.findOrAdd(ind.Cell)
	switch {
	case c == nil:
		return false
	case m.SystemInformationBlockType1 != nil:
		r.takeSIB1(c, m.SystemInformationBlockType1, ind.PDU)
	case m.SystemInformation != nil && r.hasBearers():
		c.takeSIBs(m.SystemInformation, ind.PDU)
	default:
		return false
	}
	r.review()
	return true
}

// takeDedicatedSI takes the system information of an RRCReconfiguration. What does not decode is ignored.
func (r *Layer) takeDedicatedSI(m *nrrrc.RRCReconfigurationV1530IEs) {
	if sib1, err := m.DedicatedSIB1Delivery.Decode(); err == nil {
		r.takeSIB1(r.serving, sib1, m.DedicatedSIB1Delivery)
		r.review()
	}
	if si, err := m.DedicatedSystemInformationDelivery.Decode(); err == nil {
		r.serving.takeSIBs(si, nil)
	}
}

// takeSIB1 takes a new SIB1 into use at once. It stops no T390: only TS 38.331 5.3.14.4 does.
func (r *Layer) takeSIB1(c *cell, sib1 *nrrrc.SIB1, pdu []byte) {
	c.sib1PDU, c.systemInformation = pdu, defaultSystemInformation()
	c.readAt, c.offers, c.barring = r.Loop.Now(), offersOf(c.id, sib1), rrcmsg.Barring(sib1)
	if !schedulesSIB15(sib1) {
		c.sib15, c.siPDUs[3] = nil, nil
	}
	c.completeOffers()
	c.common, c.fullResumeID = sib1.ServingCellConfigCommon, sib1.UseFullResumeID != nil
	c.firstNCI = ident.NCI(sib1.CellAccessRelatedInfo.PLMNIdentityInfoList[0].CellIdentity.Uint64())
	if info := sib1.CellSelectionInfo; info != nil {
		c.rxLevMin = 2 * int(info.QRxLevMin)
	}
	if t := sib1.UETimersAndConstants; t != nil {
		c.t300, c.t301, c.t319 = milliseconds(t.T300), milliseconds(t.T301), milliseconds(t.T319)
		c.rlf.t310, c.rlf.t311 = milliseconds(t.T310), milliseconds(t.T311)
		c.rlf.n310, _ = rrcmsg.Number(t.N310)
		c.rlf.n311, _ = rrcmsg.Number(t.N311)
	}
	if !schedules(sib1, nrrrc.SIBTypeInfoTypeSibType2) {
		c.sib2, c.siPDUs[0] = nil, nil
	}
	if !schedules(sib1, nrrrc.SIBTypeInfoTypeSibType3) {
		c.sib3, c.siPDUs[1] = nil, nil
	}
	if !schedules(sib1, nrrrc.SIBTypeInfoTypeSibType5) {
		c.sib5, c.siPDUs[4] = nil, nil
	}
	if !schedules(sib1, nrrrc.SIBTypeInfoTypeSibType4) {
		c.sib4, c.siPDUs[2] = nil, nil
	}
	// While a configuration is with the link, the serving cell may already be another.
	if c == r.serving && r.hasBearers() && r.confirm == nil && r.state != recovering {
		r.Link.Send(link.CampReq{Cell: c.id, Common: c.common})
	}
}

func schedules(sib1 *nrrrc.SIB1, sib nrrrc.SIBTypeInfoType) bool {
	return sib1.SISchedulingInfo != nil && slices.ContainsFunc(sib1.SISchedulingInfo.SchedulingInfoList, func(s nrrrc.SchedulingInfo) bool {
		return slices.ContainsFunc(s.SIBMappingInfo, func(i nrrrc.SIBTypeInfo) bool { return i.Type == sib })
	})
}

func (c *cell) takeSIBs(m *nrrrc.SystemInformation, pdu []byte) {
	if m.CriticalExtensions.SystemInformation == nil {
		return
	}
	for _, sib := range m.CriticalExtensions.SystemInformation.SIBTypeAndInfo {
		switch {
		case sib.SIB2 != nil:
			c.sib2, c.siPDUs[0] = sib.SIB2, pdu
		case sib.SIB3 != nil:
			c.sib3, c.siPDUs[1] = sib.SIB3, pdu
		case sib.SIB5 != nil:
			c.sib5, c.siPDUs[4] = sib.SIB5, pdu
		case sib.SIB4 != nil:
			c.sib4, c.siPDUs[2] = sib.SIB4, pdu
		case sib.SIB15V1700 != nil:
			c.sib15, c.siPDUs[3] = sib.SIB15V1700, pdu
			c.completeOffers()
		}
	}
}

func schedulesSIB15(sib1 *nrrrc.SIB1) bool {
	v1610 := sib1.NonCriticalExtension
	if v1610 == nil || v1610.NonCriticalExtension == nil || v1610.NonCriticalExtension.NonCriticalExtension == nil {
		return false
	}
	info := v1610.NonCriticalExtension.NonCriticalExtension.SISchedulingInfoV1700
	return info != nil && slices.ContainsFunc(info.SchedulingInfoList2R17, func(s nrrrc.SchedulingInfo2R17) bool {
		return slices.ContainsFunc(s.SIBMappingInfoR17, func(i nrrrc.SIBTypeInfoV1700) bool {
			return i.SIBTypeR17.Type1R17 != nil && *i.SIBTypeR17.Type1R17 == nrrrc.SIBTypeInfoV1700SIBTypeR17Type1R17SibType15
		})
	})
}

// completeOffers adds what NAS needs for access control to each network's entry.
func (c *cell) completeOffers() {
	for i := range c.offers {
		o := &c.offers[i]
		o.Audience, o.Disaster = c.barring.AudienceFor(o.index), rrcmsg.DisasterOf(c.sib15, o.index)
	}
}

// Listed is a network that may use a cell.
type Listed struct {
	Network ident.NetworkID
	// Index is its plmn-IdentityIndex.
	Index int
}

// Networks lists the networks of a SIB1 as the UE reads them.
func Networks(sib1 *nrrrc.SIB1) (list []Listed) {
	for _, o := range offersOf(link.CellID{}, sib1) {
		list = append(list, Listed{o.Network, o.index})
	}
	return list
}

// offersOf lists the networks that may use a cell (TS 38.304 5.3.1). The index runs on from
// the PLMNs through the non-public networks, and counts those that are left out.
func offersOf(id link.CellID, sib1 *nrrrc.SIB1) (offers []offer) {
	access := sib1.CellAccessRelatedInfo
	if access.CellReservedForFutureUseR16 != nil {
		return nil
	}
	next := offer{Cell: Cell{PCI: id.PCI, IMSEmergency: sib1.IMSEmergencySupport != nil, ECall: sib1.ECallOverIMSSupport != nil}}
	for _, info := range access.PLMNIdentityInfoList {
		next.NCI, next.ranac = ident.NCI(info.CellIdentity.Uint64()), ranacOf(info.Ranac)
		next.Reserved = info.CellReservedForOperatorUse == nrrrc.PLMNIdentityInfoCellReservedForOperatorUseReserved
		for _, plmn := range info.PLMNIdentityList {
			next.index++
			next.Network.PLMN = rrcmsg.PLMN(plmn, next.Network.PLMN)
			// An entry without a TAC is for EN-DC only.
			if info.TrackingAreaCode != nil && access.CellReservedForOtherUse == nil {
				next.TAC = ident.TAC(info.TrackingAreaCode.Uint64())
				offers = append(offers, next)
			}
		}
	}
	for _, info := range access.NPNIdentityInfoListR16 {
		next.NCI, next.TAC = ident.NCI(info.CellIdentityR16.Uint64()), ident.TAC(info.TrackingAreaCodeR16.Uint64())
		next.ranac = ranacOf(info.RanacR16)
		next.Reserved = info.CellReservedForOperatorUseR16 == nrrrc.NPNIdentityInfoR16CellReservedForOperatorUseR16Reserved
		for _, npn := range info.NPNIdentityListR16 {
			if npn.SNPNR16 == nil {
				next.index++ // a closed access group, which this UE cannot join
				continue
			}
			for _, nid := range npn.SNPNR16.NIDListR16 {
				next.index++
				next.Network = ident.NetworkID{PLMN: rrcmsg.PLMN(npn.SNPNR16.PLMNIdentityR16, next.Network.PLMN), SNPN: true, NID: nid.Uint64()}
				offers = append(offers, next)
			}
		}
	}
	return offers
}
