package ue_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	simims "github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
	"github.com/ueemu/ueemu/usim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	gateway  = netip.MustParseAddr("10.45.0.1")
	gateway6 = netip.MustParseAddr("2001:db8:cafe::1")
)

// rig is one UE and a built-in network in virtual time.
type rig struct {
	t      testing.TB
	seed   uint64
	config config.Config
	clock  *loop.Virtual
	net    *sim.Network
	core   *core.Core
	gnb    *gnb.GNB
	ims    *simims.Network
	ue     *ue.UE

	// What the UE has shown since the last clear.
	events   []trace.Record
	pdus     []trace.PDU
	received [][]byte
	// log and pcap hold the whole run.
	log, pcap bytes.Buffer
	capture   *trace.Pcap

	terminal *at.Client
	answer   strings.Builder
}

// newRig leaves the UE switched off, and without IMS. edit may be nil.
func newRig(t testing.TB, edit func(*config.Config)) *rig { return newSeededRig(t, 1, edit) }

func newSeededRig(t testing.TB, seed uint64, edit func(*config.Config)) *rig {
	t.Helper()
	r := &rig{t: t, seed: seed, config: config.Default(), clock: loop.NewVirtual()}
	r.config.UE.TUN, r.config.UE.IMS.Disabled = "", true
	if edit != nil {
		edit(&r.config)
	}
	var err error
	r.capture, err = trace.NewPcap(&r.pcap)
	r.must(err)
	r.net, err = sim.New(r.config.Network.For(r.config.UE), sim.Options{Seed: &seed, Clock: r.clock})
	r.must(err)
	// In virtual time the test's goroutine is every loop's, so it may keep these.
	r.net.Do(func(c *core.Core, g *gnb.GNB) { r.core, r.gnb = c, g })
	r.net.DoIMS(func(n *simims.Network) { r.ims = n })
	r.startUE(r.options())
	t.Cleanup(func() {
		r.must(r.ue.Close())
		r.net.Close()
		if t.Failed() {
			t.Logf("seed %d:\n%s", seed, r.log.Bytes()[max(0, r.log.Len()-12000):])
		}
	})
	return r
}

// attached is a rig whose UE is registered, with its automatic sessions up and its record clear.
func attached(t testing.TB, edit func(*config.Config)) *rig {
	t.Helper()
	r := newRig(t, edit)
	r.ue.SwitchOn()
	r.awaitService(time.Second)
	r.run(time.Second)
	r.clear()
	return r
}

func (r *rig) options() ue.Options {
	return ue.Options{
		Dial: r.net.Dial, Seed: &r.seed, Clock: r.clock,
		Receive: func(_ modem.CID, p []byte) { r.received = append(r.received, bytes.Clone(p)) },
		Sinks: trace.Sinks{
			Events: []func(trace.Record){
				trace.NewLog(&r.log, trace.Detail).Record,
				func(e trace.Record) { r.events = append(r.events, e) },
			},
			PDUs: func(p trace.PDU) {
				r.capture.Record(p)
				p.Data = bytes.Clone(p.Data)
				r.pdus = append(r.pdus, p)
			},
		},
	}
}

func (r *rig) startUE(options ue.Options) {
	r.t.Helper()
	var err error
	r.ue, err = ue.New(r.config.UE, options)
	r.must(err)
	r.terminal = r.ue.AT().Open(func(p []byte) { r.answer.Write(p) })
	r.at("ATE0+CMEE=2")
}

// restart kills the UE, and starts another with the same config.
func (r *rig) restart() {
	r.t.Helper()
	r.must(r.ue.Close())
	r.seed++
	r.clear()
	r.startUE(r.options())
	r.ue.SwitchOn()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r *rig) must(err error) {
	r.t.Helper()
	must(r.t, err)
}

func (r *rig) clear()              { r.events, r.pdus, r.received = nil, nil, nil }
func (r *rig) run(d time.Duration) { r.clock.Run(d) }

func (r *rig) await(what string, limit time.Duration, done func() bool) {
	r.t.Helper()
	if !r.clock.RunUntil(limit, done) {
		r.t.Fatalf("%s did not happen within %v", what, limit)
	}
}

