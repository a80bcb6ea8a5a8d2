// This program is built beside the code that is generated for garden.asn1.
package main

import (
	"fmt"

	"github.com/ueemu/ueemu/codec/uper"
)

func main() {
	plot := Plot{
		GPSFix: new(uper.Bits(9, 4)),
		Beds:   []PlotBeds_{{Row: MaxBeds_1}},
		Weeds:  &[]Weed{{Dock: &WeedDock{}}},
		Frost:  new(PlotFrostDeg_3),
		Depth:  new(-1),
		Walled: new(True),
		Hose:   &SwitchLength{On: new(Span(256))},
	}
	data, err := uper.Marshal(plot)
	fmt.Printf("%x %v\n", data, err)
	err = uper.Unmarshal(data, &plot)
	fmt.Println(plot.FrostOrDefault(), plot.DepthOrDefault(), plot.GatesOrDefault(), plot.FencedOrDefault(), err)
	text, err := uper.AppendJSON(nil, plot)
	fmt.Println(string(text), err)
}
