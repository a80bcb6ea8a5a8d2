package gsml3

import (
	"fmt"
	"strings"

	"github.com/ueemu/ueemu/codec/ident"
)

// IdentityType is the kind of a mobile identity.
type IdentityType uint8

// The kinds.
const (
	NoIdentity IdentityType = iota
	IMSI
	IMEI
	IMEISV
	TMSI
)

// Identity is a mobile identity (10.5.1.4).
type Identity struct {
	Type   IdentityType
	Digits string
	TMSI   ident.TMSI
}

// ByTMSI is a TMSI as a mobile identity.
func ByTMSI(t ident.TMSI) Identity { return Identity{Type: TMSI, TMSI: t} }

// ByIMSI is an IMSI as a mobile identity.
func ByIMSI(i ident.IMSI) Identity { return Identity{Type: IMSI, Digits: string(i)} }

func (id Identity) String() string {
	switch id.Type {
	case TMSI:
		return "TMSI " + id.TMSI.String()
	case IMSI:
		return "IMSI " + id.Digits
	case IMEI, IMEISV:
		return "IMEI " + id.Digits
	}
	return "no identity"
}

const (
	decimalDigits = "0123456789"
	dialledDigits = decimalDigits + "*#ABC"
	filler        = 0xf
	maxIdentity   = 16 // digits
)

func (id *Identity) code(c *coder) {
	first, others, odd := uint8(filler), "", len(id.Digits)%2 == 1
	if id.Digits != "" {
		first, others = id.Digits[0]-'0', id.Digits[1:]
	}
	bits(c, &first, 4)
	c.flag(&odd)
	bits(c, &id.Type, 3)
	switch id.Type {
	case NoIdentity:
	case TMSI:
		bits(c, &id.TMSI, 32)
	case IMSI, IMEI, IMEISV:
		if c.digits(&others, decimalDigits); first > 9 || len(others) >= maxIdentity {
			c.fail("an identity is not 1 to %d digits", maxIdentity)
		} else if c.reading {
			id.Digits = fmt.Sprint(first, others)
		}
	default:
		c.fail("identity type %d is not supported", id.Type)
	}
}

// digits is the rest of an element, as BCD with the earlier digit in each octet's low half.
func (c *coder) digits(s *string, alphabet string) {
	var packed []byte
	for i := range len(*s) {
		n := strings.IndexByte(alphabet, (*s)[i])
		switch {
		case n < 0:
			c.fail("%q is not a digit", (*s)[i])
		case i%2 == 0:
			packed = append(packed, filler<<4|byte(n))
		case len(packed) > 0:
			packed[len(packed)-1] &= byte(n)<<4 | 0xf
		}
	}
	if c.rest(&packed); !c.reading {
		return
	}
	var text []byte
	for i := range 2 * len(packed) {
		if n := int(packed[i/2] >> (i % 2 * 4) & 0xf); n < len(alphabet) {
			text = append(text, alphabet[n])
		} else if n != filler || i != 2*len(packed)-1 {
			c.fail("%#x is not a digit", n)
		}
	}
	*s = string(text)
}

// lai is a location area identification (10.5.1.3).
func (c *coder) lai(l *ident.LAI) {
	c.octets(l.PLMN[:])
	bits(c, &l.LAC, 16)
}

// CKSN is a ciphering key sequence number (10.5.1.2).
type CKSN uint8

// NoKey says that the mobile has no key.
const NoKey CKSN = 7

func (n *CKSN) code(c *coder) {
	c.fixed(0, 1)
	bits(c, n, 3)
}

// Classmark is what a mobile station's classmark 2 says of its ciphers and its power (10.5.1.6). The rest of it is
// written as for a mobile of release 99 or later, with no GPRS, SMS or classmark 3.
type Classmark struct {
	A51, A53 bool
	// Power is one less than the power class in the band that is in use.
	Power uint8
}

// first is classmark 1 (10.5.1.5).
func (m *Classmark) first(c *coder) {
	const release99, earlySending = 2, 1
	c.fixed(release99, 3)
	c.fixed(earlySending, 1)
	c.not(&m.A51)
	bits(c, &m.Power, 3)
}

func (m *Classmark) code(c *coder) {
	const phase2Screening, extendedBand = 1 << 4, 1
	m.first(c)
	c.fixed(phase2Screening|extendedBand, 8)
	c.fixed(0, 6)
	c.flag(&m.A53)
	c.fixed(0, 1)
}
