// Package rls is the link to UERANSIM gNBs: their "radio link simulation" over UDP, which
// carries RRC PDUs and IP packets with no layer 2 and no AS security.
//
// Signalling passes through the link's loop. User packets do not: SendPackets writes to the
// socket on its caller's goroutine, and the process's poller hands them straight up.
package rls

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
)

const (
	heartbeatPeriod = 700 * time.Millisecond
	// Heartbeats fall on a grid, so that one wake-up serves many UEs of a fleet. A coarser one would
	// put more of them at once on a gNB than its socket holds.
	heartbeatGrid = 50 * time.Millisecond
	// A gNB forgets a UE after this much silence, so by then its cell is as good as lost.
	silenceLimit = 2 * time.Second
	// A gNB that has fallen silent is more likely overloaded than replaced by another release, so a
	// fleet's guesses would make matters worse. They go only with one heartbeat in so many.
	guessEvery = 8
	// A gNB logs an error for each heartbeat of another release, so the newest gets a head start.
	versionHeadStart = 100 * time.Millisecond
)

// gnb is one host of the URL. Its place in the list serves as its cell's PCI.
type gnb struct {
	addr netip.AddrPort
	// source is where its datagrams come from, once it is heard.
	source  netip.AddrPort
	heard   bool
	version Version
	sender  sti
	dBm     int32
	lastAck time.Time
}

// Link is one UE's link.
type Link struct {
	loop     *loop.Loop
	random   *entropy.Source
	trace    *trace.Tracer
	up       link.Upper
	versions []Version
	hosts    string
	patched  bool
	spoken   *sync.Map
	beats    uint

	gnbs    []gnb
	serving int // an index into gnbs, or -1
	socket  *socket
	beat    *loop.Timer
	route   atomic.Pointer[route] // nil unless camped
}

// New resolves the gNBs' names. It sends nothing before SearchReq.
func New(o Options, env link.Env) (*Link, error) {
	if !loop.IsWall(env.Clock) {
		return nil, errors.New("a real gNB needs wall time")
	}
	l := &Link{
		loop: loop.New(env.Clock), random: env.Random, trace: env.Trace,
		versions: o.Versions, patched: o.Patched, spoken: cmp.Or(o.spoken, new(sync.Map)), hosts: strings.Join(o.Hosts, ", "), serving: -1,
	}
	l.beat = l.loop.NewTimer(l.onBeat)
	for _, host := range o.Hosts {
		resolved, err := net.ResolveUDPAddr("udp", host)
		if err != nil {
			return nil, fmt.Errorf("cannot find the gNB %s: %w; give its linkIp as an address", host, err)
		}
		if addr := unmap(resolved.AddrPort()); l.find(addr) < 0 {
			l.gnbs = append(l.gnbs, gnb{addr: addr})
		}
	}
	return l, nil
}

// Start implements link.Link.
func (l *Link) Start(up link.Upper) { l.up = up }

// Traits implements link.Link.
func (l *Link) Traits() link.Traits {
	return link.Traits{
		SilenceHint: fmt.Sprintf("check that nr-gnb runs with its linkIp at %s; for a release after %v, add ?version=X.Y.Z to the radio URL",
			l.hosts, knownVersions[0]),
		BarringHint: "UERANSIM's gNB always bars every category at 50 %; --uac off skips the check",
		IPv6Hint:    "UERANSIM's gNB, as released, sets up IPv4 sessions only",
	}
}

// Send implements link.Link.
func (l *Link) Send(r link.Request) { l.loop.Post(func() { l.handle(r) }) }

// Close implements link.Link.
func (l *Link) Close() {
	l.Send(link.StopReq{})
	l.loop.Close()
}

