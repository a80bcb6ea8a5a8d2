package config

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

func wantErrors(t *testing.T, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		_, err := Parse("ue.yaml", []byte(c[0]))
		wantError(t, err, "ue.yaml:"+c[1])
	}
}

func TestDocumentErrors(t *testing.T) {
	const check = "): check the indentation, the quotes and the space after each colon"
	const deep = "the file nests more than 32 deep: look for a stray bracket, or an alias inside its own anchor"
	bomb := "a0: &a0 [x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d,", i-1), 9))
	}
	wantErrors(t, [][2]string{
		{"usim:\n\tmps: on", "2: the line is indented with a tab, which YAML forbids: indent with spaces"},
		{"tun: a\nusim:\n    mps: on\n    mcs: on\n  spn: x\nuac: on", "5: this is not YAML (did not find expected key" + check},
		{"uac: on\ntun: 'a\nradio: sim\n", "2: this is not YAML (found unexpected end of stream" + check},
		{"uac: on\n\ntun: *a\n", "3: an alias has no anchor above it: define the anchor, or quote a value that starts with *"},
		{"uac: on\n---\nuac: off", "3: a second YAML document starts here: remove the --- above it, or split the file"},
		{"uac: on\ntun: a\nuac: off", "3: uac is given twice, first on line 1: keep one"},
		{"- uac", "1: the file is a list, want a mapping: write one key to a line, with a colon and a space after it"},
		{"usim:\n  mps:on", "1: usim is a single value, want a mapping: write one key to a line, with a colon and a space after it"},
		{"sessions:\n  dnn: a", "1: sessions is a mapping, want a list: start each entry with a dash"},
		{"sessions:\n- a\n-\n", "3: sessions[1] is an empty entry: fill it in, or remove the dash"},
		{"tun: [a]", "1: tun is a list, want a single value"},
		{"usim:\n  k:\n", "2: usim.k has no value: give one, or remove it"},
		{"usim: {spn: caf\xe9}", "1: usim.spn has a character in an unknown encoding: save the file as UTF-8"},
		{"tun: “a”", "1: tun is in curly quotes: use straight ones"},
		{"\ntun: \x01", "2: the file has a control character: save it as plain text in UTF-8"},
		{"usim: !include card.yaml", "1: a value has a YAML tag: remove it, or quote a value that starts with !"},
		{"sesions: []", "1: sesions is not a known key: did you mean sessions?"},
		{"usim: {OPc: x}", "1: usim.OPc is not a known key: did you mean opc?"},
		{"sessions: [{apn: x}]", "1: sessions[0].apn is not a known key: did you mean dnn?"},
		{"imsi: 1", "1: imsi is not a known key: indent it under usim"},
		{"mnc: 01", "1: mnc is not a known key: indent it under usim"},
		{"security: {colour: x}", "1: security.colour is not a known key: the keys here are ciphering, integrity, integrity_max_rate"},
		{"usim: {pin:4711}", "1: usim has a key that is not known: put a colon and a space between a key and its value"},
		{"uac: on\nsupi: x", "2: supi is a key of UERANSIM's in a ueemu file: docs/config.md gives the key to use"},
		{"usim: &a {<<: *a}", "1: " + deep},
		{"tun: " + strings.Repeat("[", 20000), "1: " + deep},
		{bomb, "6: the file has more than 200000 values once its aliases are expanded: use fewer aliases"},
		{"at: " + strings.Repeat("x", 5000), "1: a value is longer than 4096 octets: look for a missing quote or colon"},
		{strings.Repeat("#", maxFileSize+1), " the file is larger than 1 MiB: give a run of subscribers as one entry with a count"},
	})
}

