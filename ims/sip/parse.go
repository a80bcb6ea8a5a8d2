package sip

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

// MaxSize is the largest message, and maxHeaders the most fields in one.
const (
	MaxSize    = 65535
	maxHeaders = 256
)

// With no parsers of fields, each value is kept as it was sent, which a proxy needs.
var parser = sipgo.NewParser(sipgo.WithHeadersParsers(map[string]sipgo.HeaderParser{}))

// The compact names of RFC 3261 7.3.3 and its extensions.
var longNames = map[string]string{
	"a": "Accept-Contact", "c": "Content-Type", "d": "Request-Disposition", "e": "Content-Encoding", "f": "From",
	"i": "Call-ID", "k": "Supported", "l": "Content-Length", "m": "Contact", "o": "Event", "s": "Subject", "t": "To",
	"u": "Allow-Events", "v": "Via", "x": "Session-Expires",
}

var endOfHeaders = []byte("\r\n\r\n")

// Parse reads one datagram. With an error it returns what it could read, or nil, so that a
// request can still be answered.
func Parse(data []byte) (*Message, error) {
	m, start, length, err := parseHead(data)
	if err != nil {
		return m, err
	}
	if m.Body = data[start:]; length > len(m.Body) {
		return m, errors.New("the body is shorter than Content-Length")
	} else if length >= 0 {
		m.Body = m.Body[:length]
	}
	return m, m.validate()
}

// parseHead reads up to the body. length is -1 if there is no Content-Length.
func parseHead(data []byte) (m *Message, start, length int, err error) {
	if len(data) > MaxSize {
		return nil, 0, 0, fmt.Errorf("larger than %d octets", MaxSize)
	}
	parsed, start, err := parser.ParseHeaders(data, false)
	var fields []sipgo.Header
	switch p := parsed.(type) {
	case *sipgo.Request:
		line, _, _ := bytes.Cut(data, []byte("\r\n"))
		words := strings.Fields(string(line))
		if len(words) != 3 || !strings.EqualFold(words[2], "SIP/2.0") || !isToken(words[0]) || strings.ContainsFunc(words[1], isControl) {
			return nil, 0, 0, errors.New("a bad request line")
		}
		m, fields = &Message{Method: Method(words[0]), URI: words[1]}, p.Headers()
	case *sipgo.Response:
		if p.StatusCode < 100 || p.StatusCode > 699 || strings.ContainsFunc(p.Reason, isControl) {
			return nil, 0, 0, errors.New("a bad status line")
		}
		m, fields = &Message{Status: Status(p.StatusCode), Reason: p.Reason}, p.Headers()
	default:
		return nil, 0, 0, errors.New("no start line")
	}
	if err != nil {
		err = errors.New("a line that is not a header field")
	}
	if len(fields) > maxHeaders {
		return nil, 0, 0, fmt.Errorf("more than %d header fields", maxHeaders)
	}
	length = -1
	for _, f := range fields {
		name, value := strings.TrimSpace(f.Name()), strings.TrimSpace(f.Value())
		if long, ok := longNames[strings.ToLower(name)]; ok {
			name = long
		}
		switch {
		case !isToken(name) || strings.ContainsFunc(value, isControl):
			err = errors.New("a forbidden character in a header field")
		case strings.EqualFold(name, "Content-Length"):
			n, bad := strconv.ParseUint(value, 10, 16)
			if bad != nil || length >= 0 && length != int(n) {
				err = errors.New("a bad Content-Length")
			}
			length = int(n)
		default:
			m.Headers = append(m.Headers, Header{name, value})
		}
	}
	return m, start, length, err
}

// validate checks the fields that every message has (RFC 3261 8.1.1).
func (m *Message) validate() error {
	for _, name := range []string{"From", "To", "Call-ID", "CSeq"} {
		if len(m.All(name)) != 1 || m.Get(name) == "" {
			return fmt.Errorf("not exactly one %s", name)
		}
	}
	if _, method := m.CSeq(); !isToken(string(method)) || m.Status == 0 && method != m.Method {
		return errors.New("a bad CSeq")
	}
	if _, ok := parseVia(m.First("Via")); !ok {
		return errors.New("a bad Via")
	}
	for _, name := range []string{"From", "To"} {
		if _, err := ParseURI(AddressURI(m.Get(name))); err != nil {
			return fmt.Errorf("a bad %s", name)
		}
	}
	return nil
}

func isToken(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return r <= ' ' || r >= 0x7f || strings.ContainsRune(`"#$&(),/:;<=>?@[\]^{|}`, r)
	})
}

// framer cuts a stream into messages (RFC 3261 18.3).
type framer struct{ pending []byte }

// next returns the next whole message, or nil. After an error the stream is lost.
func (f *framer) next() ([]byte, error) {
	f.pending = bytes.TrimLeft(f.pending, "\r\n")
	end := bytes.Index(f.pending, endOfHeaders)
	if end < 0 {
		if len(f.pending) > MaxSize {
			return nil, fmt.Errorf("no end of headers in %d octets", MaxSize)
		}
		return nil, nil
	}
	end += len(endOfHeaders)
	m, _, length, err := parseHead(f.pending[:end])
	switch {
	case m == nil:
		return nil, err
	case length < 0:
		return nil, errors.New("no Content-Length on a stream")
	case len(f.pending) < end+length:
		return nil, nil
	}
	whole := f.pending[: end+length : end+length]
	f.pending = f.pending[end+length:]
	return whole, nil
}
