package ims_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/modem"
)

// These tests script peers that behave as the built-in network never does.

func pcmu(port int) []byte {
	return fmt.Appendf(nil, "v=0\r\no=- %d 1 IN IP4 10.45.0.1\r\ns=-\r\nc=IN IP4 10.45.0.1\r\nt=0 0\r\nm=audio %[1]d RTP/AVP 0\r\n", port)
}

func (p *phone) mediaPort() (port uint16) {
	p.b.must(func(done func(error)) {
		p.MediaStats(1, func(audio, _ media.Stats, err error) {
			port = audio.Remote.Port()
			done(err)
		})
	})
	return port
}

func TestForkedCall(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	var tx *sip.ServerTx
	b.network.Script.Request = func(t *sip.ServerTx) bool {
		if t.Request.Method == sip.Invite {
			tx = t
		} else {
			t.Reply(sip.OK)
		}
		return true
	}
	from := func(tag string, status sip.Status, port int) *sip.Message {
		tx.Tag = tag
		return tx.Response(status).Add("Contact", "<sip:"+tag+"@10.45.0.1>").SetBody(sip.SDP, pcmu(port))
	}
	p.call(echo, modem.Dialling)
	b.run(time.Second)
	for range 2 {
		tx.Relay(from("a", sip.SessionProgress, 1000).Add("Require", "100rel").Add("RSeq", "5"))
	}
	tx.Relay(from("b", sip.Ringing, 2000).Add("Require", "100rel").Add("RSeq", "5"))
	p.await(modem.Alerting)
	tx.Relay(from("a", sip.OK, 1000))
	tx.Relay(from("a", sip.OK, 1000))
	tx.Relay(from("b", sip.OK, 2000))
	b.run(time.Second)
	p.await(modem.Active)
	equal(t, "the requests", p.methods(), "INVITE PRACK PRACK ACK ACK ACK BYE")
	equal(t, "the fork that was ended", p.last(sip.Bye).URI, "sip:b@10.45.0.1")
	equal(t, "where media goes", p.mediaPort(), 1000)
}

func TestInviteWithoutAnOffer(t *testing.T) {
	for _, reliable := range []bool{false, true} {
		b := newBench(t)
		p := b.registered(setUp{})
		e := b.network.Endpoint()
		uri, flow, _ := b.network.Contact(p.imsi)
		invite := e.NewRequest(sip.Invite, uri, "tel:1", "tel:2").Add("Contact", "<sip:10.45.0.1>").Add("Session-Expires", "90")
		if reliable {
			invite.Add("Require", "100rel")
		}
		var d *sip.Dialog
		e.Request(invite, flow, func(r *sip.Message) {
			if d == nil && r.Status != sip.Trying {
				d = sip.ClientDialog(invite, r)
			}
			var answer []byte
			if r.SDP() != nil {
				answer = pcmu(3000)
			}
			if r.Lists("Require", "100rel") {
				e.Request(d.NewPrack(r).SetBody(sip.SDP, answer), flow, nil)
			} else if r.Status.Success() {
				equal(t, "Session-Expires", r.Get("Session-Expires"), "90;refresher=uas")
				e.Send(d.NewAck(r).SetBody(sip.SDP, answer), flow)
			}
		})
		p.await(modem.Incoming)
		b.must(p.Answer)
		b.run(time.Second)
		equal(t, "where media goes", p.mediaPort(), 3000)
		// The caller allows no UPDATE, and the network knows nothing of the call.
		contains(t, "the failure", p.ended(modem.NoCarrier).Failure.Text, "INVITE refused with 481")
	}
}

func TestCallerThatFallsSilent(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	uri, flow, _ := b.network.Contact(p.imsi)
	b.network.Endpoint().Send(b.network.Endpoint().NewRequest(sip.Invite, uri, "tel:1", "tel:2").SetBody(sip.SDP, pcmu(3000)), flow)
	p.await(modem.Incoming)
	b.must(p.Answer)
	contains(t, "the failure", p.ended(modem.NoCarrier).Failure.Text, "no ACK")
	copies := slices.DeleteFunc(p.sent, func(m *sip.Message) bool { return m.String() != "200 (INVITE)" })
	equal(t, "the copies of the 200", len(copies), 11) // at 0, 2, 6, 14 s and then every T2
}