func (l *Link) handle(r link.Request) {
	switch r := r.(type) {
	case link.SearchReq:
		l.reopen()
		l.sendHeartbeats(l.versions[:1])
		l.beat.Start(versionHeadStart)
	case link.StopReq:
		l.beat.Stop()
		l.closeSocket()
		l.serving = -1
		for i := range l.gnbs {
			l.gnbs[i] = gnb{addr: l.gnbs[i].addr}
		}
		l.up.Indicate(link.StopCnf{})
	case link.CampReq:
		l.serving = int(r.Cell.PCI)
	case link.DataReq:
		if l.serving >= 0 {
			g := &l.gnbs[l.serving]
			number := uint32(slices.Index(channels[:], r.Channel))
			l.write(g, message{version: g.version, kind: transmission, pduType: rrcPDU, target: number, pdu: r.PDU})
		}
	case link.ReleaseReq:
		// A gNB that still holds the UE's context discards its next RRCSetupRequest, and its
		// datagrams do not say which context they are for. So the UE comes back as a stranger.
		if r.Local && l.socket != nil {
			l.reopen()
			l.sendHeartbeats(nil)
		}
	}
	l.publishRoute()
}

// sendHeartbeats greets each known gNB in its own release, and the others in each of guesses.
func (l *Link) sendHeartbeats(guesses []Version) {
	for i := range l.gnbs {
		g, versions := &l.gnbs[i], guesses
		if g.heard {
			versions = []Version{g.version}
		} else if last, ok := l.spoken.Load(g.addr); ok && l.beats%guessEvery != guessEvery-1 {
			versions = []Version{last.(Version)}
		}
		for _, v := range versions {
			l.write(g, message{version: v, kind: heartbeat})
		}
	}
}

func (l *Link) onBeat() {
	if l.socket == nil {
		l.reopen()
	}
	for i, g := range l.gnbs {
		if g.heard && l.loop.Now().Sub(g.lastAck) > silenceLimit {
			l.lose(i)
		}
	}
	l.beats++
	l.sendHeartbeats(l.versions)
	l.beat.Start(heartbeatPeriod - time.Duration(l.loop.Now().UnixNano())%heartbeatGrid)
}

func (l *Link) lose(i int) {
	l.gnbs[i] = gnb{addr: l.gnbs[i].addr}
	l.publishRoute()
	l.up.Indicate(link.LostInd{Cell: cellOf(i)})
}

// receive handles a datagram that is not a user packet.
func (l *Link) receive(from netip.AddrPort, m message) {
	i := l.sourceOf(from)
	if i < 0 || m.kind != heartbeatAck && (m.kind != transmission || m.pduType != rrcPDU) {
		l.trace.CountDrops(trace.Radio, 1)
		return
	}
	g := &l.gnbs[i]
	if g.heard && g.sender != m.sender {
		l.lose(i) // it has restarted
	}
	if m.kind == heartbeatAck {
		changed := !g.heard || g.dBm != m.dBm
		g.heard, g.source, g.version, g.sender, g.dBm, g.lastAck = true, from, m.version, m.sender, m.dBm, l.loop.Now()
		if changed {
			l.spoken.Store(g.addr, m.version)
			l.publishRoute()
			l.up.Indicate(link.MeasureInd{Cell: cellOf(i), RSRP: int(m.dBm), PlainStart: !l.patched && m.version.needsPlainStart()})
		}
		return
	}
	if m.pduID != 0 {
		l.write(g, message{version: m.version, kind: transmitAck, pduID: m.pduID})
	}
	if m.target >= uint32(len(channels)) || channels[m.target].Uplink() {
		l.trace.CountDrops(trace.Radio, 1)
		return
	}
	l.up.Indicate(link.DataInd{Cell: cellOf(i), Channel: channels[m.target], PDU: m.pdu})
}

func (l *Link) find(addr netip.AddrPort) int {
	return slices.IndexFunc(l.gnbs, func(g gnb) bool { return g.addr == addr })
}

// sourceOf finds a datagram's gNB. One whose linkIp is 0.0.0.0 answers from whichever of its addresses
// the route chooses, so a lone gNB may be at any, until it has been heard.
func (l *Link) sourceOf(from netip.AddrPort) int {
	if g := l.gnbs[0]; len(l.gnbs) == 1 && g.addr.Port() == from.Port() && (!g.heard || g.source == from) {
		return 0
	}
	return l.find(from)
}

func cellOf(i int) link.CellID { return link.CellID{PCI: uint16(i)} }
