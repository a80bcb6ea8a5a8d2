package rrc

import "github.com/ueemu/ueemu/modem"

// RATsReq says which technologies the user allows. A connection on another one ends at once.
type RATsReq struct{ Allowed modem.RATs }

func (RATsReq) request() {}

func (r *Layer) allowRATs(allowed modem.RATs) {
	r.disabled = modem.AllRATs &^ allowed
	for _, c := range r.cells {
		c.disabled = r.disabled.Has(c.id.RAT)
	}
	if r.serving != nil && r.serving.disabled && r.state > idle {
		r.fail(r.serving.id.RAT.String() + " has been switched off")
	}
	r.review()
}
