package media

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
)

// Limits on a description that is received.
const (
	maxSDPSize  = 32 << 10
	maxSections = 16
	maxFormats  = 128
)

// The causes for which an offer or answer is refused, for errors.Is.
var (
	// ErrMalformed calls for SIP's 400.
	ErrMalformed = errors.New("malformed SDP")
	// ErrNoCommonCodec calls for 488.
	ErrNoCommonCodec = errors.New("no common codec")
	// ErrNotAcceptable calls for 488 too: there is no audio stream that we could reach.
	ErrNotAcceptable = errors.New("SDP not acceptable")
	// ErrOutOfTurn is an offer that crosses ours (491), an answer to nothing, or either after Close.
	ErrOutOfTurn = errors.New("SDP out of turn")
)

// section is an m-line and what belongs to it.
type section struct {
	media, proto string
	port         uint16   // 0 when refused or removed
	names        []string // the m-line's formats
	formats      []format // those among them that we know

	addr            netip.Addr
	rtcp            netip.AddrPort
	direction       Direction
	ptime, maxptime int // ms
	as, rs, rr      int // b=, or -1
	qos             qosLines
}

// refused is the section with port 0, which keeps its place among the m-lines (RFC 3264 8.2).
func (m *section) refused() section {
	return section{media: m.media, proto: m.proto, names: m.names[:1]}
}

// Offers reports whether an SDP offer has a live stream of this kind.
func Offers(offer []byte, k Kind) bool {
	sections, err := parseSDP(offer)
	return err == nil && slices.ContainsFunc(sections, func(m section) bool { return m.media == k.String() && m.port != 0 })
}

func parseSDP(body []byte) ([]section, error) {
	text, sections, err := tidySDP(body)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	var d sdp.SessionDescription
	if err := d.UnmarshalString(text); err != nil {
		return nil, fmt.Errorf("%w: %.120q", ErrMalformed, err.Error())
	}
	if len(sections) == 0 || len(sections) != len(d.MediaDescriptions) {
		return nil, fmt.Errorf("%w: it has no m-line", ErrMalformed)
	}
	for i, md := range d.MediaDescriptions {
		m := &sections[i]
		for _, c := range []*sdp.ConnectionInformation{d.ConnectionInformation, md.ConnectionInformation} {
			if c != nil && c.Address != nil {
				m.addr = parseAddr(c.Address.Address)
			}
		}
		m.readBandwidths(md.Bandwidth)
		m.readAttributes(slices.Concat(d.Attributes, md.Attributes))
		m.formats = parseFormats(m.names, md.Attributes)
	}
	return sections, nil
}

// tidySDP reads the m-lines, and leaves pion only lines that it takes. It would refuse a whole
// description for a type of media, transport or bandwidth that RFC 8866 wants passed over.
func tidySDP(body []byte) (text string, sections []section, err error) {
	if len(body) > maxSDPSize {
		return "", nil, fmt.Errorf("it is over the limit of %d octets", maxSDPSize)
	}
	lines := strings.FieldsFunc(string(body), func(r rune) bool { return r == '\r' || r == '\n' })
	if len(lines) == 0 || strings.TrimSpace(lines[0]) != "v=0" {
		return "", nil, errors.New("it does not begin with v=0")
	}
	var connection string
	var rest strings.Builder
	for _, line := range lines {
		line = strings.TrimSpace(line) + "\r\n"
		switch key, value, _ := strings.Cut(line, "="); {
		case key == "m":
			m, err := parseMediaLine(strings.TrimSpace(value))
			if err != nil {
				return "", nil, err
			}
			if sections = append(sections, m); len(sections) > maxSections {
				return "", nil, fmt.Errorf("it has more than %d m-lines", maxSections)
			}
			rest.WriteString("m=audio 0 RTP/AVP 0\r\n")
		case key == "c" && len(sections) == 0:
			connection = line
		case key == "c", key == "a" && value != "\r\n",
			len(sections) > 0 && (strings.HasPrefix(line, "b=RS:") || strings.HasPrefix(line, "b=RR:")):
			rest.WriteString(line)
		}
	}
	// The peer's origin, name and times decide nothing.
	return "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\n" + connection + "t=0 0\r\n" + rest.String(), sections, nil
}

