package sip

import (
	"errors"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// DefaultPort is SIP's port.
const DefaultPort = 5060

// split cuts at each separator that is outside quotes and angle brackets, and drops empty pieces.
func split(s string, separator byte) (pieces []string) {
	start, quoted, bracketed := 0, false, false
	cut := func(end int) {
		if p := strings.TrimSpace(s[start:end]); p != "" {
			pieces = append(pieces, p)
		}
		start = end + 1
	}
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case quoted && c == '\\':
			i++
		case c == '"' && !bracketed:
			quoted = !quoted
		case quoted:
		case c == '<' || c == '>':
			bracketed = c == '<'
		case c == separator && !bracketed:
			cut(i)
		}
	}
	cut(len(s))
	return pieces
}

// Token returns a value without its parameters.
func Token(value string) string {
	if pieces := split(value, ';'); len(pieces) > 0 {
		return pieces[0]
	}
	return ""
}

// Param returns a parameter of a value, without its quotes.
func Param(value, name string) (string, bool) {
	for i, p := range split(value, ';') {
		if k, v, _ := strings.Cut(p, "="); i > 0 && strings.EqualFold(strings.TrimSpace(k), name) {
			return strings.Trim(strings.TrimSpace(v), `"`), true
		}
	}
	return "", false
}

// ParamValue is Param for a parameter that is empty when absent.
func ParamValue(value, name string) string {
	v, _ := Param(value, name)
	return v
}

// Seconds reads the delta-seconds at the start of a value.
func Seconds(value string) (time.Duration, bool) {
	digits, _, _ := strings.Cut(Token(value), " ")
	n, err := strconv.ParseUint(digits, 10, 32)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, false
	}
	return time.Duration(n) * time.Second, true
}

// DeltaSeconds writes a duration in whole seconds.
func DeltaSeconds(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }

// AddressURI returns the URI of a name-addr or addr-spec, as in From or Contact.
func AddressURI(value string) string {
	address := Token(value)
	if i := strings.LastIndexByte(address, '<'); i >= 0 && strings.HasSuffix(address, ">") {
		return address[i+1 : len(address)-1]
	}
	return address
}

// URI is the parts of a URI that decide where a request goes.
type URI struct {
	Scheme string
	// User is unescaped and has no parameters. In a tel: URI it is the number.
	User string
	Host string
	Port uint16
}

// ParseURI reads a URI of any scheme.
func ParseURI(s string) (URI, error) {
	if strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r == 0x7f || strings.ContainsRune(`<>"`, r) }) {
		return URI{}, errors.New("a forbidden character in a URI")
	}
	var parsed sipgo.Uri
	if err := sipgo.ParseUri(s, &parsed); err != nil {
		return URI{}, errors.New("not a URI")
	}
	u := URI{Scheme: strings.ToLower(parsed.Scheme), User: parsed.User, Host: parsed.Host, Port: uint16(parsed.Port)}
	if u.Scheme == "tel" {
		_, u.User, _ = strings.Cut(s, ":")
	}
	u.User, _, _ = strings.Cut(u.User, ";")
	if user, err := url.PathUnescape(u.User); err == nil {
		u.User = user
	}
	return u, nil
}

// AddrPort is the host and port, if the host is an IP address.
func (u URI) AddrPort() (netip.AddrPort, bool) {
	a, err := netip.ParseAddr(strings.Trim(u.Host, "[]"))
	if u.Port == 0 {
		u.Port = DefaultPort
	}
	return netip.AddrPortFrom(a, u.Port), err == nil
}

// via is the parts of a Via that transactions and responses need.
type via struct {
	sentBy, branch string
	port           uint16
	rport          bool
}

func parseVia(value string) (v via, ok bool) {
	words := strings.Fields(Token(value))
	if len(words) < 2 || !strings.HasPrefix(strings.ToUpper(words[0]), "SIP") {
		return v, false
	}
	v.sentBy, v.branch, v.port = words[len(words)-1], ParamValue(value, "branch"), DefaultPort
	if i := strings.LastIndexByte(v.sentBy, ':'); i > strings.LastIndexByte(v.sentBy, ']') {
		n, err := strconv.ParseUint(v.sentBy[i+1:], 10, 16)
		if err != nil {
			return v, false
		}
		v.port = uint16(n)
	}
	_, v.rport = Param(value, "rport")
	return v, true
}
