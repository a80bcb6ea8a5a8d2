package ims_test

import (
	"bytes"
	"os"
	"testing"
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/modem"
)

// recorded is a message of baresip 1.0.0 as Kamailio 5.6.3 relayed it, in the video checks of scripts/interop.
func recorded(t *testing.T, name string) *sip.Message {
	t.Helper()
	text, err := os.ReadFile("testdata/recorded/" + name)
	if err != nil {
		t.Fatal(err)
	}
	m, err := sip.Parse(bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n")))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// talksToBaresip checks where the media goes, and then where the BYE does.
func (p *phone) talksToBaresip(audioPort, videoPort uint16, contact, route string) {
	t := p.b.t
	p.await(modem.Active)
	p.b.run(time.Second)
	var audio, video media.Stats
	p.b.must(func(done func(error)) {
		p.MediaStats(1, func(a, v media.Stats, err error) {
			audio, video = a, v
			done(err)
		})
	})
	equal(t, "where audio goes", audio.Remote.Port(), audioPort)
	equal(t, "where video goes", video.Remote.Port(), videoPort)
	p.b.must(p.HangUpAll)
	p.b.run(time.Second)
	equal(t, "the BYE's target", p.last(sip.Bye).URI, contact)
	equal(t, "the BYE's route", p.last(sip.Bye).Get("Route"), route)
}

func TestRecordedInvite(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	e, invite := b.network.Endpoint(), recorded(t, "baresip_invite.sip")
	_, flow, _ := b.network.Contact(p.imsi)
	var answer string
	e.Request(invite, flow, func(r *sip.Message) {
		if r.Status.Success() {
			answer = string(r.SDP())
			e.Send(sip.ClientDialog(invite, r).NewAck(r), flow)
		}
	})
	p.await(modem.Incoming)
	equal(t, "the caller", p.status.Calls[0].Number, "700")
	b.must(p.Answer)
	p.talksToBaresip(20056, 20004, "sip:700-0x558aaf41fae0@10.45.0.1:5080", "<sip:10.45.0.1;lr;ftag=f763dbd0c2d991b9>")
	contains(t, "the answer", answer, "a=rtpmap:96 AMR-WB/16000")
	contains(t, "the answer", answer, "octet-align=1")
	contains(t, "the answer", answer, "a=fmtp:96 packetization-mode=0") // offered first, and the built-in clip fits it
}

// baresip takes no notice of the preconditions in the offer.
func TestRecordedAnswer(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	ok := recorded(t, "baresip_200.sip")
	b.once(sip.Invite, func(tx *sip.ServerTx) {
		r := tx.Response(ok.Status).SetBody(sip.SDP, ok.SDP())
		for _, name := range []string{"Record-Route", "Contact", "Allow"} {
			r.Add(name, ok.Get(name))
		}
		tx.Relay(r)
	})
	p.call(modem.Dial{To: "700", Video: true}, modem.Active)
	p.talksToBaresip(20070, 20034, "sip:700-0x557f04ca6ae0@10.45.0.1:5080", "<sip:10.45.0.1;lr;ftag=6d9522dfeb88f4c1>")
}
