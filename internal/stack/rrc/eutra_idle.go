package rrc

// Idle mode, access control and radio link monitoring are one procedure for NR and E-UTRA, so that
// the UE camps on one cell of either. The files eutra_*.go have what only E-UTRA has, and their
// clause numbers are those of TS 36.331.

import (
	"bytes"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/eps/acb"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
)

// sib2Wait is how long the UE waits for SIB2, without which it treats the cell as barred (5.2.2.5).
const sib2Wait = 3 * time.Second

// eutraSI is what the UE keeps of an E-UTRA cell's system information, beside what an NR cell has too.
type eutraSI struct {
	band    lterrc.FreqBandIndicator
	sib2    *lterrc.SystemInformationBlockType2
	barring acb.Barring
	sib3    *lterrc.SystemInformationBlockType3
	sib5    *lterrc.SystemInformationBlockType5
	sib24   *lterrc.SystemInformationBlockType24R15
}

func (r *Layer) onEUTRA() bool { return r.serving != nil && r.serving.id.RAT == link.EUTRA }

// awaitsSIB2 is true until the UE knows how to access the serving cell.
func (r *Layer) awaitsSIB2() bool { return r.onEUTRA() && r.serving.eutra.sib2 == nil }

func (r *Layer) onSIB2Wait() {
	if r.awaitsSIB2() {
		r.excludeServingCell("it sent no SIB2")
		r.review()
	}
}

func (r *Layer) onEUTRABroadcast(ind link.DataInd, m *lterrc.BCCHDLSCHMessageTypeC1) bool {
	c := r.findOrAdd(ind.Cell)
	switch {
	case c == nil:
		return false
	case m.SystemInformationBlockType1 != nil:
		r.takeEUTRASIB1(c, m.SystemInformationBlockType1, ind.PDU)
	case m.SystemInformation != nil && m.SystemInformation.CriticalExtensions.SystemInformationR8 != nil:
		r.takeEUTRASIBs(c, m.SystemInformation.CriticalExtensions.SystemInformationR8, ind.PDU)
	default:
		return false
	}
	r.review()
	return true
}

// takeEUTRASIB1 is 5.2.2.7. A closed subscriber group is one that this UE cannot join.
func (r *Layer) takeEUTRASIB1(c *cell, sib1 *lterrc.SystemInformationBlockType1, pdu []byte) {
	if c.sib1PDU != nil && !bytes.Equal(c.sib1PDU, pdu) { // the other SIBs may have gone
		if c.eutra.sib3, c.eutra.sib5, c.eutra.sib24, c.otherSI = nil, nil, nil, (otherSI{}); c == r.serving {
			r.Link.Send(link.ReadSIReq{Cell: c.id})
		}
	}
	access := sib1.CellAccessRelatedInfo
	c.sib1PDU, c.offers, c.rxLevMin, c.eutra.band = pdu, nil, 2*int(sib1.CellSelectionInfo.QRxLevMin), sib1.FreqBandIndicator
	c.barred = access.CellBarred == lterrc.SystemInformationBlockType1CellAccessRelatedInfoCellBarredBarred
	next := offer{Cell: Cell{RAT: link.EUTRA, PCI: c.id.PCI, TAC: ident.TAC(access.TrackingAreaCode.Uint64()), NCI: ident.NCI(access.CellIdentity.Uint64())}}
	next.IMSEmergency, next.ECall = ltemsg.EmergencySupport(sib1)
	for _, info := range access.PLMNIdentityList {
		next.index++
		next.Network.PLMN = ltemsg.PLMN(info.PLMNIdentity, next.Network.PLMN)
		if next.Reserved = info.CellReservedForOperatorUse == lterrc.PLMNIdentityInfoCellReservedForOperatorUseReserved; !access.CSGIndication {
			c.offers = append(c.offers, next)
		}
	}
}

func (r *Layer) takeEUTRASIBs(c *cell, m *lterrc.SystemInformationR8IEs, pdu []byte) {
	for _, sib := range m.SIBTypeAndInfo {
		switch {
		case sib.SIB2 != nil:
			c.eutra.sib2, c.eutra.barring, c.siPDUs[0] = sib.SIB2, ltemsg.Barring(sib.SIB2), pdu
			t := sib.SIB2.UETimersAndConstants
			c.t300, c.rlf.t310 = milliseconds(t.T300), milliseconds(t.T310)
			c.rlf.n310, _ = rrcmsg.Number(t.N310)
			if c.rlf.n311, _ = rrcmsg.Number(t.N311); c == r.serving {
				r.Link.Send(link.CampReq{Cell: c.id, SIB2: sib.SIB2})
				r.alleviate() // the barring of emergency calls has no timer
			}
		case sib.SIB3 != nil:
			c.eutra.sib3, c.siPDUs[1] = sib.SIB3, pdu
		case sib.SIB5 != nil:
			c.eutra.sib5, c.siPDUs[2] = sib.SIB5, pdu
		case sib.SIB24V1530 != nil:
			c.eutra.sib24, c.siPDUs[3] = sib.SIB24V1530, pdu
		}
	}
}

