package fleet

import (
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
)

// String is the summary as tables, for a terminal.
func (s Summary) String() string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%v, after %v\n", s.UEs, s.Elapsed)
	for _, g := range s.Groups {
		if len(s.Groups) > 1 {
			fmt.Fprintf(w, "  %s:\t%v\n", g.Name, g.UEs)
		}
	}
	if len(s.Procedures) > 0 {
		fmt.Fprint(w, "\nprocedure\tsucceeded\tfailed\tp50\tp90\tp99\tmax\n")
	}
	for _, o := range s.Procedures {
		fmt.Fprintf(w, "%v\t%d\t%d", o.Procedure, o.Succeeded, o.Failed)
		for _, ms := range []float64{o.Latency.P50, o.Latency.P90, o.Latency.P99, o.Latency.Max} {
			fmt.Fprint(w, "\t", o.Format(ms))
		}
		fmt.Fprintln(w)
	}
	heading := "\nfailures\tof\tcause\n"
	for _, o := range s.Procedures {
		for _, c := range o.Causes {
			fmt.Fprintf(w, "%s%d\t%v\t%s (such as %s)\n", heading, c.Count, o.Procedure, c.Cause, c.Example)
			heading = ""
		}
	}
	if len(s.Access) > 0 {
		fmt.Fprint(w, "\naccess category\tidentities\tattempts\tbarred\tsucceeded\tfailed\n")
	}
	for _, a := range s.Access {
		fmt.Fprintf(w, "%v\t%s\t%d\t%d\t%d\t%d\n", a.Category, a.IdentityList(), a.Attempts, a.Barred, a.Succeeded, a.Failed)
	}
	if s.MostCalls > 0 {
		fmt.Fprintf(w, "\ncalls: up to %d at once; RTP packets: %d sent, %d received, %d lost\n", s.MostCalls, s.Media.Sent, s.Media.Received, s.Media.Lost)
	}
	if s.OctetsSent > 0 && s.Elapsed > 0 {
		rate := func(octets uint64) float64 { return float64(octets) * 8e-6 / float64(s.Elapsed) }
		fmt.Fprintf(w, "\ndata: %.3f Mbit/s up, %.3f Mbit/s down\n", rate(s.OctetsSent), rate(s.OctetsReceived))
	}
	for _, n := range s.Notices {
		fmt.Fprintf(w, "\nnotice: %s\n", n)
	}
	_ = w.Flush() // a Builder takes everything
	return b.String()
}

// Format writes one of the procedure's latencies, or a dash if it has never succeeded.
func (o Outcomes) Format(ms float64) string {
	switch {
	case o.Succeeded == 0:
		return "-"
	case ms >= 1000:
		return fmt.Sprintf("%.2f s", ms/1000)
	case ms >= 10:
		return fmt.Sprintf("%.0f ms", ms)
	}
	return fmt.Sprintf("%.2f ms", ms)
}

// IdentityList is the access identities, with commas between them.
func (a Access) IdentityList() string {
	var list []string
	for _, id := range a.Identities {
		list = append(list, strconv.Itoa(id))
	}
	return strings.Join(list, ",")
}

// String gives the UEs that are up, and each other state that has any.
func (s States) String() string {
	text := fmt.Sprintf("%d of %d UEs up", s.Up, s.Total)
	for i, n := range s.each() {
		if *n > 0 && state(i) != up {
			text += fmt.Sprintf(", %d %s", *n, stateNames[i])
		}
	}
	return text
}

// Bar is a progress bar of so many cells: # for the UEs that are up, x for the failed, and - for those on their way.
func (s States) Bar(width int) string {
	cells := func(n int) int { return n * width / max(s.Total, 1) }
	done, settled, started := cells(s.Up), cells(s.Up+s.Failed), cells(s.Total-s.Waiting)
	return "[" + strings.Repeat("#", done) + strings.Repeat("x", settled-done) + strings.Repeat("-", started-settled) + strings.Repeat(" ", width-started) + "]"
}
