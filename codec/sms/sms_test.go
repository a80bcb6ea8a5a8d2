package sms

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/ueemu/ueemu/internal/vectors"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestVectors(t *testing.T) {
	type vector struct {
		Type, Address, Alphabet, Text string
		TPDU                          vectors.Hex
		DCS                           DCS
		Concat                        Concat
	}
	for i, v := range vectors.Load[vector](t, "sms.jsonl") {
		direction := FromMS
		if v.Type == "SMS-DELIVER" {
			direction = ToMS
		}
		tpdu, err := Decode(v.TPDU, direction)
		if err != nil {
			t.Fatalf("case %d: %v", i, err)
		}
		got := vector{TPDU: must(tpdu.Encode())}
		var u UserData
		switch m := tpdu.(type) {
		case *Submit:
			got.Type, got.Address, u = "SMS-SUBMIT", m.To.Value, m.UserData
		case *Deliver:
			got.Type, got.Address, u = "SMS-DELIVER", m.From.Value, m.UserData
		}
		got.DCS, got.Text, got.Alphabet = u.DCS, u.Text(), []string{"gsm7", "8bit", "ucs2"}[u.DCS.Alphabet()]
		got.Concat, _ = u.Concat()
		if diff := cmp.Diff(v, got); diff != "" {
			t.Errorf("case %d:\n%s", i, diff)
		}
	}
}

func TestSplitSizes(t *testing.T) {
	a := func(n int) string { return strings.Repeat("a", n) }
	for _, c := range []struct {
		text string
		want []int
	}{
		{"", []int{0}},
		{a(160), []int{160}},
		{a(161), []int{153, 8}},
		{a(159) + "€", []int{153, 8}},
		{a(152) + "€" + a(10), []int{152, 12}},
		{"ж" + a(69), []int{140}},
		{"ж" + a(70), []int{134, 8}},
		{a(66) + "😁" + a(4), []int{132, 12}},
	} {
		var got []int
		for _, p := range must(Split(c.text, 1)) {
			got = append(got, len(p.Body))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%q splits into %v, want %v", c.text, got, c.want)
		}
	}
	if _, err := Split(a(255*153+1), 1); err == nil {
		t.Error("a text of 256 parts was taken")
	}
}

func TestSplitAndJoin(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		letters := rapid.SampledFrom([]string{"a@\r€{", "aж😁"}).Draw(t, "letters")
		text := rapid.StringOfN(rapid.RuneFrom([]rune(letters)), 150, 700, -1).Draw(t, "text")
		parts := must(Split(text, 7))
		var apart string
		for _, p := range parts {
			apart += p.Text()
		}
		var j Joiner
		var whole []UserData
		for i, p := range rapid.Permutation(parts).Draw(t, "order") {
			if whole != nil {
				t.Fatal("complete too early")
			}
			m := must(Decode(must((&Deliver{UserData: p}).Encode()), ToMS)).(*Deliver)
			if whole = j.Add(m.From, m.UserData); i < len(parts)-1 {
				whole = j.Add(m.From, m.UserData) // a repeat counts once
			}
		}
		if apart != text || Join(whole) != text {
			t.Fatalf("got %q part by part, and %q joined", apart, Join(whole))
		}
	})
}

func TestJoinerIsBounded(t *testing.T) {
	var j Joiner
	for ref := range 200 {
		j.Add(Address{}, must(Split(strings.Repeat("a", 200), uint8(ref)))[0])
	}
	if len(j.waiting) != maxUnfinished {
		t.Errorf("%d messages wait", len(j.waiting))
	}
}

func TestValidity(t *testing.T) {
	for d, code := range map[time.Duration]uint8{5 * time.Minute: 0, 12 * time.Hour: 143, day: 167, 2 * day: 168, 30 * day: 196, 5 * week: 197, 63 * week: 255} {
		v := ValidFor(d)
		if at, ok := v.Expiry(noon); v.Relative != code || !ok || at.Sub(noon) != d {
			t.Errorf("%v gives %d and %v", d, v.Relative, at)
		}
	}
	v := Validity{Format: EnhancedValidity, Enhanced: [7]byte{0x43, 0x10, 0x02, 0x03}}
	if at, _ := v.Expiry(noon); at.Sub(noon) != time.Hour+20*time.Minute+30*time.Second {
		t.Errorf("01:20:30 gives %v", at.Sub(noon))
	}
}

func TestPDU(t *testing.T) {
	for octets, smsc := range map[string]string{"0001": "", "07915155210000f001": "+15551200000"} {
		p := must(DecodePDU(must(hex.DecodeString(octets))))
		if p.SMSC.String() != smsc || !bytes.Equal(p.TPDU, []byte{1}) || hex.EncodeToString(must(p.Encode())) != octets {
			t.Errorf("%s gives %v", octets, p)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, number := range []string{"", "+", "12\r\n3", `1"2`, "1+2", strings.Repeat("1", 21)} {
		if _, err := ParseAddress(number); err == nil {
			t.Errorf("%q is taken as a number", number)
		}
	}
	for want, m := range map[string]TPDU{
		"at most 20 digits":     &Submit{To: Address{International, "1x2"}},
		"at most 11 characters": &Deliver{From: Address{Alphanumeric, "twelve chars"}},
		"split the message":     &Submit{UserData: UserData{Body: make([]byte, 161)}},
		"no septet":             &Submit{UserData: UserData{Body: []byte{0x80}}},
		"is reserved":           &DeliverReport{Cause: 1},
	} {
		if _, err := m.Encode(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	for _, s := range samples() {
		octets := must(s.tpdu.Encode())
		for n := range octets {
			if _, err := Decode(octets[:n], s.direction); err == nil {
				t.Errorf("%T decodes from %d of %d octets", s.tpdu, n, len(octets))
			}
		}
	}
	if m, err := DecodeRP([]byte{1, 9, 5}); err == nil || m.Reference != 9 {
		t.Errorf("a broken RP-DATA gives %v, %v", m, err)
	}
}

// reencodes checks that whatever decodes can be encoded, and then means the same.
func reencodes[M interface{ Encode() ([]byte, error) }](t *testing.T, data []byte, decode func([]byte) (M, error)) {
	t.Helper()
	m, err := decode(data)
	if err != nil {
		return
	}
	octets, err := m.Encode()
	if again, _ := decode(octets); err != nil || !cmp.Equal(m, again) {
		t.Fatalf("%+v came back as %+v, %v", m, again, err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples() {
		rp := must(s.rp().Encode())
		f.Add(s.rp().TPDU)
		f.Add(rp)
		f.Add(must(CP{Type: CPData, RP: rp}.Encode()))
	}
	f.Add([]byte{2, 0x91, 0xff, 0}) // an address of nothing but filler
	f.Fuzz(func(t *testing.T, data []byte) {
		reencodes(t, data, DecodeCP)
		reencodes(t, data, DecodeRP)
		reencodes(t, data, DecodePDU)
		for _, d := range []Direction{FromMS, ToMS} {
			reencodes(t, data, func(p []byte) (TPDU, error) { return Decode(p, d) })
		}
		if m, err := Decode(data, ToMS); err == nil {
			if m, ok := m.(*Deliver); ok {
				Join(new(Joiner).Add(m.From, m.UserData))
			}
		}
	})
}
