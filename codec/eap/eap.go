// Package eap is the wire format of EAP (RFC 3748) and of its method EAP-AKA'
// (RFC 4187, RFC 5448).
package eap

import (
	"encoding/binary"
	"fmt"
	"math"
)

// Code is the kind of an EAP packet (RFC 3748 4).
type Code uint8

// The codes.
const (
	Request Code = iota + 1
	Response
	Success
	Failure
)

// Type is the method of a request or response (RFC 3748 5).
type Type uint8

// The types.
const (
	TypeIdentity     Type = 1  // Data is a prompt, or in a response the identity
	TypeNotification Type = 2  // Data is text, or in a response empty
	TypeNak          Type = 3  // Data lists the types that the peer would take
	TypeAKAPrime     Type = 50 // Data is for ParseAKA
	TypeExpanded     Type = 254
)

const headerLen = 4

// Packet is an EAP packet. Success and Failure have no Type or Data.
type Packet struct {
	Code Code
	ID   uint8
	Type Type
	Data []byte
}

func (c Code) hasType() bool { return c == Request || c == Response }

// Parse reads a packet, whose Data shares b's memory. Octets past its length are padding.
func Parse(b []byte) (Packet, error) {
	if len(b) < headerLen {
		return Packet{}, fmt.Errorf("EAP packet has %d octets, want at least %d", len(b), headerLen)
	}
	p, length := Packet{Code: Code(b[0]), ID: b[1]}, int(binary.BigEndian.Uint16(b[2:]))
	switch {
	case p.Code < Request || p.Code > Failure:
		return Packet{}, fmt.Errorf("EAP code %d is unknown", p.Code)
	case length > len(b):
		return Packet{}, fmt.Errorf("EAP packet is cut short: it has %d of %d octets", len(b), length)
	case length < headerLen || p.Code.hasType() != (length > headerLen):
		return Packet{}, fmt.Errorf("EAP code %d cannot have length %d", p.Code, length)
	case p.Code.hasType():
		p.Type, p.Data = Type(b[headerLen]), b[headerLen+1:length]
	}
	return p, nil
}

// Marshal encodes the packet.
func (p Packet) Marshal() ([]byte, error) {
	b := []byte{byte(p.Code), p.ID, 0, 0}
	switch {
	case p.Code < Request || p.Code > Failure:
		return nil, fmt.Errorf("EAP code %d is unknown", p.Code)
	case p.Code.hasType():
		b = append(append(b, byte(p.Type)), p.Data...)
	case p.Type != 0 || len(p.Data) != 0:
		return nil, fmt.Errorf("EAP code %d carries no type or data", p.Code)
	}
	if len(b) > math.MaxUint16 {
		return nil, fmt.Errorf("EAP packet has %d octets, want at most %d", len(b), math.MaxUint16)
	}
	binary.BigEndian.PutUint16(b[2:], uint16(len(b)))
	return b, nil
}
