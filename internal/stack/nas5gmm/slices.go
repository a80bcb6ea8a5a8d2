package nas5gmm

import (
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
)

const (
	maxRequestedSlices = 8
	maxSliceNetworks   = 16
	// defaultT3526 holds back a slice that is full, when the network names no time.
	defaultT3526 = 12 * time.Minute
)

// Slice is a slice of a serving network and, when roaming, the home network's that it stands for.
type Slice struct {
	Serving ident.SNSSAI  `json:"serving"`
	Home    *ident.SNSSAI `json:"home,omitempty"`
}

// NetworkSlices is what one network has said about slices (4.6.2.2).
type NetworkSlices struct {
	Network    ident.NetworkID `json:"network"`
	Configured []Slice         `json:"configured,omitempty"`
	Allowed    []Slice         `json:"allowed,omitempty"`
	// Inclusion is the NSSAI inclusion mode, A to D. None means D.
	Inclusion string `json:"inclusion,omitempty"`
}

type rejectedSlice struct {
	network ident.NetworkID
	slice   ident.SNSSAI
	cause   nas.SliceRejection
	until   time.Time // with SliceMaxUEsReached
}

// slicing is the state of 4.6.2.
type slicing struct {
	networkSlices []NetworkSlices // newest last; replaced, never changed in place
	rejected      []rejectedSlice
	// requested is the slices of the last registration request.
	requested []ident.SNSSAI
}

func (s Slice) is(wanted ident.SNSSAI) bool {
	return s.Home == nil && s.Serving == wanted || s.Home != nil && *s.Home == wanted
}

func (s Slice) ie() nas.SNSSAI {
	if s.Home == nil {
		return nas.SNSSAI{SNSSAI: s.Serving}
	}
	return nas.SNSSAI{SNSSAI: s.Serving, Mapped: *s.Home, HasMapped: true}
}

func fromIE(list nas.NSSAI) (out []Slice) {
	for _, s := range list {
		out = append(out, Slice{Serving: s.SNSSAI})
		if s.HasMapped {
			out[len(out)-1].Home = &s.Mapped
		}
	}
	return out
}

// slicesHere is the entry of the serving network, or else of one equivalent to it.
func (m *Entity) slicesHere() NetworkSlices {
	for _, n := range m.withEquivalents(m.serving()) {
		if i := slices.IndexFunc(m.networkSlices, func(s NetworkSlices) bool { return s.Network == n }); i >= 0 {
			return m.networkSlices[i]
		}
	}
	return NetworkSlices{}
}

func (m *Entity) allowedSlices() (list []ident.SNSSAI) {
	for _, s := range m.slicesHere().Allowed {
		list = append(list, s.Serving)
	}
	return list
}

func (m *Entity) sliceRejected(s ident.SNSSAI) bool {
	return slices.ContainsFunc(m.rejected, func(r rejectedSlice) bool {
		return r.slice == s && r.network == m.serving() && (r.cause != nas.SliceMaxUEsReached || m.config.Loop.Now().Before(r.until))
	})
}

// inServingTerms finds the serving network's slice for one that the user has named.
func (m *Entity) inServingTerms(wanted ident.SNSSAI) Slice {
	here := m.slicesHere()
	for _, s := range slices.Concat(here.Allowed, here.Configured) {
		if s.is(wanted) {
			return s
		}
	}
	return Slice{Serving: wanted}
}

// slicesToRequest puts those of the defined contexts first, as only eight fit.
func (m *Entity) slicesToRequest() (list nas.NSSAI, fromDefault bool) {
	here := m.slicesHere()
	var named []ident.SNSSAI
	for _, c := range m.sm.Contexts() {
		if c.Slice != nil {
			named = append(named, *c.Slice)
		}
	}
	if m.atHome(m.serving()) {
		named = append(named, m.config.ConfiguredNSSAI...)
	}
	if len(named)+len(here.Allowed)+len(here.Configured) == 0 {
		named, fromDefault = m.config.DefaultNSSAI, true
	}
	var all []Slice
	for _, s := range named {
		all = append(all, m.inServingTerms(s))
	}
	for _, s := range slices.Concat(all, here.Allowed, here.Configured) {
		if len(list) < maxRequestedSlices && !m.sliceRejected(s.Serving) && !slices.Contains(list, s.ie()) {
			list = append(list, s.ie())
		}
	}
	return list, fromDefault && len(list) > 0
}

func (m *Entity) requestSlices(msg *nas.RegistrationRequest) {
	var fromDefault bool
	if msg.RequestedNSSAI, fromDefault = m.slicesToRequest(); fromDefault {
		msg.NetworkSlicingIndication = &nas.NetworkSlicingIndication{DefaultConfiguredNSSAI: true}
	}
	m.requested = msg.RequestedNSSAI.Slices()
}

