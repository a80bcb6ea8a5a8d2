package downlink

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/crc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ldpc"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/ofdm"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/polar"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

const (
	blocks, slot, rnti = 51, 7, 0x4601
	dciSize            = 40
)

// bench is a cell of 20 MHz at 30 kHz, with resource elements of unit power.
type bench struct {
	random      *rand.Rand
	samples     []complex64
	modulator   *ofdm.Modulator
	transmitter *uplink.Transmitter
	grid        *ofdm.Grid
	// echo is a second path, 12 samples (half a microsecond) late.
	echo complex64

	control    Control
	data       Data
	soft       ldpc.Soft
	scrambling Scrambling
	sequence   uplink.Scrambling
}

func newBench() *bench {
	t := nr.Timing{Mu: 1, Rate: 23_040_000}
	b := &bench{
		random: rand.New(rand.NewPCG(1, 2)), samples: make([]complex64, t.Slot()), transmitter: uplink.NewTransmitter(),
		modulator: ofdm.NewModulator(t, 0), grid: ofdm.NewGrid(t, nr.Span{Count: blocks}),
	}
	tuning := ofdm.Tuning{First: 3.5e9 - 6*blocks*30e3, Centre: 3.5e9}
	b.modulator.Tune(tuning)
	b.modulator.Load(slot, b.samples)
	b.grid.Tune(tuning)
	return b
}

// pass takes the first symbols through the channel. snr is that of a resource element, in dB.
func (b *bench) pass(snr float64, symbols int) {
	samples := b.samples[:b.grid.Start(symbols)]
	for i := len(samples) - 1; b.echo != 0 && i >= 12; i-- {
		samples[i] += b.echo * samples[i-12]
	}
	sigma := math.Sqrt(float64(b.grid.Size()) / 2 / dsp.FromDecibels(snr))
	for i := range samples {
		samples[i] += complex(float32(sigma*b.random.NormFloat64()), float32(sigma*b.random.NormFloat64()))
	}
	b.grid.Load(slot, b.samples)
}

var space = SearchSpace{Coreset: Coreset{ID: 1, Groups: 0xff, Symbols: 2, Bundle: 6, Rows: 2, Shift: 1, ScramblingID: 1}}

func (b *bench) sendControl(k Candidate) (payload uint64) {
	payload = b.random.Uint64N(1 << dciSize)
	var bits []byte
	for i := range dciSize {
		bits = append(bits, byte(payload>>(dciSize-1-i)&1))
	}
	parity := crc.CRC24C.Bits(crcBits, bits) ^ rnti
	for i := range crcBits {
		bits = append(bits, byte(parity>>(crcBits-1-i)&1))
	}
	coded := make([]byte, k.Size*regsPerCCE*bitsPerREG)
	polar.Downlink(len(bits), len(coded)).Encode(coded, bits)
	clear(b.samples)
	scrambling := nr.NewGold(1)
	for l := range space.Coreset.Symbols {
		row, pilots, sequence := make([]complex64, blocks*12), make([]complex64, blocks*3), nr.PilotSequence(slot, l, 1, 0)
		sequence.QPSK(pilots)
		for _, block := range space.Coreset.blocks(nil, k) {
			for i := 12 * block; i < 12*block+12; i++ {
				if row[i] = pilots[i/4]; i%4 != 1 {
					row[i], coded = nr.Constellation(2)[uint32(coded[0]|coded[1]<<1)^scrambling.Next(2)], coded[2:]
				}
			}
		}
		b.modulator.Emit(l, 0, row, 1)
	}
	return payload
}

func (b *bench) receiveControl(k Candidate) (uint64, bool) {
	b.control.Load(b.grid, 1)
	return b.control.Decode(&space, k, dciSize, rnti)
}

func (b *bench) controlArrives(size int, snr float64) bool {
	k := Candidate{Size: size}
	sent := b.sendControl(k)
	b.pass(snr, 2)
	got, found := b.receiveControl(k)
	return found && got == sent
}

// shared is the whole band for 12 symbols. PUSCH without transform precoding is the same signal.
func (b *bench) shared(mcs int) (*uplink.PUSCH, ldpc.Format, []byte) {
	p := &uplink.PUSCH{Shared: nr.Shared{
		Time: nr.TimeAllocation{Start: 2, Count: 12}, Blocks: nr.Span{Count: blocks}.List(), MCS: nr.QAM256.Lookup(mcs),
		Pilots: nr.Pilots{Symbols: 1<<2 | 1<<7 | 1<<11, Groups: 2, ID: 1}, Scrambling: rnti<<15 + 1,
	}}
	f := ldpc.NewFormat(nr.BlockSize(p.Elements(0), p.MCS, 0), p.MCS.Rate, 0)
	data := make([]byte, f.Octets)
	for i := range data {
		data[i] = byte(b.random.Uint32())
	}
	return p, f, data
}

func (b *bench) sendData(p *uplink.PUSCH, f *ldpc.Format, data []byte) {
	clear(b.samples)
	b.transmitter.PUSCH(b.modulator, p, f, data, &b.sequence, 12*blocks)
}

