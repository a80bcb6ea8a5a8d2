package sip

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
)

// The timers of RFC 3261 17, with the values that a UE on NR and its P-CSCF use (TS 24.229 table 7.7.1).
const (
	T1 = 2 * time.Second
	T2 = 16 * time.Second
	T4 = 17 * time.Second
	// Timeout is timers B, D, F, H, J, L and M.
	Timeout = 64 * T1
)

// What one peer can make an endpoint keep.
const (
	maxTransactions = 1 << 16
	maxConnections  = 1 << 12
)

// Flow is the path to the next hop.
type Flow struct {
	Port   uint16 // the local one
	Remote netip.AddrPort
	TCP    bool
}

// Config is what an Endpoint is made from. The callbacks run on the loop.
type Config struct {
	Loop   *loop.Loop
	Random *entropy.Source
	Stack  *ipstack.Stack
	// Request takes each new request but CANCEL and ACK, and must see that it gets a final response.
	Request func(*ServerTx)
	// Ack, if set, takes each ACK that no transaction waits for, which a proxy forwards.
	Ack func(*Message, Flow)
	// Trace, if set, sees each message in its plain form. m is nil if it cannot be parsed.
	Trace func(m *Message, wire []byte, sent bool)
	// Dropped, if set, is told why a message was thrown away or refused as malformed.
	Dropped func(reason string)
}

// Endpoint is the transport and transaction layers of one SIP element. It belongs to its loop.
type Endpoint struct {
	config  Config
	ports   map[netip.AddrPort]*port
	conns   map[Flow]*ipstack.Conn
	clients map[txKey]*ClientTx
	servers map[txKey]*ServerTx
	// unacked holds the INVITEs whose 2xx waits for its ACK.
	unacked map[ackKey]*ServerTx
	// secured holds each security agreement under both of its flows, with TCP unset.
	secured map[Flow]*Security
	closed  bool
}

// port is a local port and the number of its users.
type port struct {
	udp   *ipstack.UDP
	tcp   *ipstack.Listener
	users int
}

// NewEndpoint makes an endpoint with no ports.
func NewEndpoint(c Config) *Endpoint {
	return &Endpoint{
		config: c, ports: map[netip.AddrPort]*port{}, conns: map[Flow]*ipstack.Conn{}, clients: map[txKey]*ClientTx{},
		servers: map[txKey]*ServerTx{}, unacked: map[ackKey]*ServerTx{}, secured: map[Flow]*Security{},
	}
}

// Listen opens a port for UDP, and for TCP if the stack has it.
func (e *Endpoint) Listen(local netip.AddrPort) error { return e.open(local, true) }

func (e *Endpoint) open(local netip.AddrPort, server bool) (err error) {
	if p := e.ports[local]; p != nil {
		p.users++
		return nil
	}
	p := &port{users: 1}
	p.udp, err = e.config.Stack.ListenUDP(local, func(data []byte, from netip.AddrPort) {
		e.receive(data, Flow{Port: local.Port(), Remote: from})
	})
	if err != nil {
		return err
	}
	if server && e.config.Stack.HasTCP() {
		p.tcp, err = e.config.Stack.ListenTCP(local, func(c *ipstack.Conn) {
			if len(e.conns) >= maxConnections {
				c.Close()
				return
			}
			e.adopt(c, Flow{local.Port(), c.Remote(), true})
		})
		if err != nil {
			p.udp.Close()
			return err
		}
	}
	e.ports[local] = p
	return nil
}

func (e *Endpoint) release(local netip.AddrPort) {
	p := e.ports[local]
	if p.users--; p.users > 0 {
		return
	}
	delete(e.ports, local)
	p.udp.Close()
	if p.tcp != nil {
		p.tcp.Close()
	}
}

// Close ends every transaction without telling its user. The stack's owner closes the sockets.
func (e *Endpoint) Close() {
	e.closed = true
	for _, t := range e.clients {
		t.Abandon()
	}
	for _, t := range e.servers {
		t.forget()
	}
}

// Token returns a random word, for a tag, a branch or a Call-ID.
func (e *Endpoint) Token() string { return fmt.Sprintf("%016x", e.config.Random.Uint64()) }

// Address is where the peer of a flow sends its requests: the host and port of Via and Contact.
func (e *Endpoint) Address(f Flow) netip.AddrPort {
	if s := e.Security(f); s != nil {
		f.Port = s.Local.PortS
	}
	return e.local(f)
}

