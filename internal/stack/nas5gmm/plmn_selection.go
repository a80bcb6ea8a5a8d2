package nas5gmm

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

const (
	// highQuality is the level from which a network counts as well heard (TS 38.304 5.1.1.2).
	highQuality = -110 // dBm
	// searchTime is how long a request waits for a suitable cell before it fails.
	searchTime = 5 * time.Second
	// firstSearch is the least time before a roaming UE looks for a better network (TS 23.122 4.4.3.3).
	firstSearch = 2 * time.Minute
)

var networkNone ident.NetworkID

// selection is the state of network selection.
type selection struct {
	choice modem.Selection
	// manualTry lets a network that the user has just chosen be tried, even if it is forbidden.
	manualTry bool
	selected  ident.NetworkID
	// equivalent is the registered network, then its equivalents.
	equivalent []ident.NetworkID
	// failedNetworks have used up their registration attempts, and rank last.
	failedNetworks []ident.NetworkID

	cells []rrc.Cell
	cell  *rrc.Cell
	told  rrc.SelectReq

	patience, higherPriority *loop.Timer
	searchDue                bool
	reported                 trace.CellSelected
}

// serving is the network of the serving cell.
func (m *Entity) serving() ident.NetworkID {
	if m.cell == nil {
		return m.selected
	}
	return m.cell.Network
}

func (m *Entity) suitable() bool { return m.cell != nil && m.told.Suitable(*m.cell) }

func (m *Entity) registeredOrEquivalent(n ident.NetworkID) bool {
	return slices.Contains(m.equivalent, n) || !n.SNPN && !m.guti().IsZero() && n.PLMN == m.guti().PLMN
}

func (m *Entity) onCamp(c *rrc.Cell) {
	old := m.cell
	m.cell = c
	if c == nil {
		m.reported = trace.CellSelected{}
		m.patience.Start(searchTime)
	} else if old == nil || old.TAI() != c.TAI() || old.Network != c.Network {
		m.onNewArea(*c)
	}
}

// SelectNetwork is +COPS. It answers once the UE is registered as asked, or has failed to be.
func (m *Entity) SelectNetwork(s modem.Selection, done func(error)) {
	if s.Mode != modem.Automatic && s.Mode != modem.Deregistered && len(m.config.SNPNs) > 0 {
		done(&modem.Failure{Kind: modem.NotAllowed, Text: "the UE is in SNPN access mode, and selects no PLMN"})
		return
	}
	m.choice, m.manualTry, m.failedNetworks = s, true, nil
	switch {
	case m.unavailable(false) != nil:
		m.config.Loop.Post(func() { done(nil) }) // it takes effect at switch-on
	case s.Mode == modem.Deregistered:
		m.Attach(false, done)
	default:
		if s.Mode != modem.Automatic && m.serving().PLMN != s.PLMN {
			// TS 23.122 4.4.3.2.2: leave, and register on the chosen network.
			m.abortProcedure(&modem.Failure{Kind: modem.NotAllowed, Text: "another network was chosen"})
			m.releaseLocally(false)
		}
		m.searchDue = s.Mode == modem.Automatic
		m.patience.Start(searchTime)
		m.Attach(true, done)
	}
}

// SearchNetworks is +COPS=?: the PLMNs that are heard, in the order of TS 23.122 4.4.3.1.2.
func (m *Entity) SearchNetworks() ([]modem.Network, error) {
	if err := m.unavailable(false); err != nil {
		return nil, err
	}
	var list []modem.Network
	for _, n := range m.ranked(m.heard(func(c rrc.Cell) bool { return !c.Network.SNPN })) {
		for _, rat := range m.heardIn(n) {
			entry := modem.Network{PLMN: n.PLMN, RAT: rat, Availability: modem.Available}
			if m.inService() && n == m.serving() && rat == m.rat() {
				entry.Availability = modem.Current
			} else if m.networkForbidden(n) {
				entry.Availability = modem.Forbidden
			}
			list = append(list, entry)
		}
	}
	return list, nil
}

// heard lists the networks of the cells that pass keep, strongest first.
func (m *Entity) heard(keep func(rrc.Cell) bool) (list []ident.NetworkID) {
	for _, c := range m.cells {
		if keep(c) && !slices.Contains(list, c.Network) {
			list = append(list, c.Network)
		}
	}
	return list
}

