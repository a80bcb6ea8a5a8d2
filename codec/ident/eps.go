package ident

import "fmt"

// EBI is an EPS bearer identity (TS 24.301 9.3.2). Zero means none.
type EBI uint8

// The identities of a UE that has up to eight bearers. Those below MinEBI are reserved.
const (
	MinEBI EBI = 5
	MaxEBI EBI = 15
)

// Assigned reports whether e can name a bearer.
func (e EBI) Assigned() bool { return e >= MinEBI && e <= MaxEBI }

// EPSGUTI is the GUTI of EPS (TS 23.003 2.8.1). The zero value means none.
type EPSGUTI struct {
	PLMN     PLMN   `json:"plmn"`
	MMEGroup uint16 `json:"mmeGroup"`
	MMECode  uint8  `json:"mmeCode"`
	TMSI     uint32 `json:"tmsi"`
}

// IsZero reports whether g is no identity.
func (g EPSGUTI) IsZero() bool { return g == EPSGUTI{} }

func (g EPSGUTI) String() string {
	return fmt.Sprintf("%v-%04x-%02x-%08x", g.PLMN, g.MMEGroup, g.MMECode, g.TMSI)
}

// InEPS maps a 5G-GUTI to a GUTI (TS 23.003 2.10.2.1).
func (g GUTI) InEPS() EPSGUTI {
	return EPSGUTI{g.PLMN, uint16(g.AMFRegion)<<8 | g.AMFSet>>2&0xff, uint8(g.AMFSet&3)<<6 | g.AMFPointer&0x3f, g.TMSI}
}

// In5GS maps a GUTI to a 5G-GUTI (TS 23.003 2.10.2.2).
func (g EPSGUTI) In5GS() GUTI {
	return GUTI{g.PLMN, uint8(g.MMEGroup >> 8), g.MMEGroup&0xff<<2 | uint16(g.MMECode>>6), g.MMECode & 0x3f, g.TMSI}
}
