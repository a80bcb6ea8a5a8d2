package rrc

import (
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/trace"
)

// onInformation is TS 38.331 5.7.1.3.
func (r *Layer) onInformation(m *nrrrc.DLInformationTransferIEs) bool {
	if m != nil && m.DedicatedNASMessage != nil {
		r.NAS(DataInd{m.DedicatedNASMessage})
	}
	return m != nil
}

// sendNAS is TS 38.331 5.7.2.3.
func (r *Layer) sendNAS(pdu []byte) {
	switch {
	case r.state != connected:
		r.Trace.Drop(trace.RRC, "a NAS message came after its connection had ended")
	case r.unanswered != nil:
		r.completeSetup(pdu)
	default:
		r.sendDCCH(nrrrc.ULDCCHMessageTypeC1{ULInformationTransfer: &nrrrc.ULInformationTransfer{
			CriticalExtensions: nrrrc.ULInformationTransferCriticalExtensions{
				ULInformationTransfer: &nrrrc.ULInformationTransferIEs{DedicatedNASMessage: pdu},
			},
		}})
	}
}
