package air

import (
	"bytes"
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const (
	// clientSilence is how long a server keeps a session from which it hears nothing.
	clientSilence = 10 * time.Second
	// A cookie holds for the period in which it was made and the next: less than clientSilence
	// in all, so that a late Join cannot revive a session that has timed out.
	cookiePeriod = 4 * time.Second

	defaultSessions  = 1024
	defaultTerminals = 200_000
	// maxBroadcast leaves room for a message's other fields.
	maxBroadcast = maxMessage - 16
)

// Handler is the gNB or front-end behind a Server. Its methods are called on the server's loop.
type Handler interface {
	// Attached announces a UE. A front-end returns the radio that is to get the UE's settings,
	// and a gNB nil.
	Attached(t *Terminal) phyadapter.Tuner
	// Detached says that the UE was switched off, or that its client has gone.
	Detached(t *Terminal)
	// Preamble must be answered with one Terminal.Respond, then or later.
	Preamble(t *Terminal, cell link.CellID, p phyadapter.Preamble)
	SchedulingRequest(t *Terminal, id uint8)
	// Receive hands over an uplink block.
	Receive(t *Terminal, b *phyadapter.Block)
	// Freed says that a downlink HARQ process has become free.
	Freed(t *Terminal)
}

// ServerConfig is what a Server needs.
type ServerConfig struct {
	Loop    *loop.Loop
	Random  *entropy.Source
	Handler Handler
	// Trace counts the datagrams, frames and blocks that are dropped, under trace.Radio.
	Trace *trace.Tracer
	// Transmissions is how often HARQ sends a block at most. Zero means 8.
	Transmissions int
	// MaxSessions and MaxTerminals bound the clients and their UEs. Zero means 1,024 and 200,000.
	MaxSessions, MaxTerminals int
}

// Server is the network's end. It belongs to its loop.
type Server struct {
	endpoint
	handler                   Handler
	secret                    [32]byte
	maxSessions, maxTerminals int

	transports []Transport
	clients    []*client // in the order they came
	byToken    map[uint64]*client
	terminals  int
	byName     map[string]*Terminal

	cells  []*heardCell
	levels map[string][]level // by the name of a UE
}

// client is a session as the server sees it.
type client struct {
	*session
	server    *Server
	terminals map[uint32]*Terminal
	watchdog  *loop.Timer
}

// NewServer makes a server with no cell and no transport.
func NewServer(cfg ServerConfig) *Server {
	s := &Server{
		handler: cfg.Handler, maxSessions: cmp.Or(cfg.MaxSessions, defaultSessions), maxTerminals: cmp.Or(cfg.MaxTerminals, defaultTerminals),
		byToken: map[uint64]*client{}, byName: map[string]*Terminal{}, levels: map[string][]level{},
	}
	cfg.Random.Fill(s.secret[:])
	s.init(cfg.Loop, cfg.Trace, cfg.Transmissions, s.datagram)
	return s
}

// Serve takes clients on one more transport.
func (s *Server) Serve(t Transport) {
	s.transports = append(s.transports, t)
	t.start(s.accept)
}

// Close says goodbye to the clients and closes the transports.
func (s *Server) Close() {
	for len(s.clients) > 0 {
		s.clients[0].remove(true)
	}
	for _, t := range s.transports {
		t.close()
	}
	s.transports = nil
}

func (s *Server) cookie(peer netip.AddrPort, nonce uint64, age int64) uint64 {
	mac := hmac.New(sha256.New, s.secret[:])
	b, _ := peer.AppendBinary(nil)
	mac.Write(be.AppendUint64(be.AppendUint64(b, nonce), uint64(s.loop.Now().UnixNano()/int64(cookiePeriod)-age)))
	return be.Uint64(mac.Sum(nil)) | 1
}

// datagram keeps no state for an address that has not shown that it can receive, and answers
// it with at most one datagram, no longer than its own.
func (s *Server) datagram(t train, h header, body []byte) {
	c := s.byToken[h.token]
	known := c != nil && c.peer == t.peer && c.transport == t.via && h.version == Version
	padded := len(body) >= helloSize-headerSize
	switch {
	case !slices.Contains(s.transports, t.via): // it was read before Close
	case known && h.kind == kindData:
		c.receive(h.number, body)
	case known && h.kind == kindJoin:
		c.acknowledge()
	case known && h.kind == kindBye:
		c.remove(false)
	case h.kind == kindHello && padded && h.version != Version:
		sendBare(t.via, t.peer, kindVersion, h.token, 0, headerSize)
	case h.kind == kindHello && padded:
		sendBare(t.via, t.peer, kindCookie, h.token, s.cookie(t.peer, h.token, 0), headerSize+8)
	case h.kind == kindJoin && padded && h.version == Version && c == nil && len(s.clients) < s.maxSessions &&
		(h.token == s.cookie(t.peer, be.Uint64(body), 0) || h.token == s.cookie(t.peer, be.Uint64(body), 1)):
		s.admit(t, h.token)
	default:
		if s.drop(); h.kind == kindData && h.version == Version {
			sendBare(t.via, t.peer, kindBye, h.token, 0, headerSize)
		}
	}
}

func (s *Server) admit(t train, token uint64) {
	c := &client{server: s, terminals: map[uint32]*Terminal{}}
	c.session = newSession(&s.endpoint, c, t.via, t.peer, token)
	s.clients, s.byToken[token] = append(s.clients, c), c
	c.watchdog = s.loop.NewTimer(func() {
		if left := clientSilence - s.loop.Now().Sub(c.heard); left > 0 {
			c.watchdog.Start(left)
		} else {
			c.remove(true)
		}
	})
	if !t.via.local() {
		c.watchdog.Start(clientSilence)
	}
	c.acknowledge()
	for _, cell := range s.cells {
		for i, pdu := range cell.si {
			c.send(siMessage(cell.id, i, pdu))
		}
		c.send(levelMessage(0, level{cell.id, cell.rsrp}))
	}
}

func (c *client) broken() { c.remove(true) }

func (c *client) remove(bye bool) {
	if c.closed {
		return
	}
	s := c.server
	c.end(bye)
	c.watchdog.Stop()
	delete(s.byToken, c.token)
	s.clients = slices.DeleteFunc(s.clients, func(other *client) bool { return other == c })
	for _, id := range slices.Sorted(maps.Keys(c.terminals)) {
		c.terminals[id].remove()
	}
}

func (s *Server) broadcast(m writer) {
	for _, c := range s.clients {
		c.send(m)
	}
}

func siMessage(id link.CellID, index int, pdu []byte) writer {
	return message(msgSI, 0).cell(id).u8(uint8(index)).bytes(pdu)
}

func levelMessage(ue uint32, l level) writer {
	return message(msgLevel, ue).cell(l.cell).u16(uint16(int16(l.rsrp)))
}

func clampLevel(rsrp int) int { return min(max(rsrp, MinRSRP-1), 0) }

// SetCell adds or changes a cell. si is its MIB, its SIB1 and its SI messages, which are kept.
func (s *Server) SetCell(id link.CellID, rsrp int, si [][]byte) error {
	i := slices.IndexFunc(s.cells, func(c *heardCell) bool { return c.id == id })
	switch {
	case id.ARFCN >= 1<<24:
		return fmt.Errorf("ARFCN %d is out of range", id.ARFCN)
	case len(si) > maxSI || slices.ContainsFunc(si, func(pdu []byte) bool { return len(pdu) > maxBroadcast }):
		return fmt.Errorf("a cell has at most %d system information messages, of at most %d octets", maxSI, maxBroadcast)
	case i < 0 && len(s.cells) == maxCells:
		return fmt.Errorf("there can be no more than %d cells", maxCells)
	case i < 0:
		i, s.cells = len(s.cells), append(s.cells, &heardCell{id: id, rsrp: noLevel})
	}
	cell := s.cells[i]
	for n := range max(len(si), len(cell.si)) {
		var pdu []byte
		if n < len(si) {
			pdu = si[n]
		}
		if n >= len(cell.si) || !bytes.Equal(cell.si[n], pdu) {
			s.broadcast(siMessage(id, n, pdu))
		}
	}
	if cell.si = slices.Clone(si); clampLevel(rsrp) != cell.rsrp {
		cell.rsrp = clampLevel(rsrp)
		s.broadcast(levelMessage(0, level{id, cell.rsrp}))
	}
	return nil
}

// RemoveCell takes a cell off the air.
func (s *Server) RemoveCell(id link.CellID) {
	s.cells = slices.DeleteFunc(s.cells, func(c *heardCell) bool { return c.id == id })
	s.broadcast(message(msgCellGone, 0).cell(id))
}

// SetLevel gives the UE of that name a level of its own for a cell, now and whenever it attaches.
// Of UEs that share a name, only the last to attach sees a change.
func (s *Server) SetLevel(name string, id link.CellID, rsrp int) {
	s.setLevel(name, level{id, clampLevel(rsrp)})
}

// ClearLevel undoes SetLevel.
func (s *Server) ClearLevel(name string, id link.CellID) { s.setLevel(name, level{id, noLevel}) }

func (s *Server) setLevel(name string, l level) {
	levels := slices.DeleteFunc(s.levels[name], func(old level) bool { return old.cell == l.cell })
	if l.rsrp != noLevel {
		levels = append(levels, l)
	}
	if s.levels[name] = levels; len(levels) == 0 {
		delete(s.levels, name)
	}
	if t := s.byName[name]; t != nil {
		t.client.send(levelMessage(t.id, l))
	}
}

// Page sends a PCCH message to the UEs camped on a cell with that UE_ID, or phyadapter.AnyUE.
func (s *Server) Page(id link.CellID, ueID uint16, pdu []byte) {
	s.broadcast(message(msgPaging, 0).cell(id).u16(ueID).bytes(pdu))
}

// ShortMessage sends a short message to every UE that a cell serves.
func (s *Server) ShortMessage(id link.CellID, m link.ShortMessage) {
	s.broadcast(message(msgShort, 0).cell(id).u8(uint8(m)))
}

// Time tells the clients that have a UE how long the radio has run, every loop.FollowPeriod of that time.
func (s *Server) Time(radio time.Duration) {
	for _, c := range s.clients {
		if len(c.terminals) > 0 {
			c.session.frame(frameTime, 4).u32(uint32(radio.Milliseconds()))
		}
	}
}
