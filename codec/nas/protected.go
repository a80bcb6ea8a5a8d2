package nas

import "slices"

// SecurityHeaderType says how a 5GMM PDU is protected (9.3).
type SecurityHeaderType uint8

// The security header types of table 9.3.1.
const (
	Plain SecurityHeaderType = iota
	IntegrityProtected
	IntegrityProtectedCiphered
	IntegrityProtectedNewContext
	IntegrityProtectedCipheredNewContext
)

func (t SecurityHeaderType) String() string {
	return nameOf(t, 0, "plain", "integrity protected", "integrity protected and ciphered",
		"integrity protected with new 5G NAS security context",
		"integrity protected and ciphered with new 5G NAS security context")
}

// Ciphered reports whether the payload went through the ciphering algorithm, the null one included.
func (t SecurityHeaderType) Ciphered() bool {
	return t == IntegrityProtectedCiphered || t == IntegrityProtectedCipheredNewContext
}

// IsProtected reports whether pdu is a 5GMM PDU whose security header type is not Plain.
func IsProtected(pdu []byte) bool {
	return len(pdu) >= 2 && Protocol(pdu[0]) == ProtocolMM && SecurityHeaderType(pdu[1]&0xf) != Plain
}

// Protected is a security protected 5GS NAS message (8.2.28).
type Protected struct {
	HeaderType     SecurityHeaderType
	MAC            [4]byte // covers SequenceNumber and Payload
	SequenceNumber uint8
	Payload        Octets // a plain message, ciphered if HeaderType says so
}

const protectedHeaderSize = 7

// DecodeProtected reads the outer header of pdu. Payload is a copy, so it may be deciphered
// in place. The error is a *DecodeError.
func DecodeProtected(pdu []byte) (Protected, error) {
	at, err := checkPDU(pdu)
	if err != nil {
		return Protected{}, err
	}
	if !IsProtected(pdu) {
		return Protected{}, at.because(ErrSecurityHeader, "the message is plain")
	}
	t := SecurityHeaderType(pdu[1] & 0xf)
	if t > IntegrityProtectedCipheredNewContext {
		return Protected{}, at.because(ErrSecurityHeader, "%d is reserved", uint8(t))
	}
	if len(pdu) < protectedHeaderSize+mmHeaderSize {
		return Protected{}, at.because(ErrTooShort, "%d octets in a protected message", len(pdu))
	}
	return Protected{t, [4]byte(pdu[2:]), pdu[6], slices.Clone(pdu[protectedHeaderSize:])}, nil
}

// Encode returns the octets of p.
func (p Protected) Encode() []byte {
	return slices.Concat([]byte{byte(ProtocolMM), byte(p.HeaderType)}, p.MAC[:], []byte{p.SequenceNumber}, p.Payload)
}
