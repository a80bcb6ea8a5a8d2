package l2

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/l2/bearer"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
)

const (
	// waitingLimit is how many packets of one session may wait for a DRB.
	waitingLimit = 128
	// waitingTime is how long they do. It outlasts T3517, which guards the service request that
	// should bring the DRB.
	waitingTime = 20 * time.Second
)

// uplink is the packets whose sessions have no DRB. Those for a suspended one wait in its PDCP.
type uplink struct {
	waiting   []*packet.Buffer
	counts    [16]uint8 // by PSI
	announced uint16    // a bit for each PSI
	tWaiting  *loop.Timer
}

func (l *Link) sendPackets(batch []*packet.Buffer) {
	for _, p := range batch {
		psi, path := p.PSI, l.bearers.Route(p)
		switch {
		case path == bearer.ActiveDRB:
			l.bearers.SendPacket(p)
			continue
		case path == bearer.SuspendedDRB && l.ending == nil:
			l.bearers.SendPacket(p)
		case !l.on || int(psi) >= len(l.counts) || l.counts[psi] == waitingLimit:
			p.Release()
			l.trace.CountDrops(trace.SDAP, 1)
			continue
		default:
			l.wait(p)
		}
		if l.ending == nil {
			l.announceSession(psi)
		}
	}
}

func (l *Link) wait(p *packet.Buffer) {
	l.waiting = append(l.waiting, p)
	l.counts[p.PSI]++
	if !l.tWaiting.Running() {
		l.tWaiting.Start(waitingTime)
	}
}

func (l *Link) announceSession(psi ident.PSI) {
	if bit := uint16(1) << psi; l.announced&bit == 0 {
		l.announced |= bit
		l.up.Indicate(link.PendingDataInd{PSI: psi})
	}
}

// announce tells RRC, once a connection has ended, of the sessions that still have packets to send.
func (l *Link) announce() {
	l.announced = 0
	l.sendWaiting()
	for _, psi := range l.bearers.Waiting() {
		l.announceSession(psi)
	}
	for _, p := range l.waiting {
		l.announceSession(p.PSI)
	}
}

// sendWaiting passes on the packets that now have a DRB.
func (l *Link) sendWaiting() {
	l.announced = 0
	l.waiting = slices.DeleteFunc(l.waiting, func(p *packet.Buffer) bool {
		if l.bearers.Route(p) == bearer.NoDRB {
			return false
		}
		l.counts[p.PSI]--
		l.bearers.SendPacket(p)
		return true
	})
	if len(l.waiting) == 0 {
		l.dropWaiting()
	}
}

func (l *Link) dropWaiting() {
	l.trace.CountDrops(trace.SDAP, len(l.waiting))
	packet.ReleaseAll(l.waiting)
	l.tWaiting.Stop()
	l.uplink = uplink{tWaiting: l.tWaiting}
}
