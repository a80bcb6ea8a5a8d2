package phy

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// guard refuses a cell unless the radio may transmit to every network that shares it, as an
// emergency call may be routed to any of them. No port joins a cell whose SIB1 was refused, so
// nothing above the physical layer, in this process or another, can get round it.
func (r *Radio) guard(sib1 *nrrrc.SIB1) error {
	var listed []nrrrc.PLMNIdentity
	for _, info := range sib1.CellAccessRelatedInfo.PLMNIdentityInfoList {
		listed = append(listed, info.PLMNIdentityList...)
	}
	for _, info := range sib1.CellAccessRelatedInfo.NPNIdentityInfoListR16 {
		for _, npn := range info.NPNIdentityListR16 {
			if npn.SNPNR16 != nil {
				listed = append(listed, npn.SNPNR16.PLMNIdentityR16)
			} else if npn.PniNpnR16 != nil {
				listed = append(listed, npn.PniNpnR16.PLMNIdentityR16)
			}
		}
	}
	var plmn ident.PLMN
	for _, each := range listed {
		if plmn = rrcmsg.PLMN(each, plmn); r.permits != nil && !r.permits(plmn) {
			return fmt.Errorf("it serves %v, which is no test network, so nothing is sent to it; if that network is your own, list it under transmit_to in the config", plmn)
		}
	}
	return nil
}
