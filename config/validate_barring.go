package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/stack/uac"
)

const (
	maxBarringSets  = 8 // maxBarringInfoSet of TS 38.331
	maxBarringRules = 128
)

// What a UAC-BarringInfoSet can carry (TS 38.331 6.3.2).
var (
	barringFactors = []int{0, 5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95}
	barringSeconds = []time.Duration{4, 8, 16, 32, 64, 128, 256, 512}
	exemptible     = uac.SetOf(uac.MPS, uac.MCS, 11, 12, 13, 14, 15)
)

var errFactor = errors.New("is not a factor that SIB1 can carry: give the percentage of attempts that pass, " +
	"one of 0, 5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95")

// checkBarring checks that a cell's rules fit in SIB1, and that no two of them disagree.
func checkBarring(rules []Barring) error {
	if err := checkEach(rules, maxBarringRules, Barring.check); err != nil {
		return err
	}
	sets, unbarred := map[uac.BarringSet]bool{}, 0
	for i, b := range rules {
		for j, earlier := range rules[:i] {
			if err := b.checkBeside(earlier, j); err != nil {
				return under(indexed("", i), err)
			}
		}
		if b.Implicit { // an implicit list gives every category a set, the unbarred ones too
			unbarred = 1
		}
		if sets[b.BarringSet] = true; len(sets)+unbarred > maxBarringSets {
			return faultf(indexed("", i), "makes %d barring sets, and SIB1 carries %d: "+
				"reuse a factor, time and exempt; an implicit list takes one set for its unbarred categories", len(sets)+unbarred, maxBarringSets)
		}
	}
	return nil
}

func (b Barring) check() error {
	switch {
	case len(b.Categories) == 0:
		return faultf("categories", "is empty: name the access categories to bar")
	case slices.Contains(b.Categories, uac.MTAccess):
		return faultf("categories", "has category 0, the answer to paging, which SIB1 cannot bar: use 1 to 63")
	case slices.Max(b.Categories) > uac.MaxCategory:
		return faultf("categories", "is out of range, want 1 to %d", uac.MaxCategory)
	case len(slices.Compact(slices.Sorted(slices.Values(b.Categories)))) < len(b.Categories):
		return faultf("categories", "names a category twice: remove one")
	case !slices.Contains(barringFactors, b.Factor):
		return under("factor", errFactor)
	case !slices.Contains(barringFactors, b.DisasterFactor):
		return under("disaster_factor", errFactor)
	case b.Time%time.Second != 0 || !slices.Contains(barringSeconds, b.Time/time.Second):
		return faultf("time", "is not a time that SIB1 can carry: use 4s, 8s, 16s, 32s, 64s, 128s, 256s or 512s")
	case b.Exempt&^exemptible != 0:
		return faultf("exempt", "has an access identity that SIB1 cannot exempt: use 1, 2 and 11 to 15")
	case b.Implicit && b.PLMN.IsZero():
		return faultf("list", "is implicit, which only a PLMN's own list can be: add plmn to the rule")
	case b.From < 0:
		return faultf("from", "is negative: it counts from the network's start")
	case b.Until != 0 && b.Until <= b.From:
		return faultf("until", "is not later than from: both count from the network's start")
	}
	return under("plmn", unlessZero(b.PLMN, checkPLMN))
}

// checkBeside compares two rules that are in one list at one time.
func (b Barring) checkBeside(earlier Barring, index int) error {
	const forever = time.Duration(1<<63 - 1)
	if b.PLMN != earlier.PLMN || max(b.From, earlier.From) >= min(cmp.Or(b.Until, forever), cmp.Or(earlier.Until, forever)) {
		return nil
	}
	if b.Implicit != earlier.Implicit {
		return faultf("list", "differs from that of barring[%d], and a PLMN has one list at a time: make them agree", index)
	}
	for _, c := range b.Categories {
		if slices.Contains(earlier.Categories, c) {
			return fmt.Errorf("bars category %d while barring[%d] does: part them with from and until", uint8(c), index)
		}
	}
	return nil
}
