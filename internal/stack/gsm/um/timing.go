package um

import (
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
)

const (
	hyperframe = 26 * 51 * 2048
	// trafficMultiframe is the length of 26 TDMA frames.
	trafficMultiframe = 120 * time.Millisecond
)

// Timing is a cell's frame clock: the frame with this number began at this time.
type Timing struct {
	Number uint32
	At     time.Time
}

// Schedule is the frames in which a logical channel's blocks begin (TS 45.002 clause 7).
type Schedule struct {
	period uint32
	starts []uint32
}

// The common channels. Those of the CCCH and the RACH are for a combined CCCH, and valid on any other too.
var (
	BCCHBlocks = Schedule{51, []uint32{2}}
	CCCHBlocks = Schedule{51, []uint32{6, 12, 16}}
	RACHSlots  = Schedule{51, []uint32{4, 5, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 45, 46}}
)

// Next finds a block after the current frame, having passed over skip of them, and says how long it is until then.
func (t Timing) Next(now time.Time, s Schedule, skip int) (number uint32, wait time.Duration) {
	// Half a frame of slack keeps a timer that expires on the edge from finding its own block again.
	for n := int64((26*now.Sub(t.At) + trafficMultiframe/2) / trafficMultiframe); ; {
		n++
		number = uint32((int64(t.Number) + n) % hyperframe)
		if slices.Contains(s.starts, number%s.period) {
			if skip--; skip < 0 {
				return number, t.At.Add(time.Duration(n) * trafficMultiframe / 26).Sub(now)
			}
		}
	}
}

// Supported reports whether a channel can be used: one that is full rate or an SDCCH, and does not hop.
func Supported(c gsml3.Channel) bool { return !c.Hopping && kindOf(c) != NoCarrier }

func kindOf(c gsml3.Channel) Kind {
	switch c.Type {
	case gsml3.TCHF:
		return FACCH
	case gsml3.SDCCH4:
		return SDCCH4
	case gsml3.SDCCH8:
		return SDCCH8
	}
	return NoCarrier
}

// schedules gives the blocks of a channel and of its SACCH. On an SDCCH the uplink is 15 frames behind.
func schedules(c gsml3.Channel, uplink bool) (main, slow Schedule) {
	n := uint32(c.Subchannel)
	first, associated := 4*n, 32+4*(n%4)+51*(n/4)
	switch c.Type {
	case gsml3.TCHF:
		return Schedule{13, []uint32{0, 4, 8}}, Schedule{104, []uint32{12 + 13*uint32(c.Timeslot)}}
	case gsml3.SDCCH4:
		first, associated = [4]uint32{22, 26, 32, 36}[n], [4]uint32{42, 46, 93, 97}[n]
	}
	if uplink {
		first, associated = first+15, associated+15
	}
	return Schedule{51, []uint32{first % 51}}, Schedule{102, []uint32{associated % 102}}
}
