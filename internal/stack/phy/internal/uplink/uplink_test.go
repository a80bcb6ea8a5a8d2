package uplink

import (
	"math/cmplx"
	"testing"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dsp"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/nr"
)

// The preamble is built from a closed form, and this takes the DFT of TS 38.211 6.3.3.1 term by term.
func TestAPreambleIsTheDFTOfItsSequence(t *testing.T) {
	const rate, preamble = 3_840_000, 23
	p, err := NewPRACH(87, true, 0, 0, 10, 9)
	if err != nil {
		t.Fatal(err)
	}
	// N_CS is 17, so a root has 8 shifts, and this is the last of logical root 12.
	const u, shift, length, size = 7, 7 * 17, 139, rate / 15000
	o := p.Occasions(0)[1]
	body := NewTransmitter().Preamble(p, o, preamble, rate, 0, 1)[288/8:][:size]
	var common complex128
	for k := range length {
		var got, want complex128
		for n, v := range body {
			got += complex128(v * dsp.Phasor(-float64((k+2)*n)/size))
		}
		for n := range length {
			i := (n + shift) % length
			want += complex128(dsp.Phasor(-float64(u*i*(i+1)/2+n*k) / length))
		}
		if k == 0 {
			common = got / want
		}
		if cmplx.Abs(got/want/common-1) > 1e-3 {
			t.Fatalf("subcarrier %d is %v times what it should be", k, got/want/common)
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
