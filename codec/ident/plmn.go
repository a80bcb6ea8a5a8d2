// Package ident holds the identities of TS 23.003 that every layer shares.
package ident

import "fmt"

// PLMN is a network's MCC and MNC in the three-octet coding of TS 24.008 10.5.1.3,
// which keeps MNC 01 and MNC 001 apart. The zero value means no network.
type PLMN [3]byte

// NewPLMN builds a PLMN from its digits.
func NewPLMN(mcc, mnc string) (PLMN, error) {
	if len(mcc) != 3 || !IsDigits(mcc) {
		return PLMN{}, fmt.Errorf("MCC %q is not 3 digits", mcc)
	}
	if len(mnc) < 2 || len(mnc) > 3 || !IsDigits(mnc) {
		return PLMN{}, fmt.Errorf("MNC %q is not 2 or 3 digits", mnc)
	}
	mnc3 := byte(0xf)
	if len(mnc) == 3 {
		mnc3 = mnc[2] - '0'
	}
	return PLMN{(mcc[1]-'0')<<4 | (mcc[0] - '0'), mnc3<<4 | (mcc[2] - '0'), (mnc[1]-'0')<<4 | (mnc[0] - '0')}, nil
}

// ParsePLMN reads "001-01" or "00101".
func ParsePLMN(s string) (PLMN, error) {
	switch {
	case len(s) > 3 && s[3] == '-':
		return NewPLMN(s[:3], s[4:])
	case len(s) > 3:
		return NewPLMN(s[:3], s[3:])
	}
	return PLMN{}, fmt.Errorf("PLMN %q is not an MCC and an MNC, such as 001-01", s)
}

// MustPLMN is ParsePLMN for constants. It panics on a bad one.
func MustPLMN(s string) PLMN {
	p, err := ParsePLMN(s)
	if err != nil {
		panic(err)
	}
	return p
}

const nibbles = "0123456789abcdef"

// MCC returns the three digits of the country code.
func (p PLMN) MCC() string {
	return string([]byte{nibbles[p[0]&0xf], nibbles[p[0]>>4], nibbles[p[1]&0xf]})
}

// MNC returns the two or three digits of the network code.
func (p PLMN) MNC() string {
	mnc := []byte{nibbles[p[2]&0xf], nibbles[p[2]>>4]}
	if p[1]>>4 != 0xf {
		mnc = append(mnc, nibbles[p[1]>>4])
	}
	return string(mnc)
}

// IsZero reports whether p names no network.
func (p PLMN) IsZero() bool { return p == PLMN{} }

func (p PLMN) String() string { return p.MCC() + "-" + p.MNC() }

// MarshalText writes p as String does.
func (p PLMN) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads p as ParsePLMN does.
func (p *PLMN) UnmarshalText(text []byte) (err error) {
	*p, err = ParsePLMN(string(text))
	return err
}

// ServingNetworkName is the name that binds keys to the network (TS 24.501 9.12.1).
func (p PLMN) ServingNetworkName() string {
	return fmt.Sprintf("5G:mnc%03s.mcc%s.3gppnetwork.org", p.MNC(), p.MCC())
}

// IsDigits reports whether s is one or more decimal digits.
func IsDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return s != ""
}

// SameCountry reports whether two networks are in one country. A few countries have
// several MCCs (TS 23.122 1.2).
func (p PLMN) SameCountry(other PLMN) bool {
	a, b := p.MCC(), other.MCC()
	for _, r := range [][2]string{{"234", "235"}, {"310", "316"}, {"404", "406"}, {"440", "441"}, {"460", "461"}} {
		if r[0] <= a && a <= r[1] && r[0] <= b && b <= r[1] {
			return true
		}
	}
	return a == b
}
