package at

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// ipv6Format is the setting of +CGPIAF (TS 27.007 8.62).
type ipv6Format struct{ colons, cidr, leadingZeros, compress bool }

func setIPv6Format(r *request) error {
	return store(r, &r.client.ipv6, ipv6Format{
		r.flag("IPv6_AddressFormat"), r.flag("IPv6_SubnetNotation"), r.flag("IPv6_LeadingZeros"), r.flag("IPv6_CompressZeros"),
	})
}

func readIPv6Format(r *request) error {
	f := r.client.ipv6
	r.reply(flag(f.colons), flag(f.cidr), flag(f.leadingZeros), flag(f.compress))
	return nil
}

func (f ipv6Format) address(a netip.Addr) string {
	octets := a.AsSlice()
	var parts []string
	if a.Is4() || !f.colons {
		for _, b := range octets {
			parts = append(parts, strconv.Itoa(int(b)))
		}
		return strings.Join(parts, ".")
	}
	width := 1
	if f.leadingZeros {
		width = 4
	}
	run, longest, end := 0, 0, 0 // of groups that are zero
	for i := range len(octets) / 2 {
		group := int(octets[2*i])<<8 | int(octets[2*i+1])
		parts = append(parts, fmt.Sprintf("%0*X", width, group))
		if run++; group != 0 {
			run = 0
		}
		if run > longest {
			longest, end = run, i+1
		}
	}
	if f.compress && longest > 0 {
		return strings.Join(parts[:end-longest], ":") + "::" + strings.Join(parts[end:], ":")
	}
	return strings.Join(parts, ":")
}

// withMask adds the mask of a PDU session, which has one IPv4 address or one /64.
func (f ipv6Format) withMask(a netip.Addr) string {
	mask := netip.MustParseAddr("ffff:ffff:ffff:ffff::")
	switch {
	case a.Is4():
		return f.address(a) + ".255.255.255.255"
	case !f.colons:
		return f.address(a) + "." + f.address(mask)
	case f.cidr:
		return f.address(a) + "/64"
	}
	return f.address(a) + " " + f.address(mask)
}