// preferred is the USIM's order: home, then the user's list, then the operator's (TS 23.122 4.4.3.1.1).
func (m *Entity) preferred() (list []ident.NetworkID) {
	for _, s := range m.config.SNPNs {
		list = append(list, s.ID)
	}
	home := m.subscription.EHPLMNs
	if len(home) == 0 {
		home = []ident.PLMN{m.subscription.HPLMN}
	}
	for _, plmn := range home {
		list = append(list, ident.NetworkID{PLMN: plmn})
	}
	for _, s := range slices.Concat(m.card.UserPLMNs(), m.card.OperatorPLMNs()) {
		n := ident.NetworkID{PLMN: s.PLMN}
		if s.Tech&usim.NGRAN != 0 || s.Tech&usim.EUTRAN != 0 && slices.Contains(m.heardIn(n), modem.EUTRA) {
			list = append(list, n)
		}
	}
	return list
}

// ranked orders networks that come strongest first: the preferred, then the well heard at
// random, then the rest.
func (m *Entity) ranked(networks []ident.NetworkID) (list []ident.NetworkID) {
	strong := m.heard(func(c rrc.Cell) bool { return c.RSRP >= highQuality })
	m.config.Random.Shuffle(len(strong), func(i, j int) { strong[i], strong[j] = strong[j], strong[i] })
	for _, n := range slices.Concat(m.preferred(), strong, networks) {
		if slices.Contains(networks, n) && !slices.Contains(list, n) {
			list = append(list, n)
		}
	}
	return list
}

// choose is TS 23.122 4.4.3.1, and 4.9.3.1 in SNPN access mode. open is the networks with a usable cell.
func (m *Entity) choose(open []ident.NetworkID) ident.NetworkID {
	if manual := (ident.NetworkID{PLMN: m.choice.PLMN}); m.choice.Mode == modem.Manual || m.choice.Mode == modem.ManualAutomatic {
		usable := m.manualTry || !m.networkForbidden(manual)
		if usable && (m.choice.Mode == modem.Manual || slices.Contains(open, manual) && !slices.Contains(m.failedNetworks, manual)) {
			return manual
		} else if m.choice.Mode == modem.Manual {
			return networkNone
		}
	}
	hosts := slices.DeleteFunc(slices.Clone(open), func(n ident.NetworkID) bool { return !m.disasterRoaming(n) })
	open = slices.DeleteFunc(open, func(n ident.NetworkID) bool { return !m.subscribedTo(n) || m.networkForbidden(n) })
	if len(open) == 0 { // steps vi and vii, for want of any allowable network
		open = hosts
	}
	if untried := slices.DeleteFunc(slices.Clone(open), func(n ident.NetworkID) bool { return slices.Contains(m.failedNetworks, n) }); len(untried) > 0 {
		open = untried
	}
	if m.searchDue && m.suitable() {
		if better, found := m.better(open); found {
			return better
		}
	}
	if slices.ContainsFunc(m.withEquivalents(m.selected), func(n ident.NetworkID) bool { return slices.Contains(open, n) }) {
		return m.selected
	}
	if i := slices.IndexFunc(open, m.registeredOrEquivalent); i >= 0 {
		return open[i]
	}
	if len(open) == 0 {
		return networkNone
	}
	return m.ranked(open)[0]
}

// better finds a network of the same country that outranks the serving one and its equivalents
// (TS 23.122 4.4.3.3).
func (m *Entity) better(open []ident.NetworkID) (ident.NetworkID, bool) {
	for _, n := range m.preferred() {
		switch {
		case !n.PLMN.SameCountry(m.serving().PLMN):
		case slices.Contains(m.withEquivalents(m.selected), n):
			return n, false
		case slices.Contains(open, n):
			return n, true
		}
	}
	return networkNone, false
}

func (m *Entity) subscribedTo(n ident.NetworkID) bool {
	if len(m.config.SNPNs) == 0 {
		return !n.SNPN
	}
	return m.cardFor(n) != nil
}

func (m *Entity) cardFor(n ident.NetworkID) *usim.Card {
	if i := slices.IndexFunc(m.config.SNPNs, func(s SNPN) bool { return s.ID == n }); i >= 0 {
		return m.config.SNPNs[i].Card
	}
	return nil
}

