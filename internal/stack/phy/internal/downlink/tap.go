package downlink

import (
	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// Tap keeps equalised symbols of the highest modulation that it has seen, up to the capacity of Points.
type Tap struct {
	Points []complex64
	Bits   int
}

// take has the arguments of dsp.Demap. It leaves out what is far off the constellation, and NaN.
func (t *Tap) take(bits int, z []complex64, units []float32) {
	if bits > t.Bits {
		t.Points, t.Bits = t.Points[:0], bits
	}
	for i := 0; bits == t.Bits && i < len(z) && len(t.Points) < cap(t.Points); i++ {
		if point := dsp.Scale(z[i], nr.Unit(bits)/units[i]); dsp.Norm(point) < 100 {
			t.Points = append(t.Points, point)
		}
	}
}
