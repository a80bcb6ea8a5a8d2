package um

import (
	"bytes"
	"encoding/binary"
	"os/exec"
	"slices"
	"testing"

	"github.com/ueemu/ueemu/internal/tshark"
)

func TestSoxHearsNothingInSilence(t *testing.T) {
	tshark.Need(t, "sox")
	sox := exec.Command("sox", "-t", "gsm", "-", "-t", "s16", "-L", "-")
	sox.Stdin = bytes.NewReader(bytes.Repeat(Silence()[1:], 10))
	pcm, err := sox.Output()
	if err != nil || len(pcm) != 10*160*2 {
		t.Fatalf("%d octets, %v", len(pcm), err)
	}
	for sample := range slices.Chunk(pcm, 2) {
		if v := int16(binary.LittleEndian.Uint16(sample)); v < -32 || v > 32 {
			t.Fatalf("a sample is %d", v)
		}
	}
}
