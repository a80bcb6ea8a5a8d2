package at_test

import (
	"bytes"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/internal/at"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

func TestLineDiscipline(t *testing.T) {
	maker := framed("Maker")
	for name, c := range map[string]struct{ in, want string }{
		"empty line":             {"AT\r", ok},
		"lower case and spaces":  {"at + cg mi \r", maker + ok},
		"LF":                     {"AT\nAT\n", ok + ok},
		"CRLF":                   {"AT\r\nAT\r\n", ok + ok},
		"no prefix":              {"hello\r\rwhat\r# AT+CFUN=0\r", ""},
		"noise first":            {"\x1b+++\xff AT\r", ok},
		"backspace":              {"\bAT+CGMX\bR\x7fI\r", maker + ok},
		"line cancelled":         {"AT+CFUN=0\x15AT+CFUN=4\x18AT\r", ok},
		"repeat":                 {"AT+CGMI\rA/a/\r", maker + ok + maker + ok + maker + ok},
		"echo":                   {"ATE1\rat+x\bcgmi\r\nA/", ok + "at+x\bcgmi\r" + maker + ok + "A/" + maker + ok},
		"concatenation":          {"ATE0V1 X4&C1&D2+CGMI;+CMEE?;S3?;\r", maker + framed("+CMEE: 1") + framed("013") + ok},
		"stops at an error":      {"AT+CGMI;+NONE;+CFUN=0\r", maker + failed},
		"stops at bad syntax":    {"AT+CGMI;+CGMM+CFUN=0\r", maker + failed},
		"numeric":                {"ATV0\rAT+CGMI\rAT+NONE\rAT+CGPADDR=9\rATV1\r", "0\rMaker\r\n0\r4\r+CME ERROR: 21\r" + ok},
		"quiet":                  {"ATQ1\rAT+CGMI\rAT+NONE\rATQ\r", maker + ok},
		"S3 and S4":              {"ATS3=33S4=35\rAT+CGMI!", "!#OK!#!#Maker!#!#OK!#"},
		"S5":                     {"ATS005=36\rATW$I\r", ok + framed("Maker", "Model 5", "1.2") + ok},
		"Z":                      {"ATV0S4=0Z\rAT+CMEE?\r", ok + "AT+CMEE?\r" + framed("+CMEE: 0") + ok},
		"&F":                     {"ATQ1&F0\rAT\r", ok + "AT\r" + ok},
		"omitted parameters":     {"AT+CGPIAF=,1,,1;+CGPIAF?\r", framed("+CGPIAF: 0,1,0,1") + ok},
		"test form by default":   {"AT+CGMI=?\r", ok},
		"line at the limit":      {"AT" + strings.Repeat(" ", at.MaxLine-2) + "\r", ok},
		"line past the limit":    {"AT+CFUN=0" + strings.Repeat(" ", at.MaxLine-8) + "\rA/", failed + ok},
		"bad value changes none": {"AT+CMEE=2,1\rAT+CMEE=3\rAT+CMEE?\r", failed + failed + framed("+CMEE: 1") + ok},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.silent().exchange(c.in, c.want)

			byOctet := r.silent()
			for i := range len(c.in) {
				byOctet.Input([]byte{c.in[i]})
				r.clock.Settle()
			}
			byOctet.want(c.want)
			r.wantCalls()
		})
	}
}

func TestBadCommandsNeverReachTheModem(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	for _, body := range []string{
		"E2", "Z1", "W", "&", "&Y", "S", "S3", "S3=", "S3=128", "S3=?", "S99?", "D;", "^SYSINFO", "+", "+1", "+CGMI?", "+CFUN",
		"+CFUN=2", "+CFUN=257", "+CFUN=-1", "+CFUN=1,2", `+CFUN="1"`, "+CFUN=1,0,0", "+CFUN=99999999999999999999", "+CFUN?1",
		"+COPS=5", "+COPS=1", `+COPS=1,2,"0010"`, "+COPS=0,3", "+CGATT=", "+CGACT=1,0", "+CGACT=1,33", "+CGACT=1,,1", "+CGSN=4",
		"+CGDCONT=0", `+CGDCONT=1,"PPP"`, `+CGDCONT=1,"IP","open`, `+CGDCONT=1,"IP","\2"`, `+CGDCONT=1,"IP","\zz"`,
		`+CGDCONT=1,"IP""a"`, `+CGDCONT=1,"IP","a",,1`, `+CGDCONT=1,"IP","a",,,,,3`, `+CGDCONT=1,,,,,,,,,,,,,,,,,"100"`,
		`+CGDCONT=1,,,,,,,,,,,,,,,,,"01;02"`, "+CPIN=", "+CRSM=176", "+CRSM=176,28423", `+CRSM=214,28539,0,0,1,"F"`,
		"H1", "A1", "+CHLD=", "+CHLD=31", "+CHLD=1999", "+VTS=E", "+VTS=1,51", "+CDU=1", "+CCMMD=1,1", `+CCMMD=1,1,"m=text"`,
		"+CECALL=4", `+CECALL=0,1,1,"00"`, "+CMGS=0", `+CMGS="6\0D"`, `+CSCS="EBCDIC"`, `+CMGL="NEW"`, "+CNMI=2,1,4",
	} {
		u.exchange("AT"+body+"\r", failed)
	}
	r.wantCalls()
}

