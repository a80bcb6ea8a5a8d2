package radio

import (
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var n78 = Tuning{Rate: 23_040_000, ARFCN: 633_334}

// tone is a device whose downlink is one steady tone, and which keeps its uplink.
type tone struct {
	simulated
	cycles float64 // a sample
	at     int
	uplink []complex64
}

func (d *tone) Close() error { return nil }

func (d *tone) Receive(samples []complex64) (int, error) {
	for i := range samples {
		samples[i] = complex64(cmplx.Rect(0.5, 2*math.Pi*d.cycles*float64(d.at+i)))
	}
	d.at += len(samples)
	return len(samples), nil
}

func (d *tone) Transmit(at int64, burst []complex64) {
	if len(burst) > 0 {
		d.uplink = append(append(d.uplink, make([]complex64, int(at)-len(d.uplink))...), burst...)
	}
}

func heard(t *testing.T, d Device, skip, n int) []complex64 {
	samples, err := receiveAll(d, skip+n)()
	check(t, err)
	return samples[skip:]
}

func hertz(samples []complex64) float64 {
	var turns float64
	for i := 1; i < len(samples); i++ {
		turns += cmplx.Phase(complex128(samples[i]) / complex128(samples[i-1]))
	}
	return turns / float64(len(samples)-1) / (2 * math.Pi) * float64(n78.Rate)
}

func meanAndPower(samples []complex64) (mean complex128, power float64) {
	for _, x := range samples {
		mean, power = mean+complex128(x), power+float64(real(x)*real(x)+imag(x)*imag(x))
	}
	return mean / complex(float64(len(samples)), 0), power / float64(len(samples))
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

// A UE whose oscillator is high hears the gNB low, and is heard high.
func TestOffsetGoesBothWays(t *testing.T) {
	gnb := new(tone)
	d := Channel{Offset: 2}.Apply(gnb, n78)
	near(t, "the downlink", hertz(heard(t, d, 0, 10_000)), -7000, 1)
	d.TuneUplink(1e9)
	d.Transmit(0, slices.Repeat([]complex64{1}, 10_000))
	near(t, "the uplink", hertz(gnb.uplink), 2000, 1)
}

func TestDriftStretchesTimeBothWays(t *testing.T) {
	gnb := &tone{cycles: 0.25}
	d := Channel{Drift: 40}.Apply(gnb, n78)
	near(t, "the tone", hertz(heard(t, d, 1000, 200_000)), 5_760_000*(1-40e-6), 5)
	d.Transmit(1_000_000, slices.Repeat([]complex64{1}, 100))
	d.Transmit(1_001_000, nil)
	near(t, "a burst's start", float64(slices.IndexFunc(gnb.uplink, func(x complex64) bool { return real(x) > 0.5 })), 1_000_000-40, 1)
}

func TestDelayIsEachWay(t *testing.T) {
	gnb := new(tone)
	d := Channel{Delay: 50 * time.Microsecond}.Apply(gnb, n78)
	d.Transmit(10, []complex64{1})
	if down, up := slices.Index(heard(t, d, 0, 2000), 0.5), slices.Index(gnb.uplink, 1); down != 1152 || up != 1162 {
		t.Errorf("the downlink starts at %d, and the uplink at %d", down, up)
	}
}

func TestDCIsRelativeToTheSignal(t *testing.T) {
	d := Channel{DC: new(-20.0)}.Apply(&tone{cycles: 0.125}, n78)
	heard(t, d, 0, 600_000)
	mean, _ := meanAndPower(heard(t, d, 0, 8000))
	near(t, "the offset", cmplx.Abs(mean), 0.05, 0.001)
}

// Rayleigh fading keeps the mean power, and is 10 dB down for 1-exp(-0.1) of the time.
func TestMultipathIsRayleigh(t *testing.T) {
	const draws = 400
	var mean, deep float64
	for seed := range uint64(draws) {
		_, power := meanAndPower(heard(t, Channel{Spread: 30 * time.Nanosecond, Seed: seed}.Apply(&tone{cycles: 0.1}, n78), 100, 10))
		if mean += power / 0.25 / draws; power < 0.025 {
			deep += 1.0 / draws
		}
	}
	near(t, "the mean power", mean, 1, 0.15)
	near(t, "the share of deep fades", deep, 0.095, 0.045)
}

func TestARecordingPlaysBackAndIsNeverOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cell.ci16")
	d, err := record(&tone{cycles: 0.25}, path)
	check(t, err)
	heard(t, d, 0, 3)
	check(t, d.Close())
	if _, err := record(new(tone), path); err == nil || !strings.Contains(err.Error(), "name a new file") {
		t.Errorf("recording again: %v", err)
	}
	if got := heard(t, open(t, "file://"+path+"?"), 0, 3); !slices.Equal(got, []complex64{0.5, 0.5i, -0.5}) {
		t.Error(got)
	}
}
