package trace

import "fmt"

// Handover is a completed move from one cell to another, each named by its PCI.
type Handover struct {
	From uint16 `json:"from"`
	To   uint16 `json:"to"`
	// NCC is the next hop chaining count. It stays the same if the new key was derived horizontally.
	NCC int `json:"ncc"`
}

// RadioLinkFailure is a failure after which the UE tries to re-establish its connection.
type RadioLinkFailure struct {
	Reason string `json:"reason"`
}

// RRCReestablished is a connection that has survived a failure.
type RRCReestablished struct {
	PCI uint16 `json:"pci"`
}

// RRCSuspended is the UE's move to RRC_INACTIVE, or back to it when a request to resume is rejected.
type RRCSuspended struct {
	Rejected bool    `json:"rejected,omitempty"`
	T380     Seconds `json:"t380,omitempty"`
	T302     Seconds `json:"t302,omitempty"`
}

// RRCResumed is the UE's return from RRC_INACTIVE.
type RRCResumed struct {
	Cause string `json:"cause"`
}

func (Handover) Name() string         { return "handover" }
func (RadioLinkFailure) Name() string { return "radio_link_failure" }
func (RRCReestablished) Name() string { return "rrc_reestablished" }
func (RRCSuspended) Name() string     { return "rrc_suspended" }
func (RRCResumed) Name() string       { return "rrc_resumed" }

func (e Handover) Line() (Level, string) {
	return Info, fmt.Sprintf("handed over from PCI %d to PCI %d", e.From, e.To)
}

func (e RadioLinkFailure) Line() (Level, string) { return Warning, "radio link failure: " + e.Reason }

func (e RRCReestablished) Line() (Level, string) {
	return Info, fmt.Sprintf("RRC re-established in PCI %d", e.PCI)
}

func (e RRCSuspended) Line() (Level, string) {
	level, line := Detail, "RRC inactive"
	if e.Rejected {
		level, line = Warning, line+": the cell rejected the request to resume"
	}
	if e.T302 > 0 {
		level, line = Warning, line+fmt.Sprintf("; T302 bars access for %v", e.T302)
	}
	return level, line
}

func (e RRCResumed) Line() (Level, string) { return Detail, "RRC resumed for " + e.Cause }
