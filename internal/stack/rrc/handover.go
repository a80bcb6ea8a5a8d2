package rrc

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
)

// handover is the state of a reconfiguration with sync (TS 38.331 5.3.5.5.2).
type handover struct {
	t304 *loop.Timer
	// source is the context to go back to, until random access in the target has succeeded.
	source *context
}

// startHandover follows the link's move to the target. It reports false if the handover has failed already.
func (r *Layer) startHandover(source context, target link.CellID, sync *nrrrc.ReconfigurationWithSync) bool {
	r.source = &source
	c := r.findOrAdd(target)
	if c == nil {
		r.onT304()
		return false
	}
	r.serving = c
	r.resetMonitoring()
	r.resetMeasurements()
	r.t304.Start(milliseconds(sync.T304))
	return true
}

// onAccessed takes the C-RNTI of any random access, and completes a handover.
func (r *Layer) onAccessed(ind link.RandomAccessInd) {
	if r.serving == nil || ind.Cell != r.serving.id {
		return
	}
	r.accessed = ind.CRNTI
	if r.state == connected {
		r.pci, r.crnti = ind.Cell.PCI, ind.CRNTI
	}
	if source := r.source; source != nil {
		r.source = nil
		r.t304.Stop()
		r.Trace.Emit(trace.Handover{From: source.pci, To: r.pci, NCC: int(r.chain.ncc)})
		r.Link.Send(link.ReadSIReq{Cell: ind.Cell})
		r.stopT390() // 5.3.5.3
		r.review()
	}
}

// onT304 is TS 38.331 5.3.5.8.3.
func (r *Layer) onT304() {
	r.reestablish(nrrrc.ReestablishmentCauseHandoverFailure, "the handover's target cell did not answer (T304)")
}
