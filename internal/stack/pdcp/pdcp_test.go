package pdcp

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/trace"
)

const ms = time.Millisecond

type end struct {
	*Entity
	clock  *loop.Virtual
	got    []string
	failed int
}

func newEnd(c Config, sends security.Direction) *end {
	e := &end{clock: loop.NewVirtual()}
	e.Entity = New(c, Owner{
		Loop: loop.New(e.clock), Trace: trace.New("", e.clock.Now, trace.Sinks{}), Sends: sends,
		Deliver:         func(b *packet.Buffer, _ *Unverified) { e.got = append(e.got, hex.EncodeToString(b.Bytes())) },
		IntegrityFailed: func() { e.failed++ },
	})
	return e
}

func drb(bits uint8) Config {
	return Config{ID: 1, AM: true, TxSNBits: bits, RxSNBits: bits, TReordering: 50 * ms, StatusReport: true}
}

func buffer(s string) *packet.Buffer {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return packet.From(b)
}

func (e *end) send(sdus ...string) {
	for _, s := range sdus {
		e.Send(buffer(s))
	}
}

func (e *end) receive(pdus ...string) {
	for _, s := range pdus {
		e.Receive(buffer(s))
	}
}

// expect takes all the PDUs that are ready, and checks that Queued had announced them.
func (e *end) expect(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	pdus, octets := e.Queued()
	for b, _ := e.Next(); b != nil; b, _ = e.Next() {
		got, octets = append(got, hex.EncodeToString(b.Bytes())), octets-b.Len()
	}
	if !slices.Equal(got, want) || pdus != len(got) || octets != 0 {
		t.Errorf("got %v, want %v; Queued said %d PDUs and was off by %d octets", got, want, pdus, octets)
	}
}

func (e *end) delivered(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(e.got, " "); got != want {
		t.Errorf("delivered %q, want %q", got, want)
	}
	e.got = nil
}

func keyed(nea security.NEA, nia security.NIA, key byte) (s Security) {
	s.Cipher, _ = security.NewCipher(nea, security.Key128{key})
	s.Integrity, _ = security.NewIntegrity(nia, security.Key128{key})
	return s
}

// The octets follow TS 38.323 figures 6.2.2.1-1 to 6.2.2.3-1.
func TestDataPDUs(t *testing.T) {
	for want, c := range map[string]Config{
		"0345aa00000000": {SRB: true, ID: 1, TxSNBits: 12}, "8345aa": drb(12), "832345aa": drb(18),
	} {
		e := newEnd(c, security.Uplink)
		e.txNext = 0x72345
		e.send("aa")
		e.expect(t, want)
	}
}

func TestReordering(t *testing.T) {
	e := newEnd(drb(12), security.Uplink)
	e.receive("8000 00", "8002 02", "8002 02", "8000 00", "8fff ff")
	e.delivered(t, "00")
	e.clock.Run(40 * ms)
	e.receive("8005 05", "8003 03")
	e.clock.Run(10 * ms)
	e.delivered(t, "02 03")
	e.receive("8001 01")
	e.clock.Run(49 * ms)
	e.delivered(t, "")
	e.clock.Run(ms)
	e.delivered(t, "05")

	c := drb(12)
	c.OutOfOrderDelivery = true
	e = newEnd(c, security.Uplink)
	e.receive("8001 01", "8001 01", "8000 00")
	e.delivered(t, "01 00")
}

// The status report follows figure 6.2.3.1-1.
func TestReestablishment(t *testing.T) {
	e := newEnd(drb(12), security.Uplink)
	e.receive("8000 00", "8002 02", "800a 0a")
	e.send("a0", "a1", "a2", "a3", "a4")
	e.expect(t, "8000a0", "8001a1", "8002a2", "8003a3", "8004a4")
	e.Delivered(0)
	e.send("a5")
	e.Reestablish()
	e.receive("00 00000002 80") // all below 2 have come, and 3
	e.expect(t, "00000000018080", "8002a2", "8004a4", "8005a5")

	e.Delivered(4)
	e.Suspend()
	e.delivered(t, "00 02 0a")
	e.Reestablish()
	e.expect(t, "0000000000", "8000a2", "8001a5")

	c := drb(12)
	c.AM = false
	e = newEnd(c, security.Uplink)
	e.send("a0")
	e.expect(t, "8000a0")
	e.send("a1")
	e.receive("8003 03")
	e.Reestablish()
	e.receive("8000 00")
	e.expect(t, "8000a1")
	e.delivered(t, "03 00")
}

func TestDiscardTimer(t *testing.T) {
	c := drb(12)
	c.DiscardTimer, c.StatusReport = 100*ms, false
	e := newEnd(c, security.Uplink)
	e.send("a0")
	e.expect(t, "8000a0")
	e.send("a1")
	e.clock.Run(60 * ms)
	e.send("a2")
	e.clock.Run(60 * ms)
	e.Recover()
	e.expect(t, "8001a2")
	if e.Delivered(1); e.tDiscard.Running() {
		t.Error("the timer runs with nothing to discard")
	}
}

func TestHalfTheSNSpaceInFlight(t *testing.T) {
	e := newEnd(drb(12), security.Uplink)
	for range 2048 {
		e.send("aa")
		e.Next()
	}
	e.send("bb")
	e.Delivered(1)
	e.expect(t)
	e.Delivered(0)
	e.expect(t, "8800bb")
}

// Across several wraps of the SN, shuffled, repeated and tampered PDUs yield the SDUs in order.
func TestRandomOrder(t *testing.T) {
	for alg := range 4 {
		c, r := drb(12), rand.New(rand.NewPCG(uint64(alg), 0))
		c.AM, c.Integrity, c.SRB = false, true, alg == 0
		tx, rx := newEnd(c, security.Uplink), newEnd(c, security.Downlink)
		s := keyed(security.NEA(alg), security.NIA(alg%3+1), 1)
		tx.Secure(s, s)
		rx.Secure(s, s)
		var want []string
		for range 20 {
			var pdus []*packet.Buffer
			for range 500 {
				want = append(want, fmt.Sprintf("%08x", r.Uint32()))
				tx.send(want[len(want)-1])
				b, _ := tx.Next()
				pdus = append(pdus, b, packet.From(b.Bytes()))
			}
			forged := packet.From(pdus[0].Bytes())
			forged.Bytes()[3] ^= 1
			rx.Receive(forged)
			r.Shuffle(len(pdus), func(i, j int) { pdus[i], pdus[j] = pdus[j], pdus[i] })
			for _, b := range pdus {
				rx.Receive(b)
			}
		}
		if !slices.Equal(rx.got, want) || rx.failed != 20 {
			t.Errorf("algorithm %d: %d of %d SDUs, %d integrity failures", alg, len(rx.got), len(want), rx.failed)
		}
	}
}

// TestTshark covers PDUs with an SDAP header. tshark 4.0 can judge their layout and ciphering, but
// not their MAC-I, from which it leaves that header out. After deciphering it takes the packet's
// first octet for the header.
func TestTshark(t *testing.T) {
	tshark(t, security.NEA0, "NEA0 (NULL)", "= QFI: 9", "Destination Address: 198.51.100.1")
	tshark(t, security.NEA2, "NEA2 (AES)", "Data: 00001c0000000040110000c6336401c63364010009000900080000")
}

// The SDAP header is not ciphered, but it is integrity protected (TS 38.323 5.8, 5.9).
func TestSDAPHeaderIsProtected(t *testing.T) {
	c, s := drb(12), keyed(security.NEA2, security.NIA2, 1)
	c.Integrity, c.TxSDAP, c.RxSDAP = true, true, true
	tx, rx := newEnd(c, security.Uplink), newEnd(c, security.Downlink)
	tx.Secure(s, s)
	rx.Secure(s, s)
	tx.send("85aa")
	b, _ := tx.Next()
	forged := packet.From(b.Bytes())
	forged.Bytes()[2] = 0x86
	if rx.Receive(forged); b.Bytes()[2] != 0x85 || rx.failed != 1 {
		t.Errorf("sent % x, and the forgery failed %d times", b.Bytes(), rx.failed)
	}
	rx.Receive(b)
	rx.delivered(t, "85aa")
}

// tshark wants each phrase once for each PDU.
func tshark(t *testing.T, nea security.NEA, name string, phrases ...string) {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	const ip = "4500001c 00000000 40110000 c6336401 c6336401 00090009 00080000"
	var dump bytes.Buffer
	for i, bits := range []uint8{12, 18, 12, 18} {
		c, direction := drb(bits), security.Direction(i/2)
		c.ID, c.Integrity, c.TxSDAP = uint8(1+i), true, true
		e := newEnd(c, direction)
		e.Secure(keyed(nea, security.NIA2, 7), Security{})
		for range 3 {
			e.send("89" + ip)
			b, _ := e.Next()
			// The plane, then tags: SN length, direction, bearer type, bearer, UE, MAC-I, SDAP, payload.
			frame := append([]byte("pdcp-nr"), 2, 2, bits, 3, byte(direction), 4, 1, 5, c.ID, 6, 0, 1, 0x0f, 0x10, 3, 1)
			fmt.Fprintf(&dump, "0000 % x\n", append(frame, b.Bytes()...))
		}
	}
	key := "07" + strings.Repeat("0", 30)
	cmd := exec.Command("sh", "-c", `text2pcap -q -u 9999,9999 - - | tshark -n -V -r - "$@"`, "sh", "--enable-heuristic", "pdcp_nr_udp",
		"-o", "pdcp-nr.default_ciphering_algorithm:"+name, "-o", "pdcp-nr.default_integrity_algorithm:NIA2 (AES)",
		"-o", "pdcp-nr.decipher_userplane:TRUE", "-o", "pdcp-nr.check_sequence_numbers:Only-PDCP-frames",
		"-o", fmt.Sprintf(`uat:pdcp_nr_ue_keys:"1","%s","%[1]s","%[1]s","%[1]s"`, key))
	cmd.Stdin = &dump
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatal(err, string(out))
	}
	for _, phrase := range phrases {
		if got := strings.Count(string(out), phrase); got != 12 || strings.Contains(string(out), "Malformed") {
			t.Errorf("tshark says %q %d times in\n%s", phrase, got, out)
		}
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(uint8(0), []byte{3, 0x80, 2, 2, 6, 0, 0, 0, 0, 1, 0x80})
	f.Fuzz(func(t *testing.T, mode uint8, script []byte) {
		c := drb([]uint8{12, 18}[mode&1])
		c.SRB, c.Integrity, c.RxSDAP, c.OutOfOrderDelivery = mode&3 == 2, mode&4 != 0, mode&10 == 8, mode&18 == 16
		e := newEnd(c, security.Uplink)
		if s := keyed(security.NEA2, security.NIA2, 1); mode&32 != 0 {
			e.Secure(s, s)
		}
		for len(script) > 0 {
			n := min(int(script[0]&15), len(script)-1)
			e.send("aa", "bb")
			e.Next()
			if script[0]&16 != 0 {
				e.Reestablish()
			}
			e.Receive(packet.From(script[1 : 1+n]))
			if pdus, octets := e.Queued(); pdus < 0 || octets < pdus {
				t.Fatalf("%d PDUs of %d octets are queued", pdus, octets)
			}
			e.clock.Run(20 * ms)
			script = script[1+n:]
		}
		e.Release()
	})
}