func TestHugeLineIsRefusedInBoundedMemory(t *testing.T) {
	const size = 100 << 20
	r := newRig(t)
	u := r.open()
	chunk := bytes.Repeat([]byte{' '}, 1<<20)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	u.Input([]byte("AT+CFUN=0"))
	for range size / len(chunk) {
		u.Input(chunk)
		r.clock.Settle()
	}
	u.Input(append(chunk[1:], '\r'))
	r.clock.Settle()
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 2<<20 {
		t.Errorf("%d octets were allocated", used)
	}
	u.want("AT+CFUN=0" + strings.Repeat(" ", at.MaxLine-8) + "\r" + failed)
	u.exchange("AT\r", "AT\r"+ok)
	r.wantCalls()
}

func TestOverrunSplicesNoLines(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.Input([]byte("AT+CGATT=1\r"))
	r.clock.Settle()
	// The queue ends inside one command, and input resumes inside another.
	u.Input([]byte(strings.Repeat("\r", at.MaxQueued-8) + "AT+CFUN=1\rAT+CMEE="))
	r.clock.Run(time.Minute)
	u.exchange("0\rAT\r", ok+failed+ok)
	r.wantCalls("attach true")
}

func TestTextCannotForgeAResult(t *testing.T) {
	const hostile, escaped = "a\"\r\nOK\r\n\\\xff", `"a\22\0D\0AOK\0D\0A\5C\FF"`
	r := newRigWith(t, usim.Profile{}, at.Identity{Manufacturer: hostile, Model: "OK", Revision: "+CME ERROR: 3", IMEI: "4"})
	r.Change(func(s *modem.Status) { s.FullName, s.LastFailure = hostile, &modem.Failure{Text: hostile} })
	u := r.silent()
	u.succeeds("ATI", escaped, `"OK"`, `"+CME ERROR: 3"`)
	u.succeeds("AT+GSN", `"4"`)
	u.succeeds("AT+COPS?", "+COPS: 0,0,"+escaped+",11")
	u.succeeds("AT+CEER", "+CEER: "+strings.Replace(escaped, `\22`, "'", 1))
	u.succeeds(`AT+CGDCONT=1,"IP",`+escaped+";+CGDCONT?", `+CGDCONT: 1,"IP",`+escaped+`,"",0,0`)
	if got := r.Status.Contexts[0].DNN; got != hostile {
		t.Errorf("the modem was given %q", got)
	}
}

// FuzzLayer checks that any one command line gets printable lines and exactly one final result,
// unless it could change their format, and that no octets at all disturb the next client.
func FuzzLayer(f *testing.F) {
	for _, seed := range []string{
		"+CGDCONT=2,\"IPV4V6\",\"a\\0D\";+CGACT=1;+CGCONTRDP;+CGDCONT?", "+COPS=?;+COPS=1,0,\"Test Network\"", "+CGEREP=1;+CFUN=4",
		"+CRSM=178,28599,1,4,0;+CPINR=\"*\";+CPIN=1234", "S3=65V0\rA/", "+C5GREG=3;+CGATT=0;+CEER;+CLAC", "+CGPIAF=1;+CGPADDR=1",
		`D"6";+CLCC;+CLCCS;+CHLD=11;+VTS=#;H`, `+CMCCS=2;+CDEFMP=,"m=video";+CDU=1,"\0D\0AOK",1,1;+CCMMD=1,3`, `+CECALL=0;+CEN?`,
		`+CSCS="UCS2";+CSCA?;+CMGL="ALL";+CMGD=1,4;+CMGS="600"`,
	} {
		f.Add(seed)
	}
	editsOrReformats := regexp.MustCompile(`(?i)[\r\n\x08\x7f\x15\x18\x1a]|(^|;)[^+]*[QVS]`)
	f.Fuzz(func(t *testing.T, body string) {
		r := newRig(t)
		u := r.silent()
		u.Input([]byte("AT" + body + "\n"))
		r.clock.Run(24 * time.Hour)
		for strings.HasSuffix(string(u.got), prompt) && !editsOrReformats.MatchString(body) {
			u.Input([]byte("\x1a"))
			r.clock.Run(24 * time.Hour)
		}
		if !editsOrReformats.MatchString(body) {
			finals := 0
			for line := range strings.SplitSeq(string(u.got), "\r\n") {
				if line == "OK" || line == "ERROR" || strings.HasPrefix(line, "+CME ERROR") || strings.HasPrefix(line, "+CMS ERROR") {
					finals++
				}
				if strings.ContainsFunc(line, func(c rune) bool { return c < ' ' || c > '~' }) || strings.Count(line, `"`)%2 != 0 {
					t.Errorf("unsafe line %q", line)
				}
			}
			if finals != 1 {
				t.Errorf("%d final results in %q", finals, u.got)
			}
		}
		u.Input([]byte("\n"))
		r.clock.Run(24 * time.Hour)
		r.silent().succeeds("AT+CGMI", "Maker")
	})
}
