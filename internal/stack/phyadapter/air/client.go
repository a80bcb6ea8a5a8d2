package air

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const (
	tickPeriod = 250 * time.Millisecond
	pingPeriod = time.Second
	// serverSilence is how long a client waits for a word from the server.
	serverSilence = 3 * time.Second

	maxCells = 1024
	// maxSI is MIB, SIB1 and maxSI-Message others.
	maxSI = 2 + 32
)

// ClientConfig is what a Client needs.
type ClientConfig struct {
	Clock     loop.Clock
	Random    *entropy.Source
	Transport Transport
	// Trace counts the datagrams, frames and blocks that are dropped, under trace.Radio.
	Trace *trace.Tracer
	// Transmissions is how often HARQ sends a block at most. Zero means 8.
	Transmissions int
}

// Client is the UEs' end of one transport, for any number of UEs. It keeps the cells and their
// system information once for all of them.
type Client struct {
	endpoint
	random    *entropy.Source
	transport Transport
	requests  *queue[request]
	problem   atomic.Pointer[string] // why the server will not serve us, if it has said

	nonce   uint64
	cookie  uint64 // nonzero once the server has sent one
	greeted time.Time
	session *session // nil until the server has accepted the cookie
	pinged  time.Time
	tick    *loop.Timer

	cells  []*heardCell
	ports  []*Port // those switched on
	byID   map[uint32]*Port
	lastID uint32
}

type heardCell struct {
	id   link.CellID
	rsrp int
	si   [][]byte
}

// NewClient starts to look for the server, and does so again whenever it has gone.
func NewClient(cfg ClientConfig) *Client {
	c := &Client{random: cfg.Random, transport: cfg.Transport, byID: map[uint32]*Port{}}
	c.init(loop.New(cfg.Clock), cfg.Trace, cfg.Transmissions, c.datagram)
	c.requests = newQueue(c.loop, inboxLimit, request.run)
	c.tick = c.loop.NewTimer(c.onTick)
	c.transport.start(c.accept)
	c.loop.Post(c.greet)
	return c
}

// Close says goodbye to the server and closes the transport. Like Loop.Close, it is for the edges.
func (c *Client) Close() {
	c.loop.Call(func() {
		if c.session != nil {
			c.session.flush()
			c.session.end(true)
		}
		c.leave()
		c.nonce = 0
	})
	c.loop.Close()
	c.transport.close()
}

func (c *Client) greet() {
	c.nonce, c.cookie, c.greeted = c.random.Uint64()|1, 0, c.loop.Now()
	sendBare(c.transport, netip.AddrPort{}, kindHello, c.nonce, 0, helloSize)
	c.tick.Start(tickPeriod)
}

func (c *Client) onTick() {
	now, s := c.loop.Now(), c.session
	switch {
	case s == nil && c.cookie == 0:
		sendBare(c.transport, netip.AddrPort{}, kindHello, c.nonce, 0, helloSize)
	case s == nil && now.Sub(c.greeted) < serverSilence:
		sendBare(c.transport, netip.AddrPort{}, kindJoin, c.cookie, c.nonce, helloSize)
	case s == nil:
		c.greet()
	case c.transport.local():
		return
	case now.Sub(s.heard) >= serverSilence:
		c.broken()
	case now.Sub(c.pinged) >= pingPeriod || now.Sub(s.heard) >= pingPeriod:
		c.pinged = now
		s.frame(framePing, 0)
	}
	c.tick.Start(tickPeriod)
}

func (c *Client) datagram(_ train, h header, body []byte) {
	greeting := c.nonce != 0 && c.cookie == 0 && h.token == c.nonce
	ours := c.cookie != 0 && h.token == c.cookie && h.version == Version
	switch {
	case greeting && h.kind == kindVersion:
		c.problem.Store(new(fmt.Sprintf("%v speaks version %d of the air protocol and this UE version %d: run the same release at both ends",
			c.transport, h.version, Version)))
	case greeting && h.kind == kindCookie && h.version == Version && len(body) >= 8:
		c.cookie, c.greeted = be.Uint64(body), c.loop.Now()
		sendBare(c.transport, netip.AddrPort{}, kindJoin, c.cookie, c.nonce, helloSize)
	case ours && h.kind == kindData:
		if c.session == nil {
			c.session, c.pinged = newSession(&c.endpoint, c, c.transport, netip.AddrPort{}, c.cookie), c.loop.Now()
			c.problem.Store(nil)
			for _, p := range c.ports {
				p.attach()
			}
		}
		c.session.receive(h.number, body)
	case ours && h.kind == kindBye && c.session != nil:
		c.session.end(false)
		c.leave()
		c.greet()
	default:
		c.drop()
	}
}

