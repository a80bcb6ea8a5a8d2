package uper

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
)

type doll struct {
	Inner Containing[doll] `per:"inner optional"`
}

func TestJSON(t *testing.T) {
	for _, c := range []struct {
		value any
		want  string
	}{
		{release3{A: true, C: new(false), D: new(2)}, `{"a":true,"c":false,"d":2}`},
		{tagged([]colour{0, 3, 9}, ""), `{"v":["red","pink","unknown(9)"]}`},
		{tagged([]shape{{Dot: &Null{}}, {}}, ""), `{"v":[{"dot":null},{}]}`},
		{shape{Unknown: &Unknown{Index: 3, Data: []byte{0xab}}}, `{"...":{"index":3,"hex":"ab"}}`},
		{tagged([]byte{0, 0xfe}, ""), `{"v":"00fe"}`},
		{tagged(Bits(5, 4), ""), `{"v":"0101"}`},
		{tagged(Containing[release1]{0x40}, ""), `{"v":{"a":true}}`},
		{tagged(ContainingBits[release1]{Bits(1, 2)}, ""), `{"v":{"a":true}}`},
		{tagged(Containing[side]{0xc0}, ""), `{"v":{"hex":"c0","error":"side: invalid value: index is 3, want 0..2"}}`},
	} {
		if got, err := AppendJSON([]byte("> "), c.value); err != nil || string(got) != "> "+c.want {
			t.Errorf("got %s, %v; want %s", got, err, c.want)
		}
	}
}

func TestJSONLimits(t *testing.T) {
	var v doll
	for range 20 {
		inner, err := Contain(&v)
		if err != nil {
			t.Fatal(err)
		}
		v = doll{Inner: inner}
	}
	got, err := AppendJSON(nil, v)
	if err != nil || !json.Valid(got) || strings.Count(string(got), "inner") != maxContainerDepth+1 || !strings.Contains(string(got), "containers nested") {
		t.Errorf("nested containers: %s, %v", got, err)
	}
	loop := &chain{}
	loop.Next = loop
	if got, err := AppendJSON([]byte("kept"), loop); !errors.Is(err, ErrLimit) || string(got) != "kept" {
		t.Errorf("a cycle: %s, %v", got, err)
	}
}

func TestContainersStayRaw(t *testing.T) {
	checkBothWays(t, tagged(Containing[side]{0xc0}, ""), []byte{1, 0xc0})
	if _, err := (Containing[side]{0xc0}).Decode(); !errors.Is(err, ErrInvalid) {
		t.Errorf("bad contents: %v", err)
	}
	bits := ContainingBits[side]{Bits(2, 2)}
	checkBothWays(t, tagged(bits, ""), []byte{2, 0x80})
	if v, err := bits.Decode(); err != nil || *v != 2 {
		t.Errorf("got %v, %v", v, err)
	}
}
