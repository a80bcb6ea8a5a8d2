package at_test

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	codec "github.com/ueemu/ueemu/codec/sms"
	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/modem"
)

const (
	prompt = "\r\n> "
	stamp  = `"26/03/04,05:06:07-14"`
	// hello is an SMS-DELIVER of "hellohello" from +27838890001, as tutorials on the PDU format have it.
	hello = "040B917238880900F10000993092516195800AE8329BFD4697D9EC37"
)

var (
	sender = codec.Address{Type: codec.UnknownNumber, Value: "600"}
	sentAt = time.Date(2026, 3, 4, 5, 6, 7, 0, time.FixedZone("", -210*60))
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (r *rig) receive(dcs codec.DCS, text string) {
	r.Deliver(must((&codec.Deliver{From: sender, Time: sentAt, UserData: must(codec.SplitAs(dcs, text, 0))[0]}).Encode()))
	r.clock.Settle()
}

// submitted takes what has been sent, as one text.
func (r *rig) submitted() (text string, first *codec.Submit, count int) {
	var parts []codec.UserData
	for _, tpdu := range r.Submitted {
		parts = append(parts, must(codec.Decode(tpdu, codec.FromMS)).(*codec.Submit).UserData)
	}
	first = must(codec.Decode(r.Submitted[0], codec.FromMS)).(*codec.Submit)
	r.Submitted = nil
	return codec.Join(parts), first, len(parts)
}

func (u *user) cms(in, code string) {
	u.rig.t.Helper()
	u.exchange(in+"\r", framed("+CMS ERROR: "+code))
}

func TestSendPDU(t *testing.T) {
	const tpdu = "11000B916407281553F80000AA0AE8329BFD4697D9EC37"
	r := newRig(t)
	u := r.silent()
	u.exchange("AT+CMGS=23\r\n", prompt)
	u.exchange("00"+tpdu+"\x1a", framed("+CMGS: 1")+ok)
	u.exchange("AT+CMGS=23\r029121"+tpdu+"\x1a", prompt+framed("+CMGS: 2")+ok)
	r.wantCalls("message through +15550000000", "message through +12")
	if got := fmt.Sprintf("%X", r.Submitted[1]); got != "1102"+tpdu[4:] {
		t.Errorf("sent %s", got)
	}
	for _, bad := range []string{"00" + tpdu + "00", "hello", "", "0003" + tpdu[2:]} {
		u.exchange("AT+CMGS=23\r"+bad+"\x1a", prompt+framed("+CMS ERROR: 304"))
	}
	u.exchange("AT+CMGS=23\r00"+tpdu+"\x1b", prompt+ok)
	r.wantCalls()
}

func TestSendText(t *testing.T) {
	long := strings.Repeat("0123456789", 31)
	for _, c := range []struct {
		setup, to, typed, want string
		dcs                    codec.DCS
		parts                  int
	}{
		{"", "600", "Hi {you}!x\b", "Hi {you}!", 0, 1},
		{"", "600", long, long, 0, 3},
		{"+CSMP=17,167,0,16", "600", "Привет", "Привет", 0x18, 1},
		{`+CSCS="UCS2"`, "003600300030", "004800E9", "Hé", 0, 1},
		{`+CSCS="UCS2";+CSMP=,,,8`, "600", "D83DDE00", "😀", 8, 1},
		{`+CSCS="GSM"`, "600", "\x00\x01", "@£", 0, 1},
		{`+CSCS="HEX"`, "363030", "001B65", "@€", 0, 1},
		{`+CSCS="UTF-8";+CSMP=,,,8`, "600", "abc", "abc", 8, 1},
	} {
		r := newRig(t)
		u := r.silent()
		u.succeeds("AT+CMGF=1;" + c.setup)
		u.exchange(`AT+CMGS="`+c.to+"\"\r"+c.typed+"\x1a", prompt+framed(fmt.Sprint("+CMGS: ", c.parts))+ok)
		if text, m, n := r.submitted(); text != c.want || m.DCS != c.dcs || n != c.parts || m.To != sender || m.Validity.Relative != 167 {
			t.Errorf("%s: sent %q in %d parts, the first %+v", c.setup, text, n, m)
		}
	}
}

func TestTheEchoOfAMessageIsNoResult(t *testing.T) {
	r := newRig(t)
	u := r.open()
	u.exchange("AT+CMGS=\"600\"\rOK\r\nERROR\nATH\x1a", "AT+CMGS=\"600\"\r"+prompt+"OK"+prompt+"ERROR"+prompt+"ATH"+framed("+CMGS: 1")+ok)
	if text, _, _ := r.submitted(); text != "OK\nERROR\nATH" {
		t.Errorf("sent %q", text)
	}
}

func TestMessagesThatFail(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	for code, failure := range map[string]modem.Failure{
		"302": {Kind: modem.Barred}, "331": {Kind: modem.NoService}, "332": {Kind: modem.Timeout}, "1": {Kind: modem.SMSReject, Cause: 1}, "500": {Kind: modem.SIPReject},
	} {
		failure.Text, r.Failure = "why "+code, &failure
		u.exchange("AT+CMGS=\"600\"\rhi\x1a", prompt+framed("+CMS ERROR: "+code))
		r.silent().succeeds("AT+CEER", `+CEER: "why `+code+`"`)
	}
	r.Calls = nil
	u.exchange("AT+CMGS=\"600\"\r\xff\x1a", prompt+framed("+CMS ERROR: 305"))
	u.exchange("AT+CMGS=\"six\"\rhi\x1aAT\r", failed+ok)
	u.exchange("AT+CMGS=\"600\"\r", prompt)
	for range at.MaxMessage/1000 + 1 {
		u.exchange(strings.Repeat("x", 1000), "")
	}
	u.exchange("\x1a", failed)
	u.cms(`AT+CPMS="SM"`, "303")
	u.cms("AT+CSMP=81", "303")
	u.cms("AT+CNMA", "340")
	r.wantCalls()
}

func TestStore(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	r.Deliver(must(hex.DecodeString(hello)))
	r.receive(8, "ü")
	u.succeeds("AT+CMGR=1", "+CMGR: 0,,28", "039121F3"+hello)
	u.succeeds("AT+CMGL=1", "+CMGL: 1,1,,28", "039121F3"+hello)
	u.succeeds("AT+CMGF=1;+CMGL", `+CMGL: 2,"REC UNREAD","600",,`+stamp, "00FC")
	u.succeeds(`AT+CSCS="UTF-8";+CSDH=1;+CMGR=2`, `+CMGR: "REC READ","600",,`+stamp+`,129,4,0,8,"+123",145,2`, "ü")
	u.exchange("AT+CMGW=\"+1\"\rdraft\x1a", prompt+framed("+CMGW: 3")+ok)
	u.succeeds(`AT+CSCA="999";+CMSS=3,"600"`, "+CMSS: 1")
	r.wantCalls("message through 999")
	if text, m, _ := r.submitted(); text != "draft" || m.To != sender {
		t.Errorf("sent %+v", m)
	}
	u.succeeds(`AT+CSDH=0;+CMGL="STO SENT"`, `+CMGL: 3,"STO SENT","+1"`, "draft")
	u.succeeds("AT+CMGD=2;+CMGD=?", "+CMGD: (1,3),(0-4)")
	u.cms("AT+CMGR=2", "321")
	u.cms("AT+CMSS=1", "302")
	u.succeeds("AT+CMGD=0,1;+CPMS?", `+CPMS: "ME",1,255,"ME",1,255,"ME",1,255`)
	u.succeeds(`AT+CMGD=0,4;+CMGL="ALL"`)
}

func TestIndications(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds("AT+CMGF=1;+CNMI=0,2")
	r.receive(0, "kept")
	u.want("")
	u.exchange("AT+CNMI=2,2,0,1\r", ok+framed(`+CMTI: "ME",1`))
	r.receive(0, "shown")
	r.receive(0x12, "class 2")
	r.Deliver(must((&codec.StatusReport{Reference: 7, Recipient: sender, Time: sentAt, Discharged: sentAt}).Encode()))
	u.want(framed(`+CMT: "600",,`+stamp, "shown") + framed(`+CMTI: "ME",2`) + framed(`+CDS: 6,7,"600",129,`+stamp+","+stamp+",0"))
	u.succeeds("AT+CNMI=2,1,2,1,0")
	r.receive(0x10, "flash")
	u.want(framed(`+CMT: "600",,`+stamp, "flash"))
	u.succeeds("AT+CMGF=0;+CNMI=1,2")
	r.Deliver(must(hex.DecodeString(hello)))
	u.want(framed("+CMT: ,28", "039121F3"+hello))
	u.succeeds("AT+CMGD=?", "+CMGD: (1,2),(0-4)")
}

// FuzzReceivedText checks that a message from the network is one header and one line that is no result.
func FuzzReceivedText(f *testing.F) {
	for i, seed := range []string{"OK", "\r\nOK\r\n", "+CMTI: \"ME\",1", "> ", "0", " RING", "a\x1a\x1b[2J\u0085", "NO CARRIER", "4"} {
		for charset := range uint8(5) {
			f.Add(seed, charset, uint8(i))
		}
	}
	result := regexp.MustCompile(`^\s*(OK|ERROR|RING|BUSY|NO |[+>]|\d\s*$)|\p{Cc}`)
	f.Fuzz(func(t *testing.T, text string, charset, coding uint8) {
		parts, err := codec.SplitAs(codec.DCS(coding%3*4), text, 0)
		if err != nil {
			return
		}
		m := codec.Deliver{From: codec.Address{Type: codec.Alphanumeric, Value: "\"\r\nOK"}, Time: sentAt, UserData: parts[0]}
		r := newRig(t)
		u := r.silent()
		u.succeeds(`AT+CMGF=1;+CNMI=2,2;+CSCS="` + []string{"IRA", "GSM", "UCS2", "HEX", "UTF-8"}[charset%5] + `"`)
		r.Deliver(must(m.Encode()))
		r.clock.Settle()
		lines := strings.Split(string(u.got), "\r\n")
		if len(lines) != 4 || strings.Count(lines[1], `"`) != 4 || result.MatchString(lines[2]) || !utf8.Valid(u.got) {
			t.Errorf("%q is shown as %q", text, u.got)
		}
	})
}

// FuzzMessageEntry checks that whatever is typed at the prompt gets one final result, and can be listed.
func FuzzMessageEntry(f *testing.F) {
	f.Add("+CMGW=28,0", "00"+hello)
	f.Add(`+CMGS="600"`, "OK\r\nERROR\r")
	f.Add("+CMGW=8", "000200000100008100")
	f.Fuzz(func(t *testing.T, command, typed string) {
		if !regexp.MustCompile(`^\+CMG[SW]=[\w",+]*$`).MatchString(command) || strings.ContainsAny(typed, "\x1a\x1b") || len(typed) > 4000 {
			return
		}
		r := newRig(t)
		u := r.silent()
		u.Input([]byte("AT" + command + "\r"))
		r.clock.Settle()
		if string(u.got) != prompt {
			return
		}
		u.Input([]byte(typed + "\x1aAT+CMGL=4;+CMGF=1;+CSDH=1;+CMGL=4\rAT+CMGR=1;+CMSS=1\r"))
		r.clock.Run(time.Hour)
		if finals := regexp.MustCompile(`(?m)^(OK|ERROR|\+CMS ERROR: \d+)\r$`).FindAll(u.got, -1); len(finals) != 3 {
			t.Errorf("got %q", u.got)
		}
	})
}
