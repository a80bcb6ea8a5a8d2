package ims

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"

	"github.com/ueemu/ueemu/ims/sip"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

const (
	sos           = "urn:service:sos"
	maxDialString = 256
)

// The emergency numbers that every ME knows, and those that it adds with no USIM (TS 22.101 10.1.1).
var (
	alwaysEmergency    = []string{"112", "911"}
	emergencyWithoutID = []string{"000", "08", "110", "999", "118", "119"}
)

// destination is where a call goes.
type destination struct {
	uri, number string
	service     Service
}

// resolve decides what kind of call a dial string makes, and refuses those that may not be made.
func (l *Layer) resolve(d modem.Dial, s subscriber) (destination, error) {
	if d.ECall != nil {
		return resolveECall(*d.ECall, s)
	}
	to, err := parseDialString(d.To, s.domain)
	if err != nil {
		return to, err
	}
	if urn := l.emergencyURN(to, s); urn != "" {
		to.uri, to.service = urn, EmergencyCall
		switch urn {
		case sos + ".ecall.manual":
			to.service = ManualECall
		case sos + ".ecall.automatic":
			to.service = AutomaticECall
		}
		return to, nil
	}
	if !s.present {
		return to, failure(modem.NotAllowed, "only emergency calls can be made without a usable USIM")
	}
	for _, kind := range []modem.ECallType{modem.TestECall, modem.ReconfigurationECall} {
		if e, err := resolveECall(kind, s); err == nil && (e.uri == to.uri || to.number != "" && e.number == to.number) {
			return e, nil
		}
	}
	if s.fixedDialling && !s.allowsFixed(to) {
		return to, failure(modem.NotAllowed, "fixed dialling is on, and the USIM does not list %q", d.To)
	}
	if to.service = MOVoice; d.Video {
		to.service = MOVideo
	}
	return to, nil
}

func resolveECall(kind modem.ECallType, s subscriber) (destination, error) {
	address, service := cmp.Or(s.eCall.TestURI, s.eCall.TestNumber), TestECall
	switch kind {
	case modem.ManualECall:
		return destination{uri: sos + ".ecall.manual", service: ManualECall}, nil
	case modem.AutomaticECall:
		return destination{uri: sos + ".ecall.automatic", service: AutomaticECall}, nil
	case modem.ReconfigurationECall:
		address, service = cmp.Or(s.eCall.ReconfigurationURI, s.eCall.ReconfigurationNumber), ReconfigurationECall
	}
	if address == "" {
		return destination{}, failure(modem.NotAllowed, "the USIM has no address for a %s: give it an eCall set-up", service)
	}
	to, err := parseDialString(address, s.domain)
	to.service = service
	return to, err
}

// parseDialString turns the user's text into a URI (5.1.2A.1.2). Nothing passes that could end a URI or a line.
func parseDialString(text, domain string) (destination, error) {
	bad := failure(modem.NotAllowed, "%.40q is neither a number nor a sip:, tel: or urn: URI", text)
	if len(text) > maxDialString {
		return destination{}, bad
	}
	if strings.Contains(text, ":") {
		u, err := sip.ParseURI(text)
		forbidden := func(r rune) bool { return r > '~' || strings.ContainsRune("?\\{}|^`", r) }
		if err != nil || strings.ContainsFunc(text, forbidden) || strings.HasSuffix(text, ":") ||
			!slices.Contains([]string{"sip", "tel", "urn"}, u.Scheme) {
			return destination{}, bad
		}
		return destination{uri: text, number: numberOf(u.User)}, nil
	}
	number := numberOf(text)
	if number == "" {
		return destination{}, bad
	}
	user := strings.ReplaceAll(number, "#", "%23")
	if number[0] != '+' {
		user += ";phone-context=" + domain
	}
	return destination{uri: "sip:" + user + "@" + domain + ";user=phone", number: number}, nil
}

// numberOf returns a telephone number without its visual separators, or "" for any other text.
func numberOf(text string) string {
	number := strings.NewReplacer("-", "", ".", "", "(", "", ")", "", " ", "").Replace(text)
	if digits := strings.TrimPrefix(number, "+"); digits == "" || strings.Trim(digits, "0123456789*#") != "" {
		return ""
	}
	return number
}

func isEmergencyURN(uri string) bool {
	uri = strings.ToLower(uri)
	return uri == sos || strings.HasPrefix(uri, sos+".") && strings.Trim(uri[len(sos):], "abcdefghijklmnopqrstuvwxyz0123456789-.") == ""
}

// emergencyURN returns the service URN of an emergency number, or "" (5.1.6.8.1, U.2.2.6.1A and B).
func (l *Layer) emergencyURN(to destination, s subscriber) string {
	if isEmergencyURN(to.uri) {
		return strings.ToLower(to.uri)
	}
	if to.number == "" {
		return ""
	}
	services, cell := l.status.Services, l.status.Cell
	var category usim.EmergencyCategory
	known := slices.Contains(alwaysEmergency, to.number) || slices.Contains(l.config.Settings.EmergencyNumbers, to.number) ||
		!s.present && slices.Contains(emergencyWithoutID, to.number)
	for _, c := range s.emergencyCodes {
		if c.Number == to.number {
			known, category = true, c.Category&emergencyServices
		}
	}
	if bits.OnesCount8(uint8(category)) > 1 && cell != nil && cell.TAI.PLMN != s.home {
		category = 0
	}
	if cell == nil || services.NumbersFrom.IsZero() || cell.TAI.PLMN.SameCountry(services.NumbersFrom) {
		for _, n := range services.EmergencyNumbers {
			if n.Number != to.number {
				continue
			}
			if urn := strings.ToLower(sos + "." + n.SubServices); n.SubServices != "" && isEmergencyURN(urn) {
				return urn
			}
			known, category = true, cmp.Or(category, usim.EmergencyCategory(n.Category)&emergencyServices)
		}
	}
	switch {
	case !known:
		return ""
	case category == 0:
		return sos
	}
	return sos + "." + [...]string{"police", "ambulance", "fire", "marine", "mountain"}[bits.TrailingZeros8(uint8(category))]
}

const emergencyServices = usim.Police | usim.Ambulance | usim.FireBrigade | usim.MarineGuard | usim.MountainRescue

// allowsFixed reports whether the fixed dialling lists hold a destination. A listed number
// covers those that start with it, and its "?" stands for any digit (TS 22.101 A.25).
func (s subscriber) allowsFixed(to destination) bool {
	covers := func(listed string) bool {
		if listed == "" || len(to.number) < len(listed) {
			return false
		}
		for i := range len(listed) {
			if listed[i] != '?' && listed[i] != to.number[i] {
				return false
			}
		}
		return true
	}
	// A URI of the user's choosing may name any host, so its user part proves nothing.
	dialled := !strings.HasPrefix(strings.ToLower(to.uri), "sip:") || strings.HasSuffix(to.uri, "@"+s.domain+";user=phone")
	return slices.ContainsFunc(s.fixedNumbers, func(n usim.Number) bool { return dialled && covers(n.Number) }) ||
		slices.ContainsFunc(s.fixedURIs, func(u usim.URI) bool { return u.URI == to.uri || dialled && u.URI == "tel:"+to.number })
}
