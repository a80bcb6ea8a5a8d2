package uac

import "time"

// BarringSet is one UAC-BarringInfoSet.
type BarringSet struct {
	Factor int // the share of attempts that pass, in percent
	Time   time.Duration
	Exempt Identities
	// DisasterFactor takes the place of Factor for access identity 3, if BarsDisaster says that
	// uac-BarringFactorForAI3 is present. If it is not, that identity passes.
	DisasterFactor int
	BarsDisaster   bool
}

// ExemptFromBits reads uac-BarringForAccessIdentity, whose zero bits exempt.
func ExemptFromBits(bits uint8) (exempt Identities) {
	for i, id := range special {
		if bits&(0x40>>i) == 0 {
			exempt |= SetOf(id)
		}
	}
	return exempt
}

// Bits writes the set's uac-BarringForAccessIdentity.
func (s BarringSet) Bits() (bits uint8) {
	for i, id := range special {
		if !s.Exempt.Has(id) {
			bits |= 0x40 >> i
		}
	}
	return bits
}

// List maps categories to barring sets. An implicit list is one that names every category.
type List []ListEntry

// ListEntry is one UAC-BarringPerCat.
type ListEntry struct {
	Category Category
	Set      int // counted from 1
}

// PerPLMN is one UAC-BarringPerPLMN.
type PerPLMN struct {
	Index    int // the network's place in SIB1, counted from 1
	Implicit bool
	List     List
}

// Barring is SIB1's uac-BarringInfo. The zero value bars nothing.
type Barring struct {
	Common  List
	PerPLMN []PerPLMN
	Sets    []BarringSet
	// Audience is for every network, unless Audiences has one for each, in SIB1's order.
	Audience  Audience
	Audiences []Audience
}

// Source says which list of SIB1 a barring set came from.
type Source string

// The lists.
const (
	FromCommon   Source = "common"
	FromImplicit Source = "per-PLMN implicit"
	FromExplicit Source = "per-PLMN explicit"
)

// Select finds the barring set for a category in the network at plmnIndex (TS 38.331 5.3.14.2).
// It returns nil if none applies.
func (b Barring) Select(plmnIndex int, c Category) (*BarringSet, Source) {
	list, source := b.Common, FromCommon
	for _, p := range b.PerPLMN {
		if p.Index != plmnIndex {
			continue
		}
		// An entry for the network hides the common list, even an entry with no list.
		list, source = p.List, FromExplicit
		if p.Implicit {
			source = FromImplicit
		}
		break
	}
	for _, e := range list {
		if e.Category == c && e.Set >= 1 && e.Set <= len(b.Sets) {
			return &b.Sets[e.Set-1], source
		}
	}
	return nil, ""
}

// Reason says why a check answered as it did.
type Reason string

// The reasons.
const (
	T390Running      Reason = "t390_running"
	T302Running      Reason = "t302_running"
	NeverBarred      Reason = "mt_access"
	OngoingService   Reason = "ongoing_service"
	NoBarring        Reason = "no_barring"
	ExemptIdentity   Reason = "exempt_identity"
	MPSRedirect      Reason = "mps_redirect"
	NoDisasterFactor Reason = "no_factor_for_identity_3"
	PassedDraw       Reason = "passed_draw"
	FailedDraw       Reason = "failed_draw"
	SwitchedOff      Reason = "uac_off"

	// These are GSM's.
	ClassBarred  Reason = "class_barred"
	EABBarred    Reason = "eab_barred"
	T3122Running Reason = "t3122_running"
)

// Verdict is the outcome of a check, with all that led to it.
type Verdict struct {
	Allowed bool
	Reason  Reason
	Set     *BarringSet // nil unless one applied
	Source  Source
	Draw    *float64      // nil unless one was made
	Factor  int           // what the draw was held against, in percent
	T390    time.Duration // to be started, if not zero
}

// Timers says which barring timers are running for the attempt's category.
type Timers struct{ T302, T390 bool }

// Check is the unified access control procedure of TS 38.331 5.3.14.2.
// draw returns numbers that are uniform in [0, 1).
func (b Barring) Check(plmnIndex int, a Attempt, running Timers, draw func() float64) Verdict {
	switch {
	case running.T390 && !a.Ongoing:
		return Verdict{Reason: T390Running}
	case running.T302 && a.Category != Emergency && a.Category != MTAccess:
		return Verdict{Reason: T302Running}
	case a.Category == MTAccess:
		return Verdict{Allowed: true, Reason: NeverBarred}
	case a.Ongoing:
		return Verdict{Allowed: true, Reason: OngoingService}
	}
	set, source := b.Select(plmnIndex, a.Category)
	if set == nil {
		return Verdict{Allowed: true, Reason: NoBarring}
	}
	v := set.check(a, draw)
	v.Set, v.Source = set, source
	return v
}

// check is the access barring check of TS 38.331 5.3.14.5.
func (s BarringSet) check(a Attempt, draw func() float64) Verdict {
	factor := s.Factor
	switch {
	case a.Identities.Intersects(s.Exempt):
		return Verdict{Allowed: true, Reason: ExemptIdentity}
	case a.MPSRedirect && s.Exempt.Has(MPS):
		return Verdict{Allowed: true, Reason: MPSRedirect}
	case a.Identities.Has(Disaster) && !s.BarsDisaster:
		return Verdict{Allowed: true, Reason: NoDisasterFactor}
	case a.Identities.Has(Disaster):
		factor = s.DisasterFactor
	}
	d := draw()
	if d < float64(factor)/100 {
		return Verdict{Allowed: true, Reason: PassedDraw, Draw: &d, Factor: factor}
	}
	return Verdict{Reason: FailedDraw, Draw: &d, Factor: factor, T390: s.T390(draw())}
}

// T390 is how long a barred attempt waits, for a draw in [0, 1).
func (s BarringSet) T390(draw float64) time.Duration {
	return time.Duration((0.7 + 0.6*draw) * float64(s.Time))
}
