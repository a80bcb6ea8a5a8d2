package at

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// TestManualListsEveryCommand holds the names to the code, and this their forms.
func TestManualGivesEachCommandItsForms(t *testing.T) {
	page, err := os.ReadFile("../../docs/at.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "## Commands")
	table, _, _ = strings.Cut(table, "\n## ")
	documented := map[string][]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| (`[^|]*) \\| ([^|]*) \\|").FindAllStringSubmatch(table, -1) {
		for name := range strings.SplitSeq(row[1], ", ") {
			documented[strings.Trim(name, "`")] = strings.Split(row[2], ", ")
		}
	}
	for _, cmd := range commands {
		forms := documented[cmd.name]
		if cmd.name[0] != '+' && cmd.name[0] != 'S' { // the other basic commands take their value with no =
			continue
		}
		for form, agrees := range map[string]bool{
			"run":  slices.Contains(forms, "run") == (cmd.run != nil),
			"set":  slices.ContainsFunc(forms, func(f string) bool { return strings.HasPrefix(f, "`=") }) == (cmd.set != nil),
			"read": slices.Contains(forms, "`?`") == (cmd.read != nil),
		} {
			if !agrees {
				t.Errorf("%s: the page and the code differ on the %s form; the page has %v", cmd.name, form, forms)
			}
		}
	}
}
