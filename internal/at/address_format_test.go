package at

import (
	"net/netip"
	"testing"
)

// The examples of TS 27.007 8.62.
func TestIPv6Formats(t *testing.T) {
	a := netip.MustParseAddr("2001:db8:0:cd30::")
	for want, f := range map[string]ipv6Format{
		"32.1.13.184.0.0.205.48.0.0.0.0.0.0.0.0":  {compress: true},
		"2001:0DB8:0000:CD30:0000:0000:0000:0000": {colons: true, leadingZeros: true},
		"2001:DB8:0:CD30:0:0:0:0":                 {colons: true},
		"2001:DB8:0:CD30::":                       {colons: true, compress: true},
	} {
		if got := f.address(a); got != want {
			t.Errorf("%+v gives %s, want %s", f, got, want)
		}
	}
}
