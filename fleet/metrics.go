package fleet

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

func metric(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("ueemu_"+name, help, labels, nil)
}

var (
	uesMetric      = metric("ues", "UEs in each state.", "group", "state")
	durationMetric = metric("procedure_duration_seconds", "The time of each procedure that succeeded.", "group", "procedure")
	failuresMetric = metric("procedure_failures_total", "Procedures that failed.", "group", "procedure", "cause")
	checksMetric   = metric("access_attempts_total", "Checks of access control.", "category", "identities")
	accessMetric   = metric("access_outcomes_total", "Access attempts that were barred, succeeded or failed.", "category", "identities", "outcome")
	callsMetric    = metric("calls", "Calls under way that the fleet has dialled.", "group")
	rtpMetric      = metric("rtp_packets_total", "RTP packets of the calls that have ended.", "group", "fate")
	octetsMetric   = metric("generated_bytes_total", "Traffic of the built-in generator.", "group", "direction")
)

// Metrics serves what summary returns to Prometheus, with the figures of the process. No label names a UE.
func Metrics(summary func() Summary) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(summary), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8, DisableCompression: true})
}

type collector func() Summary

// Describe names nothing, which leaves the collector unchecked, as its series come with time.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	gauge := func(d *prometheus.Desc, n int, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, float64(n), labels...)
	}
	counter := func(d *prometheus.Desc, n uint64, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.CounterValue, float64(n), labels...)
	}
	s := c()
	for _, g := range s.Groups {
		for i, n := range g.UEs.each() {
			gauge(uesMetric, *n, g.Name, stateNames[i])
		}
		for _, o := range g.Procedures {
			out <- prometheus.MustNewConstHistogram(durationMetric, o.times.count, o.times.sum, o.times.octaves(), g.Name, o.Procedure.String())
			for _, cause := range o.Causes {
				counter(failuresMetric, cause.Count, g.Name, o.Procedure.String(), cause.Cause)
			}
		}
		gauge(callsMetric, g.Calls, g.Name)
		counter(rtpMetric, g.Media.Sent, g.Name, "sent")
		counter(rtpMetric, g.Media.Received, g.Name, "received")
		counter(rtpMetric, g.Media.Lost, g.Name, "lost")
		counter(octetsMetric, g.OctetsSent, g.Name, "uplink")
		counter(octetsMetric, g.OctetsReceived, g.Name, "downlink")
	}
	for _, a := range s.Access {
		category, identities := strconv.Itoa(int(a.Category)), a.IdentityList()
		counter(checksMetric, a.Attempts, category, identities)
		counter(accessMetric, a.Barred, category, identities, "barred")
		counter(accessMetric, a.Succeeded, category, identities, "succeeded")
		counter(accessMetric, a.Failed, category, identities, "failed")
	}
}

// octaves is the cumulative counts at bounds that double from 128 µs to 134 s, the same in every shard.
func (h *histogram) octaves() map[float64]uint64 {
	counts, seen := map[float64]uint64{}, uint64(0)
	for i := range 27*perOctave + 1 {
		if i < len(h.buckets) {
			seen += h.buckets[i]
		}
		if i%perOctave == 0 && i >= 7*perOctave {
			counts[upperBound(i)] = seen
		}
	}
	return counts
}
