package ipstack

import (
	"bytes"
	"errors"
	"io"
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/security"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var families = [][2]netip.AddrPort{
	{netip.MustParseAddrPort("10.0.0.1:1000"), netip.MustParseAddrPort("10.0.0.2:2000")},
	{netip.MustParseAddrPort("[2001:db8::1]:1000"), netip.MustParseAddrPort("[2001:db8::2]:2000")},
}

// host is a stack with one socket, which keeps what it sends and receives.
type host struct {
	*Stack
	socket         *UDP
	sent, received [][]byte
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newStack(l *loop.Loop, a netip.Addr, tcp bool, send func([]byte)) *Stack {
	s := must(New(Config{Loop: l, Random: entropy.Seeded(1), MTU: 1280, TCP: tcp, Send: send}))
	return must(s, s.AddAddress(a))
}

func newHost(t testing.TB, l *loop.Loop, at netip.AddrPort) *host {
	h := &host{}
	h.Stack = newStack(l, at.Addr(), false, func(p []byte) { h.sent = append(h.sent, slices.Clone(p)) })
	h.socket = must(h.ListenUDP(at, func(data []byte, _ netip.AddrPort) { h.received = append(h.received, data) }))
	t.Cleanup(h.Close)
	return h
}

func (h *host) send(data []byte, to netip.AddrPort) [][]byte {
	h.sent = nil
	err := h.socket.Send(data, to)
	return must(h.sent, err)
}

func secure(s *Stack, local, remote netip.AddrPort, cipher Cipher) *Association {
	key := security.NewSecret(bytes.Repeat([]byte{7}, 16))
	return must(s.Associate(SA{local, remote, uint32(local.Port()), uint32(remote.Port()), HMACSHA1, cipher, key, key}))
}

func TestDatagramsOfEverySize(t *testing.T) {
	for _, ends := range families {
		for _, cipher := range []Cipher{"", Null, AESCBC} {
			before, l := runtime.NumGoroutine(), loop.New(loop.NewVirtual())
			a, b := newHost(t, l, ends[0]), newHost(t, l, ends[1])
			if cipher != "" {
				secure(a.Stack, ends[0], ends[1], cipher)
				secure(b.Stack, ends[1], ends[0], cipher)
			}
			for size := 0; size < 60000; size += 1 + size/1300*997 {
				data := make([]byte, size)
				a.random.Fill(data)
				b.received = nil
				for _, p := range slices.Backward(a.send(data, ends[1])) {
					if len(p) > 1280 {
						t.Fatalf("a packet of %d octets", len(p))
					}
					b.Receive(p)
				}
				if len(b.received) != 1 || !bytes.Equal(b.received[0], data) {
					t.Fatalf("%d octets to %s under %q did not arrive", size, ends[1], cipher)
				}
			}
			if runtime.NumGoroutine() > before {
				t.Error("UDP needs a goroutine")
			}
		}
	}
}

func TestReassemblyTimesOutOnTheLoopsClock(t *testing.T) {
	for _, ends := range families {
		clock := loop.NewVirtual()
		l := loop.New(clock)
		a, b := newHost(t, l, ends[0]), newHost(t, l, ends[1])
		pieces := a.send(make([]byte, 2000), ends[1])
		b.Receive(pieces[0])
		clock.Run(2 * time.Minute)
		if b.Receive(pieces[1]); len(b.received) != 0 || len(b.sent) != 1 {
			t.Errorf("%d datagrams arrived and %d ICMP errors left, want 0 and 1", len(b.received), len(b.sent))
		}
	}
}

func TestESPRefuses(t *testing.T) {
	for _, ends := range families {
		l := loop.New(loop.NewVirtual())
		a, b := newHost(t, l, ends[0]), newHost(t, l, ends[1])
		plain := slices.Concat(a.send([]byte("x"), ends[1]), a.send(make([]byte, 2000), ends[1]))
		out, in := secure(a.Stack, ends[0], ends[1], Null), secure(b.Stack, ends[1], ends[0], Null)
		var sealed [][]byte
		for range replayWindow + 2 {
			sealed = append(sealed, a.send([]byte("x"), ends[1])...)
		}
		last := sealed[len(sealed)-1]
		changed := slices.Clone(last)
		changed[len(changed)-icvSize-5] ^= 1
		otherPort, _ := parseDatagram(UDPPacket(netip.AddrPortFrom(ends[0].Addr(), 1), ends[1], nil))
		otherPort.protocol, otherPort.payload = protoESP, out.seal(protoUDP, otherPort.payload)
		for _, step := range []struct {
			what    string
			packets [][]byte
			arrive  int
		}{
			{"plain", plain, 0}, {"changed", [][]byte{changed}, 0}, {"good", [][]byte{last}, 1}, {"replayed", [][]byte{last}, 0},
			{"late", sealed[10:11], 1}, {"too late", sealed[:1], 0}, {"from another port", [][]byte{otherPort.marshal(0, 0, false)}, 0},
		} {
			b.received = nil
			for _, p := range step.packets {
				b.Receive(p)
			}
			if len(b.received) != step.arrive {
				t.Errorf("%s: %d datagrams arrived, want %d", step.what, len(b.received), step.arrive)
			}
		}
		if b.Refused() != 6 || len(a.send(nil, netip.AddrPortFrom(ends[1].Addr(), 1))) != 0 {
			t.Errorf("%d packets were refused, or a protected port sent a plain one", b.Refused())
		}
		in.Close()
		if b.Receive(plain[0]); len(b.received) != 1 {
			t.Error("the port stayed protected")
		}
	}
}

func TestTCP(t *testing.T) {
	if _, err := newHost(t, loop.New(loop.NewVirtual()), families[0][0]).DialTCP(families[0][0], families[0][1]); !errors.Is(err, ErrNoTCP) {
		t.Errorf("without TCP the error is %v", err)
	}
	for _, ends := range families {
		l, data, got, closed := loop.New(loop.Wall{}), make([]byte, 500_000), []byte(nil), make(chan error, 1)
		entropy.Seeded(2).Fill(data)
		var a, b *Stack
		pipe := func(to **Stack) func([]byte) {
			return func(p []byte) {
				p = slices.Clone(p)
				l.Post(func() { (*to).Receive(p) })
			}
		}
		l.Call(func() {
			a, b = newStack(l, ends[0].Addr(), true, pipe(&b)), newStack(l, ends[1].Addr(), true, pipe(&a))
			secure(a, ends[0], ends[1], AESCBC)
			secure(b, ends[1], ends[0], AESCBC)
			must(b.ListenTCP(ends[1], func(c *Conn) { c.Receive, c.Closed = c.Write, func(err error) { closed <- err } }))
			c := must(a.DialTCP(ends[0], ends[1]))
			c.Closed = func(err error) { closed <- err }
			c.Receive = func(echo []byte) {
				if got = append(got, echo...); len(got) == len(data) {
					c.Close()
				}
			}
			c.Write(data)
		})
		select {
		case err := <-closed:
			if !errors.Is(err, io.EOF) || !bytes.Equal(got, data) {
				t.Errorf("%d octets came back, and then %v", len(got), err)
			}
		case <-time.After(30 * time.Second):
			t.Error("the connection did not end")
		}
		l.Call(a.Close)
		l.Call(b.Close)
		l.Close()
	}
}

// FuzzReceive also seals its input, to get past the integrity check.
func FuzzReceive(f *testing.F) {
	for _, ends := range families {
		a := newHost(f, loop.New(loop.NewVirtual()), ends[0])
		f.Add(a.send([]byte("x"), ends[1])[0])
		secure(a.Stack, ends[0], ends[1], AESCBC)
		f.Add(a.send([]byte("x"), ends[1])[0])
		f.Add(a.send(make([]byte, 1300), ends[1])[1])
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		for i, ends := range families {
			b := newHost(t, loop.New(loop.NewVirtual()), ends[1])
			sa := secure(b.Stack, ends[1], ends[0], []Cipher{Null, AESCBC}[i])
			b.Receive(packet)
			esp := append([]byte{0, 0, 2000 >> 8, 2000 & 0xff, 0, 0, 0, 9}, packet[:min(len(packet), 2000)]...)
			b.Receive(datagram{ends[0].Addr(), ends[1].Addr(), protoESP, append(esp, sa.icv(esp)...), false}.marshal(0, 0, false))
		}
	})
}
