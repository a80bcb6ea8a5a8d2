package radio

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/internal/arfcn"
)

// Tuning is what the physical layer must know of any device's samples.
type Tuning struct {
	// Rate is in samples a second, and ARFCN is the centre of the sampled band.
	Rate, ARFCN int
	// Band, Spacing (in kHz) and SSB (an NR-ARFCN) narrow the search, unless they are zero.
	Band, Spacing, SSB int
	// OpenLoop has the gNB's power commands ignored. OAI's simulator has no noise, so its gNB turns
	// a UE down until the samples are a few integers wide, and then cannot decode 16QAM.
	OpenLoop bool
}

// centre is in hertz.
func (t Tuning) centre() float64 { return arfcn.Frequency(t.ARFCN) }

// Options is a radio's URL, checked, and what a config adds to it.
type Options struct {
	Tuning
	Channel Channel
	// Permitted is the networks, other than test networks, to which a radio on the air may transmit.
	Permitted []ident.PLMN

	// Knock checks the other end without taking a sample. It is nil save for ZeroMQ, whose gNB serves one program a start.
	Knock func() error

	onAir bool
	// record is the file that gets a copy of the downlink, unless it is empty.
	record string
	open   func(Tuning) (Device, error)
	// listen is open without the transmitter, for a radio that has one.
	listen func(Tuning) (Device, error)
}

// Open opens the device. It does not wait for the other end.
func (o Options) Open() (Device, error) {
	d, err := o.open(o.Tuning)
	if err != nil {
		return nil, err
	}
	if d = o.Channel.Apply(d, o.Tuning); o.record != "" {
		return record(d, o.record)
	}
	return d, nil
}

// Permits reports whether the radio may transmit to a network. A simulated one may to any.
func (o Options) Permits(p ident.PLMN) bool {
	return !o.onAir || p.MCC() == "001" || p.MCC() == "999" || slices.Contains(o.Permitted, p)
}

// Carries reports whether a URL's scheme is one of this package's.
func Carries(rawURL string) bool {
	scheme, _, found := strings.Cut(rawURL, "://")
	return found && slices.Contains([]string{"zmq", "rfsim", "soapy", "file"}, scheme)
}

// parameters is a URL's query. Each is taken out as it is read, and the first fault is kept.
type parameters struct {
	values map[string]string
	known  []string
	err    error
}

func (p *parameters) failf(format string, args ...any) {
	p.err = cmp.Or(p.err, fmt.Errorf(format, args...))
}

// take returns a parameter. One with an example must be there.
func (p *parameters) take(name, example string) string {
	value := p.values[name]
	if value == "" && example != "" {
		p.failf("it needs %s, as in %s=%s; in a shell, put the URL in quotes", name, name, example)
	}
	delete(p.values, name)
	p.known = append(p.known, name)
	return value
}

func (p *parameters) number(name, example string, least, most int) int {
	text := p.take(name, example)
	if text == "" {
		return 0
	}
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || v != math.Trunc(v) || v < float64(least) || v > float64(most) {
		p.failf("%s is %.20q; want a whole number from %d to %d", name, text, least, most)
		return 0
	}
	return int(v)
}

func (p *parameters) endpoint(name, example string) string {
	text := p.take(name, example)
	address, isTCP := strings.CutPrefix(text, "tcp://")
	host, port, err := net.SplitHostPort(address)
	if n, bad := strconv.ParseUint(port, 10, 16); !isTCP || err != nil || bad != nil || n == 0 || host == "" {
		p.failf("%s is %.60q; want an address such as %s", name, text, example)
	}
	return net.JoinHostPort(strings.TrimPrefix(host, "*"), port)
}

func (p *parameters) decibels(name string) *float64 {
	text := p.take(name, "")
	if text == "" {
		return nil
	}
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(math.Abs(v) <= 200) {
		p.failf("%s is %.20q; want a number of dB, such as 40", name, text)
	}
	return &v
}

// server reads HOST[:PORT]. No host means loopback.
func (p *parameters) server(text, defaultPort string) string {
	text = strings.TrimSuffix(text, "/")
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = strings.Trim(text, "[]"), defaultPort
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || strings.ContainsAny(host, "/ @") {
		p.failf("%.60q is no address; write HOST or HOST:PORT before the ?", text)
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port)
}

// ParseURL checks a zmq://, rfsim://, soapy:// or file:// URL. It opens nothing.
func ParseURL(rawURL string) (o Options, err error) {
	if !Carries(rawURL) {
		return o, fmt.Errorf("the radio %q carries no samples; use zmq://, rfsim://, soapy:// or file://", rawURL)
	}
	scheme, rest, _ := strings.Cut(rawURL, "://")
	path, query, _ := strings.Cut(rest, "?")
	p := &parameters{values: map[string]string{}}
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, _ := strings.Cut(pair, "=")
		if _, twice := p.values[name]; twice {
			p.failf("it has %.20q twice", name)
		}
		p.values[name] = unescape(value)
	}

	switch scheme {
	case "zmq":
		rx, tx := p.endpoint("rx", "tcp://127.0.0.1:2000"), p.endpoint("tx", "tcp://127.0.0.1:2001")
		o.Knock = func() error { return knockZMQ(rx, tx) }
		if o.open = func(Tuning) (Device, error) { return openZMQ(rx, tx) }; path != "" && path != "/" {
			p.failf("it takes its addresses as rx and tx, and nothing before the ?")
		}
	case "rfsim":
		address := p.server(path, rfsimPort)
		o.open = func(Tuning) (Device, error) { return &rfsim{address: address}, nil }
	case "soapy":
		sdr := p.sdr(path)
		o.open, o.onAir = func(t Tuning) (Device, error) { return openSDR(sdr, t) }, true
		receiver := sdr
		receiver.ReceiveOnly = true
		o.listen = func(t Tuning) (Device, error) { return openSDR(receiver, t) }
	default:
		format := cmp.Or(p.take("format", ""), path[strings.LastIndex(path, ".")+1:])
		if o.open = func(Tuning) (Device, error) { return openFile(unescape(path), format) }; path == "" {
			p.failf("it needs a path, as in file://cell.cf32")
		} else if format != "cf32" && format != "ci16" {
			p.failf("it needs format=cf32 or format=ci16")
		}
	}
	o.Tuning = Tuning{
		Rate: p.number("rate", "11520000", 3_840_000, 245_760_000), ARFCN: p.number("arfcn", "368500", 80_000, arfcn.Max),
		Band: p.number("band", "", 1, 256), Spacing: p.number("scs", "", 15, 30), SSB: p.number("ssb", "", 80_000, arfcn.Max),
		OpenLoop: scheme == "rfsim",
	}
	if o.record = p.take("record", ""); o.record != "" && !strings.HasSuffix(o.record, ".ci16") {
		p.failf("record is %.60q; want the name of a new file that ends in .ci16", o.record)
	}
	if o.Spacing%15 != 0 {
		p.failf("scs is %d; want 15 or 30", o.Spacing)
	}
	if left := slices.Sorted(maps.Keys(p.values)); left != nil {
		p.err = fmt.Errorf("it has no parameter %.20q; it takes %s", left[0], strings.Join(p.known, ", "))
	}
	if p.err != nil {
		return o, fmt.Errorf("the %s radio: %w", scheme, p.err)
	}
	return o, nil
}

// unescape leaves a % that starts no escape as it is.
func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}
