package gnb

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/security"
)

const (
	// An inactive UE is paged every pagePeriod, maxPages times, and then left to the core.
	pagePeriod = time.Second
	maxPages   = 4
	// rnaGrace is how late a periodic RNA update may be. It outlasts the longest T390.
	rnaGrace = 12 * time.Minute

	shortIRNTIMask = 1<<rrcmsg.ShortIRNTIBits - 1
)

// suspension is the state of RRC_INACTIVE.
type suspension struct {
	// irnti is the full I-RNTI, or zero. Its low bits are the short one.
	irnti uint64
	// resumeFrom is the NH that the next KgNB comes from.
	resumeFrom anchor
	area       ident.TAI
	stmsi      ident.STMSI
	// resuming is true from RRCResume until its answer.
	resuming bool
	paging   *loop.Timer
	pages    int
}

func (c *connection) canSuspend() bool {
	var capability nrrrc.UENRCapability
	return c.ue != nil && len(c.drbs) > 0 && c.nia != security.NIA0 && uper.Unmarshal(c.ue.RadioCapability, &capability) == nil &&
		capability.NonCriticalExtension != nil && capability.NonCriticalExtension.InactiveState != nil
}

// suspend is TS 38.331 5.3.8 with suspendConfig. The notification area is the cell's tracking area.
func (c *connection) suspend() {
	if c.ue == nil || len(c.drbs) == 0 {
		c.release(&nrrrc.RRCReleaseIEs{})
		return
	}
	g := c.gnb
	for c.irnti == 0 || g.byIRNTI[uint32(c.irnti&shortIRNTIMask)] != nil {
		c.irnti = g.random.Uint64() >> (64 - rrcmsg.FullIRNTIBits)
	}
	g.byIRNTI[uint32(c.irnti&shortIRNTIMask)] = c
	c.resumeFrom, c.stale = c.hop(), false
	c.area, c.stmsi = ident.TAI{PLMN: c.network.PLMN, TAC: c.cell.TAC}, c.ue.STMSI()
	config := &nrrrc.SuspendConfig{
		FullIRNTI: uper.Bits(c.irnti, rrcmsg.FullIRNTIBits), ShortIRNTI: uper.Bits(c.irnti&shortIRNTIMask, rrcmsg.ShortIRNTIBits),
		NextHopChainingCount: c.resumeFrom.ncc(),
		RANNotificationAreaInfo: &nrrrc.RANNotificationAreaInfo{RANAreaConfigList: nrrrc.PLMNRANAreaConfigList{{
			RANArea: []nrrrc.RANAreaConfig{{TrackingAreaCode: uper.Bits(uint64(c.area.TAC), 24)}},
		}}},
	}
	c.guard.Stop()
	if t380, ok := rrcmsg.ByNumber[nrrrc.PeriodicRNAUTimerValue](int(g.config.RNATimer / time.Minute)); ok {
		config.T380 = &t380
		c.guard.Start(g.config.RNATimer + rnaGrace)
	}
	c.sendRelease(&nrrrc.RRCReleaseIEs{SuspendConfig: config})
	c.du.Suspend()
	c.state = suspended
}

func (c *connection) forgetIRNTI() {
	if c.irnti != 0 {
		delete(c.gnb.byIRNTI, uint32(c.irnti&shortIRNTIMask))
	}
	c.irnti = 0
	c.paging.Stop()
}

// startPaging starts RAN paging, for a packet or a message that waits.
func (c *connection) startPaging() {
	if c.state == suspended && !c.paging.Running() {
		c.pages = 0
		c.page()
	}
}

func (c *connection) page() {
	if c.pages++; c.pages > maxPages {
		c.end()
		return
	}
	c.gnb.pageIn([]ident.TAI{c.area}, c.stmsi, nrrrc.PagingUEIdentity{FullIRNTI: new(uper.Bits(c.irnti, rrcmsg.FullIRNTIBits))})
	c.paging.Start(pagePeriod)
}

// resume is TS 38.331 5.3.13. It reports false if there is no context for the request.
func (g *GNB) resume(fresh *du.UE, cell *cell, id, mac uper.BitString, cause nrrrc.ResumeCause) bool {
	c := g.byIRNTI[uint32(id.Uint64()&shortIRNTIMask)]
	if c == nil || id.Len == rrcmsg.FullIRNTIBits && id.Uint64() != c.irnti || !c.proves(mac, c.newest(), cell) || c.du.MoveTo(fresh) != nil {
		return false
	}
	paged := c.paging.Running()
	c.forgetIRNTI()
	c.state, c.cell = open, cell
	c.moveKey(c.resumeFrom, cell, c.du.RNTI())
	c.confirmKeys()
	c.secure(link.Ciphered, link.Ciphered)
	if cause == nrrrc.ResumeCauseRnaUpdate && !paged && len(c.tasks) == 0 && slices.Contains(cell.Networks, c.network) {
		c.suspend()
		return true
	}

	d := new(du.Delta).WithMAC().Reestablish([]link.SRB{2}, c.drbList()...)
	c.send(1, nrrrc.DLDCCHMessageTypeC1{RRCResume: &nrrrc.RRCResume{
		RRCTransactionIdentifier: c.newTransaction(),
		CriticalExtensions: nrrrc.RRCResumeCriticalExtensions{
			RRCResume: &nrrrc.RRCResumeIEs{RadioBearerConfig: &d.Bearers, MasterCellGroup: encode(&d.CellGroup), MeasConfig: g.measConfig()},
		},
	}})
	_ = c.du.Configure(d.Request(link.Resume, nil)) // the UE has only just been moved here
	c.resuming = true
	c.await(c.onResumeComplete)
	return true
}

func (c *connection) onResumeComplete(m *nrrrc.ULDCCHMessageTypeC1) bool {
	if m.RRCResumeComplete == nil || m.RRCResumeComplete.CriticalExtensions.RRCResumeComplete == nil {
		return false
	}
	ies, early := m.RRCResumeComplete.CriticalExtensions.RRCResumeComplete, c.early
	if ies.SelectedPLMNIdentity != nil && !c.selectNetwork(*ies.SelectedPLMNIdentity) {
		return false
	}
	c.resuming, c.early = false, nil
	c.receiveNAS(ies.DedicatedNASMessage)
	for _, pdu := range early {
		c.receiveNAS(pdu)
	}
	return true
}
