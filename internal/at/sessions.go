package at

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/ueemu/ueemu/modem"
)

var sessionCommands = []command{
	{name: "+CGPADDR", run: showAddresses, set: showAddresses, test: listDefined},
	{name: "+CGCONTRDP", run: showSessions, set: showSessions, test: listActive},
	{name: "+CGEREP", set: setEventReports, read: readEventReports, test: supports("(0-2),(0,1)")},
	{name: "+CGPIAF", set: setIPv6Format, read: readIPv6Format, test: supports("(0,1),(0,1),(0,1),(0,1)")},
}

// chosenContexts reads a list of defined contexts. An empty one stands for all.
func (r *request) chosenContexts() ([]modem.CID, error) {
	cids := r.cids()
	if err := r.end(); err != nil {
		return nil, err
	}
	for _, cid := range cids {
		if _, ok := definition(&r.status, cid); !ok {
			return nil, &modem.Failure{Kind: modem.NoSuchContext, Text: fmt.Sprintf("context %d is not defined; define it with +CGDCONT", cid)}
		}
	}
	if len(cids) == 0 {
		for _, c := range r.status.Contexts {
			cids = append(cids, c.CID)
		}
	}
	return cids, nil
}

// addresses is a session's own, IPv4 first.
func addresses(s modem.Session) []netip.Addr {
	return slices.DeleteFunc([]netip.Addr{s.IPv4, s.IPv6}, func(a netip.Addr) bool { return !a.IsValid() })
}

// showAddresses is +CGPADDR (TS 27.007 10.1.14).
func showAddresses(r *request) error {
	cids, err := r.chosenContexts()
	for _, cid := range cids {
		fields := []field{number(cid)}
		s, _ := session(&r.status, cid)
		for _, a := range addresses(s) {
			fields = append(fields, quote(r.client.ipv6.address(a)))
		}
		r.reply(fields...)
	}
	return err
}

func listDefined(r *request) error {
	var cids []field
	for _, c := range r.status.Contexts {
		cids = append(cids, number(c.CID))
	}
	r.reply(list(cids...))
	return nil
}

// showSessions is +CGCONTRDP (TS 27.007 10.1.23): a line for each IP version, and again for as
// long as there are servers left, two of a kind at a time.
func showSessions(r *request) error {
	cids, err := r.chosenContexts()
	for _, cid := range cids {
		s, _ := session(&r.status, cid)
		rounds := 1
		for _, own := range addresses(s) {
			rounds = max(rounds, (len(sameVersion(s.DNS, own))+1)/2, (len(sameVersion(s.PCSCF, own))+1)/2)
		}
		for round := range rounds {
			for _, own := range addresses(s) {
				r.reply(sessionFields(s, own, 2*round, r.client.ipv6)...)
			}
		}
	}
	return err
}

func sameVersion(servers []netip.Addr, own netip.Addr) []netip.Addr {
	return slices.DeleteFunc(slices.Clone(servers), func(a netip.Addr) bool { return a.Is4() != own.Is4() })
}

func sessionFields(s modem.Session, own netip.Addr, firstServer int, f ipv6Format) []field {
	server := func(all []netip.Addr, i int) field {
		if servers := sameVersion(all, own); firstServer+i < len(servers) {
			return quote(f.address(servers[firstServer+i]))
		}
		return quote("")
	}
	var mtu field
	if own.Is4() && s.MTU > 0 {
		mtu = number(s.MTU)
	}
	return []field{
		number(s.CID), number(s.EBI), quote(s.DNN), quote(f.withMask(own)), quote(""), // no gateway
		server(s.DNS, 0), server(s.DNS, 1), server(s.PCSCF, 0), server(s.PCSCF, 1),
		11: mtu, 18: number(s.PSI), 21: sliceField(s.Slice),
	}
}

func listActive(r *request) error {
	var cids []field
	for _, s := range r.status.Sessions {
		cids = append(cids, number(s.CID))
	}
	r.reply(list(cids...))
	return nil
}

// setEventReports is +CGEREP (TS 27.007 10.1.19). With no data state, modes 1 and 2 are alike.
func setEventReports(r *request) error {
	c := r.client
	mode, flush := r.number("mode", 0, 2, 0), r.flag("bfr")
	if err := r.end(); err != nil {
		return err
	}
	c.eventMode, c.eventFlush = mode, flush
	if mode == 0 {
		return nil
	}
	if flush {
		for _, event := range c.events {
			c.notify(event)
		}
	}
	c.events = nil
	return nil
}

func readEventReports(r *request) error {
	r.reply(number(r.client.eventMode), flag(r.client.eventFlush))
	return nil
}

func reportPacketEvents(c *Client, old, now *modem.Status) {
	event := func(byME bool, what field, more ...field) {
		who := field("NW ")
		if byME {
			who = "ME "
		}
		result := format("+CGEV", append([]field{who + what}, more...)...)
		if c.eventMode == 0 {
			c.events = appendBounded(c.events, result)
		} else {
			c.notify(result)
		}
	}
	leaving := c.layer.detaching > 0 || now.Functionality != modem.Full || now.Selection.Mode == modem.Deregistered
	if old.Attached && !now.Attached {
		event(leaving, "DETACH") // it implies the end of every session
		return
	}
	for _, s := range old.Sessions {
		if _, still := session(now, s.CID); !still {
			event(leaving || c.layer.deactivating[s.CID] > 0, "PDN DEACT "+number(s.CID))
		}
	}
	for _, s := range now.Sessions {
		if _, already := session(old, s.CID); already {
			continue
		}
		var reason field
		if asked, _ := definition(now, s.CID); asked.Type == modem.IPv4v6 && s.Type != modem.IPv4v6 {
			reason = flag(s.Type == modem.IPv6) // 0 is "IPv4 only allowed", and 1 "IPv6 only allowed"
		}
		event(true, "PDN ACT "+number(s.CID), reason)
	}
}
