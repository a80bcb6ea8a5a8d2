package sms

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/ueemu/ueemu/codec/gsm7"
)

const (
	// The elements of TS 23.040 9.2.3.24.1 and 9.2.3.24.8.
	concat8, concat16 = 0x00, 0x08
	concatHeaderSize  = 6
	maxParts          = 255
	// maxUnfinished is how many messages a Joiner waits on.
	maxUnfinished = 64
)

// Concat places a part in a concatenated message.
type Concat struct {
	Ref        uint16
	Total, Seq uint8 // Seq counts from 1
}

// Concat returns the last concatenation element that makes sense (TS 23.040 9.2.3.24.1).
func (u UserData) Concat() (Concat, bool) {
	for _, e := range slices.Backward(u.Header) {
		var c Concat
		switch p := e.Data; {
		case e.ID == concat8 && len(p) == 3:
			c = Concat{uint16(p[0]), p[1], p[2]}
		case e.ID == concat16 && len(p) == 4:
			c = Concat{binary.BigEndian.Uint16(p), p[2], p[3]}
		}
		if c.Seq >= 1 && c.Seq <= c.Total {
			return c, true
		}
	}
	return Concat{}, false
}

// Split returns the user data of a text: in GSM 7-bit if that has all its characters, and else in
// UCS-2. A long text gives several parts, which carry the reference ref.
func Split(text string, ref uint8) ([]UserData, error) {
	if septets, err := gsm7.Encode(text); err == nil {
		return SplitBody(GSM7.DCS(), septets, ref)
	}
	return SplitAs(UCS2.DCS(), text, ref)
}

// SplitAs is Split in a given coding. In 8-bit data a character is an octet of Latin-1.
func SplitAs(dcs DCS, text string, ref uint8) ([]UserData, error) {
	if !utf8.ValidString(text) {
		return nil, errors.New("the text is not valid UTF-8")
	}
	var body []byte
	switch dcs.Alphabet() {
	case GSM7:
		var err error
		if body, err = gsm7.Encode(text); err != nil {
			return nil, err
		}
	case UCS2:
		for _, unit := range utf16.Encode([]rune(text)) {
			body = binary.BigEndian.AppendUint16(body, unit)
		}
	default:
		for _, r := range text {
			if r > 0xff {
				return nil, fmt.Errorf("%q does not fit 8-bit data: use UCS-2", r)
			}
			body = append(body, byte(r))
		}
	}
	return SplitBody(dcs, body, ref)
}

// SplitBody is Split for a body that is already coded. It cuts neither an escape sequence nor a
// surrogate pair.
func SplitBody(dcs DCS, body []byte, ref uint8) ([]UserData, error) {
	alphabet := dcs.Alphabet()
	whole, room := maxUserData, maxUserData-concatHeaderSize
	if alphabet == GSM7 {
		whole, room = 8*whole/7, 8*room/7
	}
	if len(body) <= whole {
		return []UserData{{DCS: dcs, Body: body}}, nil
	}
	var parts []UserData
	for len(body) > 0 {
		if len(parts) == maxParts {
			return nil, fmt.Errorf("the message needs more than the %d parts that an SMS can have", maxParts)
		}
		n := min(room, len(body))
		switch {
		case n == len(body):
		case alphabet == GSM7 && body[n-1] == gsm7.Escape:
			n--
		case alphabet == UCS2 && body[n-2]&0xfc == 0xd8:
			n -= 2
		}
		parts, body = append(parts, UserData{DCS: dcs, Body: body[:n:n]}), body[n:]
	}
	for i := range parts {
		parts[i].Header = []Element{{concat8, []byte{ref, byte(len(parts)), byte(i + 1)}}}
	}
	return parts, nil
}

// Join returns the text of parts that are in order. It mends a character that a sender cut in two.
func Join(parts []UserData) string {
	var text []byte
	for len(parts) > 0 {
		run := UserData{DCS: parts[0].DCS}
		for len(parts) > 0 && parts[0].DCS.Alphabet() == run.DCS.Alphabet() {
			run.Body, parts = append(run.Body, parts[0].Body...), parts[1:]
		}
		text = append(text, run.Text()...)
	}
	return string(text)
}

// Joiner collects the parts of messages, in any order. It waits on 64 messages at most, and then
// forgets the oldest. The zero value is ready.
type Joiner struct{ waiting []*unfinished }

type unfinished struct {
	from    Address
	ref     uint16
	parts   []UserData
	missing int
}

// Add takes a message or a part of one. When that completes it, Add returns all its parts in order,
// for Join. Until then it returns nil.
func (j *Joiner) Add(from Address, u UserData) []UserData {
	c, ok := u.Concat()
	if !ok || c.Total == 1 {
		return []UserData{u}
	}
	i := slices.IndexFunc(j.waiting, func(m *unfinished) bool {
		return m.from == from && m.ref == c.Ref && len(m.parts) == int(c.Total)
	})
	if i < 0 {
		if len(j.waiting) == maxUnfinished {
			j.waiting = slices.Delete(j.waiting, 0, 1)
		}
		i = len(j.waiting)
		j.waiting = append(j.waiting, &unfinished{from, c.Ref, make([]UserData, c.Total), int(c.Total)})
	}
	m := j.waiting[i]
	if m.parts[c.Seq-1].Header == nil {
		m.missing--
	}
	if m.parts[c.Seq-1] = u; m.missing > 0 {
		return nil
	}
	j.waiting = slices.Delete(j.waiting, i, i+1)
	return m.parts
}
