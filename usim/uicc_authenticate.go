package usim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/codec/ident"
	"github.com/ueemu/ueemu/security"
	"github.com/ueemu/ueemu/security/a5"
)

// TS 31.102 7.1.2 and 7.5.2.
const (
	contextGSM  = 0x80
	context3G   = 0x81
	contextSUCI = 0x01

	tagSuccess      = 0xdb
	tagSynchFailure = 0xdc
	tagSUCI         = 0xa1

	swIncorrectMAC = 0x9862
	uiccClass      = 0x80
	suciOfIMSI     = 0x01
)

var errMalformedAnswer = errors.New("the card's answer is malformed")

// staleChallenge is a synchronisation failure whose sequence numbers only the card and the core can read.
type staleChallenge struct{ auts security.AUTS }

func (staleChallenge) Error() string {
	return "the card finds the network's SQN out of range, and asks it to resynchronise"
}

func (s staleChallenge) Unwrap() error { return &security.SynchFailureError{AUTS: s.auts} }

// lengthValues splits fields that each follow their length, up to one that is cut short.
func lengthValues(b []byte) (fields [][]byte) {
	for len(b) > 0 && int(b[0]) < len(b) {
		end := 1 + int(b[0])
		fields, b = append(fields, b[1:end]), b[end:]
	}
	return fields
}

func (u *uicc) authenticate(rand security.RAND, autn security.AUTN) (security.AKAResult, error) {
	challenge := slices.Concat([]byte{byte(len(rand))}, rand[:], []byte{byte(len(autn))}, autn[:])
	b, err := u.command(0, insAuthenticate, 0, context3G, challenge, 0)
	if errors.Is(err, statusError(swIncorrectMAC)) {
		return security.AKAResult{}, fmt.Errorf("%w: the core's K or OPc differs from the card's", security.ErrMACFailure)
	} else if err != nil {
		return security.AKAResult{}, fmt.Errorf("AUTHENTICATE: %w", err)
	}
	switch f := lengthValues(b[min(1, len(b)):]); {
	case len(f) >= 1 && b[0] == tagSynchFailure && len(f[0]) == len(security.AUTS{}):
		return security.AKAResult{}, staleChallenge{security.AUTS(f[0])}
	case len(f) >= 3 && b[0] == tagSuccess && len(f[0]) >= 4 && len(f[0]) <= 16 && len(f[1]) == 16 && len(f[2]) == 16:
		return security.AKAResult{RES: f[0], CK: security.NewSecret(f[1]), IK: security.NewSecret(f[2])}, nil
	}
	return security.AKAResult{}, fmt.Errorf("AUTHENTICATE: %w", errMalformedAnswer)
}

func (u *uicc) authenticateGSM(rand security.RAND) (sres [4]byte, kc a5.Kc, err error) {
	b, err := u.command(0, insAuthenticate, 0, contextGSM, append([]byte{byte(len(rand))}, rand[:]...), 0)
	if err == nil {
		if f := lengthValues(b); len(f) >= 2 && len(f[0]) == len(sres) && len(f[1]) == len(kc) {
			return [4]byte(f[0]), a5.Kc(f[1]), nil
		}
		err = errMalformedAnswer
	}
	return sres, kc, fmt.Errorf("AUTHENTICATE: %w", err)
}

// suci is GET IDENTITY, which answers with a 5GS mobile identity (TS 24.501 9.11.3.4).
func (u *uicc) suci() (SUCI, error) {
	b, err := u.command(uiccClass, insGetIdentity, 0, contextSUCI, nil, 0)
	if err == nil {
		if v := findTLV(b, tagSUCI); len(v) > 8 && v[0]&0x77 == suciOfIMSI {
			s := SUCI{ident.PLMN(v[1:]), decodeBCD(v[4:6]), security.Scheme(v[6] & 0xf), v[7], v[8:]}
			if validPLMN(s.Home) && ident.IsDigits(s.RoutingIndicator) {
				return s, nil
			}
		}
		err = errMalformedAnswer
	}
	return SUCI{}, fmt.Errorf("the card computes no SUCI from its IMSI: %w; check its keys, or take service 125 out of its EF_UST", err)
}
