package datapath

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

var (
	// UDP from 10.45.0.2:40000 to 192.0.2.9:5060, with the type of service b8.
	udp4 = octets("45b8001c 00000000 40110000 0a2d0002 c0000209  9c4013c4 00080000")
	// A later fragment of it.
	fragment4 = octets("45b8001c 000000b9 40110000 0a2d0002 c0000209  9c4013c4 00080000")
	// ESP with the SPI 1234 behind a destination options header, with the flow label 12345.
	esp6 = octets("60012345 00103c40 20010db8000000010000000000000002 20010db8000000020000000000000009  3200010400000000  00001234 00000001")
)

func TestPacketFilters(t *testing.T) {
	ports := func(low, high uint16) *nas.PortRange { return &nas.PortRange{Low: low, High: high} }
	match := func(s string) *nas.AddressMatch { return nas.MatchPrefix(netip.MustParsePrefix(s)) }
	for name, c := range map[string]struct {
		filter nas.PacketFilter
		packet []byte
		want   bool
	}{
		"all":                     {nas.PacketFilter{MatchAll: true}, udp4, true},
		"downlink only":           {nas.PacketFilter{MatchAll: true, Direction: nas.FilterDownlink}, udp4, false},
		"remote address":          {nas.PacketFilter{Remote: match("192.0.2.0/24")}, udp4, true},
		"local is not remote":     {nas.PacketFilter{Local: match("192.0.2.0/24")}, udp4, false},
		"the other family":        {nas.PacketFilter{Remote: match("0.0.0.0/0")}, esp6, false},
		"both ports":              {nas.PacketFilter{LocalPorts: ports(40000, 40001), RemotePorts: ports(5000, 5060)}, udp4, true},
		"one component fails":     {nas.PacketFilter{Protocol: new(uint8(6)), RemotePorts: ports(5060, 5060)}, udp4, false},
		"a fragment has no ports": {nas.PacketFilter{RemotePorts: ports(5060, 5060)}, fragment4, false},
		"ESP has no ports":        {nas.PacketFilter{RemotePorts: ports(0x1234, 0x1234)}, esp6, false},
		"type of service":         {nas.PacketFilter{TrafficClass: &nas.TrafficClass{Value: 0xbb, Mask: 0xfc}}, udp4, true},
		"SPI behind an extension": {nas.PacketFilter{Protocol: new(uint8(50)), SPI: new(uint32(0x1234))}, esp6, true},
		"flow label":              {nas.PacketFilter{FlowLabel: new(uint32(0x12345)), Local: match("2001:db8:0:1::/64")}, esp6, true},
		"Ethernet":                {nas.PacketFilter{Ethertype: new(uint16(0x800))}, udp4, false},
	} {
		if f, ok := parseFlow(c.packet); !ok || f.matches(&c.filter) != c.want {
			t.Errorf("%s: want %v", name, c.want)
		}
	}
}

// bench is a path with one session, whose link and NAS only take notes.
type bench struct {
	*Path
	clock   *loop.Virtual
	sent    [][]byte
	pending int
	events  []trace.Event
}

func newBench(s modem.Session) *bench {
	b := &bench{clock: loop.NewVirtual()}
	note := func(r trace.Record) { b.events = append(b.events, r.Event) }
	b.Path = New(Config{
		Loop: loop.New(b.clock), Trace: trace.New("", b.clock.Now, trace.Sinks{Events: []func(trace.Record){note}}),
		Device: func(modem.CID) Device { return nil }, Changed: func() {}, Pending: func(ident.PSI) { b.pending++ },
		Uplink: func(batch []*packet.Buffer) {
			for _, p := range batch {
				b.sent = append(b.sent, slices.Clone(p.Bytes()))
			}
		},
	})
	s.CID, s.PSI = 1, 1
	b.Set(s, []nas.QoSRule{{Default: true, QFI: new(nas.QFI(1))}})
	return b
}

var ipv4Session = modem.Session{IPv4: netip.MustParseAddr("10.45.0.2")}

