package nas5gmm

import (
	"github.com/ueemu/ueemu/codec/nas"
)

// onConfigurationUpdate is 5.4.4.3.
func (m *Entity) onConfigurationUpdate(cmd *nas.ConfigurationUpdateCommand) nas.MMCause {
	if m.state == deregisteredInitiated { // 5.5.2.2.6 e
		return 0
	}
	if !m.attached {
		return nas.MMMessageTypeNotCompatible
	}
	m.t3346.Stop()
	if cmd.GUTI != nil {
		location := m.location
		location.GUTI = *cmd.GUTI
		m.setLocation(location)
		m.t3519.Stop()
	}
	m.takeArea(cmd.TAIList)
	if cmd.ServiceAreaList != nil {
		m.serviceArea = cmd.ServiceAreaList
	}
	m.takeNames(cmd.FullName, cmd.ShortName)
	if cmd.SMSAvailable != nil && !*cmd.SMSAvailable {
		m.offered.SMSOverNAS = false
	}
	if cmd.PriorityIndicator != nil {
		m.indicators.MPS = cmd.PriorityIndicator.MPSI
	}
	m.takeAccessCategories(cmd.AccessCategoryDefinitions)
	if cmd.RegistrationResult != nil && cmd.RegistrationResult.EmergencyRegistered {
		m.forEmergency = true
		m.sm.Retain(m.sm.Emergency())
	}
	m.takeSlices(sliceUpdate{
		allowed: cmd.AllowedNSSAI, configured: cmd.ConfiguredNSSAI,
		rejected: cmd.RejectedNSSAI, extendedRejected: cmd.ExtendedRejectedNSSAI, indication: cmd.NetworkSlicingIndication,
	})

	asks := cmd.ConfigurationUpdateIndication
	if asks != nil && asks.AcknowledgementRequested {
		m.send(&nas.ConfigurationUpdateComplete{})
	}
	if asks != nil && asks.RegistrationRequested {
		m.updateNeeded = true
		// The update comes on a new connection, unless the network says that this one may stay.
		stays := cmd.MICOIndication != nil || cmd.ConnectionReleaseRequested != nil && !*cmd.ConnectionReleaseRequested
		if !stays && m.sm.Emergency() == 0 {
			m.awaitRelease()
		}
	}
	return 0
}

func (m *Entity) takeNames(full, short *nas.NetworkName) {
	if full != nil {
		m.fullName = full.Text
	}
	if short != nil {
		m.shortName = short.Text
	}
}
