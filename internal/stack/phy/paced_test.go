package phy

import (
	"encoding/hex"
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
	"github.com/ueemu/ueemu/radio"
	"github.com/ueemu/ueemu/trace"
)

var (
	loadedURL    = flag.String("loaded", "", "the `URL` of a recording of a UE's downlink, for BenchmarkPaced")
	loadedFrom   = flag.Duration("loaded.from", 0, "when in it the load has started")
	loadedRNTI   = flag.Uint("loaded.rnti", 0, "that UE's C-RNTI")
	loadedGroups = flag.String("loaded.groups", "", "its cell group configurations, in hex")
)

// paced lets samples out at their true rate from its start on, as an SDR does.
type paced struct {
	radio.Device
	rate, at, from int64
	start          time.Time
	// asked is where the read that is under way ends.
	asked int64
	// lags is how long after each read's last sample the radio came back, with its uplink handed over.
	lags []time.Duration
}

func (*paced) Lead() time.Duration { return time.Millisecond }
func (*paced) Lockstep() bool      { return false }

func (p *paced) due(at int64) time.Time {
	return p.start.Add(time.Duration(float64(at-p.from) / float64(p.rate) * 1e9))
}

func (p *paced) Receive(samples []complex64) (int, error) {
	if !p.start.IsZero() && p.at >= p.asked {
		p.lags, p.asked = append(p.lags, time.Since(p.due(p.at))), p.at+int64(len(samples))
		// The runtime's own sleep rounds up to a millisecond.
		for left := time.Until(p.due(p.asked)); left > 0; left = time.Until(p.due(p.asked)) {
			_ = syscall.Nanosleep(new(syscall.NsecToTimespec(int64(left))), nil)
		}
	}
	n, err := p.Device.Receive(samples)
	p.at += int64(n)
	return n, err
}

// busy stands in for a MAC that fills every grant.
type busy struct {
	script
	data     []byte
	down, up int
}

func (b *busy) Broadcast(cell link.CellID, _ link.Channel, _ []byte) { b.port.Camp(cell) }

func (b *busy) Grant(g phyadapter.Grant) {
	b.up += g.Size
	b.transmit(g, b.data[:g.Size-1:g.Size])
}

func (b *busy) Receive(block *phyadapter.Block) {
	b.down += len(block.Data)
	block.Release()
}

func cpuTime() time.Duration {
	var u syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u)
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}

// BenchmarkPaced plays a loaded cell in real time. scripts/interop-phy makes the recording, and runs it.
func BenchmarkPaced(b *testing.B) {
	if *loadedURL == "" {
		b.Skip("it needs a recording: run scripts/interop-phy PEERS paced_20mhz")
	}
	o, err := radio.ParseURL(*loadedURL)
	check(b, err)
	var lags []time.Duration
	var cpu, wall time.Duration
	m := &busy{data: make([]byte, phyadapter.MaxBlock)}
	_, _ = rand.NewChaCha8([32]byte{}).Read(m.data)
	for b.Loop() {
		file, err := o.Open()
		check(b, err)
		d := &paced{Device: file, rate: int64(o.Rate), lags: make([]time.Duration, 0, 1<<20)}
		r, err := New(d, o.Tuning)
		check(b, err)
		l := loop.New(r.Clock())
		m.port = r.NewPort(trace.New("ue", r.Clock().Now, trace.Sinks{}))
		m.port.Start(l, m)
		r.start.Do(func() { close(r.done) })
		m.port.Search()
		for r.end() < r.samplesIn(*loadedFrom) {
			if check(b, r.step()); r.pending != nil {
				time.Sleep(time.Millisecond) // or the recording would outrun the search
			}
		}
		m.port.SetRNTI(link.RNTI(*loadedRNTI))
		for text := range strings.FieldsSeq(*loadedGroups) {
			pdu, _ := hex.DecodeString(text)
			group, err := uper.Containing[nrrrc.CellGroupConfig](pdu).Decode()
			check(b, err)
			m.port.Configure(phyadapter.Config{CellGroup: group})
		}
		before := cpuTime()
		for d.from, d.start = d.at, time.Now(); r.step() == nil; {
			continue
		}
		cpu, wall, lags = cpu+cpuTime()-before, wall+d.due(d.at).Sub(d.start), append(lags, d.lags...)
		l.Close()
		check(b, r.Close())
	}
	slices.Sort(lags)
	inTime, _ := slices.BinarySearch(lags, new(paced).Lead())
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(cpu.Seconds()/wall.Seconds(), "cores")
	b.ReportMetric(8e-6*float64(m.down)/wall.Seconds(), "down-Mbit/s")
	b.ReportMetric(8e-6*float64(m.up)/wall.Seconds(), "up-Mbit/s")
	b.ReportMetric(float64(len(lags)), "slots")
	b.ReportMetric(float64(len(lags)-inTime), "missed")
	for name, share := range map[string]float64{"p50": 0.5, "p90": 0.9, "p99": 0.99, "p99.9": 0.999, "max": 1} {
		b.ReportMetric(float64(lags[int(share*float64(len(lags)-1))].Microseconds()), name+"-µs")
	}
}
