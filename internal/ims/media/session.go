package media

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
)

// Config is one end of a call.
type Config struct {
	// Addr is the local address, IPv4 or IPv6.
	Addr netip.Addr
	// AudioPort and VideoPort are the local RTP ports. Each has its RTCP on the next port up.
	// With no VideoPort, video is never offered or accepted.
	AudioPort, VideoPort uint16
	// Send sends a UDP datagram from a local port. packet is valid only during the call, and Send
	// must not call back into the session.
	Send func(port uint16, to netip.AddrPort, packet []byte)

	// Audio and Video are played in a loop. Nil means the built-in clip.
	Audio, Video *Clip
	// RecordAudio and RecordVideo, if set, take what is received. The caller closes them.
	RecordAudio, RecordVideo *Recorder
	// Echo sends back what is received, DTMF too, in place of the clips.
	Echo bool

	// Preconditions offers QoS preconditions (RFC 3312), and answers an offer that has them.
	Preconditions bool
	// OnDTMF, if set, is told once of each key that the peer presses: 0-9, *, # or A-D.
	OnDTMF func(key byte)
}

// Session is the media of one call. Every method must be called on its loop.
//
// The setters change what the next Offer or Answer says. Streams follow each completed exchange,
// receive from the first one on, and send once Start has been called.
type Session struct {
	cfg     Config
	loop    *loop.Loop
	random  *entropy.Source
	cname   string
	streams [2]*stream
	packet  []byte // scratch for a packet
	payload []byte // scratch for its payload

	video, hold, reserved bool
	started, closed       bool

	id, version uint64
	described   string    // the last description sent, less its version
	agreed      []section // our side of the last exchange
	offered     []section // our offer that awaits its answer
	remoteHold  bool
	qos         preconditions
}

// New makes a session that wants audio only. It fails if a clip and a recorder have no codec in common.
func New(l *loop.Loop, random *entropy.Source, cfg Config) (*Session, error) {
	if !cfg.Addr.IsValid() || cfg.AudioPort == 0 || cfg.Send == nil {
		return nil, errors.New("a media session needs an address, an audio port and a Send function")
	}
	cfg.Addr = cfg.Addr.Unmap().WithZone("")
	s := &Session{
		cfg: cfg, loop: l, random: random,
		cname: fmt.Sprintf("%016x%08x", random.Uint64(), random.Uint32()), // RFC 7022 4.2
		id:    uint64(random.Uint32()),
		qos:   preconditions{inUse: cfg.Preconditions},
	}
	var err error
	if s.streams[Audio], err = newStream(s, Audio, cfg.AudioPort, cfg.Audio, cfg.RecordAudio); err != nil {
		return nil, err
	}
	if s.streams[Video], err = newStream(s, Video, cfg.VideoPort, cfg.Video, cfg.RecordVideo); err != nil {
		return nil, err
	}
	return s, nil
}

// SetVideo says whether video is wanted: whether an offer has it, and whether an answer accepts it.
// An exchange that ends without video clears it, so a later hold does not ask again.
func (s *Session) SetVideo(on bool) { s.video = on && s.cfg.VideoPort != 0 }

// SetHold puts the peer on hold, or resumes (TS 24.610 4.5.2.1).
func (s *Session) SetHold(on bool) { s.hold = on }

// RemoteHold reports whether the peer has put us on hold.
func (s *Session) RemoteHold() bool { return s.remoteHold }

// Active reports whether a stream of this kind has been agreed, even if it is on hold.
func (s *Session) Active(k Kind) bool { return s.streams[k].active }

// Start lets media be sent, when the call is answered or for early media.
func (s *Session) Start() {
	if s.started || s.closed {
		return
	}
	s.started = true
	for _, st := range s.streams {
		st.run()
	}
}

// Close sends RTCP BYE, hands the recorders what is still buffered and stops all timers. The
// statistics stay readable.
func (s *Session) Close() {
	s.closed = true
	for _, st := range s.streams {
		st.stop()
	}
}

// Receive takes a datagram that came to one of the session's RTP or RTCP ports. It does not keep packet.
func (s *Session) Receive(port uint16, packet []byte) {
	for _, st := range s.streams {
		switch {
		case !st.active:
		case port == st.port:
			st.receiveRTP(packet)
		case port == st.port+1:
			st.receiveRTCP(packet)
		}
	}
}

// Stats describes one stream.
type Stats struct {
	Codec        Codec // zero if the stream was never agreed
	OctetAligned bool  // the AMR payload format
	Direction    Direction
	Remote       netip.AddrPort // where RTP goes
	Bandwidth    int            // our b=AS, in kbit/s

	PacketsSent, PacketsReceived uint64
	OctetsSent, OctetsReceived   uint64 // of payload
	// Lost and Jitter are of what we receive (RFC 3550 6.4.1).
	Lost   uint64
	Jitter time.Duration
	// Discarded counts packets that were malformed, of a type not agreed, repeated or too late.
	Discarded uint64

	// RemoteLost, RemoteJitter and RoundTrip come from the peer's last report.
	RemoteLost              uint64
	RemoteJitter, RoundTrip time.Duration
}

// Stats returns the figures of a stream so far.
func (s *Session) Stats(k Kind) Stats {
	st := s.streams[k]
	stats := st.stats
	stats.Lost = st.source.lostBefore + uint64(max(st.source.lost(), 0))
	stats.Jitter = st.duration(st.source.jitter >> 4)
	return stats
}