func TestUEErrors(t *testing.T) {
	wantErrors(t, [][2]string{
		{"\n\n\n\n\nusim:\n  opc: " + testOP[2:], "7: usim.opc has 30 hex digits, want 32"},
		{"usim:\n  opc: " + testOP + "\n  op: " + testOP, "3: usim.op is given with opc: keep the one that the core has"},
		{"usim:\n  k: O" + testK[1:], "2: usim.k has a character that is not a hex digit"},
		{"usim:\n  mnc: 1", "2: usim.mnc has 1 digit, want 2 to 3"},
		{"usim:\n  mnc: 001", "2: usim.mnc is 001, but the IMSI has 01 or 010 after its MCC: correct one of them"},
		{"usim:\n  imsi: 1.0101E+12", "2: usim.imsi has a character that is not a digit"},
		{"usim:\n  pin: 123", "2: usim.pin has 3 digits, want 4 to 8"},
		{"usim:\n  sqn: 000000000020", "2: usim.sqn has a leading zero, so it could be decimal, octal or hex: drop the zero, or write 0x before hex"},
		{"\nusim:\n  algorithm: tuak", "2: usim.opc is missing: TUAK needs TOPc here, or TOP as OP"},
		{"usim:\n  tuak: {iterations: 2}", "2: usim.tuak is for another algorithm: set algorithm to tuak, or remove it"},
		{"usim:\n  access_classes: [1, 10]", "2: usim.access_classes has class 10, want 0 to 9 or 11 to 15"},
		{"usim:\n  search_period: 7m", "2: usim.search_period is 7m0s, want a multiple of 6 minutes up to 8 hours"},
		{"usim:\n  search_period: 6", "2: usim.search_period is not a length of time: write a number and a unit, such as 4s, 54m or 12h"},
		{"usim:\n  suci:\n  - scheme: profile_a", "3: usim.suci[0] needs the keys key_id and public_key"},
		{"usim:\n  fixed_uris:\n  - tel:1\n  - desk", "4: usim.fixed_uris[1] is refused because the URI needs a scheme, as in sip:user@host or tel:+123, and no space, quote or angle bracket"},
		{"usim:\n  location:\n    tai: {tac: 1}", "3: usim.location.tai needs the key plmn"},
		{"tun: abcdefghijklm", "1: tun has 13 characters, want at most 12: the kernel allows 15, and later sessions add a suffix such as -15"},
		{"state: ~/ue", "1: state starts with ~, which only a shell expands: write the path in full"},
		{"plmn: 1-1", "1: plmn is not a PLMN: write the MCC's 3 digits and the MNC's 2 or 3, such as 001-01"},
		{"security: {integrity: []}", "1: security.integrity offers no algorithm: give at least one"},
		{"slices:\n- 1\n- {sst: 1, sd: 0xffffff}", "3: slices[1] repeats an earlier entry: remove it"},
		{"sessions:\n- cid: 2\n- cid: 2", "3: sessions[1].cid is 2, as an earlier session's is: give each its own"},
		{"sessions:\n" + strings.Repeat("- a\n", 16), "17: sessions[15] would be the 16th session to come up, and a UE can have 15: set auto to off on some"},
		{"sessions:\n- routes: [10.1.2.3/8]", "2: sessions[0].routes[0] has bits set past its length: write 10.0.0.0/8"},
		{"sessions:\n- routes: ['::/0']", "2: sessions[0].routes[0] cannot go through an IPv4 session: set its type to ipv4v6"},
		{"sessions:\n- routes: default\n- routes: default", "3: sessions[1].routes[0] is an earlier session's route too: keep it on one of them"},
		{"snpns:\n- {id: 999-99, usim: {}}", "2: snpns[0].id has no NID: write the PLMN, a colon and 11 hex digits, as in 999-99:000007ed9d5"},
		{"snpns:\n- id: 999-99:00000000001\n  usim: {k: " + testK + "}", "3: snpns[0].usim repeats an IMSI with other keys, which the built-in network cannot tell apart: give it its own imsi"},
	})
}

