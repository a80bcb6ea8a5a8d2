package ipstack

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/stack"

	"github.com/ueemu/ueemu/internal/checksum"
)

// ErrClosed means that a socket or its stack has been closed.
var ErrClosed = errors.New("the socket is closed")

const firstDynamic, dynamicPorts = 49152, 16384

// UDP is a bound UDP socket.
type UDP struct {
	stack   *Stack
	local   netip.AddrPort
	receive func(data []byte, from netip.AddrPort)
	closed  bool
}

// ListenUDP binds a socket to one of the host's addresses. A port of zero picks a free one.
// receive runs on the loop, and may keep its data.
func (s *Stack) ListenUDP(local netip.AddrPort, receive func(data []byte, from netip.AddrPort)) (*UDP, error) {
	if s.closed {
		return nil, ErrClosed
	}
	if local.Port() == 0 {
		for i, from := 0, s.random.IntN(dynamicPorts); i < dynamicPorts && (i == 0 || s.sockets[local] != nil); i++ {
			local = netip.AddrPortFrom(local.Addr(), uint16(firstDynamic+(from+i)%dynamicPorts))
		}
	}
	switch {
	case !s.owns(local.Addr()):
		return nil, fmt.Errorf("binding UDP %s: the host does not have that address", local)
	case s.sockets[local] != nil:
		return nil, fmt.Errorf("binding UDP %s: the port is in use", local)
	}
	s.sockets[local] = &UDP{stack: s, local: local, receive: receive}
	return s.sockets[local], nil
}

func (s *Stack) socketFor(d datagram) *UDP {
	_, local, _ := d.ports()
	return s.sockets[local]
}

// deliver hands a datagram to its socket, if its length and checksum are right. IPv4 may do without the latter (RFC 768).
func (s *Stack) deliver(d datagram) {
	h, u := header.UDP(d.payload), s.socketFor(d)
	if u == nil || len(h) < header.UDPMinimumSize || h.Length() < header.UDPMinimumSize || int(h.Length()) > len(h) {
		return
	}
	if d.payload = h[:h.Length()]; h.Checksum() == 0 && d.source.Is4() || h.Checksum() != 0 && d.udpSum() == 0xffff {
		u.receive(d.payload[header.UDPMinimumSize:], netip.AddrPortFrom(d.source, h.SourcePort()))
	}
}

// reassembled takes the datagrams that gVisor has put together. It answers those that no socket wants itself.
func (s *Stack) reassembled(id stack.TransportEndpointID, p *stack.PacketBuffer) bool {
	d := datagramOf(protoUDP, id, p)
	if s.socketFor(d) == nil {
		return false
	}
	s.arrived = append(s.arrived, d)
	return true
}

// Local is the socket's address.
func (u *UDP) Local() netip.AddrPort { return u.local }

// Send sends one datagram. It does not keep data.
func (u *UDP) Send(data []byte, to netip.AddrPort) error {
	switch s := u.stack; {
	case u.closed || s.closed:
		return ErrClosed
	case !to.IsValid() || to.Port() == 0 || to.Addr().IsUnspecified() || to.Addr().Is4() != u.local.Addr().Is4() || to.Addr() == u.local.Addr():
		return fmt.Errorf("no route from %s to %s", u.local, to)
	case len(data) > linkMTU-header.IPv6MinimumSize-header.UDPMinimumSize:
		return fmt.Errorf("sending to %s: %d octets are too many for a datagram", to, len(data))
	default:
		s.send(udpDatagram(u.local, to, data).marshal(uint16(s.random.Uint32()), 0, false))
		return nil
	}
}

// Close frees the port.
func (u *UDP) Close() {
	if !u.closed {
		u.closed = true
		delete(u.stack.sockets, u.local)
	}
}

// Block is UDP sockets on consecutive ports, from an even one, as RTP and RTCP need.
type Block []*UDP

// ListenBlock binds count sockets, somewhere in the dynamic range.
func (s *Stack) ListenBlock(local netip.Addr, count uint16, receive func(to, from netip.AddrPort, data []byte)) (b Block, err error) {
	const tries = 64
	for range tries {
		first := firstDynamic + count*uint16(s.random.UintN(uint(dynamicPorts/count)))&^1
		for i := range count {
			to := netip.AddrPortFrom(local, first+i)
			var u *UDP
			if u, err = s.ListenUDP(to, func(data []byte, from netip.AddrPort) { receive(to, from, data) }); err != nil {
				break
			}
			b = append(b, u)
		}
		if err == nil {
			return b, nil
		}
		b.Close()
		b = nil
	}
	return nil, err
}

// First is the lowest port.
func (b Block) First() uint16 { return b[0].local.Port() }

// Send sends a datagram from one of the block's ports.
func (b Block) Send(port uint16, to netip.AddrPort, data []byte) error {
	return b[port-b.First()].Send(data, to)
}

// Close frees the ports.
func (b Block) Close() {
	for _, u := range b {
		u.Close()
	}
}

// UDPPacket builds the IP packet of a datagram, in one piece, for a capture.
func UDPPacket(from, to netip.AddrPort, data []byte) []byte {
	return udpDatagram(from, to, data).marshal(0, 0, false)
}

func udpDatagram(from, to netip.AddrPort, data []byte) datagram {
	h := make(header.UDP, header.UDPMinimumSize, header.UDPMinimumSize+len(data))
	h.Encode(&header.UDPFields{SrcPort: from.Port(), DstPort: to.Port(), Length: uint16(cap(h))})
	d := datagram{source: from.Addr(), destination: to.Addr(), protocol: protoUDP, payload: append(h, data...)}
	h.SetChecksum(cmp.Or(^d.udpSum(), 0xffff))
	return d
}

func (d datagram) udpSum() uint16 {
	sum := checksum.Of(d.source.AsSlice(), uint64(protoUDP+len(d.payload)))
	return checksum.Of(d.payload, uint64(checksum.Of(d.destination.AsSlice(), uint64(sum))))
}
