package gnb

import (
	"slices"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
)

// recoverable reports whether the UE may come back with the same bearers as the gNB holds.
func (c *connection) recoverable() bool {
	return (c.state == open || c.state == lost) && c.ue != nil && len(c.drbs) > 0 && !c.changing && !c.resuming
}

// onFailure keeps the context for as long as the UE may take to re-establish it.
func (c *connection) onFailure(cause du.Failure) {
	switch {
	case c.state == suspended:
	case cause == du.Detached:
		c.end()
	case !c.recoverable():
		c.release(&nrrrc.RRCReleaseIEs{})
	case c.state == open:
		c.state, c.answer = lost, nil
		c.guard.Start(guardTime)
	}
}

// reestablish is TS 38.331 5.3.7. It reports false if there is no context for the request.
func (g *GNB) reestablish(fresh *du.UE, cell *cell, req *nrrrc.RRCReestablishmentRequestIEs) bool {
	from := source{uint16(req.UEIdentity.PhysCellId), link.RNTI(req.UEIdentity.CRNTI)}
	c := g.bySource[from]
	if c == nil {
		return false
	}
	i := slices.IndexFunc(c.anchors, func(a anchor) bool { return a.source == from && c.proves(req.UEIdentity.ShortMACI, a, cell) })
	if i < 0 {
		return false
	}
	// A UE that could not comply would not do so a second time.
	if !c.recoverable() || req.ReestablishmentCause == nrrrc.ReestablishmentCauseReconfigurationFailure ||
		!slices.Contains(cell.Networks, c.network) || c.du.MoveTo(fresh) != nil {
		c.end()
		return false
	}
	c.state, c.cell, c.reestablishing = open, cell, true
	// The UE may have had some of these, and NAS discards those by their COUNT.
	for _, pdu := range slices.Backward(c.undelivered) {
		c.tasks = slices.Insert(c.tasks, 0, task{nas: pdu})
	}
	c.undelivered = nil

	a := c.derive(c.anchors[i], cell, c.du.RNTI())
	c.secure(link.IntegrityOnly, link.Ciphered)
	c.send(1, nrrrc.DLDCCHMessageTypeC1{RRCReestablishment: &nrrrc.RRCReestablishment{
		RRCTransactionIdentifier: c.newTransaction(),
		CriticalExtensions:       nrrrc.RRCReestablishmentCriticalExtensions{RRCReestablishment: &nrrrc.RRCReestablishmentIEs{NextHopChainingCount: a.ncc()}},
	}})
	c.secure(link.Ciphered, link.Ciphered)
	c.await(func(m *nrrrc.ULDCCHMessageTypeC1) bool {
		if m.RRCReestablishmentComplete == nil {
			return false
		}
		c.confirmKeys()
		d := new(du.Delta).WithMAC().Reestablish([]link.SRB{2}, c.drbList()...)
		ies := reconfiguration(d)
		ies.MeasConfig = g.measConfig()
		c.reconfigure(ies, d.Request(link.Reconfiguration, nil), func() { c.reestablishing = false })
		return true
	})
	return true
}
