package config

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

var (
	parseAlgorithm = oneOf([]choice[usim.Algorithm]{{"milenage", usim.Milenage}, {"tuak", usim.TUAK}, {"xor", usim.XOR}})
	parseTech      = oneOf([]choice[usim.AccessTech]{{"nr", usim.NGRAN}, {"eutran", usim.EUTRAN}, {"utran", usim.UTRAN}, {"gsm", usim.GSM}})
	parseECallMode = oneOf([]choice[usim.ECallMode]{{"ecall_only", usim.ECallOnly}, {"ecall_and_normal", usim.ECallAndNormal}})
	parseStatus    = oneOf([]choice[usim.UpdateStatus]{
		{"updated", usim.Updated}, {"not_updated", usim.NotUpdated}, {"roaming_not_allowed", usim.RoamingNotAllowed},
	})
	parseEmergencyService = oneOf([]choice[usim.EmergencyCategory]{
		{"police", usim.Police}, {"ambulance", usim.Ambulance}, {"fire_brigade", usim.FireBrigade}, {"marine_guard", usim.MarineGuard},
		{"mountain_rescue", usim.MountainRescue}, {"manual_ecall", usim.ManualECall}, {"automatic_ecall", usim.AutomaticECall},
	})
)

// credentials holds keys as they were typed, until the algorithm says how long they should be.
type credentials struct{ k, op, opc *string }

func (c *credentials) fields(p *usim.Profile) []field {
	typed := func(s string) (*string, error) { return &s, nil }
	return []field{
		optional("imsi", scalar(&p.IMSI, parseIMSI)),
		optional("k", scalar(&c.k, typed)),
		optional("opc", scalar(&c.opc, typed)),
		optional("op", scalar(&c.op, typed)),
		optional("algorithm", scalar(&p.Algorithm, parseAlgorithm)),
		optional("tuak", mapping(
			optional("mac_bits", scalar(&p.TUAK.MACBits, between[int](64, 256))),
			optional("res_bits", scalar(&p.TUAK.RESBits, between[int](32, 256))),
			optional("ck_bits", scalar(&p.TUAK.CKBits, between[int](128, 256))),
			optional("ik_bits", scalar(&p.TUAK.IKBits, between[int](128, 256))),
			optional("iterations", scalar(&p.TUAK.Iterations, between[int](1, 255))),
		)),
		optional("xor_res_bits", scalar(&p.XORBits, between[int](32, 128))),
		optional("sqn", scalar(&p.SQN, between[security.SQN](0, int64(security.MaxSQN)))),
	}
}

// applyTo sets the keys that were given. Either of OP and OPc replaces the other.
func (c *credentials) applyTo(p *usim.Profile) error {
	parseK, parseOperator := secret(32), secret(32)
	if p.Algorithm == usim.TUAK {
		parseK, parseOperator = secret(32, 64), secret(64)
	}
	switch {
	case c.op != nil && c.opc != nil:
		return faultf("op", "is given with opc: keep the one that the core has")
	case c.op != nil || c.opc != nil:
		p.OP, p.OPc = security.Secret{}, security.Secret{}
	}
	return cmp.Or(assign("k", &p.K, c.k, parseK), assign("opc", &p.OPc, c.opc, parseOperator), assign("op", &p.OP, c.op, parseOperator))
}

// assign parses a value, if there is one.
func assign[T any](key string, into *T, s *string, parse func(string) (T, error)) (err error) {
	if s != nil {
		*into, err = parse(strings.TrimSpace(*s))
	}
	return under(key, err)
}