func (r *rig) inService() bool {
	s := r.ue.Status()
	return s.Registration.Registered() && !slices.ContainsFunc(s.Contexts, func(c modem.Context) bool {
		return c.Auto && !slices.ContainsFunc(s.Sessions, func(up modem.Session) bool { return up.CID == c.CID })
	})
}

func (r *rig) awaitService(limit time.Duration) {
	r.t.Helper()
	r.await("registration with every automatic session", limit, r.inService)
}

// context is the core's view of the UE.
func (r *rig) context() *core.UE {
	if r.config.UE.USIM.IMSI == "" {
		return r.core.UE(usim.DefaultIMSI)
	}
	return r.core.UE(r.config.UE.USIM.IMSI)
}

// idle has the network release the connection.
func (r *rig) idle() {
	r.t.Helper()
	r.context().Release()
	r.await("the release", time.Second, func() bool { return !r.ue.Status().Connected })
	r.run(time.Second)
	r.clear()
}

func (r *rig) changeCell(pci uint16, edit func(*config.Cell)) {
	r.t.Helper()
	r.must(r.gnb.Change(pci, edit))
	r.run(time.Second)
}

// at runs a command line, and returns its answer with the lines joined by "|".
func (r *rig) at(line string) string {
	r.t.Helper()
	r.answer.Reset()
	done := false
	r.terminal.Input([]byte(line + "\r"))
	r.terminal.WhenIdle(func() { done = true })
	r.await("an answer to "+line, 10*time.Minute, func() bool { return done })
	return strings.Join(strings.FieldsFunc(r.answer.String(), func(c rune) bool { return c == '\r' || c == '\n' }), "|")
}

func (r *rig) expectAT(line, want string) {
	r.t.Helper()
	if got := r.at(line); got != want {
		r.t.Errorf("%s gave %s, want %s", line, got, want)
	}
}

// expectRefusal runs a command that must fail, and checks what +CEER then says.
func (r *rig) expectRefusal(line string, words ...string) {
	r.t.Helper()
	if got := r.at(line); !strings.Contains(got, "ERROR") {
		r.t.Errorf("%s gave %s, want an error", line, got)
	}
	expectWords(r.t, r.at("AT+CEER"), words...)
}

func expectWords(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, w := range words {
		if !strings.Contains(text, w) {
			t.Errorf("%q does not say %q", text, w)
		}
	}
}

