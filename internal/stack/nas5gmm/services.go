package nas5gmm

import (
	"slices"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
)

// Service is a call, a short message or IMS signalling, whose start and end NAS is told of (4.5.5).
type Service struct {
	Purpose uac.Purposes
	// Terminating marks one that the network began, which needs no check.
	Terminating bool
	// OverNAS marks a short message that does not use the IMS session.
	OverNAS bool
	// ECall is set for the calls that an eCall-only UE may make.
	ECall ECall
}

// AlleviationInd says that an access category is no longer barred.
type AlleviationInd struct{ Category uac.Category }

func (AlleviationInd) indication() {}

// admission is a service that waits for access control.
type admission struct {
	Service
	waiting []func(error)
}

type services struct {
	ongoing    []Service
	admissions []*admission
	// imsTicket is true from the request for the IMS session, in category 9, until the registration that it is for (4.5.5).
	imsTicket bool
}

// Begin puts a service through access control, in idle and connected mode alike. One that
// is barred is not tried again. Each success is to be followed by End.
func (m *Entity) Begin(s Service, done func(error)) {
	emergency := s.Purpose == uac.ForEmergency
	if err := m.unavailable(emergency); err != nil {
		done(err)
		return
	}
	m.wakeForECall(s.ECall)
	a := &admission{s, []func(error){done}}
	// An emergency is checked when it asks for its session. A call covers the IMS signalling during it.
	if emergency || s.Terminating || s.Purpose == uac.ForIMSRegistration && m.imsPurposes()&^uac.ForIMSRegistration != 0 {
		m.admit(a)
	} else {
		m.admissions = append(m.admissions, a)
	}
}

// End says that a service has ended.
func (m *Entity) End(s Service) {
	if i := slices.Index(m.ongoing, s); i >= 0 {
		m.ongoing = slices.Delete(m.ongoing, i, i+1)
	}
	if s.OverNAS && m.mode != connectedMode {
		m.smsOutbox = nil // a message that has been given up must not go out later
	}
}

func (m *Entity) admit(a *admission) {
	m.ongoing = append(m.ongoing, a.Service)
	m.settle(a, nil)
}

func (m *Entity) settle(a *admission, f *modem.Failure) {
	m.admissions = slices.DeleteFunc(m.admissions, func(other *admission) bool { return other == a })
	m.answer(&a.waiting, f)
}

// imsPurposes is what the IMS session is being used for.
func (m *Entity) imsPurposes() (p uac.Purposes) {
	for _, s := range m.ongoing {
		if !s.OverNAS && s.Purpose != uac.ForEmergency {
			p |= s.Purpose
		}
	}
	return p
}

func (m *Entity) admissionNeed(a *admission) need {
	ticket := a.Purpose == uac.ForIMSRegistration && m.imsTicket
	return need{purposes: a.Purpose, checked: true, awaited: true, ongoing: ticket, admission: a, start: func() {
		m.imsTicket = m.imsTicket && !ticket
		m.admit(a)
		if !a.OverNAS {
			m.pendingData |= m.sm.IMS() &^ m.userPlane
		}
		if m.mode != connectedMode {
			m.requestService(nas.ServiceSignalling, nil)
		}
	}}
}
