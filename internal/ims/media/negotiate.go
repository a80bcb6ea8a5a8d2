package media

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	// The RTCP bandwidths in bit/s, within the limits of TS 26.114 7.3.1.
	defaultRS, defaultRR = 600, 2000
	// videoBandwidth is the least b=AS for video, in kbit/s.
	videoBandwidth = 384
	// offeredLevel is H.264 level 3.1. Nothing is decoded, so any level could be received.
	offeredLevel = 31
)

// agreement is what an exchange settles for one stream.
type agreement struct {
	ours, theirs *section
	send         format
}

// Offer returns an SDP offer, which stays open until Accept or Rollback. A stream that is already
// agreed keeps its codec and payload types.
func (s *Session) Offer() []byte {
	var sections []section
	for i := range s.agreed {
		sections = append(sections, s.agreed[i].refused())
	}
	for _, st := range s.streams {
		if st.kind == Video && !s.video {
			continue
		}
		m := st.offer()
		slot := st.slot
		if !st.active { // RFC 3264 8.1 lets a refused m-line be used again
			slot = slices.IndexFunc(sections, func(old section) bool { return old.media == m.media })
		}
		if slot < 0 {
			sections = append(sections, m)
		} else {
			sections[slot] = m
		}
	}
	s.offered = sections
	return s.describe(sections)
}

// Rollback withdraws an offer that was refused. The streams carry on as they were, and SetVideo and
// SetHold go back to what is agreed.
func (s *Session) Rollback() {
	s.offered = nil
	if audio := s.streams[Audio]; audio.active {
		s.video, s.hold = s.Active(Video), audio.held
	}
}

// Accept takes the answer to our offer. On an error the streams carry on as they were, and the
// offer stays open.
func (s *Session) Accept(answer []byte) error {
	if s.offered == nil || s.closed {
		return fmt.Errorf("%w: no offer awaits an answer", ErrOutOfTurn)
	}
	theirs, err := parseSDP(answer)
	if err != nil {
		return err
	}
	ours := slices.Clone(s.offered)
	if len(theirs) > len(ours) {
		return fmt.Errorf("%w: the answer has %d m-lines, and the offer %d", ErrMalformed, len(theirs), len(ours))
	}
	var agreed [2]agreement
	for _, st := range s.streams {
		i := slices.IndexFunc(ours, func(m section) bool { return m.media == st.kind.String() && m.port != 0 })
		if i < 0 || i >= len(theirs) { // some peers leave out the video that they refuse
			continue
		}
		send, err := st.choose(&theirs[i], ours[i].formats)
		if err == nil {
			agreed[st.kind] = agreement{&ours[i], &theirs[i], send}
		} else if st.kind == Audio {
			return err
		}
	}
	audio := agreed[Audio]
	if audio.ours == nil {
		return fmt.Errorf("%w: the answer has no audio", ErrNotAcceptable)
	}
	if audio.ours.direction.sends() {
		s.remoteHold = !audio.theirs.direction.receives()
	}
	s.qos.inUse = s.qos.inUse && audio.theirs.qos.present
	s.offered = nil
	s.commit(ours, agreed)
	return nil
}

// Answer takes an offer and returns the answer. Streams that we cannot use are refused with port 0,
// but audio is a must. On an error the streams carry on as they were.
func (s *Session) Answer(offer []byte) ([]byte, error) {
	if s.offered != nil || s.closed {
		return nil, fmt.Errorf("%w: our own offer is open, or the call is over", ErrOutOfTurn)
	}
	theirs, err := parseSDP(offer)
	if err != nil {
		return nil, err
	}
	ours := make([]section, len(theirs))
	var agreed [2]agreement
	noAudio := fmt.Errorf("%w: the offer has no audio", ErrNotAcceptable)
	for i := range theirs {
		ours[i] = theirs[i].refused()
		for _, st := range s.streams {
			if theirs[i].media != st.kind.String() || agreed[st.kind].ours != nil || st.kind == Video && !s.video {
				continue
			}
			if send, err := st.choose(&theirs[i], nil); err == nil {
				agreed[st.kind] = agreement{&ours[i], &theirs[i], send}
			} else if st.kind == Audio {
				noAudio = err
			}
		}
	}
	audio := agreed[Audio]
	if audio.ours == nil {
		return nil, noAudio
	}
	s.remoteHold = !audio.theirs.direction.receives()
	s.qos.inUse = s.cfg.Preconditions && audio.theirs.qos.present
	for kind, a := range agreed {
		if a.ours != nil {
			*a.ours = s.streams[kind].answer(a.theirs, a.send)
		}
	}
	s.commit(ours, agreed)
	return s.describe(ours), nil
}

func (s *Session) commit(ours []section, agreed [2]agreement) {
	s.agreed, s.qos.told = ours, agreed[Audio].ours.qos.local
	s.video = agreed[Video].ours != nil
	for kind, a := range agreed {
		st := s.streams[kind]
		if a.ours == nil {
			st.stop()
			continue
		}
		for i := range ours {
			if &ours[i] == a.ours {
				st.slot = i
			}
		}
		st.configure(a)
	}
}

