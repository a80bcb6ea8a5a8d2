package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

const (
	maxPCI           = 1007
	maxARFCN         = 3279165
	maxNCI           = 1<<36 - 1
	maxTAC           = 1<<24 - 1
	minRSRP, maxRSRP = -156, -31 // TS 38.133 10.1.6
	maxCellNetworks  = 12        // maxPLMN of TS 38.331
	maxEquivalent    = 15        // TS 24.008 10.5.1.13
	maxDisasterPLMNs = 4         // SIB15
	minMTU, maxMTU   = 576, 9000
	minIPv6MTU       = 1280 // RFC 8200 5

	maxNameLen      = 64
	maxCells        = 256
	maxDataNetworks = 256
	maxSubscribers  = 100_000 // entries, each of which has a count
	maxCount        = 10_000_000
)

// Validate makes the checks that Load does, for a network that was filled in by hand. It may be
// called before For or after; only after can it check what refers to a default. The error is
// an *Error that names the setting by its key in a file.
func (n Network) Validate() error {
	defaulted := n.For(UE{})
	err := cmp.Or(
		under("name", checkName(n.Name)),
		under("cells", checkCells(defaulted.Cells)),
		under("gsm", defaulted.GSM.check()),
		under("subscribers", checkSubscribers(n.Subscribers)),
		under("data_networks", checkDataNetworks(n.DataNetworks)),
		under("slices", checkSet(n.Slices, maxSlices, checkSlice)),
		under("equivalent_plmns", checkSet(n.EquivalentPLMNs, maxEquivalent, checkPLMN)),
		under("access_categories", checkDefinitions(n.AccessCategories)),
		under("emergency_numbers", checkNetworkNumbers(n.EmergencyNumbers)),
		under("security", checkAlgorithms(n.Ciphering, n.Integrity)),
		under("suci", checkSUCIKeys(n.SUCIKeys)),
		under("t3512", checkT3512(n.T3512)),
		under("inactivity", checkTimer(n.Inactivity)),
		under("rna_timer", checkRNATimer(defaulted.RNATimer)),
		under("fallback", defaulted.checkFallback()),
		defaulted.checkPools(),
	)
	if err == nil {
		err = n.checkReferences()
	}
	return under("network", err)
}

func checkName(name string) error {
	if !utf8.ValidString(name) || utf8.RuneCountInString(name) > maxNameLen ||
		strings.ContainsFunc(name, func(r rune) bool { return r > 0xffff || unicode.IsControl(r) }) {
		return fmt.Errorf("cannot be sent to a UE: use up to %d printable characters, and no emoji", maxNameLen)
	}
	return nil
}

func checkTimer(d time.Duration) error {
	if d < 0 && d != Never {
		return errors.New("is negative: give a length of time, or never")
	}
	return nil
}

// checkRNATimer keeps to PeriodicRNAU-TimerValue (TS 38.331 6.2.2).
func checkRNATimer(d time.Duration) error {
	if d != Never && (d%time.Minute != 0 || !slices.Contains([]int{5, 10, 20, 30, 60, 120, 360, 720}, int(d/time.Minute))) {
		return errors.New("cannot be sent to a UE: use 5m, 10m, 20m, 30m, 1h, 2h, 6h, 12h or never")
	}
	return nil
}

// checkT3512 keeps to the range of a GPRS timer 3 (TS 24.008 10.5.7.4a). It lets pass a time
// between two steps, as the standard's own default of 54 minutes is one.
func checkT3512(d time.Duration) error {
	if d != 0 && d != Never && (d < 2*time.Second || d > 31*320*time.Hour) {
		return errors.New("is out of range, want 2s to 9920h, or never")
	}
	return nil
}

func checkTAC(tac ident.TAC) error {
	if tac == 0xfffffe { // TS 23.003 19.4.2.3
		return errors.New("is 0xfffffe, which stands for no tracking area: choose another")
	}
	return checkRange(tac, 1, maxTAC)
}

