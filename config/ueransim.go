package config

import (
	"cmp"
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

var (
	gnbKeys = []string{"amfConfigs", "ngapIp", "gtpIp", "linkIp", "idLength", "ignoreStreamIds"}
	// commonWords are keys of UERANSIM's that could as well be ours, indented too little.
	commonWords = []string{"mcc", "mnc", "key", "op", "amf", "integrity", "ciphering"}
)

// isUERANSIM tells the two kinds of file apart by which has more keys of its own at the top.
func isUERANSIM(top value) (bool, error) {
	entries, err := top.entries()
	if err != nil {
		return false, err
	}
	ourFields, theirFields := configKeys(new(Config)).fields, (&ueransimFile{File: new(File)}).keys().fields
	var ours, theirs []entry
	for _, e := range entries {
		_, isOurs := findField(ourFields, e.name)
		_, isTheirs := findField(theirFields, e.name)
		switch {
		case slices.Contains(gnbKeys, e.name):
			return false, faultf(e.name, "makes this a UERANSIM gNB file: give the UE's file, which has supi and gnbSearchList").onLine(e.line)
		case isOurs && !isTheirs:
			ours = append(ours, e)
		case isTheirs && !isOurs && !slices.Contains(commonWords, e.name):
			theirs = append(theirs, e)
		}
	}
	switch {
	case len(ours) == 0 || len(theirs) == 0:
		return len(theirs) > 0, nil
	case len(theirs) > len(ours):
		return false, faultf(ours[0].name, "is a key of ueemu's in a UERANSIM file: use a flag for it, or rewrite the file with the keys in docs/config.md").onLine(ours[0].line)
	}
	return false, faultf(theirs[0].name, "is a key of UERANSIM's in a ueemu file: docs/config.md gives the key to use").onLine(theirs[0].line)
}

// ueransimFile holds the values that mean something only together.
type ueransimFile struct {
	*File
	mcc, mnc string
	operator security.Secret
	isOP     bool
	suci     security.HomeNetworkKey
	imei     ident.IMEI
	imeisv   ident.IMEISV
}

func (f *File) readUERANSIM(top value) error {
	f.UE.Sessions, f.UE.USIM.RoutingIndicator = nil, "0000" // as UERANSIM has them by default
	f.UE.IMS.Disabled = true                                // its UE has no IMS, so its core may have no session for one
	f.Format, f.names = UERANSIM, ueransimNames
	r := ueransimFile{File: f}
	return r.keys().then(r.finish).read(top)
}

// theirMapping is mapping, where a key with no value is as good as absent.
func theirMapping(fields ...field) binding {
	for i, f := range fields {
		fields[i].read = func(v value) error {
			if isNull(v.node) && !f.required {
				return nil
			}
			return f.read(v)
		}
	}
	return mapping(fields...)
}

func (r *ueransimFile) keys() binding {
	u, p := &r.UE, &r.UE.USIM
	var hosts []string
	return theirMapping(
		required("supi", scalar(&p.IMSI, parseIMSI)),
		required("mcc", scalar(&r.mcc, digits[string](3, 3))),
		required("mnc", scalar(&r.mnc, digits[string](2, 3))),
		required("key", scalar(&p.K, secret(32))),
		required("op", scalar(&r.operator, secret(32))),
		required("opType", scalar(&r.isOP, oneOf([]choice[bool]{{"OP", true}, {"OPC", false}}))),
		required("gnbSearchList", scalars(&hosts, parseHost).then(func() error {
			if u.Radio = "rls://" + strings.Join(hosts, ","); len(hosts) == 0 {
				return errors.New("is empty: list the gNB's address")
			}
			return nil
		})),
		optional("protectionScheme", scalar(&r.suci.Scheme, theirNumber[security.Scheme](2))),
		optional("homeNetworkPublicKeyId", scalar(&r.suci.ID, theirNumber[uint8](255))),
		optional("homeNetworkPublicKey", scalar(&r.suci.Public, octets(64, 66, 130))),
		optional("routingIndicator", scalar(&p.RoutingIndicator, digits[string](1, 4))),
		optional("imei", scalar(&r.imei, parseIMEI)),
		optional("imeiSv", scalar(&r.imeisv, parseIMEISV)),
		optional("uacAic", theirMapping(optional("mps", scalar(&p.MPS, parseBool)), optional("mcs", scalar(&p.MCS, parseBool)))),
		optional("uacAcc", r.accessClassKeys()),
		optional("sessions", listOf(&u.Sessions, r.sessionKeys)),
		optional("configured-nssai", listOf(&u.Slices, r.sliceKeys)),
		optional("default-nssai", listOf(&u.DefaultSlices, r.sliceKeys)),
		optional("integrity", switchKeys(&u.Integrity, nil, "IA", 1, 3)),
		optional("ciphering", switchKeys(&u.Ciphering, []security.NEA{security.NEA0}, "EA", 1, 3)),
		optional("integrityMaxRate", rateKeys(u)),
		optional("tunName", scalar(&u.TUN, parseTUNPrefix)),
		optional("amf", r.ignored(nil, "the AMF field comes in the network's challenge")),
		optional("nsNamePrefix", r.ignored(nil, "the device is made in the namespace that ueemu runs in")),
		optional("tunNetmask", r.ignored(func(s string) bool { return s != "255.255.255.255" }, "traffic takes the device when bound to it, or by the routes of a ueemu file")),
		optional("useNamespace", r.ignored(isOn, "the device is made in the namespace that ueemu runs in")),
	)
}

func (r *ueransimFile) finish() error {
	p := &r.UE.USIM
	if r.isOP {
		p.OP = r.operator
	} else {
		p.OPc = r.operator
	}
	if r.suci.Scheme != security.NullScheme { // the sample files have a key beside scheme 0
		if r.suci.Public == nil {
			return faultf("protectionScheme", "needs the key homeNetworkPublicKey")
		}
		p.SUCIKeys = []security.HomeNetworkKey{r.suci}
	}
	completeEquipment(&r.UE, r.imei, r.imeisv)
	numberSessions(r.UE.Sessions)
	r.UE.Slices, r.UE.DefaultSlices = distinct(r.UE.Slices), distinct(r.UE.DefaultSlices)
	return setHome(p, r.mcc, r.mnc)
}

// distinct drops repeats, which UERANSIM allows.
func distinct(list []ident.SNSSAI) []ident.SNSSAI {
	seen := map[ident.SNSSAI]bool{}
	return slices.DeleteFunc(list, func(s ident.SNSSAI) bool {
		repeat := seen[s]
		seen[s] = true
		return repeat
	})
}

func (r *ueransimFile) warn(v value, format string, args ...any) {
	r.Warnings = append(r.Warnings, r.place(asError(v.faultf(format, args...))).Error())
}

// ignored binds a key that means nothing to us, and warns if its value matters to UERANSIM.
func (r *ueransimFile) ignored(matters func(string) bool, remedy string) binding {
	return binding{read: func(v value) error {
		r.Ignored = append(r.Ignored, Ignored{v.key, remedy})
		if matters != nil && matters(v.node.Value) {
			r.warn(v, "is ignored: %s", remedy)
		}
		return nil
	}}
}

func isOn(s string) bool {
	on, _ := parseBool(s)
	return on
}

// theirNumber reads as UERANSIM does: hex after 0x, and else decimal, whatever the quotes or leading zeros.
func theirNumber[T integer](most int64) func(string) (T, error) {
	return func(s string) (T, error) {
		if ident.IsDigits(s) {
			s = cmp.Or(strings.TrimLeft(s, "0"), "0")
		}
		return between[T](0, most)(s)
	}
}

// switchKeys binds switches such as EA1 to EA3, and lists always and the numbers of those that are on.
func switchKeys[T integer](into *[]T, always []T, prefix string, first, last int, more ...field) binding {
	on := make([]bool, last+1)
	for n := first; n <= last; n++ {
		more = append(more, optional(prefix+strconv.Itoa(n), scalar(&on[n], parseBool)))
	}
	return theirMapping(more...).then(func() error {
		*into = slices.Clone(always)
		for n := range on {
			if on[n] {
				*into = append(*into, T(n))
			}
		}
		return nil
	})
}

func (r *ueransimFile) accessClassKeys() binding {
	normal := []int{0}
	return switchKeys(&r.UE.USIM.AccessClasses, normal, "class", 11, 15, required("normalClass", scalar(&normal[0], theirNumber[int](9))))
}

func (r *ueransimFile) sessionKeys(s *Session) binding {
	s.Auto = true
	var slice ident.SNSSAI
	return theirMapping(
		optional("type", scalar(&s.Type, parseIPType)),
		optional("apn", scalar(&s.DNN, parseDNN)),
		optional("slice", r.sliceKeys(&slice).then(func() error { s.Slice = &slice; return nil })),
		optional("emergency", r.ignored(isOn, "the session is an ordinary one, as it is in UERANSIM")),
	)
}

func (r *ueransimFile) sliceKeys(s *ident.SNSSAI) binding {
	sd := uint32(ident.NoSD)
	return theirMapping(
		required("sst", scalar(&s.SST, theirNumber[uint8](255))),
		optional("sd", binding{read: func(v value) error {
			err := scalar(&sd, theirNumber[uint32](ident.NoSD)).read(v)
			// Cores show an SD as six hex digits, and people copy them.
			if typed := v.node.Value; err == nil && len(typed) == 6 && ident.IsDigits(typed) && sd > 9 {
				r.warn(v, "is read as decimal, as UERANSIM reads it, which makes it 0x%06x: write 0x%s if it is hex", sd, typed)
			}
			return err
		}}),
	).then(func() error {
		*s = ident.NewSNSSAI(s.SST, sd)
		return nil
	})
}

var hostForm = regexp.MustCompile(`^\w[\w.-]*$`)

// parseHost returns a host as a URL spells it.
func parseHost(s string) (string, error) {
	if a, err := netip.ParseAddr(s); err == nil && a.Is6() && a.Zone() == "" {
		return "[" + s + "]", nil
	}
	if !hostForm.MatchString(s) {
		return "", errors.New("is not an IP address or a host name")
	}
	return s, nil
}

// parseTUNPrefix names the first device as UERANSIM would, which numbers them from 0.
func parseTUNPrefix(s string) (string, error) {
	if s != "" && len(s) < maxTUNLen {
		s += "0"
	}
	return s, checkTUN(s)
}

// ueransimNames are UERANSIM's keys by ours.
var ueransimNames = map[string]string{
	"radio": "gnbSearchList", "tun": "tunName", "imeisv": "imeiSv", "slices": "configured-nssai", "default_slices": "default-nssai",
	"usim.imsi": "supi", "usim.mnc": "mnc", "usim.suci[0]": "homeNetworkPublicKey", "security.integrity": "integrity",
}
