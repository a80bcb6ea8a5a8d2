package usim

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
)

// DefaultIMSI is the default subscriber, on the test network 001-01.
const DefaultIMSI ident.IMSI = "001010000000001"

// The default subscriber's keys, which are public.
const (
	DefaultK   = "465b5ce8b199b49faa5f0a2ee238a6bc"
	DefaultOPc = "e8ed289deba952e4283b54e88e6183ca"
)

// Profile is what an operator puts on a card. The zero value is the default subscriber.
type Profile struct {
	IMSI      ident.IMSI
	MNCDigits int    // 2 or 3; by default 3 under MCC 302 and 310 to 316, and 2 elsewhere
	ICCID     string // 18 to 20 digits; by default made from the IMSI
	SPN       string // the service provider's name

	Algorithm Algorithm
	K         security.Secret     // by default DefaultK
	OP, OPc   security.Secret     // one of them, by default DefaultOPc; for TUAK, TOP or TOPc; for XOR, unused
	TUAK      security.TUAKParams // NAS carries only a 64-bit MAC, and a RES of up to 128 bits
	XORBits   int                 // the size of RES under XOR; by default 128
	SQN       security.SQN        // the highest that the card has seen
	SQNDelta  uint64              // how far SEQ may jump (TS 33.102 C.2.1); by default 2^28

	PIN, PIN2 PIN

	SUCIKeys         []security.HomeNetworkKey // best first; by default the null scheme
	RoutingIndicator string                    // 1 to 4 digits; by default 0

	AccessClasses []int // 0 to 9 and 11 to 15; by default the IMSI's last digit
	MPS, MCS      bool  // access identities 1 and 2

	EHPLMNs        []ident.PLMN
	UserPLMNs      []Selector
	OperatorPLMNs  []Selector
	ForbiddenPLMNs []ident.PLMN
	SearchPeriod   time.Duration // in steps of 6 minutes up to 8 hours, or NoSearch; by default an hour
	NASConfig      NASConfig
	Location       Location // where the card was last registered
	// SecurityContext is the one left from that registration, or nil.
	SecurityContext *SecurityContext

	EmergencyCodes []EmergencyCode
	FixedDialling  bool // allow calls only to FixedNumbers and FixedURIs
	FixedNumbers   []Number
	FixedURIs      []URI
	ServiceNumbers []Number
	ServiceURIs    []URI
	ECall          ECall

	// The service table follows from the fields above. These add to it and take from it.
	Services, WithoutServices []Service
}

// maxEntries bounds each list: a record number is one octet, and 0 and FF are not records.
const maxEntries = 254

// ProfileError is a fault in a Profile.
type ProfileError struct {
	Field string // the name of the Profile field at fault
	Err   error
}

func (e *ProfileError) Error() string { return e.Field + ": " + e.Err.Error() }

// Unwrap returns the fault without its place.
func (e *ProfileError) Unwrap() error { return e.Err }

func inField(field string, err error) error {
	if err == nil {
		return nil
	}
	return &ProfileError{field, err}
}

// New makes a card. Its error is a *ProfileError.
func New(p Profile) (*Card, error) {
	p.IMSI = cmp.Or(p.IMSI, DefaultIMSI)
	if err := checkDigits(string(p.IMSI), 6, 15); err != nil {
		return nil, inField("IMSI", err)
	}
	if err := p.ECall.applyTo(&p); err != nil {
		return nil, inField("ECall", err)
	}
	c := new(Card)
	if err := cmp.Or(c.auth.init(&p), inField("PIN", c.pins[PIN1].init(p.PIN)), inField("PIN2", c.pins[PIN2].init(p.PIN2)),
		c.provision(&p)); err != nil {
		return nil, err
	}
	return c, nil
}

// provision writes every file. The service table decides which of them exist.
func (c *Card) provision(p *Profile) error {
	var first error
	put := func(f file, field string) func([]byte, error) {
		return func(content []byte, err error) {
			c.provisioned[f], first = content, cmp.Or(first, inField(field, err))
		}
	}
	putRecords := func(f file, field string) func([][]byte, error) {
		return func(records [][]byte, err error) {
			first = cmp.Or(first, inField(field, err))
			if err == nil {
				c.setRecords(f, records)
			}
		}
	}
	c.provisioned[efIMSI] = encodeIMSI(p.IMSI)
	c.provisioned[efUACAIC] = []byte{bit(p.MPS) | bit(p.MCS)<<1, 0, 0, 0}
	c.provisioned[efEST] = []byte{bit(p.FixedDialling)}
	c.provisioned[efCircuitLOCI], c.provisioned[efKc] = noCircuitLocation.encode(), noGSMKey.encode()
	put(efAD, "MNCDigits")(encodeAD(p.IMSI, p.MNCDigits))
	put(efICCID, "ICCID")(encodeICCID(p.ICCID, p.IMSI))
	put(efSPN, "SPN")(encodeSPN(p.SPN))
	put(efUST, "Services")(encodeUST(p))
	put(efSUCICalcInfo, "SUCIKeys")(encodeSUCIKeys(p.SUCIKeys))
	put(efRoutingIndicator, "RoutingIndicator")(encodeRoutingIndicator(p.RoutingIndicator))
	put(efACC, "AccessClasses")(encodeACC(p.AccessClasses, p.IMSI))
	put(efEHPLMN, "EHPLMNs")(encodePLMNs(p.EHPLMNs, 1))
	put(efPLMNwAcT, "UserPLMNs")(encodeSelectors(p.UserPLMNs))
	put(efOPLMNwAcT, "OperatorPLMNs")(encodeSelectors(p.OperatorPLMNs))
	put(efFPLMN, "ForbiddenPLMNs")(encodePLMNs(p.ForbiddenPLMNs, minForbidden))
	put(efHPPLMN, "SearchPeriod")(encodeSearchPeriod(p.SearchPeriod))
	put(efNASConfig, "NASConfig")(p.NASConfig.encode())
	put(efLOCI, "Location")(p.Location.encode())
	putRecords(efNSC, "SecurityContext")(encodeInitialContext(p.SecurityContext))
	putRecords(efECC, "EmergencyCodes")(encodeEmergencyCodes(p.EmergencyCodes))
	putRecords(efFDN, "FixedNumbers")(encodeNumbers(p.FixedNumbers))
	putRecords(efFDNURI, "FixedURIs")(encodeURIs(p.FixedURIs))
	putRecords(efSDN, "ServiceNumbers")(encodeNumbers(p.ServiceNumbers))
	putRecords(efSDNURI, "ServiceURIs")(encodeURIs(p.ServiceURIs))
	return first
}

// checkDigits quotes nothing, as it also checks PINs.
func checkDigits(s string, least, most int) error {
	switch {
	case s != "" && !ident.IsDigits(s):
		return errors.New("has a character that is not a digit")
	case least == most && len(s) != least:
		return fmt.Errorf("has %d digits, want %d", len(s), least)
	case len(s) < least || len(s) > most:
		return fmt.Errorf("has %d digits, want %d to %d", len(s), least, most)
	}
	return nil
}

// encodeEach encodes a list's entries, and names the one that is at fault.
func encodeEach[T any](list []T, encode func(T) ([]byte, error)) ([][]byte, error) {
	if len(list) > maxEntries {
		return nil, fmt.Errorf("has %d entries, want at most %d", len(list), maxEntries)
	}
	entries := make([][]byte, len(list))
	for i, v := range list {
		var err error
		if entries[i], err = encode(v); err != nil {
			return nil, fmt.Errorf("entry %d: %w", i+1, err)
		}
	}
	return entries, nil
}
