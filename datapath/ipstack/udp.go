package ipstack

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/checksum"
	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/transport/udp"
	"gvisor.dev/gvisor/pkg/waiter"
)

// ErrClosed means that a socket or its stack has been closed.
var ErrClosed = errors.New("the socket is closed")

// UDP is a bound UDP socket.
type UDP struct {
	stack    *Stack
	endpoint tcpip.Endpoint
	local    netip.AddrPort
	receive  func(data []byte, from netip.AddrPort)
	closed   bool
}

// ListenUDP binds a socket to one of the host's addresses. A port of zero picks a free one.
// receive runs on the loop, and may keep its data.
func (s *Stack) ListenUDP(local netip.AddrPort, receive func(data []byte, from netip.AddrPort)) (*UDP, error) {
	if s.closed {
		return nil, ErrClosed
	}
	u, queue := &UDP{stack: s, receive: receive}, &waiter.Queue{}
	var err tcpip.Error
	if u.endpoint, err = s.net.NewEndpoint(udp.ProtocolNumber, family(local.Addr()), queue); err != nil {
		return nil, errors.New(err.String())
	}
	if err = u.endpoint.Bind(fullAddress(local)); err != nil {
		u.endpoint.Close()
		return nil, fmt.Errorf("binding UDP %s: %s", local, err)
	}
	bound, _ := u.endpoint.GetLocalAddress()
	u.local = netip.AddrPortFrom(local.Addr(), bound.Port)
	// gVisor holds locks here, so the read waits until it has returned.
	entry := waiter.NewFunctionEntry(waiter.ReadableEvents, func(waiter.EventMask) {
		if !u.closed {
			s.readable = append(s.readable, u)
		}
	})
	queue.EventRegister(&entry)
	return u, nil
}

func (u *UDP) drain() {
	for !u.closed && !u.stack.closed {
		var data bytes.Buffer
		result, err := u.endpoint.Read(&data, tcpip.ReadOptions{NeedRemoteAddr: true})
		if err != nil {
			return
		}
		u.receive(data.Bytes(), addrPort(result.RemoteAddr))
	}
}

// Local is the socket's address.
func (u *UDP) Local() netip.AddrPort { return u.local }

// Send sends one datagram. It does not keep data.
func (u *UDP) Send(data []byte, to netip.AddrPort) error {
	if u.closed || u.stack.closed {
		return ErrClosed
	}
	if !to.IsValid() || to.Addr().Is4() != u.local.Addr().Is4() || to.Addr() == u.local.Addr() {
		return fmt.Errorf("no route from %s to %s", u.local, to)
	}
	address := fullAddress(to)
	if _, err := u.endpoint.Write(bytes.NewReader(data), tcpip.WriteOptions{To: &address}); err != nil {
		return fmt.Errorf("sending to %s: %s", to, err)
	}
	u.stack.flush()
	return nil
}

// Close frees the port.
func (u *UDP) Close() {
	if !u.closed {
		u.closed = true
		u.endpoint.Close()
	}
}

// Block is UDP sockets on consecutive ports, from an even one, as RTP and RTCP need.
type Block []*UDP

// ListenBlock binds count sockets, somewhere in the dynamic range.
func (s *Stack) ListenBlock(local netip.Addr, count uint16, receive func(to, from netip.AddrPort, data []byte)) (b Block, err error) {
	const firstDynamic, dynamic, tries = 49152, 16384, 64
	for range tries {
		first := firstDynamic + count*uint16(s.random.UintN(uint(dynamic/count)))&^1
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
	h := make(header.UDP, header.UDPMinimumSize, header.UDPMinimumSize+len(data))
	h.Encode(&header.UDPFields{SrcPort: from.Port(), DstPort: to.Port(), Length: uint16(cap(h))})
	h = append(h, data...)
	pseudo := header.PseudoHeaderChecksum(udp.ProtocolNumber, fullAddress(from).Addr, fullAddress(to).Addr, uint16(len(h)))
	h.SetChecksum(cmp.Or(^checksum.Checksum(h, pseudo), 0xffff))
	return datagram{source: from.Addr(), destination: to.Addr(), protocol: protoUDP, payload: h}.marshal(0, 0, false)
}
