// Package rrcmsg converts between NR RRC's generated types and the stack's own, for both
// ends of the radio.
package rrcmsg

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
)

// New returns a pointer to an empty message of the channel's type, to decode into.
func New(c link.Channel) any {
	switch c {
	case link.BCCHBCH:
		return new(nrrrc.BCCHBCHMessage)
	case link.BCCHDLSCH:
		return new(nrrrc.BCCHDLSCHMessage)
	case link.PCCH:
		return new(nrrrc.PCCHMessage)
	case link.DLCCCH:
		return new(nrrrc.DLCCCHMessage)
	case link.DLDCCH:
		return new(nrrrc.DLDCCHMessage)
	case link.ULCCCH:
		return new(nrrrc.ULCCCHMessage)
	case link.ULCCCH1:
		return new(nrrrc.ULCCCH1Message)
	default:
		return new(nrrrc.ULDCCHMessage)
	}
}

// Protocol names the channel's dissector.
func Protocol(c link.Channel) trace.Protocol {
	return [...]trace.Protocol{
		link.BCCHBCH:   "nr-rrc.bcch.bch",
		link.BCCHDLSCH: "nr-rrc.bcch.dl.sch",
		link.PCCH:      "nr-rrc.pcch",
		link.DLCCCH:    "nr-rrc.dl.ccch",
		link.DLDCCH:    "nr-rrc.dl.dcch",
		link.ULCCCH:    "nr-rrc.ul.ccch",
		link.ULCCCH1:   "nr-rrc.ul.ccch1",
		link.ULDCCH:    "nr-rrc.ul.dcch",
	}[c]
}
