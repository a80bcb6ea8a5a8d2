// Package nas is the 5GMM and 5GSM codec of TS 24.501 Release 17, for both directions. It has
// no state and no cryptography. Clause numbers are those of TS 24.501 unless a spec is named.
//
// Each message is a struct whose fields are the rows of its table in clause 8, tagged with the
// row's IEI, format and length. An optional IE is a pointer or a slice, and nil when absent.
//
// [Decode] follows clause 7. What calls for an answer is a [*DecodeError]. What the clause has a
// receiver pass over is listed in the message's [Extras]. IEs may come in any order; spare bits,
// and octets past an IE's longest known length, are dropped. Faults in QoS rules and flow
// descriptions are left on the rule, as a [QoSFault], since 5GSM answers them one by one.
//
// The EMM and ESM messages of TS 24.301 have the same form and share many IEs. They are in the
// files eps*.go, behind [DecodeEPS] and [EncodeEPS].
package nas

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/ident"
)

// Protocol is an extended protocol discriminator (9.2).
type Protocol uint8

// The protocols of TS 24.007 table 11.2.3.1.1A.1.
const (
	ProtocolMM Protocol = 0x7e
	ProtocolSM Protocol = 0x2e
)

func (p Protocol) String() string {
	switch p {
	case ProtocolMM:
		return "5GMM"
	case ProtocolSM:
		return "5GSM"
	case ProtocolEMM:
		return "EMM"
	case ProtocolESM:
		return "ESM"
	}
	return fmt.Sprintf("protocol 0x%02x", uint8(p))
}

// Message is a pointer to one of this package's message structs.
type Message interface {
	// Type returns the message type, whose String is the message's name.
	Type() MessageType
	// Extra returns the IEs that the message's fields do not hold.
	Extra() *Extras
}

// SMMessage is a 5GSM message.
type SMMessage interface {
	Message
	// Header returns the message's PSI and PTI, to read or to set.
	Header() *SMHeader
}

// PTI is a procedure transaction identity (TS 24.007 11.2.3.1a), 1 to 254 when assigned.
type PTI uint8

// The PTI values that name no transaction.
const (
	NoPTI       PTI = 0
	ReservedPTI PTI = 255
)

// SMHeader opens every 5GSM message. Decode leaves the checks of 7.3 to the state machine.
type SMHeader struct {
	PSI ident.PSI
	PTI PTI
}

// Header returns h.
func (h *SMHeader) Header() *SMHeader { return h }

// Extras holds the IEs of a message that went into none of its fields.
type Extras struct {
	// Unknown are the IEs that Release 17 does not list for the message. Encode writes them last.
	Unknown []UnknownIE
	// Ignored are the IEs that Decode treated as absent. Encode leaves them out.
	Ignored []IgnoredIE
}

// Extra returns e.
func (e *Extras) Extra() *Extras { return e }

// IEI is an information element identifier.
type IEI uint8

func (i IEI) String() string { return fmt.Sprintf("%02x", uint8(i)) }

// lengthOctets is the size of the length field that an unknown IEI implies (TS 24.007 11.2.4).
func (i IEI) lengthOctets(eps bool) int {
	switch {
	case i&0x80 != 0:
		return 0
	case i&0xf0 == 0x70 && (!eps || i >= 0x78):
		return 2
	}
	return 1
}

// comprehensionRequired is the rule of TS 24.007 11.2.5.
func (i IEI) comprehensionRequired() bool { return i&0xf0 == 0 || i&0xfe == 0x7e }

// UnknownIE is an IE of a later release. With bit 8 set, the IEI octet is the whole IE.
type UnknownIE struct {
	IEI   IEI
	Value Octets
}

// IgnoredIE is a repeated (7.6.3) or syntactically incorrect (7.7.1) optional IE.
type IgnoredIE struct {
	IEI    IEI
	Name   string // of the message's field; empty for an unknown IE
	Reason string
}

// Octets is the value of an IE that this package does not look into.
type Octets []byte

func (o Octets) String() string { return fmt.Sprintf("%x", []byte(o)) }

// HalfOctet is the value of a type 1 IE that this package does not look into.
type HalfOctet uint8
