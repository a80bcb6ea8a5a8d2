package acb

import (
	"testing"
	"time"

	"github.com/ueemu/ueemu/stack/uac"
)

func TestCheck(t *testing.T) {
	half := &uac.BarringSet{Factor: 50, Time: 4 * time.Second, Exempt: uac.SetOf(12)}
	of := func(c uac.Category, ids ...uac.Identity) Attempt {
		return Attempt{Attempt: uac.Attempt{Category: c, Identities: uac.SetOf(ids...)}}
	}
	with := func(a Attempt, edit func(*Attempt)) Attempt { edit(&a); return a }
	signalling := func(a *Attempt) { a.Signalling = true }
	t302 := func(a *Attempt) { a.T302 = true }
	connected := func(a *Attempt) { a.Connected = true }
	for name, c := range map[string]struct {
		Parameters
		Attempt
		want  uac.Reason
		timer uac.Category
	}{
		"data fails the draw":               {Parameters{Data: half}, of(uac.MOData), uac.FailedDraw, uac.MOData},
		"signalling has its own set":        {Parameters{Data: half}, with(of(uac.MOSignalling), signalling), uac.NoBarring, uac.MOSignalling},
		"an update for a call signals":      {Parameters{Signalling: half}, with(of(uac.MOVoice), signalling), uac.FailedDraw, uac.MOSignalling},
		"a call is data":                    {Parameters{Data: half}, of(uac.MOVoice), uac.FailedDraw, uac.MOData},
		"unless it skips":                   {Parameters{Data: half, Skip: []uac.Category{uac.MOVoice}}, of(uac.MOVoice), Skipped, uac.MOVoice},
		"class 12 is exempt":                {Parameters{Data: half}, of(uac.MOData, 12), uac.ExemptIdentity, uac.MOData},
		"a connected UE is not checked":     {Parameters{Data: half}, with(of(uac.MOData), connected), uac.NoBarring, uac.MOData},
		"except by SSAC":                    {Parameters{Video: half}, with(of(uac.MOVideo), connected), uac.FailedDraw, uac.MOVideo},
		"T302 bars an answer to paging":     {Parameters{}, with(of(uac.MTAccess), t302), uac.T302Running, uac.MTAccess},
		"but no emergency":                  {Parameters{Data: half}, with(of(uac.Emergency), t302), uac.NoBarring, uac.Emergency},
		"class 10 is barred":                {Parameters{Emergency: true}, of(uac.Emergency), EmergencyBarred, uac.Emergency},
		"a special class gets through":      {Parameters{Emergency: true}, of(uac.Emergency, 13), uac.NoBarring, uac.Emergency},
		"unless its data is barred as well": {Parameters{Emergency: true, Data: half}, of(uac.Emergency, 13), EmergencyBarred, uac.Emergency},
	} {
		c.Running = func(uac.Category) bool { return false }
		b := Barring{Common: Parameters{Emergency: true, Data: half, Signalling: half}, PerPLMN: map[int]Parameters{2: c.Parameters}}
		v, timer := b.Check(2, c.Attempt, func() float64 { return 0.5 })
		if v.Reason != c.want || timer != c.timer || v.Reason == uac.FailedDraw && v.T390.Round(time.Millisecond) != 4*time.Second {
			t.Errorf("%s: got %+v with the timer of %v", name, v, timer)
		}
	}
}
