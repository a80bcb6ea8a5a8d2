package trace

import (
	"fmt"

	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/security"
)

// EPSNAS is a plain EMM or ESM message, and EPSProtected a PDU with a security header.
const (
	EPSNAS       Protocol = "nas-eps_plain"
	EPSProtected Protocol = "nas-eps"
)

// InEPS is the SecurityMode of E-UTRA or EPS, whose algorithms have names of their own.
func InEPS(l Layer, eea security.NEA, eia security.NIA) SecurityMode {
	return SecurityMode{Layer: l, Ciphering: fmt.Sprint("EEA", uint8(eea)), Integrity: fmt.Sprint("EIA", uint8(eia))}
}

// SystemChanged is a registered UE's move between 5GS and EPS.
type SystemChanged struct {
	From modem.RAT `json:"from"`
	To   modem.RAT `json:"to"`
	// Kept is how many sessions come along.
	Kept int `json:"kept"`
}

func (SystemChanged) Name() string { return "system_changed" }

func (e SystemChanged) Line() (Level, string) {
	return Info, fmt.Sprintf("moved from %v to %v with %d session(s)", e.From, e.To, e.Kept)
}
