package rrcmsg

import (
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/stack/uac"
)

// Barring decodes SIB1's uac-BarringInfo, which may be nil.
func Barring(info *nrrrc.SIB1UACBarringInfo) (b uac.Barring) {
	if info == nil {
		return b
	}
	b.Common = decodeList(info.UACBarringForCommon)
	for _, p := range info.UACBarringPerPLMNList {
		entry := uac.PerPLMN{Index: p.PLMNIdentityIndex}
		if lists := p.UACACBarringListType; lists != nil {
			entry.List, entry.Implicit = decodeList(lists.UACExplicitACBarringList), len(lists.UACImplicitACBarringList) > 0
			for i, set := range lists.UACImplicitACBarringList {
				entry.List = append(entry.List, uac.ListEntry{Category: uac.Category(i + 1), Set: int(set)})
			}
		}
		b.PerPLMN = append(b.PerPLMN, entry)
	}
	for _, s := range info.UACBarringInfoSetList {
		factor, _ := Number(s.UACBarringFactor)
		seconds, _ := Number(s.UACBarringTime)
		b.Sets = append(b.Sets, uac.BarringSet{
			Factor: factor, Time: time.Duration(seconds) * time.Second,
			Exempt: uac.ExemptFromBits(uint8(s.UACBarringForAccessIdentity.Uint64())),
		})
	}
	return b
}

func decodeList(in nrrrc.UACBarringPerCatList) (out uac.List) {
	for _, e := range in {
		out = append(out, uac.ListEntry{Category: uac.Category(e.AccessCategory), Set: int(e.UACBarringInfoSetIndex)})
	}
	return out
}

// BarringInfo is the inverse of Barring. A category that an implicit list leaves out points
// past the last set, which bars nothing.
func BarringInfo(b uac.Barring) (*nrrrc.SIB1UACBarringInfo, error) {
	if len(b.Sets) == 0 {
		return nil, nil
	}
	info := &nrrrc.SIB1UACBarringInfo{UACBarringForCommon: encodeList(b.Common)}
	for _, p := range b.PerPLMN {
		entry := nrrrc.UACBarringPerPLMN{PLMNIdentityIndex: p.Index}
		if p.Implicit {
			entry.UACACBarringListType = &nrrrc.UACBarringPerPLMNUACACBarringListType{UACImplicitACBarringList: implicitList(p.List, len(b.Sets)+1)}
		} else if len(p.List) > 0 {
			entry.UACACBarringListType = &nrrrc.UACBarringPerPLMNUACACBarringListType{UACExplicitACBarringList: encodeList(p.List)}
		}
		info.UACBarringPerPLMNList = append(info.UACBarringPerPLMNList, entry)
	}
	for _, s := range b.Sets {
		factor, factorOK := ByNumber[nrrrc.UACBarringInfoSetUACBarringFactor](s.Factor)
		seconds, timeOK := ByNumber[nrrrc.UACBarringInfoSetUACBarringTime](int(s.Time / time.Second))
		if !factorOK || !timeOK {
			return nil, fmt.Errorf("SIB1 cannot bar at %d %% for %v: the factors are %s, and the times %s", s.Factor, s.Time, factor.PER(), seconds.PER())
		}
		info.UACBarringInfoSetList = append(info.UACBarringInfoSetList, nrrrc.UACBarringInfoSet{
			UACBarringFactor: factor, UACBarringTime: seconds, UACBarringForAccessIdentity: uper.Bits(uint64(s.Bits()), 7),
		})
	}
	return info, nil
}

func encodeList(in uac.List) (out nrrrc.UACBarringPerCatList) {
	for _, e := range in {
		out = append(out, nrrrc.UACBarringPerCat{AccessCategory: int(e.Category), UACBarringInfoSetIndex: nrrrc.UACBarringInfoSetIndex(e.Set)})
	}
	return out
}

func implicitList(in uac.List, unbarred int) []nrrrc.UACBarringInfoSetIndex {
	out := make([]nrrrc.UACBarringInfoSetIndex, uac.MaxCategory)
	for i := range out {
		out[i] = nrrrc.UACBarringInfoSetIndex(unbarred)
		for _, e := range in {
			if e.Category == uac.Category(i+1) {
				out[i] = nrrrc.UACBarringInfoSetIndex(e.Set)
			}
		}
	}
	return out
}
