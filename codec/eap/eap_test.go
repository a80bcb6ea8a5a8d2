package eap

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

const snn = "5G:mnc001.mcc001.3gppnetwork.org"

var (
	kAut    = bytes.Repeat([]byte{7}, 32)
	sixteen = (*[16]byte)(unhex("000102030405060708090a0b0c0d0e0f"))
)

// Each message with its attributes as Wireshark lists them, and something that it must show.
var messages = []struct {
	code         Code
	m            AKA
	kAut         []byte
	types, shows string
}{
	{Request, AKA{
		Subtype: AKAChallenge, RAND: sixteen, AUTN: sixteen, KDFs: []KDF{2, 1}, KDFInput: snn, Checkcode: kAut, ResultInd: true,
		Skipped: []Attribute{{136, []byte{0, 0}}},
	}, kAut, "1,2,24,24,23,134,135,136,11", "0020" + hex.EncodeToString([]byte(snn))},
	{Response, AKA{Subtype: AKAChallenge, RES: sixteen[:5], Checkcode: []byte{}}, kAut, "3,134,11", "00280001020304000000"},
	{Response, AKA{Subtype: AKAAuthenticationReject}, nil, "", ""},
	{Response, AKA{Subtype: AKASynchronizationFailure, AUTS: (*[14]byte)(sixteen[:]), KDFs: []KDF{1}}, nil, "4,24", "000102030405060708090a0b0c0d,0001"},
	{Request, AKA{Subtype: AKAIdentity, IDRequest: FullAuthID}, nil, "17", ""},
	{Response, AKA{Subtype: AKAIdentity, Identity: "someone"}, nil, "14", "someone"},
	{Request, AKA{Subtype: AKANotification, Notification: new(NotSubscribed)}, kAut, "12,11", "1031"},
	{Response, AKA{Subtype: AKAClientError, ClientError: new(UnableToProcess)}, nil, "22", ""},
}

func TestRoundTrip(t *testing.T) {
	for _, c := range messages {
		packet := must(c.m.Marshal(c.code, 9, c.kAut))
		p := must(Parse(append(packet, 0xee)))
		if diff := cmp.Diff(c.m, must(ParseAKA(p.Data))); diff != "" || p.Code != c.code || p.ID != 9 {
			t.Errorf("%x: %s", packet, diff)
		}
		if VerifyMAC(append(packet, 0xee), kAut) != (c.kAut != nil) {
			t.Errorf("%x: wrong verdict on AT_MAC", packet)
		}
	}
}

func TestWiresharkAgrees(t *testing.T) {
	for _, tool := range []string{"text2pcap", "tshark"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("%s is not installed", tool)
		}
	}
	var dump bytes.Buffer
	var want [][2]string
	add := func(packet []byte, fields, shows string) {
		fmt.Fprintf(&dump, "0000 % x\n", packet)
		want = append(want, [2]string{fields, shows})
	}
	for _, c := range messages {
		add(must(c.m.Marshal(c.code, 9, c.kAut)), fmt.Sprintf("|%d|9|50|%d|%s|", c.code, c.m.Subtype, c.types), c.shows)
	}
	add(must(Packet{Response, 1, TypeIdentity, []byte("someone")}.Marshal()), "|2|1|1|", "someone")
	add(must(Packet{Request, 1, TypeNotification, []byte("hello")}.Marshal()), "|1|1|2|", "hello")
	add(must(Packet{Response, 1, TypeNak, []byte{50}}.Marshal()), "|2|1|3|", "|50")
	add(must(Packet{Code: Success, ID: 2}.Marshal()), "|3|2||", "")
	add(must(Packet{Code: Failure, ID: 3}.Marshal()), "|4|3||", "")

	pcap := t.TempDir() + "/eap.pcap"
	convert := exec.CommandContext(t.Context(), "text2pcap", "-q", "-l", "147", "-", pcap)
	convert.Stdin = &dump
	must(convert.Output())
	args := []string{"-r", pcap, "-o", `uat:user_dlts:"User 0 (DLT=147)","eap","0","","0",""`, "-T", "fields", "-E", "separator=|"}
	for _, field := range strings.Fields(`_ws.malformed eap.code eap.id eap.type eap.aka.subtype eap.aka.subtype.type
		eap.aka.subtype.value eap.identity eap.aka.notification_type eap.notification eap.desired_type`) {
		args = append(args, "-e", field)
	}
	lines := strings.Split(strings.TrimSpace(string(must(exec.CommandContext(t.Context(), "tshark", args...).Output()))), "\n")
	if len(lines) != len(want) {
		t.Fatalf("tshark shows %d packets, want %d", len(lines), len(want))
	}
	for i, line := range lines {
		if !strings.HasPrefix(line, want[i][0]) || !strings.Contains(line, want[i][1]) {
			t.Errorf("tshark shows %s, want %q", line, want[i])
		}
	}
}

