// Package nas5gsm is the UE's 5GS session management (TS 24.501 clause 6). Clause numbers are
// those of TS 24.501. In S1 mode it is the ESM of TS 24.301.
//
// It shares the NAS loop with 5GMM, which pulls its messages from Outbox when the state of
// the connection and access control allow.
package nas5gsm

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// Indication is a primitive to the data path.
type Indication interface{ indication() }

// SessionInd reports a session that is established, or has been modified.
type SessionInd struct {
	Session modem.Session
	Rules   []nas.QoSRule // by precedence
}

// ReleaseInd reports the end of a session.
type ReleaseInd struct {
	PSI    ident.PSI
	Reason string
}

func (SessionInd) indication() {}
func (ReleaseInd) indication() {}

// Config is what 5GSM needs from the UE around it.
type Config struct {
	Loop  *loop.Loop
	Trace *trace.Tracer
	Up    func(Indication)
	// Contexts are defined from the start.
	Contexts []modem.Context
	// IntegrityRate is the most that the UE offers to integrity protect on the user plane.
	IntegrityRate nas.IntegrityMaxDataRate
}

// Entity is one UE's 5GSM. Its methods run on the NAS loop.
type Entity struct {
	config   Config
	contexts []*pdpContext // by CID
	sessions [ident.MaxPSI + 1]*session
	outbox   []*Uplink
	lastPTI  nas.PTI
	restrictions
	// s1 is true in S1 mode.
	s1 bool

	// LastFailure is the latest refusal or loss, for +CEER. 5GMM writes it too.
	LastFailure *modem.Failure
}

// pdpContext is a session that the user has defined, and what they want of it.
type pdpContext struct {
	modem.Context
	// keep has the session restored whenever it is lost.
	keep bool
	// activating and deactivating are the requests that wait for an outcome.
	activating, deactivating []func(error)
	session                  *session
	retry                    *loop.Timer
	failures                 int
}

// New makes an entity with no session.
func New(c Config) *Entity {
	e := &Entity{config: c}
	for _, ctx := range c.Contexts {
		e.add(ctx, ctx.Auto)
	}
	return e
}

func (e *Entity) context(cid modem.CID) *pdpContext {
	if i := slices.IndexFunc(e.contexts, func(c *pdpContext) bool { return c.CID == cid }); i >= 0 {
		return e.contexts[i]
	}
	return nil
}

func undefined(cid modem.CID) error {
	return &modem.Failure{Kind: modem.NoSuchContext, Text: fmt.Sprintf("context %d is not defined; define it with +CGDCONT", cid)}
}

// Define adds a context, or changes one that is not active. A changed context stays Auto if it was.
func (e *Entity) Define(def modem.Context) error {
	if def.CID < 1 || def.CID > modem.MaxCID {
		return &modem.Failure{Kind: modem.NotAllowed, Text: fmt.Sprintf("context %d is not in 1 to %d", def.CID, modem.MaxCID)}
	}
	if _, err := nas.Encode(&nas.ULNASTransport{PayloadContainerType: nas.PayloadN1SM, PayloadContainer: []byte{0}, DNN: optionalDNN(def.DNN)}); err != nil {
		return &modem.Failure{Kind: modem.NotAllowed, Text: fmt.Sprintf("%q is not a DNN: %v", def.DNN, err)}
	}
	keep := def.Auto
	if old := e.context(def.CID); old != nil {
		if err := e.Undefine(def.CID); err != nil {
			return err
		}
		def.Auto, keep = def.Auto || old.Auto, keep || old.keep
	}
	e.add(def, keep)
	return nil
}

func (e *Entity) add(def modem.Context, keep bool) {
	e.contexts = append(e.contexts, &pdpContext{Context: def, keep: keep, retry: e.config.Loop.NewTimer(func() {})})
	slices.SortFunc(e.contexts, func(a, b *pdpContext) int { return cmp.Compare(a.CID, b.CID) })
}

// IsEmergency reports whether a context is for an emergency session.
func (e *Entity) IsEmergency(cid modem.CID) bool {
	c := e.context(cid)
	return c != nil && c.Emergency
}

// forIMS reports whether c is the UE's own IMS context, or another with IMS's well-known DNN.
func (c *pdpContext) forIMS() bool {
	return c.CID == modem.IMSContext || strings.EqualFold(string(c.DNN), "ims")
}

// Undefine removes a context that is not active.
func (e *Entity) Undefine(cid modem.CID) error {
	c := e.context(cid)
	switch {
	case c == nil:
		return nil
	case len(c.activating) > 0 || c.session != nil && c.session.state != unsent:
		return &modem.Failure{Kind: modem.NotAllowed, Text: fmt.Sprintf("context %d is active; deactivate it first with +CGACT=0,%[1]d", cid)}
	case c.session != nil:
		e.remove(c.session, "")
	}
	c.retry.Stop()
	e.contexts = slices.DeleteFunc(e.contexts, func(other *pdpContext) bool { return other == c })
	return nil
}

// Activate brings a context's session up. A request that is barred or refused is not repeated.
func (e *Entity) Activate(cid modem.CID, done func(error)) {
	switch c := e.context(cid); {
	case c == nil:
		done(undefined(cid))
	case c.session != nil && c.session.state == active:
		done(nil)
	default:
		c.activating = append(c.activating, done)
		c.retry.Stop()
	}
}

// Deactivate releases a context's session, and leaves it down.
func (e *Entity) Deactivate(cid modem.CID, done func(error)) {
	c := e.context(cid)
	if c == nil {
		done(undefined(cid))
		return
	}
	c.keep = false
	e.answer(&c.activating, &modem.Failure{Kind: modem.NotAllowed, Text: "the context was deactivated"})
	if c.session == nil {
		done(nil)
		return
	}
	c.deactivating = append(c.deactivating, done)
	switch c.session.state {
	case unsent:
		e.remove(c.session, "")
	case active:
		e.requestRelease(c.session, nas.SMRegularDeactivation)
	case activePending, inactivePending: // the procedure under way ends first
	}
}

// answer completes waiting requests, after the status that this handler leads to has been published.
func (e *Entity) answer(waiting *[]func(error), f *modem.Failure) {
	var err error
	if f != nil {
		err = f
	}
	for _, done := range *waiting {
		e.config.Loop.Post(func() { done(err) })
	}
	*waiting = nil
}

// Step starts the establishments that are due in a network. 5GMM calls it after every event.
func (e *Entity) Step(network ident.NetworkID) {
	e.enterNetwork(network)
	for _, c := range e.contexts {
		if c.session == nil && (len(c.activating) > 0 || c.keep && !c.retry.Running()) {
			e.establish(c)
		}
	}
}

// Contexts lists the defined contexts.
func (e *Entity) Contexts() (list []modem.Context) {
	for _, c := range e.contexts {
		if c.CID <= modem.MaxCID {
			list = append(list, c.Context)
		}
	}
	return list
}

// Sessions lists the established sessions.
func (e *Entity) Sessions() (list []modem.Session) {
	for _, c := range e.contexts {
		if c.session != nil && c.session.established() {
			list = append(list, c.session.granted)
			list[len(list)-1].EBI = c.session.bearers.Default
		}
	}
	return list
}

// PowerOff forgets what does not outlive a switch-off, and refuses what waits.
func (e *Entity) PowerOff(f *modem.Failure) {
	e.ReleaseAll(f.Text)
	e.liftOnPowerOff()
	for _, c := range e.contexts {
		e.answer(&c.activating, f)
		c.keep = c.Auto
	}
}
