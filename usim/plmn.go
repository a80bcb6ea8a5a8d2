package usim

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
)

// AccessTech is a set of access technologies, coded as in TS 31.102 4.2.5.
type AccessTech uint16

// The access technologies.
const (
	UTRAN  AccessTech = 0x8000
	EUTRAN AccessTech = 0x4000
	NGRAN  AccessTech = 0x0800
	GSM    AccessTech = 0x0080
)

// Selector is an entry of a preferred PLMN list.
type Selector struct {
	PLMN ident.PLMN
	Tech AccessTech // in a Profile, zero means all four
}

// NoSearch is the search period that turns off searches for a higher priority PLMN.
const NoSearch time.Duration = -1

const (
	plmnLen      = 3
	selectorLen  = 5
	minSelectors = 8
	minForbidden = 4

	// TS 23.122 4.4.3.3.1.
	searchStep          = 6 * time.Minute
	defaultSearchPeriod = time.Hour
	maxSearchPeriod     = 8 * time.Hour
)

var errBadPLMN = errors.New("the PLMN is missing or is not made of digits")

func validPLMN(p ident.PLMN) bool { return !p.IsZero() && ident.IsDigits(p.MCC()+p.MNC()) }

// EHPLMNs reads EF_EHPLMN (4.2.84), best first.
func (c *Card) EHPLMNs() []ident.PLMN { return decodePLMNs(c.read(efEHPLMN)) }

// ForbiddenPLMNs reads EF_FPLMN (4.2.16), oldest first.
func (c *Card) ForbiddenPLMNs() []ident.PLMN { return decodePLMNs(c.read(efFPLMN)) }

// SetForbiddenPLMNs writes EF_FPLMN. If the list does not fit, its oldest entries are lost.
func (c *Card) SetForbiddenPLMNs(list []ident.PLMN) {
	var b []byte
	for _, p := range list {
		if validPLMN(p) {
			b = append(b, p[:]...)
		}
	}
	size := len(c.read(efFPLMN))
	c.write(efFPLMN, padded(b[max(0, len(b)-size):], size))
}

// Forbid adds a PLMN to EF_FPLMN, unless it is there.
func (c *Card) Forbid(p ident.PLMN) {
	if list := c.ForbiddenPLMNs(); !slices.Contains(list, p) {
		c.SetForbiddenPLMNs(append(list, p))
	}
}

// Unforbid takes a PLMN out of EF_FPLMN.
func (c *Card) Unforbid(p ident.PLMN) {
	if list := c.ForbiddenPLMNs(); slices.Contains(list, p) {
		c.SetForbiddenPLMNs(slices.DeleteFunc(list, func(q ident.PLMN) bool { return q == p }))
	}
}

func decodePLMNs(b []byte) (list []ident.PLMN) {
	for ; len(b) >= plmnLen; b = b[plmnLen:] {
		if p := ident.PLMN(b); validPLMN(p) {
			list = append(list, p)
		}
	}
	return list
}

func encodePLMNs(list []ident.PLMN, least int) ([]byte, error) {
	entries, err := encodeEach(list, func(p ident.PLMN) ([]byte, error) {
		if !validPLMN(p) {
			return nil, errBadPLMN
		}
		return p[:], nil
	})
	return padded(slices.Concat(entries...), least*plmnLen), err
}

// UserPLMNs reads EF_PLMNwAcT (4.2.5), best first.
func (c *Card) UserPLMNs() []Selector { return decodeSelectors(c.read(efPLMNwAcT)) }

// OperatorPLMNs reads EF_OPLMNwAcT (4.2.53), best first.
func (c *Card) OperatorPLMNs() []Selector { return decodeSelectors(c.read(efOPLMNwAcT)) }

func decodeSelectors(b []byte) (list []Selector) {
	for ; len(b) >= selectorLen; b = b[selectorLen:] {
		if p := ident.PLMN(b); validPLMN(p) {
			list = append(list, Selector{p, AccessTech(binary.BigEndian.Uint16(b[plmnLen:]))})
		}
	}
	return list
}

func encodeSelectors(list []Selector) ([]byte, error) {
	entries, err := encodeEach(list, func(s Selector) ([]byte, error) {
		if !validPLMN(s.PLMN) {
			return nil, errBadPLMN
		}
		return binary.BigEndian.AppendUint16(s.PLMN[:], uint16(cmp.Or(s.Tech, NGRAN|EUTRAN|UTRAN|GSM))), nil
	})
	for len(entries) < minSelectors {
		entries = append(entries, []byte{0xff, 0xff, 0xff, 0, 0})
	}
	return slices.Concat(entries...), err
}

// SearchPeriod reads EF_HPPLMN (4.2.6): the time between searches for a higher priority
// PLMN, or NoSearch.
func (c *Card) SearchPeriod() time.Duration {
	b := c.read(efHPPLMN)
	switch {
	case len(b) == 0 || time.Duration(b[0])*searchStep > maxSearchPeriod:
		return defaultSearchPeriod
	case b[0] == 0:
		return NoSearch
	}
	return time.Duration(b[0]) * searchStep
}

func encodeSearchPeriod(d time.Duration) ([]byte, error) {
	switch d = cmp.Or(d, defaultSearchPeriod); {
	case d == NoSearch:
		return []byte{0}, nil
	case d < 0 || d > maxSearchPeriod || d%searchStep != 0:
		return nil, fmt.Errorf("is %v, want a multiple of 6 minutes up to 8 hours", d)
	}
	return []byte{byte(d / searchStep)}, nil
}
