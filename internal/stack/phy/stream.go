package phy

import (
	"slices"

	"github.com/ueemu/ueemu/radio"
)

// slack is the samples by which timing may move from one slot to the next.
const slack = 64

// stream is the samples on their way in and out. Times are the device's.
type stream struct {
	device radio.Device
	// heard is the downlink from first on.
	heard []complex64
	first int64
	// spare takes its place while a search has it.
	spare []complex64
	dc    dcOffset
	// mixed is the uplink from behind before sent. What lands before sent is too late, and is dropped.
	mixed      []complex64
	sent, busy int64 // it is silent from busy on
	behind     int
	// lead is the device's, in samples.
	lead int64
}

func newStream(d radio.Device, rate int) stream {
	const behind, longest = 1, 8 // ms; the longest preamble has 4.3
	s := stream{
		device: d, dc: dcOffset{period: rate / 1000}, behind: behind * rate / 1000, mixed: make([]complex64, (behind+longest)*rate/1000),
		lead: int64(rate) * d.Lead().Microseconds() / 1e6,
	}
	if !d.Lockstep() {
		// Neither is to grow, or to meet a new page, in the middle of a slot.
		room := 2 * int(searchWindow.Milliseconds()+1) * rate / 1000
		s.heard, s.spare = slices.Repeat([]complex64{1}, room)[:0], slices.Repeat([]complex64{1}, room)[:0]
	}
	return s
}

func (s *stream) end() int64 { return s.first + int64(len(s.heard)) }

// fill reads up to a time, and forgets what came before keep.
func (s *stream) fill(keep, until int64) error {
	if drop := min(keep, s.end()) - slack - s.first; drop > int64(len(s.heard))/2 {
		s.heard, s.first = append(s.heard[:0], s.heard[drop:]...), s.first+drop
	}
	for s.end() < until {
		want := int(until - s.end())
		s.heard = slices.Grow(s.heard, want)
		n, err := s.device.Receive(s.heard[len(s.heard):][:want])
		if err != nil {
			return err
		}
		s.heard = s.heard[:len(s.heard)+n]
		s.dc.remove(s.heard[len(s.heard)-n:])
	}
	return nil
}

// lend leaves what has been heard untouched until the next call, and goes on from keep.
func (s *stream) lend(keep int64) {
	drop := max(0, keep-slack-s.first)
	s.heard, s.spare, s.first = append(s.spare[:0], s.heard[drop:]...), s.heard, s.first+drop
}

func (s *stream) pad(n int64) { s.heard = append(s.heard, make([]complex64, n)...) }

// from is the downlink from a time on, or nil if that has been forgotten.
func (s *stream) from(at int64) []complex64 {
	if at < s.first {
		return nil
	}
	return s.heard[at-s.first:]
}

// room is where to add n samples of uplink, or nil if it is too late or too early for them.
func (s *stream) room(at int64, n int) []complex64 {
	start := at - s.sent + int64(s.behind)
	if at+int64(n) <= s.sent || start < 0 || start+int64(n) > int64(len(s.mixed)) {
		return nil
	}
	s.busy = max(s.busy, at+int64(n))
	return s.mixed[start:][:n]
}

// flush sends the uplink up to a time.
func (s *stream) flush(until int64) {
	if until <= s.sent {
		return
	}
	if pending := s.mixed[s.behind:][:max(0, s.busy-s.sent)]; len(pending) > 0 {
		n := min(len(pending), int(until-s.sent))
		s.device.Transmit(s.sent, pending[:n])
		clear(pending[copy(pending, pending[n:]):])
	}
	if s.sent = until; s.busy < until {
		s.device.Transmit(until, nil)
	}
}
