package ue

import (
	"github.com/ueemu/ueemu/internal/stack/rrc"
	"github.com/ueemu/ueemu/modem"
)

func (c control) SetRATs(rats modem.RATs, done func(error)) {
	c.ask(done, func(done func(error)) {
		c.useRATs(rats)
		done(nil)
	})
}

// useRATs is where the allowed technologies take effect. It runs on the NAS loop.
func (u *UE) useRATs(rats modem.RATs) {
	u.mm.SetRATs(rats)
	u.rrcLoop.Post(func() { u.rrc.FromNAS(rrc.RATsReq{Allowed: rats}) })
	u.hostLoop.Post(func() {
		u.rats = rats
		u.publish()
	})
}
