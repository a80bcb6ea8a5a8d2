package l2

import (
	"bytes"
	"time"

	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/mac"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const (
	// heldLimit is the octets of MAC SDUs that may wait for RRC, each counted with heldOverhead.
	heldLimit    = 4 << 20
	heldOverhead = 32

	syncPeriod = 10 * time.Millisecond
	maxN310    = 20
)

type downlink struct {
	received []*packet.Buffer // on their way up

	// While RRC has messages to deal with, the SRBs' next ones wait in PDCP, and all else in held:
	// it may be for a bearer that RRC is about to add, resume or give new keys.
	unanswered int
	held       []mac.SubPDU
	heldOctets int
}

func (l *Link) receiveSDU(id mac.LCID, sdu []byte) {
	switch {
	case l.unanswered > 0 && !l.bearers.IsSignalling(id):
		if l.heldOctets += len(sdu) + heldOverhead; l.heldOctets > heldLimit {
			l.trace.CountDrops(trace.MAC, 1)
			return
		}
		l.held = append(l.held, mac.SubPDU{LCID: id, Body: bytes.Clone(sdu)})
	case id == mac.CCCH:
		l.indicateHeld(link.DataInd{Channel: link.DLCCCH, PDU: bytes.Clone(sdu)})
	default:
		l.bearers.Receive(id, sdu)
	}
}

func (l *Link) indicateHeld(ind link.DataInd) {
	l.unanswered++
	l.bearers.Hold()
	ind.Cell, ind.Held = l.mac.Cell(), true
	l.up.Indicate(ind)
}

// proceed is link.ContinueReq.
func (l *Link) proceed() {
	if l.unanswered = max(0, l.unanswered-1); l.unanswered > 0 {
		return
	}
	l.bearers.Continue()
	held := l.held
	l.held, l.heldOctets = nil, 0
	for _, s := range held {
		l.receiveSDU(s.LCID, s.Body)
	}
}

func (l *Link) flushPackets() {
	if len(l.received) > 0 {
		l.up.ReceivePackets(l.received)
		clear(l.received)
		l.received = l.received[:0]
	}
}

func (l *Link) indicateSync() {
	l.up.Indicate(link.SyncInd{InSync: l.inSync})
	if l.syncLeft--; l.syncLeft > 0 {
		l.tSync.Start(syncPeriod)
	}
}

// fromBearers is the link as a bearer.Owner.
type fromBearers Link

func (l *fromBearers) Message(srb link.SRB, pdu []byte, unverified *link.Seal) {
	(*Link)(l).indicateHeld(link.DataInd{Channel: link.DLDCCH, SRB: srb, PDU: pdu, Unverified: unverified})
}

func (l *fromBearers) Packet(b *packet.Buffer) { l.received = append(l.received, b) }

// Ready has nothing to do, as step follows every timer.
func (l *fromBearers) Ready() {}

func (l *fromBearers) Failed(cause link.Failure) { l.up.Indicate(link.FailureInd{Cause: cause}) }

// fromAdapter is the link as a phyadapter.Handler.
type fromAdapter Link

func (l *fromAdapter) indicate(cell link.CellID, ind link.Indication) {
	if l.on && (cell.RAT == link.NR || cell.RAT == link.EUTRA && l.eutra) {
		l.up.Indicate(ind)
	}
}

func (l *fromAdapter) Measured(cell link.CellID, rsrp int) {
	l.indicate(cell, link.MeasureInd{Cell: cell, RSRP: rsrp})
}

func (l *fromAdapter) Lost(cell link.CellID) { l.indicate(cell, link.LostInd{Cell: cell}) }

func (l *fromAdapter) Broadcast(cell link.CellID, c link.Channel, pdu []byte) {
	l.indicate(cell, link.DataInd{Cell: cell, Channel: c, PDU: pdu})
}

func (l *fromAdapter) ShortMessage(cell link.CellID, m link.ShortMessage) {
	if cell == l.mac.Cell() {
		l.indicate(cell, link.ShortMessageInd{Message: m})
	}
}

func (l *fromAdapter) Sync(inSync bool) {
	if l.mac.RNTI() != 0 {
		l.inSync, l.syncLeft = inSync, maxN310
		(*Link)(l).indicateSync()
	}
}

func (l *fromAdapter) Order(preamble uint8)           { l.mac.Order(preamble) }
func (l *fromAdapter) Response(r phyadapter.Response) { l.mac.Response(r) }
func (l *fromAdapter) Grant(g phyadapter.Grant)       { l.mac.Grant(g) }

func (l *fromAdapter) Receive(b *phyadapter.Block) {
	l.mac.Receive(b)
	(*Link)(l).flushPackets()
}
