package config

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/stack/uac"
)

// Fallback is the calls for which the network sends a UE from NR to E-UTRA.
type Fallback struct{ Voice, Emergency bool }

// The limits of an E-UTRA cell (TS 36.331 6.3, TS 23.003 19.4.2.3).
const (
	defaultEARFCN, maxEARFCN = 1575, 65535
	maxEUTRAPCI              = 503
	maxECI, maxEPSTAC        = 1<<28 - 1, 0xfffd
	maxEUTRANetworks         = 6
)

var parseCellRAT = oneOf([]choice[modem.RAT]{{"nr", modem.NR}, {"eutra", modem.EUTRA}})

// Carriers is the ARFCNs of the cells of one technology, each once.
func (n Network) Carriers(rat modem.RAT) (arfcns []uint32) {
	for _, c := range n.Cells {
		if c.RAT == rat && !slices.Contains(arfcns, c.ARFCN) {
			arfcns = append(arfcns, c.ARFCN)
		}
	}
	return arfcns
}

// Algorithms is the first of each kind that a UE offers, or the null one, which it refuses outside an emergency.
func (n Network) Algorithms(offered nas.UESecurityCapability) (security.NEA, security.NIA) {
	return firstOffered(n.Ciphering, offered.EA()), firstOffered(n.Integrity, offered.IA())
}

func firstOffered[A ~uint8](order []A, offered nas.AlgorithmSet) A {
	if i := slices.IndexFunc(order, func(a A) bool { return offered.Has(nas.Algorithm(a)) }); i >= 0 {
		return order[i]
	}
	return 0
}

// Serves reports whether the cell is in a tracking area.
func (c Cell) Serves(tai ident.TAI) bool {
	return c.TAC == tai.TAC && slices.ContainsFunc(c.Networks, func(n ident.NetworkID) bool { return n.PLMN == tai.PLMN })
}

// BarringChanges is the moments at which one of the cell's rules starts or ends, in order.
func (c Cell) BarringChanges() (moments []time.Duration) {
	for _, rule := range c.Barring {
		moments = append(moments, rule.From, rule.Until)
	}
	slices.Sort(moments)
	return moments
}

// InForce reports whether the rule holds at a time from the network's start.
func (b Barring) InForce(now time.Duration) bool {
	return now >= b.From && (b.Until == 0 || now < b.Until)
}

// checkEUTRA has the limits that an E-UTRA cell has beyond those of NR.
func (c Cell) checkEUTRA() error {
	switch c.RAT {
	case modem.NR:
		return nil
	case modem.EUTRA:
	default:
		return faultf("rat", "is not nr or eutra")
	}
	return cmp.Or(
		under("pci", checkRange(c.PCI, 1, maxEUTRAPCI)),
		under("arfcn", checkRange(c.ARFCN, 1, maxEARFCN)),
		under("nci", checkRange(c.NCI, 1, maxECI)),
		under("tac", checkRange(c.TAC, 1, maxEPSTAC)),
		under("plmns", checkEach(c.Networks, maxEUTRANetworks, func(n ident.NetworkID) error {
			if n.SNPN {
				return errors.New("is an SNPN, which only an NR cell can have")
			}
			return nil
		})),
		under("barring", checkEach(c.Barring, maxBarringRules, Barring.checkEUTRA)),
	)
}

func (b Barring) checkEUTRA() error {
	switch {
	case slices.ContainsFunc(b.Categories, func(c uac.Category) bool {
		return !slices.Contains([]uac.Category{uac.Emergency, uac.MOSignalling, uac.MOVoice, uac.MOVideo, uac.MOData}, c)
	}):
		return faultf("categories", "has one that E-UTRA cannot bar: use emergency, signalling, voice, video and data")
	case b.Exempt.Intersects(uac.SetOf(uac.MPS, uac.MCS)):
		return faultf("exempt", "has an access identity that E-UTRA does not know: use 11 to 15")
	case slices.Contains(b.Categories, uac.Emergency) && b.Factor != 0:
		return faultf("factor", "is not 0, and E-UTRA bars every emergency call or none: give emergency a rule of its own")
	}
	return nil
}

func (n Network) checkFallback() error {
	if n.Fallback != (Fallback{}) && len(n.Carriers(modem.EUTRA)) == 0 {
		return errors.New("has nowhere to send a UE: add a cell with rat: eutra")
	}
	return nil
}
