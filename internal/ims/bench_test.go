package ims_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/ims/media"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	simims "github.com/ueemu/ueemu/sim/ims"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/usim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var gateway4, gateway6 = netip.MustParseAddr("10.45.0.1"), netip.MustParseAddr("2001:db8::1")

const imsCID, emergencyCID = 2, 3

// bench is the built-in IMS and some phones on an IP pipe, all on one loop.
type bench struct {
	t       testing.TB
	virtual *loop.Virtual // nil in wall time
	loop    *loop.Loop
	random  *entropy.Source
	network *simims.Network
	phones  []*phone
	// lose decides the fate of each packet.
	lose    func(packet []byte) bool
	wire    [][]byte
	log     []string
	flows   map[netip.Addr][]simims.MediaFlow
	vectors []security.Vector
	overNAS func(ident.IMSI, []byte, func([]byte))
}

func newBench(t testing.TB) *bench { return newBenchOn(t, loop.NewVirtual(), 1) }

func newBenchOn(t testing.TB, clock loop.Clock, seed uint64) *bench {
	b := &bench{t: t, loop: loop.New(clock), random: entropy.Seeded(seed), flows: map[netip.Addr][]simims.MediaFlow{}}
	b.virtual, _ = clock.(*loop.Virtual)
	var err error
	b.on(func() {
		b.network, err = simims.New(simims.Config{
			Loop: b.loop, Random: b.random.Fork(), IPv4: gateway4, IPv6: gateway6, TCP: b.virtual == nil, Send: b.carry,
			Subscriber: func(a netip.Addr) (ident.IMSI, bool) {
				if p, _ := b.owner(a); p != nil && p.card != nil {
					return p.card.IMSI(), true
				}
				return "", false
			},
			Vector: func(imsi ident.IMSI) (security.Vector, error) {
				p := b.byIMSI(imsi)
				var rand security.RAND
				b.random.Fill(rand[:])
				p.sqn += 32
				b.vectors = append(b.vectors, security.NewVector(p.algorithm, rand, p.sqn, 0))
				return b.vectors[len(b.vectors)-1], nil
			},
			Resynchronise: func(imsi ident.IMSI, rand security.RAND, auts security.AUTS) (err error) {
				p := b.byIMSI(imsi)
				p.sqn, err = security.OpenAUTS(p.algorithm, rand, auts)
				return err
			},
			SetFlows: func(ue netip.Addr, flows []simims.MediaFlow) { b.flows[ue] = flows },
			DeliverOverNAS: func(imsi ident.IMSI, rp []byte, done func([]byte)) {
				if b.overNAS == nil {
					done(nil)
					return
				}
				b.overNAS(imsi, rp, done)
			},
			Log: func(line string) { b.log = append(b.log, line) },
		})
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		for _, p := range b.phones {
			p.Close()
		}
		b.on(b.network.Close)
		if b.virtual == nil {
			b.loop.Close()
		}
		if t.Failed() {
			t.Log("\n" + strings.Join(b.log[max(len(b.log)-120, 0):], "\n"))
		}
	})
	return b
}

// on runs f on the loop.
func (b *bench) on(f func()) {
	if b.virtual == nil {
		b.loop.Call(f)
		return
	}
	b.loop.Post(f)
	b.virtual.Settle()
}

func (b *bench) run(d time.Duration) {
	if b.virtual == nil {
		time.Sleep(d)
		return
	}
	b.virtual.Run(d)
}

func (b *bench) until(what string, holds func() bool) {
	b.t.Helper()
	ok := false
	if b.virtual != nil {
		ok = b.virtual.RunUntil(5*time.Minute, holds)
	}
	for deadline := time.Now().Add(15 * time.Second); b.virtual == nil && !ok && time.Now().Before(deadline); time.Sleep(2 * time.Millisecond) {
		b.loop.Call(func() { ok = holds() })
	}
	if !ok {
		b.t.Fatalf("timed out waiting for %s", what)
	}
}

// try makes a request and waits for its done.
func (b *bench) try(request func(done func(error))) (err error) {
	b.t.Helper()
	calls := 0
	request(func(e error) {
		if calls++; calls > 1 {
			b.t.Error("done was called twice")
		}
		err = e
	})
	b.until("done", func() bool { return calls > 0 })
	return err
}

func (b *bench) must(request func(done func(error))) {
	b.t.Helper()
	if err := b.try(request); err != nil {
		b.t.Fatal(err)
	}
}

func (b *bench) carry(packet []byte) {
	packet = slices.Clone(packet)
	if len(b.wire) < 5000 {
		b.wire = append(b.wire, packet)
	}
	if b.lose == nil || !b.lose(packet) {
		b.loop.After(5*time.Millisecond, func() { b.arrive(packet) })
	}
}

func (b *bench) arrive(packet []byte) {
	to, _ := netip.AddrFromSlice(packet[16:20])
	if packet[0]>>4 == 6 {
		to, _ = netip.AddrFromSlice(packet[24:40])
	}
	if p, cid := b.owner(to); p != nil {
		p.Receive(cid, packet)
	} else if to == gateway4 || to == gateway6 {
		b.network.Receive(packet)
	}
}