func parseMediaLine(value string) (section, error) {
	f := strings.Fields(value)
	if len(f) >= 4 && len(f) <= 3+maxFormats && !strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }) {
		number, _, _ := strings.Cut(f[1], "/")
		if port, err := strconv.ParseUint(number, 10, 16); err == nil {
			return section{media: f[0], port: uint16(port), proto: f[2], names: f[3:]}, nil
		}
	}
	return section{}, fmt.Errorf("the m-line %.60q needs a type, a port, a transport and 1 to %d formats", value, maxFormats)
}

// parseAddr gives the zero address for a host name.
func parseAddr(s string) netip.Addr {
	addr, _ := netip.ParseAddr(s)
	return addr.Unmap().WithZone("")
}

func (m *section) readBandwidths(lines []sdp.Bandwidth) {
	m.as, m.rs, m.rr = -1, -1, -1
	for _, b := range lines {
		if v := int(min(b.Bandwidth, 1<<30)); b.Type == "RS" {
			m.rs = v
		} else {
			m.rr = v
		}
	}
}

func (m *section) readAttributes(attributes []sdp.Attribute) {
	m.direction = SendRecv
	m.rtcp = netip.AddrPortFrom(m.addr, m.port+1)
	for _, a := range attributes {
		fields := strings.Fields(a.Value)
		if d := slices.Index(directionNames[:], a.Key); d >= 0 {
			m.direction = Direction(d)
		}
		if len(fields) == 0 {
			continue
		}
		number, _ := strconv.Atoi(fields[0])
		switch a.Key {
		case "ptime":
			m.ptime = number
		case "maxptime":
			m.maxptime = number
		case "rtcp": // RFC 3605
			addr := m.addr
			if other := parseAddr(fields[len(fields)-1]); other.BitLen() == addr.BitLen() && !other.IsUnspecified() {
				addr = other
			}
			if number > 0 && number <= 0xffff {
				m.rtcp = netip.AddrPortFrom(addr, uint16(number))
			}
		case "curr", "des", "conf":
			m.qos.read(a.Key, fields)
		}
	}
	if m.addr.IsUnspecified() { // the older way to hold (RFC 3264 8.4)
		m.direction &^= RecvOnly
	}
}

// describe writes our sections. The version goes up only when something has changed (RFC 3264 8).
func (s *Session) describe(sections []section) []byte {
	family := "IP4"
	if s.cfg.Addr.Is6() {
		family = "IP6"
	}
	addr := s.cfg.Addr.String()
	d := sdp.SessionDescription{
		Origin:                sdp.Origin{Username: "-", SessionID: s.id, NetworkType: "IN", AddressType: family, UnicastAddress: addr},
		SessionName:           "-",
		ConnectionInformation: &sdp.ConnectionInformation{NetworkType: "IN", AddressType: family, Address: &sdp.Address{Address: addr}},
		Bandwidth:             []sdp.Bandwidth{{Type: "AS"}},
		TimeDescriptions:      []sdp.TimeDescription{{}},
	}
	for i := range sections {
		d.Bandwidth[0].Bandwidth += uint64(sections[i].as)
		d.MediaDescriptions = append(d.MediaDescriptions, sections[i].describe())
	}
	if body, _ := d.Marshal(); string(body) != s.described { // Marshal has no way to fail
		s.described = string(body)
		s.version++
	}
	d.Origin.SessionVersion = s.version
	body, _ := d.Marshal()
	return body
}

func (m *section) describe() *sdp.MediaDescription {
	md := &sdp.MediaDescription{MediaName: sdp.MediaName{
		Media: m.media, Port: sdp.RangedPort{Value: int(m.port)}, Protos: []string{m.proto}, Formats: m.names,
	}}
	if m.port == 0 {
		return md
	}
	md.Bandwidth = []sdp.Bandwidth{
		{Type: "AS", Bandwidth: uint64(m.as)}, {Type: "RS", Bandwidth: uint64(m.rs)}, {Type: "RR", Bandwidth: uint64(m.rr)},
	}
	for _, f := range m.formats {
		md.WithValueAttribute("rtpmap", fmt.Sprintf("%d %s", f.payloadType, f.encoding()))
		if p := f.parameters(); p != "" {
			md.WithValueAttribute("fmtp", fmt.Sprintf("%d %s", f.payloadType, p))
		}
	}
	if m.ptime > 0 {
		md.WithValueAttribute("ptime", strconv.Itoa(m.ptime)).WithValueAttribute("maxptime", strconv.Itoa(m.maxptime))
	}
	m.qos.describe(md)
	return md.WithPropertyAttribute(m.direction.String())
}
