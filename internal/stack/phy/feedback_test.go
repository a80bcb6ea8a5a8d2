package phy

import (
	"testing"

	"github.com/ueemu/ueemu/internal/stack/phy/internal/dci"
	"github.com/ueemu/ueemu/internal/stack/phy/internal/uplink"
)

func TestMissedAssignmentsLeaveNACKs(t *testing.T) {
	var k acks
	for _, counter := range []int{1, 2, 0, 3, 0} {
		k.add(true, nil, &dci.Assignment{Counter: counter}, 0, 8, false)
	}
	if want := (uplink.Bits{Word: 0b1_1001_0110, Len: 9}); k.Bits != want {
		t.Errorf("got %09b of %d, want %09b", k.Word, k.Len, want.Word)
	}
}

func TestTheLinkFadesAndComesBack(t *testing.T) {
	var level float32
	// Every 20 ms of the recording are alike, as far as the SSB goes.
	period, noise := fdd.samples(t)[fdd.Rate/50:][:fdd.Rate/50], impair(fdd.Rate, Found{Spacing: 15, RSRP: -70}, 0, 20)
	var s *script
	s = connected(t, fdd, func(samples []complex64, _ int) {
		for i := range samples {
			samples[i] = period[(int(s.radio.end())+i)%len(period)] * complex(level, 0)
		}
		noise(samples, 0)
	})
	c := s.radio.cells[0]
	for _, level = range []float32{0, 1} {
		start := s.radio.end()
		if !s.runUntil(func() bool { return s.faded == (level == 0) }) || s.radio.end()-start > int64(fdd.Rate/10) || c.lost {
			t.Fatalf("at a level of %g: faded %v, lost %v", level, s.faded, c.lost)
		}
	}
}
