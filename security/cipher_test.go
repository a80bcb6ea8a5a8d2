package security

import (
	"bytes"
	"crypto/cipher"
	"encoding/binary"
	"fmt"
	"testing"
)

var testKey = Key128(unhex("2bd6459f82c5b300952c49104881ff48"))

// TS 33.401 C.4.1 and C.2.2, and TS 35.223 4.2.
func TestIntegrityExamples(t *testing.T) {
	same(t, "NIA1", be32(must(NewIntegrity(NIA1, testKey)).MAC(0x38a6f056, 0x1f, Uplink, unhex("3332346263393861373479"))), unhex("731f1165"))
	same(t, "NIA2", be32(must(NewIntegrity(NIA2, Key128(unhex("d3c5d592327fb11c4035c6680af8c6d1")))).
		MAC(0x398a59b4, 0x1a, Downlink, unhex("484583d5afe082ae"))), unhex("b93787e6"))
	same(t, "NIA3", be32(must(NewIntegrity(NIA3, Key128{})).macBits(0, 0, Uplink, []byte{0}, 1)), unhex("c8a9595e"))
}

func TestCipherAtEveryLength(t *testing.T) {
	const longest = 700
	for _, alg := range []NEA{NEA0, NEA1, NEA2, NEA3} {
		c, want := must(NewCipher(alg, testKey)), bytes.Repeat([]byte{0xa7}, longest)
		switch alg {
		case NEA0:
		case NEA2:
			iv := binary.BigEndian.AppendUint64(unhex("ffffffff1c000000"), 0)
			cipher.NewCTR(newAES(testKey), iv).XORKeyStream(want, want)
		default:
			c.XOR(0xffffffff, 3, Downlink, want)
		}
		for n := range longest {
			buf := bytes.Repeat([]byte{0xa7}, longest)
			c.XOR(0xffffffff, 3, Downlink, buf[:n])
			if !bytes.Equal(buf[:n], want[:n]) || bytes.Count(buf[n:], []byte{0xa7}) != longest-n {
				t.Fatalf("%v on %d octets is not a prefix of its key stream, or wrote past them", alg, n)
			}
		}
	}
}

func TestNoAllocationPerPacket(t *testing.T) {
	packet := make([]byte, 1400)
	for alg := range uint8(4) {
		c, in := must(NewCipher(NEA(alg), testKey)), must(NewIntegrity(NIA(alg), testKey))
		if n := testing.AllocsPerRun(10, func() {
			c.XOR(1, 2, Uplink, packet)
			c.XOR(1, 2, Uplink, packet[:41])
			in.MAC(1, 2, Uplink, packet)
		}); n != 0 {
			t.Errorf("algorithm %d allocates %v times", alg, n)
		}
	}
}

func BenchmarkPacket(b *testing.B) {
	for alg := uint8(1); alg <= 3; alg++ {
		c, in := must(NewCipher(NEA(alg), testKey)), must(NewIntegrity(NIA(alg), testKey))
		for _, size := range []int{64, 1400} {
			packet := make([]byte, size)
			run := func(name fmt.Stringer, each func()) {
				b.Run(fmt.Sprintf("%v/%d", name, size), func(b *testing.B) {
					b.SetBytes(int64(size))
					b.ReportAllocs()
					for b.Loop() {
						each()
					}
				})
			}
			run(c.Algorithm(), func() { c.XOR(1, 2, Uplink, packet) })
			run(in.Algorithm(), func() { in.MAC(1, 2, Uplink, packet) })
		}
	}
}
