package fleet_test

import (
	"runtime"
	"testing"
	"time"
)

// BenchmarkAttach is the time and the live memory of a UE and its share of the network, both in virtual time.
func BenchmarkAttach(b *testing.B) {
	const count = 2000
	for name, settings := range map[string]string{"plain": "fleet: 2000", "ims": "{fleet: 2000, ims: on}"} {
		b.Run(name, func(b *testing.B) {
			var before, after runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&before)
			for b.Loop() { // each fleet stays until the end
				r := newRig(b, settings)
				if r.clock.Run(5 * time.Second); r.Summary().UEs.Up != count {
					b.Fatal(r.Summary())
				}
				runtime.GC()
			}
			runtime.ReadMemStats(&after)
			b.ReportMetric(float64(after.HeapAlloc-before.HeapAlloc)/float64(count*b.N)/1024, "KiB/UE")
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(count*b.N), "µs/UE")
		})
	}
}
