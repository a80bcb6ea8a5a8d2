package config

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security/a5"
	"github.com/ueemu/ueemu/stack/uac"
)

const (
	maxGSMCells              = 32
	maxLAC                   = ident.DeletedLAC - 1
	minGSMLevel, maxGSMLevel = -110, -47
	maxT3212                 = 255 * gsml3.Decihour
)

// GSM is the built-in network's GSM side. There is none without a cell.
type GSM struct {
	Cells []GSMCell
	// Ciphering is in order of preference.
	Ciphering []a5.Algorithm
	// Triplets authenticates with GSM challenges, in place of UMTS AKA.
	Triplets bool
	T3212    time.Duration
}

// GSMCell is one GSM cell.
type GSMCell struct {
	ARFCN, LAC, CI uint16
	PLMN           ident.PLMN
	Level          int // dBm, as every UE hears it
	Barred         bool
	// BarredClasses may hold 10, which keeps emergency calls to the classes 11 to 15.
	BarredClasses gsml3.Classes
	// EABClasses are barred for the EABAudience of the UEs that are configured for extended access
	// barring. With no classes there is no system information 21.
	EABClasses  gsml3.Classes
	EABAudience uac.Audience
}

// filledIn gives a UE that may use only GSM a cell, if there is none.
func (g GSM) filledIn(u UE, home ident.PLMN) GSM {
	if g.Cells = slices.Clone(g.Cells); len(g.Cells) == 0 && u.RATs == modem.RATsOf(modem.GSM) {
		g.Cells = []GSMCell{{}}
	}
	if len(g.Cells) == 0 {
		return g
	}
	if g.T3212 = cmp.Or(g.T3212, time.Hour); len(g.Ciphering) == 0 {
		g.Ciphering = []a5.Algorithm{a5.A53, a5.A51, a5.None}
	}
	for i := range g.Cells {
		c := &g.Cells[i]
		c.ARFCN, c.LAC, c.CI = cmp.Or(c.ARFCN, uint16(20+2*i)), cmp.Or(c.LAC, 1), cmp.Or(c.CI, uint16(i+1))
		c.PLMN, c.Level, c.EABAudience = cmp.Or(c.PLMN, home), cmp.Or(c.Level, -70), cmp.Or(c.EABAudience, uac.AudienceA)
	}
	return g
}

var (
	parseA5          = oneOf([]choice[a5.Algorithm]{{"a5/0", a5.None}, {"a5/1", a5.A51}, {"a5/3", a5.A53}})
	parseTriplets    = oneOf([]choice[bool]{{"umts", false}, {"gsm", true}})
	parseEABAudience = oneOf([]choice[uac.Audience]{{"a", uac.AudienceA}, {"b", uac.AudienceB}, {"c", uac.AudienceC}})
)

func gsmKeys(g *GSM) binding {
	return mapping(
		optional("cells", filled(&g.Cells, listOf(&g.Cells, gsmCellKeys))),
		optional("ciphering", filled(&g.Ciphering, scalars(&g.Ciphering, parseA5))),
		optional("authentication", scalar(&g.Triplets, parseTriplets)),
		optional("t3212", scalar(&g.T3212, timer(Never))),
	)
}

func gsmCellKeys(c *GSMCell) binding {
	class := func(most int64) func(string) (gsml3.Classes, error) {
		return func(s string) (gsml3.Classes, error) {
			n, err := between[uint8](0, most)(s)
			return 1 << n, err
		}
	}
	return mapping(
		optional("arfcn", scalar(&c.ARFCN, nonZero[uint16](1, gsml3.MaxPrimaryARFCN))),
		optional("plmn", scalar(&c.PLMN, parsePLMN)),
		optional("lac", scalar(&c.LAC, nonZero[uint16](1, maxLAC))),
		optional("ci", scalar(&c.CI, nonZero[uint16](1, 1<<16-1))),
		optional("level", scalar(&c.Level, withUnit("dbm", nonZero[int](minGSMLevel, maxGSMLevel)))),
		optional("barred", scalar(&c.Barred, parseBool)),
		optional("barred_classes", bitSet(&c.BarredClasses, class(15))),
		optional("eab_classes", bitSet(&c.EABClasses, class(9))),
		optional("eab_category", scalar(&c.EABAudience, parseEABAudience)),
	)
}

// check takes settings that have been filled in.
func (g GSM) check() error {
	var carriers []uint16
	checkCell := func(c GSMCell) error {
		if slices.Contains(carriers, c.ARFCN) {
			return faultf("arfcn", "is that of an earlier cell: give each its own")
		}
		carriers = append(carriers, c.ARFCN)
		return cmp.Or(
			under("arfcn", checkRange(c.ARFCN, 1, gsml3.MaxPrimaryARFCN)),
			under("plmn", checkPLMN(c.PLMN)),
			under("lac", checkRange(c.LAC, 1, maxLAC)),
			under("level", checkRange(c.Level, minGSMLevel, maxGSMLevel)),
			under("eab_classes", checkRange(c.EABClasses, 0, 1<<10-1)),
			under("eab_category", checkRange(c.EABAudience, int64(uac.AudienceA), int64(uac.AudienceC))),
		)
	}
	checkAlgorithm := func(a a5.Algorithm) error {
		if !a.Supported() {
			return errors.New("is not a5/0, a5/1 or a5/3")
		}
		return nil
	}
	if g.T3212 != Never && (g.T3212 < 0 || g.T3212 > maxT3212 || g.T3212%gsml3.Decihour != 0) {
		return faultf("t3212", "must be a multiple of 6m, up to 25h30m, or never")
	}
	return cmp.Or(under("cells", checkEach(g.Cells, maxGSMCells, checkCell)), under("ciphering", checkSet(g.Ciphering, 3, checkAlgorithm)))
}
