package nas5gmm

import "github.com/ueemu/ueemu/internal/stack/rrc"

// suspension is the state of 5GMM-CONNECTED mode with RRC inactive indication (5.3.1.4). The mode
// stays connectedMode, and every need has to pass RRC's gate, which resumes the connection.
type suspension struct {
	suspended bool
	// resuming is true while RRC waits to hear whether a message goes in RRCResumeComplete.
	resuming bool
}

func (m *Entity) onSuspend() {
	if m.mode != connectedMode {
		return
	}
	m.suspended, m.resuming, m.granted, m.userPlane = true, false, false, 0
	m.config.Up(UserPlaneInd{})
	m.restartProcedure()
}

func (m *Entity) onResume() {
	m.suspended, m.resuming = false, true
	m.changeUserPlane(0, 0)
}

// stepResume follows stepProcedures, which has sent what there was to send.
func (m *Entity) stepResume() {
	if m.resuming && !m.asking {
		m.resuming = false
		m.config.RRC(rrc.ProceedReq{})
	}
}

// onFallback starts over on a new connection, with whatever is pending or else with a mobility
// update, and asks for the user plane that there was (5.3.1.2, 5.3.1.4, 5.5.1.3.2 o).
func (m *Entity) onFallback() {
	if m.attached && !m.asking && m.guardTime() == 0 && m.wantedUserPlane() == 0 {
		m.updateNeeded = true
	}
	m.restartProcedure()
	m.pendingData |= m.drbs
	asking := m.asking
	m.connectionEnded()
	m.asking = asking
	m.open()
}

// restartProcedure drops the procedure under way, so that step starts it again if it is still needed.
func (m *Entity) restartProcedure() {
	if m.guardTime() > 0 {
		m.enterRestingState()
		m.askedUserPlane, m.admitted = 0, nil
	}
}
