package nr

import "math"

// Gold is the pseudo-random sequence of TS 38.211 5.2.1.
type Gold struct{ x1, x2 uint32 }

// maxStep is how many bits the registers can move on at once.
const maxStep = 28

// NewGold starts the sequence for c_init, which is taken modulo 2^31.
func NewGold(init uint32) Gold {
	g := Gold{1, init &^ (1 << 31)}
	g.Skip(1600)
	return g
}

// Next is the next n bits, at most 28, the first one lowest.
func (g *Gold) Next(n int) uint32 {
	x1, x2, mask := g.x1, g.x2, uint32(1)<<n-1
	g.x1 = x1>>n | (x1^x1>>3)&mask<<(31-n)
	g.x2 = x2>>n | (x2^x2>>1^x2>>2^x2>>3)&mask<<(31-n)
	return (x1 ^ x2) & mask
}

// Skip passes over n bits.
func (g *Gold) Skip(n int) {
	for ; n > maxStep; n -= maxStep {
		g.Next(maxStep)
	}
	g.Next(n)
}

// QPSK fills dst with the sequence's next symbols, as reference signals have them.
func (g *Gold) QPSK(dst []complex64) {
	points := (*[4]complex64)(Constellation(2))
	for len(dst) > 0 {
		n := min(len(dst), maxStep/2)
		word := g.Next(2 * n)
		for i := range dst[:n] {
			dst[i], word = points[word&3], word>>2
		}
		dst = dst[n:]
	}
}

// PilotSequence starts the DM-RS of PDCCH, PDSCH, PUSCH or PUCCH format 2 in symbol l of a slot
// of the frame. scid is n_SCID, where there is one.
func PilotSequence(slot, l, id, scid int) Gold {
	return NewGold(uint32(Symbols*slot+l+1)*uint32(2*id+1)<<17 + uint32(2*id+scid))
}

var constellations = func() (all [5][]complex64) {
	for levels := 1; levels < len(all); levels++ {
		axis := func(word int) float32 {
			v := 1
			for level := levels - 1; level > 0; level-- {
				v = 1<<(levels-level) - (1-word>>(2*level)&1*2)*v
			}
			return float32((1-word&1*2)*v) * Unit(2*levels)
		}
		for word := range 1 << (2 * levels) {
			all[levels] = append(all[levels], complex(axis(word), axis(word>>1)))
		}
	}
	return all
}()

// Constellation is the points of TS 38.211 5.1 for 2, 4, 6 or 8 bits, by those bits, the first one lowest.
func Constellation(bits int) []complex64 { return constellations[bits/2] }

// Unit is the real part of a constellation's innermost point.
func Unit(bits int) float32 { return float32(math.Sqrt(1.5 / float64(int(1)<<bits-1))) }
