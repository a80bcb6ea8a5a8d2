package ident

import "fmt"

// PSI is a PDU session identity, 1 to 15 (TS 24.007 11.2.3.1b). Zero means none.
type PSI uint8

// MaxPSI is the highest PDU session identity.
const MaxPSI PSI = 15

// DNN is a data network name in dotted form (TS 23.003 9A).
type DNN string

// NoSD is the slice differentiator that stands for none (TS 23.003 28.4.2).
const NoSD = 0xffffff

// SNSSAI names a network slice. Build one with NewSNSSAI where the SD may be NoSD,
// so that equal slices compare equal.
type SNSSAI struct {
	SST   uint8  `json:"sst"`
	SD    uint32 `json:"sd,omitempty"`
	HasSD bool   `json:"hasSD,omitempty"`
}

// NewSNSSAI builds an S-NSSAI, reading NoSD as no differentiator.
func NewSNSSAI(sst uint8, sd uint32) SNSSAI {
	if sd == NoSD {
		return SNSSAI{SST: sst}
	}
	return SNSSAI{SST: sst, SD: sd, HasSD: true}
}

func (s SNSSAI) String() string {
	if s.HasSD {
		return fmt.Sprintf("SST %d SD %06x", s.SST, s.SD)
	}
	return fmt.Sprintf("SST %d", s.SST)
}