// onEUTRAPaging is 5.3.2.3.
func (r *Layer) onEUTRAPaging(m *lterrc.Paging) bool {
	if m.SystemInfoModification != nil {
		r.Link.Send(link.ReadSIReq{Cell: r.serving.id})
	}
	for _, record := range m.PagingRecordList {
		var imsi []byte
		for _, digit := range record.UEIdentity.IMSI {
			imsi = append(imsi, '0'+byte(digit))
		}
		switch {
		case r.state != idle || record.CnDomain != lterrc.PagingRecordCnDomainPs:
		case ltemsg.Names(record.UEIdentity.STMSI, r.identity.EPSGUTI):
			r.NAS(PagingInd{})
		case imsi != nil && ident.IMSI(imsi) == r.identity.IMSI:
			r.NAS(PagingInd{ByIMSI: true})
		}
	}
	return true
}

// checkClass is the part of check that E-UTRA has in place of NR's. Each barring timer is kept as
// the T390 of the category that it stands for, and of the attempt's, which NAS waits on.
func (r *Layer) checkClass(a uac.Attempt) uac.Verdict {
	barring := r.serving.eutra.barring
	if r.SkipBarring {
		barring = acb.Barring{}
	}
	v, timer := barring.Check(r.offer.index, acb.Attempt{
		Attempt: a, Signalling: r.request.Signalling, Connected: r.state == connected, T302: r.t302.Running(),
		Running: func(c uac.Category) bool { return r.t390Of(c).Running() },
	}, r.Random.Float64)
	switch {
	case v.T390 > 0:
		r.t390Of(timer).Start(v.T390)
	case v.Reason == uac.T390Running:
		v.T390 = r.t390Of(timer).Remaining()
	case v.Reason == uac.T302Running && a.Category == uac.MTAccess:
		v.T390 = r.t302.Remaining()
	}
	return v
}

// eutraCause is TS 24.301 table D.1.1, with the cause for voice of 5.3.3.3.
func (r *Layer) eutraCause(a uac.Attempt) uac.Cause {
	switch {
	case a.Category == uac.Emergency:
		return uac.CauseEmergency
	case acb.Classes(a.Identities) != 0:
		return uac.CauseHighPriority
	case a.Category == uac.MTAccess:
		return uac.CauseMTAccess
	case a.Category == uac.MOVoice && r.serving.eutra.sib2.VoiceServiceCauseIndicationR12 != nil:
		return uac.CauseMOVoiceCall
	case r.request.Signalling:
		return uac.CauseMOSignalling
	}
	return uac.CauseMOData
}

// carrier is what the serving cell says of a carrier. Levels are in dB and dBm.
type carrier struct {
	priority                  priority
	high, low, rxLevMin, bias int
	wait                      int // Treselection, in seconds
}

// standingAcross is standingOf where either cell is E-UTRA's (TS 36.304 5.2.4.5, 5.2.4.6, TS 38.304 5.2.4.5).
func (r *Layer) standingAcross(c *cell) standing {
	serving := r.serving
	var own priority
	var servingLow, hysteresis int
	var f carrier
	listed := false
	if sib3 := serving.eutra.sib3; sib3 != nil {
		info := sib3.CellReselectionServingFreqInfo
		own, servingLow = r.priorityIn(serving.id, &info.CellReselectionPriority), 2*int(info.ThreshServingLow)
		hysteresis, _ = rrcmsg.Number(sib3.CellReselectionInfoCommon.QHyst)
		f, listed = r.carrierFromEUTRA(c.id, own)
	} else if serving.sib2 != nil {
		info := serving.sib2.CellReselectionServingFreqInfo
		own, servingLow = r.priority(serving.id.ARFCN, &info.CellReselectionPriority, info.CellReselectionSubPriority), 2*int(info.ThreshServingLowP)
		f, listed = r.carrierFromNR(c.id)
	}
	s := standing{priority: f.priority, rank: c.rsrp - f.bias, wait: time.Duration(f.wait) * time.Second}
	switch srxlev := c.rsrp - f.rxLevMin; {
	case !listed || srxlev <= 0:
	case f.priority == own: // which two RATs never have
		s.better = c.id.RAT == serving.id.RAT && s.rank > serving.rsrp+hysteresis
	case f.priority > own:
		s.better = srxlev > f.high
	case f.priority != noPriority:
		s.better = serving.rsrp-serving.rxLevMin < servingLow && srxlev > f.low
	}
	return s
}

