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

// NEA identifies a ciphering algorithm (TS 33.501 5.11.1.1).
type NEA uint8

// The ciphering algorithms.
const (
	NEA0 NEA = iota // null
	NEA1            // SNOW 3G
	NEA2            // AES
	NEA3            // ZUC
)

func (a NEA) String() string { return fmt.Sprintf("NEA%d", uint8(a)) }

// Direction is the DIRECTION input of the algorithms.
type Direction uint8

// The directions.
const (
	Uplink Direction = iota
	Downlink
)

// prefix is COUNT || BEARER || DIRECTION || 26 zeros, from which the algorithms start.
func prefix(count uint32, bearer uint8, dir Direction) uint64 {
	return uint64(count)<<32 | uint64(bearer&0x1f)<<27 | uint64(dir&1)<<26
}

// Cipher is a ciphering algorithm with its key (TS 33.501 D.2). It holds scratch space,
// so it belongs to one goroutine. The zero value is NEA0.
type Cipher struct {
	alg NEA
	key Key128
	// NEA2 has one of these: aes where the processor has the instructions for it.
	aes *aesni.Schedule
	ctr *aesCTR
}

// NewCipher keys an algorithm. It fails only on one that is not NEA0 to NEA3.
func NewCipher(alg NEA, key Key128) (*Cipher, error) {
	if alg > NEA3 {
		return nil, fmt.Errorf("ciphering algorithm %v is not supported: use NEA0 to NEA3", alg)
	}
	c := &Cipher{alg: alg, key: key}
	if alg == NEA2 {
		if c.aes = aesni.New(key); c.aes == nil {
			c.ctr = &aesCTR{block: newAES(key)}
		}
	}
	return c, nil
}

// Algorithm returns the algorithm that c runs.
func (c *Cipher) Algorithm() NEA { return c.alg }

// Format prints the algorithm and no key.
func (c Cipher) Format(f fmt.State, _ rune) { _, _ = fmt.Fprint(f, c.alg) }

// XOR ciphers or deciphers data in place. bearer is the 5-bit BEARER input, which for a
// radio bearer is its identity less one. It allocates nothing after the first long packet.
func (c *Cipher) XOR(count uint32, bearer uint8, dir Direction, data []byte) {
	p := prefix(count, bearer, dir)
	switch c.alg {
	case NEA0:
	case NEA1:
		snow3g.F8(c.key, p, data)
	case NEA2:
		if c.aes != nil {
			c.aes.XOR(p, data)
		} else {
			c.ctr.xor(p, data)
		}
	case NEA3:
		zuc.EEA3(c.key, p, data)
	}
}

// aesCTR is 128-NEA2 (TS 33.401 B.1.3). cipher.NewCTR allocates for each IV, and a block
// at a time cannot use the CPU's AES pipeline. GCM's key stream under a 96-bit nonce is
// this one from block 2 on, so GCM does the bulk and its tag is thrown away.
type aesCTR struct {
	block           cipher.Block
	bulk            cipher.AEAD // made on demand: signalling seldom needs it
	counter, stream [16]byte
}

const (
	gcmFirstOctet = 32
	minBulkOctets = 128
)

func (c *aesCTR) xor(prefix uint64, data []byte) {
	binary.BigEndian.PutUint64(c.counter[:], prefix)
	if len(data) >= minBulkOctets && c.bulk == nil {
		c.bulk, _ = cipher.NewGCM(c.block) // stays nil in FIPS-only mode
	}
	if len(data) < minBulkOctets || c.bulk == nil {
		c.xorBlocks(data, 0)
		return
	}
	c.xorBlocks(data[:gcmFirstOctet], 0)
	end := len(data)&^15 - 16
	underTag := [16]byte(data[end:])
	body := data[gcmFirstOctet:end]
	c.bulk.Seal(body[:0], c.counter[:12], body, nil)
	copy(data[end:], underTag[:])
	c.xorBlocks(data[end:], uint64(end/16))
}

func (c *aesCTR) xorBlocks(data []byte, n uint64) {
	for ; len(data) > 0; n++ {
		binary.BigEndian.PutUint64(c.counter[8:], n)
		c.block.Encrypt(c.stream[:], c.counter[:])
		data = data[subtle.XORBytes(data, data, c.stream[:]):]
	}
}
