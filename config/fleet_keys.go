package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

const (
	maxGroups    = 64
	maxScenarios = 8
	maxRate      = 1_000_000
	// minEvery keeps an activity from holding its loop, and maxSpan sums of times from overflowing.
	minEvery, maxSpan = time.Millisecond, 10_000 * time.Hour
	minEcho, maxEcho  = 64, 9000
)

var (
	parseCount   = between[int](1, MaxFleet)
	parseDevices = oneOf([]choice[Devices]{{"each", EachDevice}, {"shared", SharedDevice}, {"none", NoDevices}})
	groupName    = regexp.MustCompile(`^[\pL\pN][\pL\pN _.-]{0,31}$`)
)

// fleetKeys reads the groups' USIMs in finish, as they start from the UE's, which may come later in the file.
func fleetKeys(f *Fleet, base *usim.Profile) (keys binding, finish func() error) {
	var later []func() error
	keys = shorthand(
		optional("count", scalar(&f.Count, parseCount)),
		optional("rate", scalar(&f.Rate, parsePerSecond)),
		optional("subscribers", scalar(&f.Subscribers, parsePath)),
		optional("devices", scalar(&f.Devices, parseDevices)),
		optional("duration", scalar(&f.Duration, parseSpan)),
		optional("once", scalar(&f.Once, parseBool)),
		optional("timeout", scalar(&f.Timeout, parseSpan)),
		optional("tolerance", scalar(&f.Tolerance, parseShare)),
		optional("groups", listOf(&f.Groups, func(g *Group) binding {
			overlay := usimOverlay(new(usim.Profile))
			overlay.read = func(v value) error {
				own := new(usim.Profile)
				g.USIM, later = own, append(later, func() error {
					*own = *base
					return usimOverlay(own).then(func() error { return checkProfile(*own) }).read(v)
				})
				return nil
			}
			return groupKeys(g, overlay)
		})),
	)
	return keys, func() (err error) {
		for _, read := range later {
			err = cmp.Or(err, read())
		}
		return err
	}
}

// usimOverlay is the keys of a USIM that many subscribers can have in common.
func usimOverlay(p *usim.Profile) binding {
	personal := new(credentials).fields(p)
	return mapping(slices.DeleteFunc(usimKeys(p).fields, func(f field) bool {
		_, found := findField(personal, f.name)
		return found || slices.Contains([]string{"mcc", "mnc", "iccid", "location", "security_context"}, f.name)
	})...)
}

func groupKeys(g *Group, overlay binding) binding {
	var ims bool
	g.Cycle.Off = time.Second
	g.Data.Burst, g.Data.Size = 1, 100
	g.Call.To, g.Call.Hold = "600", 10*time.Second
	g.SMS.To, g.SMS.Text = "600", "Hello"
	every := func(d *time.Duration) field { return required("every", scalar(d, parseSpan)) }
	return mapping(
		required("name", scalar(&g.Name, parseText)),
		optional("share", scalar(&g.Share, parseShare).then(func() error {
			if g.Share == 0 {
				return errors.New("is 0: give the group some UEs, or remove it")
			}
			return nil
		})),
		optional("count", scalar(&g.Count, parseCount)),
		optional("usim", overlay),
		optional("ims", scalar(&ims, parseBool).then(func() error { g.IMS = &ims; return nil })),
		optional("cycle", shorthand(every(&g.Cycle.Every), optional("off", scalar(&g.Cycle.Off, parseDuration)))),
		optional("data", shorthand(every(&g.Data.Every),
			optional("burst", scalar(&g.Data.Burst, between[int](1, 256))),
			optional("size", scalar(&g.Data.Size, between[int](minEcho, maxEcho))),
			optional("to", scalar(&g.Data.To, parseTarget)))),
		optional("call", shorthand(every(&g.Call.Every),
			optional("to", scalar(&g.Call.To, parseText)),
			optional("hold", scalar(&g.Call.Hold, parseDuration)),
			optional("video", scalar(&g.Call.Video, parseBool)))),
		optional("sms", shorthand(every(&g.SMS.Every),
			optional("to", scalar(&g.SMS.To, parseDialling)),
			optional("text", scalar(&g.SMS.Text, parseText)))),
	)
}

func studyKeys(s *Study) binding {
	return mapping(
		optional("title", scalar(&s.Title, parseText)),
		optional("outage", mapping(
			required("from", scalar(&s.Outage.From, parseSpan)),
			required("until", scalar(&s.Outage.Until, parseSpan)),
			optional("new_area", scalar(&s.Outage.NewArea, parseBool)),
			optional("spread", scalar(&s.Outage.Spread, parseSpan)),
		)),
		optional("scenarios", listOf(&s.Scenarios, func(s *Scenario) binding {
			return shorthand(required("name", scalar(&s.Name, parseText)), optional("barring", listOf(&s.Barring, barringKeys)))
		})),
	)
}

func capacityKeys(c *Capacity) binding {
	perSecond := withUnit("/s", between[int](1, maxRate))
	return mapping(
		optional("random_access", scalar(&c.RandomAccess, perSecond)),
		optional("setups", scalar(&c.Setups, perSecond)),
		optional("wait", scalar(&c.Wait, parseSpan)),
		optional("connections", scalar(&c.Connections, between[int](1, maxRate))),
	)
}

func parsePerSecond(s string) (float64, error) {
	rate, err := strconv.ParseFloat(without(strings.TrimSuffix(s, "/s"), ""), 64)
	if err != nil || !(rate >= 0.01 && rate <= maxRate) {
		return 0, fmt.Errorf("is not a rate: give the UEs a second, from 0.01 to %d", maxRate)
	}
	return rate, nil
}

