// Package ldpc codes the shared channels (TS 38.212 6.2 and 7.2): CRCs, segmentation, the LDPC
// code, rate matching and HARQ combining.
package ldpc

import "github.com/ueemu/ueemu/internal/stack/phy/internal/crc"

const (
	maxLifting = 384
	maxColumns = 68
	maxEntries = 316
	maxDegree  = 19
	// coreRows is the checks that every code rate uses.
	coreRows = 4
)

// graph is a base graph.
type graph struct {
	rows [][]entry
	// information is the number of systematic columns, of which the first two are never sent.
	information int
	// starts is the numerators of TS 38.212 table 5.4.2.1-2.
	starts [4]int
}

var (
	graph1 = &graph{rows1, 22, [4]int{0, 17, 33, 56}}
	graph2 = &graph{rows2, 10, [4]int{0, 13, 25, 43}}
)

func (g *graph) sent() int { return g.information + len(g.rows) - 2 }

// Format is how a transport block is cut up and coded. It stays the same in each transmission.
type Format struct {
	// Octets is the size of the transport block.
	Octets int

	graph  *graph
	crc    *crc.Poly
	blocks int // C
	filled int // K', the bits of a code block that are not filler
	z, set int // the lifting size, and its set index
	buffer int // N_cb
}

// NewFormat is TS 38.212 7.2.2 and 5.2.2, for a size in bits that TS 38.214 allows. rate is in
// 2048ths. limit is TBS_LBRM, or zero for a whole circular buffer.
func NewFormat(bits, rate, limit int) Format {
	f := Format{Octets: bits / 8, graph: graph1, crc: crc.CRC16, blocks: 1}
	if bits > 3824 {
		f.crc = crc.CRC24A
	}
	b, largest, columns := bits+f.crc.Len, 8448, 22
	if bits <= 292 || bits <= 3824 && 100*rate <= 67*2048 || 4*rate <= 2048 {
		f.graph, largest = graph2, 3840
		switch {
		case b > 640:
			columns = 10
		case b > 560:
			columns = 9
		case b > 192:
			columns = 8
		default:
			columns = 6
		}
	}
	if b > largest {
		f.blocks = (b + largest - 25) / (largest - 24)
		b += 24 * f.blocks
	}
	f.filled, f.z = b/f.blocks, maxLifting+1
	for set, z := range [...]int{2, 3, 5, 7, 9, 11, 13, 15} {
		for z*columns < f.filled {
			z *= 2
		}
		if z < f.z {
			f.z, f.set = z, set
		}
	}
	if f.buffer = f.graph.sent() * f.z; limit > 0 {
		f.buffer = min(f.buffer, max(3*limit/(2*f.blocks), (f.graph.information+2)*f.z))
	}
	return f
}

// CodeBits is the sum of the code blocks' sizes, K_r, by which control information takes its share of PUSCH.
func (f *Format) CodeBits() int { return f.blocks * f.graph.information * f.z }

// payload is the octets of a code block that come from the transport block and its CRC.
func (f *Format) payload() int { return (f.Octets + f.crc.Len/8) / f.blocks }

// share is the modulation symbols of code block r, out of so many (TS 38.212 5.4.2.1).
func (f *Format) share(r, symbols int) int {
	if r >= f.blocks-symbols%f.blocks {
		return symbols/f.blocks + 1
	}
	return symbols / f.blocks
}

// selection is rate matching and interleaving (TS 38.212 5.4.2) as runs: n bits from a place in the
// circular buffer are one and the same bit of n modulation symbols in a row. No run crosses a column.
func (f *Format) selection(rv, bits, symbols int, run func(bit, symbol, place, n int)) {
	fillerStart, fillerEnd := max(0, f.filled-2*f.z), (f.graph.information-2)*f.z
	place := f.graph.starts[rv] * f.buffer / (f.graph.sent() * f.z) * f.z
	for bit := range bits {
		for symbol := 0; symbol < symbols; {
			if place == f.buffer {
				place = 0
			}
			if place >= fillerStart && place < fillerEnd {
				place = fillerEnd
			}
			n := min(symbols-symbol, f.buffer-place, f.z-place%f.z)
			if place < fillerStart {
				n = min(n, fillerStart-place)
			}
			run(bit, symbol, place, n)
			symbol, place = symbol+n, place+n
		}
	}
}

func (f *Format) shift(e *entry) int { return int(e.shifts[f.set]) % f.z }
