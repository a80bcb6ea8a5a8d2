package config

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"
)

const maxFileSize = 1 << 20

// codeFence is what comes along with YAML that is copied from Markdown.
var codeFence = regexp.MustCompile("^```(?i:ya?ml|ini|conf|libconfig)? *$")

// decodeText turns a file as an editor saved it into plain UTF-8 with the same lines. An octet
// of a legacy code page becomes U+FFFD, which passes in a comment and is refused in a value.
func decodeText(data []byte) (string, error) {
	if len(data) > maxFileSize {
		return "", faultf("", "the file is larger than 1 MiB: give a run of subscribers as one entry with a count")
	}
	if order, ok := utf16Order(data); ok {
		var err error
		if data, err = utf.UTF16(order, utf.UseBOM).NewDecoder().Bytes(data); err != nil {
			return "", faultf("", "the file is damaged UTF-16: save it as UTF-8")
		}
	}
	text := strings.TrimRight(string(data), "\x1a") // the end-of-file mark of DOS
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	lines := strings.Split(strings.Map(plainRune, text), "\n")
	for i, line := range lines {
		if strings.ContainsFunc(line, func(r rune) bool { return r != '\t' && unicode.IsControl(r) }) {
			return "", faultf("", "the file has a control character: save it as plain text in UTF-8").onLine(i + 1)
		}
		// YAML refuses a tab even where it indents nothing.
		if rest := strings.TrimLeft(line, " \t"); rest == "" || rest[0] == '#' {
			lines[i] = rest
		} else if codeFence.MatchString(line) {
			lines[i] = ""
		}
	}
	return strings.Join(lines, "\n"), nil
}

// utf16Order goes by the byte order mark, or else by the zero half of each ASCII character.
func utf16Order(data []byte) (utf.Endianness, bool) {
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return utf.LittleEndian, true
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}), zeros[0] > len(data)/8 && zeros[0] > zeros[1]:
		return utf.BigEndian, true
	}
	return utf.LittleEndian, zeros[1] > len(data)/8
}

// plainRune undoes what a web page or a word processor leaves in pasted text.
func plainRune(r rune) rune {
	switch r {
	case '\ufeff', '\u200b', '\u200e', '\u200f', '\u2060', '\u00ad': // these have no width
		return -1
	case '\ufffe', '\uffff':
		return unicode.ReplacementChar
	}
	if r > unicode.MaxASCII && unicode.IsSpace(r) {
		return ' '
	}
	return r
}
