package nas

import (
	"errors"
	"fmt"
	"slices"
)

// QoSFault marks a QoS rule or flow description that is wrong whatever the state of its session
// (6.3.2.4, 6.4.1.3). The other fields then hold what was read before the fault.
type QoSFault struct {
	Cause  SMCause // #84 for the operation, #45 or #44 for a packet filter
	Reason string
	Octets Octets // the rule or description as received; Encode writes these in its place
}

func (f *QoSFault) Error() string { return fmt.Sprintf("%v: %s", f.Cause, f.Reason) }

func (r *reader) qosFault(cause SMCause, format string, args ...any) {
	r.stop(&QoSFault{Cause: cause, Reason: fmt.Sprintf(format, args...)})
}

// asQoSFault turns the error of reading octets into a fault; it is #84 unless it names another.
func asQoSFault(err error, octets []byte) *QoSFault {
	if err == nil {
		return nil
	}
	f, ok := errors.AsType[*QoSFault](err)
	if !ok {
		f = &QoSFault{Cause: SMSyntacticalErrorInQoSOperation, Reason: err.Error()}
	}
	f.Octets = octets
	return f
}

// QFI is a QoS flow identifier, 1 to 63. A UE sends 0 for a flow that has none yet.
type QFI uint8

// RuleOperation is what to do with a QoS rule (9.11.4.13).
type RuleOperation uint8

// The rule operation codes.
const (
	RuleCreate RuleOperation = iota + 1
	RuleDelete
	RuleAddFilters
	RuleReplaceFilters
	RuleDeleteFilters
	RuleModifyWithoutFilters
)

func (o RuleOperation) String() string {
	return nameOf(o, 1, "create new QoS rule", "delete existing QoS rule",
		"modify existing QoS rule and add packet filters", "modify existing QoS rule and replace all packet filters",
		"modify existing QoS rule and delete packet filters", "modify existing QoS rule without modifying packet filters")
}

// QoSRules are operations on the rules that map packets to QoS flows (9.11.4.13). The IE always
// decodes; one that is empty or runs past the end of its message gives a single faulty rule.
type QoSRules []QoSRule

// QoSRule is one operation on a QoS rule. A decoded RuleCreate without a Fault has
// a Precedence and a QFI. Checks that need the session or its type are the receiver's.
type QoSRule struct {
	ID          uint8
	Operation   RuleOperation
	Default     bool
	Filters     []PacketFilter // with RuleDeleteFilters, only their IDs count
	Precedence  *uint8
	QFI         *QFI // needs a Precedence
	Segregation bool // needs a QFI
	Fault       *QoSFault
}

// Fault returns the first fault in l, or nil.
func (l QoSRules) Fault() *QoSFault {
	for _, rule := range l {
		if rule.Fault != nil {
			return rule.Fault
		}
	}
	return nil
}

func (l *QoSRules) decode(r *reader) {
	for len(*l) == 0 || r.more() {
		// The rule's length tells where the next one starts, whatever is wrong within it.
		frame := reader{rest: r.rest}
		rule := QoSRule{ID: frame.uint8()}
		size := int(frame.uint16())
		body := reader{rest: frame.rest[:min(size, len(frame.rest))], place: r.place}
		rule.decode(&body)
		if frame.octets(size); frame.err != nil {
			body.err = errCutShort
		}
		rule.Fault = asQoSFault(body.err, r.octets(len(r.rest)-len(frame.rest)))
		*l = append(*l, rule)
	}
}

func (q *QoSRule) decode(r *reader) {
	first := r.uint8()
	q.Operation, q.Default = RuleOperation(first>>5), first&0x10 != 0
	count := first & 0xf
	switch {
	case q.Operation < RuleCreate || q.Operation > RuleModifyWithoutFilters:
		r.fail("the rule operation code is %v", q.Operation)
	case count > 0 && (q.Operation == RuleDelete || q.Operation == RuleModifyWithoutFilters):
		r.fail("%q comes with packet filters", q.Operation)
	}

	// A wrong count shows only in what is left over, and is the fault to report before any
	// in the contents of the filters, which may not be filters at all.
	var contents [][]byte
	for ; count > 0 && r.err == nil; count-- {
		b := r.uint8()
		f := PacketFilter{ID: b & 0xf}
		if q.Operation != RuleDeleteFilters {
			f.Direction, contents = FilterDirection(b>>4&3), append(contents, r.lv())
		}
		q.Filters = append(q.Filters, f)
	}
	if r.more() {
		q.Precedence = new(r.uint8())
	}
	if r.more() {
		b := r.uint8()
		q.QFI, q.Segregation = new(QFI(b&0x3f)), b&0x40 != 0
	}
	switch {
	case r.more():
		r.fail("the rule is longer than its %d packet filters", len(q.Filters))
	case q.Operation == RuleCreate && q.QFI == nil:
		r.fail("a new rule lacks its precedence or QFI")
	case r.downlink && q.Operation != RuleDelete && q.ID == 0:
		r.fail("the rule has no identifier")
	case r.downlink && q.Operation == RuleCreate && *q.QFI == 0:
		r.fail("a new rule has QFI 0")
	}

	for i := 0; i < len(contents) && r.err == nil; i++ {
		f := &q.Filters[i]
		r.rest = contents[i]
		f.decode(r)
		if r.downlink && slices.ContainsFunc(q.Filters[:i], func(g PacketFilter) bool { return g.ID == f.ID }) {
			r.qosFault(SMSyntacticalErrorInPacketFilter, "two packet filters have identifier %d", f.ID)
		}
	}
}

func (l *QoSRules) encode(w *writer) {
	for _, rule := range *l {
		if rule.Fault != nil {
			w.put(rule.Fault.Octets...)
			continue
		}
		w.put(rule.ID)
		w.withLength(2, func() { rule.encode(w) })
	}
}

func (q *QoSRule) encode(w *writer) {
	w.atMost(len(q.Filters), 15, "packet filters in a rule")
	w.put(w.bits("rule operation", uint8(q.Operation), 3)<<5 | flag(q.Default, 0x10) | byte(len(q.Filters)))
	for _, f := range q.Filters {
		id := w.bits("packet filter identifier", f.ID, 4)
		if q.Operation == RuleDeleteFilters {
			w.put(id)
			continue
		}
		w.put(w.bits("packet filter direction", uint8(f.Direction), 2)<<4 | id)
		w.withLength(1, func() { f.encode(w) })
	}
	if q.QFI != nil && q.Precedence == nil || q.Segregation && q.QFI == nil {
		w.fail("rule %d: a QFI needs a precedence, and segregation needs a QFI", q.ID)
	}
	if q.Precedence != nil {
		w.put(*q.Precedence)
	}
	if q.QFI != nil {
		w.put(flag(q.Segregation, 0x40) | w.bits("QFI", uint8(*q.QFI), 6))
	}
}
