package uper_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/uper"
)

// appendExportedPDU adds a pcap record that names its dissector.
func appendExportedPDU(pcap []byte, dissector string, pdu []byte) []byte {
	record := make([]byte, 4+20+4)
	binary.BigEndian.PutUint32(record, 12<<16|20)
	copy(record[4:], dissector)
	record = append(record, pdu...)
	pcap = append(pcap, make([]byte, 8)...)
	pcap = binary.BigEndian.AppendUint32(pcap, uint32(len(record)))
	pcap = binary.BigEndian.AppendUint32(pcap, uint32(len(record)))
	return append(pcap, record...)
}

const exportedPDUHeader = "\xa1\xb2\xc3\xd4\x00\x02\x00\x04\x00\x00\x00\x00\x00\x00\x00\x00\x00\x04\x00\x00\x00\x00\x00\xfc"

// notForTshark matches what tshark 4.0 cannot judge: Rel-17, of which it has an early version,
// and random octets that it hands to the dissector of another protocol or type.
var notForTshark = regexp.MustCompile(`-r17"|-v17\d\d"|spare\d":null|` +
	`dedicatedNAS|nas-Container|nas-SecurityParam|Container[\w-]*":"|warningMessageSegment|sl-V2X-ConfigCommon|` +
	`capabilityRequestFilter"|[ud]l-DCCH-Message|measResultSCG-FailureMRDC|measResultSCG-EUTRA|` +
	`commonLocationInfo|sensor-LocationInfo`)

func TestTsharkDissectsRandomMessages(t *testing.T) {
	if _, err := exec.LookPath("tshark"); err != nil {
		t.Skip("tshark is not installed")
	}
	type sample struct {
		name string
		json []byte
	}
	var samples []sample
	count := map[string]int{}
	pcap := []byte(exportedPDUHeader)
	rng := rand.New(rand.NewPCG(3, 0))
	for _, c := range channels {
		for i := 0; c.dissector != "" && i < 4000; i++ {
			v, data := randomMessage(t, rng, c.typ, i%40)
			text, err := uper.AppendJSON(nil, v)
			if err != nil {
				t.Fatal(err)
			}
			name := uper.MessageName(v)
			// Most random messages take a branch that is kept for the future, and are empty.
			if count[name] == 25 || notForTshark.Match(text) || bytes.Contains(text, []byte("ExtensionsFuture")) || strings.HasPrefix(name, "messageClass") {
				continue
			}
			count[name]++
			samples = append(samples, sample{name, text})
			pcap = appendExportedPDU(pcap, c.dissector, data)
		}
	}
	for _, name := range []string{
		"mib", "systemInformationBlockType1", "systemInformation", "paging", "rrcSetupRequest", "rrcSetup",
		"rrcReject", "rrcRelease", "rrcReconfiguration", "rrcResumeRequest", "rrcResumeRequest1", "rrcResume",
		"rrcResumeComplete", "rrcReestablishmentRequest", "rrcReestablishment", "rrcReestablishmentComplete",
	} {
		if count[name] < 10 {
			t.Errorf("only %d samples of %s", count[name], name)
		}
	}

	cmd := exec.CommandContext(t.Context(), "tshark", "-n", "-r", "-", "-T", "pdml")
	cmd.Stdin = bytes.NewReader(pcap)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	packets := strings.Split(string(out), "<packet>")[1:]
	if len(packets) != len(samples) {
		t.Fatalf("tshark shows %d packets, want %d", len(packets), len(samples))
	}
	for i, s := range samples {
		if !strings.Contains(packets[i], `showname="`+s.name+`"`) || strings.Contains(packets[i], "_ws.malformed") {
			t.Errorf("not dissected as a sound %s: %s", s.name, s.json)
		} else if missing := firstMissingField(s.json, packets[i]); missing != "" {
			t.Errorf("tshark does not show %s of %s", missing, s.json)
		}
	}
	t.Logf("%d messages of %d kinds", len(samples), len(count))
}

// firstMissingField checks that tshark shows our fields in our order, with our integers and
// identifiers. A stray bit seldom makes a message malformed, but it does change those.
func firstMissingField(text []byte, pdml string) string {
	shown := pdmlField.FindAllStringSubmatch(pdml, -1)
	for _, ours := range jsonField.FindAllStringSubmatch(string(text), -1) {
		name, number, identifier := ours[1], ours[2], ours[3]
		i := slices.IndexFunc(shown, func(theirs []string) bool {
			// Later versions of TS 38.331 add a forgotten suffix, or rename a disused field to dummy.
			return (theirs[1] == name || theirs[1]+"-r16" == name || strings.HasPrefix(name, "dummy")) &&
				(number == "" || number == theirs[3]) && strings.Contains(theirs[2], identifier)
		})
		if i < 0 {
			return ours[0]
		}
		shown = shown[i+1:]
	}
	return ""
}

var (
	// An identifier is told from hex by a letter past f.
	jsonField = regexp.MustCompile(`"([\w-]+)":(?:(-?\d+)|"([\w-]*[g-zA-Z][\w-]*)")?`)
	pdmlField = regexp.MustCompile(`name="nr-rrc\.[^"]*" showname="(?:[.01 ]+ )?([\w-]+)([^"]*)".* show="([^"]*)"`)
)
