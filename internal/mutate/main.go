// Command mutate shows that every test purpose can fail. It builds ueemu with one fault at a
// time, through go build -overlay, and runs the cases that are to catch it. Run it from the module's root.
package main

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// mutation is one fault: in File, the text Old, which occurs once, becomes New.
type mutation struct {
	What           string
	File, Old, New string
	Fails          []purpose
}

// purpose is a test purpose of a case.
type purpose struct {
	Case string
	TP   int
}

func mutations() []mutation { return slices.Concat(nrMutations, eutraMutations, gsmMutations) }

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "mutate:", err)
		os.Exit(1)
	}
}

func run(ids []string) (err error) {
	dir, err := os.MkdirTemp("", "ueemu-mutate")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	chosen, cases := choose(ids)
	if len(chosen) == 0 {
		return fmt.Errorf("no mutation is for %v; `ueemu conformance --list` names the cases", ids)
	}
	// A failure proves nothing unless the unbroken UE passes.
	if err := build(dir, nil); err != nil {
		return err
	}
	if out, err := runCases(dir, cases...).CombinedOutput(); err != nil {
		return fmt.Errorf("the unbroken UE fails: %w\n%s", err, out)
	}
	fmt.Println("| the fault | case | TP | fails at step | with |\n| --- | --- | --- | --- | --- |")
	survivors := 0
	for _, m := range chosen {
		if err := build(dir, &m); err != nil {
			return fmt.Errorf("%s: %w", m.What, err)
		}
		for _, p := range m.Fails {
			outcome, caught := try(dir, p)
			if fmt.Printf("%s %s |\n", m.row(p), outcome); !caught {
				survivors++
			}
		}
	}
	if survivors > 0 {
		return fmt.Errorf("%d test purposes did not fail", survivors)
	}
	return nil
}

// choose keeps what is for the cases named, or for all, and lists the cases.
func choose(ids []string) (chosen []mutation, cases []string) {
	for _, m := range mutations() {
		m.Fails = slices.DeleteFunc(slices.Clone(m.Fails), func(p purpose) bool { return len(ids) > 0 && !slices.Contains(ids, p.Case) })
		for _, p := range m.Fails {
			cases = append(cases, p.Case)
		}
		if len(m.Fails) > 0 {
			chosen = append(chosen, m)
		}
	}
	return chosen, cases
}

// row is the start of a line of the table.
func (m mutation) row(p purpose) string { return fmt.Sprintf("| %s | %s | %d |", m.What, p.Case, p.TP) }

// apply returns the broken file, for a module at root.
func (m mutation) apply(root string) (string, error) {
	source, err := os.ReadFile(filepath.Join(root, m.File))
	if n := strings.Count(string(source), m.Old); err == nil && n != 1 {
		err = fmt.Errorf("%s has %q %d times, want once: bring the mutation up to date", m.File, m.Old, n)
	}
	return strings.Replace(string(source), m.Old, m.New, 1), err
}

// build makes dir/ueemu, with a mutation unless m is nil.
func build(dir string, m *mutation) error {
	args := []string{"build", "-ldflags=-s -w", "-buildvcs=false", "-o", filepath.Join(dir, "ueemu")}
	if m != nil {
		broken, overlay := filepath.Join(dir, "broken.go"), filepath.Join(dir, "overlay.json")
		source, err := m.apply(".")
		index, _ := json.Marshal(struct{ Replace map[string]string }{map[string]string{m.File: broken}})
		if err := errors.Join(err, os.WriteFile(broken, []byte(source), 0o600), os.WriteFile(overlay, index, 0o600)); err != nil {
			return err
		}
		args = append(args, "-overlay", overlay)
	}
	if out, err := exec.Command("go", append(args, "./cmd/ueemu")...).CombinedOutput(); err != nil { //nolint:gosec // the arguments are ours
		return fmt.Errorf("it does not build: %w\n%s", err, out)
	}
	return nil
}

func runCases(dir string, args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(dir, "ueemu"), append([]string{"conformance", "--seed", "1"}, args...)...) //nolint:gosec // we have just built it
}

// try runs a purpose's case. It returns the last two cells of the row, and whether that very purpose failed.
func try(dir string, p purpose) (outcome string, caught bool) {
	results := filepath.Join(dir, "junit.xml")
	_ = os.Remove(results)
	out, _ := runCases(dir, p.Case, "--junit", results).CombinedOutput() // it is meant to fail
	var junit struct {
		Tests []struct {
			Failure struct {
				Message string `xml:"message,attr"`
			} `xml:"failure"`
		} `xml:"testsuite>testcase"`
	}
	data, _ := os.ReadFile(results)
	if xml.Unmarshal(data, &junit) != nil || len(junit.Tests) < p.TP || junit.Tests[p.TP-1].Failure.Message == "" {
		return "**none** | " + strings.Join(strings.Fields(string(out)), " "), false
	}
	step, rest, _ := strings.Cut(strings.TrimPrefix(junit.Tests[p.TP-1].Failure.Message, "step "), ": expected ")
	_, got, _ := strings.Cut(rest, "; got ")
	return step + " | " + strings.ReplaceAll(got, " | ", ", "), true
}
