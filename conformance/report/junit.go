package report

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/ueemu/ueemu/conformance"
)

type (
	junitSuites struct {
		XMLName xml.Name `xml:"testsuites"`
		junitCounts
		Suites []junitSuite `xml:"testsuite"`
	}
	junitCounts struct {
		Name     string `xml:"name,attr"`
		Tests    int    `xml:"tests,attr"`
		Failures int    `xml:"failures,attr"`
		Skipped  int    `xml:"skipped,attr"`
	}
	junitSuite struct {
		junitCounts
		Properties []junitProperty `xml:"properties>property"`
		Cases      []junitCase     `xml:"testcase"`
	}
	junitProperty struct {
		Name  string `xml:"name,attr"`
		Value string `xml:"value,attr"`
	}
	junitCase struct {
		Class   string        `xml:"classname,attr"`
		Name    string        `xml:"name,attr"`
		Failure *junitOutcome `xml:"failure"`
		Skipped *junitOutcome `xml:"skipped"`
	}
	junitOutcome struct {
		Message string `xml:"message,attr"`
	}
)

// JUnit writes a test suite for each case, with a test for each purpose. A failure in a step
// that checks no purpose is a test of its own.
func JUnit(w io.Writer, results []*conformance.Result) error {
	all := junitSuites{junitCounts: junitCounts{Name: "ueemu conformance"}}
	for _, r := range results {
		suite := junitSuite{junitCounts: junitCounts{Name: Heading(r.Case)}, Properties: []junitProperty{{"seed", fmt.Sprint(r.Seed)}}, Cases: junitCases(r)}
		for _, c := range suite.Cases {
			suite.count(c)
			all.count(c)
		}
		all.Suites = append(all.Suites, suite)
	}
	out, err := xml.MarshalIndent(all, "", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, out)
	}
	return err
}

func junitCases(r *conformance.Result) (list []junitCase) {
	for i, verdict := range r.Purposes {
		c := junitCase{Class: r.Case.ID, Name: fmt.Sprintf("TP %d: %s", i+1, r.Case.Purposes[i])}
		switch {
		case verdict == conformance.Fail:
			c.Failure = &junitOutcome{r.Failure.Error()}
		case verdict == conformance.Incomplete && r.Failure != nil:
			c.Skipped = &junitOutcome{"the case ended at step " + r.Failure.Step}
		case verdict == conformance.Incomplete:
			c.Skipped = &junitOutcome{strings.Join(r.Skipped, "; ")}
		}
		list = append(list, c)
	}
	if f := r.Failure; f != nil && len(f.Purposes) == 0 {
		list = append(list, junitCase{Class: r.Case.ID, Name: "step " + f.Step, Failure: &junitOutcome{f.Error()}})
	}
	return list
}

func (n *junitCounts) count(c junitCase) {
	if n.Tests++; c.Failure != nil {
		n.Failures++
	} else if c.Skipped != nil {
		n.Skipped++
	}
}
