package usim

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

// The tags of EF_SUCI_Calc_Info (TS 31.102 4.4.11.8).
const (
	tagSchemes = 0xa0
	tagKeys    = 0xa1
	tagKeyID   = 0x80
	tagKey     = 0x81
)

// SUCIKeys reads the usable schemes and their keys from EF_SUCI_Calc_Info, best first.
func (c *Card) SUCIKeys() (list []security.HomeNetworkKey) {
	b := c.read(efSUCICalcInfo)
	var keys []security.HomeNetworkKey
	for tag, v := range tlvs(findTLV(b, tagKeys)) {
		if tag == tagKeyID && len(v) == 1 {
			keys = append(keys, security.HomeNetworkKey{ID: v[0]})
		} else if tag == tagKey && len(keys) > 0 {
			keys[len(keys)-1].Public = slices.Clone(v)
		}
	}
	for s := findTLV(b, tagSchemes); len(s) >= 2; s = s[2:] {
		scheme, index := security.Scheme(s[0]&0xf), int(s[1])
		if scheme == security.NullScheme {
			list = append(list, security.HomeNetworkKey{})
		} else if scheme <= security.ProfileB && index >= 1 && index <= len(keys) {
			key := keys[index-1]
			key.Scheme = scheme
			list = append(list, key)
		}
	}
	return list
}

func encodeSUCIKeys(list []security.HomeNetworkKey) ([]byte, error) {
	var keys [][]byte
	schemes, err := encodeEach(list, func(k security.HomeNetworkKey) ([]byte, error) {
		if err := k.Validate(); err != nil || k.Scheme == security.NullScheme {
			return []byte{0, 0}, err
		}
		keys = append(keys, append(tlv(tagKeyID, k.ID), tlv(tagKey, k.Public...)...))
		return []byte{byte(k.Scheme), byte(len(keys))}, nil
	})
	b := tlv(tagSchemes, slices.Concat(schemes...)...)
	if keys != nil {
		b = append(b, tlv(tagKeys, slices.Concat(keys...)...)...)
	}
	return b, err
}

// RoutingIndicator reads EF_Routing_Indicator (4.4.11.11). Without one it is "0".
func (c *Card) RoutingIndicator() string {
	b := c.read(efRoutingIndicator)
	if digits := decodeBCD(b[:min(2, len(b))]); ident.IsDigits(digits) {
		return digits
	}
	return "0"
}

func encodeRoutingIndicator(digits string) ([]byte, error) {
	digits = cmp.Or(digits, "0")
	if err := checkDigits(digits, 1, 4); err != nil {
		return nil, err
	}
	return append(encodeBCD(digits, 2), 0, 0), nil
}

// SUCI is a concealed IMSI (TS 23.003 2.2B).
type SUCI struct {
	Home             ident.PLMN
	RoutingIndicator string
	Scheme           security.Scheme
	KeyID            uint8
	Output           []byte // under the null scheme, the MSIN in BCD
}

// SUCI conceals the IMSI with the card's best scheme, drawing the ephemeral key from random.
func (c *Card) SUCI(random io.Reader) (SUCI, error) {
	if c.uicc != nil && c.Has(ServiceSUCI) && c.Has(ServiceSUCIByUSIM) {
		return c.uicc.suci()
	}
	var key security.HomeNetworkKey
	if keys := c.SUCIKeys(); len(keys) > 0 {
		key = keys[0]
	}
	home, msin := c.splitIMSI()
	output, err := key.Conceal(msin, random)
	if err != nil {
		return SUCI{}, err
	}
	return SUCI{home, c.RoutingIndicator(), key.Scheme, key.ID, output}, nil
}

// NAI returns the form of TS 23.003 28.7.3, in which EAP carries a SUCI.
func (s SUCI) NAI() string {
	user := "userid" + decodeBCD(s.Output)
	if s.Scheme != security.NullScheme {
		keyLen := 32 + int(bit(s.Scheme == security.ProfileB))
		text := min(keyLen, len(s.Output))
		tag := max(text, len(s.Output)-8)
		user = fmt.Sprintf("hnkey%d.ecckey%X.cip%X.mac%X", s.KeyID, s.Output[:text], s.Output[text:tag], s.Output[tag:])
	}
	return fmt.Sprintf("type0.rid%s.schid%d.%s@5gc.mnc%03s.mcc%s.3gppnetwork.org",
		s.RoutingIndicator, uint8(s.Scheme), user, s.Home.MNC(), s.Home.MCC())
}
