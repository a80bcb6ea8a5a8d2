package gnb

import (
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/stack/link"
	"github.com/ueemu/ueemu/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
)

const rxLevMin = -110 // dBm

// cell is one cell and what it broadcasts.
type cell struct {
	config.Cell
	gnb       *GNB
	on        bool
	mib, sib1 []byte
	// schedule runs until the barring next changes, counted from start.
	start    time.Time
	schedule *loop.Timer
}

func (c *cell) id() link.CellID { return link.CellID{ARFCN: c.ARFCN, PCI: c.PCI} }

func (c *cell) serves(tai ident.TAI) bool {
	return c.TAC == tai.TAC && slices.ContainsFunc(c.Networks, func(n ident.NetworkID) bool { return n.PLMN == tai.PLMN })
}

// set takes new settings, if SIB1 can carry them at every moment of their schedule.
func (c *cell) set(settings config.Cell) error {
	// SIB1 lists the PLMNs first, and the indexes in RRC follow its order.
	settings.Networks = slices.Concat(
		slices.DeleteFunc(slices.Clone(settings.Networks), func(n ident.NetworkID) bool { return n.SNPN }),
		slices.DeleteFunc(slices.Clone(settings.Networks), func(n ident.NetworkID) bool { return !n.SNPN }))
	for _, moment := range append(changes(settings), 0) {
		if _, err := sib1Of(settings, moment); err != nil {
			return fmt.Errorf("cell %d: %w", settings.PCI, err)
		}
	}
	c.Cell = settings
	return c.broadcast()
}

func changes(c config.Cell) (moments []time.Duration) {
	for _, rule := range c.Barring {
		moments = append(moments, rule.From, rule.Until)
	}
	slices.Sort(moments)
	return moments
}

// broadcast brings the system information up to date.
func (c *cell) broadcast() error {
	now := c.gnb.loop.Now().Sub(c.start)
	sib1, err := sib1Of(c.Cell, now)
	if err != nil {
		return err
	}
	mib := &nrrrc.MIB{SystemFrameNumber: uper.Bits(0, 6), Spare: uper.Bits(0, 1), CellBarred: nrrrc.MIBCellBarredNotBarred}
	if c.Barred {
		mib.CellBarred = nrrrc.MIBCellBarredBarred
	}
	c.mib, c.sib1 = encode(&nrrrc.BCCHBCHMessage{Message: nrrrc.BCCHBCHMessageType{MIB: mib}}), sib1
	for _, r := range c.gnb.radios {
		r.hear(c)
	}
	c.schedule.Stop()
	moments := changes(c.Cell)
	if i := slices.IndexFunc(moments, func(m time.Duration) bool { return m > now }); i >= 0 {
		c.schedule.Start(moments[i] - now)
	}
	return nil
}

func sib1Of(c config.Cell, now time.Duration) ([]byte, error) {
	barring, err := rrcmsg.BarringInfo(barringOf(c, now))
	if err != nil {
		return nil, err
	}
	sib1 := &nrrrc.SIB1{
		CellSelectionInfo:     &nrrrc.SIB1CellSelectionInfo{QRxLevMin: rxLevMin / 2},
		CellAccessRelatedInfo: accessInfo(c),
		UETimersAndConstants: &nrrrc.UETimersAndConstants{
			T300: nrrrc.UETimersAndConstantsT300Ms1000, T301: nrrrc.UETimersAndConstantsT301Ms1000,
			T310: nrrrc.UETimersAndConstantsT310Ms1000, T311: nrrrc.UETimersAndConstantsT311Ms3000, T319: nrrrc.UETimersAndConstantsT319Ms1000,
		},
		UACBarringInfo: barring,
	}
	if !c.NoEmergency {
		sib1.IMSEmergencySupport = new(nrrrc.True)
	}
	return uper.Marshal(&nrrrc.BCCHDLSCHMessage{Message: nrrrc.BCCHDLSCHMessageType{C1: &nrrrc.BCCHDLSCHMessageTypeC1{SystemInformationBlockType1: sib1}}})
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
	for _, rule := range c.Barring {
		if now < rule.From || rule.Until != 0 && now >= rule.Until {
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
