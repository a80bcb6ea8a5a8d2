package uac

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
)

// Audience is the UEs for which a cell keeps category 1, among those that are configured for
// delay-tolerant service (TS 22.261 table 6.22.2.3-1, note 1).
type Audience uint8

// The values of uac-AccessCategory1-SelectionAssistanceInfo.
const (
	NoAudience Audience = iota
	AudienceA           // all of them
	AudienceB           // those that are roaming
	AudienceC           // those roaming in another network than their operator's first choice for the country
)

func (a Audience) String() string { return [...]string{"none", "a", "b", "c"}[a] }

// AudienceFor is the audience of the network at plmnIndex.
func (b Barring) AudienceFor(plmnIndex int) Audience {
	if len(b.Audiences) == 0 {
		return b.Audience
	}
	if plmnIndex >= 1 && plmnIndex <= len(b.Audiences) {
		return b.Audiences[plmnIndex-1]
	}
	return NoAudience
}

// DelayTolerant reports whether rule 4 of TS 24.501 tables 4.5.2.2 and 4.5.2A.2 holds in a
// network. override says that the upper layers ask to override EAB, or hold a session that did.
func (s Subscription) DelayTolerant(n ident.NetworkID, a Audience, override bool) bool {
	if n.SNPN { // the UE selects only SNPNs that it subscribes to, so it is never roaming
		return s.LowPriority && a == AudienceA
	}
	// Note 5 has a UE in N1 mode ignore its low priority, so only EAB counts.
	if !s.EAB || override && s.MayOverrideEAB {
		return false
	}
	roaming := n.PLMN != s.HPLMN && !slices.Contains(s.EHPLMNs, n.PLMN)
	switch a {
	case AudienceA:
		return true
	case AudienceB:
		return roaming
	case AudienceC:
		first := slices.IndexFunc(s.OperatorPLMNs, n.PLMN.SameCountry)
		return roaming && (first < 0 || s.OperatorPLMNs[first] != n.PLMN)
	default:
		return false
	}
}
