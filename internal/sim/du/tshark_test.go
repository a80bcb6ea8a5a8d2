package du_test

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/pion/transport/v2/vnet"

	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter/air"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

// capture is a pcap that tshark is to judge.
type capture struct {
	*trace.Pcap
	t    *testing.T
	path string
}

func newCapture(t *testing.T) *capture {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	f, err := os.Create(filepath.Join(t.TempDir(), "l2.pcapng"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	p, err := trace.NewPcap(f)
	if err != nil {
		t.Fatal(err)
	}
	return &capture{p, t, f.Name()}
}

// dissect is tshark's full text, with the bearers learned from the RRC messages in the capture.
// It leaves out the block with the security mode command, as tshark checks that before it has
// learned the algorithms from it. The DRBs here have no SDAP headers, which tshark 4.0 does not
// pass from RRC to PDCP: package pdcp's tests cover them.
func (c *capture) dissect(k link.Keys, more ...string) string {
	cmd := exec.Command("tshark", append([]string{
		"-n", "-V", "-r", c.path, "--enable-heuristic", "mac_nr_udp", "-Y", "!nr-rrc.securityModeCommand_element",
		"-o", "mac-nr.lcid_to_drb_mapping_source:From configuration protocol",
		"-o", "rlc-nr.call_pdcp_for_ul_drb:Use signalled value", "-o", "rlc-nr.call_pdcp_for_dl_drb:Use signalled value",
		"-o", "rlc-nr.reassemble_um_frames:TRUE", "-o", "pdcp-nr.decipher_userplane:TRUE",
		"-o", fmt.Sprintf(`uat:pdcp_nr_ue_keys:"1","%x","%x","%x","%x"`, k.RRCEnc[:], k.UPEnc[:], k.RRCInt[:], k.UPInt[:]),
	}, more...)...)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil || strings.Contains(stderr.String(), "Lua") {
		c.t.Fatal(err, stderr.String())
	}
	return string(out)
}

// some is a count of at least one.
const some = -1

func (c *capture) count(text string, want map[string]int) {
	c.t.Helper()
	for phrase, n := range want {
		if got := strings.Count(text, phrase); got != n && (n != some || got == 0) {
			c.t.Errorf("tshark says %q %d times, want %d", phrase, got, n)
		}
	}
}

func ipPacket(from, to *net.UDPAddr, payload []byte) []byte {
	b := gopacket.NewSerializeBuffer()
	_ = gopacket.SerializeLayers(b, gopacket.SerializeOptions{FixLengths: true},
		&layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: from.IP, DstIP: to.IP},
		&layers.UDP{SrcPort: layers.UDPPort(from.Port), DstPort: layers.UDPPort(to.Port)}, gopacket.Payload(payload))
	return b.Bytes()
}

// sendIP gets n packets to the discard port across in each direction.
func (w *world) sendIP(p *phone, n int) {
	batch := func() (batch []*packet.Buffer) {
		for range n {
			host := &net.UDPAddr{IP: net.IP{198, 51, 100, 1}, Port: 9}
			b := packet.From(ipPacket(host, host, make([]byte, 1200)))
			b.PSI, b.QFI = 1, 5
			batch = append(batch, b)
		}
		return batch
	}
	var wantUp int
	wantDown := p.packets.Load() + int64(n)
	w.do(func() {
		wantUp = p.net.packets + n
		p.net.ue.SendPackets(batch())
	})
	p.link.SendPackets(batch())
	w.until("packets", func() bool { return p.net.packets == wantUp && p.packets.Load() == wantDown })
}

const deciphered = "Destination Address: 198.51.100.1"

func TestTsharkDeciphersAndVerifies(t *testing.T) {
	for name, b := range map[string]du.DRB{
		"AM 18": {Integrity: true}, "AM 12": {Integrity: true, ShortSN: true},
		"UM 12": {UM: true}, "UM 6": {UM: true, ShortSN: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, w := newCapture(t), newWorld(t, 0)
			w.sinks.PDUs, w.nea, w.nia = c.Record, security.NEA2, security.NIA2
			b.ID, b.PSI, b.QFIs, b.NoSDAPHeaders = 1, 1, []uint8{5}, true
			p := w.connect("ue", b)
			w.sendIP(p, 50)
			w.do(func() { p.net.ue.AdvanceTiming(33) })
			w.virtual.Run(time.Second)
			want := map[string]int{
				"Malformed": 0, "(Error/": 0, deciphered: 100, "Segmentation Info: Data field contains the first": some,
				"c1: rrcSetupRequest": 1, "c1: rrcReconfiguration ": 1,
				"Timing Advance Command: 33": 1, "UE Contention Resolution Identity: 100000000026": 1,
				"[Matches calculated result]": 4,
			}
			if b.Integrity {
				want["[Matches calculated result]"] += 100
			}
			c.count(c.dissect(p.keys), want)
			if name == "AM 18" {
				wrong := p.keys
				wrong.RRCInt[0]++
				wrong.UPInt[0]++
				c.count(c.dissect(wrong), map[string]int{"but calculated": 103})
			}
		})
	}
}

func TestTsharkReadsRepairs(t *testing.T) {
	for _, short := range []bool{true, false} {
		t.Run(fmt.Sprint("12-bit SNs ", short), func(t *testing.T) {
			t.Parallel()
			c, w := newCapture(t), newWorld(t, 1)
			w.sinks.PDUs = c.Record
			p := w.connect("ue", du.DRB{ID: 1, PSI: 1, QFIs: []uint8{5}, NoSDAPHeaders: true, ShortSN: short})
			w.medium.Impair(air.Impairment{Loss: 0.05, Delay: time.Millisecond})
			w.sendIP(p, 200)
			w.medium.Impair(air.Impairment{})
			w.virtual.Run(time.Second)
			w.handover(p, cellB, false, false)
			w.virtual.Run(time.Second)
			c.count(c.dissect(p.keys), map[string]int{
				"Malformed": 0, "(Error/": 0, "NACK Sequence Number": some, "SO start": some, "NACK range": some,
				"First Missing Count: 200": 2, "  C-RNTI: 0x4601": 1,
			})
		})
	}
}

func TestLuaDissector(t *testing.T) {
	t.Parallel()
	c := newCapture(t)
	var mu sync.Mutex
	w, _ := newVnetWorld(t, func(chunk vnet.Chunk) bool {
		mu.Lock()
		defer mu.Unlock()
		data := ipPacket(chunk.SourceAddr().(*net.UDPAddr), chunk.DestinationAddr().(*net.UDPAddr), chunk.UserData())
		c.Record(trace.PDU{Time: time.Now(), Protocol: trace.IP, Data: data})
		return true
	})
	p := w.connect("phone", du.DRB{ID: 1, PSI: 1, QFIs: []uint8{5}, NoSDAPHeaders: true})
	w.sendIP(p, 10)
	w.do(func() { w.du.Cell(cellA).PageAll([]byte{0x00}) })
	expect(w, p, on(link.PCCH))
	mu.Lock()
	text := c.dissect(p.keys, "-X", "lua_script:../../../contrib/wireshark/ueemu-air.lua")
	mu.Unlock()
	c.count(text, map[string]int{
		"Lua Error": 0, "Malformed": 0, "Truncated or oversized": 0, "Kind: Cookie": some, "Name: phone": some,
		"Level (dBm): -80": some, "message: mib": some, "c1: systemInformationBlockType1": some, "c1: paging": some,
		"CellGroupConfig": some, "Temporary C-RNTI: 0x4601": some, "c1: rrcSetupRequest": some, "Part: 8": some, deciphered: 20,
	})
}
