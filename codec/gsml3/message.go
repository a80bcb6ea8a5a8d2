// Package gsml3 is the wire format of GSM's layer 3: radio resource management (TS 44.018), and
// mobility management and call control (TS 24.008). It has the messages of a mobile that makes
// speech calls, and the elements of them that such a mobile acts on.
//
// Clause numbers are those of TS 24.008 for MM and CC, and of TS 44.018 for RR.
package gsml3

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
)

// Padding fills what a block leaves unused.
const Padding byte = 0x2b

// MaxSize is the longest message that the data link carries.
const MaxSize = 251

// Protocol is a protocol discriminator (TS 24.007 11.2.3.1.1).
type Protocol uint8

// The protocols.
const (
	CC Protocol = 3
	MM Protocol = 5
	RR Protocol = 6
)

// Message is a pointer to one of this package's message types.
type Message interface{ element }

// Transaction is the transaction identifier (TS 24.007 11.2.3.1.3). Every CC message embeds one.
type Transaction struct {
	TI uint8
	// ToOriginator is the TI flag: the other side chose the identifier.
	ToOriginator bool
	// Extension is the second octet, which follows a TI of ExtendedTI.
	Extension uint8
}

// ExtendedTI says that the identifier goes on in another octet.
const ExtendedTI = 7

// Header gives access to the identifier of any CC message.
func (t *Transaction) Header() *Transaction { return t }

// CallMessage is a CC message.
type CallMessage interface {
	Message
	Header() *Transaction
}

// Unknown is a message of a type that this package does not have.
type Unknown struct {
	Transaction
	Protocol Protocol
	Type     uint8
	Body     []byte
}

func (m *Unknown) code(c *coder) { c.rest(&m.Body) }

type kind struct {
	protocol Protocol
	number   uint8
	name     string
	sample   Message
}

var byType, byNumber = func() (map[reflect.Type]kind, map[[2]uint8]kind) {
	types, numbers := map[reflect.Type]kind{}, map[[2]uint8]kind{}
	for _, k := range kinds {
		types[reflect.TypeOf(k.sample)], numbers[[2]uint8{uint8(k.protocol), k.number}] = k, k
	}
	return types, numbers
}()

func kindOf(m Message) kind {
	if u, ok := m.(*Unknown); ok {
		return kind{u.Protocol, u.Type, fmt.Sprintf("message type %#02x", u.Type), m}
	}
	return byType[reflect.TypeOf(m)]
}

// Name is a message's name as its spec writes it.
func Name(m Message) string { return kindOf(m).name }

// ProtocolOf is the protocol that a message belongs to.
func ProtocolOf(m Message) Protocol { return kindOf(m).protocol }

// Encode returns a message as a dedicated channel carries it.
func Encode(m Message) ([]byte, error) {
	c := write(m)
	if len(c.buf) > MaxSize {
		c.fail("it is longer than %d octets", MaxSize)
	}
	return c.result(m)
}

func write(m Message) *coder {
	c, k := new(coder), kindOf(m)
	var t Transaction
	if call, ok := m.(CallMessage); ok {
		t = *call.Header()
	}
	header(c, &t, &k.protocol, &k.number)
	m.code(c)
	return c
}

func (c *coder) result(m Message) ([]byte, error) {
	if c.err != nil {
		return nil, fmt.Errorf("cannot encode %s: %w", Name(m), c.err)
	}
	return c.buf, nil
}

func header(c *coder, t *Transaction, p *Protocol, number *uint8) {
	c.flag(&t.ToOriginator)
	bits(c, &t.TI, 3)
	bits(c, p, 4)
	if *p == CC && t.TI == ExtendedTI {
		bits(c, &t.Extension, 8)
	}
	bits(c, number, 8)
}

// Decode reads a message of a dedicated channel. With an error it returns no message if that is to
// be ignored. Otherwise the message gives the type and the transaction of one whose mandatory
// information is invalid (TS 24.008 8.5). A type that is not known is no error, but an *Unknown.
func Decode(b []byte) (Message, error) {
	return read(&coder{reading: true, buf: b, end: 8 * len(b)})
}

func read(c *coder) (Message, error) {
	var u Unknown
	header(c, &u.Transaction, &u.Protocol, &u.Type)
	switch {
	case c.err != nil:
		return nil, errors.New("a message is too short to have a type")
	case len(c.buf) > MaxSize:
		return nil, fmt.Errorf("a message is longer than %d octets", MaxSize)
	case u.Protocol != CC && u.Protocol != MM && u.Protocol != RR:
		return nil, fmt.Errorf("protocol %d is not supported", u.Protocol)
	case u.Protocol != CC && u.Transaction != Transaction{}:
		return nil, errors.New("a message's skip indicator is set")
	case u.Protocol != RR:
		u.Type &= 0x3f // the rest is the send sequence number
	}
	var m Message = &u
	if k, ok := byNumber[[2]uint8{uint8(u.Protocol), u.Type}]; ok {
		m, _ = reflect.New(reflect.TypeOf(k.sample).Elem()).Interface().(Message)
		if call, ok := m.(CallMessage); ok {
			*call.Header() = u.Transaction
		}
	}
	if m.code(c); c.err != nil {
		return m, fmt.Errorf("%s is malformed: %w", Name(m), c.err)
	}
	return m, nil
}

// typeOctet finds the message type of an encoded MM or CC message, or returns nil.
func typeOctet(b []byte) *byte {
	switch {
	case len(b) < 2 || Protocol(b[0]&0xf) == RR:
		return nil
	case len(b) > 2 && Protocol(b[0]&0xf) == CC && b[0]>>4&7 == ExtendedTI:
		return &b[2]
	}
	return &b[1]
}

// SetSequence puts N(SD) in a mobile's encoded message (TS 24.007 11.2.3.2.3), and reports whether it has one.
func SetSequence(b []byte, n uint8) bool {
	t := typeOctet(b)
	if t != nil {
		*t = *t&0x3f | n<<6
	}
	return t != nil
}

// Sequence reads N(SD).
func Sequence(b []byte) (n uint8, ok bool) {
	if t := typeOctet(b); t != nil {
		return *t >> 6, true
	}
	return 0, false
}

// EncodeBlock returns a message of the BCCH, the CCCH or the SACCH's downlink as size octets: a pseudo
// length (10.5.2.19), the message, and its rest octets.
func EncodeBlock(m Message, size int) ([]byte, error) {
	c := write(m)
	if _, hidden := m.(*SystemInformation13); hidden {
		c.body = 0 // so that mobiles older than GPRS pass it by
	} else if c.body == 0 {
		c.body = c.pos
	}
	for low := false; c.pos%8 != 0; {
		c.high(&low)
	}
	if len(c.buf) >= size {
		c.fail("it does not fit in a block")
	} else {
		padding := bytes.Repeat([]byte{Padding}, size-1-len(c.buf))
		c.buf = append(append([]byte{byte(c.body/8)<<2 | 1}, c.buf...), padding...)
	}
	return c.result(m)
}

// DecodeBlock is the reverse of EncodeBlock. It returns no message with an error.
func DecodeBlock(b []byte) (Message, error) {
	if len(b) == 0 || b[0]&3 != 1 {
		return nil, errors.New("a block has no pseudo length")
	}
	m, err := read(&coder{reading: true, buf: b[1:], end: 8 * len(b[1:]), body: 8 * int(b[0]>>2)})
	if err != nil {
		return nil, err
	}
	return m, nil
}