func (c *Client) broken() {
	if c.session != nil {
		c.session.end(true)
		c.leave()
		c.greet()
	}
}

// leave forgets the server and all that it has said.
func (c *Client) leave() {
	for _, p := range c.ports {
		p.detach()
		p.review()
	}
	c.session, c.cookie, c.cells = nil, 0, nil
}

func (c *Client) find(id link.CellID) *heardCell {
	if i := slices.IndexFunc(c.cells, func(cell *heardCell) bool { return cell.id == id }); i >= 0 {
		return c.cells[i]
	}
	return nil
}

func (c *Client) findOrAdd(id link.CellID) *heardCell {
	cell := c.find(id)
	if cell == nil && len(c.cells) < maxCells {
		cell = &heardCell{id: id, rsrp: MinRSRP - 1}
		c.cells = append(c.cells, cell)
	}
	return cell
}

func (c *Client) frame(t frameType, ue uint32, r reader) bool {
	if t == frameTime { // which has milliseconds where the others have a UE
		for _, p := range c.ports {
			p.events.loop.Follow(time.Duration(ue) * time.Millisecond)
		}
		return true
	}
	p := c.byID[ue]
	if p == nil {
		return false
	}
	if t != frameGrant {
		return p.harq.frame(t, r)
	}
	g := r.grant()
	// While HARQ is backed up, another block would only wait.
	return !r.short && p.hears(g.Cell) && p.harq.free() > 0 && p.events.put(event{grant: g}, 1)
}

func (c *Client) message(t messageType, ue uint32, r reader) bool {
	if ue != 0 {
		p := c.byID[ue]
		return p == nil || p.message(t, r) // it may have been switched off meanwhile
	}
	id := r.cell()
	switch t {
	case msgLevel:
		rsrp := int(int16(r.u16()))
		return !r.short && c.setLevel(c.findOrAdd(id), rsrp)
	case msgCellGone:
		if r.short || !c.setLevel(c.find(id), MinRSRP-1) {
			return false
		}
		c.cells = slices.DeleteFunc(c.cells, func(cell *heardCell) bool { return cell.id == id })
		for _, p := range c.ports {
			p.reviewCell(id)
		}
	case msgSI:
		index := int(r.u8())
		return !r.short && index < maxSI && c.setSI(c.findOrAdd(id), index, r.rest)
	case msgPaging:
		ueID, pdu := r.u16(), r.rest
		for _, p := range c.ports {
			if mine := p.paging.UEID; (mine == ueID || mine == phyadapter.AnyUE || ueID == phyadapter.AnyUE) && !r.short && p.hears(id) {
				p.offer(func(h phyadapter.Handler) { h.Broadcast(id, link.PCCH, pdu) })
			}
		}
	case msgShort:
		m := link.ShortMessage(r.u8())
		for _, p := range c.ports {
			if !r.short && p.hears(id) {
				p.offer(func(h phyadapter.Handler) { h.ShortMessage(id, m) })
			}
		}
	default:
		return false
	}
	return !r.short
}

func (c *Client) setLevel(cell *heardCell, rsrp int) bool {
	if cell == nil {
		return false
	}
	cell.rsrp = rsrp
	for _, p := range c.ports {
		p.reviewCell(cell.id)
	}
	return true
}

func (c *Client) setSI(cell *heardCell, index int, pdu []byte) bool {
	if cell == nil {
		return false
	}
	for len(cell.si) <= index {
		cell.si = append(cell.si, nil)
	}
	if bytes.Equal(cell.si[index], pdu) {
		return true
	}
	cell.si[index] = pdu
	for _, p := range c.ports {
		if index < 2 && p.reportedAt(cell.id) >= 0 && !p.hears(cell.id) {
			p.deliverSI(cell, index, index+1)
		}
	}
	return true
}
