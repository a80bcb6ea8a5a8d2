package media

import (
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/ueemu/ueemu/internal/loop"
)

const (
	rtpHeaderSize = 12
	// maxFramesPerPacket is the limit of TS 26.114 7.4.2.
	maxFramesPerPacket = 4
	// maxLag is how far the sender catches up after a stall. Past it, it skips the time.
	maxLag = 500 * time.Millisecond
)

// stream is one RTP session. This file has its life and its sending half.
type stream struct {
	session  *Session
	kind     Kind
	port     uint16
	clip     *Clip
	recorder *Recorder
	codecs   []Codec
	stats    Stats

	// What the last exchange agreed.
	active  bool
	held    bool // by us
	slot    int  // the place of the m-line
	send    format
	events  format // the peer's telephone-event, or zero
	receive []format
	frames  int            // in an audio packet
	rtcpTo  netip.AddrPort // invalid when RTCP is off
	peerQoS qosLines

	ssrc      uint32
	seq       uint16
	epoch     time.Time // when the media clock read base
	base      uint32
	pace      *loop.Timer
	due       time.Time // of the next packet
	position  int       // in the clip
	inSpeech  bool
	keys      keySender
	echoShift uint32 // from the peer's time stamps to ours

	receiver
	reporter
}

func newStream(s *Session, kind Kind, port uint16, clip *Clip, recorder *Recorder) (*stream, error) {
	if clip == nil {
		clip = builtinClips()[kind]
	}
	var record string
	if recorder != nil {
		record = recorder.name
	}
	codecs, err := usableCodecs(kind, clip, record)
	if err != nil {
		return nil, err
	}
	st := &stream{
		session: s, kind: kind, port: port, clip: clip, recorder: recorder, codecs: codecs,
		ssrc: s.random.Uint32(), seq: uint16(s.random.Uint32()), base: s.random.Uint32(),
	}
	st.pace, st.wait, st.report = s.loop.NewTimer(st.tick), s.loop.NewTimer(st.waited), s.loop.NewTimer(st.reportDue)
	return st, nil
}

func (st *stream) configure(a agreement) {
	now := st.session.loop.Now()
	if !st.active || !st.send.same(a.send) {
		st.flush()
		st.pace.Stop()
		if st.send.codec != 0 {
			st.base = st.clock(now)
		}
		st.epoch, st.position, st.keys = now, 0, keySender{}
		st.restart()
	}
	st.active, st.held, st.send, st.peerQoS = true, st.session.hold, a.send, a.theirs.qos

	st.events = format{}
	if f := withEvents(a.send, a.theirs.formats); len(f) > 1 {
		st.events = f[1]
	}
	// The peer should use our payload types (RFC 3264 5.1), but some use their own.
	st.receive = nil
	for _, f := range a.ours.formats {
		if slices.ContainsFunc(a.theirs.formats, f.same) {
			st.receive = append(st.receive, f)
		}
	}
	st.receive = append(st.receive, withEvents(a.send, a.theirs.formats)...)

	ptime := a.theirs.ptime
	if a.theirs.maxptime > 0 {
		ptime = min(ptime, a.theirs.maxptime)
	}
	st.frames = min(max(ptime/20, 1), maxFramesPerPacket)

	st.rtcpTo = a.theirs.rtcp
	if a.theirs.rs == 0 && a.theirs.rr == 0 || a.theirs.addr.IsUnspecified() { // RFC 3556 2
		st.rtcpTo = netip.AddrPort{}
	}
	st.stats.Codec, st.stats.OctetAligned, st.stats.Bandwidth = a.send.codec, a.send.octetAligned, a.ours.as
	st.stats.Direction = a.ours.direction & a.theirs.direction.reversed()
	st.stats.Remote = netip.AddrPortFrom(a.theirs.addr, a.theirs.port)
	st.run()
}

func (st *stream) sending() bool {
	return st.active && st.session.started && st.stats.Direction.sends()
}

// run starts and stops the timers to suit the state.
func (st *stream) run() {
	if st.active && st.session.started && !st.report.Running() {
		st.report.Start(st.reportInterval() / 2) // RFC 3550 6.2
	}
	switch now := st.session.loop.Now(); {
	case !st.sending() || st.session.cfg.Echo:
		st.pace.Stop()
		st.keys = keySender{}
	case !st.pace.Running():
		st.due, st.inSpeech = st.frameBoundary(now), false
		if st.kind == Video {
			st.position = 0 // the IDR picture
		}
		st.pace.Start(st.due.Sub(now))
	}
}

