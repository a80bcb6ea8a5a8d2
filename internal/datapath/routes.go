package datapath

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/ueemu/ueemu/modem"
)

// Each device has a routing table whose default route is the device. Rules send there what
// is bound to the device or to its address, so the host's own routes are left alone.
const (
	// A device's table is tableBase plus its interface index. "ue" in the top octets marks it as ours.
	tableBase    = 0x75650000
	tableSpan    = 1 << 24
	rulePriority = 3250
)

func (t *TUN) table() int { return tableBase + t.link.Attrs().Index }

// sweep clears away the rules of a process that was killed. It is done once, as it reads every rule.
var sweep = sync.OnceValue(func() (err error) {
	for _, family := range []int{unix.AF_INET, unix.AF_INET6} {
		rules, _ := netlink.RuleList(family) // a kernel that cannot list them has none
		for _, r := range rules {
			if r.Priority != rulePriority || r.Table < tableBase || r.Table >= tableBase+tableSpan {
				continue
			}
			_, lookup := netlink.LinkByIndex(r.Table - tableBase)
			if _, gone := errors.AsType[netlink.LinkNotFoundError](lookup); gone {
				ours := rule(family, r.Table)
				ours.Src, ours.OifName = r.Src, r.OifName
				err = errors.Join(err, deleteRule(ours))
			}
		}
	}
	return err
})

func (t *TUN) prepare() error {
	// The network chooses the interface identifier, so the kernel must not. It fails without IPv6.
	_ = netlink.LinkSetIP6AddrGenMode(t.link, nl.IN6_ADDR_GEN_MODE_NONE)
	return netlink.LinkSetUp(t.link)
}

func (t *TUN) deleteRules() (err error) {
	for _, a := range t.addrs {
		_, _, rules := t.plan(a)
		for _, r := range rules {
			err = errors.Join(err, deleteRule(r))
		}
	}
	return err
}

func deleteRule(r *netlink.Rule) error {
	if err := netlink.RuleDel(r); !errors.Is(err, unix.ENOENT) {
		return err
	}
	return nil
}

func rule(family, table int) *netlink.Rule {
	r := netlink.NewRule()
	r.Family, r.Table, r.Priority = family, table, rulePriority
	return r
}

// Configure implements Device.
func (t *TUN) Configure(s modem.Session) error {
	err := t.setMTU(mtuOf(s))
	want := slices.DeleteFunc([]netip.Addr{s.IPv4, s.IPv6}, func(a netip.Addr) bool { return !a.IsValid() })
	for _, a := range slices.Clone(t.addrs) {
		if !slices.Contains(want, a) {
			err = errors.Join(err, t.remove(a))
		}
	}
	for _, a := range want {
		if !slices.Contains(t.addrs, a) {
			err = errors.Join(err, t.add(a))
		}
	}
	return err
}

func mtuOf(s modem.Session) int {
	if s.IPv6.IsValid() {
		return max(s.MTU, minIPv6MTU) // below it, the kernel takes IPv6 off the device
	}
	return s.MTU
}

func (t *TUN) setMTU(mtu int) error {
	if mtu == 0 {
		return nil
	}
	return netlink.LinkSetMTU(t.link, mtu)
}

// ActAsGateway makes the device the host's way to whole networks, each given with the host's address in it.
func (t *TUN) ActAsGateway(mtu int, networks ...netip.Prefix) error {
	err := netlink.LinkSetMTU(t.link, mtu)
	for _, p := range networks {
		e := netlink.AddrAdd(t.link, &netlink.Addr{IPNet: ipNet(p), Flags: unix.IFA_F_NODAD})
		if e != nil && p.Addr().Is4() { // a host may have no IPv6
			err = errors.Join(err, fmt.Errorf("cannot give %s the address %v: %w", t.Name(), p, e))
		}
	}
	return err
}

// plan is all that one address puts into the kernel.
func (t *TUN) plan(a netip.Addr) (*netlink.Addr, []*netlink.Route, []*netlink.Rule) {
	family, everywhere := unix.AF_INET, netip.IPv4Unspecified()
	if a.Is6() {
		family, everywhere = unix.AF_INET6, netip.IPv6Unspecified()
	}
	addr := &netlink.Addr{IPNet: ipNet(netip.PrefixFrom(a, a.BitLen())), Flags: unix.IFA_F_NODAD}
	if a.IsLinkLocalUnicast() && a.Is6() {
		return addr, nil, nil
	}
	route := func(to netip.Prefix, table int) *netlink.Route {
		return &netlink.Route{LinkIndex: t.link.Attrs().Index, Dst: ipNet(to), Table: table, Scope: netlink.SCOPE_LINK}
	}
	routes := []*netlink.Route{route(netip.PrefixFrom(everywhere, 0), t.table())}
	for _, p := range t.extra {
		for _, part := range overriding(p) {
			if part.Addr().Is4() == a.Is4() {
				routes = append(routes, route(part, unix.RT_TABLE_MAIN))
			}
		}
	}
	fromAddress, onDevice := rule(family, t.table()), rule(family, t.table())
	fromAddress.Src, onDevice.OifName = addr.IPNet, t.Name()
	return addr, routes, []*netlink.Rule{fromAddress, onDevice}
}

// ownPlan is plan, less what the device has for its other addresses anyway.
func (t *TUN) ownPlan(a netip.Addr) (*netlink.Addr, []*netlink.Route, []*netlink.Rule) {
	addr, routes, rules := t.plan(a)
	if rules != nil && slices.ContainsFunc(t.addrs, func(other netip.Addr) bool { return other.Is4() == a.Is4() && !other.IsLinkLocalUnicast() }) {
		return addr, nil, rules[:1]
	}
	return addr, routes, rules
}

// overriding splits a default route in two, which beat the host's own without replacing it.
func overriding(p netip.Prefix) []netip.Prefix {
	if p.Bits() > 0 {
		return []netip.Prefix{p}
	}
	upper := make([]byte, p.Addr().BitLen()/8)
	upper[0] = 0x80
	addr, _ := netip.AddrFromSlice(upper)
	return []netip.Prefix{netip.PrefixFrom(p.Addr(), 1), netip.PrefixFrom(addr, 1)}
}

func (t *TUN) add(a netip.Addr) error {
	addr, routes, rules := t.ownPlan(a)
	t.addrs = append(t.addrs, a)
	if err := netlink.AddrAdd(t.link, addr); err != nil {
		return fmt.Errorf("address %v: %w", a, err)
	}
	var errs []error
	for _, r := range routes {
		if err := netlink.RouteAdd(r); err != nil {
			errs = append(errs, fmt.Errorf("route to %v: %w", r.Dst, err))
		}
	}
	for _, r := range rules {
		if err := netlink.RuleAdd(r); err != nil {
			errs = append(errs, fmt.Errorf("rule for %v: %w", a, err))
		}
	}
	return errors.Join(errs...)
}

func (t *TUN) remove(a netip.Addr) error {
	t.addrs = slices.DeleteFunc(t.addrs, func(other netip.Addr) bool { return other == a })
	addr, routes, rules := t.ownPlan(a)
	// Whatever is missing here was reported when it could not be added.
	for _, r := range rules {
		_ = netlink.RuleDel(r)
	}
	for _, r := range routes {
		_ = netlink.RouteDel(r)
	}
	return netlink.AddrDel(t.link, addr)
}

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
