package usim

import (
	"errors"
	"fmt"
)

const (
	tagEnabledPINs    = 0x90
	tagUsageQualifier = 0x95
	tagKeyReference   = 0x83

	lastApplicationPIN = 0x08
	universalPIN       = 0x11

	swTriesLeft  = 0x63c0 // with their number in the last four bits
	swPINBlocked = 0x6983
)

var errPINOfRealCard = errors.New("the PINs of a card in a reader are not changed from here: use a phone")

// guardingPIN finds the enabled PIN of the USIM in its PIN status template (TS 102 221 9.5.2).
func guardingPIN(fcp []byte) (reference byte, found bool) {
	var enabled []byte
	n, used := 0, true
	for tag, v := range tlvs(findTLV(fcp, tagPINStatus)) {
		switch {
		case tag == tagEnabledPINs:
			enabled = v
		case tag == tagUsageQualifier && len(v) == 1:
			used = v[0] != 0
		case tag == tagKeyReference && len(v) == 1:
			on := n/8 < len(enabled) && enabled[n/8]<<(n%8)&0x80 != 0
			if on && (v[0] >= byte(needPIN) && v[0] <= lastApplicationPIN || v[0] == universalPIN && used) {
				return v[0], true
			}
			n, used = n+1, true
		}
	}
	return 0, false
}

// triesIn reads how many tries a refusal leaves.
func triesIn(err error) (tries int, known bool) {
	sw, _ := errors.AsType[statusError](err)
	if sw&0xfff0 == swTriesLeft {
		return int(sw & 0xf), true
	}
	return 0, sw == swPINBlocked
}

func (u *uicc) unlock(fcp []byte, pin func(triesLeft int) (string, error)) error {
	reference, enabled := guardingPIN(fcp)
	if !enabled {
		return nil
	}
	// With no data, VERIFY and UNBLOCK spend no try and say how many are left (11.1.9.1.2, 11.1.13.1.2).
	_, err := u.exchange([]byte{0, byte(insVerify), 0, reference, 0})
	if _, refused := errors.AsType[statusError](err); refused {
		tries, known := triesIn(err)
		if !known {
			tries = 1 // it may be the last
		}
		err = u.verify(reference, tries, pin)
	}
	if err != nil {
		return err
	}
	_, err = u.exchange([]byte{0, byte(insUnblock), 0, reference, 0})
	u.pin = PINStatus{Enabled: true, PINTries: maxPINTries}
	u.pin.PUKTries, _ = triesIn(err)
	return nil
}

func (u *uicc) verify(reference byte, tries int, pin func(triesLeft int) (string, error)) error {
	if tries > 0 {
		code, err := pin(tries)
		if err != nil {
			return err
		} else if checkPIN(code) != nil {
			return fmt.Errorf("%w; no try is spent", ErrPINFormat)
		}
		_, err = u.exchange(append([]byte{0, byte(insVerify), 0, reference, 8}, padded([]byte(code), 8)...))
		var known bool
		if tries, known = triesIn(err); !known {
			return err
		}
	}
	if tries == 0 {
		return fmt.Errorf("%w in a phone", ErrPINBlocked)
	}
	return fmt.Errorf("%w; tries left: %d", ErrWrongPIN, tries)
}