func (b *bench) receiveData(p *uplink.PUSCH, f ldpc.Format) []byte {
	b.grid.Load(slot, b.samples)
	b.soft.Reset(f)
	return b.data.Decode(b.grid, &p.Shared, nil, &b.scrambling, &b.soft)
}

func (b *bench) dataArrives(mcs int, snr float64) bool {
	p, f, data := b.shared(mcs)
	b.sendData(p, &f, data)
	b.pass(snr, nr.Symbols)
	return bytes.Equal(b.receiveData(p, f), data)
}

type curve struct {
	setting int
	// from is where most blocks are lost, and clear where next to none are.
	from, clear float64
}

var (
	controlCurves = []curve{{1, 1, 8}, {2, -3, 4}, {4, -6, 1}, {8, -9, -2}, {16, -11, -4}}
	dataCurves    = []curve{{0, -8, -3}, {4, 1, 6}, {10, 8, 13}, {19, 16, 21}, {27, 23, 28}}
)

func TestControlArrivesThroughNoise(t *testing.T) {
	b := newBench()
	for _, c := range controlCurves {
		for range 10 {
			if !b.controlArrives(c.setting, c.clear) {
				t.Errorf("level %d is lost at %g dB", c.setting, c.clear)
			}
		}
	}
}

func TestNoiseIsNoDCI(t *testing.T) {
	b := newBench()
	for i := range 300 {
		clear(b.samples)
		b.pass(0, 2)
		if _, found := b.receiveControl(Candidate{Size: 1 << (i % Levels)}); found {
			t.Fatal("noise decoded")
		}
	}
}

func TestDataArrivesThroughNoiseAndAnEcho(t *testing.T) {
	b := newBench()
	for _, c := range dataCurves {
		if b.echo = 0; !b.dataArrives(c.setting, c.clear) || b.dataArrives(c.setting, c.from-2) {
			t.Errorf("MCS %d does not fail at %g dB and work at %g dB", c.setting, c.from-2, c.clear)
		}
		if b.echo = 0.5i; !b.dataArrives(c.setting, c.clear+4) {
			t.Errorf("MCS %d is lost to an echo at %g dB", c.setting, c.clear+4)
		}
	}
}

func TestEveryPortAndADriftingPhase(t *testing.T) {
	b := newBench()
	for _, pilots := range []nr.Pilots{{Groups: 1}, {Groups: 1, Port: 1}, {Groups: 2, Port: 2}, {Groups: 2, Port: 3}} {
		p, f, data := b.shared(19)
		p.Pilots.Groups, p.Pilots.Port = pilots.Groups, pilots.Port
		b.sendData(p, &f, data)
		for i := range b.samples {
			b.samples[i] *= dsp.Phasor(300 * float64(i) / float64(b.grid.Rate))
		}
		if !bytes.Equal(b.receiveData(p, f), data) {
			t.Errorf("%+v is lost, 300 Hz off", pilots)
		}
	}
}

func TestASlotAllocatesNothing(t *testing.T) {
	b, k := newBench(), Candidate{Size: 4}
	b.sendControl(k)
	b.pass(5, 2)
	if n := testing.AllocsPerRun(5, func() { b.receiveControl(k) }); n != 0 {
		t.Errorf("PDCCH makes %g allocations", n)
	}
	p, f, data := b.shared(27)
	if n := testing.AllocsPerRun(2, func() {
		b.sendData(p, &f, data)
		b.receiveData(p, f)
	}); n != 0 {
		t.Errorf("PUSCH and PDSCH make %g allocations", n)
	}
}

// BenchmarkBLER reports the block error rate in white noise, with the channel estimated.
func BenchmarkBLER(b *testing.B) {
	cell := newBench()
	sweep := func(name string, curves []curve, arrives func(int, float64) bool) {
		for _, c := range curves {
			for snr := c.from; snr <= c.clear; snr++ {
				b.Run(fmt.Sprintf("%s%d/%gdB", name, c.setting, snr), func(b *testing.B) {
					lost := 0
					for b.Loop() {
						if !arrives(c.setting, snr) {
							lost++
						}
					}
					b.ReportMetric(float64(lost)/float64(b.N), "bler")
				})
			}
		}
	}
	sweep("pdcch-level", controlCurves, cell.controlArrives)
	sweep("pdsch-mcs", dataCurves, cell.dataArrives)
}

// BenchmarkSlot is all the work for a full slot of 256QAM, from samples to octets or back.
func BenchmarkSlot(b *testing.B) {
	cell := newBench()
	p, f, data := cell.shared(27)
	b.Run("send", func(b *testing.B) {
		for b.Loop() {
			cell.sendData(p, &f, data)
		}
	})
	for _, snr := range []float64{50, 28} {
		cell.sendData(p, &f, data)
		cell.pass(snr, nr.Symbols)
		b.Run(fmt.Sprintf("receive/%gdB", snr), func(b *testing.B) {
			for b.Loop() {
				if cell.receiveData(p, f) == nil {
					b.Fatal("lost")
				}
			}
		})
	}
}
