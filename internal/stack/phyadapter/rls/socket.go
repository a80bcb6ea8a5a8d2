package rls

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/poll"
	"github.com/ueemu/ueemu/trace"
)

const socketBuffer = 4 << 20

// socket is the UE as a gNB knows it: a port and an identifier. No datagram of a gNB's says which
// UE it is for, so UEs cannot share one.
type socket struct {
	self  sti
	ipv6  bool
	watch *poll.Watch
	batch []*packet.Buffer // the reader's

	mu       sync.Mutex // guards the sending
	fd       int        // negative once it is closed
	segments bool       // the route takes UDP_SEGMENT, as far as is known
}

// route is all that the packet path needs, published whole.
type route struct {
	socket      *socket
	gnb, source netip.AddrPort
	version     Version
}

func (l *Link) publishRoute() {
	if l.socket == nil || l.serving < 0 || !l.gnbs[l.serving].heard {
		l.route.Store(nil)
		return
	}
	g := l.gnbs[l.serving]
	l.route.Store(&route{l.socket, g.addr, g.source, g.version})
}

// reopen takes a new identity. If no socket can be had, the next heartbeat tries again.
func (l *Link) reopen() {
	l.closeSocket()
	s := &socket{self: sti(l.random.Uint64()), ipv6: slices.ContainsFunc(l.gnbs, func(g gnb) bool { return g.addr.Addr().Is6() })}
	if err := l.open(s); err != nil {
		l.trace.Emit(trace.Notice{Text: "cannot open a socket towards the gNB: " + err.Error()})
		return
	}
	l.socket = s
}

func (l *Link) open(s *socket) (err error) {
	family, local := unix.AF_INET, unix.Sockaddr(&unix.SockaddrInet4{})
	if s.ipv6 {
		family, local = unix.AF_INET6, &unix.SockaddrInet6{}
	} else if !slices.ContainsFunc(l.gnbs, func(g gnb) bool { return !g.addr.Addr().IsLoopback() }) {
		local = &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}} // which keeps the port off the outside interfaces
	}
	if s.fd, err = unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
		return err
	}
	// Doing without any of these costs only speed.
	for force, plain := range map[int]int{unix.SO_RCVBUFFORCE: unix.SO_RCVBUF, unix.SO_SNDBUFFORCE: unix.SO_SNDBUF} {
		if unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, force, socketBuffer) != nil {
			_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, plain, socketBuffer)
		}
	}
	_ = unix.SetsockoptInt(s.fd, unix.SOL_UDP, unix.UDP_GRO, 1)
	s.segments = unix.SetsockoptInt(s.fd, unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil
	if s.ipv6 {
		_ = unix.SetsockoptInt(s.fd, unix.SOL_IPV6, unix.IPV6_V6ONLY, 0)
	}
	fd := s.fd
	if err = unix.Bind(fd, local); err == nil {
		s.watch, err = poll.Start(fd, true, func(scratch []byte) (int, bool) { return l.read(s, fd, scratch) })
	}
	if err != nil {
		return errors.Join(err, unix.Close(fd))
	}
	return nil
}

func (l *Link) closeSocket() {
	if s := l.socket; s != nil {
		l.socket = nil
		l.publishRoute()
		s.watch.Close()
		s.mu.Lock()
		defer s.mu.Unlock()
		_ = unix.Close(s.fd)
		s.fd = -1
	}
}

func (l *Link) write(g *gnb, m message) {
	if l.socket == nil {
		return
	}
	m.sender = l.socket.self
	var header [transmitLen]byte
	head := m.appendHeader(header[:0])
	b := packet.New(len(head) + len(m.pdu))
	copy(b.Bytes()[copy(b.Bytes(), head):], m.pdu)
	l.trace.CountDrops(trace.Radio, l.socket.send(g.addr, []*packet.Buffer{b}))
	b.Release()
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
	}
	l.trace.CountDrops(trace.Radio, r.socket.send(r.gnb, batch))
}

// read is the socket's poll.Reader.
func (l *Link) read(s *socket, fd int, scratch []byte) (packets int, more bool) {
	more = receiveAll(fd, scratch, func(from netip.AddrPort, datagram []byte) {
		m, err := parse(datagram)
		switch {
		case err != nil || len(datagram) > maxDatagram:
			l.trace.CountDrops(trace.Radio, 1)
		case m.kind != transmission || m.pduType != dataPDU:
			l.offer(s, from, m)
		case l.isDownlink(from, m):
			b := packet.From(m.pdu)
			b.PSI, s.batch = ident.PSI(m.target), append(s.batch, b)
		default:
			l.trace.CountDrops(trace.Radio, 1)
		}
	})
	if packets = len(s.batch); packets > 0 {
		l.up.ReceivePackets(s.batch)
		clear(s.batch)
		s.batch = s.batch[:0]
	}
	return packets, more
}

func (l *Link) isDownlink(from netip.AddrPort, m message) bool {
	r := l.route.Load()
	return r != nil && r.source == from && m.target <= uint32(ident.MaxPSI) && len(m.pdu) <= packet.MaxSize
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
