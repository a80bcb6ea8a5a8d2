package nas5gsm

import (
	"reflect"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/stack/eps"
	"github.com/ueemu/ueemu/internal/stack/link"
)

// inEPS is what a session is, or would be, as a PDN connection (6.1.4.1). While it is one, the
// session's qos is what it would have in 5GS.
type inEPS struct {
	bearers eps.Bearers
	// bearerOf is the bearer that each QoS flow maps to.
	bearerOf map[nas.QFI]ident.EBI
	// grantedPTI tells a retransmission of the default bearer's activation.
	grantedPTI nas.PTI
}

func (s *session) mapFlows(flows nas.QoSFlowDescriptions) {
	for _, f := range flows {
		if s.bearerOf == nil {
			s.bearerOf = map[nas.QFI]ident.EBI{}
		}
		if f.EPSBearerID != nil {
			s.bearerOf[f.QFI] = ident.EBI(*f.EPSBearerID)
		} else if f.Operation != nas.FlowModify {
			delete(s.bearerOf, f.QFI)
		}
	}
}

// takeMapped follows the mapped EPS bearer contexts of a 5GSM message, after its QoS. An identity
// that another session had is now this one's.
func (e *Entity) takeMapped(s *session, flows nas.QoSFlowDescriptions, mapped nas.MappedEPSBearers) {
	s.mapFlows(flows)
	i := slices.IndexFunc(s.qos.rules, func(r nas.QoSRule) bool { return r.Default })
	s.bearers = s.bearers.Map(mapped, s.bearerOf[*s.qos.rules[i].QFI])
	for _, other := range e.sessions {
		if other != nil && other != s {
			other.bearers = other.bearers.Without(s.bearers.Active)
		}
	}
}

// takeInterworking follows the 5GS QoS in the options of an ESM message. What does not apply
// cleanly is left out, at worst so that the connection cannot move to 5GS.
func (s *session) takeInterworking(options nas.ExtendedPCO) {
	i := options.Interworking()
	if next, fault := s.qos.apply(i.Rules, i.Flows); fault == nil {
		s.qos = next
		s.mapFlows(i.Flows)
	}
}

// rules is what sorts the session's packets in the mode that the UE is in.
func (e *Entity) rules(s *session) []nas.QoSRule {
	if !e.s1 && s.qos.rules != nil {
		return s.qos.rules
	}
	rules := s.bearers.Rules()
	if len(rules) == 1 && len(s.qos.rules) == 1 && s.bearers.Active == nas.EBISet(0).With(s.bearers.Default) {
		return s.qos.rules // whatever its QFI, a packet takes the only bearer
	}
	return rules
}

func (e *Entity) announce(s *session) { e.config.Up(SessionInd{s.granted, e.rules(s)}) }

// SetMode follows the UE to S1 mode or to N1 mode. A procedure under way starts again there.
func (e *Entity) SetMode(s1 bool) {
	before := map[*session][]nas.QoSRule{}
	for _, psi := range e.Established().List() {
		before[e.sessions[psi]] = e.rules(e.sessions[psi])
	}
	e.s1, e.outbox, e.maxSessions = s1, nil, 0
	for _, s := range e.sessions {
		if s == nil {
			continue
		}
		if s.established() && !reflect.DeepEqual(before[s], e.rules(s)) {
			e.announce(s)
		}
		if s.state == activePending {
			s.state = unsent
		}
		if s.request != nil {
			e.begin(s, s.request)
		}
	}
}

// Transfer releases, locally, the sessions that have no counterpart in the mode that the UE is
// in, and returns how many are left. Those that are kept are asked for anew.
func (e *Entity) Transfer() int {
	e.releaseIf("the network gave it nothing to move to the other system with", func(s *session) bool {
		return s.accepted() && (e.s1 && s.bearers.Default == 0 || !e.s1 && s.qos.rules == nil)
	})
	return len(e.Established().List())
}

// EPSBearers is the bearers of every session, or what they would be in EPS.
func (e *Entity) EPSBearers() (active nas.EBISet, sessions link.EPSBearersReq) {
	for _, s := range e.sessions {
		if s == nil || s.bearers.Default == 0 {
			continue
		}
		active |= s.bearers.Active
		for ebi := ident.MinEBI; ebi <= ident.MaxEBI; ebi++ {
			if s.bearers.Active.Has(ebi) {
				sessions[ebi] = link.EPSBearer{PSI: s.psi, Default: ebi == s.bearers.Default}
			}
		}
	}
	return active, sessions
}

// CarriedBy is the sessions whose default bearers are among some.
func (e *Entity) CarriedBy(bearers nas.EBISet) nas.PSISet {
	return e.psis(func(s *session) bool { return bearers.Has(s.bearers.Default) })
}

// RetainBearers deactivates, locally, the bearers that the network does not have (TS 24.301 6.4.4.6).
func (e *Entity) RetainBearers(network nas.EBISet) {
	e.dropBearers(^network, "the network no longer has it")
}

// dropBearers takes with each bearer the QoS flows that map to it.
func (e *Entity) dropBearers(gone nas.EBISet, reason string) {
	e.releaseIf(reason, func(s *session) bool { return gone.Has(s.bearers.Default) })
	for _, psi := range e.psis(func(s *session) bool { return s.bearers.Active&gone != 0 }).List() {
		s := e.sessions[psi]
		lost := func(qfi nas.QFI) bool { return (s.bearers.Active & gone).Has(s.bearerOf[qfi]) }
		s.qos = qos{
			slices.DeleteFunc(slices.Clone(s.qos.rules), func(r nas.QoSRule) bool { return !r.Default && lost(*r.QFI) }),
			slices.DeleteFunc(slices.Clone(s.qos.flows), lost),
		}
		s.bearers = s.bearers.Without(gone)
		e.announce(s)
	}
}
