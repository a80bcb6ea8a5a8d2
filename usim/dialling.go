package usim

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ueemu/ueemu/codec/ident"
)

// EmergencyCategory is a set of emergency services (TS 24.008 10.5.4.33).
type EmergencyCategory uint8

// The emergency services.
const (
	Police EmergencyCategory = 1 << iota
	Ambulance
	FireBrigade
	MarineGuard
	MountainRescue
	ManualECall
	AutomaticECall
)

// EmergencyCode is a number that makes an emergency call.
type EmergencyCode struct {
	Number   string // 1 to 6 digits
	Name     string
	Category EmergencyCategory
}

// Number is a fixed or service dialling number.
type Number struct {
	Number string // an optional +, then up to 20 of the digits, *, #, a comma to pause and ? for any digit
	Name   string
}

// URI is a fixed or service dialling URI.
type URI struct {
	URI  string // up to 200 octets
	Name string
}

const (
	maxNameLen = 48
	maxURILen  = 200
	codeLen    = 3
	numberLen  = 14 // what follows the name in a record (TS 31.102 4.4.2.3)
	digitsLen  = 10
	tagURI     = 0x80

	unknownISDN       = 0x81 // TON and NPI
	internationalISDN = 0x91
)

// EmergencyCodes reads EF_ECC (TS 31.102 4.2.21).
func (c *Card) EmergencyCodes() (list []EmergencyCode) {
	for _, r := range c.records(efECC) {
		if len(r) <= codeLen {
			continue
		}
		if number, last := decodeBCD(r[:codeLen]), len(r)-1; ident.IsDigits(number) {
			list = append(list, EmergencyCode{number, decodeAlpha(r[codeLen:last]), EmergencyCategory(r[last] & 0x7f)})
		}
	}
	return list
}

func encodeEmergencyCodes(list []EmergencyCode) ([][]byte, error) {
	records, err := encodeEach(list, func(e EmergencyCode) ([]byte, error) {
		if err := checkDigits(e.Number, 1, 2*codeLen); err != nil {
			return nil, fmt.Errorf("the number %w", err)
		}
		if e.Category > 0x7f {
			return nil, fmt.Errorf("the category is %d, want at most 127", e.Category)
		}
		name, err := encodeAlpha(e.Name, maxNameLen)
		return slices.Concat(encodeBCD(e.Number, codeLen), name, []byte{byte(e.Category)}), err
	})
	return aligned(records, 1, []byte{0xff, 0xff, 0xff, 0}), err
}

// aligned gives records one length by filling each before its last tail octets.
// A file with nothing in it has the one record empty.
func aligned(records [][]byte, tail int, empty []byte) [][]byte {
	if len(records) == 0 {
		return [][]byte{empty}
	}
	longest := 0
	for _, r := range records {
		longest = max(longest, len(r))
	}
	for i, r := range records {
		records[i] = slices.Insert(r, len(r)-tail, unused(longest-len(r))...)
	}
	return records
}

// FixedDialling reports whether FDN is both available and enabled in EF_EST (4.2.47).
func (c *Card) FixedDialling() bool { return c.Has(ServiceFDN) && c.flag(efEST, 0x01) }

// FixedNumbers reads EF_FDN (4.2.24).
func (c *Card) FixedNumbers() []Number { return decodeNumbers(c.records(efFDN)) }

// ServiceNumbers reads EF_SDN (4.2.29).
func (c *Card) ServiceNumbers() []Number { return decodeNumbers(c.records(efSDN)) }

func decodeNumbers(records [][]byte) (list []Number) {
	for _, r := range records {
		if len(r) < numberLen {
			continue
		}
		name, b := r[:len(r)-numberLen], r[len(r)-numberLen:]
		if b[0] < 2 || b[0] > 1+digitsLen {
			continue
		}
		number := decodeBCD(b[2 : 1+b[0]])
		if number == "" {
			continue
		}
		if b[1]&0x70 == internationalISDN&0x70 {
			number = "+" + number
		}
		list = append(list, Number{number, decodeAlpha(name)})
	}
	return list
}

func encodeNumbers(list []Number) ([][]byte, error) {
	records, err := encodeEach(list, func(n Number) ([]byte, error) {
		digits, international := strings.CutPrefix(n.Number, "+")
		if digits == "" || len(digits) > 2*digitsLen || strings.Trim(digits, bcdDigits) != "" {
			return nil, fmt.Errorf("the number %.40q is not an optional + and 1 to %d of %q", n.Number, 2*digitsLen, bcdDigits)
		}
		ton := byte(unknownISDN)
		if international {
			ton = internationalISDN
		}
		name, err := encodeAlpha(n.Name, maxNameLen)
		return slices.Concat(name, []byte{byte(1 + (len(digits)+1)/2), ton}, encodeBCD(digits, digitsLen), unused(2)), err
	})
	return aligned(records, numberLen, unused(numberLen)), err
}

// FixedURIs reads EF_FDNURI (4.2.97).
func (c *Card) FixedURIs() []URI { return decodeURIs(c.records(efFDNURI)) }

// ServiceURIs reads EF_SDNURI (4.2.99).
func (c *Card) ServiceURIs() []URI { return decodeURIs(c.records(efSDNURI)) }

// validURI keeps out what could break the SIP header or AT response that a URI goes into.
func validURI(uri string) bool {
	return strings.Index(uri, ":") > 0 && utf8.ValidString(uri) && !strings.ContainsAny(uri, `<>"`) &&
		!strings.ContainsFunc(uri, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
}

func decodeURIs(records [][]byte) (list []URI) {
	for _, r := range records {
		if tag, uri, name, ok := cutTLV(r); ok && tag == tagURI && validURI(string(uri)) {
			list = append(list, URI{string(uri), decodeAlpha(name)})
		}
	}
	return list
}

func encodeURIs(list []URI) ([][]byte, error) {
	records, err := encodeEach(list, func(u URI) ([]byte, error) {
		if len(u.URI) > maxURILen {
			return nil, fmt.Errorf("the URI has %d octets, want at most %d", len(u.URI), maxURILen)
		}
		if !validURI(u.URI) {
			return nil, errors.New("the URI needs a scheme, as in sip:user@host or tel:+123, and no space, quote or angle bracket")
		}
		name, err := encodeAlpha(u.Name, maxNameLen)
		return append(tlv(tagURI, []byte(u.URI)...), name...), err
	})
	return aligned(records, 0, unused(64)), err
}
