package ue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue/internal/sockets"
)

const dnsPort = 53

// Net opens sockets on one PDP context, through an IP stack inside the process. It needs no TUN
// device and no privileges. Its methods are like those of package net, and any goroutine may call them.
type Net struct {
	ue   *UE
	cid  modem.CID
	host *sockets.Host
}

// Net returns the sockets of a context that has no TUN device. From the first call on, they take
// the context's packets in place of Options.Receive. They follow its address from session to session,
// and end when the UE is closed. TCP's timers run in wall time, so it does not work in virtual time.
func (u *UE) Net(cid modem.CID) (n *Net, err error) {
	if cid < 1 || cid > modem.MaxCID {
		return nil, fmt.Errorf("there is no context %d; they go from 1 to %d", cid, modem.MaxCID)
	}
	if _, virtual := u.clock.(*loop.Virtual); virtual {
		return nil, errors.New("sockets do not work in virtual time; use Send and Options.Receive")
	}
	err = ErrClosed
	u.hostLoop.Call(func() { n, err = u.openNet(cid) })
	return n, err
}

func (u *UE) openNet(cid modem.CID) (*Net, error) {
	if n := u.netOf(cid); n != nil {
		return n, nil
	}
	if u.tuns[cid] != nil || u.shared != nil || u.nextName != "" {
		return nil, fmt.Errorf("context %d is for a TUN device, which takes its packets; bind a socket to that, or leave the config's TUN empty", cid)
	}
	host, err := sockets.New(func(ip []byte) { u.Send(cid, ip) })
	if err != nil {
		return nil, err
	}
	n := &Net{u, cid, host}
	u.nets.Store(new(append(slices.Clone(u.openNets()), n)))
	session, _ := n.session() // without one it has no address yet
	return n, n.configure(session)
}

func (u *UE) openNets() []*Net {
	if nets := u.nets.Load(); nets != nil {
		return *nets
	}
	return nil
}

func (u *UE) netOf(cid modem.CID) *Net {
	for _, n := range u.openNets() {
		if n.cid == cid {
			return n
		}
	}
	return nil
}

// inProcess is the device of a context that has none of the kernel's.
type inProcess struct {
	ue  *UE
	cid modem.CID
}

func (inProcess) Name() string { return "" }
func (inProcess) Flush() int   { return 0 }

// Configure leaves it to publish, which knows when the addresses are ready.
func (inProcess) Configure(modem.Session) error { return nil }

func (d inProcess) Write(ip []byte) {
	if n := d.ue.netOf(d.cid); n != nil {
		n.host.Receive(ip)
	} else if d.ue.receive != nil {
		d.ue.receive(d.cid, ip)
	} else {
		d.ue.trace.CountDrops(trace.DataPath, 1)
	}
}

// configureNets runs before a status is published, so that a session that shows can be used.
func (u *UE) configureNets(status modem.Status) {
	for _, n := range u.openNets() {
		session, _ := sessionOf(status, n.cid)
		if err := n.configure(session); err != nil {
			u.trace.Emit(trace.Notice{Text: fmt.Sprintf("cannot set up the sockets of context %d: %v", n.cid, err)})
		}
	}
}

func (n *Net) configure(s modem.Session) error { return n.host.Configure(s.MTU, s.IPv4, s.IPv6) }

func sessionOf(status modem.Status, cid modem.CID) (modem.Session, bool) {
	if i := slices.IndexFunc(status.Sessions, func(s modem.Session) bool { return s.CID == cid }); i >= 0 {
		return status.Sessions[i], true
	}
	return modem.Session{}, false
}

func (n *Net) session() (modem.Session, error) {
	s, up := sessionOf(n.ue.Status(), n.cid)
	if !up {
		return s, fmt.Errorf("context %d has no session; wait for one with AwaitSession", n.cid)
	}
	return s, nil
}

// endpoint is a network and an address as package net writes them, and the session that they are for.
type endpoint struct {
	protocol, host string
	port           uint16
	// own is the session's addresses of the versions that the network allows, IPv4 first.
	own []netip.Addr
	dns []netip.Addr
}

