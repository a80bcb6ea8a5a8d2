package ue

import (
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/usim"
)

// control is the UE as at.Modem. Each request goes to the NAS loop, and each answer comes
// back through the host loop, behind the status that shows it.
type control struct{ *UE }

// ask runs request on the NAS loop.
func (c control) ask(done func(error), request func(done func(error))) {
	c.nasLoop.Post(func() {
		request(func(err error) {
			// One more turn of the NAS loop lets 5GMM publish what the request changed.
			c.nasLoop.Post(func() { c.hostLoop.Post(func() { done(err) }) })
		})
	})
}

func (c control) SetFunctionality(f modem.Functionality, reset bool, done func(error)) {
	c.inTurn(f != modem.Full || reset, done, func(done func(error)) { c.mm.SetFunctionality(f, reset, done) })
}

func (c control) SelectNetwork(s modem.Selection, done func(error)) {
	c.inTurn(s.Mode == modem.Deregistered, done, func(done func(error)) { c.mm.SelectNetwork(s, done) })
}

func (c control) SearchNetworks(done func([]modem.Network, error)) {
	c.nasLoop.Post(func() { done(c.mm.SearchNetworks()) })
}

func (c control) Attach(on bool, done func(error)) {
	c.inTurn(!on, done, func(done func(error)) { c.mm.Attach(on, done) })
}

func (c control) Define(def modem.Context, done func(error)) {
	c.warnOfIPv6(def)
	c.ask(done, func(done func(error)) { done(c.sm.Define(def)) })
}

func (c control) Undefine(cid modem.CID, done func(error)) {
	c.ask(done, func(done func(error)) { done(c.sm.Undefine(cid)) })
}

func (c control) Activate(cid modem.CID, done func(error)) {
	whenReady := func(err error) {
		if err != nil {
			done(err)
		} else {
			c.whenReady(cid, func() { done(nil) })
		}
	}
	c.ask(whenReady, func(done func(error)) { c.mm.Activate(cid, done) })
}

func (c control) Deactivate(cid modem.CID, done func(error)) {
	c.ask(done, func(done func(error)) { c.sm.Deactivate(cid, done) })
}

func (c control) UseSIM(use func(*usim.Card)) { c.nasLoop.Post(func() { c.mm.UseSIM(use) }) }
