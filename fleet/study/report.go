package study

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/fleet"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/ue"
)

//go:embed report.html
var pageSource string

// The area of a plot, in the units of its viewBox.
const plotWidth, plotHeight = 480.0, 120.0

// row is one quantity, plotted for each scenario on the same scale.
type row struct {
	Title, Unit string
	Legend      []string
	Plots       []plot
	Top         float64
}

type plot struct {
	Scenario, Totals string
	Areas            []area
	Line             string // a path
	Bands            []band
	Ticks            []tick
}

type area struct{ Class, Path string }

type band struct {
	Class, Label string
	X, Width     float64
}

type tick struct {
	X     float64
	Label string
}

// series gives the values of one moment: those that are stacked, and then, if the row has one, the line's.
type series func(fleet.Moment) []float64

// HTML writes a page that compares the scenarios. It has no script and loads nothing.
func HTML(w io.Writer, s config.Study, results []Result) error {
	page, err := template.New("page").Parse(pageSource)
	if err != nil {
		return err
	}
	p := plotter{s.Outage, results}
	return page.Execute(w, struct {
		Title, Version string
		Results        []Result
		Facts          [][]string
		Rows           []row
	}{cmp.Or(s.Title, "Overload study"), ue.Version(), results, p.facts(), p.rows()})
}

type plotter struct {
	outage  config.Outage
	results []Result
}

func (p plotter) any(has func(Result) bool) bool { return slices.ContainsFunc(p.results, has) }

// facts is the table at the top: a heading, and then a cell for each scenario.
func (p plotter) facts() (table [][]string) {
	add := func(heading string, cell func(Result) string) {
		line := []string{heading}
		for _, r := range p.results {
			line = append(line, cell(r))
		}
		table = append(table, line)
	}
	add("UEs up at the end", func(r Result) string { return fmt.Sprintf("%d of %d", r.UEs.Up, r.UEs.Total) })
	if p.outage.Until > 0 {
		for _, percent := range []int{50, 95} {
			add(fmt.Sprintf("%d %% up again after", percent), func(r Result) string { return p.recovery(r, percent) })
		}
	}
	for _, procedure := range []fleet.Procedure{fleet.EmergencyCall, fleet.Call, fleet.SMS, fleet.Connection, fleet.Registration} {
		if !p.any(func(r Result) bool { o := r.Outcomes(procedure); return o.Succeeded+o.Failed > 0 }) {
			continue
		}
		name := map[fleet.Procedure]string{
			fleet.EmergencyCall: "Emergency calls", fleet.Call: "Other calls", fleet.SMS: "Messages",
			fleet.Connection: "RRC requests", fleet.Registration: "Registrations",
		}[procedure]
		add(name, func(r Result) string {
			o := r.Outcomes(procedure)
			return fmt.Sprintf("%d succeeded, %d failed", o.Succeeded, o.Failed)
		})
		if procedure == fleet.EmergencyCall && p.outage.Until > 0 {
			add(name+" in the minute after the outage", func(r Result) string {
				calls := r.emergencyCalls(p.outage.Until, time.Minute)
				return fmt.Sprintf("%d answered, %d failed", calls.Answered, calls.Failed)
			})
		}
	}
	return table
}

func (r Result) step() time.Duration { return time.Duration(float64(r.Step) * float64(time.Second)) }

func (r Result) from(moment time.Duration) []fleet.Moment {
	return r.Timeline[min(int(moment/r.step()), len(r.Timeline)):]
}

// emergencyCalls counts those that were answered or failed in the steps of a stretch of time.
func (r Result) emergencyCalls(from, length time.Duration) (calls fleet.CallCounts) {
	later := r.from(from)
	for _, m := range later[:min(len(later), int(max(length/r.step(), 1)))] {
		calls.Answered, calls.Failed = calls.Answered+m.Emergency.Answered, calls.Failed+m.Emergency.Failed
	}
	return calls
}

func (p plotter) recovery(r Result, percent int) string {
	i := slices.IndexFunc(r.from(p.outage.Until), func(m fleet.Moment) bool { return m.Up*100 >= percent*r.UEs.Total })
	if i < 0 {
		return "not within the run"
	}
	return (time.Duration(i+1)*r.step() - p.outage.Until%r.step()).String()
}

