package config

import (
	"cmp"
	"slices"

	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

// Overrides are the flags that win over a file, as they were typed. Nil means not given.
type Overrides struct {
	Radio, IMSI, K, OPc, OP, DNN, TUN, UAC, IMS, Reader, NetworkTUN, NetworkIMS *string

	Fleet FleetOverrides
}

// Apply lays the flags over c, reading each as the file's key would be read. --op replaces an
// OPc and --opc an OP, and --reader the whole USIM. --dnn sets the first session's DNN, and adds a session if there is none.
// The error is an *Error that names the flag, and leaves c as it was.
func (c *Config) Apply(o Overrides) error {
	f := File{Config: *c}
	err := f.Apply(o)
	*c = f.Config
	return err
}

// Apply is Config.Apply, after which ErrorAt names the flags.
func (f *File) Apply(o Overrides) error {
	next := *f
	next.flags = o
	if err := cmp.Or(o.applyTo(&next.UE), o.Fleet.applyTo(&next.Fleet)); err != nil {
		return err
	}
	if err := assign("--tun", &next.Network.TUN, o.NetworkTUN, parseGatewayTUN); err != nil {
		return err
	}
	if err := assign("--ims", &next.Network.NoIMS, o.NetworkIMS, parseNegated); err != nil {
		return err
	}
	if err := next.Validate(); err != nil {
		return next.blame(asError(err))
	}
	*f = next
	return nil
}

func (o Overrides) applyTo(u *UE) error {
	if o.OP != nil && o.OPc != nil {
		return faultf("--op", "is given with --opc: keep the one that the core has")
	}
	if o.Reader != nil {
		if err := assign("--reader", &u.Reader.Name, o.Reader, parseReader); err != nil {
			return err
		}
		u.USIM, u.NoUSIM = usim.Profile{}, false
	}
	keys := credentials{k: o.K, op: o.OP, opc: o.OPc}
	if err := keys.applyTo(&u.USIM); err != nil {
		e := asError(err)
		e.Key = o.flagFor("usim." + e.Key)
		return e
	}
	if o.DNN != nil {
		if u.Sessions = slices.Clone(u.Sessions); len(u.Sessions) == 0 {
			u.Sessions = []Session{{Context: modem.Context{CID: 1, Auto: true}}}
		}
		if err := assign("--dnn", &u.Sessions[0].DNN, o.DNN, parseDNN); err != nil {
			return err
		}
	}
	before := cmp.Or(u.USIM.IMSI, usim.DefaultIMSI)
	err := cmp.Or(
		assign("--radio", &u.Radio, o.Radio, parseRadio),
		assign("--imsi", &u.USIM.IMSI, o.IMSI, parseIMSI),
		assign("--tun", &u.TUN, o.TUN, parseTUN),
		assign("--uac", &u.SkipBarring, o.UAC, parseNegated),
		assign("--ims", &u.IMS.Disabled, o.IMS, parseNegated),
	)
	// The length of the file's MNC says nothing about another country's.
	if err == nil && o.IMSI != nil && u.USIM.IMSI[:3] != before[:min(3, len(before))] {
		u.USIM.MNCDigits = 0
	}
	return err
}

// flagFor names the flag that set a key, if one did.
func (o Overrides) flagFor(key string) string {
	for _, f := range []struct {
		key, flag string
		value     *string
	}{
		{"radio", "--radio", o.Radio}, {"usim.imsi", "--imsi", o.IMSI}, {"usim.k", "--k", o.K}, {"usim.opc", "--opc", o.OPc},
		{"usim.op", "--op", o.OP}, {"sessions[0].dnn", "--dnn", o.DNN}, {"tun", "--tun", o.TUN}, {"uac", "--uac", o.UAC},
		{"reader", "--reader", o.Reader}, {"fleet.count", "--count", o.Fleet.Count}, {"fleet.devices", "--devices", o.Fleet.Devices},
	} {
		if f.key == key && f.value != nil {
			return f.flag
		}
	}
	return ""
}
