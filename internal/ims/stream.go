package ims

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
)

// stream is a call's media, and the sockets that it uses: RTP and RTCP for audio, then for video.
type stream struct {
	*media.Session
	sockets ipstack.Block
	records bool
}

func (c *call) openStream(preconditions bool) (err error) {
	l, r, s := c.layer, c.registration, &stream{}
	tracer, local := l.config.Tracer, r.endpoint.Address(r.flow).Addr()
	// As IP packets, so that Wireshark matches them to the SDP and decodes their payload.
	capture := func(uplink bool, from, to netip.AddrPort, data []byte) {
		if tracer.Capturing() {
			tracer.Capture(trace.IP, uplink, ipstack.UDPPacket(from, to, data))
		}
	}
	s.sockets, err = r.access.stack.ListenBlock(local, 4, func(to, from netip.AddrPort, data []byte) {
		capture(false, from, to, data)
		s.Receive(to.Port(), data)
	})
	if err != nil {
		return failure(modem.NotAllowed, "no ports for media: %v", err)
	}
	config := media.Config{
		Addr: local, AudioPort: s.sockets.First(), Audio: l.config.Audio, Video: l.config.Video, Preconditions: preconditions,
		Send: func(port uint16, to netip.AddrPort, packet []byte) {
			if s.sockets.Send(port, to, packet) == nil {
				capture(true, netip.AddrPortFrom(local, port), to, packet)
			}
		},
		OnDTMF: func(key byte) { tracer.Emit(trace.DTMFReceived{Call: uint8(c.id), Key: string(key)}) },
	}
	if !l.config.Settings.NoVideo {
		config.VideoPort = config.AudioPort + 2
	}
	if s.records = !slices.ContainsFunc(l.calls, func(o *call) bool { return o.stream != nil && o.stream.records }); s.records {
		config.RecordAudio, config.RecordVideo = l.config.RecordAudio, l.config.RecordVideo
	}
	if s.Session, err = media.New(l.config.Loop, l.config.Random, config); err != nil {
		s.sockets.Close()
		return failure(modem.NotAllowed, "%v", err)
	}
	c.stream = s
	return nil
}

func (c *call) closeStream() {
	s := c.stream
	if s == nil {
		return
	}
	c.stream, c.offering = nil, false
	s.Close()
	s.sockets.Close()
	for _, kind := range []media.Kind{media.Audio, media.Video} {
		if figures := s.Stats(kind); figures.PacketsSent+figures.PacketsReceived > 0 {
			c.layer.config.Tracer.Emit(trace.CallMedia{
				Call: uint8(c.id), Kind: kind.String(), Codec: figures.Codec.String(), Sent: figures.PacketsSent,
				Received: figures.PacketsReceived, Lost: figures.Lost, Jitter: float64(figures.Jitter.Microseconds()) / 1000,
			})
		}
	}
}

// MediaStats reports the figures of a call's streams so far.
func (l *Layer) MediaStats(id modem.CallID, done func(audio, video media.Stats, err error)) {
	l.post(func() {
		c := l.find(id)
		if c == nil || c.stream == nil {
			done(media.Stats{}, media.Stats{}, errNoSuchCall)
			return
		}
		done(c.stream.Stats(media.Audio), c.stream.Stats(media.Video), nil)
	})
}

// DTMF sends tones (0-9, *, #, A-D) on the active call. A duration of zero means the default.
func (l *Layer) DTMF(tones string, duration time.Duration, done func(error)) {
	l.do(done, func(done func(error)) {
		active := l.inState(modem.Active)
		if len(active) == 0 {
			done(failure(modem.NotAllowed, "there is no active call"))
		} else if err := active[0].stream.SendDTMF(tones, duration); err != nil {
			done(failure(modem.NotAllowed, "%v", err))
		} else {
			done(nil)
		}
	})
}
