package nas5gmm

import (
	"reflect"

	"github.com/ueemu/ueemu/modem"
)

func (m *Entity) publish() {
	s := modem.Status{
		Functionality: m.functionality, SIM: m.SIM(), Selection: m.choice,
		Registration: m.registrationStatus(), Attached: m.attached, Connected: m.mode != idleMode,
		RejectCause: uint8(m.rejectCause), Services: m.networkServices(),
		Contexts: m.sm.Contexts(), Sessions: m.sm.Sessions(), LastFailure: m.sm.LastFailure,
	}
	if m.cell != nil && m.state != null {
		s.Cell = &modem.Cell{TAI: m.cell.TAI(), NCI: m.cell.NCI, RSRP: m.cell.RSRP}
		s.RAT = m.cell.RAT
	}
	if m.attached {
		s.GUTI, s.AllowedNSSAI, s.PeriodicUpdate = m.guti(), m.allowedSlices(), m.periodicTime()
		if m.eps.last {
			s.AllowedNSSAI = nil
		}
		s.FullName, s.ShortName = m.fullName, m.shortName
	}
	if !reflect.DeepEqual(s, m.status) {
		m.status = s
		m.config.Up(StatusInd{s})
	}
}

func (m *Entity) registrationStatus() modem.Registration {
	switch {
	case m.state == null || !m.attached && (!m.wantAttached || m.dormant || m.card == m.noCard):
		return modem.NotSearching
	case m.attached && m.cell == nil:
		return modem.NoCoverage
	case m.attached && m.forEmergency:
		return modem.EmergencyOnly
	case m.inService() && m.atHome(m.serving()):
		return modem.Home
	case m.inService():
		return modem.Roaming
	case m.invalid() || m.rejectCause != 0 && (!m.suitable() || m.t3502.Running()):
		return modem.Denied
	}
	return modem.Searching
}
