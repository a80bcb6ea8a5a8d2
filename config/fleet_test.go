package config

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

const otherKey = "00112233445566778899aabbccddeeff"

// rosterFor puts a CSV file, if there is one, where the settings say LIST.
func rosterFor(t *testing.T, settings, csv string, o Overrides) (*Roster, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "list.csv")
	if err := os.WriteFile(path, []byte(csv), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := ParseFile("f.yaml", []byte(strings.ReplaceAll(settings, "LIST", path)))
	if err == nil {
		err = f.Apply(o)
	}
	if err != nil {
		return nil, err
	}
	return f.Roster()
}

func TestEachUEOfAFleetHasItsOwnNames(t *testing.T) {
	r := must(rosterFor(t, "{fleet: 12, tun: lab7, sessions: [internet, iot], usim: {imsi: 001010000000099}}", "", Overrides{}))
	u := r.UE(11)
	same(t, "the last", fmt.Sprint(u.USIM.IMSI, " ", u.IMEI, " ", u.TUN, " ", u.IMS.Disabled), "001010000000110 001001000000122 lab29 true")
	same(t, "those served", r.Network().Subscribers[0].Count, 12)
	if err := must(rosterFor(t, "fleet: 100000", "", Overrides{})).Network().Validate(); err != nil {
		t.Error(err)
	}
}

func TestGroupsAreSpreadEvenlyAndKeepTheUEsSettings(t *testing.T) {
	r := must(rosterFor(t, `
fleet: {count: 1000, groups: [{name: mps, share: 5%, usim: {mps: on}}, {name: callers, count: 7, call: 1m}]}
usim: {spn: Lab}`, "", Overrides{K: new(otherKey)}))
	sizes := make([]int, len(r.Groups))
	for i := range r.Count {
		u, g := r.UE(i), r.GroupOf(i)
		if sizes[g]++; u.USIM.MPS != (g == 0) || u.IMS.Disabled != (g != 1) || u.USIM.SPN != "Lab" || fmt.Sprintf("%x", u.USIM.K.Reveal()) != otherKey {
			t.Fatalf("UE %d of group %d is %+v", i, g, u)
		}
		if (i+1)%100 == 0 && sizes[0] != (i+1)/20 {
			t.Errorf("%d of the first %d have MPS", sizes[0], i+1)
		}
	}
	same(t, "sizes", sizes, []int{50, 7, 943})
}

func TestSubscribersAsSpreadsheetsSaveThem(t *testing.T) {
	const a, b = "001010000000007", "310260000000008"
	wide := string(must(utf.UTF16(utf.LittleEndian, utf.UseBOM).NewEncoder().Bytes([]byte("IMSI\tK\r\n" + a + "\t" + otherKey + "\r\n" + b + "\t\r\n"))))
	for name, csv := range map[string]string{
		"plain":         "imsi,k,opc\n" + a + "," + otherKey + "," + otherKey + "\n" + b + ",,\n",
		"no headings":   a + "," + otherKey + "\n" + b,
		"Excel's UTF-8": "\ufeffName,IMSI,Ki\r\n\"Doe, \"\"J\"\"\nr\",'" + a + "," + strings.ToUpper(otherKey) + "\r\n,,\r\nx,\"=\"\"" + b + "\"\"\",\r\n,,\r\n",
		"semicolons":    "sep=;\r\nSUPI; Key ;Ort\r\nimsi-" + a + "; 0x" + otherKey + ";K\xf6ln, Mitte\r\n=\"" + b + "\";;\r\n",
		"Unicode text":  wide,
		"an old Mac's":  "# a comment, with, commas\rk;imsi\r" + otherKey + ";" + a + "\r;" + b + "\r",
	} {
		r, err := rosterFor(t, "fleet: {subscribers: LIST}", csv, Overrides{})
		if err != nil || r.Count != 2 {
			t.Errorf("%s: %v", name, err)
			continue
		}
		first, second := r.UE(0).USIM, r.UE(1).USIM
		same(t, name, fmt.Sprintf("%s %x %s %v", first.IMSI, first.K.Reveal(), second.IMSI, second.K.Equal(security.Secret{})), a+" "+otherKey+" "+b+" true")
	}
	r := must(rosterFor(t, "fleet: {subscribers: LIST, groups: [{name: A}, {name: B}]}", "imsi,group\n"+a+",b\n"+b+",\n", Overrides{}))
	same(t, "groups", []int{r.GroupOf(0), r.GroupOf(1)}, []int{1, 0})
}

