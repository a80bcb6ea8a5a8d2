// Package uplink sends PRACH, PUCCH, PUSCH and SRS (TS 38.211 6.3 and 6.4).
// Powers are those of a whole transmission, against the radio's full scale.
package uplink

import (
	"math"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/crc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ldpc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/polar"
)

const maxSubcarriers = nr.MaxBlocks * nr.Subcarriers

// Transmitter is the working memory for sending.
type Transmitter struct {
	encoder          ldpc.Encoder
	codes            map[[2]int]*polar.Code
	transforms       map[int]*dsp.FFT
	row, spare       [maxSubcarriers]complex64
	symbols, data    []byte
	roles            []role
	coded            []byte
	preamble, period []complex64
}

// NewTransmitter makes one.
func NewTransmitter() *Transmitter {
	return &Transmitter{codes: map[[2]int]*polar.Code{}, transforms: map[int]*dsp.FFT{}}
}

func (t *Transmitter) transform(n int) *dsp.FFT {
	if t.transforms[n] == nil {
		t.transforms[n] = dsp.NewFFT(n)
	}
	return t.transforms[n]
}

func amplitude(power float64, elements int) float32 {
	return float32(math.Sqrt(power / float64(elements)))
}

// lowPAPR fills dst with the first base sequence of group u (TS 38.211 5.2.2).
func lowPAPR(dst []complex64, u int) {
	if len(dst) < 30 {
		for n, phase := range shortPhases[len(dst)/6-1][u] {
			dst[n] = dsp.Phasor(float64(phase) / 8)
		}
		return
	}
	length, first, root := 31, 1, u+1
	if len(dst) > 30 {
		for length = len(dst) - 1; !isPrime(length); {
			length--
		}
		first, root = 0, (2*length*(u+1)+31)/62
	}
	for n := range dst {
		dst[n] = zadoffChu(root, (n+first)%length, length)
	}
}

func zadoffChu(root, m, length int) complex64 {
	return dsp.Phasor(-float64(m*(m+1)/2%length*root%length) / float64(length))
}

func isPrime(n int) bool {
	for d := 2; d*d <= n; d++ {
		if n%d == 0 {
			return false
		}
	}
	return true
}

// Bits is up to 64 bits of control information, the first one lowest.
type Bits struct {
	Word uint64
	Len  int
}

// Append is b followed by more.
func (b Bits) Append(more Bits) Bits { return Bits{b.Word | more.Word<<b.Len, b.Len + more.Len} }

// Protected is the length with the CRC (TS 38.212 6.3.1.2.1).
func (b Bits) Protected() int {
	if p := b.check(); p != nil {
		return b.Len + p.Len
	}
	return b.Len
}

func (b Bits) check() *crc.Poly {
	switch {
	case b.Len >= 20:
		return crc.CRC11
	case b.Len >= 12:
		return crc.CRC6
	}
	return nil
}

// code codes three or more bits into e (TS 38.212 5.3.3.3, 6.3.1). What cannot fit comes out as zeros.
func (t *Transmitter) code(b Bits, e int) []byte {
	t.coded = append(t.coded[:0], make([]byte, e)...)
	check := b.check()
	if check == nil {
		var word uint32
		for k, basis := range blockBasis {
			word ^= basis * uint32(b.Word>>k&1)
		}
		for i := range t.coded {
			t.coded[i] = byte(word >> (i % 32) & 1)
		}
		return t.coded
	}
	var payload [64 + 11]byte
	k := b.Protected()
	if k+3 > e {
		return t.coded
	}
	for i := range b.Len {
		payload[i] = byte(b.Word >> i & 1)
	}
	parity := check.Bits(0, payload[:b.Len])
	for i := b.Len; i < k; i++ {
		payload[i] = byte(parity >> (k - 1 - i) & 1)
	}
	if t.codes[[2]int{k, e}] == nil {
		t.codes[[2]int{k, e}] = polar.Uplink(k, e)
	}
	t.codes[[2]int{k, e}].Encode(t.coded, payload[:k])
	return t.coded
}
