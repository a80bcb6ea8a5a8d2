package nas5gmm

import (
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

// The T3346 of an unprotected message is not believed, and is drawn from this range (TS 24.008 11.2.2).
const minUnprotectedT3346, maxUnprotectedT3346 = 15 * time.Minute, 30 * time.Minute

// refusal is what a REGISTRATION REJECT, a SERVICE REJECT and the network's DEREGISTRATION
// REQUEST have in common.
type refusal struct {
	// cause is what the UE acts on, and given what the network said.
	cause, given nas.MMCause
	protected    bool
	t3346        *nas.GPRSTimer2
	// newlyRejected says that the message ruled out slices, and that others remain to ask for.
	newlyRejected bool
}

func (m *Entity) causeText(c nas.MMCause) string {
	if m.s1 {
		return fmt.Sprintf("EMM cause #%d (%v)", c, nas.EMMCause(c))
	}
	return fmt.Sprintf("5GMM cause #%d (%v)", c, c)
}

// rejectText gives a cause in words, with the setting to look at.
func (m *Entity) rejectText(c nas.MMCause) string {
	switch m.effective(c) {
	case nas.MMIllegalUE, nas.MMServicesNotAllowed, nas.MMPLMNNotAllowed:
		return fmt.Sprintf("%s; check that the core has the subscriber %s (--imsi), whose home is %v", m.causeText(c), m.card.IMSI(), m.subscription.HPLMN)
	case nas.MMUEIdentityCannotBeDerived, nas.MMSemanticallyIncorrectMessage:
		if !m.attached && !m.s1 {
			return m.causeText(c) + "; check that the core has the subscriber, and the private key for usim.suci"
		}
	case nas.MMNoNetworkSlicesAvailable:
		return fmt.Sprintf("%s; the UE asked for %v: check slices and sessions[].slice against the subscription and the gNB", m.causeText(c), m.requested)
	case nas.MMUESecurityCapabilitiesMismatch:
		return m.causeText(c) + "; the core shares no algorithm with security in the config"
	}
	return m.causeText(c)
}

func (m *Entity) rejection(c nas.MMCause) *modem.Failure {
	return &modem.Failure{Kind: modem.MMReject, Cause: uint8(c), Text: m.rejectText(c)}
}

// onRegistrationReject is 5.5.1.2.5 and 5.5.1.3.5.
func (m *Entity) onRegistrationReject(msg *nas.RegistrationReject, protected bool) {
	f, initial := m.rejection(msg.Cause), !m.attached
	r := refusal{cause: m.effective(msg.Cause), given: msg.Cause, protected: protected, t3346: msg.T3346}
	if protected {
		m.takeT3502(msg.T3502)
		m.takeForbiddenTAIs(msg.ForbiddenTAIsForRoaming, msg.ForbiddenTAIsForRegionalService)
		r.newlyRejected = m.takeRejectedSlices(msg.RejectedNSSAI, msg.ExtendedRejectedNSSAI)
	}
	m.rejectCause, m.manualTry, m.askedUserPlane = msg.Cause, false, 0
	m.forgetChallenge()
	m.t3519.Stop()
	m.awaitRelease()

	lostContext := r.cause == nas.MMUEIdentityCannotBeDerived || r.cause == nas.MMImplicitlyDeregistered
	if m.request == nas.EmergencyRegistration || initial && lostContext || !m.obey(r) {
		switch r.cause {
		case nas.MMUEIdentityCannotBeDerived:
			m.forgetIdentity(usim.NotUpdated)
		case nas.MMSemanticallyIncorrectMessage, nas.MMInvalidMandatoryInformation, nas.MMMessageTypeNonExistent, nas.MMIENonExistent, nas.MMProtocolError:
			m.attempts = maxAttempts
		}
		m.registrationFailed(f)
		return
	}
	m.enterRestingState()
	if !lostContext { // or else the initial registration that follows gives the answer
		m.reportRegistrationFailure(f)
	}
}

// obey acts on a cause, and reports false for one that is an abnormal case. It serves all
// three messages, as 5.5.1.2.5, 5.5.1.3.5, 5.5.2.3.2 and 5.6.1.5 differ only by whether the
// UE is still registered.
func (m *Entity) obey(r refusal) bool {
	tai, network, reason := m.lastTAI, m.serving(), m.causeText(r.given)
	leave := func(status usim.UpdateStatus) {
		m.forgetIdentity(status)
		m.becomeDeregistered(reason)
	}
	switch c := r.cause; {
	case c == nas.MMIllegalUE, c == nas.MMIllegalME, c == nas.MMServicesNotAllowed:
		m.invalidate(tai, r.protected)
		m.equivalent = nil
		m.becomeDeregistered(reason)
	case c == nas.MMUEIdentityCannotBeDerived:
		leave(usim.NotUpdated)
	case c == nas.MMImplicitlyDeregistered:
		m.becomeDeregistered(reason)
	case (c == nas.MMPLMNNotAllowed || c == nas.MMServingNetworkNotAuthorized) && !network.SNPN:
		leave(usim.RoamingNotAllowed)
		m.equivalent = nil
		m.forbidPLMN(tai, r.protected)
	case c == nas.MMDisasterRoamingNotAllowed && m.disasterRoaming(network):
		m.setUpdateStatus(usim.NotUpdated)
		m.banNetwork(network, true)
	case c == nas.MMTrackingAreaNotAllowed:
		leave(usim.RoamingNotAllowed)
		m.forbidArea(tai, r.protected)
	case c == nas.MMRoamingNotAllowedInTrackingArea, c == nas.MMNoSuitableCellsInTrackingArea:
		m.denyRoaming()
		m.forbidArea(tai, r.protected)
		if c == nas.MMRoamingNotAllowedInTrackingArea {
			m.equivalent, m.searchDue = nil, true
		}
	case c == nas.MMCongestion:
		return m.onCongestion(r)
	case c == nas.MMN1ModeNotAllowed:
		m.denyRoaming()
		m.closeRAT(network, !r.protected)
	case c == nas.MMNoNetworkSlicesAvailable && m.state != serviceRequestInitiated:
		m.setUpdateStatus(usim.NotUpdated)
		if !r.newlyRejected {
			m.giveUpOnNetwork()
		}
	case c == nas.MMTemporarilyNotAuthorizedForSNPN && network.SNPN, c == nas.MMPermanentlyNotAuthorizedForSNPN && network.SNPN && !r.protected:
		leave(usim.RoamingNotAllowed)
		m.banNetwork(network, true)
	case c == nas.MMPermanentlyNotAuthorizedForSNPN && network.SNPN && !selfAssigned(network):
		leave(usim.RoamingNotAllowed)
		m.permanentSNPNs = append(slices.Clone(m.permanentSNPNs), network)
	default:
		return false
	}
	m.attempts = 0
	return true
}

// selfAssigned reports whether an SNPN's identity is not globally unique (TS 23.003 12.7.1).
func selfAssigned(n ident.NetworkID) bool { return n.NID>>40 == 1 }

// denyRoaming sets 5U3. A UE that is registered keeps its identity, to update with elsewhere.
func (m *Entity) denyRoaming() {
	if m.attached {
		m.setUpdateStatus(usim.RoamingNotAllowed)
	} else {
		m.forgetIdentity(usim.RoamingNotAllowed)
	}
}

func (m *Entity) onCongestion(r refusal) bool {
	var wait time.Duration
	if r.t3346 != nil {
		wait, _ = r.t3346.Duration()
	}
	if wait == 0 {
		return false
	}
	if !r.protected {
		wait = m.between(minUnprotectedT3346, maxUnprotectedT3346)
	}
	if m.state != serviceRequestInitiated {
		m.setUpdateStatus(usim.NotUpdated)
	}
	m.attempts = 0
	m.startT3346(wait, m.serving())
	return true
}

func (m *Entity) startT3346(d time.Duration, in ident.NetworkID) {
	m.t3346.Start(d)
	m.t3346End, m.t3346Network = m.config.Loop.Now().Add(d).Round(0), in
}

// takeForbiddenTAIs believes a network only about itself and its equivalents (5.3.13).
func (m *Entity) takeForbiddenTAIs(lists ...nas.TAIList) {
	for _, list := range lists {
		for _, tai := range list.TAIs() {
			if slices.ContainsFunc(m.withEquivalents(m.serving()), func(n ident.NetworkID) bool { return n.PLMN == tai.PLMN }) {
				m.forbidArea(tai, true)
			}
		}
	}
}
