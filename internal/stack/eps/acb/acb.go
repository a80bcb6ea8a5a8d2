// Package acb is the access class barring of E-UTRA with EPC (TS 36.331 5.3.3.2, 5.3.3.11) and the
// service specific access control of MMTEL (5.3.3.10, TS 24.173 J.2.1), as pure functions.
//
// NAS classifies an attempt as it does for NR, and the check reads the call type from its category.
package acb

import (
	"slices"

	"github.com/ueemu/ueemu/stack/uac"
)

// Parameters is the barring of one network. The zero value bars nothing.
type Parameters struct {
	Emergency        bool
	Signalling, Data *uac.BarringSet
	// Voice and Video are those of service specific access control.
	Voice, Video *uac.BarringSet
	// Skip lists which of MOVoice, MOVideo and MOSMS pass whatever Signalling and Data say.
	Skip []uac.Category
}

// Barring is what SIB2 says.
type Barring struct {
	Common Parameters
	// PerPLMN is by a network's place in SIB1, counted from 1. An entry hides Common.
	PerPLMN map[int]Parameters
}

// Attempt is an attempt, and the state that it is made in.
type Attempt struct {
	uac.Attempt
	// Signalling marks an attach, a detach or a tracking area update.
	Signalling bool
	Connected  bool
	T302       bool
	// Running reports whether the timer that a category stands for runs: T303 for MOData, T305 for
	// MOSignalling, and the back-off timers of MMTEL for MOVoice and MOVideo.
	Running func(uac.Category) bool
}

// The sources of a verdict's set, and the reason that only E-UTRA has.
const (
	FromSignalling uac.Source = "ac-BarringForMO-Signalling"
	FromData       uac.Source = "ac-BarringForMO-Data"
	FromVoice      uac.Source = "ssac-BarringForMMTEL-Voice"
	FromVideo      uac.Source = "ssac-BarringForMMTEL-Video"

	EmergencyBarred uac.Reason = "emergency_barred"
	Skipped         uac.Reason = "barring_skipped"
)

// Classes is the special access classes among ids. E-UTRA knows nothing of MPS and MCS.
func Classes(ids uac.Identities) uac.Identities { return ids & uac.SetOf(11, 12, 13, 14, 15) }

// Check returns the verdict, and the category of the timer that its T390 is for, or that bars the attempt.
func (b Barring) Check(plmnIndex int, a Attempt, draw func() float64) (uac.Verdict, uac.Category) {
	p, own := b.PerPLMN[plmnIndex]
	if !own {
		p = b.Common
	}
	passed := uac.Verdict{Allowed: true, Reason: uac.NoBarring}
	if !a.Ongoing && (a.Category == uac.MOVoice || a.Category == uac.MOVideo) {
		set, source := p.Voice, FromVoice
		if a.Category == uac.MOVideo {
			set, source = p.Video, FromVideo
		}
		if passed = a.against(set, source, a.Category, draw); !passed.Allowed {
			return passed, a.Category
		}
	}
	switch classes := Classes(a.Identities); {
	case a.Connected:
		return passed, a.Category
	case a.Category == uac.Emergency && p.Emergency && (classes == 0 || p.Data != nil && !classes.Intersects(p.Data.Exempt)):
		return uac.Verdict{Reason: EmergencyBarred}, a.Category
	case a.Category == uac.Emergency:
		return passed, a.Category
	case slices.Contains(p.Skip, a.Category):
		return uac.Verdict{Allowed: true, Reason: Skipped}, a.Category
	case a.T302:
		return uac.Verdict{Reason: uac.T302Running}, a.Category
	case a.Category == uac.MTAccess:
		return uac.Verdict{Allowed: true, Reason: uac.NeverBarred}, a.Category
	case a.Signalling:
		return a.against(p.Signalling, FromSignalling, uac.MOSignalling, draw), uac.MOSignalling
	}
	return a.against(p.Data, FromData, uac.MOData, draw), uac.MOData
}

// against is TS 36.331 5.3.3.11, which is NR's check of one set.
func (a Attempt) against(set *uac.BarringSet, source uac.Source, timer uac.Category, draw func() float64) uac.Verdict {
	var one uac.Barring
	if set != nil {
		one = uac.Barring{Common: uac.List{{Category: timer, Set: 1}}, Sets: []uac.BarringSet{*set}}
	}
	v := one.Check(0, uac.Attempt{Identities: Classes(a.Identities), Category: timer}, uac.Timers{T390: a.Running(timer)}, draw)
	if v.Set != nil {
		v.Source = source
	}
	return v
}
