package ldpc

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

func randomBlock(random *rand.Rand, f *Format) []byte {
	data := make([]byte, f.Octets)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

// received is a transmission's soft bits, 16 strong and with noise.
func received(random *rand.Rand, f *Format, data []byte, symbols, width, rv int, sigma float64) []int8 {
	words, planes := make([]byte, symbols), make([]int8, width*symbols)
	new(Encoder).Encode(words, f, data, rv, width)
	for i, word := range words {
		for b := range width {
			planes[b*symbols+i] = int8(max(-63, min(16*(1-2*float64(word>>b&1)+sigma*random.NormFloat64()), 63)))
		}
	}
	return planes
}

func TestCodewordsSatisfyEveryCheck(t *testing.T) {
	random, e := rand.New(rand.NewPCG(1, 1)), new(Encoder)
	seen := map[[2]int]bool{}
	for elements := 12; elements < 9000; elements += 1 + elements/25 {
		for _, rate := range []int{400, 1800} {
			f := NewFormat(nr.BlockSize(elements, nr.MCS{Bits: 2, Rate: rate}, 0), rate, 0)
			seen[[2]int{f.graph.information, f.set}] = true
			e.Encode(make([]byte, 10), &f, randomBlock(random, &f), 0, 2)
			for r, row := range f.graph.rows {
				sum := make([]byte, f.z)
				for _, entry := range row {
					column := e.column(&f, int(entry.column))
					for i := range sum {
						sum[i] ^= column[(i+int(entry.shifts[f.set]))%f.z]
					}
				}
				if slices.Contains(sum, 1) {
					t.Fatalf("%d octets, Z = %d: row %d fails", f.Octets, f.z, r)
				}
			}
		}
	}
	if len(seen) != 16 {
		t.Errorf("only %d of the 16 matrices were tried", len(seen))
	}
}

func TestNoisyBlocksDecode(t *testing.T) {
	random, d, s := rand.New(rand.NewPCG(2, 2)), new(Decoder), new(Soft)
	for symbols := 24; symbols < 9000; symbols += 1 + symbols/3 {
		for _, index := range []int{0, 6, 14, 24} {
			m := nr.QAM256.Lookup(index)
			f := NewFormat(nr.BlockSize(symbols, m, 0), m.Rate, 0)
			data := randomBlock(random, &f)
			s.Reset(f)
			if got := d.Decode(s, received(random, &f, data, symbols, m.Bits, 0, 0.35), symbols, symbols, m.Bits, 0); !bytes.Equal(got, data) {
				t.Errorf("%d symbols at MCS %d do not decode", symbols, index)
			}
		}
	}
}

func TestRetransmissionsAddUp(t *testing.T) {
	const symbols, width = 3000, 6
	m := nr.QAM64.Lookup(27)
	for _, limit := range []int{0, nr.BlockSize(symbols, m, 0)} {
		random, d, s := rand.New(rand.NewPCG(3, 3)), new(Decoder), new(Soft)
		f := NewFormat(nr.BlockSize(symbols, m, 0), m.Rate, limit)
		data := randomBlock(random, &f)
		s.Reset(f)
		var got []byte
		for i, rv := range []int{0, 2, 3, 1} {
			if got = d.Decode(s, received(random, &f, data, symbols, width, rv, 0.9), symbols, symbols, width, rv); got != nil && i == 0 {
				t.Fatal("the noise is too weak to need a second transmission")
			}
		}
		if !bytes.Equal(got, data) {
			t.Errorf("with a limit of %d, four transmissions do not decode", limit)
		}
	}
}

// All zeros is a codeword with a good CRC.
func TestKnowingNothingIsNotAllZeros(t *testing.T) {
	s := new(Soft)
	s.Reset(NewFormat(4096, 1800, 0))
	if new(Decoder).Decode(s, make([]int8, 5000), 2500, 2500, 2, 0) != nil {
		t.Error("silence decoded")
	}
}

func edgesOf(row []entry, set, z int) (edges []edge) {
	for _, e := range row {
		edges = append(edges, edge{int32(int(e.column)*columnStride + int(e.shifts[set])%z), int32(e.column) * columnStride})
	}
	return edges
}

func TestTheLayerMatchesItsTwin(t *testing.T) {
	if !dsp.HasAVX2 {
		t.Skip("only the twin runs here")
	}
	compareLayer(t, layerAVX2)
	if dsp.HasAVX512 {
		compareLayer(t, layerAVX512)
	}
}

func compareLayer(t *testing.T, layer func(*int8, *edge, int, *int8, *int8, int)) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, z := range []int{2, 15, 32, 36, 64, 72, 104, 352, 384} {
		for _, row := range [][]entry{rows1[0], rows1[4], rows2[9]} {
			a, b, edges := new(Decoder), new(Decoder), edgesOf(row, 1, z)
			for i := range a.beliefs {
				a.beliefs[i] = int8(random.Uint32()) >> (i / 7 % 4)
			}
			b.beliefs = a.beliefs
			for range 3 {
				layer(&a.beliefs[0], &edges[0], len(edges), &a.messages[0], &a.scratch[0], z)
				layerGo(b.beliefs[:], edges, b.messages[:], b.scratch[:], z)
			}
			for _, e := range edges {
				if got, want := a.beliefs[e.write:][:2*z], b.beliefs[e.write:][:2*z]; !slices.Equal(got, want) {
					t.Fatalf("Z = %d:\n got %v\nwant %v", z, got, want)
				}
			}
		}
	}
}

