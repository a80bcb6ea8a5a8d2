// Package l2 is a UE's NR layer 2: SDAP, PDCP, RLC and MAC on one loop, as a link.Link over a
// phyadapter.Adapter.
//
// An uplink packet crosses to the loop in a packet.Queue, and waits in its DRB's PDCP until a
// grant has MAC pull it into a transport block. A downlink packet is copied out of its block
// by RLC, and goes up with the others of that block in one batch.
package l2

import (
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/l2/bearer"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/pdcp"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

// Config is what layer 2 needs from the UE around it.
type Config struct {
	Clock   loop.Clock
	Random  *entropy.Source
	Trace   *trace.Tracer
	Adapter phyadapter.Adapter
	// Number is the UE's identity in captured MAC frames, by which Wireshark finds its keys.
	Number uint16
}

// Link is one UE's layer 2.
type Link struct {
	loop    *loop.Loop
	trace   *trace.Tracer
	adapter phyadapter.Adapter
	up      link.Upper
	inbox   *packet.Queue

	eutra   bool // the adapter has E-UTRA
	on      bool
	camped  bool
	mac     *mac.Entity
	bearers *bearer.Set

	// source is the state before a handover, until its random access succeeds, and inactive
	// that before RRC_INACTIVE, until the connection is resumed.
	source, inactive *snapshot

	// ending is what happens when tEnd expires. Requests are deferred until then.
	ending   func()
	stopping bool
	tEnd     *loop.Timer
	deferred []link.Request

	inSync   bool
	syncLeft int
	tSync    *loop.Timer

	downlink
	uplink
}

// New makes a link whose radio is off.
func New(c Config) *Link {
	l := &Link{loop: loop.New(c.Clock), trace: c.Trace, adapter: c.Adapter}
	_, l.eutra = c.Adapter.(phyadapter.WithEUTRA)
	l.inbox = packet.NewQueue(l.loop, pdcp.QueueLimit, l.sendPackets)
	l.bearers = bearer.NewSet(l.loop, c.Trace, false, (*fromBearers)(l))
	l.mac = mac.New(mac.Owner{
		Loop: l.loop, Random: c.Random, Trace: c.Trace, Adapter: c.Adapter, UE: c.Number,
		Deliver: l.receiveSDU, Accessed: l.onAccess,
		Problem: func() { l.up.Indicate(link.FailureInd{Cause: link.RandomAccessProblem}) },
	})
	l.tEnd = l.loop.NewTimer(l.end)
	l.tSync = l.loop.NewTimer(l.indicateSync)
	l.tWaiting = l.loop.NewTimer(l.dropWaiting)
	l.loop.AfterEach(l.step)
	return l
}

// Start implements link.Link.
func (l *Link) Start(up link.Upper) {
	l.up = up
	l.adapter.Start(l.loop, (*fromAdapter)(l))
}

// Traits implements link.Link.
func (l *Link) Traits() link.Traits {
	return link.Traits{SilenceHint: l.adapter.SilenceHint(), Bearers: true, EUTRA: l.eutra}
}

// Send implements link.Link.
func (l *Link) Send(r link.Request) { l.loop.Post(func() { l.handle(r) }) }

// SendPackets implements link.Link.
func (l *Link) SendPackets(batch []*packet.Buffer) {
	l.trace.CountDrops(trace.SDAP, l.inbox.Put(batch))
}

// Close implements link.Link. It switches off at once: to flush signalling, send StopReq first.
func (l *Link) Close() {
	l.loop.Post(func() {
		l.ending, l.deferred, l.stopping = nil, nil, false
		l.switchOff()
	})
	l.loop.Close()
}

// step follows every handler and timer.
func (l *Link) step() {
	l.flushPackets()
	if l.stopping && !l.flushing() {
		l.end()
	}
	l.mac.Update()
}

func (l *Link) handle(r link.Request) {
	if _, ok := r.(link.ContinueReq); ok {
		l.proceed()
		return
	}
	if l.ending != nil {
		l.deferred = append(l.deferred, r)
		return
	}
	switch r := r.(type) {
	case link.SearchReq:
		l.on = true
		l.adapter.Search()
	case link.StopReq:
		l.stopping = true
		l.endAfter(link.StopLimit, func() {
			l.switchOff()
			l.up.Indicate(link.StopCnf{})
		})
	case link.CampReq:
		l.camp(r)
	case link.PagingReq:
		paging := phyadapter.Paging{UEID: phyadapter.AnyUE, Cycle: r.Cycle}
		if r.Valid {
			paging.UEID = uint16(r.STMSI % 1024)
		}
		l.adapter.SetPaging(paging)
	case link.ReadSIReq:
		l.adapter.ReadSI(r.Cell)
	case link.DataReq:
		l.sendMessage(r)
	case link.SecurityReq:
		if err := l.bearers.Secure(r.Keys, r.Send, r.Receive); err != nil {
			l.trace.Drop(trace.PDCP, err.Error())
		}
	case link.ConfigReq:
		l.up.Indicate(l.configure(r))
	case link.SuspendReq:
		if r.Inactive {
			l.endAfter(link.ReleaseDelay, l.goInactive)
		} else {
			l.suspend()
		}
	case link.EPSBearersReq:
		l.bearers.MapEPS(r)
		l.sendWaiting()
	case link.RestartReq:
		l.restart()
	case link.ReleaseReq:
		if r.Local {
			l.release()
		} else {
			l.endAfter(link.ReleaseDelay, l.release)
		}
	}
}

func (l *Link) sendMessage(r link.DataReq) {
	switch {
	case !l.on || !l.camped:
		l.trace.Drop(trace.MAC, "there is no serving cell to send to")
	case r.Channel == link.ULDCCH:
		if !l.bearers.SendMessage(r.SRB, r.PDU) {
			l.trace.Drop(trace.PDCP, "the message's SRB is not established, or it is over 9000 octets long")
		}
	case !l.mac.SendCCCH(r.PDU):
		l.trace.Drop(trace.MAC, "a CCCH message must have 48 or 64 bits")
	}
}

// endAfter lets only signalling out for d, and then calls f.
func (l *Link) endAfter(d time.Duration, f func()) {
	l.bearers.SuspendDRBs()
	l.mac.SetChannels(l.bearers.Channels())
	l.ending = f
	l.tEnd.Start(d)
}

// flushing reports whether there is signalling that may yet get out.
func (l *Link) flushing() bool {
	if l.mac.RNTI() == 0 {
		return l.mac.Accessing()
	}
	return l.bearers.Signalling()
}

func (l *Link) end() {
	f, deferred := l.ending, l.deferred
	l.ending, l.deferred, l.stopping = nil, nil, false
	l.tEnd.Stop()
	f()
	for _, r := range deferred {
		l.handle(r)
	}
}

func (l *Link) switchOff() {
	if !l.on {
		return
	}
	l.release()
	l.dropWaiting()
	l.tSync.Stop()
	l.on, l.camped = false, false
	l.adapter.Stop()
}