func (e *Endpoint) local(f Flow) netip.AddrPort {
	return netip.AddrPortFrom(e.config.Stack.Source(f.Remote.Addr()), f.Port)
}

// NewRequest starts a request outside a dialog. from and to are URIs.
func (e *Endpoint) NewRequest(method Method, uri, from, to string) *Message {
	m := &Message{Method: method, URI: uri}
	m.Add("Max-Forwards", "70").Add("From", "<"+from+">;tag="+e.Token()).Add("To", "<"+to+">")
	return m.Add("Call-ID", e.Token()+e.Token()).SetCSeq(1)
}

// Send sends a request outside any transaction, as the ACK of a 2xx is, under a new Via. It
// returns a function that sends the same again.
func (e *Endpoint) Send(request *Message, f Flow) (again func()) {
	request = e.withVia(request, f)
	again = func() { _ = e.send(request, f) }
	again()
	return again
}

func (e *Endpoint) withVia(request *Message, f Flow) *Message {
	transport, rport := "UDP", ";rport"
	if f.TCP {
		transport = "TCP"
	}
	if f.TCP || e.Security(f) != nil {
		rport = ""
	}
	request = request.Clone()
	request.Push("Via", fmt.Sprintf("SIP/2.0/%s %s;branch=z9hG4bK%s%s", transport, e.Address(f), e.Token(), rport))
	return request
}

func (e *Endpoint) send(m *Message, f Flow) error {
	local := e.local(f)
	p := e.ports[local]
	if e.closed || p == nil {
		return ipstack.ErrClosed
	}
	wire := m.Marshal()
	if e.config.Trace != nil {
		e.config.Trace(m, wire, true)
	}
	if !f.TCP {
		return p.udp.Send(wire, f.Remote)
	}
	if e.conns[f] == nil {
		if p.tcp != nil {
			local = netip.AddrPortFrom(local.Addr(), 0)
		}
		c, err := e.config.Stack.DialTCP(local, f.Remote)
		if err != nil {
			return err
		}
		e.adopt(c, f)
	}
	e.conns[f].Write(wire)
	return nil
}

func (e *Endpoint) adopt(c *ipstack.Conn, f Flow) {
	if old := e.conns[f]; old != nil {
		old.Close()
	}
	e.conns[f] = c
	c.Closed = func(err error) {
		delete(e.conns, f)
		byBranch := func(a, b *ClientTx) int { return cmp.Compare(a.key.branch, b.key.branch) }
		for _, t := range slices.SortedFunc(maps.Values(e.clients), byBranch) {
			if t.flow == f && t.state == calling {
				t.fail(ServiceUnavailable, "TCP: "+err.Error())
			}
		}
	}
	var stream framer
	c.Receive = func(data []byte) {
		stream.pending = append(stream.pending, data...)
		for {
			wire, err := stream.next()
			if err != nil {
				e.drop("a TCP connection: " + err.Error())
				c.Close()
				c.Closed(err)
			}
			if wire == nil {
				return
			}
			e.receive(wire, f)
		}
	}
}

func (e *Endpoint) drop(reason string) {
	if e.config.Dropped != nil {
		e.config.Dropped(reason)
	}
}

func (e *Endpoint) receive(wire []byte, f Flow) {
	// Line ends alone keep a NAT's binding open.
	if e.closed || len(bytes.Trim(wire, "\r\n\x00")) == 0 {
		return
	}
	m, err := Parse(wire)
	if e.config.Trace != nil {
		if err != nil {
			e.config.Trace(nil, wire, false)
		} else {
			e.config.Trace(m, wire, false)
		}
	}
	switch {
	case err != nil:
		e.drop("a malformed SIP message: " + err.Error())
		if m == nil || m.Status != 0 || m.Method == Ack {
			return
		}
		if v, ok := parseVia(m.First("Via")); ok {
			_ = e.send(NewResponse(m, BadRequest), e.replyFlow(v, f))
		}
	case m.Status != 0:
		e.receiveResponse(m)
	default:
		e.receiveRequest(m, f)
	}
}

// replyFlow is where responses go (RFC 3261 18.2.2, RFC 3581 4, TS 33.203 7.1).
func (e *Endpoint) replyFlow(v via, f Flow) Flow {
	switch s := e.Security(f); {
	case f.TCP:
	case s != nil:
		return s.Flow(false)
	case !v.rport:
		f.Remote = netip.AddrPortFrom(f.Remote.Addr(), v.port)
	}
	return f
}
