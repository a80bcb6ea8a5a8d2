package rrcmsg

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/stack/uac"
)

// Barring reads all that SIB1 says about access control.
func Barring(sib1 *nrrrc.SIB1) (b uac.Barring) {
	info := sib1.UACBarringInfo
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
	if assistance := info.UACAccessCategory1SelectionAssistanceInfo; assistance != nil {
		if assistance.PLMNCommon != nil {
			b.Audience = uac.AudienceA + uac.Audience(*assistance.PLMNCommon)
		}
		for _, a := range assistance.IndividualPLMNList {
			b.Audiences = append(b.Audiences, uac.AudienceA+uac.Audience(a))
		}
	}
	if v1610 := sib1.NonCriticalExtension; v1610 != nil && v1610.NonCriticalExtension != nil {
		readExtensions(&b, v1610.NonCriticalExtension)
	}
	return b
}

// audiencesR16 is in the order of UAC-AC1-SelectAssistInfo-r16.
var audiencesR16 = []uac.Audience{uac.AudienceA, uac.AudienceB, uac.AudienceC, uac.NoAudience}

func readExtensions(b *uac.Barring, v1630 *nrrrc.SIB1V1630IEs) {
	if info := v1630.UACBarringInfoV1630; info != nil { // which overrides the Rel-15 field
		b.Audiences = nil
		for _, a := range info.UACAC1SelectAssistInfoR16 {
			b.Audiences = append(b.Audiences, audiencesR16[a])
		}
	}
	if v1700 := v1630.NonCriticalExtension; v1700 != nil && v1700.UACBarringInfoV1700 != nil {
		for i, set := range v1700.UACBarringInfoV1700.UACBarringInfoSetListV1700 {
			if i < len(b.Sets) && set.UACBarringFactorForAI3R17 != nil {
				b.Sets[i].DisasterFactor, b.Sets[i].BarsDisaster = Number(*set.UACBarringFactorForAI3R17)
			}
		}
	}
}

// SIB1V1700 returns SIB1's Rel-17 extension, making it and those before it if need be.
func SIB1V1700(sib1 *nrrrc.SIB1) *nrrrc.SIB1V1700IEs {
	v1630 := sib1V1630(sib1)
	v1630.NonCriticalExtension = cmp.Or(v1630.NonCriticalExtension, &nrrrc.SIB1V1700IEs{})
	return v1630.NonCriticalExtension
}

func sib1V1630(sib1 *nrrrc.SIB1) *nrrrc.SIB1V1630IEs {
	sib1.NonCriticalExtension = cmp.Or(sib1.NonCriticalExtension, &nrrrc.SIB1V1610IEs{})
	v1610 := sib1.NonCriticalExtension
	v1610.NonCriticalExtension = cmp.Or(v1610.NonCriticalExtension, &nrrrc.SIB1V1630IEs{})
	return v1610.NonCriticalExtension
}

func decodeList(in nrrrc.UACBarringPerCatList) (out uac.List) {
	for _, e := range in {
		out = append(out, uac.ListEntry{Category: uac.Category(e.AccessCategory), Set: int(e.UACBarringInfoSetIndex)})
	}
	return out
}

// SetBarring is the inverse of Barring, for a SIB1 that has none. A category that an implicit
// list leaves out points past the last set, which bars nothing.
func SetBarring(sib1 *nrrrc.SIB1, b uac.Barring) error {
	if len(b.Sets) == 0 {
		return nil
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
			return fmt.Errorf("SIB1 cannot bar at %d %% for %v: the factors are %s, and the times %s", s.Factor, s.Time, factor.PER(), seconds.PER())
		}
		info.UACBarringInfoSetList = append(info.UACBarringInfoSetList, nrrrc.UACBarringInfoSet{
			UACBarringFactor: factor, UACBarringTime: seconds, UACBarringForAccessIdentity: uper.Bits(uint64(s.Bits()), 7),
		})
	}
	sib1.UACBarringInfo = info
	setAudiences(sib1, b)
	return setDisasterFactors(sib1, b.Sets)
}

// setAudiences uses the Rel-16 list for networks that differ, as only that can leave one out.
func setAudiences(sib1 *nrrrc.SIB1, b uac.Barring) {
	if len(b.Audiences) > 0 {
		list := &nrrrc.SIB1V1630IEsUACBarringInfoV1630{}
		for _, a := range b.Audiences {
			list.UACAC1SelectAssistInfoR16 = append(list.UACAC1SelectAssistInfoR16, nrrrc.UACAC1SelectAssistInfoR16(slices.Index(audiencesR16, a)))
		}
		sib1V1630(sib1).UACBarringInfoV1630 = list
	} else if b.Audience != uac.NoAudience {
		sib1.UACBarringInfo.UACAccessCategory1SelectionAssistanceInfo = &nrrrc.SIB1UACBarringInfoUACAccessCategory1SelectionAssistanceInfo{
			PLMNCommon: new(nrrrc.UACAccessCategory1SelectionAssistanceInfo(b.Audience - uac.AudienceA)),
		}
	}
}

func setDisasterFactors(sib1 *nrrrc.SIB1, sets []uac.BarringSet) error {
	if !slices.ContainsFunc(sets, func(s uac.BarringSet) bool { return s.BarsDisaster }) {
		return nil
	}
	list := make(nrrrc.UACBarringInfoSetListV1700, len(sets))
	for i, s := range sets {
		factor, ok := ByNumber[nrrrc.UACBarringInfoSetV1700UACBarringFactorForAI3R17](s.DisasterFactor)
		if !ok {
			return fmt.Errorf("SIB1 cannot bar access identity 3 at %d %%: the factors are %s", s.DisasterFactor, factor.PER())
		} else if s.BarsDisaster {
			list[i].UACBarringFactorForAI3R17 = &factor
		}
	}
	SIB1V1700(sib1).UACBarringInfoV1700 = &nrrrc.SIB1V1700IEsUACBarringInfoV1700{UACBarringInfoSetListV1700: list}
	return nil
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
