package ue_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/config"
	"github.com/ueemu/ueemu/internal/tshark"
	"github.com/ueemu/ueemu/trace"
	"github.com/ueemu/ueemu/ue"
)

// travel has a UE attach, be handed over, re-establish, and be suspended and resumed, with a ping
// under each of its four sets of keys.
func travel(t *testing.T) (capture []byte, keys []trace.SessionKeys) {
	r := newRig(t, twoCellsAnd(func(n *config.Network) { n.Cells[1].ARFCN, n.Bearer.NoSDAPHeaders = carrierB, true }))
	r.tapped(func(o *ue.Options) { o.Sinks.Keys = func(k trace.SessionKeys) { keys = append(keys, k) } })
	r.attach()
	r.expectPing()
	r.level(2, -70)
	r.run(2 * time.Second)
	r.expectPing()
	r.gnb.Switch(2, false)
	r.run(2 * time.Second)
	r.expectPing()
	r.suspend()
	r.pushes()
	r.expectPing()
	r.run(time.Second)
	for _, k := range keys {
		if digits := k.Wireshark(1)[5:37]; strings.Contains(r.log.String(), digits) || strings.Contains(r.pcap.String(), string(k.RRCEnc[:])) {
			t.Error("a key is in the log or the capture")
		}
	}
	return r.pcap.Bytes(), keys
}

func TestWiresharkReadsEveryRRCProcedure(t *testing.T) {
	capture, _ := travel(t)
	count := map[string]int{}
	for _, row := range tshark.Fields(t, capture, []string{"-Y", "nr-rrc"}, "_ws.col.Info", "_ws.malformed", "_ws.expert.message") {
		if row[1] != "" || row[2] != "" {
			t.Errorf("tshark objects to %s: %s %s", row[0], row[1], row[2])
		}
		name, _, _ := strings.Cut(row[0], ", ")
		count[strings.TrimSpace(name)]++
	}
	for name, want := range map[string]int{
		"RRC Setup Request": 1, "RRC Setup": 1, "RRC Setup Complete": 1, "Security Mode Command": 1, "Security Mode Complete": 1,
		"UE Capability Enquiry": 1, "UE Capability Information": 1, "RRC Reconfiguration": 3, "RRC Reconfiguration Complete": 3,
		"Measurement Report": 1, "RRC Reestablishment Request": 1, "RRC Reestablishment": 1, "RRC Reestablishment Complete": 1,
		"RRC Release": 1, "Paging": 1, "RRC Resume Request": 1, "RRC Resume": 1, "RRC Resume Complete": 1, "System Information [ SIB2 SIB4 ]": 2,
	} {
		if count[name] != want {
			t.Errorf("tshark finds %q %d times, want %d, in %v", name, count[name], want, count)
		}
	}
}

// tshark 4.0 takes one set of keys for a UE, so it reads the capture once for each.
func TestWiresharkDeciphersAndVerifiesUnderEveryKey(t *testing.T) {
	capture, keys := travel(t)
	expect(t, "the number of sets of keys", len(keys), 4)
	read := func(k trace.SessionKeys, more ...string) (verified []string) {
		text := tshark.Run(t, capture, append(more,
			"-V", "--enable-heuristic", "mac_nr_udp", "-Y", "mac-nr", "-o", "uat:pdcp_nr_ue_keys:"+k.Wireshark(1),
			"-o", "mac-nr.lcid_to_drb_mapping_source:From configuration protocol", "-o", "pdcp-nr.decipher_userplane:TRUE",
			"-o", "rlc-nr.call_pdcp_for_ul_drb:Use signalled value", "-o", "rlc-nr.call_pdcp_for_dl_drb:Use signalled value")...)
		for _, pdu := range regexp.MustCompile(`(?m)^ *PDCP-NR |^Frame \d+:|^ *RLC-NR`).Split(text, -1) {
			if !strings.Contains(pdu, "[Matches calculated result]") {
				continue
			}
			if strings.Contains(pdu, "Malformed") {
				t.Errorf("tshark objects to %s", pdu)
			}
			if name := regexp.MustCompile(`c1: (\w+)|(Echo) \(ping\)`).FindStringSubmatch(pdu); name != nil {
				verified = append(verified, name[1]+name[2])
			}
		}
		return verified
	}
	const plain = "rrcSetupComplete dlInformationTransfer ulInformationTransfer dlInformationTransfer ulInformationTransfer "
	for i, want := range []string{
		"securityModeComplete ueCapabilityEnquiry ueCapabilityInformation dlInformationTransfer ulInformationTransfer ulInformationTransfer " +
			"dlInformationTransfer rrcReconfiguration rrcReconfigurationComplete Echo Echo measurementReport rrcReconfiguration",
		"rrcReconfigurationComplete",
		"rrcReestablishment rrcReestablishmentComplete rrcReconfiguration rrcReconfigurationComplete rrcRelease",
		"rrcResume rrcResumeComplete",
	} {
		expect(t, "what verifies", strings.Join(read(keys[i]), " "), plain+want)
	}
	// tshark checks the command before it has learned the algorithms from it.
	commands := read(keys[0], "-o", "pdcp-nr.ignore_rrc_sec_params:TRUE", "-o", "pdcp-nr.default_integrity_algorithm:NIA2 (AES)")
	expect(t, "what verifies unciphered", strings.Join(commands, " "), "securityModeCommand securityModeComplete")

	// It learns that the DRB has a MAC-I only from a message under the first keys. With the later ones it can still decipher.
	for _, k := range keys[1:] {
		rows := tshark.Fields(t, capture, []string{
			"--enable-heuristic", "mac_nr_udp", "-Y", "mac-nr && icmp.checksum.status == 1", "-o", "uat:pdcp_nr_ue_keys:" + k.Wireshark(1),
			"-o", `uat:drb_bearerconfig:"LCID 4","1","AM, SN Len=18","AM, SN Len=18"`, "-o", "pdcp-nr.decipher_userplane:TRUE",
			"-o", "rlc-nr.call_pdcp_for_ul_drb:18-bit SN", "-o", "rlc-nr.call_pdcp_for_dl_drb:18-bit SN",
		}, "icmp.type")
		expect(t, "the deciphered ICMP types", fmt.Sprint(rows), "[[8] [0]]")
	}
}
