package rrc

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

// gate is the state of unified access control (TS 38.331 5.3.14).
type gate struct {
	t302 *loop.Timer
	t390 []categoryTimer
	// informed is the categories that NAS was told are barred, and is owed an alleviation for.
	informed []uac.Category
	// deferred is NAS's request, while a procedure of RRC's own keeps it from being checked.
	deferred *AccessReq
	// sib1Limit ends the wait for a new cell's SIB1. It is nil until first needed.
	sib1Limit *loop.Timer
	// mpsTarget is the carrier of a redirection with mpsPriorityIndication, until the UE has a connection.
	mpsTarget *nrrrc.CarrierInfoNR
}

type categoryTimer struct {
	category uac.Category
	*loop.Timer
}

// permit is proof that an attempt has passed the gate. Only check makes one, and a request
// for a connection, or to resume one, cannot be sent without one.
type permit struct{ cause uac.Cause }

// access answers NAS's AccessReq.
func (r *Layer) access(req AccessReq) {
	if r.serving == nil || r.state == settingUp {
		r.NAS(AccessCnf{Result: Failed, Reason: "there is no cell"})
		return
	}
	// TS 38.331 5.3.14.1: after a handover the check waits for the target's SIB1.
	if r.state == recovering || r.state == reestablishing || r.state == resuming || r.source != nil || r.serving.sib1PDU == nil || r.awaitsSIB1() || r.awaitsSIB2() {
		r.deferred = &req
		return
	}
	if r.mpsTarget != nil && r.serving.id.ARFCN == uint32(r.mpsTarget.CarrierFreq) { // TS 38.331 5.3.3.3, 5.3.13.2
		req.Attempt.MPSRedirect, req.Attempt.Cause = true, uac.CauseMPS
	}
	if r.onEUTRA() {
		r.request = req
		req.Attempt.Cause = r.eutraCause(req.Attempt)
	}
	p, allowed := r.check(req.Attempt)
	switch {
	case !allowed:
		r.reportBarred(req.Attempt.Category)
	case r.state == connected:
		r.NAS(AccessCnf{Result: Allowed})
	case r.state == inactive:
		r.request = req
		r.requestResume(p, true)
	default:
		r.requestSetup(p, req)
	}
}

// check is the one place where an access attempt is checked.
func (r *Layer) check(a uac.Attempt) (p permit, allowed bool) {
	barring := r.serving.barring
	if r.SkipBarring {
		barring = uac.Barring{}
	}
	var v uac.Verdict
	if r.onEUTRA() {
		v = r.checkClass(a)
	} else {
		v = barring.Check(r.offer.index, a, uac.Timers{T302: r.t302.Running(), T390: r.t390Of(a.Category).Running()}, r.Random.Float64)
	}
	if r.SkipBarring && v.Reason == uac.NoBarring {
		v.Reason = uac.SwitchedOff
	}
	if v.T390 > 0 {
		r.t390Of(a.Category).Start(v.T390)
	}

	event := trace.AccessCheck{
		Identities: a.Identities.List(), Category: a.Category, Rule: a.Rule, Cause: a.Cause,
		RAT: r.serving.id.RAT, Barred: !v.Allowed, Reason: v.Reason, Draw: v.Draw, Timer: trace.InSeconds(r.barredFor(a.Category)),
	}
	if v.Set != nil {
		event.Set = &trace.BarringSet{List: v.Source, Factor: v.Set.Factor, Time: trace.InSeconds(v.Set.Time), Exempt: v.Set.Exempt.List()}
		if v.Draw != nil {
			event.Set.Factor = v.Factor
		}
	}
	if v.Reason == uac.FailedDraw {
		event.Hint = r.Link.Traits().BarringHint
	}
	r.Trace.Emit(event)
	return permit{a.Cause}, v.Allowed
}

func (r *Layer) t390Of(c uac.Category) *loop.Timer {
	i := slices.IndexFunc(r.t390, func(t categoryTimer) bool { return t.category == c })
	if i < 0 {
		i, r.t390 = len(r.t390), append(r.t390, categoryTimer{c, r.Loop.NewTimer(r.alleviate)})
	}
	return r.t390[i].Timer
}

// underT302 reports whether T302 bars the category.
func (r *Layer) underT302(c uac.Category) bool {
	return r.t302.Running() && c != uac.MTAccess && c != uac.Emergency
}

// barredFor is the time until a category's timers have run out.
func (r *Layer) barredFor(c uac.Category) time.Duration {
	left := r.t390Of(c).Remaining()
	if r.underT302(c) {
		left = max(left, r.t302.Remaining())
	}
	return left
}

func (r *Layer) reportBarred(c uac.Category) {
	if !slices.Contains(r.informed, c) {
		r.informed = append(r.informed, c)
	}
	r.NAS(AccessCnf{Result: Barred, Wait: r.barredFor(c)})
}

// alleviate follows the expiry or stop of T302 or a T390 (TS 38.331 5.3.14.4).
func (r *Layer) alleviate() {
	r.informed = slices.DeleteFunc(r.informed, func(c uac.Category) bool {
		if r.t390Of(c).Running() || r.underT302(c) {
			return false
		}
		r.Trace.Emit(trace.BarringAlleviated{Category: c})
		r.NAS(AlleviationInd{c})
		return true
	})
}

func (r *Layer) stopT390() { r.restartBarring(r.t302.Remaining()) }

func (r *Layer) stopBarringTimers() { r.restartBarring(0) }

// restartBarring stops every T390, and has T302 run for waitTime, or stop if that is zero.
func (r *Layer) restartBarring(waitTime time.Duration) {
	for _, t := range r.t390 {
		t.Stop()
	}
	r.t302.Stop()
	if waitTime > 0 {
		r.t302.Start(waitTime)
	}
	r.alleviate()
}
