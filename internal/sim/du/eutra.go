package du

import (
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
)

// upper is the RRC of the UE's cell.
func (u *UE) upper() *Upper {
	if u.cell.ID().RAT == link.EUTRA {
		return &u.du.EUTRA
	}
	return &u.du.Upper
}

// MapEPS says which session each EPS bearer belongs to, as link.EPSBearersReq does.
func (u *UE) MapEPS(bearers link.EPSBearersReq) { u.bearers.MapEPS(bearers) }

// assemble fills a downlink block: control elements, CCCH, then the bearers. It returns its length.
func (u *UE) assemble(dst []byte) int {
	elements, now := u.elements, u.du.Loop.Now()
	if u.elements = nil; u.cell.ID().RAT == link.EUTRA {
		parsed, _ := mac.Parse(nil, elements, false) // they are kept in NR's form
		return mac.AssembleEUTRA(dst, parsed, &u.ccch, u.bearers.Channels(), now)
	}
	n := copy(dst, elements)
	n += mac.PutSDU(dst[n:], mac.CCCH, &u.ccch)
	return n + mac.Multiplex(dst[n:], u.bearers.Channels(), now)
}