func (b *bench) owner(a netip.Addr) (*phone, modem.CID) {
	for _, p := range b.phones {
		for _, s := range p.nas.Sessions {
			if s.IPv4 == a || s.IPv6 == a {
				return p, s.CID
			}
		}
	}
	return nil, 0
}

func (b *bench) byIMSI(imsi ident.IMSI) *phone {
	return b.phones[slices.IndexFunc(b.phones, func(p *phone) bool { return p.imsi == imsi })]
}

// phone is a layer on a fake NAS.
type phone struct {
	*ims.Layer
	b *bench
	setUp

	imsi      ident.IMSI
	host      byte
	card      *usim.Card
	algorithm security.Algorithm
	sqn       security.SQN

	nas     modem.Status
	barred  map[ims.Service]bool
	running map[ims.Service]int
	begun   []ims.Service
	packets int

	status modem.IMSStatus
	ends   []modem.CallEnd
	events []trace.Event
	sent   []*sip.Message
	pcap   bytes.Buffer
	rp     func(rp []byte, answer func([]byte))
}

type setUp struct {
	settings config.IMS
	profile  usim.Profile
	noCard   bool
	ipv6     bool
	pcscfs   []netip.Addr
}

// add makes a phone that NAS has not yet told anything.
func (b *bench) add(s setUp) *phone {
	p := &phone{b: b, setUp: s, host: byte(len(b.phones) + 2), barred: map[ims.Service]bool{}, running: map[ims.Service]int{}}
	p.imsi = ident.IMSI(fmt.Sprintf("0010100000000%02d", p.host-1))
	s.profile.IMSI = p.imsi
	var err error
	if p.algorithm, err = new(usim.Profile).Functions(); err == nil && !s.noCard {
		p.card, err = usim.New(s.profile)
	}
	pcap, pcapErr := trace.NewPcap(&p.pcap)
	if err = cmp.Or(err, pcapErr); err != nil {
		b.t.Fatal(err)
	}
	p.nas = modem.Status{
		Registration: modem.Home, Attached: true,
		Cell:     &modem.Cell{TAI: ident.TAI{PLMN: ident.MustPLMN("00101"), TAC: 1}, NCI: 0x10},
		Services: modem.NetworkServices{VoiceOverIMS: true, Emergency: true, LimitedServiceEmergency: true, ECall: true},
	}
	tracer := trace.New(string(p.imsi), b.loop.Now, trace.Sinks{
		Events: []func(trace.Record){func(r trace.Record) {
			p.events = append(p.events, r.Event)
			_, line := r.Event.Line()
			b.log = append(b.log, fmt.Sprintf("%s %d %s", r.Time.Format("15:04:05.000"), p.host-1, line))
		}},
		PDUs: func(pdu trace.PDU) {
			if p.pcap.Len() < 1<<20 {
				pcap.Record(pdu)
			}
			if pdu.Protocol == trace.SIP && pdu.Uplink {
				m, _ := sip.Parse(slices.Clone(pdu.Data))
				p.sent = append(p.sent, m)
			}
		},
	})
	b.on(func() {
		p.Layer = ims.New(ims.Config{
			Settings: s.settings, IMEI: "001001000000015", Loop: b.loop, Random: b.random.Fork(), Tracer: tracer, NAS: p,
			Status:    func(s modem.IMSStatus) { p.status = s },
			CallEnded: func(e modem.CallEnd) { p.ends = append(p.ends, e) },
			ReceiveRP: func(rp []byte, answer func([]byte)) { p.rp(rp, answer) },
		})
		b.phones = append(b.phones, p)
	})
	return p
}

// registered makes a phone and waits for its registration and subscription.
func (b *bench) registered(s setUp) *phone {
	b.t.Helper()
	p := b.add(s)
	b.on(p.update)
	b.until("registration", func() bool { return p.status.Registered && p.idle() })
	b.run(100 * time.Millisecond)
	return p
}

func (p *phone) update() { p.Update(p.nas) }

func (p *phone) number() string { return "+" + simims.MSISDN(p.imsi) }

func cidOf(emergency bool) modem.CID {
	if emergency {
		return emergencyCID
	}
	return imsCID
}

func (p *phone) OpenSession(emergency bool, done func(modem.Session, error)) {
	p.CloseSession(emergency)
	s := modem.Session{CID: cidOf(emergency), PCSCF: []netip.Addr{gateway6, gateway4}, MTU: 1400}
	if s.IPv4 = netip.AddrFrom4([4]byte{10, 45, byte(s.CID - imsCID), p.host}); p.ipv6 {
		s.Type, s.IPv4, s.IPv6 = modem.IPv6, netip.Addr{}, netip.MustParseAddr("fe80::2")
		p.b.loop.After(50*time.Millisecond, func() {
			p.changeSession(s.CID, func(s *modem.Session) { s.IPv6 = netip.MustParseAddr(fmt.Sprintf("2001:db8:%d:%d::2", s.CID, p.host)) })
		})
	}
	if p.pcscfs != nil {
		s.PCSCF = p.pcscfs
	}
	p.nas.Sessions = append(slices.Clone(p.nas.Sessions), s)
	if p.nas.Registration == modem.NotSearching {
		p.nas.Registration, p.nas.Attached = modem.Home, true
	}
	p.update()
	done(s, nil)
}

