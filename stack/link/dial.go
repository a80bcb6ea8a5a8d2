package link

import (
	"github.com/ueemu/ueemu/internal/entropy"
	"github.com/ueemu/ueemu/internal/loop"
	"github.com/ueemu/ueemu/trace"
)

// Env is what a UE lends its link.
type Env struct {
	Clock  loop.Clock
	Random *entropy.Source
	Trace  *trace.Tracer
}

// Dialer makes a link for one UE.
type Dialer func(Env) (Link, error)