func TestNetworkErrors(t *testing.T) {
	const zero = " is 0, which cannot be told from the default: use "
	const cell, rule = "network:\n cells:\n - ", "network:\n cells:\n - barring:\n   - "
	const subscriber, at = "network:\n subscribers:\n - ", "network.cells[0].barring"
	sets := func(n int, extra string) (s string) {
		for i := range n {
			s += fmt.Sprintf("   - {categories: %d, factor: %d%s}\n", i+1, barringFactors[i], extra)
		}
		return cell + "barring:\n" + s
	}
	const implicit = ", plmn: 001-01, list: implicit"
	const tooMany = " makes 9 barring sets, and SIB1 carries 8: reuse a factor, time and exempt; an implicit list takes one set for its unbarred categories"
	parse(t, sets(8, ""))
	parse(t, sets(7, implicit))
	wantErrors(t, [][2]string{
		{cell + "pci: 0", "3: network.cells[0].pci" + zero + "1 to 1007, or leave it out"},
		{cell + "tac: 0x0", "3: network.cells[0].tac" + zero + "1 to 16777215, or leave it out"},
		{cell + "rsrp: 0", "3: network.cells[0].rsrp" + zero + "-156 to -31, or leave it out"},
		{cell + "pci: 1008", "3: network.cells[0].pci is out of range, want 1 to 1007"},
		{cell + "pci: 2\n - tac: 2", "4: network.cells[1].pci is 2, as an earlier cell's is: give each cell its own"},
		{cell + "plmns: []", "3: network.cells[0].plmns is empty, which cannot be told from the default: add an entry, or leave it out"},
		{rule + "{categories: 3}", "4: " + at + "[0] needs the key factor"},
		{rule + "{categories: 3, factor: 35}", "4: " + at + "[0].factor " + errFactor.Error()},
		{rule + "{categories: 3, factor: 0.5}", "4: " + at + "[0].factor " + errFactor.Error()},
		{rule + "{categories: 3, factor: 0, time: 5s}", "4: " + at + "[0].time is not a time that SIB1 can carry: use 4s, 8s, 16s, 32s, 64s, 128s, 256s or 512s"},
		{rule + "{categories: 0, factor: 0}", "4: " + at + "[0].categories has category 0, the answer to paging, which SIB1 cannot bar: use 1 to 63"},
		{rule + "{categories: 3, factor: 0, list: implicit}", "4: " + at + "[0].list is implicit, which only a PLMN's own list can be: add plmn to the rule"},
		{rule + "{categories: 3, factor: 0, from: 5s, until: 5s}", "4: " + at + "[0].until is not later than from: both count from the network's start"},
		{rule + "{categories: 3, factor: 0, plmn: 001-010}", "4: " + at + "[0].plmn is 001-010, which the cell does not broadcast: add it to the cell's plmns"},
		{rule + "{categories: all, factor: 0, until: 9s}\n   - {categories: 7, factor: 5, from: 8s}", "5: " + at + "[1] bars category 7 while barring[0] does: part them with from and until"},
		{sets(9, ""), "12: " + at + "[8]" + tooMany},
		{sets(8, implicit), "11: " + at + "[7]" + tooMany},
		{subscriber + "001010000000010\n - {imsi: 001010000000001, count: 10}", "4: network.subscribers[1] shares an IMSI with subscribers[0]: change an imsi or a count"},
		{subscriber + "001010000000001\n - 001010000000001", "4: network.subscribers[1] shares an IMSI with subscribers[0]: change an imsi or a count"},
		{subscriber + "{imsi: 001019999999999, count: 2}", "3: network.subscribers[0].count runs past the last IMSI of 001-01: lower it, or start from a lower imsi"},
		{subscriber + "dnns: [other]", "3: network.subscribers[0].dnns[0] is not served: add it to network.data_networks"},
		{subscriber + "slices: [9]", "3: network.subscribers[0].slices[0] is not served: add it to network.slices"},
		{subscriber + "count: 6\n ipv4_pool: 10.0.0.0/29", "4: network.ipv4_pool has room for 5 UEs, want 6: use a shorter prefix than /29"},
		{"network: {ipv6_pool: 'fd00::/64'}", "1: network.ipv6_pool has room for 0 UEs, want 1: use a shorter prefix than /64"},
		{"network: {ipv4_pool: 'fd00::/48'}", "1: network.ipv4_pool is not an IPv4 prefix, such as 10.45.0.0/16"},
		{"network: {data_networks: [{dnn: a, mtu: 575}]}", "1: network.data_networks[0].mtu is out of range, want 576 to 9000"},
		{"network: {data_networks: [a, A]}", "1: network.data_networks[1] repeats an earlier entry: remove it"},
		{"network: {t3512: 1s}", "1: network.t3512 is out of range, want 2s to 9920h, or never"},
		{"network: {inactivity: 0s}", "1: network.inactivity is 0: give a longer time, or never"},
	})
}

