package sip

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"strings"
)

// Media types.
const (
	SDP = "application/sdp"
	SMS = "application/vnd.3gpp.sms"
)

const maxParts = 16

// Part is a body, or one part of a multipart body.
type Part struct {
	Type string
	// ID is the Content-ID, without its angle brackets.
	ID          string
	Disposition string
	Data        []byte
}

// SetBody gives a message a body of one type.
func (m *Message) SetBody(mediaType string, data []byte) *Message {
	if m.Body = data; len(data) == 0 {
		return m.Set("Content-Type")
	}
	return m.Set("Content-Type", mediaType)
}

// SetParts gives a message its body, which is multipart/mixed unless it is one part that nothing refers to.
func (m *Message) SetParts(parts ...Part) *Message {
	if len(parts) == 1 && parts[0].ID == "" {
		return m.SetBody(parts[0].Type, parts[0].Data)
	}
	boundary := "boundary"
	for i := 0; i < len(parts); i++ {
		if bytes.Contains(parts[i].Data, []byte(boundary)) {
			boundary, i = boundary+"1", -1
		}
	}
	var b bytes.Buffer
	for _, p := range parts {
		fmt.Fprintf(&b, "--%s\r\nContent-Type: %s\r\n", boundary, p.Type)
		if p.ID != "" {
			fmt.Fprintf(&b, "Content-ID: <%s>\r\n", p.ID)
		}
		if p.Disposition != "" {
			fmt.Fprintf(&b, "Content-Disposition: %s\r\n", p.Disposition)
		}
		fmt.Fprintf(&b, "\r\n%s\r\n", p.Data)
	}
	fmt.Fprintf(&b, "--%s--\r\n", boundary)
	return m.SetBody("multipart/mixed;boundary="+boundary, b.Bytes())
}

// Parts returns the parts of the body that can be read. It does not look into nested ones.
func (m *Message) Parts() (parts []Part) {
	if len(m.Body) == 0 {
		return nil
	}
	part := func(get func(string) string, data []byte) Part {
		return Part{Token(get("Content-Type")), strings.Trim(get("Content-ID"), "<> "), get("Content-Disposition"), data}
	}
	contentType := m.Get("Content-Type")
	if !strings.HasPrefix(strings.ToLower(contentType), "multipart/") {
		return []Part{part(m.Get, m.Body)}
	}
	reader := multipart.NewReader(bytes.NewReader(m.Body), ParamValue(contentType, "boundary"))
	for len(parts) < maxParts {
		p, err := reader.NextRawPart()
		if err != nil {
			break
		}
		data, err := io.ReadAll(p)
		if err != nil {
			break
		}
		parts = append(parts, part(p.Header.Get, data))
	}
	return parts
}

// Part returns the first part that has one of the media types. Its Data is nil if there is none.
func (m *Message) Part(mediaTypes ...string) Part {
	for _, p := range m.Parts() {
		for _, t := range mediaTypes {
			if strings.EqualFold(p.Type, t) && len(p.Data) > 0 {
				return p
			}
		}
	}
	return Part{}
}

// SDP returns the session description, or nil.
func (m *Message) SDP() []byte { return m.Part(SDP).Data }
