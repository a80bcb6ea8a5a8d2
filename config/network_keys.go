package config

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/stack/uac"
)

var (
	parseEAP          = oneOf([]choice[bool]{{"5g_aka", false}, {"eap_aka_prime", true}})
	parseUM           = oneOf([]choice[bool]{{"am", false}, {"um", true}})
	parseShortSN      = oneOf([]choice[bool]{{"18", false}, {"12", true}})
	parseImplicit     = oneOf([]choice[bool]{{"explicit", false}, {"implicit", true}})
	parseCategoryName = oneOf([]choice[uac.Category]{
		{"delay_tolerant", uac.DelayTolerant}, {"emergency", uac.Emergency}, {"signalling", uac.MOSignalling},
		{"voice", uac.MOVoice}, {"video", uac.MOVideo}, {"sms", uac.MOSMS}, {"data", uac.MOData},
		{"rna_update", uac.RNAUpdate}, {"ims_registration", uac.IMSRegistration},
	})
	parseExempt = oneOf([]choice[uac.Identities]{
		{"mps", uac.SetOf(uac.MPS)}, {"mcs", uac.SetOf(uac.MCS)}, {"1", uac.SetOf(1)}, {"2", uac.SetOf(2)},
		{"11", uac.SetOf(11)}, {"12", uac.SetOf(12)}, {"13", uac.SetOf(13)}, {"14", uac.SetOf(14)}, {"15", uac.SetOf(15)},
	})
)

func networkKeys(n *Network) binding {
	return mapping(
		optional("name", scalar(&n.Name, parseText)),
		optional("cells", filled(&n.Cells, listOf(&n.Cells, cellKeys))),
		optional("gsm", gsmKeys(&n.GSM)),
		optional("subscribers", filled(&n.Subscribers, listOf(&n.Subscribers, subscriberKeys))),
		optional("data_networks", filled(&n.DataNetworks, listOf(&n.DataNetworks, dataNetworkKeys))),
		optional("slices", filled(&n.Slices, listOf(&n.Slices, sliceKeys))),
		optional("equivalent_plmns", scalars(&n.EquivalentPLMNs, parsePLMN)),
		optional("access_categories", listOf(&n.AccessCategories, definitionKeys)),
		optional("emergency_numbers", listOf(&n.EmergencyNumbers, networkNumberKeys)),
		optional("security", mapping(
			optional("ciphering", filled(&n.Ciphering, scalars(&n.Ciphering, parseNEA))),
			optional("integrity", filled(&n.Integrity, scalars(&n.Integrity, parseNIA))),
		)),
		optional("suci", listOf(&n.SUCIKeys, privateKeyKeys)),
		optional("t3512", scalar(&n.T3512, timer(Never))),
		optional("inactivity", scalar(&n.Inactivity, timer(Never))),
		optional("suspend", scalar(&n.Suspend, parseBool)),
		optional("rna_timer", scalar(&n.RNATimer, timer(Never))),
		optional("bearer", mapping(
			optional("rlc", scalar(&n.Bearer.UM, parseUM)),
			optional("sn_bits", scalar(&n.Bearer.ShortSN, parseShortSN)),
			optional("integrity", scalar(&n.Bearer.NoIntegrity, parseNegated)),
			optional("sdap_headers", scalar(&n.Bearer.NoSDAPHeaders, parseNegated)),
		)),
		optional("fallback", mapping(
			optional("voice", scalar(&n.Fallback.Voice, parseBool)),
			optional("emergency", scalar(&n.Fallback.Emergency, parseBool)),
		)),
		optional("ims", scalar(&n.NoIMS, parseNegated)),
		optional("tun", scalar(&n.TUN, parseGatewayTUN)),
		optional("ipv4_pool", scalar(&n.Pool, parsePrefix)),
		optional("ipv6_pool", scalar(&n.Pool6, parsePrefix)),
	)
}

// filled refuses an empty list where that would give the default, and not nothing.
func filled[T any](list *[]T, b binding) binding {
	return b.then(func() error {
		if len(*list) == 0 {
			return errors.New("is empty, which cannot be told from the default: add an entry, or leave it out")
		}
		return nil
	})
}

