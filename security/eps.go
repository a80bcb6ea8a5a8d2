package security

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"

	"github.com/ueemu/ueemu/codec/ident"
)

// EPS has the algorithms of 5GS under other names: 128-EEA2 is NEA2, and 128-EIA2 is NIA2.

// KASME derives the root of an EPS security context (TS 33.401 A.2).
func KASME(r AKAResult, serving ident.PLMN, autn AUTN) Key {
	return KDF(r.ckIK(), 0x10, serving[:], autn[:6])
}

// KeNB derives the root of an AS security context in E-UTRA (TS 33.401 A.3).
func KeNB(kasme Key, ul NASCount) Key { return KDF(kasme[:], 0x11, be32(uint32(ul))) }

// EUTRAKeys derives KRRCenc, KRRCint and KUPenc (TS 33.401 A.7).
func EUTRAKeys(kenb Key, eea NEA, eia NIA) (rrcEnc, rrcInt, upEnc Key128) {
	rrcEnc, rrcInt = systemEPS.algorithmKeys(kenb, 3, eea, eia)
	upEnc, _ = systemEPS.algorithmKeys(kenb, 5, eea, eia)
	return rrcEnc, rrcInt, upEnc
}

// MappedKASME derives K'ASME for a move to EPS in idle mode, from the COUNT of the
// TRACKING AREA UPDATE REQUEST or ATTACH REQUEST (TS 33.501 A.14.1).
func MappedKASME(kamf Key, ul NASCount) Key { return KDF(kamf[:], 0x73, be32(uint32(ul))) }

// MappedKAMF derives K'AMF for a move to 5GS in idle mode, from the COUNT of the EPS message
// within the REGISTRATION REQUEST (TS 33.501 A.15.1).
func MappedKAMF(kasme Key, ul NASCount) Key { return KDF(kasme[:], 0x75, be32(uint32(ul))) }

// HashMME is the hash of an initial message, by which the UE learns that the MME got another
// (TS 33.401 I.2).
func HashMME(plain []byte) []byte {
	h := hmac.New(sha256.New, make([]byte, len(Key{})))
	h.Write(plain)
	return h.Sum(nil)[sha256.Size-8:]
}

// The first octet of an EPS NAS PDU (TS 24.301 9.2, 9.3.1).
const (
	pdEMM = 7
	pdESM = 2

	serviceRequestHeader = 0xc0 | pdEMM
	serviceRequestLen    = 4
	shortSNMask          = 0x1f
)

// NewEPSContext is NewNASContext for EPS.
func NewEPSContext(end End, kasme Key, eea NEA, eia NIA) (*NASContext, error) {
	return systemEPS.newContext(end, kasme, eea, eia)
}

// PeekEPS is PeekNAS for EPS. A SERVICE REQUEST, which has a header of its own, is malformed here.
func PeekEPS(pdu []byte) (HeaderType, []byte, error) {
	switch {
	case len(pdu) > 0 && pdu[0]&0xf == pdESM:
		return Plain, pdu, nil
	case len(pdu) == 0 || pdu[0]&0xf != pdEMM:
		return 0, nil, ErrNASMalformed
	}
	return systemEPS.open(HeaderType(pdu[0]>>4), pdu)
}

// ServiceRequest makes the SERVICE REQUEST of EPS (TS 24.301 8.2.25, 9.9.3.28), and steps the uplink COUNT.
func (c *NASContext) ServiceRequest(ksi uint8) ([]byte, error) {
	if c.UL > MaxNASCount && c.integrity.alg != NIA0 {
		return nil, ErrNASCountWrap
	}
	count := c.UL & MaxNASCount
	c.UL = count + 1
	pdu := []byte{serviceRequestHeader, ksi<<5 | byte(count)&shortSNMask}
	return binary.BigEndian.AppendUint16(pdu, c.shortMAC(count, pdu)), nil
}

func (c *NASContext) shortMAC(count NASCount, pdu []byte) uint16 {
	return uint16(c.integrity.MAC(uint32(count), systemEPS.bearer, Uplink, pdu[:2]))
}

// VerifyServiceRequest is Unprotect for a SERVICE REQUEST.
func (c *NASContext) VerifyServiceRequest(pdu []byte) error {
	if len(pdu) < serviceRequestLen || pdu[0] != serviceRequestHeader {
		return ErrNASMalformed
	}
	count := c.UL + NASCount((pdu[1]-byte(c.UL))&shortSNMask)
	if c.integrity.alg != NIA0 && (count > MaxNASCount || c.shortMAC(count, pdu) != binary.BigEndian.Uint16(pdu[2:])) {
		return ErrNASMAC
	}
	c.UL = count + 1
	return nil
}

// inEPSLayout returns a 5GS context that writes and reads the headers of EPS.
func (c *NASContext) inEPSLayout() *NASContext {
	view := *c
	view.system = systemEPS
	view.system.bearer = c.system.bearer
	return &view
}

// ProtectForEPS integrity protects the first EPS message after a move from 5GS with c, a 5GS
// context, whose uplink COUNT it steps (TS 33.501 8.5.2).
func (c *NASContext) ProtectForEPS(plain []byte) ([]byte, error) {
	view := c.inEPSLayout()
	pdu, err := view.Protect(IntegrityProtected, plain)
	c.UL = view.UL
	return pdu, err
}

// VerifyFromEPS undoes ProtectForEPS.
func (c *NASContext) VerifyFromEPS(pdu []byte) error {
	view := c.inEPSLayout()
	_, _, err := view.Unprotect(pdu)
	c.UL = view.UL
	return err
}

// MapToEPS returns the EPS context that c maps to, after ProtectForEPS or VerifyFromEPS (TS 33.501 8.6.1).
func (c *NASContext) MapToEPS(eea NEA, eia NIA) (*NASContext, error) {
	mapped, err := NewEPSContext(c.end, MappedKASME(c.kamf, c.LastUL()), eea, eia)
	if err == nil {
		mapped.UL, mapped.DL = c.UL, c.DL
	}
	return mapped, err
}
