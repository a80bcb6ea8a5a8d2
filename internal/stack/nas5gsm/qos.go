package nas5gsm

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/nas"
)

// maxFilters bounds the packet filters of a session, and so the work for each packet.
const maxFilters = 1024

// qos is a session's authorised QoS. Applying a change makes a new one, so the data path
// can go on reading the old.
type qos struct {
	rules []nas.QoSRule // by precedence
	flows []nas.QFI     // those that have a description
}

// qosFault is an error of 6.3.2.4.
type qosFault struct {
	cause  nas.SMCause
	reason string
	// fatal marks an error that breaks the default rule, for which the session is released.
	fatal bool
}

func semantic(fatal bool, format string, id uint8) *qosFault {
	return &qosFault{nas.SMSemanticErrorInQoSOperation, fmt.Sprintf(format, id), fatal}
}

// apply carries out the operations in order. One fault refuses them all.
func (q qos) apply(rules nas.QoSRules, flows nas.QoSFlowDescriptions) (qos, *qosFault) {
	if f := cmp.Or(rules.Fault(), flows.Fault()); f != nil {
		return q, &qosFault{cause: f.Cause, reason: f.Reason}
	}
	next := qos{slices.Clone(q.rules), slices.Clone(q.flows)}
	for _, op := range rules {
		if f := next.applyRule(op); f != nil {
			return q, f
		}
	}
	if f := next.resolvePrecedence(rules); f != nil {
		return q, f
	}
	for _, op := range flows {
		if op.Operation == nas.FlowModify && !slices.Contains(next.flows, op.QFI) {
			return q, semantic(false, "there is no QoS flow %d to modify", uint8(op.QFI))
		}
		next.flows = slices.DeleteFunc(next.flows, func(qfi nas.QFI) bool { return qfi == op.QFI })
		if op.Operation != nas.FlowDelete {
			next.flows = append(next.flows, op.QFI)
		}
	}
	filters, defaults := 0, 0
	for _, r := range next.rules {
		filters += len(r.Filters)
		if r.Default {
			defaults++
		}
	}
	switch {
	case defaults != 1:
		return q, semantic(false, "the session would have %d default QoS rules", uint8(defaults))
	case filters > maxFilters:
		return q, &qosFault{cause: nas.SMInsufficientResources, reason: fmt.Sprintf("more than %d packet filters", maxFilters)}
	}
	return next, nil
}

func (q *qos) applyRule(op nas.QoSRule) *qosFault {
	i := slices.IndexFunc(q.rules, func(r nas.QoSRule) bool { return r.ID == op.ID })
	onDefault := i >= 0 && q.rules[i].Default
	switch {
	case onDefault && (op.Operation == nas.RuleDelete || op.Operation == nas.RuleCreate), i >= 0 && op.Operation == nas.RuleCreate && op.Default:
		return semantic(true, "QoS rule %d would delete or replace the default rule", op.ID)
	case op.Operation == nas.RuleDelete:
		if i >= 0 {
			q.rules = slices.Delete(q.rules, i, i+1)
		}
		return nil
	case op.Operation == nas.RuleCreate && i < 0:
		i, q.rules = len(q.rules), append(q.rules, op)
	case op.Operation == nas.RuleCreate:
		q.rules[i] = op
	case i < 0:
		return semantic(false, "there is no QoS rule %d to modify", op.ID)
	case op.Default != onDefault:
		return semantic(false, "QoS rule %d cannot become, or cease to be, the default", op.ID)
	default:
		q.rules[i] = modified(q.rules[i], op)
	}
	if r := q.rules[i]; !r.Default && (len(r.Filters) == 0 || slices.ContainsFunc(r.Filters, func(f nas.PacketFilter) bool { return f.MatchAll })) {
		return semantic(false, "QoS rule %d is not the default, so it needs packet filters that select", op.ID)
	}
	return nil
}

func modified(r, op nas.QoSRule) nas.QoSRule {
	r.Precedence, r.QFI = cmp.Or(op.Precedence, r.Precedence), cmp.Or(op.QFI, r.QFI)
	switch op.Operation {
	case nas.RuleReplaceFilters:
		r.Filters = op.Filters
	case nas.RuleAddFilters, nas.RuleDeleteFilters:
		r.Filters = slices.DeleteFunc(slices.Clone(r.Filters), func(old nas.PacketFilter) bool {
			return slices.ContainsFunc(op.Filters, func(f nas.PacketFilter) bool { return f.ID == old.ID })
		})
		if op.Operation == nas.RuleAddFilters {
			r.Filters = append(r.Filters, op.Filters...)
		}
	}
	return r
}

// resolvePrecedence sorts the rules. Of two with one precedence, the one that ops did not touch gives way.
func (q *qos) resolvePrecedence(ops nas.QoSRules) *qosFault {
	touched := func(r nas.QoSRule) bool {
		return slices.ContainsFunc(ops, func(op nas.QoSRule) bool { return op.ID == r.ID })
	}
	slices.SortStableFunc(q.rules, func(a, b nas.QoSRule) int { return cmp.Compare(*a.Precedence, *b.Precedence) })
	for i := len(q.rules) - 1; i > 0; i-- {
		a, b := q.rules[i-1], q.rules[i]
		old := i - 1
		if touched(a) {
			old = i
		}
		switch {
		case *a.Precedence != *b.Precedence:
		case touched(a) && touched(b):
			return semantic(false, "two QoS rules have the precedence %d", *a.Precedence)
		case q.rules[old].Default:
			return semantic(true, "a QoS rule has the default rule's precedence, %d", *a.Precedence)
		default:
			q.rules = slices.Delete(q.rules, old, old+1)
		}
	}
	return nil
}
