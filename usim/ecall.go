package usim

import (
	"errors"
	"fmt"
	"slices"
)

// ECallMode is a subscription's support for eCall (TS 31.102 5.3.40).
type ECallMode uint8

// The eCall modes.
const (
	NoECall        ECallMode = iota
	ECallOnly                // fixed dialling is on, and holds the two addresses alone
	ECallAndNormal           // the two addresses are the last of the service dialling entries
)

// ECall is a card's eCall set-up. It needs both numbers, or both URIs, or all four.
type ECall struct {
	Mode                              ECallMode
	TestNumber, ReconfigurationNumber string
	TestURI, ReconfigurationURI       string
}

// applyTo puts the addresses in the profile's dialling lists.
func (e ECall) applyTo(p *Profile) error {
	var numbers []Number
	var uris []URI
	if e.TestNumber+e.ReconfigurationNumber != "" {
		numbers = []Number{{e.TestNumber, "eCall test"}, {e.ReconfigurationNumber, "eCall reconfiguration"}}
	}
	if e.TestURI+e.ReconfigurationURI != "" {
		uris = []URI{{e.TestURI, "eCall test"}, {e.ReconfigurationURI, "eCall reconfiguration"}}
	}
	_, numbersErr := encodeNumbers(numbers)
	_, urisErr := encodeURIs(uris)
	switch {
	case e == ECall{}:
	case e.Mode != ECallOnly && e.Mode != ECallAndNormal:
		return errors.New("needs a mode: eCall only, or eCall and normal calls")
	case numbers == nil && uris == nil:
		return errors.New("needs a test and a reconfiguration address, as numbers or as URIs")
	case numbersErr != nil || urisErr != nil:
		return fmt.Errorf("needs a test (entry 1) and a reconfiguration (entry 2) address: %w", errors.Join(numbersErr, urisErr))
	case e.Mode == ECallOnly && len(p.FixedNumbers)+len(p.FixedURIs) > 0:
		return errors.New("an eCall-only card has no other fixed dialling entries: remove them")
	case e.Mode == ECallOnly:
		p.FixedDialling, p.FixedNumbers, p.FixedURIs = true, numbers, uris
	case p.FixedDialling:
		return errors.New("fixed dialling would make this an eCall-only card: turn it off")
	default:
		p.ServiceNumbers, p.ServiceURIs = slices.Concat(p.ServiceNumbers, numbers), slices.Concat(p.ServiceURIs, uris)
	}
	return nil
}

// ECall reads the set-up from the service tables and the dialling files.
func (c *Card) ECall() (e ECall) {
	hasNumbers, hasURIs := c.Has(ServiceECall), c.Has(ServiceECallOverIMS) && c.Has(ServiceURI)
	var numbers []Number
	var uris []URI
	switch {
	case !hasNumbers && !hasURIs:
	case c.FixedDialling():
		e.Mode, numbers, uris = ECallOnly, c.FixedNumbers(), c.FixedURIs()
	case c.Has(ServiceSDN):
		e.Mode, numbers, uris = ECallAndNormal, c.ServiceNumbers(), c.ServiceURIs()
		numbers, uris = numbers[max(0, len(numbers)-2):], uris[max(0, len(uris)-2):]
	}
	if hasNumbers && len(numbers) >= 2 {
		e.TestNumber, e.ReconfigurationNumber = numbers[0].Number, numbers[1].Number
	}
	if hasURIs && len(uris) >= 2 {
		e.TestURI, e.ReconfigurationURI = uris[0].URI, uris[1].URI
	}
	return e
}
