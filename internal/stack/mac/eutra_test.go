package mac

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rlc"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/trace"
)

var eutraCell = link.CellID{RAT: link.EUTRA}

// eutraUplinkPDU is a PDU of that size with a PHR, a long BSR, and SDUs of 5 and 200 octets.
func eutraUplinkPDU(size int) []byte {
	b := eutraBuilder{dst: make([]byte, 256), uplink: true}
	for i, n := range []int{5, 200} {
		var sdus rlc.TM
		sdus.Send(bytes.Repeat([]byte{0xaa}, n))
		b.pull(LCID(3+i), &sdus)
	}
	b.dst = b.dst[:size]
	b.finish([]SubPDU{{SingleEntryPHR, []byte{33}}, volumes{10, 0, 1000, 200000}.eutraReport()}, true)
	return b.dst
}

func TestWiresharkReadsEUTRAPDUs(t *testing.T) {
	var capture bytes.Buffer
	pcap, _ := trace.NewPcap(&capture)
	tracer := trace.New("", time.Now, trace.Sinks{PDUs: pcap.Record})
	for size := 214; size <= 218; size++ { // from no padding on
		pdu := eutraUplinkPDU(size)
		tracer.CaptureMAC(trace.MACFrame{EUTRA: true, Uplink: true, RNTI: 70, PDU: pdu})
		parsed, err := ParseIn(eutraCell, nil, pdu, true)
		if err != nil || len(parsed) != 4 || len(parsed[2].Body) != 5 || !bytes.Equal(parsed[3].Body, bytes.Repeat([]byte{0xaa}, 200)) {
			t.Fatalf("%d octets read back as %x: %v", size, parsed, err)
		}
		if octets, _ := parsed[1].ReportedOctets(); octets != 10+1132+300000 {
			t.Errorf("the BSR reports %d octets", octets)
		}
	}
	rar := RARPDU{Backoff: 160 * time.Millisecond, Responses: []RAR{{7, 1234, 0xabcde, 0x4601}, {9, 1, 2, 0x4602}}}
	tracer.CaptureMAC(trace.MACFrame{EUTRA: true, RAR: true, RNTI: 1, PDU: rar.AppendIn(eutraCell, nil)})
	if back, err := parseRARIn(eutraCell, rar.AppendIn(eutraCell, nil)); err != nil || back.Backoff != rar.Backoff || !slices.Equal(back.Responses, rar.Responses) {
		t.Errorf("the response reads back as %+v: %v", back, err)
	}

	rows := tshark.Fields(t, capture.Bytes(), []string{"--enable-heuristic", "mac_lte_udp"}, "mac-lte.ulsch.lcid", "mac-lte.sch.length",
		"mac-lte.control.bsr.buffer-size-2", "mac-lte.rar.bi", "mac-lte.rar.ta", "mac-lte.rar.temporary-crnti", "_ws.malformed")
	want := `[[0x1a,0x1e,0x03,0x04 5 31    ] [0x1f,0x1a,0x1e,0x03,0x04 5 31    ] [0x1f,0x1f,0x1a,0x1e,0x03,0x04 5 31    ] ` +
		`[0x1a,0x1e,0x03,0x04,0x1f 5,200 31    ] [0x1a,0x1e,0x03,0x04,0x1f 5,200 31    ] [   0x08 1234,1 17921,17922 ]]`
	if got := fmt.Sprint(rows); got != want {
		t.Errorf("Wireshark read\n%s, want\n%s", got, want)
	}
}

func FuzzParseEUTRA(f *testing.F) {
	f.Add(eutraUplinkPDU(220), true)
	f.Add([]byte{0x3c, 0x00, 1, 2, 3, 4, 5, 6, 0x60}, false)
	f.Fuzz(func(t *testing.T, pdu []byte, uplink bool) {
		parsed, _ := ParseIn(eutraCell, nil, pdu, uplink)
		total := 0
		for _, s := range parsed {
			total += 1 + len(s.Body)
			s.ReportedOctets()
		}
		if rar, _ := parseRARIn(eutraCell, pdu); total > len(pdu) || 7*len(rar.Responses) > len(pdu) {
			t.Errorf("more came out of %x than it holds", pdu)
		}
	})
}
