package uper_test

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/ueemu/ueemu/codec/nrrrc"
	"github.com/ueemu/ueemu/codec/uper"
)

// channels are the outermost types of NR RRC, with the Wireshark dissector of those on Uu.
var channels = []struct {
	typ       reflect.Type
	dissector string
}{
	{reflect.TypeFor[nrrrc.BCCHBCHMessage](), "nr-rrc.bcch.bch"},
	{reflect.TypeFor[nrrrc.BCCHDLSCHMessage](), "nr-rrc.bcch.dl.sch"},
	{reflect.TypeFor[nrrrc.PCCHMessage](), "nr-rrc.pcch"},
	{reflect.TypeFor[nrrrc.DLCCCHMessage](), "nr-rrc.dl.ccch"},
	{reflect.TypeFor[nrrrc.DLDCCHMessage](), "nr-rrc.dl.dcch"},
	{reflect.TypeFor[nrrrc.ULCCCHMessage](), "nr-rrc.ul.ccch"},
	{reflect.TypeFor[nrrrc.ULCCCH1Message](), "nr-rrc.ul.ccch1"},
	{reflect.TypeFor[nrrrc.ULDCCHMessage](), "nr-rrc.ul.dcch"},
	{typ: reflect.TypeFor[nrrrc.MCCHMessageR17]()},
	{typ: reflect.TypeFor[nrrrc.SBCCHSLBCHMessage]()},
	{typ: reflect.TypeFor[nrrrc.SCCHMessage]()},
	{typ: reflect.TypeFor[nrrrc.HandoverPreparationInformation]()},
	{typ: reflect.TypeFor[nrrrc.CGConfigInfo]()},
	{typ: reflect.TypeFor[nrrrc.UENRCapability]()},
}

func randomMessage(t testing.TB, rng *rand.Rand, typ reflect.Type, budget int) (v any, data []byte) {
	t.Helper()
	v = reflect.New(typ).Interface()
	uper.Randomize(rng, v, budget)
	data, err := uper.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return v, data
}

func checkDecodesTo(t *testing.T, data []byte, want any) {
	t.Helper()
	got := reflect.New(reflect.TypeOf(want).Elem()).Interface()
	if err := uper.Unmarshal(data, got); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%x: %v\n%s", data, err, cmp.Diff(want, got))
	}
}

func TestEveryTagIsSound(t *testing.T) {
	for _, c := range channels {
		if structs, err := uper.CheckTags(reflect.New(c.typ).Interface()); err != nil || structs < 2 {
			t.Errorf("%v: %d structs, %v", c.typ, structs, err)
		}
	}
}

func TestRandomMessagesRoundTrip(t *testing.T) {
	for i, c := range channels {
		t.Run(c.typ.Name(), func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(1, uint64(i)))
			for budget := range 500 {
				v, data := randomMessage(t, rng, c.typ, budget)
				checkDecodesTo(t, data, v)
				text, err := uper.AppendJSON(nil, v)
				if err != nil || !json.Valid(text) || bytes.Contains(text, []byte(`"error":`)) {
					t.Fatalf("%x: %v\n%s", data, err, text)
				}
			}
		})
	}
}

func FuzzUnmarshal(f *testing.F) {
	rng := rand.New(rand.NewPCG(2, 0))
	for i, c := range channels {
		for budget := range 10 {
			_, data := randomMessage(f, rng, c.typ, 5*budget)
			f.Add(uint8(i), data)
		}
	}
	f.Fuzz(func(t *testing.T, channel uint8, data []byte) {
		v := reflect.New(channels[int(channel)%len(channels)].typ).Interface()
		decodeErr := uper.Unmarshal(data, v)
		uper.MessageName(v)
		if decodeErr != nil {
			return
		}
		if text, err := uper.AppendJSON(nil, v); err != nil || !json.Valid(text) {
			t.Fatalf("%v\n%s", err, text)
		}
		again, err := uper.Marshal(v)
		if err != nil {
			t.Fatal(err)
		}
		checkDecodesTo(t, again, v)
	})
}
