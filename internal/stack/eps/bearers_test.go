package eps

import (
	"fmt"
	"testing"

	"github.com/ueemu/ueemu/codec/nas"
)

// tft has a filter for each pair of an identifier and a precedence.
func tft(operation nas.TFTOperation, pairs ...uint8) nas.TFT {
	t := nas.TFT{Operation: operation}
	for i := 0; i < len(pairs); i += 2 {
		t.Filters = append(t.Filters, nas.TFTFilter{PacketFilter: nas.PacketFilter{ID: pairs[i]}, Precedence: pairs[i+1]})
	}
	return t
}

// order gives each rule's precedence and bearer.
func order(b Bearers) (text string) {
	for _, r := range b.Rules() {
		text += fmt.Sprintf("%d:%d ", *r.Precedence, *r.QFI)
	}
	return text
}

// TS 24.301 6.4.3.3 and 6.4.3.4.
func TestModify(t *testing.T) {
	start, _ := WithDefault(5).Activate(6, tft(nas.TFTCreate, 1, 20, 2, 10))
	start, _ = start.Activate(7, tft(nas.TFTCreate, 1, 15, 2, 30))
	const before = "10:6 15:7 20:6 30:7 255:5 "
	for name, c := range map[string]struct {
		change nas.TFT
		want   string
		cause  nas.ESMCause
	}{
		"nothing":                     {change: tft(nas.TFTNoOperation), want: before},
		"a new TFT":                   {change: tft(nas.TFTCreate, 3, 40), want: "15:7 30:7 40:6 255:5 "},
		"one filter less":             {change: tft(nas.TFTDeleteFilters, 2, 0), want: "15:7 20:6 30:7 255:5 "},
		"another bearer's precedence": {change: tft(nas.TFTCreate, 1, 15), want: "15:6 30:7 255:5 "},
		"no filter left":              {change: tft(nas.TFTDelete), cause: nas.ESMSemanticErrorInTFTOperation},
		"an identifier twice":         {change: tft(nas.TFTCreate, 1, 1, 1, 2), cause: nas.ESMSyntacticalErrorInPacketFilter},
	} {
		if got, cause := start.Modify(6, c.change); cause != c.cause || cause == 0 && order(got) != c.want {
			t.Errorf("%s: got %s with cause %d, want %s with %d", name, order(got), cause, c.want, c.cause)
		}
	}
	if order(start) != before {
		t.Errorf("the original has changed to %s", order(start))
	}
}

func TestMappedContextsThatCannotBeUsedArePassedOver(t *testing.T) {
	b := Bearers{}.Map(nas.MappedEPSBearers{
		{EBI: 5, Operation: nas.MappedBearerCreate},
		{EBI: 6, Operation: nas.MappedBearerCreate, TFT: new(tft(nas.TFTCreate, 1, 10))},
		{EBI: 7, Operation: nas.MappedBearerCreate}, // with no TFT
		{EBI: 8, Operation: nas.MappedBearerModify, TFT: new(tft(nas.TFTCreate, 1, 20))},
	}, 5)
	if b.Active != nas.EBISet(0).With(5).With(6) || order(b) != "10:6 255:5 " {
		t.Errorf("got %b and %s", b.Active, order(b))
	}
	if b = b.Map(nas.MappedEPSBearers{{EBI: 5, Operation: nas.MappedBearerDelete}}, 5); b.Active != 0 {
		t.Errorf("%b are left without the default bearer", b.Active)
	}
}
