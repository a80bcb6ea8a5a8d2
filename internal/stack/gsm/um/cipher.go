package um

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"

	"github.com/ueemu/ueemu/security/a5"
)

// Cipher is an algorithm and its key. The zero value is none.
//
// A5 ciphers bursts, and there are none here. So a block gets a CRC-32 in place of its channel
// coding, and is then added to the keystream of its direction in the frames from its first one on.
type Cipher struct {
	Algorithm a5.Algorithm
	Key       a5.Kc
}

// maxCiphered is what the four bursts of a block hold.
const maxCiphered = 4 * a5.BurstBits / 8

func (c Cipher) add(f Frame, data []byte) {
	var stream a5.Keystream
	for i := range 8 * len(data) {
		place := i % a5.BurstBits
		if place == 0 {
			stream = c.Algorithm.Keystream(c.Key, (f.Number+uint32(i/a5.BurstBits))%hyperframe)
		}
		if f.Uplink {
			place += a5.BurstBits
		}
		data[i/8] ^= stream[place] << (7 - i%8)
	}
}

func (c Cipher) seal(f Frame) []byte {
	data := binary.BigEndian.AppendUint32(bytes.Clone(f.Data), crc32.ChecksumIEEE(f.Data))
	c.add(f, data)
	return data
}

func (c Cipher) open(f Frame) ([]byte, bool) {
	size := len(f.Data) - crc32.Size
	if size < 0 || len(f.Data) > maxCiphered {
		return nil, false
	}
	data := bytes.Clone(f.Data)
	c.add(f, data)
	return data[:size], binary.BigEndian.Uint32(data[size:]) == crc32.ChecksumIEEE(data[:size])
}
