package rrc

import (
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
)

// monitoring is the state of radio link monitoring (TS 38.331 5.3.10).
type monitoring struct {
	t310 *loop.Timer
	// run counts consecutive indications: out-of-sync ones until T310 runs, and in-sync ones then.
	run int
	// vanished is true once the serving cell has gone off the air. If it comes back its gNB may
	// have restarted, which a quiet UE would never learn, so T310 is left to expire.
	vanished bool
}

// rlfTimers is the constants of radio link monitoring and re-establishment.
type rlfTimers struct {
	t310, t311 time.Duration
	n310, n311 int
}

func (r *Layer) rlfTimers() rlfTimers {
	t := r.serving.rlf
	if d := r.dedicatedRLF; d != nil {
		t.t310 = milliseconds(d.T310)
		t.n310, _ = rrcmsg.Number(d.N310)
		t.n311, _ = rrcmsg.Number(d.N311)
		if d.T311 != nil {
			t.t311 = milliseconds(*d.T311)
		}
	}
	return t
}

func (r *Layer) resetMonitoring() {
	r.t310.Stop()
	r.run, r.vanished = 0, false
}

// onSync is TS 38.331 5.3.10.1 and 5.3.10.2.
func (r *Layer) onSync(inSync bool) {
	if r.state != connected || r.t304.Running() || r.vanished {
		return
	}
	if r.run++; inSync != r.t310.Running() {
		r.run = 0
	}
	switch t := r.rlfTimers(); {
	case r.run == 0:
	case inSync && r.run >= t.n311:
		r.resetMonitoring()
	case !inSync && r.run >= t.n310:
		r.run = 0
		r.t310.Start(t.t310)
	}
}

func (r *Layer) onVanished() {
	if r.vanished = true; !r.t310.Running() && !r.t304.Running() {
		r.t310.Start(r.rlfTimers().t310)
	}
}

func (r *Layer) onT310() {
	r.reestablish(nrrrc.ReestablishmentCauseOtherFailure, "the cell was lost (T310)")
}

// onFailure is TS 38.331 5.3.10.3, 5.3.7.2 and 5.3.13.5. A random access problem is left to the
// timer of the procedure that started it, if there is one.
func (r *Layer) onFailure(cause link.Failure) {
	switch problem := cause == link.RandomAccessProblem; {
	case r.state == connected && (!problem || !r.t304.Running()):
		r.reestablish(nrrrc.ReestablishmentCauseOtherFailure, cause.String())
	case !problem && (r.state == resuming || r.state == reestablishing):
		r.fail(cause.String())
	}
}
