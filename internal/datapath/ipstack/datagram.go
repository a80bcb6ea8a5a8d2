package ipstack

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"gvisor.dev/gvisor/pkg/tcpip"
	"gvisor.dev/gvisor/pkg/tcpip/header"
	"gvisor.dev/gvisor/pkg/tcpip/stack"
)

// IP protocol numbers.
const (
	protoHopByHop    = 0
	protoTCP         = 6
	protoUDP         = 17
	protoRouting     = 43
	protoFragment    = 44
	protoESP         = 50
	protoDestination = 60
)

const hopLimit = 64

// datagram is an IP packet, seen past its headers.
type datagram struct {
	source, destination netip.Addr
	protocol            uint8
	payload             []byte
	// tail is true of a fragment other than the first.
	tail bool
}

func parseDatagram(p []byte) (d datagram, ok bool) {
	if h := header.IPv4(p); h.IsValid(len(p)) {
		d.source, d.destination = netip.AddrFrom4([4]byte(p[12:])), netip.AddrFrom4([4]byte(p[16:]))
		d.protocol, d.payload, d.tail = h.Protocol(), h.Payload(), h.FragmentOffset() != 0
		return d, true
	}
	h := header.IPv6(p)
	if !h.IsValid(len(p)) {
		return d, false
	}
	d.source, d.destination = netip.AddrFrom16([16]byte(p[8:])), netip.AddrFrom16([16]byte(p[24:]))
	d.protocol, d.payload = h.NextHeader(), h.Payload()
	for !d.tail {
		switch d.protocol {
		case protoHopByHop, protoRouting, protoDestination, protoFragment:
		default:
			return d, true
		}
		if len(d.payload) < 8 {
			return d, false
		}
		size := 8 + 8*int(d.payload[1])
		if d.protocol == protoFragment {
			size, d.tail = 8, binary.BigEndian.Uint16(d.payload[2:])>>3 != 0
		}
		if len(d.payload) < size {
			return d, false
		}
		d.protocol, d.payload = d.payload[0], d.payload[size:]
	}
	return d, true
}

// datagramOf copies a packet out of gVisor.
func datagramOf(protocol uint8, id stack.TransportEndpointID, p *stack.PacketBuffer) datagram {
	source, _ := netip.AddrFromSlice(id.RemoteAddress.AsSlice())
	destination, _ := netip.AddrFromSlice(id.LocalAddress.AsSlice())
	return datagram{source: source, destination: destination, protocol: protocol, payload: slices.Concat(p.TransportHeader().Slice(), p.Data().AsRange().ToSlice())}
}

// isSimple reports whether the packet that d is from is whole, with a sound header and no options.
func (d datagram) isSimple(packet []byte) bool {
	if h := header.IPv4(packet); d.source.Is4() {
		return h.HeaderLength() == header.IPv4MinimumSize && !d.tail && !h.More() && h.IsChecksumValid()
	}
	return header.IPv6(packet).NextHeader() == d.protocol && !d.tail
}

// ports returns the two ends of a UDP datagram or TCP segment.
func (d datagram) ports() (source, destination netip.AddrPort, ok bool) {
	if d.tail || d.protocol != protoTCP && d.protocol != protoUDP || len(d.payload) < 4 {
		return source, destination, false
	}
	return netip.AddrPortFrom(d.source, binary.BigEndian.Uint16(d.payload)),
		netip.AddrPortFrom(d.destination, binary.BigEndian.Uint16(d.payload[2:])), true
}

// marshal makes the packet. id, offset and more are for IPv4 alone.
func (d datagram) marshal(id uint16, offset int, more bool) []byte {
	source, destination := tcpip.AddrFromSlice(d.source.AsSlice()), tcpip.AddrFromSlice(d.destination.AsSlice())
	if d.source.Is6() {
		p := make([]byte, header.IPv6MinimumSize, header.IPv6MinimumSize+len(d.payload))
		header.IPv6(p).Encode(&header.IPv6Fields{
			PayloadLength: uint16(len(d.payload)), TransportProtocol: tcpip.TransportProtocolNumber(d.protocol),
			HopLimit: hopLimit, SrcAddr: source, DstAddr: destination,
		})
		return append(p, d.payload...)
	}
	fields := header.IPv4Fields{
		TotalLength: uint16(header.IPv4MinimumSize + len(d.payload)), ID: id, FragmentOffset: uint16(offset),
		TTL: hopLimit, Protocol: d.protocol, SrcAddr: source, DstAddr: destination,
	}
	if more {
		fields.Flags = header.IPv4FlagMoreFragments
	}
	p := make(header.IPv4, header.IPv4MinimumSize, fields.TotalLength)
	p.Encode(&fields)
	p.SetChecksum(^p.CalculateChecksum())
	return append(p, d.payload...)
}

// fragment sends a packet in pieces that fit the MTU (RFC 791 3.2, RFC 8200 4.5).
func (s *Stack) fragment(packet []byte) {
	if len(packet) <= s.config.MTU {
		s.config.Send(packet)
		return
	}
	whole, _ := parseDatagram(packet)
	id, room := s.random.Uint32(), (s.config.MTU-header.IPv4MinimumSize)&^7
	if whole.source.Is6() {
		room = (s.config.MTU - header.IPv6MinimumSize - header.IPv6FragmentHeaderSize) &^ 7
	}
	for offset := 0; offset < len(whole.payload); offset += room {
		piece, more := whole, offset+room < len(whole.payload)
		piece.payload = whole.payload[offset:min(offset+room, len(whole.payload))]
		if whole.source.Is6() {
			position := uint16(offset)
			if more {
				position |= 1
			}
			h := binary.BigEndian.AppendUint16([]byte{whole.protocol, 0}, position)
			piece.protocol, piece.payload = protoFragment, append(binary.BigEndian.AppendUint32(h, id), piece.payload...)
		}
		s.config.Send(piece.marshal(uint16(id), offset, more))
	}
}
