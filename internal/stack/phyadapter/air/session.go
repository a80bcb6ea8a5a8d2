package air

import (
	"net/netip"
	"time"

	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/trace"
)

const (
	initialTimeout = 200 * time.Millisecond
	minTimeout     = 10 * time.Millisecond
	maxTimeout     = time.Second

	defaultTransmissions = 8
	replayWords          = 64
)

// endpoint is what a Client and a Server have in common. It belongs to its loop.
type endpoint struct {
	loop          *loop.Loop
	trace         *trace.Tracer
	transmissions int
	inbox         *queue[train]

	dirty    []*session
	flushAll func()
	stored   int // octets of blocks that HARQ holds for reception
}

func (e *endpoint) init(l *loop.Loop, t *trace.Tracer, transmissions int, datagram func(train, header, []byte)) {
	e.loop, e.trace, e.transmissions = l, t, min(transmissions, maxTransmissions)
	if transmissions <= 0 {
		e.transmissions = defaultTransmissions
	}
	e.inbox = newQueue(l, inboxLimit, func(t train) {
		t.each(func(d []byte) {
			if h, body, ok := parseHeader(d); ok {
				datagram(t, h, body)
			} else {
				e.drop()
			}
		})
		t.buffer.Release()
	})
	e.flushAll = func() {
		for _, s := range e.dirty {
			s.flush()
		}
		clear(e.dirty)
		e.dirty = e.dirty[:0]
	}
}

func (e *endpoint) drop() { e.trace.CountDrops(trace.Radio, 1) }

// accept runs on the transport's goroutine.
func (e *endpoint) accept(t train) {
	if !e.inbox.put(t, cap(t.buffer.Data)) {
		t.buffer.Release()
		e.drop()
	}
}

// party is the end that a session belongs to. Its methods report false for input to count as dropped.
type party interface {
	frame(t frameType, ue uint32, r reader) bool
	message(t messageType, ue uint32, r reader) bool
	// broken says that the session cannot go on.
	broken()
}

// session is one client's association with a server, as either of them sees it.
type session struct {
	*endpoint
	party     party
	transport Transport
	peer      netip.AddrPort
	token     uint64
	closed    bool
	heard     time.Time

	// The train that is being filled, and where its last datagram starts.
	train  *phyadapter.Block
	open   int
	number uint32
	listed bool // in dirty

	highest uint32 // of the datagram numbers received
	seen    [replayWords]uint64

	srtt, rttvar time.Duration
	measured     bool
	control
}

func newSession(e *endpoint, p party, t Transport, peer netip.AddrPort, token uint64) *session {
	s := &session{endpoint: e, party: p, transport: t, peer: peer, token: token, heard: e.loop.Now()}
	s.controlTimer = e.loop.NewTimer(s.onControlTimeout)
	return s
}

// end stops the session, and tells the other end if bye is set.
func (s *session) end(bye bool) {
	s.closed = true
	s.controlTimer.Stop()
	if s.train != nil {
		s.train.Release()
		s.train = nil
	}
	if bye {
		sendBare(s.transport, s.peer, kindBye, s.token, 0, headerSize)
	}
}

// sample takes a round trip into the estimate of RFC 6298.
func (s *session) sample(rtt time.Duration) {
	if !s.measured {
		s.srtt, s.rttvar, s.measured = rtt, rtt/2, true
		return
	}
	s.rttvar += ((s.srtt - rtt).Abs() - s.rttvar) / 4
	s.srtt += (rtt - s.srtt) / 8
}

func (s *session) timeout() time.Duration {
	if !s.measured {
		return initialTimeout
	}
	return min(s.srtt+max(4*s.rttvar, minTimeout), maxTimeout)
}

// wake has the session flushed once the loop's present mail has been handled.
func (s *session) wake() {
	if s.listed {
		return
	}
	if s.listed, s.dirty = true, append(s.dirty, s); len(s.dirty) == 1 {
		s.loop.Post(s.flushAll)
	}
}

// frame adds a frame with a body of size octets, which the caller must append to the result.
func (s *session) frame(t frameType, size int) writer {
	if s.train != nil && len(s.train.Data)-s.open+frameHeaderSize+size > MaxDatagram {
		// Only full datagrams may have another behind them.
		if n := len(s.train.Data); n-s.open < MaxDatagram || n == maxTrain {
			s.depart()
		} else {
			s.seal()
			s.open, s.train.Data = n, s.train.Data[:n+headerSize]
		}
	}
	if s.train == nil {
		s.train, s.open = phyadapter.NewBlock(maxTrain), 0
		s.train.Data = s.train.Data[:headerSize]
		s.wake()
	}
	w := writer(s.train.Data).u8(uint8(t)).u16(uint16(size))
	s.train.Data = w[:len(w)+size]
	return w[len(w):]
}

func (s *session) seal() {
	s.number++
	header{kind: kindData, number: s.number, token: s.token}.put(s.train.Data[s.open:])
}

func (s *session) depart() {
	if s.seal(); s.closed {
		s.train.Release()
	} else {
		s.transport.send(s.peer, s.train)
	}
	s.train = nil
}

func (s *session) flush() {
	if s.ackDue {
		s.ackDue = false
		s.frame(frameAck, 4).u32(s.expected)
	}
	if s.train != nil {
		s.depart()
	}
	s.listed = false
}

// fresh reports whether a datagram's number is new, as the window of RFC 6479 does.
func (s *session) fresh(number uint32) bool {
	ahead := int32(number - s.highest)
	if ahead <= -64*(replayWords-1) {
		return false
	}
	if ahead > 0 {
		for i := range min((s.highest%64+uint32(ahead))/64, replayWords) {
			s.seen[(s.highest/64+1+i)%replayWords] = 0
		}
		s.highest = number
	}
	word, bit := &s.seen[number/64%replayWords], uint64(1)<<(number%64)
	was := *word & bit
	*word |= bit
	return was == 0
}

// receive takes the body of a data datagram.
func (s *session) receive(number uint32, body []byte) {
	if !s.fresh(number) {
		s.drop()
		return
	}
	s.heard = s.loop.Now()
	for frames := (reader{rest: body}); len(frames.rest) > 0 && !s.closed; {
		t := frameType(frames.u8())
		r := reader{rest: frames.take(int(frames.u16()))}
		if frames.short || !s.handle(t, r) {
			s.drop()
		}
	}
}

func (s *session) handle(t frameType, r reader) bool {
	if t == framePing {
		s.acknowledge()
		return true
	}
	n := r.u32()
	switch {
	case r.short:
		return false
	case t == frameAck:
		s.onAck(n)
		return true
	case t == frameControl:
		return s.onControl(n, r)
	}
	return s.party.frame(t, n, r)
}
