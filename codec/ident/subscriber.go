package ident

import "fmt"

// IMSI is the digits of a subscriber identity (TS 23.003 2.2).
type IMSI string

// IMEI is the 15 digits of an equipment identity (TS 23.003 6.2.1).
type IMEI string

// IMEISV is the 16 digits of an equipment identity and software version (TS 23.003 6.2.2).
type IMEISV string

// GUTI is a 5G-GUTI (TS 23.003 2.10.1). The zero value means none.
type GUTI struct {
	PLMN       PLMN   `json:"plmn"`
	AMFRegion  uint8  `json:"amfRegion"`
	AMFSet     uint16 `json:"amfSet"`     // 10 bits
	AMFPointer uint8  `json:"amfPointer"` // 6 bits
	TMSI       uint32 `json:"tmsi"`
}

// IsZero reports whether g is no identity.
func (g GUTI) IsZero() bool { return g == GUTI{} }

// STMSI returns the short form of g.
func (g GUTI) STMSI() STMSI {
	return STMSI(g.AMFSet&0x3ff)<<38 | STMSI(g.AMFPointer&0x3f)<<32 | STMSI(g.TMSI)
}

func (g GUTI) String() string {
	return fmt.Sprintf("%v-%02x-%03x-%02x-%08x", g.PLMN, g.AMFRegion, g.AMFSet, g.AMFPointer, g.TMSI)
}

// STMSI is the 48-bit 5G-S-TMSI: AMF set, AMF pointer and 5G-TMSI (TS 23.003 2.11).
type STMSI uint64
