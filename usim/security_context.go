package usim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/ueemu/ueemu/security"
)

// SecurityContext is the native 5G NAS security context in EF_5GS3GPPNSC (TS 31.102 4.4.11.4).
type SecurityContext struct {
	NgKSI uint8 // 0 to 6
	KAMF  security.Key
	// UL and DL are each the COUNT of the next message, as in security.NASContext. The file
	// holds the last downlink COUNT accepted (TS 24.501 4.4.3.1), so a DL of 0 reads back as 1.
	UL, DL        security.NASCount
	Ciphering     security.NEA
	Integrity     security.NIA
	EPSAlgorithms uint8 // the value of the EPS NAS security algorithms IE
}

const (
	nscLen = 57
	noKey  = 7

	tagContext       = 0xa0
	tagNgKSI         = 0x80
	tagKAMF          = 0x81
	tagULCount       = 0x82
	tagDLCount       = 0x83
	tagAlgorithms    = 0x84
	tagEPSAlgorithms = 0x85
)

// SecurityContext reads the stored context, if there is a valid one.
func (c *Card) SecurityContext() (SecurityContext, bool) {
	b := findTLV(c.read(efNSC), tagContext)
	ksi, kamf, algorithms := findTLV(b, tagNgKSI), findTLV(b, tagKAMF), findTLV(b, tagAlgorithms)
	ul, dl := findTLV(b, tagULCount), findTLV(b, tagDLCount)
	if len(ksi) != 1 || ksi[0] >= noKey || len(kamf) != len(security.Key{}) || len(algorithms) != 1 || len(ul) != 4 || len(dl) != 4 ||
		bytes.Equal(kamf, unused(len(kamf))) { // a masked record that was written back
		return SecurityContext{}, false
	}
	lastDL := security.NASCount(binary.BigEndian.Uint32(dl))
	s := SecurityContext{
		NgKSI: ksi[0], KAMF: security.Key(kamf), UL: security.NASCount(binary.BigEndian.Uint32(ul)), DL: lastDL + 1,
		Ciphering: security.NEA(algorithms[0] >> 4), Integrity: security.NIA(algorithms[0] & 0xf),
	}
	if eps := findTLV(b, tagEPSAlgorithms); len(eps) == 1 {
		s.EPSAlgorithms = eps[0]
	}
	if s.UL > security.MaxNASCount || lastDL > security.MaxNASCount || s.Ciphering > security.NEA3 || s.Integrity > security.NIA3 {
		return SecurityContext{}, false
	}
	return s, true
}

// SetSecurityContext writes EF_5GS3GPPNSC, if the card has it.
func (c *Card) SetSecurityContext(s SecurityContext) { c.write(efNSC, s.encode()) }

func (s SecurityContext) encode() []byte {
	return tlv(tagContext, slices.Concat(
		tlv(tagNgKSI, min(s.NgKSI, noKey)),
		tlv(tagKAMF, s.KAMF[:]...),
		tlv(tagULCount, binary.BigEndian.AppendUint32(nil, uint32(s.UL))...),
		tlv(tagDLCount, binary.BigEndian.AppendUint32(nil, uint32(max(s.DL, 1)-1))...),
		tlv(tagAlgorithms, byte(s.Ciphering)<<4|byte(s.Integrity)&0xf),
		tlv(tagEPSAlgorithms, s.EPSAlgorithms),
	)...)
}

// encodeInitialContext refuses a context that would read back as none.
func encodeInitialContext(s *SecurityContext) ([][]byte, error) {
	switch {
	case s == nil:
		return [][]byte{unused(nscLen)}, nil
	case s.NgKSI >= noKey:
		return nil, fmt.Errorf("has ngKSI %d, want 0 to 6", s.NgKSI)
	case bytes.Equal(s.KAMF[:], unused(len(s.KAMF))):
		return nil, errors.New("has a KAMF of all ones, which stands for none")
	case s.UL > security.MaxNASCount || s.DL > security.MaxNASCount:
		return nil, errors.New("has a NAS COUNT of more than 24 bits")
	case s.Ciphering > security.NEA3 || s.Integrity > security.NIA3:
		return nil, errors.New("has an algorithm above NEA3 or NIA3")
	}
	return [][]byte{s.encode()}, nil
}

// DeleteSecurityContext erases the stored context.
func (c *Card) DeleteSecurityContext() { c.write(efNSC, unused(nscLen)) }

// maskKAMF overwrites the key in a record with filler.
func maskKAMF(record []byte) {
	kamf := findTLV(findTLV(record, tagContext), tagKAMF)
	copy(kamf, unused(len(kamf)))
}
