package security

import (
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"fmt"

	"github.com/ueemu/ueemu/security/internal/aesni"
	"github.com/ueemu/ueemu/security/internal/snow3g"
	"github.com/ueemu/ueemu/security/internal/zuc"
)

// NIA identifies an integrity algorithm (TS 33.501 5.11.1.2).
type NIA uint8

// The integrity algorithms.
const (
	NIA0 NIA = iota // null: the MAC is zero
	NIA1            // SNOW 3G
	NIA2            // AES
	NIA3            // ZUC
)

func (a NIA) String() string { return fmt.Sprintf("NIA%d", uint8(a)) }

// Integrity is an integrity algorithm with its key (TS 33.501 D.3). It holds scratch
// space, so it belongs to one goroutine. The zero value is NIA0.
type Integrity struct {
	alg  NIA
	key  Key128
	cmac *aesCMAC
}

// NewIntegrity keys an algorithm. It fails only on one that is not NIA0 to NIA3.
func NewIntegrity(alg NIA, key Key128) (*Integrity, error) {
	if alg > NIA3 {
		return nil, fmt.Errorf("integrity algorithm %v is not supported: use NIA0 to NIA3", alg)
	}
	in := &Integrity{alg: alg, key: key}
	if alg == NIA2 {
		in.cmac = newCMAC(key)
	}
	return in, nil
}

// Algorithm returns the algorithm that in runs.
func (in *Integrity) Algorithm() NIA { return in.alg }

// Format prints the algorithm and no key.
func (in Integrity) Format(f fmt.State, _ rune) { _, _ = fmt.Fprint(f, in.alg) }

// MAC computes the MAC-I or NAS-MAC of msg, which goes on the wire big-endian.
// It allocates nothing.
func (in *Integrity) MAC(count uint32, bearer uint8, dir Direction, msg []byte) uint32 {
	return in.macBits(count, bearer, dir, msg, 8*len(msg))
}

// macBits is MAC as it is specified, on a string of bits. Those of msg past it are zero.
func (in *Integrity) macBits(count uint32, bearer uint8, dir Direction, msg []byte, bits int) uint32 {
	switch in.alg {
	case NIA1:
		return snow3g.F9(in.key, count, uint32(bearer)<<27, uint32(dir&1), msg, bits)
	case NIA2:
		return in.cmac.sum(prefix(count, bearer, dir), msg, bits)
	case NIA3:
		return zuc.EIA3(in.key, prefix(count, bearer, 0), uint64(dir&1), msg, bits)
	default:
		return 0
	}
}

// aesCMAC is 128-NIA2 (TS 33.401 B.2.3), the CMAC of NIST SP 800-38B.
type aesCMAC struct {
	aes       *aesni.Schedule // or else block, on a processor without the instructions
	block     cipher.Block
	k1, k2, x [16]byte
}

func newCMAC(key Key128) *aesCMAC {
	c := &aesCMAC{aes: aesni.New(key)}
	if c.aes == nil {
		c.block = newAES(key)
	}
	c.chain(make([]byte, 16))
	c.k1 = double(c.x)
	c.k2 = double(c.k1)
	return c
}

// double multiplies by x in GF(2^128).
func double(v [16]byte) [16]byte {
	hi, lo := binary.BigEndian.Uint64(v[:]), binary.BigEndian.Uint64(v[8:])
	binary.BigEndian.PutUint64(v[:], hi<<1|lo>>63)
	binary.BigEndian.PutUint64(v[8:], lo<<1^hi>>63*0x87)
	return v
}

// chain takes whole blocks into x.
func (c *aesCMAC) chain(blocks []byte) {
	if c.aes != nil {
		c.aes.Chain(&c.x, blocks)
		return
	}
	for x := c.x[:]; len(blocks) > 0; blocks = blocks[16:] {
		subtle.XORBytes(x, x, blocks)
		c.block.Encrypt(x, x)
	}
}

func (c *aesCMAC) sum(prefix uint64, msg []byte, bits int) uint32 {
	var last [16]byte
	c.x = last
	binary.BigEndian.PutUint64(last[:], prefix)
	msg = msg[copy(last[8:], msg):]
	if bits += 64; bits > 128 {
		middle := (bits - 129) / 128 * 16
		c.chain(last[:])
		c.chain(msg[:middle])
		clear(last[copy(last[:], msg[middle:]):])
		bits -= 128 + 8*middle
	}
	subkey := &c.k1
	if bits < 128 {
		last[bits/8] ^= 0x80 >> (bits % 8)
		subkey = &c.k2
	}
	subtle.XORBytes(last[:], last[:], subkey[:])
	c.chain(last[:])
	return binary.BigEndian.Uint32(c.x[:])
}
