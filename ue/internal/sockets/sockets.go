// Package sockets gives a Go program TCP and UDP on a PDU session, with no device of the kernel's.
// It is gVisor's stack in wall time. IMS has its own in internal/datapath/ipstack, which belongs to a loop.
package sockets

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"

	"gvisor.dev/gvisor/pkg/buffer"
	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/adapters/gonet"
	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/link/channel"
	"gvisor.dev/gvisor/pkg/tcpip/network/ipv4"
	"gvisor.dev/gvisor/pkg/tcpip/network/ipv6"
	"gvisor.dev/gvisor/pkg/tcpip/stack"
	"gvisor.dev/gvisor/pkg/tcpip/transport/icmp"
	"gvisor.dev/gvisor/pkg/tcpip/transport/tcp"
	"gvisor.dev/gvisor/pkg/tcpip/transport/udp"
)

const (
	nic      = 1
	queueLen = 1024
)

// Host is one IP host. Any goroutine may call its methods.
type Host struct {
	stack  *stack.Stack
	link   *channel.Endpoint
	sender sync.WaitGroup

	mu        sync.Mutex
	addresses []netip.Addr
}

// New makes a host with no address. send gets each packet that it sends, and must not keep it.
func New(send func(packet []byte)) (*Host, error) {
	h := &Host{link: channel.New(queueLen, header.IPv6MinimumMTU, ""), stack: stack.New(stack.Options{
		NetworkProtocols:   []stack.NetworkProtocolFactory{ipv4.NewProtocol, ipv6.NewProtocol},
		TransportProtocols: []stack.TransportProtocolFactory{tcp.NewProtocol, udp.NewProtocol, icmp.NewProtocol4, icmp.NewProtocol6},
	})}
	if err := h.stack.CreateNIC(nic, h.link); err != nil {
		h.Close()
		return nil, errors.New(err.String())
	}
	_ = h.stack.SetTransportProtocolOption(tcp.ProtocolNumber, new(tcpip.TCPSACKEnabled(true))) // which costs only speed
	h.stack.SetRouteTable([]tcpip.Route{{Destination: header.IPv4EmptySubnet, NIC: nic}, {Destination: header.IPv6EmptySubnet, NIC: nic}})
	h.sender.Go(func() {
		for p := h.link.ReadContext(context.Background()); p != nil; p = h.link.ReadContext(context.Background()) {
			view := p.ToView()
			send(view.AsSlice())
			view.Release()
			p.DecRef()
		}
	})
	return h, nil
}

// Configure replaces the host's addresses, of which it skips the invalid ones. An MTU of zero changes nothing.
func (h *Host) Configure(mtu int, addresses ...netip.Addr) (err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if mtu != 0 {
		h.link.SetMTU(uint32(mtu))
	}
	addresses = slices.DeleteFunc(addresses, func(a netip.Addr) bool { return !a.IsValid() })
	for _, a := range h.addresses {
		if !slices.Contains(addresses, a) {
			_ = h.stack.RemoveAddress(nic, tcpip.AddrFromSlice(a.AsSlice())) // it is not there if it could not be added
		}
	}
	for _, a := range addresses {
		if slices.Contains(h.addresses, a) {
			continue
		}
		address := tcpip.ProtocolAddress{Protocol: family(a), AddressWithPrefix: tcpip.AddrFromSlice(a.AsSlice()).WithPrefix()}
		if e := h.stack.AddProtocolAddress(nic, address, stack.AddressProperties{}); e != nil {
			err = fmt.Errorf("address %v: %s", a, e)
		}
	}
	h.addresses = addresses
	return err
}

// Receive takes a packet, and does not keep it.
func (h *Host) Receive(packet []byte) {
	protocol := ipv4.ProtocolNumber
	if header.IPVersion(packet) == header.IPv6Version {
		protocol = ipv6.ProtocolNumber
	}
	p := stack.NewPacketBuffer(stack.PacketBufferOptions{Payload: buffer.MakeWithData(packet)})
	h.link.InjectInbound(protocol, p)
	p.DecRef()
}

// DialTCP connects.
func (h *Host) DialTCP(ctx context.Context, to netip.AddrPort) (net.Conn, error) {
	return orNil[net.Conn](gonet.DialContextTCP(ctx, h.stack, full(to), family(to.Addr())))
}

// DialUDP makes a socket that is bound to one peer. It is a net.PacketConn too.
func (h *Host) DialUDP(to netip.AddrPort) (net.Conn, error) {
	return orNil[net.Conn](gonet.DialUDP(h.stack, nil, new(full(to)), family(to.Addr())))
}

// ListenTCP takes connections.
func (h *Host) ListenTCP(at netip.AddrPort) (net.Listener, error) {
	return orNil[net.Listener](gonet.ListenTCP(h.stack, full(at), family(at.Addr())))
}

// ListenUDP takes datagrams from anyone.
func (h *Host) ListenUDP(at netip.AddrPort) (net.PacketConn, error) {
	return orNil[net.PacketConn](gonet.DialUDP(h.stack, new(full(at)), nil, family(at.Addr())))
}

// orNil keeps a nil pointer from becoming an interface that is not nil.
func orNil[T any](socket T, err error) (none T, _ error) {
	if err != nil {
		return none, err
	}
	return socket, nil
}

// Close ends every socket with no word to its peer.
func (h *Host) Close() {
	h.stack.Close()
	h.link.Close()
	h.sender.Wait()
	h.stack.Wait()
}

func family(a netip.Addr) tcpip.NetworkProtocolNumber {
	if a.Is4() {
		return ipv4.ProtocolNumber
	}
	return ipv6.ProtocolNumber
}

func full(a netip.AddrPort) tcpip.FullAddress {
	return tcpip.FullAddress{NIC: nic, Addr: tcpip.AddrFromSlice(a.Addr().AsSlice()), Port: a.Port()}
}
