package datapath

import (
	"encoding/binary"
	"net/netip"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/packet"
)

// IP protocol numbers.
const (
	protoHopByHop    = 0
	protoTCP         = 6
	protoUDP         = 17
	protoRouting     = 43
	protoFragment    = 44
	protoESP         = 50
	protoICMPv6      = 58
	protoDestination = 60
	protoSCTP        = 132
)

const ipv4HeaderLen, ipv6HeaderLen = 20, 40

// flow is what packet filters look at in an uplink packet (TS 23.501 5.7.6.2).
type flow struct {
	local, remote netip.Addr
	protocol      uint8
	trafficClass  uint8
	label         uint32
	// transport is the first four octets above IP: the ports, or ESP's SPI. A later fragment has none.
	transport    uint32
	hasTransport bool
}

func parseFlow(p []byte) (f flow, ok bool) {
	var rest []byte
	switch {
	case len(p) >= ipv4HeaderLen && p[0]>>4 == 4:
		f = flow{local: netip.AddrFrom4([4]byte(p[12:])), remote: netip.AddrFrom4([4]byte(p[16:])), protocol: p[9], trafficClass: p[1]}
		if binary.BigEndian.Uint16(p[6:])&0x1fff == 0 {
			rest = p[min(len(p), int(p[0]&0xf)*4):]
		}
	case len(p) >= ipv6HeaderLen && p[0]>>4 == 6:
		first := binary.BigEndian.Uint32(p)
		f = flow{local: netip.AddrFrom16([16]byte(p[8:])), remote: netip.AddrFrom16([16]byte(p[24:])), trafficClass: uint8(first >> 20), label: first & 0xfffff}
		f.protocol, rest = skipExtensions(p[6], p[ipv6HeaderLen:])
	default:
		return f, false
	}
	if f.hasTransport = len(rest) >= 4; f.hasTransport {
		f.transport = binary.BigEndian.Uint32(rest)
	}
	return f, true
}

// skipExtensions finds the last next header of an IPv6 packet, and what it heads.
func skipExtensions(next uint8, rest []byte) (uint8, []byte) {
	for len(rest) >= 8 {
		size := 8
		switch next {
		case protoHopByHop, protoRouting, protoDestination:
			size += 8 * int(rest[1])
		case protoFragment:
			if binary.BigEndian.Uint16(rest[2:])>>3 != 0 {
				return rest[0], nil
			}
		default:
			return next, rest
		}
		next, rest = rest[0], rest[min(size, len(rest)):]
	}
	return next, rest
}

// mark gives a packet the QoS flow of the first rule that matches it. One that no rule
// matches is discarded (TS 24.501 6.2.5.1.3).
func (s *session) mark(b *packet.Buffer, f flow) bool {
	for i := range s.rules {
		r := &s.rules[i]
		matched := r.Default && len(r.Filters) == 0
		for j := 0; j < len(r.Filters) && !matched; j++ {
			matched = f.matches(&r.Filters[j])
		}
		if matched {
			b.PSI, b.QFI = s.PSI, uint8(*r.QFI)
			return true
		}
	}
	return false
}

func (f *flow) matches(pf *nas.PacketFilter) bool {
	if pf.Direction == nas.FilterDownlink {
		return false
	}
	hasPorts := f.hasTransport && (f.protocol == protoTCP || f.protocol == protoUDP || f.protocol == protoSCTP)
	inRange := func(r *nas.PortRange, port uint16) bool {
		return r == nil || hasPorts && r.Low <= port && port <= r.High
	}
	return pf.MatchAll ||
		(pf.Remote == nil || pf.Remote.Contains(f.remote)) &&
			(pf.Local == nil || pf.Local.Contains(f.local)) &&
			(pf.Protocol == nil || *pf.Protocol == f.protocol) &&
			inRange(pf.LocalPorts, uint16(f.transport>>16)) &&
			inRange(pf.RemotePorts, uint16(f.transport)) &&
			(pf.SPI == nil || f.protocol == protoESP && f.hasTransport && *pf.SPI == f.transport) &&
			(pf.TrafficClass == nil || (f.trafficClass^pf.TrafficClass.Value)&pf.TrafficClass.Mask == 0) &&
			(pf.FlowLabel == nil || f.remote.Is6() && *pf.FlowLabel == f.label) &&
			!forEthernet(pf)
}

func forEthernet(pf *nas.PacketFilter) bool {
	return pf.DestinationMAC != nil || pf.SourceMAC != nil || pf.CTagVID != nil || pf.STagVID != nil ||
		pf.CTagPriority != nil || pf.STagPriority != nil || pf.Ethertype != nil
}
