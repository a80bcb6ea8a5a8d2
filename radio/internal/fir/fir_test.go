package fir

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func tone(cycles float64, from int64, n int) (samples []complex64) {
	for i := range int64(n) {
		samples = append(samples, complex64(cmplx.Rect(1, 2*math.Pi*cycles*float64(from+i))))
	}
	return samples
}

// TestAToneKeepsItsTimeAtAnyRate compares with the tone's formula, in blocks of random sizes.
func TestAToneKeepsItsTimeAtAnyRate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, ratio := range []float64{1 + 3e-6, 1 - 1e-5, 25 / 23.04, 23.04 / 25, 4, 0.25} {
		for _, share := range []float64{0.01, -0.4, 0.4} { // of the lower rate
			cycles, r := share/max(ratio, 1), NewResampler(ratio)
			r.Restart(1e9)
			var worst float64
			for block := range 40 {
				out, at := make([]complex64, 200+random.IntN(500)), r.Output()
				r.Push(tone(cycles, r.Input(), r.Needs(len(out))))
				if r.Ready() < len(out) {
					t.Fatalf("ratio %v: %d are ready of %d", ratio, r.Ready(), len(out))
				}
				r.Pull(out)
				for i, want := range tone(cycles*ratio, at, len(out)) {
					if block > 0 {
						worst = max(worst, cmplx.Abs(complex128(out[i]-want)))
					}
				}
			}
			if dB := 20 * math.Log10(worst); dB > -50 {
				t.Errorf("ratio %v, a tone at %v of the rate: the error is %.0f dB", ratio, share, dB)
			}
		}
	}
}

func TestWhatWouldAliasIsKeptOut(t *testing.T) {
	r, out := NewResampler(2), make([]complex64, 500)
	r.Push(tone(0.3, 0, r.Needs(len(out)))) // which would land at -0.4
	r.Pull(out)
	if dB := 20 * math.Log10(cmplx.Abs(complex128(out[400]))); dB > -60 {
		t.Errorf("it is at %.0f dB", dB)
	}
}

func TestTheAssemblyAgreesWithItsTwin(t *testing.T) {
	b, src := NewResampler(1.3).bank, tone(0.123, 0, 400)
	got, want := make([]complex64, 250), make([]complex64, 250)
	b.run(got, src, 1<<31, 5583457484)
	convolveGo(want, src, b, 1<<31, 5583457484)
	for i := range got {
		if cmplx.Abs(complex128(got[i]-want[i])) > 1e-5 {
			t.Fatalf("sample %d is %v, want %v", i, got[i], want[i])
		}
	}
}

func BenchmarkResample(b *testing.B) {
	bank, src, dst := NewResampler(25/23.04).bank, tone(0.1, 0, 13000), make([]complex64, 11520)
	for name, kernel := range map[string]func([]complex64, []complex64, *Bank, uint64, uint64){"fast": convolve, "go": convolveGo} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				kernel(dst, src, bank, 0, 4660337777)
			}
			b.ReportMetric(float64(b.N*len(dst))/b.Elapsed().Seconds()/1e6, "Msample/s")
		})
	}
}
