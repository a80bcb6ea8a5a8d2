package du

import (
	"errors"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/l2/bearer"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/internal/stack/rlc"
	"github.com/ueemu/ueemu/internal/stack/sdap"
	"github.com/ueemu/ueemu/trace"
)

// flushLimit is how long Release and Suspend wait for the last message to be acknowledged.
const flushLimit = time.Second

// ErrReleased is returned for a UE after its Release.
var ErrReleased = errors.New("the UE has been released")

// UE is one UE's context: its bearers, and its C-RNTI while it has one.
type UE struct {
	du      *DU
	name    string
	bearers *bearer.Set

	radio    *radio // nil without a C-RNTI
	cell     *Cell
	rnti     link.RNTI
	handover *handover

	elements []byte // MAC control elements for the next block
	ccch     rlc.TM
	received []*packet.Buffer
	uplink
	headroom uint8
	active   time.Time

	awaited                            bool // AwaitDelivery
	announced, due, released, inactive bool
	pending                            uint16 // a bit for each PSI that Pending has named
	ending                             func() // follows the flush of a Release or Suspend
	tGrant, tInactivity, tFlush        *loop.Timer
}

func (d *DU) newUE() *UE {
	u := &UE{du: d}
	u.bearers = bearer.NewSet(d.Loop, d.Trace, true, (*fromBearers)(u))
	u.tGrant, u.tInactivity, u.tFlush = d.Loop.NewTimer(u.onGrantTimeout), d.Loop.NewTimer(u.onInactivity), d.Loop.NewTimer(u.end)
	return u
}

// Name is what the UE's own process calls it, for Cell.SetUELevel. It may be any octets.
func (u *UE) Name() string { return u.name }

// Cell is the cell that serves the UE, or that last did.
func (u *UE) Cell() *Cell { return u.cell }

// RNTI is the UE's C-RNTI, or its last.
func (u *UE) RNTI() link.RNTI { return u.rnti }

// PowerHeadroom is the level, from 0 to 63, in the UE's last PHR.
func (u *UE) PowerHeadroom() uint8 { return u.headroom }

func (u *UE) bind(r *radio, cell *Cell, rnti link.RNTI) {
	u.radio, u.cell, u.rnti, u.name = r, cell, rnti, r.terminal.Name()
	r.ue, cell.rntis[rnti] = u, u
	u.touch()
}

// unbind gives up the C-RNTI, and resets MAC.
func (u *UE) unbind() {
	if u.radio != nil {
		delete(u.cell.rntis, u.rnti)
		u.radio.ue, u.radio = nil, nil
	}
	u.elements, u.uplink, u.awaited = nil, uplink{}, false
	u.ccch.Reestablish()
	u.tGrant.Stop()
	u.tInactivity.Stop()
}

// lose handles the end of a UE's presence in its cell.
func (u *UE) lose(cause Failure) {
	if u.ending != nil {
		u.end()
		return
	}
	// A handover may yet succeed when the source cell goes, but no other loss leaves one to wait for.
	if cause == CellRemoved && u.handover != nil && u.handover.plan != nil {
		return
	}
	u.CancelHandover()
	u.unbind()
	u.bearers.Suspend(false)
	u.fail(cause)
}

func (u *UE) notify(callback func(*UE)) {
	u.du.Loop.Post(func() {
		if callback != nil && !u.released {
			callback(u)
		}
	})
}

func (u *UE) fail(cause Failure) {
	if failed := u.upper().Failed; failed != nil {
		u.notify(func(*UE) { failed(u, cause) })
	}
}

// SendCCCH sends a message on SRB0, and keeps pdu.
func (u *UE) SendCCCH(pdu []byte) {
	if len(pdu) > packet.MaxSize || u.radio == nil {
		u.du.Trace.CountDrops(trace.MAC, 1)
		return
	}
	u.ccch.Send(pdu)
	u.wake()
}

// Send sends a message on an SRB, protected as Secure last said.
func (u *UE) Send(srb link.SRB, pdu []byte) error {
	if u.released {
		return ErrReleased
	}
	if !u.bearers.SendMessage(srb, pdu) {
		return errors.New("the SRB is not established, or the message is empty or over 9000 octets long")
	}
	u.touch()
	u.wake()
	return nil
}

// AwaitDelivery has Delivered called once every message sent so far has been acknowledged. A
// failure may come instead.
func (u *UE) AwaitDelivery() {
	u.awaited = true
	u.wake()
}

// Delivering reports whether AwaitDelivery has been called again since Delivered was posted.
func (u *UE) Delivering() bool { return u.awaited }

// SendPackets takes over downlink packets. Those without a DRB are dropped, and those for a
// suspended one wait.
func (u *UE) SendPackets(batch []*packet.Buffer) {
	for _, p := range batch {
		if u.inactive && u.bearers.Route(p) == bearer.SuspendedDRB {
			u.announce(p.PSI)
		}
		u.bearers.SendPacket(p)
	}
	u.touch()
	u.wake()
}

