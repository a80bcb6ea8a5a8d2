package ident

import "fmt"

// NetworkID names a PLMN or, with an NID, a stand-alone non-public network (TS 23.501 5.30.2.1).
type NetworkID struct {
	PLMN PLMN   `json:"plmn"`
	SNPN bool   `json:"snpn,omitempty"`
	NID  uint64 `json:"nid,omitempty"` // 44 bits (TS 23.003 12.7)
}

func (n NetworkID) String() string {
	if n.SNPN {
		return fmt.Sprintf("%v:%011x", n.PLMN, n.NID)
	}
	return n.PLMN.String()
}

// ServingNetworkName is the name that binds keys to the network (TS 24.501 9.12.1).
func (n NetworkID) ServingNetworkName() string {
	if n.SNPN {
		return fmt.Sprintf("%s:%011X", n.PLMN.ServingNetworkName(), n.NID)
	}
	return n.PLMN.ServingNetworkName()
}
