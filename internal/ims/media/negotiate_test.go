package media

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"
)

const head = "v=0\no=- 1 1 IN IP4 host.example\ns=-\nc=IN IP4 127.0.0.2\nt=0 0\n"

// phoneOffer has the speech of TS 26.114 table A.1.2, the video of A.6.1 and the text of A.5.1.
const phoneOffer = head + `m=audio 49152 RTP/AVP 97 98 99 100 105 106
b=AS:41
b=RS:0
b=RR:4000
a=tcap:1 RTP/AVPF
a=pcfg:1 t=1
a=rtpmap:97 AMR-WB/16000/1
a=fmtp:97 mode-change-capability=2; max-red=220
a=rtpmap:98 AMR-WB/16000/1
a=fmtp:98 mode-change-capability=2; max-red=220; octet-align=1
a=rtpmap:99 AMR/8000/1
a=fmtp:99 mode-change-capability=2; max-red=220
a=rtpmap:100 AMR/8000/1
a=fmtp:100 mode-change-capability=2; max-red=220; octet-align=1
a=rtpmap:105 telephone-event/8000
a=rtpmap:106 telephone-event/16000
a=ptime:20
a=maxptime:240
m=text 53490 RTP/AVP 100 98
a=rtpmap:100 red/1000/1
a=rtpmap:98 t140/1000/1
m=video 49154 RTP/AVP 99
b=AS:315
a=rtpmap:99 H264/90000
a=fmtp:99 packetization-mode=0; profile-level-id=42e00c; sprop-parameter-sets=J0LgDJWgUH6Af1A=,KM46gA==
a=rtcp-fb:* nack pli
`

// baresipOffer is as baresip 1.0.0 sends it.
const baresipOffer = head + `a=tool:baresip 1.0.0
m=audio 11768 RTP/AVP 96 97 0 8 98 101
a=rtpmap:96 AMR-WB/16000
a=fmtp:96 octet-align=1
a=rtpmap:97 AMR/8000
a=fmtp:97 octet-align=1
a=rtpmap:0 PCMU/8000
a=rtpmap:8 PCMA/8000
a=rtpmap:98 opus/48000/2
a=fmtp:98 stereo=1;sprop-stereo=1
a=rtpmap:101 telephone-event/8000
a=fmtp:101 0-15
a=sendrecv
a=label:1
a=rtcp-rsize
a=ssrc:1401255001 cname:sip:a@127.0.0.1
a=minptime:20
a=ptime:20
`

func TestAnswers(t *testing.T) {
	wav, _ := recording("in.wav")
	modes := func(set string) string {
		return strings.Replace(phoneOffer, "a=fmtp:97 ", "a=fmtp:97 mode-set="+set+"; ", 1)
	}
	for name, c := range map[string]struct {
		cfg   Config
		offer string
		want  []string
	}{
		"phone": {Config{}, phoneOffer, []string{
			"m=audio 4000 RTP/AVP 97 106\r\nb=AS:41\r\nb=RS:0\r\nb=RR:4000", "a=rtpmap:97 AMR-WB/16000/1", "!octet-align", "a=maxptime:240",
			"m=text 0 RTP/AVP 100\r\nm=video 4002 RTP/AVP 99", "packetization-mode=0; profile-level-id=42e00c; sprop", "!J0Lg", "!qos",
		}},
		"narrowband clip":   {Config{Audio: clipOf("melody.amr")}, phoneOffer, []string{"RTP/AVP 99 105\r\nb=AS:29"}},
		"mode-set":          {Config{}, modes("0,1,2"), []string{"RTP/AVP 97 106\r\nb=AS:30", "mode-set=0,1,2;"}},
		"mode-set too low":  {Config{}, modes("0,1"), []string{"RTP/AVP 98 106", "octet-align=1"}},
		"echo has any mode": {Config{Echo: true}, modes("0,1"), []string{"RTP/AVP 97 106"}},
		"high profile":      {Config{}, strings.Replace(phoneOffer, "42e00c", "64001f", 1), []string{"m=video 0 "}},
		"baresip":           {Config{}, baresipOffer, []string{"RTP/AVP 96 101\r\n", "octet-align=1"}},
		"baresip to a .wav": {Config{RecordAudio: wav}, baresipOffer, []string{"RTP/AVP 0 101\r\nb=AS:80"}},
		"old hold":          {Config{}, strings.Replace(baresipOffer, "127.0.0.2", "0.0.0.0", 1), []string{"a=recvonly"}},
		"sloppy": {Config{}, "v=0\nt=0 0\nc=IN IP4 127.0.0.2\n\na=recvonly\nm=image 9 udptl t38\nm=audio 9 RTP/AVP 18 8 \na=x\nb=NEW:1", []string{
			"m=image 0 udptl t38\r\nm=audio 4000 RTP/AVP 8\r\n", "a=sendonly",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newCall(c.cfg, Config{}).a
			s.SetVideo(true)
			contains(t, string(must(s.Answer([]byte(c.offer)))), c.want...)
		})
	}
}

