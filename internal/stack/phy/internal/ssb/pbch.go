package ssb

import (
	"github.com/ueemu/ueemu/internal/stack/phy/internal/crc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/polar"
)

const (
	payloadBits = 32
	codedBits   = 864
	pilotCount  = 144
)

// parts is where PBCH is in a block (TS 38.211 table 7.4.3.1-1).
var parts = [...]struct{ symbol, first, count int }{{1, 0, 240}, {2, 0, 48}, {2, 192, 48}, {3, 0, 240}}

// payloadPattern is TS 38.212 table 7.1.1-1. Its first ten places are for the SFN, and the next
// for the half frame.
var payloadPattern = [payloadBits]uint8{
	16, 23, 18, 17, 8, 30, 10, 6, 24, 7, 0, 5, 3, 2, 1, 4, 9, 11, 12, 13, 14, 15, 19, 20, 21, 22, 25, 26, 27, 28, 29, 31,
}

// Broadcast is what PBCH carries.
type Broadcast struct {
	// PDU is the BCCH-BCH message.
	PDU [3]byte
	// Index is the block's place in its half frame.
	Frame, HalfFrame, Index int
	// OffsetMSB is the highest bit of k_SSB.
	OffsetMSB int
}

// Position is where the block is, in samples from the start of frame 0.
func (b *Broadcast) Position(t nr.Timing, p nr.Pattern) int64 {
	symbol := p.Symbol(b.Index)
	return int64(2*b.Frame+b.HalfFrame)*int64(t.Rate/200) + int64(symbol/nr.Symbols*t.Slot()+t.Body(symbol%nr.Symbols))
}

// Decode reads a cell's PBCH (TS 38.211 7.3.3, TS 38.212 7.1). maxBlocks is L_max.
func (r *Receiver) Decode(samples []complex64, at, pci, maxBlocks int) (Broadcast, bool) {
	for l := 1; l < Symbols; l++ {
		r.row(samples, at, l)
	}
	index, raw := r.pilots(pci)
	index %= maxBlocks

	var soft [codedBits]float32
	var h [Subcarriers]complex64
	scrambling, n := nr.NewGold(uint32(pci)), 0
	scrambling.Skip(index * codedBits)
	noise, left := ofdm.Noise(raw[:Subcarriers/4]), raw[:]
	for _, p := range parts {
		r.estimator.Estimate(h[:p.count], left[:p.count/4], pci%4, 4, noise)
		left = left[p.count/4:]
		for k, y := range r.rows[p.symbol][p.first:][:p.count] {
			if k%4 != pci%4 {
				z, c := dsp.MulConj(y, h[k]), scrambling.Next(2)
				soft[n], soft[n+1] = real(z)*(1-2*float32(c&1)), imag(z)*(1-float32(c&2))
				n += 2
			}
		}
	}
	if !(dsp.Energy(raw[:]) > 0) {
		return Broadcast{}, false // silence decodes as zeros, which pass the CRC
	}
	var bits [payloadBits + 24]byte
	for path := range r.decoder.Decode(r.code, soft[:], polar.MaxList) {
		if r.decoder.Payload(bits[:], path); crc.CRC24C.Bits(0, bits[:]) == 0 {
			return unpack(bits[:payloadBits], pci, index), true
		}
	}
	return Broadcast{}, false
}

// pilots finds which of the eight DM-RS sequences was sent, and the raw channel estimates by it.
func (r *Receiver) pilots(pci int) (index int, best [pilotCount]complex64) {
	var most float32
	for i := range 8 {
		var raw [pilotCount]complex64
		sequence, n := nr.NewGold(uint32((i+1)*(pci/4+1)<<11+(i+1)<<6+pci%4)), 0
		sequence.QPSK(raw[:])
		for _, p := range parts {
			for k := p.first + pci%4; k < p.first+p.count; k, n = k+4, n+1 {
				raw[n] = dsp.MulConj(r.rows[p.symbol][k], raw[n])
			}
		}
		if fit := coherent(raw[:], 6); fit > most {
			most, index, best = fit, i, raw
		}
	}
	return index, best
}

// unpack undoes the scrambling and interleaving of TS 38.212 7.1.2 and 7.1.1.
func unpack(a []byte, pci, index int) Broadcast {
	third, second, half := payloadPattern[7], payloadPattern[8], payloadPattern[10]
	scrambling := nr.NewGold(uint32(pci))
	scrambling.Skip((payloadBits - 3) * int(2*a[third]+a[second]))
	for i := range uint8(payloadBits) {
		if i != third && i != second && i != half {
			a[i] ^= byte(scrambling.Next(1))
		}
	}
	field := func(from, to int) (v int) {
		for _, place := range payloadPattern[from:to] {
			v = v<<1 | int(a[place])
		}
		return v
	}
	message := field(14, 15)<<23 | field(0, 6)<<17 | field(15, 32)
	return Broadcast{
		PDU:   [3]byte{byte(message >> 16), byte(message >> 8), byte(message)},
		Frame: field(0, 10), HalfFrame: field(10, 11), OffsetMSB: field(11, 12), Index: index,
	}
}
