package rrcmsg

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
)

// PLMNIdentity encodes a PLMN.
func PLMNIdentity(p ident.PLMN) nrrrc.PLMNIdentity {
	digits := func(s string) (out []nrrrc.MCCMNCDigit) {
		for _, c := range s {
			out = append(out, nrrrc.MCCMNCDigit(c-'0'))
		}
		return out
	}
	return nrrrc.PLMNIdentity{MCC: digits(p.MCC()), MNC: digits(p.MNC())}
}

// PLMN decodes a PLMN. One without an MCC takes that of the previous one in its list
// (TS 38.331 6.3.2).
func PLMN(p nrrrc.PLMNIdentity, previous ident.PLMN) ident.PLMN {
	text := func(digits []nrrrc.MCCMNCDigit) (s string) {
		for _, d := range digits {
			s += string('0' + rune(d))
		}
		return s
	}
	mcc := previous.MCC()
	if len(p.MCC) > 0 {
		mcc = text(p.MCC)
	}
	plmn, _ := ident.NewPLMN(mcc, text(p.MNC)) // the ASN.1 admits digits only
	return plmn
}

// SNSSAI encodes a slice.
func SNSSAI(s ident.SNSSAI) nrrrc.SNSSAI {
	if s.HasSD {
		return nrrrc.SNSSAI{SstSD: new(uper.Bits(uint64(s.SST)<<24|uint64(s.SD), 32))}
	}
	return nrrrc.SNSSAI{Sst: new(uper.Bits(uint64(s.SST), 8))}
}
