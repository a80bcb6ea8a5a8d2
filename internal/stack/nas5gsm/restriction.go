package nas5gsm

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// backOffKind is a timer that holds establishments back, and what it is tied to.
type backOffKind struct {
	name       string
	dnn, slice bool
	// congestion timers hold in every network and through a switch-off (6.4.1.4.2).
	congestion bool
}

var (
	t3396              = backOffKind{name: "T3396", dnn: true, congestion: true}
	t3584              = backOffKind{name: "T3584", dnn: true, slice: true, congestion: true}
	t3585              = backOffKind{name: "T3585", slice: true, congestion: true}
	dnnBackOff         = backOffKind{name: "the back-off timer", dnn: true}
	sliceAndDNNBackOff = backOffKind{name: "the back-off timer", dnn: true, slice: true}
)

// defaultBackOff follows a refusal for want of a subscription that names no time (6.4.1.4.3).
const defaultBackOff = 12 * time.Minute

// scope is the requests that a restriction applies to.
type scope struct {
	dnn      string
	slice    ident.SNSSAI
	hasSlice bool
	network  ident.NetworkID
}

type backOff struct {
	kind    backOffKind
	scope   scope
	timer   *loop.Timer
	forever bool // until switch-off
}

type typeLimit struct {
	scope scope
	only  nas.PDUSessionType
}

// restrictions is what networks have said that the UE may not ask for.
type restrictions struct {
	network     ident.NetworkID
	backOffs    []*backOff
	typeLimits  []typeLimit
	maxSessions int // the network's, or 0 while unknown
}

func (r *restrictions) enterNetwork(n ident.NetworkID) {
	if n != r.network {
		r.network, r.maxSessions = n, 0
	}
}

func (r *restrictions) scopeOf(kind backOffKind, c *pdpContext) (s scope) {
	if kind.dnn {
		s.dnn = strings.ToLower(string(c.DNN))
	}
	if kind.slice && c.Slice != nil {
		s.slice, s.hasSlice = *c.Slice, true
	}
	if !kind.congestion {
		s.network = r.network
	}
	return s
}

func congestionTimer(cause nas.SMCause) (backOffKind, bool) {
	switch cause {
	case nas.SMInsufficientResources:
		return t3396, true
	case nas.SMInsufficientResourcesForSliceAndDNN:
		return t3584, true
	case nas.SMInsufficientResourcesForSlice:
		return t3585, true
	}
	return backOffKind{}, false
}

// backOffAfter starts the timer that a reject calls for (6.4.1.4.2, 6.4.1.4.3).
func (e *Entity) backOffAfter(cause nas.SMCause, c *pdpContext, value *nas.GPRSTimer3) {
	kind, congestion := congestionTimer(cause)
	if !congestion {
		kind = sliceAndDNNBackOff
	}
	switch cause {
	case nas.SMUnknownPDUSessionType, nas.SMReactivationRequested, nas.SMOutOfLADNServiceArea, nas.SMPDUSessionDoesNotExist,
		nas.SMIPv4OnlyAllowed, nas.SMIPv6OnlyAllowed, nas.SMIPv4v6OnlyAllowed, nas.SMUnstructuredOnlyAllowed,
		nas.SMEthernetOnlyAllowed, nas.SMNotSupportedSSCMode:
		return
	case nas.SMMissingOrUnknownDNN:
		kind = dnnBackOff
		fallthrough
	case nas.SMOperatorDeterminedBarring, nas.SMServiceOptionNotSupported, nas.SMRequestedServiceOptionNotSubscribed,
		nas.SMMissingOrUnknownDNNInSlice:
		if value == nil {
			value = new(nas.NewGPRSTimer3(defaultBackOff))
		}
	}
	e.backOff(kind, c, value)
}