func (m *Entity) withEquivalents(n ident.NetworkID) []ident.NetworkID {
	if n == networkNone {
		return nil
	}
	list := []ident.NetworkID{n}
	if slices.Contains(m.equivalent, n) {
		for _, e := range m.equivalent {
			if e != n && !m.networkForbidden(e) {
				list = append(list, e)
			}
		}
	}
	return list
}

// stepSelection chooses the network while the UE is idle, and tells RRC which cells suit it.
func (m *Entity) stepSelection() {
	req := rrc.SelectReq{Forbidden: m.forbiddenTAIs(modem.NR), ForbiddenEPS: m.forbiddenTAIs(modem.EUTRA), Closed: m.closedRATs()}
	for _, n := range m.heard(func(c rrc.Cell) bool { return c.Reserved }) {
		if m.accessIdentities(n).Intersects(uac.SetOf(11, 15)) {
			req.Reserved = append(req.Reserved, n)
		}
	}
	// An inactive UE selects as an idle one does (5.3.1.4), but keeps its network while it hears none.
	if (m.mode == idleMode || m.suspended && len(m.cells) > 0) && !m.asking && !m.switchingOff {
		m.selectNetwork(m.choose(m.heard(req.Open)))
		m.searchDue = false
	}
	if !m.invalid() {
		req.Networks = m.withEquivalents(m.selected)
	}
	if !reflect.DeepEqual(req, m.told) {
		m.told = req
		m.config.RRC(req)
	}
	m.stepHigherPriority()
	m.reportCell()
}

func (m *Entity) selectNetwork(n ident.NetworkID) {
	if n == m.selected {
		return
	}
	if m.suspended && !slices.Contains(m.equivalent, n) {
		m.releaseLocally(false)
		m.updateNeeded = m.attached
	}
	if n != networkNone && !m.registeredOrEquivalent(n) {
		m.indicators = uac.Indicators{} // 5.5.1.2.4
	}
	m.selected = n
	m.patience.Start(searchTime)
	if card := m.cardFor(n); card != nil && card != m.card {
		m.becomeDeregistered("another SNPN was selected")
		m.useCard(card)
	}
}

func (m *Entity) stepHigherPriority() {
	if !m.inService() || m.atHome(m.serving()) || m.choice.Mode == modem.Manual {
		m.higherPriority.Stop()
	} else if period := m.card.SearchPeriod(); !m.higherPriority.Running() && period != usim.NoSearch {
		m.higherPriority.Start(m.between(max(firstSearch, m.card.NASConfig().MinimumPeriodicSearch), max(period, m.card.NASConfig().MinimumPeriodicSearch)))
	}
}

// reportCell names the serving cell once RRC has caught up with the selection, and says why
// there is none that suits.
func (m *Entity) reportCell() {
	c, suitable := m.cell, m.suitable()
	if c == nil || !suitable && slices.ContainsFunc(m.cells, m.told.Suitable) {
		return
	}
	event := trace.CellSelected{PLMN: c.Network.PLMN, TAC: c.TAC, NCI: c.NCI, PCI: c.PCI, Suitable: suitable, RAT: c.RAT}
	if event == m.reported {
		return
	}
	m.reported, event.RSRP = event, c.RSRP
	m.config.Trace.Emit(event)
	if !suitable && m.rejectCause == 0 && !m.invalid() {
		m.notice(m.noService().Text)
	}
}

// noService says why the UE has no suitable cell.
func (m *Entity) noService() *modem.Failure {
	var heard []string
	for _, n := range m.heard(func(rrc.Cell) bool { return true }) {
		why := "in a forbidden area, or reserved"
		switch {
		case m.networkForbidden(n):
			why = "forbidden"
		case !m.subscribedTo(n):
			why = "no subscription; see snpns in the config"
		case m.choice.Mode == modem.Manual && n.PLMN != m.choice.PLMN:
			why = fmt.Sprintf("but %v was chosen; AT+COPS=0 allows any", m.choice.PLMN)
		}
		heard = append(heard, fmt.Sprintf("%v (%s)", n, why))
	}
	if len(heard) == 0 {
		return &modem.Failure{Kind: modem.NoService, Text: "no cell is heard"}
	}
	return &modem.Failure{Kind: modem.NoService, Text: "no suitable cell: the UE hears " + strings.Join(heard, ", ")}
}
