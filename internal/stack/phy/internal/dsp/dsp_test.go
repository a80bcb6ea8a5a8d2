package dsp

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
)

func noise(random *rand.Rand, n int, size float32) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = Scale(complex(float32(random.NormFloat64()), float32(random.NormFloat64())), size)
	}
	return x
}

func softBits(random *rand.Rand, n int) []int8 {
	x := make([]int8, n)
	for i := range x {
		x[i] = int8(random.Uint32())
	}
	return x
}

func near(t *testing.T, what string, got, want []complex64) {
	t.Helper()
	var wrong float32
	for i := range want {
		wrong += Norm(got[i] - want[i])
	}
	if !(wrong <= 1e-11*Energy(want)) {
		t.Errorf("%s of %d: an error of %g in %g", what, len(want), wrong, Energy(want))
	}
}

func TestFFTIsTheDFT(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{2, 3, 5, 12, 16, 36, 60, 256, 300, 384, 768, 1024, 1280} {
		x, want, got := noise(random, n, 1), make([]complex64, n), make([]complex64, n)
		roots := make([]complex128, n)
		for i := range roots {
			roots[i] = cmplx.Rect(1, -2*math.Pi*float64(i)/float64(n))
		}
		for k := range want {
			var sum complex128
			for i, v := range x {
				sum += complex128(v) * roots[i*k%n]
			}
			want[k] = complex64(sum)
		}
		f := NewFFT(n)
		f.Forward(got, x)
		near(t, "FFT", got, want)
		f.run(got, x, false)
		near(t, "the twin's FFT", got, want)
	}
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	if !HasAVX2 {
		t.Skip("only the twins run here")
	}
	random := rand.New(rand.NewPCG(2, 2))
	for n := range 140 {
		a, b, got, want := noise(random, n, 30), noise(random, n, 1), make([]complex64, n), make([]complex64, n)
		MulScale(got, a, b, 2-3i)
		mulScaleGo(want, a, b, 2-3i)
		near(t, "MulScale", got, want)
		Add(got, a)
		addGo(want, a)
		near(t, "Add", got, want)

		unit := make([]float32, n)
		for i := range unit {
			unit[i] = 12 * random.Float32()
		}
		if n > 20 {
			a[3], a[9] = complex(float32(math.NaN()), 1e30), complex(float32(math.Inf(-1)), 0)
		}
		for bits := 2; bits <= 8; bits += 2 {
			got, want := make([]int8, bits*(n+3)), make([]int8, bits*(n+3))
			Demap(got, n+3, bits, a, unit)
			if demapGo(want, n+3, bits, a, unit); !slices.Equal(got, want) {
				t.Errorf("Demap of %d symbols of %d bits:\n got %v\nwant %v", n, bits, got, want)
			}
		}

		soft, other, signs := softBits(random, 8*n), softBits(random, 8*n), softBits(random, 8*n)
		for i, s := range signs {
			signs[i] = s>>7 | 1
		}
		twin := slices.Clone(soft)
		Flip(soft, signs)
		flipGo(twin, signs)
		Combine(soft, other)
		if combineGo(twin, other); !slices.Equal(soft, twin) {
			t.Errorf("Flip and Combine of %d differ", len(soft))
		}
		octets, twinOctets := make([]byte, n), make([]byte, n)
		if Decide(octets, soft) != decideGo(twinOctets, soft) || !slices.Equal(octets, twinOctets) {
			t.Errorf("Decide of %d differs", len(soft))
		}
	}
}

func pair(b *testing.B, name string, avx2, twin func()) {
	for i, f := range []func(){avx2, twin} {
		if i == 1 || HasAVX2 {
			b.Run(name+"/"+[]string{"avx2", "go"}[i], func(b *testing.B) {
				for b.Loop() {
					f()
				}
			})
		}
	}
}

// BenchmarkKernels works on a symbol of 100 MHz, where the name gives no size.
func BenchmarkKernels(b *testing.B) {
	const n = 3264
	random := rand.New(rand.NewPCG(3, 3))
	x, w, y := noise(random, 4096, 20), noise(random, 4096, 1), make([]complex64, 4096)
	for _, size := range []int{768, 4096} {
		f := NewFFT(size)
		pair(b, fmt.Sprint("fft", size), func() { f.Forward(y, x) }, func() { f.run(y, x, false) })
	}
	pair(b, "equalise", func() { MulScale(y[:n], x, w, 1i) }, func() { mulScaleGo(y[:n], x, w, 1i) })
	planes, soft, unit := make([]int8, 8*n), softBits(random, 8*n), slices.Repeat([]float32{3}, n)
	pair(b, "demap256", func() { Demap(planes, n, 8, x[:n], unit) }, func() { demapGo(planes, n, 8, x[:n], unit) })
	signs := slices.Repeat([]int8{1, -1}, 4*n)
	pair(b, "descramble", func() { Flip(planes, signs) }, func() { flipGo(planes, signs) })
	pair(b, "combine", func() { Combine(planes, soft) }, func() { combineGo(planes, soft) })
}
