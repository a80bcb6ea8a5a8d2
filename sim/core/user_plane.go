package core

import (
	"encoding/binary"
	"net"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/packet"
)

// bufferLimit is how many downlink packets of a session wait for the UE to answer paging.
const bufferLimit = 256

const (
	ipv4HeaderLen, ipv6HeaderLen, fragmentHeaderLen = 20, 40, 8
	icmpHeaderLen                                   = 8
)

// addresses reads an IP packet's header.
func addresses(p []byte) (from, to netip.Addr) {
	switch {
	case len(p) >= ipv4HeaderLen && p[0]>>4 == 4:
		return netip.AddrFrom4([4]byte(p[12:])), netip.AddrFrom4([4]byte(p[16:]))
	case len(p) >= ipv6HeaderLen && p[0]>>4 == 6:
		return netip.AddrFrom16([16]byte(p[8:])), netip.AddrFrom16([16]byte(p[24:]))
	}
	return from, to
}

// ReceivePackets takes uplink packets of conn. Those from an address that is not the session's are dropped.
func (u *UE) ReceivePackets(conn Connection, batch []*packet.Buffer) {
	c := u.core
	for i, b := range batch {
		if conn != u.conn || b.PSI > ident.MaxPSI || u.sessions[b.PSI] == nil {
			b.Release()
			continue
		}
		if c.Script.Packet != nil {
			c.Script.Packet(u, b)
		}
		s := u.sessions[b.PSI]
		switch from, to := addresses(b.Bytes()); {
		case isRouterSolicitation(b.Bytes()) && s.kind.HasIPv6():
			s.deliver([]*packet.Buffer{s.routerAdvertisement(from)})
		case c.owner(from) != s:
		case c.owner(to) != nil:
			c.owner(to).deliver(batch[i : i+1])
			continue
		case s.forIMS && c.IMS != nil && (to == c.gateway4() || to == c.gateway6()):
			s.toIMS(from, b.Bytes())
		case c.Host != nil:
			c.Host(b.Bytes())
		case (to == c.gateway4() || to == c.gateway6()) && reflectEcho(b.Bytes()):
			s.deliver(batch[i : i+1])
			continue
		}
		b.Release()
	}
}

// FromHost takes packets from the data network.
func (c *Core) FromHost(batch []*packet.Buffer) {
	ownerOf := func(b *packet.Buffer) *session {
		_, to := addresses(b.Bytes())
		return c.owner(to)
	}
	for len(batch) > 0 {
		s, n := ownerOf(batch[0]), 1
		for n < len(batch) && ownerOf(batch[n]) == s {
			n++
		}
		if s == nil {
			packet.ReleaseAll(batch[:n])
		} else {
			s.deliver(batch[:n])
		}
		batch = batch[n:]
	}
}

// deliver sends downlink packets, waking the UE or the session if need be.
func (s *session) deliver(batch []*packet.Buffer) {
	for _, b := range batch {
		b.PSI, b.QFI = s.psi, uint8(s.downlinkFlow(b.Bytes()))
		if s.ue.s1 {
			b.QFI = uint8(s.ebis[nas.QFI(b.QFI)])
		}
	}
	u := s.ue
	if s.active {
		u.conn.SendPackets(batch)
		return
	}
	fit := min(len(batch), bufferLimit-len(s.buffered))
	s.buffered = append(s.buffered, batch[:fit]...)
	packet.ReleaseAll(batch[fit:])
	if u.conn != nil && u.secure && u.s1 {
		u.sendWithBearers(nil)
	} else if u.conn != nil && u.secure {
		s.active = true
		u.sendWithUserPlane(nil)
	}
	u.startPaging()
}

func (u *UE) dropBuffered() {
	for _, s := range u.sessions {
		if s != nil {
			packet.ReleaseAll(s.buffered)
			s.buffered = nil
		}
	}
}

// reflectEcho turns an echo request into its reply, in place. A fragment becomes the same
// fragment of the reply, so that large pings need no reassembly.
func reflectEcho(p []byte) bool {
	var icmp []byte
	var from, to []byte
	first := true
	request, reply := uint8(layers.ICMPv4TypeEchoRequest), uint8(layers.ICMPv4TypeEchoReply)
	if p[0]>>4 == 4 {
		if layers.IPProtocol(p[9]) != layers.IPProtocolICMPv4 {
			return false
		}
		from, to, icmp = p[12:16], p[16:20], p[min(len(p), int(p[0]&0xf)*4):]
		first = binary.BigEndian.Uint16(p[6:])&0x1fff == 0
	} else {
		request, reply = layers.ICMPv6TypeEchoRequest, layers.ICMPv6TypeEchoReply
		next := layers.IPProtocol(p[6])
		from, to, icmp = p[8:24], p[24:40], p[ipv6HeaderLen:]
		if next == layers.IPProtocolIPv6Fragment && len(icmp) >= fragmentHeaderLen {
			next, first, icmp = layers.IPProtocol(icmp[0]), binary.BigEndian.Uint16(icmp[2:])>>3 == 0, icmp[fragmentHeaderLen:]
		}
		if next != layers.IPProtocolICMPv6 {
			return false
		}
	}
	if first {
		if len(icmp) < icmpHeaderLen || icmp[0] != request {
			return false
		}
		// RFC 1624: only the type changes, as swapping the addresses leaves every sum as it is.
		sum := uint32(^binary.BigEndian.Uint16(icmp[2:])) + uint32(^(uint16(request) << 8)) + uint32(reply)<<8
		sum = sum&0xffff + sum>>16
		icmp[0] = reply
		binary.BigEndian.PutUint16(icmp[2:], ^uint16(sum+sum>>16))
	}
	for i := range from {
		from[i], to[i] = to[i], from[i]
	}
	return true
}

func isRouterSolicitation(p []byte) bool {
	return len(p) > ipv6HeaderLen && p[0]>>4 == 6 && layers.IPProtocol(p[6]) == layers.IPProtocolICMPv6 &&
		p[ipv6HeaderLen] == layers.ICMPv6TypeRouterSolicitation
}

// routerAdvertisement offers the session's /64 for good (TS 29.061 11.2.1.3.2).
func (s *session) routerAdvertisement(to netip.Addr) *packet.Buffer {
	const hopLimit, lifetime, autonomous = 255, 65535, 0x40
	prefix := s.ue.core.prefix6(s.number)
	information := append([]byte{64, autonomous, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0}, prefix[:]...)

	ip := &layers.IPv6{Version: 6, NextHeader: layers.IPProtocolICMPv6, HopLimit: hopLimit, SrcIP: net.ParseIP("fe80::1"), DstIP: to.AsSlice()}
	icmp := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(layers.ICMPv6TypeRouterAdvertisement, 0)}
	body := &layers.ICMPv6RouterAdvertisement{RouterLifetime: lifetime, Options: layers.ICMPv6Options{
		{Type: layers.ICMPv6OptPrefixInfo, Data: information},
		{Type: layers.ICMPv6OptMTU, Data: binary.BigEndian.AppendUint32([]byte{0, 0}, uint32(s.mtu))},
	}}
	out := gopacket.NewSerializeBuffer()
	// Neither call can fail on these fixed layers.
	_ = icmp.SetNetworkLayerForChecksum(ip)
	_ = gopacket.SerializeLayers(out, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, icmp, body)
	return packet.From(out.Bytes())
}
