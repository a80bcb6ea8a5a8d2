package nas5gmm

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/usim"
)

// callbackTime is T3444 and T3445: how long an eCall-only UE stays reachable after a call.
const callbackTime = 12 * time.Hour

// ECall is a kind of call that wakes an eCall-only UE.
type ECall uint8

// The kinds.
const (
	NoECall ECall = iota
	// EmergencyECall is a manual or automatic eCall.
	EmergencyECall
	// TestECall is a call to the number for tests or for reconfiguration.
	TestECall
)

// eCallOnly is the state of eCall-only mode (5.5.3).
type eCallOnly struct {
	// dormant is 5GMM-DEREGISTERED.eCALL-INACTIVE, and the way there.
	dormant bool
	awake   bool // only in eCall-only mode
	// called marks the kinds of call whose connection has not yet been released.
	called       [TestECall + 1]bool
	t3444, t3445 *longTimer
}

// startECallMode runs when a USIM is read.
func (m *Entity) startECallMode() {
	m.dormant, m.awake, m.called = m.card.ECall().Mode == usim.ECallOnly, false, [TestECall + 1]bool{}
	m.t3444.Stop()
	m.t3445.Stop()
}

func (m *Entity) wakeForECall(kind ECall) {
	if kind != NoECall && (m.dormant || m.awake) {
		m.dormant, m.awake, m.called[kind] = false, true, true
	}
}

// stepECall starts the timers when a call's connection is released (5.3.1.3), and goes back
// to sleep when both have run out (5.5.3).
func (m *Entity) stepECall() {
	busy := slices.ContainsFunc(m.ongoing, func(s Service) bool { return s.ECall != NoECall }) || len(m.admissions) > 0
	if !m.awake || busy || m.asking || m.mode != idleMode && !m.suspended {
		return
	}
	if m.called[EmergencyECall] {
		m.t3444.Start(callbackTime)
	}
	if m.called[TestECall] {
		m.t3445.Start(callbackTime)
	}
	m.called = [TestECall + 1]bool{}
	if !m.t3444.Running() && !m.t3445.Running() {
		m.dormant, m.awake = true, false
		m.resetAttempts()
		m.detach(func(error) {
			m.forgetIdentity(usim.NotUpdated)
			m.equivalent = nil
		})
	}
}
