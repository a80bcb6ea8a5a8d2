package ltemsg

import (
	"cmp"
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/stack/eps/acb"
	"github.com/ueemu/ueemu/internal/stack/rrc/rrcmsg"
	"github.com/ueemu/ueemu/stack/uac"
)

// Or returns p, or an empty value in place of an absent one, to walk down a chain of extensions.
func Or[T any](p *T) *T { return cmp.Or(p, new(T)) }

// EmergencySupport reads SIB1's ims-EmergencySupport and eCallOverIMS-Support.
func EmergencySupport(sib1 *lterrc.SystemInformationBlockType1) (emergency, eCall bool) {
	v920 := Or(Or(sib1.NonCriticalExtension).NonCriticalExtension)
	v1310 := Or(Or(Or(v920.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
	v1430 := Or(Or(Or(Or(v1310.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
	return v920.ImsEmergencySupportR9 != nil, v1430.ECallOverIMSSupportR14 != nil
}

// SetEmergencySupport is the inverse of EmergencySupport.
func SetEmergencySupport(sib1 *lterrc.SystemInformationBlockType1, emergency, eCall bool) {
	v920 := add(&add(&sib1.NonCriticalExtension).NonCriticalExtension)
	v920.ImsEmergencySupportR9 = flag(emergency)
	if eCall {
		v1310 := add(&add(&add(&v920.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
		add(&add(&add(&add(&v1310.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension).NonCriticalExtension).ECallOverIMSSupportR14 = flag(true)
	}
}

func add[T any](field **T) *T {
	*field = new(T)
	return *field
}

func flag(set bool) *lterrc.EnumTrue {
	if set {
		return new(lterrc.True)
	}
	return nil
}

// The bits of ac-BarringForSpecialAC are those of classes 11 to 15, which in NR follow MPS and MCS.
const (
	specialClasses = 5
	noMPSOrMCS     = 0x60
)

func barringSet(c *lterrc.ACBarringConfig) *uac.BarringSet {
	if c == nil {
		return nil
	}
	factor, _ := rrcmsg.Number(c.ACBarringFactor)
	seconds, _ := rrcmsg.Number(c.ACBarringTime)
	return &uac.BarringSet{Factor: factor, Time: time.Duration(seconds) * time.Second, Exempt: uac.ExemptFromBits(noMPSOrMCS | uint8(c.ACBarringForSpecialAC.Uint64()))}
}

// BarringConfig encodes a set.
func BarringConfig(s uac.BarringSet) (*lterrc.ACBarringConfig, error) {
	factor, factorOK := rrcmsg.ByNumber[lterrc.ACBarringConfigACBarringFactor](s.Factor)
	seconds, timeOK := rrcmsg.ByNumber[lterrc.ACBarringConfigACBarringTime](int(s.Time / time.Second))
	if !factorOK || !timeOK {
		return nil, fmt.Errorf("SIB2 cannot carry a barring of %d %% for %v", s.Factor, s.Time)
	}
	return &lterrc.ACBarringConfig{ACBarringFactor: factor, ACBarringTime: seconds, ACBarringForSpecialAC: uper.Bits(uint64(s.Bits()&^noMPSOrMCS), specialClasses)}, nil
}

func skips(voice, video, sms *lterrc.EnumTrue) (list []uac.Category) {
	for i, skip := range []*lterrc.EnumTrue{voice, video, sms} {
		if skip != nil {
			list = append(list, uac.MOVoice+uac.Category(i))
		}
	}
	return list
}

// Barring reads what SIB2 says about access classes.
func Barring(sib2 *lterrc.SystemInformationBlockType2) acb.Barring {
	info := Or(sib2.ACBarringInfo)
	b := acb.Barring{PerPLMN: map[int]acb.Parameters{}, Common: acb.Parameters{
		Emergency: info.ACBarringForEmergency, Signalling: barringSet(info.ACBarringForMOSignalling), Data: barringSet(info.ACBarringForMOData),
		Voice: barringSet(sib2.SsacBarringForMMTELVoiceR9), Video: barringSet(sib2.SsacBarringForMMTELVideoR9),
		Skip: skips(sib2.ACBarringSkipForMMTELVoiceR12, sib2.ACBarringSkipForMMTELVideoR12, sib2.ACBarringSkipForSMSR12),
	}}
	for _, own := range sib2.ACBarringPerPLMNListR12 {
		info := Or(own.ACBarringInfoR12)
		b.PerPLMN[own.PLMNIdentityIndexR12] = acb.Parameters{
			Emergency: info.ACBarringForEmergencyR12, Signalling: barringSet(info.ACBarringForMOSignallingR12), Data: barringSet(info.ACBarringForMODataR12),
			Voice: barringSet(own.SsacBarringForMMTELVoiceR12), Video: barringSet(own.SsacBarringForMMTELVideoR12),
			Skip: skips(own.ACBarringSkipForMMTELVoiceR12, own.ACBarringSkipForMMTELVideoR12, own.ACBarringSkipForSMSR12),
		}
	}
	return b
}