// checkCells takes cells with their defaults filled in, as a default can clash too.
func checkCells(cells []Cell) error {
	pcis, ncis := map[uint16]bool{}, map[ident.NCI]bool{}
	return checkEach(cells, maxCells, func(c Cell) error {
		switch {
		case pcis[c.PCI]:
			return faultf("pci", "is %d, as an earlier cell's is: give each cell its own", c.PCI)
		case ncis[c.NCI]:
			return faultf("nci", "is %#x, as an earlier cell's is: give each cell its own", uint64(c.NCI))
		}
		pcis[c.PCI], ncis[c.NCI] = true, true
		return cmp.Or(c.checkEUTRA(), c.check())
	})
}

func (c Cell) check() error {
	return cmp.Or(
		under("capacity", c.Capacity.check(c.RAT)),
		under("pci", checkRange(c.PCI, 1, maxPCI)),
		under("arfcn", checkRange(c.ARFCN, 1, maxARFCN)),
		under("nci", checkRange(c.NCI, 1, maxNCI)),
		under("tac", checkTAC(c.TAC)),
		under("rsrp", checkRange(c.RSRP, minRSRP, maxRSRP)),
		under("plmns", checkSet(c.Networks, maxCellNetworks, checkNetworkID)),
		under("barring", checkBarring(c.Barring)),
		under("delay_tolerant", checkRange(c.DelayTolerant, 0, int64(uac.AudienceC))),
		under("disaster_plmns", checkSet(c.DisasterPLMNs, maxDisasterPLMNs, checkPLMN)),
	)
}

func checkSubscribers(list []Subscriber) error {
	if err := checkEach(list, maxSubscribers, Subscriber.check); err != nil {
		return err
	}
	if earlier, later, found := findOverlap(list); found {
		return faultf(indexed("", later), "shares an IMSI with subscribers[%d]: change an imsi or a count", earlier)
	}
	return nil
}

func (s Subscriber) check() error {
	if err := checkProfile(s.Profile); err != nil {
		return err
	}
	card, _ := usim.New(s.Profile) // it has just been made once
	msin := card.MSIN()
	first, _ := strconv.Atoi(msin)
	if s.Count > 1 && len(strconv.Itoa(first+s.Count-1)) > len(msin) {
		return faultf("count", "runs past the last IMSI of %v: lower it, or start from a lower imsi", card.HomePLMN())
	}
	return cmp.Or(
		under("count", checkRange(s.Count, 0, maxCount)),
		under("slices", checkSet(s.Slices, maxSlices, checkSlice)),
		under("dnns", checkSet(s.DNNs, maxDataNetworks, checkDNN)),
	)
}

// findOverlap finds two entries that share an IMSI. It lets pass the bare repeat that For makes
// when an SNPN uses the USIM's own credentials; an entry from a file always has a count.
func findOverlap(list []Subscriber) (earlier, later int, found bool) {
	type run struct {
		index      int
		first, end uint64
	}
	runs := make([]run, len(list))
	for i, s := range list {
		// The leading 1 keeps IMSIs of different lengths apart.
		first, _ := strconv.ParseUint("1"+string(cmp.Or(s.Profile.IMSI, usim.DefaultIMSI)), 10, 64)
		runs[i] = run{i, first, first + uint64(max(s.Count, 1))}
	}
	slices.SortStableFunc(runs, func(a, b run) int { return cmp.Compare(a.first, b.first) })
	for i := 1; i < len(runs); i++ {
		a, b := runs[i-1].index, runs[i].index
		if runs[i].first < runs[i-1].end && !list[a].repeats(list[b]) {
			return min(a, b), max(a, b), true
		}
	}
	return 0, 0, false
}

func (s Subscriber) repeats(other Subscriber) bool {
	p, q := s.Profile, other.Profile
	return s.isBare() && other.isBare() && p.Algorithm == q.Algorithm && p.TUAK == q.TUAK && p.XORBits == q.XORBits &&
		p.K.Equal(q.K) && p.OP.Equal(q.OP) && p.OPc.Equal(q.OPc)
}

func (s Subscriber) isBare() bool {
	return s.Count == 0 && !s.EAP && !s.MPS && !s.MCS && len(s.Slices)+len(s.DNNs) == 0
}

