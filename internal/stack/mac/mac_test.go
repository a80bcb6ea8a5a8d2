package mac

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const ms = time.Millisecond

func octets(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

// backlog is a source of so many octets.
type backlog int

func (b *backlog) Pending() int { return int(*b) }

func (b *backlog) Pull(dst []byte) int {
	n := copy(dst, bytes.Repeat([]byte{0xaa}, min(int(*b), len(dst), 1000)))
	*b -= backlog(n)
	return n
}

// unyielding has data, of which none fits.
type unyielding struct{ backlog }

func (*unyielding) Pull([]byte) int { return 0 }

// rig is a MAC entity over a radio that only takes notes.
type rig struct {
	phyadapter.Adapter
	t                       *testing.T
	m                       *Entity
	clock                   *loop.Virtual
	preambles               []phyadapter.Preamble
	block                   []byte
	delivered               []string
	resets                  phyadapter.Reset
	srs, accessed, problems int
	advance                 uint8
	captured                []trace.PDU
}

func (r *rig) SetRNTI(link.RNTI)                  {}
func (r *rig) Reset(what phyadapter.Reset)        { r.resets |= what }
func (r *rig) AdvanceTiming(command uint8)        { r.advance = command }
func (r *rig) RequestGrant(uint8)                 { r.srs++ }
func (r *rig) SendPreamble(p phyadapter.Preamble) { r.preambles = append(r.preambles, p) }
func (r *rig) Transmit(b *phyadapter.Block)       { r.block = b.Data }

func newRig(t *testing.T) *rig {
	r := &rig{t: t, clock: loop.NewVirtual()}
	r.m = New(Owner{
		Loop: loop.New(r.clock), Random: entropy.Seeded(1), Adapter: r,
		Trace:    trace.New("", r.clock.Now, trace.Sinks{PDUs: func(p trace.PDU) { r.captured = append(r.captured, p) }}),
		Deliver:  func(id LCID, sdu []byte) { r.delivered = append(r.delivered, fmt.Sprintf("%d:%x", id, sdu)) },
		Accessed: func() { r.accessed++ }, Problem: func() { r.problems++ },
	})
	return r
}

// connected has C-RNTI 0x4601, an SR resource and no PHR.
func connected(t *testing.T, sources ...Source) *rig {
	r := newRig(t)
	c := DefaultConfig()
	c.PHR, c.SR[0], c.SRResources[0], c.TimeAlignment = PHR{}, SR{Prohibit: 16 * ms, TransMax: 4}, SRResource{Slots: 10}, 500*ms
	r.m.Configure(c)
	var channels []*Channel
	for i, s := range sources {
		channels = append(channels, &Channel{
			ChannelConfig: ChannelConfig{LCID: LCID(4 + i), Priority: uint8(1 + i), Group: int8(7 - 2*i)}, Source: s,
		})
	}
	r.m.SetChannels(channels)
	r.m.Reset(0x4601)
	r.m.align()
	r.resets = 0
	return r
}

func (r *rig) respond(pdu RARPDU, size int, dedicated bool) {
	p := r.preambles[len(r.preambles)-1]
	for i := range pdu.Responses {
		pdu.Responses[i].RAPID += p.Index
	}
	r.m.Response(phyadapter.Response{Attempt: p.Attempt, RAPID: p.Index, Dedicated: dedicated, PDU: pdu.Append(nil), Grant: phyadapter.Grant{Size: size}})
}

func (r *rig) receive(rnti link.RNTI, pdu string) {
	b := phyadapter.NewBlock(len(octets(pdu)))
	b.RNTI = rnti
	copy(b.Data, octets(pdu))
	r.m.Receive(b)
}

func (r *rig) sent(want string) {
	r.t.Helper()
	if !bytes.Equal(r.block, octets(want)) {
		r.t.Errorf("sent % x, want %s", r.block, want)
	}
	r.block = nil
}

func (r *rig) grant(size int, want string) {
	r.t.Helper()
	r.m.Grant(phyadapter.Grant{RNTI: 0x4601, Size: size, Headroom: 25, PCMax: 23, PathLoss: 80})
	r.sent(want)
}

// judge has tshark read what was captured, and looks for phrases in its text.
func (r *rig) judge(phrases ...string) {
	r.t.Run("tshark", func(t *testing.T) {
		if _, err := exec.LookPath("tshark"); err != nil {
			t.Skip("tshark is not installed")
		}
		var file bytes.Buffer
		pcap, _ := trace.NewPcap(&file)
		for _, p := range r.captured {
			pcap.Record(p)
		}
		path := filepath.Join(t.TempDir(), "mac.pcapng")
		if err := os.WriteFile(path, file.Bytes(), 0o600); err != nil {
			t.Fatal(err)
		}
		out, err := exec.Command("tshark", "-V", "-r", path, "--enable-heuristic", "mac_nr_udp", "-o", "ip.check_checksum:TRUE").Output()
		if err != nil || bytes.Contains(out, []byte("Malformed")) || bytes.Contains(out, []byte("(Error/")) {
			t.Fatalf("%v\n%s", err, out)
		}
		for _, phrase := range phrases {
			if !bytes.Contains(out, []byte(phrase)) {
				t.Errorf("tshark does not say %q in\n%s", phrase, out)
			}
		}
	})
}

// The octets follow TS 38.321 figures 6.1.5-1, 6.1.5-2 and 6.2.3-1.
func TestRAR(t *testing.T) {
	p := RARPDU{Backoff: 30 * ms, Responses: []RAR{{5, 0xabc, 0x4000001, 0x4601}, {63, 1, 0, 2}}}
	want := octets("83  c5 55e4000001 4601  7f 0008000000 0002")
	got, err := ParseRAR(append(slices.Clone(want), 0, 0))
	if !bytes.Equal(p.Append(nil), want) || err != nil || fmt.Sprint(got) != fmt.Sprint(p) {
		t.Errorf("wrote % x, read %v, %v", p.Append(nil), got, err)
	}
}

func TestContentionWithCCCH(t *testing.T) {
	r := newRig(t)
	r.m.SendCCCH(octets("100000000026"))
	r.respond(RARPDU{Backoff: 960 * ms, Responses: []RAR{{RAPID: 1}}}, 7, false) // another's preamble
	if r.clock.Run(ms); len(r.preambles) != 1 {
		t.Error("there was no backoff")
	}
	r.clock.Run(960 * ms)
	r.respond(RARPDU{Responses: []RAR{{TimingAdvance: 77, TCRNTI: 0x10}}}, 7, false)
	r.sent("34 100000000026")
	r.receive(0x10, "3e 100000000027 0001 00") // another's identity
	r.clock.Run(0)
	r.respond(RARPDU{Responses: []RAR{{TCRNTI: 0x11}}}, 11, false)
	r.sent("34 100000000026 3f")
	r.clock.Run(64 * ms) // no answer
	r.respond(RARPDU{Responses: []RAR{{TCRNTI: 0x12}}}, 7, false)
	r.receive(0x11, "3e 100000000026")
	r.receive(0x12, "3e 100000000026 0001 00 3f")
	if r.m.RNTI() != 0x12 || r.accessed != 1 || fmt.Sprint(r.delivered) != "[0:00]" {
		t.Errorf("C-RNTI %#x, %d successes, delivered %v", r.m.RNTI(), r.accessed, r.delivered)
	}
	for i, p := range r.preambles {
		if int(p.TargetPower) != -100+2*i || p.Aligned {
			t.Errorf("preamble %d is %+v", i, p)
		}
	}
	r.judge("960ms", "Timing Advance: 77", "Temporary C-RNTI: 0x0012", "rrcSetupRequest", "Identity: 100000000026")
}

func TestProblemAndGroupB(t *testing.T) {
	r := newRig(t)
	c := DefaultConfig()
	c.Preambles, c.GroupA, c.Msg3BitsGroupA = 8, 6, 56
	r.m.Configure(c)
	r.m.SendCCCH(make([]byte, 8))
	for i := range 12 {
		if r.problems != min(i/10, 1) || r.preambles[i].Index < 6 {
			t.Fatalf("%d problems at preamble %+v", r.problems, r.preambles[i])
		}
		r.respond(RARPDU{}, 0, false)
		r.clock.Run(0)
	}
}

func TestContentionFree(t *testing.T) {
	r := connected(t, new(backlog(3)))
	r.m.Order(40)
	r.respond(RARPDU{Responses: []RAR{{}}}, 7, true)
	r.sent("0403aaaaaa 3d00")
	if r.accessed != 1 || r.preambles[0].Dedicated[0].Index != 40 {
		t.Errorf("%d successes after %+v", r.accessed, r.preambles)
	}
}

func TestSRFallsBackOnRandomAccess(t *testing.T) {
	r := connected(t, new(backlog(100)))
	r.m.Update()
	if r.clock.Run(63 * ms); r.srs != 4 || len(r.preambles) != 0 {
		t.Fatalf("%d SRs and %d preambles", r.srs, len(r.preambles))
	}
	r.clock.Run(ms)
	r.respond(RARPDU{Responses: []RAR{{TCRNTI: 0x10}}}, 9, false)
	r.sent("0402aaaa 3a4601 3de8")
	r.receive(0x4601, "3f") // only a grant resolves this contention
	before := r.accessed
	r.grant(3, "0401aa")
	if before != 0 || r.accessed != 1 || r.resets != phyadapter.ReleaseUplink {
		t.Errorf("%d and then %d successes, resets %b", before, r.accessed, r.resets)
	}
	if r.clock.Run(80 * ms); len(r.preambles) != 2 {
		t.Error("retxBSR-Timer did not lead to random access")
	}
	r.judge("C-RNTI: 0x4601", "Short BSR LCG ID=7", "74 < BS")
}

// The octets follow figures 6.1.3.1-1 and -2. The groups are 7, 5 and 3, in order of priority.
func TestBSRFormats(t *testing.T) {
	r := connected(t, &unyielding{10}, &unyielding{561}, &unyielding{1e9})
	r.grant(6, "3e04 a8 fe 41 01")
	r.grant(1, "3f")
	r.grant(2, "3b e1")
	r.grant(4, "3c02 a8 01")
	r.grant(5, "3c03 a8 41 01")
	r.grant(50, "3e04 a8 fe 41 01 3f")
	r.judge("Short Truncated BSR", "Long Truncated BSR", "Long BSR", "560 < BS", "BS > 81338368")

	data := backlog(2000)
	r = connected(t, &data)
	r.grant(6, "0402aaaa 3df1")
	r.grant(4, "0402aaaa")
	r.clock.Run(10 * ms)
	r.grant(5, "0401aa 3df1")
	data = 300
	r.grant(303, "44012c"+strings.Repeat("aa", 300))
	data = 255
	r.grant(259, "04ff"+strings.Repeat("aa", 255)+"3d00")

	c := r.m.Config()
	c.SkipUplink = true
	r.m.Configure(c)
	r.grant(100, "")
}

func TestPHR(t *testing.T) {
	r := connected(t)
	c := r.m.Config()
	c.PeriodicBSR, c.PHR = 0, PHR{Enabled: true, Periodic: 100 * ms, Prohibit: 20 * ms, PathLossChange: 3}
	r.m.Configure(c)
	r.grant(3, "39 38 35")
	r.m.phrPathLoss = 84
	r.grant(3, "3e0100")
	r.clock.Run(20 * ms)
	r.grant(3, "39 38 35")
	r.clock.Run(99 * ms)
	r.grant(3, "3e0100")
	r.clock.Run(ms)
	r.grant(5, "39 38 35 3d00")
	r.judge("24 dB <= PH < 26 dB", "23 dBm <= Pcmax,f,c < 24 dBm")
}

func TestTimingAdvanceAndUnknownElements(t *testing.T) {
	data := backlog(0)
	r := connected(t, &data)
	r.clock.Run(400 * ms)
	r.receive(0x4601, "2f0400 300000 31000000 32020000 330000 340000 35020000 3603000001 3703000000 3800 3900000000 3a00 3b 3c 3d21 0401bb 3f00")
	r.judge("Timing Advance Command: 33", "Recommended BR", "Long DRX", "SDU: bb")
	r.receive(0x4601, "22fc0000 22e9020000 21000001ff 0501cc 23 0601dd")
	if fmt.Sprint(r.delivered) != "[4:bb 5:cc]" || r.advance != 33 {
		t.Errorf("delivered %v, advanced by %d", r.delivered, r.advance)
	}
	r.clock.Run(499 * ms)
	r.grant(2, "3d00")
	r.clock.Run(ms)
	r.grant(2, "")
	data = 1
	if r.m.Update(); r.srs != 0 || len(r.preambles) != 1 || r.resets != phyadapter.FlushHARQ|phyadapter.ReleaseUplink {
		t.Errorf("%d SRs, %d preambles, resets %b", r.srs, len(r.preambles), r.resets)
	}
}

// Over 10 s the lower channel gets its prioritised 8 kB/s, and the higher all the rest.
func TestPrioritisedBitRate(t *testing.T) {
	high, low := backlog(1e9), backlog(1e9)
	channels := []*Channel{
		{ChannelConfig: ChannelConfig{LCID: 4, Priority: 1}, Source: &high},
		{ChannelConfig: ChannelConfig{LCID: 5, Priority: 2, Rate: 8000, BucketDuration: 100 * ms}, Source: &low},
	}
	now := time.Unix(0, 0)
	for range 1000 {
		if now = now.Add(10 * ms); Multiplex(make([]byte, 2006), channels, now) != 2006 {
			t.Fatal("a grant was not filled")
		}
	}
	if got := 1e9 - low; got < 79_000 || got > 82_000 || 1e9-high != 2e6-got {
		t.Errorf("the channels got %d and %d octets", 1e9-high, got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(octets("0403aaaaaa 3a4601 3e04a8fe4101 3f"), true)
	f.Add(octets("22fc0000 3d21 440001bb"), false)
	f.Fuzz(func(t *testing.T, pdu []byte, uplink bool) {
		subs, _ := Parse(nil, pdu, uplink)
		n := 0
		for _, s := range subs {
			if n += 1 + len(s.Body); uplink {
				s.ReportedOctets()
			}
		}
		if n > len(pdu) {
			t.Fatalf("%d octets came out of %d", n, len(pdu))
		}
		connected(t).receive(0x4601, hex.EncodeToString(pdu[:min(len(pdu), 9000)]))
	})
}

func FuzzParseRAR(f *testing.F) {
	f.Add(octets("83 45 55e4000001 4601"))
	f.Fuzz(func(t *testing.T, pdu []byte) {
		p, err := ParseRAR(pdu)
		if again, _ := ParseRAR(p.Append(nil)); err == nil && fmt.Sprint(again) != fmt.Sprint(p) {
			t.Fatalf("%v became %v", p, again)
		}
	})
}
