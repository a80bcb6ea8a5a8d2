package air

import (
	"bytes"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/packet"
)

const (
	controlWindow = 1024
	chunkSize     = MaxDatagram - headerSize - frameHeaderSize - 5
	maxMessage    = 1 << 15
	// maxBacklog is the octets of control messages, with what it takes to hold them, that may
	// wait for an end that is not keeping up.
	maxBacklog    = 128 << 20
	chunkOverhead = 80
	// stallLimit is how long an end that is heard may leave a control frame unacknowledged.
	stallLimit = 10 * time.Second

	firstChunk = 0x80
	lastChunk  = 0x40
)

// control is the reliable, ordered stream of messages in each direction of a session.
type control struct {
	out          packet.Ring[chunk] // from number acked on
	acked        uint32
	inFlight     int
	backlog      int
	backoff      uint8
	progress     time.Time
	controlTimer *loop.Timer

	in       packet.Ring[chunk] // from number expected on
	expected uint32
	partial  []byte
	ackDue   bool
}

type chunk struct {
	data  []byte
	flags uint8
	sent  time.Time // zero once it has been repeated, and is no use for timing
}

// send queues a message, and keeps it.
func (s *session) send(m writer) {
	if s.closed || s.backlog > maxBacklog || len(m) > maxMessage {
		s.drop()
		return
	}
	for flags := uint8(firstChunk); len(m) > 0; flags = 0 {
		n := min(len(m), chunkSize)
		if n == len(m) {
			flags |= lastChunk
		}
		s.out.Push(chunk{data: m[:n], flags: flags})
		s.backlog += n + chunkOverhead
		m = m[n:]
	}
	if s.backlog > maxBacklog {
		s.loop.Post(s.party.broken)
	}
	s.pump()
}

func (s *session) pump() {
	for ; s.inFlight < min(s.out.Len(), controlWindow); s.inFlight++ {
		s.out.At(s.inFlight).sent = s.loop.Now()
		s.sendChunk(s.inFlight)
	}
	if s.inFlight > 0 && !s.controlTimer.Running() {
		s.progress = s.loop.Now()
		s.controlTimer.Start(s.timeout())
	}
}

func (s *session) sendChunk(i int) {
	c := s.out.At(i)
	s.frame(frameControl, 5+len(c.data)).u32(s.acked + uint32(i)).u8(c.flags).bytes(c.data)
}

func (s *session) onControlTimeout() {
	if !s.transport.local() && s.loop.Now().Sub(s.progress) > stallLimit {
		s.party.broken()
		return
	}
	for i := range s.inFlight {
		s.out.At(i).sent = time.Time{}
		s.sendChunk(i)
	}
	s.backoff = min(s.backoff+1, 16)
	s.controlTimer.Start(min(s.timeout()<<(s.backoff/2), maxTimeout))
}

func (s *session) onAck(next uint32) {
	n := int(int32(next - s.acked))
	if n > s.inFlight {
		s.party.broken()
	}
	if n <= 0 || n > s.inFlight {
		return
	}
	// If the oldest was repeated, the others have waited for it.
	if !s.out.At(0).sent.IsZero() {
		s.sample(s.heard.Sub(s.out.At(n - 1).sent))
	}
	for range n {
		s.backlog -= len(s.out.Pop().data) + chunkOverhead
	}
	s.acked, s.inFlight, s.backoff = next, s.inFlight-n, 0
	s.controlTimer.Stop()
	s.pump()
}

func (s *session) acknowledge() {
	s.ackDue = true
	s.wake()
}

func (s *session) onControl(number uint32, r reader) bool {
	flags, ahead := r.u8(), int(int32(number-s.expected))
	if len(r.rest) == 0 || ahead >= controlWindow {
		return false
	}
	s.acknowledge()
	if ahead < 0 {
		return true
	}
	*s.in.Reach(ahead) = chunk{data: bytes.Clone(r.rest), flags: flags}
	for s.in.Len() > 0 && s.in.At(0).data != nil && !s.closed {
		s.expected++
		if !s.onChunk(s.in.Pop()) {
			s.drop()
		}
	}
	return true
}

func (s *session) onChunk(c chunk) bool {
	switch {
	case c.flags&firstChunk != 0:
		s.partial = c.data
	case s.partial == nil || len(s.partial)+len(c.data) > maxMessage:
		s.partial = nil
		return false
	default:
		s.partial = append(s.partial, c.data...)
	}
	if c.flags&lastChunk == 0 {
		return true
	}
	r := reader{rest: s.partial}
	s.partial = nil
	t, ue := messageType(r.u8()), r.u32()
	return !r.short && s.party.message(t, ue, r)
}
