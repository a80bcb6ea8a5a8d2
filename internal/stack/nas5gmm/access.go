package nas5gmm

import (
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/stack/nas5gsm"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
)

// need is a reason to send something, and the procedure that meets it.
type need struct {
	start    func()
	purposes uac.Purposes
	// session is the one that it is for, if an operator-defined category may apply (4.5.3).
	session *uac.Session
	// checked marks an event of 4.5.1 b, which is an access attempt in connected mode too.
	checked bool
	// awaited marks a user's request. It is put to RRC even if its category is known to be
	// barred, so that the user learns for how long.
	awaited bool
	// ongoing marks one on behalf of a service that has passed access control already, or of
	// a connection that is being recovered (4.5.5).
	ongoing bool
	// uplink or admission is the request behind it, if any.
	uplink    *nas5gsm.Uplink
	admission *admission
}

// needs lists what could be done now, most urgent first.
func (m *Entity) needs() []need {
	if n, due := m.deregistrationNeed(); due {
		return []need{n}
	}
	if n, due := m.registrationNeed(); due {
		return []need{n}
	}
	if m.mayUseService() {
		return m.serviceNeeds()
	}
	return nil
}

// classify is the one place where an access attempt gets its identities and category (4.5.2).
func (m *Entity) classify(n need) uac.Attempt {
	if m.s1 {
		return m.classifyInEPS(n)
	}
	network := m.serving()
	caller := uac.Caller{Identities: m.accessIdentities(network), Definitions: m.accessCategories(network)}
	// 4.5.5 maps an ongoing service to its own category.
	if m.cell != nil && !n.ongoing {
		caller.DelayTolerant = m.subscription.DelayTolerant(network, m.cell.Audience, m.sm.OverridesEAB())
	}
	// 4.5.5: during an emergency, so is every registration, de-registration and service request.
	emergency := m.sm.Emergency() != 0 || slices.ContainsFunc(m.ongoing, func(s Service) bool { return s.Purpose == uac.ForEmergency })
	if emergency && (m.mode == idleMode || n.purposes&(uac.ForSignalling|uac.ForData) != 0 && n.uplink == nil) {
		n.purposes |= uac.ForEmergency
	}
	a := caller.Classify(n.purposes, n.session)
	a.Ongoing = n.ongoing
	return a
}

// forRecovery is n as an attempt to recover the connection, if that has failed: it is not
// checked, and takes the category of the service that is going on (4.5.5).
func (m *Entity) forRecovery(n need) need {
	if m.recovering {
		n.ongoing = true
		for _, s := range m.ongoing {
			n.purposes |= s.Purpose
		}
	}
	return n
}

// barredFor is the categories in which RRC is known to refuse n.
func (m *Entity) barredFor(n need) *uint64 {
	if n.ongoing {
		return &m.waitingOutT302
	}
	return &m.barred
}

// stepProcedures starts procedures, or asks RRC for access, until nothing more can be done.
func (m *Entity) stepProcedures() {
	for {
		m.sm.Step(m.selected)
		if m.t3540.Running() && m.emergencyUplink() != nil {
			m.releaseLocally(false) // 5.3.1.3: an emergency does not wait for the network
		}
		if m.state == null || m.guardTime() > 0 || m.asking || m.releasing > 0 || m.t3540.Running() {
			return
		}
		needs := m.needs()
		i := slices.IndexFunc(needs, func(n need) bool {
			return n.awaited || !m.needsAccess(n) || *m.barredFor(n)&(1<<m.classify(n).Category) == 0
		})
		switch {
		case i < 0:
			m.granted = false
			m.whenNothingCanBeDone()
			return
		case m.needsAccess(needs[i]):
			m.askAccess(needs[i])
			return
		}
		m.granted = false
		needs[i].start()
	}
}

// needsAccess reports whether n must pass RRC's gate first. A verdict covers one procedure of its category.
func (m *Entity) needsAccess(n need) bool {
	switch m.mode {
	case idleMode:
		return true
	case opened:
		return false
	default:
		return m.suspended || n.checked && (!m.granted || m.classify(n).Category != m.attempt.Category)
	}
}

func (m *Entity) askAccess(n need) {
	m.asking, m.asked, m.attempt = true, n, m.classify(n)
	m.config.RRC(rrc.AccessReq{
		Attempt:            m.attempt,
		GUTI:               m.guti(),
		FromEPS:            m.fromEPS(),
		EPSGUTI:            m.epsGUTI(),
		Signalling:         n.purposes&uac.ForSignalling != 0,
		InRegistrationArea: m.attached && !m.guti().IsZero() && m.inArea(),
		Slices:             m.slicesForRRC(n),
	})
}

