package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

const (
	maxSlices = 16 // in a configured NSSAI (TS 24.501 9.11.3.37)
	maxSNPNs  = 64
	maxRoutes = 256
)

// Validate checks the UE, the network, and the network as For fills it in for that UE.
// The error is an *Error that names the setting by its key in a file.
func (c Config) Validate() error {
	if err := cmp.Or(c.UE.Validate(), c.Network.Validate(), under("fleet", c.Fleet.check())); err != nil {
		return err
	}
	n := c.Network.For(c.UE)
	if c.UE.Radio == SimRadio && len(c.Network.Subscribers) == 0 {
		// For lists the USIM, then each SNPN's credentials.
		if _, later, found := findOverlap(n.Subscribers); found {
			return faultf(indexed("snpns", later-1)+".usim", "repeats an IMSI with other keys, which the built-in network cannot tell apart: give it its own imsi")
		}
	}
	return cmp.Or(under("network", n.checkReferences()), under("study", c.Study.check(n)))
}

// Validate makes the checks that Load does, for a UE that was filled in by hand, starting from
// Default. The error is an *Error that names the setting by its key in a file.
func (u UE) Validate() error {
	return cmp.Or(
		under("radio", checkRadio(u.Radio)),
		under("channel", u.checkChannel()),
		under("transmit_to", checkSet(u.TransmitTo, maxTransmitTo, checkPLMN)),
		under("tun", unlessZero(u.TUN, checkTUN)),
		under("imei", checkDigits(string(u.IMEI), 15, 15)),
		under("imeisv", checkDigits(string(u.IMEISV), 16, 16)),
		under("plmn", unlessZero(u.PLMN, checkPLMN)),
		under("rats", checkRATs(u.RATs)),
		under("usim", checkProfile(u.USIM)),
		under("snpns", checkSNPNs(u.SNPNs)),
		under("sessions", checkSessions(u.Sessions)),
		under("slices", checkSet(u.Slices, maxSlices, checkSlice)),
		under("default_slices", checkSet(u.DefaultSlices, maxSlices, checkSlice)),
		under("security", u.checkSecurity()),
		under("ims", u.checkIMS()),
		under("media", u.Media.check()),
		under("sms.centre", unlessZero(u.SMS.Centre, checkCentre)),
		u.checkSelection(),
		u.checkSlot(),
		u.checkReader(),
	)
}

func checkRATs(s modem.RATs) error {
	if s == 0 || s&^modem.AllRATs != 0 {
		return errors.New("must name at least one of nr, eutra and gsm")
	}
	return nil
}

func unlessZero[T comparable](t T, check func(T) error) error {
	var zero T
	if t == zero {
		return nil
	}
	return check(t)
}

// checkEach checks a list's length, then its entries.
func checkEach[T any](list []T, most int, check func(T) error) error {
	if len(list) > most {
		return fmt.Errorf("has %d entries, want at most %d", len(list), most)
	}
	for i, t := range list {
		if err := check(t); err != nil {
			return under(indexed("", i), err)
		}
	}
	return nil
}

// checkSet is checkEach for a list that may not repeat itself.
func checkSet[T comparable](list []T, most int, check func(T) error) error {
	seen := map[T]bool{}
	return checkEach(list, most, func(t T) error {
		if seen[t] {
			return errRepeated
		}
		seen[t] = true
		return check(t)
	})
}

var errRepeated = errors.New("repeats an earlier entry: remove it")

func checkRange[T integer](n T, least, most int64) error {
	if int64(n) < least || int64(n) > most {
		return fmt.Errorf("is out of range, want %d to %d", least, most)
	}
	return nil
}

func checkPLMN(p ident.PLMN) error {
	if again, err := ident.NewPLMN(p.MCC(), p.MNC()); err != nil || again != p || p.IsZero() {
		return errors.New("is not a PLMN: make it with ident.ParsePLMN")
	}
	return nil
}

func checkNetworkID(id ident.NetworkID) error {
	if id.NID >= 1<<44 || !id.SNPN && id.NID != 0 {
		return errors.New("has an NID of more than 44 bits, or an NID without being an SNPN")
	}
	return checkPLMN(id.PLMN)
}

func checkSlice(s ident.SNSSAI) error {
	if s.HasSD && s.SD >= ident.NoSD || !s.HasSD && s.SD != 0 {
		return errors.New("has an SD that is out of range or at odds with HasSD: make it with ident.NewSNSSAI")
	}
	return nil
}

func checkDNN(dnn ident.DNN) error {
	_, err := parseDNN(string(dnn))
	return err
}

func checkIPType(t modem.IPType) error {
	if t > modem.IPv4v6 {
		return errors.New("is not one of ipv4, ipv6, ipv4v6")
	}
	return nil
}

func checkPrefix(p netip.Prefix) error {
	switch {
	case !p.IsValid() || p.Addr().Is4In6():
		return errors.New("is not an IPv4 or IPv6 prefix")
	case p != p.Masked():
		return fmt.Errorf("has bits set past its length: write %v", p.Masked())
	}
	return nil
}

func checkAlgorithms(ciphering []security.NEA, integrity []security.NIA) error {
	return cmp.Or(
		under("ciphering", checkSet(ciphering, 4, func(a security.NEA) error { return checkRange(a, 0, 3) })),
		under("integrity", checkSet(integrity, 4, func(a security.NIA) error { return checkRange(a, 0, 3) })),
	)
}