func expect[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// events lists the events of one type.
func events[E trace.Event](r *rig) (list []E) {
	for _, record := range r.events {
		if e, ok := record.Event.(E); ok {
			list = append(list, e)
		}
	}
	return list
}

// awaitEvent returns the first event of a type, waiting for it if need be.
func awaitEvent[E trace.Event](r *rig, limit time.Duration) E {
	r.t.Helper()
	var none E
	r.await("the event "+none.Name(), limit, func() bool { return len(events[E](r)) > 0 })
	return events[E](r)[0]
}

// messages lists the plain NAS messages of one type, looking inside the transport messages too.
func messages[M nas.Message](r *rig) (list []M) {
	for _, p := range r.pdus {
		if p.Protocol != trace.NAS {
			continue
		}
		msg, _ := nas.Decode(p.Data)
		all := []nas.Message{msg}
		switch outer := msg.(type) {
		case *nas.ULNASTransport:
			inner, _ := nas.Decode(outer.PayloadContainer)
			all = append(all, inner)
		case *nas.DLNASTransport:
			inner, _ := nas.Decode(outer.PayloadContainer)
			all = append(all, inner)
		}
		for _, m := range all {
			if m, ok := m.(M); ok {
				list = append(list, m)
			}
		}
	}
	return list
}

// awaitMessage returns the first NAS message of a type, waiting for it if need be.
func awaitMessage[M nas.Message](r *rig, limit time.Duration) M {
	r.t.Helper()
	var none M
	r.await(fmt.Sprintf("the message %T", none), limit, func() bool { return len(messages[M](r)) > 0 })
	return messages[M](r)[0]
}

// times lists when a message of that name was sent or received, counted from the first.
func (r *rig) times(name string) (list []time.Duration) {
	var first time.Time
	for _, record := range r.events {
		if m, ok := record.Event.(trace.Message); ok && m.Message == name {
			if list == nil {
				first = record.Time
			}
			list = append(list, record.Time.Sub(first).Round(time.Second))
		}
	}
	return list
}

func (r *rig) expectTimes(name string, seconds ...int) {
	r.t.Helper()
	var want []time.Duration
	for _, s := range seconds {
		want = append(want, time.Duration(s)*time.Second)
	}
	if got := r.times(name); !slices.Equal(got, want) {
		r.t.Errorf("%s came at %v, want %v", name, got, want)
	}
}

// intercept has the core hand it each uplink message of one type, in place of handling it.
func intercept[M nas.Message](r *rig, handle func(*core.UE, M) bool) {
	r.core.Script.Uplink = func(u *core.UE, msg nas.Message) bool {
		m, ok := msg.(M)
		return ok && handle(u, m)
	}
}

// alter changes each downlink message of one type.
func alter[M nas.Message](r *rig, change func(M)) {
	r.core.Script.Downlink = func(_ *core.UE, msg nas.Message) {
		if m, ok := msg.(M); ok {
			change(m)
		}
	}
}

func (r *rig) session(cid modem.CID) modem.Session {
	r.t.Helper()
	for _, s := range r.ue.Status().Sessions {
		if s.CID == cid {
			return s
		}
	}
	r.t.Fatalf("context %d has no session", cid)
	return modem.Session{}
}

func serialize(parts ...gopacket.SerializableLayer) []byte {
	out := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(out, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, parts...); err != nil {
		panic(err)
	}
	return out.Bytes()
}

// echo builds an echo request or its reply.
func echo(from, to netip.Addr, reply bool, payload []byte) []byte {
	if from.Is4() {
		kind := uint8(layers.ICMPv4TypeEchoRequest)
		if reply {
			kind = layers.ICMPv4TypeEchoReply
		}
		return serialize(&layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolICMPv4, SrcIP: from.AsSlice(), DstIP: to.AsSlice()},
			&layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(kind, 0), Id: 7}, gopacket.Payload(payload))
	}
	kind := uint8(layers.ICMPv6TypeEchoRequest)
	if reply {
		kind = layers.ICMPv6TypeEchoReply
	}
	ip := &layers.IPv6{Version: 6, HopLimit: 64, NextHeader: layers.IPProtocolICMPv6, SrcIP: from.AsSlice(), DstIP: to.AsSlice()}
	icmp := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(kind, 0)}
	_ = icmp.SetNetworkLayerForChecksum(ip)
	return serialize(ip, icmp, &layers.ICMPv6Echo{Identifier: 7}, gopacket.Payload(payload))
}

func udp(from, to netip.Addr, port uint16, payload string) []byte {
	ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: from.AsSlice(), DstIP: to.AsSlice()}
	datagram := &layers.UDP{SrcPort: 40000, DstPort: layers.UDPPort(port)}
	_ = datagram.SetNetworkLayerForChecksum(ip)
	return serialize(ip, datagram, gopacket.Payload(payload))
}

func (r *rig) awaitPacket(want []byte, limit time.Duration) bool {
	return r.clock.RunUntil(limit, func() bool {
		return slices.ContainsFunc(r.received, func(p []byte) bool { return bytes.Equal(p, want) })
	})
}

// pings sends one echo request to a gateway, and reports whether the exact reply came.
func (r *rig) pings(cid modem.CID, to netip.Addr, limit time.Duration) bool {
	r.t.Helper()
	from := r.session(cid).IPv4
	if to.Is6() {
		from = r.session(cid).IPv6
	}
	payload := fmt.Appendf(nil, "%v %d", r.clock.Now(), len(r.received))
	r.ue.Send(cid, echo(from, to, false, payload))
	return r.awaitPacket(echo(to, from, true, payload), limit)
}

func (r *rig) expectPing() {
	r.t.Helper()
	if !r.pings(1, gateway, time.Second) {
		r.t.Error("the gateway did not answer a ping")
	}
}

func plmns(names ...string) (list []ident.NetworkID) {
	for _, n := range names {
		list = append(list, ident.NetworkID{PLMN: ident.MustPLMN(n)})
	}
	return list
}