func TestRefusedOffers(t *testing.T) {
	for _, c := range []struct {
		offer string
		cause error
		words string
	}{
		{head + "m=audio 9 RTP/AVP 18 0", ErrNoCommonCodec, "the peer has payload type 18, PCMU, and we need AMR"},
		{head + "m=audio 9 RTP/AVP 96\na=rtpmap:96 AMR/8000\na=fmtp:96 mode-set=0,2", ErrNoCommonCodec, "the clip uses mode 7"},
		{head + "m=audio 9 RTP/AVP 96\na=rtpmap:96 AMR/8000\na=fmtp:96 crc=1", ErrNoCommonCodec, ""},
		{head + "m=audio 9 RTP/SAVP 0", ErrNotAcceptable, "plain RTP/AVP"},
		{head + "m=audio 9 RTP/AVP 0\nc=IN IP6 ::1", ErrNotAcceptable, "cannot be reached"},
		{head + "m=video 9 RTP/AVP 0", ErrNotAcceptable, "no audio"},
		{head + "m=audio 70000 RTP/AVP 0", ErrMalformed, "m-line"},
		{head + strings.Repeat("m=audio 9 RTP/AVP 0\n", 17), ErrMalformed, "more than 16"},
		{"", ErrMalformed, "v=0"},
	} {
		_, err := newCall(Config{Audio: clipOf("melody.amr")}, Config{}).a.Answer([]byte(c.offer))
		if !errors.Is(err, c.cause) || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%q: got %v, want %v with %q", c.offer, err, c.cause, c.words)
		}
	}
}

func TestOfferFollowsTheFiles(t *testing.T) {
	offer := func(cfg Config) string { return string(newCall(cfg, Config{Addr: cfg.Addr}).a.Offer()) }
	amr, _ := recording("in.amr")
	contains(t, offer(Config{}), "m=audio 4000 RTP/AVP 97 98 99 100 0 8 102 101\r\n", "a=rtpmap:97 AMR-WB/16000/1", "!m=video")
	contains(t, offer(Config{Audio: clipOf("melody.wav")}), "RTP/AVP 0 8 101\r\n")
	contains(t, offer(Config{RecordAudio: amr}), "RTP/AVP 99 100 101\r\n")
	contains(t, offer(Config{Audio: clipOf("melody.awb"), Addr: netip.IPv6Loopback()}), "c=IN IP6 ::1", "RTP/AVP 97 98 102\r\nb=AS:49")
	contains(t, fmt.Sprint(CheckFiles(Audio, clipOf("melody.wav"), "in.amr")), "melody.wav", "in.amr", "no transcoding")
	contains(t, fmt.Sprint(CheckFiles(Video, clipOf("melody.wav"), "")), "cannot be played as video")
}

// The figures are those of TS 26.114 tables 6.7 and 6.8, for IPv4.
func TestBandwidth(t *testing.T) {
	for _, c := range []struct {
		f    format
		want []int
	}{
		{format{codec: AMR}, []int{22, 22, 23, 24, 24, 25, 27, 29}},
		{format{codec: AMR, octetAligned: true}, []int{22, 22, 23, 24, 25, 25, 28, 30}},
		{format{codec: AMRWB}, []int{24, 26, 30, 31, 33, 35, 37, 40, 41}},
		{format{codec: AMRWB, octetAligned: true}, []int{24, 26, 30, 32, 33, 36, 37, 40, 41}},
	} {
		for mode, want := range c.want {
			if c.f.modeSet = 1 << mode; c.f.audioBandwidth(false) != want {
				t.Errorf("%+v: %d kbit/s, want %d", c.f, c.f.audioBandwidth(false), want)
			}
		}
	}
}

// flows lets a second pass, and says which ways packets went, as a sees it.
func (c *call) flows(k Kind) (d Direction) {
	c.Run(2 * linkDelay)
	a, b := c.a.Stats(k).PacketsReceived, c.b.Stats(k).PacketsReceived
	c.Run(time.Second)
	if c.a.Stats(k).PacketsReceived > a {
		d |= RecvOnly
	}
	if c.b.Stats(k).PacketsReceived > b {
		d |= SendOnly
	}
	return d
}

