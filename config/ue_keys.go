package config

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
)

// configKeys is the top level of our file.
func configKeys(c *Config) binding {
	u := &c.UE
	var imei ident.IMEI
	var imeisv ident.IMEISV
	fleet, finishFleet := fleetKeys(&c.Fleet, &u.USIM)
	return mapping(
		optional("radio", scalar(&u.Radio, parseRadio)),
		optional("channel", channelKeys(&u.Channel)),
		optional("transmit_to", scalars(&u.TransmitTo, parsePLMN)),
		optional("tun", scalar(&u.TUN, parseTUN)),
		optional("at", scalar(&c.AT, parseText)),
		optional("state", scalar(&u.State, parsePath)),
		optional("pcap", scalar(&c.Pcap, parsePath)),
		optional("events", scalar(&c.Events, parsePath)),
		optional("uac", scalar(&u.SkipBarring, parseNegated)),
		optional("disaster_roaming", scalar(&u.DisasterRoaming, parseBool)),
		optional("imei", scalar(&imei, parseIMEI)),
		optional("imeisv", scalar(&imeisv, parseIMEISV)),
		optional("plmn", scalar(&u.PLMN, parseSelection)),
		optional("rats", ratKeys(&u.RATs)),
		optional("usim", slotKeys(u)),
		optional("reader", readerKeys(&u.Reader)),
		optional("snpns", listOf(&u.SNPNs, snpnKeys)),
		optional("sessions", listOf(&u.Sessions, sessionKeys)),
		optional("slices", listOf(&u.Slices, sliceKeys)),
		optional("default_slices", listOf(&u.DefaultSlices, sliceKeys)),
		optional("security", mapping(
			optional("ciphering", scalars(&u.Ciphering, parseNEA)),
			optional("integrity", scalars(&u.Integrity, parseNIA)),
			optional("integrity_max_rate", rateKeys(u)),
		)),
		optional("ims", imsKeys(u)),
		optional("media", mediaKeys(&u.Media)),
		optional("sms", smsKeys(&u.SMS)),
		optional("network", networkKeys(&c.Network)),
		optional("fleet", fleet),
		optional("study", studyKeys(&c.Study)),
	).then(func() error {
		completeEquipment(u, imei, imeisv)
		numberSessions(u.Sessions)
		return finishFleet()
	})
}

func parseSelection(s string) (ident.PLMN, error) {
	if strings.EqualFold(s, "auto") {
		return ident.PLMN{}, nil
	}
	return parsePLMN(s)
}

var parseRAT = oneOf([]choice[modem.RAT]{{"nr", modem.NR}, {"eutra", modem.EUTRA}, {"gsm", modem.GSM}})

func ratKeys(set *modem.RATs) binding {
	var list []modem.RAT
	return scalars(&list, parseRAT).then(func() error {
		*set = modem.RATsOf(list...)
		return nil
	})
}

func rateKeys(u *UE) binding {
	return mapping(
		optional("uplink", scalar(&u.IntegrityRate.Uplink, parseRate).nullIsAWord()),
		optional("downlink", scalar(&u.IntegrityRate.Downlink, parseRate).nullIsAWord()),
	)
}

func snpnKeys(s *SNPN) binding {
	return mapping(required("id", scalar(&s.ID, parseNetworkID)), required("usim", usimKeys(&s.Credentials)))
}

func sessionKeys(s *Session) binding {
	s.Auto = true
	var slice ident.SNSSAI
	var routes []netip.Prefix
	return shorthand(
		optional("dnn", scalar(&s.DNN, parseDNN)),
		optional("type", scalar(&s.Type, parseIPType)),
		optional("slice", sliceKeys(&slice).then(func() error { s.Slice = &slice; return nil })),
		optional("cid", scalar(&s.CID, between[modem.CID](1, int64(modem.MaxCID)))),
		optional("auto", scalar(&s.Auto, parseBool)),
		optional("app", appKeys(&s.App)),
		optional("override_eab", scalar(&s.OverrideEAB, parseBool)),
		optional("routes", scalars(&routes, parseRoute)),
	).then(func() error {
		s.Routes = expandDefault(routes, s.Type)
		return nil
	})
}

// parseRoute gives the zero prefix for the word default, whose meaning waits on the session's type.
func parseRoute(s string) (netip.Prefix, error) {
	if strings.EqualFold(s, "default") {
		return netip.Prefix{}, nil
	}
	return parsePrefix(s)
}

// expandDefault keeps each route at its index, by which errors find its line.
func expandDefault(routes []netip.Prefix, t modem.IPType) []netip.Prefix {
	all4, all6 := netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0)
	for i, route := range routes {
		switch {
		case route.IsValid():
		case t == modem.IPv4:
			routes[i] = all4
		case t == modem.IPv6:
			routes[i] = all6
		default:
			routes[i] = all4
			routes = append(routes, all6)
		}
	}
	return routes
}

// numberSessions gives each session without a CID the lowest that is free.
func numberSessions(list []Session) {
	for cid := modem.CID(1); cid <= modem.MaxCID; cid++ {
		next := slices.IndexFunc(list, func(s Session) bool { return s.CID == 0 })
		if next >= 0 && !slices.ContainsFunc(list, func(s Session) bool { return s.CID == cid }) {
			list[next].CID = cid
		}
	}
}
