package ims_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	simims "github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

const homeDomain = "ims.mnc001.mcc001.3gppnetwork.org"

var echo = modem.Dial{To: simims.EchoNumber}

func (p *phone) failed() trace.IMSRegistrationFailed {
	p.b.t.Helper()
	before := len(eventsOf[trace.IMSRegistrationFailed](p))
	p.b.on(p.update)
	p.b.until("a failure", func() bool { return len(eventsOf[trace.IMSRegistrationFailed](p)) > before })
	return eventsOf[trace.IMSRegistrationFailed](p)[before]
}

func TestRegistration(t *testing.T) {
	for _, ipv6 := range []bool{false, true} {
		b := newBench(t)
		p := b.registered(setUp{ipv6: ipv6})
		registers := p.requests(sip.Register)
		equal(t, "the number of REGISTERs", len(registers), 2)
		equal(t, "the Request-URI", registers[0].URI, "sip:"+homeDomain)
		contains(t, "Authorization", registers[0].Get("Authorization"), `username="001010000000001@`+homeDomain+`"`)
		contains(t, "Contact", registers[0].Get("Contact"), "<urn:gsma:imei:00100100-000001-0>")
		equal(t, "the access network", registers[1].Get("P-Access-Network-Info"), "3GPP-NR-FDD;utran-cell-id-3gpp=00101000001000000010")
		equal(t, "IPsec", eventsOf[trace.IMSRegistered](p)[0].IPsec, "hmac-sha-1-96 and aes-cbc")
		equal(t, "the identities", strings.Join(p.status.Identities, " "), "sip:+15550000001@"+homeDomain+" tel:+15550000001")
		equal(t, "the event", p.last(sip.Subscribe).Get("Event"), "reg")
		equal(t, "the number of access checks", len(p.begun), 1)
		p.call(echo, modem.Active)
		p.flowing(1, media.Audio, true)
	}
}

func TestIdentitiesFromTheConfig(t *testing.T) {
	p := newBench(t).registered(setUp{settings: config.IMS{Domain: "lab.test", PrivateID: "alice", PublicID: "sip:alice@lab.test"}})
	equal(t, "To", p.last(sip.Register).Get("To"), "<sip:alice@lab.test>")
	contains(t, "Authorization", p.last(sip.Register).Get("Authorization"), `username="alice"`)
}

func TestNoRegistrationUnasked(t *testing.T) {
	b := newBench(t)
	disabled, noVoice, searching := b.add(setUp{settings: config.IMS{Disabled: true}}), b.add(setUp{}), b.add(setUp{})
	noVoice.nas.Services.VoiceOverIMS, searching.nas.Registration = false, modem.Searching
	for _, p := range b.phones {
		p.update()
		b.run(time.Hour)
		equal(t, "the number of sessions", len(p.nas.Sessions), 0)
	}
	failsWith(t, disabled.dial(echo), modem.NotAllowed)
	failsWith(t, noVoice.dial(echo), modem.NoService)
}

func TestResynchronisation(t *testing.T) {
	p := newBench(t).registered(setUp{profile: usim.Profile{SQN: 1 << 40}})
	registers := p.requests(sip.Register)
	equal(t, "the number of REGISTERs", len(registers), 3)
	contains(t, "Authorization", registers[1].Get("Authorization"), "auts=")
	if registers[0].Get("Security-Client") == registers[1].Get("Security-Client") {
		t.Error("the SPIs and port were used again")
	}
}

func TestWrongKey(t *testing.T) {
	p := newBench(t).add(setUp{profile: usim.Profile{K: security.MustSecret(strings.Repeat("11", 16))}})
	contains(t, "the reason", p.failed().Reason, "MAC")
	contains(t, "Authorization", p.last(sip.Register).Get("Authorization"), `response=""`)
}

func TestIPsecPolicies(t *testing.T) {
	b := newBench(t)
	off := b.registered(setUp{settings: config.IMS{IPsec: config.IPsecOff}})
	equal(t, "Security-Client", off.last(sip.Register).Get("Security-Client"), "")
	b.network.Script.NoIPsec = true
	offered := b.registered(setUp{})
	equal(t, "IPsec", eventsOf[trace.IMSRegistered](offered)[0].IPsec, "")
	offered.call(echo, modem.Active)
	contains(t, "the reason", b.add(setUp{settings: config.IMS{IPsec: config.IPsecRequired}}).failed().Reason, "IPsec")

	b.once(sip.Register, func(t *sip.ServerTx) { t.Respond(t.Response(sip.BadExtension).Add("Unsupported", "sec-agree")) })
	equal(t, "Require after a 420", b.registered(setUp{}).last(sip.Register).Get("Require"), "")
}

