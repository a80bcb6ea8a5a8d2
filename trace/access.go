package trace

import (
	"fmt"

	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
)

// AccessCheck is one decision of Unified Access Control, with all that led to it.
type AccessCheck struct {
	Identities []int        `json:"identities"`
	Category   uac.Category `json:"category"`
	Rule       uac.Rule     `json:"rule"`
	Cause      uac.Cause    `json:"cause"`
	Barred     bool         `json:"barred"`
	Reason     uac.Reason   `json:"reason"`
	Set        *BarringSet  `json:"set,omitempty"`
	Draw       *float64     `json:"draw,omitempty"`
	// Timer is the time left on the T390 or T302 that bars the category.
	Timer Seconds `json:"timer,omitempty"`
	Hint  string  `json:"hint,omitempty"`
	// RAT is E-UTRA for a check of access class barring.
	RAT modem.RAT `json:"rat"`
}

// BarringSet is the parameters of SIB1 that applied to a check.
type BarringSet struct {
	List   uac.Source `json:"list"`
	Factor int        `json:"factor"`
	Time   Seconds    `json:"time"`
	Exempt []int      `json:"exempt"`
}

// BarringAlleviated is the end of a category's barring.
type BarringAlleviated struct {
	Category uac.Category `json:"category"`
}

// AccessCategories reports the operator-defined categories that the serving network has given.
type AccessCategories struct {
	Categories []int `json:"categories"`
}

func (AccessCategories) Name() string  { return "access_categories" }
func (AccessCheck) Name() string       { return "access_check" }
func (BarringAlleviated) Name() string { return "barring_alleviated" }

func (e AccessCheck) Line() (Level, string) {
	if !e.Barred {
		return Detail, fmt.Sprintf("access allowed: category %v, identities %v: %s", e.Category, e.Identities, e.Reason)
	}
	if e.Reason == uac.ClassBarred || e.Reason == uac.EABBarred || e.Reason == uac.T3122Running {
		return Warning, fmt.Sprintf("access barred on GSM: %s, classes %v: %s", e.Cause, e.Identities, e.Hint)
	}
	why := "T390 still runs"
	switch {
	case e.Reason == uac.T302Running:
		why = "the cell told the UE to wait (T302)"
	case e.RAT == modem.EUTRA && e.Draw != nil:
		why = fmt.Sprintf("SIB2's %s lets %d %% through and the draw was %.2f", e.Set.List, e.Set.Factor, *e.Draw)
	case e.RAT == modem.EUTRA:
		why = "the access class barring of SIB2 holds"
	case e.Set != nil && e.Draw != nil:
		why = fmt.Sprintf("SIB1's %s list lets %d %% through and the draw was %.2f (T390)", e.Set.List, e.Set.Factor, *e.Draw)
	}
	line := fmt.Sprintf("access barred for %v: category %v, identities %v: %s", e.Timer, e.Category, e.Identities, why)
	if e.Hint != "" {
		line += ". " + e.Hint
	}
	return Warning, line
}

func (e BarringAlleviated) Line() (Level, string) {
	return Detail, fmt.Sprintf("barring of category %v has ended", e.Category)
}

func (e AccessCategories) Line() (Level, string) {
	return Detail, fmt.Sprintf("the network defines the access categories %v", e.Categories)
}