func cellKeys(c *Cell) binding {
	return mapping(
		optional("rat", scalar(&c.RAT, parseCellRAT)),
		optional("pci", scalar(&c.PCI, nonZero[uint16](1, maxPCI))),
		optional("arfcn", scalar(&c.ARFCN, nonZero[uint32](1, maxARFCN))),
		optional("nci", scalar(&c.NCI, nonZero[ident.NCI](1, maxNCI))),
		optional("tac", scalar(&c.TAC, nonZero[ident.TAC](1, maxTAC))),
		optional("plmns", filled(&c.Networks, scalars(&c.Networks, parseNetworkID))),
		optional("rsrp", scalar(&c.RSRP, withUnit("dbm", nonZero[int](minRSRP, maxRSRP)))),
		optional("barred", scalar(&c.Barred, parseBool)),
		optional("reserved", scalar(&c.Reserved, parseBool)),
		optional("emergency", scalar(&c.NoEmergency, parseNegated)),
		optional("ecall", scalar(&c.NoECall, parseNegated)),
		optional("barring", listOf(&c.Barring, barringKeys)),
		optional("capacity", capacityKeys(&c.Capacity)),
		optional("delay_tolerant", scalar(&c.DelayTolerant, parseAudience)),
		optional("disaster_plmns", scalars(&c.DisasterPLMNs, parsePLMN)),
	)
}

func barringKeys(b *Barring) binding {
	b.Time = 4 * time.Second
	var runs [][]uac.Category
	return mapping(
		required("categories", scalars(&runs, parseCategories)),
		required("factor", scalar(&b.Factor, withUnit("%", parseFactor))),
		optional("disaster_factor", scalar(&b.DisasterFactor, withUnit("%", parseFactor)).then(func() error { b.BarsDisaster = true; return nil })),
		optional("time", scalar(&b.Time, parseDuration)),
		optional("exempt", bitSet(&b.Exempt, parseExempt)),
		optional("plmn", scalar(&b.PLMN, parsePLMN)),
		optional("list", scalar(&b.Implicit, parseImplicit)),
		optional("from", scalar(&b.From, parseDuration)),
		optional("until", scalar(&b.Until, timer(0))),
	).then(func() error {
		b.Categories = slices.Concat(runs...)
		return nil
	})
}

func parseFactor(s string) (int, error) {
	percent, err := between[int](0, 100)(s)
	if err != nil {
		return 0, errFactor
	}
	return percent, nil
}

// parseCategories reads a category's number or name, a range such as 32-63, or all.
func parseCategories(s string) (run []uac.Category, err error) {
	if c, err := parseCategoryName(s); err == nil {
		return []uac.Category{c}, nil
	}
	if strings.EqualFold(s, "all") {
		s = "1-63"
	}
	from, to, isRange := strings.Cut(s, "-")
	if !isRange {
		to = from
	}
	number := between[uac.Category](0, int64(uac.MaxCategory))
	first, firstErr := number(strings.TrimSpace(from))
	last, lastErr := number(strings.TrimSpace(to))
	if firstErr != nil || lastErr != nil || first > last {
		return nil, errors.New("is not an access category: use 1 to 63, a range such as 32-63, a name such as signalling or data, or all")
	}
	for c := first; c <= last; c++ {
		run = append(run, c)
	}
	return run, nil
}

func subscriberKeys(s *Subscriber) binding {
	s.Count = 1
	var keys credentials
	return shorthand(append(keys.fields(&s.Profile),
		optional("count", scalar(&s.Count, between[int](1, maxCount))),
		optional("authentication", scalar(&s.EAP, parseEAP)),
		optional("mps", scalar(&s.MPS, parseBool)),
		optional("mcs", scalar(&s.MCS, parseBool)),
		optional("slices", filled(&s.Slices, listOf(&s.Slices, sliceKeys))),
		optional("dnns", filled(&s.DNNs, scalars(&s.DNNs, parseDNN))),
	)...).then(func() error { return keys.applyTo(&s.Profile) })
}

func dataNetworkKeys(d *DataNetwork) binding {
	return shorthand(
		required("dnn", scalar(&d.DNN, parseDNN)),
		optional("types", filled(&d.Types, scalars(&d.Types, parseIPType))),
		optional("mtu", scalar(&d.MTU, between[int](minMTU, maxMTU))),
	)
}

func privateKeyKeys(k *SUCIKey) binding {
	return mapping(
		required("scheme", scalar(&k.Scheme, parseScheme).nullIsAWord()),
		required("key_id", scalar(&k.ID, between[uint8](0, 255))),
		required("private_key", scalar(&k.Private, secret(64))),
	)
}
