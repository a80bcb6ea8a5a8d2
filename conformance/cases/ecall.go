package cases

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/config"
	. "github.com/ueemu/ueemu/conformance"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/usim"
)

// This file has what the eCall cases share.

// callback is T3444 and T3445, and periodic the T3512 of table 11.5.2.3.3-2.
const callback, periodic = 12 * time.Hour, 7 * time.Hour

func sevenHours(m *nas.RegistrationAccept) { m.T3512 = new(nas.GPRSTimer3(0b001_00111)) }

// eCallOnly gives the UE such a USIM, and no data session. The IMS grants the 600,000 s that
// the UE asks for, so that no refresh restarts T3512.
func eCallOnly(c *config.Config) {
	c.UE.Sessions = nil
	c.UE.USIM.ECall = usim.ECall{Mode: usim.ECallOnly, TestURI: "tel:123456", ReconfigurationURI: "tel:654321"}
}

const msdType = "application/EmergencyCallData.eCall.MSD"

// withMSD is table 11.5.2.3.3-3A. test is the call type that the MSD must give.
func withMSD(test bool) []Check[*sip.Message] {
	sdp := func(what, lines string) Check[*sip.Message] {
		return Holds(what, func(m *sip.Message) bool { return regexp.MustCompile(lines).Match(m.SDP()) })
	}
	return []Check[*sip.Message]{
		sdp("v=, o=, s= and t=", `^v=0\r\no=\S+ \d+ \d+ IN IP[46] \S+\r\ns=.+\r\n(?s:.*)t=\d+ \d+\r\n`),
		sdp("a c= line", `\nc=IN IP[46] \S+\r\n`),
		sdp("audio with b=AS", `\nm=audio \d+ .*\r\n(?:[^m].*\r\n)*b=AS:\d+\r\n`),
		sdp("AMR", `\na=rtpmap:\d+ (AMR/8000|AMR-WB/16000)(/1)?\r\n`),
		Holds("a Call-Info that names the MSD's part", func(m *sip.Message) bool {
			return slices.ContainsFunc(m.List("Call-Info"), func(v string) bool {
				return sip.AddressURI(v) == "cid:"+m.Part(msdType).ID && sip.ParamValue(v, "purpose") == "EmergencyCallData.eCall.MSD"
			})
		}),
		Field("the MSD's Content-Disposition", "by-reference;handling=optional", func(m *sip.Message) string { return m.Part(msdType).Disposition }),
		Holds("an MSD of the right call type", func(m *sip.Message) bool {
			data, err := msd.Decode(m.Part(msdType).Data)
			return err == nil && data.Test == test && !data.Automatic
		}),
	}
}

// acknowledge is table 11.5.2.3.3-3B: it makes the SS's 200 for invite as printed there.
func acknowledge(invite *sip.Message) func(*sip.Message) {
	find := func(sdp []byte, expression string) string {
		if match := regexp.MustCompile(expression).FindSubmatch(sdp); match != nil {
			return string(match[1])
		}
		return ""
	}
	return func(m *sip.Message) {
		codec := "AMR-WB/16000"
		if !bytes.Contains(invite.SDP(), []byte(codec)) {
			codec = "AMR/8000"
		}
		address, port, format := find(m.SDP(), `\nc=(.*)\r`), find(m.SDP(), `\nm=audio (\d+)`), find(invite.SDP(), `a=rtpmap:(\d+) `+codec)
		control := `<?xml version="1.0" encoding="UTF-8"?>` +
			`<EmergencyCallData.control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">` +
			`<ack received="true" ref="` + invite.Part(msdType).ID + `"/></EmergencyCallData.control>`
		answer := []string{
			"v=0", "o=- 1111111111 1111111111 " + address, "s=-", "c=" + address, "b=AS:37", "t=0 0",
			"m=audio " + port + " RTP/AVP " + format, "b=AS:37", "b=RS:0", "b=RR:0",
			"a=rtpmap:" + format + " " + codec + "/1", "a=fmtp:" + format + " mode-change-capability=2; max-red=220", "a=ptime:20", "a=maxptime:240", "",
		}
		m.Set("Call-Info", "<cid:psap@3gpp.org>;purpose=EmergencyCallData.eCall.Control").SetParts(
			sip.Part{Type: "application/EmergencyCallData.eCall.Control+xml", ID: "psap@3gpp.org", Disposition: "by-reference", Data: []byte(control)},
			sip.Part{Type: sip.SDP, Data: []byte(strings.Join(answer, "\r\n"))},
		)
	}
}
