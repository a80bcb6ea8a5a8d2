package ue_test

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/sim"
	"github.com/ueemu/ueemu/sim/core"
	"github.com/ueemu/ueemu/sim/gnb"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

// BenchmarkTUNToCore sends packets from a socket through ue0, layer 2 with NEA2 and NIA2, the
// adapter and the gNB, to the core. An operation is 32 packets, so one allocation a packet shows as 32.
func BenchmarkTUNToCore(b *testing.B) {
	const burst, size = 32, 1372
	if interfaces, _ := net.Interfaces(); len(interfaces) != 1 {
		b.Skip("needs a network namespace of its own: unshare -rn go test ./ue -run - -bench TUN")
	}
	c := config.Default()
	network, err := sim.New(c.Network.For(c.UE), sim.Options{})
	must(b, err)
	defer network.Close()
	up, arrived := make(chan netip.Addr, 1), make(chan struct{}, burst)
	network.Do(func(c *core.Core, _ *gnb.GNB) {
		c.Script.Packet = func(_ *core.UE, p *packet.Buffer) {
			if p.Len() > size {
				arrived <- struct{}{}
			}
		}
	})
	c.UE.IMS.Disabled = true
	u, err := ue.New(c.UE, ue.Options{Dial: network.Dial, Sinks: trace.Sinks{Events: []func(trace.Record){func(r trace.Record) {
		if s, ok := r.Event.(trace.SessionUp); ok {
			up <- s.IP
		}
	}}}})
	must(b, err)
	defer func() { must(b, u.Close()) }()
	u.SwitchOn()
	socket, err := net.DialUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(<-up, 0)), net.UDPAddrFromAddrPort(netip.AddrPortFrom(gateway, 9)))
	must(b, err)
	defer func() { must(b, socket.Close()) }()

	payload, patience := make([]byte, size), time.NewTimer(time.Minute)
	b.SetBytes(burst * size)
	b.ReportAllocs()
	for b.Loop() {
		for range burst {
			_, err := socket.Write(payload)
			must(b, err)
		}
		for range burst {
			select {
			case <-arrived:
			case <-patience.C:
				b.Fatal("a packet was lost")
			}
		}
	}
}
