package rrc

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
)

// onPaging is TS 38.331 5.3.2.3.
func (r *Layer) onPaging(m *nrrrc.Paging) bool {
	if m == nil {
		return false
	}
	for _, record := range m.PagingRecordList {
		id := record.UEIdentity.NG5GSTMSI
		if r.state == idle && id != nil && !r.identity.GUTI.IsZero() && ident.STMSI(id.Uint64()) == r.identity.GUTI.STMSI() {
			r.NAS(PagingInd{})
		}
	}
	return true
}
