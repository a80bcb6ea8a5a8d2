// Package gsm7 is the GSM 7-bit default alphabet of TS 23.038 6.2.1 with its extension
// table, and the packing of 6.1.2. It has no national language shift tables.
package gsm7

import (
	"fmt"
	"strings"
)

const (
	// Escape takes the next septet from the extension table. A text must not be split after it.
	Escape = 0x1b

	carriageReturn = 0x0d
)

// basic is the table of 6.2.1. An escape that leads nowhere shows as a space.
var basic = []rune("@£$¥èéùìòÇ\nØø\rÅå" + "Δ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ" + " !\"#¤%&'()*+,-./" + "0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNO" + "PQRSTUVWXYZÄÖÑÜ§" + "¿abcdefghijklmno" + "pqrstuvwxyzäöñüà")

// extension is the table of 6.2.1.1.
var extension = map[byte]rune{
	0x0a: '\f', 0x14: '^', 0x28: '{', 0x29: '}', 0x2f: '\\', 0x3c: '[', 0x3d: '~', 0x3e: ']', 0x40: '|', 0x65: '€',
}

var septetsOf = func() map[rune][]byte {
	m := make(map[rune][]byte)
	for s, c := range basic {
		if s != Escape {
			m[c] = []byte{byte(s)}
		}
	}
	for s, c := range extension {
		m[c] = []byte{Escape, s}
	}
	return m
}()

// Encode returns the septets of text, one a byte. It fails on a character outside the alphabet.
func Encode(text string) ([]byte, error) {
	septets := make([]byte, 0, len(text))
	for _, c := range text {
		s, ok := septetsOf[c]
		if !ok {
			return nil, fmt.Errorf("%q is not in the GSM 7-bit alphabet; use UCS-2", c)
		}
		septets = append(septets, s...)
	}
	return septets, nil
}

// Decode returns the text of septets. An escaped septet that the extension table lacks
// reads as its basic character (6.2.1.1).
func Decode(septets []byte) string {
	var text strings.Builder
	for i := 0; i < len(septets); i++ {
		s := septets[i] & 0x7f
		if s == Escape && i+1 < len(septets) {
			i++
			s = septets[i] & 0x7f
			if c, ok := extension[s]; ok {
				text.WriteRune(c)
				continue
			}
		}
		text.WriteRune(basic[s])
	}
	return text.String()
}

// Pack packs septets into octets (6.1.2.1.1) after fill zero bits, with which SMS aligns
// a text behind a user data header.
func Pack(septets []byte, fill uint8) []byte {
	octets := make([]byte, (int(fill)+7*len(septets)+7)/8)
	for i, s := range septets {
		at := int(fill) + 7*i
		pair := uint16(s&0x7f) << (at % 8)
		octets[at/8] |= byte(pair)
		if pair > 0xff {
			octets[at/8+1] |= byte(pair >> 8)
		}
	}
	return octets
}

// Unpack is the reverse of Pack. It returns count septets, or as many as octets holds.
func Unpack(octets []byte, fill uint8, count int) []byte {
	septets := make([]byte, max(0, min(count, (8*len(octets)-int(fill))/7)))
	for i := range septets {
		at := int(fill) + 7*i
		pair := uint16(octets[at/8])
		if at/8+1 < len(octets) {
			pair |= uint16(octets[at/8+1]) << 8
		}
		septets[i] = byte(pair>>(at%8)) & 0x7f
	}
	return septets
}

// PackPadded packs septets for a field that carries no count of them (6.1.2.3.1). Seven spare
// bits hold a carriage return, lest they read as '@'; a wanted one in that place is doubled.
func PackPadded(septets []byte) []byte {
	n := len(septets)
	if n%8 == 7 || endsInPadding(septets) {
		septets = append(septets[:n:n], carriageReturn)
	}
	return Pack(septets, 0)
}

// UnpackPadded unpacks all of octets and drops the carriage return that pads them.
func UnpackPadded(octets []byte) []byte {
	septets := Unpack(octets, 0, 8*len(octets)/7)
	if endsInPadding(septets) {
		return septets[:len(septets)-1]
	}
	return septets
}

func endsInPadding(septets []byte) bool {
	n := len(septets)
	return n > 0 && n%8 == 0 && septets[n-1] == carriageReturn
}
