package fleet

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"testing/fstest"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

func TestPercentilesErrUpwardsByLittle(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var halves [2]histogram
	times := make([]time.Duration, 10_000)
	for i := range times {
		times[i] = time.Duration(random.ExpFloat64() * 1e8)
		halves[i%2].add(times[i])
	}
	slices.Sort(times)
	halves[0].merge(halves[1])
	for _, percent := range []int{50, 90, 99, 100} {
		if got, exact := halves[0].quantile(float64(percent)/100), times[percent*100-1].Seconds(); got < exact || got > exact*1.022 {
			t.Errorf("p%d is %v, want %v", percent, got, exact)
		}
	}
}

func TestCausesAreFewAndPrintable(t *testing.T) {
	if got := causeOf("10.45.0.7 of 001010000000007 failed with #27 in 3.5 s\x1b[2J"); got != "N of N failed with #27 in N s?[2J" {
		t.Error(got)
	}
	var causes []Cause
	for i := range 100 {
		causes = addCause(causes, Cause{Cause: fmt.Sprint(i), Count: 1})
	}
	if len(causes) != maxCauses+1 || causes[maxCauses].Count != 100-maxCauses {
		t.Error(causes)
	}
}

func TestTheLowestMemoryLimitCounts(t *testing.T) {
	root := fstest.MapFS{}
	for name, text := range map[string]string{
		"proc/meminfo": "MemTotal: 9 kB\nMemAvailable:   8000 kB\n", "proc/self/cgroup": "0::/a/b\n", "proc/sys/net/ipv4/ip_local_port_range": "32768\t60999\n",
		"sys/fs/cgroup/a/b/memory.max": "max\n", "sys/fs/cgroup/a/memory.max": "5000\n", "sys/fs/cgroup/a/memory.stat": "anon 1000\nfile 3000\n",
	} {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	if got := machineIn(root); got != (Machine{Memory: 4000, MemorySource: "/sys/fs/cgroup/a/memory.max", Ports: 28232}) {
		t.Errorf("%+v", got)
	}
	if delete(root, "sys/fs/cgroup/a/memory.max"); machineIn(root).Memory != 8000<<10 {
		t.Errorf("%+v", machineIn(root))
	}
}

func TestGopacketAcceptsTheEchoRequests(t *testing.T) {
	for address, first := range map[string]gopacket.LayerType{"10.45.0.2": layers.LayerTypeIPv4, "2001:db8::2": layers.LayerTypeIPv6} {
		p, from := make([]byte, 101), netip.MustParseAddr(address)
		writeEcho(p, from, from.Prev(), 0xfffe)
		parsed := gopacket.NewPacket(p, first, gopacket.Default)
		if icmp, ok := parsed.Layer(layers.LayerTypeICMPv6).(*layers.ICMPv6); ok {
			_ = icmp.SetNetworkLayerForChecksum(parsed.NetworkLayer())
		}
		if err, mismatches := parsed.VerifyChecksums(); err != nil || len(mismatches) > 0 || parsed.ErrorLayer() != nil {
			t.Errorf("%v, %v in %v", err, mismatches, parsed)
		}
	}
}

func FuzzReadEcho(f *testing.F) {
	p := make([]byte, 64)
	writeEcho(p, netip.IPv4Unspecified(), netip.IPv4Unspecified(), 1)
	f.Add(p)
	f.Fuzz(func(t *testing.T, p []byte) {
		if _, ok := readEcho(p); ok && len(p) < 8 {
			t.Error("that is too short for a reply")
		}
	})
}
