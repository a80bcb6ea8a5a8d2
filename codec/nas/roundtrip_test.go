package nas

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/ueemu/ueemu/internal/vectors"
)

func TestFilledMessagesRoundTrip(t *testing.T) {
	messages := allFilled()
	if len(messages) != 37+20 {
		t.Errorf("%d message types, want the 37 of table 9.7.1 and the 20 of table 9.7.2", len(messages))
	}
	for _, m := range messages {
		t.Run(m.Type().String(), func(t *testing.T) {
			pdu := mustEncode(t, m)
			got, err := Decode(pdu)
			if err != nil {
				t.Fatal(err)
			}
			clear(pdu) // the message must not share memory with it
			same(t, got, m)
		})
	}
}

type vector struct {
	Protocol, Message, Source string
	Hex                       vectors.Hex
	Contains                  []string
}

// nested returns the PDUs in the containers of m.
func nested(m Message) (pdus []Octets) {
	switch m := m.(type) {
	case *ULNASTransport:
		if m.PayloadContainerType == PayloadN1SM {
			return []Octets{m.PayloadContainer}
		}
	case *DLNASTransport:
		if m.PayloadContainerType == PayloadN1SM {
			return []Octets{m.PayloadContainer}
		}
	}
	if f := reflect.ValueOf(m).Elem().FieldByName("NASMessageContainer"); f.IsValid() && !f.IsNil() {
		return []Octets{f.Bytes()}
	}
	return nil
}

// corrections are the sender's slips in the public vectors, which re-encoding puts right.
var corrections = strings.NewReplacer(
	"0000011500210201", "000001210201", // an allowed NSSAI with no S-NSSAI, which is ignored
	"7e004509000b02", "7e004509000bf2", // a 5G-GUTI without its 1111
	"770009151100000000000000", "7700091511000000000000f0", // an IMEISV without its end mark
)

// checkVector checks pdu and what it contains, and returns their names, outermost first.
func checkVector(t *testing.T, pdu Octets) (names []string) {
	t.Helper()
	m, err := Decode(pdu)
	if err != nil {
		t.Errorf("%v: %v", pdu, err)
		return nil
	}
	want := unhex(corrections.Replace(pdu.String()))
	if e := m.Extra(); e.Unknown != nil || (e.Ignored != nil) != (len(want) < len(pdu)) {
		t.Errorf("%v: not all IEs were read: %+v", pdu, *e)
	}
	if line, _ := JSON(pdu); bytes.Contains(line, []byte(`"fault"`)) {
		t.Errorf("%v has a QoS fault: %s", pdu, line)
	}
	if got := Octets(mustEncode(t, m)); !bytes.Equal(got, want) {
		t.Errorf("%v\n received %v\nreencoded %v", m.Type(), pdu, got)
	}
	names = []string{m.Type().String()}
	for _, inner := range nested(m) {
		names = append(names, checkVector(t, inner)...)
	}
	return names
}

func TestVectors(t *testing.T) {
	for _, v := range vectors.Load[vector](t, "nas5gs.jsonl") {
		want := append([]string{v.Message}, v.Contains...)
		same(t, checkVector(t, Octets(v.Hex)), want)
		same(t, Protocol(v.Hex[0]).String(), v.Protocol)

		line, err := JSON(v.Hex)
		if err != nil {
			t.Errorf("%x: %v", v.Hex, err)
		}
		var shown []string
		for _, part := range strings.Split(string(line), `{"message":"`)[1:] {
			shown = append(shown, part[:strings.IndexByte(part, '"')])
		}
		same(t, shown, want)
	}
}

// FuzzDecode checks that whatever decodes also encodes, to octets that decode to the same message.
func FuzzDecode(f *testing.F) {
	for _, m := range allFilled() {
		f.Add(mustEncode(f, m))
		// One IE at a time, so that mutations stay in reach of its decoder.
		for _, r := range tables[m.Type()].optional {
			f.Add(mustEncode(f, keeping(m, func(other *row) bool { return other == r })))
		}
	}
	f.Add([]byte(unhex("7e02 01020304 05 7e0043")))
	f.Fuzz(func(t *testing.T, pdu []byte) {
		if line, err := JSON(pdu); err == nil && (!json.Valid(line) || bytes.ContainsAny(line, "\r\n")) {
			t.Fatalf("not one line of JSON: %s", line)
		}
		first, err := Decode(pdu)
		if err != nil {
			if _, ok := errors.AsType[*DecodeError](err); !ok {
				t.Fatalf("%v is no DecodeError", err)
			}
			return
		}
		second, err := Decode(mustEncode(t, first))
		if err != nil {
			t.Fatal(err)
		}
		first.Extra().Ignored = nil
		if !reflect.DeepEqual(first, second) {
			if diff := cmp.Diff(first, second, equateAddrs, cmpopts.EquateEmpty()); diff != "" {
				t.Fatal(diff)
			}
		}
	})
}

// keeping returns a copy of m with only those optional IEs that keep accepts.
func keeping(m Message, keep func(*row) bool) Message {
	t := tables[m.Type()]
	c := t.new()
	fields := reflect.ValueOf(c).Elem()
	fields.Set(reflect.ValueOf(m).Elem())
	for _, r := range t.optional {
		if !keep(r) {
			fields.Field(r.field).SetZero()
		}
	}
	return c
}

func BenchmarkCodec(b *testing.B) {
	for _, pdu := range []Octets{
		unhex("7e0042 0101 77000bf200f110cafa65c0000123 54070000f110000001 15020101 21020100 5e0192"),
		unhex("2e0501c2 11 0009 01000631310101ff01 060603e80603e8 2905010a2d0002 220101 790006012041010109" +
			"7b000d80000d04080808080010020578 250908696e7465726e6574"),
	} {
		m := mustDecode[Message](b, pdu.String())
		b.Run("Decode/"+m.Type().String(), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Decode(pdu); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run("Encode/"+m.Type().String(), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Encode(m); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
