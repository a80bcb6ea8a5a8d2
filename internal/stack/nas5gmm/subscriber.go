package nas5gmm

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

// subscriber is the identities in use: the USIM's or, in SNPN access mode, the selected entry's.
type subscriber struct {
	card *usim.Card
	// noCard stands in while the USIM is absent or locked. It counts as invalid, so nothing on it is ever sent.
	noCard       *usim.Card
	subscription uac.Subscription
	location     usim.Location
	// suci is reused while T3519 runs, so that the network cannot harvest fresh ones.
	suci         usim.SUCI
	t3519        *loop.Timer
	toldIdentity rrc.IdentityReq
}

// useCard reads a card, as the ME does at switch-on.
func (m *Entity) useCard(card *usim.Card) {
	m.storeEPS()
	m.card, m.location = card, card.Location()
	m.subscription = uac.SubscriptionOf(card)
	if card == m.noCard {
		m.location, m.subscription = usim.Location{}, uac.Subscription{}
	}
	m.t3519.Stop()
	m.loadContext()
	m.loadEPS()
	m.useCardForEAP()
	m.startECallMode()
}

// stepCard takes the USIM into use once it is unlocked, unless an emergency is under way without it.
func (m *Entity) stepCard() {
	if m.card == m.noCard && m.simFailure() == nil && !m.attached && m.mode == idleMode && !m.asking {
		m.useCard(m.config.USIM)
		m.selected = networkNone
	}
}

// UseSIM runs use on the USIM, which is nil if there is none. The next step notices an entered PIN.
func (m *Entity) UseSIM(use func(*usim.Card)) { use(m.config.USIM) }

// Credentials is the card that identifies the UE where it is: the selected SNPN's entry, or else
// the USIM. It is nil if that is absent or locked.
func (m *Entity) Credentials() *usim.Card {
	if card := m.cardFor(m.selected); card != nil {
		return card
	} else if m.SIM() != modem.SIMReady {
		return nil
	}
	return m.config.USIM
}

func (m *Entity) setLocation(l usim.Location) {
	m.location = l
	m.card.SetLocation(l)
}

func (m *Entity) setUpdateStatus(s usim.UpdateStatus) {
	l := m.location
	l.Status = s
	m.setLocation(l)
}

// forgetIdentity deletes the GUTI, the last visited TAI, the TAI list and the key set, in 5GS and in EPS.
func (m *Entity) forgetIdentity(s usim.UpdateStatus) {
	m.setLocation(usim.Location{Status: s})
	m.area, m.eps.guti, m.eps.tai, m.eps.context = nil, ident.EPSGUTI{}, ident.TAI{}, nil
	m.deleteContext()
}

// atHome reports whether the UE would not be roaming in n.
func (m *Entity) atHome(n ident.NetworkID) bool {
	return n.SNPN || n.PLMN == m.subscription.HPLMN || slices.Contains(m.subscription.EHPLMNs, n.PLMN)
}

// accessIdentities is 4.5.2 and 4.5.2A.
func (m *Entity) accessIdentities(n ident.NetworkID) uac.Identities {
	var granted uac.Indicators
	if m.registeredOrEquivalent(n) {
		granted = m.indicators
	}
	granted.Disaster = m.disasterRoaming(n)
	return m.subscription.Identities(n, granted)
}

func (m *Entity) highPriority() bool { return m.accessIdentities(m.serving()).HighPriority() }

// tellIdentity keeps RRC up to date for paging.
func (m *Entity) tellIdentity() {
	id := rrc.IdentityReq{Identities: m.accessIdentities(m.serving()), Emergency: m.sm.Emergency() != 0}
	if m.attached && m.eps.last {
		id.EPSGUTI, id.IMSI = m.eps.guti, m.card.IMSI()
	} else if m.attached {
		id.GUTI = m.location.GUTI
	}
	if id != m.toldIdentity {
		m.toldIdentity = id
		m.config.RRC(id)
	}
}

// ownIdentity is the GUTI if there is one, then the SUCI, then the IMEI (5.5.1.2.2).
func (m *Entity) ownIdentity() nas.MobileIdentity {
	switch {
	case !m.guti().IsZero():
		return m.identity(nas.IdentityGUTI)
	case m.invalid():
		return m.identity(nas.IdentityIMEI)
	}
	return m.identity(nas.IdentitySUCI)
}

// identity returns "no identity" for one that the UE does not have (5.4.3.5 b).
func (m *Entity) identity(kind nas.IdentityType) nas.MobileIdentity {
	switch guti := m.guti(); {
	case kind == nas.IdentitySUCI && m.card != m.noCard:
		if s, err := m.concealed(); err == nil {
			return nas.MobileIdentity{Type: kind, SUCI: nas.SUCI{
				PLMN: s.Home, RoutingIndicator: s.RoutingIndicator, Scheme: nas.ProtectionScheme(s.Scheme), KeyID: s.KeyID, Output: s.Output,
			}}
		}
	case kind == nas.IdentityGUTI && !guti.IsZero():
		return nas.MobileIdentity{Type: kind, GUTI: guti}
	case kind == nas.IdentitySTMSI && !guti.IsZero():
		return nas.MobileIdentity{Type: kind, STMSI: guti.STMSI()}
	case kind == nas.IdentityIMEI:
		return nas.MobileIdentity{Type: kind, IMEI: m.config.IMEI}
	case kind == nas.IdentityIMEISV:
		return nas.MobileIdentity{Type: kind, IMEISV: m.config.IMEISV}
	}
	return nas.MobileIdentity{}
}

func (m *Entity) concealed() (usim.SUCI, error) {
	if !m.t3519.Running() {
		suci, err := m.card.SUCI(m.config.Random)
		if err != nil {
			m.notice("cannot conceal the IMSI: " + err.Error())
			return suci, err
		}
		m.suci = suci
		m.t3519.Start(t3519)
	}
	return m.suci, nil
}

// onIdentityRequest is 5.4.3.3.
func (m *Entity) onIdentityRequest(req *nas.IdentityRequest) {
	m.send(&nas.IdentityResponse{MobileIdentity: m.identity(req.IdentityType)})
}
