package sms

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/ueemu/ueemu/internal/tshark"
)

var noon = time.Date(2026, 3, 14, 12, 34, 56, 0, time.FixedZone("", -(3*60+30)*60))

type sample struct {
	rpType    RPType
	direction Direction
	tpdu      TPDU
	want      string // tshark's fields of gsm_sms
}

func (s sample) rp() RP {
	m := RP{Type: s.rpType, Direction: s.direction, Reference: 42, TPDU: must(s.tpdu.Encode())}
	switch m.Type {
	case RPData:
		m.SMSC = Address{International, "15550100"}
	case RPError:
		m.Cause = RPMemoryExceeded
	}
	return m
}

func samples() []sample {
	bob := must(ParseAddress("+15550100123"))
	text := func(s string) []UserData { return must(Split(s, 9)) }
	return []sample{
		{RPData, FromMS, &Submit{Reference: 5, To: bob, StatusReport: true, Validity: ValidFor(day), UserData: text("Price: 5€ [net]")[0]},
			"tp-mti=1;tp-mr=5;tp-da=15550100123;tp-srr=1;tp-rd=0;vp.validity_period=167;sms_text=Price: 5€ [net]"},
		{RPData, FromMS, &Submit{To: bob, RejectDuplicates: true, Validity: Validity{Format: AbsoluteValidity, Absolute: noon}, UserData: text(strings.Repeat("a", 153) + "the second part")[1]},
			"tp-rd=1;tp-vpf=3;scts.day=14;udh.mm.msg_id=9;udh.mm.msg_parts=2;udh.mm.msg_part=2;sms_text=the second part"},
		{RPData, FromMS, &Submit{To: bob, Validity: Validity{Format: EnhancedValidity, Enhanced: [7]byte{2, 30}}, UserData: must(SplitAs(0xf5, "\x01þ", 0))[0]},
			"tp-vpf=1;vp.validity_period=30;tp-dcs=245;sms_body=01fe"},
		{RPData, ToMS, &Deliver{From: Address{Alphanumeric, "Example Net"}, Time: noon, ReplyPath: true, UserData: text("Привет")[0]},
			"tp-mti=0;tp-oa=Example Net;tp-mms=1;tp-rp=1;scts.year=26;scts.month=3;scts.seconds=56;scts.timezone=14;sms_text=Привет"},
		{RPData, ToMS, &StatusReport{Reference: 5, Recipient: bob, Time: noon, Discharged: noon.Add(time.Hour), Status: ValidityExpired, More: true},
			"tp-mti=2;tp-mr=5;tp-ra=15550100123;tp-mms=0;scts.hour=12,13;dis_field.st_error=2;dis.field_st_reason=6"},
		{RPData, FromMS, &Command{Reference: 6, Type: Delete, Number: 5, To: bob},
			"tp-mti=2;tp-mr=6;tp.command_type=2;tp.message_number=5;tp-da=15550100123"},
		{RPAck, ToMS, &SubmitReport{Time: noon, Parameters: Parameters{PID: 0x40, UserData: text("taken")[0]}},
			"tp-mti=1;tp-fcs=;scts.minutes=34;tp-pid=64;sms_text=taken"},
		{RPError, ToMS, &SubmitReport{Cause: ServiceCentreBusy, Time: noon}, "tp-mti=1;tp-fcs=0xc0;scts.minutes=34"},
		{RPAck, FromMS, &DeliverReport{}, "tp-mti=0;tp-fcs=;tp.parameter_indicator=0x00"},
		{RPError, FromMS, &DeliverReport{Cause: MemoryFull}, "tp-mti=0;tp-fcs=0xd3"},
	}
}

func TestWiresharkAgrees(t *testing.T) {
	var (
		capture bytes.Buffer
		wants   []map[string]string
	)
	w := pcapgo.NewWriter(&capture)
	if err := w.WriteFileHeader(1<<16, 147); err != nil {
		t.Fatal(err)
	}
	fields := map[string]bool{}
	add := func(m CP, want map[string]string) {
		octets := must(m.Encode())
		if diff := cmp.Diff(m, must(DecodeCP(octets))); diff != "" {
			t.Error(diff)
		}
		if err := w.WritePacket(gopacket.CaptureInfo{Timestamp: noon, CaptureLength: len(octets), Length: len(octets)}, octets); err != nil {
			t.Fatal(err)
		}
		want["_ws.expert"] = ""
		for name := range want {
			fields[name] = true
		}
		wants = append(wants, want)
	}
	for _, s := range samples() {
		rp := must(s.rp().Encode())
		back := must(DecodeRP(rp))
		if diff := cmp.Diff(s.rp(), back) + cmp.Diff(s.tpdu, must(back.Decode())); diff != "" {
			t.Error(diff)
		}
		want := map[string]string{"gsm_a.rp.rp_message_reference": "0x2a"}
		switch s.rpType {
		case RPData:
			want["gsm_a.dtap.cld_party_bcd_num"] = "15550100"
		case RPError:
			want["gsm_a.rp.cause"] = "22"
		}
		for pair := range strings.SplitSeq(s.want, ";") {
			name, value, _ := strings.Cut(pair, "=")
			want["gsm_sms."+name] = value
		}
		add(CP{Type: CPData, RP: rp}, want)
	}
	add(CP{Type: CPData, RP: must(RP{Type: RPSMMA}.Encode())}, map[string]string{"gsm_a.rp.msg_type": "0x06"})
	add(CP{Type: CPAck, TI: 3, TIFlag: true}, map[string]string{"gsm_a.dtap.msg_sms_type": "0x04", "gsm_a.dtap.tio": "3", "gsm_a.dtap.ti_flag": "1"})
	add(CP{Type: CPError, Cause: CPCongestion}, map[string]string{"gsm_a.dtap.msg_sms_type": "0x10", "gsm_a.dtap.cp_cause": "22"})

	names := slices.Sorted(maps.Keys(fields))
	options := []string{"-o", `uat:user_dlts:"User 0 (DLT=147)","gsm_a_dtap","0","","0",""`, "-o", "gsm_sms.reassemble:FALSE"}
	rows := tshark.Fields(t, capture.Bytes(), options, names...)
	if len(rows) != len(wants) {
		t.Fatalf("%d packets, want %d", len(rows), len(wants))
	}
	for i, row := range rows {
		for j, name := range names {
			if want, ok := wants[i][name]; ok && row[j] != want {
				t.Errorf("message %d: %s is %q, want %q", i, name, row[j], want)
			}
		}
	}
}
