package rls

import (
	"bytes"
	"encoding/hex"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/trace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestParseURL(t *testing.T) {
	for url, want := range map[string]string{
		"rls://192.0.2.1":                      "192.0.2.1:4997",
		"rls://gnb.lab:5000/":                  "gnb.lab:5000",
		"rls://127.0.0.1, 127.0.0.2:1":         "127.0.0.1:4997 127.0.0.2:1",
		"rls://::1,[::2],[::3]:7":              "[::1]:4997 [::2]:4997 [::3]:7",
		"rls://127.0.0.1?version=3.4.0":        "127.0.0.1:4997",
		"rls://a?workaround=off&version=3.3.0": "a:4997",
		"rls://":                               "",
		"rls://a,":                             "",
		"rls://a:0":                            "",
		"rls://a:65536":                        "",
		"rls://127.0.0.1?version=3.4":          "",
		"rls://127.0.0.1?version=3.4.0&x":      "",
	} {
		o, err := ParseURL(url)
		if (err != nil) != (want == "") || err == nil && strings.Join(o.Hosts, " ") != want {
			t.Errorf("%s gives %v, %v", url, o.Hosts, err)
		}
	}
}

// recorded is from a run against UERANSIM 3.3.0's gNB: what it sent, and what it accepted.
var recorded = map[string]message{
	"0303030004eb3ad6cbd656e5b2000000000000000000000000": {version: Version{3, 3, 0}, kind: heartbeat, sender: 0xeb3ad6cbd656e5b2},
	"03030300057f6f0cc741021a9affffffff":                 {version: Version{3, 3, 0}, kind: heartbeatAck, sender: 0x7f6f0cc741021a9a, dBm: -1},
	"0303030006eb3ad6cbd656e5b201000000000000000500000006125e96ae6486": {
		version: Version{3, 3, 0}, kind: transmission, sender: 0xeb3ad6cbd656e5b2, pduType: rrcPDU,
		target: uint32(slices.Index(channels[:], link.ULCCCH)), pdu: []byte{0x12, 0x5e, 0x96, 0xae, 0x64, 0x86},
	},
	"03030300067f6f0cc741021a9a010000000000000002000000052800080000": {
		version: Version{3, 3, 0}, kind: transmission, sender: 0x7f6f0cc741021a9a, pduType: rrcPDU,
		target: uint32(slices.Index(channels[:], link.DLCCCH)), pdu: []byte{0x28, 0, 8, 0, 0},
	},
}

func TestRecordedDatagrams(t *testing.T) {
	for wire, want := range recorded {
		octets, _ := hex.DecodeString(wire)
		if got, err := parse(octets); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s gives %+v, %v", wire, got, err)
		}
		if got := want.marshal(); !bytes.Equal(got, octets) {
			t.Errorf("%+v gives %x", want, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for wire := range recorded {
		octets, _ := hex.DecodeString(wire)
		f.Add(octets)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = ParseURL("rls://" + string(data))
		if m, err := parse(data); err == nil && m.kind == transmission && !bytes.HasPrefix(data, m.marshal()) {
			t.Errorf("%x comes back as %x", data, m.marshal())
		}
	})
}

// fakeGNB is the far end of a link, on loopback.
type fakeGNB struct {
	t       *testing.T
	conn    *net.UDPConn
	link    *Link
	version Version
	self    sti
	ue      netip.AddrPort
	heard   chan link.Indication
	packets chan string
}

func newFakeGNB(t *testing.T, version Version) *fakeGNB {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	g := &fakeGNB{t: t, conn: conn, version: version, self: 1, heard: make(chan link.Indication, 64), packets: make(chan string, 64)}
	options, _ := ParseURL("rls://" + conn.LocalAddr().String())
	if g.link, err = New(options, link.Env{Clock: loop.Wall{}, Random: entropy.Seeded(1), Trace: trace.New("", time.Now, trace.Sinks{})}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { g.link.Close(); conn.Close() })
	g.link.Start(link.Upper{
		Indicate:       func(ind link.Indication) { g.heard <- ind },
		ReceivePackets: func(batch []*packet.Buffer) { g.packets <- string(batch[0].Bytes()) },
	})
	g.link.Send(link.SearchReq{})
	return g
}

// next skips all but a message of the gNB's own release and of the kind asked for.
func (g *fakeGNB) next(kind messageType) message {
	g.t.Helper()
	_ = g.conn.SetReadDeadline(time.Now().Add(30 * time.Second))
	for {
		buf := make([]byte, maxDatagram)
		n, from, err := g.conn.ReadFromUDPAddrPort(buf)
		if err != nil {
			g.t.Fatal(err)
		}
		if m, err := parse(buf[:n]); err == nil && m.version == g.version && m.kind == kind {
			g.ue = from
			return m
		}
	}
}

func (g *fakeGNB) send(m message) {
	m.version, m.sender = g.version, g.self
	_, _ = g.conn.WriteToUDPAddrPort(m.marshal(), g.ue)
}

func (g *fakeGNB) expect(want link.Indication) {
	g.t.Helper()
	select {
	case got := <-g.heard:
		if !reflect.DeepEqual(got, want) {
			g.t.Fatalf("got %#v, want %#v", got, want)
		}
	case <-time.After(30 * time.Second):
		g.t.Fatalf("no %#v", want)
	}
}

func (g *fakeGNB) camp() {
	g.t.Helper()
	g.next(heartbeat)
	g.send(message{kind: heartbeatAck, dBm: -50})
	g.expect(link.MeasureInd{RSRP: -50, PlainStart: g.version == Version{3, 3, 0}})
	g.link.Send(link.CampReq{})
	g.link.loop.Call(func() {})
}

func TestAnOlderReleaseIsFoundAndEarlySystemInformationIsKept(t *testing.T) {
	g := newFakeGNB(t, Version{3, 2, 6})
	g.next(heartbeat)
	g.send(message{kind: transmission, pduType: rrcPDU, target: 1, pduID: 9, pdu: []byte("sib1")})
	g.expect(link.DataInd{Channel: link.BCCHDLSCH, PDU: []byte("sib1")})
	g.next(transmitAck)
	g.camp()

	up := packet.From([]byte("up"))
	up.PSI = 3
	g.link.SendPackets([]*packet.Buffer{up})
	if m := g.next(transmission); m.pduType != dataPDU || m.target != 3 || string(m.pdu) != "up" {
		t.Errorf("got %+v", m)
	}
}

func TestBadDatagramsAreCounted(t *testing.T) {
	g := newFakeGNB(t, knownVersions[0])
	g.camp()
	good := message{kind: transmission, pduType: dataPDU, target: 1, pdu: []byte("down")}
	_, _ = g.conn.WriteToUDPAddrPort(good.marshal()[:transmitLen+1], g.ue)
	g.send(message{kind: transmission, pduType: dataPDU, target: 16})
	g.send(message{kind: transmission, pduType: dataPDU, target: 1, pdu: make([]byte, packet.MaxSize+1)})
	g.send(message{kind: transmission, pduType: rrcPDU, target: uint32(slices.Index(channels[:], link.ULDCCH))})
	g.send(message{kind: transmission, pduType: rrcPDU, target: 99})
	g.send(good)
	if got := <-g.packets; got != "down" {
		t.Errorf("got %q", got)
	}
	g.link.loop.Call(func() {})
	if n := g.link.trace.Drops(trace.Radio); n != 5 || len(g.heard) != 0 {
		t.Errorf("%d dropped and %d delivered, want 5 and none", n, len(g.heard))
	}
}

func TestAGNBMayAnswerFromAnotherOfItsAddresses(t *testing.T) {
	g := newFakeGNB(t, knownVersions[0])
	g.next(heartbeat)
	answerFrom := func(last byte) {
		conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, last), Port: g.conn.LocalAddr().(*net.UDPAddr).Port})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		g.conn = conn
	}
	answerFrom(2)
	own := g.conn
	g.send(message{kind: heartbeatAck, dBm: -50})
	g.expect(link.MeasureInd{RSRP: -50, PlainStart: true})
	g.link.Send(link.CampReq{})
	g.link.loop.Call(func() {})

	answerFrom(3)
	g.send(message{kind: transmission, pduType: dataPDU, target: 1, pdu: []byte("a stranger's")})
	g.conn = own
	g.send(message{kind: transmission, pduType: dataPDU, target: 1, pdu: []byte("down")})
	if got := <-g.packets; got != "down" {
		t.Errorf("got %q", got)
	}
}

func TestARestartAndSilenceEachLoseTheCell(t *testing.T) {
	g := newFakeGNB(t, knownVersions[0])
	g.camp()
	g.self++
	g.send(message{kind: heartbeatAck, dBm: -50})
	g.expect(link.LostInd{})
	g.expect(link.MeasureInd{RSRP: -50, PlainStart: g.version == Version{3, 3, 0}})
	g.expect(link.LostInd{})
}

func TestAfterALocalReleaseTheUEIsAStranger(t *testing.T) {
	g := newFakeGNB(t, knownVersions[0])
	g.camp()
	sender := func(release link.ReleaseReq) sti {
		g.link.Send(release)
		g.link.Send(link.DataReq{Channel: link.ULCCCH, PDU: []byte{1}})
		return g.next(transmission).sender
	}
	if first := sender(link.ReleaseReq{}); sender(link.ReleaseReq{}) != first || sender(link.ReleaseReq{Local: true}) == first {
		t.Error("the identifier must change at a local release, and only then")
	}
}

func (m message) marshal() []byte { return append(m.appendHeader(nil), m.pdu...) }
