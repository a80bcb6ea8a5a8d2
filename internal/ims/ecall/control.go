// Package ecall is how SIP carries an eCall's data: the MSD and the control block of RFC 8147.
package ecall

import (
	"encoding/xml"
	"errors"
	"strings"

	"github.com/ueemu/ueemu/ims/sip"
)

// The names of RFC 8147 14.
const (
	// Package is the INFO package, and the purpose of an MSD in Call-Info.
	Package     = "EmergencyCallData.eCall.MSD"
	MSDType     = "application/EmergencyCallData.eCall.MSD"
	ControlType = "application/EmergencyCallData.Control+xml"

	SendData = "send-data"
	MSDData  = "eCall.MSD"
)

// draftControlType is how drafts of the RFC, and TS 38.523-1 after them, name the control block.
const draftControlType = "application/EmergencyCallData.eCall.Control+xml"

// Control is a control block (RFC 8147 9.1).
type Control struct {
	Acks     []Ack     `xml:"ack"`
	Requests []Request `xml:"request"`
}

// Ack acknowledges the body part with the Content-ID Ref.
type Ack struct {
	Ref      string   `xml:"ref,attr"`
	Received *bool    `xml:"received,attr,omitempty"`
	Results  []Result `xml:"actionResult"`
}

// Result is the outcome of a Request.
type Result struct {
	Action  string `xml:"action,attr"`
	Success bool   `xml:"success,attr"`
	Reason  string `xml:"reason,attr,omitempty"`
}

// Request asks the vehicle to act.
type Request struct {
	Action   string `xml:"action,attr"`
	Datatype string `xml:"datatype,attr,omitempty"`
}

// ControlOf returns a message's control block and its Content-ID.
func ControlOf(m *sip.Message) (c Control, id string, err error) {
	part := m.Part(ControlType, draftControlType)
	if part.Data == nil {
		return c, "", errors.New("no control block")
	}
	return c, part.ID, xml.Unmarshal(part.Data, &c)
}

// Received reports whether the block says that the part with that Content-ID has arrived.
func (c Control) Received(id string) bool {
	for _, a := range c.Acks {
		if strings.TrimPrefix(strings.Trim(a.Ref, "<> "), "cid:") == id && a.Received != nil && *a.Received {
			return true
		}
	}
	return false
}

// Attach names the block in a message's Call-Info, and returns it as a body part.
func (c Control) Attach(m *sip.Message, id string) sip.Part {
	data, _ := xml.Marshal(struct {
		XMLName xml.Name `xml:"urn:ietf:params:xml:ns:EmergencyCallData:control EmergencyCallData.Control"`
		Control
	}{Control: c})
	m.Add("Call-Info", "<cid:"+id+">;purpose=EmergencyCallData.Control")
	return sip.Part{Type: ControlType, ID: id, Disposition: "by-reference", Data: append([]byte(xml.Header), data...)}
}

// AttachMSD names an MSD in a message's Call-Info, and returns it as a body part.
func AttachMSD(m *sip.Message, id string, msd []byte) sip.Part {
	m.Add("Call-Info", "<cid:"+id+">;purpose="+Package)
	disposition := "by-reference"
	if m.Method == sip.Invite {
		disposition += ";handling=optional"
	}
	return sip.Part{Type: MSDType, ID: id, Disposition: disposition, Data: msd}
}

// SetInfo makes an INFO request one of the eCall package, with one part (RFC 8147 14.9).
func SetInfo(info *sip.Message, part sip.Part) *sip.Message {
	return info.Add("Info-Package", Package).Add("Content-Disposition", "Info-Package").SetParts(part)
}
