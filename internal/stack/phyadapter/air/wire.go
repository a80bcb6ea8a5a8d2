// Package air carries phyadapter's interface between processes, or within one: the framing of
// docs/air-protocol.md, with a Client for the UEs and a Server for a gNB or a radio front-end.
//
// A block goes from MAC's loop through its Port to the Client's loop, where HARQ cuts it into
// parts, one to a datagram. The Transport brings them to the Server's loop, where HARQ joins
// them and hands the block to the Handler. The downlink mirrors that. Each hop is a queue with
// any number of writers and one loop that reads, and none needs closing.
package air

import (
	"encoding/binary"

	"github.com/ueemu/ueemu/internal/stack/link"
	"github.com/ueemu/ueemu/internal/stack/phyadapter"
)

const (
	// Version is the protocol's version.
	Version = 1
	// DefaultPort is the UDP port of a server.
	DefaultPort = 38321
	// MaxDatagram fits a 1500-octet MTU over IPv6.
	MaxDatagram = 1452
	// MaxBlock is the largest transport block.
	MaxBlock = maxParts * partSize
	// MinRSRP is the level in dBm below which a cell is not heard.
	MinRSRP = -140

	magic           = 0x7541 // "uA"
	headerSize      = 18
	frameHeaderSize = 3
	blockHeaderSize = 23
	partSize        = MaxDatagram - headerSize - frameHeaderSize - blockHeaderSize
	maxParts        = 32
	helloSize       = 32
	maxName         = 64
	grantSize       = 17

	// noLevel takes back a UE's own level for a cell.
	noLevel = 0x7fff
)

var be = binary.BigEndian

// kind is the type of a datagram.
type kind uint8

const (
	kindVersion kind = iota
	kindHello
	kindCookie
	kindJoin
	kindData
	kindBye
)

type header struct {
	version uint8
	kind    kind
	number  uint32
	token   uint64
}

// put writes the header at the start of a datagram that is otherwise complete.
func (h header) put(datagram []byte) {
	be.PutUint16(datagram, magic)
	datagram[2], datagram[3] = Version, byte(h.kind)
	be.PutUint16(datagram[4:], uint16(len(datagram)))
	be.PutUint32(datagram[6:], h.number)
	be.PutUint64(datagram[10:], h.token)
}

// parseHeader refuses a datagram that is foreign, truncated or oversized.
func parseHeader(datagram []byte) (h header, body []byte, ok bool) {
	if len(datagram) < headerSize || len(datagram) > MaxDatagram ||
		be.Uint16(datagram) != magic || int(be.Uint16(datagram[4:])) != len(datagram) {
		return h, nil, false
	}
	return header{datagram[2], kind(datagram[3]), be.Uint32(datagram[6:]), be.Uint64(datagram[10:])}, datagram[headerSize:], true
}

// frameType is the type of a frame in a data datagram.
type frameType uint8

const (
	framePing frameType = iota + 1
	frameAck
	frameControl
	frameBlock
	frameFeedback
	frameGrant
	frameSR
	frameTime
)

// messageType is the type of a control message.
type messageType uint8

// From the client.
const (
	msgAttach messageType = iota + 1
	msgDetach
	msgCamp
	msgConfigure
	msgRNTI
	msgPagingIdentity
	msgTimingAdvance
	msgReset
	msgPreamble
)

// From either end.
const msgSkip messageType = 0x40

// From the server.
const (
	msgAttached messageType = iota + 0x81
	msgRefused
	msgLevel
	msgCellGone
	msgSI
	msgPaging
	msgShort
	msgResponse
	msgOrder
	msgSync
)

// writer appends fields.
type writer []byte

func message(t messageType, ue uint32) writer { return make(writer, 0, 24).u8(uint8(t)).u32(ue) }

func (w writer) u8(v uint8) writer     { return append(w, v) }
func (w writer) u16(v uint16) writer   { return be.AppendUint16(w, v) }
func (w writer) u32(v uint32) writer   { return be.AppendUint32(w, v) }
func (w writer) bytes(b []byte) writer { return append(w, b...) }

func (w writer) flag(on bool) writer {
	if on {
		return w.u8(1)
	}
	return w.u8(0)
}

func (w writer) cell(c link.CellID) writer {
	return w.u32(uint32(c.RAT)<<24 | c.ARFCN&0xffffff).u16(c.PCI)
}

func (w writer) slot(s phyadapter.Slot) writer { return w.u16(s.SFN).u8(s.Number) }

func (w writer) grant(g phyadapter.Grant) writer {
	return w.cell(g.Cell).u16(uint16(g.RNTI)).slot(g.Slot).u16(uint16(min(g.Size, MaxBlock))).
		flag(g.Retransmission).u8(uint8(g.Headroom)).u8(uint8(g.PCMax)).u8(g.PathLoss)
}

// reader takes fields. Past the end it yields zeros, and short is then true.
type reader struct {
	rest  []byte
	short bool
}

func (r *reader) take(n int) []byte {
	if len(r.rest) < n {
		r.rest, r.short = nil, true
		return nil
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) number(n int) (v uint32) {
	for _, b := range r.take(n) {
		v = v<<8 | uint32(b)
	}
	return v
}

func (r *reader) u8() uint8   { return uint8(r.number(1)) }
func (r *reader) u16() uint16 { return uint16(r.number(2)) }
func (r *reader) u32() uint32 { return r.number(4) }
func (r *reader) flag() bool  { return r.u8()&1 != 0 }

func (r *reader) cell() link.CellID {
	return link.CellID{RAT: link.RAT(r.u8()), ARFCN: r.number(3), PCI: r.u16()}
}

func (r *reader) slot() phyadapter.Slot { return phyadapter.Slot{SFN: r.u16(), Number: r.u8()} }

func (r *reader) grant() phyadapter.Grant {
	return phyadapter.Grant{
		Cell: r.cell(), RNTI: link.RNTI(r.u16()), Slot: r.slot(), Size: min(int(r.u16()), MaxBlock),
		Retransmission: r.flag(), Headroom: int8(r.u8()), PCMax: int8(r.u8()), PathLoss: r.u8(),
	}
}
