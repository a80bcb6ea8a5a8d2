package at_test

import (
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/at/internal/fake"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

func TestManualListsEveryCommand(t *testing.T) {
	page, err := os.ReadFile("../../docs/at.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "## Commands")
	table, _, _ = strings.Cut(table, "\n## ")
	var listed []string
	for _, firstCell := range regexp.MustCompile("(?m)^\\| `[^|]*").FindAllString(table, -1) {
		for _, name := range regexp.MustCompile("`(.+?)`").FindAllStringSubmatch(firstCell, -1) {
			listed = append(listed, "AT"+name[1])
		}
	}
	newRig(t).silent().succeeds("AT+CLAC", listed...)
}

func TestIdentity(t *testing.T) {
	u := newRig(t).silent()
	for command, want := range map[string]string{
		"+GMI": "Maker", "+CGMI": "Maker", "+GMM": "Model 5", "+CGMM": "Model 5", "+GMR": "1.2", "+CGMR": "1.2",
		"+GCAP": "+GCAP: +CGSM", "+GSN": "490154203237518", "+CGSN": "490154203237518", "+CGSN=1": `+CGSN: "490154203237518"`,
		"+CGSN=2": `+CGSN: "4901542032375107"`, "+CGSN=3": `+CGSN: "07"`, "+CGSN=?": "+CGSN: (0-3)", "+CIMI": "001010000000001",
	} {
		u.succeeds("AT"+command, want)
	}
}

func TestFunctionality(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds("AT+CFUN=4;+CFUN?", "+CFUN: 4")
	u.succeeds("AT+CFUN=,1;+CGATT?", "+CGATT: 0")
	u.succeeds("AT+CFUN=1,1;+CGATT?", "+CGATT: 1")
	r.wantCalls("functionality 4 false", "functionality 4 true", "functionality 1 true")
}

func TestOperators(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds("AT+COPS?", `+COPS: 0,0,"Test Network",11`)
	u.succeeds("AT+COPS=3,1;+COPS?", `+COPS: 0,1,"Test",11`)
	u.succeeds("AT+COPS=?", `+COPS: (2,"Test Network","Test","00101",11),(3,"","","999070",11),,(0-4),(0-2)`)
	u.succeeds("AT+COPS=2;+COPS?", "+COPS: 2")
	u.succeeds(`AT+COPS=1,0,"test network"`)
	u.fails(`AT+COPS=1,1,"Other"`, "22")
	u.succeeds(`AT+COPS=4,2,"999070",12;+COPS?`, `+COPS: 4,2,"00101",11`)
	u.succeeds("AT+COPS=0,0")
	r.wantCalls("search", "select 2", "select 1 001-01", "select 4 999-070", "select 0")

	r.Change(func(s *modem.Status) {
		s.Cell, s.FullName, s.ShortName = &modem.Cell{TAI: ident.TAI{PLMN: ident.MustPLMN("00102")}}, "", ""
	})
	u.succeeds("AT+COPS?", `+COPS: 0,2,"00102",11`)
	r.Failure = &modem.Failure{Kind: modem.NotAllowed}
	u.fails("AT+COPS=?", "3")
}

func TestSignal(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	want := func(cell *modem.Cell, rssi, ssRSRP string) {
		t.Helper()
		r.Change(func(s *modem.Status) { s.Cell = cell })
		u.succeeds("AT+CSQ", "+CSQ: "+rssi+",99")
		u.succeeds("AT+CESQ", "+CESQ: 99,99,255,255,255,255,255,"+ssRSRP+",255")
	}
	want(nil, "99", "255")
	want(&modem.Cell{RSRP: -160}, "0", "0")
	want(&modem.Cell{RSRP: -156}, "0", "1")
	want(&modem.Cell{RSRP: -111}, "1", "46")
	want(&modem.Cell{RSRP: -53}, "30", "104")
	want(&modem.Cell{RSRP: -32}, "31", "125")
	want(&modem.Cell{RSRP: -10}, "31", "126")
}

func TestRegistrationReports(t *testing.T) {
	r := newRig(t)
	none, state, place, cause := r.silent(), r.silent(), r.silent(), r.silent()
	const where = `"0000C3","0000000010",11,5,"01:02.00007B"`
	none.succeeds("AT+C5GREG?", "+C5GREG: 0,1")
	state.succeeds("AT+C5GREG=1;+C5GREG?", "+C5GREG: 1,1")
	place.succeeds("AT+C5GREG=2;+C5GREG?", "+C5GREG: 2,1,"+where)
	cause.succeeds("AT+C5GREG=3;+C5GREG?", "+C5GREG: 3,1,"+where)

	r.Change(func(s *modem.Status) { s.Cell = &modem.Cell{TAI: s.Cell.TAI, NCI: s.Cell.NCI, RSRP: -90} })
	r.Change(func(s *modem.Status) { s.Cell, s.AllowedNSSAI = &modem.Cell{TAI: s.Cell.TAI, NCI: 0xfffffffff}, nil })
	r.Change(func(s *modem.Status) { s.Registration, s.RejectCause = modem.Denied, 11 })
	moved := framed(`+C5GREG: 1,"0000C3","0FFFFFFFFF",11`)
	none.want("")
	state.want(framed("+C5GREG: 3"))
	place.want(moved + framed("+C5GREG: 3"))
	cause.want(moved + framed("+C5GREG: 3,,,,,,0,11"))
}

func TestContexts(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	const sliced = `3,"IPV6","a b","",0,0,0,0,,,,,,,,,,"80.00007B"`
	u.succeeds(`AT+CGDCONT=2,"ipv4v6","sos",,,,,1;+CGDCONT=` + sliced)
	if c := r.Status.Contexts; !c[1].Emergency || c[1].Type != modem.IPv4v6 || *c[2].Slice != ident.NewSNSSAI(128, 123) {
		t.Errorf("defined %+v", c)
	}
	u.succeeds("AT+CGDCONT?", `+CGDCONT: 1,"IP","internet","",0,0`, `+CGDCONT: 2,"IPV4V6","sos","",0,0,0,1`, "+CGDCONT: "+sliced)
	const ranges = ",,,(0),(0),(0),(0-2),(0-1),(0),(0-1),(0),(0-1),(0),(0),(0),(0),,(0),(0),(0),(0)"
	u.succeeds("AT+CGDCONT=?", `+CGDCONT: (1-32),"IP"`+ranges, `+CGDCONT: (1-32),"IPV6"`+ranges, `+CGDCONT: (1-32),"IPV4V6"`+ranges)
	r.wantCalls("define 2", "define 3")

	u.succeeds("AT+CGATT=0;+CGACT=1;+CGACT?", "+CGACT: 1,1", "+CGACT: 2,0", "+CGACT: 3,1")
	r.wantCalls("attach false", "attach true", "activate 1", "activate 3")
	u.succeeds("AT+CGPADDR", `+CGPADDR: 1,"10.45.0.1"`, "+CGPADDR: 2", `+CGPADDR: 3,"10.45.0.3"`)
	u.succeeds("AT+CGPADDR=?", "+CGPADDR: (1,2,3)")
	u.succeeds("AT+CGCONTRDP=?", "+CGCONTRDP: (1,3)")
	u.succeeds("AT+CGCONTRDP=2")
	u.succeeds("AT+CGACT=0;+CGDCONT=3;+CGATT=0;+CGACT=1,2")
	r.wantCalls("deactivate 1", "deactivate 3", "undefine 3", "attach false", "activate 2")

	r.Failure = &modem.Failure{Kind: modem.MMReject, Cause: 7}
	u.fails("AT+CGACT=1,1,2", "107")
	r.wantCalls("attach true")
}

func TestDualStackSession(t *testing.T) {
	r := newRig(t)
	ip := netip.MustParseAddr
	r.Change(func(s *modem.Status) {
		s.Sessions = []modem.Session{{
			CID: 1, PSI: 7, Type: modem.IPv4v6, DNN: "ims", Slice: &ident.SNSSAI{SST: 1}, IPv4: ip("10.0.0.2"), IPv6: ip("fd00::2"), MTU: 1400,
			DNS: []netip.Addr{ip("10.0.0.3"), ip("fd00::3"), ip("10.0.0.4"), ip("10.0.0.5")}, PCSCF: []netip.Addr{ip("10.0.0.9")},
		}}
	})
	u := r.silent()
	u.succeeds("AT+CGPADDR=1", `+CGPADDR: 1,"10.0.0.2","253.0.0.0.0.0.0.0.0.0.0.0.0.0.0.2"`)
	u.succeeds("AT+CGPIAF=1,1,0,1;+CGCONTRDP",
		`+CGCONTRDP: 1,0,"ims","10.0.0.2.255.255.255.255","","10.0.0.3","10.0.0.4","10.0.0.9","",,,1400,,,,,,,7,,,"01"`,
		`+CGCONTRDP: 1,0,"ims","FD00::2/64","","FD00::3","","","",,,,,,,,,,7,,,"01"`,
		`+CGCONTRDP: 1,0,"ims","10.0.0.2.255.255.255.255","","10.0.0.5","","","",,,1400,,,,,,,7,,,"01"`,
		`+CGCONTRDP: 1,0,"ims","FD00::2/64","","","","","",,,,,,,,,,7,,,"01"`)
}

func TestPacketEvents(t *testing.T) {
	r := newRig(t)
	actor, watcher, late, forgetful := r.silent(), r.silent(), r.silent(), r.silent()
	watcher.succeeds("AT+CGEREP=2;+CGEREP?", "+CGEREP: 2,0")
	actor.succeeds(`AT+CGDCONT=2,"IPV4V6";+CGACT=1;+CGACT=0,1`)
	r.Change(func(s *modem.Status) { s.Sessions = nil })
	actor.succeeds("AT+CGACT=1,1;+CGATT=0;+CGATT=1")
	r.Change(func(s *modem.Status) { s.Attached = false })
	var all string
	for _, event := range []string{"ME PDN ACT 1", "ME PDN ACT 2,0", "ME PDN DEACT 1", "NW PDN DEACT 2", "ME PDN ACT 1", "ME DETACH", "NW DETACH"} {
		all += framed("+CGEV: " + event)
	}
	watcher.want(all)
	late.exchange("AT+CGEREP=1,1\r", ok+all)
	forgetful.succeeds("AT+CGEREP=1,0;+CGEREP=1,1")
}

func TestErrorCodes(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	for _, c := range []struct {
		failure      modem.Failure
		number, text string
	}{
		{modem.Failure{Kind: modem.NoService}, "30", "no network service"},
		{modem.Failure{Kind: modem.Timeout}, "31", "network timeout"},
		{modem.Failure{Kind: modem.TooManySessions}, "178", "Maximum number of PDU sessions reached"},
		{modem.Failure{Kind: modem.MMReject, Cause: 27}, "210", "N1 mode not allowed"},
		{modem.Failure{Kind: modem.SMReject, Cause: 27}, "127", "Missing or unknown DNN"},
		{modem.Failure{Kind: modem.SMReject, Cause: 250}, "100", "unknown"},
	} {
		for n, want := range []string{"ERROR", "+CME ERROR: " + c.number, "+CME ERROR: " + c.text} {
			r.Failure = &c.failure
			u.exchange("AT+CMEE="+"012"[n:n+1]+";+CGACT=1,1;+CGMI\r", framed(want))
		}
	}
}

func TestExtendedErrorReport(t *testing.T) {
	r := newRig(t)
	u, other := r.silent(), r.silent()
	u.succeeds("AT+CEER", `+CEER: "no failure"`)
	failure := &modem.Failure{Kind: modem.Timeout, Text: "no answer"}
	r.Change(func(s *modem.Status) { s.LastFailure = failure })
	r.Failure = failure
	u.fails("AT+CGATT=1", "31")
	u.succeeds("AT+CEER", `+CEER: "no answer"`)
	u.exchange("AT+CFUN=3\r", failed)
	u.succeeds("AT+CEER", `+CEER: "+CFUN: <fun> must be 0, 1 or 4"`, `+CEER: "no answer"`)
	other.succeeds("AT+CEER", `+CEER: "no answer"`)
}

func TestPIN(t *testing.T) {
	locked := func() *user {
		return newRigWith(t, usim.Profile{PIN: usim.PIN{Code: "0123", PUK: "12345678"}}, fake.Identity).silent()
	}
	u := locked()
	u.succeeds("AT+CPIN?", "+CPIN: SIM PIN")
	u.fails("AT+CIMI", "11")
	u.succeeds("AT+CRSM=176,28423,0,0,9", "+CRSM: 105,130")
	u.fails(`AT+CPIN="9999"`, "16")
	u.succeeds("AT+CPINR", "+CPINR: SIM PIN,2,3", "+CPINR: SIM PUK,10,10")
	u.succeeds("AT+CPIN=0123;+CPIN?", "+CPIN: READY")
	u.fails("AT+CPIN=0123", "3")

	u = locked()
	for range 3 {
		u.fails(`AT+CPIN="9999"`, "16")
	}
	u.succeeds("AT+CPIN?", "+CPIN: SIM PUK")
	u.fails("AT+CPIN=0123", "12")
	u.fails(`AT+CPIN="00000000","4321"`, "16")
	u.succeeds(`AT+CPINR="*PUK"`, "+CPINR: SIM PUK,9,10")
	u.succeeds(`AT+CPIN="12345678","4321";+CIMI`, "001010000000001")

	u = locked()
	for i := range 13 {
		u.fails([]string{"AT+CPIN=9999", "AT+CPIN=00000000,4321"}[min(i/3, 1)], "16")
	}
	u.fails("AT+CPIN?", "13")
}

func TestRestrictedAccess(t *testing.T) {
	u := newRig(t).silent()
	u.succeeds("AT+CRSM=176,28423,0,0,9", `+CRSM: 144,0,"080910100000000010"`)
	u.succeeds(`AT+CRSM=214,28539,0,0,3,"00f120"`, "+CRSM: 144,0")
	u.succeeds(`AT+CRSM=176,28539,0,0,3,,"7FFF"`, `+CRSM: 144,0,"00F120"`)
	u.succeeds("AT+CRSM=192,1", "+CRSM: 106,130")
}
