package radio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/ueemu/ueemu/radio/internal/ci16"
)

// framing is one of the layouts that OAI's RF simulator has had. All are little-endian, and have
// 24 octets in common: the samples for each antenna, the antennas, a 64-bit time, and two unused words.
type framing uint8

// The layouts, oldest first.
const (
	// withMagic has a word before those that tells a gNB from a UE. It and plain interleave the antennas.
	withMagic framing = iota
	plain
	// withBeams has a map of beams after them, and the antennas of each beam follow one another.
	withBeams
	// withGains has a float32 for each antenna after them, and the antennas follow one another.
	withGains
)

const (
	commonSize        = 24
	gnbMagic, ueMagic = 0xa5a5a5a5a5a5a5a5, 0x5a5a5a5a5a5a5a5a
	maxAntennas       = 64
	maxBlockSamples   = 1 << 23
	// greetingRoom holds the gNB's first block, which has one sample, and the next header. It is so
	// small that samples pass the buffer by.
	greetingRoom = 1024
)

type blockHeader struct {
	samples, antennas, beams int
	time                     int64
}

// octets is the size of the block's samples.
func (h blockHeader) octets() int { return ci16.Size * h.samples * h.antennas * h.beams }

func (f framing) headerSize() int {
	if f == withMagic || f == withBeams {
		return commonSize + 8
	}
	return commonSize
}

// lead is the octets before a block's samples.
func (f framing) lead(h blockHeader) int {
	if f == withGains {
		return commonSize + 4*h.antennas
	}
	return f.headerSize()
}

// stride is the octets from one sample of the first antenna to its next.
func (f framing) stride(h blockHeader) int {
	if f <= plain {
		return ci16.Size * h.antennas
	}
	return ci16.Size
}

// parse reports false for headerSize octets that cannot be a gNB's header.
func (f framing) parse(b []byte) (h blockHeader, ok bool) {
	le := binary.LittleEndian
	if f == withMagic {
		if le.Uint64(b) != gnbMagic {
			return h, false
		}
		b = b[8:]
	}
	h = blockHeader{samples: int(le.Uint32(b)), antennas: int(le.Uint32(b[4:])), beams: 1, time: int64(le.Uint64(b[8:]))}
	if f == withBeams {
		h.beams = bits.OnesCount64(le.Uint64(b[commonSize:]))
	}
	return h, h.samples >= 1 && h.samples <= maxBlockSamples && h.antennas >= 1 && h.antennas <= maxAntennas && h.beams >= 1 &&
		h.time >= 0 && le.Uint64(b[16:]) == 0
}

// appendHeader starts a block of one antenna, with the first beam or no gain.
func (f framing) appendHeader(b []byte, samples int, time int64) []byte {
	le := binary.LittleEndian
	if f == withMagic {
		b = le.AppendUint64(b, ueMagic)
	}
	b = le.AppendUint64(le.AppendUint64(le.AppendUint32(le.AppendUint32(b, uint32(samples)), 1), uint64(time)), 0)
	switch f {
	case withBeams:
		return le.AppendUint64(b, 1)
	case withGains:
		return le.AppendUint32(b, 0)
	default:
		return b
	}
}

// readGreeting reads the block with which a gNB tells a client the time. No layout names itself, so
// the right one is that under which a header of the same antennas and a time soon after comes next.
func readGreeting(r *bufio.Reader) (framing, blockHeader, error) {
	// The first samples follow at once, so there is always this much.
	b, err := r.Peek(greetingRoom)
	if err != nil {
		return 0, blockHeader{}, err
	}
	// With two antennas, gains of zero and a map of beams take the same room. No map is zero.
	for _, f := range []framing{withMagic, withBeams, plain, withGains} {
		first, ok := f.parse(b)
		size := f.lead(first) + first.octets()
		if !ok || size+f.headerSize() > len(b) {
			continue
		}
		if next, ok := f.parse(b[size:]); ok && next.antennas == first.antennas && max(next.time-first.time, first.time-next.time) <= maxHole {
			_, err := r.Discard(size)
			return f, first, err
		}
	}
	return 0, blockHeader{}, errors.New("what it sends is no layout of OAI's RF simulator that this release knows")
}
