package link

import (
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/internal/stack/gsm/um"
	"github.com/ueemu/ueemu/trace"
)

// Env is what a UE lends its link.
type Env struct {
	Clock  loop.Clock
	Random *entropy.Source
	Trace  *trace.Tracer
	// OfferGSM, if set, takes the GSM radio of a link that has one. The UE closes it.
	OfferGSM func(um.Radio)
}

// Dialer makes a link for one UE.
type Dialer func(Env) (Link, error)
