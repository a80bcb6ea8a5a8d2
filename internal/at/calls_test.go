package at_test

import (
	"strings"
	"testing"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
)

func (r *rig) setCalls(calls ...modem.Call) {
	r.ChangeIMS(func(s *modem.IMSStatus) { s.Calls = calls })
}

func TestDialStrings(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	for typed, want := range map[string]string{
		"600;":                     "600 video=false hide=false",
		"T+1 (555) 010-99,W9I;":    "+1555010999 video=false hide=true",
		`"*12#"i;`:                 "*12# video=false hide=false",
		"#31#600;":                 "600 video=false hide=true",
		"sip:Ida@example.org:506;": "sip:Ida@example.org:506 video=false hide=false",
	} {
		u.succeeds("ATD" + typed)
		r.wantCalls("dial " + want)
	}
	u.fails("ATD600", "4")
	u.succeeds("AT+CEER", `+CEER: "ATD without a semicolon asks for a data call, and there are none: write ATD600; for a voice call"`)
	u.fails("ATD>1;", "4")
	r.wantCalls()
}

func TestCallsThatFail(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	r.Failure = &modem.Failure{Kind: modem.Barred, Text: "access category 4 is barred for 3.2 s"}
	u.exchange("ATD600;+CGMI\r", framed("NO CARRIER"))
	r.silent().succeeds("AT+CEER", `+CEER: "access category 4 is barred for 3.2 s"`)
	r.Failure = &modem.Failure{Kind: modem.NoSIM}
	u.fails("ATD600;", "10")

	for how, result := range map[modem.CallEnding][2]string{modem.NoCarrier: {"NO CARRIER", "3"}, modem.Busy: {"BUSY", "7"}, modem.NoAnswer: {"NO ANSWER", "8"}} {
		numeric := r.silent()
		numeric.exchange("ATV0\r", "0\r")
		u.succeeds("ATD600;")
		r.EndCall(how, &modem.Failure{Kind: modem.SIPReject, Text: "486 \"\r\nOK"})
		u.want(framed(result[0]))
		numeric.want(result[1] + "\r")
		u.succeeds("AT+CEER", `+CEER: "486 '\0D\0AOK"`)
	}
	u.succeeds("ATD600;")
	r.EndCall(modem.HungUp, nil)
	u.want("")
}

func TestRinging(t *testing.T) {
	r := newRig(t)
	plain, full := r.silent(), r.silent()
	full.succeeds("AT+CRC=1;+CLIP=1;+CCWA=1;S0=3")
	first := modem.Call{ID: 1, State: modem.Incoming, Number: "+1\"\r\nOK"}
	r.setCalls(first)
	plain.Input([]byte("AT+CPAS\r"))
	plain.want(framed("RING") + framed("+CPAS: 3") + ok)
	r.clock.Run(5 * time.Second)
	r.wantCalls()
	r.clock.Run(time.Minute)
	r.wantCalls("answer")
	plain.want(strings.Repeat(framed("RING"), 2))
	full.want(strings.Repeat(framed("+CRING: VOICE")+framed(`+CLIP: "+1\22\0D\0AOK",145`), 3))

	first.State = modem.Active
	r.setCalls(first, modem.Call{ID: 2, State: modem.Waiting})
	full.want(framed(`+CCWA: "",128,1,,2`))
	plain.succeeds("AT+CLCC", `+CLCC: 1,1,0,0,0,"+1\22\0D\0AOK",145`, `+CLCC: 2,1,5,0,0,"",128`)
	plain.succeeds("AT+CPAS", "+CPAS: 4")
}

func TestCallControl(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds(`ATA;H0+CHLD=0;+CHLD=1;+CHLD=2;+CHLD=12;+CHLD=21;+VTS=#;+VTD=3;+VTS="1,a";+VTS=*,5;+CVHU=1;H+CHUP`)
	r.wantCalls("answer", "hang up", "release held", "release active", "swap", "hang up 2", "hold all but 1",
		"tones # 0s", "tones 1A 300ms", "tones * 500ms", "hang up")
	u.fails("AT+CHLD=3", "4")
}