// parseShare wants the sign, as 0.5 could be a half or half a percent.
func parseShare(s string) (float64, error) {
	number, signed := strings.CutSuffix(without(s, ""), "%")
	percent, err := strconv.ParseFloat(number, 64)
	if err != nil || !signed && percent != 0 || !(percent >= 0 && percent <= 100) {
		return 0, errors.New("is not a share: write it with its sign, from 0% to 100%")
	}
	return percent / 100, nil
}

func parseSpan(s string) (time.Duration, error) {
	d, err := parseDuration(s)
	return d, cmp.Or(err, checkSpan(d))
}

func checkSpan(d time.Duration) error {
	if d < minEvery || d > maxSpan {
		return errors.New("is out of range, want 1ms to 10000h")
	}
	return nil
}

func parseTarget(s string) (netip.Addr, error) {
	a, err := netip.ParseAddr(s)
	if err != nil || a.Zone() != "" || !a.IsGlobalUnicast() {
		return a, errors.New("is not the address of one host, such as 10.45.0.1")
	}
	return a.Unmap(), nil
}

func (f Fleet) check() error {
	names, shares, open := map[string]bool{}, 0.0, false
	return cmp.Or(
		under("count", checkRange(f.Count, 0, MaxFleet)),
		under("duration", unlessZero(f.Duration, checkSpan)),
		under("timeout", unlessZero(f.Timeout, checkSpan)),
		under("groups", checkEach(f.Groups, maxGroups, func(g Group) error {
			switch shares += g.Share; {
			case !groupName.MatchString(g.Name):
				return faultf("name", "is not a group's name: use up to 32 letters, digits, spaces, dots and hyphens")
			case names[strings.ToLower(g.Name)]:
				return faultf("name", "is an earlier group's too: give each its own")
			case g.Share != 0 && g.Count != 0:
				return faultf("count", "is given with share: keep one")
			case g.Share < 0 || g.Count < 0 || shares > 1+1e-9:
				return faultf("share", "brings the groups to more than 100%%: lower it")
			case g.takesTheRest() && open && f.Subscribers == "":
				return errors.New("is a second group with no size: give it a share or a count")
			}
			names[strings.ToLower(g.Name)], open = true, open || g.takesTheRest()
			return g.check()
		})),
	)
}

func (g Group) takesTheRest() bool { return g.Share == 0 && g.Count == 0 }

func (g Group) check() error {
	err := cmp.Or(
		under("cycle.every", unlessZero(g.Cycle.Every, checkSpan)), under("cycle.off", unlessZero(g.Cycle.Off, checkSpan)),
		under("call.every", unlessZero(g.Call.Every, checkSpan)), under("call.hold", unlessZero(g.Call.Hold, checkSpan)),
		under("sms.every", unlessZero(g.SMS.Every, checkSpan)),
	)
	if err != nil || g.Data.Every == 0 {
		return err
	}
	return cmp.Or(under("data.every", checkSpan(g.Data.Every)), under("data.burst", checkRange(g.Data.Burst, 1, 256)),
		under("data.size", checkRange(g.Data.Size, minEcho, maxEcho)))
}

func (s Study) check(n Network) error {
	if o := s.Outage; o != (Outage{}) && o.Until <= o.From {
		return faultf("outage.until", "is not after from")
	}
	return under("scenarios", checkEach(s.Scenarios, maxScenarios, func(s Scenario) error {
		for _, c := range s.On(n).Cells {
			if err := c.check(); err != nil {
				return err
			}
		}
		return nil
	}))
}

// On returns n, which has been filled in, with the scenario's barring ahead of each NR cell's own.
func (s Scenario) On(n Network) Network {
	n.Cells = slices.Clone(n.Cells)
	for i := range n.Cells {
		if c := &n.Cells[i]; c.RAT == modem.NR {
			c.Barring = slices.Concat(s.Barring, c.Barring)
		}
	}
	return n
}

func (c Capacity) check(rat modem.RAT) error {
	switch {
	case c != Capacity{} && rat != modem.NR:
		return errors.New("is for NR cells only: leave it out")
	case c.Wait%time.Second != 0 || c.Wait < 0 || c.Wait > 16*time.Second:
		return faultf("wait", "cannot be sent to a UE: use whole seconds from 1s to 16s")
	}
	return cmp.Or(under("random_access", checkRange(c.RandomAccess, 0, maxRate)), under("setups", checkRange(c.Setups, 0, maxRate)),
		under("connections", checkRange(c.Connections, 0, maxRate)))
}

// FleetOverrides are a fleet's flags, as they were typed. Nil means not given.
type FleetOverrides struct {
	Count, Rate, Subscribers, Devices, Duration, Once, Timeout, Tolerance *string
}

func (o FleetOverrides) applyTo(f *Fleet) error {
	return cmp.Or(
		assign("--count", &f.Count, o.Count, parseCount), assign("--rate", &f.Rate, o.Rate, parsePerSecond),
		assign("--subscribers", &f.Subscribers, o.Subscribers, parsePath), assign("--devices", &f.Devices, o.Devices, parseDevices),
		assign("--duration", &f.Duration, o.Duration, parseSpan), assign("--once", &f.Once, o.Once, parseBool),
		assign("--timeout", &f.Timeout, o.Timeout, parseSpan), assign("--tolerance", &f.Tolerance, o.Tolerance, parseShare),
	)
}
