package rls

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/ueemu/ueemu/internal/stack/link"
)

// Port is where a UERANSIM gNB listens.
const Port = 4997

// Version is the release of UERANSIM that a datagram claims. A gNB ignores any but its own.
type Version [3]byte

func (v Version) String() string { return fmt.Sprintf("%d.%d.%d", v[0], v[1], v[2]) }

// needsPlainStart reports whether the release has the fault that link.MeasureInd describes.
func (v Version) needsPlainStart() bool { return bytes.Compare(v[:], []byte{3, 2, 7}) >= 0 }

// knownVersions are the releases with this framing, newest first.
var knownVersions = []Version{
	{3, 3, 0}, {3, 2, 8}, {3, 2, 7}, {3, 2, 6}, {3, 2, 5}, {3, 2, 4}, {3, 2, 3}, {3, 2, 2}, {3, 2, 1}, {3, 2, 0},
}

// sti is the "simulation temporary identifier" by which each end knows the other.
type sti uint64

type messageType uint8

const (
	heartbeat    messageType = 4
	heartbeatAck messageType = 5
	transmission messageType = 6
	transmitAck  messageType = 7
)

type pduType uint8

const (
	rrcPDU  pduType = 1
	dataPDU pduType = 2
)

const (
	marker           = 0x03
	headerLen        = 13
	transmitLen      = headerLen + 13
	maxDatagram      = 16384
	positionLen      = 12
	heartbeatAckBody = 4
)

// channels is the logical channels by their number on the wire.
var channels = [...]link.Channel{
	link.BCCHBCH, link.BCCHDLSCH, link.DLCCCH, link.DLDCCH, link.PCCH, link.ULCCCH, link.ULCCCH1, link.ULDCCH,
}

// message is one datagram. Which fields count depends on its type.
type message struct {
	version Version
	kind    messageType
	sender  sti

	dBm int32 // heartbeatAck

	pduType pduType
	pduID   uint32 // not zero if the PDU wants an ack; in an ack, the one acknowledged
	target  uint32 // the channel's number, or the PDU session
	pdu     []byte
}

var errShort = errors.New("truncated RLS datagram")

// parse reads a datagram. The message's pdu points into b.
func parse(b []byte) (m message, err error) {
	if len(b) < headerLen {
		return m, errShort
	}
	if b[0] != marker {
		return m, errors.New("not an RLS datagram")
	}
	m = message{version: Version(b[1:4]), kind: messageType(b[4]), sender: sti(binary.BigEndian.Uint64(b[5:]))}
	body := b[headerLen:]
	switch m.kind {
	case heartbeat, transmitAck:
	case heartbeatAck:
		if len(body) < heartbeatAckBody {
			return m, errShort
		}
		m.dBm = int32(binary.BigEndian.Uint32(body))
	case transmission:
		if len(b) < transmitLen || int64(binary.BigEndian.Uint32(body[9:])) > int64(len(b)-transmitLen) {
			return m, errShort
		}
		m.pduType, m.pduID, m.target = pduType(body[0]), binary.BigEndian.Uint32(body[1:]), binary.BigEndian.Uint32(body[5:])
		m.pdu = b[transmitLen:][:binary.BigEndian.Uint32(body[9:])]
	default:
		return m, errors.New("unknown RLS message type")
	}
	return m, nil
}

// appendHeader appends all of a UE's message but the octets of its PDU.
func (m message) appendHeader(b []byte) []byte {
	b = append(b, marker, m.version[0], m.version[1], m.version[2], byte(m.kind))
	b = binary.BigEndian.AppendUint64(b, uint64(m.sender))
	switch m.kind {
	case heartbeat:
		return append(b, make([]byte, positionLen)...) // the UE stands at the origin
	case heartbeatAck:
		return binary.BigEndian.AppendUint32(b, uint32(m.dBm))
	case transmitAck:
		return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, 1), m.pduID)
	default:
		b = binary.BigEndian.AppendUint32(append(b, byte(m.pduType)), m.pduID)
		return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, m.target), uint32(len(m.pdu)))
	}
}
