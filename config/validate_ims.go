package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ueemu/ueemu/codec/msd"
	"github.com/ueemu/ueemu/modem"
)

const (
	maxIdentityLen      = 253
	maxPCSCFs           = 16
	maxEmergencyNumbers = 32
	maxEmergencyDigits  = 20
	maxOccupants        = 254 // 255 means unknown in an MSD
	maxHeading          = 359
	maxRadius           = 1e7
	maxNumberListOctets = 48 // in an Emergency Number List (TS 24.008 10.5.3.13)
)

const hostPattern = `([A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?|\[[0-9A-Fa-f:.]+\])`

// What goes into SIP headers has no space, line end, quote, backslash or angle bracket.
var (
	checkDomain    = matches(hostPattern, "a domain name, such as ims.example.org")
	checkPrivateID = matches(`[\w.+~*!=/&$-]+(@`+hostPattern+`)?`, "a private identity, such as alice@ims.example.org")
	checkPublicID  = matches(`sip:[\w.+~*!=/&$-]+@`+hostPattern+`(:\d{1,5})?(;[\w.=+-]+)*`, "a SIP URI, such as sip:alice@ims.example.org")

	checkVIN         = matches(`[0-9A-HJ-NPR-Z]{17}`, "a VIN: use 17 digits and capital letters, without I, O or Q")
	checkCentre      = matches(`\+?\d{1,20}`, "a telephone number: use an optional + and up to 20 digits")
	checkSubServices = matches(`[a-z0-9-]{1,27}(\.[a-z0-9-]{1,27}){0,3}`, "what follows urn:service:sos. in a URN, such as gas or country-specific.de.doctor")
)

func matches(pattern, what string) func(string) error {
	form := regexp.MustCompile("^(?:" + pattern + ")$")
	return func(s string) error {
		if len(s) > maxIdentityLen || !form.MatchString(s) {
			return errors.New("is not " + what)
		}
		return nil
	}
}

func (u UE) checkIMS() error {
	s := u.IMS
	return cmp.Or(
		under("dnn", unlessZero(u.IMSDNN, checkDNN)),
		under("type", checkIPType(u.IMSType)),
		under("domain", unlessZero(s.Domain, checkDomain)),
		under("private_id", unlessZero(s.PrivateID, checkPrivateID)),
		under("public_id", unlessZero(s.PublicID, checkPublicID)),
		under("pcscf", checkSet(s.PCSCFs, maxPCSCFs, func(a netip.AddrPort) error { return checkPCSCF(a.Addr(), u.IMSType) })),
		under("ipsec", checkRange(s.IPsec, 0, int64(IPsecOff))),
		under("expires", unlessZero(s.Expires, checkExpires)),
		under("emergency_numbers", checkSet(s.EmergencyNumbers, maxEmergencyNumbers, checkEmergencyNumber)),
		under("location", unlessZero(s.Location, (*Location).check)),
		under("vehicle", s.Vehicle.check()),
	)
}

func checkPCSCF(a netip.Addr, t modem.IPType) error {
	switch {
	case !a.IsValid() || a.IsUnspecified() || a.IsMulticast() || a.Is4In6() || a.Zone() != "":
		return errors.New("is not the address of one host")
	case t == modem.IPv4 && a.Is6(), t == modem.IPv6 && a.Is4():
		return fmt.Errorf("cannot be reached through an %v session: set ims.type to ipv4v6", t)
	}
	return nil
}

func checkExpires(d time.Duration) error {
	if d < time.Second || d > math.MaxInt32*time.Second {
		return errors.New("is out of range, want 1s to 68 years")
	}
	return nil
}

func checkEmergencyNumber(s string) error { return checkDigits(s, 1, maxEmergencyDigits) }

func (l *Location) check() error {
	within := func(x, least, most float64) error {
		if math.IsNaN(x) || x < least || x > most {
			return fmt.Errorf("is out of range, want %.0f to %.0f", least, most)
		}
		return nil
	}
	return cmp.Or(under("latitude", within(l.Latitude, -90, 90)), under("longitude", within(l.Longitude, -180, 180)), under("radius", within(l.Radius, 0, maxRadius)))
}

func (v Vehicle) check() error {
	if v.MSDVersion == 2 && v.Class > msd.L7e {
		return faultf("class", "is not in version 2 of the MSD, which ends at L7e: set msd_version to 3")
	}
	return cmp.Or(
		under("msd_version", checkRange(cmp.Or(v.MSDVersion, 3), 2, 3)),
		under("vin", unlessZero(v.VIN, checkVIN)),
		under("class", checkRange(v.Class, 0, int64(msd.OtherClass))),
		under("propulsion", checkRange(v.Propulsion, 0, 2*int64(msd.OtherStorage)-1)),
		under("occupants", checkRange(v.Occupants, 0, maxOccupants)),
		under("heading", unlessZero(v.Heading, func(h *int) error { return checkRange(*h, 0, maxHeading) })),
	)
}

func (m Media) check() error {
	audio, video := []string{".amr", ".awb", ".wav"}, []string{".h264", ".264"}
	return cmp.Or(
		under("play_audio", checkMediaFile(m.PlayAudio, audio, "")),
		under("play_video", checkMediaFile(m.PlayVideo, video, "")),
		under("record_audio", checkMediaFile(m.RecordAudio, audio, m.PlayAudio)),
		under("record_video", checkMediaFile(m.RecordVideo, video, m.PlayVideo)),
	)
}

func checkMediaFile(path string, extensions []string, played string) error {
	switch {
	case path == "":
	case !slices.Contains(extensions, strings.ToLower(filepath.Ext(path))):
		return fmt.Errorf("does not end in one of %s, which decides the codec", strings.Join(extensions, ", "))
	case filepath.Clean(path) == filepath.Clean(played):
		return errors.New("is the file that is played, and would overwrite it: record to another")
	}
	return nil
}

func (u UE) checkSlot() error {
	switch {
	case u.NoUSIM && u.State != "":
		return faultf("state", "is given with usim: none, which leaves no state to keep: remove one of them")
	case u.NoUSIM && len(u.SNPNs) > 0:
		return faultf("snpns", "is given with usim: none, and an SNPN needs credentials: remove one of them")
	}
	return nil
}

func checkNetworkNumbers(list []modem.EmergencyNumber) error {
	octets := 0
	return checkSet(list, maxEmergencyNumbers, func(n modem.EmergencyNumber) error {
		if n.SubServices == "" {
			octets += 2 + (len(n.Number)+1)/2
		}
		const networkCategories = 0x1f
		switch {
		case n.Category != 0 && n.SubServices != "":
			return faultf("sub_services", "is given with categories: keep one of them")
		case n.Category&^networkCategories != 0:
			return faultf("categories", "has an eCall category, which a network cannot give to a number")
		case octets > maxNumberListOctets:
			return errors.New("does not fit in a registration accept, which has room for 12 numbers of four digits: remove some")
		}
		return cmp.Or(under("number", checkEmergencyNumber(n.Number)), under("sub_services", unlessZero(n.SubServices, checkSubServices)))
	})
}