// slicesForRRC is table 4.6.2.3.1. In mode B, a service request names the allowed slices too.
func (m *Entity) slicesForRRC(n need) []ident.SNSSAI {
	kind := m.registrationKind()
	switch mode := m.slicesHere().Inclusion; {
	case mode == "" || mode == "D" || m.leaving():
	case n.purposes&uac.ForSignalling != 0 && (kind == nas.InitialRegistration || kind == nas.MobilityRegistration):
		list, _ := m.slicesToRequest()
		return list.Slices()
	case mode != "C":
		return m.allowedSlices()
	}
	return nil
}

// sliceUpdate is the IEs that REGISTRATION ACCEPT and CONFIGURATION UPDATE COMMAND share.
type sliceUpdate struct {
	allowed, configured nas.NSSAI
	rejected            nas.RejectedNSSAI
	extendedRejected    nas.ExtendedRejectedNSSAI
	indication          *nas.NetworkSlicingIndication
	inclusion           *nas.NSSAIInclusionMode
}

// takeSlices is 4.6.2.2. It reports whether the subscription has changed, which calls for an acknowledgement.
func (m *Entity) takeSlices(u sliceUpdate) (changed bool) {
	here := m.slicesHere()
	here.Network = m.serving()
	changed = u.indication != nil && u.indication.SubscriptionChanged
	if u.configured != nil {
		here.Configured = fromIE(u.configured)
	}
	if u.allowed != nil {
		here.Allowed = fromIE(u.allowed)
	}
	if u.inclusion != nil {
		here.Inclusion = string('A' + rune(*u.inclusion))
	}
	m.rejected = slices.DeleteFunc(m.rejected, func(r rejectedSlice) bool {
		return changed || slices.Contains(u.allowed.Slices(), r.slice)
	})
	m.takeRejectedSlices(u.rejected, u.extendedRejected)
	others := slices.DeleteFunc(slices.Clone(m.networkSlices), func(s NetworkSlices) bool { return changed || s.Network == here.Network })
	m.networkSlices = slices.Concat(others[max(0, len(others)-maxSliceNetworks+1):], []NetworkSlices{here})
	if u.allowed != nil {
		m.sm.RetainSlices(u.allowed.Slices())
	}
	return changed || u.configured != nil
}

// takeRejectedSlices reports whether a requested slice was newly ruled out, and others remain.
func (m *Entity) takeRejectedSlices(plain nas.RejectedNSSAI, extended nas.ExtendedRejectedNSSAI) (worthRetrying bool) {
	for _, part := range append(nas.ExtendedRejectedNSSAI{{Rejected: plain}}, extended...) {
		wait := defaultT3526
		if part.BackoffTimer != nil {
			if d, _ := part.BackoffTimer.Duration(); d > 0 {
				wait = d
			}
		}
		for _, r := range part.Rejected {
			if slice := r.SNSSAI.SNSSAI; !m.sliceRejected(slice) {
				worthRetrying = worthRetrying || slices.Contains(m.requested, slice)
				m.rejected = m.rejected[max(0, len(m.rejected)-maxForbidden+1):]
				m.rejected = append(m.rejected, rejectedSlice{m.serving(), slice, r.Cause, m.config.Loop.Now().Add(wait)})
			}
		}
	}
	rest, _ := m.slicesToRequest()
	return worthRetrying && len(rest) > 0
}

func (m *Entity) leaveRegistrationArea() {
	m.rejected = slices.DeleteFunc(m.rejected, func(r rejectedSlice) bool { return r.cause == nas.SliceNotInRegistrationArea })
}

// sliceForSession finds the allowed slice for a session. For one that the network has not yet
// been asked about, it calls for an update (5.5.1.3.2 i) and returns neither a slice nor a failure.
func (m *Entity) sliceForSession(wanted ident.SNSSAI) (*nas.SNSSAI, *modem.Failure) {
	s := m.inServingTerms(wanted)
	if slices.Contains(m.allowedSlices(), s.Serving) {
		return new(s.ie()), nil
	}
	if next, _ := m.slicesToRequest(); slices.Contains(next, s.ie()) && !slices.Contains(m.requested, s.Serving) {
		m.updateNeeded = true
		return nil, nil
	}
	return nil, &modem.Failure{Kind: modem.MMReject, Cause: uint8(nas.MMNoNetworkSlicesAvailable), Text: fmt.Sprintf(
		"the network does not allow the slice %v, only %v; check sessions[].slice against the subscription and the gNB", wanted, m.allowedSlices())}
}
