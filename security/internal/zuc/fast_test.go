package zuc

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestTheAssemblyAgreesWithItsTwin(t *testing.T) {
	if !fast {
		t.Skip("this processor runs only the twin")
	}
	defer func() { fast = true }()
	random := rand.NewChaCha8([32]byte{})
	for n := range 1600 {
		var key [16]byte
		plain, iv := make([]byte, n), random.Uint64()
		_, _ = random.Read(key[:])
		_, _ = random.Read(plain)
		run := func(assembly bool) ([]byte, uint32) {
			fast = assembly
			data := bytes.Clone(plain)
			EEA3(key, iv, data)
			return data, EIA3(key, iv&^(1<<27-1), iv&1, data, 8*n)
		}
		got, gotMAC := run(true)
		if want, wantMAC := run(false); !bytes.Equal(got, want) || gotMAC != wantMAC {
			t.Fatalf("%d octets: the MAC is %x, want %x, or the texts differ", n, gotMAC, wantMAC)
		}
	}
}
