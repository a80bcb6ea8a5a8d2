package polar

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

// decodes reports whether some path has the payload, as a CRC would find.
func decodes(random *rand.Rand, d *Decoder, c *Code, list int, sigma float64) bool {
	payload, got := make([]byte, len(c.places)), make([]byte, len(c.places))
	coded, soft := make([]byte, len(c.sent)), make([]float32, len(c.sent))
	for i := range payload {
		payload[i] = byte(random.IntN(2))
	}
	c.Encode(coded, payload)
	for i, b := range coded {
		soft[i] = float32(1 - 2*float64(b) + sigma*random.NormFloat64())
	}
	for path := range d.Decode(c, soft, list) {
		if d.Payload(got, path); bytes.Equal(got, payload) {
			return true
		}
	}
	return false
}

// The sizes cover shortening, puncturing and repetition.
func TestEverySizeDecodes(t *testing.T) {
	random, d := rand.New(rand.NewPCG(1, 1)), new(Decoder)
	for k := 36; k <= 88; k += 4 {
		for e := 108; e <= 1728; e *= 2 {
			if c := Downlink(k, e); !decodes(random, d, c, 1, 0.25) || !decodes(random, d, c, MaxList, 0.25) {
				t.Errorf("%d bits in %d do not decode", k, e)
			}
		}
	}
	for k := 18; k <= 60; k += 3 {
		for _, e := range []int{64, 96, 256} {
			if !decodes(random, d, Uplink(k, e), MaxList, 0.1) {
				t.Errorf("%d bits in %d of the uplink do not decode", k, e)
			}
		}
	}
}

func TestAListDoesBetter(t *testing.T) {
	random, d, c := rand.New(rand.NewPCG(2, 2)), new(Decoder), Downlink(64, 216)
	var failures [MaxList + 1]int
	for range 200 {
		for _, list := range []int{1, MaxList} {
			if !decodes(random, d, c, list, 1.1) {
				failures[list]++
			}
		}
	}
	if 3*failures[MaxList] >= failures[1] {
		t.Errorf("%d failures with a list, and %d without", failures[MaxList], failures[1])
	}
}
