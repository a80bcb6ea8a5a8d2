package gnb

import (
	"math/bits"
	"slices"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/trace"
)

const (
	// heldLimit is how many downlink packets may wait for their DRB to be set up.
	heldLimit = 4096
	// allIDs has a bit for each DRB identity that the DU can use.
	allIDs uint32 = 1<<30 - 2
	// dedicatedPriority puts a dedicated QoS flow ahead of the default ones.
	dedicatedPriority = 6
)

// userPlane is a connection's radio bearers.
type userPlane struct {
	srb2 bool
	drbs []du.DRB
	// usedIDs has a bit for each identity that a DRB has had under the present keys. Another
	// with the same would repeat its key stream (TS 38.331 5.3.1.2).
	usedIDs uint32
	// changing is true while the UE may not have the bearers that the DU has.
	changing bool

	// carried is the sessions whose DRBs the UE has confirmed. The packets of others are held
	// while any call of SetUserPlane is still to be carried out, which planned counts.
	carried nas.PSISet
	held    []*packet.Buffer
	planned int
}

func (c *connection) drbIDs() (set uint32) {
	for _, b := range c.drbs {
		set |= 1 << b.ID
	}
	return set
}

func (c *connection) drbList() (ids []uint8) {
	for _, b := range c.drbs {
		ids = append(ids, b.ID)
	}
	return ids
}

// SetUserPlane implements core.Connection.
func (c *connection) SetUserPlane(sessions []core.UserPlane, pdu []byte) {
	var wanted []du.DRB
	for _, s := range sessions {
		for i, qfi := range s.QFIs {
			b := du.DRB{PSI: s.PSI, Default: i == 0, QFIs: []uint8{uint8(qfi)}, UM: c.gnb.config.Bearer.UM, ShortSN: c.gnb.config.Bearer.ShortSN}
			b.NoSDAPHeaders = c.gnb.config.Bearer.NoSDAPHeaders
			if !b.Default {
				b.Priority = dedicatedPriority
			}
			wanted = append(wanted, b)
		}
	}
	// If identities run out, it is dedicated flows that go without, and use their session's default DRB.
	slices.SortStableFunc(wanted, func(a, b du.DRB) int { return a.Priority - b.Priority })
	c.planned++
	c.queue(func() { c.changeBearers(wanted, pdu) })
}

func sameFlow(a du.DRB) func(du.DRB) bool {
	return func(b du.DRB) bool { return a.PSI == b.PSI && a.Default == b.Default && a.QFIs[0] == b.QFIs[0] }
}

// changeBearers is TS 38.331 5.3.5 for a change of the sessions.
func (c *connection) changeBearers(wanted []du.DRB, pdu []byte) {
	added := slices.DeleteFunc(slices.Clone(wanted), func(b du.DRB) bool { return slices.ContainsFunc(c.drbs, sameFlow(b)) })
	if len(added) > bits.OnesCount32(allIDs&^c.usedIDs) && c.usedIDs != c.drbIDs() && c.handOver(c.cell) {
		c.next(func() { c.changeBearers(wanted, pdu) }) // under new keys
		return
	}
	d, first := new(du.Delta), !c.srb2
	c.drbs = slices.DeleteFunc(c.drbs, func(b du.DRB) bool {
		gone := !slices.ContainsFunc(wanted, sameFlow(b))
		if gone {
			d.ReleaseDRB(b.ID)
		}
		return gone
	})
	for _, b := range added[:min(len(added), bits.OnesCount32(allIDs&^c.usedIDs))] {
		if !c.srb2 {
			c.srb2 = true
			d.AddSRB(2)
		}
		b.ID = uint8(bits.TrailingZeros32(allIDs &^ c.usedIDs))
		b.Integrity = !c.gnb.config.Bearer.NoIntegrity && c.nia != security.NIA0
		c.usedIDs |= 1 << b.ID
		c.drbs = append(c.drbs, b)
		d.AddDRB(b)
	}
	if d.Bearers.DRBToAddModList == nil && d.Bearers.DRBToReleaseList == nil {
		if c.bearersChanged(); pdu != nil {
			c.transfer(pdu)
		}
		return
	}
	ies := reconfiguration(d)
	if pdu != nil {
		ies.NonCriticalExtension.DedicatedNASMessageList = []nrrrc.DedicatedNASMessage{pdu}
	}
	if first {
		ies.MeasConfig = c.gnb.measConfig()
	}
	c.changing = true
	c.reconfigure(ies, d.Request(link.Reconfiguration, nil), c.bearersChanged)
}

func (c *connection) bearersChanged() {
	c.changing, c.carried = false, 0
	c.planned--
	for _, b := range c.drbs {
		c.carried = c.carried.With(b.PSI)
	}
	held := c.held
	c.held = nil
	c.SendPackets(held)
}

func reconfiguration(d *du.Delta) *nrrrc.RRCReconfigurationIEs {
	return &nrrrc.RRCReconfigurationIEs{
		RadioBearerConfig: &d.Bearers, NonCriticalExtension: &nrrrc.RRCReconfigurationV1530IEs{MasterCellGroup: encode(&d.CellGroup)},
	}
}

// reconfigure sends RRCReconfiguration, and has the DU follow it.
func (c *connection) reconfigure(ies *nrrrc.RRCReconfigurationIEs, req link.ConfigReq, done func()) {
	id := c.newTransaction()
	c.send(1, nrrrc.DLDCCHMessageTypeC1{RRCReconfiguration: &nrrrc.RRCReconfiguration{
		RRCTransactionIdentifier: id, CriticalExtensions: nrrrc.RRCReconfigurationCriticalExtensions{RRCReconfiguration: ies},
	}})
	_ = c.du.Configure(req) // it fails only for a UE whose loss is about to be reported
	c.await(func(m *nrrrc.ULDCCHMessageTypeC1) bool {
		complete := m.RRCReconfigurationComplete != nil && m.RRCReconfigurationComplete.RRCTransactionIdentifier == id
		if complete {
			done()
		}
		return complete
	})
}

// onAccessed follows a connected UE's random access. It may have lost its SR resource, so it gets one
// unless the procedure under way brings that.
func (c *connection) onAccessed() {
	if cell := c.gnb.cell(c.du.Cell().ID().PCI); cell != nil {
		c.cell = cell
	}
	if c.state == open && len(c.anchors) == 1 && !c.resuming && !c.reestablishing {
		c.queue(func() {
			d := new(du.Delta).WithMAC()
			c.reconfigure(reconfiguration(d), d.Request(link.Reconfiguration, nil), func() {})
		})
	}
}

// SendPackets implements core.Connection.
func (c *connection) SendPackets(batch []*packet.Buffer) {
	for len(batch) > 0 {
		n := slices.IndexFunc(batch, func(b *packet.Buffer) bool { return !c.carried.Has(b.PSI) })
		if n < 0 {
			c.du.SendPackets(batch)
			return
		}
		c.du.SendPackets(batch[:n])
		if c.planned > 0 && len(c.held) < heldLimit {
			c.held = append(c.held, batch[n])
		} else {
			batch[n].Release()
			c.gnb.du.Trace.CountDrops(trace.SDAP, 1)
		}
		batch = batch[n+1:]
	}
}

func (c *connection) receivePackets(batch []*packet.Buffer) {
	if c.ue == nil {
		packet.ReleaseAll(batch)
	} else {
		c.ue.ReceivePackets(c, batch)
	}
}
