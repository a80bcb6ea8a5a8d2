package phy

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/radio"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// recording is one of testdata.
type recording struct {
	name string
	radio.Tuning
	ssb, spacing, band int
}

var (
	fdd        = recording{"srsran-fdd", radio.Tuning{Rate: 11_520_000, ARFCN: 368500}, 368410, 15, 3}
	tdd        = recording{"srsran-tdd", radio.Tuning{Rate: 23_040_000, ARFCN: 632628}, 632256, 30, 78}
	oai        = recording{"oai", radio.Tuning{Rate: 30_720_000, ARFCN: 641280, OpenLoop: true}, 641280, 30, 78}
	recordings = []recording{fdd, tdd}
	loaded     = map[string][]complex64{}
)

func (r recording) path(kind string) string { return "testdata/" + r.name + kind }

// samples is not to be changed.
func (r recording) samples(t testing.TB) []complex64 {
	if loaded[r.name] == nil {
		packed, err := os.ReadFile(r.path(".ci16.gz"))
		check(t, err)
		unzip, err := gzip.NewReader(bytes.NewReader(packed))
		check(t, err)
		data, err := io.ReadAll(unzip)
		check(t, err)
		all := make([]complex64, len(data)/4)
		for i := range all {
			word := binary.LittleEndian.Uint32(data[4*i:])
			all[i] = complex(float32(int16(word))/32768, float32(int16(word>>16))/32768)
		}
		loaded[r.name] = all
	}
	return loaded[r.name]
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// player is a device that plays samples from memory, through a channel if it has one.
type player struct {
	samples []complex64
	at      int
	channel func(samples []complex64, at int)
}

func (p *player) Receive(samples []complex64) (int, error) {
	n := copy(samples, p.samples[p.at:])
	if n == 0 {
		return 0, radio.ErrEnded
	}
	if p.channel != nil {
		p.channel(samples[:n], p.at)
	}
	p.at += n
	return n, nil
}

func (*player) Transmit(int64, []complex64) {}
func (*player) TuneUplink(float64)          {}
func (*player) Lead() time.Duration         { return 0 }
func (*player) Lockstep() bool              { return true }
func (*player) Close() error                { return nil }

// impair shifts the frequency, and adds noise that is snr dB below a resource element of the cell's SSS.
func impair(rate int, cell Found, hz, snr float64) func([]complex64, int) {
	size := float64(rate / cell.Spacing / 1000)
	sigma, random := math.Sqrt(dsp.FromDecibels(float64(cell.RSRP-fullScale)-snr)*size/2), rand.New(rand.NewPCG(1, 1))
	noise := make([]complex64, 300_007)
	for i := range noise {
		noise[i] = complex(float32(sigma*random.NormFloat64()), float32(sigma*random.NormFloat64()))
	}
	return func(samples []complex64, at int) {
		tone := make([]complex64, len(samples))
		dsp.Tone(tone, hz*float64(at)/float64(rate), hz/float64(rate))
		dsp.MulScale(samples, samples, tone, 1)
		dsp.Add(samples, noise[random.IntN(len(noise)-len(samples)):][:len(samples)])
	}
}

func scan(t testing.TB, d radio.Device, tuning radio.Tuning) ([]Found, error) {
	r, err := New(d, tuning)
	check(t, err)
	defer r.Close()
	return r.Scan(t.Context())
}
