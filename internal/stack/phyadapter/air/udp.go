package air

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"sync/atomic"

	"github.com/pion/transport/v2"

	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

const socketBuffer = 4 << 20

// ParseURL returns the host and port of udp://HOST[:PORT].
func ParseURL(radio string) (address string, err error) {
	u, err := url.Parse(radio)
	if err != nil || u.Scheme != "udp" || u.Hostname() == "" || u.RawQuery != "" || len(u.Path) > 1 {
		return "", fmt.Errorf("%q is not a UDP radio URL: write udp://HOST:PORT", radio)
	}
	port := u.Port()
	if port == "" {
		port = strconv.Itoa(DefaultPort)
	}
	return net.JoinHostPort(u.Hostname(), port), nil
}

// udp is a socket. A client's is connected.
type udp struct {
	conn      transport.UDPConn
	kernel    *net.UDPConn // conn, if it is a real socket
	server    string
	connected bool
	offload   []byte // the control message that asks for segmentation, or nil

	closed atomic.Bool
	done   chan struct{} // closed by the reader
}

// Network is the part of pion's transport.Net that is used, which its vnet has for tests.
type Network interface {
	ResolveUDPAddr(network, address string) (*net.UDPAddr, error)
	DialUDP(network string, laddr, raddr *net.UDPAddr) (transport.UDPConn, error)
	ListenUDP(network string, laddr *net.UDPAddr) (transport.UDPConn, error)
}

type system struct{}

func (system) ResolveUDPAddr(network, address string) (*net.UDPAddr, error) {
	return net.ResolveUDPAddr(network, address)
}

func (system) DialUDP(network string, laddr, raddr *net.UDPAddr) (transport.UDPConn, error) {
	return net.DialUDP(network, laddr, raddr)
}

func (system) ListenUDP(network string, laddr *net.UDPAddr) (transport.UDPConn, error) {
	return net.ListenUDP(network, laddr)
}

// Dial opens a client's socket towards a server. A nil n is the system's network.
func Dial(n Network, address string) (Transport, error) {
	n, addr, err := resolve(n, address)
	if err != nil {
		return nil, err
	}
	conn, err := n.DialUDP("udp", nil, addr)
	if err != nil {
		return nil, fmt.Errorf("cannot open a socket towards %s: %w", address, err)
	}
	return newUDP(conn, addr.String(), true), nil
}

// Listen opens a server's socket. A nil n is the system's network.
func Listen(n Network, address string) (Transport, error) {
	n, addr, err := resolve(n, address)
	if err != nil {
		return nil, err
	}
	conn, err := n.ListenUDP("udp", addr)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w; give an address of this host and a free port", address, err)
	}
	return newUDP(conn, conn.LocalAddr().String(), false), nil
}

func resolve(n Network, address string) (Network, *net.UDPAddr, error) {
	if n == nil {
		n = system{}
	}
	addr, err := n.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot resolve %q: %w; write HOST:PORT", address, err)
	}
	return n, addr, nil
}

func newUDP(conn transport.UDPConn, server string, connected bool) *udp {
	u := &udp{conn: conn, server: server, connected: connected}
	if u.kernel, _ = conn.(*net.UDPConn); u.kernel != nil {
		// Smaller buffers only cost speed.
		_ = conn.SetReadBuffer(socketBuffer)
		_ = conn.SetWriteBuffer(socketBuffer)
		u.offload = enableOffload(u.kernel)
	}
	return u
}

func (u *udp) String() string { return u.server }

func (u *udp) local() bool { return false }

func (u *udp) close() {
	u.closed.Store(true)
	_ = u.conn.Close()
	if u.done != nil {
		<-u.done
	}
}

func (u *udp) start(receive func(train)) {
	u.done = make(chan struct{})
	go func() {
		defer close(u.done)
		oob := make([]byte, 64)
		for !u.closed.Load() {
			t := train{buffer: phyadapter.NewBlock(phyadapter.MaxBlock), via: u}
			n, err := u.read(&t, oob)
			if err != nil {
				// A connected socket reports here that the server is not there yet.
				if t.buffer.Release(); errors.Is(err, net.ErrClosed) {
					return
				}
				continue
			}
			t.buffer = t.buffer.Shrink(n)
			receive(t)
		}
	}()
}

func (u *udp) read(t *train, oob []byte) (n int, err error) {
	if u.kernel != nil {
		var oobn int
		if n, oobn, _, t.peer, err = u.kernel.ReadMsgUDPAddrPort(t.buffer.Data, oob); err == nil {
			t.segment = segmentSize(oob[:oobn], n)
		}
		return n, err
	}
	n, from, err := u.conn.ReadFrom(t.buffer.Data)
	if addr, ok := from.(*net.UDPAddr); ok {
		t.peer = addr.AddrPort()
	}
	t.segment = n
	return n, err
}

// send takes a failed write for a lost datagram.
func (u *udp) send(to netip.AddrPort, b *phyadapter.Block) {
	defer b.Release()
	if u.connected {
		to = netip.AddrPort{}
	}
	if u.offload != nil && len(b.Data) > MaxDatagram {
		if _, _, err := u.kernel.WriteMsgUDPAddrPort(b.Data, u.offload, to); !refusesOffload(err) {
			return
		}
	}
	train{buffer: b, segment: MaxDatagram}.each(func(datagram []byte) {
		switch {
		case u.connected:
			_, _ = u.conn.Write(datagram)
		case u.kernel != nil:
			_, _ = u.kernel.WriteToUDPAddrPort(datagram, to)
		default:
			_, _ = u.conn.WriteTo(datagram, net.UDPAddrFromAddrPort(to))
		}
	})
}
