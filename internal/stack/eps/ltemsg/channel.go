// Package ltemsg converts between LTE RRC's generated types and the stack's own, for both ends
// of the radio.
package ltemsg

import (
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/trace"
)

// New returns a pointer to an empty message of the channel's type, or nil for one that E-UTRA lacks.
func New(c link.Channel) any {
	switch c {
	case link.BCCHBCH:
		return new(lterrc.BCCHBCHMessage)
	case link.BCCHDLSCH:
		return new(lterrc.BCCHDLSCHMessage)
	case link.PCCH:
		return new(lterrc.PCCHMessage)
	case link.DLCCCH:
		return new(lterrc.DLCCCHMessage)
	case link.DLDCCH:
		return new(lterrc.DLDCCHMessage)
	case link.ULCCCH:
		return new(lterrc.ULCCCHMessage)
	case link.ULDCCH:
		return new(lterrc.ULDCCHMessage)
	default:
		return nil
	}
}

// Protocol names the channel's dissector.
func Protocol(c link.Channel) trace.Protocol {
	return trace.Protocol("lte-rrc." + strings.ReplaceAll(c.String(), "-", "."))
}

func digits[To, From ~int](from []From) (to []To) {
	for _, d := range from {
		to = append(to, To(d))
	}
	return to
}

// PLMNIdentity encodes a PLMN.
func PLMNIdentity(p ident.PLMN) lterrc.PLMNIdentity {
	nr := rrcmsg.PLMNIdentity(p)
	return lterrc.PLMNIdentity{MCC: digits[lterrc.MCCMNCDigit](nr.MCC), MNC: digits[lterrc.MCCMNCDigit](nr.MNC)}
}

// PLMN decodes a PLMN. One without an MCC takes that of the previous one in its list.
func PLMN(p lterrc.PLMNIdentity, previous ident.PLMN) ident.PLMN {
	return rrcmsg.PLMN(nrrrc.PLMNIdentity{MCC: digits[nrrrc.MCCMNCDigit](p.MCC), MNC: digits[nrrrc.MCCMNCDigit](p.MNC)}, previous)
}

// STMSI is the short form of a GUTI.
func STMSI(g ident.EPSGUTI) *lterrc.STMSI {
	return &lterrc.STMSI{MMEC: uper.Bits(uint64(g.MMECode), 8), MTMSI: uper.Bits(uint64(g.TMSI), 32)}
}

// Names reports whether s is the short form of a GUTI.
func Names(s *lterrc.STMSI, g ident.EPSGUTI) bool {
	return s != nil && !g.IsZero() && s.MMEC.Uint64() == uint64(g.MMECode) && s.MTMSI.Uint64() == uint64(g.TMSI)
}
