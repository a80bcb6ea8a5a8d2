package mac

import "time"

// None is the group or SR configuration of a logical channel that has none.
const None = -1

// Unlimited is a prioritised bit rate of infinity.
const Unlimited = -1

// ChannelConfig is LogicalChannelConfig.
type ChannelConfig struct {
	LCID     LCID
	Priority uint8 // 1 is the highest
	Group    int8
	SR       int8
	// SRDelay is logicalChannelSR-DelayTimerApplied.
	SRDelay bool
	// Rate is the prioritised bit rate in octets a second.
	Rate           int
	BucketDuration time.Duration
}

// Channel is a logical channel that can send.
type Channel struct {
	ChannelConfig
	Source Source

	bj      float64
	filled  time.Time // when Bj was last brought up to date
	hadData bool
}

// Reset empties the channel's bucket, as establishing it or resetting MAC does.
func (c *Channel) Reset(now time.Time) { c.bj, c.filled, c.hadData = 0, now, false }

// Multiplex fills dst with the SDUs of channels, which are in order of priority, as logical
// channel prioritisation does (TS 38.321 5.4.3.1). It returns how much it wrote.
func Multiplex(dst []byte, channels []*Channel, now time.Time) (n int) {
	prioritise(channels, now, func(c *Channel) int {
		size := PutSDU(dst[n:], c.LCID, c.Source)
		n += size
		return size
	})
	return n
}

// prioritise has put take one SDU after another. put returns the room that it used, or 0.
func prioritise(channels []*Channel, now time.Time, put func(*Channel) int) {
	for _, c := range channels {
		if c.Rate != Unlimited {
			rate := float64(c.Rate)
			c.bj = min(c.bj+rate*now.Sub(c.filled).Seconds(), rate*c.BucketDuration.Seconds())
			c.filled = now
		}
		// Bj may go negative, as an SDU that fits is not to be segmented.
		for c.Rate == Unlimited || c.bj > 0 {
			size := put(c)
			if size == 0 {
				break
			}
			if c.Rate != Unlimited {
				c.bj -= float64(size)
			}
		}
	}
	// Then strict priority, with channels of equal priority taking turns.
	for len(channels) > 0 {
		equal := 1
		for equal < len(channels) && channels[equal].Priority == channels[0].Priority {
			equal++
		}
		for n := -1; n != 0; {
			n = 0
			for _, c := range channels[:equal] {
				n += put(c)
			}
		}
		channels = channels[equal:]
	}
}
