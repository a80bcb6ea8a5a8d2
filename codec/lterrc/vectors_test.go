package lterrc_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/ueemu/ueemu/codec/lterrc"
	"github.com/ueemu/ueemu/codec/uper"
	"github.com/ueemu/ueemu/internal/vectors"
)

var channels = map[string]reflect.Type{
	"bcch-bch": reflect.TypeFor[lterrc.BCCHBCHMessage](), "bcch-dl-sch": reflect.TypeFor[lterrc.BCCHDLSCHMessage](),
	"pcch":    reflect.TypeFor[lterrc.PCCHMessage](),
	"dl-ccch": reflect.TypeFor[lterrc.DLCCCHMessage](), "dl-dcch": reflect.TypeFor[lterrc.DLDCCHMessage](),
	"ul-ccch": reflect.TypeFor[lterrc.ULCCCHMessage](), "ul-dcch": reflect.TypeFor[lterrc.ULDCCHMessage](),
}

// reencode decodes data, and checks that the value survives being encoded.
func reencode(t *testing.T, typ reflect.Type, data []byte) (v any, again []byte, err error) {
	v, back := reflect.New(typ).Interface(), reflect.New(typ).Interface()
	if err := uper.Unmarshal(data, v); err != nil {
		return nil, nil, err
	}
	if again, err = uper.Marshal(v); err == nil {
		err = uper.Unmarshal(again, back)
	}
	if err != nil || !reflect.DeepEqual(v, back) {
		t.Fatalf("%x does not survive encoding: %v", data, err)
	}
	return v, again, nil
}

func TestVectors(t *testing.T) {
	type vector struct {
		Channel, Message string
		Hex              vectors.Hex
	}
	same := 0
	for _, c := range vectors.Load[vector](t, "lte-rrc.jsonl") {
		v, again, err := reencode(t, channels[c.Channel], c.Hex)
		if err != nil {
			t.Fatalf("%x: %v", c.Hex, err)
		}
		if name := uper.MessageName(v); c.Channel != "bcch-bch" && !strings.EqualFold(name, c.Message) {
			t.Errorf("%x is %s, want %s", c.Hex, name, c.Message)
		}
		if bytes.HasPrefix(c.Hex, again) {
			same++
		}
	}
	// A sender of an earlier release counts fewer extension additions, and so has other octets.
	if same < 14 {
		t.Errorf("only %d messages encode to the octets that they came in", same)
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add([]byte{0x40, 0x12, 0xf6, 0xfb, 0xe2, 0xc6})
	f.Add([]byte{0x20, 0x16, 0x15, 0xc8, 0x40, 0x00, 0x03, 0xc2, 0x84, 0x18, 0x10, 0xa8})
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, typ := range channels {
			_, _, _ = reencode(t, typ, data)
		}
	})
}
