package checksum

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"gvisor.dev/gvisor/pkg/tcpip/checksum"
)

func TestAgainstGVisor(t *testing.T) {
	if got := Of([]byte{0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7}, 0); got != 0xddf2 { // RFC 1071 3
		t.Errorf("the RFC's example gave %#x", got)
	}
	random, mixed := rand.NewChaCha8([32]byte{}), make([]byte, 300)
	_, _ = random.Read(mixed)
	for _, data := range [][]byte{mixed, bytes.Repeat([]byte{0xff}, 300)} {
		for n := range data {
			initial := uint16(random.Uint64())
			if got, want := Of(data[:n], uint64(initial)), checksum.Checksum(data[:n], initial); got != want {
				t.Fatalf("%d octets gave %#x, want %#x", n, got, want)
			}
		}
	}
}
