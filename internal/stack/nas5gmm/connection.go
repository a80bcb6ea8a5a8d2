package nas5gmm

import (
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
)

// mode is the state of the N1 NAS signalling connection (5.3.1).
type mode uint8

const (
	idleMode mode = iota
	opened        // RRC is connected, and waits for the initial NAS message
	connectedMode
)

type connection struct {
	mode mode
	// asking is true while RRC has an AccessReq, which asked and attempt describe.
	asking  bool
	asked   need
	attempt uac.Attempt
	granted bool
	// barred has a bit for each category whose alleviation is awaited.
	barred uint64
	// waitingOutT302 is the same for the attempts of an ongoing service, which only T302 bars.
	waitingOutT302 uint64
	// recovering is true from the failure of a connection until the attempt to replace it (5.3.1.2).
	recovering bool
	// releasing counts the ReleaseReqs that RRC has not confirmed.
	releasing int
	// t3540 runs while the network is left to release the connection (5.3.1.3).
	t3540 *loop.Timer
}

func (m *Entity) onConnectionEvent(ind rrc.Indication) {
	switch ind := ind.(type) {
	case rrc.AccessCnf:
		m.onAccess(ind)
	case rrc.DataInd:
		if m.mode == connectedMode && m.s1 {
			m.receiveEPS(ind.PDU)
		} else if m.mode == connectedMode {
			m.receive(ind.PDU)
		}
	case rrc.PagingInd:
		if ind.ByIMSI {
			m.onPagingByIMSI()
		} else {
			m.onPaging()
		}
	case rrc.EPSBearersInd:
		m.onEPSBearers(ind.Bearers)
	case rrc.ReleaseInd:
		m.onRelease(ind)
	case rrc.BearersInd:
		m.onBearers(ind.Sessions)
	case rrc.SuspendInd:
		m.onSuspend()
	case rrc.ResumeInd:
		m.onResume()
	case rrc.FallbackInd:
		m.onFallback()
	}
}

// open takes a new connection, which waits for its initial message.
func (m *Entity) open() {
	m.mode, m.recovering = opened, false
	m.startAfresh()
	m.config.Up(UserPlaneInd{Connected: true}) // now, as packets may overtake the network's answer
}

func (m *Entity) onRelease(ind rrc.ReleaseInd) {
	f := &modem.Failure{Kind: modem.NoService, Text: "the network released the connection without an answer"}
	if ind.Failure {
		f.Text = "the radio link failed"
	}
	if ind.Failure && m.attached && !m.t3540.Running() {
		// 5.5.1.3.2 f: tell the network where the UE is, and get the user plane back.
		// After a failure to resume, what the UE wanted to resume for does that (5.3.1.4).
		m.updateNeeded = m.updateNeeded || !m.suspended || !m.asking && m.wantedUserPlane() == 0
		m.pendingData |= m.userPlane | m.drbs
		m.recovering = true
	}
	if m.updateNeeded = m.updateNeeded || ind.Update && m.attached; m.inOtherSystem() {
		m.restartProcedure() // it has not failed, and goes on there (5.6.1.4.1, 5.6.1.7)
	}
	m.abortProcedure(f)
	// An AccessReq that crossed the release is now one from idle, and will still be answered.
	asking := m.asking
	m.connectionEnded()
	m.asking = asking
}

// abortProcedure ends the procedure under way, as its abnormal cases say for a lower layer failure.
func (m *Entity) abortProcedure(f *modem.Failure) {
	switch m.state {
	case registeredInitiated:
		m.registrationFailed(f)
	case serviceRequestInitiated:
		m.serviceFailed(f)
	case deregisteredInitiated:
		m.becomeDeregistered("on request, unconfirmed")
	default:
	}
}

// releaseLocally ends the connection, or the attempt at one, without a word to the network.
func (m *Entity) releaseLocally(barCell bool) {
	if m.mode != idleMode || m.asking {
		m.releasing++
		m.config.RRC(rrc.ReleaseReq{BarCell: barCell})
		m.connectionEnded()
	}
}

// awaitRelease starts nothing more until the network has released the connection.
func (m *Entity) awaitRelease() {
	if m.mode != idleMode {
		m.t3540.Start(t3540)
	}
}

func (m *Entity) connectionEnded() {
	if m.mode != idleMode {
		m.config.Up(UserPlaneInd{})
	}
	m.mode, m.asking, m.granted, m.secure = idleMode, false, false, false
	m.userPlane, m.admitted, m.initial, m.registrationAborted = 0, nil, nil, false
	m.suspension, m.drbs, m.promised, m.eps.drbs = suspension{}, 0, 0, 0
	m.bearerWait.Stop()
	m.t3540.Stop()
	m.endAuthentication()
}