// The MAC covers the packet as sent, wherever AT_MAC stands and whatever is in reserved fields.
func TestMACOfForeignLayout(t *testing.T) {
	packet := unhex("01 01 0020 32 01 abcd  0b05 1234 00000000000000000000000000000000  1801 0001")
	h := hmac.New(sha256.New, kAut)
	h.Write(packet)
	copy(packet[12:28], h.Sum(nil))
	if !VerifyMAC(packet, kAut) || VerifyMAC(packet, kAut[1:]) {
		t.Fatal("wrong verdict")
	}
	for i := range packet {
		changed := slices.Clone(packet)
		if changed[i] ^= 2; VerifyMAC(changed, kAut) {
			t.Errorf("verifies with octet %d changed", i)
		}
	}
}

func errOf[T any](_ T, err error) error { return err }

func TestRefusals(t *testing.T) {
	for want, err := range map[string]error{
		"at least 4":              errOf(Parse(unhex("010100"))),
		"code 9":                  errOf(Parse(unhex("09010004"))),
		"cut short":               errOf(Parse(unhex("0101000901"))),
		"1 cannot have length 4":  errOf(Parse(unhex("01010004"))),
		"3 cannot have length 0":  errOf(Parse(unhex("03010000"))),
		"inside its header":       errOf(ParseAKA(unhex("0100"))),
		"24 has a wrong length":   errOf(ParseAKA(unhex("010000 18000001"))),
		"1 has a wrong length":    errOf(ParseAKA(unhex("010000 01010000"))),
		"23 has a wrong length":   errOf(ParseAKA(unhex("010000 1702000541424344"))),
		"135 is repeated":         errOf(ParseAKA(unhex("010000 87010000 87010000"))),
		"second identity":         errOf(ParseAKA(unhex("050000 0a010000 0d010000"))),
		"may not be skipped":      errOf(ParseAKA(unhex("010000 7f010000"))),
		"at most 1020":            errOf(AKA{Identity: strings.Repeat("x", 1017)}.Marshal(Response, 1, nil)),
		"attribute 3 has a wrong": errOf(AKA{RES: make([]byte, 17)}.Marshal(Response, 1, nil)),
		"200 has a wrong length":  errOf(AKA{Skipped: []Attribute{{Type: 200}}}.Marshal(Response, 1, nil)),
		"carries no type or data": errOf(AKA{}.Marshal(Success, 1, nil)),
		"want at most 65535":      errOf(Packet{Code: Request, Data: make([]byte, 1<<16)}.Marshal()),
		"EAP code 0 is unknown":   errOf(Packet{}.Marshal()),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range messages {
		f.Add(must(c.m.Marshal(c.code, 9, c.kAut)))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		VerifyMAC(b, kAut)
		p, err := Parse(b)
		if err != nil {
			return
		}
		if !bytes.HasPrefix(b, must(p.Marshal())) {
			t.Error("the packet does not encode as it came")
		}
		if m, err := ParseAKA(p.Data); err == nil {
			if diff := cmp.Diff(m, must(ParseAKA(must(Parse(must(m.Marshal(p.Code, p.ID, nil)))).Data))); diff != "" {
				t.Error(diff)
			}
		}
	})
}
