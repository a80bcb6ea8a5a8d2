package du

import (
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const (
	// maxGrants is how many grants of one UE may be unanswered.
	maxGrants = 8
	// grantRetries is how many times in a row lost grants are made up for. After that the UE must ask.
	grantRetries = 6

	// The figures behind a power headroom: the UE's and the SSB's power and the level that the
	// cell wants to receive, in dBm.
	pcMax, ssbPower, targetPower = 23, 0, -90
)

// uplink is what the scheduler knows of a UE's buffers.
type uplink struct {
	backlog   int // octets
	requested bool
	grants    int // unanswered
	grantSize int
	retries   int
}

// wake has the scheduler look at the UE once the loop's present mail has been handled.
func (u *UE) wake() {
	if d := u.du; !u.due {
		if u.due, d.due = true, append(d.due, u); len(d.due) == 1 {
			d.Loop.Post(d.schedule)
		}
	}
}

func (u *UE) wantGrant() {
	u.requested = true
	u.wake()
}

func (d *DU) scheduleAll() {
	for i := 0; i < len(d.due); i++ {
		u := d.due[i]
		u.deliverPackets()
		if u.due, d.due[i] = false, nil; u.radio != nil && u.announced {
			u.scheduleDownlink()
			u.scheduleUplink()
			if u.awaited && !u.bearers.Signalling() {
				u.awaited = false
				u.notify(u.upper().Delivered)
			}
			if u.ending != nil && !u.flushing() {
				u.end()
			}
		}
	}
	d.due = d.due[:0]
}

// slot is the present one of a cell with 1 ms slots.
func (d *DU) slot() phyadapter.Slot {
	ms := d.Loop.Now().UnixMilli()
	return phyadapter.Slot{SFN: uint16(ms / 10 % 1024), Number: uint8(ms % 10)}
}

func (d *DU) grant(r *radio, cell *Cell, rnti link.RNTI, size int) phyadapter.Grant {
	loss := ssbPower - r.terminal.Level(cell.ID())
	return phyadapter.Grant{
		Cell: cell.ID(), RNTI: rnti, Slot: d.slot(), Size: size,
		PCMax: pcMax, PathLoss: uint8(loss), Headroom: int8(pcMax - targetPower - loss),
	}
}

func (u *UE) downlinkPending() bool {
	for _, c := range u.bearers.Channels() {
		if c.Source.Pending() > 0 {
			return true
		}
	}
	return len(u.elements) > 0 || u.ccch.Pending() > 0
}

// scheduleDownlink fills the free HARQ processes.
func (u *UE) scheduleDownlink() {
	for t := u.radio.terminal; t.Free() > 0 && u.downlinkPending(); {
		b := phyadapter.NewBlock(max(t.BlockSize(), len(u.elements)+u.ccch.Pending()+3))
		b.Cell, b.RNTI, b.Slot = u.cell.ID(), u.rnti, u.du.slot()
		n := u.assemble(b.Data)
		if n == 0 {
			b.Release()
			return
		}
		t.Send(b.Shrink(n))
	}
}

// scheduleUplink grants whole blocks, as the padding of one that is too large is not sent.
func (u *UE) scheduleUplink() {
	t := u.radio.terminal
	before := u.grants
	for size := t.BlockSize(); u.grants < maxGrants && (u.requested || u.backlog > u.grants*size); u.grants++ {
		u.requested, u.grantSize = false, size
		t.Grant(u.du.grant(u.radio, u.cell, u.rnti, size))
	}
	if u.grants == 0 {
		u.tGrant.Stop()
	} else if before == 0 || !u.tGrant.Running() {
		u.tGrant.Start(2 * t.Timeout() << (u.retries / 2))
	}
}

func (u *UE) onGrantTimeout() {
	u.grants = 0
	if u.retries++; u.retries > grantRetries {
		u.uplink = uplink{}
		return
	}
	u.wantGrant()
}

func (d *DU) receive(r *radio, b *phyadapter.Block) {
	var err error
	if d.parsed, err = mac.ParseIn(b.Cell, d.parsed[:0], b.Data, true); err != nil {
		d.Trace.CountDrops(trace.MAC, 1)
	}
	defer clear(d.parsed)
	u := r.ue
	switch {
	case r.tcrnti != 0 && b.RNTI == r.tcrnti && b.Cell == r.cell.ID():
		if u = d.onMsg3(r); u == nil {
			return
		}
	case u == nil || b.RNTI != u.rnti || b.Cell != u.cell.ID():
		d.Trace.CountDrops(trace.MAC, 1)
		return
	default:
		u.grants, u.retries = max(0, u.grants-1), 0
		u.tGrant.Stop()
	}
	u.wake()
	// A UE with room for a BSR sends one. So without one it has more, if not as much as it last said.
	u.backlog = max(u.backlog-len(b.Data), min(u.backlog, 2*u.grantSize), 1)
	for _, s := range d.parsed {
		switch octets, isBSR := s.ReportedOctets(); {
		case isBSR:
			u.backlog = octets
		case s.LCID == mac.SingleEntryPHR:
			u.headroom = s.Body[0] & 0x3f
		case s.LCID != mac.CCCH && s.LCID <= mac.MaxLCID:
			u.bearers.Receive(s.LCID, s.Body)
		}
	}
}

// touch notes traffic, for the inactivity timer.
func (u *UE) touch() {
	if d := u.du; d.Inactivity > 0 && u.radio != nil {
		if u.active = d.Loop.Now(); !u.tInactivity.Running() {
			u.tInactivity.Start(d.Inactivity)
		}
	}
}

func (u *UE) onInactivity() {
	if left := u.du.Inactivity - u.du.Loop.Now().Sub(u.active); left > 0 {
		u.tInactivity.Start(left)
	} else {
		u.notify(u.upper().Inactive)
	}
}
