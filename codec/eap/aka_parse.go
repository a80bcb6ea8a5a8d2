package eap

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
)

// akaHeaderLen is the subtype and two reserved octets.
const akaHeaderLen = 3

var errBadLength = errors.New("has a wrong length")

// ParseAKA reads the Data of a TypeAKAPrime packet, and shares its memory. It refuses an
// unknown attribute that is not skippable, and a repeat of any but AT_KDF (RFC 4187 8.1).
func ParseAKA(data []byte) (AKA, error) {
	var m AKA
	var seen [256]bool
	err := eachAttribute(data, func(typ uint8, value []byte) error {
		if seen[typ] && typ != atKDF {
			return errors.New("is repeated")
		}
		seen[typ] = true
		return m.set(typ, value)
	})
	if err != nil {
		return AKA{}, err
	}
	m.Subtype = Subtype(data[0])
	return m, nil
}

// eachAttribute visits the attributes of a message. A value has at least two octets.
func eachAttribute(data []byte, visit func(typ uint8, value []byte) error) error {
	if len(data) < akaHeaderLen {
		return errors.New("EAP-AKA' message ends inside its header")
	}
	for rest := data[akaHeaderLen:]; len(rest) > 0; {
		if len(rest) < 4 || rest[1] == 0 || 4*int(rest[1]) > len(rest) {
			return fmt.Errorf("EAP-AKA' attribute %d %w", rest[0], errBadLength)
		}
		end := 4 * int(rest[1])
		if err := visit(rest[0], rest[2:end:end]); err != nil {
			return fmt.Errorf("EAP-AKA' attribute %d %w", rest[0], err)
		}
		rest = rest[end:]
	}
	return nil
}

func fits(typ uint8, head, body int) bool {
	switch typ {
	case atRAND, atAUTN, atMAC:
		return body == 16
	case atAUTS:
		return body == 12
	case atRES:
		return head%8 == 0 && head >= 32 && head <= 128 && head/8 <= body
	case atIdentity, atKDFInput:
		return head <= body
	case atCheckcode:
		return body == 0 || body == sha256.Size
	case atKDF, atNotification, atClientError, atResultInd, uint8(PermanentID), uint8(AnyID), uint8(FullAuthID):
		return body == 0
	}
	return true
}

func (m *AKA) set(typ uint8, value []byte) error {
	head, body := binary.BigEndian.Uint16(value), value[2:]
	if !fits(typ, int(head), len(body)) {
		return errBadLength
	}
	switch typ {
	case atRAND:
		m.RAND = (*[16]byte)(body)
	case atAUTN:
		m.AUTN = (*[16]byte)(body)
	case atRES:
		m.RES = body[:head/8]
	case atAUTS:
		m.AUTS = (*[14]byte)(value)
	case atMAC:
	case atKDF:
		m.KDFs = append(m.KDFs, KDF(head))
	case atKDFInput:
		m.KDFInput = string(body[:head])
	case atCheckcode:
		m.Checkcode = body
	case atResultInd:
		m.ResultInd = true
	case uint8(PermanentID), uint8(AnyID), uint8(FullAuthID):
		if m.IDRequest != 0 {
			return errors.New("is a second identity request")
		}
		m.IDRequest = IDRequest(typ)
	case atIdentity:
		m.Identity = string(body[:head])
	case atNotification:
		m.Notification = new(Notification(head))
	case atClientError:
		m.ClientError = new(ClientErrorCode(head))
	default:
		if typ < firstSkippable {
			return errors.New("is unknown and may not be skipped")
		}
		m.Skipped = append(m.Skipped, Attribute{typ, value})
	}
	return nil
}