func (p plotter) rows() []row {
	rows := []row{p.row("UEs up", []string{"up"}, false, func(m fleet.Moment) []float64 { return []float64{float64(m.Up)} })}
	for _, kind := range []struct {
		title  string
		counts func(fleet.Moment) fleet.CallCounts
	}{
		{"Emergency calls", func(m fleet.Moment) fleet.CallCounts { return m.Emergency }},
		{"Other calls", func(m fleet.Moment) fleet.CallCounts { return m.Calls }},
	} {
		if p.any(func(r Result) bool {
			return slices.ContainsFunc(r.Timeline, func(m fleet.Moment) bool { return kind.counts(m) != fleet.CallCounts{} })
		}) {
			rows = append(rows, p.row(kind.title, []string{"answered", "failed"}, true, func(m fleet.Moment) []float64 {
				return []float64{float64(kind.counts(m).Answered), float64(kind.counts(m).Failed)}
			}))
		}
	}
	var kinds []fleet.Access
	for _, r := range p.results {
		kinds = append(kinds, r.Access...)
	}
	order := func(a, b fleet.Access) int {
		return cmp.Or(cmp.Compare(a.Category, b.Category), slices.Compare(a.Identities, b.Identities))
	}
	slices.SortFunc(kinds, order)
	for _, kind := range slices.CompactFunc(kinds, func(a, b fleet.Access) bool { return order(a, b) == 0 }) {
		title := fmt.Sprintf("Category %v, identity %s", kind.Category, kind.IdentityList())
		if slices.Equal(kind.Identities, []int{int(uac.MPS)}) {
			title += " (MPS)"
		}
		rows = append(rows, p.row(title, []string{"succeeded", "failed", "barred", "attempts"}, true, func(m fleet.Moment) []float64 {
			var c fleet.AccessCounts
			if i, found := slices.BinarySearchFunc(m.Access, kind, order); found {
				c = m.Access[i].AccessCounts
			}
			return []float64{float64(c.Succeeded), float64(c.Failed), float64(c.Barred), float64(c.Attempts)}
		}))
	}
	return rows
}

func (p plotter) row(title string, legend []string, counted bool, values series) row {
	out, stacked, longest := row{Title: title, Legend: legend}, len(legend), 1
	if legend[stacked-1] == "attempts" {
		stacked--
	}
	if counted {
		out.Unit = "in each " + p.results[0].step().String()
	}
	// heights has the top of each stacked value, and then the line.
	heights := func(m fleet.Moment) []float64 {
		v := values(m)
		for i := 1; i < stacked; i++ {
			v[i] += v[i-1]
		}
		return v
	}
	for _, r := range p.results {
		longest = max(longest, len(r.Timeline))
		for _, m := range r.Timeline {
			out.Top = max(out.Top, slices.Max(heights(m)))
		}
	}
	out.Top = roundTop(out.Top)
	for _, r := range p.results {
		plot := p.frame(r, time.Duration(longest)*r.step())
		var totals []string
		for i := len(legend) - 1; i >= 0; i-- { // the highest area first, for the others to cover
			path, total := fmt.Sprintf("M0 %g", plotHeight), 0.0
			for n, m := range r.Timeline {
				path += fmt.Sprintf("V%.1fH%.1f", plotHeight*(1-heights(m)[i]/out.Top), plotWidth*float64(n+1)/float64(longest))
				total += values(m)[i]
			}
			if i < stacked {
				plot.Areas = append(plot.Areas, area{legend[i], fmt.Sprintf("%sV%gZ", path, plotHeight)})
			} else {
				plot.Line = path
			}
			if counted {
				totals = append(totals, fmt.Sprintf("%.0f %s", total, legend[i]))
			}
		}
		plot.Totals = strings.Join(totals, ", ")
		out.Plots = append(out.Plots, plot)
	}
	return out
}

// roundTop is the next of 1, 2, 3, 4, 5, 6, 8, 10, 20 and so on.
func roundTop(v float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(max(v, 1))))
	for _, n := range []float64{1, 2, 3, 4, 5, 6, 8} {
		if v <= n*unit {
			return n * unit
		}
	}
	return 10 * unit
}

// frame is a plot with only its time axis, the outage and the times of barring.
func (p plotter) frame(r Result, span time.Duration) plot {
	out := plot{Scenario: r.Scenario}
	x := func(d time.Duration) float64 {
		return math.Round(10*plotWidth*float64(min(d, span))/float64(span)) / 10
	}
	if o := p.outage; o.Until > 0 {
		out.Bands = append(out.Bands, band{"outage", "outage", x(o.From), x(o.Until) - x(o.From)})
	}
	for _, b := range r.network.Cells[0].Barring {
		label := fmt.Sprintf("barring lets %d %% of categories %v through, with a time of %v", b.Factor, b.Categories, b.Time)
		out.Bands = append(out.Bands, band{"rule", label, x(b.From), x(cmp.Or(b.Until, span)) - x(b.From)})
	}
	for at, gap := time.Duration(0), roundUp(span/8); at <= span; at += gap {
		out.Ticks = append(out.Ticks, tick{x(at), fmt.Sprintf("%d:%02d", at/time.Minute, at%time.Minute/time.Second)})
	}
	return out
}
