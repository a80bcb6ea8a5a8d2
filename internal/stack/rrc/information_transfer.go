package rrc

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
)

// onInformation is TS 38.331 5.7.1.3.
func (r *Layer) onInformation(m *nrrrc.DLInformationTransferIEs) bool {
	if m != nil && m.DedicatedNASMessage != nil {
		r.NAS(DataInd{m.DedicatedNASMessage})
	}
	return m != nil
}

// outboxLimit is how many NAS messages may wait for a re-establishment.
const outboxLimit = 64

// sendNAS is TS 38.331 5.7.2.3.
func (r *Layer) sendNAS(req DataReq) {
	switch {
	case r.state != connected && r.state != recovering && r.state != reestablishing, req.Initial != (r.unanswered != nil):
		r.Trace.Drop(trace.RRC, "a NAS message came after its connection had ended")
	case req.Initial && r.onEUTRA():
		r.completeConnectionSetup(req.PDU)
	case req.Initial:
		r.completeSetup(req.PDU)
	case r.completeResume != nil:
		r.completeResume(req.PDU)
	case len(r.outbox) == outboxLimit:
		r.Trace.Drop(trace.RRC, "too many NAS messages wait for SRB2")
	default:
		r.outbox = append(r.outbox, req.PDU)
	}
}

func (r *Layer) flushNAS() {
	if r.state != connected || r.srb2Suspended {
		return
	}
	var srb link.SRB
	if r.srb2 {
		srb = 2
	}
	for _, pdu := range r.outbox {
		if r.onEUTRA() {
			r.transferEUTRA(srb, pdu)
			continue
		}
		r.sendOn(srb, nrrrc.ULDCCHMessageTypeC1{ULInformationTransfer: &nrrrc.ULInformationTransfer{
			CriticalExtensions: nrrrc.ULInformationTransferCriticalExtensions{
				ULInformationTransfer: &nrrrc.ULInformationTransferIEs{DedicatedNASMessage: pdu},
			},
		}})
	}
	r.outbox = nil
}
