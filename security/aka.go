package security

import (
	"encoding/binary"
	"errors"
	"fmt"
)

type (
	// RAND is the network's random challenge.
	RAND [16]byte
	// AUTN is the authentication token: SQN xor AK, AMF and MAC (TS 33.102 6.3.2).
	AUTN [16]byte
	// AUTS is the resynchronisation token: SQN_MS xor AK and MAC-S (TS 33.102 6.3.3).
	AUTS [14]byte
	// SQN is a 48-bit sequence number.
	SQN uint64
	// AK is the 48-bit anonymity key that hides an SQN.
	AK uint64
	// AMF is the authentication management field.
	AMF uint16
)

// MaxSQN is the highest sequence number.
const MaxSQN SQN = 1<<48 - 1

// SeparationBit is set in the AMF of every vector made for 5G (TS 33.501 6.1.3).
const SeparationBit AMF = 0x8000

// AMF returns the token's authentication management field.
func (a AUTN) AMF() AMF { return AMF(binary.BigEndian.Uint16(a[6:])) }

// For5G reports whether the token's separation bit is set.
func (a AUTN) For5G() bool { return a.AMF()&SeparationBit != 0 }

// AKAResult is what a USIM returns when it accepts a challenge.
type AKAResult struct {
	RES    []byte
	CK, IK Secret
}

// Algorithm is the functions f1 to f5* of TS 33.102 6.3, bound to one subscriber's keys.
// The implementations here are immutable, so goroutines may share one.
type Algorithm interface {
	// F1 returns MAC-A.
	F1(rand RAND, sqn SQN, amf AMF) []byte
	// F1Star returns MAC-S.
	F1Star(rand RAND, sqn SQN, amf AMF) []byte
	// F2345 returns RES, CK and IK, and AK.
	F2345(rand RAND) (AKAResult, AK)
	// F5Star returns the AK of a resynchronisation.
	F5Star(rand RAND) AK
}

// ErrMACFailure means that the MAC of an AUTN or AUTS does not verify.
var ErrMACFailure = errors.New("the authentication token's MAC does not verify")

// SynchFailureError is a USIM's refusal of a genuine challenge whose SQN is not fresh.
type SynchFailureError struct {
	AUTS     AUTS
	Received SQN // the network's
	Highest  SQN // SQN_MS, which AUTS carries
}

func (e *SynchFailureError) Error() string {
	return fmt.Sprintf("the network's SQN %#x is out of range: the USIM is at %#x", e.Received, e.Highest)
}

// Vector is an authentication vector (TS 33.102 6.3.2). Its RES is the network's XRES.
type Vector struct {
	RAND RAND
	AUTN AUTN
	AKAResult
}

// NewVector makes a vector as the home network does. An AUTN has room for a 64-bit MAC,
// so an algorithm with a longer one makes tokens that never verify.
func NewVector(alg Algorithm, rand RAND, sqn SQN, amf AMF) Vector {
	result, ak := alg.F2345(rand)
	v := Vector{RAND: rand, AKAResult: result}
	binary.BigEndian.PutUint64(v.AUTN[:], sqnAMF(sqn^SQN(ak), amf))
	copy(v.AUTN[8:], alg.F1(rand, sqn, amf))
	return v
}

// OpenAUTN verifies a challenge's MAC as the USIM does, and recovers its SQN, whose
// freshness is for the caller to judge. The only error is ErrMACFailure.
func OpenAUTN(alg Algorithm, rand RAND, autn AUTN) (AKAResult, SQN, error) {
	result, ak := alg.F2345(rand)
	sqn := SQN(uint48(autn[:]) ^ uint64(ak))
	if !equal(alg.F1(rand, sqn, autn.AMF()), autn[8:]) {
		return AKAResult{}, 0, ErrMACFailure
	}
	return result, sqn, nil
}

// NewAUTS makes the token that tells the network SQN_MS. Its AMF is zero (TS 33.102 6.3.3).
func NewAUTS(alg Algorithm, rand RAND, sqnMS SQN) AUTS {
	var auts AUTS
	binary.BigEndian.PutUint64(auts[:], sqnAMF(sqnMS^SQN(alg.F5Star(rand)), 0))
	copy(auts[6:], alg.F1Star(rand, sqnMS, 0))
	return auts
}

// OpenAUTS verifies an AUTS as the home network does and recovers SQN_MS
// (TS 33.102 6.3.5). The only error is ErrMACFailure.
func OpenAUTS(alg Algorithm, rand RAND, auts AUTS) (SQN, error) {
	sqn := SQN(uint48(auts[:]) ^ uint64(alg.F5Star(rand)))
	if !equal(alg.F1Star(rand, sqn, 0), auts[6:]) {
		return 0, ErrMACFailure
	}
	return sqn, nil
}

// sqnAMF is SQN || AMF.
func sqnAMF(sqn SQN, amf AMF) uint64 { return uint64(sqn)<<16 | uint64(amf) }

func uint48(b []byte) uint64 {
	return uint64(binary.BigEndian.Uint16(b))<<32 | uint64(binary.BigEndian.Uint32(b[2:]))
}
