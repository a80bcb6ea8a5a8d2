package config

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf "golang.org/x/text/encoding/unicode"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

const (
	testK  = "0396eb317b6d1c36f19c1c84cd6ffd16"
	testOP = "ff53bade17df5d4e793073ce9d7579fa"
	// The profile A key pair of TS 33.501 C.4.3.
	privateA = "c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d"
	publicA  = "5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650"
)

var plmn, prefix = ident.MustPLMN, netip.MustParsePrefix

func must[T any](t T, err error) T {
	if err != nil {
		panic(err)
	}
	return t
}

func parse(t *testing.T, source string) Config {
	t.Helper()
	c, err := Parse("ue.yaml", []byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Addr{}, netip.AddrPort{}, netip.Prefix{})); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*Error](err); !ok || err.Error() != want {
		t.Errorf("\n got %v\nwant %s", err, want)
	}
}

func TestEmptyFileIsTheDefault(t *testing.T) {
	for _, source := range []string{"", "\n", "# nothing\n", "---\n", "{}", "\ufeff", "usim:\nnetwork:\nsecurity:\n", "---\ntun: on\n---\n"} {
		same(t, source, parse(t, source), Default())
	}
}

func TestMissingFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "none.yaml")
	_, err := Load(path)
	if !errors.Is(err, fs.ErrNotExist) || !strings.HasPrefix(err.Error(), path+": cannot be read: ") {
		t.Errorf("got %v", err)
	}
}

func TestMNCKeepsItsDigitsAsTyped(t *testing.T) {
	for _, c := range []struct{ imsi, mnc, home string }{
		{"001010000000001", "01", "001-01"}, {"001010000000001", "010", "001-010"}, {"001001000000001", "001", "001-001"},
		{"001001000000001", "00", "001-00"}, {"310089000000001", "08", "310-08"}, {"310089000000001", "'089'", "310-089"},
	} {
		u := parse(t, fmt.Sprintf("plmn: %s\nusim: {imsi: %s, mnc: %s}", without(c.home, "-"), c.imsi, c.mnc)).UE
		same(t, "home", must(usim.New(u.USIM)).HomePLMN().String(), c.home)
		same(t, "plmn", u.PLMN.String(), c.home)
		theirs := strings.NewReplacer("999700000000001", c.imsi, "mcc: '999'", "mcc: "+c.imsi[:3], "mnc: '70'", "mnc: "+c.mnc).Replace(ueransimBase)
		same(t, "UERANSIM home", must(usim.New(parse(t, theirs).UE.USIM)).HomePLMN().String(), c.home)
	}
}

func TestField6SliceSDIsHexOrRefusedByName(t *testing.T) {
	for sd, want := range map[string]uint32{
		"0x010203": 0x010203, `"010203"`: 0x010203, "'0X010203'": 0x010203, "!!str 010203": 0x010203, "0x10": 0x10, "00007B": 0x7b, "1e0000": 0x1e0000,
		"1": 1, "000001": 1, "0x000000": 0, "0xffffff": ident.NoSD, "FFFFFF": ident.NoSD,
	} {
		same(t, sd, parse(t, "slices: [{sst: 1, sd: "+sd+"}]").UE.Slices, []ident.SNSSAI{ident.NewSNSSAI(1, want)})
	}
	same(t, "none", parse(t, "slices: [{sst: 1, sd: 0xffffff}]").UE.Slices, []ident.SNSSAI{{SST: 1}})
	for sd, want := range map[string]string{
		"10":        "could be hex or decimal: write 0x000010 if it is hex, or 0x00000a if it is decimal",
		`"10"`:      "could be hex or decimal: write 0x000010 if it is hex, or 0x00000a if it is decimal",
		"010203":    "could be hex or decimal: write 0x010203 if it is hex, or 0x0027db if it is decimal",
		"7b":        "is not 6 hex digits: write it as 0x010203",
		"0x1020304": "is not 6 hex digits: write it as 0x010203",
	} {
		_, err := Parse("ue.yaml", []byte("slices:\n- sst: 1\n  sd: "+sd))
		wantError(t, err, "ue.yaml:3: slices[0].sd "+want)
	}
}

func TestHexKeysAsPeopleWriteThem(t *testing.T) {
	for _, k := range []string{
		testK, "0x" + testK, "'0X" + strings.ToUpper(testK) + " '", "0396eb31 7b6d1c36 f19c1c84 cd6ffd16",
		"03:96:eb:31:7b:6d:1c:36:f1:9c:1c:84:cd:6f:fd:16", "0x0396eb317b6d1c36, 0xf19c1c84cd6ffd16",
	} {
		same(t, k, parse(t, "usim:\n  k: "+k).UE.USIM.K, security.MustSecret(testK))
	}
	for _, k := range []string{"00000000000000000000000000000001", "12345678901234567890123456789e10"} { // numbers, to YAML
		same(t, k, parse(t, "usim:\n  k: "+k).UE.USIM.K, security.MustSecret(k))
	}
}