func (u UE) checkSecurity() error {
	rates := []nas.IntegrityRate{nas.Integrity64kbps, nas.IntegrityNull, nas.IntegrityFullRate}
	switch {
	case len(u.Ciphering) == 0:
		return faultf("ciphering", "offers no algorithm: give at least one; nea0 is no ciphering")
	case len(u.Integrity) == 0:
		return faultf("integrity", "offers no algorithm: give at least one")
	case !slices.Contains(rates, u.IntegrityRate.Uplink) || !slices.Contains(rates, u.IntegrityRate.Downlink):
		return faultf("integrity_max_rate", "is not one of full, 64kbps, null")
	}
	return checkAlgorithms(u.Ciphering, u.Integrity)
}

// checkSelection follows TS 23.122 4.9.3.0: in SNPN access mode a UE selects no PLMN.
func (u UE) checkSelection() error {
	if !u.PLMN.IsZero() && len(u.SNPNs) > 0 {
		return faultf("plmn", "is given with snpns, and a UE in SNPN access mode selects no PLMN: keep one of them")
	}
	return nil
}

func checkSNPNs(list []SNPN) error {
	seen := map[ident.NetworkID]bool{}
	return checkEach(list, maxSNPNs, func(s SNPN) error {
		switch {
		case !s.ID.SNPN:
			return faultf("id", "has no NID: write the PLMN, a colon and 11 hex digits, as in 999-99:000007ed9d5")
		case seen[s.ID]:
			return under("id", errRepeated)
		}
		seen[s.ID] = true
		return cmp.Or(under("id", checkNetworkID(s.ID)), under("usim", checkProfile(s.Credentials)))
	})
}

func checkSessions(list []Session) error {
	cids, routed, auto := map[modem.CID]bool{}, map[netip.Prefix]bool{}, 0
	return checkEach(list, int(modem.MaxCID), func(s Session) error {
		if s.Auto {
			auto++
		}
		switch {
		case auto > int(ident.MaxPSI):
			return fmt.Errorf("would be the 16th session to come up, and a UE can have %d: set auto to off on some", ident.MaxPSI)
		case cids[s.CID]:
			return faultf("cid", "is %d, as an earlier session's is: give each its own", s.CID)
		case s.Slice != nil && checkSlice(*s.Slice) != nil:
			return under("slice", checkSlice(*s.Slice))
		}
		cids[s.CID] = true
		return cmp.Or(
			under("cid", checkRange(s.CID, 1, int64(modem.MaxCID))),
			under("dnn", unlessZero(s.DNN, checkDNN)),
			under("type", checkIPType(s.Type)),
			under("routes", checkSet(s.Routes, maxRoutes, func(p netip.Prefix) error { return s.checkRoute(p, routed) })),
		)
	})
}

// checkRoute adds to routed, the routes of the sessions that come up by themselves.
func (s Session) checkRoute(p netip.Prefix, routed map[netip.Prefix]bool) error {
	switch {
	case s.Type == modem.IPv4 && p.Addr().Is6(), s.Type == modem.IPv6 && p.Addr().Is4():
		return fmt.Errorf("cannot go through an %v session: set its type to ipv4v6", s.Type)
	case s.Auto && routed[p]:
		return errors.New("is an earlier session's route too: keep it on one of them")
	case s.Auto:
		routed[p] = true
	}
	return checkPrefix(p)
}

// profileKeys are the keys of the fields that a usim.ProfileError can name.
var profileKeys = map[string]string{
	"IMSI": "imsi", "MNCDigits": "mnc", "ICCID": "iccid", "SPN": "spn", "Algorithm": "algorithm", "K": "k", "OP": "op", "OPc": "opc",
	"TUAK": "tuak", "XORBits": "xor_res_bits", "SQN": "sqn", "PIN": "pin", "PIN2": "pin2", "SUCIKeys": "suci",
	"RoutingIndicator": "routing_indicator", "AccessClasses": "access_classes", "EHPLMNs": "ehplmns", "UserPLMNs": "user_plmns",
	"OperatorPLMNs": "operator_plmns", "ForbiddenPLMNs": "forbidden_plmns", "SearchPeriod": "search_period", "NASConfig": "nas_config",
	"Location": "location", "SecurityContext": "security_context", "EmergencyCodes": "emergency_numbers", "FixedNumbers": "fixed_numbers",
	"FixedURIs": "fixed_uris", "ServiceNumbers": "service_numbers", "ServiceURIs": "service_uris", "ECall": "ecall", "Services": "add_services",
}

var (
	entryPrefix = regexp.MustCompile(`^entry (\d+): `)
	quotation   = regexp.MustCompile(`(the name|the number) "(?:[^"\\]|\\.)*"`)
	predicate   = regexp.MustCompile(`^(is|has|needs) `)
)

// checkProfile makes the card, and puts its objection under the key at fault.
func checkProfile(p usim.Profile) error {
	switch {
	case p.Algorithm != usim.TUAK && p.TUAK != security.TUAKParams{}:
		return faultf("tuak", "is for another algorithm: set algorithm to tuak, or remove it")
	case p.Algorithm != usim.XOR && p.XORBits != 0:
		return faultf("xor_res_bits", "is for another algorithm: set algorithm to xor, or remove it")
	}
	_, err := usim.New(p)
	fault, ok := errors.AsType[*usim.ProfileError](err)
	if !ok {
		return err
	}
	// The card quotes names and numbers, and one could be a secret under the wrong key.
	key, message := cmp.Or(profileKeys[fault.Field], fault.Field), quotation.ReplaceAllString(fault.Err.Error(), "$1")
	if fault.Field == "MNCDigits" && p.MNCDigits == 0 {
		key = "imsi"
	}
	if m := entryPrefix.FindStringSubmatch(message); m != nil {
		n, _ := strconv.Atoi(m[1])
		key, message = indexed(key, n-1), message[len(m[0]):]
	}
	if !predicate.MatchString(message) {
		message = "is refused because " + message
	}
	return faultf(key, "%s", message)
}
