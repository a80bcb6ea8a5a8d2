package rrc

import (
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// onPaging is TS 38.331 5.3.2.3.
func (r *Layer) onPaging(m *nrrrc.Paging) bool {
	if m == nil {
		return false
	}
	for _, record := range m.PagingRecordList {
		id := record.UEIdentity
		byCore := id.NG5GSTMSI != nil && !r.identity.GUTI.IsZero() && ident.STMSI(id.NG5GSTMSI.Uint64()) == r.identity.GUTI.STMSI()
		switch {
		case r.state == idle && byCore:
			r.NAS(PagingInd{})
		case r.state != inactive:
		case byCore:
			r.Trace.Emit(trace.RRCReleased{Reason: "the core paged the UE, so the gNB has lost its context"})
			r.goIdle(link.ReleaseReq{Local: true}, 0, ReleaseInd{})
			r.NAS(PagingInd{})
		case id.FullIRNTI != nil && id.FullIRNTI.Uint64() == r.suspendConfig.FullIRNTI.Uint64():
			if p, allowed := r.check(uac.Classify(r.identity.Identities, uac.ForPaging)); allowed {
				r.requestResume(p, false)
			}
		}
	}
	return true
}

// tellPaging gives the link what sets the UE's paging occasions (TS 38.304 7.1).
func (r *Layer) tellPaging() {
	if r.state == off || !r.hasBearers() {
		return
	}
	req := link.PagingReq{STMSI: r.identity.GUTI.STMSI(), Valid: !r.identity.GUTI.IsZero()}
	if r.suspendConfig != nil {
		frames, _ := rrcmsg.Number(r.suspendConfig.RANPagingCycle)
		req.Cycle = uint16(frames)
	}
	r.Link.Send(req)
}
