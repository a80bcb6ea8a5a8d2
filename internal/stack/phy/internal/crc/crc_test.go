package crc

import (
	"math/rand/v2"
	"testing"
)

// The values are those that CRC catalogues give for CRC-24/LTE-A, CRC-24/LTE-B and CRC-16/XMODEM.
func TestCheckValues(t *testing.T) {
	for p, want := range map[*Poly]uint32{CRC24A: 0xcde703, CRC24B: 0x23ef52, CRC16: 0x31c3} {
		if got := p.Octets([]byte("123456789")); got != want {
			t.Errorf("got %#x, want %#x", got, want)
		}
	}
}

func TestAllWaysAgree(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var data, bits []byte
	for range 100 {
		data = append(data, byte(random.Uint32()))
		for i := range 8 {
			bits = append(bits, data[len(data)-1]>>(7-i)&1)
		}
		for _, p := range []*Poly{CRC24A, CRC24B, CRC24C, CRC16, CRC11, CRC6} {
			if got, twin, want := p.Octets(data), p.update(0, data)>>(32-p.Len), p.Bits(0, bits); got != want || twin != want {
				t.Fatalf("%d octets, CRC%d: %#x and %#x, but bit by bit %#x", len(data), p.Len, got, twin, want)
			}
		}
	}
}

func BenchmarkKernels(b *testing.B) {
	block := make([]byte, 1056)
	b.Run("crc/avx2", func(b *testing.B) {
		for b.Loop() {
			CRC24B.Octets(block)
		}
	})
	b.Run("crc/go", func(b *testing.B) {
		for b.Loop() {
			CRC24B.update(0, block)
		}
	})
}
