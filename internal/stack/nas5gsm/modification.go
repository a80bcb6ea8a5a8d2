package nas5gsm

import (
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/trace"
)

// onModificationCommand is 6.3.2.3 and 6.3.2.4.
func (e *Entity) onModificationCommand(s *session, m *nas.PDUSessionModificationCommand) nas.SMCause {
	switch {
	case m.PTI != nas.NoPTI:
		return nas.SMPTIMismatch
	case s.state != active: // 6.4.1.6 i and 6.4.3.5 b
		return 0
	}
	next, fault := s.qos.apply(m.QoSRules, m.QoSFlowDescriptions)
	if fault != nil {
		e.config.Trace.Emit(trace.Notice{Text: "refused a PDU session modification: " + fault.reason})
		if fault.fatal {
			e.requestRelease(s, fault.cause)
		} else {
			e.reply(m.SMHeader, &nas.PDUSessionModificationCommandReject{Cause: fault.cause})
		}
		return 0
	}
	s.qos = next
	s.takeOptions(m.ExtendedPCO)
	e.takeMapped(s, m.QoSFlowDescriptions, m.MappedEPSBearerContexts)
	e.announce(s)
	e.reply(m.SMHeader, &nas.PDUSessionModificationComplete{})
	e.liftCongestion(s.context)
	return 0
}
