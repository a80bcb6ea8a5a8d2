// Package ipstack is an IP host inside the process, so that IMS needs neither root nor a device.
//
// A packet from Receive passes the ESP policy. UDP then goes to its socket, and ESP is opened and
// goes in again as the plain packet. Fragments, TCP and ICMP are gVisor's, which is started only
// when one of them comes, as it takes more memory than the rest of a UE. On the way out it sees no MTU,
// as transport mode protects whole datagrams (RFC 4303 3.3.4): they are sealed, and then fragmented.
//
// A Stack and its sockets belong to one loop. Without TCP it has no goroutine, and runs in virtual time.
package ipstack

import (
	"errors"
	"fmt"
	"math/rand"
	"net/netip"
	"slices"

	"gvisor.dev/gvisor/pkg/buffer"
	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/network/ipv4"
	"gvisor.dev/gvisor/pkg/tcpip/network/ipv6"
	"gvisor.dev/gvisor/pkg/tcpip/stack"
	"gvisor.dev/gvisor/pkg/tcpip/transport/tcp"
	"gvisor.dev/gvisor/pkg/tcpip/transport/udp"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
)

const (
	nic        = 1
	defaultMTU = 1400
	minMTU     = 576
)

// Config is what a Stack is made from.
type Config struct {
	Loop   *loop.Loop
	Random *entropy.Source
	// IPv4 and IPv6 are the host's addresses. One may be invalid.
	IPv4, IPv6 netip.Addr
	MTU        int // zero means 1400
	// TCP adds TCP, whose goroutines and timers need wall time.
	TCP bool
	// Send takes each outgoing packet, on the loop. The packet is valid during the call only.
	Send func(packet []byte)
}

// Stack is one IP host.
type Stack struct {
	config Config
	net    *stack.Stack // nil until it is needed
	link   link
	random *entropy.Source
	closed bool

	sockets      map[netip.AddrPort]*UDP
	arrived      []datagram // whole, and UDP or ESP
	associations associations
	refused      int

	listeners map[*Listener]struct{}
	conns     map[*Conn]struct{}
}

