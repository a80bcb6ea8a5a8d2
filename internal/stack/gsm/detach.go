package gsm

import (
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// detachTime bounds a detach.
const detachTime = 5 * time.Second

type detach struct {
	detaching   []func()
	detachLimit *loop.Timer
	// detached keeps the mobile off the network from a detach until it is told to go on.
	detached bool
}

// InTurn calls then, after those of earlier calls. With leave, it first ends any call and tells the network
// that the mobile is leaving (4.3.4). The mobile then stays off the network until Resume.
func (m *Mobile) InTurn(leave bool, then func()) {
	m.post(func() {
		if !leave && len(m.detaching) == 0 {
			m.answers = append(m.answers, then)
			return
		}
		if m.detaching = append(m.detaching, then); len(m.detaching) == 1 {
			m.detachLimit.Start(detachTime)
			m.hangUp()
		}
	})
}

// Resume undoes a detach.
func (m *Mobile) Resume() {
	m.post(func() {
		if m.detached {
			m.forgetRejections()
			m.detached, m.attachDue, m.attempts = false, true, 0
		}
	})
}

func (m *Mobile) stepDetach() {
	if len(m.detaching) == 0 {
		return
	}
	registered := m.inService()
	if m.detached = m.serving; registered {
		m.config.Trace.Emit(trace.Deregistered{Reason: "the UE is leaving GSM"})
	}
	if registered && m.cell.si.Control.Attach && m.detachLimit.Running() {
		if permit, f := m.check(forDetach); f == nil {
			m.connect(permit, 0, &gsml3.IMSIDetachIndication{Classmark: m.classmark(), Identity: m.identity(false)})
			m.enterMM(detaching)
			return
		}
	}
	m.detachLimit.Stop()
	m.answers, m.detaching = append(m.answers, m.detaching...), nil
}

func (m *Mobile) detachExpired() { m.leaveChannel(failure(modem.NotAllowed, "the UE is leaving GSM")) }