func TestHoldAndResume(t *testing.T) {
	c := newCall(Config{}, Config{})
	c.connect(t, false)
	for i, step := range []struct {
		from, to            *Session
		hold                bool
		offer, answer, flow Direction
	}{
		{c.a, c.b, true, SendOnly, RecvOnly, SendOnly},
		{c.b, c.a, true, Inactive, Inactive, Inactive},
		{c.a, c.b, false, SendRecv, SendOnly, RecvOnly},
		{c.b, c.a, false, SendRecv, SendRecv, SendRecv},
	} {
		step.from.SetHold(step.hold)
		offer, answer := exchange(t, step.from, step.to)
		contains(t, offer, "a="+step.offer.String())
		contains(t, answer, "a="+step.answer.String())
		if got := c.flows(Audio); got != step.flow || step.to.RemoteHold() != step.hold {
			t.Errorf("step %d: media is %v, and RemoteHold %v", i, got, step.to.RemoteHold())
		}
	}
	if s := c.a.Stats(Audio); s.Lost != 0 || s.Jitter != 0 {
		t.Errorf("a hold shows as loss or jitter: %+v", s)
	}
}

func TestVideoComesAndGoes(t *testing.T) {
	c := newCall(Config{}, Config{})
	c.connect(t, false)
	for _, step := range []struct {
		offered, accepted bool
		version           int
		line              string
		flow              Direction
	}{
		{false, false, 2, "!m=video", Inactive},
		{false, false, 2, "!m=video", Inactive},
		{true, false, 3, "m=video 4002", Inactive},
		{true, true, 3, "m=video 4002", SendRecv},
		{false, true, 4, "m=video 0", Inactive},
		{true, true, 5, "m=video 4002", SendRecv},
	} {
		c.a.SetVideo(step.offered)
		c.b.SetVideo(step.accepted)
		offer, _ := exchange(t, c.a, c.b)
		contains(t, offer, step.line, fmt.Sprintf(" %d IN IP4", step.version), "t=0 0\r\nm=audio")
		if got := c.flows(Video); got != step.flow || strings.Count(offer, "m=") > 2 || Offers([]byte(offer), Video) != step.offered {
			t.Errorf("%+v: video is %v after\n%s", step, got, offer)
		}
	}
	c.a.SetVideo(false)
	c.a.Offer()
	if _, err := c.a.Answer(c.b.Offer()); !errors.Is(err, ErrOutOfTurn) {
		t.Errorf("crossing offers give %v", err)
	}
	c.a.Rollback()
	contains(t, string(c.a.Offer()), "m=video 4002")
}

func TestPreconditions(t *testing.T) {
	c := newCall(Config{Preconditions: true}, Config{Preconditions: true})
	offer, answer := exchange(t, c.a, c.b)
	contains(t, offer, "curr:qos local none", "curr:qos remote none", "des:qos mandatory local sendrecv", "des:qos optional remote sendrecv", "!conf")
	contains(t, answer, "curr:qos local none", "des:qos mandatory remote sendrecv", "conf:qos remote sendrecv")
	c.a.SetReserved(true)
	c.b.SetReserved(true)
	if c.b.PreconditionsMet() || !c.a.NeedsUpdate() {
		t.Error("the callee may ring before the caller has confirmed")
	}
	offer, answer = exchange(t, c.a, c.b)
	contains(t, offer, "curr:qos local sendrecv", "curr:qos remote none")
	contains(t, answer, "curr:qos local sendrecv", "curr:qos remote sendrecv", "!conf")
	if !c.a.PreconditionsMet() || !c.b.PreconditionsMet() || c.a.NeedsUpdate() {
		t.Error("the update did not meet the preconditions")
	}

	c = newCall(Config{Preconditions: true}, Config{})
	exchange(t, c.a, c.b)
	if c.a.UsesPreconditions() || !c.a.PreconditionsMet() {
		t.Error("preconditions are kept with a peer that lacks them")
	}
	contains(t, string(c.a.Offer()), "!qos")
}

func FuzzSDP(f *testing.F) {
	f.Add(phoneOffer, baresipOffer)
	f.Add(baresipOffer, phoneOffer)
	f.Fuzz(func(t *testing.T, offer, answer string) {
		c := newCall(Config{Preconditions: true}, Config{})
		c.a.SetVideo(true)
		c.a.Start()
		if body, err := c.a.Answer([]byte(offer)); err == nil {
			if _, err := parseSDP(body); err != nil {
				t.Fatalf("%v in our answer\n%s", err, body)
			}
		}
		c.a.Offer()
		if c.a.Accept([]byte(answer)) != nil {
			c.a.Rollback()
		}
		c.Run(100 * time.Millisecond)
		c.a.Offer()
		c.a.Close()
	})
}
