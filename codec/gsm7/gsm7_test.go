package gsm7

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/internal/vectors"
)

func TestAlphabet(t *testing.T) {
	if len(basic) != 128 {
		t.Fatalf("the table has %d characters", len(basic))
	}
	const text, want = "@£Δ_É ¤A§¿à€|", "\x00\x01\x10\x11\x1f\x20\x24\x41\x5f\x60\x7f\x1b\x65\x1b\x40"
	if got, err := Encode(text); err != nil || string(got) != want || Decode(got) != text {
		t.Errorf("got %x, %v", got, err)
	}
	if _, err := Encode("`"); err == nil {
		t.Error("a backtick was encoded")
	}
	if got := Decode([]byte{Escape, 'A', Escape, Escape, 'B', Escape}); got != "A B " {
		t.Errorf("stray escapes gave %q", got)
	}
}

func TestPadding(t *testing.T) {
	for _, c := range []struct{ text, packed, read string }{
		{"hellohello", "e8329bfd4697d9ec37", "hellohello"},
		{"1234567", "31d98c56b3dd1a", "1234567"},
		{"1234567@", "31d98c56b3dd00", "1234567@"},
		{"1234567\r", "31d98c56b3dd1a0d", "1234567\r\r"},
	} {
		septets, _ := Encode(c.text)
		packed := PackPadded(septets)
		if read := Decode(UnpackPadded(packed)); hex.EncodeToString(packed) != c.packed || read != c.read {
			t.Errorf("%q packs to %x and reads %q", c.text, packed, read)
		}
	}
}

// The user data of an SMS ends its TPDU, so it can be checked without parsing the rest.
func TestSMSVectors(t *testing.T) {
	checked := 0
	for _, v := range vectors.Load[struct {
		TPDU           vectors.Hex
		Alphabet, Text string
	}](t, "sms.jsonl") {
		const hasHeader = 0x40
		if !strings.Contains(v.Alphabet, "7") || v.Text == "" || v.TPDU[0]&hasHeader != 0 {
			continue
		}
		checked++
		if septets, err := Encode(v.Text); err != nil || !bytes.HasSuffix(v.TPDU, Pack(septets, 0)) {
			t.Errorf("%q is not the end of %x: %v", v.Text, v.TPDU, err)
		}
	}
	if t.Logf("%d texts", checked); checked == 0 {
		t.Error("no 7-bit text among the vectors")
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add([]byte("\xe8\x32\x9b\xfd\x06"), uint8(1), 5)
	f.Fuzz(func(t *testing.T, octets []byte, fill uint8, count int) {
		septets := Unpack(octets, fill, count)
		if again := Unpack(Pack(septets, fill), fill, len(septets)); !bytes.Equal(again, septets) {
			t.Fatalf("%x became %x", septets, again)
		}
		text := Decode(septets)
		if again, err := Encode(text); err != nil || Decode(again) != text {
			t.Fatalf("%q: %v", text, err)
		}
	})
}
