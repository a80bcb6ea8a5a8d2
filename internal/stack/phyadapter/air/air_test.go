package air

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	cell     = link.CellID{ARFCN: 0x010203, PCI: 0x0405}
	somebody = netip.MustParseAddrPort("192.0.2.1:1000")
)

func octets(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

// notes is a handler for either end, and a front-end's radio, that writes down what it is told.
type notes struct {
	lines    []string
	blocks   [][]byte
	terminal *Terminal
}

func (n *notes) add(v ...any) { n.lines = append(n.lines, strings.TrimSpace(fmt.Sprintln(v...))) }

func (n *notes) Measured(_ link.CellID, rsrp int)                    { n.add("level", rsrp) }
func (n *notes) Lost(link.CellID)                                    { n.add("lost") }
func (n *notes) Broadcast(_ link.CellID, c link.Channel, pdu []byte) { n.add(c, pdu) }
func (n *notes) ShortMessage(_ link.CellID, m link.ShortMessage)     { n.add("short", m) }
func (n *notes) Sync(inSync bool)                                    { n.add("sync", inSync) }
func (n *notes) Order(preamble uint8)                                { n.add("order", preamble) }
func (n *notes) Response(r phyadapter.Response)                      { n.add(r) }
func (n *notes) Grant(g phyadapter.Grant)                            { n.add(g) }
func (n *notes) Receive(b *phyadapter.Block)                         { n.blocks = append(n.blocks, b.Data) }
func (n *notes) Camp(id link.CellID)                                 { n.add("camp", id.PCI) }
func (n *notes) SetRNTI(r link.RNTI)                                 { n.add("rnti", r) }
func (n *notes) SetPaging(p phyadapter.Paging)                       { n.add("paging", p) }
func (n *notes) AdvanceTiming(command uint8)                         { n.add("advance", command) }
func (n *notes) Reset(r phyadapter.Reset)                            { n.add("reset", r) }

func (n *notes) Configure(c phyadapter.Config) {
	n.add("configure", c.Common != nil, c.CellGroup != nil && len(c.CellGroup.RLCBearerToReleaseList) == 2)
}

type network struct{ *notes }

func (n network) Attached(t *Terminal) phyadapter.Tuner {
	n.terminal = t
	n.add("attached", t.Name())
	return n.notes
}

func (n network) Detached(*Terminal)                                         { n.add("detached") }
func (n network) Preamble(_ *Terminal, _ link.CellID, p phyadapter.Preamble) { n.add(p) }
func (n network) SchedulingRequest(_ *Terminal, id uint8)                    { n.add("sr", id) }
func (n network) Receive(_ *Terminal, b *phyadapter.Block)                   { n.notes.Receive(b) }
func (n network) Freed(*Terminal)                                            {}

func (n *notes) expect(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(n.lines, want) {
		t.Errorf("got %q, want %q", n.lines, want)
	}
	n.lines = nil
}

// wire is a transport whose other end is the test.
type wire struct {
	clock   *loop.Virtual
	receive func(train)
	out     [][]byte
}

func (w *wire) String() string            { return "the test" }
func (w *wire) start(receive func(train)) { w.receive = receive }
func (w *wire) local() bool               { return false }
func (w *wire) close()                    {}

func (w *wire) send(_ netip.AddrPort, b *phyadapter.Block) {
	train{buffer: b, segment: MaxDatagram}.each(func(d []byte) { w.out = append(w.out, d) })
}

// inject returns what is sent in answer to a datagram.
func (w *wire) inject(from netip.AddrPort, datagram []byte) [][]byte {
	b := phyadapter.NewBlock(min(len(datagram), phyadapter.MaxBlock))
	copy(b.Data, datagram)
	w.out = nil
	w.receive(train{b, len(b.Data), from, w})
	w.clock.Settle()
	return w.out
}

func datagram(k kind, number uint32, token uint64, body []byte) []byte {
	d := append(make([]byte, headerSize), body...)
	header{kind: k, number: number, token: token}.put(d)
	return d
}

func newServer(c loop.Clock, t Transport, transmissions int) (*Server, *notes) {
	n := &notes{}
	s := NewServer(ServerConfig{
		Loop: loop.New(c), Random: entropy.Seeded(1), Handler: network{n}, Trace: trace.New("", c.Now, trace.Sinks{}),
		MaxSessions: 2, MaxTerminals: 1, Transmissions: transmissions,
	})
	_ = s.SetCell(cell, -80, [][]byte{{0xaa}})
	s.Serve(t)
	return s, n
}

func newClient(c loop.Clock, t Transport, transmissions int) (*Port, *notes) {
	client := NewClient(ClientConfig{Clock: c, Random: entropy.Seeded(2), Transport: t, Trace: trace.New("", c.Now, trace.Sinks{}), Transmissions: transmissions})
	p, n := client.NewPort("ue"), &notes{}
	p.Start(loop.New(c), n)
	p.Search()
	return p, n
}

func (w *wire) join(from netip.AddrPort) (token uint64, answer [][]byte) {
	token = be.Uint64(w.inject(from, datagram(kindHello, 0, 7, make([]byte, 14)))[0][headerSize:])
	return token, w.inject(from, datagram(kindJoin, 0, token, octets("0000000000000007 000000000000")))
}

// The octets here are written from docs/air-protocol.md.
func TestServerAsDocumented(t *testing.T) {
	w := &wire{clock: loop.NewVirtual()}
	_, n := newServer(w.clock, w, 0)
	token, answer := w.join(somebody)
	check := func(answer [][]byte, number uint32, want string) {
		t.Helper()
		d := octets(fmt.Sprintf("7541 01 04 %04x %08x %016x %s", 18+len(octets(want)), number, token, want))
		if len(answer) != 1 || !bytes.Equal(answer[0], d) {
			t.Errorf("got % x, want % x", answer, d)
		}
	}
	check(answer, 1, "030012 00000000 c0 85 00000000 000102030405 00 aa  030012 00000001 c0 83 00000000 000102030405 ffb0  020004 00000000")
	attach := datagram(kindData, 1, token, octets("020004 00000002  03000c 00000000 c0 01 00000009 7565  630001ff"))
	check(w.inject(somebody, attach), 2, "03000a 00000002 c0 81 00000009  020004 00000001")
	block := datagram(kindData, 2, token, octets("040019 00000009 00000000 80 00 0002 000102030405 4601 000102 3d00  070005 00000009 03"))
	check(w.inject(somebody, block), 3, "05000d 00000009 00000000 00 00000000")
	if len(w.inject(somebody, block)) != 0 || fmt.Sprintf("%x", n.blocks) != "[3d00]" {
		t.Errorf("a replay was answered, or the blocks are %x", n.blocks)
	}
	// A message in two frames, the second first; then one UE too many.
	w.inject(somebody, datagram(kindData, 3, token, octets("030007 00000002 40 4601  03000a 00000001 80 05 00000009")))
	check(w.inject(somebody, datagram(kindData, 4, token, octets("03000a 00000003 c0 01 0000000a"))), 5, "03000a 00000003 c0 82 0000000a  020004 00000004")
	w.clock.Run(clientSilence + time.Second)
	n.expect(t, "attached ue", "sr 3", "rnti 17921", "detached")
}

func TestServerAmplifiesNothing(t *testing.T) {
	w := &wire{clock: loop.NewVirtual()}
	s, _ := newServer(w.clock, w, 0)
	token, _ := w.join(somebody)
	other := netip.MustParseAddrPort("192.0.2.2:1000")
	for version := range byte(3) {
		for k := range kind(8) {
			for _, size := range []int{0, 8, 13, 14, 100} {
				d := datagram(k, 1, token, append(octets("0000000000000007"), make([]byte, size)...)[:size])
				d[2] = version
				if out := w.inject(other, d); len(out) > 1 || len(out) == 1 && (len(out[0]) > len(d) || k == kindBye) {
					t.Fatalf("% x was answered with % x", d, out)
				}
			}
		}
	}
	if len(s.clients) != 1 {
		t.Errorf("there are %d sessions", len(s.clients))
	}
	w.join(other)
	if _, answer := w.join(netip.MustParseAddrPort("192.0.2.3:1000")); len(answer) != 0 || len(s.clients) != 2 {
		t.Errorf("past the limit there are %d sessions", len(s.clients))
	}
	w.clock.Run(clientSilence)
	if w.inject(somebody, datagram(kindJoin, 0, token, octets("0000000000000007 000000000000"))); len(s.clients) != 0 {
		t.Error("an old cookie opened a session")
	}
}

func TestBadDatagramsAreCounted(t *testing.T) {
	transport, err := Listen(nil, "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s, _ := newServer(loop.Wall{}, transport, 0)
	defer s.loop.Call(s.Close)
	conn, err := net.Dial("udp", transport.String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	hello := datagram(kindHello, 0, 7, make([]byte, 14))
	bad := [][]byte{{}, hello[:10], hello[:31], append(slices.Clone(hello), 0), datagram(kindHello, 0, 7, make([]byte, 1435)), make([]byte, 60000)}
	for _, d := range append(bad, hello) {
		if _, err := conn.Write(d); err != nil {
			t.Fatal(err)
		}
	}
	_ = conn.SetReadDeadline(time.Now().Add(10 * time.Second))
	if n, err := conn.Read(make([]byte, 100)); n != 26 || s.trace.Drops(trace.Radio) != uint64(len(bad)) {
		t.Errorf("read %d, %v, after %d drops", n, err, s.trace.Drops(trace.Radio))
	}
}

func TestOtherVersionIsNamed(t *testing.T) {
	w := &wire{clock: loop.NewVirtual()}
	p, _ := newClient(w.clock, w, 0)
	w.clock.Settle()
	d := datagram(kindVersion, 0, p.client.nonce, nil)
	d[2] = 9
	if w.inject(somebody, d); !strings.Contains(p.SilenceHint(), "version 9") {
		t.Error(p.SilenceHint())
	}
}

func TestParseURL(t *testing.T) {
	for url, want := range map[string]string{"udp://gnb": "gnb:38321", "udp://[::1]:5": "[::1]:5", "udp://": "", "rls://gnb": "", "udp://a?b=c": ""} {
		if got, err := ParseURL(url); got != want || (err != nil) != (want == "") {
			t.Errorf("%s gave %q, %v", url, got, err)
		}
	}
}

func joined(seed uint64, transmissions int) (*loop.Virtual, *Port, *notes, *notes) {
	v := loop.NewVirtual()
	m := NewMedium(v, entropy.Seeded(seed))
	m.Impair(Impairment{Loss: 0.2, Duplicate: 0.2, Reorder: 0.3, Delay: time.Millisecond})
	_, far := newServer(v, m.Listen(), transmissions)
	p, near := newClient(v, m.Dial(), transmissions)
	v.Run(time.Minute)
	p.Camp(cell)
	return v, p, near, far
}

func TestFrontEndGetsEverySetting(t *testing.T) {
	v, p, near, far := joined(1, 0)
	p.Configure(phyadapter.Config{CellGroup: &nrrrc.CellGroupConfig{RLCBearerToReleaseList: []nrrrc.LogicalChannelIdentity{4, 5}}})
	p.SetRNTI(7)
	p.SetPaging(phyadapter.Paging{UEID: 5, Cycle: 64})
	p.AdvanceTiming(33)
	p.Reset(phyadapter.ReleaseUplink)
	preamble := phyadapter.Preamble{Attempt: 2, Index: 3, TargetPower: -99, Aligned: true, Dedicated: []phyadapter.DedicatedPreamble{{SSB: 1, Index: 40}}}
	p.SendPreamble(preamble)
	v.Run(time.Minute)
	far.expect(t, "attached ue", "camp 1029", "configure false true", "rnti 7", "paging {5 64}", "advance 33", "reset 2", fmt.Sprint(preamble))

	response := phyadapter.Response{Attempt: 2, RAPID: 40, Dedicated: true, RARNTI: 57, PDU: bytes.Repeat([]byte{1}, 4000), Grant: phyadapter.Grant{
		Cell: cell, RNTI: 9, Slot: phyadapter.Slot{SFN: 1023, Number: 19}, Size: 11, Headroom: -5, PCMax: 23, PathLoss: 130,
	}}
	far.terminal.Respond(response)
	far.terminal.Order(cell, 50)
	far.terminal.Sync(cell, false)
	v.Run(time.Minute)
	near.expect(t, "level -80", "bcch-bch [170]", fmt.Sprint(response), "order 50", "sync false")
}

// With enough transmissions every block arrives. With few, those that do are whole and in order.
func TestHARQ(t *testing.T) {
	const total = 400
	content := func(n int) []byte { return bytes.Repeat([]byte{byte(n >> 8), byte(n)}, 1+n*n*31%(MaxBlock/2)) }
	for _, transmissions := range []int{2, 32} {
		v, _, near, far := joined(uint64(transmissions), transmissions)
		for n := range total {
			v.RunUntil(time.Minute, func() bool { return far.terminal.Free() > 0 })
			b := phyadapter.NewBlock(len(content(n)))
			b.Cell = cell
			copy(b.Data, content(n))
			far.terminal.Send(b)
		}
		v.Run(time.Minute)
		last := -1
		for _, b := range near.blocks {
			n := int(be.Uint16(b))
			if n <= last || !bytes.Equal(b, content(n)) {
				t.Fatalf("block %d is damaged, or came after %d", n, last)
			}
			last = n
		}
		if got := len(near.blocks); (got == total) != (transmissions == 32) || got < total/10 {
			t.Errorf("%d transmissions got %d blocks through", transmissions, got)
		}
	}
}

// script sends each piece of data, cut at its length octets, as the frames of one datagram.
func (w *wire) script(token uint64, number uint32, data []byte) {
	w.inject(somebody, data)
	for ; len(data) > 0; number++ {
		n := min(int(data[0]), len(data)-1)
		w.inject(somebody, datagram(kindData, number, token, data[1:1+n]))
		w.clock.Run(30 * time.Millisecond)
		data = data[1+n:]
	}
}

func FuzzServer(f *testing.F) {
	f.Add(octets("1c 040019 00000001 00000003 80 00 0002 000102030405 4601 000102 3d00  10 05000d 00000001 00000000 00 00000002"))
	f.Add(octets("12 03000f 00000001 c0 04 00000001 0000 000000  11 03000e 00000002 c0 40 00000001 00000009"))
	f.Fuzz(func(t *testing.T, data []byte) {
		w := &wire{clock: loop.NewVirtual()}
		s, n := newServer(w.clock, w, 0)
		token, _ := w.join(somebody)
		w.inject(somebody, datagram(kindData, 1, token, octets("03000a 00000000 c0 01 00000001")))
		n.terminal.Send(phyadapter.NewBlock(3000))
		w.script(token, 2, data)
		if s.Close(); s.stored != 0 || s.terminals != 0 {
			t.Fatalf("%d octets and %d terminals are left", s.stored, s.terminals)
		}
	})
}

func FuzzClient(f *testing.F) {
	f.Add(octets("15 030012 00000002 c0 85 00000000 000102030405 01 aa  13 030010 00000003 c0 84 00000000 000102030405"))
	f.Add(octets("1c 040019 00000001 00000000 80 00 0002 000102030405 4601 000102 3d00"))
	f.Add(octets("07 080004 000003e8  05 080002 0000"))
	f.Fuzz(func(t *testing.T, data []byte) {
		w := &wire{clock: loop.NewVirtual()}
		p, n := newClient(w.clock, w, 0)
		w.clock.Settle()
		w.inject(somebody, datagram(kindCookie, 0, p.client.nonce, octets("0000000000000005")))
		w.inject(somebody, datagram(kindData, 1, 5, octets("030012 00000000 c0 83 00000000 000102030405 ffb0  03000a 00000001 c0 81 00000001")))
		n.expect(t, "level -80")
		p.Camp(cell)
		w.script(5, 2, data)
		p.ReadSI(cell)
		if p.client.Close(); p.client.stored != 0 {
			t.Fatalf("%d octets are left", p.client.stored)
		}
	})
}