func TestVideo(t *testing.T) {
	const both = `"m=audio\0D\0Am=video"`
	r := newRig(t)
	u := r.silent()
	u.fails(`AT+CDU=1,"tel:600",1,1`, "21")
	// The description is the example of TS 27.007 13.2.4, cut short.
	r.silent().succeeds(`AT+CDEFMP=,"m=audio\0D\0Am=video 99 98\0D\0Aa=rtpmap:99 H264/90000"`, "+CDEFMP: 1")
	u.succeeds("AT+CDEFMP?", "+CDEFMP: 1,"+both)
	u.succeeds(`AT+CDU=1,"tel:600",1,1,1`, "+CDU: 1")
	r.wantCalls("dial tel:600 video=true hide=true")

	u.succeeds("AT+CMCCS=2")
	call := modem.Call{ID: 1, Outgoing: true, URI: "tel:600"}
	r.setCalls(call)
	u.want(framed(`+CMCCSI: 1,0,1,1,"m=audio",0,6,0,1,0,"tel:600",0,0`) + framed(`+CDUU: 1,"ANSWERED"`))
	call.VideoOffered = true
	r.setCalls(call)
	u.want(framed(`+CMCCSI: 1,0,1,2,` + both + `,0,6,0,1,0,"tel:600",0,0`))
	u.succeeds("AT+CLCCS", `+CLCCS: 1,0,1,2,`+both+`,0,6,0,1,0,"tel:600"`)
	u.succeeds(`AT+CCMMD=1,3;+CCMMD=1,4;+CCMMD=1,3,"m=audio";+CCMMD=1,1,"m=audio";+CCMMD=1,2,` + both)
	r.wantCalls("accept video 1", "reject video 1", "reject video 1", "remove video 1", "add video 1")
	r.EndCall(modem.NoCarrier, nil)
	u.want(framed(`+CMCCSI: 1,0,0,0,"",0,7,0,1,0,"tel:600",0,0`) + framed(`+CMCCSI: 1,0,0,0,"",0,1,0,1,0,"tel:600",0,0`) +
		framed(`+CDUU: 1,"CONNECTION TERMINATED"`) + framed("NO CARRIER"))
}

func TestEmergency(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds("AT+CECN=1;+CECALL=3;+CECALL?", "+CECALL: 3")
	r.wantCalls("eCall 3")
	r.Layer.MSDUpdated()
	u.want(framed("+CECN: 0"))

	u.succeeds("AT+CEN=1;+CEN?", "+CEN1: 1")
	r.Change(func(s *modem.Status) {
		s.Services.NumbersFrom = ident.MustPLMN("00101")
		s.Services.EmergencyNumbers = []modem.EmergencyNumber{{Number: "119", SubServices: "gas\r"}, {Number: "110", Category: 1}}
	})
	u.want(framed("+CEN1: 1,001,01", `+CEN2: 1,"110"`, "+CEN3: 0", `+CEN4: "119","gas\0D"`))
}

func TestIMSRegistration(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds("AT+CIREG=2;+CIREG?", "+CIREG: 2,1,5") // the example of TS 27.007 8.71
	r.ChangeIMS(func(s *modem.IMSStatus) {
		s.Video, s.Identities = true, []string{"sip:001010000000001@ims", "sip:+1555@ims;user=phone", "tel:+1555", "tel:42;phone-context=ims"}
	})
	u.want(framed("+CIREGU: 1,D"))
	u.succeeds("AT+CNUM", `+CNUM: ,"+1555",145`, `+CNUM: ,"42",129`)
	r.RemoveSIM()
	u.want(framed("+CIREGU: 0"))
	u.fails("AT+CPIN?", "10")
	u.exchange("AT+CMGS=\"600\"\rhi\x1a", prompt+framed("+CMS ERROR: 310"))
}

func TestOlderRegistrationCommands(t *testing.T) {
	r := newRig(t)
	u := r.silent()
	u.succeeds("AT+CGREG=1;+CREG=2;+CREG?", `+CREG: 2,1,"00C3","00000010",11`)
	r.Change(func(s *modem.Status) { s.Cell = &modem.Cell{NCI: 1 << 32} })
	u.want(framed("+CREG: 1,,,11"))
	r.Change(func(s *modem.Status) { s.Registration = modem.Searching })
	u.want(framed("+CREG: 2") + framed("+CGREG: 2"))
}
