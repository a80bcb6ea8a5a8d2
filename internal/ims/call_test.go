package ims_test

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

func (p *phone) methods() string {
	var list []string
	for _, m := range p.sent {
		if m.Method != "" && m.Method != sip.Register && m.Method != sip.Subscribe {
			list = append(list, string(m.Method))
		}
	}
	return strings.Join(list, " ")
}

func (p *phone) video(step ims.VideoChange) func(func(error)) {
	return func(done func(error)) { p.ModifyVideo(1, step, done) }
}

func (b *bench) connect(caller, callee *phone) {
	b.t.Helper()
	caller.call(modem.Dial{To: callee.number()}, modem.Alerting)
	callee.await(modem.Incoming)
	b.must(callee.Answer)
	caller.await(modem.Active)
}

func TestEchoCall(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	p.call(modem.Dial{To: "600", Video: true}, modem.Active)
	p.flowing(1, media.Audio, true)
	p.flowing(1, media.Video, true)
	equal(t, "the service under way", p.running[ims.MOVideo], 1)
	flows := b.flows[p.nas.Sessions[0].IPv4]
	if len(flows) != 2 || flows[0].Video || !flows[1].Video || flows[0].UE != b.network.Calls()[0].Stats(media.Audio).Remote {
		t.Errorf("the QoS flows are %v", flows)
	}
	b.must(func(done func(error)) { p.DTMF("1#", 0, done) })
	b.run(time.Second)
	equal(t, "the keys", b.network.Calls()[0].Keys, "1#")
	failsWith(t, b.try(func(done func(error)) { p.DTMF("x", 0, done) }), modem.NotAllowed)
	b.must(p.HangUpAll)
	p.ended(modem.HungUp)
	equal(t, "the requests", p.methods(), "INVITE PRACK UPDATE ACK BYE")
	equal(t, "the QoS flows left", len(b.flows[p.nas.Sessions[0].IPv4]), 0)
	equal(t, "the streams reported", len(eventsOf[trace.CallMedia](p)), 2)
}

func TestCalleeWithoutPreconditions(t *testing.T) {
	b := newBench(t)
	b.network.Script.NoPreconditions = true
	p := b.registered(setUp{})
	p.call(echo, modem.Active)
	p.flowing(1, media.Audio, true)
	contains(t, "the offer", string(p.last(sip.Invite).SDP()), "a=des:qos")
	equal(t, "the requests", p.methods(), "INVITE ACK")
}

func TestCallBetweenPhones(t *testing.T) {
	for _, settings := range []config.IMS{{}, {NoPreconditions: true, NoVideo: true}} {
		b := newBench(t)
		alice, bob := b.registered(setUp{}), b.registered(setUp{settings: settings})
		b.connect(alice, bob)
		equal(t, "the caller", bob.status.Calls[0].Number, alice.number())
		equal(t, "the service under way", bob.running[ims.MTVoice], 1)
		alice.flowing(1, media.Audio, true)
		bob.flowing(1, media.Audio, true)
		equal(t, "the callee's QoS flows", len(b.flows[bob.nas.Sessions[0].IPv4]), 1)
		b.must(bob.HangUpAll)
		equal(t, "the failure", alice.ended(modem.NoCarrier).Failure, nil)
		bob.ended(modem.HungUp)
	}
}

func TestCallsThatAreNotAnswered(t *testing.T) {
	b := newBench(t)
	alice, bob := b.registered(setUp{}), b.registered(setUp{})
	ring := func() {
		alice.call(modem.Dial{To: bob.number(), HideCaller: true}, modem.Alerting)
		equal(t, "the hidden caller", bob.status.Calls[0].Number+bob.status.Calls[0].URI, "")
	}
	ring()
	b.must(bob.HangUpAll)
	alice.ended(modem.Busy)
	ring()
	b.must(alice.HangUpAll)
	bob.ended(modem.NoCarrier)
	alice.ended(modem.HungUp)
	ring()
	alice.ended(modem.NoAnswer)
	bob.ended(modem.NoAnswer)
	alice.call(modem.Dial{To: "42"})
	contains(t, "the failure", alice.ended(modem.NoCarrier).Failure.Text, "404")
	equal(t, "the QoS flows left", len(b.flows[alice.nas.Sessions[0].IPv4])+len(b.flows[bob.nas.Sessions[0].IPv4]), 0)
}