func (m *Entity) onAccess(cnf rrc.AccessCnf) {
	if !m.asking {
		return
	}
	m.asking = false
	switch cnf.Result {
	case rrc.Established:
		m.bearers = cnf.Bearers
		m.open()
	case rrc.Allowed:
		m.granted = true
	case rrc.Barred:
		*m.barredFor(m.asked) |= 1 << m.attempt.Category
		m.onAccessDenied(&modem.Failure{Kind: modem.Barred, Text: fmt.Sprintf(
			"access category %v is barred for %v more", m.attempt.Category, cnf.Wait.Round(100*time.Millisecond))})
	case rrc.Failed:
		f := &modem.Failure{Kind: modem.NoService, Text: cnf.Reason}
		m.recovering = false
		switch {
		case m.leaving():
			m.onAccessDenied(f)
		case m.asked.purposes&uac.ForSignalling != 0:
			m.registrationFailed(f)
		default:
			m.serviceFailed(f)
		}
	}
}

// onAccessDenied answers the users behind an attempt. The UE itself tries again once the
// barring is alleviated.
func (m *Entity) onAccessDenied(f *modem.Failure) {
	m.sm.LastFailure = f
	switch {
	case m.switchingOff:
		m.powerDown()
	case m.leaving():
		m.becomeDeregistered("locally, as " + f.Text) // 5.5.2.2.6 b
	case m.asked.admission != nil:
		m.settle(m.asked.admission, f)
	case m.asked.uplink != nil:
		m.sm.Defer(m.asked.uplink, f)
	case m.asked.purposes&uac.ForSignalling != 0:
		m.refuseWaiting(f)
	}
}

// whenNothingCanBeDone tidies up, and keeps users from waiting for what will not come soon.
func (m *Entity) whenNothingCanBeDone() {
	if m.mode == opened {
		m.releaseLocally(false) // what it was opened for is no longer wanted
	}
	if m.inService() {
		m.recovering = m.recovering && (m.updateNeeded || m.wantedUserPlane() != 0)
		m.answer(&m.attachWaiting, nil)
	}
	if m.forEmergency && m.mode == idleMode && m.sm.Emergency() == 0 {
		m.becomeDeregistered("the emergency is over")
		m.config.Loop.Post(func() {})
	}
	if m.usersWaiting() {
		if f := m.obstacle(); f != nil {
			m.refuseWaiting(f)
		}
	}
}

func (m *Entity) usersWaiting() bool {
	return len(m.attachWaiting)+len(m.admissions) > 0 || slices.ContainsFunc(m.sm.Outbox(), (*nas5gsm.Uplink).Awaited)
}

// obstacle says what holds the UE back, unless it is likely to pass within seconds.
func (m *Entity) obstacle() *modem.Failure {
	held := func(timer string, left time.Duration) *modem.Failure {
		return &modem.Failure{Kind: modem.Barred, Wait: left, Text: fmt.Sprintf("%s holds the UE back for %v more", m.named(timer), left.Round(time.Second))}
	}
	switch {
	case m.dormant:
		return &modem.Failure{Kind: modem.NotAllowed, Text: "the USIM is for eCall only, so the UE registers only for an eCall or a test call"}
	case m.sm.Emergency() != 0 && !m.suitable() && m.cell != nil && !m.cell.IMSEmergency:
		return &modem.Failure{Kind: modem.NoService, Text: "the cell takes no emergency calls in limited service (ims-EmergencySupport)"}
	case m.invalid() && m.card != m.noCard:
		return &modem.Failure{Kind: modem.Authentication, Text: "the network has refused the USIM; AT+CFUN=0 and then 1 tries again"}
	case !m.suitable() && m.patience.Running():
		return nil
	case !m.suitable():
		return m.noService()
	case m.t3346.Running():
		return held("the network's congestion timer T3346", m.t3346.Remaining())
	case m.t3502.Running():
		return held("T3502", m.t3502.Remaining())
	case m.t3511.Running():
		return nil
	case m.t3525.Running() && m.serviceAttempts >= maxAttempts:
		return held("T3525", m.t3525.Remaining())
	case m.t3525.Running():
		return nil
	case m.forEmergency:
		return &modem.Failure{Kind: modem.NoService, Text: "the UE is registered for emergency services only"}
	case m.attached && m.restricted():
		return &modem.Failure{Kind: modem.NoService, Text: "the network allows no service in this tracking area"}
	}
	return &modem.Failure{Kind: modem.NoService, Text: "the UE is not registered"}
}

func (m *Entity) refuseWaiting(f *modem.Failure) {
	m.answer(&m.attachWaiting, f)
	m.refuseServices(f)
}

func (m *Entity) refuseServices(f *modem.Failure) {
	for len(m.admissions) > 0 {
		m.settle(m.admissions[0], f)
	}
	for _, u := range m.sm.Outbox() {
		m.sm.Defer(u, f)
	}
}
