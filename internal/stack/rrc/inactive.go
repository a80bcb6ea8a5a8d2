package rrc

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/trace"
)

const (
	// nasFirst is how long an RNA update gives NAS to act on a new cell, as its own resumption
	// makes the update needless (TS 38.331 5.2.2.4.2).
	nasFirst = 10 * time.Millisecond
	// rejectPause spaces RNA updates that a cell rejects with no waitTime.
	rejectPause = time.Second
)

// suspension is the state of RRC_INACTIVE.
type suspension struct {
	suspendConfig *nrrrc.SuspendConfig
	// area outlasts a resumption. Its entries without a PLMN are of areaPLMN.
	area     *nrrrc.RANNotificationAreaInfo
	areaPLMN ident.PLMN
	// placed is the cell that was last compared with the area.
	placed offer
	// rnaUpdateDue is pendingRNA-Update, and also stands for an update that waits for a cell.
	rnaUpdateDue bool
	// rnaBarred is true while the update waits for its barring to be alleviated.
	rnaBarred      bool
	t380, rnaPause *loop.Timer
}

// suspend is TS 38.331 5.3.8.3 for an RRCRelease with suspendConfig.
func (r *Layer) suspend(c *nrrrc.SuspendConfig, waitTime time.Duration) {
	r.stopProcedures()
	r.pci, r.crnti = r.serving.id.PCI, r.accessed
	r.suspendConfig, r.placed, r.rnaUpdateDue, r.outbox = c, r.offer, false, nil
	if c.RANNotificationAreaInfo != nil {
		r.area, r.areaPLMN = c.RANNotificationAreaInfo, r.offer.Network.PLMN
	}
	if r.t380.Stop(); c.T380 != nil {
		r.t380.Start(minutes(*c.T380))
	}
	r.enter(inactive)
	r.Trace.Emit(trace.RRCSuspended{T380: trace.InSeconds(r.t380.Remaining()), T302: trace.InSeconds(waitTime)})
	r.Link.Send(link.SuspendReq{Inactive: true})
	r.tellPaging()
	r.NAS(SuspendInd{})
	r.askAgain()
	r.restartBarring(0)
	r.review()
	if r.state == inactive {
		r.restartBarring(waitTime)
	}
}

// reviewArea follows any change of the serving cell in RRC_INACTIVE (TS 38.331 5.2.2.4.2, 5.3.13.8).
func (r *Layer) reviewArea() {
	if r.serving == nil || r.offer == r.placed {
		return
	}
	if r.placed = r.offer; !r.inArea(r.offer) {
		r.rnaUpdateDue = true
	}
	if r.rnaUpdateDue {
		r.rnaPause.Start(nasFirst)
	}
}

func (r *Layer) inArea(o offer) bool {
	if r.area == nil {
		return true
	}
	ofNetwork := func(p *nrrrc.PLMNIdentity) bool {
		return p == nil && o.Network.PLMN == r.areaPLMN || p != nil && o.Network.PLMN == rrcmsg.PLMN(*p, r.areaPLMN)
	}
	isCell := func(id nrrrc.CellIdentity) bool { return ident.NCI(id.Uint64()) == o.NCI }
	isArea := func(a nrrrc.RANAreaConfig) bool {
		return ident.TAC(a.TrackingAreaCode.Uint64()) == o.TAC && (a.RANAreaCodeList == nil || slices.Contains(a.RANAreaCodeList, o.ranac))
	}
	return slices.ContainsFunc(r.area.CellList, func(l nrrrc.PLMNRANAreaCell) bool {
		return ofNetwork(l.PLMNIdentity) && slices.ContainsFunc(l.RANAreaCells, isCell)
	}) || slices.ContainsFunc(r.area.RANAreaConfigList, func(l nrrrc.PLMNRANAreaConfig) bool {
		return ofNetwork(l.PLMNIdentity) && slices.ContainsFunc(l.RANArea, isArea)
	})
}

// updateRNA is TS 38.331 5.3.13.8, if an update is due. One that is barred stays due.
func (r *Layer) updateRNA() {
	if !r.rnaUpdateDue || r.state != inactive || r.serving == nil || r.rnaPause.Running() || r.awaitsSIB1() {
		return
	}
	a := uac.Attempt{Identities: r.identity.Identities, Category: uac.RNAUpdate, Cause: uac.CauseRNAUpdate}
	if r.identity.Emergency {
		a.Category, a.Cause = uac.Emergency, uac.CauseEmergency
	}
	if r.rnaBarred && r.barredFor(a.Category) > 0 {
		return
	}
	p, allowed := r.check(a)
	if r.rnaBarred = !allowed; allowed {
		r.requestResume(p, false)
	}
}