func TestValidateChecksWhatNoFileCanSay(t *testing.T) {
	same(t, "default", Default().Validate(), nil)
	same(t, "filled in", Network{}.For(Default().UE).Validate(), nil)
	same(t, "an SNPN on the USIM's credentials", Network{}.For(UE{SNPNs: []SNPN{{ID: ident.NetworkID{PLMN: plmn("999-99"), SNPN: true}}}}).Validate(), nil)
	rule := Barring{Categories: []uac.Category{3}, BarringSet: uac.BarringSet{Time: 4 * time.Second, Exempt: uac.SetOf(3)}}
	for want, edit := range map[string]func(*Config){
		"imei has 0 digits, want 15":                           func(c *Config) { c.UE.IMEI = "" },
		"plmn is not a PLMN: make it with ident.ParsePLMN":     func(c *Config) { c.UE.PLMN = ident.PLMN{0xff, 0xff, 0xff} },
		"usim.k has 2 hex digits, want 32":                     func(c *Config) { c.UE.USIM = usim.Profile{K: security.MustSecret("00")} },
		"sessions[0].cid is out of range, want 1 to 32":        func(c *Config) { c.UE.Sessions[0].CID = 0 },
		"security.ciphering[0] is out of range, want 0 to 3":   func(c *Config) { c.UE.Ciphering[0] = 4 },
		"network.cells[0].pci is out of range, want 1 to 1007": func(c *Config) { c.Network.Cells = []Cell{{PCI: 1008}} },
		"network.cells[0].barring[0].exempt has an access identity that SIB1 cannot exempt: use 1, 2 and 11 to 15": func(c *Config) {
			c.Network.Cells = []Cell{{Barring: []Barring{rule}}}
		},
	} {
		c := Default()
		edit(&c)
		wantError(t, c.Validate(), want)
	}
}

// nested writes a value at a path, in flow style.
func nested(path, value string) string {
	for _, step := range slices.Backward(strings.Split(path, ".")) {
		if name, isList := strings.CutSuffix(step, "[]"); isList {
			step, value = name, "["+value+"]"
		}
		value = "{" + step + ": " + value + "}"
	}
	return value
}

func TestNoErrorQuotesASecret(t *testing.T) {
	const pin = "47119283"
	var sources []string
	for _, secret := range []string{testK, testOP, pin} {
		for _, form := range []string{"%s", "%sx", "*%s", "!%s", "'%s", "{%s}", "{k%s}", "{k:%s}", "{pin %s}", "{%[1]s: a, %[1]s: b}", `"\%s"`, "@%s", "|%s", "&%[1]s [*%[1]s]"} {
			value := fmt.Sprintf(form, secret)
			sources = append(sources, value, "%"+value, ueransimBase+"configured-nssai: [{sst: 1, sd: "+value+"}]")
			for _, path := range paths("", configKeys(new(Config))) {
				sources = append(sources, nested(path, value))
			}
		}
	}
	refused := 0
	for _, source := range sources {
		if _, err := Parse("ue.yaml", []byte(source)); err != nil {
			refused++
			if s := err.Error(); strings.Contains(s, testK[1:7]) || strings.Contains(s, testOP[1:7]) || strings.Contains(s, pin[1:5]) {
				t.Errorf("%s\ngives %v", source, err)
			}
		}
	}
	if refused < len(sources)*9/10 {
		t.Errorf("only %d of %d files were refused", refused, len(sources))
	}
}
