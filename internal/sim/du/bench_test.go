package du_test

import (
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/packet"
	"github.com/ueemu/ueemu/internal/sim/du"
	"github.com/ueemu/ueemu/security"
)

const packetSize = 1400

func fill(batch []*packet.Buffer) {
	for i := range batch {
		batch[i] = packet.New(packetSize)
		batch[i].PSI, batch[i].QFI = 1, 1
	}
}

// BenchmarkUplinkPath takes packets from SendPackets through the adapter and the medium to the
// DU's user plane, on one goroutine. An operation is a batch of 32, so one allocation a packet shows as 32.
func BenchmarkUplinkPath(b *testing.B) {
	w := newWorld(b, 0)
	p := w.connect("ue", du.DRB{ID: 1, PSI: 1, Default: true})
	got := 0
	p.net.onPacket = func(*packet.Buffer) { got++ }
	batch := make([]*packet.Buffer, 32)
	b.SetBytes(32 * packetSize)
	b.ReportAllocs()
	for b.Loop() {
		fill(batch)
		p.link.SendPackets(batch)
		w.virtual.Settle()
	}
	if got != 32*b.N {
		b.Fatalf("%d of %d packets arrived", got, 32*b.N)
	}
}

// BenchmarkUDP runs both ends over loopback in wall time, with up to 1,024 packets in flight.
func BenchmarkUDP(b *testing.B) {
	for _, c := range []struct {
		name              string
		uplink, integrity bool
	}{{"uplink/NEA2", true, false}, {"downlink/NEA2", false, false}, {"uplink/NEA2+NIA2", true, true}} {
		b.Run(c.name, func(b *testing.B) {
			w := newUDPWorld(b)
			w.nea, w.nia = security.NEA2, security.NIA2
			p := w.connect("ue", du.DRB{ID: 1, PSI: 1, Default: true, Integrity: c.integrity})
			credits := make(chan []*packet.Buffer, 16)
			spent := make(chan []*packet.Buffer, 16)
			for range cap(credits) {
				credits <- make([]*packet.Buffer, 64)
			}
			var got atomic.Int64
			count := func(*packet.Buffer) {
				if got.Add(1)%64 == 0 {
					credits <- <-spent
				}
			}
			w.do(func() { p.net.onPacket = count })
			p.onPacket.Store(&count)
			down := packet.NewQueue(w.loop, 4096, p.net.ue.SendPackets)
			b.SetBytes(packetSize)
			b.ReportAllocs()
			b.ResetTimer()
			for range (b.N + 63) / 64 {
				batch := <-credits
				fill(batch)
				if spent <- batch; c.uplink {
					p.link.SendPackets(batch)
				} else {
					down.Put(batch)
				}
			}
			for range cap(credits) {
				<-credits
			}
			b.ReportMetric(float64(got.Load())*packetSize*8/1e9/b.Elapsed().Seconds(), "Gbit/s")
		})
	}
}

// BenchmarkMemory reports the heap that a connected UE takes at both ends together, test harness included.
func BenchmarkMemory(b *testing.B) {
	const ues = 2000
	heap := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc)
	}
	for b.Loop() {
		w := newWorld(b, 0)
		before := heap()
		for i := range ues {
			p := w.connect(fmt.Sprint("ue", i), du.DRB{ID: 1, PSI: 1, Default: true})
			w.exchange(p, 2)
		}
		w.virtual.Run(time.Second)
		b.ReportMetric((heap()-before)/ues/1024, "KiB/UE")
		runtime.KeepAlive(w)
	}
}