func (u *UE) announce(psi ident.PSI) {
	if bit, pending := uint16(1)<<psi, u.upper().Pending; u.pending&bit == 0 && pending != nil {
		u.pending |= bit
		u.notify(func(*UE) { pending(u, psi) })
	}
}

// Secure sets the keys, and the SRBs' protection from the next message on, as link.SecurityReq does.
func (u *UE) Secure(k link.Keys, send, receive link.Protection) error {
	return u.bearers.Secure(k, send, receive)
}

// Configure applies at this end what RRC sends the UE, all or nothing, and resumes suspended
// bearers. c.Complete is not used. With reconfigurationWithSync it takes effect when the UE
// arrives in the target cell, and until then the source carries on. RRC should send nothing
// meanwhile, as SRB1 is about to be re-established.
func (u *UE) Configure(c link.ConfigReq) error {
	if u.released {
		return ErrReleased
	}
	plan, err := u.bearers.Plan(c)
	if err != nil {
		return err
	}
	if g := c.CellGroup; g != nil && g.SpCellConfig != nil && g.SpCellConfig.ReconfigurationWithSync != nil {
		if u.handover == nil || link.RNTI(g.SpCellConfig.ReconfigurationWithSync.NewUEIdentity) != u.handover.rnti {
			return errors.New("this reconfigurationWithSync is not the one that PrepareHandover made")
		}
		u.handover.plan, u.handover.keys = plan, c.Keys
		return nil
	}
	if u.radio == nil || u.ending != nil {
		return errors.New("the UE is not connected: MoveTo comes first")
	}
	if c.Kind == link.Setup {
		u.bearers.Release()
	}
	u.bearers.Apply(plan, c.Keys)
	u.wake()
	return nil
}

// Reflect moves a QoS flow to a DRB by reflective mapping, and reports false if there is no such DRB.
func (u *UE) Reflect(qfi uint8, drb sdap.DRB) bool { return u.bearers.Reflect(qfi, drb) }

// AdvanceTiming sends a timing advance command, from 0 to 63. 31 only restarts the UE's timer.
func (u *UE) AdvanceTiming(command uint8) {
	if u.radio != nil && len(u.elements) < air.MaxDatagram {
		u.elements = append(u.elements, byte(mac.TimingAdvance), command&0x3f)
		u.wake()
	}
}

// OrderAccess sends a PDCCH order for contention-based random access.
func (u *UE) OrderAccess() {
	if u.radio != nil {
		u.radio.terminal.Order(u.cell.ID(), 0)
	}
}

// Release ends the context, once the messages already sent have been acknowledged or a second
// has passed.
func (u *UE) Release() {
	u.released = true
	u.endAfterFlush(u.bearers.Release)
}

// Suspend is Release for RRC_INACTIVE: the bearers stay, and downlink packets wait in them.
func (u *UE) Suspend() {
	if u.released {
		return
	}
	u.endAfterFlush(func() {
		u.bearers.Suspend(true)
		u.inactive, u.pending = true, 0
		for _, psi := range u.bearers.Waiting() {
			u.announce(psi)
		}
	})
}

func (u *UE) endAfterFlush(f func()) {
	u.CancelHandover()
	u.bearers.SuspendDRBs()
	if u.ending = f; u.radio == nil {
		u.end()
		return
	}
	u.tFlush.Start(flushLimit)
	u.wake()
}

func (u *UE) flushing() bool {
	return u.bearers.Signalling() || u.downlinkPending() || u.radio.terminal.Busy()
}

func (u *UE) end() {
	f := u.ending
	u.ending = nil
	u.tFlush.Stop()
	u.unbind()
	f()
}

func (u *UE) deliverPackets() {
	if len(u.received) == 0 {
		return
	}
	batch := u.received
	u.received = nil
	if u.touch(); u.upper().Packets == nil || u.released {
		packet.ReleaseAll(batch)
	} else {
		u.upper().Packets(u, batch)
	}
	// The callback may have re-established a bearer, and so let more out.
	if clear(batch); u.received == nil {
		u.received = batch[:0]
	} else {
		u.deliverPackets()
	}
}

// fromBearers is the UE as a bearer.Owner.
type fromBearers UE

func (f *fromBearers) Message(srb link.SRB, pdu []byte, unverified *link.Seal) {
	u := (*UE)(f)
	u.touch()
	u.bearers.Hold()
	u.du.Loop.Post(func() {
		if deliver := u.upper().Message; deliver != nil && !u.released {
			deliver(u, srb, pdu, unverified)
		}
		u.bearers.Continue()
	})
}

func (f *fromBearers) Packet(b *packet.Buffer) {
	f.received = append(f.received, b)
	(*UE)(f).wake()
}

func (f *fromBearers) Ready() { (*UE)(f).wake() }

func (f *fromBearers) Failed(cause link.Failure) {
	if cause == link.IntegrityFailure {
		(*UE)(f).fail(IntegrityFailure)
	} else {
		(*UE)(f).fail(MaxRetransmissions)
	}
}
