package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/ueemu/ueemu/internal/vectors"
)

func decodeText(channel, text string) (string, error) {
	decode, err := decoderFor(channel)
	if err != nil {
		return "", err
	}
	var out bytes.Buffer
	err = decodeLines(decode, strings.NewReader(text), &out)
	return out.String(), err
}

func TestEveryVectorDecodesToJSONThatNamesItsMessage(t *testing.T) {
	type vector struct{ Channel, Message, Hex string }
	for _, v := range append(vectors.Load[vector](t, "nr-rrc.jsonl"), vectors.Load[vector](t, "nas5gs.jsonl")...) {
		if v.Channel == "" {
			v.Channel = "nas"
		}
		if _, err := decoderFor(v.Channel); err != nil {
			continue // a container, which codec/nrrrc's tests decode
		}
		squash := strings.NewReplacer(" ", "", "-", "", "_", "", "(", "", ")", "")
		out, err := decodeText(v.Channel, v.Hex)
		if err != nil || !json.Valid([]byte(out)) || !strings.Contains(squash.Replace(strings.ToLower(out)), squash.Replace(strings.ToLower(v.Message))) {
			t.Errorf("%s on %s: %v: %.200s", v.Message, v.Channel, err, out)
		}
	}
}

func TestHexFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "7e004409\n7e0043\n"
	want, _ := decodeText("nas", clean)
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		s, _ := unicode.UTF16(order, bom).NewEncoder().String(clean)
		return s
	}
	for i, text := range []string{
		"\ufeff7E 00 44 09\r\n0x7e, 0x00, 0x43", "7e00\u00a04409 # caf\xe9\n\n  7e-00-43\n",
		utf16(unicode.LittleEndian, unicode.UseBOM), utf16(unicode.BigEndian, unicode.UseBOM), utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		if got, err := decodeText("nas", text); got != want || err != nil {
			t.Errorf("variant %d gives %s, %v", i, got, err)
		}
	}
}

func TestAnEndlessLineCostsOnlyItself(t *testing.T) {
	got, err := decodeText("nas", strings.Repeat("0", 3*maxHexLine)+"\n7e0043")
	if err == nil || !strings.Contains(got, fmt.Sprint("longer than ", maxHexLine)) || !strings.Contains(got, "Registration complete") {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(uint8(8), "7e004409\n0x7e 00")
	f.Add(uint8(5), "125e96ae6486")
	f.Fuzz(func(t *testing.T, channel uint8, text string) {
		out, _ := decodeText(channelNames()[int(channel)%len(channelNames())], text)
		for line := range strings.Lines(out) {
			if !json.Valid([]byte(line)) {
				t.Errorf("not JSON: %s", line)
			}
		}
	})
}