func usimKeys(p *usim.Profile) binding {
	var keys credentials
	var mcc, mnc string
	return mapping(append(keys.fields(p),
		optional("sqn_delta", scalar(&p.SQNDelta, between[uint64](1, 1<<43))),
		optional("mcc", scalar(&mcc, digits[string](3, 3))),
		optional("mnc", scalar(&mnc, digits[string](2, 3))),
		optional("iccid", scalar(&p.ICCID, digits[string](18, 20))),
		optional("spn", scalar(&p.SPN, parseText)),
		optional("pin", pinKeys(&p.PIN)),
		optional("pin2", pinKeys(&p.PIN2)),
		optional("suci", listOf(&p.SUCIKeys, suciKeys)),
		optional("routing_indicator", scalar(&p.RoutingIndicator, digits[string](1, 4))),
		optional("access_classes", scalars(&p.AccessClasses, between[int](0, 15))),
		optional("mps", scalar(&p.MPS, parseBool)),
		optional("mcs", scalar(&p.MCS, parseBool)),
		optional("ehplmns", scalars(&p.EHPLMNs, parsePLMN)),
		optional("user_plmns", listOf(&p.UserPLMNs, selectorKeys)),
		optional("operator_plmns", listOf(&p.OperatorPLMNs, selectorKeys)),
		optional("forbidden_plmns", scalars(&p.ForbiddenPLMNs, parsePLMN)),
		optional("search_period", scalar(&p.SearchPeriod, timer(usim.NoSearch))),
		optional("nas_config", nasConfigKeys(&p.NASConfig)),
		optional("location", locationKeys(&p.Location)),
		optional("security_context", securityContextKeys(&p.SecurityContext)),
		optional("emergency_numbers", listOf(&p.EmergencyCodes, emergencyCodeKeys)),
		optional("fixed_dialling", scalar(&p.FixedDialling, parseBool)),
		optional("fixed_numbers", listOf(&p.FixedNumbers, numberKeys)),
		optional("fixed_uris", listOf(&p.FixedURIs, uriKeys)),
		optional("service_numbers", listOf(&p.ServiceNumbers, numberKeys)),
		optional("service_uris", listOf(&p.ServiceURIs, uriKeys)),
		optional("ecall", ecallKeys(&p.ECall)),
		optional("add_services", scalars(&p.Services, between[usim.Service](1, 255))),
		optional("remove_services", scalars(&p.WithoutServices, between[usim.Service](1, 255))),
	)...).then(func() error {
		for i, s := range p.WithoutServices {
			if slices.Contains(p.Services, s) {
				return faultf(indexed("remove_services", i), "is in add_services too: keep one")
			}
		}
		return cmp.Or(keys.applyTo(p), setHome(p, mcc, mnc))
	})
}

// setHome takes the MNC's length from how it was typed. The digits themselves are the IMSI's.
func setHome(p *usim.Profile, mcc, mnc string) error {
	imsi := string(cmp.Or(p.IMSI, usim.DefaultIMSI))
	if !strings.HasPrefix(imsi, mcc) {
		return faultf("mcc", "is %s, but the IMSI starts with %s: correct one of them", mcc, imsi[:3])
	}
	if !strings.HasPrefix(imsi[3:], mnc) {
		return faultf("mnc", "is %s, but the IMSI has %s or %s after its MCC: correct one of them", mnc, imsi[3:5], imsi[3:6])
	}
	p.MNCDigits = len(mnc)
	return nil
}

func pinKeys(p *usim.PIN) binding {
	return shorthand(
		required("code", scalar(&p.Code, digits[string](4, 8))),
		optional("puk", scalar(&p.PUK, digits[string](8, 8))),
		optional("enabled", scalar(&p.Disabled, parseNegated)),
	)
}

func suciKeys(k *security.HomeNetworkKey) binding {
	id := -1
	return shorthand(
		required("scheme", scalar(&k.Scheme, parseScheme).nullIsAWord()),
		optional("key_id", scalar(&id, between[int](0, 255))),
		optional("public_key", scalar(&k.Public, octets(64, 66, 130))),
	).then(func() error {
		if k.Scheme != security.NullScheme && (id < 0 || k.Public == nil) {
			return errors.New("needs the keys key_id and public_key")
		}
		k.ID = uint8(max(id, 0))
		return nil
	})
}

// bitSet binds a list of words that each stand for a bit.
func bitSet[T integer](into *T, parse func(string) (T, error)) binding {
	var bits []T
	return scalars(&bits, parse).then(func() error {
		for _, bit := range bits {
			*into |= bit
		}
		return nil
	})
}

func selectorKeys(s *usim.Selector) binding {
	return shorthand(required("plmn", scalar(&s.PLMN, parsePLMN)), optional("access", bitSet(&s.Tech, parseTech)))
}

func nasConfigKeys(n *usim.NASConfig) binding {
	return mapping(
		optional("low_priority", scalar(&n.LowPriority, parseBool)),
		optional("override_low_priority", scalar(&n.OverrideLowPriority, parseBool)),
		optional("extended_access_barring", scalar(&n.ExtendedAccessBarring, parseBool)),
		optional("override_extended_access_barring", scalar(&n.OverrideExtendedAccessBarring, parseBool)),
		optional("nmo_i", scalar(&n.NMOI, parseBool)),
		optional("attach_with_imsi", scalar(&n.AttachWithIMSI, parseBool)),
		optional("minimum_periodic_search", scalar(&n.MinimumPeriodicSearch, parseMinutes)),
		optional("t3245", scalar(&n.T3245, parseBool)),
		optional("fast_first_higher_priority_search", scalar(&n.FastFirstHigherPrioritySearch, parseBool)),
		optional("eutra_disabling_for_cause_15", scalar(&n.EUTRADisablingForCause15, parseBool)),
		optional("no_eutra_disabling_in_5gs", scalar(&n.NoEUTRADisablingIn5GS, parseBool)),
		optional("sm_retry_wait", scalar(&n.SMRetryWait, parseMinutes)),
		optional("sm_retry_at_rat_change", scalar(&n.SMRetryAtRATChange, parseBool)),
		optional("exception_data_reporting", scalar(&n.ExceptionDataReporting, parseBool)),
	)
}

