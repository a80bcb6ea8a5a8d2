// Package um is GSM's air interface as blocks, with no bursts and no channel coding: their GSMTAP
// format, their places in the multiframes, and a dedicated channel as either end runs it.
package um

import (
	"encoding/binary"
	"errors"
)

// Radio carries frames between one mobile and the cells around it. Any goroutine may call it.
type Radio interface {
	// Listen has receive called, from any goroutine, with each downlink frame of every carrier.
	// Nil switches the receiver off. Nobody changes a frame's data once it has been passed.
	Listen(receive func(Frame))
	Send(Frame)
	Close()
}

// Kind is a logical channel, by GSMTAP's number.
type Kind uint8

// The kinds.
const (
	// NoCarrier never travels. A Radio makes it up, to say that a carrier has gone.
	NoCarrier Kind = 0
	BCCH      Kind = 1
	CCCH      Kind = 2
	RACH      Kind = 3
	AGCH      Kind = 4
	PCH       Kind = 5
	SDCCH4    Kind = 7
	SDCCH8    Kind = 8
	FACCH     Kind = 9
	Speech    Kind = 0x10
	// SACCH is added to the kind of the channel that it goes with.
	SACCH Kind = 0x80
)

// Frame is one block, access burst or speech frame.
type Frame struct {
	ARFCN                uint16
	Uplink               bool
	Kind                 Kind
	Timeslot, Subchannel uint8
	// Number is that of the first TDMA frame.
	Number uint32
	Level  int8 // dBm
	// Ciphers is true of a cell that really ciphers when it says so. Osmocom's virtual cells do not.
	Ciphers bool
	Data    []byte
}

const (
	version    = 2
	headerSize = 16
	typeUm     = 1
	uplinkFlag = 0x4000
	arfcnMask  = 0x3fff
	// ciphersFlag is in the header's reserved octet.
	ciphersFlag = 1
)

// The scale of RXLEV (TS 45.008 8.1.4).
const (
	MinLevel = -110 // dBm at zero
	MaxRXLEV = 63
)

// Append adds the frame to b in GSMTAP's format.
func (f Frame) Append(b []byte) []byte {
	arfcn, level, reserved := f.ARFCN, byte(f.Level), byte(0)
	if f.Uplink {
		arfcn, level = arfcn|uplinkFlag, MaxRXLEV // which OsmoBTS takes for the quality
	}
	if f.Ciphers {
		reserved = ciphersFlag
	}
	b = binary.BigEndian.AppendUint16(append(b, version, headerSize/4, typeUm, f.Timeslot), arfcn)
	b = binary.BigEndian.AppendUint32(append(b, level, 0), f.Number)
	return append(append(b, byte(f.Kind), 0, f.Subchannel, reserved), f.Data...)
}

// Parse reads a GSMTAP datagram. The frame keeps b.
func Parse(b []byte) (Frame, error) {
	if len(b) < headerSize || b[0] != version || b[2] != typeUm || 4*int(b[1]) < headerSize || 4*int(b[1]) > len(b) || Kind(b[12]) == NoCarrier {
		return Frame{}, errors.New("a datagram is not GSMTAP version 2 for a channel of Um")
	}
	arfcn := binary.BigEndian.Uint16(b[4:])
	f := Frame{
		ARFCN: arfcn & arfcnMask, Uplink: arfcn&uplinkFlag != 0, Kind: Kind(b[12]), Timeslot: b[3], Subchannel: b[14],
		Number: binary.BigEndian.Uint32(b[8:]) % hyperframe, Level: int8(b[6]), Ciphers: b[15]&ciphersFlag != 0, Data: b[4*int(b[1]):],
	}
	if f.Level >= 0 { // Osmocom sends RXLEV in place of dBm
		f.Level = MinLevel + min(f.Level, MaxRXLEV)
	}
	return f, nil
}