func checkDataNetworks(list []DataNetwork) error {
	seen := map[string]bool{}
	return checkEach(list, maxDataNetworks, func(d DataNetwork) error {
		name := strings.ToLower(string(d.DNN))
		if seen[name] {
			return errRepeated
		}
		seen[name] = true
		err := cmp.Or(
			under("dnn", checkDNN(d.DNN)),
			under("types", checkSet(d.Types, 3, checkIPType)),
			under("mtu", checkRange(cmp.Or(d.MTU, minMTU), minMTU, maxMTU)),
		)
		if err == nil && d.MTU != 0 && d.MTU < minIPv6MTU && slices.ContainsFunc(d.Types, func(t modem.IPType) bool { return t != modem.IPv4 }) {
			return faultf("mtu", "is too small for IPv6: use at least %d, or set types to ipv4", minIPv6MTU)
		}
		return err
	})
}

func checkSUCIKeys(list []SUCIKey) error {
	seen := map[uint8]bool{}
	return checkEach(list, 256, func(k SUCIKey) error {
		switch _, err := security.NewHomeNetworkKey(k.Scheme, k.ID, k.Private); {
		case k.Scheme != security.ProfileA && k.Scheme != security.ProfileB:
			return faultf("scheme", "has no private key: use profile_a or profile_b; the null scheme is always served")
		case err != nil:
			return faultf("private_key", "is not a private key of %v", k.Scheme)
		case seen[k.ID]:
			return faultf("key_id", "is %d, as an earlier key's is: give each its own", k.ID)
		}
		seen[k.ID] = true
		return nil
	})
}

// checkPools wants an IPv4 address and a /64 for each subscriber.
func (n Network) checkPools() error {
	switch {
	case !n.Pool.Addr().Is4():
		return faultf("ipv4_pool", "is not an IPv4 prefix, such as 10.45.0.0/16")
	case !n.Pool6.Addr().Is6():
		return faultf("ipv6_pool", "is not an IPv6 prefix, such as 2001:db8:cafe::/48")
	}
	var subscribers int64
	for _, s := range n.Subscribers {
		subscribers += int64(max(s.Count, 1))
	}
	// The first two numbers are the network's and the gateway's, and IPv4 has a broadcast address.
	return cmp.Or(under("ipv4_pool", checkPool(n.Pool, 32, 3, subscribers)), under("ipv6_pool", checkPool(n.Pool6, 64, 2, subscribers)))
}

func checkPool(p netip.Prefix, bitsPerUE int, reserved, subscribers int64) error {
	if err := checkPrefix(p); err != nil {
		return err
	}
	if !p.Addr().IsGlobalUnicast() || p.Bits() < 8 {
		return errors.New("is not a range of ordinary unicast addresses: use a private range, of length 8 or more")
	}
	room := max(0, int64(1)<<max(0, bitsPerUE-p.Bits())-reserved)
	if room < subscribers {
		return fmt.Errorf("has room for %d UEs, want %d: use a shorter prefix than /%d", room, subscribers, p.Bits())
	}
	return nil
}

// checkReferences finds a name that the network does not have. An empty list is yet to be filled in.
func (n Network) checkReferences() error {
	served := map[string]bool{}
	for _, d := range n.DataNetworks {
		served[strings.ToLower(string(d.DNN))] = true
	}
	for i, s := range n.Subscribers {
		for j, slice := range s.Slices {
			if len(n.Slices) > 0 && !slices.Contains(n.Slices, slice) {
				return faultf(indexed(indexed("subscribers", i)+".slices", j), "is not served: add it to network.slices")
			}
		}
		for j, dnn := range s.DNNs {
			if len(served) > 0 && !served[strings.ToLower(string(dnn))] {
				return faultf(indexed(indexed("subscribers", i)+".dnns", j), "is not served: add it to network.data_networks")
			}
		}
	}
	for i, c := range n.Cells {
		for j, b := range c.Barring {
			if !b.PLMN.IsZero() && len(c.Networks) > 0 && !slices.ContainsFunc(c.Networks, func(id ident.NetworkID) bool { return id.PLMN == b.PLMN }) {
				return faultf(indexed(indexed("cells", i)+".barring", j)+".plmn", "is %v, which the cell does not broadcast: add it to the cell's plmns", b.PLMN)
			}
		}
	}
	return nil
}
