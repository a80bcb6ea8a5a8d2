package ims_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/datapath/ipstack"
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/modem"
	simims "github.com/ueemu/ueemu/sim/ims"
)

// walk does things at random. Afterwards each request must be done, each service ended, and a call must work.
func walk(t *testing.T, seed uint64) {
	b, random := newBenchOn(t, loop.NewVirtual(), seed), entropy.Seeded(seed)
	b.network.Script = simims.Script{MaxExpires: time.Duration(seed%3) * 20 * time.Second, Reauthenticate: seed%2 == 0}
	b.registered(setUp{}).rp = new(inbox).take
	b.registered(setUp{}).rp = new(inbox).take
	pending := 0
	done := func() func(error) {
		pending++
		return func(error) { pending-- }
	}
	for range 80 {
		p, other, id := b.phones[random.IntN(2)], b.phones[random.IntN(2)], modem.CallID(1+random.IntN(2))
		dial := func() { p.Dial(modem.Dial{To: other.number(), Video: random.IntN(4) == 0}, done()) }
		answer := func() { p.Answer(done()) }
		steps := []func(){
			dial, dial, dial, answer, answer, answer, answer, p.Start, p.Start, p.BarringAlleviated,
			func() { p.Dial(modem.Dial{To: []string{"600", "600", "112", "999"}[random.IntN(4)]}, done()) },
			func() { p.HangUp(id, done()) },
			func() { p.HangUpAll(done()) },
			func() { p.Swap(done()) },
			func() { p.ReleaseActive(done()) },
			func() { p.ReleaseHeld(done()) },
			func() { p.ModifyVideo(id, ims.VideoChange(random.IntN(4)), done()) },
			func() { p.ModifyVideo(1, ims.VideoChange(random.IntN(4)), done()) },
			func() {
				d := done()
				p.SendRP("1", submitRP(other.number(), "x", false), func(_ []byte, err error) { d(err) })
			},
			func() { b.lose = func([]byte) bool { return random.IntN(3) == 0 } },
			func() { b.lose = nil },
			func() {
				switch random.IntN(6) {
				case 0:
					d := done()
					p.Stop(func() { d(nil) })
				case 1:
					b.network.Deregister(p.imsi, simims.Deactivated)
				case 2:
					p.CloseSession(random.IntN(2) == 0)
					p.update()
				case 3:
					p.barred[ims.Registration] = !p.barred[ims.Registration]
				default:
					for _, c := range b.network.Calls() {
						c.Modify(random.IntN(2) == 0, random.IntN(2) == 0)
					}
				}
			},
		}
		steps[random.IntN(len(steps))]()
		if wait := []int{0, 4, 12, 60, 200, 1500}[random.IntN(6)]; wait > 0 {
			b.run(time.Duration(wait) * time.Millisecond)
		}
	}
	b.lose = nil
	for _, p := range b.phones {
		p.HangUpAll(done())
		clear(p.barred)
		p.Start()
	}
	b.run(2 * time.Minute)
	equal(t, "the requests not done", pending, 0)
	for _, p := range b.phones {
		b.until("each service to end", p.idle)
		b.must(func(done func(error)) { p.Stop(func() { done(nil) }) })
		p.Start()
		p.call(echo, modem.Active)
	}
}

func TestRandomWalk(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { walk(t, seed) })
	}
}

// unprotected has a phone with an eCall under way, whose plain SIP a fuzzer can imitate.
func unprotected(t testing.TB) (b *bench, p *phone, messages [][]byte) {
	b = newBench(t)
	b.network.Script.Trace = func(m *sip.Message, _ bool) { messages = append(messages, m.Marshal()) }
	p = b.registered(setUp{settings: config.IMS{IPsec: config.IPsecOff}})
	p.rp = func([]byte, func([]byte)) {}
	_ = b.network.SendSMS(p.imsi, "1", "x")
	p.call(modem.Dial{To: "600"}, modem.Active)
	b.network.Calls()[0].Modify(true, true)
	p.call(modem.Dial{ECall: new(modem.ManualECall)}, modem.Active, modem.Active)
	b.network.Calls()[1].RequestMSD()
	b.run(20 * time.Millisecond)
	return b, p, slices.Clone(messages)
}

// FuzzBothEnds gives each end a message, on each session. The bench is the same each time, so the tags match.
func FuzzBothEnds(f *testing.F) {
	_, _, messages := unprotected(f)
	for _, m := range messages {
		f.Add(m)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		b, p, _ := unprotected(t)
		// A new branch keeps a request from being taken for a copy.
		if m, _ := sip.Parse(wire); m != nil && m.Method != "" {
			m.Push("Via", "SIP/2.0/UDP 10.45.0.1;branch=z9hG4bKfuzz")
			wire = m.Marshal()
		}
		wire = wire[:min(len(wire), 60000)]
		for _, s := range p.nas.Sessions {
			ue, network := netip.AddrPortFrom(s.IPv4, 5060), netip.AddrPortFrom(gateway4, 5060)
			p.Receive(s.CID, ipstack.UDPPacket(network, ue, wire))
			b.network.Receive(ipstack.UDPPacket(ue, network, wire))
		}
		b.run(100 * time.Millisecond)
		b.must(func(done func(error)) { p.Stop(func() { done(nil) }) })
		equal(t, "idle", p.idle(), true)
	})
}

func FuzzDialString(f *testing.F) {
	for _, to := range []string{"600", "+1 (555) 1", "sip:a@b;x=1", "tel:1;y", "urn:service:sos.fire", "1\r\nX: y"} {
		f.Add(to)
	}
	f.Fuzz(func(t *testing.T, to string) {
		p := newBench(t).registered(setUp{})
		if p.dial(modem.Dial{To: to}) != nil {
			return
		}
		invite := p.last(sip.Invite)
		m, err := sip.Parse(invite.Marshal())
		if err != nil || m.Get("To") != "<"+m.URI+">" || sip.AddressURI(m.Get("To")) != m.URI || m.ToTag() != "" {
			t.Fatalf("%q gave %v in\n%s", to, err, invite.Marshal())
		}
	})
}
