package nas5gmm

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

const (
	// maxForbidden is the length of each list; 5.3.13 asks for 40 or more.
	maxForbidden = 40
	// eraseAreasPeriod is in the 12 to 24 hours of 5.3.13.
	eraseAreasPeriod = 12 * time.Hour
	// T3247 is drawn from this range (5.3.20.2).
	minT3247, maxT3247 = 30 * time.Minute, 60 * time.Minute
)

// ban keeps the UE from an area or a network until switch-off. A ban that an unprotected
// message caused ends with T3247, so a false cell cannot deny service for good (5.3.20).
type ban[T comparable] struct {
	what       T
	untilT3247 bool
}

type bans[T comparable] []ban[T]

func (b *bans[T]) add(what T, untilT3247 bool) {
	b.lift(func(old ban[T]) bool { return old.what == what })
	*b = append((*b)[max(0, len(*b)-maxForbidden+1):], ban[T]{what, untilT3247})
}

func (b *bans[T]) lift(which func(ban[T]) bool) { *b = slices.DeleteFunc(*b, which) }

func (b *bans[T]) has(what T) bool {
	return slices.ContainsFunc(*b, func(old ban[T]) bool { return old.what == what })
}

// area is a tracking area of 5GS or of EPS, whose codes are their own.
type area struct {
	ident.TAI
	rat modem.RAT
}

// forbidden is where the UE may not register. The two lists of tracking areas are one here:
// they differ only in whether the UE then looks for another network, which it always does.
type forbidden struct {
	areas    bans[area]
	closed   bans[rrc.NetworkRAT]
	networks bans[ident.NetworkID] // beside EF_FPLMN
	// invalidCards are considered invalid for 5GS services.
	invalidCards   []*usim.Card
	permanentSNPNs []ident.NetworkID
	// unprotectedRejects counts the unprotected messages that would have made the USIM invalid.
	unprotectedRejects int
	t3247, eraseAreas  *loop.Timer
}

func (m *Entity) invalid() bool {
	return m.card == m.noCard || !m.selected.SNPN && slices.Contains(m.invalidCards, m.card)
}

func (m *Entity) networkForbidden(n ident.NetworkID) bool {
	if n.SNPN {
		return m.networks.has(n) || slices.Contains(m.permanentSNPNs, n) || slices.Contains(m.invalidCards, m.cardFor(n))
	}
	return m.networks.has(n) || !m.atHome(n) && slices.Contains(m.card.ForbiddenPLMNs(), n.PLMN)
}

func (m *Entity) forbiddenTAIs(rat modem.RAT) (list []ident.TAI) {
	for _, b := range m.areas {
		if b.what.rat == rat {
			list = append(list, b.what.TAI)
		}
	}
	return list
}

func (m *Entity) startT3247() {
	if !m.t3247.Running() {
		m.t3247.Start(m.between(minT3247, maxT3247))
	}
}

func (m *Entity) forbidArea(tai ident.TAI, protected bool) {
	m.areas.add(area{tai, m.rat()}, !protected)
	m.area = slices.DeleteFunc(m.area, func(t ident.TAI) bool { return t == tai })
	if !protected {
		m.startT3247()
	}
	if !m.eraseAreas.Running() {
		m.eraseAreas.Start(eraseAreasPeriod)
	}
}

// banNetwork leaves a network alone until switch-off, or until T3247 expires.
func (m *Entity) banNetwork(n ident.NetworkID, untilT3247 bool) {
	m.networks.add(n, untilT3247)
	if untilT3247 {
		m.startT3247()
	}
}

// closeRAT is banNetwork for the technology in use alone, if the UE has the other (4.9.2, TS 24.301 4.5).
func (m *Entity) closeRAT(n ident.NetworkID, untilT3247 bool) {
	if !m.eps.capable || !m.eps.n1Capable {
		m.banNetwork(n, untilT3247)
		return
	}
	if m.closed.add(rrc.NetworkRAT{Network: n, RAT: m.rat()}, untilT3247); untilT3247 {
		m.startT3247()
	}
}

// forbidPLMN is 5.3.13A. The home network never goes into EF_FPLMN, so there the area is forbidden.
func (m *Entity) forbidPLMN(tai ident.TAI, protected bool) {
	switch n := (ident.NetworkID{PLMN: tai.PLMN}); {
	case m.atHome(n):
		m.forbidArea(tai, protected)
	case protected && !m.disasterRoaming(n): // a host of disaster roaming is in the file already
		m.card.Forbid(n.PLMN)
	default:
		m.banNetwork(n, true)
	}
}

// invalidate follows a refusal of the subscriber. An unprotected one at first costs only the area.
func (m *Entity) invalidate(tai ident.TAI, protected bool) {
	m.forgetIdentity(usim.RoamingNotAllowed)
	if !protected && m.unprotectedRejects < maxAttempts {
		m.unprotectedRejects++
		m.forbidArea(tai, false)
	} else if !slices.Contains(m.invalidCards, m.card) {
		m.invalidCards = append(m.invalidCards, m.card)
	}
}

// permit lifts the bans that an accepted registration disproves.
func (m *Entity) permit(n ident.NetworkID, tais []ident.TAI) {
	m.areas.lift(func(b ban[area]) bool { return b.what.rat == m.rat() && slices.Contains(tais, b.what.TAI) })
	m.networks.lift(func(b ban[ident.NetworkID]) bool { return b.what == n })
	if !n.SNPN {
		m.card.Unforbid(n.PLMN)
	}
	m.unprotectedRejects = 0
}

func (m *Entity) onT3247() {
	m.areas.lift(func(b ban[area]) bool { return b.untilT3247 })
	m.closed.lift(func(b ban[rrc.NetworkRAT]) bool { return b.untilT3247 })
	m.networks.lift(func(b ban[ident.NetworkID]) bool { return b.untilT3247 })
}

func (m *Entity) onEraseAreas() { m.areas = nil }

func (m *Entity) forgetForbidden() {
	m.areas, m.networks, m.closed, m.invalidCards = nil, nil, nil, nil
	m.t3247.Stop()
	m.eraseAreas.Stop()
}