func TestTopLevelKeys(t *testing.T) {
	got := parse(t, `
radio: udp://127.0.0.1:9000
tun: OFF
at: pty:modem
state: ./state
pcap: out.pcapng
events: "-"
uac: No
imeisv: 49-015420-323751-07
snpns: [{id: 999-99:000007ED9D5, usim: {imsi: imsi-999990000000001}}]
sessions:
  - {dnn: a.b, type: IPv4v6, slice: 2, routes: [default, 192.0.2.7]}
  - {cid: 1, auto: no, type: ipv6, routes: default}
  - ims
slices: [1, {sst: 2, sd: 0x000002}]
default_slices: 3
security: {ciphering: NEA2, integrity: [nia3, nia1], integrity_max_rate: {uplink: 64kbps, downlink: null}}
`)
	same(t, "config", got, Config{AT: "pty:modem", Pcap: "out.pcapng", Events: "-", UE: UE{
		Radio: "udp://127.0.0.1:9000", State: "./state", SkipBarring: true,
		RATs: modem.AllRATs, IMSDNN: "ims", SMS: Default().UE.SMS,
		IMEI: "490154203237518", IMEISV: "4901542032375107",
		SNPNs: []SNPN{{ident.NetworkID{PLMN: plmn("999-99"), SNPN: true, NID: 0x7ed9d5}, usim.Profile{IMSI: "999990000000001"}}},
		Sessions: []Session{
			{
				modem.Context{CID: 2, DNN: "a.b", Type: modem.IPv4v6, Slice: &ident.SNSSAI{SST: 2}, Auto: true},
				[]netip.Prefix{prefix("0.0.0.0/0"), prefix("192.0.2.7/32"), prefix("::/0")},
			},
			{modem.Context{CID: 1, Type: modem.IPv6}, []netip.Prefix{prefix("::/0")}},
			{modem.Context{CID: 3, DNN: "ims", Auto: true}, nil},
		},
		Slices: []ident.SNSSAI{{SST: 1}, ident.NewSNSSAI(2, 2)}, DefaultSlices: []ident.SNSSAI{{SST: 3}},
		Ciphering: []security.NEA{security.NEA2}, Integrity: []security.NIA{security.NIA3, security.NIA1},
		IntegrityRate: nas.IntegrityMaxDataRate{Uplink: nas.Integrity64kbps, Downlink: nas.IntegrityNull},
	}})
	same(t, "IMEISV", parse(t, "imei: 490154203237518").UE.IMEISV, "4901542032375101")
}

func TestNetworkKeys(t *testing.T) {
	got := parse(t, `
network:
  name: Lab
  t3512: 12H
  inactivity: never
  suspend: true
  rna_timer: 2h
  bearer: {rlc: um, sn_bits: 12, integrity: false, sdap_headers: false}
  ipv4_pool: 10.0.0.0/29
  ipv6_pool: fd00::/61
  equivalent_plmns: 001-002
  slices: [1, 2]
  security: {ciphering: nea0, integrity: nia1}
  suci: [{scheme: Profile-A, key_id: 1, private_key: `+privateA+`}]
  data_networks: [a, {dnn: b, types: ipv4, mtu: 576}]
  subscribers:
    - {imsi: 001010000000005, count: 5, k: `+testK+`, op: `+testOP+`, sqn: 0x20,
       authentication: eap_aka_prime, mps: on, mcs: on, slices: 2, dnns: B}
  cells:
    - {pci: 500, arfcn: 368410, nci: 0x123456789, tac: 7, plmns: [00101, 999-99:00000000001], rsrp: -100 dBm,
       barred: on, reserved: on, emergency: off, barring: [
        {categories: [data, 32-34], factor: 75 %, time: 2m8s, exempt: [mcs, 11], plmn: 001-01, list: implicit, from: 1 min, until: 1h},
        {categories: 7, factor: 0, plmn: 001-01, from: 1h, until: never}]}
`).Network
	same(t, "network", got, Network{
		Name: "Lab", T3512: 12 * time.Hour, Inactivity: Never, Pool: prefix("10.0.0.0/29"), Pool6: prefix("fd00::/61"),
		Suspend: true, RNATimer: 2 * time.Hour, Bearer: Bearer{UM: true, ShortSN: true, NoIntegrity: true, NoSDAPHeaders: true},
		EquivalentPLMNs: []ident.PLMN{plmn("001-002")}, Slices: []ident.SNSSAI{{SST: 1}, {SST: 2}},
		Ciphering: []security.NEA{security.NEA0}, Integrity: []security.NIA{security.NIA1},
		SUCIKeys:     []SUCIKey{{1, security.ProfileA, security.MustSecret(privateA)}},
		DataNetworks: []DataNetwork{{DNN: "a"}, {"b", []modem.IPType{modem.IPv4}, 576}},
		Subscribers: []Subscriber{{
			Profile: usim.Profile{IMSI: "001010000000005", K: security.MustSecret(testK), OP: security.MustSecret(testOP), SQN: 32},
			Count:   5, EAP: true, MPS: true, MCS: true, Slices: []ident.SNSSAI{{SST: 2}}, DNNs: []ident.DNN{"B"},
		}},
		Cells: []Cell{{
			PCI: 500, ARFCN: 368410, NCI: 0x123456789, TAC: 7, RSRP: -100, Barred: true, Reserved: true, NoEmergency: true,
			Networks: []ident.NetworkID{{PLMN: plmn("001-01")}, {PLMN: plmn("999-99"), SNPN: true, NID: 1}},
			Barring: []Barring{
				{
					Categories: []uac.Category{7, 32, 33, 34}, PLMN: plmn("001-01"), Implicit: true, From: time.Minute, Until: time.Hour,
					BarringSet: uac.BarringSet{Factor: 75, Time: 128 * time.Second, Exempt: uac.SetOf(2, 11)},
				},
				{Categories: []uac.Category{7}, BarringSet: uac.BarringSet{Time: 4 * time.Second}, PLMN: plmn("001-01"), From: time.Hour},
			},
		}},
	})
}