// New makes a host.
func New(c Config) (*Stack, error) {
	if c.MTU == 0 {
		c.MTU = defaultMTU
	}
	c.MTU = max(c.MTU, minMTU)
	s := &Stack{config: c, random: c.Random.Fork(), sockets: map[netip.AddrPort]*UDP{}, listeners: map[*Listener]struct{}{}, conns: map[*Conn]struct{}{}}
	s.associations = associations{map[inboundKey]*Association{}, map[selector][]*Association{}, map[netip.AddrPort]int{}}
	if c.TCP {
		if err := s.startGVisor(); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

func (s *Stack) startGVisor() error {
	c := s.config
	options := stack.Options{
		NetworkProtocols: []stack.NetworkProtocolFactory{ipv4.NewProtocol, ipv6.NewProtocol},
		TransportProtocols: []stack.TransportProtocolFactory{
			udp.NewProtocol, func(*stack.Stack) stack.TransportProtocol { return espProtocol{s} },
		},
		Clock:      loopClock{s, c.Loop.Now()},
		RandSource: rand.NewSource(s.random.Int64()),
		SecureRNG:  &lockedRandom{source: s.random.Fork()},
		IPTables:   new(stack.IPTables), // which filter nothing, as the default ones do in 7 KiB
	}
	if c.TCP {
		options.TransportProtocols = append(options.TransportProtocols, tcp.NewProtocol)
		options.Clock = tcpip.NewStdClock()
		s.link.wake = func() { c.Loop.Post(s.flush) }
	}
	s.net = stack.New(options)
	s.net.SetTransportProtocolHandler(udp.ProtocolNumber, s.reassembled)
	if err := s.net.CreateNIC(nic, &s.link); err != nil {
		return errors.New(err.String())
	}
	s.net.SetRouteTable([]tcpip.Route{{Destination: header.IPv4EmptySubnet, NIC: nic}, {Destination: header.IPv6EmptySubnet, NIC: nic}})
	return errors.Join(s.AddAddress(c.IPv4), s.AddAddress(c.IPv6))
}

// AddAddress gives the host an address of a family that it lacks. It ignores an invalid one.
func (s *Stack) AddAddress(a netip.Addr) error {
	if !a.IsValid() {
		return nil
	}
	if s.net != nil {
		address := tcpip.ProtocolAddress{Protocol: family(a), AddressWithPrefix: tcpip.AddrFromSlice(a.AsSlice()).WithPrefix()}
		if err := s.net.AddProtocolAddress(nic, address, stack.AddressProperties{}); err != nil {
			return fmt.Errorf("address %s: %s", a, err)
		}
	}
	if a.Is4() {
		s.config.IPv4 = a
	} else {
		s.config.IPv6 = a
	}
	return nil
}

func (s *Stack) owns(a netip.Addr) bool { return a.IsValid() && a == s.Source(a) }

// Source is the host's address of the same family as remote. It is invalid if there is none.
func (s *Stack) Source(remote netip.Addr) netip.Addr {
	if remote.Is4() {
		return s.config.IPv4
	}
	return s.config.IPv6
}

// HasTCP reports whether the stack was made with TCP.
func (s *Stack) HasTCP() bool { return s.config.TCP }

// Refused counts the packets that ESP or its policy has thrown away.
func (s *Stack) Refused() int { return s.refused }

// Receive takes a packet, and runs the callbacks that it leads to. It does not keep the packet.
func (s *Stack) Receive(packet []byte) {
	if s.closed {
		return
	}
	if !s.mayArrivePlain(packet) {
		s.refused++
		return
	}
	s.take(packet)
	for len(s.arrived) > 0 && !s.closed {
		d := s.arrived[0]
		if s.arrived = slices.Delete(s.arrived, 0, 1); d.protocol == protoUDP {
			s.deliver(d)
		} else if plain := s.open(d); plain != nil {
			s.take(plain)
		} else {
			s.refused++
		}
	}
	s.flush()
}

// take leaves to gVisor all but what is simply ESP, or UDP for a socket.
func (s *Stack) take(packet []byte) {
	d, _ := parseDatagram(packet)
	if (d.protocol == protoESP || d.protocol == protoUDP && s.socketFor(d) != nil) &&
		s.owns(d.destination) && d.source.IsGlobalUnicast() && d.source != d.destination && d.isSimple(packet) {
		d.payload = slices.Clone(d.payload)
		s.arrived = append(s.arrived, d)
		return
	}
	if s.net == nil {
		_ = s.startGVisor() // an address that it will not have only leaves it deaf
	}
	protocol := ipv4.ProtocolNumber
	if header.IPVersion(packet) == header.IPv6Version {
		protocol = ipv6.ProtocolNumber
	}
	p := stack.NewPacketBuffer(stack.PacketBufferOptions{Payload: buffer.MakeWithData(packet)})
	s.link.dispatcher.DeliverNetworkPacket(protocol, p)
	p.DecRef()
}

// flush sends what gVisor has written.
func (s *Stack) flush() {
	for _, packet := range s.link.take() {
		if !s.closed {
			s.send(packet)
		}
	}
}

func (s *Stack) send(packet []byte) {
	if packet = s.protect(packet); packet != nil {
		s.fragment(packet)
	}
}

// Close ends every socket without a word to its peer, and waits for TCP's goroutines.
func (s *Stack) Close() {
	if s.closed {
		return
	}
	s.closed = true
	for l := range s.listeners {
		l.Close()
	}
	for c := range s.conns {
		c.Close()
	}
	if s.net != nil {
		s.net.Close()
		s.net.Wait()
	}
}

func family(a netip.Addr) tcpip.NetworkProtocolNumber {
	if a.Is4() {
		return ipv4.ProtocolNumber
	}
	return ipv6.ProtocolNumber
}

func fullAddress(a netip.AddrPort) tcpip.FullAddress {
	return tcpip.FullAddress{NIC: nic, Addr: tcpip.AddrFromSlice(a.Addr().AsSlice()), Port: a.Port()}
}

func addrPort(a tcpip.FullAddress) netip.AddrPort {
	addr, _ := netip.AddrFromSlice(a.Addr.AsSlice())
	return netip.AddrPortFrom(addr.Unmap(), a.Port)
}
