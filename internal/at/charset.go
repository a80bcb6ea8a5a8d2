package at

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/ueemu/ueemu/codec/gsm7"
)

var charsetCommands = []command{
	{name: "+CSCS", set: setCharset, read: readCharset, test: supports(`("IRA","GSM","UCS2","HEX","UTF-8")`)},
}

// charset is the terminal's character set (TS 27.007 5.5).
type charset uint8

const (
	charsetIRA charset = iota
	charsetGSM
	charsetUCS2
	charsetHex
	charsetUTF8
)

var charsetNames = []string{"IRA", "GSM", "UCS2", "HEX", "UTF-8"}

func setCharset(r *request) error {
	name := r.client.charset.word(r.text(), func(s string) bool { return slices.Contains(charsetNames, s) })
	i := slices.Index(charsetNames, strings.ToUpper(name))
	if i < 0 && name != "" {
		r.refuse("<chset> must be one of %s", strings.Join(charsetNames, ", "))
	}
	return store(r, &r.client.charset, charset(max(i, 0)))
}

func readCharset(r *request) error {
	r.reply(quote(charsetNames[r.client.charset]))
	return nil
}

// decode reads the terminal's text. IRA has no octet above 127, so those are taken for UTF-8.
func (cs charset) decode(typed string) (string, error) {
	octets := []byte(typed)
	if cs == charsetUCS2 || cs == charsetHex {
		var err error
		if octets, err = decodeHex(typed); err != nil {
			return "", err
		}
	}
	switch cs {
	case charsetGSM, charsetHex:
		if slices.ContainsFunc(octets, func(b byte) bool { return b > del }) {
			return "", errors.New(`the GSM alphabet has no octet above 127: try AT+CSCS="UTF-8"`)
		}
		return gsm7.Decode(octets), nil
	case charsetUCS2:
		if len(octets)%2 != 0 {
			return "", errors.New("UCS2 takes four hex digits for each character")
		}
		var units []uint16
		for pair := range slices.Chunk(octets, 2) {
			units = append(units, uint16(pair[0])<<8|uint16(pair[1]))
		}
		return string(utf16.Decode(units)), nil
	}
	if !utf8.ValidString(typed) {
		return "", errors.New("the text is neither ASCII nor UTF-8")
	}
	return typed, nil
}

func decodeHex(typed string) ([]byte, error) {
	octets, err := hex.DecodeString(strings.Join(strings.Fields(typed), ""))
	if err != nil {
		return nil, errors.New("pairs of hex digits are expected here")
	}
	return octets, nil
}

// word reads a name or a number. Programs differ on whether they convert those, so it is taken
// as typed unless it makes sense converted.
func (cs charset) word(typed string, makesSense func(string) bool) string {
	if text, err := cs.decode(typed); err == nil && makesSense(text) {
		return text
	}
	return typed
}

// encode converts text for the terminal. The result is not yet safe to send.
func (cs charset) encode(text string) string {
	var out []byte
	switch cs {
	case charsetUCS2:
		for _, unit := range utf16.Encode([]rune(text)) {
			out = fmt.Appendf(out, "%04X", unit)
		}
	case charsetGSM, charsetHex:
		for _, c := range text {
			septets, err := gsm7.Encode(string(c))
			if err != nil {
				septets = []byte{'?'}
			}
			out = append(out, septets...)
		}
		if cs == charsetHex {
			return fmt.Sprintf("%X", out)
		}
	default:
		return text
	}
	return string(out)
}

// forgesResult matches the start of a message that a terminal could take for a result code, a prompt or an echo.
var forgesResult = regexp.MustCompile(`^\s*([+>^]|\d{1,2}\s*$|AT|at\+|OK|ERROR|RING|CONNECT|BUSY|NO )`)

// body makes a message's text into one line that is no result code. What would break that is
// written as \hh, as in a string.
func (cs charset) body(text string) string {
	text = cs.encode(text)
	var out []byte
	for i, c := range text {
		// IsGraphic would also refuse the joiners inside emoji.
		unsafe := unicode.In(c, unicode.Cc, unicode.Zl, unicode.Zp) || c == '\\' || c > del && cs != charsetUTF8
		if unsafe || i == 0 && (unicode.IsSpace(c) || forgesResult.MatchString(text)) {
			for _, b := range []byte(string(c)) {
				out = fmt.Appendf(out, `\%02X`, b)
			}
		} else {
			out = utf8.AppendRune(out, c)
		}
	}
	return string(out)
}