func TestExamples(t *testing.T) {
	loaded := map[string]Config{}
	for _, path := range must(filepath.Glob("../examples/*.yaml")) {
		c, err := Load(path)
		if err != nil {
			t.Fatal(err)
		}
		if err := c.Network.For(c.UE).Validate(); err != nil {
			t.Errorf("%s, filled in: %v", path, err)
		}
		loaded[filepath.Base(path)] = c
	}
	same(t, "K", loaded["ue.yaml"].UE.USIM.K, security.MustSecret(usim.DefaultK))
	same(t, "OPc", loaded["ue.yaml"].UE.USIM.OPc, security.MustSecret(usim.DefaultOPc))
	same(t, "barring", loaded["barring.yaml"].Network.Cells, []Cell{{Barring: []Barring{{
		Categories: []uac.Category{3}, BarringSet: uac.BarringSet{Time: 4 * time.Second, Exempt: uac.SetOf(uac.MPS)}, Until: 10 * time.Second,
	}}}})
	subscribers := loaded["network.yaml"].Network.Subscribers
	merged := subscribers[1]
	merged.Profile.IMSI, merged.Count, merged.MPS = "999700000001000", 20, false
	merged.Slices, merged.DNNs = []ident.SNSSAI{ident.NewSNSSAI(2, 0x010203)}, []ident.DNN{"sensors"}
	same(t, "merged subscriber", subscribers[2], merged)
}

func TestMergeOrder(t *testing.T) {
	got := parse(t, "sessions:\n- &a {dnn: a, auto: off}\n- &b {dnn: b, type: ipv6}\n- {cid: 9, <<: [*a, *b], auto: on}").UE.Sessions[2]
	same(t, "session", got.Context, modem.Context{CID: 9, DNN: "a", Type: modem.IPv6, Auto: true})
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	source := "# café\n" + string(must(os.ReadFile("../examples/ue.yaml")))
	encode := func(e encoding.Encoding) string { return must(e.NewEncoder().String(source)) }
	for name, saved := range map[string]string{
		"UTF-8 BOM":           encode(utf.UTF8BOM),
		"UTF-16 LE":           encode(utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)),
		"UTF-16 BE":           encode(utf.UTF16(utf.BigEndian, utf.IgnoreBOM)),
		"UTF-16 LE BOM":       encode(utf.UTF16(utf.LittleEndian, utf.UseBOM)),
		"UTF-16 BE BOM":       encode(utf.UTF16(utf.BigEndian, utf.UseBOM)),
		"Latin-1":             encode(charmap.ISO8859_1),
		"Markdown fence":      "```yaml\n" + source + "```\n",
		"CRLF":                strings.ReplaceAll(source, "\n", "\r\n"),
		"CR":                  strings.ReplaceAll(source, "\n", "\r"),
		"non-breaking spaces": strings.ReplaceAll(source, " ", "\u00a0"),
		"zero-width spaces":   strings.ReplaceAll(source, ": ", ": \u200b"),
		"tabs on empty lines": strings.ReplaceAll(source, "\n\n", "\n\t\n\t# note\n"),
		"tabs after colons":   strings.ReplaceAll(source, ": ", ":\t"),
	} {
		t.Run(name, func(t *testing.T) { same(t, name, parse(t, saved), parse(t, source)) })
	}
}

func FuzzParse(f *testing.F) {
	for _, path := range must(filepath.Glob("../examples/*.yaml")) {
		f.Add(must(os.ReadFile(path)))
	}
	for _, source := range []string{fullUSIM, ueransimBase + ueransimRest, "\xff\xfea\x00:\x00", "a: &a [*a]"} {
		f.Add([]byte(source))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse("f", data)
		if err != nil {
			e, ok := errors.AsType[*Error](err)
			if !ok || e.File != "f" || e.Line < 1 && len(data) <= maxFileSize || strings.ContainsAny(e.Error(), "\n\r\x1b") {
				t.Fatalf("not one line with a place: %q", err)
			}
			return
		}
		if _, err := usim.New(c.UE.USIM); err != nil {
			t.Fatalf("accepted a bad card: %v", err)
		}
	})
}