// backOff replaces a timer. A value of zero only stops it, and a deactivated one never ends.
func (e *Entity) backOff(kind backOffKind, c *pdpContext, value *nas.GPRSTimer3) {
	if value == nil || c.Emergency {
		return
	}
	b := &backOff{kind: kind, scope: e.scopeOf(kind, c)}
	b.timer = e.config.Loop.NewTimer(func() { e.config.Trace.Emit(trace.TimerExpired{Timer: kind.name}) })
	e.lift(func(old *backOff) bool { return old.kind == kind && old.scope == b.scope || !old.holds() })
	d, running := value.Duration()
	if b.forever = !running; d > 0 {
		b.timer.Start(d)
		e.config.Trace.Emit(trace.TimerStarted{Timer: kind.name, Duration: trace.InSeconds(d)})
	}
	e.backOffs = append(e.backOffs, b)
}

func (b *backOff) holds() bool { return b.forever || b.timer.Running() }

func (r *restrictions) lift(which func(*backOff) bool) {
	r.backOffs = slices.DeleteFunc(r.backOffs, func(b *backOff) bool {
		lifted := which(b)
		if lifted {
			b.timer.Stop()
		}
		return lifted
	})
}

// liftCongestion follows a sign from the network that it has room again (6.3.2.3, 6.3.3.3).
func (r *restrictions) liftCongestion(c *pdpContext) {
	r.lift(func(b *backOff) bool { return b.kind.congestion && b.scope == r.scopeOf(b.kind, c) })
}

func (r *restrictions) liftOnPowerOff() {
	r.lift(func(b *backOff) bool { return b.forever || !b.kind.congestion })
	r.typeLimits = nil
}

func (r *restrictions) blockedBy(c *pdpContext) *backOff {
	for _, b := range r.backOffs {
		if !c.Emergency && b.holds() && b.scope == r.scopeOf(b.kind, c) {
			return b
		}
	}
	return nil
}

// obstacle says why c's session may not be asked for now.
func (e *Entity) obstacle(c *pdpContext) *modem.Failure {
	inUse := len(e.psis(func(*session) bool { return true }).List())
	switch b := e.blockedBy(c); {
	case b != nil && b.forever:
		return &modem.Failure{Kind: modem.Barred, Text: "the network has barred this DNN or slice until the UE is switched off (" + b.kind.name + ")"}
	case b != nil:
		left := b.timer.Remaining()
		return &modem.Failure{Kind: modem.Barred, Wait: left, Text: fmt.Sprintf("%s holds this DNN or slice back for %v more", b.kind.name, left.Round(time.Second))}
	case inUse == int(ident.MaxPSI):
		return &modem.Failure{Kind: modem.TooManySessions, Text: "all 15 PDU sessions that a UE can have are in use; deactivate one first"}
	case e.maxSessions > 0 && inUse >= e.maxSessions && !c.Emergency:
		return &modem.Failure{Kind: modem.TooManySessions, Text: fmt.Sprintf("this network allows %d PDU sessions; deactivate one first", e.maxSessions)}
	case c.Emergency && e.Emergency() != 0:
		return &modem.Failure{Kind: modem.NotAllowed, Text: "there is an emergency PDU session already"}
	}
	return nil
}

// limitType remembers causes #50, #51 and #57 (6.4.1.3, 6.4.1.4.3).
func (r *restrictions) limitType(c *pdpContext, cause nas.SMCause) {
	limit := typeLimit{scope: r.scopeOf(sliceAndDNNBackOff, c)}
	switch cause {
	case nas.SMIPv4OnlyAllowed:
		limit.only = nas.SessionIPv4
	case nas.SMIPv6OnlyAllowed:
		limit.only = nas.SessionIPv6
	case nas.SMIPv4v6OnlyAllowed:
		limit.only = nas.SessionIPv4v6
	default:
		return
	}
	// The first answer stands, so that a network which contradicts itself cannot make the UE spin.
	if !slices.ContainsFunc(r.typeLimits, func(l typeLimit) bool { return l.scope == limit.scope }) {
		r.typeLimits = append(r.typeLimits, limit)
	}
}

// allowedType is the type to ask for: the context's, unless the network allows only another.
func (r *restrictions) allowedType(c *pdpContext) nas.PDUSessionType {
	for _, l := range r.typeLimits {
		if l.scope == r.scopeOf(sliceAndDNNBackOff, c) {
			return l.only
		}
	}
	return sessionTypes[c.Type]
}
