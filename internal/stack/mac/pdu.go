package mac

import (
	"encoding/binary"
	"errors"
)

// LCID says what a subPDU holds (TS 38.321 6.2.1). From 1 to MaxLCID it is a logical channel.
type LCID uint8

// The LCIDs of both directions.
const (
	CCCH    LCID = 0 // of 64 bits in the uplink
	MaxLCID LCID = 32
	Padding LCID = 63

	twoOctetELCID LCID = 33
	oneOctetELCID LCID = 34
)

// The downlink control elements that are acted on.
const (
	TimingAdvance        LCID = 61
	ContentionResolution LCID = 62
)

// The uplink LCIDs that are sent.
const (
	CCCH48            LCID = 52
	SingleEntryPHR    LCID = 57
	CRNTI             LCID = 58
	ShortTruncatedBSR LCID = 59
	LongTruncatedBSR  LCID = 60
	ShortBSR          LCID = 61
	LongBSR           LCID = 62
)

// ContentionIDSize is the length of a UE contention resolution identity.
const ContentionIDSize = 6

const (
	formatBit = 0x40 // F: the length has two octets
	lcidMask  = 0x3f

	variable = -1 // the subheader has a length
	reserved = -2
)

// SubPDU is an SDU or a control element.
type SubPDU struct {
	LCID LCID
	Body []byte
}

// The ways in which a PDU can be malformed.
var (
	ErrTruncated = errors.New("a MAC subPDU runs past the end of its transport block")
	ErrReserved  = errors.New("a MAC subheader has a reserved LCID")
)

// downlinkSize is the length of what a DL-SCH LCID stands for (tables 6.2.1-1 and 6.2.1-1b).
func downlinkSize(id LCID, eLCID byte) int {
	switch id {
	case 59, 60: // DRX commands
		return 0
	case 56, 58, TimingAdvance: // duplication, SCell activation
		return 1
	case 47, 48, 51, 52: // recommended bit rate, ZP CSI-RS, CSI on PUCCH, TCI state of PDCCH
		return 2
	case 49: // PUCCH spatial relation
		return 3
	case 57: // SCell activation
		return 4
	case ContentionResolution:
		return ContentionIDSize
	case oneOctetELCID:
		return extendedDownlinkSize(eLCID)
	}
	if id > oneOctetELCID && id < 47 {
		return reserved
	}
	return variable
}

func extendedDownlinkSize(eLCID byte) int {
	switch eLCID {
	case 221, 225, 226, 230, 237, 251: // SDU discard, NCR backhaul beams, Koffset, positioning gap, RLC duplication
		return 1
	case 215, 242, 252, 255: // candidate, case-7 and absolute timing advance, timing delta
		return 2
	case 218, 236, 243, 244, 247: // TCI states of PDCCH, guard symbols of cases 6 and 7, SRS path loss
		return 3
	case 254: // guard symbols
		return 4
	}
	if eLCID < 208 {
		return reserved
	}
	return variable
}

// uplinkSize is table 6.2.1-2. The extended LCIDs need features that are never configured.
func uplinkSize(id LCID) int {
	switch id {
	case 55: // configured grant confirmation
		return 0
	case 49, ShortTruncatedBSR, ShortBSR: // LBT failure
		return 1
	case 44, 53, SingleEntryPHR, CRNTI: // timing advance report, bit rate query
		return 2
	case 48: // LBT failure
		return 4
	case 35, CCCH48:
		return 6
	case 36, CCCH:
		return 8
	}
	if id > MaxLCID && id < 43 || id == 47 {
		return reserved
	}
	return variable
}

// Parse appends the subPDUs of a DL-SCH or UL-SCH PDU to into, up to and with its padding
// (TS 38.321 6.1.2). They share pdu's memory. On an error it returns those before the fault.
func Parse(into []SubPDU, pdu []byte, uplink bool) ([]SubPDU, error) {
	for len(pdu) > 0 {
		id, head := LCID(pdu[0]&lcidMask), 1
		switch id {
		case Padding:
			return append(into, SubPDU{id, pdu[1:]}), nil
		case oneOctetELCID:
			head = 2
		case twoOctetELCID:
			head = 3
		}
		if len(pdu) < head {
			return into, ErrTruncated
		}
		size := uplinkSize(id)
		if !uplink {
			size = downlinkSize(id, pdu[head-1])
		}
		switch {
		case size == reserved:
			return into, ErrReserved
		case size != variable:
		case pdu[0]&formatBit == 0 && len(pdu) > head:
			size, head = int(pdu[head]), head+1
		case len(pdu) > head+1:
			size, head = int(binary.BigEndian.Uint16(pdu[head:])), head+2
		default:
			return into, ErrTruncated
		}
		if len(pdu) < head+size {
			return into, ErrTruncated
		}
		into, pdu = append(into, SubPDU{id, pdu[head : head+size]}), pdu[head+size:]
	}
	return into, nil
}

// Source is where MAC pulls a logical channel's SDUs from: an RLC entity.
type Source interface {
	Pending() int
	Pull(dst []byte) int
}

// PutSDU pulls one SDU into dst behind its subheader, and returns the length of both, or 0.
func PutSDU(dst []byte, id LCID, from Source) int {
	const shortest, longestShort = 2, 255
	if len(dst) <= shortest {
		return 0
	}
	head := shortest
	if len(dst) > shortest+longestShort {
		head++
	}
	n := from.Pull(dst[head:])
	switch {
	case n == 0:
		return 0
	case n > longestShort:
		dst[0] = formatBit | byte(id)
		binary.BigEndian.PutUint16(dst[1:], uint16(n))
		return head + n
	case head > shortest:
		copy(dst[shortest:], dst[head:head+n])
	}
	dst[0], dst[1] = byte(id), byte(n)
	return shortest + n
}