func (n *Net) endpoint(network, address string, protocols ...string) (e endpoint, err error) {
	e.protocol = strings.TrimRight(network, "46")
	version := network[len(e.protocol):]
	if !slices.Contains(protocols, e.protocol) || len(version) > 1 {
		return e, net.UnknownNetworkError(network)
	}
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return e, err
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return e, &net.AddrError{Err: "the port must be a number up to 65535", Addr: address}
	}
	s, err := n.session()
	if s.IPv4.IsValid() && version != "6" {
		e.own = append(e.own, s.IPv4)
	}
	if s.IPv6.IsValid() && version != "4" {
		e.own = append(e.own, s.IPv6)
	}
	if err == nil && e.own == nil {
		err = fmt.Errorf("the session of context %d is %v, which does not carry %s", n.cid, s.Type, network)
	}
	e.host, e.port, e.dns = host, uint16(number), s.DNS
	return e, err
}

func (e endpoint) reaches(a netip.Addr) bool {
	return slices.ContainsFunc(e.own, func(own netip.Addr) bool { return own.Is4() == a.Is4() })
}

// DialContext connects over "tcp" or "udp", either with an optional 4 or 6. It suits http.Transport.
// A name is looked up in the host's hosts file, and then through the session at the network's DNS servers.
func (n *Net) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	e, err := n.endpoint(network, address, "tcp", "udp")
	if err != nil {
		return nil, err
	}
	addresses, err := n.lookUp(ctx, e)
	for _, a := range addresses {
		if a = a.Unmap(); e.reaches(a) {
			conn, failure := n.dial(ctx, e.protocol, netip.AddrPortFrom(a, e.port))
			if failure == nil {
				return conn, nil
			}
			err = cmp.Or(err, failure)
		}
	}
	return nil, cmp.Or(err, fmt.Errorf("%s has no address of an IP version that context %d carries", e.host, n.cid))
}

func (n *Net) dial(ctx context.Context, protocol string, to netip.AddrPort) (net.Conn, error) {
	if protocol == "udp" {
		return n.host.DialUDP(to)
	}
	return n.host.DialTCP(ctx, to)
}

func (n *Net) lookUp(ctx context.Context, e endpoint) (addresses []netip.Addr, err error) {
	if a, err := netip.ParseAddr(e.host); err == nil {
		return []netip.Addr{a}, nil
	}
	err = fmt.Errorf("cannot look up %q, as the network gave context %d no DNS server; use an address", e.host, n.cid)
	for _, server := range e.dns {
		resolver := net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return n.dial(ctx, network, netip.AddrPortFrom(server, dnsPort))
		}}
		addresses, err = resolver.LookupNetIP(ctx, "ip", e.host)
		failure, ok := errors.AsType[*net.DNSError](err)
		if !ok {
			break
		}
		if failure.Server = server.String(); failure.IsNotFound { // it named the host's own server
			break
		}
	}
	return addresses, err
}

// Listen takes "tcp" connections. With no host, as in ":80", it listens on the session's first address of the network's version.
func (n *Net) Listen(network, address string) (net.Listener, error) {
	at, err := n.local(network, address, "tcp")
	if err != nil {
		return nil, err
	}
	return n.host.ListenTCP(at)
}

// ListenPacket is Listen for "udp".
func (n *Net) ListenPacket(network, address string) (net.PacketConn, error) {
	at, err := n.local(network, address, "udp")
	if err != nil {
		return nil, err
	}
	return n.host.ListenUDP(at)
}

func (n *Net) local(network, address, protocol string) (netip.AddrPort, error) {
	e, err := n.endpoint(network, address, protocol)
	if err != nil {
		return netip.AddrPort{}, err
	}
	a := e.own[0]
	if e.host != "" {
		a, err = netip.ParseAddr(e.host)
	}
	return netip.AddrPortFrom(a.Unmap(), e.port), err
}