func TestTamperedSecurityServerIsCaught(t *testing.T) {
	b := newBench(t)
	b.network.Script.Response = func(_, r *sip.Message) {
		r.Set("Security-Server", strings.Replace(r.Get("Security-Server"), "q=0.1", "q=0.2", 1))
	}
	contains(t, "the reason", b.add(setUp{}).failed().Reason, "494")
}

func TestSilentPCSCFs(t *testing.T) {
	b := newBench(t)
	dead, deader := netip.MustParseAddr("10.45.9.1"), netip.MustParseAddr("10.45.9.2")
	p := b.registered(setUp{pcscfs: []netip.Addr{dead, gateway4}})
	equal(t, "the P-CSCF", eventsOf[trace.IMSRegistered](p)[0].PCSCF.Addr(), gateway4)

	p = b.add(setUp{pcscfs: []netip.Addr{dead, deader}})
	failure := p.failed()
	contains(t, "the reason", failure.Reason, "no answer from 10.45.9.2:5060")
	contains(t, "the remedy", failure.Reason, "--ims off")
	if failure.Retry < 30 || failure.Retry > 60 {
		t.Errorf("the back-off is %s, want 30 to 60 s", failure.Retry)
	}
	sent := p.packets
	b.run(29 * time.Second)
	equal(t, "the packets sent", p.packets, sent)
	if next := p.failed(); next.Retry < 60 {
		t.Errorf("the second back-off is %s, want 60 s or more", next.Retry)
	}
	failsWith(t, p.dial(echo), modem.Timeout)
	contains(t, "the reason", b.add(setUp{pcscfs: []netip.Addr{}}).failed().Reason, "no P-CSCF")
}

func TestRegistrarRefusals(t *testing.T) {
	b := newBench(t)
	b.once(sip.Register, func(t *sip.ServerTx) { t.Respond(t.Response(sip.IntervalTooBrief).Add("Min-Expires", "800000")) })
	equal(t, "Expires", b.registered(setUp{}).last(sip.Register).Get("Expires"), "800000")

	b.once(sip.Register, func(t *sip.ServerTx) { t.Respond(t.Response(sip.ServiceUnavailable).Add("Retry-After", "200 (busy)")) })
	p := b.add(setUp{})
	equal(t, "the back-off", p.failed().Retry, 200)
	b.until("registration", func() bool { return p.status.Registered })

	b.once(sip.Register, func(t *sip.ServerTx) {
		t.Respond(t.Response(sip.Unauthorized).Add("WWW-Authenticate", `Digest realm="lab", nonce="1"`))
	})
	contains(t, "the reason", b.add(setUp{}).failed().Reason, "password")
}

func TestRefresh(t *testing.T) {
	for _, again := range []bool{false, true} {
		b := newBench(t)
		b.network.Script = simims.Script{MaxExpires: 20 * time.Second, Reauthenticate: again}
		p := b.registered(setUp{})
		p.call(echo, modem.Active)
		b.run(55 * time.Second)
		equal(t, "the number of registrations", len(eventsOf[trace.IMSRegistered](p)), 6)
		equal(t, "a challenge for each", len(b.vectors) == 6, again)
		b.must(p.Swap)
		b.network.Calls()[0].HangUp()
		p.ended(modem.NoCarrier)
	}
}

func TestAMonthOfRefreshes(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	b.run(30 * 24 * time.Hour)
	equal(t, "the number of registrations", len(eventsOf[trace.IMSRegistered](p)), 5)
	equal(t, "the number of SUBSCRIBEs", len(p.requests(sip.Subscribe)), 5)
	equal(t, "registered and idle", p.status.Registered && p.idle(), true)
}

