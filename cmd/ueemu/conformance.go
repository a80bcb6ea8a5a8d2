package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/conformance/cases"
	"github.com/ueemu/ueemu/conformance/report"
	"github.com/ueemu/ueemu/internal/entropy"
)

func conformanceCommand() *cobra.Command {
	var pcaps, page, junit string
	var list bool
	cmd := &cobra.Command{
		Use:   "conformance [ID...]",
		Short: "Run the 3GPP test cases against the built-in system simulator",
		Long: "Run test cases, by default all, in virtual time. An ID is a case's clause number.\n" +
			"This is a self-test against ueemu's own simulator, and no certification.",
		Example: "  ueemu conformance\n  ueemu conformance 11.3.2 --report report.html --pcap pcaps",
		RunE: func(cmd *cobra.Command, ids []string) error {
			chosen, err := chooseCases(ids)
			if err != nil {
				return err
			}
			if list {
				for _, c := range chosen {
					fmt.Fprintln(cmd.OutOrStdout(), report.Heading(c))
				}
				return nil
			}
			if page != "" && filepath.Clean(page) == filepath.Clean(junit) {
				return fmt.Errorf("the report and the JUnit results cannot both go to %s; name a file for each", page)
			}
			seed := *cmp.Or(flags{cmd}.seed(), new(uint64(entropy.New().Uint32())))
			results := runCases(chosen, conformance.Options{Seed: seed, Record: pcaps != "" || page != ""})
			verdict := printVerdicts(cmd.OutOrStdout(), cmd.ErrOrStderr(), results)
			return failed(errors.Join(writeReports(results, pcaps, page, junit), verdict))
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.BoolVar(&list, "list", false, "list the cases, and run none")
	f.Uint64("seed", 0, "draw every random number from `N`, to repeat a run (default a random one)")
	f.StringVar(&pcaps, "pcap", "", "write ID.pcapng for each case in `DIR`")
	f.StringVar(&page, "report", "", "write the verdicts and ladder diagrams to one HTML `FILE`")
	f.StringVar(&junit, "junit", "", "write the verdicts to a JUnit XML `FILE`")
	return cmd
}

func chooseCases(ids []string) (chosen []conformance.Case, err error) {
	all := cases.All()
	if len(ids) == 0 {
		return all, nil
	}
	for _, id := range ids {
		named := func(c conformance.Case) bool { return strings.EqualFold(c.ID, strings.Trim(id, " ,")) }
		if i := slices.IndexFunc(all, named); i < 0 {
			return nil, fmt.Errorf("there is no case %q; `ueemu conformance --list` names them", id)
		} else if !slices.ContainsFunc(chosen, named) {
			chosen = append(chosen, all[i])
		}
	}
	return chosen, nil
}

func runCases(list []conformance.Case, o conformance.Options) []*conformance.Result {
	results := make([]*conformance.Result, len(list))
	var runs sync.WaitGroup
	for i, c := range list {
		runs.Go(func() { results[i] = c.Run(o) })
	}
	runs.Wait()
	return results
}

// printVerdicts gives out a line for each case, and the rest to details. It returns an error if any has failed.
func printVerdicts(out, details io.Writer, results []*conformance.Result) error {
	count := map[conformance.Verdict]int{}
	for _, r := range results {
		count[r.Verdict]++
		var purposes []string
		for i, v := range r.Purposes {
			if v == r.Verdict && v != conformance.Pass {
				purposes = append(purposes, fmt.Sprintf(" [TP %d]", i+1))
			}
		}
		fmt.Fprintf(out, "%s %s%s\n", r.Verdict, report.Heading(r.Case), strings.Join(purposes, ""))
		if f := r.Failure; f != nil {
			fmt.Fprintf(details, "    step      %s, at %v\n    expected  %s\n    got       %s\n", f.Step, f.Time, f.Expected, f.Got)
		}
		for _, why := range r.Skipped {
			fmt.Fprintf(details, "    not run: %s\n", why)
		}
	}
	summary := fmt.Sprintf("%d passed, %d failed, %d incomplete, with --seed %d",
		count[conformance.Pass], count[conformance.Fail], count[conformance.Incomplete], results[0].Seed)
	if count[conformance.Fail] > 0 {
		return errors.New(summary)
	}
	fmt.Fprintln(details, summary)
	return nil
}

// writeReports writes each that has a path, whatever becomes of the others.
func writeReports(results []*conformance.Result, pcaps, page, junit string) (err error) {
	if page != "" {
		err = writeFile(page, func(w io.Writer) error { return report.HTML(w, results) })
	}
	if junit != "" {
		err = errors.Join(err, writeFile(junit, func(w io.Writer) error { return report.JUnit(w, results) }))
	}
	for i := 0; pcaps != "" && i < len(results); i++ {
		if failure := writeFile(filepath.Join(pcaps, results[i].Case.ID+".pcapng"), func(w io.Writer) error { return report.Pcap(w, results[i]) }); failure != nil {
			return errors.Join(err, failure)
		}
	}
	return err
}

// writeFile makes the file's folder too.
func writeFile(path string, write func(io.Writer) error) error {
	var f *os.File
	err := os.MkdirAll(filepath.Dir(path), 0o755) //nolint:gosec // reports hold nothing secret
	if err == nil {
		f, err = os.Create(path)
	}
	if err == nil {
		buffered := bufio.NewWriter(f)
		err = errors.Join(write(buffered), buffered.Flush(), f.Close())
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w; name a place that you can write to", path, err)
	}
	return nil
}
