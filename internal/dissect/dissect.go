// Package dissect names a captured PDU and lists its fields, for the ladder diagrams.
package dissect

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/internal/stack/eps/ltemsg"
	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/trace"
)

// Peer is the end of an arrow that is not the UE's. Its value is a class of the pages' style sheets.
type Peer string

// The peers.
const (
	Radio Peer = "radio"
	Core  Peer = "core"
	IMS   Peer = "ims"
)

// Dissector takes one UE's PDUs in order. The zero value is ready.
type Dissector struct {
	// partial holds the start of a GSM message that takes several frames, by whether it is on the uplink.
	partial map[bool][]byte
}

// Dissect says whom a PDU is for, what it is called, and what is in it. It gives no peer
// for what a ladder leaves out: MAC frames and media.
func (d *Dissector) Dissect(p trace.PDU) (peer Peer, name, fields string) {
	switch p.Protocol {
	case trace.GSMTAP:
		return d.gsm(p)
	case trace.NAS:
		decoded, err := nas.JSON(p.Data)
		return Core, nasName(p.Data), outline(p, decoded, err)
	case trace.EPSNAS, trace.EPSProtected:
		name = "SERVICE REQUEST" // the only one that is captured with its protection
		if msg, err := nas.DecodeEPS(p.Data, p.Uplink); err == nil {
			name = strings.ToUpper(msg.EPSType().String())
		}
		decoded, err := nas.EPSJSON(p.Data)
		return Core, name, outline(p, decoded, err)
	case trace.SIP:
		return IMS, sipName(p.Data), strings.ReplaceAll(strings.ToValidUTF8(string(p.Data), "\ufffd"), "\r\n", "\n")
	}
	for c := link.BCCHBCH; c <= link.ULDCCH; c++ {
		if p.Protocol == rrcmsg.Protocol(c) {
			name, fields = dissectRRC(p, rrcmsg.New(c))
			return Radio, name, fields
		}
		if p.Protocol == ltemsg.Protocol(c) {
			name, fields = dissectRRC(p, ltemsg.New(c))
			return Radio, name, fields
		}
	}
	return "", "", ""
}

func dissectRRC(p trace.PDU, msg any) (name, fields string) {
	if err := uper.Unmarshal(p.Data, msg); err != nil {
		return string(p.Protocol), outline(p, nil, err)
	}
	decoded, err := uper.AppendJSON(nil, msg)
	name, fields = uper.MessageName(msg), outline(p, decoded, err)
	for _, field := range []string{"establishmentCause: ", "resumeCause: "} { // which is what most cases turn on
		if _, rest, found := strings.Cut(fields, field); found {
			cause, _, _ := strings.Cut(rest, "\n")
			name += " (" + cause + ")"
		}
	}
	return name, fields
}

// nasName names a transport by the 5GSM message that it carries.
func nasName(pdu []byte) string {
	msg, err := nas.Decode(pdu)
	if err != nil {
		return "NAS message"
	}
	var carried []byte
	switch m := msg.(type) {
	case *nas.ULNASTransport:
		carried = m.PayloadContainer
	case *nas.DLNASTransport:
		carried = m.PayloadContainer
	}
	if inner, err := nas.Decode(carried); err == nil {
		msg = inner
	}
	return strings.ToUpper(msg.Type().String())
}

func sipName(wire []byte) string {
	m, err := sip.Parse(wire)
	if err != nil {
		return "SIP message"
	} else if _, method := m.CSeq(); m.Status != 0 {
		return fmt.Sprintf("%d %s (%s)", m.Status, m.Reason, method)
	}
	return string(m.Method) + " " + m.URI
}

// outline turns a decoder's JSON into an indented list of fields, with the octets below.
func outline(p trace.PDU, decoded []byte, err error) string {
	var out strings.Builder
	if err != nil {
		fmt.Fprintf(&out, "it does not decode: %v\n", err)
	} else {
		tokens := json.NewDecoder(bytes.NewReader(decoded))
		tokens.UseNumber()
		writeValue(&out, tokens, "", -1)
	}
	return out.String() + "\n" + hex.EncodeToString(p.Data)
}

func writeValue(out *strings.Builder, tokens *json.Decoder, name string, depth int) {
	token, _ := tokens.Token() // our own encoders wrote it
	indent := strings.Repeat("  ", max(depth, 0))
	opening, nests := token.(json.Delim)
	if !nests {
		fmt.Fprintf(out, "%s%s: %v\n", indent, name, token)
		return
	}
	if depth >= 0 {
		fmt.Fprintf(out, "%s%s\n", indent, name)
	}
	for i := 1; tokens.More(); i++ {
		var member json.Token = fmt.Sprintf("[%d]", i)
		if opening == '{' {
			member, _ = tokens.Token()
		}
		writeValue(out, tokens, fmt.Sprint(member), depth+1)
	}
	_, _ = tokens.Token()
}
