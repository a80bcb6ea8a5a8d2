package rrcmsg

import (
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nrrrc"
)

// Disaster is the disaster roaming that one network of a cell offers in SIB15. The zero value is none.
type Disaster struct {
	// Country is the disaster related indication: it is for all the other networks of the country.
	Country bool
	PLMNs   [4]ident.PLMN
}

// Covers reports whether host's offer is for the users of stricken.
func (d Disaster) Covers(stricken, host ident.PLMN) bool {
	return d.Country && stricken.SameCountry(host) || slices.Contains(d.PLMNs[:], stricken)
}

// DisasterOf reads the offer of the network at index in SIB1, counted from 1. sib may be nil.
func DisasterOf(sib *nrrrc.SIB15R17, index int) (d Disaster) {
	if sib == nil || index > len(sib.ApplicableDisasterInfoListR17) {
		return d
	}
	info := sib.ApplicableDisasterInfoListR17[index-1]
	d.Country = info.DisasterRelatedIndicationR17 != nil
	list := info.DedicatedPLMNsR17
	if info.CommonPLMNsR17 != nil {
		list = sib.CommonPLMNsWithDisasterConditionR17
	}
	var previous ident.PLMN
	for i, plmn := range list[:min(len(list), len(d.PLMNs))] {
		previous = PLMN(plmn, previous)
		d.PLMNs[i] = previous
	}
	return d
}
