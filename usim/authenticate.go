package usim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/security"
)

// Algorithm names a card's authentication functions.
type Algorithm uint8

// The algorithms.
const (
	Milenage Algorithm = iota
	TUAK
	XOR // the test algorithm of TS 34.108
)

const (
	// indSlots is the size of the array of TS 33.102 C.3.2: IND is an SQN's last five bits.
	indSlots        = 32
	defaultSQNDelta = 1 << 28
)

// ErrLocked means that the card waits for its PIN or PUK.
var ErrLocked = errors.New("the USIM is locked: enter its PIN")

// MACFailureError is the refusal of a challenge that was not made with the card's keys.
// It is a security.ErrMACFailure.
type MACFailureError struct {
	Algorithm Algorithm
	GivenOP   bool // the profile gave OP, and not OPc
	Swapped   bool // the challenge verifies if the value is read as the other of the two
}

func (e *MACFailureError) Error() string {
	const prefix = "the network's MAC does not verify. "
	given, other := "opc", "op"
	if e.GivenOP {
		given, other = other, given
	}
	switch {
	case e.Algorithm == XOR:
		return prefix + "K or the algorithm differs from the core's"
	case e.Swapped:
		return prefix + fmt.Sprintf("K or OPc differs from the core's; the value given as %s would be right as %s", given, other)
	}
	return prefix + fmt.Sprintf("K or OPc differs from the core's, and reading %s as %s does not help", given, other)
}

// Unwrap returns security.ErrMACFailure.
func (e *MACFailureError) Unwrap() error { return security.ErrMACFailure }

// credentials is a subscriber's keys as the profile gave them.
type credentials struct {
	algorithm   Algorithm
	givenOP     bool
	k, operator security.Secret
	tuak        security.TUAKParams
	xorBits     int
}

func (cr credentials) functions() (alg security.Algorithm, err error) {
	opc := cr.operator
	switch cr.algorithm {
	case XOR:
		return security.NewXOR(cr.k, cr.xorBits)
	case TUAK:
		if cr.givenOP {
			if opc, err = security.TUAKTOPc(cr.k, cr.operator, cr.tuak); err != nil {
				return nil, err
			}
		}
		return security.NewTUAK(cr.k, opc, cr.tuak)
	default:
		if cr.givenOP {
			if opc, err = security.MilenageOPc(cr.k, cr.operator); err != nil {
				return nil, err
			}
		}
		return security.NewMilenage(cr.k, opc)
	}
}

// Functions returns the subscriber's authentication functions, for a network that serves it.
// Its error is a *ProfileError.
func (p *Profile) Functions() (security.Algorithm, error) {
	var a authenticator
	err := a.init(p)
	return a.alg, err
}

type authenticator struct {
	credentials
	alg        security.Algorithm
	initialSQN security.SQN
	delta      uint64
	sqn        [indSlots]security.SQN // the highest accepted with each IND
}

var defaultK, defaultOPc = security.MustSecret(DefaultK), security.MustSecret(DefaultOPc)

func (a *authenticator) init(p *Profile) (err error) {
	a.credentials = credentials{p.Algorithm, !p.OP.IsZero(), cmp.Or(p.K, defaultK), cmp.Or(p.OP, p.OPc, defaultOPc), p.TUAK, p.XORBits}
	if err := a.check(p); err != nil {
		return err
	}
	if a.alg, err = a.functions(); err != nil { // the keys are checked, which leaves the sizes
		if a.algorithm == XOR {
			return inField("XORBits", err)
		}
		return inField("TUAK", err)
	}
	a.initialSQN, a.delta = p.SQN, cmp.Or(p.SQNDelta, defaultSQNDelta)
	a.resetSQN()
	return nil
}

func (a *authenticator) check(p *Profile) error {
	operator, operatorLen, kDigits := "OPc", 16, "32"
	if a.givenOP {
		operator = "OP"
	}
	if a.algorithm == TUAK {
		operatorLen, kDigits = 32, "32 or 64"
	}
	switch {
	case a.algorithm > XOR:
		return inField("Algorithm", errors.New("is not Milenage, TUAK or XOR"))
	case a.givenOP && !p.OPc.IsZero():
		return inField("OP", errors.New("is given with OPc: keep one of them"))
	case a.k.Len() != 16 && (a.algorithm != TUAK || a.k.Len() != 32):
		return inField("K", fmt.Errorf("has %d hex digits, want %s", 2*a.k.Len(), kDigits))
	case a.algorithm == TUAK && p.OP.IsZero() && p.OPc.IsZero():
		return inField("OPc", errors.New("is missing: TUAK needs TOPc here, or TOP as OP"))
	case a.algorithm != XOR && a.operator.Len() != operatorLen:
		return inField(operator, fmt.Errorf("has %d hex digits, want %d", 2*a.operator.Len(), 2*operatorLen))
	case a.algorithm == TUAK && (p.TUAK.MACBits > 64 || p.TUAK.RESBits > 128):
		return inField("TUAK", errors.New("5G carries a MAC of 64 bits and a RES of at most 128"))
	case p.SQN > security.MaxSQN:
		return inField("SQN", errors.New("has more than 48 bits"))
	}
	return nil
}

func (a *authenticator) resetSQN() {
	for i := range a.sqn {
		a.sqn[i] = a.initialSQN
	}
}

// SQN returns SQN_MS, the highest sequence number that the card has accepted. A real card keeps it to itself.
func (c *Card) SQN() security.SQN { return slices.Max(c.auth.sqn[:]) }

// Authenticate is the AUTHENTICATE command (TS 31.102 7.1.1.1). It checks the MAC, then the
// SQN (TS 33.102 C.2), and fails with a *MACFailureError, a *security.SynchFailureError or
// ErrLocked. A real card's MAC failure is a plain security.ErrMACFailure, and its reader can fail too.
// The separation bit is for the ME to check, with AUTN.For5G.
func (c *Card) Authenticate(rand security.RAND, autn security.AUTN) (security.AKAResult, error) {
	if !c.allows(needPIN) {
		return security.AKAResult{}, ErrLocked
	}
	if c.uicc != nil {
		return c.uicc.authenticate(rand, autn)
	}
	a := &c.auth
	result, sqn, err := security.OpenAUTN(a.alg, rand, autn)
	if err != nil {
		return security.AKAResult{}, &MACFailureError{a.algorithm, a.givenOP, a.verifiesSwapped(rand, autn)}
	}
	slot, highest := &a.sqn[sqn%indSlots], c.SQN()
	if sqn <= *slot || sqn > highest && uint64(sqn/indSlots-highest/indSlots) > a.delta {
		return security.AKAResult{}, &security.SynchFailureError{AUTS: security.NewAUTS(a.alg, rand, highest), Received: sqn, Highest: highest}
	}
	*slot, c.changed = sqn, true
	return result, nil
}

func (cr credentials) verifiesSwapped(rand security.RAND, autn security.AUTN) bool {
	cr.givenOP = !cr.givenOP
	alg, err := cr.functions()
	if err == nil {
		_, _, err = security.OpenAUTN(alg, rand, autn)
	}
	return err == nil
}
