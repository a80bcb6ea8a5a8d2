package ue

import (
	"fmt"

	"github.com/ueemu/ueemu/internal/inspect"
	"github.com/ueemu/ueemu/modem"
	"github.com/ueemu/ueemu/stack/uac"
	"github.com/ueemu/ueemu/usim"
)

var simStates = [...]string{
	modem.SIMReady: "ready", modem.SIMNeedsPIN: "waits for its PIN", modem.SIMNeedsPUK: "waits for its PUK", modem.SIMBlocked: "blocked", modem.SIMAbsent: "absent",
}

// Inspect asks each layer in turn what the live page shows of it. The report is not part of the
// stable API: programs use Status and the events.
func (u *UE) Inspect() inspect.Report {
	r, onGSM := inspect.Report{Name: u.trace.UE()}, u.circuit.shown.Load()
	u.hostLoop.Call(func() { r.Sessions = u.ready })
	if s := u.IMS(); s.Registered && len(s.Identities) > 0 {
		r.AddLayer("IMS", "registered", inspect.Up, s.Identities[0])
	} else if s.Registered {
		r.AddLayer("IMS", "registered", inspect.Up, "")
	} else if !onGSM {
		r.AddLayer("IMS", "not registered", inspect.Idle, "")
	}
	var ids uac.Identities
	u.nasLoop.Call(func() {
		if g := u.circuit.mobile; g != nil {
			g.InspectCells(&r, onGSM)
		}
		if onGSM {
			u.circuit.mobile.Inspect(&r)
			return
		}
		u.inspectSessions(&r)
		ids = u.mm.Inspect(&r)
	})
	u.rrcLoop.Call(func() {
		if u.rrc.InspectCells(&r, !onGSM); !onGSM {
			u.rrc.Inspect(&r, ids)
		}
	})
	u.nasLoop.Call(func() {
		u.mm.UseSIM(func(card *usim.Card) {
			if state := u.mm.SIM(); state == modem.SIMReady {
				r.AddLayer("USIM", simStates[state], inspect.Up, "ICCID "+card.ICCID())
			} else {
				r.AddLayer("USIM", simStates[state], inspect.Down, "")
			}
		})
	})
	return r
}

func (u *UE) inspectSessions(r *inspect.Report) {
	name := "5GSM"
	if u.Status().RAT == modem.EUTRA {
		name = "ESM"
	}
	if len(r.Sessions) == 0 {
		r.AddLayer(name, "no session", inspect.Idle, "")
	} else {
		r.AddLayer(name, fmt.Sprint(len(r.Sessions), " active"), inspect.Up, "")
	}
	u.sm.Inspect(r)
}
