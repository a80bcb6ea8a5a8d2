// Package eps holds the EPS bearers of a PDN connection (TS 24.301 6.4), as a value. Clause
// numbers are those of TS 24.301.
//
// In single-registration mode EMM and ESM share their state with 5GMM and 5GSM, so their
// procedures are in packages nas5gmm and nas5gsm. Package rrc has E-UTRA's for the same reason.
package eps

import (
	"cmp"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
)

// Bearers is the bearers of one PDN connection. Changing it makes a new one. The zero value is none.
type Bearers struct {
	// Default is zero for a PDU session that cannot move to EPS.
	Default ident.EBI
	Active  nas.EBISet
	filters []filter
}

type filter struct {
	nas.TFTFilter
	ebi ident.EBI
}

// WithDefault returns a connection that has only its default bearer.
func WithDefault(ebi ident.EBI) Bearers {
	return Bearers{Default: ebi, Active: nas.EBISet(0).With(ebi)}
}

// Without returns b less some bearers. Without its default bearer, a connection has none.
func (b Bearers) Without(gone nas.EBISet) Bearers {
	if gone.Has(b.Default) {
		return Bearers{}
	}
	b.Active &^= gone
	b.filters = slices.DeleteFunc(slices.Clone(b.filters), func(f filter) bool { return gone.Has(f.ebi) })
	return b
}

// Activate adds a dedicated bearer, in place of any with that identity (6.4.2.3, 6.4.2.4).
func (b Bearers) Activate(ebi ident.EBI, tft nas.TFT) (Bearers, nas.ESMCause) {
	if tft.Fault == nil && tft.Operation != nas.TFTCreate {
		return b, nas.ESMSemanticErrorInTFTOperation
	}
	b.Active = b.Active.With(ebi)
	return b.Modify(ebi, tft)
}

// Modify changes a bearer's TFT (6.4.3.3, 6.4.3.4). On a fault it returns the cause to reject with.
func (b Bearers) Modify(ebi ident.EBI, tft nas.TFT) (Bearers, nas.ESMCause) {
	if tft.Fault != nil {
		return b, nas.ESMCause(tft.Fault.Cause)
	}
	if tft.Operation == nas.TFTIgnore || tft.Operation == nas.TFTNoOperation {
		return b, 0
	}
	adds := tft.Operation != nas.TFTDelete && tft.Operation != nas.TFTDeleteFilters
	b.filters = slices.DeleteFunc(slices.Clone(b.filters), func(old filter) bool {
		named := slices.ContainsFunc(tft.Filters, func(f nas.TFTFilter) bool { return f.ID == old.ID })
		// An older filter gives way to a new one with its precedence.
		displaced := adds && slices.ContainsFunc(tft.Filters, func(f nas.TFTFilter) bool { return f.Precedence == old.Precedence })
		return displaced || old.ebi == ebi && (named || tft.Operation == nas.TFTCreate || tft.Operation == nas.TFTDelete)
	})
	for i, f := range tft.Filters {
		switch {
		case !adds:
		case slices.ContainsFunc(tft.Filters[:i], func(g nas.TFTFilter) bool { return g.ID == f.ID || g.Precedence == f.Precedence }):
			return b, nas.ESMSyntacticalErrorInPacketFilter
		default:
			b.filters = append(b.filters, filter{f, ebi})
		}
	}
	if ebi != b.Default && !slices.ContainsFunc(b.filters, func(f filter) bool { return f.ebi == ebi }) {
		return b, nas.ESMSemanticErrorInTFTOperation
	}
	return b, 0
}

// Map follows the mapped EPS bearer contexts of a PDU session, whose default QoS flow has that
// default bearer. It passes over a context that it cannot use (TS 24.501 6.3.2.3, 6.4.1.3).
func (b Bearers) Map(list nas.MappedEPSBearers, defaultBearer ident.EBI) Bearers {
	for _, m := range list {
		next, fault := b, nas.ESMCause(0)
		switch tft := *cmp.Or(m.TFT, &nas.TFT{}); {
		case !m.EBI.Assigned():
		case m.Operation == nas.MappedBearerDelete:
			next = b.Without(nas.EBISet(0).With(m.EBI))
		case m.Operation == nas.MappedBearerCreate && m.EBI == defaultBearer:
			next.Default, next.Active = m.EBI, b.Active.With(m.EBI)
		case m.Operation == nas.MappedBearerCreate:
			next, fault = b.Activate(m.EBI, tft)
		case m.Operation == nas.MappedBearerModify && b.Active.Has(m.EBI):
			next, fault = b.Modify(m.EBI, tft)
		}
		if fault == 0 {
			b = next
		}
	}
	return b
}

// Rules is the TFTs as the data path takes them: a QoS rule for each filter, whose QFI is the
// bearer's identity, and last one that gives all else to the default bearer.
func (b Bearers) Rules() (rules []nas.QoSRule) {
	sorted := slices.SortedFunc(slices.Values(b.filters), func(a, b filter) int { return cmp.Compare(a.Precedence, b.Precedence) })
	for _, f := range append(sorted, filter{nas.TFTFilter{PacketFilter: nas.PacketFilter{Direction: nas.FilterBidirectional, MatchAll: true}, Precedence: 255}, b.Default}) {
		rules = append(rules, nas.QoSRule{
			Operation: nas.RuleCreate, Default: f.MatchAll, Filters: []nas.PacketFilter{f.PacketFilter}, Precedence: &f.Precedence, QFI: new(nas.QFI(f.ebi)),
		})
	}
	return rules
}
