package nr

import "testing"

func TestGoldIsTheRecurrence(t *testing.T) {
	const init = 0x4601<<15 + 500
	var x1, x2 [1600 + 400]uint32
	for i := range 31 {
		x2[i] = init >> i & 1
	}
	x1[0] = 1
	for n := range len(x1) - 31 {
		x1[n+31], x2[n+31] = x1[n+3]^x1[n], x2[n+3]^x2[n+2]^x2[n+1]^x2[n]
	}
	g := NewGold(init)
	for n, step := 1600, 1; n+step <= len(x1); n, step = n+step, step%maxStep+1 {
		word := g.Next(step)
		for i := range step {
			if word>>i&1 != x1[n+i]^x2[n+i] {
				t.Fatalf("bit %d differs", n+i-1600)
			}
		}
	}
}

// The first three are in srsRAN's log. The last is the largest that there is.
func TestBlockSizes(t *testing.T) {
	for _, c := range []struct {
		elements int
		mcs      MCS
		bits     int
	}{
		{3 * 132, QAM64.Lookup(0), 8 * 11},
		{2 * 120, QAM64.Lookup(26), 8 * 153},
		{6 * 132, QAM64.Lookup(28), 8 * 544},
		{4 * 273 * 156, QAM256.Lookup(27), 1_277_992},
	} {
		if got := BlockSize(c.elements, c.mcs, 0); got != c.bits {
			t.Errorf("%d elements at %v: %d bits, want %d", c.elements, c.mcs, got, c.bits)
		}
	}
}

func TestEveryIndicatorSplits(t *testing.T) {
	for _, size := range []int{14, 24, 51, 275} {
		for start := range size {
			for count := 1; start+count <= size; count++ {
				value := size*(count-1) + start
				if count-1 > size/2 {
					value = size*(size-count+1) + size - 1 - start
				}
				if got, valid := SplitIndicator(value, size); !valid || got != (Span{start, count}) {
					t.Fatalf("%d of %d is %v, want %d from %d", value, size, got, count, start)
				}
			}
		}
	}
}

func TestSymbolsFillTheSlot(t *testing.T) {
	for _, timing := range []Timing{{0, 5_760_000}, {0, 30_720_000}, {1, 23_040_000}, {1, 122_880_000}} {
		if !timing.Valid() || timing.Start(Symbols) != timing.Slot() {
			t.Errorf("%+v: the symbols end at %d of %d", timing, timing.Start(Symbols), timing.Slot())
		}
	}
}
