// Package sip is SIP's transport, transactions and dialogs (RFC 3261), on a loop's clock and an
// in-process IP stack. It serves the UE and the built-in network alike.
package sip

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Method is a request's method.
type Method string

// The methods.
const (
	Ack       Method = "ACK"
	Bye       Method = "BYE"
	Cancel    Method = "CANCEL"
	Info      Method = "INFO"
	Invite    Method = "INVITE"
	Instant   Method = "MESSAGE"
	Notify    Method = "NOTIFY"
	Options   Method = "OPTIONS"
	Prack     Method = "PRACK"
	Register  Method = "REGISTER"
	Subscribe Method = "SUBSCRIBE"
	Update    Method = "UPDATE"
)

// Header is one header field.
type Header struct{ Name, Value string }

// Message is a request or a response. Its Content-Length is implied by its Body.
type Message struct {
	Method Method // empty in a response
	URI    string
	Status Status // zero in a request
	Reason string
	// Headers are in their order on the wire, with compact names spelled out.
	Headers []Header
	Body    []byte
	// Local is true of a response that nobody sent: a 408 for a timeout, or a 503 for a transport error.
	Local bool
}

// Get returns the first field of that name, or "".
func (m *Message) Get(name string) string {
	for _, h := range m.Headers {
		if strings.EqualFold(h.Name, name) {
			return h.Value
		}
	}
	return ""
}

// All returns each field of that name.
func (m *Message) All(name string) (values []string) {
	for _, h := range m.Headers {
		if strings.EqualFold(h.Name, name) {
			values = append(values, h.Value)
		}
	}
	return values
}

// List returns the elements of a comma-separated header, over all its fields.
func (m *Message) List(name string) (elements []string) {
	for _, v := range m.All(name) {
		elements = append(elements, split(v, ',')...)
	}
	return elements
}

// First returns the first element of a comma-separated header, or "".
func (m *Message) First(name string) string {
	if list := m.List(name); len(list) > 0 {
		return list[0]
	}
	return ""
}

// Lists reports whether a comma-separated header holds a token.
func (m *Message) Lists(name, token string) bool {
	return slices.ContainsFunc(m.List(name), func(e string) bool { return strings.EqualFold(Token(e), token) })
}

// Offers reports whether the message supports or requires an option tag.
func (m *Message) Offers(option string) bool {
	return m.Lists("Supported", option) || m.Lists("Require", option)
}

// Add appends a field for each value that is not empty.
func (m *Message) Add(name string, values ...string) *Message {
	for _, v := range values {
		if v != "" {
			m.Headers = append(m.Headers, Header{name, v})
		}
	}
	return m
}

// Set replaces the fields of a name, in place. With no values it removes them.
func (m *Message) Set(name string, values ...string) *Message {
	named := func(h Header) bool { return strings.EqualFold(h.Name, name) }
	at := slices.IndexFunc(m.Headers, named)
	if at < 0 {
		return m.Add(name, values...)
	}
	m.Headers = slices.Insert(slices.DeleteFunc(m.Headers, named), at, new(Message).Add(name, values...).Headers...)
	return m
}

// Push puts a field before all others.
func (m *Message) Push(name, value string) {
	m.Headers = slices.Insert(m.Headers, 0, Header{name, value})
}

// Pop removes the first element of a comma-separated header.
func (m *Message) Pop(name string) {
	if list := m.List(name); len(list) > 0 {
		m.Set(name, list[1:]...)
	}
}

// Clone returns a copy that shares only the body.
func (m *Message) Clone() *Message {
	c := *m
	c.Headers = slices.Clone(m.Headers)
	return &c
}

// CSeq returns the sequence number and method. The method is empty if the field is malformed.
func (m *Message) CSeq() (uint32, Method) {
	fields := strings.Fields(m.Get("CSeq"))
	if len(fields) != 2 {
		return 0, ""
	}
	n, err := strconv.ParseUint(fields[0], 10, 32)
	if err != nil {
		return 0, ""
	}
	return uint32(n), Method(fields[1])
}

// SetCSeq sets a request's sequence number.
func (m *Message) SetCSeq(n uint32) *Message { return m.Set("CSeq", fmt.Sprintf("%d %s", n, m.Method)) }

// CallID is the Call-ID.
func (m *Message) CallID() string { return m.Get("Call-ID") }

// FromTag is the tag of From, or "".
func (m *Message) FromTag() string { return ParamValue(m.Get("From"), "tag") }

// ToTag is the tag of To, or "".
func (m *Message) ToTag() string { return ParamValue(m.Get("To"), "tag") }

// String is the request's method, or the response's status and method.
func (m *Message) String() string {
	if m.Status == 0 {
		return string(m.Method)
	}
	_, method := m.CSeq()
	return fmt.Sprintf("%d (%s)", m.Status, method)
}

// Marshal returns the wire form. Control characters become spaces, so no value can add a line.
func (m *Message) Marshal() []byte {
	var b bytes.Buffer
	line := func(parts ...string) {
		for _, p := range parts {
			for _, c := range []byte(p) {
				if isControl(rune(c)) {
					c = ' '
				}
				b.WriteByte(c)
			}
		}
		b.WriteString("\r\n")
	}
	if m.Status == 0 {
		line(string(m.Method), " ", m.URI, " SIP/2.0")
	} else {
		line("SIP/2.0 ", strconv.Itoa(int(m.Status)), " ", m.Reason)
	}
	for _, h := range m.Headers {
		line(h.Name, ": ", h.Value)
	}
	line("Content-Length: ", strconv.Itoa(len(m.Body)))
	line()
	b.Write(m.Body)
	return b.Bytes()
}

func isControl(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }

// NewResponse starts a response to a request (RFC 3261 8.2.6.2).
func NewResponse(request *Message, status Status) *Message {
	r := &Message{Status: status, Reason: status.Reason()}
	r.Add("Via", request.All("Via")...)
	if status > Trying && status < 300 && request.ToTag() == "" {
		r.Add("Record-Route", request.All("Record-Route")...)
	}
	for _, name := range []string{"From", "To", "Call-ID", "CSeq"} {
		r.Add(name, request.Get(name))
	}
	return r
}
