package config

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/usim"
)

// paths lists every key beneath b.
func paths(key string, b binding) (list []string) {
	if b.item != nil {
		return paths(key+"[]", b.item())
	}
	for _, f := range b.fields {
		path := joined(".", key, f.name)
		list = append(append(list, path), paths(path, f.binding)...)
	}
	return list
}

func TestDocsListEveryKeyAndNoOther(t *testing.T) {
	ours, _, _ := strings.Cut(string(must(os.ReadFile("../docs/config.md"))), "\n## From Go")
	theirs := string(must(os.ReadFile("../docs/switching.md")))
	var documented []string
	for _, m := range regexp.MustCompile("(?m)^\\| `([^`]+)`").FindAllStringSubmatch(ours, -1) {
		documented = append(documented, m[1])
	}
	// The page gives a shape that recurs once.
	var shared []string
	for _, f := range new(credentials).fields(new(usim.Profile))[1:] {
		shared = append(shared, f.name)
		if _, sentence, _ := strings.Cut(ours, "An entry also takes"); !strings.Contains(sentence, "`"+f.name+"`") {
			t.Errorf("the page does not give subscribers %s", f.name)
		}
	}
	accepted := paths("", configKeys(new(Config)))
	for _, rule := range [][2]string{
		{`^.*\.(sst|sd)$`, "SLICE.$1"},
		{`^.*\.pin2?\.`, "PIN."},
		{`^(snpns|fleet\.groups)\[\]\.usim\.`, "usim."},
		{`^study\.scenarios\[\]\.barring\[\]`, "network.cells[].barring[]"},
		{`^network\.subscribers\[\]\.(` + strings.Join(shared, "|") + `)\b`, "usim.$1"},
	} {
		pattern := regexp.MustCompile(rule[0])
		for i, path := range accepted {
			accepted[i] = pattern.ReplaceAllString(path, rule[1])
		}
	}
	same(t, "documented keys", slices.Sorted(slices.Values(documented)), slices.Compact(slices.Sorted(slices.Values(accepted))))
	for _, f := range (&ueransimFile{File: new(File)}).keys().fields {
		if !strings.Contains(theirs, "`"+f.name+"`") {
			t.Errorf("the page lacks UERANSIM's %s", f.name)
		}
	}
}
