// Package du is the built-in gNB and eNB below RRC: its cells, random access, a scheduler, and each
// UE's RLC, PDCP and SDAP.
//
// A DU belongs to the loop that it is given, and so does the RRC that drives it. Callbacks are
// posted to that loop, so they may call any method. RRC's procedures use it so:
//
//	RRCSetup        Connected; UE.Configure{Kind: link.Setup}; UE.SendCCCH
//	RRCReject       Connected; UE.SendCCCH; UE.Release
//	security mode   UE.Secure(k, IntegrityOnly, Unprotected); UE.Send; UE.Secure(k, Ciphered, Unprotected);
//	                check the seal of SecurityModeComplete; UE.Secure(k, Ciphered, Ciphered)
//	reconfiguration UE.Send; UE.Configure
//	handover        UE.PrepareHandover; UE.Send; UE.Configure with the reconfigurationWithSync
//	re-establishing Connected; old.MoveTo(new); Secure(k, IntegrityOnly, Ciphered); Send;
//	                Secure(k, Ciphered, Ciphered); then a reconfiguration with Reestablish
//	RRC_INACTIVE    UE.Send; UE.Suspend; Pending asks for paging; Connected; old.MoveTo(new);
//	                Secure(k, Ciphered, Ciphered); Send; Configure{Kind: link.Resume}
//	release         UE.Send; UE.Release
//
// Nothing runs by the slot: a UE is scheduled when it has data or asks for a grant.
package du

import (
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/trace"
)

// Config is what a DU needs.
type Config struct {
	Loop   *loop.Loop
	Random *entropy.Source
	// Trace counts what is dropped.
	Trace *trace.Tracer
	Upper Upper
	// Inactivity is how long a UE may go without a message or packet before Inactive. Zero is for ever.
	Inactivity time.Duration
	// Transmissions is how often HARQ sends a block at most. Zero means 8.
	Transmissions int
}

// Upper is the callbacks to RRC and the user plane. Any may be nil. None comes for a UE after
// its Release.
type Upper struct {
	// Connected announces a new C-RNTI, with the CCCH message of its Msg3. RRC must in the end
	// Release the UE, or give it to another's MoveTo.
	Connected func(ue *UE, channel link.Channel, pdu []byte)
	// Message delivers a DCCH message, with a seal if its integrity was not checked. The next is
	// not read until this returns.
	Message func(ue *UE, srb link.SRB, pdu []byte, unverified *link.Seal)
	// Packets hands over uplink packets. The slice is not to be kept.
	Packets func(ue *UE, batch []*packet.Buffer)
	// Accessed reports that a connected UE has done random access: in the target of a handover,
	// or because it lost its timing or its SR resource, which only a new CellGroupConfig gives back.
	Accessed func(ue *UE)
	// Failed reports a failure. The UE's bearers stay, for a re-establishment.
	Failed   func(ue *UE, cause Failure)
	Inactive func(ue *UE)
	// Delivered answers UE.AwaitDelivery.
	Delivered func(ue *UE)
	// Pending reports that downlink packets have begun to wait for a UE in RRC_INACTIVE.
	Pending func(ue *UE, psi ident.PSI)
}

// Failure is why a UE is in trouble.
type Failure uint8

// The failures. After any but the first two the UE has no C-RNTI any more.
const (
	MaxRetransmissions Failure = iota
	IntegrityFailure
	// Detached is a UE that was switched off, or whose process has gone.
	Detached
	// Superseded is a UE that has started another connection. Connected follows.
	Superseded
	CellRemoved
)

func (f Failure) String() string {
	return [...]string{
		"RLC reached its maximum of retransmissions", "integrity check failure", "the UE has gone",
		"the UE has started another connection", "the cell was removed",
	}[f]
}

// DU is the lower layers of one gNB.
type DU struct {
	Config
	// EUTRA takes the place of Upper for the UEs of E-UTRA cells.
	EUTRA  Upper
	server *air.Server
	cells  []*Cell
	radios map[*air.Terminal]*radio

	due      []*UE // for the scheduler to look at
	schedule func()
	parsed   []mac.SubPDU // scratch
}

// radio is a UE that is switched on, whether or not it is connected.
type radio struct {
	terminal *air.Terminal
	ue       *UE
	// The temporary C-RNTI of a random access that awaits its Msg3.
	cell   *Cell
	tcrnti link.RNTI
	timer  *loop.Timer
}

// New makes a DU with no cell.
func New(c Config) *DU {
	d := &DU{Config: c, radios: map[*air.Terminal]*radio{}}
	d.server = air.NewServer(air.ServerConfig{
		Loop: c.Loop, Random: c.Random, Trace: c.Trace, Handler: (*fromAir)(d), Transmissions: c.Transmissions,
	})
	d.schedule = d.scheduleAll
	return d
}

// Serve takes UEs on a transport: air.Listen's, or a Medium's. It may be called for several.
func (d *DU) Serve(t air.Transport) { d.server.Serve(t) }

// Close takes the cells off the air and closes the transports. Connected UEs fail as Detached.
func (d *DU) Close() { d.server.Close() }

// fromAir is the DU as an air.Handler.
type fromAir DU

func (d *fromAir) Attached(t *air.Terminal) phyadapter.Tuner {
	d.radios[t] = &radio{terminal: t}
	return nil
}

func (d *fromAir) Detached(t *air.Terminal) {
	r := d.radios[t]
	delete(d.radios, t)
	if r.forgetAccess(); r.ue != nil {
		r.ue.lose(Detached)
	}
}

func (d *fromAir) Preamble(t *air.Terminal, id link.CellID, p phyadapter.Preamble) {
	(*DU)(d).onPreamble(d.radios[t], id, p)
}

func (d *fromAir) SchedulingRequest(t *air.Terminal, _ uint8) {
	if ue := d.radios[t].ue; ue != nil {
		ue.wantGrant()
	}
}

func (d *fromAir) Receive(t *air.Terminal, b *phyadapter.Block) {
	(*DU)(d).receive(d.radios[t], b)
	b.Release()
}

func (d *fromAir) Freed(t *air.Terminal) {
	if ue := d.radios[t].ue; ue != nil {
		ue.wake()
	}
}
