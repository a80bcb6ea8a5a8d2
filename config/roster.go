package config

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/usim"
)

// manyDevices is the UEs beyond which a fleet has TUN devices only if it asks for them.
const manyDevices = 1024

// Roster is each UE of a fleet. Its Fleet has the defaults filled in, and groups that hold every UE.
type Roster struct {
	Fleet
	base    UE
	network Network
	wantIMS bool
	rows    []row   // nil if the IMSIs count on
	groups  []uint8 // of each UE
}

// IsFleet reports whether the settings ask for more than one plain UE.
func (f Fleet) IsFleet() bool {
	return f.Count > 1 || f.Subscribers != "" || len(f.Groups) > 0 || f.Duration > 0 || f.Once || f.Devices != AnyDevices
}

// Roster reads the fleet's subscribers, and puts each in its group. The error is an *Error.
func (f *File) Roster() (*Roster, error) {
	r := &Roster{Fleet: f.Fleet, base: f.UE, network: f.Network}
	r.Rate, r.Timeout = cmp.Or(r.Rate, DefaultRate), cmp.Or(r.Timeout, DefaultTimeout)
	r.base.USIM.IMSI = cmp.Or(r.base.USIM.IMSI, usim.DefaultIMSI)
	r.wantIMS = !f.UE.IMS.Disabled && (f.flags.IMS != nil || f.lines["ims"] != 0)
	if r.Subscribers != "" {
		if err := r.readRows(); err != nil {
			e := asError(err)
			e.File = r.Subscribers
			return nil, e
		}
	}
	r.Count = cmp.Or(r.Count, len(r.rows), 1)
	err := cmp.Or(r.checkSize(), r.checkSharing(), r.chooseDevices(f.flags.TUN != nil || f.lines["tun"] != 0))
	if err == nil {
		err = r.assignGroups()
	}
	if e, ok := errors.AsType[*Error](err); ok && e.File == "" {
		return nil, f.blame(e)
	} else if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Roster) readRows() error {
	file, err := os.Open(r.Subscribers)
	var data []byte
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxSubscriberFile+1))
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return &Error{Cause: "cannot be read: " + e.Err.Error(), Err: err}
	}
	r.rows, err = parseSubscribers(data, r.base.USIM)
	return err
}

func (r *Roster) checkSize() error {
	if r.rows == nil {
		return under("fleet", Subscriber{Profile: r.base.USIM, Count: r.Count}.check())
	}
	if r.Count > len(r.rows) {
		return faultf("fleet.count", "is %d, but %s has %d subscribers: lower it, or leave it out", r.Count, r.Subscribers, len(r.rows))
	}
	r.rows = r.rows[:r.Count]
	return nil
}

// checkSharing refuses what can belong to one UE only.
func (r *Roster) checkSharing() error {
	u := r.base
	for _, c := range []struct {
		key string
		set bool
	}{
		{"snpns", len(u.SNPNs) > 0}, {"usim.iccid", u.USIM.ICCID != ""}, {"usim.location", !u.USIM.Location.GUTI.IsZero()},
		{"usim.security_context", u.USIM.SecurityContext != nil}, {"ims", u.IMS.PrivateID+u.IMS.PublicID != ""},
		{"media", u.Media.RecordAudio+u.Media.RecordVideo != ""},
	} {
		if c.set && r.Count > 1 {
			return faultf(c.key, "has an identity or a recording that all the UEs of a fleet would share: leave that out")
		}
	}
	if u.Reader.Name != "" {
		return faultf("reader", "holds one card, which cannot make a fleet: leave out one of them")
	}
	if u.NoUSIM {
		return faultf("usim", "is off, but a fleet's UEs are told apart by their IMSIs: give it a USIM")
	}
	return nil
}

func (r *Roster) chooseDevices(named bool) error {
	sender := slices.IndexFunc(r.Groups, func(g Group) bool { return g.Data.Every > 0 })
	switch {
	case r.Devices != AnyDevices:
	case r.base.TUN == "", !named && (sender >= 0 || r.Count > manyDevices):
		r.Devices = NoDevices
	default:
		r.Devices = EachDevice
	}
	switch {
	case r.Devices != NoDevices && r.base.TUN == "":
		return faultf("fleet.devices", "asks for TUN devices, but tun is off: drop one of the two")
	case r.Devices != NoDevices && sender >= 0:
		return faultf(indexed("fleet.groups", sender)+".data", "is for UEs without TUN devices, which would take its answers: set tun to off")
	case r.Devices == EachDevice && r.Count > 1 && slices.ContainsFunc(r.base.Sessions, func(s Session) bool { return len(s.Routes) > 0 }):
		return faultf("sessions", "has routes, which can lead to one UE's device only: leave them out")
	case r.Devices == EachDevice:
		return under("tun", checkTUN(r.deviceName(r.Count-1)))
	}
	return nil
}