func TestHangingUpAtEachMoment(t *testing.T) {
	for delay := range 60 {
		b := newBench(t)
		p := b.registered(setUp{})
		p.Dial(echo, nil)
		if delay > 0 {
			b.run(time.Duration(delay) * time.Millisecond)
		}
		b.must(p.HangUpAll)
		b.run(time.Second)
		if !p.idle() || len(b.network.Calls()) > 0 {
			t.Fatalf("a call is left after hanging up at %d ms", delay)
		}
	}
}

func TestHoldSwapAndWaiting(t *testing.T) {
	b := newBench(t)
	alice, bob, carol := b.registered(setUp{}), b.registered(setUp{}), b.registered(setUp{})
	b.connect(alice, bob)
	carol.call(modem.Dial{To: alice.number()}, modem.Alerting)
	alice.await(modem.Active, modem.Waiting)
	b.must(alice.Swap)
	alice.await(modem.Held, modem.Active)
	alice.flowing(1, media.Audio, false)
	alice.flowing(2, media.Audio, true)
	b.must(alice.Swap)
	alice.await(modem.Active, modem.Held)
	alice.flowing(1, media.Audio, true)
	alice.call(echo, modem.Held, modem.Held, modem.Active)
	b.must(func(done func(error)) { alice.HoldOthers(2, done) })
	alice.await(modem.Held, modem.Active, modem.Held)
	b.must(alice.ReleaseActive)
	alice.await(modem.Active, modem.Held)
	carol.ended(modem.NoCarrier)
	b.must(alice.ReleaseHeld)
	alice.await(modem.Active)
	failsWith(t, b.try(alice.ReleaseHeld), modem.NotAllowed)
	failsWith(t, b.try(alice.Answer), modem.NotAllowed)
	b.must(func(done func(error)) { alice.HangUp(1, done) })
	alice.ended(modem.HungUp)
}

func TestGlare(t *testing.T) {
	b := newBench(t)
	alice, bob := b.registered(setUp{}), b.registered(setUp{})
	b.connect(alice, bob)
	b.run(time.Second)
	bob.Swap(nil)
	b.must(alice.Swap)
	bob.await(modem.Held)
	if !slices.ContainsFunc(alice.sent, func(m *sip.Message) bool { return m.Status == sip.RequestPending }) {
		t.Error("the offers did not cross")
	}
	b.must(bob.Swap)
	b.must(alice.Swap)
	bob.flowing(1, media.Audio, true)
}

func TestAddingAndRemovingVideo(t *testing.T) {
	b := newBench(t)
	alice, bob := b.registered(setUp{}), b.registered(setUp{})
	b.connect(alice, bob)
	offer := func(answer ims.VideoChange) error {
		return b.try(func(done func(error)) {
			alice.video(ims.AddVideo)(done)
			b.until("the offer", func() bool { return bob.status.Calls[0].VideoOffered })
			b.must(bob.video(answer))
		})
	}
	failsWith(t, offer(ims.RejectVideo), modem.SIPReject)
	failsWith(t, b.try(alice.video(ims.AddVideo)), modem.SIPReject) // nobody decides
	equal(t, "the outcome", offer(ims.AcceptVideo), nil)
	alice.flowing(1, media.Video, true)
	bob.flowing(1, media.Video, true)
	b.must(bob.video(ims.RemoveVideo))
	equal(t, "video", alice.status.Calls[0].Video || bob.status.Calls[0].Video, false)
	alice.flowing(1, media.Video, false)
	alice.flowing(1, media.Audio, true)
}

func TestCallFromTheNetwork(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	p.barred[ims.MTVideo] = true // which must not stop it
	c, err := b.network.Dial(p.imsi, "+4912345", true)
	equal(t, "the error", err, nil)
	p.await(modem.Incoming)
	equal(t, "the call", p.status.Calls[0], modem.Call{ID: 1, State: modem.Incoming, Number: "+4912345", URI: "tel:+4912345", Video: true})
	b.must(p.Answer)
	p.flowing(1, media.Video, true)
	c.Modify(false, false)
	p.flowing(1, media.Video, false)
	c.HangUp()
	p.ended(modem.NoCarrier)
}