func TestPacketsWaitInOrderAndWithinALimit(t *testing.T) {
	b := newBench(ipv4Session)
	for i := range heldLimit + 10 {
		p := packet.From(udp4)
		p.Bytes()[5] = byte(i)
		b.Send(1, []*packet.Buffer{p})
	}
	if len(b.sent) != 0 || b.pending != 1 || b.config.Trace.Drops(trace.DataPath) != 10 {
		t.Fatalf("sent %d, asked %d times, dropped %d", len(b.sent), b.pending, b.config.Trace.Drops(trace.DataPath))
	}
	b.SetUserPlane(UserPlane{Connected: true, Up: nas.PSIs(1)})
	if len(b.sent) != heldLimit || !slices.IsSortedFunc(b.sent, func(p, q []byte) int { return int(p[5]) - int(q[5]) }) {
		t.Errorf("sent %d, or out of order", len(b.sent))
	}
}

func TestWhatTheSessionCannotCarryDoesNotWakeTheRadio(t *testing.T) {
	b := newBench(ipv4Session)
	b.Send(1, []*packet.Buffer{packet.From(esp6), packet.From(udp4[:10]), packet.From(nil)})
	if b.pending != 0 {
		t.Error("NAS was asked for a user plane")
	}
}

func TestALateDownlinkPacketDoesNotReviveAnIdleSession(t *testing.T) {
	b := newBench(ipv4Session)
	late := packet.From(udp4)
	late.PSI = 1
	b.Receive([]*packet.Buffer{late})
	b.Send(1, []*packet.Buffer{packet.From(udp4)})
	if len(b.sent) != 0 || b.pending != 1 {
		t.Errorf("sent %d, asked %d times", len(b.sent), b.pending)
	}
}

// advertisement is laid out as RFC 4861 4.2 and 4.6.2 have it, for 2001:db8:cafe:1::/64.
var routerAdvertisement = octets(`60000000 00383aff fe800000000000000000000000000001 fe800000000000000000000000000002
	86000000 4000fd20 00000000 00000000  030440c0 ffffffff ffffffff 00000000 20010db8cafe00010000000000000000  05010000 00000578`)

func TestALateAdvertisementStillGivesAnAddress(t *testing.T) {
	b := newBench(modem.Session{IPv6: netip.MustParseAddr("fe80::2")})
	b.SetUserPlane(UserPlane{Connected: true, Up: nas.PSIs(1)})
	b.clock.Run(3 * time.Second)
	// RFC 4861 4.1, to all routers, with its checksum.
	want := octets("60000000 00083aff fe800000000000000000000000000002 ff020000000000000000000000000002 85007d35 00000000")
	if len(b.sent) != 3 || !slices.Equal(b.sent[0], want) {
		t.Fatalf("sent %x", b.sent)
	}
	p := packet.From(routerAdvertisement)
	p.PSI = 1
	b.Receive([]*packet.Buffer{p})
	b.clock.Run(time.Minute)
	global := netip.MustParseAddr("2001:db8:cafe:1::2")
	if len(b.sent) != 3 || len(b.events) != 2 || b.events[1] != (trace.IPv6Address{CID: 1, IPv6: global}) || b.sessions[1].MTU != 1400 {
		t.Errorf("%d solicitations, events %v", len(b.sent), b.events)
	}
}

func FuzzPacket(f *testing.F) {
	for _, p := range [][]byte{udp4, fragment4, esp6, routerAdvertisement} {
		f.Add(p)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		b := newBench(modem.Session{IPv4: ipv4Session.IPv4, IPv6: netip.MustParseAddr("fe80::2")})
		b.SetUserPlane(UserPlane{Connected: true, Up: nas.PSIs(1)})
		down := packet.From(data)
		down.PSI = 1
		b.Receive([]*packet.Buffer{down})
		b.Send(1, []*packet.Buffer{packet.From(data)})
		b.clock.Settle()
		if a, _ := b.IPv6(1); a.As16()[15] != 2 || a.IsMulticast() {
			t.Errorf("the address became %v", a)
		}
	})
}

func BenchmarkSend(b *testing.B) {
	path := newBench(ipv4Session)
	path.config.Uplink = packet.ReleaseAll
	path.SetUserPlane(UserPlane{Connected: true, Up: nas.PSIs(1)})
	ip, batch := append(slices.Clone(udp4), make([]byte, 1372)...), make([]*packet.Buffer, 1)
	b.ReportAllocs()
	b.SetBytes(int64(len(ip)))
	for b.Loop() {
		batch[0] = packet.From(ip)
		path.Send(1, batch)
	}
}
