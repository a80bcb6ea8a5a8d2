package usim

import (
	"cmp"
	"errors"
	"fmt"
)

// PIN is a PIN as a profile sets it. The zero value is none.
type PIN struct {
	Code     string // 4 to 8 digits
	PUK      string // 8 digits; without one, a blocked PIN stays blocked
	Disabled bool   // the card has the PIN and does not ask for it
}

// Format prints a placeholder.
func (PIN) Format(f fmt.State, _ rune) { _, _ = fmt.Fprint(f, "[redacted]") }

// MarshalText writes a placeholder.
func (p PIN) MarshalText() ([]byte, error) { return fmt.Append(nil, p), nil }

// PINRef chooses one of a card's PINs. Only the two constants are valid.
type PINRef uint8

// The PINs.
const (
	PIN1 PINRef = iota // guards the card
	PIN2               // guards fixed dialling
)

// Lock is what a PIN waits for.
type Lock uint8

// The locks.
const (
	Ready Lock = iota
	NeedPIN
	NeedPUK
	Blocked // for good
)

// PINStatus is the state of a PIN.
type PINStatus struct {
	Lock               Lock
	Enabled            bool
	PINTries, PUKTries int // how many are left
}

// The reasons that a PIN operation fails.
var (
	ErrNoPIN       = errors.New("the USIM has no such PIN: set one in its profile")
	ErrPINFormat   = errors.New("a PIN has 4 to 8 digits, and a PUK has 8")
	ErrWrongPIN    = errors.New("the PIN or PUK is wrong")
	ErrPINBlocked  = errors.New("the PIN is blocked: enter the PUK")
	ErrPUKBlocked  = errors.New("the PUK is blocked, or the USIM has none")
	ErrPINDisabled = errors.New("the PIN is disabled: enable it first")
)

// TS 102 221 11.1.9 and 11.1.13.
const (
	maxPINTries = 3
	maxPUKTries = 10
)

type pin struct {
	provisioned PIN
	pinValues
	verified bool
}

// pinValues is the part of a PIN that outlives a power cycle.
type pinValues struct {
	code               string
	enabled            bool
	pinTries, pukTries uint8
}

func checkPIN(code string) error { return checkDigits(code, 4, 8) }
func checkPUK(puk string) error  { return checkDigits(puk, 8, 8) }

func (p *pin) init(given PIN) error {
	if given.Code == "" && given.PUK == "" {
		return nil
	}
	if err := checkPIN(given.Code); err != nil {
		return err
	}
	if err := checkPUK(given.PUK); err != nil && given.PUK != "" {
		return fmt.Errorf("the PUK %w", err)
	}
	p.provisioned = given
	p.pinValues = p.initial()
	return nil
}

func (p *pin) initial() pinValues {
	given := p.provisioned
	if given.Code == "" {
		return pinValues{}
	}
	return pinValues{given.Code, !given.Disabled, maxPINTries, maxPUKTries * bit(given.PUK != "")}
}

// PINStatus returns a PIN's state. One that the card lacks is Ready and not Enabled.
func (c *Card) PINStatus(ref PINRef) PINStatus {
	if c.uicc != nil && ref == PIN1 {
		return c.uicc.pin
	}
	p := &c.pins[ref]
	s := PINStatus{Enabled: p.enabled, PINTries: int(p.pinTries), PUKTries: int(p.pukTries)}
	switch {
	case !p.enabled || p.verified:
	case p.pinTries > 0:
		s.Lock = NeedPIN
	case p.pukTries > 0:
		s.Lock = NeedPUK
	default:
		s.Lock = Blocked
	}
	return s
}

func (c *Card) allows(cond condition) bool {
	switch cond {
	case always:
		return true
	case needPIN:
		return c.PINStatus(PIN1).Lock == Ready
	case needPIN2:
		return c.allows(needPIN) && c.pins[PIN2].code != "" && c.PINStatus(PIN2).Lock == Ready
	default:
		return false
	}
}

// changePIN runs an operation and notes whether it changed the state.
func (c *Card) changePIN(ref PINRef, operation func(*pin) error) error {
	p := &c.pins[ref]
	if c.uicc != nil {
		return errPINOfRealCard
	} else if p.code == "" {
		return ErrNoPIN
	}
	before := p.pinValues
	err := operation(p)
	c.changed = c.changed || p.pinValues != before
	return err
}

func (p *pin) verify(code string) error {
	switch {
	case p.pinTries == 0:
		return ErrPINBlocked
	case checkPIN(code) != nil:
		return ErrPINFormat
	case code != p.code:
		p.pinTries--
		p.verified = p.verified && p.pinTries > 0
		return ErrWrongPIN
	}
	p.pinTries, p.verified = maxPINTries, true
	return nil
}

// VerifyPIN presents a PIN. Three wrong ones in a row block it.
func (c *Card) VerifyPIN(ref PINRef, code string) error {
	return c.changePIN(ref, func(p *pin) error { return p.verify(code) })
}

// ChangePIN replaces an enabled PIN.
func (c *Card) ChangePIN(ref PINRef, old, code string) error {
	return c.changePIN(ref, func(p *pin) error {
		switch {
		case !p.enabled:
			return ErrPINDisabled
		case checkPIN(code) != nil:
			return ErrPINFormat
		}
		err := p.verify(old)
		if err == nil {
			p.code = code
		}
		return err
	})
}

// EnablePIN sets whether the card asks for a PIN.
func (c *Card) EnablePIN(ref PINRef, code string, enabled bool) error {
	return c.changePIN(ref, func(p *pin) error {
		err := p.verify(code)
		if err == nil {
			p.enabled = enabled
		}
		return err
	})
}

// UnblockPIN presents the PUK and sets a new PIN, enabled and verified.
// Ten wrong PUKs in a row block it for good.
func (c *Card) UnblockPIN(ref PINRef, puk, code string) error {
	return c.changePIN(ref, func(p *pin) error {
		switch {
		case p.pukTries == 0:
			return ErrPUKBlocked
		case cmp.Or(checkPUK(puk), checkPIN(code)) != nil:
			return ErrPINFormat
		case puk != p.provisioned.PUK:
			p.pukTries--
			return ErrWrongPIN
		}
		p.pinValues, p.verified = pinValues{code, true, maxPINTries, maxPUKTries}, true
		return nil
	})
}

// Reset is a power cycle: the PINs must be presented again.
func (c *Card) Reset() { c.pins[PIN1].verified, c.pins[PIN2].verified = false, false }
