package trace

import "fmt"

// RadioFaults is an SDR's totals of what went wrong on the way to it and from it.
type RadioFaults struct {
	Overflows uint64 `json:"overflows"`
	Late      uint64 `json:"late"`
	Lost      uint64 `json:"lost"`
}

func (RadioFaults) Name() string { return "radio_faults" }

func (e RadioFaults) Line() (Level, string) {
	return Warning, fmt.Sprintf("the radio has had %d overflows, %d late pieces of bursts and %d lost datagrams; "+
		"if these keep growing, raise lead_us or lower the rate", e.Overflows, e.Late, e.Lost)
}
