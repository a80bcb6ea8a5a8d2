// Package uac holds the rules of Unified Access Control as pure functions: who is asking
// (identities), for what (category), and whether the cell lets them (barring).
//
// NAS classifies each attempt with TS 24.501 4.5, and RRC checks it with TS 38.331 5.3.14.
package uac

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/usim"
)

// Identity is an access identity (TS 24.501 table 4.5.2.1). 11 to 15 are the access classes
// of those numbers.
type Identity uint8

// The access identities that have names.
const (
	Ordinary Identity = 0
	MPS      Identity = 1
	MCS      Identity = 2
	// Disaster is a UE that roams because its own network has been struck by one.
	Disaster Identity = 3
)

// Identities is a set of access identities: bit n stands for identity n.
type Identities uint16

// SetOf returns the set of the given identities.
func SetOf(ids ...Identity) (set Identities) {
	for _, id := range ids {
		set |= 1 << id
	}
	return set
}

// Has reports whether id is in the set.
func (s Identities) Has(id Identity) bool { return s&SetOf(id) != 0 }

// Intersects reports whether the sets share an identity.
func (s Identities) Intersects(other Identities) bool { return s&other != 0 }

// HighPriority reports whether the UE is "configured for high priority access" (TS 24.501 3.1).
func (s Identities) HighPriority() bool { return s.Intersects(SetOf(special[:]...)) }

// List returns the identities in rising order.
func (s Identities) List() []int {
	list := []int{}
	for id := range Identity(16) {
		if s.Has(id) {
			list = append(list, int(id))
		}
	}
	return list
}

// special is the identities that a cell can exempt, in the order of uac-BarringForAccessIdentity.
var special = [7]Identity{MPS, MCS, 11, 12, 13, 14, 15}

// Subscription is what the USIM says about access.
type Subscription struct {
	MPS, MCS bool       // EF_UAC_AIC
	Classes  Identities // EF_ACC; only 11 to 15 count
	HPLMN    ident.PLMN
	EHPLMNs  []ident.PLMN
	// The rest is for delay-tolerant access: EF_NASCONFIG, and EF_OPLMNwAcT in its order.
	LowPriority, EAB, MayOverrideEAB bool
	OperatorPLMNs                    []ident.PLMN
}

// SubscriptionOf reads a card.
func SubscriptionOf(card *usim.Card) Subscription {
	config := card.NASConfig()
	s := Subscription{
		MPS: card.MPS(), MCS: card.MCS(), Classes: Identities(card.AccessClasses()), HPLMN: card.HomePLMN(), EHPLMNs: card.EHPLMNs(),
		LowPriority: config.LowPriority, EAB: config.ExtendedAccessBarring, MayOverrideEAB: config.OverrideExtendedAccessBarring,
	}
	for _, selector := range card.OperatorPLMNs() {
		s.OperatorPLMNs = append(s.OperatorPLMNs, selector.PLMN)
	}
	return s
}

// Indicators is what the serving network has granted: MPS and MCS in REGISTRATION ACCEPT, and
// disaster roaming in SIB15.
type Indicators struct{ MPS, MCS, Disaster bool }

// AtHome reports whether plmn is an EHPLMN, or the HPLMN where there is no EHPLMN list.
func (s Subscription) AtHome(plmn ident.PLMN) bool {
	if len(s.EHPLMNs) > 0 {
		return slices.Contains(s.EHPLMNs, plmn)
	}
	return plmn == s.HPLMN
}

// Identities returns the access identities that are valid in n (TS 24.501 4.5.2, 4.5.2A).
// For an SNPN, s is its entry in the list of subscriber data.
func (s Subscription) Identities(n ident.NetworkID, network Indicators) (ids Identities) {
	home, homeCountry := n.SNPN || s.AtHome(n.PLMN), n.SNPN || n.PLMN.SameCountry(s.HPLMN)
	if network.Disaster {
		ids |= SetOf(Disaster)
	}
	if network.MPS || s.MPS && (home || homeCountry) {
		ids |= SetOf(MPS)
	}
	if network.MCS || s.MCS && (home || homeCountry) {
		ids |= SetOf(MCS)
	}
	if home {
		ids |= s.Classes & SetOf(11, 15)
	}
	if homeCountry {
		ids |= s.Classes & SetOf(12, 13, 14)
	}
	if ids == 0 {
		return SetOf(Ordinary)
	}
	return ids
}
