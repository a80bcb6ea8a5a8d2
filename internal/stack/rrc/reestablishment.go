package rrc

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/trace"
)

// reestablishment is the state of TS 38.331 5.3.7.
type reestablishment struct {
	t311, t301 *loop.Timer
	cause      nrrrc.ReestablishmentCause
	// srb2Suspended is true until the reconfiguration that follows a re-establishment.
	srb2Suspended bool
}

// reestablish is TS 38.331 5.3.7.2. It is no access attempt, so it does not pass the gate.
func (r *Layer) reestablish(cause nrrrc.ReestablishmentCause, reason string) {
	if r.source != nil {
		if r.drbs != r.source.drbs {
			r.NAS(BearersInd{r.source.drbs})
		}
		r.context = *r.source
	}
	switch {
	case !r.secure:
		r.Trace.Emit(trace.RRCReleased{Reason: reason, Failure: true})
		r.goIdle(link.ReleaseReq{Local: true}, 0, ReleaseInd{})
		return
	case !r.srb2 || r.drbs == 0:
		r.fail(reason)
		return
	}
	r.Trace.Emit(trace.RadioLinkFailure{Reason: reason})
	r.stopProcedures()
	r.cause, r.srb2Suspended = cause, true
	r.enter(recovering)
	r.t311.Start(r.rlfTimers().t311)
	r.Link.Send(link.SuspendReq{})
	r.review()
}

// requestReestablishment is TS 38.331 5.3.7.3 and 5.3.7.4, once there is a suitable cell.
func (r *Layer) requestReestablishment() (failure string) {
	c, o, suitable := r.bestCell(nil)
	if !suitable {
		return ""
	}
	if c.id.RAT != link.NR {
		return "the only suitable cell is not NR's"
	}
	r.t311.Stop()
	r.campOn(c, o)
	r.stopT390()
	r.enter(reestablishing)
	r.t301.Start(c.t301)
	r.Link.Send(link.RestartReq{})
	r.sendCCCH(nrrrc.ULCCCHMessageTypeC1{RRCReestablishmentRequest: &nrrrc.RRCReestablishmentRequest{
		RRCReestablishmentRequest: nrrrc.RRCReestablishmentRequestIEs{
			UEIdentity:           nrrrc.ReestabUEIdentity{CRNTI: nrrrc.RNTIValue(r.crnti), PhysCellId: nrrrc.PhysCellId(r.pci), ShortMACI: r.shortMAC()},
			ReestablishmentCause: r.cause,
			Spare:                uper.Bits(0, 1),
		},
	}})
	return ""
}

// shortMAC proves the UE's context to the serving cell, which names itself first in SIB1.
func (r *Layer) shortMAC() uper.BitString {
	return uper.Bits(uint64(rrcmsg.ShortMAC(r.chain.keys, r.pci, r.crnti, r.serving.firstNCI)), 16)
}

// onReestablishment is TS 38.331 5.3.7.5.
func (r *Layer) onReestablishment(m *nrrrc.RRCReestablishment, ind link.DataInd) bool {
	ies := m.CriticalExtensions.RRCReestablishment
	if ies == nil {
		return false
	}
	chain := r.chain.next(ies.NextHopChainingCount, r.serving.id)
	if !ind.Unverified.Verify(chain.keys, ind.PDU) {
		r.fail("the MAC-I of RRCReestablishment does not verify")
		return true
	}
	r.t301.Stop()
	r.protect(chain)
	r.connect()
	r.Trace.Emit(trace.RRCReestablished{PCI: r.pci})
	r.sendDCCH(nrrrc.ULDCCHMessageTypeC1{RRCReestablishmentComplete: &nrrrc.RRCReestablishmentComplete{
		RRCTransactionIdentifier: m.RRCTransactionIdentifier,
		CriticalExtensions:       nrrrc.RRCReestablishmentCompleteCriticalExtensions{RRCReestablishmentComplete: &nrrrc.RRCReestablishmentCompleteIEs{}},
	}})
	return true
}