// BenchmarkKernels is one iteration over all of base graph 1, with Z = 384.
func BenchmarkKernels(b *testing.B) {
	d, random := new(Decoder), rand.New(rand.NewPCG(5, 5))
	var layers [][]edge
	for _, row := range rows1 {
		layers = append(layers, edgesOf(row, 1, maxLifting))
	}
	run := func(layer func(edges []edge, messages []int8)) func(*testing.B) {
		return func(b *testing.B) {
			for i := range d.beliefs {
				d.beliefs[i] = int8(random.Uint32()) / 4
			}
			for b.Loop() {
				messages := d.messages[:]
				for _, edges := range layers {
					layer(edges, messages)
					messages = messages[len(edges)*maxLifting:]
				}
			}
		}
	}
	if dsp.HasAVX2 {
		b.Run("ldpc/avx2", run(func(edges []edge, messages []int8) {
			layerAVX2(&d.beliefs[0], &edges[0], len(edges), &messages[0], &d.scratch[0], maxLifting)
		}))
	}
	if dsp.HasAVX512 {
		b.Run("ldpc/avx512", run(func(edges []edge, messages []int8) {
			layerAVX512(&d.beliefs[0], &edges[0], len(edges), &messages[0], &d.scratch[0], maxLifting)
		}))
	}
	b.Run("ldpc/go", run(func(edges []edge, messages []int8) { layerGo(d.beliefs[:], edges, messages, d.scratch[:], maxLifting) }))
}

// BenchmarkCodeBlock is six iterations on soft bits of ±10 that are no codeword, with Z = 384, at
// each base graph's highest and lowest rate. srsRAN's ldpc_decoder_benchmark does the same.
func BenchmarkCodeBlock(b *testing.B) {
	d, random := new(Decoder), rand.New(rand.NewPCG(6, 6))
	for _, c := range []struct{ graph, bits, rate, columns int }{{1, 8424, 1800, 24}, {1, 8424, 1800, 66}, {2, 3824, 400, 12}, {2, 3824, 400, 50}} {
		f, soft := NewFormat(c.bits, c.rate, 0), make([]int8, c.columns*maxLifting)
		for i := range soft {
			soft[i] = int8(20*random.IntN(2) - 10)
		}
		b.Run(fmt.Sprintf("BG=%d/cb_len=%d", c.graph, len(soft)), func(b *testing.B) {
			for b.Loop() {
				if _, ok := d.decodeBlock(&f, soft, 6); ok || f.z != maxLifting || f.blocks != 1 {
					b.Fatal("it stopped early, or the format is another")
				}
			}
			b.ReportMetric(float64(f.filled*b.N)/b.Elapsed().Seconds()/1e6, "Mbit/s")
		})
	}
}

// wide is a slot of 100 MHz at 64QAM, with noise that takes several iterations.
func wide(random *rand.Rand) (f Format, data []byte, planes []int8, symbols int) {
	symbols, m := 273*144, nr.QAM64.Lookup(24)
	f = NewFormat(nr.BlockSize(symbols, m, 0), m.Rate, 0)
	data = randomBlock(random, &f)
	return f, data, received(random, &f, data, symbols, m.Bits, 0, 0.56), symbols
}

func TestHardBlocksAreSharedOut(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	random, d, s := rand.New(rand.NewPCG(7, 7)), new(Decoder), new(Soft)
	for range 3 {
		f, data, planes, symbols := wide(random)
		if s.Reset(f); !bytes.Equal(d.Decode(s, planes, symbols, symbols, 6, 0), data) {
			t.Error("it does not decode")
		}
	}
	if len(d.helpers) == 0 {
		t.Error("no helper was called")
	}
}

// BenchmarkWideSlot shows what more cores give, with -cpu 1,2.
func BenchmarkWideSlot(b *testing.B) {
	f, _, planes, symbols := wide(rand.New(rand.NewPCG(8, 8)))
	d, s := new(Decoder), new(Soft)
	for b.Loop() {
		if s.Reset(f); d.Decode(s, planes, symbols, symbols, 6, 0) == nil {
			b.Fatal("it does not decode")
		}
	}
}
