package config

import (
	"errors"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/modem"
)

var (
	parseTCP   = oneOf([]choice[bool]{{"udp", false}, {"tcp", true}})
	parseIPsec = oneOf([]choice[IPsec]{{"offered", IPsecOffered}, {"required", IPsecRequired}, {"off", IPsecOff}})

	parseVehicleClass = oneOf(vehicleClasses())
	parsePropulsion   = oneOf(propulsions())
)

func imsKeys(u *UE) binding {
	s := &u.IMS
	var location Location
	return shorthand(
		optional("enabled", scalar(&s.Disabled, parseNegated)),
		optional("dnn", scalar(&u.IMSDNN, parseDNN)),
		optional("type", scalar(&u.IMSType, parseIPType)),
		optional("domain", scalar(&s.Domain, parseText)),
		optional("private_id", scalar(&s.PrivateID, parseText)),
		optional("public_id", scalar(&s.PublicID, parseText)),
		optional("password", scalar(&s.Password, func(s string) (Password, error) { return Password(s), nil })),
		optional("pcscf", scalars(&s.PCSCFs, parsePCSCF)),
		optional("transport", scalar(&s.TCP, parseTCP)),
		optional("ipsec", scalar(&s.IPsec, parseIPsec)),
		optional("expires", scalar(&s.Expires, parseExpires)),
		optional("preconditions", scalar(&s.NoPreconditions, parseNegated)),
		optional("video", scalar(&s.NoVideo, parseNegated)),
		optional("sms", scalar(&s.NoSMS, parseNegated)),
		optional("emergency_numbers", scalars(&s.EmergencyNumbers, digits[string](1, maxEmergencyDigits))),
		optional("location", mapping(
			required("latitude", scalar(&location.Latitude, parseDecimal)),
			required("longitude", scalar(&location.Longitude, parseDecimal)),
			optional("radius", scalar(&location.Radius, parseDecimal)),
		).then(func() error { s.Location = &location; return nil })),
		optional("vehicle", vehicleKeys(&s.Vehicle)),
	)
}

func vehicleKeys(v *Vehicle) binding {
	var heading int
	return mapping(
		optional("msd_version", scalar(&v.MSDVersion, between[int](2, 3))),
		optional("vin", scalar(&v.VIN, func(s string) (string, error) { return strings.ToUpper(s), nil })),
		optional("class", scalar(&v.Class, parseVehicleClass)),
		optional("propulsion", bitSet(&v.Propulsion, parsePropulsion)),
		optional("occupants", scalar(&v.Occupants, between[int](1, maxOccupants))),
		optional("heading", scalar(&heading, between[int](0, maxHeading)).then(func() error { v.Heading = &heading; return nil })),
	)
}

func vehicleClasses() (list []choice[msd.VehicleClass]) {
	for c := msd.M1; c <= msd.OtherClass; c++ {
		list = append(list, choice[msd.VehicleClass]{c.String(), c})
	}
	return list
}

func propulsions() (list []choice[msd.Propulsion]) {
	for p := msd.Gasoline; p <= msd.OtherStorage; p <<= 1 {
		list = append(list, choice[msd.Propulsion]{p.String(), p})
	}
	return list
}

func mediaKeys(m *Media) binding {
	return mapping(
		optional("play_audio", scalar(&m.PlayAudio, parsePath)),
		optional("play_video", scalar(&m.PlayVideo, parsePath)),
		optional("record_audio", scalar(&m.RecordAudio, parsePath)),
		optional("record_video", scalar(&m.RecordVideo, parsePath)),
	)
}

func smsKeys(s *SMS) binding {
	return mapping(
		optional("centre", scalar(&s.Centre, func(s string) (string, error) { return without(s, "-()"), nil })),
		optional("over_nas", scalar(&s.NoNAS, parseNegated)),
	)
}

// slotKeys is the UE's usim: a card's keys, or the word none.
func slotKeys(u *UE) binding {
	b := usimKeys(&u.USIM)
	readCard := b.read
	b.read = func(v value) error {
		if v.node.Kind == yaml.ScalarNode && strings.EqualFold(v.node.Value, "none") {
			u.NoUSIM = true
			return nil
		}
		return readCard(v)
	}
	return b
}

func networkNumberKeys(n *modem.EmergencyNumber) binding {
	return shorthand(
		required("number", scalar(&n.Number, digits[string](1, maxEmergencyDigits))),
		optional("categories", bitSet(&n.Category, func(s string) (uint8, error) {
			category, err := parseEmergencyService(s)
			return uint8(category), err
		})),
		optional("sub_services", scalar(&n.SubServices, parseText)),
	)
}

func parsePCSCF(s string) (netip.AddrPort, error) {
	if a, err := netip.ParseAddr(strings.Trim(s, "[]")); err == nil {
		return netip.AddrPortFrom(a, 0), nil
	}
	a, err := netip.ParseAddrPort(s)
	if err != nil {
		return a, errors.New(`is not an IP address with an optional port, such as 10.45.0.1:5060 or "[2001:db8::1]:5060": the UE looks up no names`)
	}
	return a, nil
}

func parseExpires(s string) (time.Duration, error) {
	d, err := parseDuration(s)
	if err != nil {
		return 0, err
	}
	return d, checkExpires(d)
}

func parseDecimal(s string) (float64, error) {
	x, err := strconv.ParseFloat(s, 64)
	if err != nil {
		return 0, errors.New("is not a number: write it with a point and no unit, as in 48.137")
	}
	return x, nil
}