// assignGroups spreads each group evenly, so that any stretch of the fleet has its share of each.
func (r *Roster) assignGroups() error {
	r.Groups = slices.Clone(r.Groups)
	rest := slices.IndexFunc(r.Groups, Group.takesTheRest)
	if rest < 0 {
		rest, r.Groups = len(r.Groups), append(r.Groups, Group{Name: map[bool]string{true: "all", false: "others"}[len(r.Groups) == 0]})
	}
	r.groups = make([]uint8, r.Count)
	var free []int
	for i := range r.Count {
		if r.rows == nil || r.rows[i].group == "" {
			free = append(free, i)
			continue
		}
		g := slices.IndexFunc(r.Groups, func(g Group) bool { return strings.EqualFold(g.Name, r.rows[i].group) })
		if g < 0 {
			return &Error{File: r.Subscribers, Line: r.rows[i].line, Key: "group", Cause: "is not in fleet.groups", Remedy: "add it there, or empty the cell"}
		}
		r.groups[i] = uint8(g)
	}
	sizes, left, shares := make([]int, len(r.Groups)), len(free), 0.0
	for i, g := range r.Groups {
		upTo := func(share float64) int { return int(math.Round(share * float64(len(free)))) }
		sizes[i] = g.Count + upTo(shares+g.Share) - upTo(shares)
		if shares, left = shares+g.Share, left-sizes[i]; left < 0 {
			return faultf(indexed("fleet.groups", i), "brings the groups to more than the %d UEs that there are: make it smaller, or raise the count", len(free))
		}
		if g.Data.Every > 0 && !g.Data.To.IsValid() {
			r.Groups[i].Data.To = r.pools(r.network).For(r.base).Pool.Masked().Addr().Next()
		}
	}
	sizes[rest] = left
	credit := make([]int, len(sizes))
	for _, i := range free {
		best := 0
		for g, size := range sizes {
			if credit[g] += size; credit[g] > credit[best] {
				best = g
			}
		}
		credit[best] -= len(free)
		r.groups[i] = uint8(best)
	}
	return nil
}

// GroupOf is the index in Groups of UE i, counted from 0.
func (r *Roster) GroupOf(i int) int { return int(r.groups[i]) }

// UE is the settings of UE i, counted from 0. With a shared device, each has that device's name.
func (r *Roster) UE(i int) UE {
	u, g := r.base, r.Groups[r.groups[i]]
	if g.USIM != nil {
		p, own := *g.USIM, u.USIM // which has the flags in it
		p.IMSI, p.MNCDigits, p.K, p.OP, p.OPc = own.IMSI, own.MNCDigits, own.K, own.OP, own.OPc
		u.USIM = p
	}
	u.USIM = r.subscriber(u.USIM, i)
	if u.IMS.Disabled = !r.wantIMS && g.Call.Every == 0; g.IMS != nil {
		u.IMS.Disabled = !*g.IMS
	}
	if r.rows != nil && r.rows[i].imei != "" {
		completeEquipment(&u, r.rows[i].imei, "")
	} else if i > 0 {
		completeEquipment(&u, "", ident.IMEISV(countOn(string(u.IMEISV[:14]), i))+u.IMEISV[14:])
	}
	switch r.Devices {
	case NoDevices:
		u.TUN = ""
	case EachDevice:
		u.TUN = r.deviceName(i)
	}
	return u
}

func (r *Roster) subscriber(p usim.Profile, i int) usim.Profile {
	if r.rows == nil {
		p.IMSI = ident.IMSI(countOn(string(p.IMSI), i))
		return p
	}
	row, none := r.rows[i], security.Secret{}
	if row.imsi[:3] != p.IMSI[:3] {
		p.MNCDigits = 0
	}
	p.IMSI, p.SQN = row.imsi, cmp.Or(row.sqn, p.SQN)
	if !row.k.Equal(none) {
		p.K = row.k
	}
	if !row.op.Equal(none) || !row.opc.Equal(none) {
		p.OP, p.OPc = row.op, row.opc
	}
	return p
}

// countOn adds n to a run of digits, and keeps its length.
func countOn(digits string, n int) string {
	first, _ := strconv.ParseUint(digits, 10, 64)
	sum := fmt.Sprintf("%0*d", len(digits), first+uint64(n))
	return sum[len(sum)-len(digits):]
}

func (r *Roster) deviceName(i int) string {
	if i == 0 {
		return r.base.TUN
	}
	stem := strings.TrimRight(r.base.TUN, "0123456789")
	first, _ := strconv.Atoi(r.base.TUN[len(stem):])
	return stem + strconv.Itoa(first+i*max(1, len(r.base.Sessions)))
}

// Network is the built-in network, filled in. Unless it lists its subscribers, it serves the whole fleet.
func (r *Roster) Network() Network {
	n, first := r.pools(r.network), r.UE(0)
	switch {
	case len(n.Subscribers) > 0:
	case r.rows == nil:
		n.Subscribers = []Subscriber{{Profile: r.base.USIM, Count: r.Count}}
	default:
		for i := range r.rows {
			n.Subscribers = append(n.Subscribers, Subscriber{Profile: r.subscriber(r.base.USIM, i), Count: 1})
		}
	}
	return n.For(first)
}

// pools widens the default pools for a fleet that would not find two addresses for each UE in them.
func (r *Roster) pools(n Network) Network {
	if r.Count > 30_000 {
		n.Pool, n.Pool6 = cmp.Or(n.Pool, netip.MustParsePrefix("10.0.0.0/8")), cmp.Or(n.Pool6, netip.MustParsePrefix("2001:db8::/32"))
	}
	return n
}