// priorityIn is priority for a carrier of either RAT, as E-UTRA gives it.
func (r *Layer) priorityIn(id link.CellID, broadcast *lterrc.CellReselectionPriority) priority {
	p := (*nrrrc.CellReselectionPriority)(broadcast)
	if id.RAT == link.NR {
		return r.priority(id.ARFCN, p, nil)
	}
	if r.dedicated != nil {
		p = nil
		for _, f := range r.dedicated.FreqPriorityListEUTRA {
			if uint32(f.CarrierFreq) == id.ARFCN {
				p = &f.CellReselectionPriority
			}
		}
	}
	if p == nil {
		return noPriority
	}
	return priorityOf(*p, nil)
}

func (r *Layer) carrierFromNR(id link.CellID) (carrier, bool) {
	sib5 := ltemsg.Or(r.serving.sib5)
	for _, f := range sib5.CarrierFreqListEUTRA {
		if uint32(f.CarrierFreq) == id.ARFCN {
			return carrier{
				priority: r.priorityIn(id, (*lterrc.CellReselectionPriority)(f.CellReselectionPriority)),
				high:     2 * int(f.ThreshXHigh), low: 2 * int(f.ThreshXLow), rxLevMin: 2 * f.QRxLevMin, wait: int(sib5.TReselectionEUTRA),
			}, true
		}
	}
	return carrier{}, false
}

func (r *Layer) carrierFromEUTRA(id link.CellID, own priority) (carrier, bool) {
	si := r.serving.eutra
	if id.RAT == link.NR {
		list := ltemsg.Or(si.sib24).CarrierFreqListNRR15
		i := slices.IndexFunc(list, func(f lterrc.CarrierFreqNRR15) bool { return uint32(f.CarrierFreqR15) == id.ARFCN })
		if i < 0 {
			return carrier{}, false
		}
		f := list[i]
		return carrier{
			priority: r.priorityIn(id, f.CellReselectionPriorityR15),
			high:     2 * int(f.ThreshXHighR15), low: 2 * int(f.ThreshXLowR15), rxLevMin: 2 * f.QRxLevMinR15, wait: int(si.sib24.TReselectionNRR15),
		}, true
	}
	if intra := si.sib3.IntraFreqCellReselectionInfo; id.ARFCN == r.serving.id.ARFCN {
		return carrier{priority: own, rxLevMin: 2 * int(intra.QRxLevMin), wait: int(intra.TReselectionEUTRA)}, true
	}
	for _, f := range ltemsg.Or(si.sib5).InterFreqCarrierFreqList {
		if uint32(f.DLCarrierFreq) == id.ARFCN {
			bias, _ := rrcmsg.Number(f.QOffsetFreqOrDefault())
			return carrier{r.priorityIn(id, f.CellReselectionPriority), 2 * int(f.ThreshXHigh), 2 * int(f.ThreshXLow), 2 * int(f.QRxLevMin), bias, int(f.TReselectionEUTRA)}, true
		}
	}
	return carrier{}, false
}

// dedicatedPriorities puts idleModeMobilityControlInfo in NR's form, as the UE keeps it across RATs.
func dedicatedPriorities(info *lterrc.IdleModeMobilityControlInfo) *nrrrc.CellReselectionPriorities {
	if info == nil {
		return nil
	}
	p := &nrrrc.CellReselectionPriorities{T320: (*nrrrc.CellReselectionPrioritiesT320)(info.T320)}
	for _, f := range info.FreqPriorityListEUTRA {
		p.FreqPriorityListEUTRA = append(p.FreqPriorityListEUTRA, nrrrc.FreqPriorityEUTRA{
			CarrierFreq: nrrrc.ARFCNValueEUTRA(f.CarrierFreq), CellReselectionPriority: nrrrc.CellReselectionPriority(f.CellReselectionPriority),
		})
	}
	for _, f := range info.FreqPriorityListNRR15 {
		p.FreqPriorityListNR = append(p.FreqPriorityListNR, nrrrc.FreqPriorityNR{
			CarrierFreq: nrrrc.ARFCNValueNR(f.CarrierFreqR15), CellReselectionPriority: nrrrc.CellReselectionPriority(f.CellReselectionPriorityR15),
		})
	}
	return p
}