func TestFaultsOfAFleet(t *testing.T) {
	const listed = "fleet: {subscribers: LIST}"
	for _, c := range [][3]string{
		{listed, "imsi\n1.01E+12\n", "list.csv:2: imsi has been rounded"},
		{listed, "imsi;k\n001010000000001;1,12233E+29\n", "list.csv:2: k has been rounded"},
		{listed, "imsi\n1010000000001\n", "list.csv:2: imsi has lost its leading zeros"},
		{listed, "imsi\n\n001010000000001\n001010000000001\n", "list.csv:4: imsi is that of line 3"},
		{listed, "imsi,k\n001010000000001," + otherKey[1:] + "\n", "list.csv:2: k has 31 hex digits"},
		{listed, "imsi,k\n," + otherKey + "\n", "imsi is empty"},
		{listed, "name,k\n", "no column is headed imsi"},
		{listed, "imsi,k,ki\n", "k heads two columns"},
		{listed, "imsi\n", "no subscriber"},
		{listed, "PK\x03\x04", "workbook"},
		{listed, "imsi,group\n001010000000001,x\n", "list.csv:2: group is not in fleet.groups"},
		{"fleet: {subscribers: LIST, count: 2}", "001010000000001", "f.yaml:1: fleet.count is 2"},
		{"fleet: {subscribers: LIST.none}", "", "cannot be read"},
		{"{fleet: 3, usim: {imsi: 001019999999998}}", "", "fleet.count runs past"},
		{"fleet: {count: 9, groups: [{name: a, share: 0.5}]}", "", "write it with its sign"},
		{"fleet: {groups: [{name: a, share: 60%}, {name: b, share: 41%}]}", "", "groups[1].share brings"},
		{"fleet: {count: 9, groups: [{name: a, count: 10}]}", "", "more than the 9 UEs"},
		{"fleet: {groups: [{name: a}, {name: b}]}", "", "second group with no size"},
		{"fleet:\n groups:\n - name: a\n   usim: {imsi: 001010000000001}", "", "f.yaml:4: fleet.groups[0].usim.imsi is not a known key"},
		{"fleet: {groups: [{name: a, sms: 0s}]}", "", "1ms to"},
		{"{tun: ue0, fleet: {groups: [{name: a, data: 1s}]}}", "", "set tun to off"},
		{"{tun: off, fleet: {devices: shared}}", "", "tun is off"},
		{"{fleet: 2, media: {record_audio: a.wav}}", "", "would share"},
		{"fleet: {rate: NaN}", "", "is not a rate"},
		{"study: {outage: {from: 2m, until: 1m}}", "", "study.outage.until"},
		{"study: {scenarios: [{name: a, barring: [{categories: 3, factor: 33%}]}]}", "", "study.scenarios[0].barring[0].factor"},
		{"network: {cells: [{capacity: {wait: 17s}}]}", "", "capacity.wait"},
	} {
		if _, err := rosterFor(t, c[0], c[1], Overrides{}); err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), otherKey[1:]) {
			t.Errorf("%s with %q gave %v, want %q", c[0], c[1], err, c[2])
		}
	}
}

func TestTheJobsConfigIsAFleet(t *testing.T) {
	var configMap struct{ Data map[string]string }
	if err := yaml.Unmarshal(must(os.ReadFile("../deploy/fleet-job.yaml")), &configMap); err != nil {
		t.Fatal(err)
	}
	same(t, "count", must(rosterFor(t, configMap.Data["fleet.yaml"], "", Overrides{})).Count, 10_000)
}

func FuzzSubscribers(f *testing.F) {
	f.Add([]byte("sep=;\nimsi;k;sqn;group\n'001010000000001;" + otherKey + ";5;a\n"))
	f.Add([]byte("001010000000001,\"\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		rows, err := parseSubscribers(data, usim.Profile{})
		if err == nil && (len(rows) == 0 || slices.ContainsFunc(rows, func(r row) bool { return len(r.imsi) < 6 })) {
			t.Errorf("%q gave %v", data, rows)
		}
	})
}
