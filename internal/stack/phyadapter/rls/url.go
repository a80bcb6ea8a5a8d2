package rls

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
)

// Options says which gNBs to look for.
type Options struct {
	// Hosts are names or addresses, each with its port.
	Hosts []string
	// Versions are the releases to try, in order.
	Versions []Version
	// Patched says that the gNBs take any initial NAS message, whatever their release.
	Patched bool

	// spoken has the Version in which each gNB, by its address, has last answered any link with these options.
	spoken *sync.Map
}

const maxHosts = 256

// ParseURL reads rls://HOST[:PORT][,HOST…][?version=X.Y.Z][&workaround=off].
func ParseURL(url string) (Options, error) {
	o := Options{Versions: knownVersions, spoken: new(sync.Map)}
	rest, ok := strings.CutPrefix(url, "rls://")
	hosts, query, _ := strings.Cut(rest, "?")
	hosts = strings.TrimSuffix(hosts, "/")
	if !ok || strings.Count(hosts, ",") >= maxHosts {
		return o, fmt.Errorf("%q is not rls://HOST[:PORT][,HOST…] with at most %d hosts", url, maxHosts)
	}
	for parameter := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		var v Version
		_, _ = fmt.Sscanf(parameter, "version=%d.%d.%d", &v[0], &v[1], &v[2]) // the comparison below is the check
		switch parameter {
		case "version=" + v.String():
			o.Versions = []Version{v}
		case "workaround=off":
			o.Patched = true
		default:
			return o, fmt.Errorf("%q: the parameters are version=X.Y.Z and workaround=off, not %q", url, parameter)
		}
	}
	for host := range strings.SplitSeq(hosts, ",") {
		name, port := strings.TrimSpace(host), strconv.Itoa(Port)
		if addr, err := netip.ParseAddr(strings.Trim(name, "[]")); err == nil {
			name = addr.String()
		} else if strings.Contains(name, ":") {
			name, port, _ = net.SplitHostPort(name) // an error leaves both empty
		}
		if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || name == "" {
			return o, fmt.Errorf("%q: %q is not a gNB's address; write it as in rls://127.0.0.1 or rls://127.0.0.1:%d", url, host, Port)
		}
		o.Hosts = append(o.Hosts, net.JoinHostPort(name, port))
	}
	return o, nil
}