func TestBarredRegistration(t *testing.T) {
	b := newBench(t)
	b.network.Script.MaxExpires = 100 * time.Second
	p := b.add(setUp{})
	p.barred[ims.Registration] = true
	p.update()
	b.run(5 * time.Minute)
	p.BarringAlleviated() // and the next draw fails too
	b.run(time.Second)
	equal(t, "the packets sent", p.packets, 0)
	reports := eventsOf[trace.IMSRegistrationFailed](p)
	equal(t, "the reports of one stretch of barring", len(reports), 1)
	contains(t, "the reason", reports[0].Reason, "next attempt once access barring ends")
	p.barred[ims.Registration] = false
	p.BarringAlleviated()
	b.run(time.Second)
	equal(t, "registered", p.status.Registered, true)

	p.barred[ims.Registration] = true
	sent := p.packets
	b.run(90 * time.Second)
	equal(t, "the packets sent while a refresh is barred", p.packets, sent)
	equal(t, "registered", p.status.Registered, true)
	p.barred[ims.Registration] = false
	p.BarringAlleviated()
	b.run(time.Second)
	equal(t, "a refresh", eventsOf[trace.IMSRegistered](p)[1].Refresh, true)
	equal(t, "the reports of two stretches of barring", len(eventsOf[trace.IMSRegistrationFailed](p)), 2)
}

func TestRegEvent(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	b.network.Shorten(p.imsi, time.Minute)
	b.run(31 * time.Second)
	equal(t, "the number of registrations", len(eventsOf[trace.IMSRegistered](p)), 2)

	b.network.Deregister(p.imsi, simims.Deactivated)
	b.run(time.Second)
	equal(t, "the number of challenges", len(b.vectors), 2)
	p.call(echo, modem.Active)

	b.network.Deregister(p.imsi, simims.Rejected)
	p.ended(modem.NoCarrier)
	b.run(2 * time.Hour)
	equal(t, "registered", p.status.Registered, false)
}

func TestSessionChanges(t *testing.T) {
	b := newBench(t)
	p := b.registered(setUp{})
	p.call(echo, modem.Active)
	p.changeSession(imsCID, func(s *modem.Session) { s.IPv6 = netip.MustParseAddr("2001:db8:9::2") })
	p.flowing(1, media.Audio, true)

	p.changeSession(imsCID, func(s *modem.Session) { s.IPv4, s.IPv6 = netip.MustParseAddr("10.45.7.7"), netip.Addr{} })
	failsWith(t, p.ended(modem.NoCarrier).Failure, modem.NoService)
	b.until("registration", func() bool { return p.status.Registered })
	contains(t, "Contact", p.last(sip.Register).Get("Contact"), "10.45.7.7")

	p.nas.Sessions = nil
	b.on(p.update)
	equal(t, "registered", p.status.Registered, false)
}

func TestStopAndStart(t *testing.T) {
	for _, silent := range []bool{false, true} {
		b := newBench(t)
		p := b.registered(setUp{})
		p.call(echo, modem.Active)
		b.lose = func([]byte) bool { return silent }
		start := b.loop.Now()
		b.must(func(done func(error)) { p.Stop(func() { done(nil) }) })
		if took := b.loop.Now().Sub(start); took > 4*time.Second || !silent && took > time.Second {
			t.Errorf("Stop took %s", took)
		}
		equal(t, "all is over", p.idle() && !p.status.Registered && len(p.nas.Sessions) == 0, true)
		equal(t, "deregistered", p.last(sip.Register).Get("Expires") == "0", !silent)
		failsWith(t, p.dial(echo), modem.NotAllowed)
		b.lose = nil
		p.Start()
		b.until("registration", func() bool { return p.status.Registered })
	}
}

func TestRetransmissionsFollowTheTimersForNR(t *testing.T) {
	b := newBench(t)
	p := b.add(setUp{pcscfs: []netip.Addr{netip.MustParseAddr("10.45.9.1")}})
	var seconds []int
	var start time.Time
	b.lose = func([]byte) bool {
		if seconds == nil {
			start = b.loop.Now()
		}
		seconds = append(seconds, int(b.loop.Now().Sub(start).Seconds()))
		return true
	}
	p.failed()
	// T1 is 2 s and T2 16 s (TS 24.229 table 7.7.1). The fragments of one REGISTER leave together.
	equal(t, "the times of the REGISTERs", fmt.Sprint(slices.Compact(seconds)), "[0 2 6 14 30 46 62 78 94 110 126]")
	equal(t, "timer F", b.loop.Now().Sub(start).Round(time.Second), 128*time.Second)
}
