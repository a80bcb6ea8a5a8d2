// Package report writes the results of conformance runs as JUnit, as a pcap, and as one HTML
// page. The last two need results that were run with Options.Record.
package report

import (
	_ "embed"
	"html/template"
	"io"

	"github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

// Heading names a case wherever it is listed, and says if it is derived.
func Heading(c conformance.Case) string {
	if c.Derived {
		return c.ID + " " + c.Title + " (derived)"
	}
	return c.ID + " " + c.Title
}

// Pcap writes the PDUs of a run, as the UE sent and received them.
func Pcap(w io.Writer, r *conformance.Result) error {
	capture, err := trace.NewPcap(w)
	if err != nil {
		return err
	}
	for _, e := range r.Timeline {
		if e.PDU != nil {
			capture.Record(*e.PDU)
		}
	}
	return capture.Err()
}

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	style string
)

// HTML writes a page with the verdicts and a ladder diagram of each case. It has no script and loads nothing.
func HTML(w io.Writer, results []*conformance.Result) error {
	page, err := template.New("page").Funcs(template.FuncMap{
		"ladder": ladder, "clock": clock, "version": ue.Version,
		"style":  func() template.CSS { return template.CSS(style) }, //nolint:gosec // it is our own file
		"number": func(index int) int { return index + 1 },
		"count": func(v conformance.Verdict) (n int) {
			for _, r := range results {
				if r.Verdict == v {
					n++
				}
			}
			return n
		},
	}).Parse(pageSource)
	if err != nil {
		return err
	}
	return page.Execute(w, results)
}
