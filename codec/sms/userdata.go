package sms

import (
	"encoding/binary"
	"slices"
	"unicode/utf16"

	"github.com/ueemu/ueemu/codec/gsm7"
)

// maxUserData is the size of TP-UD in an SMS-SUBMIT or SMS-DELIVER, in octets.
const maxUserData = 140

// Alphabet is the character set of user data.
type Alphabet uint8

// The alphabets. UCS2 is read and written as UTF-16, as phones do.
const (
	GSM7 Alphabet = iota
	EightBit
	UCS2
)

// DCS is TP-DCS, the data coding scheme (TS 23.038 4).
type DCS uint8

// DCS is the plain scheme for the alphabet, with no message class.
func (a Alphabet) DCS() DCS { return DCS(a << 2) }

// Alphabet is GSM7 for a reserved coding, and EightBit for compressed text.
func (d DCS) Alphabet() Alphabet {
	switch {
	case d < 0x80 && d&0x20 != 0, d < 0x80 && d&0x0c == 0x04, d >= 0xf0 && d&0x04 != 0:
		return EightBit
	case d < 0x80 && d&0x0c == 0x08, d>>4 == 0xe:
		return UCS2
	}
	return GSM7
}

// Class is the message class, if there is one: 0 is shown at once, and 2 is kept on the USIM.
func (d DCS) Class() (class int, ok bool) {
	if d < 0x80 && d&0x10 != 0 || d >= 0xf0 {
		return int(d & 3), true
	}
	return 0, false
}

// Element is an information element of a user data header (TS 23.040 9.2.3.24).
type Element struct {
	ID   uint8
	Data []byte
}

// UserData is TP-UD with its coding.
type UserData struct {
	DCS    DCS
	Header []Element
	// Body follows the header: a septet a byte in GSM7, and else octets.
	Body []byte
}

// Text decodes the body. It reads 8-bit data as Latin-1.
func (u UserData) Text() string {
	switch u.DCS.Alphabet() {
	case GSM7:
		return gsm7.Decode(u.Body)
	case UCS2:
		units := make([]uint16, len(u.Body)/2)
		for i := range units {
			units[i] = binary.BigEndian.Uint16(u.Body[2*i:])
		}
		return string(utf16.Decode(units))
	}
	runes := make([]rune, len(u.Body))
	for i, b := range u.Body {
		runes[i] = rune(b)
	}
	return string(runes)
}

// HeaderOctets is the header as sent, with its length, or nil if there is none.
func (u UserData) HeaderOctets() []byte {
	if len(u.Header) == 0 {
		return nil
	}
	p := []byte{0}
	for _, e := range u.Header {
		p = append(append(p, e.ID, byte(len(e.Data))), e.Data...)
	}
	p[0] = byte(len(p) - 1)
	return p
}

func (u UserData) udhi() byte { return bitIf(len(u.Header) > 0, flagUDHI) }

// septetsFor is the septets that a header of n octets takes, and the fill bits among them.
func septetsFor(n int) (septets int, fill uint8) {
	septets = (8*n + 6) / 7
	return septets, uint8(7*septets - 8*n)
}

// userData writes TP-UDL and TP-UD.
func (w *writer) userData(u UserData, limit int) {
	header, body := u.HeaderOctets(), u.Body
	length := len(header) + len(body)
	if u.DCS.Alphabet() == GSM7 {
		if slices.ContainsFunc(body, func(b byte) bool { return b > 0x7f }) {
			w.failf("TP-UD holds an octet that is no septet, and TP-DCS says GSM 7-bit")
		}
		septets, fill := septetsFor(len(header))
		length, body = septets+len(body), gsm7.Pack(body, fill)
	}
	if size := len(header) + len(body); size > limit {
		w.failf("TP-UD has %d octets, and the limit is %d: split the message", size, limit)
	}
	w.put(byte(length))
	w.put(header...)
	w.put(body...)
}

func (r *reader) userData(dcs DCS, first byte, limit int) UserData {
	u, packed := UserData{DCS: dcs}, dcs.Alphabet() == GSM7
	length := int(r.octet("TP-UDL"))
	size := length
	if packed {
		size = (7*length + 7) / 8
	}
	if size > limit {
		r.failf("TP-UDL gives %d octets, and the limit is %d", size, limit)
	}
	body, headerSize := r.octets(size, "TP-UD"), 0
	if first&flagUDHI != 0 && size > 0 {
		headerSize = 1 + int(body[0])
	}
	septets, fill := septetsFor(headerSize)
	if headerSize > size || packed && septets > length {
		r.failf("the user data header of %d octets is longer than TP-UD", headerSize)
		return u
	}
	if headerSize > 0 {
		u.Header = parseHeader(body[1:headerSize])
	}
	if body = body[headerSize:]; packed {
		body = gsm7.Unpack(body, fill, length-septets)
	}
	if len(body) > 0 {
		u.Body = body
	}
	return u
}

// parseHeader ignores the whole of a header whose last element does not fit (TS 23.040 9.2.3.24).
func parseHeader(p []byte) (header []Element) {
	r := reader{rest: p}
	for len(r.rest) > 0 {
		header = append(header, Element{r.octet("IEI"), r.lv("IE")})
	}
	if r.err != nil {
		return nil
	}
	return header
}
