package ipstack

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/transport/tcp"
	"gvisor.dev/gvisor/pkg/waiter"
)

const (
	backlog = 64
	// tcpOverhead is the most that IPv6, TCP with timestamps and ESP add to a segment.
	tcpOverhead = 40 + 32 + 53
	// maxUnsent bounds what a connection keeps for a peer that does not read.
	maxUnsent = 1 << 20
)

// ErrNoTCP means that the stack was made without TCP.
var ErrNoTCP = errors.New("TCP is not available: it needs wall time")

// Conn is a TCP connection. Its callbacks run on the loop.
type Conn struct {
	// Receive takes the next octets, and may keep them.
	Receive func(data []byte)
	// Closed is told why the connection failed or ended, unless Close ended it.
	Closed func(error)

	stack    *Stack
	endpoint tcpip.Endpoint
	remote   netip.AddrPort
	unsent   []byte
	closed   bool
}

// Listener is a listening TCP socket.
type Listener struct {
	stack    *Stack
	endpoint tcpip.Endpoint
}

func (s *Stack) bindTCP(local netip.AddrPort, queue *waiter.Queue) (tcpip.Endpoint, error) {
	switch {
	case s.closed:
		return nil, ErrClosed
	case !s.config.TCP:
		return nil, ErrNoTCP
	}
	e, err := s.net.NewEndpoint(tcp.ProtocolNumber, family(local.Addr()), queue)
	if err != nil {
		return nil, errors.New(err.String())
	}
	e.SocketOptions().SetReuseAddress(true)
	if err = e.SetSockOptInt(tcpip.MaxSegOption, s.config.MTU-tcpOverhead); err == nil {
		err = e.Bind(fullAddress(local))
	}
	if err != nil {
		e.Close()
		return nil, fmt.Errorf("binding TCP %s: %s", local, err)
	}
	return e, nil
}

// watch has f run on the loop after each event of a socket, and once to begin with.
func (s *Stack) watch(queue *waiter.Queue, f func()) {
	const events = waiter.ReadableEvents | waiter.WritableEvents | waiter.EventErr | waiter.EventHUp
	entry := waiter.NewFunctionEntry(events, func(waiter.EventMask) { s.config.Loop.Post(f) })
	queue.EventRegister(&entry)
	s.config.Loop.Post(f)
}

// ListenTCP listens on one of the host's addresses. accept must set each connection's callbacks.
func (s *Stack) ListenTCP(local netip.AddrPort, accept func(*Conn)) (*Listener, error) {
	queue := &waiter.Queue{}
	e, err := s.bindTCP(local, queue)
	if err != nil {
		return nil, err
	}
	if err := e.Listen(backlog); err != nil {
		e.Close()
		return nil, fmt.Errorf("listening on %s: %s", local, err)
	}
	l := &Listener{s, e}
	s.listeners[l] = struct{}{}
	s.watch(queue, func() {
		for !s.closed {
			var remote tcpip.FullAddress
			accepted, queue, err := e.Accept(&remote)
			if err != nil {
				return
			}
			accept(s.newConn(accepted, queue, addrPort(remote)))
		}
	})
	return l, nil
}

// Close stops listening. Connections already accepted go on.
func (l *Listener) Close() {
	delete(l.stack.listeners, l)
	l.endpoint.Close()
}

// DialTCP starts to connect. A local port of zero picks a free one. The caller sets the
// connection's callbacks, and may write at once.
func (s *Stack) DialTCP(local, remote netip.AddrPort) (*Conn, error) {
	queue := &waiter.Queue{}
	e, err := s.bindTCP(local, queue)
	if err != nil {
		return nil, err
	}
	switch err := e.Connect(fullAddress(remote)).(type) {
	case nil, *tcpip.ErrConnectStarted:
		return s.newConn(e, queue, remote), nil
	default:
		e.Close()
		return nil, fmt.Errorf("connecting to %s: %s", remote, err)
	}
}

func (s *Stack) newConn(e tcpip.Endpoint, queue *waiter.Queue, remote netip.AddrPort) *Conn {
	c := &Conn{stack: s, endpoint: e, remote: remote}
	s.conns[c] = struct{}{}
	s.watch(queue, c.poll)
	return c
}

// Remote is the peer's address.
func (c *Conn) Remote() netip.AddrPort { return c.remote }

// Write queues data. A failure shows in Closed, after Write has returned.
func (c *Conn) Write(data []byte) {
	c.unsent = append(c.unsent, data...)
	c.stack.config.Loop.Post(c.poll)
}

func (c *Conn) poll() {
	if c.closed {
		return
	}
	if state := tcp.EndpointState(c.endpoint.State()); state == tcp.StateConnecting || state == tcp.StateSynSent {
		return
	}
	for !c.closed {
		var data bytes.Buffer
		_, err := c.endpoint.Read(&data, tcpip.ReadOptions{})
		if err != nil {
			c.check(err)
			break
		}
		c.Receive(data.Bytes())
	}
	if !c.closed {
		c.check(c.push())
	}
	if len(c.unsent) > maxUnsent {
		c.fail(errors.New("the peer does not read"))
	}
}

func (c *Conn) push() tcpip.Error {
	if len(c.unsent) == 0 {
		return nil
	}
	n, err := c.endpoint.Write(bytes.NewReader(c.unsent), tcpip.WriteOptions{})
	c.unsent = c.unsent[n:]
	return err
}

func (c *Conn) check(err tcpip.Error) {
	switch err.(type) {
	case nil, *tcpip.ErrWouldBlock:
	case *tcpip.ErrClosedForReceive:
		c.fail(io.EOF)
	default:
		c.fail(errors.New(err.String()))
	}
}

func (c *Conn) fail(err error) {
	if !c.closed {
		c.Close()
		c.Closed(err)
	}
}

// Close ends the connection, after what the peer's window has room for.
func (c *Conn) Close() {
	if !c.closed {
		c.closed = true
		_ = c.push()
		delete(c.stack.conns, c)
		c.endpoint.Close()
		c.stack.flush()
	}
}
