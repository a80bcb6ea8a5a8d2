package config

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/codec/nas"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
)

var (
	parseIPType = oneOf([]choice[modem.IPType]{{"ipv4", modem.IPv4}, {"ipv6", modem.IPv6}, {"ipv4v6", modem.IPv4v6}})
	parseNEA    = oneOf([]choice[security.NEA]{{"nea0", security.NEA0}, {"nea1", security.NEA1}, {"nea2", security.NEA2}, {"nea3", security.NEA3}})
	parseNIA    = oneOf([]choice[security.NIA]{{"nia0", security.NIA0}, {"nia1", security.NIA1}, {"nia2", security.NIA2}, {"nia3", security.NIA3}})
	parseRate   = oneOf([]choice[nas.IntegrityRate]{{"full", nas.IntegrityFullRate}, {"64kbps", nas.Integrity64kbps}, {"null", nas.IntegrityNull}})
	parseScheme = oneOf([]choice[security.Scheme]{{"null", security.NullScheme}, {"profile_a", security.ProfileA}, {"profile_b", security.ProfileB}})
	parseIMEI   = digits[ident.IMEI](15, 15)
	parseIMEISV = digits[ident.IMEISV](16, 16)
)

// parseIMSI also takes the SUPI's form (TS 29.571 5.3.2), in which cores show it.
func parseIMSI(s string) (ident.IMSI, error) {
	return digits[ident.IMSI](6, 15)(strings.TrimPrefix(strings.ToLower(s), "imsi-"))
}

var plmnForm = regexp.MustCompile(`^(\d{3})[-/ ]?(\d{2,3})$`)

func parsePLMN(s string) (ident.PLMN, error) {
	m := plmnForm.FindStringSubmatch(s)
	if m == nil {
		return ident.PLMN{}, errors.New("is not a PLMN: write the MCC's 3 digits and the MNC's 2 or 3, such as 001-01")
	}
	p, err := ident.NewPLMN(m[1], m[2])
	if err == nil && p.IsZero() {
		err = errors.New("is all zeros, which stands for no network")
	}
	return p, err
}

// parseNetworkID reads a PLMN, or an SNPN as PLMN:NID.
func parseNetworkID(s string) (id ident.NetworkID, err error) {
	plmn, nid, isSNPN := strings.Cut(s, ":")
	if id.PLMN, err = parsePLMN(plmn); err != nil || !isSNPN {
		return id, err
	}
	nid = strings.TrimPrefix(strings.ToLower(nid), "0x")
	id.SNPN = true
	if id.NID, err = strconv.ParseUint(nid, 16, 44); err != nil || len(nid) != 11 {
		return id, errors.New("needs an NID of 11 hex digits after the colon, as in 999-99:000007ed9d5")
	}
	return id, nil
}

var dnnForm = regexp.MustCompile(`^[\w-]{1,63}(\.[\w-]{1,63})*$`)

// parseDNN follows TS 23.003 9.1, and lets pass the underscores that cores do.
func parseDNN(s string) (ident.DNN, error) {
	if s == "" {
		return "", errEmpty
	}
	if len(s) > 99 || !dnnForm.MatchString(s) {
		return "", errors.New("is not a DNN: use up to 99 letters, digits, hyphens and dots, with 1 to 63 between dots")
	}
	return ident.DNN(s), nil
}

func sliceKeys(s *ident.SNSSAI) binding {
	sd := uint32(ident.NoSD)
	return shorthand(
		required("sst", scalar(&s.SST, between[uint8](0, 255))),
		optional("sd", binding{read: func(v value) error {
			return scalar(&sd, func(s string) (uint32, error) { return parseSD(s, v.quoted()) }).read(v)
		}}),
	).then(func() error {
		*s = ident.NewSNSSAI(s.SST, sd)
		return nil
	})
}

// parseSD refuses what one tool reads as hex and another as decimal.
func parseSD(s string, quoted bool) (uint32, error) {
	s, prefixed := strings.CutPrefix(strings.ToLower(s), "0x")
	asHex, hexErr := strconv.ParseUint(s, 16, 24)
	asDecimal, decimalErr := strconv.ParseUint(s, 10, 24)
	switch {
	case hexErr == nil && (prefixed || asHex <= 9 || len(s) == 6 && (quoted || !ident.IsDigits(s))):
		return uint32(asHex), nil
	case hexErr == nil && decimalErr == nil:
		return 0, fmt.Errorf("could be hex or decimal: write 0x%06x if it is hex, or 0x%06x if it is decimal", asHex, asDecimal)
	}
	return 0, errors.New("is not 6 hex digits: write it as 0x010203")
}

var radioForm = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://\PC*$`)

// parseRadio leaves the URL's scheme and parts to the radio that opens it.
func parseRadio(s string) (string, error) {
	if strings.EqualFold(s, SimRadio) {
		return SimRadio, nil
	}
	return s, checkRadio(s)
}

func checkRadio(s string) error {
	if s != SimRadio && !radioForm.MatchString(s) {
		return errors.New("is not a radio: use sim, or a URL such as rls://127.0.0.1")
	}
	return nil
}

// maxTUNLen leaves room for a later session's suffix within IFNAMSIZ.
const maxTUNLen = 15 - len("-15")

var tunForm = regexp.MustCompile(`^\w[\w.-]*$`)

// parseTUN reads a device's name, or a switch.
func parseTUN(s string) (string, error) { return parseDevice(s, Default().UE.TUN) }

func parseGatewayTUN(s string) (string, error) { return parseDevice(s, "core0") }

func parseDevice(s, nameWhenOn string) (string, error) {
	switch on, err := parseBool(s); {
	case err != nil:
		return s, checkTUN(s)
	case on:
		return nameWhenOn, nil
	}
	return "", nil
}

func checkTUN(name string) error {
	switch {
	case !tunForm.MatchString(name):
		return errors.New("is not a device name: use letters, digits, dots, hyphens and underscores, or off")
	case len(name) > maxTUNLen:
		return fmt.Errorf("has %d characters, want at most %d: the kernel allows 15, and later sessions add a suffix such as -15", len(name), maxTUNLen)
	}
	return nil
}

// completeEquipment gives both identities one TAC and serial number when a file has just one.
func completeEquipment(u *UE, imei ident.IMEI, imeisv ident.IMEISV) {
	switch {
	case imei == "" && imeisv == "":
		return
	case imeisv == "":
		imeisv = ident.IMEISV(imei[:14] + "01")
	case imei == "":
		sum := 0
		for i, c := range imeisv[:14] { // TS 23.003 annex B
			d := int(c-'0') * (1 + i%2)
			sum += d/10 + d%10
		}
		imei = ident.IMEI(string(imeisv[:14]) + strconv.Itoa((10-sum%10)%10))
	}
	u.IMEI, u.IMEISV = imei, imeisv
}
