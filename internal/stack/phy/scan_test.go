package phy

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
	"github.com/ueemu/ueemu/internal/vectors"
	"github.com/ueemu/ueemu/radio"
)

func only(t testing.TB, d radio.Device, tuning radio.Tuning) Found {
	t.Helper()
	cells, err := scan(t, d, tuning)
	if check(t, err); len(cells) != 1 {
		t.Fatalf("found %+v, want one cell", cells)
	}
	return cells[0]
}

// What is wanted here is what the gNB was configured with, or logged.
func TestScanReadsTheRecordedCells(t *testing.T) {
	for _, r := range recordings {
		clean := only(t, &player{samples: r.samples(t)}, r.Tuning)
		var mib nrrrc.BCCHBCHMessage
		var message nrrrc.BCCHDLSCHMessage
		check(t, uper.Unmarshal(clean.MIB, &mib))
		check(t, uper.Unmarshal(clean.SIB1, &message))
		sib1 := message.Message.C1.SystemInformationBlockType1
		band := sib1.ServingCellConfigCommon.DownlinkConfigCommon.FrequencyInfoDL.FrequencyBandList[0].FreqBandIndicatorNR
		if clean.Cell.PCI != 1 || int(clean.Cell.ARFCN) != r.ssb || clean.Spacing != r.spacing || clean.Problem != nil ||
			15<<mib.Message.MIB.SubCarrierSpacingCommon != r.spacing || int(*band) != r.band ||
			sib1.CellAccessRelatedInfo.PLMNIdentityInfoList[0].CellIdentity.Uint64() != 0x66c000 {
			t.Errorf("%s: %+v", r.name, clean)
		}
		for _, hz := range []float64{5000, -9e-6 * nr.Frequency(r.ARFCN)} {
			got := only(t, &player{samples: r.samples(t), channel: impair(r.Rate, clean, hz, 5)}, r.Tuning)
			if got.Cell != clean.Cell || !bytes.Equal(got.MIB[1:], clean.MIB[1:]) || !bytes.Equal(got.SIB1, clean.SIB1) ||
				math.Abs(float64(got.Offset)-hz) > 200 || got.SINR < 3 || got.SINR > 7 || got.RSRP < clean.RSRP-1 || got.RSRP > clean.RSRP+1 {
				t.Errorf("%s, %g Hz off at 5 dB: %+v", r.name, hz, got)
			}
		}
	}
}

func TestScanFindsTheCapturedCells(t *testing.T) {
	for _, c := range vectors.Load[struct {
		File    string
		Rate    int     `json:"sample_rate_hz"`
		Samples int     `json:"samples"`
		Centre  float64 `json:"centre_hz"`
		SSB     float64 `json:"ssb_hz"`
		PCI     uint16
	}](t, "iq/index.jsonl") {
		o, err := radio.ParseURL("file://../../../../shared/vectors/iq/" + c.File + "?rate=" + strconv.Itoa(c.Rate) + "&arfcn=" + strconv.Itoa(nr.ARFCN(c.Centre)))
		check(t, err)
		file, err := o.Open()
		check(t, err)
		s := newStream(file, c.Rate)
		check(t, s.fill(0, int64(c.Samples)))
		check(t, file.Close())

		clean := only(t, &player{samples: s.heard}, o.Tuning)
		noisy := only(t, &player{samples: s.heard, channel: impair(c.Rate, clean, 5000, 5)}, o.Tuning)
		if clean.Cell.PCI != c.PCI || int(clean.Cell.ARFCN) != nr.ARFCN(c.SSB) || noisy.Cell != clean.Cell || !bytes.Equal(noisy.MIB, clean.MIB) {
			t.Errorf("%s: %+v, and impaired %+v", c.File, clean, noisy)
		}
	}
}

// A cell 2.4 MHz lower is on the raster too.
func TestScanFindsTwoCells(t *testing.T) {
	first := fdd.samples(t)[:fdd.Rate/20]
	both := make([]complex64, len(first))
	timing, step := nr.Timing{Rate: fdd.Rate}, -2.4e6/float64(fdd.Rate)
	for l := range 50 * nr.Symbols {
		dsp.Tone(both[timing.Start(l):timing.Start(l+1)], step*float64(timing.Start(l)-timing.Body(l)), step)
	}
	dsp.MulScale(both, both, first, 0.5)
	both = slices.Concat(make([]complex64, 40_000), both)
	dsp.Add(both, first)
	cells, err := scan(t, &player{samples: both}, fdd.Tuning)
	if check(t, err); len(cells) != 2 || cells[0].Cell.ARFCN != cells[1].Cell.ARFCN+480 || cells[0].RSRP-cells[1].RSRP < 5 {
		t.Errorf("found %+v", cells)
	}
}

func TestScanSaysWhatItHeard(t *testing.T) {
	const n = 250_000
	random, noise := rand.New(rand.NewPCG(1, 1)), make([]complex64, n)
	for i := range noise {
		noise[i] = complex(float32(0.07*random.NormFloat64()), float32(0.07*random.NormFloat64()))
	}
	cell := fdd.samples(t)[:n]
	for _, c := range []struct {
		samples     []complex64
		rate, arfcn int
		want        string
	}{
		{nil, fdd.Rate, fdd.ARFCN, "the recording has ended"},
		{cell[:100], fdd.Rate, fdd.ARFCN, "the recording has ended"},
		{make([]complex64, n), fdd.Rate, fdd.ARFCN, "the samples are silence"},
		{noise, 5_760_000, fdd.ARFCN, "at -20 dBFS, but hold no SSB"},
		{slices.Repeat([]complex64{complex(float32(math.NaN()), float32(math.Inf(1)))}, n), fdd.Rate, fdd.ARFCN, "NaN"},
		{cell, 23_040_000, fdd.ARFCN, "try rate=11520000"},
		{cell, fdd.Rate, fdd.ARFCN - 500, "cell 1 has an SSB of 15 kHz at -450 kHz from the centre"},
	} {
		if _, err := scan(t, &player{samples: c.samples}, radio.Tuning{Rate: c.rate, ARFCN: c.arfcn}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

// 1.2 MHz off, the SSB is on the raster again.
func TestAnARFCNThatIsOffByTheRasterIsNoticed(t *testing.T) {
	cell := only(t, &player{samples: fdd.samples(t)}, radio.Tuning{Rate: fdd.Rate, ARFCN: fdd.ARFCN + 240})
	if cell.Problem == nil || !strings.Contains(cell.Problem.Error(), "exactly the gNB's dl_arfcn") {
		t.Errorf("found %+v", cell)
	}
}

func TestTuningsThatCannotWork(t *testing.T) {
	for tuning, want := range map[radio.Tuning]string{
		{Rate: 10_000_000, ARFCN: 368500}:              "whole symbols",
		{Rate: 11_520_000, ARFCN: 250000}:              "no SSB of an FR1 band",
		{Rate: 11_520_000, ARFCN: 368500, Band: 78}:    "no SSB of an FR1 band",
		{Rate: 11_520_000, ARFCN: 368500, SSB: 380000}: "no SSB of an FR1 band",
		{Rate: 5_760_000, ARFCN: 632628}:               "no SSB of an FR1 band",
	} {
		if err := Check(tuning); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", tuning, err, want)
		}
	}
}
