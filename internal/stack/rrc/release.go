package rrc

import (
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
)

// onRelease is TS 38.331 5.3.8.3.
func (r *Layer) onRelease(m *nrrrc.RRCReleaseIEs) bool {
	if m == nil {
		return false
	}
	var waitTime time.Duration
	if ext := m.NonCriticalExtension; ext != nil && ext.WaitTime != nil {
		waitTime = time.Duration(*ext.WaitTime) * time.Second
	}
	if r.secure { // without security, any field but waitTime could be a false cell's
		r.takePriorities(m.CellReselectionPriorities)
		if m.RedirectedCarrierInfo != nil {
			r.redirect = redirection(m.RedirectedCarrierInfo)
			if grantsMPS(m) {
				r.mpsTarget = m.RedirectedCarrierInfo.NR
			}
		}
		if m.SuspendConfig != nil {
			r.suspend(m.SuspendConfig, waitTime)
			return true
		}
	}
	r.Trace.Emit(trace.RRCReleased{Reason: "released by the network", T302: trace.InSeconds(waitTime)})
	r.goIdle(link.ReleaseReq{}, waitTime, ReleaseInd{})
	return true
}

func grantsMPS(m *nrrrc.RRCReleaseIEs) bool {
	v1540 := m.NonCriticalExtension
	if v1540 == nil || v1540.NonCriticalExtension == nil {
		return false
	}
	v1650 := v1540.NonCriticalExtension.NonCriticalExtension
	return v1650 != nil && v1650.MpsPriorityIndicationR16 != nil
}

// releaseLocally is TS 38.331 5.3.9, and 5.3.3.8 for an attempt.
func (r *Layer) releaseLocally(req ReleaseReq) {
	r.deferred, r.forNAS = nil, false
	if req.BarCell {
		r.excludeServingCell("it failed authentication")
	}
	if r.state == off || r.state == idle {
		r.review()
		r.NAS(ReleaseCnf{})
		return
	}
	r.Trace.Emit(trace.RRCReleased{Reason: "released locally"})
	r.goIdle(link.ReleaseReq{Local: true}, 0, ReleaseCnf{})
}

// fail ends a connection, or an attempt at one, that the radio has let down.
func (r *Layer) fail(reason string) {
	r.Trace.Emit(trace.RRCReleased{Reason: reason, Failure: true})
	var outcome Indication = ReleaseInd{Failure: true}
	if r.state == settingUp {
		outcome = AccessCnf{Result: Failed, Reason: reason}
	}
	r.goIdle(link.ReleaseReq{Local: true}, 0, outcome)
}

// goIdle is TS 38.331 5.3.11. NAS learns of the new cell before the outcome, so that it
// does not try again on a cell that is gone.
func (r *Layer) goIdle(release link.ReleaseReq, waitTime time.Duration, outcome Indication) {
	wasConnected := r.state != settingUp
	if release.Local && (r.state == inactive || r.state == resuming) {
		r.forgetPriorities()
	}
	moving := r.confirm != nil || r.source != nil || r.state == recovering
	r.askAgain()
	r.forgetConnection()
	r.enter(idle)
	r.Link.Send(release)
	if moving { // the link may be in a handover's target
		r.campOn(r.serving, r.offer)
	}
	r.review()
	r.NAS(outcome)
	if wasConnected {
		r.restartBarring(waitTime)
	}
}

// stopProcedures ends whatever is under way on a connection.
func (r *Layer) stopProcedures() {
	for _, t := range []*loop.Timer{r.t300, r.t301, r.t304, r.t311, r.t319} {
		t.Stop()
	}
	r.unanswered, r.completeResume, r.source = nil, nil, nil
	r.abandonConfiguration()
	r.resetMonitoring()
	r.resetMeasurements()
}

// forgetConnection discards the keys and all that the network has configured.
func (r *Layer) forgetConnection() {
	r.stopProcedures()
	r.forgetSuspension()
	r.context, r.root, r.area, r.outbox, r.measurements, r.srb2Suspended = context{}, nil, nil, nil, nil, false
}
