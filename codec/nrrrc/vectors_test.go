package nrrrc_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/vectors"
)

type vector struct {
	Channel, Message, Source string
	Hex                      vectors.Hex
	PLMNs                    []string
	Band                     nrrrc.FreqBandIndicatorNR
	UACBarring               bool `json:"uac_barring"`
}

var vectorTypes = map[string]reflect.Type{
	"BCCH-BCH":                   reflect.TypeFor[nrrrc.BCCHBCHMessage](),
	"BCCH-DL-SCH":                reflect.TypeFor[nrrrc.BCCHDLSCHMessage](),
	"DL-CCCH":                    reflect.TypeFor[nrrrc.DLCCCHMessage](),
	"DL-DCCH":                    reflect.TypeFor[nrrrc.DLDCCHMessage](),
	"UL-CCCH":                    reflect.TypeFor[nrrrc.ULCCCHMessage](),
	"UL-DCCH":                    reflect.TypeFor[nrrrc.ULDCCHMessage](),
	"CellGroupConfig":            reflect.TypeFor[nrrrc.CellGroupConfig](),
	"RadioBearerConfig":          reflect.TypeFor[nrrrc.RadioBearerConfig](),
	"RRCReconfiguration":         reflect.TypeFor[nrrrc.RRCReconfiguration](),
	"RRCReconfigurationComplete": reflect.TypeFor[nrrrc.RRCReconfigurationComplete](),
	"SIB1":                       reflect.TypeFor[nrrrc.SIB1](),
	"UE-MRDC-Capability":         reflect.TypeFor[nrrrc.UEMRDCCapability](),
	"UE-NR-Capability":           reflect.TypeFor[nrrrc.UENRCapability](),
}

func (c vector) decode(t testing.TB, data []byte) any {
	t.Helper()
	v := reflect.New(vectorTypes[c.Channel]).Interface()
	if err := uper.Unmarshal(data, v); err != nil {
		t.Fatalf("%s: %v", c.Source, err)
	}
	return v
}

func TestVectors(t *testing.T) {
	cases := vectors.Load[vector](t, "nr-rrc.jsonl")
	var ran, same, padded int
	for i, c := range cases {
		t.Run(fmt.Sprint(i+1, "_", c.Message), func(t *testing.T) {
			ran++
			v := c.decode(t, c.Hex)
			// A container's case is named after its type.
			if got := uper.MessageName(v); c.Channel != c.Message && got != c.Message {
				t.Errorf("the message is %q, want %q", got, c.Message)
			}
			if c.PLMNs != nil {
				checkSIB1(t, c, v)
			}
			if text, err := uper.AppendJSON(nil, v); err != nil || !json.Valid(text) || bytes.Contains(text, []byte(`"error":`)) {
				t.Errorf("JSON: %v\n%s", err, text)
			}
			again, err := uper.Marshal(v)
			if err != nil {
				t.Fatal(err)
			}
			if back := c.decode(t, again); !reflect.DeepEqual(v, back) {
				t.Errorf("encoding changed the value:\n%s", cmp.Diff(v, back))
			}
			switch {
			case bytes.Equal(again, c.Hex):
				same++
			case bytes.HasPrefix(c.Hex, again):
				padded++
			}
		})
	}
	// The senders of the other 41 know another number of extension additions, so their bitmaps
	// have another length (X.691 19.8). One of them also sends a DEFAULT value.
	if ran == len(cases) && (same != 91 || padded != 6) {
		t.Errorf("of %d, %d encode to the same octets and %d more but for padding; want 91 and 6", ran, same, padded)
	}
}

func checkSIB1(t *testing.T, c vector, v any) {
	t.Helper()
	sib1, _ := v.(*nrrrc.SIB1)
	if m, ok := v.(*nrrrc.BCCHDLSCHMessage); ok {
		sib1 = m.Message.C1.SystemInformationBlockType1
	}
	digits := func(list []nrrrc.MCCMNCDigit) (s string) {
		for _, d := range list {
			s += fmt.Sprint(d)
		}
		return s
	}
	var plmns []string
	var mcc nrrrc.MCC
	for _, info := range sib1.CellAccessRelatedInfo.PLMNIdentityInfoList {
		for _, id := range info.PLMNIdentityList {
			if id.MCC != nil {
				mcc = id.MCC
			}
			plmns = append(plmns, digits(mcc)+"-"+digits(id.MNC))
		}
	}
	band := *sib1.ServingCellConfigCommon.DownlinkConfigCommon.FrequencyInfoDL.FrequencyBandList[0].FreqBandIndicatorNR
	if barring := sib1.UACBarringInfo != nil; !slices.Equal(plmns, c.PLMNs) || band != c.Band || barring != c.UACBarring {
		t.Errorf("got %v, band %d, barring %v; want %v, %d, %v", plmns, band, barring, c.PLMNs, c.Band, c.UACBarring)
	}
}

// BenchmarkSIB1 uses the first SIB1 of the test set, which is from a commercial cell.
func BenchmarkSIB1(b *testing.B) {
	cases := vectors.Load[vector](b, "nr-rrc.jsonl")
	c := cases[slices.IndexFunc(cases, func(c vector) bool { return c.Channel == "BCCH-DL-SCH" })]
	v := c.decode(b, c.Hex)
	var text []byte
	run := func(name string, step func() error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetBytes(int64(len(c.Hex)))
			for b.Loop() {
				if err := step(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	run("Unmarshal", func() error { return uper.Unmarshal(c.Hex, v) })
	run("Marshal", func() error { _, err := uper.Marshal(v); return err })
	run("AppendJSON", func() (err error) { text, err = uper.AppendJSON(text[:0], v); return err })
	run("MessageName", func() error { uper.MessageName(v); return nil })
}
