package ue

import (
	"cmp"
	"errors"
	"time"

	"github.com/ueemu/ueemu/codec/gsml3"
	"github.com/ueemu/ueemu/internal/ims"
	"github.com/ueemu/ueemu/internal/stack/gsm"
	"github.com/ueemu/ueemu/modem"
)

// domains is the UE as at.Calls. It sends each request to the IMS, or to GSM while that serves.
type domains struct{ *UE }

var (
	errNotOnGSM = &modem.Failure{Kind: modem.NotAllowed, Text: "GSM takes one voice call at a time, with no hold and no video"}
	errNoCall   = &modem.Failure{Kind: modem.NotAllowed, Text: "there is no such call"}
)

func (d domains) behind(done func(error)) func(error) {
	return func(err error) { d.behindStatus(func() { done(err) }) }
}

func (d domains) Dial(call modem.Dial, done func(error)) {
	onGSM := func() {
		d.ims.ResolveCircuit(call, func(to ims.Circuit, err error) {
			if call.Video {
				err = cmp.Or[error](err, errNotOnGSM)
			}
			if err != nil {
				done(err)
				return
			}
			d.circuit.mobile.Dial(gsm.Dial{Number: to.Number, HideCaller: call.HideCaller, Emergency: to.Emergency, Category: gsml3.ServiceCategory(to.Category), ECall: call.ECall}, d.behind(done))
		})
	}
	if d.circuit.shown.Load() {
		onGSM()
		return
	}
	d.ims.Dial(call, func(err error) {
		// GSM may have taken over while the IMS waited for a cell.
		if f, ok := errors.AsType[*modem.Failure](err); ok && f.Kind == modem.NoService && d.circuit.shown.Load() {
			onGSM()
		} else {
			done(err)
		}
	})
}

// route gives a request to whichever domain has the calls, on the IMS loop.
func (d domains) route(done func(error), inIMS func(done func(error)), onGSM func(call modem.Call, done func(error))) {
	if d.circuit.mobile == nil {
		inIMS(done)
		return
	}
	d.imsLoop.Post(func() {
		if call := d.circuit.call; call != nil {
			onGSM(*call, d.behind(done))
		} else {
			inIMS(done)
		}
	})
}

func notOnGSM(_ modem.Call, done func(error)) { done(errNotOnGSM) }

func (d domains) Answer(done func(error)) {
	d.route(done, d.ims.Answer, func(_ modem.Call, done func(error)) { d.circuit.mobile.Answer(done) })
}

func (d domains) HangUp(id modem.CallID, done func(error)) {
	d.route(done, func(done func(error)) { d.ims.HangUp(id, done) }, func(call modem.Call, done func(error)) {
		if call.ID == id {
			d.circuit.mobile.HangUp(done)
		} else {
			done(errNoCall)
		}
	})
}

func (d domains) HangUpAll(done func(error)) {
	d.ims.HangUpAll(func(err error) {
		if d.circuit.mobile == nil || err != nil {
			done(err)
		} else {
			d.circuit.mobile.HangUp(d.behind(done))
		}
	})
}

// ifRinging does one thing to an incoming call on GSM, and another to any other.
func ifRinging(ringing, other func(done func(error))) func(modem.Call, func(error)) {
	return func(call modem.Call, done func(error)) {
		switch {
		case call.State == modem.Incoming:
			ringing(done)
		case other != nil:
			other(done)
		default:
			done(errNotOnGSM)
		}
	}
}

func (d domains) ReleaseHeld(done func(error)) {
	d.route(done, d.ims.ReleaseHeld, ifRinging(d.circuit.mobile.HangUp, nil))
}

func (d domains) ReleaseActive(done func(error)) {
	d.route(done, d.ims.ReleaseActive, ifRinging(d.circuit.mobile.Answer, d.circuit.mobile.HangUp))
}

func (d domains) Swap(done func(error)) {
	d.route(done, d.ims.Swap, ifRinging(d.circuit.mobile.Answer, nil))
}

func (d domains) HoldOthers(id modem.CallID, done func(error)) {
	d.route(done, func(done func(error)) { d.ims.HoldOthers(id, done) }, notOnGSM)
}

func (d domains) DTMF(tones string, duration time.Duration, done func(error)) {
	d.route(done, func(done func(error)) { d.ims.DTMF(tones, duration, done) }, func(_ modem.Call, done func(error)) {
		d.circuit.mobile.DTMF(tones, duration, done)
	})
}

func (d domains) ModifyVideo(id modem.CallID, step ims.VideoChange, done func(error)) {
	d.route(done, func(done func(error)) { d.ims.ModifyVideo(id, step, done) }, notOnGSM)
}