func (st *stream) stop() {
	if !st.active {
		return
	}
	st.active = false
	st.flush()
	if st.session.started {
		st.sendReport(true)
		st.ssrc = st.session.random.Uint32() // a source that said BYE does not come back
		st.reporter = reporter{report: st.report, sentBefore: st.stats, sentAt: [2]uint64{st.stats.PacketsSent, st.stats.PacketsSent}}
	}
	st.stats.Direction, st.peerQoS = Inactive, qosLines{}
	st.pace.Stop()
	st.report.Stop()
}

// frameBoundary is the first instant from t on at which a frame begins.
func (st *stream) frameBoundary(t time.Time) time.Time {
	return st.epoch.Add((t.Sub(st.epoch) + frameTime - 1).Truncate(frameTime))
}

// clock is our RTP time stamp at t.
func (st *stream) clock(t time.Time) uint32 { return st.base + uint32(st.ticks(t.Sub(st.epoch))) }

func (st *stream) ticks(d time.Duration) int64 {
	return (d.Microseconds()*int64(st.send.codec.clockRate()) + 500_000) / 1e6
}

func (st *stream) duration(ticks uint32) time.Duration {
	return time.Duration(ticks) * time.Second / time.Duration(st.send.codec.clockRate())
}

func (st *stream) tick() {
	now, t := st.session.loop.Now(), st.clip.track(st.send.codec)
	if now.Sub(st.due) > maxLag {
		st.due = st.frameBoundary(now)
	}
	if stamp := st.clock(st.due); st.kind == Video {
		packetizeH264(st.session.scratch(), t.pictures[st.position], st.send.mode0, func(payload []byte, last bool) {
			st.sendRTP(st.send.payloadType, last, stamp, payload)
		})
		st.position = (st.position + 1) % len(t.pictures)
		st.due = st.due.Add(t.pictureTime)
	} else {
		st.sendAudio(t, stamp)
		st.due = st.due.Add(time.Duration(st.frames) * frameTime)
	}
	st.pace.Start(st.due.Sub(now))
}

func (st *stream) sendAudio(t *track, stamp uint32) {
	frames := make([][]byte, 0, maxFramesPerPacket)
	for range st.frames {
		frames = append(frames, t.frames[st.position])
		st.position = (st.position + 1) % len(t.frames)
	}
	if st.sendKey(stamp) {
		st.inSpeech = false
		return
	}
	payload := st.session.scratch()
	if !t.codec.isAMR() {
		for _, f := range frames {
			payload = append(payload, f...)
		}
		st.sendRTP(st.send.payloadType, !st.inSpeech, stamp, payload)
		st.inSpeech = true
		return
	}
	// NO_DATA at either end of a packet is not sent (RFC 4867 4.3.2).
	speech := func(f []byte) bool { return frameType(f[0]) < t.codec.modes() }
	inSpeech := st.inSpeech
	st.inSpeech = speech(frames[len(frames)-1])
	for len(frames) > 0 && frameType(frames[0][0]) == amrNoData {
		frames, stamp, inSpeech = frames[1:], stamp+uint32(t.codec.frameTicks()), false
	}
	for len(frames) > 0 && frameType(frames[len(frames)-1][0]) == amrNoData {
		frames = frames[:len(frames)-1]
	}
	if len(frames) > 0 {
		// The marker opens a talkspurt (RFC 4867 4.1).
		st.sendRTP(st.send.payloadType, speech(frames[0]) && !inSpeech, stamp, appendAMR(payload, t.codec, st.send.octetAligned, frames))
	}
}

func (st *stream) sendRTP(payloadType uint8, marker bool, stamp uint32, payload []byte) {
	s := st.session
	h := rtp.Header{Version: 2, Marker: marker, PayloadType: payloadType, SequenceNumber: st.seq, Timestamp: stamp, SSRC: st.ssrc}
	s.packet = slices.Grow(s.packet[:0], rtpHeaderSize+len(payload))[:rtpHeaderSize]
	if _, err := h.MarshalTo(s.packet); err != nil {
		return
	}
	st.seq++
	st.stats.PacketsSent++
	st.stats.OctetsSent += uint64(len(payload))
	s.cfg.Send(st.port, st.stats.Remote, append(s.packet, payload...))
}

// scratch is empty room for a payload.
func (s *Session) scratch() []byte {
	if s.payload == nil {
		s.payload = make([]byte, 0, maxPayload)
	}
	return s.payload
}