// choose picks the format to send from the peer's section: the first that we can use, and, if the
// section is an answer, that we offered.
func (st *stream) choose(m *section, offered []format) (format, error) {
	local := st.session.cfg.Addr
	switch {
	case m.port == 0 || m.media != st.kind.String():
		return format{}, fmt.Errorf("%w: the peer refuses %v", ErrNotAcceptable, st.kind)
	case m.proto != "RTP/AVP" && m.proto != "RTP/AVPF":
		return format{}, fmt.Errorf("%w: the transport is %.40s; set the peer to plain RTP/AVP", ErrNotAcceptable, m.proto)
	case !m.addr.IsValid() || m.addr.IsMulticast():
		return format{}, fmt.Errorf("%w: the c-line holds no unicast IP address", ErrNotAcceptable)
	case m.addr.Is4() != local.Is4() && !m.addr.IsUnspecified():
		return format{}, fmt.Errorf("%w: the peer's %v cannot be reached from %v", ErrNotAcceptable, m.addr, local)
	}
	var usable []format
	var why string
	for _, f := range m.formats {
		if !slices.Contains(st.codecs, f.codec) || offered != nil && !slices.ContainsFunc(offered, f.same) {
			continue
		}
		if err := f.carries(st.clip.track(f.codec)); err != nil && !st.session.cfg.Echo {
			why = "; " + err.Error()
			continue
		}
		usable = append(usable, f)
	}
	if len(usable) == 0 {
		return format{}, fmt.Errorf("%w: the peer has %s, and we need %s%s", ErrNoCommonCodec, m.listFormats(), joinCodecs(st.codecs), why)
	}
	if i := slices.IndexFunc(usable, st.send.same); i >= 0 && st.active { // a re-offer is no reason to change
		return usable[i], nil
	}
	efficient := usable[0]
	efficient.octetAligned = false
	if i := slices.IndexFunc(usable, efficient.same); i >= 0 && offered == nil { // TS 26.114 table 6.3
		return usable[i], nil
	}
	return usable[0], nil
}

func (m *section) listFormats() string {
	names := make([]string, len(m.names))
	for i, name := range m.names {
		names[i] = fmt.Sprintf("payload type %.8s", name)
		for _, f := range m.formats {
			if strconv.Itoa(int(f.payloadType)) == name {
				names[i] = f.codec.String()
			}
		}
	}
	return strings.Join(slices.Compact(names), ", ")
}

func (st *stream) offer() section {
	s := st.session
	formats, proto := st.allFormats(), "RTP/AVP"
	if st.active {
		formats, proto = withEvents(st.own(st.receiveAs(st.send)), st.receive), s.agreed[st.slot].proto
	}
	m := st.section(proto, formats)
	if s.hold && s.remoteHold { // TS 24.610 4.5.2.1
		m.direction = Inactive
	}
	m.qos = s.qosLines(st.peerQoS, false)
	return m
}

func (st *stream) answer(offer *section, send format) section {
	m := st.section(offer.proto, withEvents(st.own(send), offer.formats))
	m.direction &= offer.direction.reversed()
	if offer.rs >= 0 && offer.rr >= 0 {
		m.rs, m.rr = offer.rs, offer.rr
	}
	if offer.qos.present {
		m.qos = st.session.qosLines(offer.qos, true)
	}
	return m
}

// receiveAs is the format in use, under the payload type that we gave it.
func (st *stream) receiveAs(f format) format {
	f.payloadType = st.receive[slices.IndexFunc(st.receive, f.same)].payloadType
	return f
}

// own replaces what a format says of the peer's stream by what holds for ours.
func (st *stream) own(f format) format {
	if t := st.clip.track(f.codec); f.codec == H264 && !st.session.cfg.Echo {
		f.parameterSets = [][]byte{t.sps, t.pps}
	}
	return f
}

// withEvents adds the telephone-event format that has f's clock rate (TS 26.114 G.3). Softphones
// offer only the one at 8 kHz beside wideband speech, and it is better than no DTMF.
func withEvents(f format, among []format) []format {
	for _, rate := range []int{f.rate, 8000} {
		if i := slices.IndexFunc(among, format{codec: telephoneEvent, rate: rate}.same); i >= 0 && f.codec != H264 {
			return []format{f, among[i]}
		}
	}
	return []format{f}
}

// allFormats is a first offer, in the order of TS 26.114 5.2.1.6.
func (st *stream) allFormats() (formats []format) {
	var wide, narrow bool
	for _, c := range st.codecs {
		f := format{codec: c, rate: c.clockRate()}
		wide, narrow = wide || c == AMRWB, narrow || f.rate == 8000
		switch c {
		case PCMU:
			f.payloadType = payloadPCMU
		case PCMA:
			f.payloadType = payloadPCMA
		case AMRWB, AMR:
			f.payloadType = 97 + 2*uint8(c-AMRWB)
			formats = append(formats, f)
			f.payloadType, f.octetAligned = f.payloadType+1, true
		case H264:
			t := st.clip.track(c)
			f = st.own(f)
			f.payloadType, f.profileLevel = 112, [3]byte{baselineProfile, 0xe0, max(offeredLevel, t.sps[3])}
			if t.largestNAL <= maxPayload {
				formats = append(formats, f)
				f.payloadType, f.mode0 = f.payloadType+1, true
			}
		}
		formats = append(formats, f)
	}
	if wide {
		formats = append(formats, format{payloadType: 102, codec: telephoneEvent, rate: 16000})
	}
	if narrow {
		formats = append(formats, format{payloadType: 101, codec: telephoneEvent, rate: 8000})
	}
	return formats
}

func (st *stream) section(proto string, formats []format) section {
	m := section{media: st.kind.String(), proto: proto, port: st.port, formats: formats, direction: SendRecv, rs: defaultRS, rr: defaultRR}
	if st.session.hold {
		m.direction = SendOnly
	}
	for _, f := range formats {
		m.names = append(m.names, strconv.Itoa(int(f.payloadType)))
		switch f.codec {
		case telephoneEvent:
		case H264:
			m.as = max(videoBandwidth, st.clip.track(H264).kbps)
		default:
			m.as = max(m.as, f.audioBandwidth(st.session.cfg.Addr.Is6()))
			m.ptime, m.maxptime = 20, 240 // TS 26.114 table 7.1
		}
	}
	return m
}
