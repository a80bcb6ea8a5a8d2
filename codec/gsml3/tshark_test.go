package gsml3

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/ueemu/ueemu/internal/tshark"
)

func TestWiresharkReadsEverySample(t *testing.T) {
	const exportedPDU = 252
	var capture bytes.Buffer
	w := pcapgo.NewWriter(&capture)
	if err := w.WriteFileHeader(1000, exportedPDU); err != nil {
		t.Fatal(err)
	}
	all := slices.Concat(blocks, messages)
	for i, s := range all {
		dissector := map[bool]string{true: "gsm_a_ccch", false: "gsm_a_dtap"}[i < len(blocks)]
		b := slices.Concat([]byte("\x00\x0c\x00\x0c"+dissector+"\x00\x00\x00\x00\x00\x00"), s.encode(t, i < len(blocks)))
		if err := w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(b), Length: len(b)}, b); err != nil {
			t.Fatal(err)
		}
	}
	frames := strings.Split("\n"+tshark.Run(t, capture.Bytes(), "-V"), "\nFrame ")[1:]
	if len(frames) != len(all) {
		t.Fatalf("tshark saw %d messages of %d", len(frames), len(all))
	}
	for i, s := range all {
		_, text, _ := strings.Cut(frames[i], "\nGSM ")
		missing := slices.DeleteFunc(strings.Split(Name(s.message)+"|"+s.lines, "|"), func(line string) bool {
			return strings.Contains(strings.ToLower(text), strings.ToLower(line))
		})
		if len(missing) > 0 || strings.Contains(text, "Expert Info") {
			t.Errorf("%s: a fault, or no %q, in\n%s", Name(s.message), missing, text)
		}
	}
}
