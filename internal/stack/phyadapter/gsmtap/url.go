package gsmtap

import (
	"fmt"
	"net/netip"
	"net/url"
	"strconv"
)

// Port is GSMTAP's.
const Port = 4729

// Options is where a virtual Um is.
type Options struct {
	// Downlink and Uplink are IPv4 multicast groups.
	Downlink, Uplink netip.AddrPort
	// Device is the network interface. Empty means loopback.
	Device string
	// TTL counts only on a Device.
	TTL uint8
}

// ParseURL reads gsmtap://[GROUP[:PORT]][?uplink=GROUP[:PORT]&dev=NAME&ttl=N]. The groups are
// by default those of Osmocom.
func ParseURL(text string) (Options, error) {
	o := Options{
		Downlink: netip.AddrPortFrom(netip.AddrFrom4([4]byte{239, 193, 23, 1}), Port),
		Uplink:   netip.AddrPortFrom(netip.AddrFrom4([4]byte{239, 193, 23, 2}), Port),
		TTL:      1,
	}
	u, err := url.Parse(text)
	var query url.Values
	if err == nil {
		query, err = url.ParseQuery(u.RawQuery)
	}
	if err != nil || u.Scheme != "gsmtap" || u.Opaque != "" || u.User != nil || u.Fragment != "" || u.Path != "" && u.Path != "/" {
		return o, fmt.Errorf("%q is not of the form gsmtap://[GROUP[:PORT]][?uplink=GROUP[:PORT]&dev=NAME&ttl=N]", text)
	}
	if err := parseGroup(u.Host, &o.Downlink); err != nil {
		return o, err
	}
	if err := parseGroup(query.Get("uplink"), &o.Uplink); err != nil {
		return o, err
	}
	if o.Device = query.Get("dev"); query.Has("ttl") {
		ttl, err := strconv.ParseUint(query.Get("ttl"), 10, 8)
		if err != nil || ttl == 0 || o.Device == "" {
			return o, fmt.Errorf("%q: ttl must be 1 to 255, and needs dev, as frames otherwise stay on loopback", text)
		}
		o.TTL = uint8(ttl)
	}
	for _, known := range []string{"uplink", "dev", "ttl"} {
		if len(query[known]) == 1 {
			query.Del(known)
		}
	}
	if len(query) > 0 {
		return o, fmt.Errorf("%q: the options are uplink, dev and ttl, each at most once", text)
	}
	return o, nil
}

func parseGroup(text string, group *netip.AddrPort) error {
	if text == "" {
		return nil
	}
	parsed, err := netip.ParseAddrPort(text)
	if address, bare := netip.ParseAddr(text); bare == nil {
		parsed, err = netip.AddrPortFrom(address, Port), nil
	}
	if err != nil || !parsed.Addr().Is4() || !parsed.Addr().IsMulticast() || parsed.Port() == 0 {
		return fmt.Errorf("%q is not an IPv4 multicast group, such as 239.193.23.1:%d; gsmtap:// alone gives Osmocom's", text, Port)
	}
	*group = parsed
	return nil
}

// SilenceHint says what to check when no cell is heard.
func (o Options) SilenceHint() string {
	if o.Device != "" {
		return fmt.Sprintf("check that a cell sends to %v on %s", o.Downlink, o.Device)
	}
	return fmt.Sprintf("check that a cell sends to %v on loopback: osmo-bts-virtual does after `ip route add %v dev lo`, and the same for %v",
		o.Downlink, o.Downlink.Addr(), o.Uplink.Addr())
}
