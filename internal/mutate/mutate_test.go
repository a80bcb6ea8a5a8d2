package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/conformance/cases"
)

func TestEveryMutationStillAppliesAndIsInTheDocs(t *testing.T) {
	table, err := os.ReadFile("../../docs/mutations.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := 0
	for _, m := range mutations() {
		if _, err := m.apply("../.."); err != nil {
			t.Errorf("%s: %v", m.What, err)
		}
		for _, p := range m.Fails {
			if rows++; !strings.Contains(string(table), m.row(p)) {
				t.Errorf("docs/mutations.md lacks %s; add what scripts/mutate %s prints", m.row(p), p.Case)
			}
		}
	}
	if listed := strings.Count(string(table), "\n| ") - 2; listed != rows || strings.Contains(string(table), "**none**") {
		t.Errorf("docs/mutations.md has %d rows for %d, or one that did not fail", listed, rows)
	}
}

func TestEveryPurposeThatPassesHasAMutation(t *testing.T) {
	for _, c := range cases.All() {
		for i, verdict := range c.Run(conformance.Options{}).Purposes {
			mutated := slices.ContainsFunc(mutations(), func(m mutation) bool { return slices.Contains(m.Fails, purpose{c.ID, i + 1}) })
			if verdict == conformance.Pass && !mutated {
				t.Errorf("nothing shows that TP %d of %s can fail", i+1, c.ID)
			}
		}
	}
}
