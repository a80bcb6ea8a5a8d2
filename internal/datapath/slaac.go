package datapath

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/trace"
)

// The UE configures its IPv6 address itself (TS 23.501 5.8.2.2.3), so that it has one with
// or without a TUN device, whatever the host's settings.

// solicitationWaits are the pauses after each router solicitation. The first is short, as
// some cores drop what comes before the gNB has answered them.
var solicitationWaits = [...]time.Duration{250 * time.Millisecond, time.Second, 4 * time.Second, 4 * time.Second, 4 * time.Second}

// announceAfter is how many solicitations go unanswered before the session is reported
// without its global address.
const announceAfter = 2

const (
	ndHopLimit = 255
	minIPv6MTU = 1280
)

type solicitation struct {
	timer *loop.Timer
	sent  int
}

func (p *Path) startSoliciting(s *session) {
	s.timer = p.config.Loop.NewTimer(func() { p.solicit(s) })
	p.solicit(s)
}

func (s *session) stopSoliciting() {
	if s.timer != nil {
		s.timer.Stop()
	}
}

func (p *Path) solicit(s *session) {
	if s.sent == announceAfter {
		p.announce(s)
	}
	if s.sent == len(solicitationWaits) {
		p.config.Trace.Emit(trace.Notice{Text: fmt.Sprintf("PDU session %d has no global IPv6 address: no router advertisement came; check the core's IPv6 subnet", s.CID)})
		return
	}
	s.timer.Start(solicitationWaits[s.sent])
	s.sent++

	ip := &layers.IPv6{Version: 6, NextHeader: layers.IPProtocolICMPv6, HopLimit: ndHopLimit, SrcIP: s.IPv6.AsSlice(), DstIP: net.IPv6linklocalallrouters}
	icmp := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(layers.ICMPv6TypeRouterSolicitation, 0)}
	out := gopacket.NewSerializeBuffer()
	// Neither call can fail on these fixed layers.
	_ = icmp.SetNetworkLayerForChecksum(ip)
	_ = gopacket.SerializeLayers(out, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, icmp, &layers.ICMPv6RouterSolicitation{})

	b := packet.From(out.Bytes())
	f, _ := parseFlow(b.Bytes())
	p.mu.Lock()
	defer p.mu.Unlock()
	if s.mark(b, f) {
		p.forward(s, []*packet.Buffer{b})
	} else {
		b.Release()
	}
}

func isRouterAdvertisement(p []byte) bool {
	return len(p) > ipv6HeaderLen && p[0]>>4 == 6 && p[6] == protoICMPv6 && p[ipv6HeaderLen] == layers.ICMPv6TypeRouterAdvertisement
}

// advertisement is what the UE takes from a router advertisement.
type advertisement struct {
	prefix [8]byte
	mtu    int // 0 if not given
}

// parseAdvertisement finds the first /64 that may be used for autoconfiguration (RFC 4861 6.1.2, RFC 4862 5.5.3).
func parseAdvertisement(p []byte) (a advertisement, ok bool) {
	const fixedLen, autonomous = 16, 0x40
	if len(p) < ipv6HeaderLen+fixedLen || p[7] != ndHopLimit || !netip.AddrFrom16([16]byte(p[8:])).IsLinkLocalUnicast() {
		return a, false
	}
	for options := p[ipv6HeaderLen+fixedLen:]; len(options) >= 8; {
		size := 8 * int(options[1])
		if size == 0 || size > len(options) {
			return a, false
		}
		switch o := options[:size]; layers.ICMPv6Opt(o[0]) {
		case layers.ICMPv6OptPrefixInfo:
			if !ok && size == 32 && o[2] == 64 && o[3]&autonomous != 0 && binary.BigEndian.Uint32(o[4:]) > 0 &&
				netip.AddrFrom16([16]byte(o[16:])).IsGlobalUnicast() {
				a.prefix, ok = [8]byte(o[16:]), true
			}
		case layers.ICMPv6OptMTU:
			if mtu := binary.BigEndian.Uint32(o[4:]); mtu >= minIPv6MTU && mtu <= packet.MaxSize {
				a.mtu = int(mtu)
			}
		}
		options = options[size:]
	}
	return a, ok
}

func (p *Path) offerAdvertisement(s *session, data []byte) {
	if a, ok := parseAdvertisement(data); !ok || !p.config.Loop.Offer(func() { p.onAdvertisement(s, a) }) {
		p.config.Trace.CountDrops(trace.DataPath, 1)
	}
}

func (p *Path) onAdvertisement(s *session, a advertisement) {
	octets := s.IPv6.As16()
	copy(octets[:], a.prefix[:])
	addr := netip.AddrFrom16(octets)
	if p.sessions[s.PSI] != s || !s.IPv6.IsValid() || addr == s.IPv6 {
		return
	}
	s.stopSoliciting()
	p.mu.Lock()
	s.IPv6 = addr
	if a.mtu != 0 && (!s.IPv4.IsValid() || a.mtu < s.MTU) {
		s.MTU = a.mtu
	}
	p.mu.Unlock()
	p.configure(s, s.Session)
	if !s.announced {
		p.announce(s)
		return
	}
	p.config.Changed()
	p.config.Trace.Emit(trace.IPv6Address{CID: uint8(s.CID), IPv6: addr})
}