func parseMinutes(s string) (time.Duration, error) {
	d, err := parseDuration(s)
	if err == nil && (d == 0 || d > 255*time.Minute || d%time.Minute != 0) {
		err = errors.New("is out of range, want whole minutes from 1m to 255m")
	}
	return d, err
}

func locationKeys(l *usim.Location) binding {
	return mapping(
		optional("guti", mapping(
			required("plmn", scalar(&l.GUTI.PLMN, parsePLMN)),
			required("amf_region", scalar(&l.GUTI.AMFRegion, between[uint8](0, 255))),
			required("amf_set", scalar(&l.GUTI.AMFSet, between[uint16](0, 1023))),
			required("amf_pointer", scalar(&l.GUTI.AMFPointer, between[uint8](0, 63))),
			required("tmsi", scalar(&l.GUTI.TMSI, between[uint32](0, 1<<32-1))),
		)),
		optional("tai", mapping(
			required("plmn", scalar(&l.TAI.PLMN, parsePLMN)),
			required("tac", scalar(&l.TAI.TAC, between[ident.TAC](1, maxTAC)).then(func() error { return checkTAC(l.TAI.TAC) })),
		)),
		optional("status", scalar(&l.Status, parseStatus)),
	)
}

func securityContextKeys(into **usim.SecurityContext) binding {
	var s usim.SecurityContext
	var kamf []byte
	parseCount := between[security.NASCount](0, int64(security.MaxNASCount))
	return mapping(
		required("ngksi", scalar(&s.NgKSI, between[uint8](0, 6))),
		required("kamf", scalar(&kamf, octets(64))),
		required("ciphering", scalar(&s.Ciphering, parseNEA)),
		required("integrity", scalar(&s.Integrity, parseNIA)),
		optional("uplink_count", scalar(&s.UL, parseCount)),
		optional("downlink_count", scalar(&s.DL, parseCount)),
		optional("eps_algorithms", scalar(&s.EPSAlgorithms, between[uint8](0, 255))),
	).then(func() error {
		s.KAMF, *into = security.Key(kamf), &s
		return nil
	})
}

func emergencyCodeKeys(e *usim.EmergencyCode) binding {
	return shorthand(
		required("number", scalar(&e.Number, digits[string](1, 6))),
		optional("name", scalar(&e.Name, parseText)),
		optional("categories", bitSet(&e.Category, parseEmergencyService)),
	)
}

var diallingForm = regexp.MustCompile(`^\+?[\d*#,?]{1,20}$`)

func parseDialling(s string) (string, error) {
	if s = without(s, "-()"); !diallingForm.MatchString(s) {
		return "", errors.New("is not a number to dial: use an optional + and up to 20 digits, *, #, commas and ?")
	}
	return s, nil
}

func numberKeys(n *usim.Number) binding {
	return shorthand(required("number", scalar(&n.Number, parseDialling)), optional("name", scalar(&n.Name, parseText)))
}

func uriKeys(u *usim.URI) binding {
	return shorthand(required("uri", scalar(&u.URI, parseText)), optional("name", scalar(&u.Name, parseText)))
}

func ecallKeys(e *usim.ECall) binding {
	return mapping(
		required("mode", scalar(&e.Mode, parseECallMode)),
		optional("test_number", scalar(&e.TestNumber, parseDialling)),
		optional("reconfiguration_number", scalar(&e.ReconfigurationNumber, parseDialling)),
		optional("test_uri", scalar(&e.TestURI, parseText)),
		optional("reconfiguration_uri", scalar(&e.ReconfigurationURI, parseText)),
	).then(func() error {
		if (e.TestNumber == "") != (e.ReconfigurationNumber == "") || (e.TestURI == "") != (e.ReconfigurationURI == "") {
			return errors.New("has half of a pair: give the test and the reconfiguration number, or both URIs, or all four")
		}
		return nil
	})
}