func TestSessionTimer(t *testing.T) {
	b := newBench(t)
	alice, bob := b.registered(setUp{}), b.registered(setUp{})
	b.once(sip.Invite, func(t *sip.ServerTx) { t.Respond(t.Response(sip.SessionIntervalTooSmall).Add("Min-SE", "2000")) })
	b.connect(alice, bob)
	equal(t, "Session-Expires", alice.last(sip.Invite).Get("Session-Expires"), "2000")
	// With both ends on hold there is no RTP to simulate.
	b.must(alice.Swap)
	b.must(bob.Swap)
	before := len(alice.requests(sip.Update))
	b.run(time.Hour)
	equal(t, "the number of refreshes", len(alice.requests(sip.Update))-before, 3)
	equal(t, "the calls", len(alice.status.Calls)+len(bob.status.Calls), 2)
	b.lose = func([]byte) bool { return true }
	b.run(2000 * time.Second)
	failsWith(t, alice.ended(modem.NoCarrier).Failure, modem.Timeout)
	failsWith(t, bob.ended(modem.NoCarrier).Failure, modem.Timeout)
}

func TestBarredCallSendsNothing(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	p.barred[ims.MOVoice] = true
	sent, start := p.packets, b.loop.Now()
	equal(t, "the error", p.dial(echo), error(errBarred))
	equal(t, "the time taken", b.loop.Now().Sub(start), 0)
	b.run(time.Minute)
	equal(t, "the packets sent", p.packets, sent)
	equal(t, "nothing shown", len(p.ends) == 0 && p.idle(), true)
}

func TestDialStrings(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	for _, to := range []string{
		"", "600\r\nX-Evil: 1", "sip:a@b\r\nX-Evil: 1", `sip:a"@b`, "sip:a@b>;tag=1", "sip:a@b?X-Evil=1", "sip:a b@c", "tel:",
		"http://x", "abc", "6+0", "sip:\x00@b", strings.Repeat("1", 1000), "urn:service:sos\nX: 1",
	} {
		failsWith(t, p.dial(modem.Dial{To: to}), modem.NotAllowed)
	}
	equal(t, "the requests", p.methods(), "")
	for to, uri := range map[string]string{
		"+49 (30) 1-2": "sip:+493012@" + homeDomain + ";user=phone",
		"*21#":         "sip:*21%23;phone-context=" + homeDomain + "@" + homeDomain + ";user=phone",
		"sip:bob@lab":  "sip:bob@lab",
		"tel:+4930":    "tel:+4930",
	} {
		p.call(modem.Dial{To: to})
		equal(t, "the Request-URI", p.last(sip.Invite).URI, uri)
	}
}

func TestFixedDialling(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{profile: usim.Profile{FixedDialling: true, FixedNumbers: []usim.Number{{Number: "6?"}}}})
	failsWith(t, p.dial(modem.Dial{To: "700"}), modem.NotAllowed)
	failsWith(t, p.dial(modem.Dial{To: "sip:600@elsewhere"}), modem.NotAllowed)
	p.call(echo, modem.Active)
	p.call(modem.Dial{To: "112"}, modem.Held, modem.Active)
}

func TestMalformedSIPDuringACall(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{settings: config.IMS{IPsec: config.IPsecOff}})
	p.call(echo, modem.Active)
	bye := b.network.Calls()[0].NewRequest(sip.Bye)
	bye.Push("Via", "SIP/2.0/UDP 10.45.0.1:5060;branch=z9hG4bKx")
	good := string(bye.Marshal())
	for wire, want := range map[string]sip.Status{
		"\x00\xff garbage": 0, good[:40]: 0,
		strings.Replace(good, "Content-Length: 0", "Content-Length: 99", 1): sip.BadRequest,
		strings.Replace(good, "1 BYE", "1 INVITE", 1):                       sip.BadRequest,
		strings.Replace(good, "Max-Forwards: 70", "no colon", 1):            sip.BadRequest,
		strings.Replace(good, "Max-Forwards: 70", "Require: magic", 1):      sip.BadExtension,
		strings.Replace(good, "Call-ID: ", "Call-ID: x", 1):                 sip.CallDoesNotExist,
	} {
		p.sent = nil
		p.Receive(imsCID, ipstack.UDPPacket(netip.AddrPortFrom(gateway4, 5060), netip.AddrPortFrom(p.nas.Sessions[0].IPv4, 5060), []byte(wire)))
		b.run(time.Second)
		var got sip.Status
		if len(p.sent) > 0 {
			got = p.sent[0].Status
		}
		equal(t, "the response to "+wire, got, want)
	}
	var status sip.Status
	c := b.network.Calls()[0]
	c.Request(c.NewRequest(sip.Invite).SetBody(sip.SDP, []byte("v=junk")), func(r *sip.Message) { status = r.Status })
	p.flowing(1, media.Audio, true)
	equal(t, "the response to bad SDP", status, sip.BadRequest)
}

