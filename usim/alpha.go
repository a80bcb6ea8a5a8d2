package usim

import (
	"encoding/binary"
	"fmt"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// defaultAlphabet is TS 23.038 6.2.1. The escape to its extension table shows as a space.
var defaultAlphabet = []rune("@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ\u00a0ÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà")

const escape = 0x1b

// encodeAlpha codes a name in at most limit octets: in the default alphabet if it can,
// and otherwise in UCS2 (TS 102 221 Annex A).
func encodeAlpha(name string, limit int) ([]byte, error) {
	var narrow []byte
	wide, fitsNarrow := []byte{0x80}, true
	for _, r := range name {
		if r >= utf8.RuneError {
			return nil, fmt.Errorf("the name %.40q has a character that UCS2 lacks", name)
		}
		i := slices.Index(defaultAlphabet, r)
		fitsNarrow = fitsNarrow && i >= 0 && i != escape
		narrow, wide = append(narrow, byte(i)), binary.BigEndian.AppendUint16(wide, uint16(r))
	}
	coded := wide
	if fitsNarrow {
		coded = narrow
	}
	if len(coded) > limit {
		return nil, fmt.Errorf("the name %.40q takes %d octets, want at most %d", name, len(coded), limit)
	}
	return coded, nil
}

// decodeAlpha reads the default alphabet and the three UCS2 codings.
func decodeAlpha(b []byte) string {
	var base rune
	switch {
	case len(b) > 0 && b[0] == 0x80:
		var units []uint16
		for b = b[1:]; len(b) >= 2 && binary.BigEndian.Uint16(b) != 0xffff; b = b[2:] {
			units = append(units, binary.BigEndian.Uint16(b))
		}
		return string(utf16.Decode(units))
	case len(b) >= 3 && b[0] == 0x81:
		base, b = rune(b[2])<<7, b[3:min(len(b), 3+int(b[1]))]
	case len(b) >= 4 && b[0] == 0x82:
		base, b = rune(binary.BigEndian.Uint16(b[2:])), b[4:min(len(b), 4+int(b[1]))]
	default:
		if end := slices.IndexFunc(b, func(v byte) bool { return v >= 0x80 }); end >= 0 {
			b = b[:end]
		}
	}
	name := make([]rune, len(b))
	for i, v := range b {
		if name[i] = defaultAlphabet[v&0x7f]; v >= 0x80 {
			name[i] = base + rune(v&0x7f)
		}
	}
	return string(name)
}
