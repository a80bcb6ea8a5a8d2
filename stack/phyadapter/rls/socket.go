package rls

import (
	"bytes"
	"errors"
	"net"
	"net/netip"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/trace"
)

const socketBuffer = 4 << 20

// socket is the UE as a gNB knows it: a port and an identifier.
type socket struct {
	conn *net.UDPConn
	self sti
	done chan struct{} // closed by the reader as it ends
}

// route is all that the packet path needs, published whole so that it takes no lock.
type route struct {
	socket  *socket
	gnb     netip.AddrPort
	version Version
}

func (l *Link) publishRoute() {
	if l.socket == nil || l.serving < 0 || !l.gnbs[l.serving].heard {
		l.route.Store(nil)
		return
	}
	g := l.gnbs[l.serving]
	l.route.Store(&route{l.socket, g.addr, g.version})
}

// reopen takes a new identity. If no socket can be had, the next heartbeat tries again.
func (l *Link) reopen() {
	l.closeSocket()
	conn, err := net.ListenUDP("udp", l.localAddr())
	if err != nil {
		l.trace.Emit(trace.Notice{Text: "cannot open a socket towards the gNB: " + err.Error()})
		return
	}
	_ = conn.SetReadBuffer(socketBuffer) // a smaller buffer only costs speed
	l.socket = &socket{conn: conn, self: sti(l.random.Uint64()), done: make(chan struct{})}
	go l.read(l.socket)
}

// localAddr keeps the port off the outside interfaces when every gNB is on this host.
func (l *Link) localAddr() *net.UDPAddr {
	for _, g := range l.gnbs {
		if a := g.addr.Addr(); !a.IsLoopback() || !a.Is4() {
			return nil
		}
	}
	return &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}
}

func (l *Link) closeSocket() {
	if s := l.socket; s != nil {
		l.socket = nil
		l.publishRoute()
		_ = s.conn.Close()
		<-s.done
	}
}

func (l *Link) write(g *gnb, m message) {
	if l.socket == nil {
		return
	}
	m.sender = l.socket.self
	if _, err := l.socket.conn.WriteToUDPAddrPort(m.marshal(), g.addr); err != nil {
		l.trace.CountDrops(trace.Radio, 1)
	}
}

// SendPackets implements link.Link.
func (l *Link) SendPackets(batch []*packet.Buffer) {
	defer packet.ReleaseAll(batch)
	r := l.route.Load()
	if r == nil {
		l.trace.CountDrops(trace.Radio, len(batch))
		return
	}
	for _, b := range batch {
		m := message{version: r.version, kind: transmission, sender: r.socket.self, pduType: dataPDU, target: uint32(b.PSI), pdu: b.Bytes()}
		m.appendHeader(b.Prepend(transmitLen)[:0])
		if _, err := r.socket.conn.WriteToUDPAddrPort(b.Bytes(), r.gnb); err != nil {
			l.trace.CountDrops(trace.Radio, 1)
		}
	}
}

func (l *Link) read(s *socket) {
	defer close(s.done)
	buf, batch := make([]byte, maxDatagram), make([]*packet.Buffer, 1)
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		m, err := parse(buf[:n])
		switch {
		case err != nil:
			l.trace.CountDrops(trace.Radio, 1)
		case m.kind != transmission || m.pduType != dataPDU:
			l.offer(s, unmap(from), m)
		case l.isDownlink(unmap(from), m):
			batch[0] = packet.From(m.pdu)
			batch[0].PSI = ident.PSI(m.target)
			l.up.ReceivePackets(batch)
		default:
			l.trace.CountDrops(trace.Radio, 1)
		}
	}
}

func (l *Link) isDownlink(from netip.AddrPort, m message) bool {
	r := l.route.Load()
	return r != nil && r.gnb == from && m.target <= uint32(ident.MaxPSI) && len(m.pdu) <= packet.MaxSize
}

// offer passes a message to the loop, which ignores it if the socket is gone by then.
func (l *Link) offer(s *socket, from netip.AddrPort, m message) {
	m.pdu = bytes.Clone(m.pdu)
	queued := l.loop.Offer(func() {
		if l.socket == s {
			l.receive(from, m)
		}
	})
	if !queued {
		l.trace.CountDrops(trace.Radio, 1)
	}
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }
