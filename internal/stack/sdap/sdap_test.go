package sdap

import (
	"fmt"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/internal/packet"
)

func flow(qfi uint8) *packet.Buffer {
	b := packet.From([]byte{0xaa})
	b.QFI = qfi
	return b
}

func record(network bool) (*Entity, func(*testing.T, string)) {
	var sent []string
	e := New(3, network, func(d DRB, b *packet.Buffer) { sent = append(sent, fmt.Sprintf("%d:%x", d, b.Bytes())) })
	e.Configure(1, Config{HeaderUL: true, HeaderDL: true, Default: true})
	e.Configure(2, Config{HeaderUL: true, HeaderDL: true, Add: []uint8{2}})
	e.Configure(32, Config{Add: []uint8{63}})
	return e, func(t *testing.T, want string) {
		t.Helper()
		if got := strings.Join(sent, " "); got != want {
			t.Errorf("sent %q, want %q", got, want)
		}
		sent = nil
	}
}

// The octets follow TS 37.324 6.2.2 and 6.2.3.
func TestUE(t *testing.T) {
	e, expect := record(false)
	for _, qfi := range []uint8{1, 2, 63} {
		e.Send(flow(qfi))
	}
	expect(t, "1:81aa 2:82aa 32:aa")

	// Flow 63 leaves a DRB without headers, and so without an end marker.
	e.Configure(2, Config{HeaderUL: true, HeaderDL: true, Add: []uint8{1, 2, 63}})
	expect(t, "1:01")

	b := packet.From([]byte{0xc2, 0xbb})
	if !e.Receive(1, b) || b.PSI != 3 || b.QFI != 2 || !b.RQI || b.Len() != 1 {
		t.Errorf("got %+v", b)
	}
	e.Send(flow(2))
	expect(t, "2:02 1:82aa")

	e.Configure(2, Config{HeaderUL: true, Release: []uint8{1}})
	e.Send(flow(1))
	expect(t, "1:81aa")
	if e.Release(1); e.Send(flow(2)) {
		t.Error("a packet was sent with neither a rule nor a default DRB")
	}
}

func TestNetwork(t *testing.T) {
	e, expect := record(true)
	e.Reflect(5, 2)
	b := flow(5)
	b.RQI = true
	e.Send(b)
	if e.Receive(1, packet.From([]byte{0x05})) || !e.Receive(2, packet.From([]byte{0x85, 0xaa})) {
		t.Error("an end marker is no packet, and a data PDU is one")
	}
	e.Send(flow(5))
	expect(t, "2:c5aa 2:05aa")
	if b = flow(0); !e.Receive(32, b) || b.QFI != 63 {
		t.Errorf("got flow %d", b.QFI)
	}
}

func FuzzReceive(f *testing.F) {
	f.Add(false, uint8(1), []byte{0xc2, 0xbb})
	f.Fuzz(func(t *testing.T, network bool, d uint8, pdu []byte) {
		e, _ := record(network)
		if b := packet.From(pdu); e.Receive(DRB(1+d%32), b) && (b.Len() == 0 || b.QFI > 63) {
			t.Fatalf("got %+v", b)
		}
	})
}
