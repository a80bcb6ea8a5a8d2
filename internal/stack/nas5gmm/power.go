package nas5gmm

import (
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

// switchOffTime is how long the UE tries to say goodbye (5.5.2.2.1).
const switchOffTime = 5 * time.Second

// power is the state of switching on and off.
type power struct {
	functionality modem.Functionality
	// switchingOff runs from the request until the de-registration has gone, and stopping
	// from then until the radio is off.
	switchingOff, stopping bool
	resetCard              bool
	switchOffLimit         *loop.Timer
	powerWaiting           []func(error)
}

// SetFunctionality switches the UE on or off. With reset, it goes through off first.
func (m *Entity) SetFunctionality(f modem.Functionality, reset bool, done func(error)) {
	m.functionality = f
	m.resetCard = m.resetCard || reset || f == modem.Minimum
	m.powerWaiting = append(m.powerWaiting, done)
	if (f != modem.Full || reset) && m.state != null && !m.switchingOff {
		m.switchingOff = true
		m.switchOffLimit.Start(switchOffTime)
		m.abortForDeregistration()
	}
}

func (m *Entity) stepPower() {
	if m.switchingOff && !m.canSayGoodbye() {
		m.powerDown()
	}
	if m.switchingOff || m.stopping {
		return
	}
	if m.resetCard {
		m.resetCard = false
		if m.config.USIM != nil {
			m.config.USIM.Reset()
		}
	}
	if m.state == null && m.functionality == modem.Full {
		m.powerUp()
	}
	m.answer(&m.powerWaiting, nil)
}

func (m *Entity) powerUp() {
	m.useCard(m.noCard)
	m.wantAttached = m.choice.Mode != modem.Deregistered
	m.t3502Value, m.t3512Value = defaultT3502, defaultT3512
	m.patience.Start(searchTime)
	m.enter(deregistered)
	m.config.RRC(rrc.PowerReq{On: true})
}

// powerDown forgets all that the spec keeps in volatile memory. T3346 runs on (5.3.9).
func (m *Entity) powerDown() {
	f := &modem.Failure{Kind: modem.NotAllowed, Text: "switched off"}
	m.becomeDeregistered(f.Text)
	m.connectionEnded()
	m.sm.PowerOff(f)
	m.refuseWaiting(f)
	for _, t := range []*loop.Timer{m.switchOffLimit, m.t3502, m.t3511, m.t3512.Timer, m.t3519, m.t3525, m.patience, m.higherPriority} {
		t.Stop()
	}
	m.forgetForbidden()
	m.selected, m.failedNetworks, m.rejected, m.indicators = networkNone, nil, nil, uac.Indicators{}
	m.attempts, m.serviceAttempts, m.rejectCause, m.barred, m.waitingOutT302 = 0, 0, 0, 0, 0
	m.switchingOff, m.stopping = false, true
	m.enter(null)
	m.config.RRC(rrc.PowerReq{})
}

// SIM says whether the USIM can be used.
func (m *Entity) SIM() modem.SIMState {
	if m.config.USIM == nil {
		return modem.SIMAbsent
	}
	switch m.config.USIM.PINStatus(usim.PIN1).Lock {
	case usim.NeedPIN:
		return modem.SIMNeedsPIN
	case usim.NeedPUK:
		return modem.SIMNeedsPUK
	case usim.Blocked:
		return modem.SIMBlocked
	default:
		return modem.SIMReady
	}
}

func (m *Entity) simFailure() *modem.Failure {
	switch m.SIM() {
	case modem.SIMReady:
		return nil
	case modem.SIMAbsent:
		return &modem.Failure{Kind: modem.NoSIM, Text: "there is no USIM, so the UE can make emergency calls only"}
	case modem.SIMNeedsPIN:
		return &modem.Failure{Kind: modem.PINRequired, Text: `the USIM waits for its PIN; enter it with AT+CPIN="…"`}
	default:
		return &modem.Failure{Kind: modem.PUKRequired, Text: "the USIM's PIN is blocked"}
	}
}

// unavailable says why the UE cannot take a request that needs the radio. An emergency needs no USIM.
func (m *Entity) unavailable(emergency bool) error {
	switch f := m.simFailure(); {
	case m.functionality != modem.Full || m.switchingOff || m.stopping:
		return &modem.Failure{Kind: modem.NotAllowed, Text: "the radio is off; switch it on with AT+CFUN=1"}
	case f != nil && !emergency:
		return f
	}
	return nil
}
