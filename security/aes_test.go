package security

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestAESIsTheSameWithAndWithoutItsInstructions(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for n := range 600 {
		var key Key128
		got, count := make([]byte, n), uint32(random.Uint64())
		_, _ = random.Read(key[:])
		_, _ = random.Read(got)
		want := bytes.Clone(got)
		must(NewCipher(NEA2, key)).XOR(count, 3, Downlink, got)
		(&aesCTR{block: newAES(key)}).xor(prefix(count, 3, Downlink), want)

		cmac := newCMAC(key)
		plain := *cmac
		plain.aes, plain.block = nil, newAES(key)
		if !bytes.Equal(got, want) || cmac.sum(uint64(count), got, 8*n) != plain.sum(uint64(count), got, 8*n) {
			t.Fatalf("they differ on %d octets", n)
		}
	}
}
