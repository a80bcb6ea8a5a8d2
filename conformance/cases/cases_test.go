package cases

import (
	"bytes"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/conformance/report"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/trace"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var seeds = flag.Uint64("seeds", 10, "how many seeds to run each case with")

func TestEveryCasePasses(t *testing.T) {
	count := *seeds
	if testing.Short() {
		count = 1
	}
	for _, c := range All() {
		t.Run(c.ID, func(t *testing.T) {
			t.Parallel()
			for seed := range count {
				if r := c.Run(conformance.Options{Seed: seed}); r.Verdict != conformance.Pass {
					t.Fatalf("seed %d: %s: %v %v; see ueemu conformance %s --seed %[1]d --report FILE", seed, r.Verdict, r.Failure, r.Skipped, c.ID)
				}
			}
		})
	}
}

func record(t *testing.T, c conformance.Case, seed uint64) (*conformance.Result, []byte) {
	t.Helper()
	var pcap bytes.Buffer
	r := c.Run(conformance.Options{Seed: seed, Record: true})
	if err := report.Pcap(&pcap, r); err != nil {
		t.Fatal(err)
	}
	return r, pcap.Bytes()
}

func TestTheSeedAloneDecidesThePcap(t *testing.T) {
	for _, c := range All() {
		_, first := record(t, c, 7)
		if _, again := record(t, c, 7); !bytes.Equal(first, again) {
			t.Errorf("%s: the same seed gave another pcap", c.ID)
		}
		if _, other := record(t, c, 8); bytes.Equal(first, other) {
			t.Errorf("%s: another seed gave the same pcap", c.ID)
		}
	}
}

// barringTables is what the cases' tables put in SIB1, in the order in which each first appears:
// the categories of the explicit lists, the factor, the time and the identity bits.
var barringTables = map[string][]string{
	"11.3.1":  {"4 p00 s4 1111111", "6 p00 s4 1111111"},
	"11.3.1a": {"7 p00 s64 1111111"},
	"11.3.2":  {"2 p00 s4 0000000", "1 2 3 4 5 6 7 p00 s4 0000000"},
	"11.3.3":  {"8 p00 s16 1111111"},
	"11.3.4":  {"PLMN 1 implicit 7 PLMN 2 implicit 3 p00 s16 1111111", "3 PLMN 1 implicit 3 PLMN 2 implicit 4 p00 s16 1111111"},
	"11.3.5":  {"7 p00 s16 0111111", "5 p00 s16 1111111"},
	"11.3.6":  {"7 p00 s4 0100000", "7 p00 s4 1011111"},
	"11.3.7": {
		"2 p00 s4 0011111", "2 p00 s4 1101111", "2 p00 s4 1110111", "2 p00 s4 1111011", "2 p00 s4 1111101", "2 p00 s4 1111110", "2 p00 s4 1101110",
	},
	"11.3.9":  {"33 p00 s16 1111111"},
	"11.3.9a": {"33 p00 s16 1111111"},
	"11.3.10": {"9 p00 s16 1111111", "7 p00 s16 1111111"},
}

var barringField = regexp.MustCompile(`(?m)^\s+(accessCategory|plmn-IdentityIndex|UAC-BarringInfoSetIndex|uac-BarringFactor|uac-BarringTime|uac-BarringForAccessIdentity): (\w+)(?:.*pad bits, (\d{4}) (\d{3}))?`)

// barringOf sums up one SIB1 of tshark's verbose output.
func barringOf(dissection string) string {
	var words []string
	implicit := 0
	for _, m := range barringField.FindAllStringSubmatch(dissection, -1) {
		switch m[1] {
		case "plmn-IdentityIndex":
			words, implicit = append(words, "PLMN "+m[2]), 0
		case "UAC-BarringInfoSetIndex":
			if implicit++; m[2] == "1" {
				words = append(words, fmt.Sprint("implicit ", implicit))
			}
		case "uac-BarringForAccessIdentity":
			words = append(words, m[3]+m[4])
		default:
			words = append(words, m[2])
		}
	}
	return strings.Join(words, " ")
}

// TestWiresharkReadsEveryCase runs tshark over all the cases at once, as it is slow to start.
func TestWiresharkReadsEveryCase(t *testing.T) {
	var all bytes.Buffer
	capture, err := trace.NewPcap(&all)
	if err != nil {
		t.Fatal(err)
	}
	var owners []string
	var pdus []trace.PDU
	for _, c := range All() {
		r, _ := record(t, c, 1)
		for _, e := range r.Timeline {
			if e.PDU != nil {
				capture.Record(*e.PDU)
				owners, pdus = append(owners, c.ID), append(pdus, *e.PDU)
			}
		}
	}

	// Unless told not to, Wireshark tries to read the ciphered NAS of EPS as if it were plain.
	rows := tshark.Fields(t, all.Bytes(), []string{"-o", "nas-eps.null_decipher:FALSE"}, "frame.protocols", "_ws.malformed", "_ws.expert.severity", "_ws.expert.message", "gsmtap.chan_type")
	if len(rows) != len(pdus) {
		t.Fatalf("tshark saw %d packets of %d", len(rows), len(pdus))
	}
	const errorSeverity = "8388608"
	for i, row := range rows {
		dissector := string(pdus[i].Protocol)
		dissector = dissector[:strings.IndexAny(dissector+".", "._-")]
		if pdus[i].Protocol == trace.GSMTAP {
			dissector = "" // it is not listed, but sets a field
			if row[4] == "" {
				t.Errorf("%s: a frame of GSM gave %q", owners[i], row)
			}
		}
		if strings.Contains(row[0], "nr-rrc:nas-5gs:nas-eps") {
			// After an EPS NAS message container, tshark 4.0 forgets that the container behind it is
			// ciphered. The plain form of that request is checked as its own packet.
			continue
		}
		if !strings.Contains(row[0]+":", ":"+dissector) || row[1] != "" || strings.Contains(row[2], errorSeverity) {
			t.Errorf("%s: a PDU of %s gave %q", owners[i], pdus[i].Protocol, row)
		}
	}

	seen := map[string][]string{}
	for _, frame := range strings.Split("\n"+tshark.Run(t, all.Bytes(), "-V", "-Y", "nr-rrc.uac_BarringInfo_element"), "\nFrame ")[1:] {
		var number int
		if _, err := fmt.Sscan(strings.Replace(frame, ":", " ", 1), &number); err != nil {
			t.Fatal(err)
		}
		if id, barring := owners[number-1], barringOf(frame); !slices.Contains(seen[id], barring) {
			seen[id] = append(seen[id], barring)
		}
	}
	for _, c := range All() {
		if !slices.Equal(seen[c.ID], barringTables[c.ID]) {
			t.Errorf("%s: tshark reads the barring as %q, want %q", c.ID, seen[c.ID], barringTables[c.ID])
		}
	}
}