func (p *phone) changeSession(cid modem.CID, change func(*modem.Session)) {
	p.nas.Sessions = slices.Clone(p.nas.Sessions)
	for i := range p.nas.Sessions {
		if p.nas.Sessions[i].CID == cid {
			change(&p.nas.Sessions[i])
		}
	}
	p.update()
}

func (p *phone) CloseSession(emergency bool) {
	p.nas.Sessions = slices.DeleteFunc(slices.Clone(p.nas.Sessions), func(s modem.Session) bool {
		if s.CID == cidOf(emergency) {
			p.b.network.Release(cmp.Or(s.IPv4, s.IPv6))
		}
		return s.CID == cidOf(emergency)
	})
}

var errBarred = &modem.Failure{Kind: modem.Barred, Text: "barred"}

func (p *phone) Begin(s ims.Service, done func(error)) {
	if p.begun = append(p.begun, s); p.barred[s] {
		done(errBarred)
		return
	}
	p.running[s]++
	done(nil)
}

func (p *phone) End(s ims.Service) {
	if p.running[s]--; p.running[s] < 0 {
		p.b.t.Errorf("%s ended more often than it began", s)
	}
}

func (p *phone) UseSIM(f func(*usim.Card)) { p.b.loop.Post(func() { f(p.card) }) }

func (p *phone) SendPacket(_ modem.CID, packet []byte) {
	p.packets++
	p.b.carry(packet)
}

// idle reports whether each service that began has ended.
func (p *phone) idle() bool {
	for _, n := range p.running {
		if n != 0 {
			return false
		}
	}
	return len(p.status.Calls) == 0
}

func (p *phone) dial(d modem.Dial) error {
	p.b.t.Helper()
	return p.b.try(func(done func(error)) { p.Dial(d, done) })
}

// call dials and waits for the given states.
func (p *phone) call(d modem.Dial, states ...modem.CallState) {
	p.b.t.Helper()
	if err := p.dial(d); err != nil {
		p.b.t.Fatal(err)
	}
	p.await(states...)
}

func (p *phone) await(states ...modem.CallState) {
	p.b.t.Helper()
	p.b.until(fmt.Sprintf("phone %d's calls to be in states %v", p.host-1, states), func() bool {
		return slices.EqualFunc(p.status.Calls, states, func(c modem.Call, s modem.CallState) bool { return c.State == s })
	})
}

// ended waits until all is over, and checks how the last call ended.
func (p *phone) ended(how modem.CallEnding) (last modem.CallEnd) {
	p.b.t.Helper()
	p.b.until("the end of the call", func() bool { return len(p.ends) > 0 && p.idle() })
	p.b.on(func() { last = p.ends[len(p.ends)-1] })
	if last.Ending != how {
		p.b.t.Fatalf("the call ended as %d (%v), want %d", last.Ending, last.Failure, how)
	}
	return last
}

// flowing checks whether a stream's packets arrive, over the next second.
func (p *phone) flowing(id modem.CallID, kind media.Kind, want bool) {
	p.b.t.Helper()
	received := func() (n uint64) {
		p.b.must(func(done func(error)) {
			p.MediaStats(id, func(audio, video media.Stats, err error) {
				n = [...]media.Stats{audio, video}[kind].PacketsReceived
				done(err)
			})
		})
		return n
	}
	p.b.run(300 * time.Millisecond)
	before := received()
	p.b.run(time.Second)
	if n := received() - before; want && n < 10 || !want && n > 0 {
		p.b.t.Fatalf("call %d received %d %s packets in a second", id, n, kind)
	}
}

func (p *phone) requests(method sip.Method) []*sip.Message {
	return slices.DeleteFunc(slices.Clone(p.sent), func(m *sip.Message) bool { return m == nil || m.Method != method })
}

func (p *phone) last(method sip.Method) *sip.Message {
	p.b.t.Helper()
	list := p.requests(method)
	if len(list) == 0 {
		p.b.t.Fatalf("no %s was sent", method)
	}
	return list[len(list)-1]
}

func eventsOf[E trace.Event](p *phone) (list []E) {
	for _, e := range p.events {
		if e, ok := e.(E); ok {
			list = append(list, e)
		}
	}
	return list
}

// once has the network answer the next request of a method itself.
func (b *bench) once(method sip.Method, answer func(*sip.ServerTx)) {
	b.network.Script.Request = func(t *sip.ServerTx) bool {
		if t.Request.Method != method {
			return false
		}
		b.network.Script.Request = nil
		answer(t)
		return true
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, what, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("%s is %q, want %q in it", what, got, want)
	}
}

func failsWith(t testing.TB, err error, kind modem.FailureKind) {
	t.Helper()
	if f := new(modem.Failure); !errors.As(err, &f) || f.Kind != kind {
		t.Errorf("the error is %v, want a failure of kind %d", err, kind)
	}
}
