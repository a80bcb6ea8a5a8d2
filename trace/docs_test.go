package trace

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// The events' names and fields are a promise to users, so the manual must have exactly those.
func TestTheManualListsEveryEventAndField(t *testing.T) {
	read := func(pattern string) (all string) {
		files, _ := filepath.Glob(pattern)
		for _, f := range files {
			data, err := os.ReadFile(f)
			if err != nil {
				t.Fatal(err)
			}
			all += string(data)
		}
		return all
	}
	submatches := func(pattern, text string) (list []string) {
		for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			list = append(list, m[1])
		}
		return list
	}
	source := read("*.go")
	fields := func(name string) string { return submatches(`(?s)\ntype `+name+` struct \{(.*?)\n\}`, source)[0] }
	var inCode []string
	for _, m := range regexp.MustCompile(`func \((\w+)\) Name\(\) string +\{ return "(\w+)" \}`).FindAllStringSubmatch(source, -1) {
		body := regexp.MustCompile(`(?m)^\t\w+$`).ReplaceAllStringFunc(fields(m[1]), func(embedded string) string { return fields(embedded[1:]) })
		inCode = append(inCode, "| `"+m[2]+"` | `"+strings.Join(submatches(`json:"(\w+)`, body), "`, `")+"` |")
	}
	inManual := submatches("(?m)^(\\| `\\w+` \\|[^|]*\\|)", read("../docs/events.md"))
	for _, row := range inCode {
		if !slices.Contains(inManual, row) {
			t.Errorf("docs/events.md lacks the row %s", row)
		}
	}
	if len(inCode) == 0 || len(inManual) != len(inCode) {
		t.Errorf("the manual has %d events, and the code %d", len(inManual), len(inCode))
	}
}
