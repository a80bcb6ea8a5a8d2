package uplink

import (
	"math/cmplx"
	"testing"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// The preamble is built from a closed form, and this takes the DFT of TS 38.211 6.3.3.1 term by term.
func TestAPreambleIsTheDFTOfItsSequence(t *testing.T) {
	const rate = 3_840_000
	for _, c := range []struct {
		index, root, zone, preamble, occasion    int
		u, shift, length, spacing, guard, prefix int
	}{
		// N_CS is 17, so a root has 8 shifts, and this is the last of logical root 12.
		{87, 10, 9, 23, 1, 7, 7 * 17, 139, 15000, 2, 288},
		// N_CS is 93, so a root has 9 shifts, and this is the seventh of logical root 704.
		{16, 700, 11, 42, 0, 325, 6 * 93, 839, 1250, 7, 3168},
	} {
		p, err := NewPRACH(c.index, true, 0, 0, c.root, c.zone)
		if err != nil {
			t.Fatal(err)
		}
		size := rate / c.spacing
		body := NewTransmitter().Preamble(p, p.Occasions(0)[c.occasion], c.preamble, rate, 0, 1)[c.prefix/8:][:size]
		var common complex128
		for k := range c.length {
			var got, want complex128
			for n, v := range body {
				got += complex128(v * dsp.Phasor(-float64((k+c.guard)*n)/float64(size)))
			}
			for n := range c.length {
				i := (n + c.shift) % c.length
				want += complex128(dsp.Phasor(-float64(c.u*i*(i+1)/2+n*k) / float64(c.length)))
			}
			if k == 0 {
				common = got / want
			}
			if cmplx.Abs(got/want/common-1) > 1e-3 {
				t.Fatalf("index %d: subcarrier %d is %v times what it should be", c.index, k, got/want/common)
			}
		}
	}
}

func TestOccasionsOfEveryConfigurationAreApartAndInTheirSlot(t *testing.T) {
	for paired, rows := range map[bool][]prachRow{true: pairedPRACH, false: unpairedPRACH} {
		for index, row := range rows {
			for mu := range nr.Numerology(2) {
				p, _ := NewPRACH(index, paired, mu, mu, 0, 0)
				all, end := p.Occasions(row.y), 0
				for _, o := range all {
					if o.Start < end || !p.long() && o.End > (o.Slot+1)*KappaRate/1000>>mu {
						t.Errorf("index %d, paired %v, µ %d: %+v", index, paired, mu, o)
					}
					end = o.End
				}
				if all == nil {
					t.Errorf("index %d, paired %v has no occasion", index, paired)
				}
			}
		}
	}
}
