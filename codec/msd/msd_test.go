package msd

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/ueemu/ueemu/internal/vectors"
)

// example is that of EN 15722:2020 annex A.
func example() (*MSD, []byte) {
	octets, _ := hex.DecodeString("0324101a01c614a2873c52aba870010010089af166285c59a4c86408fe29c16c01054010f010")
	return &MSD{
		Version: 3, MessageID: 1, Automatic: true, PositionTrusted: true,
		Class: M1, VIN: "ECALLEXAMPLE02020", Propulsion: Gasoline | Electric,
		Time:     time.Date(2020, 1, 25, 22, 45, 31, 0, time.UTC),
		Position: &Position{52.22123, 5.2387}, Direction: new(90),
		RecentN1: &Delta{0, 10}, RecentN2: &Delta{0, 30}, Occupants: new(uint8(2)),
	}, octets
}

func TestExample(t *testing.T) {
	m, want := example()
	if got, err := m.Encode(); err != nil || !bytes.Equal(got, want) {
		t.Errorf("Encode = %x, %v", got, err)
	}
	padded := append(want, make([]byte, MaxSize-len(want))...) //nolint:gocritic // want is kept
	if got, err := Decode(padded); err != nil || !cmp.Equal(got, m) {
		t.Errorf("Decode = %v, %v", got, err)
	}
	for n := range want {
		if _, err := Decode(want[:n]); err == nil {
			t.Errorf("the first %d octets decode", n)
		}
	}
	const line = `MSD v3 #1, automatic, M1 "ECALLEXAMPLE02020", gasoline+electric, 2020-01-25T22:45:31Z, at 52.221230 5.238700, heading 90°, occupants 2`
	if m.String() != line {
		t.Errorf("String = %s", m)
	}
}

func TestVectors(t *testing.T) {
	type delta struct{ LatitudeDelta, LongitudeDelta int }
	type vector struct {
		Version int
		Hex     vectors.Hex
		Fields  struct {
			MessageIdentifier                                   uint8
			AutomaticActivation, TestCall, PositionCanBeTrusted bool
			VehicleTypeIndex                                    VehicleClass
			VIN                                                 string
			PropulsionEncoded                                   map[string]bool
			Timestamp, Latitude, Longitude                      int64
			Direction                                           int
			RecentN1, RecentN2                                  *delta
			Occupants                                           *uint8
			AdditionalData                                      *struct {
				OID  string
				Data vectors.Hex
			}
		}
	}
	for i, v := range vectors.Load[vector](t, "ecall-msd.jsonl") {
		f := v.Fields
		want := &MSD{
			Version: v.Version, MessageID: f.MessageIdentifier, Automatic: f.AutomaticActivation, Test: f.TestCall,
			PositionTrusted: f.PositionCanBeTrusted, Class: M1 + f.VehicleTypeIndex, VIN: f.VIN, Occupants: f.Occupants,
		}
		for name, present := range f.PropulsionEncoded {
			p, err := ParsePropulsion(name)
			switch {
			case err != nil:
				t.Fatal(err)
			case present:
				want.Propulsion |= p
			default:
				want.PropulsionDenied |= p
			}
		}
		if f.Timestamp != 0 {
			want.Time = time.Unix(f.Timestamp, 0)
		}
		if f.Latitude != math.MaxInt32 {
			want.Position = &Position{float64(f.Latitude) / 3.6e6, float64(f.Longitude) / 3.6e6}
		}
		if f.Direction != 255 {
			want.Direction = new(2 * f.Direction)
		}
		if f.RecentN1 != nil {
			want.RecentN1 = &Delta{f.RecentN1.LatitudeDelta, f.RecentN1.LongitudeDelta}
			want.RecentN2 = &Delta{f.RecentN2.LatitudeDelta, f.RecentN2.LongitudeDelta}
		}
		if a := f.AdditionalData; a != nil {
			want.Additional = &AdditionalData{OID: make([]uint32, 2), Data: a.Data}
			if _, err := fmt.Sscanf(a.OID, "%d.%d", &want.Additional.OID[0], &want.Additional.OID[1]); err != nil {
				t.Fatal(err)
			}
		}
		got, err := Decode(v.Hex)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Fatalf("case %d: %v\n%s", i, err, diff)
		}
		if octets, err := got.Encode(); err != nil || !bytes.Equal(octets, v.Hex) {
			t.Errorf("case %d encodes as %x, %v\nwant %x", i, octets, err, []byte(v.Hex))
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, spoil := range map[string]func(*MSD){
		"version 1":           func(m *MSD) { m.Version = 1 },
		"no vehicle class SC": func(m *MSD) { m.Version, m.Class = 2, SC },
		"without I, O or Q":   func(m *MSD) { m.VIN = "ECALLEXAMPLEO2020" },
		"present and denied":  func(m *MSD) { m.PropulsionDenied = Electric },
		"1970":                func(m *MSD) { m.Time = time.Unix(-1, 0) },
		"latitude":            func(m *MSD) { m.Position.Latitude = math.NaN() },
		"0 to 359":            func(m *MSD) { *m.Direction = 360 },
		"-512 to 511":         func(m *MSD) { m.RecentN2.Longitude = 512 },
		"needs an OID":        func(m *MSD) { m.Additional = &AdditionalData{} },
		"limit is 140":        func(m *MSD) { m.Additional = &AdditionalData{[]uint32{1}, make([]byte, 100)} },
	} {
		m, _ := example()
		spoil(m)
		if _, err := m.Encode(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestExtensionIsSkipped(t *testing.T) {
	m, _ := example()
	m.Additional = &AdditionalData{OID: []uint32{0, 300, math.MaxUint32}, Data: []byte{0xca, 0xfe}}
	var w, message writer
	w.flags(false, true)
	m.encodeStructure(&w)
	w.buf[0] |= 0x20        // MSDStructure's extension bit
	w.put(0b0_000001_01, 9) // of two additions, the second
	w.octets([]byte{1, 2, 3})
	w.octets([]byte{0, 0x82, 0x2c, 0x8f, 0xff, 0xff, 0xff, 0x7f})
	w.octets(m.Additional.Data)
	message.put(3, 8)
	message.octets(w.buf)
	if got, err := Decode(message.buf); err != nil || !cmp.Equal(got, m) {
		t.Errorf("Decode = %v, %v", got, err)
	}
}

func FuzzDecode(f *testing.F) {
	m, octets := example()
	f.Add(octets)
	m.Version, m.Additional = 2, &AdditionalData{OID: []uint32{1, 300}, Data: []byte{1}}
	octets, _ = m.Encode()
	f.Add(octets)
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := Decode(data)
		if err != nil || m.String() == "" || m.Validate() != nil {
			return
		}
		octets, err := m.Encode()
		if again, _ := Decode(octets); err != nil || !cmp.Equal(m, again) {
			t.Fatalf("%v came back as %v, %v", m, again, err)
		}
	})
}