func TestUnprotectedRequestsAreRefused(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	p.call(echo, modem.Active)
	bye := b.network.Calls()[0].NewRequest(sip.Bye)
	bye.Push("Via", "SIP/2.0/UDP 10.45.0.1:5060;branch=z9hG4bKx")
	_, flow, _ := b.network.Contact(p.imsi)
	for _, port := range []uint16{5060, flow.Remote.Port()} {
		p.Receive(imsCID, ipstack.UDPPacket(netip.AddrPortFrom(gateway4, flow.Port), netip.AddrPortFrom(flow.Remote.Addr(), port), bye.Marshal()))
	}
	p.flowing(1, media.Audio, true)
}

func lossyCall(t *testing.T, seed uint64) *bench {
	b := newBenchOn(t, loop.NewVirtual(), seed)
	b.lose = func([]byte) bool { return b.random.IntN(100) < 15 }
	alice, bob := b.registered(setUp{}), b.registered(setUp{})
	if err := alice.dial(modem.Dial{To: bob.number()}); err != nil {
		t.Fatal(err)
	}
	bob.await(modem.Incoming)
	b.must(bob.Answer)
	alice.await(modem.Active)
	b.must(alice.Swap)
	b.must(alice.Swap)
	bob.flowing(1, media.Audio, true)
	b.must(bob.HangUpAll)
	alice.ended(modem.NoCarrier)
	bob.ended(modem.HungUp)
	return b
}

func TestLossyLink(t *testing.T) {
	for seed := range uint64(40) {
		lossyCall(t, seed)
	}
}

func TestSameSeedSameBytes(t *testing.T) {
	one, again, other := lossyCall(t, 1), lossyCall(t, 1), lossyCall(t, 2)
	equal(t, "the same packets", slices.EqualFunc(one.wire, again.wire, bytes.Equal), true)
	equal(t, "the same pcap", bytes.Equal(one.phones[0].pcap.Bytes(), again.phones[0].pcap.Bytes()), true)
	equal(t, "the same packets from another seed", slices.EqualFunc(one.wire, other.wire, bytes.Equal), false)
}

func TestTCP(t *testing.T) {
	b := newBenchOn(t, loop.Wall{}, 1)
	alice := b.registered(setUp{settings: config.IMS{TCP: true}})
	bob := b.registered(setUp{settings: config.IMS{TCP: true, IPsec: config.IPsecOff}})
	b.connect(alice, bob)
	b.must(bob.Swap)
	b.must(bob.HangUpAll)
	alice.ended(modem.NoCarrier)
	b.must(func(done func(error)) { alice.Stop(func() { done(nil) }) })
	refused := b.add(setUp{settings: config.IMS{TCP: true, PCSCFs: []netip.AddrPort{netip.AddrPortFrom(gateway4, 9)}}})
	b.on(refused.update)
	b.until("a failure", func() bool { return len(eventsOf[trace.IMSRegistrationFailed](refused)) > 0 })
	b.on(func() {
		contains(t, "Via", alice.last(sip.Invite).Get("Via"), "SIP/2.0/TCP")
		equal(t, "IPsec", eventsOf[trace.IMSRegistered](alice)[0].IPsec != "", true)
		equal(t, "the end", eventsOf[trace.IMSDeregistered](alice)[0].Reason, "deregistered")
		contains(t, "the reason", eventsOf[trace.IMSRegistrationFailed](refused)[0].Reason, "refused")
	})
}
