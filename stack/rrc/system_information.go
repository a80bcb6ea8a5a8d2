package rrc

import (
	"bytes"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/stack/link"
	"github.com/ueemu/ueemu/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
)

// Defaults for what SIB1 should carry and UERANSIM's does not.
const (
	defaultRxLevMin = -140 // dBm
	defaultT300     = time.Second
)

// systemInformation is what the UE keeps of a cell's SIB1 (TS 38.331 5.2.2.4.2).
type systemInformation struct {
	offers   []offer
	rxLevMin int // dBm
	t300     time.Duration
	barring  uac.Barring
}

// offer is one network's entry in SIB1.
type offer struct {
	Cell      // without the signal level
	index int // for selectedPLMN-Identity and plmn-IdentityIndex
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
	return bytes.Equal(c.sib1PDU, ind.PDU)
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

// onSIB1 takes a new SIB1 into use at once. It stops no T390: only TS 38.331 5.3.14.4 does.
func (r *Layer) onSIB1(ind link.DataInd, sib1 *nrrrc.SIB1) bool {
	c := r.findOrAdd(ind.Cell)
	if sib1 == nil || c == nil {
		return false
	}
	c.sib1PDU = ind.PDU
	c.systemInformation = systemInformation{
		offers: offersOf(ind.Cell, sib1), rxLevMin: defaultRxLevMin, t300: defaultT300,
		barring: rrcmsg.Barring(sib1.UACBarringInfo),
	}
	if info := sib1.CellSelectionInfo; info != nil {
		c.rxLevMin = 2 * int(info.QRxLevMin)
	}
	if timers := sib1.UETimersAndConstants; timers != nil {
		ms, _ := rrcmsg.Number(timers.T300)
		c.t300 = time.Duration(ms) * time.Millisecond
	}
	r.review()
	return true
}

// offersOf lists the networks that may use a cell (TS 38.304 5.3.1). The index runs on from
// the PLMNs through the non-public networks, and counts those that are left out.
func offersOf(id link.CellID, sib1 *nrrrc.SIB1) (offers []offer) {
	access := sib1.CellAccessRelatedInfo
	if access.CellReservedForFutureUseR16 != nil {
		return nil
	}
	next := offer{Cell: Cell{PCI: id.PCI, IMSEmergency: sib1.IMSEmergencySupport != nil}}
	for _, info := range access.PLMNIdentityInfoList {
		next.NCI = ident.NCI(info.CellIdentity.Uint64())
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
